"""Noticing when the intact solid leaves the range of small strains and rotations."""

from functools import cached_property, reduce

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.interpolation import PointValues
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import largest, smallest
from dynfrac.common.thresholds import SMALL_STRAIN
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.state import State

OUT_OF_RANGE = "dynfrac assumes small strains and rotations"


class SmallStrains:
    def __init__(self, model: Model, state: State) -> None:
        self._model, self._state = model, state
        self._unnoticeable = SMALL_STRAIN / 20 * smallest(model.comm, model.cell_sizes)
        self._seen, self._size = np.zeros_like(values(state.u)), 0.0

    def warning(self) -> str | None:
        """The cells are looked at only when u has changed enough since the last look."""
        comm, u = self._model.comm, values(self._state.u)
        if not largest(comm, abs(u - self._seen)) > max(self._unnoticeable, self._size / 50):
            return None
        self._seen = u.copy()
        columns = u.reshape(-1, len(self._model.axes)).T
        self._size = max(largest(comm, x) - smallest(comm, x) for x in columns)
        for kind, samples in zip(
            ("strain", "rotation"), self._sample().reshape(-1, 2).T, strict=True
        ):
            if (most := largest(comm, samples)) > SMALL_STRAIN:
                return (
                    f"at t = {self._state.time:.6g} the intact solid has a {kind} of {most:.2g}, "
                    f"and {OUT_OF_RANGE}. Check the units of the loads"
                )
        return None

    @cached_property
    def _sample(self) -> PointValues:
        model, state = self._model, self._state
        strain, gamma = model.strain(state.u), model.fracture.degradation
        # In antiplane shear the rotation is as large as the strain.
        rotation = strain if model.axes == "z" else ufl.skew(ufl.grad(state.u))
        sizes = [
            reduce(ufl.max_value, [abs(tensor[index]) for index in np.ndindex(tensor.ufl_shape)])
            for tensor in (strain, rotation)
        ]
        # UFL's erf fails on a bare constant.
        whole = gamma(ufl.variable(Parameter(1.0)))
        is_intact = ufl.conditional(gamma(state.alpha) > whole / 2, 1, 0)
        if surface := model.fracture._cohesive_surface:
            # A cohesive crack opens within one cell as soon as that reaches its strength.
            body = model.solid.body
            is_intact *= ufl.conditional(
                body.breakable * surface.utilisation(body, strain) < 1, 1, 0
            )
        return PointValues(is_intact * ufl.as_vector(sizes), fd.dx(domain=model.mesh, degree=1))
