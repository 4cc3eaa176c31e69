"""The size of the cells in which a mesh expects its cracks."""

import numpy as np

from dynfrac.common.parallel import anywhere, largest, smallest, total
from dynfrac.common.types import Mesh
from dynfrac.meshes.bisection import exceeds, longest_edges, shortest_edges
from dynfrac.meshes.geometry import cell_corners

_STRAYS = 0.01
"""This share of the cells may be smaller than those, as at a sharp corner."""
_SCATTER = 1.5
"""The cells that Gmsh makes for one size lie within this factor."""


def finest_edge(mesh: Mesh, cells: np.ndarray, longest: np.ndarray | float = np.inf) -> float:
    """The mean shortest edge of the finest among the flagged cells.

    It foresees their bisection until no edge is above `longest`.
    """
    corners, comm = cell_corners(mesh), mesh.comm
    edges, spans = shortest_edges(corners), longest_edges(corners)
    shrinkage = 2 ** (1 / mesh.geometric_dimension)
    while (is_coarse := exceeds(spans, np.asarray(longest))).any():
        spans[is_coarse] /= shrinkage
        edges[is_coarse] /= shrinkage
    if anywhere(comm, cells):
        edges = edges[np.broadcast_to(cells, edges.shape)]

    bounds = np.geomspace(smallest(comm, edges), 1.001 * largest(comm, edges), 200)
    counts = total(comm, np.searchsorted(np.sort(edges), bounds))
    finest = edges[edges < _SCATTER * bounds[np.argmax(counts >= _STRAYS * counts[-1])]]
    length, count = total(comm, [finest.sum(), len(finest)])
    # Rounded, so that it is the same on any number of ranks.
    return float(f"{length / count:.4g}")
