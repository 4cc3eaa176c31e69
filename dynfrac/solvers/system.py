"""Equations on several fields, seen as functions of one flat array."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate, pairwise, product
from typing import Any, Protocol

import firedrake as fd
import numpy as np
import ufl
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives

from dynfrac.common.parallel import total
from dynfrac.solvers.assembly import Integrals, LinearForm
from dynfrac.solvers.blocks import Block
from dynfrac.solvers.unknown import Unknown


class Condensed(Protocol):
    """Fields that are no unknowns of a system, since they follow from those."""

    def solve(self, with_tangents: bool = False) -> None: ...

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
        potential: Callable[[], float] | None = None,
        condensed: Condensed | None = None,
    ) -> None:
        self.unknowns, self._condensed = list(unknowns), condensed
        self.comm = unknowns[0].function.function_space().mesh().comm
        self.has_potential = potential is not None
        self.fields = range(len(unknowns))
        together = [k for k in self.fields if not unknowns[k].is_apart]
        self.groups = [together] * bool(together) + [[k] for k in self.fields if k not in together]
        """Fields that are closely coupled, and convex together."""
        ends = [0, *accumulate(unknown.size for unknown in unknowns)]
        self.parts = [slice(start, stop) for start, stop in pairwise(ends)]
        self.size = ends[-1]
        self.is_apart = np.repeat([x.is_apart for x in unknowns], np.diff(ends))

        self._residuals, self._potential = [LinearForm(form) for form in residuals], potential
        self._forms = residuals
        self.versions = np.zeros(len(unknowns), dtype=int)
        """For each field, how often its diagonal block was assembled again."""
        self._visited: Point | None = None
        self.residual_count = self.jacobian_count = 0
        self.diagonal = np.ones(self.size)

    @cached_property
    def _jacobians(self) -> dict[tuple[int, int], Block]:
        unknowns, jacobians = self.unknowns, {}
        for row, column in product(self.fields, repeat=2):
            # A Hessian is symmetric. Of each pair of blocks, the one with longer rows is faster.
            if row >= column or not self.has_potential:
                form = self._derivative(self._forms[row], unknowns[column].function)
                if row == column or not form.empty():
                    jacobians[row, column] = Block(form, unknowns[row], unknowns[column])
        return jacobians

    @cached_property
    def blocks(self) -> dict[tuple[int, int], PETSc.Mat]:
        return {key: block.matrix for key, block in self._jacobians.items()}

    @cached_property
    def _work(self) -> list[tuple[PETSc.Vec, PETSc.Vec]]:
        return [self.blocks[field, field].createVecs() for field in self.fields]

    def _derivative(self, residual: ufl.Form, field: fd.Function) -> ufl.Form:
        form = fd.derivative(residual, field)
        if self._condensed is not None:
            form = sum(self._condensed.following(residual, field), form)
        return expand_derivatives(form)

    @classmethod
    def from_densities(
        cls,
        unknowns: Sequence[Unknown],
        densities: Sequence[Any],
        dx: ufl.Measure,
        condensed: Condensed | None = None,
    ) -> "System":
        """Each unknown makes its own density stationary. If all have one, it is the potential."""
        pairs = zip(densities, unknowns, strict=True)
        surfaces = [x.surface for x in unknowns if x.surface is not None]
        residuals = [fd.derivative(sum(surfaces, density * dx), x.function) for density, x in pairs]
        potential = None
        if all(density is densities[0] for density in densities):
            inside = Integrals({"potential": densities[0]}, dx)

            def potential() -> float:
                return inside()["potential"] + sum(map(fd.assemble, surfaces))

        return cls(unknowns, residuals, potential, condensed)

    def begin(self) -> np.ndarray:
        """Read the unknowns' arrays for a new solve, and return their present values."""
        own = [
            (x.lower, x.upper, x.ties.resultants(x.force), x.ties.to_modes(x.rest))
            for x in self.unknowns
        ]
        self.lower, self.upper, self.force, self.rest = map(np.concatenate, zip(*own, strict=True))
        self._visited = None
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
        self._visited = None

    def feasible(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def visit(self, point: "Point", with_tangents: bool = False) -> None:
        """Give the fields the values of this point."""
        if has_moved := point is not self._visited:
            self.set_values(point.x)
            self._visited = point
        if self._condensed is not None and (has_moved or with_tangents):
            self._condensed.solve(with_tangents)

    def residual(self, point: "Point") -> np.ndarray:
        self.visit(point)
        self.residual_count += 1
        residual = np.empty(self.size)
        for x, assemble, part in zip(self.unknowns, self._residuals, self.parts, strict=True):
            forces = (
                assemble() if x.springs is None else x.springs.add_forces(x.function, assemble())
            )
            np.subtract(x.ties.resultants(forces), self.force[part], out=residual[part])
        return residual

    def potential(self, point: "Point") -> float:
        """The potential, up to a constant that keeps the loads' share small."""
        self.visit(point)
        assert self._potential is not None
        springs = sum(x.springs.energy(x.function) for x in self.unknowns if x.springs)
        work = np.vdot(self.force, point.x - self.rest)
        return self._potential() + float(total(self.comm, springs - work))

    def linearise(self, point: "Point", fields: Sequence[int] | None = None) -> None:
        """Assemble the Jacobian at this point: all of it, or its blocks among `fields`."""
        fields = self.fields if fields is None else fields
        self.visit(point, with_tangents=True)
        self.jacobian_count += len(fields) == len(self.fields)
        self.versions[list(fields)] += 1
        for (row, column), block in self._jacobians.items():
            if row in fields and column in fields:
                block.assemble()
        self._measure_diagonal(fields)

    def empty_block(self, key: tuple[int, int]) -> PETSc.Mat:
        return self._jacobians[key].empty()

    def _measure_diagonal(self, fields: Sequence[int]) -> None:
        for field in fields:
            entries = self.blocks[field, field].getDiagonal(self._work[field][0]).array_r
            floored = np.maximum(abs(entries), self.unknowns[field].least_diagonal)
            # A row of zeros can take any scale.
            self.diagonal[self.parts[field]] = np.where(floored == 0, 1.0, floored)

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


class Point:
    """Values for all unknowns. Whatever is asked of them is assembled once."""

    def __init__(self, system: System, x: np.ndarray) -> None:
        self._system = system
        self.x = x

    @cached_property
    def residual(self) -> np.ndarray:
        return self._system.residual(self)

    @cached_property
    def potential(self) -> float:
        return self._system.potential(self)
