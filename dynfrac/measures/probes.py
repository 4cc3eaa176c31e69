"""The fields at chosen points."""

from collections.abc import Iterator, Mapping, Sequence

import firedrake as fd
import numpy as np

from dynfrac.common.parallel import total
from dynfrac.conditions.definitions import AXES
from dynfrac.errors import InputError
from dynfrac.laws.tensors import shear_pairs
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.model.model import Model
from dynfrac.pointwise.points import field_at_points, is_at_points
from dynfrac.stepping.state import State, values, writable


class Probes:
    """For each named point the columns `probe_<name>_ux`, `_alpha` and those of the couplings.

    A field at the quadrature points is read from its nodal means, as the frames show it.
    """

    def __init__(self, model: Model, points: Mapping[str, Sequence[float]]) -> None:
        self._comm = model.comm
        self._columns: dict[str, tuple[str, np.ndarray, np.ndarray]] = {}
        """For each, a field, the entries of it that count, and their weights."""
        fields = model.blank_fields() if points else {}
        for name, point in points.items():
            site = _site(model, name, point)
            for field, entries in _components(model):
                weights = _weights(model, site, fields[field])
                nodes, width = np.flatnonzero(weights), fields[field].function_space().block_size
                for label, place in entries.items():
                    stencil = field, width * nodes + place, weights[nodes]
                    self._columns[f"probe_{name}_{label}"] = stencil

    def __call__(self, state: State) -> dict[str, float]:
        if not self._columns:
            return {}
        shares = [
            weights @ values(state.fields[field])[entries]
            for field, entries, weights in self._columns.values()
        ]
        return dict(zip(self._columns, total(self._comm, shares).tolist(), strict=True))


def _components(model: Model) -> Iterator[tuple[str, dict[str, int]]]:
    """Each field, with the label and the place of its components."""
    yield "u", {f"u{axis}": place for place, axis in enumerate(model.axes)}
    yield "alpha", {"alpha": 0}
    pairs = [(0, 0), (1, 1), (2, 2), *shear_pairs(model.dimension, model.axes == "z")]
    for patchwork in model.solid.patchworks:
        for name, field in patchwork.kind.fields.items():
            entries = {f"{name}_{AXES[i]}{AXES[j]}": 3 * i + j for i, j in pairs}
            yield name, entries if field.shape else {name: 0}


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


def _weights(model: Model, site: fd.Cofunction, field: fd.Function) -> np.ndarray:
    """For each owned node of the field, its share in the value at the site."""
    is_like_u = field.function_space() == model.vector_space
    space = model.node_space if is_like_u else model.scalar_space
    weights = values(fd.assemble(fd.interpolate(fd.TestFunction(space), site)))
    if not is_at_points(field):
        return weights
    density = fd.Function(space)
    writable(density)[:] = weights / nodal_volumes(space, model.dx)
    points = field_at_points(model.dx, (), "points").function_space()
    return values(fd.assemble(density * fd.TestFunction(points) * model.dx))
