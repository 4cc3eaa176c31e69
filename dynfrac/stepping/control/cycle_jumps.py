"""Jumping over cycles of the loads, in which nothing happens but that fatigue sums up."""

import math
from collections.abc import Mapping

import numpy as np

from dynfrac.backend.interpolation import PointValues
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.parallel import anywhere, largest, smallest
from dynfrac.common.types import Json, Record
from dynfrac.errors import InputError, StepFailure
from dynfrac.meshes.geometry import diameter
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.gradients import StrainGradients
from dynfrac.physics.laws.tabulation import sweep
from dynfrac.physics.model.model import Model
from dynfrac.stepping.control.adaptive_steps import AdaptiveSteps
from dynfrac.stepping.control.fixed_steps import FixedSteps
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.core.stepper import Stepper

_SAMPLES = 8
"""In each time step of a cycle, the loads are compared so often."""

_MOST_CYCLES = 100_000
_REFUSAL = "a jump over cycles cannot be used"

_RATES = -np.logspace(-12, 12, 5)
"""Of α, at which ζ is tried for a viscosity."""


def period_of(step: Step) -> float | None:
    """That which a coupling names, or else the one that all periodic tables share."""
    given = {x.cycles()[0] for regional in step.model.solid.couplings for x in regional.pieces}
    periods = given - {None} or {table.period for table in step.tables()} - {None}
    return periods.pop() if len(periods) == 1 else None


def jump_share(step: Step) -> float | None:
    shares = (x.cycles()[1] for regional in step.model.solid.couplings for x in regional.pieces)
    return min(filter(None, shares), default=None)


class CycleJumps:
    """After each cycle that it has run, it adds that cycle's sums for as many more as it may.

    That is until the toughness has fallen by `share` at some point. α catches up in the next cycle.
    Under mesh refinement a jump at most doubles the sums, so that cells are refined in time.
    """

    def __init__(
        self, step_control: FixedSteps | AdaptiveSteps, step: Step, share: float, is_refined: bool
    ) -> None:
        self._within_cycle, self._share, self.end = step_control, share, step_control.end
        self._period, self._is_refined = _checked_period(step_control, step), is_refined
        self._settling = _settling_cycles(step.model, self._period)
        solid, fields = step.model.solid, step.new.fields
        self._sums = solid.names("summed")
        marked = [*self._sums, *["alpha"] * (self._settling > 1)]
        self._marks = {name: fields[name].copy(deepcopy=True) for name in marked}
        """Their values as the last cycle began."""
        self.fields = step_control.fields | {f"marked_{name}": x for name, x in self._marks.items()}
        self._toughness = PointValues(solid.toughness(solid.values(fields)), step.model.dx)
        self._marked: Record = {"cycle": None, "totals": {}, "jumps": 0, "jumped": 0}

    @property
    def tau(self) -> float:
        return self._within_cycle.tau

    @tau.setter
    def tau(self, tau: float) -> None:
        self._within_cycle.tau = tau

    def take_step(self, stepper: Stepper, interval: float | None) -> None:
        step, energy_balance = stepper.step, stepper.energy_balance
        cycle = round(step.new.time / self._period)
        if cycle == 0 or abs(step.new.time / self._period - cycle) > 1e-6:
            self._within_cycle.take_step(stepper, self._period)
            return
        stepper.prepare()
        state, totals, marked = step.new.copy(), dict(energy_balance.totals), dict(self._marked)
        is_due = marked["cycle"] == cycle - 1 and cycle >= marked.get("landed", 0) + self._settling
        count = self._jump(stepper, cycle) if is_due else 0
        sums = {name: values(step.new.fields[name]).copy() for name in self._marks}
        before = dict(energy_balance.totals)
        try:
            self._within_cycle.take_step(stepper, self._period)
        except BaseException as error:
            # No row stands for the jump, so the last good state is the one before it.
            stepper.skip_to(state.time)
            step.new.assign(state)
            step.old.assign(state)
            energy_balance.totals, self._marked = totals, marked
            if not (count and isinstance(error, StepFailure)):
                raise
            # The body may have failed in the cycles that were skipped, so one more is run.
            self.forget_cycle()
            self.take_step(stepper, interval)
            return
        for name, mark in self._marks.items():
            writable(mark)[:] = sums[name]
        self._marked |= {"cycle": cycle + count, "totals": before}

    def _jump(self, stepper: Stepper, cycle: int) -> int:
        step, energy_balance, comm = stepper.step, stepper.energy_balance, stepper.step.model.comm
        start = {name: values(step.new.fields[name]).copy() for name in self._sums}
        allowed = (1 - self._share) * self._toughness()

        def has_doubled(name: str) -> bool:
            gain = values(step.new.fields[name]) - start[name]
            return anywhere(comm, abs(gain) > abs(start[name]) + 1e-6 * largest(comm, abs(gain)))

        def is_too_far(count: int) -> bool:
            for name, now in start.items():
                step.new.nodal(name)[:] = now + count * (now - values(self._marks[name]))
            return anywhere(comm, self._toughness() < allowed) or (
                self._is_refined and any(map(has_doubled, start))
            )

        low, high = 0, 1
        most = min(math.floor(self.end / self._period + 1e-6) - cycle - 1, _MOST_CYCLES)
        while high <= most and not is_too_far(high):
            low, high = high, 4 * high
        high = min(high, most + 1)
        while high - low > 1 + low // 16:
            middle = (low + high) // 2
            low, high = (low, middle) if is_too_far(middle) else (middle, high)
        count = self._alike(step, cycle, self._despite_viscosity(step, low))
        is_too_far(count)
        if count:
            stepper.skip_to((cycle + count) * self._period)
            energy_balance.add_skipped_cycles(self._marked["totals"], count)
            self._marked |= {x: self._marked[x] + n for x, n in (("jumps", 1), ("jumped", count))}
            self._marked["landed"] = cycle + count
        return count

    def _despite_viscosity(self, step: Step, count: int) -> int:
        """A jump halts all creep. So it must far outlast the solid's memory, and α must be slow."""
        if self._settling == 1:
            return count
        fall = largest(step.model.comm, values(self._marks["alpha"]) - values(step.new.alpha))
        if fall * count > self._share:
            count = math.floor(self._share / fall)
        return count if count >= 4 * (self._settling - 1) else 0

    def _alike(self, step: Step, cycle: int, count: int) -> int:
        """How many of the next cycles have the loads of the last, and of those before it."""
        period, first = self._period, max(cycle - 1 - self._settling, 0)
        samples = _SAMPLES * min(math.ceil(period / self.tau - 1e-6), 100)
        for load_history in step.load_histories():
            if count > 0 and not load_history.has_period(period):
                end = load_history.repeats_until(
                    first * period, (cycle + count) * period, period, samples
                )
                count = min(count, math.floor(end / period * (1 + 2e-15)) - cycle)
        return max(count, 0)

    def forget_cycle(self) -> None:
        """Let no jump follow before a whole cycle has been run from here."""
        self._marked["cycle"] = None

    def describe(self) -> str:
        cycles = f"{self.end / self._period:,.0f} cycles to t = {self.end:g}"
        return f"{cycles}, with jumps and steps of τ = {self.tau:.4g}"

    def restart_data(self) -> Record:
        return self._within_cycle.restart_data() | {"cycles": self._marked}

    def restore(self, restart_data: Mapping[str, Json], time: float) -> None:
        self._within_cycle.restore(restart_data, time)
        self._marked = dict(restart_data["cycles"])


def check_jumps(step: Step) -> None:
    """Refuse jumps over cycles in a model that changes in those cycles by more than its sums."""
    model = step.model
    if period_of(step) is None:
        raise InputError(f"{_REFUSAL} without their period. Give it, or one periodic table.")
    bends = np.array([bend for _, _, bend in sweep(model.damage_potential, model.mesh, _RATES)])
    if model.has_inertia or anywhere(model.comm, bends > 0):
        raise InputError(f"{_REFUSAL} with a density or fracture.viscosity, as α would lag behind.")
    if any(motion.by_velocity for motion in step.dirichlet.motions):
        raise InputError(
            f"{_REFUSAL} with a velocity on a support, which may drift. Move it instead."
        )
    for name in (*model.solid.names("minimised"), *step.given_fields.with_memory()):
        raise InputError(f"{_REFUSAL} beside {name}, which would change in those cycles too.")
    for kind in (regional.kind for regional in model.solid.couplings):
        is_viscous = kind.dissipation_potential is not Coupling.dissipation_potential
        if is_viscous and kind is not StrainGradients:
            raise InputError(f"{_REFUSAL} beside {kind.name}, whose viscosity remembers the past.")


def _checked_period(step_control: FixedSteps | AdaptiveSteps, step: Step) -> float:
    period = period_of(step) or 0.0
    steps = period / step_control.tau
    if isinstance(step_control, FixedSteps) and (
        abs(steps - round(steps)) > 1e-9 * steps or steps < 1.5
    ):
        raise InputError(f"{_REFUSAL} unless the period {period:g} is two or more whole steps.")
    return period


def _settling_cycles(model: Model, period: float) -> int:
    """Those in which a viscous solid forgets 99% of a change, even with two steps in each.

    A crack keeps the viscosity D₀, and is then a dashpot in series with all of the body.
    """
    stiffest = np.linalg.eigvalsh(model.stiffness_matrices)[:, -1]
    residual = np.linalg.eigvalsh(model.viscosity_matrices)[:, -1] / stiffest
    width = smallest(model.comm, model.lengths)
    series = 1 + (diameter(model.mesh) / width if width > 0 else 0)
    chi = in_cells(model.material.chi, model.mesh)
    relaxation = largest(model.comm, chi) + series * largest(model.comm, residual)
    if relaxation == 0:
        return 1
    return math.ceil(math.log(100) / (2 * math.log1p(period / 2 / relaxation)))
