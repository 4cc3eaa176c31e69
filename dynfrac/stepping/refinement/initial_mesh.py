"""The mesh that a run starts on. It resolves what would otherwise change as it is refined."""

from collections.abc import Iterator, Sequence
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms.analysis import has_type

from dynfrac.backend.interpolation import interpolated
from dynfrac.common.coefficients import evaluate, is_uniform
from dynfrac.common.parallel import anywhere, largest, smallest
from dynfrac.common.types import Expr
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.meshes.sampling import samples_in_cells
from dynfrac.physics.conditions.boundary_parts import BoundaryPart
from dynfrac.physics.conditions.definitions import Signal, signals
from dynfrac.physics.conditions.time_functions import Clock, depends_on
from dynfrac.physics.model.model import Model
from dynfrac.stepping.loading.initial_cracks import crack_distance
from dynfrac.stepping.refinement.marking import DAMAGED
from dynfrac.stepping.refinement.sizes import Refinement, Sizes, distance_to

_MARGIN = 3.0
"""In units of ℓ: the reach of a crack's profile."""

_UNRESOLVED = 0.005
"""Of a value's range. A thermal stress inherits that error."""

_TIMES = 8
"""At which data that change in time are looked at."""


def refine_initial_mesh(model: Model, options: Refinement, end: float) -> RefinedMesh | None:
    """A mesh that is nearer to it, unless the model's own is that mesh.

    It is fine at initial cracks and damage, at points, in the bands of interfaces, and where a
    `where` or an image's features cut through cells. It also resolves random fields, and formulas
    for the data and the loads, whose effect the indicator would not see on coarse cells.
    """
    sizes, to_cracks = Sizes(model, options), crack_distance(model)
    is_cut = np.zeros(len(sizes.edges), dtype=bool)
    for recipe in model.recipes().values():
        # A random field would have the whole body refined, unless some of it cannot break.
        is_cut |= recipe.unresolved(model.mesh) & (sizes.can_break | (not recipe.at_nodes))
    for part in model.boundary_parts:
        is_cut |= part.facets.cut_cells()
    for value in _initial_values(model):
        is_cut |= _is_unresolved(model, value)
    for value in _given_values(model, end):
        is_cut |= _is_unresolved(model, value) & sizes.can_break
    for value in _formulas(_body_data(model, end)):
        is_cut |= _has_details(model, value, sizes.can_break)
    for part in model.boundary_parts:
        for value in _formulas(_at_times(part.signals(), end)):
            is_cut |= _has_details(model, value, part.facets.touching_cells())
    for part in _with_layers(model):
        is_cut |= part.facets.touching_cells() & sizes.can_break
    is_damaged = samples_in_cells(model.mesh, ufl.as_ufl(model.initial.alpha)).min(axis=1) < DAMAGED
    to_damage = distance_to(sizes.centres(is_damaged & sizes.is_coarse))
    is_due = is_cut | is_damaged | sizes.are_within(to_cracks, _MARGIN)
    if not anywhere(model.comm, is_due & sizes.is_coarse):
        return None
    limits = np.where(is_cut | is_damaged, sizes.edges / 2, np.inf)
    return sizes.refined(limits, lambda x: np.minimum(to_cracks(x), to_damage(x)), _MARGIN)


def _initial_values(model: Model) -> list[Expr]:
    given = (x for values in model.initial_values.values() for x in vars(values).values())
    return [x for x in given if isinstance(x, ufl.core.expr.Expr)]


def _body_data(model: Model, end: float) -> list[Any]:
    """All but those of the fracture law, whose weak spots the indicator finds by itself."""
    material, start = model.material, model.initial
    data = [material.young, material.poisson, material.density, material.thickness]
    data += material.crystal_data.values()
    data += [x for regional in model.solid.couplings for x in regional.data()]
    in_time = [*model.body_forces.values()]
    for key in ("displacement", "velocity"):
        in_time += signals(f"initial.{key}", getattr(start, key), model.axes).values()
    return data + _at_times(in_time, end)


def _formulas(data: Sequence[Any]) -> list[Expr]:
    """Those of their entries that are written in the coordinates."""
    tensors = (x for x in data if isinstance(x, ufl.core.expr.Expr))
    entries = (
        x[k] if k else x
        for x in tensors
        if not isinstance(x, ufl.classes.Condition)
        for k in np.ndindex(x.ufl_shape)
    )
    return list(dict.fromkeys(x for x in entries if has_type(x, ufl.SpatialCoordinate)))


class _Signals(list[Signal]):
    """In place of a time step, it collects the functions of t that the couplings ask it for."""

    tau = 1.0

    def end(self, signal: Signal) -> Expr:
        self.append(signal)
        return signal(Clock())

    mean = end


def _given_values(model: Model, end: float) -> list[Expr]:
    """Those of a given temperature, a source and the like, at some times of the run."""
    asked, state = _Signals(), model.solid.values(model.blank_fields())
    for regional in model.solid.couplings:
        regional.terms(lambda coupling: coupling.before_step(state, asked))
    return _at_times(asked, end)


def _at_times(given: Sequence[Signal], end: float) -> list[Expr]:
    times = np.linspace(0, end, _TIMES + 1)[1:]
    return [ufl.as_ufl(signal(Clock(time))) for signal in given for time in times]


def _with_layers(model: Model) -> Iterator[BoundaryPart]:
    """Where heat or a fluid is driven through the boundary, in a layer that is thin at first."""
    clock = Clock()

    def vanishes(value: Expr) -> bool:
        is_number = is_uniform(value) and not (value.ufl_shape or depends_on(value, clock))
        return is_number and evaluate(value) == 0

    for part, conditions in model.prescribed:
        given = (x for own in conditions.values() for x in (own.value, own.load) if x is not None)
        values = [*(ufl.as_ufl(signal(clock)) for signal in given), *_initial_values(model)]
        if not all(map(vanishes, values)):
            yield part


def _is_unresolved(model: Model, value: Expr) -> np.ndarray | bool:
    """For each owned cell, whether the value is far from its linear interpolant."""
    if is_uniform(value):
        return False
    samples = samples_in_cells(model.mesh, value)
    span = largest(model.comm, samples) - smallest(model.comm, samples)
    noise = 1e-9 * largest(model.comm, abs(samples))
    linear = samples_in_cells(model.mesh, interpolated(value, model.scalar_space))
    return abs(samples - linear).max(axis=1) > _UNRESOLVED * span + noise


def _has_details(model: Model, value: Expr, cells: np.ndarray) -> np.ndarray:
    """Those of the flagged cells in which the value is far from linear. It may jump at a side."""
    samples = samples_in_cells(model.mesh, value)
    inner_nodes = fd.FunctionSpace(model.mesh, "DG", 1, variant="spectral")
    linear = samples_in_cells(model.mesh, interpolated(value, inner_nodes))
    size = largest(model.comm, abs(samples).max(axis=1) * cells)
    return cells & (abs(samples - linear).max(axis=1) > _UNRESOLVED * size)
