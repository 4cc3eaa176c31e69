"""Access to the parts of PETSc's sparse matrices, through functions that petsc4py lacks."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from petsc4py import PETSc

from dynfrac.backend.petsc_calls import Integer, call


@contextmanager
def values_of(matrix: PETSc.Mat) -> Iterator[int]:
    """The address of the entries of a matrix on one rank."""
    family, address = "BAIJ" if matrix.type == "seqbaij" else "AIJ", ctypes.c_void_p()
    call(f"MatSeq{family}GetArray", matrix, ctypes.byref(address))
    yield address.value or 0
    call(f"MatSeq{family}RestoreArray", matrix, ctypes.byref(address))


class Seam:
    """The entries that join a rank's rows to the columns of other ranks, as they are at the time.

    Its products take the entries that each rank owns, and do nothing if there is only one rank.
    """

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix, self._part = matrix, ctypes.c_void_p()
        if matrix.comm.size == 1:
            return
        family = "BAIJ" if matrix.type == "mpibaij" else "AIJ"
        count, listed = Integer(), ctypes.POINTER(Integer)()
        outputs = None, ctypes.byref(self._part), ctypes.byref(listed)
        call(f"MatMPI{family}GetSeq{family}", matrix, *outputs)
        call("MatGetSize", self._part, None, ctypes.byref(count))
        width = matrix.getBlockSize() if family == "BAIJ" else 1
        nodes = np.array(listed[: count.value // width] if count.value else [], PETSc.IntType)
        self._columns = matrix.createVecRight()
        self._ghosts, self._rows = (
            PETSc.Vec().createSeq(size, comm=PETSc.COMM_SELF)
            for size in (count.value, matrix.local_size[0])
        )
        ghosts = PETSc.IS().createBlock(width, nodes, PETSc.COMM_SELF)
        self._exchange = PETSc.Scatter().create(self._columns, ghosts, self._ghosts, None)

    def add_product(self, sign: int, x: np.ndarray, y: np.ndarray) -> None:
        if self._part:
            with self._placed(x, y):
                self._exchange.scatter(self._columns, self._ghosts)
                self._ghosts.scale(sign)
                call("MatMultAdd", self._part, self._ghosts, self._rows, self._rows)

    def add_transposed_product(self, x: np.ndarray, y: np.ndarray) -> None:
        if self._part:
            with self._placed(y, x):
                call("MatMultTranspose", self._part, self._rows, self._ghosts)
                self._exchange.scatter(self._ghosts, self._columns, addv=True, mode=True)

    def absolute_row_sums(self) -> np.ndarray:
        sums = np.zeros(self._matrix.local_size[0])
        if self._part:
            with self._placed(np.empty(self._matrix.local_size[1]), sums):
                call("MatGetRowSumAbs", self._part, self._rows)
        return sums

    @contextmanager
    def _placed(self, columns: np.ndarray, rows: np.ndarray) -> Iterator[None]:
        self._columns.placeArray(columns)
        self._rows.placeArray(rows)
        try:
            yield
        finally:
            self._columns.resetArray()
            self._rows.resetArray()
