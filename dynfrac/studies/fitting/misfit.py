"""How far a run's curve is from the data.

Where a curve drops at a crack, the differences at the data's points jump as the drop passes each,
and say nothing in between. Their integral moves with the drop.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label
from scipy.optimize import nnls

from dynfrac.common.signs import sign_between, slope_sign

_TURN = 0.05
"""x has turned back once it retreats by this share of its range. Less may be noise."""


class Trace(NamedTuple):
    """A run's curve."""

    x: np.ndarray
    y: np.ndarray
    is_whole: bool


class Shift(NamedTuple):
    """A further offset of the data's x, and a further compliance to take out of it."""

    offset: float
    compliance: float


def _senses(x: np.ndarray) -> np.ndarray:
    """1 or −1 for each step, as x is on its way up or down."""
    senses, margin = np.empty(len(x) - 1), _TURN * np.ptp(x)
    sense, farthest = np.sign(x[np.argmax(abs(x - x[0]) > margin)] - x[0]) or 1.0, 0
    for k in range(1, len(x)):
        if sense * (x[k] - x[farthest]) >= 0:
            farthest = k
        elif abs(x[k] - x[farthest]) > margin:
            sense = -sense
            senses[farthest:k], farthest = sense, k
        senses[k - 1] = sense
    return senses


def _unfolded(x: np.ndarray) -> np.ndarray:
    senses = _senses(x)
    return np.cumsum([senses[0] * x[0], *(senses * np.diff(x))])


class Data:
    """The measured points, in the order of the way `s` that x has come. That unfolds loops.

    They are turned to the side of 0 on which the `first` run lies.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, first: Trace) -> None:
        self._x_sign, y_sign = sign_between(x, first.x), sign_between(y, first.y)
        self.is_mirrored = min(self._x_sign, y_sign) < 0
        x, y = self._x_sign * x, y_sign * y
        self._slope_sign = slope_sign(x, y)
        of_the_run = _senses(first.x)
        senses, self._sense = _senses(x), of_the_run[0]
        is_a_path = np.ptp(of_the_run) > 0 or abs(np.diff(x)).max() < np.ptp(x) / 2
        self._has_loops = bool(np.ptp(senses) > 0 and is_a_path)
        s = _unfolded(x) if self._has_loops else self._sense * x
        order = np.argsort(s, kind="stable")
        self.s, self.x, self.y = self._all = np.array([s, x, y])[:, order]

    def _correction(self, y: np.ndarray, shift: Shift) -> np.ndarray:
        return self._x_sign * shift.offset - self._slope_sign * shift.compliance * y

    def corrected_x(self, shift: Shift) -> np.ndarray:
        return self.x + self._correction(self.y, shift)

    def as_measured(self, run: Trace, shift: Shift) -> Trace:
        """The run as the gauge would have seen it, so that the data can stay as they are."""
        return run._replace(x=run.x - self._correction(run.y, shift))

    def turns_without(self, run: Trace) -> bool:
        """Whether the data turn back, and the run does not."""
        return self._has_loops and not np.ptp(_senses(run.x))

    def is_within(self, run: Trace) -> np.ndarray:
        """For each of all its points, also those that it has left out."""
        way = self.way(run)
        margin = 1e-3 * np.ptp(way)
        return (self._all[0] >= way[0] - margin) & (self._all[0] <= way[-1] + margin)

    def keep_within(self, run: Trace) -> None:
        self.s, self.x, self.y = self._all[:, self.is_within(run)]

    def way(self, run: Trace) -> np.ndarray:
        """Where a run snaps back and the data do not, it drops."""
        return np.maximum.accumulate(_unfolded(run.x) if self._has_loops else self._sense * run.x)

    def sample(self, run: Trace | None) -> np.ndarray | None:
        """A run's y at the data's points. One that failed will do if it had passed them."""
        if run is None:
            return None
        way = self.way(run)
        is_short = not run.is_whole and way[-1] < self.s[-1] - 0.02 * np.ptp(self.s)
        return None if is_short else np.interp(self.s, way, run.y)

    @property
    def widths(self) -> np.ndarray:
        return np.gradient(self.s) + 1e-9 * np.ptp(self.s)

    @property
    def noise(self) -> float:
        """From the second differences, by their median, which passes over a drop."""
        return float(np.median(abs(np.diff(self.y, 2))) / 0.6745 / np.sqrt(6))

    def area_gaps(self, found: np.ndarray) -> np.ndarray:
        """Those of the areas under the two curves up to each point, relative to their mean."""
        widths, weights = self.widths, self.widths * (abs(self.y) + 0.3 * abs(self.y).mean())
        areas = np.cumsum(widths * (abs(found) + abs(self.y))) / 2 + 0.03 * widths @ abs(self.y)
        return np.cumsum(widths * (found - self.y)) / areas * np.sqrt(weights / weights.sum())


@dataclass(frozen=True)
class PointGaps:
    """The differences at the points, over their scatter. Those around a jump count as one.

    `zones` numbers the jumps from 1. `spread` is a relative change that moves them by a step.
    """

    data: Data
    zones: np.ndarray
    scatter: np.ndarray
    area_errors: np.ndarray
    """The uncertainty of the area in each zone, since a jump is known only to a step."""
    spread: float

    @classmethod
    def around(cls, data: Data, run: Trace) -> "PointGaps":
        way, height = data.way(run), np.ptp(data.y)
        found, least = np.interp(data.s, way, run.y), max(0.1 * height, 6 * data.noise)
        jumps = np.vstack(
            [_jumps(s, y, way[0], height, least) for s, y in ((way, run.y), (data.s, data.y))]
        )
        steps, places = np.ptp(jumps, axis=1), jumps[:, 1] - way[0]
        spread = float(np.clip(1.5 * (steps / places).max(initial=0), 0.03, 0.2))
        margins = steps + (spread + 0.01) * places
        is_near = abs(data.s[:, None] - jumps.mean(axis=1)) <= margins
        zones, count = label(is_near.any(axis=1) & (is_near.any(axis=1).mean() < 0.6))

        scatter = _scatter(found - data.y, found, zones == 0) + 1e-4 * height
        area_errors = [
            0.4 * np.ptp([found[own], data.y[own]]) * steps[is_near[own].any(axis=0)].max()
            + np.linalg.norm((scatter * data.widths)[own])
            for own in (zones == zone for zone in range(1, count + 1))
        ]
        return cls(data, zones, scatter, np.array(area_errors), spread)

    def __call__(self, found: np.ndarray) -> np.ndarray:
        gaps = found - self.data.y
        areas = np.bincount(self.zones, self.data.widths * gaps)[1:]
        return np.append((gaps / self.scatter)[self.zones == 0], areas / self.area_errors)


def _scatter(gaps: np.ndarray, y: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """At each point, from the gaps that count. A part of it may grow with y."""
    terms, own = np.column_stack([np.ones_like(y), (y / (abs(y).max() or 1)) ** 2]), gaps[counts]
    mean = np.mean(own**2) or 1e-300
    variance = np.maximum(terms @ nnls(terms[counts], own**2 / mean)[0], 0.1) * mean
    # Gaps that follow each other are a fault of the model, and more of them tell no more.
    likeness = np.clip(np.mean(own[1:] * own[:-1]) / mean, 0, 1 - 2 / len(own))
    return np.sqrt(variance * (1 + likeness) / (1 - likeness))


def _jumps(s: np.ndarray, y: np.ndarray, origin: float, height: float, least: float) -> np.ndarray:
    """The two ends of each step that is far steeper than an elastic rise could be."""
    rises = abs(np.diff(y))
    is_jump = (rises > least) & (rises * (s[1:] - origin) > 4 * height * np.diff(s))
    return np.column_stack([s[:-1], s[1:]])[is_jump]
