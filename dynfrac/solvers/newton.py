"""Projected Newton iterations that keep their Jacobian for as long as it serves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dynfrac.errors import NotConverged
from dynfrac.parallel import anywhere, total
from dynfrac.solvers.line_search import Direction, LineSearch, full_step, lower_potential
from dynfrac.solvers.linear import LinearSolver
from dynfrac.solvers.optimality import Optimality, relative_error, unresolved
from dynfrac.solvers.system import Point, System

POOR_CONTRACTION = 0.2
"""An iteration that leaves more of the error than this calls for a new Jacobian."""
FORCING = 0.01
"""The share of the residual that a linear solve may leave while the solution is far off."""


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
            raise NotConverged(
                f"the relative error is {error:.2g} after {iterations} iterations "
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
        self.linear = LinearSolver(system, line_search is lower_potential, settings.petsc)
        self._outdated = True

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
        settings = (
            self.settings if tolerance is None else replace(self.settings, tolerance=tolerance)
        )
        measure = Optimality(self.system, self._point) if inspected else self.inspect()
        previous = np.inf
        while not settings.is_met(error := relative_error([measure]), self._iterations):
            renew = self._textbook or measure.error > POOR_CONTRACTION * previous
            previous = measure.error
            # There is no use in solving more exactly than the stopping test asks.
            forcing = max(1e-6 if self._textbook else FORCING, 0.3 * settings.tolerance / error)
            self._point = self._iterate(self._point, measure, min(forcing, 0.1), renew)
            self._iterations += 1
            measure = self._measure()
        return self._iterations

    def _measure(self) -> Optimality:
        system, point = self.system, self._point
        system.visit(point)
        for monitor in self._monitors:
            monitor()
        for unknown, part in zip(system.unknowns, system.parts, strict=True):
            unknown.residual[:] = point.residual[part]
        return Optimality(system, point)

    def _start(self) -> tuple[Point, int]:
        system = self.system
        guess = system.begin()
        prescribed = system.lower == system.upper
        point = Point(system, np.where(prescribed, guess, system.feasible(guess)))
        if self._outdated:
            system.linearise(point)
            self._outdated = False
        gap = np.where(prescribed, system.lower - point.x, 0.0)
        if not anywhere(system.comm, gap):
            return point, 0
        # Moving the prescribed values alone would strain one layer of cells until it breaks. So
        # the fields without bounds follow them first, while the others wait.
        free = np.isinf(system.lower) & np.isinf(system.upper)
        right_side = self._less_coupling(-point.residual, gap)
        step = self.linear.solve(free, right_side, tolerance=1e-4).step
        return Point(system, system.feasible(point.x + gap + step)), 1

    def _iterate(self, point: Point, measure: Optimality, forcing: float, renew: bool) -> Point:
        system, search = self.system, self._line_search
        if not renew:
            direction = self._direction(point, measure, forcing)
            if not direction.curves_down and (
                found := search(system, point, measure, direction, 1)
            ):
                return found
        system.linearise(point)
        measure = Optimality(system, point)
        found = search(system, point, measure, self._direction(point, measure, forcing), 20)
        # The Jacobi sweep always leads downhill, whatever the active set and the curvature.
        found = found or search(system, point, measure, Direction(measure.move), 40)
        if found is None:
            error = relative_error([measure])
            raise NotConverged(
                f"the line search found no better point at the relative error {error:.2g}, "
                f"and the tolerance is {self.settings.tolerance:g}"
            )
        return found

    def _direction(self, point: Point, measure: Optimality, forcing: float) -> Direction:
        """Held unknowns go to their bounds, and the free ones solve the linearised equations."""
        right_side = -point.residual
        to_bounds = np.where(measure.free, 0.0, measure.move)
        for part, remainder in zip(self.system.parts, unresolved([measure]), strict=True):
            if remainder == 0:
                # Rounding noise in one field must not drown what is left to do in another.
                right_side[part] = to_bounds[part] = 0.0
        right_side = self._less_coupling(right_side, to_bounds)
        direction = self.linear.solve(measure.free, right_side, forcing)
        return Direction(direction.step + to_bounds, direction.curves_down)

    def _less_coupling(self, right_side: np.ndarray, move: np.ndarray) -> np.ndarray:
        """`right_side` less the Jacobian times `move`."""
        system = self.system
        moved = total(system.comm, [move[part].any() for part in system.parts])
        for column in np.flatnonzero(moved).tolist():
            for row, part in enumerate(system.parts):
                right_side[part] -= system.multiply(row, column, move)
        return right_side
