"""Ways to choose how far to go along a direction. The path bends at the bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.common.parallel import dot, total
from dynfrac.solvers.optimality import ROUNDING, Optimality
from dynfrac.solvers.system import Outside, Point, System

_SUFFICIENT = 1e-4

_advance = ArrayLoop("advance")


@dataclass(frozen=True)
class Direction:
    step: np.ndarray
    curves_down: bool = False
    """The linear solve met negative curvature, so the step's length means little."""
    outside: Outside | None = None
    """If the step keeps to some cells."""


LineSearch: TypeAlias = Callable[[System, Point, Optimality, Direction, int], Point | None]
"""Gives the next point, or None if it finds none within the given number of tries."""


def _along(system: System, point: Point, direction: Direction, length: float) -> Point:
    x, sums = np.empty(system.size), np.array([length, 0.0])
    given = point.x, direction.step, system.lower, system.upper, point.residual, system.force
    _advance(system.size, *given, x, sums)
    slope, work = sums.tolist()
    return Point(system, x, point.work + work, slope, direction.outside)


def full_step(
    system: System, point: Point, measure: Optimality, direction: Direction, tries: int
) -> Point:
    return _along(system, point, direction, 1.0)


def lower_error(
    system: System, point: Point, measure: Optimality, direction: Direction, tries: int
) -> Point | None:
    """Backtrack until the error falls, for equations that have no potential."""
    full = _along(system, point, direction, 1.0)
    for halvings in range(min(tries, 5)):
        trial = _along(system, point, direction, 0.5**halvings) if halvings else full
        if Optimality(system, trial).error < measure.error:
            return trial
    # A change of the active set may raise the error on the way to a solution.
    return full if tries > 1 else None


def lower_potential(
    system: System, point: Point, measure: Optimality, direction: Direction, tries: int
) -> Point | None:
    """Backtrack until the potential falls enough (Armijo). Go on along negative curvature."""
    noise = ROUNDING * sum(measure.value_squares)
    for halvings in range(tries):
        trial = _along(system, point, direction, 0.5**halvings)
        if _falls(system, point, trial, noise):
            break
    else:
        return None
    if direction.curves_down and halvings == 0:
        for doublings in range(1, 20):
            farther = _along(system, point, direction, 2.0**doublings)
            if not farther.potential < trial.potential - noise:
                break
            trial = farther
    return trial


def _falls(system: System, point: Point, trial: Point, noise: float) -> bool:
    slope = float(total(system.comm, trial.slope))
    if not slope < 0:
        return False
    if -slope > noise:
        before = point.potential
        change = trial.potential - before
        if not max(abs(change), -slope) < 100 * ROUNDING * abs(before):
            return change <= _SUFFICIENT * slope
    # So small a fall is lost in the rounding of two values, but the slopes still show it.
    change = (slope + dot(system.comm, trial.residual, trial.x - point.x)) / 2
    return change <= _SUFFICIENT * slope
