"""One run of one scheme, a step at a time."""

import math
from typing import Any

from dynfrac.errors import InputError, NotConverged, StepFailure
from dynfrac.parallel import smallest
from dynfrac.physics.model import Model
from dynfrac.stepping.ledger import Ledger
from dynfrac.stepping.pace import FixedPace
from dynfrac.stepping.scheme import Scheme
from dynfrac.stepping.state import values, writable
from dynfrac.stepping.step import Step


class Stepper:
    """After `advance`, `step.old` and `step.new` are the two ends of the step just taken."""

    def __init__(self, model: Model, scheme: type[Scheme], options: Any, pace: FixedPace) -> None:
        if reason := scheme.refusal(model):
            raise InputError(f"the scheme '{scheme.name}' cannot run this model: {reason}.")
        self.step = Step(model, min(pace.tau, pace.end))
        self.step.supports.check(values(self.step.old.u), pace.end)
        self.scheme = scheme(self.step, options)
        self._ledger = Ledger(self.scheme)
        self._iterations = 0

    def advance(self, end: float) -> None:
        """Take one step to the time `end`. If it fails, `step.new` is the last good state."""
        step = self.step
        earlier, start = step.old.time, step.new.time
        if start > earlier:
            step.accept()
            if step.reset_supports(earlier, end - start):
                self._ledger.book_impulse()
        if not math.isclose(end - start, float(step.tau), rel_tol=0.05):
            for solver in self.scheme.solvers:
                solver.forget_jacobian()
        step.begin(end)
        try:
            self._iterations = self.scheme.advance()
            if not step.model.has_inertia:
                writable(step.new.v)[:] = (values(step.new.u) - values(step.old.u)) / (end - start)
            self._ledger.book_step()
            if not all(map(math.isfinite, self._ledger.totals.values())):
                raise NotConverged("the energy is not finite")
        except BaseException as error:
            step.new.assign(step.old)
            if isinstance(error, NotConverged):
                raise StepFailure(start, end, str(error)) from None
            raise

    def row(self) -> dict[str, float]:
        """The history's row for `step.new`."""
        step = self.step
        return {
            "time": step.new.time,
            **self._ledger.row(),
            "alpha_min": smallest(step.model.comm, values(step.new.alpha)),
            "iterations": self._iterations,
            **step.supports.reactions(step.unknowns["u"].residual),
        }

    def statistics(self) -> list[dict[str, Any]]:
        """What each of the scheme's solvers used, and how often."""
        return [
            {
                "fields": [unknown.function.name() for unknown in solver.system.unknowns],
                "linear_method": solver.linear.method,
                "petsc": solver.linear.options,
                "residuals": solver.system.residual_count,
                "jacobians": solver.system.jacobian_count,
                "linear_iterations": solver.linear.iterations,
            }
            for solver in self.scheme.solvers
        ]
