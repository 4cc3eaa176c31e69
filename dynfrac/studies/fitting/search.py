"""Least squares where each value costs a run, may fail, and is smooth only in the large."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.optimize import least_squares

from dynfrac.studies.fitting.specimens import JointGaps, Samples, Specimens, Traces

Runs: TypeAlias = Callable[[Sequence[np.ndarray]], list[Traces | None]]
Gaps: TypeAlias = Callable[[Samples], np.ndarray]
Slopes: TypeAlias = Callable[[np.ndarray], np.ndarray]
WIDE = 0.15
"""The step of the first slopes. It moves a crack by several steps of a run."""
_CLOSE = 0.02
"""Areas that differ by more may belong to a false minimum."""


class OutOfRuns(Exception):
    pass


class _Settled(Exception):
    pass


class Search:
    """`z` is the best point so far. `reach` has a row with the two bounds of each coordinate."""

    def __init__(self, runs: Runs, data: Specimens, start: np.ndarray, reach: np.ndarray) -> None:
        self._runs, self._data, self.z, self._reach = runs, data, start, reach
        self._tried: list[np.ndarray] = []

    def run(self) -> None:
        """By the areas under the curves, which lead there from afar, and then by the points."""
        areas = self._data.area_gaps
        while True:
            self._descend(areas, lambda z: self.slopes(areas, z, [WIDE]), 0.01, 0.05, 0.005)
            if self._size(areas, [self.z])[0] < _CLOSE or not self._leap(areas):
                break
        for _ in range(2):
            points = self.point_gaps()
            slopes = partial(self.slopes, points, steps=[points.spread, -points.spread])
            self._descend(points, slopes, 0.002, 0.5 / len(points.scatter), 1.0)
            while self._go_to_best(points, 1 / len(points.scatter)):
                self._descend(points, slopes, 0.002, 0.5 / len(points.scatter), 1.0)
            if self.point_gaps().scatter.mean() > points.scatter.mean() / 3:
                break
        if points.has_jumps:
            with suppress(OutOfRuns):
                self._centre(self.point_gaps())

    def _go_to_best(self, gaps: Gaps, gain: float) -> bool:
        """Across a kink the slopes mislead, and a point that they were taken from may be better."""
        points = [self.z, *self._tried]
        squares = np.square(self._size(gaps, points))
        if is_better := bool(squares.min() < (1 - gain) * squares[0]):
            self.z = points[squares.argmin()]
        return is_better

    def _centre(self, gaps: JointGaps) -> None:
        """A jump stays in one step over a range of values. Take its middle, by the likelihood."""
        slopes = self.slopes(gaps, self.z, [gaps.spread, -gaps.spread])
        weights, directions = np.linalg.eigh(slopes.T @ slopes)
        if weights[0] * gaps.spread**2 < 1:
            return
        moves = np.linspace(-3, 3, 11)[:, None] * directions[:, 0] / np.sqrt(weights[0])
        points = list(np.clip(self.z + moves, *self._reach.T))
        squares = np.square(self._size(gaps, points))
        middle = np.average(points, axis=0, weights=np.exp((squares.min() - squares) / 2))
        if self._size(gaps, [middle])[0] ** 2 < squares.min() + 4:
            self.z = middle

    def point_gaps(self) -> JointGaps:
        (best,) = self._runs([self.z])
        assert best is not None
        return JointGaps(self._data, best)

    def _gaps(self, gaps: Gaps, points: Sequence[np.ndarray]) -> list[np.ndarray | None]:
        return [x if x is None else gaps(x) for x in map(self._data.sample, self._runs(points))]

    def _size(self, gaps: Gaps, points: Sequence[np.ndarray]) -> list[float]:
        return [np.inf if x is None else float(np.linalg.norm(x)) for x in self._gaps(gaps, points)]

    def _leap(self, gaps: Gaps) -> bool:
        """A number has no slope while the crack that it governs lies beyond the data."""
        (here,) = self._size(gaps, [self.z])
        for factor in (2, 4):
            points = neighbours(self.z, self._reach, [np.log(factor), -np.log(factor)])
            if min(sizes := self._size(gaps, points)) < 0.8 * here:
                self.z = points[int(np.argmin(sizes))]
                return True
        return False

    def slopes(self, gaps: Gaps, z: np.ndarray, steps: Sequence[float]) -> np.ndarray:
        """Differences over these steps. Where one cannot be taken, the opposite one is."""
        points = [z, *neighbours(z, self._reach, steps)]
        found, columns = self._gaps(gaps, points), []
        self._tried += points
        for axis in range(len(z)):
            own = [0, *range(1 + axis, len(points), len(z))]
            known = {points[k][axis]: x for k in own if (x := found[k]) is not None}
            if len(known) == 1:
                other = neighbours(z, self._reach, [-steps[0] / len(steps) ** 2])[axis]
                if (x := self._gaps(gaps, [other])[0]) is not None:
                    known[other[axis]] = x
            low, high = min(known), max(known)
            columns.append((known[high] - known[low]) / (high - low or 1.0))
        return np.transpose(columns)

    def _descend(
        self, gaps: Gaps, slopes: Slopes, least: float, gain: float, tether: float
    ) -> None:
        """Until a step is below `least`, or lowers the squares by less than the share `gain`.

        The `tether` keeps it from drifting along a valley.
        """
        origin, (first,) = self.z, self._gaps(gaps, [self.z])
        assert first is not None
        lowest = first @ first

        def residuals(move: np.ndarray) -> np.ndarray:
            nonlocal lowest
            z = _point(move)
            if z is not origin and abs(z - self.z).max() < least:
                raise _Settled
            (found,) = self._gaps(gaps, [z])
            found = np.append(
                np.full_like(first, np.nan) if found is None else found, tether * move
            )
            # At the origin the sum can round lower, which would pass for a step that gains nothing.
            if z is not origin and (squares := found @ found) < lowest:
                is_last = squares > (1 - gain) * lowest
                self.z, lowest = z, squares
                if is_last:
                    raise _Settled
            return found

        def _point(move: np.ndarray) -> np.ndarray:
            # SciPy moves a start that lies on a bound a little inside.
            return origin if abs(move).max() < 1e-8 else origin + move

        def jacobian(move: np.ndarray) -> np.ndarray:
            return np.vstack([slopes(_point(move)), tether * np.eye(len(origin))])

        bounds = (self._reach - origin[:, None]).T
        with suppress(_Settled):
            least_squares(residuals, 0 * origin, jacobian, bounds, "dogbox", x_scale=1.0)


def neighbours(z: np.ndarray, reach: np.ndarray, steps: Iterable[float]) -> list[np.ndarray]:
    """For each step, a point along each coordinate, within the bounds."""
    return [np.clip(z + step * unit, *reach.T) for step in steps for unit in np.eye(len(z))]
