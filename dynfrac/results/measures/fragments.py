"""The pieces that a body has broken into."""

import firedrake as fd
import numpy as np
import ufl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dynfrac.backend.assembly import assemble_vector
from dynfrac.backend.layout import cell_nodes, node_numbers
from dynfrac.common.kd_tree import Nearest
from dynfrac.common.parallel import anywhere, total
from dynfrac.common.thresholds import BROKEN
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.meshes.shared_nodes import SharedNodes
from dynfrac.physics.conditions.definitions import AXES
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.state import State

_NONE = -1


class Fragments:
    """A piece is a set of cells that have no broken node, and hang together by their nodes."""

    def __init__(self, model: Model, state: State) -> None:
        self._model, self._state, comm = model, state, model.comm
        cells, known = cell_nodes(model.scalar_space), node_numbers(model.scalar_space)
        is_sound = (state.alpha.dat.data_ro_with_halos[cells] >= BROKEN).all(axis=1)
        numbers = np.unique(known[cells])
        places, shared = np.searchsorted(numbers, known), SharedNodes(comm, numbers)
        labels = _joined(places[cells[is_sound]], numbers, shared)
        is_at_a_crack = np.isin(np.arange(len(numbers)), places[cells[~is_sound]])

        owned = places[: len(state.alpha.dat.data_ro)]
        self._labels, self._is_at_a_crack = labels[owned], shared.highest(is_at_a_crack)[owned]
        own = np.unique(self._labels[self._labels != _NONE])
        self._names = np.unique(np.concatenate(comm.allgather(own)))
        self.count = len(self._names)

    def _pieces(self) -> np.ndarray:
        """That of each half of each owned node. A node that is in none counts for the nearest."""
        comm, labels = self._model.comm, self._labels
        halves = np.array([labels, labels])
        points, is_loose = node_coordinates(self._model.scalar_space), labels == _NONE
        if anywhere(comm, is_loose):
            on_faces = self._is_at_a_crack & ~is_loose
            # A part that nothing joins to the others may be broken all over.
            on_faces = on_faces if anywhere(comm, on_faces) else ~is_loose
            faces = Nearest(
                *(np.concatenate(comm.allgather(x[on_faces])) for x in (points, labels))
            )
            for half, side in zip(halves, (1, -1), strict=True):
                half[is_loose] = faces.labels[faces(points[is_loose], side=side)[1]]
        return np.searchsorted(self._names, halves)

    def table(self) -> dict[str, np.ndarray]:
        """The columns of fragments.csv, with the largest piece first."""
        model, pieces = self._model, self._pieces()
        entries = ufl.as_vector([1, *fd.SpatialCoordinate(model.mesh), *self._state.v])
        test = fd.TestFunction(fd.VectorFunctionSpace(model.mesh, "CG", 1, dim=len(entries)))
        sums = np.zeros((2, self.count, len(entries)))
        for own, weight in zip(sums, (1, model.material.rho), strict=True):
            if weight != ufl.zero():
                nodal = assemble_vector(weight * ufl.inner(entries, test) * model.dx)
                np.add.at(own, pieces, nodal.reshape(-1, len(entries)) / 2)
        by_volume, by_mass = (total(model.comm, own) for own in sums)
        moments = np.where(by_mass[:, :1] > 0, by_mass, by_volume)
        rows = np.column_stack([by_volume[:, 0], by_mass[:, 0], moments[:, 1:] / moments[:, :1]])
        # Pieces of one size go by their places, on any number of ranks.
        keys = np.round(rows / (abs(rows).max(axis=0) + 1e-300), 9)
        order = np.lexsort([*keys[:, 2 : 2 + model.dimension].T[::-1], -keys[:, 0]])
        names = [f"centroid_{axis}" for axis in AXES[: model.dimension]]
        names += [f"velocity_{axis}" for axis in model.axes]
        return dict(zip(["volume", "mass", *names], rows[order].T, strict=True))


def _joined(cells: np.ndarray, numbers: np.ndarray, shared: SharedNodes) -> np.ndarray:
    """For each node, the highest of the `numbers` that the cells of all ranks join it to."""
    links = [x.ravel() for x in np.broadcast_arrays(cells[:, :1], cells)]
    graph = coo_array((np.ones(cells.size, dtype=bool), links), (len(numbers),) * 2)
    count, parts = connected_components(graph, directed=False)
    labels = np.where(np.isin(np.arange(len(numbers)), cells), numbers, _NONE)
    while True:
        highest = np.full(count, _NONE)
        np.maximum.at(highest, parts, labels)
        labels, earlier = shared.highest(highest[parts]), labels
        if not anywhere(shared.comm, labels != earlier):
            return labels
