"""Equations on several fields, seen as functions of one flat array."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate, pairwise, product
from typing import NamedTuple, Protocol

import firedrake as fd
import numpy as np
import ufl
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives

from dynfrac.backend.adjacency import FEWEST_CELLS, Adjacency
from dynfrac.backend.assembly import Pass
from dynfrac.backend.layout import owned_cell_count
from dynfrac.backend.matrices import Target
from dynfrac.common.parallel import total
from dynfrac.common.types import Density
from dynfrac.solvers.jacobian_blocks import Blocks
from dynfrac.solvers.unknown import Unknown


class Condensed(Protocol):
    """Fields that are no unknowns of a system, since they follow from those."""

    def compile(self) -> object: ...

    def solve(self, with_tangents: bool = False, cells: np.ndarray | None = None) -> None: ...

    def following(self, form: ufl.Form, driver: fd.Function) -> list[ufl.Form]: ...


class System:
    """A residual for each unknown, and the potential whose gradient they are, if there is one.

    Assemblers are made once, because `assemble` costs more for each call than a small mesh does.
    The Jacobian is kept in blocks, so that a change in one field's active set touches no other.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        residuals: Sequence[ufl.Form],
        potential: tuple[Density, ufl.Measure] | tuple[()] = (),
        condensed: Condensed | None = None,
    ) -> None:
        self.unknowns, self._condensed = list(unknowns), condensed
        self.comm = unknowns[0].function.function_space().mesh().comm
        self.has_potential = bool(potential)
        self.fields = range(len(unknowns))
        together = [k for k in self.fields if not unknowns[k].is_separate]
        self.groups = [together] * bool(together) + [[k] for k in self.fields if k not in together]
        """Fields that are closely coupled, and convex together."""
        ends = [0, *accumulate(unknown.size for unknown in unknowns)]
        self.parts = [slice(start, stop) for start, stop in pairwise(ends)]
        self.size, self.ends = ends[-1], np.array(ends, dtype=np.int64)
        self.is_separate = np.repeat([x.is_separate for x in unknowns], np.diff(ends))

        self._pass = Pass(residuals, potential[:1], *potential[1:])
        self._forms = residuals
        self.versions = np.zeros(len(unknowns), dtype=int)
        """For each field, how often its diagonal block was assembled again."""
        self.is_patched = False
        """Whether some of the Jacobian's entries are newer than the others of their block."""
        self._visited: Point | None = None
        self._outside: Outside | None = None
        self.residual_count = self.jacobian_count = 0
        self.diagonal = np.ones(self.size)
        self.solve_for_solid: Callable[[np.ndarray], np.ndarray] | None = None
        """An approximate inverse of the Jacobian with α held, if the linear solver has one."""

    @cached_property
    def _jacobian(self) -> list[Blocks]:
        """The last field's own block is apart from the others, as it is renewed more often."""
        self._pass.compile()
        if self._condensed is not None:
            self._condensed.compile()
        forms, residuals = {}, [expand_derivatives(form) for form in self._forms]
        for row, column in product(self.fields, repeat=2):
            # A Hessian is symmetric. Of each pair of blocks, the one with longer rows is faster.
            if row >= column or not self.has_potential:
                residual, field = residuals[row], self.unknowns[column].function
                terms = self._condensed.following(residual, field) if self._condensed else []
                if row == column or field in residual.coefficients():
                    terms.append(fd.derivative(residual, field))
                if terms:
                    forms[row, column] = sum(terms)
        last = dict([forms.popitem()])
        return [Blocks(own, self.unknowns) for own in (forms, last) if own]

    @cached_property
    def blocks(self) -> dict[tuple[int, int], PETSc.Mat]:
        return {key: block for own in self._jacobian for key, block in own.matrices.items()}

    @cached_property
    def adjacency(self) -> Adjacency | None:
        """If some cells can be assembled without the others, and that may pay."""
        spaces = [x.function.function_space() for x in self.unknowns]
        is_large = total(self.comm, owned_cell_count(spaces[0].mesh()) - FEWEST_CELLS) > 0
        is_nodal = not any(x.constraints or x.regularised is not None for x in self.unknowns)
        is_fast = self._pass.is_fast and all(blocks.is_fast for blocks in self._jacobian)
        return Adjacency(spaces, self.parts) if is_large and is_nodal and is_fast else None

    @cached_property
    def _work(self) -> list[tuple[PETSc.Vec, PETSc.Vec]]:
        return [self.blocks[field, field].createVecs() for field in self.fields]

    @classmethod
    def from_densities(
        cls,
        unknowns: Sequence[Unknown],
        densities: Sequence[Density],
        dx: ufl.Measure,
        condensed: Condensed | None = None,
    ) -> "System":
        """Each unknown makes its own density stationary. If all have one, it is the potential."""
        pairs = zip(densities, unknowns, strict=True)
        residuals = [fd.derivative(density * dx, x.function) for density, x in pairs]
        potential = (densities[0], dx) if all(x is densities[0] for x in densities) else ()
        return cls(unknowns, residuals, potential, condensed)

    def begin(self) -> np.ndarray:
        """Read the unknowns' arrays for a new solve, and return their present values."""
        own = [
            (x.lower, x.upper, x.constraints.resultants(x.force), x.constraints.to_reduced(x.rest))
            for x in self.unknowns
        ]
        self.lower, self.upper, self.force, self.rest = map(np.concatenate, zip(*own, strict=True))
        self._visited = self._outside = None
        return self.values()

    @contextmanager
    def holding(self, x: np.ndarray, which: Sequence[bool]) -> Iterator[None]:
        """For a while, prescribe the values `x` to some of the fields."""
        bounds = self.lower, self.upper
        held = np.repeat(which, [unknown.size for unknown in self.unknowns])
        self.lower, self.upper = (np.where(held, x, bound) for bound in bounds)
        try:
            yield
        finally:
            self.lower, self.upper = bounds

    def values(self) -> np.ndarray:
        return np.concatenate([unknown.values for unknown in self.unknowns])

    def set_values(self, x: np.ndarray) -> None:
        for unknown, part in zip(self.unknowns, self.parts, strict=True):
            unknown.set(x[part])
        self._visited = self._outside = None

    def feasible(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def visit(self, point: "Point") -> None:
        """Give the fields the values of this point."""
        if point is self._visited:
            return
        is_near = point.outside is not None and point.outside is self._outside
        self.set_values(point.x)
        self._visited, self._outside = point, point.outside
        if self._condensed is not None:
            self._condensed.solve(cells=point.outside.cells if point.outside and is_near else None)

    def evaluate(self, point: "Point") -> tuple[np.ndarray, float]:
        """The residual, and the potential up to a constant that keeps the loads' share small."""
        if (outside := point.outside) is None:
            self.residual_count += 1
            return self._assemble(point, None)
        residual, potential = self._assemble(point, outside.cells)
        return np.add(residual, outside.residual, out=residual), potential + outside.potential

    def outside(self, point: "Point", cells: np.ndarray) -> "Outside":
        """What the other cells give at this point, and at any that differs from it within these."""
        whole = point.residual
        residual, potential = self._assemble(point, cells)
        self._outside = Outside(cells, whole - residual, point.potential - potential)
        return self._outside

    def _assemble(self, point: "Point", cells: np.ndarray | None) -> tuple[np.ndarray, float]:
        self.visit(point)
        nodal, inside = self._pass(cells)
        residual, potential = np.empty(self.size), inside.sum() - point.work
        for x, forces, part in zip(self.unknowns, nodal, self.parts, strict=True):
            if x.springs is not None:
                forces = x.springs.add_forces(x.function, forces)
                potential += x.springs.energy(x.function)
            np.subtract(x.constraints.resultants(forces), self.force[part], out=residual[part])
        return residual, float(total(self.comm, potential))

    def linearise(
        self,
        point: "Point",
        fields: Sequence[int] | None = None,
        among: np.ndarray | None = None,
        cells: np.ndarray | None = None,
    ) -> None:
        """Assemble the Jacobian at this point: all of it, or the block of the last field.

        It may keep to the entries `among` some flagged unknowns, whose `cells` may be known.
        """
        fields = self.fields if fields is None else fields
        renewed, adjacency = self._jacobian[-len(fields) :], self.adjacency
        if among is not None and adjacency is not None:
            cells = adjacency.few_cells(among) if cells is None else cells
        if adjacency is not None and among is not None and cells is not None:
            left_out = [x.springs.nodes if x.springs else None for x in self.unknowns]
            nodes = adjacency.nodes(among, left_out)
        self.visit(point)
        if self._condensed is not None:
            self._condensed.solve(with_tangents=True, cells=cells)
        self.is_patched = cells is not None or (self.is_patched and len(fields) < len(self.fields))
        self.jacobian_count += len(fields) == len(self.fields) and cells is None
        self.versions[list(fields)] += 1
        for blocks in renewed:
            if cells is None:
                blocks.assemble()
            else:
                blocks.renew(cells, nodes)
        for field in fields:
            self._measure_diagonal(field, None if cells is None else among)

    def empty_block(self, key: tuple[int, int]) -> PETSc.Mat:
        return self._holder(key).empty(key)

    def target(self, row: int, column: int) -> Target:
        """The arrays of a block."""
        return self._holder((row, column)).target((row, column))

    def _holder(self, key: tuple[int, int]) -> Blocks:
        return next(own for own in self._jacobian if key in own.matrices)

    def _measure_diagonal(self, field: int, among: np.ndarray | None) -> None:
        key, part = (field, field), self.parts[field]
        if among is None:
            own: slice | np.ndarray = slice(None)
            entries = self.blocks[key].getDiagonal(self._work[field][0]).array_r
        else:
            entries = self.target(*key).diagonal(own := among[part].nonzero()[0])
        floored = np.maximum(abs(entries), self.unknowns[field].least_diagonal[own])
        # A row of zeros can take any scale.
        self.diagonal[part][own] = np.where(floored == 0, 1.0, floored)

    def multiply(self, row: int, column: int, x: np.ndarray) -> np.ndarray:
        """One block of the Jacobian times its part of `x`. The next call reuses the array."""
        source, target = self._work[column][0], self._work[row][1]
        source.array[:] = x[self.parts[column]]
        if (row, column) in self.blocks:
            self.blocks[row, column].mult(source, target)
        elif self.has_potential and (column, row) in self.blocks:
            self.blocks[column, row].multTranspose(source, target)
        else:
            target.zeroEntries()
        return target.array_r


class Outside(NamedTuple):
    """The share of all but some `cells` in the residual and in the potential."""

    cells: np.ndarray
    residual: np.ndarray
    potential: float


class Point:
    """Values for all unknowns. They are assembled once.

    `work` is that of the loads since the state of rest, and `slope` that of the residual on the way
    from the last point. Both are this rank's share. With `outside`, only its cells are assembled.
    """

    def __init__(
        self,
        system: System,
        x: np.ndarray,
        work: float | None = None,
        slope: float = 0.0,
        outside: Outside | None = None,
    ) -> None:
        self._system, self.x, self.slope, self.outside = system, x, slope, outside
        self.work = float(np.vdot(system.force, x - system.rest)) if work is None else work

    @cached_property
    def _assembled(self) -> tuple[np.ndarray, float]:
        return self._system.evaluate(self)

    @property
    def residual(self) -> np.ndarray:
        return self._assembled[0]

    @property
    def potential(self) -> float:
        return self._assembled[1]
