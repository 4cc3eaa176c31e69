"""The solution at one time."""

from collections.abc import Mapping

import firedrake as fd
import numpy as np

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.types import Expr
from dynfrac.meshes.ranges import FINITE, FRACTION
from dynfrac.meshes.sampling import Sampler
from dynfrac.physics.conditions.definitions import signals
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.model.model import Model
from dynfrac.stepping.coupled_fields.assignments import Assignment


class State:
    """The solution at one time.

    Attributes
    ----------
    time
        The time.
    fields
        Firedrake functions by name, each of which is also an attribute of the state. They are `u`,
        `v`, `alpha`, the fields of the model's couplings, and those of the scheme.
    """

    def __init__(self, fields: Mapping[str, fd.Function], time: float = 0.0) -> None:
        self.fields = dict(fields)
        self.time = time

    def __getattr__(self, name: str) -> fd.Function:
        try:
            return self.__dict__["fields"][name]
        except KeyError:
            raise AttributeError(f"the state has no field {name!r}") from None

    def copy(self) -> "State":
        """Return a state that keeps these values while the run continues."""
        return State({name: f.copy(deepcopy=True) for name, f in self.fields.items()}, self.time)

    def nodal(self, name: str) -> np.ndarray:
        """Return the owned degrees of freedom of a field, as a flat and writable array."""
        return writable(self.fields[name])

    def assign(self, other: "State") -> None:
        """Take the values and the time of another state that has these fields."""
        for name, function in self.fields.items():
            writable(function)[:] = values(other.fields[name])
        self.time = other.time


def initial_state(model: Model) -> State:
    """The model's initial data at the nodes, before the Dirichlet conditions are applied."""

    def at_nodes(expression: Expr, space: fd.FunctionSpace = model.scalar_space) -> np.ndarray:
        return Sampler(expression, space)()

    state = State(model.blank_fields())
    for function, key in ((state.u, "displacement"), (state.v, "velocity")):
        given = signals(f"initial.{key}", getattr(model.initial, key), model.axes)
        for axis, value in given.items():
            writable(function)[axis :: len(model.axes)] = at_nodes(value(Clock()), model.node_space)
        FINITE.check_samples(f"initial.{key}", values(function), model.mesh)

    alpha = writable(state.alpha)
    alpha[:] = _fraction("initial.alpha", at_nodes(model.initial.alpha), model)
    alpha[model.unbreakable] = 1.0
    for part in model.boundary_parts:
        if part.alpha is not None:
            held = np.broadcast_to(at_nodes(part.alpha), alpha.shape)[part.facets.corners]
            alpha[part.facets.corners] = _fraction(f"boundary '{part.name}': alpha", held, model)
    start = model.solid.values(state.fields)
    Assignment(model, state.fields, lambda x: x.at_start(model.initial_values[x.name], start))()
    return state


def _fraction(name: str, samples: np.ndarray, model: Model) -> np.ndarray:
    clipped = np.clip(samples, 0, 1)
    # An expression that is meant to reach 0 or 1 may miss by rounding.
    rounded = np.where(abs(samples - clipped) < 1e-12, clipped, samples)
    FRACTION.check_samples(name, rounded, model.mesh)
    return clipped
