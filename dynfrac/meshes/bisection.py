"""Halving simplices along their longest edges, until they are small enough and fit together.

This is Rivara's method (1984). Each rank bisects its own cells, and tells its neighbours which of
their common edges it has halved. The result does not depend on the ranks. PETSc's own refinement
builds the whole mesh again for each level, and `benchmarks/refining.py` measures what that costs.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from dynfrac.common.parallel import anywhere, total
from dynfrac.meshes.shared_nodes import SharedNodes

Allowed: TypeAlias = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The longest edge that some cells may have, from their corners and what they were cut from."""

_SLACK = 1 + 1e-6
_SKEW = 0.01 * np.sqrt([2, 3, 7])
"""Among equal edges the direction chooses, so that the numbering and the ranks have no say."""


class TooManyCells(Exception):
    pass


class Pieces(NamedTuple):
    nodes: np.ndarray
    ancestors: np.ndarray
    weights: np.ndarray
    """For each corner, its barycentric coordinates in the ancestor."""


def _edges(count: int) -> np.ndarray:
    return np.array(list(combinations(range(count), 2)))


def _spans(corners: np.ndarray) -> np.ndarray:
    first, second = _edges(corners.shape[1]).T
    return corners[:, first] - corners[:, second]


def longest_edges(corners: np.ndarray) -> np.ndarray:
    return np.sqrt((_spans(corners) ** 2).sum(axis=2).max(axis=1))


def shortest_edges(corners: np.ndarray) -> np.ndarray:
    return np.sqrt((_spans(corners) ** 2).sum(axis=2).min(axis=1))


def exceeds(edges: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    return edges > _SLACK * allowed


def bisect(
    nodes: np.ndarray, corners: np.ndarray, shared: SharedNodes, allowed: Allowed, most: float
) -> Pieces:
    """Each cell has its `nodes`, and their places as its `corners`, which suits a periodic seam."""
    count, width = nodes.shape
    cells = Pieces(nodes.astype(np.int64), np.arange(count), np.tile(np.eye(width), (count, 1, 1)))
    middles, edges = _Middles(shared), _edges(width)
    too_long = exceeds(longest_edges(corners), allowed(corners, cells.ancestors))
    while anywhere(shared.comm, is_due := too_long | middles.hang_in(cells.nodes)):
        due = np.flatnonzero(is_due)
        if total(shared.comm, len(too_long) + len(due)) > most:
            raise TooManyCells
        spans = _spans(cells.weights[due] @ corners[cells.ancestors[due]])
        lengths = (spans**2).sum(axis=2) + (spans @ _SKEW[: width - 1]) ** 2
        ends = edges[lengths.argmax(axis=1)].T
        halves = np.append(due, len(too_long) + np.arange(len(due)))
        node, weights = middles.of(cells.nodes[due, ends].T), cells.weights[due, ends].mean(axis=0)
        cells = Pieces(*(np.concatenate([x, x[due]]) for x in cells))
        cells.nodes[halves, ends.ravel()] = np.tile(node, 2)
        cells.weights[halves, ends.ravel()] = np.tile(weights, (2, 1))
        own = cells.weights[halves] @ corners[cells.ancestors[halves]]
        too_long = np.append(too_long, too_long[due])
        too_long[halves] = exceeds(longest_edges(own), allowed(own, cells.ancestors[halves]))
        middles.share()
    order = np.argsort(cells.ancestors, kind="stable")
    return Pieces(*(x[order] for x in cells))


class _Middles:
    """The nodes that have been put in the middle of an edge."""

    def __init__(self, shared: SharedNodes) -> None:
        self._shared, self._first, self._keys = shared, shared.count, np.empty(0, dtype=np.int64)
        self._is_end = np.zeros(shared.count, dtype=bool)

    @staticmethod
    def _key(ends: np.ndarray) -> np.ndarray:
        return ends.min(axis=-1) << 32 | ends.max(axis=-1)

    @staticmethod
    def _ends(keys: np.ndarray) -> np.ndarray:
        return np.column_stack(np.divmod(keys, 1 << 32))

    def of(self, ends: np.ndarray) -> np.ndarray:
        keys = self._key(ends)
        new = np.setdiff1d(keys, self._keys)
        self._keys = np.append(self._keys, new)
        self._is_end = np.append(self._is_end, np.zeros(len(new), dtype=bool))
        self._is_end[ends] = True
        self._shared.count += len(new)
        order = np.argsort(self._keys)
        return self._first + order[np.searchsorted(self._keys, keys, sorter=order)]

    def share(self) -> None:
        """Let each neighbour have all that lie between nodes which it has too."""
        shared = self._shared
        # What one neighbour has sent may be news to another.
        while True:
            news = {rank: self._not_among(nodes) for rank, nodes in shared.common.items()}
            if not anywhere(shared.comm, list(map(len, news.values()))):
                return
            for rank, theirs in shared.exchange(news).items():
                nodes, positions = shared.common[rank], self._ends(np.union1d(news[rank], theirs))
                shared.common[rank] = np.append(nodes, self.of(nodes[positions]))

    def _not_among(self, nodes: np.ndarray) -> np.ndarray:
        """The keys of those that this list lacks, by the positions of their ends in it."""
        positions = np.full(self._shared.count, -1, dtype=np.int64)
        positions[nodes] = np.arange(len(nodes))
        ends = positions[self._ends(self._keys)]
        return self._key(ends[(ends >= 0).all(axis=1) & (positions[self._first :] < 0)])

    def hang_in(self, nodes: np.ndarray) -> np.ndarray:
        """For each cell, whether one lies on an edge of it."""
        hangs = self._is_end[nodes].sum(axis=1) > 1
        keys = self._key(nodes[hangs][:, _edges(nodes.shape[1])])
        hangs[hangs] = np.isin(keys, self._keys).any(axis=1)
        return hangs
