"""Finding a rigid motion that no support hinders, of a body or of a piece of it."""

import itertools

import firedrake as fd
import numpy as np
from pyop2 import op2
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dynfrac.common.parallel import anywhere, total
from dynfrac.errors import in_brackets
from dynfrac.meshes.geometry import diameter, node_coordinates
from dynfrac.model.model import Model


def free_motion(model: Model, held: np.ndarray) -> str | None:
    """In words: what the `held` entries of u leave free to move, and how."""
    width, points = len(model.axes), node_coordinates(model.node_space)
    pieces, size = _pieces(model.node_space), diameter(model.mesh)
    labels = np.unique(np.concatenate(model.comm.allgather(np.unique(pieces))))
    for label in labels:
        own = pieces == label
        centre = total(model.comm, points[own].sum(axis=0)) / total(model.comm, own.sum())
        nodes, directions = np.divmod(held[own[held // width]], width)
        arms = (points[nodes] - centre) / size
        motions = {f"move along {x}": 1.0 * (directions == k) for k, x in enumerate(model.axes)}
        for i, j in itertools.combinations(range(width), 2):
            turn = (directions == j) * arms[:, i] - (directions == i) * arms[:, j]
            motions[f"turn in the {model.axes[i]}{model.axes[j]} plane"] = turn
        hindered = np.array(list(motions.values()))
        gram = total(model.comm, hindered @ hindered.T)
        for count, name in enumerate(motions, start=1):
            if np.linalg.eigvalsh(gram[:count, :count])[0] > 1e-12 * gram.trace():
                continue
            if len(labels) == 1:
                return f"the body free to {name}"
            piece = f"the piece around {in_brackets(centre)}, which is not joined to the rest,"
            return f"{piece} free to {name}"
    return None


def _pieces(space: fd.FunctionSpace) -> np.ndarray:
    """For each owned node, a number that it shares with all nodes that cells join it to."""
    mesh, owned = space.mesh(), space.dof_dset.size
    if mesh.extruded:
        return np.zeros(owned)
    labels, cells = fd.Function(space).dat, space.cell_node_map().values_with_halo
    labels.data[:] = np.arange(owned) + (mesh.comm.exscan(owned) or 0)
    links = (np.repeat(cells[:, 0], cells.shape[1]), cells.ravel())
    graph = coo_array((np.ones(cells.size), links), (space.dof_dset.total_size,) * 2)
    count, local = connected_components(graph, directed=False)
    while True:
        before, least = labels.data_ro.copy(), np.full(count, np.inf)
        np.minimum.at(least, local, labels.data_ro_with_halos)
        labels.data_with_halos[:] = least[local]
        labels.local_to_global_begin(op2.MIN)
        labels.local_to_global_end(op2.MIN)
        if not anywhere(mesh.comm, labels.data_ro != before):
            return before
