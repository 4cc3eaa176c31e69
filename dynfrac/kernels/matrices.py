"""Bilinear forms that are assembled again and again, straight into the arrays of PETSc."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import get_assembler
from petsc4py import PETSc
from scipy.sparse import csr_array

from dynfrac.kernels.loops import fuse, pointers

_PETSC = ctypes.CDLL(PETSc.__file__)
_OFFSETS = WeakValueDictionary[tuple[Any, ...], np.ndarray]()
"""Blocks whose fields have the same nodes share them."""


class Matrices:
    """The matrices of several forms, from one pass over the cells. Each kind is aij or baij."""

    def __init__(self, forms: Sequence[ufl.Form], kinds: Sequence[str]) -> None:
        pairs = zip(forms, kinds, strict=True)
        self._assemblers = [get_assembler(form, mat_type=kind) for form, kind in pairs]
        self._tensors = [assembler.allocate() for assembler in self._assemblers]
        self.matrices: list[PETSc.Mat] = [tensor.petscmat for tensor in self._tensors]
        comm = forms[0].ufl_domain().comm
        self._loop = fuse(self._assemblers, self._tensors, kinds, comm)
        self.is_fast = self._loop is not None
        self.targets = [Target(tensor) for tensor in self._tensors] if self.is_fast else []

    def assemble(
        self, cells: np.ndarray | None = None, nodes: dict[Any, np.ndarray] | None = None
    ) -> None:
        """All of them. If it `is_fast`: or the entries between the flagged `nodes` of each space.

        The `cells` must then be all that those nodes have, and own all their nodes.
        """
        if self._loop is None:
            for assembler, tensor in zip(self._assemblers, self._tensors, strict=True):
                assembler.assemble(tensor=tensor).petscmat.assemble()
            return
        with ExitStack() as stack:
            opened = [stack.enter_context(target.opened(nodes)) for target in self.targets]
            self._loop(pointers(map(ctypes.addressof, opened)), cells)

    def empty(self, number: int) -> PETSc.Mat:
        """PETSc's duplicate of a block matrix would multiply four times as slowly as this one."""
        matrix = self._assemblers[number].allocate().petscmat
        matrix.assemble()
        return matrix


class Target:
    """Where each cell's entries lie. Cells that have another rank's nodes go through PETSc."""

    def __init__(self, tensor: fd.Matrix) -> None:
        self._matrix = tensor.petscmat
        self._matrix.assemble()
        self._is_shared = self._matrix.comm.size > 1
        self._spaces = [argument.function_space() for argument in tensor.arguments()]
        self._own, cells = self._matrix.getDiagonalBlock(), self._spaces[0].mesh().cell_set
        self._core = cells.core_size
        maps = tuple(space.cell_node_map() for space in self._spaces)
        self._starts = self._pattern()[0]
        if (offsets := _OFFSETS.get(maps)) is None:
            offsets = _OFFSETS[maps] = self._find_offsets(*(x.values for x in maps))
        self._offsets, self._seam = offsets, [x.values[self._core :] for x in maps]
        size = np.prod([x.cell_node_map().arity * x.block_size for x in self._spaces])
        self._spilled = np.empty((cells.size - self._core, size))
        self._tables = [x.ctypes.data for x in (self._spilled, self._starts, self._offsets)]

    def _find_offsets(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """For each cell and each pair of its nodes, the second's place in the first's row."""
        starts, neighbours = self._pattern()
        places = np.arange(len(neighbours)) - np.repeat(starts[:-1], np.diff(starts))
        shape = [space.dof_dset.size for space in self._spaces]
        table = csr_array((places.astype(np.uint16), neighbours, starts), shape)
        offsets = np.empty((self._core, rows.shape[1], columns.shape[1]), dtype=np.uint16)
        for i, j in np.ndindex(offsets.shape[1:]) if self._core else ():
            offsets[:, i, j] = table[rows[: self._core, i], columns[: self._core, j]]
        return offsets

    def _pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows of this rank's block, by nodes."""
        if self._own.type == "seqbaij":
            return self._own.getRowIJ(compressed=True)
        (starts, columns), (down, across) = self._own.getRowIJ(), self._own.getBlockSizes()
        is_first = np.repeat(np.arange(len(starts) - 1) % down == 0, np.diff(starts))
        return starts[::down] // (down * across), columns[is_first][::across] // across

    @contextmanager
    def _values(self) -> Iterator[int]:
        family = "MatSeqBAIJ" if self._own.type == "seqbaij" else "MatSeqAIJ"
        handle, address = ctypes.c_void_p(self._own.handle), ctypes.c_void_p()
        getattr(_PETSC, f"{family}GetArray")(handle, ctypes.byref(address))
        yield address.value or 0
        getattr(_PETSC, f"{family}RestoreArray")(handle, ctypes.byref(address))

    @cached_property
    def _diagonal_places(self) -> np.ndarray:
        """For a scalar field, or one in blocks."""
        (starts, neighbours), width = self._pattern(), self._spaces[0].block_size
        blocks = np.flatnonzero(
            neighbours == np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        )
        return (width**2 * blocks[:, None] + (width + 1) * np.arange(width)).ravel()

    @cached_property
    def _rows(self) -> tuple[np.ndarray, np.ndarray]:
        return self._pattern()

    @contextmanager
    def rows(self) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """Of this rank's block of a scalar field: their starts, columns, and values' address."""
        with self._values() as address:
            yield *self._rows, address

    def diagonal(self, entries: np.ndarray) -> np.ndarray:
        """Some of its entries. PETSc would pass over all."""
        places = self._diagonal_places
        with self._values() as address:
            return np.frombuffer((ctypes.c_double * (places[-1] + 1)).from_address(address))[
                places[entries]
            ]

    @contextmanager
    def opened(self, nodes: dict[Any, np.ndarray] | None) -> Iterator[Any]:
        """The struct `Matrix` of the C loop."""
        if nodes is None:
            self._matrix.zeroEntries()
        flags = [nodes[space].ctypes.data if nodes else 0 for space in self._spaces]
        with self._values() as address:
            yield (ctypes.c_int64 * 7)(address, *self._tables, *flags, self._core)
        if self._is_shared and nodes is None:
            if len(self._spilled):
                self._matrix.setValuesBlockedLocalRCV(*self._seam, self._spilled, addv=True)
            self._matrix.assemble()
