"""The part of a run that belongs to one mesh: its stepper, time-step control and measures."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import firedrake as fd
import numpy as np

from dynfrac.common.types import Mesh
from dynfrac.errors import InputError
from dynfrac.physics.model.data_transfer import DataTransfer
from dynfrac.physics.model.model import Model
from dynfrac.run.history import Measures
from dynfrac.run.settings import Settings
from dynfrac.stepping.control.adaptive_steps import AdaptiveSteps
from dynfrac.stepping.control.critical_steps import Limits
from dynfrac.stepping.control.cycle_jumps import CycleJumps, check_jumps, jump_share, period_of
from dynfrac.stepping.control.fixed_steps import FixedSteps, automatic_step
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.stepping.loading.initial_state import checked_step
from dynfrac.stepping.refinement.initial_mesh import refine_initial_mesh
from dynfrac.stepping.refinement.marking import Marking, NeedsRefinement
from dynfrac.stepping.refinement.state_transfer import transfer_state

StepControl: TypeAlias = FixedSteps | AdaptiveSteps | CycleJumps
_CALM = 0.75
"""Of the stable step. Nearer to it a split feeds the shortest waves, which fine cells trap."""


class ModelOnMesh:
    """The `given` model as a `model` on a refinement of its mesh, or on that mesh itself."""

    def __init__(self, given: Model, mesh: Mesh) -> None:
        self.given, self.transfer = given, DataTransfer(mesh, is_finer=True)
        self.model = given if mesh is given.mesh else self.transfer.model(given)


class Stage:
    """The solvers and measures for one mesh. Unless it `is_start`, its state is yet to be set."""

    def __init__(self, problem: ModelOnMesh, settings: Settings, is_start: bool) -> None:
        self._problem, self._settings, self.model = problem, settings, problem.model
        # Bad input is refused before the critical time step, which compiles a kernel.
        end = settings.end
        step = checked_step(self.model, end)
        if share := jump_share(step):
            check_jumps(step)

        self.limits = Limits(self.model)
        stable = settings.scheme.stable_step(self.limits)
        safe = stable if settings.refinement is None else _CALM * stable
        tau = self._first_step(stable, safe)
        self.stepper = Stepper(step, settings.scheme, settings.options, tau, end, is_start)
        if settings.tau == "auto" and (period := period_of(step)):
            # In fours, so that the peaks of a sine or a triangle are met.
            tau = period / (4 * max(math.ceil(period / tau / 4), 2))
        self.step_control: StepControl
        if settings.adaptive is None:
            self.step_control = FixedSteps(tau, end)
        else:
            self.step_control = AdaptiveSteps(self.stepper, settings.adaptive, tau, end, safe)
        if share:
            self.step_control = CycleJumps(
                self.step_control, step, share, settings.refinement is not None
            )
        self.measures = Measures(self.stepper, settings)
        if settings.refinement is not None:
            self._marking = Marking(step, settings.refinement)
            self.stepper.energy_balance.add_transfer_energy()
            self.stepper.veto = lambda: (
                NeedsRefinement() if self._marking.needs_refinement() else None
            )

    @classmethod
    def at_start(cls, given: Model, settings: Settings) -> "Stage":
        """With refinement, on a mesh that resolves the initial data and the initial stress."""
        problem, refinement = ModelOnMesh(given, given.mesh), settings.refinement
        while refinement and (
            refined := refine_initial_mesh(problem.model, refinement, settings.end)
        ):
            problem = ModelOnMesh(given, refined.mesh)
        stage = cls(problem, settings, is_start=True)
        while refinement and stage._marking.needs_refinement():
            stage = cls(
                ModelOnMesh(given, stage._marking.finer_mesh().mesh), settings, is_start=True
            )
        return stage

    def _first_step(self, stable: float, safe: float) -> float:
        settings, tau = self._settings, self._settings.tau
        if tau == "auto":
            return automatic_step(self.limits, settings.end, safe)
        if tau <= stable or settings.adaptive is not None:
            return tau
        if settings.refinement is not None:
            return tau / math.ceil(tau / safe)
        raise InputError(
            f"time.step = {tau:g} is above {stable:.4g}, up to which '{settings.scheme.name}' is "
            'stable here. Set it to "auto", or pass --tau auto.'
        )

    def fields(self) -> dict[str, fd.Function]:
        """The fields that a checkpoint must hold."""
        return self.stepper.step.new.fields | self.step_control.fields | self.measures.tip.fields

    def take_step(self, interval: float | None) -> bool:
        """Say whether it was taken. If not, it needs a `finer` stage."""
        self._problem.transfer.follow_data()
        try:
            self.step_control.take_step(self.stepper, interval)
        except NeedsRefinement:
            return False
        return True

    def finer(self, history: Mapping[str, np.ndarray]) -> "Stage":
        refined = self._marking.finer_mesh()
        problem = ModelOnMesh(self._problem.given, refined.mesh)
        later = Stage(problem, self._settings, is_start=False)
        transfer_state(self.stepper, later.stepper, refined, history)
        for name, field in self.step_control.fields.items():
            refined.transfer(field, later.step_control.fields[name])
        now, rest = self.stepper.step.new.time, self.step_control.end - self.stepper.step.new.time
        if self._settings.tau == "auto" and self._settings.adaptive is None:
            # Each change of τ disturbs a scheme, as does a last step that is a sliver.
            is_kept = self.step_control.tau <= 1.02 * later.step_control.tau
            later.step_control.tau = (
                self.step_control.tau
                if is_kept
                else rest / math.ceil(rest / later.step_control.tau)
            )
        later.step_control.restore(self.step_control.restart_data(), now)
        if isinstance(later.step_control, CycleJumps):
            later.step_control.forget_cycle()
        later.measures.tip.take_over(self.measures.tip, refined, later.stepper.step.new)
        later.stepper.step.monitors += self.stepper.step.monitors
        return later
