"""Bilinear forms that are assembled again and again, straight into the arrays of PETSc."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import firedrake as fd
import numpy as np
import ufl
from petsc4py import PETSc

from dynfrac.backend import internals
from dynfrac.backend.adjacency import NodeFlags
from dynfrac.backend.array_loops import address_of
from dynfrac.backend.cell_loop import Kind
from dynfrac.backend.kernels import Outputs, kernels_for
from dynfrac.backend.patterns import pattern_of
from dynfrac.backend.petsc_matrices import values_of
from dynfrac.backend.programs import Term
from dynfrac.common.parallel import anywhere


class Matrices:
    """The matrices of several forms, from one pass over the cells. Each kind is aij or baij."""

    def __init__(self, forms: Sequence[ufl.Form], kinds: Sequence[Kind]) -> None:
        self._forms, self._kinds = forms, kinds
        terms = [
            Term(kinds[k], k, integral, tuple(x.function_space() for x in form.arguments()))
            for k, form in enumerate(forms)
            for integral in form.integrals()
        ]
        self._kernels = kernels_for(terms, forms[0].ufl_domain())
        self.is_fast = self._kernels is not None
        for kernel in self._kernels or ():
            kernel.compile()
        self._tensors = [self._allocate(k) for k in range(len(forms))]
        self.matrices: list[PETSc.Mat] = [tensor.petscmat for tensor in self._tensors]
        self.targets = [Target(tensor) for tensor in self._tensors] if self.is_fast else []

    def _allocate(self, number: int) -> fd.Matrix:
        form, kind = self._forms[number], self._kinds[number]
        if not self.is_fast:
            return fd.assemble(form, mat_type=kind)
        # Unless it is told of the integrals, Firedrake compiles the form to find them.
        options = {"mat_type": kind, "allocation_integral_types": ("cell",)}
        return internals.get_assembler(form, **options).allocate()

    def assemble(self, cells: np.ndarray | None = None, nodes: NodeFlags | None = None) -> None:
        """With `cells`, it may leave out the share of the others.

        With `nodes` too, it renews the entries between the flagged nodes of each space, and keeps
        the others. The `cells` must then be all owned ones that those nodes have.
        """
        if self._kernels is None:
            for form, kind, tensor in zip(self._forms, self._kinds, self._tensors, strict=True):
                fd.assemble(form, tensor=tensor, mat_type=kind).petscmat.assemble()
            return
        with ExitStack() as stack:
            outputs = Outputs([stack.enter_context(x.opened(cells, nodes)) for x in self.targets])
            for kernel in self._kernels:
                kernel(outputs, cells)

    def empty(self, number: int) -> PETSc.Mat:
        """PETSc's duplicate of a block matrix would multiply four times as slowly as this one."""
        matrix = self._allocate(number).petscmat
        matrix.assemble()
        matrix.zeroEntries()
        return matrix


class Target:
    """Where each cell's entries lie. Those that join another rank's nodes go through PETSc."""

    def __init__(self, tensor: fd.Matrix) -> None:
        self._matrix = tensor.petscmat
        self._matrix.assemble()
        self._comm = self._matrix.comm.tompi4py()
        spaces = [argument.function_space() for argument in tensor.arguments()]
        self._node_sets, self._width = [x.node_set for x in spaces], spaces[0].block_size
        self._own = self._matrix.getDiagonalBlock()
        self._pattern = pattern = pattern_of(self._own, tuple(x.cell_node_map() for x in spaces))
        self._spilled = np.empty((pattern.spilled.shape[1], self._width * spaces[1].block_size))
        tables = self._spilled, pattern.slots, pattern.starts, pattern.offsets
        self._tables = [x.ctypes.data for x in tables]
        self._counts = len(pattern.starts) - 1, pattern.first_shared
        with values_of(self._own) as address:
            self.rows = pattern.starts, pattern.neighbours, address
            """Of this rank's block, by nodes: their starts, columns, and the values' address."""

    def diagonal(self, entries: np.ndarray) -> np.ndarray:
        """Some entries of it, for a scalar field or one in blocks. PETSc would pass over all."""
        width, (_, neighbours, address) = self._width, self.rows
        values = (ctypes.c_double * (width**2 * len(neighbours))).from_address(address)
        nodes, components = np.divmod(entries, width)
        places = width**2 * self._pattern.diagonal[nodes] + (width + 1) * components
        return np.frombuffer(values)[places]

    @contextmanager
    def opened(self, cells: np.ndarray | None, nodes: NodeFlags | None) -> Iterator[np.ndarray]:
        """The struct `Matrix` of the C loop. The entries that are to be renewed are cleared."""
        renewed: slice | np.ndarray = slice(None)
        pattern, is_shared = self._pattern, self._comm.size > 1
        self._spilled.fill(0.0)
        if cells is None or nodes is None:
            self._matrix.zeroEntries()
        elif is_shared := is_shared and anywhere(self._comm, cells >= pattern.first_shared):
            rows, columns = (nodes[key] for key in self._node_sets)
            renewed = rows[pattern.spilled[0]] & columns[pattern.spilled[1]]
            self._set(renewed, adds=False)
        flags = [address_of(nodes[key]) if nodes else 0 for key in self._node_sets]
        with values_of(self._own) as address:
            yield np.array([address, *self._tables, *flags, *self._counts], dtype=np.int64)
        if is_shared:
            self._set(renewed, adds=True)

    def _set(self, renewed: slice | np.ndarray, adds: bool) -> None:
        if len(entries := self._spilled[renewed]):
            rows, columns = self._pattern.spilled[:, renewed, None]
            self._matrix.setValuesBlockedLocalRCV(rows, columns, entries, addv=adds)
        self._matrix.assemble()
