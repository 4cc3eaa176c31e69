"""Noticing a pressure in the cracks that the rock beside them cannot bear."""

from functools import cached_property

import numpy as np
import ufl

from dynfrac.backend.assembly import Integrals
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import anywhere, least_row
from dynfrac.common.thresholds import BROKEN
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import cells_at
from dynfrac.meshes.nodal_means import NodalMean
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.laws.tensors import symmetric
from dynfrac.physics.model.prestress import initial_stress
from dynfrac.physics.model.properties import strength
from dynfrac.stepping.core.step import Step

NEARS_THE_STRENGTH = "the pressure in a crack nears the strength"
_NEAR = 0.8
"""Of the strength. Without a split, plane strain fails under an even pressure of 0.83 of it."""
_CRUSHED = (
    "The rock beside the crack may then be crushed, which falsifies the pressure. Shorten "
    "fracture.length, start from a longer crack, or raise the pressure more slowly"
)
_SUCKED = (
    "A real fluid would cavitate, or lag behind the tip. If a well pumps out, the crack may have "
    "run dry or be pinched shut"
)


def pressure_in_cracks(step: Step) -> Expr:
    """That of a fluid, plus the load `crack_pressure`. It is 0 in a model with neither."""
    solid = step.model.solid
    state = solid.values(step.new.fields)
    outputs = solid.outputs(state, solid.rates(state, state, step.tau))
    return sum((outputs.get(x, 0) for x in ("pore_pressure", "crack_pressure")), ufl.zero())


class CrushingPressure:
    """If a split lets cracks close, only the excess over the confining stress counts."""

    def __init__(self, step: Step) -> None:
        self._model, self._new = step.model, step.new
        model = step.model
        self._pressures = NodalMean(pressure_in_cracks(step), model.solid.space("cell"), model.dx)
        self._strengths = np.broadcast_to(strength(model, by_cell=True), model.cell_sizes.shape)

    def warning(self) -> str | None:
        model, pressures = self._model, values(self._pressures())
        in_crack = cells_at(model.scalar_space, values(self._new.alpha) < BROKEN)
        net, words = pressures, "it is"
        if model.fracture.can_close and self._is_near(pressures, in_crack):
            net, words = pressures - self._confinement(), "it exceeds the confining stress by"
        if self._is_near(net, in_crack):
            return self._message(words, net, in_crack, _CRUSHED)
        # A viscous fluid always sucks at its front, which does no harm below the strength.
        if self._is_near(-_NEAR * pressures, in_crack):
            return self._message("it is a suction of", -pressures, in_crack, _SUCKED)
        return None

    def _is_near(self, pressures: np.ndarray, in_crack: np.ndarray) -> bool:
        return anywhere(self._model.comm, in_crack & (pressures > _NEAR * self._strengths))

    def _message(self, words: str, pressures: np.ndarray, in_crack: np.ndarray, advice: str) -> str:
        scores = np.where(in_crack, -pressures / self._strengths, np.inf)
        rows = np.column_stack([pressures, self._strengths])
        pressure, limit = least_row(self._model.comm, scores, rows)
        return (
            f"at t = {self._new.time:.6g} {NEARS_THE_STRENGTH}: {words} {pressure:.3g}, and the "
            f"strength is {limit:.3g}. {advice}"
        )

    def _confinement(self) -> np.ndarray:
        """For each cell: the least compression of σ₀, plus the mean stress that the loads add."""
        size = self._model.dimension
        added = np.reshape(list(self._added_stress().values()), (size, size))
        at_start = in_cells(initial_stress(self._model), self._model.mesh)[:, :size, :size]
        return np.maximum(-np.linalg.eigvalsh(at_start + added)[:, -1], 0)

    @cached_property
    def _added_stress(self) -> Integrals:
        solid, size = self._model.solid, self._model.dimension
        stress, at_start = solid.stress(solid.values(self._new.fields)), initial_stress(self._model)
        mean = symmetric(size, lambda i, j: (stress[i, j] - at_start[i, j]) / solid.volume)
        return Integrals({str(k): mean[k] for k in np.ndindex(size, size)}, self._model.dx)
