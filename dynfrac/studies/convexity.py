"""Watching a run for signs that its steps are not convex."""

import math
from collections.abc import Iterator

import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import largest
from dynfrac.common.types import Record
from dynfrac.errors import NotConverged
from dynfrac.meshes.geometry import diameter, node_coordinates
from dynfrac.solvers.linear.lanczos import extreme_eigenvalue
from dynfrac.solvers.linear.reduced_jacobian import ReducedJacobian
from dynfrac.solvers.optimality import Optimality
from dynfrac.solvers.system import Point
from dynfrac.stepping.core.registry import find_scheme, scheme_options
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.studies.trials import RunMonitor

_MOST_STEPS_WITH_GUESSES = 100


class Curvature:
    """The Hessian of the paper's potential Π at `step.new`, whichever scheme is running."""

    def __init__(self, step: Step) -> None:
        papers = find_scheme("monolithic")
        self._system = papers(step, scheme_options(papers, {})).solver.system  # type: ignore[union-attr]
        self._state = step.new
        self._reduced = ReducedJacobian(self._system)
        self._support = self._reduced.matrix.createVecLeft()

    def smallest_eigenvalue(self, every_unknown: bool = False) -> float:
        """Scaled to a unit diagonal, on the unknowns that no bound holds. NaN if there are none.

        With `every_unknown`, only those that are prescribed are left out.
        """
        system = self._system
        point, before = Point(system, system.begin()), self._state.copy()
        system.linearise(point)
        measure = Optimality(system, point)
        # Π has local fields of its own, and those of the running scheme may differ.
        self._state.assign(before)
        if not math.isfinite(measure.error):
            return math.nan
        free = system.lower < system.upper if every_unknown else measure.free
        self._reduced.update(free)
        self._support.array[:] = free
        return extreme_eigenvalue(self._reduced.matrix.mult, self._support, largest=False)


class ConvexityMonitor(RunMonitor):
    """The Hessian at every iterate, the energy inequality, and solves from other guesses."""

    def __init__(self, stepper: Stepper, tau_star: float, steps: int) -> None:
        super().__init__(stepper)
        step = stepper.step
        self._tau_star = tau_star
        self._curvature = Curvature(step)
        # A twin does the other solves, so that they leave the run's own Jacobians alone.
        known = len(step.solvers)
        self._twin = type(stepper.scheme)(step, stepper.scheme.options)
        self._twins_solvers = step.solvers[known:]
        self._every, self._count = math.ceil(steps / _MOST_STEPS_WITH_GUESSES), 0
        self._others: list[tuple[np.ndarray, np.ndarray]] = []
        self._guessing = False
        self._row = stepper.row()
        self._eigenvalue = self._margin = self._least_loss = math.nan
        self._spread, self._failed_guesses, self._work = 0.0, 0, 0.0
        step.monitors.append(self._at_iterate)

    def _at_iterate(self) -> None:
        if not self._guessing and self.stepper.step.new.time > self.stepper.step.old.time:
            self._eigenvalue = float(
                np.fmin(self._eigenvalue, self._curvature.smallest_eigenvalue())
            )

    def _guesses(self) -> Iterator[np.ndarray]:
        """α as it was, broken everywhere, and rough. The last is the same on any ranks."""
        alpha, model = self.stepper.step.unknowns["alpha"], self.stepper.step.model
        points = node_coordinates(model.scalar_space) / diameter(model.mesh)
        rough = (1 + np.sin(points @ [1234.5, 987.6, 567.8][: model.dimension] + self._count)) / 2
        for share in (1.0, 0.0, rough):
            yield alpha.lower + share * (alpha.upper - alpha.lower)

    def before_step(self, end: float) -> None:
        step = self.stepper.step
        self._count += 1
        self._others = []
        if self._count % self._every:
            return
        self._guessing = True
        step.begin(end)
        for guess in self._guesses():
            step.begin(end)
            step.replace_guess({"alpha": guess})
            for solver in self._twins_solvers:
                solver.forget_jacobian()
            try:
                self._twin.advance()
                self._others.append((values(step.new.u).copy(), values(step.new.alpha).copy()))
            except NotConverged:
                self._failed_guesses += 1
        self._guessing = False

    def after_step(self) -> None:
        step, comm = self.stepper.step, self.stepper.step.model.comm
        u, alpha = values(step.new.u), values(step.new.alpha)
        for other_u, other_alpha in self._others:
            in_u = largest(comm, abs(other_u - u)) / (largest(comm, abs(u)) or 1.0)
            self._spread = max(self._spread, in_u, largest(comm, abs(other_alpha - alpha)))

        before, self._row = self._row, self.stepper.row()
        lost, viscous = (
            self._row[n] - before[n] for n in ("numerical_dissipation", "viscous_dissipation")
        )
        self._least_loss = float(np.fmin(self._least_loss, lost))
        if self._tau_star > 0:
            margin = lost + float(step.tau) / (2 * self._tau_star) * viscous
            self._margin = float(np.fmin(self._margin, margin))
        self._work = max(self._work, self.stepper.energy_balance.energy_scale())

    def findings(self, finished: bool) -> Record:
        scale = self._work or 1.0
        return {
            "smallest_eigenvalue": self._eigenvalue,
            "energy_margin": self._margin / scale,
            "least_numerical_dissipation": self._least_loss / scale,
            "spread": self._spread,
            "failed_guesses": self._failed_guesses,
        }
