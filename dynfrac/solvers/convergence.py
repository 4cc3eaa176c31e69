"""The convergence criterion of every solver: one for the system as a whole, and one for each field.

The first is relative to the change of the whole body, in which a small crack is lost. So each field
must also converge on its own scale, and at each node on that of the damage there.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from dynfrac.common.types import Json
from dynfrac.errors import NotConverged
from dynfrac.solvers.optimality import ROUNDING, Optimality

_LEAST_CHANGE = 1e-6
"""Of α. At the default tolerance, a million steps that change it less leave an error of 3e-4."""

_LARGEST_ROUNDING = 1e-5
"""The largest error at a node that may count as rounding: a thirtieth of the default tolerance.

Without this limit, the bound on the rounding of a vast body would excuse a whole crack tip.
"""

_ENERGY_ALLOWANCE = 5
"""On the tolerance, for the solid's error in its energy. The built-in cases leave up to 3.5."""

_PATIENCE = 30
"""Iterations without progress. A few are usual while the active set changes."""


class OutOfIterations(NotConverged):
    pass


@dataclass(frozen=True)
class Settings:
    tolerance: float
    max_iterations: int
    petsc: Mapping[str, Json] = field(default_factory=dict)
    shortfalls: list[float] = field(default_factory=list)
    """It collects the error of each solve that met the tolerance only for the system as a whole."""


class Errors:
    """The relative errors at an iterate of one system, or of several that are solved in turn."""

    def __init__(
        self, measures: Sequence[Optimality], tolerance: float, is_final: bool = True
    ) -> None:
        """Unless the verdict `is_final`, the costly test of the solid's energy is left out."""
        self.travel = sum(measure.travel for measure in measures)
        """It grows for as long as a crack does."""
        self.of_norms = 0.0
        """The largest error of a field over its own change."""
        self.is_residual = True
        """Whether the `worst` is a norm of the residual, and no balance of forces."""
        squares = unresolved(measures)
        self.fields = [0.0] * len(squares)
        if not all(math.isfinite(measure.error) for measure in measures):
            self.overall = self.worst = math.nan
            return
        if not any(squares):
            self.overall = self.worst = 0.0
            return

        change = sum(sum(measure.change_squares) for measure in measures)
        # In the system as a whole, a field inherits the rounding of all fields before it.
        values = accumulate(square for measure in measures for square in measure.value_squares)
        shares = [
            _root_of_ratio(square, change) if square > ROUNDING**2 * value else 0.0
            for square, value in zip(squares, values, strict=True)
        ]
        changes = [square for measure in measures for square in measure.change_squares]
        self.of_norms = max(map(_root_of_ratio, squares, changes))
        own = [x for measure in measures for x in _own_errors(measure)]
        self.fields = [
            max(a, b) if square else 0.0 for a, b, square in zip(shares, own, squares, strict=True)
        ]
        self.overall = math.hypot(*shares)
        self.worst = max(self.overall, *self.fields)
        if 0 < self.overall <= tolerance:
            # A huge change would excuse any residual, so the forces must balance too.
            gain = sum(measure.gain for measure in measures) / change
            self.overall = max(self.overall, gain, *(measure.imbalance for measure in measures))
            self.is_residual = self.overall <= self.worst
            self.worst = max(self.worst, self.overall)
        if is_final and squares[0] and self.worst <= tolerance:
            # The diagonal hides soft motions, as the shear of a nearly incompressible solid.
            energy = sum(measure.error_in_energy() for measure in measures)
            if (hidden := _root_of_ratio(energy, change) / _ENERGY_ALLOWANCE) > tolerance:
                self.worst, self.fields[0], self.is_residual = hidden, hidden, False


def unresolved(measures: Sequence[Optimality]) -> list[float]:
    """Each field's squared error, or 0 where rounding explains it.

    α inherits the rounding of the first field, since it is driven by the strain.
    """
    source = None if measures[0].system.unknowns[0].is_separate else measures[0]
    squares = []
    for measure in measures:
        for k, unknown in enumerate(measure.system.unknowns):
            is_rounding = measure.is_rounding(k, source if unknown.is_separate else None)
            # The rounding of a strong flow's flux may be far larger, and breaks nothing.
            if is_rounding and (unknown.is_separate or unknown.inertia is not None):
                is_rounding = _nodal_error(measure, k) <= _LARGEST_ROUNDING
            squares.append(0.0 if is_rounding else measure.error_squares[k])
    return squares


def _own_errors(measure: Optimality) -> list[float]:
    """α's nodal error over its largest change. For another field, the larger of its nodal error
    and its whole error over its change.
    """
    errors = []
    for k, unknown in enumerate(measure.system.unknowns):
        nodal, square = _nodal_error(measure, k), measure.error_squares[k]
        if unknown.is_separate:
            errors.append(nodal / max(measure.largest_change, _LEAST_CHANGE))
        else:
            relative = _root_of_ratio(square, max(measure.change_squares[k], square))
            errors.append(max(relative, nodal))
    return errors


def _nodal_error(measure: Optimality, field: int) -> float:
    """The root of the energy of a field's largest error, over that which breaks a node."""
    unknown, peak = measure.system.unknowns[field], measure.peak_squares[field]
    return math.sqrt(peak) if unknown.is_separate else _root_of_ratio(peak, unknown.nodal_energy)


def _root_of_ratio(part: float, whole: float) -> float:
    if part == 0:
        return 0.0
    return math.sqrt(part / whole) if whole else math.inf


class Convergence:
    """Follows one solve, and says when it may stop.

    `max_iterations` counts from the last iterate at which the system as a whole met the tolerance.
    If the fields then make no more progress, the solve ends with a shortfall, which a run warns of.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._limit = settings, settings.max_iterations
        self._least_error, self._most_travel, self._idle = math.inf, 0.0, 0

    def is_met(self, errors: Errors, iterations: int) -> bool:
        """It raises `NotConverged` if the solve must give up."""
        tolerance, most = self._settings.tolerance, self._settings.max_iterations
        if errors.worst <= tolerance:
            return True
        if math.isnan(errors.worst):
            raise NotConverged("the residual is not finite")

        if errors.worst < 0.99 * self._least_error:
            self._least_error, self._idle = errors.worst, 0
        if errors.travel > (1 + tolerance) * self._most_travel:
            self._most_travel, self._idle = errors.travel, 0

        # Other iterations are not idle: they may be leaving a saddle, where the error was small.
        if errors.overall <= tolerance:
            self._idle += 1
            if self._idle > _PATIENCE:
                return self.settles_for(errors)
            self._limit = iterations + max(most, _PATIENCE)
        if iterations >= self._limit:
            raise OutOfIterations(
                f"the relative error is {errors.worst:.2g} after {most} iterations "
                f"(max_iterations), and the tolerance is {tolerance:g}"
            )
        return False

    def settles_for(self, errors: Errors) -> bool:
        """Whether a solve that gets no further may end here. If so, it notes the shortfall."""
        if errors.overall > self._settings.tolerance:
            return False
        self._settings.shortfalls.append(errors.worst)
        return True
