"""A Cholesky factor as a preconditioner."""

import numpy as np
from petsc4py import PETSc

from dynfrac.backend.cholesky import Cholesky, has_cholmod


class NotDefinite(Exception):
    """A block of the Jacobian has no Cholesky factor."""


class Factor:
    """By CHOLMOD on one rank, and by MUMPS on several. The matrix has a diagonal near 1."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix
        self._serial: Cholesky | None = None
        if matrix.comm.size == 1 and has_cholmod():
            self._serial = Cholesky()
        else:
            self._pc, self._vectors = PETSc.PC().create(matrix.comm), matrix.createVecs()
            self._pc.setType("cholesky")
            self._pc.setFactorSolverType("mumps")
            self._pc.setOperators(matrix)
        self.renew()

    def renew(self) -> None:
        """Follow the entries of the matrix. It raises `NotDefinite` on all of its ranks."""
        if self._serial is not None:
            is_definite = self._serial.factorise(self._matrix)
        else:
            self._pc.setUp()
            is_definite = not self._pc.getFailedReason()
        if not is_definite:
            raise NotDefinite

    def solve(self, b: np.ndarray) -> np.ndarray:
        if self._serial is not None:
            self._serial.solve(b, x := np.empty_like(b))
            return x
        right, solution = self._vectors
        right.array[:] = b
        self._pc.apply(right, solution)
        return solution.array_r.copy()
