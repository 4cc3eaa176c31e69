"""A sparse Cholesky factor on one rank, by the CHOLMOD that PETSc was built with."""

import shlex
import weakref
from functools import cache

import numpy as np
import petsctools
from petsc4py import PETSc

from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.backend.compiler import CompilationError


@cache
def _loop(name: str) -> ArrayLoop:
    variables = petsctools.get_petscvariables()
    flags = (variables.get(f"SUITESPARSE_{x}", "") for x in ("INCLUDE", "LIB"))
    return ArrayLoop(name, "cholesky.c", tuple(shlex.split(" ".join(flags))))


@cache
def has_cholmod() -> bool:
    try:
        _loop("destroy")(_loop("create")())
    except (CompilationError, OSError):
        return False
    return True


class Cholesky:
    """The matrix must be scaled to about a unit diagonal, and keep its pattern."""

    def __init__(self) -> None:
        self._address = _loop("create")()
        weakref.finalize(self, _loop("destroy"), self._address)

    def factorise(self, matrix: PETSc.Mat) -> bool:
        """Say whether it is positive definite."""
        starts, columns, values = matrix.getValuesCSR()
        pattern = (x.astype(np.int32, copy=False) for x in (starts, columns))
        return bool(_loop("factorise")(self._address, len(starts) - 1, *pattern, values))

    def solve(self, b: np.ndarray, x: np.ndarray) -> None:
        _loop("solve")(self._address, b, x)
