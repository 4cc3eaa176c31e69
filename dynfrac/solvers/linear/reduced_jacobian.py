"""The Jacobian as the linear solvers see it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from dynfrac.common.parallel import anywhere, total
from dynfrac.common.types import Numbers
from dynfrac.solvers.system import System


class Linearised(NamedTuple):
    """The `free` unknowns answer to the residual, and to the `moves` of other `moving` ones."""

    residual: np.ndarray
    free: np.ndarray
    moves: Numbers = None
    moving: Numbers = None
    """Flags that include the free ones."""

    def held_moves(self, among: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        free = among(self.free)
        if self.moves is None:
            return np.zeros(len(free))
        return np.where(among(self.moving) > free, among(self.moves), 0.0)


def nested(
    system: System, blocks: Mapping[tuple[int, int], PETSc.Mat], fields: Sequence[int]
) -> PETSc.Mat:
    """The matrix of some fields. Of a Hessian, only the `blocks` of one triangle are given."""

    def block(row: int, column: int) -> PETSc.Mat:
        if system.has_potential and row < column and (column, row) in blocks:
            return PETSc.Mat().createTranspose(blocks[column, row])
        return blocks.get((row, column))

    rows = [[block(row, column) for column in fields] for row in fields]
    return PETSc.Mat().createNest(rows, comm=system.comm)


class ReducedJacobian:
    """S J S on the free unknowns and the identity on the others, where S = diagonal^(−½).

    With `plain`, its blocks are in the format that factorisations and multigrid need.
    """

    def __init__(self, system: System, plain: bool = False) -> None:
        self._system = system
        self.blocks = {
            key: block.convert("aij", PETSc.Mat()) if plain else system.empty_block(key)
            for key, block in system.blocks.items()
        }
        self._scales = {field: self.blocks[field, field].createVecLeft() for field in system.fields}
        self.matrix = self.blocks[0, 0]
        if len(system.fields) > 1:
            self.matrix = nested(system, self.blocks, system.fields)
        self.vectors: tuple[PETSc.Vec, PETSc.Vec] = self.matrix.createVecs()
        self._free = np.zeros(system.size, dtype=bool)
        self._versions = system.versions - 1
        self.scale = np.zeros(system.size)

    def update(self, free: np.ndarray) -> list[int]:
        """Follow the Jacobian and the free set, and return the fields whose blocks changed.

        A block that is left alone keeps its factorisation.
        """
        system = self._system
        moved = [not np.array_equal(free[part], self._free[part]) for part in system.parts]
        changed = (total(system.comm, moved) > 0) | (self._versions != system.versions)
        stale = [field for field in system.fields if changed[field]]
        self._free, self._versions = free, system.versions.copy()
        for field in stale:
            part = system.parts[field]
            self.scale[part] = free[part] / np.sqrt(system.diagonal[part])
            self._scales[field].array[:] = self.scale[part]
        for (row, column), block in self.blocks.items():
            if row in stale or column in stale:
                source = system.blocks[row, column]
                if source.type == block.type:
                    source.copy(block, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                else:
                    converted = source.convert("aij", PETSc.Mat())
                    converted.copy(block, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                    converted.destroy()
                block.diagonalScale(self._scales[row], self._scales[column])
        for field in stale:
            held = self._scales[field].duplicate()
            held.array[:] = ~free[system.parts[field]]
            self.blocks[field, field].setDiagonal(held, PETSc.InsertMode.ADD_VALUES)
            held.destroy()
        return stale

    def restrict(self, problem: Linearised) -> np.ndarray:
        """The right side."""
        system, forces = self._system, -problem.residual
        self._moves = problem.held_moves(lambda array: array)
        for column, part in enumerate(system.parts):
            if anywhere(system.comm, self._moves[part]):
                for row in system.fields:
                    forces[system.parts[row]] -= system.multiply(row, column, self._moves)
        return self.scale * forces

    def extend(self, solution: np.ndarray) -> np.ndarray:
        """The step, from the solution for the last right side."""
        return self._moves + self.scale * solution

    def gathered(self, array: np.ndarray) -> np.ndarray:
        return array

    def scattered(self, own: np.ndarray) -> np.ndarray:
        return own
