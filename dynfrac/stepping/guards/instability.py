"""Ending a run that makes energy from nothing."""

import math
from collections.abc import Mapping

import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import largest, total
from dynfrac.meshes.sampling import in_cells
from dynfrac.stepping.core.energy_balance import TRANSFER, EnergyBalance
from dynfrac.stepping.core.step import Step

_RISES = 3
"""A scheme may overshoot for a step or two after a sudden load. An unstable one goes on rising."""


class EnergyGuard:
    """Compares what the body holds with the most that it has been supplied with."""

    def __init__(self, step: Step, energy_balance: EnergyBalance, stable_step: float) -> None:
        self._step, self._balance, self._stable_step = step, energy_balance, stable_step
        model = step.model
        weights = model.cell_sizes ** (model.dimension - 2) * model.stiffness_matrices[:, 0, 0]
        weights *= in_cells(model.solid.section, model.mesh)
        self._stiffness = float(total(model.comm, weights.sum()))
        self.supplied = energy_balance.energy_scale()
        self.warning: str | None = None
        """What to warn of, once the energy has overshot."""
        self._highest, self._rises = 0.0, 0

    def instability(self, totals: Mapping[str, float]) -> str | None:
        """Why the step that leads to these totals must not be accepted, if it must not."""
        if not all(map(math.isfinite, totals.values())):
            return "the energy is not finite"
        step = self._step
        supplied = max(self.supplied, self._balance.energy_scale(totals))
        held, share = self._balance.held(totals), float(step.tau) / self._stable_step
        # A finer mesh has a warning of its own.
        held -= max(totals.get(TRANSFER, 0.0), 0.0)
        # An implicit step counts no work for a crack that it opens at once, so that is left out.
        if share:
            held += max(totals["fracture"] - self._balance.initial["fracture"], 0)
        # Within its limit, the energy of central differences swings by up to 1/(1 − share²).
        allowed = (1 + 1 / max(1 - share**2, 0.01) if share < 1 else 2) * supplied
        if held > max(allowed, self._highest) and held > self._noise():
            times = f"{held / supplied:.3g} times" if supplied else "more than"
            self.warning = f"at t = {step.new.time:.6g} the body holds {times} the energy supplied"
            self._highest, self._rises = held, self._rises + 1
            if self._rises >= _RISES:
                return f"the run is unstable, and makes energy from nothing: {self.warning}"
        self.supplied = supplied
        return None

    def _noise(self) -> float:
        """What a rigid motion stores by the solver's errors alone."""
        step = self._step
        return self._stiffness * (1e-7 * largest(step.model.comm, np.abs(values(step.new.u)))) ** 2
