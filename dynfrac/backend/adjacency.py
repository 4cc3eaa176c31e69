"""The cells around some degrees of freedom, and the degrees of freedom of some cells."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import firedrake as fd
import numpy as np
from scipy.sparse import csr_array

from dynfrac.backend import internals
from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.common.parallel import total

NodeFlags: TypeAlias = dict[object, np.ndarray]
"""By the `node_set` of a space, which is far quicker to hash. They cover the halo too."""

FEWEST_CELLS = 3000
"""On a rank with fewer, it takes longer to choose some cells than to pass over all."""
_LARGEST_SHARE = 0.25
"""Of the cells, beyond which a pass over all is as fast."""

_mark_cells = ArrayLoop("mark_cells")
_mark_dofs = ArrayLoop("mark_dofs")


class Adjacency:
    """Flags go by the owned degrees of freedom of the fields, one field after the other."""

    def __init__(self, spaces: Sequence[fd.FunctionSpace], parts: Sequence[slice]) -> None:
        self._fields = [(_Nodes(space), part) for space, part in zip(spaces, parts, strict=True)]
        self._comm, self._size = spaces[0].mesh().comm, parts[-1].stop
        self._cells = spaces[0].mesh().cell_set
        self._most_cells, self._most_dofs = _LARGEST_SHARE * total(
            self._comm, [self._cells.size, self._size / 2]
        )

    def are_few(self, flags: np.ndarray, times: float = 1) -> bool:
        return total(self._comm, np.count_nonzero(flags)) <= times * self._most_dofs

    def few_cells(self, flags: np.ndarray, times: float = 1) -> np.ndarray | None:
        """The owned cells with a flagged degree of freedom of any rank, unless they are many.

        The limit on their number is raised so many `times`.
        """
        if not self.are_few(flags, times):
            return None
        is_touched = np.zeros(self._cells.size, dtype=bool)
        for nodes, part in self._fields:
            nodes.mark_cells(flags[part], is_touched)
        cells = is_touched.nonzero()[0]
        return None if total(self._comm, len(cells)) > times * self._most_cells else cells

    def dofs(self, cells: np.ndarray) -> np.ndarray:
        """Flags for all degrees of freedom of these cells."""
        flags = np.zeros(self._size, dtype=bool)
        for nodes, part in self._fields:
            nodes.mark_dofs(cells, flags[part])
        return flags

    def nodes(self, flags: np.ndarray, left_out: Sequence[np.ndarray | None]) -> NodeFlags:
        """Whether each node has a flag, and is not among those that a field has `left_out`."""
        found: NodeFlags = {}
        for (nodes, part), skipped in zip(self._fields, left_out, strict=True):
            own = found.setdefault(nodes.set, np.zeros(nodes.set.total_size, bool))
            own[nodes.flagged(flags[part])] = True
            if skipped is not None:
                own[skipped] = False
        for nodes, _ in self._fields if self._comm.size > 1 else ():
            own = found[nodes.set]
            own[nodes.with_ghosts(np.flatnonzero(own[: nodes.set.size]))] = True
        return found


class _Nodes:
    def __init__(self, space: fd.FunctionSpace) -> None:
        self.set, self._of_cells = space.node_set, space.cell_node_map().values
        self._owned, self._width = space.node_set.size, space.block_size
        self._shared = internals.op2.Dat(space.node_set) if space.mesh().comm.size > 1 else None

    @cached_property
    def _incidence(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells of each node, as the rows of a sparse matrix."""
        nodes = self._of_cells
        starts = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=nodes.dtype)
        shape = len(nodes), self.set.total_size
        table = csr_array((np.ones(nodes.size, bool), nodes.ravel(), starts), shape).T.tocsr()
        return table.indptr.astype(nodes.dtype), table.indices.astype(nodes.dtype)

    def flagged(self, flags: np.ndarray) -> np.ndarray:
        """The owned nodes that have a flag. Some come twice."""
        return flags.nonzero()[0] // self._width

    def with_ghosts(self, nodes: np.ndarray) -> np.ndarray:
        """These owned nodes, and those in the halo that their owners have listed."""
        if self._shared is None:
            return nodes
        shared = self._shared.data_wo
        shared[:], shared[nodes] = 0.0, 1.0
        ghosts = np.flatnonzero(self._shared.data_ro_with_halos[self._owned :])
        return np.append(nodes, self._owned + ghosts)

    def mark_cells(self, flags: np.ndarray, is_touched: np.ndarray) -> None:
        nodes = self.with_ghosts(self.flagged(flags))
        _mark_cells(len(nodes), nodes, *self._incidence, is_touched)

    def mark_dofs(self, cells: np.ndarray, flags: np.ndarray) -> None:
        sizes = self._of_cells.shape[1], self._width, self._owned
        _mark_dofs(len(cells), cells, self._of_cells, *sizes, flags)
