"""Adaptive time steps. A step that fails, or whose error is too large, is rejected here."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import anywhere, largest, smallest
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Json, Record
from dynfrac.errors import InputError, StepFailure
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.meshes.sampling import in_cells
from dynfrac.stepping.control.breakpoints import Breakpoints
from dynfrac.stepping.control.critical_steps import Limits
from dynfrac.stepping.control.fixed_steps import check_span
from dynfrac.stepping.control.local_error import LocalError
from dynfrac.stepping.core.stepper import Stepper

_SAFETY, _MOST_GROWTH, _REJECTED_ABOVE = 0.85, 2.0, 1.5
_MOST_HEADROOM = 100.0


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The settings of adaptive time steps.

    A step that fails, or that exceeds `tolerance` or `alpha_change` by much, is rejected and tried
    again shorter.

    Parameters
    ----------
    tolerance
        The relative error in the strain that one step may leave.
    alpha_change
        By how much one step may lower α at any node.
    min_step, max_step
        Bounds on the time step. By default the longest is a twentieth of the run.
    convex
        Whether to keep the time step below τ*, so that every step is convex.

    Raises
    ------
    InputError
        If a number is not positive.
    """

    tolerance: float = 1e-3
    alpha_change: float = 0.1
    min_step: float | None = None
    max_step: float | None = None
    convex: bool = False

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if name != "convex" and value is not None:
                POSITIVE.check_number(f"time.{name}", value)
            object.__setattr__(self, name, plain(value))


class AdaptiveSteps:
    def __init__(
        self, stepper: Stepper, options: Adaptive, tau: float, end: float, stable_step: float
    ) -> None:
        step, model, limits = stepper.step, stepper.step.model, Limits(stepper.step.model)
        self._options, self.end = options, float(end)
        bounds = [options.max_step or end / 20, 0.95 * stable_step]
        if options.convex:
            if limits.tau_star == 0:
                raise InputError("time.convex holds τ below τ*, which is 0 here. Add viscosity.")
            bounds.append(limits.tau_star)
        self._longest = min(bounds)
        check_span(self._longest, end)
        self.tau = self._proposal = min(float(tau), self._longest)
        # Without inertia a crack jumps however short the step is, so there is little to gain.
        crossing = 2 / limits.highest_frequency if model.has_inertia_everywhere else math.inf
        self._shortest = options.min_step or min(self.tau, crossing) / 32
        if self._shortest > self._longest:
            raise InputError(
                f"time.min_step is above the longest step allowed, {self._longest:.4g}."
            )
        self._proposal = max(self._proposal, self._shortest)

        self._breakpoints = Breakpoints(step.load_histories(), end, self.tau, options.tolerance)
        is_loaded = stepper.energy_balance.energy_scale() > 0 or any(
            anywhere(model.comm, load.steady) for load in step.loads.values()
        )
        is_loaded |= bool(model.solid.names("given") or model.prescribed)
        self._at_rest_until = 0.0 if is_loaded else self._breakpoints.negligible_until
        self._error = LocalError(step)
        self.fields = self._error.rates
        # The energy of the smallest crack. Ripples far below it need not be followed closely.
        specific = in_cells(model.solid.section * model.damage_energy_scale, model.mesh)
        smallest_crack = specific * model.lengths**model.dimension
        self._crack_energy = smallest(model.comm, np.nan_to_num(smallest_crack))
        self._last_tau = self._scale = 0.0
        self._counts = {"rejected": 0, "failed": 0, "above_tolerance": 0}

    def take_step(self, stepper: Stepper, interval: float | None) -> None:
        """One accepted step, which never passes a multiple of `interval`."""
        stepper.prepare()
        step = stepper.step
        start, growth = step.old.time, _MOST_GROWTH
        while True:
            end = self._next_time(start, interval)
            tau = end - start
            can_shorten = self._proposal > self._shortest and tau > self._shortest
            try:
                stepper.attempt(end)
            except StepFailure:
                if not can_shorten:
                    raise
                self._counts["failed"] += 1
                self._proposal, growth = max(tau / 4, self._shortest), 1.0
                continue
            excess, scale = self._excess(stepper, tau)
            # The step in which a body wakes has nothing to measure its error against.
            if can_shorten and start > 0 and scale > 0 == self._scale:
                excess = math.inf
            if excess <= _REJECTED_ABOVE or not can_shorten:
                break
            stepper.discard()
            self._counts["rejected"] += 1
            self._proposal, growth = max(tau * max(_SAFETY / excess, 0.1), self._shortest), 1.0

        stepper.accept()
        self._counts["above_tolerance"] += excess > _REJECTED_ABOVE
        self._error.record(tau)
        self._last_tau, self._scale = tau, scale
        wanted = min(tau * _SAFETY / (excess or 1e-9), growth * self._proposal)
        # A step that stays as it is keeps its Jacobian.
        if not 0.9 < wanted / self._proposal < 1.2:
            self._proposal = min(max(wanted, self._shortest), self._longest)

    def _next_time(self, start: float, interval: float | None) -> float:
        stop = self.end
        if interval is not None:
            frame = interval * (math.floor(start / interval + 1e-9) + 1)
            stop = frame if frame < self.end - 1e-9 * interval else stop
        horizon = min(start + 3 * self._proposal, stop)
        if (next_breakpoint := self._breakpoints.next_breakpoint(start, horizon)) < horizon:
            stop = next_breakpoint
        # Equal steps up to the stop, so that the last one is no sliver.
        count = math.ceil((stop - start) / self._proposal - 1e-9)
        end = stop if count <= 1 else start + (stop - start) / count
        return self._breakpoints.reach(start, end, self._shortest)

    def _excess(self, stepper: Stepper, tau: float) -> tuple[float, float]:
        """By what factor the step was too long, and the energy that errors are measured against."""
        step, options = stepper.step, self._options
        fall = largest(step.model.comm, values(step.old.alpha) - values(step.new.alpha))
        energies = self._error.energies(tau, self._last_tau)
        scale = max(self._scale, energies["whole"] * (step.new.time > self._at_rest_until))
        # A body that starts to move from rest has nothing yet to measure its error against.
        matters = max(scale, min(self._crack_energy, _MOST_HEADROOM * scale))
        error = 0.0
        if self._last_tau and self._scale:
            error = math.sqrt(energies["miss"] / matters + max(energies.get("flow", 0), 0) / scale)
        return max(math.sqrt(error / options.tolerance), fall / options.alpha_change), scale

    def describe(self) -> str:
        return f"adaptive steps of {self._shortest:.3g} to {self._longest:.4g}, to t = {self.end:g}"

    def restart_data(self) -> Record:
        numbers = {"proposal": self._proposal, "last_tau": self._last_tau, "scale": self._scale}
        return {"tau": self.tau, **numbers, **self._counts}

    def restore(self, restart_data: Mapping[str, Json], time: float) -> None:
        self._proposal = min(max(restart_data["proposal"], self._shortest), self._longest)
        self._last_tau, self._scale = restart_data["last_tau"], restart_data["scale"]
        self._counts = {name: restart_data[name] for name in self._counts}
