"""The groups of a refined mesh, which it inherits from its parent."""

import numpy as np

from dynfrac.backend.topology import cell_closures
from dynfrac.common.types import Mesh
from dynfrac.meshes import groups
from dynfrac.meshes.bisection import Pieces
from dynfrac.meshes.raw import CleanGroup, CleanMesh
from dynfrac.meshes.shared_nodes import SharedNodes

_RIM = "rim", 0


def memberships(mesh: Mesh) -> dict[tuple[str, int], np.ndarray]:
    """For each group and owned cell: whether the cell is in it, or each side, or each corner."""
    width, points = mesh.geometric_dimension + 1, cell_closures(mesh)
    own = {"cells": points[:, -1], "facets": points[:, -1 - width : -1], "nodes": points[:, :width]}
    rim = groups.labelled(mesh, "exterior_facets", 1)
    return {_RIM: np.isin(own["facets"], rim)} | {
        (kind, number): np.isin(own[kind], groups.labelled(mesh, label, number))
        for kind, label in groups.LABELS.items()
        for number in groups.group_numbers(mesh, kind)
    }


def with_groups(
    cells: Pieces,
    corners: np.ndarray,
    members: dict[tuple[str, int], np.ndarray],
    shared: SharedNodes,
) -> CleanMesh:
    """This rank's part of the refined mesh."""
    (nodes, ancestors, weights), dimension = cells, corners.shape[2]
    points = np.empty((shared.count, dimension))
    points[nodes] = weights @ corners[ancestors]
    # A side lies opposite the corner of its number.
    has_share, others = weights > 0, ~np.eye(dimension + 1, dtype=bool)
    cell, side, earlier = np.nonzero(has_share.sum(axis=1, keepdims=True) == has_share)

    def facets(flags: np.ndarray) -> np.ndarray:
        chosen = flags[ancestors[cell], earlier]
        return nodes[cell[chosen]][others[side[chosen]]].reshape(-1, dimension)

    def between(flags: np.ndarray) -> np.ndarray:
        return (flags[:, None] | ~has_share).all(axis=2)

    def on_any_rank(listed: np.ndarray) -> np.ndarray:
        """For each corner, whether its node is listed."""
        return shared.highest(np.isin(np.arange(shared.count), listed))[nodes]

    def among(flags: np.ndarray) -> np.ndarray:
        """A new node joins those that it lies between, unless it cuts a corner of the body."""
        on_rim = on_any_rank(facets(members[_RIM]))
        was_on_rim = np.zeros(flags.shape, dtype=bool)
        own, corner, same = np.nonzero((weights == 1) & on_rim[:, :, None])
        was_on_rim[ancestors[own], same] = on_rim[own, corner]
        cuts = between(was_on_rim[ancestors]) & ~on_rim & ~flags[ancestors].min(axis=1)[:, None]
        return nodes[on_any_rank(nodes[between(flags[ancestors]) & ~cuts])][:, None]

    listed = {"cells": lambda x: np.flatnonzero(x[ancestors]), "facets": facets, "nodes": among}
    found = [
        CleanGroup(kind, [], number, listed[kind](flags))
        for (kind, number), flags in members.items()
        if kind in listed
    ]
    shape = ("line", "triangle", "tetra")[dimension - 1]
    return CleanMesh(points, nodes, shape, dimension, found, [])
