"""The summary of a run, and the warnings that arise during it."""

import math
import warnings
from typing import Protocol

from dynfrac.backend.compiler import run_time
from dynfrac.common.coefficients import is_zero
from dynfrac.common.types import Record
from dynfrac.errors import RunWarning, StepFailure
from dynfrac.results.measures.crack_scales import crack_scales
from dynfrac.results.measures.crack_warnings import (
    CANNOT_SLIDE,
    ClosedCracks,
    along_grips,
    on_one_way_diagonals,
)
from dynfrac.results.measures.damage_warnings import (
    COARSE,
    UNIFORM,
    CoarseCells,
    DamageAtSupports,
    UniformDamage,
)
from dynfrac.results.measures.fragments import Fragments
from dynfrac.results.measures.pressure_warnings import (
    NEARS_THE_STRENGTH,
    CrushingPressure,
    pressure_in_cracks,
)
from dynfrac.results.measures.small_strains import OUT_OF_RANGE, SmallStrains
from dynfrac.run.plan import Plan
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.coupled_fields.own_steps import OVERSHOOTS

DURING_THE_RUN = "at t = "
"""How the warnings begin that a resumed run keeps."""

_MOST_TRANSFER = 0.03
_TRANSFER = "the field transfer of mesh refinement"
_SHORTFALL = "the solver fell short of scheme.tolerance"


class _Watch(Protocol):
    def warning(self) -> str | None: ...


class Summary:
    """`entries` are those of summary.json."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.entries = plan, plan.summary()
        self._began, self._tau = run_time(), math.inf

    def start(self) -> None:
        """A resumed run counts on from its earlier seconds, and watches for new damage."""
        self._attach_to(self._plan.stepper.step, None)
        self._began = run_time() - self.entries["seconds"]

    def _attach_to(self, step: Step, coarser: DamageAtSupports | None) -> None:
        self._step, self._at_supports = step, DamageAtSupports(step, coarser)
        self._once: dict[str, _Watch] = {
            OUT_OF_RANGE: SmallStrains(step.model, step.new),
            COARSE: CoarseCells(step),
            UNIFORM: UniformDamage(self._plan.stepper),
        }
        if not self._has_said(CANNOT_SLIDE):
            self._once[CANNOT_SLIDE] = ClosedCracks(step, self._plan.step_control.end)
        if step.model.solid.couplings and not is_zero(pressure_in_cracks(step)):
            self._once[NEARS_THE_STRENGTH] = CrushingPressure(step)

    def check_step(self) -> None:
        if self._plan.stepper.step is not self._step:
            self._attach_to(self._plan.stepper.step, self._at_supports)
            for message in (x for x in self._plan.stepper.warnings if not self._has_said(x)):
                self._warn(f"at t = {self._step.old.time:.6g} {message}")
        self._note_shorter_step()
        self._note_shortfall()
        self._note_transfer()
        for words, check in self._once.items():
            if not self._has_said(words):
                self._warn(check.warning())
        for own in self._step.given_fields.own_steps:
            if own.overshoot and not self._has_said(OVERSHOOTS):
                self._warn(f"at t = {self._step.new.time:.6g} {own.overshoot}")
        for message in (x for x in self._plan.stage.measures.warnings if not self._has_said(x)):
            self._warn(f"at t = {self._step.new.time:.6g} {message}")
        for message in self._at_supports.warnings():
            self._warn(message)

    def _note_shorter_step(self) -> None:
        settings, tau = self._plan.settings, self._plan.step_control.tau
        if settings.tau == "auto" or settings.adaptive:
            return
        if tau < min(settings.tau, self._tau):
            self._tau = tau
            self._warn(
                f"at t = {self._step.new.time:.6g} the mesh is too fine for time.step = "
                f"{settings.tau:g}, and the run continues with τ = {tau:.4g}"
            )

    def _note_shortfall(self) -> None:
        # The initial state is sought to a tighter tolerance than the scheme's.
        error = max(self._step.shortfalls, default=0.0)
        if error > self._plan.settings.options.tolerance and not self._has_said(_SHORTFALL):
            self._warn(
                f"at t = {self._step.new.time:.6g} {_SHORTFALL}: the body as a whole has "
                f"converged, and one field stays at the relative error {error:.2g}. Later "
                "steps may do the same. If that error matters, shorten the step"
            )

    def _note_transfer(self) -> None:
        stepper = self._plan.stepper
        gain, supplied = stepper.energy_balance.transferred(), stepper.guard.supplied
        if abs(gain) > _MOST_TRANSFER * supplied > 0 and not self._has_said(_TRANSFER):
            self._warn(
                f"at t = {self._step.new.time:.6g} {_TRANSFER} has changed the stored energy by "
                f"{gain / supplied:+.0%} of the work and the initial energy. Start from a finer "
                "mesh, and compare"
            )

    def _has_said(self, words: str) -> bool:
        return any(words in warning for warning in self.entries["warnings"])

    def _warn(self, message: str | None) -> None:
        if message is not None:
            self.entries["warnings"].append(message)
            if self._plan.model.comm.rank == 0:
                warnings.warn(message, RunWarning, stacklevel=2)

    def so_far(self) -> Record:
        plan = self._plan
        return self.entries | {
            "steps": len(plan.history) - 1,
            "seconds": run_time() - self._began,
            "solvers": plan.stepper.statistics(),
            "pace": plan.step_control.restart_data(),
            "crack_origin": plan.stage.measures.tip.restart_data(),
            **plan.of_the_mesh(),
        }

    def conclude(self, status: str, failure: StepFailure | None) -> None:
        self.entries["status"] = status
        if failure is not None:
            self.entries["failure"] = {"time": failure.time, "reason": failure.reason}
        elif overshoot := self._plan.stepper.guard.warning:
            self._warn(f"{overshoot}. Shorten the step")
        step, is_new = self._plan.stepper.step, self._plan.stage.measures.tip.has_broken()
        for message in (*along_grips(step, is_new), *on_one_way_diagonals(step, is_new)):
            self._warn(message)
        self.entries = self.so_far()
        if "scales" in self.entries:
            self.entries["scales"] |= crack_scales(step.model, is_new)
        self.fragments = Fragments(step.model, step.new)
        self.entries["fragments"] = self.fragments.count
