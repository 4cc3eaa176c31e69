"""Setting the couplings' fields to expressions."""

from collections.abc import Callable, Mapping

import firedrake as fd
import numpy as np
import ufl

from dynfrac.common.coefficients import Expr, Sampler, is_uniform
from dynfrac.couplings.coupling import Coupling
from dynfrac.couplings.fields import Assignments
from dynfrac.errors import InputError
from dynfrac.kernels.assembly import LinearForm
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.model.model import Model
from dynfrac.pointwise.points import PointValues


class Assignment:
    """Call it to give fields the values that one of the couplings' methods names."""

    def __init__(
        self,
        model: Model,
        fields: Mapping[str, fd.Function],
        method: Callable[[Coupling], Assignments],
    ) -> None:
        self._sources: dict[fd.Function, Callable[[], np.ndarray]] = {
            fields[name]: _source(model, name, ufl.as_ufl(value))
            for patchwork in model.solid.patchworks
            for name, value in patchwork.terms(method).items()
        }

    def __call__(self) -> None:
        found = [evaluate().ravel() for evaluate in self._sources.values()]
        for field, entries in zip(self._sources, found, strict=True):
            field.dat.data.reshape(-1)[:] = entries


def _source(model: Model, name: str, value: Expr) -> Callable[[], np.ndarray]:
    field = model.solid.fields[name]
    if field.kind == "nodal" or (is_uniform(value) and not value.ufl_shape):
        return Sampler(value, model.scalar_space)
    if field.is_at_points:
        return PointValues(value, model.dx)
    if field.kind != "cell":
        raise InputError(f"{name} is a {field.kind}, which a coupling cannot set.")
    cells = model.solid.space("cell")
    moments, volumes = (
        LinearForm(value * fd.TestFunction(cells) * model.dx),
        nodal_volumes(cells, model.dx),
    )
    return lambda: moments() / volumes
