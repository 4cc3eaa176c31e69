"""Copies of PETSc's matrices in single precision, for preconditioners.

A sweep is as fast as the memory, and such a copy has a third of the bytes of PETSc's AIJ format.
Each rank copies the entries among its own nodes.
"""

import ctypes
from functools import cache

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.backend.petsc_matrices import values_of

_PADDING = 16
"""The loops read a whole vector register from the start of the last column."""


@cache
def _loop(name: str, down: int, across: int) -> ArrayLoop:
    return ArrayLoop(name, "block_rows.c", (f"-DP={down}", f"-DQ={across}"))


class OwnBlocks:
    """A view of a matrix by its blocks. Row k has those from `starts[k]` on."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._own, self.shape = matrix.getDiagonalBlock(), matrix.getBlockSizes()
        is_in_blocks = self._own.type == "seqbaij"
        self.starts, self.columns = self._own.getRowIJ(compressed=is_in_blocks)
        self._count, self._places = int(self._own.getInfo()["nz_used"]), None
        if not is_in_blocks and self.shape != (1, 1):
            numbers = np.arange(1, self._count + 1, dtype=PETSc.IntType)
            table = csr_array((numbers, self.columns, self.starts), self._own.size)
            blocks = table.tobsr(self.shape)
            self.starts, self.columns = blocks.indptr, blocks.indices
            places = blocks.data.swapaxes(1, 2).ravel()
            self._places = None if np.array_equal(places, numbers) else places
        self.rows = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def values(self) -> np.ndarray:
        """The present entries, with each block by columns."""
        with values_of(self._own) as address:
            values = np.asarray((ctypes.c_double * self._count).from_address(address))
        return values if self._places is None else np.append(0.0, values)[self._places]


class BlockRows:
    """The flagged blocks of a matrix, or all. Its products keep to the `rows`, which may change."""

    def __init__(self, blocks: OwnBlocks, flags: np.ndarray | None = None) -> None:
        chosen = np.arange(len(blocks.columns)) if flags is None else np.flatnonzero(flags)
        pattern = chosen, np.searchsorted(chosen, blocks.starts), blocks.columns[chosen]
        self._chosen, *self._pattern = (x.astype(PETSc.IntType) for x in pattern)
        self._shape, self.rows = blocks.shape, np.arange(len(blocks.starts) - 1)
        size = len(chosen) * blocks.shape[0] * blocks.shape[1]
        self._values, self._unit = np.zeros(size + _PADDING, np.float32), np.ones(1)

    def fill(self, values: np.ndarray, unit: float = 1.0) -> None:
        """They are stored over a `unit` of their size, which keeps them in a float's range."""
        self._unit[0] = unit
        given = self._chosen, values, 1 / self._unit
        _loop("narrow", *self._shape)(len(self._chosen), *given, self._values)

    def run(self, name: str, sign: int, *arguments: np.ndarray | int) -> None:
        """One of the loops of block_rows.c."""
        matrix = len(self.rows), self.rows, *self._pattern, self._values, sign * self._unit
        _loop(name, *self._shape)(*matrix, *arguments)

    def add_product(self, sign: int, x: np.ndarray, y: np.ndarray) -> None:
        self.run("add_product", sign, x, y)

    def add_transposed_product(self, sign: int, x: np.ndarray, y: np.ndarray) -> None:
        self.run("add_transposed", sign, x, y)


class Triangles:
    """A square matrix as L + D + U by nodes, for Gauss–Seidel sweeps."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._blocks = blocks = OwnBlocks(matrix)
        self.lower = BlockRows(blocks, blocks.columns < blocks.rows)
        self.upper = BlockRows(blocks, blocks.columns > blocks.rows)
        self._diagonal = np.flatnonzero(blocks.columns == blocks.rows).astype(PETSc.IntType)
        size = len(self._diagonal) * blocks.shape[0] ** 2
        self._inverses = np.zeros(size + _PADDING, np.float32)

    def fill(self, diagonal: np.ndarray) -> None:
        """Copy the matrix, with another `diagonal`. Where that is 0, an unknown is left out."""
        values, shape = self._blocks.values(), self._blocks.shape
        unit = float(diagonal.max(initial=0.0)) or 1.0
        rows = np.flatnonzero(diagonal.reshape(-1, shape[0]) @ np.ones(shape[0]))
        for triangle in (self.lower, self.upper):
            triangle.fill(values, unit)
            triangle.rows = rows
        given = self._diagonal, values, diagonal, np.array([unit])
        _loop("invert", *shape)(len(self._diagonal), *given, self._inverses)

    def forward(self, b: np.ndarray) -> np.ndarray:
        """Solve (L + D) x = b."""
        self.lower.run("substitute", 1, False, self._inverses, b, x := np.zeros_like(b))
        return x

    def backward(self, b: np.ndarray) -> np.ndarray:
        """Solve (D + U) x = b."""
        self.upper.run("substitute", 1, True, self._inverses, b, x := np.zeros_like(b))
        return x
