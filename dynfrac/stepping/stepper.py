"""One run of one scheme, a step at a time."""

import math
from collections.abc import Mapping
from typing import Any

from dynfrac.errors import InputError, NotConverged, StepFailure
from dynfrac.parallel import smallest
from dynfrac.physics.model import Model
from dynfrac.stepping.ledger import Ledger
from dynfrac.stepping.preparation import check_supports, prepare_start
from dynfrac.stepping.scheme import Scheme
from dynfrac.stepping.state import values, writable
from dynfrac.stepping.step import Step


def check_pairing(model: Model, scheme: type[Scheme]) -> None:
    if reason := scheme.refusal(model):
        raise InputError(f"the scheme '{scheme.name}' cannot run this model: {reason}.")


class Stepper:
    """After `advance`, `step.old` and `step.new` are the two ends of the step just taken.

    `advance` is `prepare`, `attempt` and `book`. A caller may attempt several steps and book one.
    """

    def __init__(
        self, model: Model, scheme: type[Scheme], options: Any, tau: float, end: float
    ) -> None:
        check_pairing(model, scheme)
        self.step = Step(model, min(tau, end))
        check_supports(self.step, end)
        prepare_start(self.step)
        self.scheme = scheme(self.step, options)
        self.ledger = Ledger(self.step, self.scheme)
        self.iterations = 0
        self._must_start = True

    def advance(self, end: float) -> None:
        """Take one step to the time `end`. If it fails, `step.new` is the last good state."""
        self.prepare()
        self.attempt(end)
        self.book()

    def prepare(self) -> None:
        """Make the last step's result the start of the next."""
        step = self.step
        earlier = step.old.time
        if step.new.time > earlier:
            step.accept()
            if step.reset_supports(earlier):
                self.ledger.book_impulse()
                self._must_start = True
        if self._must_start:
            try:
                self.scheme.start()
            except NotConverged as error:
                raise StepFailure(step.old.time, step.old.time, str(error)) from None
            step.old.assign(step.new)
            self._must_start = False

    def attempt(self, end: float) -> None:
        step = self.step
        start = step.old.time
        try:
            step.begin(end)
            self.iterations = self.scheme.advance()
        except BaseException as error:
            self.discard()
            if isinstance(error, NotConverged):
                raise StepFailure(start, end, str(error)) from None
            raise
        if not step.model.has_inertia:
            writable(step.new.v)[:] = (values(step.new.u) - values(step.old.u)) / (end - start)

    def discard(self) -> None:
        self.step.new.assign(self.step.old)
        self.step.forget_jacobians()

    def book(self) -> None:
        self.ledger.book_step()
        if not all(map(math.isfinite, self.ledger.totals.values())):
            failure = StepFailure(
                self.step.old.time, self.step.new.time, "the energy is not finite"
            )
            self.discard()
            raise failure

    def row(self) -> dict[str, float]:
        """The history's row for `step.new`."""
        step = self.step
        return {
            "time": step.new.time,
            **self.ledger.row(),
            "alpha_min": smallest(step.model.comm, values(step.new.alpha)),
            "iterations": self.iterations,
            **step.supports.reactions(step.unknowns["u"].residual),
        }

    def memory(self) -> dict[str, Any]:
        """All that is needed, with the fields of `step.new`, to go on from here."""
        return {
            "time": self.step.new.time,
            "earlier_time": self.step.old.time,
            "fields": list(self.step.new.fields),
            "must_start": self._must_start,
            "totals": self.ledger.totals,
            "initial": self.ledger.initial,
        }

    def restore(self, memory: Mapping[str, Any]) -> None:
        """Go on from a `memory`, whose fields are already in `step.new`."""
        self.step.new.time = memory["time"]
        self.step.start_from_new()
        self.step.old.time = memory["earlier_time"]
        self._must_start = memory["must_start"]
        self.ledger.totals, self.ledger.initial = dict(memory["totals"]), dict(memory["initial"])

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
            for solver in self.step.solvers
        ]
