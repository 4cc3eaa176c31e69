"""Equations on several fields, seen as functions of one flat array."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise, product

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import get_assembler
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives

from dynfrac.parallel import dot
from dynfrac.solvers.unknown import Unknown


class System:
    """A residual for each unknown, and the potential whose gradient they are, if there is one.

    Assemblers are made once, because `assemble` costs more for each call than a small mesh does.
    The Jacobian is kept in blocks, so that a change in one field's active set touches no other.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        residuals: Sequence[ufl.Form],
        potential: ufl.Form | None = None,
    ) -> None:
        self.unknowns = list(unknowns)
        self.comm = unknowns[0].function.function_space().mesh().comm
        self.has_potential = potential is not None
        ends = [0, *accumulate(unknown.size for unknown in unknowns)]
        self.parts = [slice(start, stop) for start, stop in pairwise(ends)]
        self.size = ends[-1]

        self._residuals = [get_assembler(form) for form in residuals]
        self._forces = [assembler.assemble() for assembler in self._residuals]
        if potential is not None:
            self._potential = get_assembler(potential)
            self._potential.assemble()
        self._jacobians = {}
        for row, column in product(range(len(unknowns)), repeat=2):
            # A Hessian is symmetric. Of each pair of blocks, the one with longer rows is faster.
            if row >= column or not self.has_potential:
                form = expand_derivatives(fd.derivative(residuals[row], unknowns[column].function))
                if row == column or not form.empty():
                    self._jacobians[row, column] = get_assembler(form, mat_type="aij")
        self._matrices = {key: block.assemble() for key, block in self._jacobians.items()}
        self.blocks: dict[tuple[int, int], PETSc.Mat] = {
            key: matrix.petscmat for key, matrix in self._matrices.items()
        }
        self._work = [self.blocks[part, part].createVecs() for part in range(len(unknowns))]
        self._visited: Point | None = None
        self.residual_count = self.jacobian_count = 0
        self._measure_diagonal()

    @classmethod
    def from_potential(cls, unknowns: Sequence[Unknown], potential: ufl.Form) -> "System":
        return cls(unknowns, [fd.derivative(potential, x.function) for x in unknowns], potential)

    def begin(self) -> np.ndarray:
        """Read the unknowns' arrays for a new solve, and return their present values."""
        self.lower, self.upper, self.force, self.rest = (
            np.concatenate([getattr(unknown, name) for unknown in self.unknowns])
            for name in ("lower", "upper", "force", "rest")
        )
        self._visited = None
        return self.values()

    def values(self) -> np.ndarray:
        return np.concatenate([unknown.values for unknown in self.unknowns])

    def set_values(self, x: np.ndarray) -> None:
        for unknown, part in zip(self.unknowns, self.parts, strict=True):
            unknown.set(x[part])
        self._visited = None

    def feasible(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def visit(self, point: "Point") -> None:
        """Give the fields the values of this point."""
        if point is not self._visited:
            self.set_values(point.x)
            self._visited = point

    def residual(self, point: "Point") -> np.ndarray:
        self.visit(point)
        self.residual_count += 1
        residual = np.empty(self.size)
        for assembler, forces, part in zip(self._residuals, self._forces, self.parts, strict=True):
            assembler.assemble(tensor=forces)
            np.subtract(forces.dat.data_ro.reshape(-1), self.force[part], out=residual[part])
        return residual

    def potential(self, point: "Point") -> float:
        """The potential, up to a constant that keeps the loads' share small."""
        self.visit(point)
        return float(self._potential.assemble()) - dot(self.comm, self.force, point.x - self.rest)

    def linearise(self, point: "Point") -> None:
        """Assemble the Jacobian at this point."""
        self.visit(point)
        self.jacobian_count += 1
        for key, assembler in self._jacobians.items():
            assembler.assemble(tensor=self._matrices[key])
        self._measure_diagonal()

    def _measure_diagonal(self) -> None:
        self.diagonal = np.empty(self.size)
        for index, (unknown, part) in enumerate(zip(self.unknowns, self.parts, strict=True)):
            entries = self.blocks[index, index].getDiagonal(self._work[index][0]).array_r
            self.diagonal[part] = np.maximum(abs(entries), unknown.least_diagonal)
        # Such a row is zero, and any scale will do for it.
        self.diagonal[self.diagonal == 0] = 1.0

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
