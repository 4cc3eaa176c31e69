"""Setting the couplings' fields to expressions."""

from collections.abc import Callable, Container, Iterable, Mapping

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import extract_coefficients

from dynfrac.backend.interpolation import PointValues
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import is_uniform
from dynfrac.common.types import Expr
from dynfrac.errors import InputError
from dynfrac.meshes.nodal_means import NodalMean
from dynfrac.meshes.sampling import Sampler
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Assignments
from dynfrac.physics.model.model import Model


class Assignment:
    """Call it to give fields the values that one of the couplings' methods names."""

    def __init__(
        self,
        model: Model,
        fields: Mapping[str, fd.Function],
        method: Callable[[Coupling], Assignments],
    ) -> None:
        self._fields = fields
        self._values = {
            name: ufl.as_ufl(value)
            for regional in model.solid.couplings
            for name, value in regional.terms(method).items()
        }
        self._sources = {name: evaluator(model, name, x) for name, x in self._values.items()}

    def depending_on(self, functions: Iterable[fd.Function]) -> list[str]:
        """The fields whose values hold any of these functions."""
        held = set(functions)
        return [name for name, x in self._values.items() if held & set(extract_coefficients(x))]

    def __call__(self, leaving: Container[str] = ()) -> None:
        found = {name: x().ravel() for name, x in self._sources.items() if name not in leaving}
        for name, entries in found.items():
            self._fields[name].dat.data.reshape(-1)[:] = entries


def evaluator(model: Model, name: str, value: Expr) -> Callable[[], np.ndarray]:
    """A function that gives an expression's values, laid out as those of a coupling's field."""
    field = model.solid.fields[name]
    if field.kind == "nodal" or (is_uniform(value) and not value.ufl_shape):
        return Sampler(value, model.scalar_space)
    if field.is_at_points:
        return PointValues(value, model.dx)
    if field.kind != "cell":
        raise InputError(f"{name} is a {field.kind}, which a coupling cannot set.")
    means = NodalMean(value, model.solid.space("cell"), model.dx)
    return lambda: values(means()).copy()
