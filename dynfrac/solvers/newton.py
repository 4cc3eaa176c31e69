"""Projected Newton iterations that keep their Jacobian for as long as it serves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from dynfrac.common.parallel import anywhere
from dynfrac.errors import NotConverged
from dynfrac.solvers.convergence import Convergence, Errors, Settings
from dynfrac.solvers.line_search import LineSearch, lower_potential
from dynfrac.solvers.linear.krylov import LinearSolver
from dynfrac.solvers.linear.reduced_jacobian import Linearised
from dynfrac.solvers.newton_iteration import Iteration, Stalled
from dynfrac.solvers.optimality import Optimality
from dynfrac.solvers.system import Point, System

_LEAST_PATIENCE = 50
"""The iterations that are allowed while a field waits, however few the settings allow after it."""
_NEAR = 0.03
"""From a smaller relative error in the norms, an iteration hardly alters their scale."""
_PATH_FORCING = 1e-4
"""For the solves of `linearised`. A smaller one saves no sweep of `concrete-beam`."""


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
        self._outdated = True
        if settings.petsc:
            # To refuse bad options at once.
            self.prepare()

    @cached_property
    def _iterate(self) -> Iteration:
        return Iteration(self.system, self._line_search, self.settings.petsc)

    @property
    def linear(self) -> LinearSolver:
        return self._iterate.linear

    def prepare(self) -> object:
        """Make the matrices and their kernels now, which the first solve would do otherwise."""
        return self._iterate

    def forget_jacobian(self) -> None:
        self._outdated = True

    def inspect(self) -> Optimality:
        """How far the fields are from a solution, once they are within their bounds."""
        self._point, self._iterations = self._start()
        self._inspected = self._measure()
        return self._inspected

    def solve(self, tolerance: float | None = None, inspected: bool = False) -> int:
        """Leave the solution in the fields and return the number of iterations, or raise.

        An outer iteration gives a `tolerance` of its own, and has the last word on convergence.
        If nothing has changed since `inspect`, then `inspected` saves one assembly.
        """
        settings, self._is_inner = self.settings, tolerance is not None
        if tolerance is not None:
            settings = replace(settings, tolerance=tolerance, shortfalls=[])
        measure = self._inspected if inspected else self.inspect()
        waits = [unknown.waits for unknown in self.system.unknowns]
        before = self._iterations
        if any(waits) and not all(waits):
            with self.system.holding(self._point.x, waits):
                budget = max(settings.max_iterations, _LEAST_PATIENCE)
                early = replace(settings, max_iterations=budget, shortfalls=[])
                self._converge(Optimality(self.system, self._point), early, exactly=True)
            measure = Optimality(self.system, self._point)
        self._converge(measure, settings, not_counted=self._iterations - before)
        self.accept()
        return self._iterations

    def _converge(
        self, measure: Optimality, settings: Settings, exactly: bool = False, not_counted: int = 0
    ) -> None:
        self._iterate.begin(exactly)
        convergence = Convergence(settings)
        while True:
            # An inner solve must only not stay idle where the outer iteration finds an error.
            is_final = not (self._is_inner and self._iterations)
            errors = Errors([measure], settings.tolerance, is_final)
            if convergence.is_met(errors, self._iterations - not_counted):
                break
            try:
                self._point = self._iterate(self._point, measure, errors, settings.tolerance)
            except Stalled:
                if convergence.settles_for(errors):
                    self.system.visit(self._point)
                    break
                raise NotConverged(
                    "the line search found no better point at the relative error "
                    f"{errors.worst:.2g}, and the tolerance is {settings.tolerance:g}"
                ) from None
            self._iterations += 1
            earlier, measure = measure, self._measure()
            if errors.of_norms < _NEAR:
                measure.change_squares = earlier.change_squares

    def linearised(self, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """After `inspect`: Newton's step with a new Jacobian, and the response to a load."""
        self.system.linearise(self._point)
        measure = Optimality(self.system, self._point)
        step = self._iterate.direction(self._point, measure, self.linear, _PATH_FORCING).step
        return step, self.linear.solve(Linearised(-load, measure.free), _PATH_FORCING).step

    def accept(self) -> None:
        """Hand the residuals at the last point to the unknowns."""
        for unknown, part in zip(self.system.unknowns, self.system.parts, strict=True):
            unknown.residual[:] = self._point.residual[part]

    def _measure(self) -> Optimality:
        self.system.visit(self._point)
        for monitor in self._monitors:
            monitor()
        return Optimality(self.system, self._point)

    def _start(self) -> tuple[Point, int]:
        system = self.system
        guess = system.begin()
        placed = system.feasible(guess)
        moved = (placed != guess).nonzero()[0]
        moved = moved[~system.is_separate[moved] | (system.lower[moved] == system.upper[moved])]
        if lifts := anywhere(system.comm, len(moved)):
            gap = np.zeros(system.size)
            gap[moved] = placed[moved] - guess[moved]
        # The line search only compares potentials, so the loads' work may count from here.
        point = Point(system, placed - gap if lifts else placed, work=0.0)
        if self._outdated:
            system.linearise(point)
            self._outdated = False
        if not lifts:
            return point, 0
        # Moving the prescribed values alone would strain one layer of cells until it breaks. So
        # the rest of their fields follows them first, while the fields that are apart wait.
        free = ~system.is_separate & (system.lower < placed) & (placed < system.upper)

        def lifted(residual: np.ndarray) -> Point:
            step = self.linear.solve(Linearised(residual, free, gap, free | (gap != 0)), 1e-4).step
            return Point(system, system.feasible(np.where(gap == 0, placed + step, placed)))

        found, plain = lifted(point.residual), Point(system, placed)
        if system.has_potential and plain.potential < found.potential:
            # No line search guards that step, and soft cells may have sent it far astray.
            found = min(lifted(np.zeros(system.size)), plain, key=lambda x: x.potential)
        return found, 1
