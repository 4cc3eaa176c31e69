"""The growth of a stored run's crack, from the time at which each node broke."""

import math
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from dynfrac.analysis.frame_data import cells_of, field_of, points_of, read_grid
from dynfrac.io.stored import CRACK, read_frames, read_history, read_summary

# Distances, in units of ℓ.
_CHORD, _SPEED_WINDOW, _SHORTEST_BRANCH, _BRANCH_CHORD = 8, 10, 6, 20


@dataclass(frozen=True)
class Crack:
    """The crack that grew first. Arrays have an entry for each row of the history.

    `length` is what it gained. It starts when that is ℓ. `direction` is the angle from the x axis
    to its chord, in degrees. Each of `branchings` has a `time`, a `position` and the full `angle`.
    """

    time: np.ndarray
    tip: np.ndarray
    length: np.ndarray
    speed: np.ndarray
    rayleigh_speed: float
    start_time: float
    direction: float
    branchings: list[dict[str, Any]]

    def figures(self) -> dict[str, Any]:
        return {
            "start_time": self.start_time,
            "length": float(self.length[-1]),
            "direction": self.direction,
            "top_speed": float(self.speed.max()),
            "top_speed_over_rayleigh": float(self.speed.max() / self.rayleigh_speed),
            "branchings": self.branchings,
        }


class BrokenNodes:
    """The nodes with α < 0.25, joined as in the mesh."""

    def __init__(self, grid: Any) -> None:
        broken_at, dimension = (
            field_of(grid, "broken_at"),
            max(grid.GetCell(0).GetCellDimension(), 2),
        )
        broken = broken_at >= 0
        self.bounds = np.reshape(grid.GetBounds(), (3, 2))[:dimension]
        self.points, self.times = points_of(grid)[broken, :dimension], broken_at[broken]
        cells = cells_of(grid)
        cells = cells[broken[cells].sum(axis=1) > 1]
        edges = np.vstack([cells[:, pair] for pair in combinations(range(cells.shape[1]), 2)])
        edges = (np.cumsum(broken) - 1)[edges[broken[edges].all(axis=1)]]
        self._graph = coo_array((np.ones(len(edges)), edges.T), (len(self.times),) * 2).tocsr()

    def pieces(self, nodes: np.ndarray) -> list[np.ndarray]:
        count, labels = connected_components(self._graph[nodes][:, nodes], directed=False)
        return [nodes[labels == label] for label in range(count)]


def measure_crack(folder: str | Path) -> Crack | None:
    """The crack of a stored run, or None if none grew by ℓ."""
    folder = Path(folder)
    summary, frames = read_summary(folder), read_frames(folder / CRACK)
    width, origin = summary["scales"]["length"], summary.get("crack_origin")
    if not (frames and width and origin):
        return None
    nodes, time = BrokenNodes(read_grid(frames[-1][1])), read_history(folder)["time"]
    from_origin = np.linalg.norm(nodes.points - origin, axis=1)
    own = next(p for p in nodes.pieces(np.arange(len(nodes.times))) if from_origin.argmin() in p)
    given, grown = own[nodes.times[own] == 0], own[nodes.times[own] > 0]
    roots = nodes.points[given] if len(given) else np.array([origin])
    radii, nearest = KDTree(roots).query(nodes.points)
    if not len(grown) or radii[grown].max() < width:
        return None

    grown = grown[np.lexsort((-radii[grown], nodes.times[grown]))]
    leaders = grown[radii[grown] >= np.maximum.accumulate(radii[grown])]
    root, is_plane = roots[nearest[leaders[-1]]], len(origin) == 2
    path = np.vstack([root, nodes.points[leaders]])
    leading = np.searchsorted(nodes.times[leaders], time, side="right")
    length = np.append(0.0, radii[leaders])[leading]
    if is_plane:
        length = np.interp(length, *_arc_lengths(nodes, grown, radii, width))
    rayleigh = summary["scales"]["rayleigh_speed"] or math.nan
    window = _SPEED_WINDOW * width / rayleigh if rayleigh > 0 else np.ptp(time) / 50
    before, after = (np.clip(time + side * window / 2, time[0], time[-1]) for side in (-1, 1))
    speed = (np.interp(after, time, length) - np.interp(before, time, length)) / (after - before)
    chord, mirror = path[-1] - root, _mirror(nodes.bounds, path, width)
    return Crack(
        time,
        path[leading],
        length,
        speed,
        rayleigh,
        start_time=float(time[np.argmax(length >= width)]),
        direction=math.degrees(math.atan2(chord[1], chord[0])),
        branchings=_branchings(nodes, grown, radii, width, mirror) if is_plane else [],
    )


def _mirror(bounds: np.ndarray, path: np.ndarray, width: float) -> tuple[int, float] | None:
    """A side along which the crack first runs is a plane of symmetry: its axis and position."""
    early = path[np.linalg.norm(path - path[0], axis=1) <= _SHORTEST_BRANCH * width]
    for axis, ends in enumerate(bounds):
        for end in ends:
            if len(early) < len(path) and abs(early[:, axis] - end).max() < 2 * width:
                return axis, end
    return None


def _arc_lengths(
    nodes: BrokenNodes, grown: np.ndarray, radii: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Distances from the root, and how long the longest branch is up to each of them."""
    last, stem = grown[radii[grown].argmax()], grown
    stations = np.arange(0, radii[last] - width, _CHORD * width)[1:]
    centres = []
    for radius in stations:
        stem = next(piece for piece in nodes.pieces(stem[radii[stem] > radius]) if last in piece)
        ring = stem[radii[stem] <= radii[stem].min() + width]
        centres.append(nodes.points[ring].mean(axis=0))
    stations = np.array([0.0, *stations, radii[last]])
    if len(centres) < 2:
        return stations, stations
    # A chord that is longer than the radius has grown shows a bend. The ends are taken straight.
    chords = np.linalg.norm(np.diff(centres, axis=0), axis=1)
    gains = np.diff(stations)
    gains[1:-1] = np.maximum(gains[1:-1], chords)
    return stations, np.append(0.0, np.cumsum(gains))


def _branchings(
    nodes: BrokenNodes,
    grown: np.ndarray,
    radii: np.ndarray,
    width: float,
    mirror: tuple[int, float] | None,
) -> list[dict[str, Any]]:
    """Cut away ever larger discs around the root, and see where what is left falls apart."""
    found, stems = [], [(grown, mirror)]
    for radius in np.arange(2 * width, radii[grown].max(), width / 2):
        following = []
        for stem, plane in stems:
            pieces = nodes.pieces(stem[radii[stem] > radius]) if radii[stem].max() > radius else []
            arms = [p for p in pieces if radii[p].max() > radius + _SHORTEST_BRANCH * width]
            ends = [
                [
                    nodes.points[p[radii[p] < radius + width]],
                    nodes.points[p[radii[p] < radius + _BRANCH_CHORD * width]],
                ]
                for p in arms
            ]
            touches = [
                plane is not None and abs(nodes.points[p, plane[0]] - plane[1]).min() < 1e-6 * width
                for p in arms
            ]
            if plane is not None and len(arms) == 1 and not touches[0]:
                ends.append([_reflected(points, plane) for points in ends[0]])
            if len(ends) > 1:
                found.append(_fork(ends[:2], max(nodes.times[arm].min() for arm in arms)))
            following += [
                (arm, plane if on else None) for arm, on in zip(arms, touches, strict=True)
            ]
        stems = following
    return found


def _reflected(points: np.ndarray, plane: tuple[int, float]) -> np.ndarray:
    image = points.copy()
    image[:, plane[0]] = 2 * plane[1] - points[:, plane[0]]
    return image


def _fork(arms: list[list[np.ndarray]], time: float) -> dict[str, Any]:
    """Each arm is its nodes at the fork, and its nodes up to some way beyond."""
    headings = []
    for near, beyond in arms:
        line = np.linalg.svd(beyond - beyond.mean(axis=0), full_matrices=False)[2][0]
        headings.append(line * np.sign(line @ (beyond.mean(axis=0) - near.mean(axis=0))))
    cosine = headings[0] @ headings[1]
    position = np.mean([near.mean(axis=0) for near, _ in arms], axis=0)
    angle = math.degrees(math.acos(np.clip(cosine, -1, 1)))
    return {"time": float(time), "position": position.tolist(), "angle": angle}
