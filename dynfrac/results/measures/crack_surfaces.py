"""The areas and the fronts of cracks in 3D, from the surface that encloses the broken nodes.

That surface has both faces of a crack, and the steps of the mesh. So each triangle counts with half
of its projection on the crack's local plane, and the front is where one face turns into the other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from vtkmodules.vtkFiltersCore import vtkPolyDataNormals, vtkTriangleFilter
from vtkmodules.vtkFiltersGeneral import vtkDataSetTriangleFilter, vtkTableBasedClipDataSet
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from dynfrac.common.kd_tree import tree_of
from dynfrac.results.frame_data import (
    cells_of,
    field_of,
    points_of,
    set_field,
    through,
    triangles_of,
)
from dynfrac.results.measures.broken_nodes import BrokenNodes

_STAGES = 10
"""The surface is found whenever another such part of the nodes has broken."""
_SMOOTHING = 20
"""Passes of averaging on the normals. They reach about two cells, across a step of the mesh."""
_IN_PLANE = 0.9
"""The least cosine between a crack and the boundary along which it runs, as in a half model."""


class Surface(NamedTuple):
    """Of one crack: the area gained at each time, and the points of its front at some times."""

    area: np.ndarray
    fronts: dict[float, np.ndarray]


def measure_surfaces(
    nodes: BrokenNodes, cracks: Sequence[np.ndarray], time: np.ndarray, width: float
) -> list[Surface]:
    """`cracks` has the nodes of each."""
    sheet, grown = _Sheet(nodes, width), np.sort(nodes.times[nodes.times > 0])
    stages = np.unique([0, *grown[np.linspace(0, len(grown) - 1, _STAGES + 1).astype(int)]])
    envelopes = {float(at): sheet.envelope(at) for at in stages[stages >= nodes.times.min()]}
    areas = {0.0: np.zeros(len(nodes.times))} | {t: sheet.areas(x) for t, x in envelopes.items()}
    fronts = {at: sheet.front(envelope) for at, envelope in envelopes.items()}

    def of_crack(own: np.ndarray) -> Surface:
        # Between the stages, the area grows as the number of broken nodes does.
        in_rows, at_stages = (
            np.sort(nodes.times[own]).searchsorted(x, "right") for x in (time, stages)
        )
        area = np.interp(in_rows, at_stages, [x[own].sum() for x in areas.values()])
        found = {at: points[np.isin(near, own)] for at, (points, near) in fronts.items()}
        return Surface(area - area[0], {at: x for at, x in found.items() if len(x)})

    return list(map(of_crack, cracks))


class _Envelope(NamedTuple):
    """The body's boundary closes it. Its other points lie in the middle of edges."""

    points: np.ndarray
    triangles: np.ndarray
    is_on_boundary: np.ndarray
    nearest: np.ndarray
    """For each point, the nearest node that has broken."""


class _Sheet:
    def __init__(self, nodes: BrokenNodes, width: float) -> None:
        self._grid, self._places = through(vtkDataSetTriangleFilter(), nodes.grid), nodes.places
        self._times = nodes.times
        corners = points_of(self._grid)[cells_of(self._grid)]
        self._edge = float(np.median(np.linalg.norm(corners[:, 0] - corners[:, 1], axis=1)))
        self._normals = self._local_normals(2 * (width + self._edge))

    def _local_normals(self, reach: float) -> np.ndarray:
        """At each broken node, the main direction of the faces' normals within `reach`."""
        points, triangles, is_on_boundary, _ = self.envelope(np.inf)
        faces = triangles[~is_on_boundary[triangles].any(axis=1)]
        outwards = _smoothed(_area_vectors(points[faces]), faces, len(points))
        _, samples, own = np.unique(
            np.floor(self._places / (reach / 4)), axis=0, return_index=True, return_inverse=True
        )
        tree = tree_of(points)
        around = (outwards[tree.query_ball_point(x, reach)] for x in self._places[samples])
        return np.linalg.eigh([x.T @ x for x in around])[1][own.ravel(), :, -1]

    def envelope(self, time: float) -> _Envelope:
        """Around the nodes that have broken by then."""
        broken_at = field_of(self._grid, "broken_at")
        set_field(self._grid, "is broken", (broken_at >= 0) & (broken_at <= time))
        self._grid.GetPointData().SetActiveScalars("is broken")
        clip, turned_alike = vtkTableBasedClipDataSet(), vtkPolyDataNormals()
        clip.SetValue(0.5)
        turned_alike.SplittingOff()
        surface = self._grid
        for step in (clip, vtkDataSetSurfaceFilter(), vtkTriangleFilter(), turned_alike):
            surface = through(step, surface)
        triangles = triangles_of(surface)
        points, broken = points_of(surface), np.flatnonzero(self._times <= time)
        nearest = broken[tree_of(self._places[broken]).query(points)[1]]
        return _Envelope(points, triangles, field_of(surface, "is broken") > 0.75, nearest)

    def areas(self, envelope: _Envelope) -> np.ndarray:
        """The share of each broken node."""
        near = envelope.nearest[envelope.triangles[:, 0]]
        vectors = _area_vectors(envelope.points[envelope.triangles])
        projections = abs(np.sum(vectors * self._normals[near], axis=1))
        return np.bincount(near, projections / 2, len(self._places))

    def front(self, envelope: _Envelope) -> tuple[np.ndarray, np.ndarray]:
        """Its points, and the nearest broken node of each."""
        points, triangles, is_on_boundary, near = envelope
        vectors = _area_vectors(points[triangles])
        outwards = _smoothed(vectors, triangles, len(points))
        sides = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2), axis=2)
        first, second = np.unique(sides.reshape(-1, 2), axis=0).T
        one, other = (np.sum(outwards[x] * self._normals[near[first]], 1) for x in (first, second))
        turns = one * other < 0
        found = (points[first[turns]] + points[second[turns]]) / 2

        # The faces also meet where the crack has cut the boundary, which is no front.
        along = abs(np.sum(vectors * self._normals[near[triangles[:, 0]]], axis=1))
        is_across = along < _IN_PLANE * np.linalg.norm(vectors, axis=1)
        is_cut = is_on_boundary[triangles].any(axis=1) & is_across
        is_inside = tree_of(points[np.unique(triangles[is_cut])]).query(found)[0] > self._edge
        return found[is_inside], near[first[turns]][is_inside]


def _area_vectors(corners: np.ndarray) -> np.ndarray:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _smoothed(vectors: np.ndarray, triangles: np.ndarray, count: int) -> np.ndarray:
    """From the triangles to the points, averaged along the surface."""
    rows = np.repeat(np.arange(len(triangles)), 3)
    corners = csr_array(
        (np.full(len(rows), 1 / 3), (rows, triangles.ravel())), (len(vectors), count)
    )
    shares = 1 / np.maximum(corners.sum(axis=0), 1 / 3)[:, None]
    for _ in range(_SMOOTHING):
        vectors = corners @ (shares * (corners.T @ vectors))
    return corners.T @ vectors
