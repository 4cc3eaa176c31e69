"""A program bound to the arrays of a mesh: one pass over its cells, or over some of its facets."""

import ctypes
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property

import firedrake as fd
import numpy as np

from dynfrac.backend import internals
from dynfrac.backend.array_loops import address_of
from dynfrac.backend.cell_loop import loop_source
from dynfrac.backend.compiler import Library
from dynfrac.backend.interpreter import interpret
from dynfrac.backend.programs import Inputs, Term, program_of
from dynfrac.backend.translation import Unsupported
from dynfrac.common.types import Mesh

_PATIENCE = 0.03
"""Seconds of NumPy's work after which a kernel is compiled. Compiling takes some ten times that."""
_SECONDS_PER_INSTRUCTION, _SECONDS_PER_OPERATION = 1.5e-6, 5e-9
"""That work is estimated by these, and not timed, so that every run rounds in the same way."""
_FLAGS = ("-O1", "-fexpensive-optimizations", "-ftree-vectorize", "-freciprocal-math")
"""The graph has no common subexpressions left, so -O2 would only make compiling take longer."""


class Kernel:
    """It adds its terms to their outputs, or assigns them if they are values.

    `boundary` names the exterior facets that it runs over, in place of the cells.
    """

    def __init__(self, terms: Sequence[Term], mesh: Mesh, boundary: int | str | None) -> None:
        self._inputs = inputs = Inputs(terms, mesh)
        self._program = program_of(terms, mesh, inputs)
        self._cell_count = int(mesh.cell_set.size)
        self._facets = None if boundary is None else _cells_by_facet(mesh, boundary)
        self._arrays = [
            x.dat.data_ro if isinstance(x, fd.Constant) else x.dat.data_ro_with_halos
            for x in inputs.places
        ]
        if any(x.dtype != np.float64 or not x.flags.c_contiguous for x in self._arrays):
            raise Unsupported("data that are not real numbers")
        self._pointers = pointers(self._arrays), pointers(inputs.maps)
        shared = inputs.places if mesh.comm.size > 1 else ()
        self._shared = list(
            {id(x.dat): x.dat for x in shared if isinstance(x, fd.Function)}.values()
        )
        self._library: Library | None = None
        self._seconds_interpreted = 0.0

    def compile(self) -> None:
        """Start on that in the background. All later calls are to the compiled loop."""
        self._library = self._library or Library(self._program.source, _FLAGS)

    @cached_property
    def _loop(self) -> "ctypes._NamedFuncPointer":
        assert self._library is not None
        whole, pointer = ctypes.c_int64, ctypes.c_void_p
        return self._library.function("loop", [whole, pointer, whole, pointer, pointer, pointer])

    def __call__(self, outputs: "Outputs", cells: np.ndarray | None = None) -> None:
        """For these owned cells or all of them. On facets it takes no `cells`."""
        stale = [dat for dat in self._shared if not dat.halo_valid]
        for dat in stale:
            dat.global_to_local_begin(internals.op2.READ)
        for dat in stale:
            dat.global_to_local_end(internals.op2.READ)
        for facet, own in [(0, cells)] if self._facets is None else self._facets:
            self._run(outputs, own, facet)

    def _run(self, outputs: "Outputs", cells: np.ndarray | None, facet: int) -> None:
        count, program = self._cell_count if cells is None else len(cells), self._program
        if self._library is None:
            self._seconds_interpreted += _SECONDS_PER_INSTRUCTION * len(program.instructions)
            self._seconds_interpreted += _SECONDS_PER_OPERATION * program.work * count
            if self._seconds_interpreted < _PATIENCE:
                cells = np.arange(count) if cells is None else cells
                interpret(program, self._inputs, self._arrays, outputs.arrays, cells, facet)
                return
            self.compile()
        listed = None if cells is None else address_of(cells)
        self._loop(count, listed, facet, *self._pointers, outputs.pointers)


class Outputs:
    """The arrays that kernels write to."""

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self.arrays, self.pointers = arrays, pointers(arrays)


def pointers(arrays: Iterable[np.ndarray]) -> ctypes.Array[ctypes.c_void_p]:
    addresses = list(map(address_of, arrays))
    return (ctypes.c_void_p * len(addresses))(*addresses)


def kernels_for(terms: Sequence[Term], mesh: Mesh) -> list[Kernel] | None:
    """One for the cells and one for each part of the boundary. None if Firedrake must do it."""
    if not internals.has_fast_kernels() or mesh.extruded:
        return None
    groups = defaultdict[int | str | None, list[Term]](list)
    try:
        _try_compiler()
        for term in terms:
            groups[_boundary_of(term)].append(term)
        return [Kernel(own, mesh, boundary) for boundary, own in groups.items()]
    except Unsupported:
        return None
    except Exception as error:
        # Another Firedrake may break any of this, and the answers need none of it.
        internals.warn_of_plain_kernels(f"making them raised {type(error).__name__}")
        return None


@cache
def _try_compiler() -> None:
    """Raise now if the compiler lacks the vector types, and not in the middle of a run."""
    Library(loop_source([], []), _FLAGS).function("loop", [])


def _boundary_of(term: Term) -> int | str | None:
    if term.kind == "values":
        return None
    kind, part = term.source.integral_type(), term.source.subdomain_id()
    if kind == "exterior_facet" and term.kind not in ("aij", "baij"):
        return part
    if (kind, part, term.source.subdomain_data()) != ("cell", "everywhere", None):
        raise Unsupported("this domain of integration")
    return None


def _cells_by_facet(mesh: Mesh, boundary: int | str) -> list[tuple[int, np.ndarray]]:
    """For each facet of the reference cell, the cells that have it on this part of the boundary."""
    facets = mesh.exterior_facets
    chosen = np.arange(facets.set.size)
    if boundary != "everywhere":
        chosen = np.intersect1d(chosen, facets.subset(boundary).indices)
    cells = facets.facet_cell.ravel()[chosen].astype(np.int64)
    numbers = facets.local_facet_dat.data_ro.ravel()[chosen]
    return [(int(facet), cells[numbers == facet]) for facet in np.unique(numbers)]
