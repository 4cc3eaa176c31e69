"""Copying fields to an equal mesh that is numbered, and shared among the ranks, in another way."""

from collections.abc import Mapping

import firedrake as fd
import numpy as np
from scipy.spatial import KDTree

from dynfrac.common.parallel import anywhere
from dynfrac.errors import InputError
from dynfrac.meshes.geometry import diameter, node_coordinates
from dynfrac.pointwise.points import degree_of, is_at_points, positions


def transfer(sources: Mapping[str, fd.Function], targets: Mapping[str, fd.Function]) -> None:
    by_nodes: dict[object, list[str]] = {}
    for name, target in targets.items():
        by_nodes.setdefault(target.function_space().node_set, []).append(name)
    for names in by_nodes.values():
        _transfer({x: sources[x] for x in names}, {x: targets[x] for x in names})


def _transfer(sources: Mapping[str, fd.Function], targets: Mapping[str, fd.Function]) -> None:
    source, target = (next(iter(fields.values())) for fields in (sources, targets))
    mesh, wanted = target.function_space().mesh(), _keys(target)
    tree, reach = KDTree(wanted), 1e-9 * diameter(mesh)
    filled = np.zeros(len(wanted), dtype=bool)
    own = _keys(source), {name: field.dat.data_ro for name, field in sources.items()}
    # One rank's share at a time, so that no rank holds a whole field.
    for rank in range(mesh.comm.size):
        their_keys, arrays = mesh.comm.bcast(own, root=rank)
        distances, nodes = tree.query(their_keys, distance_upper_bound=reach)
        here = np.isfinite(distances)
        filled[nodes[here]] = True
        for name, field in targets.items():
            field.dat.data[nodes[here]] = arrays[name][here]
    if anywhere(mesh.comm, ~filled):
        raise InputError("the mesh is not the one of the checkpoint.")


def _keys(field: fd.Function) -> np.ndarray:
    """A point for each node, a little towards its cells. It tells a slit's doubled nodes apart."""
    space = field.function_space()
    mesh, x = space.mesh(), fd.SpatialCoordinate(space.mesh())
    if is_at_points(field):
        return positions(mesh, degree_of(field)).dat.data_ro.reshape(-1, mesh.geometric_dimension)
    scalars = fd.FunctionSpace(mesh, "CG", int(np.max(space.ufl_element().degree())))
    # Squares weigh the cells, since a quadratic basis function may have no integral.
    square = fd.TestFunction(scalars) * fd.TrialFunction(scalars)
    volumes, *moments = (
        fd.assemble(factor * square * fd.dx, diagonal=True).dat.data_ro for factor in (1, *x)
    )
    return (node_coordinates(scalars) + np.transpose(moments / volumes)) / 2
