"""Finding the facets of interfaces, and the bands of cells around them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import firedrake as fd
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dynfrac.backend.layout import owned_cell_count
from dynfrac.common.kd_tree import Nearest
from dynfrac.common.parallel import anywhere, least_row, smallest, total
from dynfrac.common.types import Expr, Mesh, Region, Scalar
from dynfrac.errors import InputError, choices, in_brackets
from dynfrac.meshes import groups
from dynfrac.meshes.geometry import cell_corners, cell_sizes
from dynfrac.meshes.recipes import Recipe
from dynfrac.meshes.regions import NOWHERE
from dynfrac.meshes.sampling import by_cell_centres
from dynfrac.meshes.sides import Sides

HALF_WIDTH = 2.0
"""Of a band, in units of ℓ. The profile of a crack ends within it for AT1, KLP and PF-CZM."""
_COVERED = 0.8
"""The share of a body in bands that is warned of. Equal grains of twice their width have 3/4."""


@dataclass(frozen=True, eq=False)
class Seam:
    """Where an interface lies, as `Interface` has it."""

    name: str
    between: Sequence[Region] | str | Expr | None
    on: str | int | None

    def sides(self, mesh: Mesh, sides: Sides) -> np.ndarray:
        """For each side of a cell, whether it is on the interface."""
        try:
            if self.on is not None:
                chosen, lack = _of_a_group(mesh, sides, self.on), "its group has no inner facet"
            elif isinstance(self.between, list | tuple):
                one, other = (groups.region_cells(mesh, x) for x in self.between)
                labels = np.where(one | other, one + 2.0 * other, np.nan)
                chosen, lack = _where_labels_change(sides, labels), "its two regions do not touch"
            elif isinstance(self.between, str):
                chosen = _where_labels_change(sides, groups.grain_labels(mesh))
                lack = "the mesh has no two groups of cells that touch"
            else:
                chosen = _where_labels_change(sides, by_cell_centres(self.between, mesh))
                lack = "no two neighbouring cells differ"
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if not anywhere(mesh.comm, chosen):
            raise InputError(f"{self.name} has no facet, as {lack}.")
        return chosen


def _where_labels_change(sides: Sides, labels: np.ndarray) -> np.ndarray:
    return abs(sides.across(labels) - labels[sides.cells]) > 0


def _of_a_group(mesh: Mesh, sides: Sides, on: str | int) -> np.ndarray:
    if (number := groups.find_group(mesh, "facets", on)) is None:
        known = [*groups.group_names(mesh, "facets")]
        remedy = choices(on, known) if known else "Name one in the mesh, or use between."
        raise InputError(f"on = {on!r} is no group of inner facets. {remedy}")
    facets = groups.labelled(mesh, groups.LABELS["facets"], number)
    if not anywhere(mesh.comm, ~np.isin(facets, groups.labelled(mesh, "exterior_facets", 1))):
        raise InputError(
            f"the group {on!r} lies on the boundary, where only half a band would fit. Mesh what "
            "lies beyond it too, or give a region along it its own toughness."
        )
    marks = fd.Function(linear := fd.FunctionSpace(mesh, "CG", 1))
    marks.dat.data[:] = groups.group_nodes(linear, "facets", number)
    is_inner = np.isfinite(sides.across(np.zeros(owned_cell_count(mesh))))
    return is_inner & marks.dat.data_ro_with_halos[sides.local_nodes].all(axis=1)


class Facets(NamedTuple):
    """Those of all ranks, each with its `corners`, their global `nodes`, and its interface.

    One that `bounds_a_pad` has an unbreakable cell on a side.
    """

    corners: np.ndarray
    nodes: np.ndarray
    owners: np.ndarray
    bounds_a_pad: np.ndarray

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners and the midpoints between them, and for each its facet."""
        pairs = list(combinations_with_replacement(range(self.corners.shape[1]), 2))
        points = self.corners[:, pairs].mean(axis=2).reshape(-1, self.corners.shape[2])
        return points, np.repeat(np.arange(len(self.owners)), len(pairs))


@dataclass(frozen=True, eq=False)
class Bands(Recipe):
    """For each cell in a band, the place of the nearest of the `seams`."""

    seams: Sequence[Seam]
    length: Scalar
    breakable: Scalar

    def facets(self, mesh: Mesh) -> tuple[Facets, np.ndarray]:
        """With them comes, for each owned cell, the last interface that it has a side on."""
        sides, shares = Sides(mesh), by_cell_centres(self.breakable, mesh)
        breakable_sides = np.sum([shares[sides.cells] > 0.5, sides.across(shares) > 0.5], axis=0)
        can_break = breakable_sides > 0
        owners = np.full(len(sides.cells), NOWHERE)
        for place, seam in enumerate(self.seams):
            chosen = seam.sides(mesh, sides)
            # An unbreakable patch guards its facets, but a joint of unbreakable parts can fail.
            if anywhere(mesh.comm, chosen & can_break):
                chosen &= can_break
            owners[chosen] = place
        chosen, touched = owners != NOWHERE, np.full(len(shares), NOWHERE)
        np.maximum.at(touched, sides.cells, owners)
        own = (
            sides.corners(chosen),
            *(x[chosen] for x in (sides.nodes, owners, breakable_sides < 2)),
        )
        return Facets(*(np.concatenate(mesh.comm.allgather(x)) for x in own)), touched

    def _half_widths(self, mesh: Mesh) -> np.ndarray:
        return HALF_WIDTH * by_cell_centres(self.length, mesh)

    def values(self, mesh: Mesh) -> np.ndarray:
        facets, touched = self.facets(mesh)
        points, own = facets.points()
        nearest = Nearest(points, (2 * facets.owners + facets.bounds_a_pad)[own])
        reach = 1.0001 * self._half_widths(mesh)
        distances, found = nearest(cell_corners(mesh).mean(axis=1), reach.max(initial=0))
        owners, bounds_a_pad = np.divmod(nearest.labels[found], 2)
        is_open = (by_cell_centres(self.breakable, mesh) > 0.5) | (bounds_a_pad > 0)
        return np.where((distances < reach) & is_open, owners, touched)

    def unresolved(self, mesh: Mesh) -> np.ndarray:
        corners = cell_corners(mesh)
        reach = self._half_widths(mesh) + np.ptp(corners, axis=1).max(axis=1) / 2
        facets, touched = self.facets(mesh)
        distances = Nearest(facets.points()[0])(corners.mean(axis=1), reach.max(initial=0))[0]
        return (distances < 1.0001 * reach) | (touched != NOWHERE)

    def cautions(self, mesh: Mesh) -> list[str]:
        facets, half_width = self.facets(mesh)[0], smallest(mesh.comm, self._half_widths(mesh))
        gap, *place = min(_between_pieces(facets), _within_a_piece(mesh, facets, half_width))
        if gap > 1.999 * half_width:
            return self._covering(mesh)
        return [
            f"interfaces lie {gap:.2g} apart near {in_brackets(place)}, which is closer than their "
            f"bands are wide, {2 * HALF_WIDTH:g} ℓ = {2 * half_width:.3g}. What lies between them "
            "there breaks like an interface. If that matters, lower fracture.length"
        ]

    def _covering(self, mesh: Mesh) -> list[str]:
        """Grains of a few cells show no gap that could be measured."""
        volumes = cell_sizes(mesh) ** mesh.geometric_dimension
        inside, whole = total(mesh.comm, [volumes @ (self.values(mesh) != NOWHERE), volumes.sum()])
        if inside < _COVERED * whole:
            return []
        return [
            f"the bands of the interfaces take up {inside / whole:.0%} of the body, as those lie "
            "closer than their bands are wide. Lower fracture.length"
        ]


def _between_pieces(facets: Facets) -> list[float]:
    """The least gap between interfaces that are not joined, and its place."""
    _, nodes = np.unique(facets.nodes, return_inverse=True)
    nodes = nodes.reshape(facets.nodes.shape)
    links = np.broadcast_arrays(nodes[:, :1], nodes)
    graph = coo_array((np.ones(nodes.size), [x.ravel() for x in links]), (nodes.max() + 1,) * 2)
    count, pieces = connected_components(graph, directed=False)
    points, own = facets.points()
    pieces, least = pieces[nodes[own, 0]], [np.inf]
    # Any two pieces differ in some bit of their numbers.
    for bit in range(int(count - 1).bit_length()):
        ones = pieces >> bit & 1 == 1
        gaps = Nearest(points[ones])(points[~ones])[0]
        least = min(least, [gaps.min(), *points[~ones][gaps.argmin()]])
    return least


def _within_a_piece(mesh: Mesh, facets: Facets, half_width: float) -> list[float]:
    """The same for a thin layer or a small grain, in which a cell has facets on opposite sides."""
    centres, sizes = cell_corners(mesh).mean(axis=1), cell_sizes(mesh)
    nearest = Nearest(facets.points()[0])
    distances, found = nearest(centres, half_width)
    # Nearer cells would see the steps of a staircase of facets.
    inside = (distances > 1.5 * sizes) & (distances < half_width - sizes / 2)
    centres, sizes, distances = centres[inside], sizes[inside], distances[inside]
    ways = (centres - nearest.points[found[inside]]) / distances[:, None]
    beyond = nearest(centres + (distances + sizes / 2)[:, None] * ways)[0]
    gaps = np.where(beyond < distances / 5 + sizes / 2, 2 * distances + sizes / 2, np.inf)
    return least_row(mesh.comm, gaps, np.column_stack([gaps, centres])).tolist()
