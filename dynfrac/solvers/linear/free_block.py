"""A copy of the Jacobian's block for some fields, from which a preconditioner is made."""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from dynfrac.solvers.linear.reduced_jacobian import nested
from dynfrac.solvers.system import System


class FreeBlock:
    """Its `matrix` is S J S on the free unknowns and the identity on the others, in one piece.

    `scale` is the diagonal of S, which is that of J to the power −½, or 0 on a held unknown.
    """

    def __init__(self, system: System, fields: Sequence[int]) -> None:
        self._system, self._fields = system, fields
        self.part = slice(system.parts[fields[0]].start, system.parts[fields[-1]].stop)
        self.matrix: PETSc.Mat = None
        self.scale = np.empty(0)

    def renew(self, free: np.ndarray) -> None:
        system, fields = self._system, self._fields
        self.scale = scale = free[self.part] / np.sqrt(system.diagonal[self.part])
        blocks = {
            key: block.convert("aij", PETSc.Mat())
            for key, block in system.blocks.items()
            if set(key) <= set(fields)
        }
        if len(fields) == 1:
            (joined,) = blocks.values()
        else:
            joined = nested(system, blocks, fields).convert("aij", PETSc.Mat())
        if self.matrix is None:
            self.matrix = joined.duplicate()
        joined.copy(self.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        scale_to_unit_diagonal(self.matrix, scale)
        for made in (*blocks.values(), joined):
            made.destroy()


def scale_to_unit_diagonal(matrix: PETSc.Mat, scale: np.ndarray) -> None:
    """Make J into S J S, with a 1 on the diagonal where the `scale` is 0."""
    factors = matrix.createVecLeft()
    factors.array[:] = scale
    matrix.diagonalScale(factors, factors)
    factors.array[:] = scale == 0
    matrix.setDiagonal(factors, PETSc.InsertMode.ADD_VALUES)
    factors.destroy()
