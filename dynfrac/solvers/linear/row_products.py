"""Products with some rows of a Hessian. PETSc would copy those out, which takes as long as CG."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from itertools import accumulate, pairwise, starmap

import numpy as np
from petsc4py import PETSc

from dynfrac.backend.array_loops import row_product
from dynfrac.backend.petsc_matrices import Seam
from dynfrac.solvers.system import System


class Products:
    """With the Hessian among the nodes that it keeps."""

    def __init__(self, system: System) -> None:
        self._system, self._arrays = system, np.zeros((2, system.size))
        self._x, self._y = ([self._view(x[part]) for part in system.parts] for x in self._arrays)

    def _view(self, array: np.ndarray) -> PETSc.Vec:
        return PETSc.Vec().createWithArray(array, (len(array), None), 1, self._system.comm)

    def keep(self, kept: Mapping[int, np.ndarray | None]) -> None:
        """Some nodes of each of these fields, or all."""
        places = [self._entries(*entry) for entry in kept.items()]
        sizes = (x.stop - x.start if isinstance(x, slice) else len(x) for x in places)
        parts = starmap(slice, pairwise([0, *accumulate(sizes)]))
        self._parts = list(zip(places, parts, strict=True))
        # The diagonal blocks come first, since the others add to what they give.
        keys = sorted(self._system.blocks, key=lambda key: key[0] != key[1])
        self._terms = [
            x for i, j in keys if i in kept and j in kept for x in self._of_block(i, j, kept[i])
        ]
        self._arrays[0].fill(0.0)

    def gathered(self, array: np.ndarray) -> np.ndarray:
        return np.concatenate([array[places] for places, _ in self._parts])

    def scattered(self, own: np.ndarray, into: np.ndarray) -> np.ndarray:
        for places, part in self._parts:
            into[places] = own[part]
        return into

    def multiply(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        self.scattered(x, self._arrays[0])
        for term in self._terms:
            term()
        for places, part in self._parts:
            y[part] = self._arrays[1][places]
        return y

    def _entries(self, field: int, nodes: np.ndarray | None) -> np.ndarray | slice:
        part, width = self._system.parts[field], self._system.unknowns[field].size_of_node
        if nodes is None:
            return part
        return np.add.outer(width * nodes, np.arange(part.start, part.start + width)).ravel()

    def _of_block(self, i: int, j: int, nodes: np.ndarray | None) -> list[Callable[[], object]]:
        system, x, y = self._system, self._x, self._y
        block = system.blocks[i, j]
        if system.adjacency is None or (nodes is None and i == j):
            if i == j:
                return [partial(block.mult, x[i], y[i])]
            onto_row = partial(block.multAdd, x[j], y[i], y[i])
            return [onto_row, partial(block.multTransposeAdd, x[i], y[j], y[j])]
        if nodes is None:
            # PETSc would pass over this block twice.
            nodes = np.arange(len(system.target(i, j).rows[0]) - 1, dtype=PETSc.IntType)
        kernel = row_product(*(system.unknowns[k].size_of_node for k in (i, j)), i == j)
        x_i, y_i, x_j, y_j = (array[system.parts[k]] for k in (i, j) for array in self._arrays)
        given = len(nodes), nodes, *system.target(i, j).rows, x_i, y_i, x_j, y_j
        terms: list[Callable[[], object]] = [kernel.bound(*given)]
        if system.comm.size > 1:
            terms.append(partial(self._seams[i, j].add_product, 1, x_j, y_i))
            terms += [partial(self._seams[i, j].add_transposed_product, x_i, y_j)] * (i != j)
        return terms

    @cached_property
    def _seams(self) -> dict[tuple[int, int], Seam]:
        return {key: Seam(block) for key, block in self._system.blocks.items()}
