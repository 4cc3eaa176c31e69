"""The energy that it takes to break each node, which is the local scale of the solvers' errors."""

from collections.abc import Mapping

import firedrake as fd
import numpy as np

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import smallest
from dynfrac.common.thresholds import BROKEN
from dynfrac.physics.model.model import Model
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.core.state import State


class NodalEnergies:
    """It keeps them in the unknowns, for the toughness that is left in the state `old`."""

    def __init__(self, model: Model, old: State, unknowns: Mapping[str, Unknown]) -> None:
        self._model, self._old, self._unknowns = model, old, unknowns
        toughness = model.solid.toughness(model.solid.values(old.fields))
        self._varies = toughness is not None
        density = (toughness if self._varies else 1) * model.damage_energy_scale
        form = density * fd.TestFunction(model.scalar_space) * model.dx
        self._energies = None if form.empty() else LinearForm(form)
        self.measure()

    def follow_toughness(self) -> None:
        if self._varies:
            self.measure()

    def measure(self) -> None:
        if self._energies is None:
            return
        alpha = self._unknowns["alpha"]
        alpha.least_diagonal[:] = energies = self._energies()
        can_break = (values(self._old.alpha) > np.maximum(alpha.lower, BROKEN)) & (energies > 0)
        least = smallest(self._model.comm, energies[can_break])
        for unknown in self._unknowns.values():
            unknown.nodal_energy = least
