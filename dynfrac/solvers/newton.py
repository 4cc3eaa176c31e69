"""Projected Newton iterations that keep their Jacobian for as long as it serves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dynfrac.common.parallel import anywhere, total
from dynfrac.errors import NotConverged
from dynfrac.solvers.line_search import Direction, LineSearch, full_step, lower_potential
from dynfrac.solvers.linear import LinearSolver
from dynfrac.solvers.optimality import Optimality, relative_error, stopping_error, unresolved
from dynfrac.solvers.system import Point, System

_FORCING = 0.04
"""The share of the residual that a linear solve may leave while the solution is far off."""
_POOR_CONTRACTION = 2 * _FORCING
"""An iteration that leaves more of the error than this may call for a new Jacobian."""
_LEAST_PATIENCE = 50
"""The iterations that are allowed while a field waits, however few the settings allow after it."""


class OutOfIterations(NotConverged):
    pass


@dataclass(frozen=True)
class Settings:
    tolerance: float
    max_iterations: int
    petsc: Mapping[str, Any] = field(default_factory=dict)

    def is_met(self, error: float, iterations: int) -> bool:
        """Whether a solve may stop. It raises if the solve must give up."""
        if error <= self.tolerance:
            return True
        if np.isnan(error):
            raise NotConverged("the residual is not finite")
        if iterations >= self.max_iterations:
            raise OutOfIterations(
                f"the relative error is {error:.2g} after {self.max_iterations} iterations "
                f"(max_iterations), and the tolerance is {self.tolerance:g}"
            )
        return False


class Newton:
    """Solves a system under its bounds, starting from the present values of its fields.

    `monitors` are called at every iterate, with the fields at that iterate.
    """

    def __init__(
        self,
        system: System,
        settings: Settings,
        line_search: LineSearch = lower_potential,
        monitors: Sequence[Callable[[], None]] = (),
    ) -> None:
        self.system, self.settings = system, settings
        self._line_search, self._monitors = line_search, monitors
        self._textbook = line_search is full_step
        self._definite, self._outdated = line_search is lower_potential, True
        if settings.petsc:
            # To refuse bad options at once.
            self.prepare()

    @cached_property
    def linear(self) -> LinearSolver:
        return LinearSolver(self.system, self.system.fields, self._definite, self.settings.petsc)

    @cached_property
    def _last_alone(self) -> LinearSolver | None:
        if len(self.system.groups) == 1 or self._textbook or self.settings.petsc:
            return None
        return LinearSolver(self.system, self.system.fields[-1:], self._definite, {})

    def prepare(self) -> object:
        """Make the matrices and their kernels now, which the first solve would do otherwise."""
        return self.linear, self._last_alone

    def forget_jacobian(self) -> None:
        self._outdated = True

    def inspect(self) -> Optimality:
        """How far the fields are from a solution, once they are within their bounds."""
        self._point, self._iterations = self._start()
        return self._measure()

    def solve(self, tolerance: float | None = None, inspected: bool = False) -> int:
        """Leave the solution in the fields and return the number of iterations, or raise.

        If nothing has changed since `inspect`, then `inspected` saves one assembly.
        """
        settings = replace(self.settings, tolerance=tolerance or self.settings.tolerance)
        measure = Optimality(self.system, self._point) if inspected else self.inspect()
        waits = [unknown.waits for unknown in self.system.unknowns]
        before = self._iterations
        if any(waits) and not all(waits):
            with self.system.holding(self._point.x, waits):
                budget = max(settings.max_iterations, _LEAST_PATIENCE)
                early = replace(settings, max_iterations=budget)
                self._converge(Optimality(self.system, self._point), early, least_forcing=1e-6)
            measure = Optimality(self.system, self._point)
        forcing = 1e-6 if self._textbook else _FORCING
        self._converge(measure, settings, forcing, not_counted=self._iterations - before)
        self.accept()
        return self._iterations

    def _converge(
        self, measure: Optimality, settings: Settings, least_forcing: float, not_counted: int = 0
    ) -> None:
        previous = np.inf
        while not settings.is_met(
            error := stopping_error([measure], settings.tolerance), self._iterations - not_counted
        ):
            needed = settings.tolerance / error
            # The old Jacobian stays if it contracts well, or if one more iteration will do.
            renew = self._textbook or measure.error / previous > max(_POOR_CONTRACTION, needed)
            previous = measure.error
            # There is no use in solving more exactly than the stopping test asks.
            forcing = min(max(least_forcing, 0.3 * needed), 0.1)
            # Often only the last field is left to do, as its active set has changed.
            others = np.sqrt(measure.error_squares[:-1].sum()) / measure.error
            is_last = others < min(0.7 * needed, 0.5) and error == relative_error([measure])
            linear = self._last_alone if is_last and self._last_alone else self.linear
            self._point = self._iterate(measure, linear, forcing, renew)
            self._iterations += 1
            measure = self._measure(measure if error < 0.03 else None)

    def linearised(self, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """After `inspect`: Newton's step with a new Jacobian, and the response to a load."""
        self.system.linearise(self._point)
        measure = Optimality(self.system, self._point)
        step = self._direction(measure, self.linear, 1e-6).step
        return step, self.linear.solve(measure.free, load, 1e-6).step

    def accept(self) -> None:
        """Hand the residuals at the last point to the unknowns."""
        for unknown, part in zip(self.system.unknowns, self.system.parts, strict=True):
            unknown.residual[:] = self._point.residual[part]

    def _measure(self, nearby: Optimality | None = None) -> Optimality:
        self.system.visit(self._point)
        for monitor in self._monitors:
            monitor()
        return Optimality(self.system, self._point, nearby)

    def _start(self) -> tuple[Point, int]:
        system = self.system
        guess = system.begin()
        point = Point(system, system.feasible(guess))
        gap = np.where(system.is_apart & (system.lower < system.upper), 0.0, point.x - guess)
        lifts, placed = anywhere(system.comm, gap), point.x
        if lifts:
            point = Point(system, point.x - gap)
        if self._outdated:
            system.linearise(point)
            self._outdated = False
        if not lifts:
            return point, 0
        # Moving the prescribed values alone would strain one layer of cells until it breaks. So
        # the rest of their fields follows them first, while the fields that are apart wait.
        free = ~system.is_apart & (system.lower < placed) & (placed < system.upper)
        right_side = self._less_coupling(-point.residual, gap, system.fields)
        step = self.linear.solve(free, right_side, tolerance=1e-4).step
        return Point(system, system.feasible(placed + step)), 1

    def _iterate(
        self, measure: Optimality, linear: LinearSolver, forcing: float, renew: bool
    ) -> Point:
        system, point, search = self.system, self._point, self._line_search
        if renew and linear is self._last_alone:
            system.linearise(point, linear.fields)
            measure, renew = Optimality(system, point), False
        if not renew:
            direction = self._direction(measure, linear, forcing)
            if not direction.curves_down and (
                found := search(system, point, measure, direction, 1)
            ):
                return found
        system.linearise(point)
        measure = Optimality(system, point)
        # On its tethers alone, a body takes a step that is far too long.
        tries = 50 if any(x.tethered is not None for x in system.unknowns) else 20
        found = search(
            system, point, measure, self._direction(measure, self.linear, forcing), tries
        )
        # The Jacobi sweep always leads downhill, whatever the active set and the curvature.
        found = found or search(system, point, measure, Direction(measure.move), 40)
        if found is None:
            raise NotConverged(
                "the line search found no better point at the relative error "
                f"{relative_error([measure]):.2g}, and the tolerance is {self.settings.tolerance:g}"
            )
        return found

    def _direction(self, measure: Optimality, linear: LinearSolver, forcing: float) -> Direction:
        """Held unknowns go to their bounds, and the free ones solve the linearised equations."""
        right_side = -self._point.residual
        to_bounds = measure.move * ~measure.free
        for number, remainder in enumerate(unresolved([measure])):
            # Rounding noise in one field must not drown what is left to do in another.
            if remainder == 0 or number not in linear.fields:
                part = self.system.parts[number]
                right_side[part] = to_bounds[part] = 0.0
        right_side = self._less_coupling(right_side, to_bounds, linear.fields)
        direction = linear.solve(measure.free, right_side, forcing)
        return Direction(direction.step + to_bounds, direction.curves_down)

    def _less_coupling(
        self, right_side: np.ndarray, move: np.ndarray, rows: Sequence[int]
    ) -> np.ndarray:
        """`right_side` less the Jacobian times `move`."""
        system = self.system
        moved = total(system.comm, [move[part].any() for part in system.parts])
        for column in np.flatnonzero(moved).tolist():
            for row in rows:
                right_side[system.parts[row]] -= system.multiply(row, column, move)
        return right_side
