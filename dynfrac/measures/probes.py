"""The fields at chosen points."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import firedrake as fd
import numpy as np
import ufl

from dynfrac.common.coefficients import Expr, is_zero
from dynfrac.common.parallel import total
from dynfrac.conditions.definitions import AXES
from dynfrac.errors import InputError
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.model.model import Model
from dynfrac.pointwise.points import PointValues, field_at_points
from dynfrac.results.fields import is_nodal
from dynfrac.stepping.state import State, values, writable
from dynfrac.stepping.step import Step


class Probes:
    """For each named point the columns `probe_<name>_ux`, `_alpha` and those of the couplings.

    What has no values at the nodes is read from its means around them, as the frames show it.
    """

    def __init__(self, step: Step, points: Mapping[str, Sequence[float]]) -> None:
        model, new = step.model, step.new
        self._comm = model.comm
        self._columns: dict[str, tuple[str, np.ndarray, np.ndarray]] = {}
        """For each, an array, the entries of it that count, and their weights."""
        shown = dict(_shown(step)) if points else {}
        nodal = {"alpha": new.alpha} | {k: x for k, x in shown.items() if is_nodal(model, x)}
        others = [name for name in shown if name not in nodal]
        self._arrays: dict[str, Callable[[], np.ndarray]] = {
            name: partial(values, x) for name, x in (nodal | {"u": new.u}).items()
        }
        if others:
            self._arrays["others"] = PointValues(
                ufl.as_vector([shown[x] for x in others]), model.dx
            )
        for name, point in points.items():
            site = _site(model, name, point)
            like_u, like_alpha = (_weights(site, x) for x in (model.node_space, model.scalar_space))
            stencils = {
                f"u{x}": ("u", like_u, k, len(model.axes)) for k, x in enumerate(model.axes)
            }
            stencils |= {label: (label, like_alpha, 0, 1) for label in nodal}
            if others:
                spread = _at_points(model, like_alpha)
                stencils |= {x: ("others", spread, k, len(others)) for k, x in enumerate(others)}
            for label, (array, weights, place, width) in stencils.items():
                nodes = np.flatnonzero(weights)
                self._columns[f"probe_{name}_{label}"] = (
                    array,
                    width * nodes + place,
                    weights[nodes],
                )

    def __call__(self, state: State) -> dict[str, float]:
        if not self._columns:
            return {}
        arrays = {name: read() for name, read in self._arrays.items()}
        shares = [
            weights @ arrays[name][entries] for name, entries, weights in self._columns.values()
        ]
        return dict(zip(self._columns, total(self._comm, shares).tolist(), strict=True))


def _shown(step: Step) -> Iterator[tuple[str, Expr]]:
    """The couplings' outputs, component by component."""
    solid = step.model.solid
    old, new = solid.values(step.old.fields), solid.values(step.new.fields)
    for name, value in solid.outputs(new, solid.rates(old, new, step.tau)).items():
        for index in np.ndindex(value.ufl_shape):
            entry = value[index] if index else value
            if list(index) == sorted(index) and not is_zero(entry):
                yield name + "_" * bool(index) + "".join(AXES[axis] for axis in index), entry


def _site(model: Model, name: str, point: Sequence[float]) -> fd.Cofunction:
    """The functional that evaluates at the point."""
    if len(point) != model.dimension:
        raise InputError(
            f"the probe '{name}' at {list(point)} needs {model.dimension} coordinates."
        )
    try:
        site = fd.VertexOnlyMesh(model.mesh, [list(point)], tolerance=1e-6)
    except fd.VertexOnlyMeshMissingPointsError:
        raise InputError(f"the probe '{name}' at {list(point)} is outside the mesh.") from None
    unit = fd.Cofunction(fd.FunctionSpace(site, "DG", 0).dual())
    unit.dat.data[:] = 1.0
    return unit


def _weights(site: fd.Cofunction, space: fd.FunctionSpace) -> np.ndarray:
    """For each owned node, its share in the value at the site."""
    return values(fd.assemble(fd.interpolate(fd.TestFunction(space), site)))


def _at_points(model: Model, weights: np.ndarray) -> np.ndarray:
    """The same for each quadrature point, by way of the means around the corners."""
    density = fd.Function(model.scalar_space)
    writable(density)[:] = weights / nodal_volumes(model.scalar_space, model.dx)
    points = field_at_points(model.dx, (), "points").function_space()
    return values(fd.assemble(density * fd.TestFunction(points) * model.dx))
