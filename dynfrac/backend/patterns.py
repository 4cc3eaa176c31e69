"""Which pairs of nodes have entries in this rank's own block of a matrix, and where those lie."""

from functools import cached_property
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

CellMap: TypeAlias = Any
"""PyOP2's map from the cells to the nodes of a space."""

_known = WeakValueDictionary[tuple[CellMap, ...], "Pattern"]()


def pattern_of(block: PETSc.Mat, maps: tuple[CellMap, ...]) -> "Pattern":
    """Blocks whose fields have the same nodes share one."""
    return _known.get(maps) or _known.setdefault(maps, Pattern(block, *maps))


class Pattern:
    """Node k's row has the nodes `neighbours[starts[k] : starts[k + 1]]`."""

    def __init__(self, block: PETSc.Mat, rows: CellMap, columns: CellMap) -> None:
        self.starts, self.neighbours = _by_nodes(block)
        places = np.arange(len(self.neighbours)) - self._for_each_entry(self.starts[:-1])
        # The nodes of other ranks come last, and have no entries here.
        starts = np.pad(self.starts, (0, rows.toset.total_size - rows.toset.size), "edge")
        shape, cells = (rows.toset.total_size, columns.toset.total_size), rows.iterset
        table = csr_array((places.astype(np.uint16), self.neighbours, starts), shape)
        down, across = rows.values[: cells.size], columns.values[: cells.size]
        self.offsets = np.empty((cells.size, rows.arity, columns.arity), dtype=np.uint16)
        """For each pair of a cell's nodes, the second's place in the row of the first."""
        for i, j in np.ndindex(self.offsets.shape[1:]) if cells.size else ():
            self.offsets[:, i, j] = table[down[:, i], across[:, j]]

        self.first_shared = first = cells.core_size
        """The cells before it have no node of another rank."""
        pairs = np.stack(np.broadcast_arrays(down[first:, :, None], across[first:, None, :]))
        is_spilled = (pairs[0] >= rows.toset.size) | (pairs[1] >= columns.toset.size)
        self.spilled, slots = np.unique(pairs[:, is_spilled], axis=1, return_inverse=True)
        """The row and the column of each pair that has a node of another rank."""
        self.slots = np.full(is_spilled.shape, -1, PETSc.IntType)
        """For each pair of the other cells' nodes, its place among the `spilled`, or -1."""
        self.slots[is_spilled] = slots.ravel()

    @cached_property
    def diagonal(self) -> np.ndarray:
        """Where in `neighbours` each node has itself."""
        own = self._for_each_entry(np.arange(len(self.starts) - 1))
        return np.flatnonzero(self.neighbours == own)

    def _for_each_entry(self, of_rows: np.ndarray) -> np.ndarray:
        return np.repeat(of_rows, np.diff(self.starts))


def _by_nodes(block: PETSc.Mat) -> tuple[np.ndarray, np.ndarray]:
    if block.type == "seqbaij":
        return block.getRowIJ(compressed=True)
    (starts, columns), (down, across) = block.getRowIJ(), block.getBlockSizes()
    is_first = np.repeat(np.arange(len(starts) - 1) % down == 0, np.diff(starts))
    return starts[::down] // (down * across), columns[is_first][::across] // across
