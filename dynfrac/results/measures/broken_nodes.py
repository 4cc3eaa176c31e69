"""The broken nodes of a stored run, joined as in the mesh and sorted into cracks."""

from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import (
    breadth_first_order,
    connected_components,
    dijkstra,
    minimum_spanning_tree,
)

from dynfrac.common.kd_tree import tree_of
from dynfrac.common.types import DataSet
from dynfrac.results.frame_data import cells_of, field_names, field_of, points_of, read_cells_with


def read_broken_nodes(frame: Path) -> "BrokenNodes | None":
    """Those of a frame of the crack, if it has any. The rest of the body is not kept."""
    grid, bounds = read_cells_with(frame, "broken_at", 0)
    return BrokenNodes(grid, bounds) if grid.GetNumberOfCells() else None


class BrokenNodes:
    """The nodes with α < 0.25, at their `places`. In `points`, a periodic seam is undone.

    The `grid` has the cells that touch them, and the `bounds` are those of the body.
    """

    def __init__(self, grid: DataSet, bounds: np.ndarray) -> None:
        def field(name: str, default: np.ndarray) -> np.ndarray:
            return field_of(grid, name) if name in field_names(grid) else default

        self.dimension = grid.GetCell(0).GetCellDimension()
        dimension = max(self.dimension, 2)
        self.grid, self.bounds = grid, bounds[:dimension]
        places, broken_at = points_of(grid)[:, :dimension], field_of(grid, "broken_at")
        broken = np.flatnonzero(broken_at >= 0)
        _, first, own = np.unique(
            field("node", np.arange(len(places)))[broken], return_index=True, return_inverse=True
        )
        self.places, self.times = places[broken[first]], broken_at[broken[first]]
        self.alpha_before = field("alpha_before", np.zeros(len(places)))[broken[first]]

        numbers, cells = np.full(len(places), -1), cells_of(grid)
        numbers[broken] = own
        self.is_on_rim = np.zeros(len(first), dtype=bool)
        """In 2D, whether a node lies on the boundary."""
        if self.dimension == 2:
            rim = numbers[_rim(cells)]
            self.is_on_rim[rim[rim >= 0]] = True
        cells = cells[(numbers[cells] >= 0).sum(axis=1) > 1]
        ends = np.vstack([cells[:, pair] for pair in combinations(range(cells.shape[1]), 2)])
        ends = ends[(numbers[ends] >= 0).all(axis=1)]
        ends = np.vstack([ends, ends[:, ::-1]])
        ends = ends[np.unique(numbers[ends] @ [len(first), 1], return_index=True)[1]]
        self._edges, self.points = numbers[ends], self.places.copy()
        self._unwrap(places[ends[:, 1]] - places[ends[:, 0]])
        self._graph = self._joined(self._edges)

    def _joined(self, edges: np.ndarray, weights: np.ndarray | None = None) -> csr_array:
        weights = np.ones(len(edges)) if weights is None else weights
        return coo_array((weights, edges.T), (len(self.times),) * 2).tocsr()

    def _unwrap(self, spans: np.ndarray) -> None:
        """Lay the nodes out as they broke. A crack that went all round is cut where it closed."""

        def fits() -> np.ndarray:
            gaps = self.points[self._edges[:, 1]] - self.points[self._edges[:, 0]] - spans
            return abs(gaps).max(axis=1, initial=0) <= 1e-6 * np.ptp(self.bounds)

        if fits().all():
            return
        ranks = 1 + np.unique(self.times, return_inverse=True)[1]
        # What broke in one step is shared between the tips that met there, by their distance.
        lengths = self._joined(self._edges, np.linalg.norm(spans, axis=1))
        far = dijkstra(lengths, indices=np.flatnonzero(ranks == 1), min_only=True)
        tie_breaks = np.arctan(far[self._edges].sum(axis=1) / np.ptp(self.bounds)) / np.pi
        weights = ranks[self._edges].max(axis=1) + tie_breaks
        tree = minimum_spanning_tree(self._joined(self._edges, weights))
        span = dict(zip(map(tuple, self._edges.tolist()), spans, strict=True))
        for root in np.unique(connected_components(tree, directed=False)[1], return_index=True)[1]:
            order, parents = breadth_first_order(tree, root, directed=False)
            for node in order[1:]:
                self.points[node] = self.points[parents[node]] + span[parents[node], node]
        self._edges = self._edges[fits()]

    def pieces(self, nodes: np.ndarray) -> list[np.ndarray]:
        count, labels = connected_components(self._graph[nodes][:, nodes], directed=False)
        return [nodes[labels == label] for label in range(count)]

    def cracks(self, reach: float, gap: float) -> list[np.ndarray]:
        """The nodes of each crack, the earliest crack first, also where cracks have met.

        What breaks beside an earlier node belongs to that node's crack. So does what breaks within
        `reach` of one and joins it later, and what breaks within `gap` of one.
        """
        left, right = self._edges.T
        at_once = self._joined(self._edges[self.times[left] == self.times[right]])
        count, labels = connected_components(at_once, directed=False)
        # Nodes that broke together form a burst. Bursts are numbered by time, larger ones first.
        times = np.zeros(count)
        times[labels] = self.times
        bursts = np.argsort(np.lexsort((-np.bincount(labels), times)))[labels]
        order = np.argsort(bursts, kind="stable")
        tree, (_, piece) = tree_of(self.places), connected_components(self._graph, directed=False)
        owners = np.full(len(bursts), -1)
        for burst, own in enumerate(np.split(order, np.flatnonzero(np.diff(bursts[order])) + 1)):
            earlier = self._graph[own].indices
            if not np.any(owners[earlier] >= 0) and self.times[own[0]] > 0:
                near, close = (
                    np.concatenate(tree.query_ball_point(self.places[own], x)) for x in (reach, gap)
                )
                earlier = np.append(near[piece[near] == piece[own[0]]], close)
            earlier = earlier[owners[earlier] >= 0]
            if len(set(owners[earlier])) > 1:
                # Cracks have met in this step, and each gets the nodes that are nearest to it.
                owners[own] = owners[
                    earlier[tree_of(self.places[earlier]).query(self.places[own])[1]]
                ]
            else:
                owners[own] = owners[earlier[0]] if len(earlier) else burst
        return [np.flatnonzero(owners == owner) for owner in np.unique(owners)]

    def distances_along(self, nodes: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """From the nearest of `roots` to each node, by way of `nodes` alone."""
        among = self._joined(self._edges[np.isin(self._edges, nodes).all(axis=1)])
        # Strides over three edges do not zigzag as the edges do.
        strides = np.transpose((among @ among @ among + among @ among + among).nonzero())
        lengths = np.linalg.norm(self.points[strides[:, 0]] - self.points[strides[:, 1]], axis=1)
        return dijkstra(self._joined(strides, lengths + 1e-300), indices=roots, min_only=True)


def _rim(cells: np.ndarray) -> np.ndarray:
    """The ends of the sides that only one of these plane cells has."""
    sides = np.sort(np.stack([cells, np.roll(cells, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    distinct, counts = np.unique(sides, axis=0, return_counts=True)
    return distinct[counts == 1].ravel()
