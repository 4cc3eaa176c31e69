"""The growth of a stored run's cracks, from the time at which each node broke."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dynfrac.common.kd_tree import tree_of
from dynfrac.common.types import Json, Record
from dynfrac.results.measures.branchings import Branches, mirror_of
from dynfrac.results.measures.broken_nodes import BrokenNodes, read_broken_nodes
from dynfrac.results.stored import CRACK, read_frames, read_history, read_summary

# Distances, in units of ℓ.
_CHORD, _SPEED_WINDOW, _SAME_CRACK = 8, 10, 3
_NEARLY = 1 - 1e-6
"""On a grid, a length may be ℓ but for rounding."""
_WINDING = 1.25
"""A crack that is longer than this many times its reach is measured along itself."""


@dataclass(frozen=True)
class Crack:
    """The growth of one crack, measured at the tip that ran farthest.

    In 1D a crack is a point, so its length, its speed and its direction are NaN.

    Attributes
    ----------
    time, tip, length, speed
        Arrays with an entry for each row of the history. The length is what the crack has gained.
    rayleigh_speed
        The least speed of Rayleigh waves where the body has broken, or NaN if they differ much.
    start_time
        When the crack had gained the length ℓ.
    direction
        The angle from the x axis to its chord, in degrees.
    branchings
        A dict for each branching, with its `time`, its `position` and the full `angle`.
    other_tips
        The tips that ran from the same root in other directions, each measured alike.
    area
        In 3D, the area that the crack has gained, for each row of the history. Otherwise None.
    fronts
        In 3D, an array of the points of its front, for each of about ten times at which it had one.
    """

    time: np.ndarray
    tip: np.ndarray
    length: np.ndarray
    speed: np.ndarray
    rayleigh_speed: float
    start_time: float
    direction: float
    branchings: list[Record]
    other_tips: Sequence["Crack"] = field(default_factory=list)
    area: np.ndarray | None = None
    fronts: Mapping[float, np.ndarray] = field(default_factory=dict)

    def figures(self) -> Record:
        tips = [crack._of_one_tip() | {"position": crack.tip[-1].tolist()} for crack in self.tips]
        return self._of_one_tip() | {"branchings": self.branchings, "tips": tips}

    @property
    def tips(self) -> list["Crack"]:
        return [self, *self.other_tips]

    def _of_one_tip(self) -> Record:
        return {
            "start_time": self.start_time,
            "length": float(self.length[-1]),
            "direction": self.direction,
            "top_speed": float(self.speed.max()),
            "top_speed_over_rayleigh": float(self.speed.max() / self.rayleigh_speed),
            **({} if self.area is None else {"area": float(self.area[-1])}),
        }


def measure_crack(folder: str | Path) -> Crack | None:
    """Measure the first crack of a stored run.

    Parameters
    ----------
    folder
        The run's folder.

    Returns
    -------
    Crack or None
        The first of `measure_cracks`, or None if no crack grew by ℓ.

    Raises
    ------
    InputError
        If the folder holds no run.
    """
    return next(iter(measure_cracks(folder)), None)


def measure_cracks(folder: str | Path) -> list[Crack]:
    """Measure all cracks of a stored run, from the time at which each node broke.

    Parameters
    ----------
    folder
        The run's folder.

    Returns
    -------
    list of Crack
        Those that grew by ℓ or more, in the order of their `start_time`. In 1D they are the places
        at which the bar broke.

    Raises
    ------
    InputError
        If the folder holds no run.
    """
    folder = Path(folder)
    summary, frames = read_summary(folder), read_frames(folder / CRACK)
    scales, origin = summary["scales"], summary.get("crack_origin")
    if not (frames and scales["length"] and origin):
        return []
    nodes, time = read_broken_nodes(frames[-1][1]), read_history(folder)["time"]
    if nodes is None:
        return []
    if nodes.dimension == 1:
        return _breaks(nodes, time)
    first, width = np.linalg.norm(nodes.places - origin, axis=1).argmin(), scales["length"]
    owners = sorted(nodes.cracks(_SAME_CRACK * width, width), key=lambda own: first not in own)
    cracks = [_measure(nodes, own, _roots(nodes, own, first), time, scales) for own in owners]
    if nodes.dimension == 3 and any(cracks):
        # Its filters of VTK take memory and time to load.
        from dynfrac.results.measures.crack_surfaces import measure_surfaces

        pairs = zip(cracks, measure_surfaces(nodes, owners, time, width), strict=True)
        cracks = [crack and replace(crack, **surface._asdict()) for crack, surface in pairs]
    return sorted(filter(None, cracks), key=lambda crack: crack.start_time)


def _breaks(nodes: BrokenNodes, time: np.ndarray) -> list[Crack]:
    found, unknown = [], np.full(len(time), np.nan)
    for piece in nodes.pieces(np.arange(len(nodes.times))):
        if (start := float(nodes.times[piece].min())) > 0:
            place = nodes.places[_middle(nodes, piece)]
            tip = np.where(time[:, None] >= start, place, np.nan)
            found.append(Crack(time, tip, unknown, unknown, math.nan, start, math.nan, []))
    return sorted(found, key=lambda crack: (crack.start_time, crack.tip[-1, 0]))


def _middle(nodes: BrokenNodes, some: np.ndarray) -> int:
    points = nodes.points[some]
    return some[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]


def _roots(nodes: BrokenNodes, own: np.ndarray, first: int) -> np.ndarray:
    """The initial crack, or else the node where this one began."""
    earliest = own[nodes.times[own] == nodes.times[own].min()]
    if nodes.times[earliest[0]] == 0:
        return earliest
    before = nodes.alpha_before[earliest]
    # In a solid that was intact a step ago, α cannot tell. Cracks tend to begin at the boundary.
    if before.min() == 1 and len(on_rim := earliest[nodes.is_on_rim[earliest]]):
        return np.array([_middle(nodes, on_rim)])
    return np.array([first if first in earliest else earliest[before.argmin()]])


def _measure(
    nodes: BrokenNodes,
    own: np.ndarray,
    roots: np.ndarray,
    time: np.ndarray,
    scales: Mapping[str, Json],
) -> Crack | None:
    width, grown = scales["length"], own[nodes.times[own] > 0]
    radii, nearest = np.zeros(len(nodes.times)), np.zeros(len(nodes.times), dtype=int)
    radii[own], nearest[own] = tree_of(nodes.points[roots]).query(nodes.points[own])
    if not len(grown) or radii[grown].max() < _NEARLY * width:
        return None
    is_plane = nodes.points.shape[1] == 2
    if is_plane:
        along = nodes.distances_along(own, roots)
        joined = grown[np.isfinite(along[grown])]
        if along[joined].max(initial=0) > _WINDING * radii[grown].max():
            grown, radii = joined, along

    def follow(arm: np.ndarray) -> Crack:
        arm = arm[np.lexsort((-radii[arm], nodes.times[arm]))]
        leaders = arm[radii[arm] >= np.maximum.accumulate(radii[arm])]
        path = np.append(roots[nearest[leaders[-1]]], leaders)
        leading = np.searchsorted(nodes.times[leaders], time, side="right")
        length, forks = np.append(0.0, radii[leaders])[leading], []
        if is_plane:
            length = np.interp(length, *_arc_lengths(nodes, arm, radii, width))
            mirror = mirror_of(nodes, path, width, scales.get("mirrors"))
            forks = branches.forks(arm, mirror)
        rayleigh = scales["rayleigh_speed"] or math.nan
        signal = scales.get("signal_speed") or rayleigh
        chord = nodes.points[path[-1]] - nodes.points[path[0]]
        return Crack(
            time,
            nodes.places[path[leading]],
            length,
            _speed(time, length, _SPEED_WINDOW * width / signal),
            rayleigh,
            start_time=float(time[np.argmax(length >= _NEARLY * width)]),
            direction=math.degrees(math.atan2(chord[1], chord[0])),
            branchings=forks,
        )

    branches = Branches(nodes, radii, width)
    longest, *others = tips = [
        follow(arm) for arm in (branches.arms(grown) if is_plane else [grown])
    ]
    forks = sorted((fork for tip in tips for fork in tip.branchings), key=lambda f: f["time"])
    return replace(longest, branchings=forks, other_tips=others)


def _speed(time: np.ndarray, length: np.ndarray, window: float) -> np.ndarray:
    window = window if window > 0 else np.ptp(time) / 50
    before, after = (np.clip(time + side * window / 2, time[0], time[-1]) for side in (-1, 1))
    return (np.interp(after, time, length) - np.interp(before, time, length)) / (after - before)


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
