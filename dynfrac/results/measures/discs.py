"""The disc around a crack's tip over which G and K are integrated, and whether it will do."""

from collections.abc import Sequence
from typing import NamedTuple

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import anywhere, largest, least_row, smallest, total
from dynfrac.common.thresholds import BROKEN
from dynfrac.meshes.geometry import cell_corners, nodal_volumes, node_coordinates
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.model.model import Model
from dynfrac.results.material_data import coupling_data
from dynfrac.results.measures.tips import Tip
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.loading.symmetry import symmetry_planes

_RIM = 0.95
"""In radii: what lies farther out hardly counts in the integrals."""
_NEAR = 0.3
"""In radii: the part of a crack that tells where its midline ends."""
_ACROSS, _BEHIND = 0.7, 0.98
"""Cosines: of a normal that faces along the crack, and of a point on the crack behind its tip."""

MEETS_AN_EDGE = "it meets an edge that lies across the crack's way. Make its radius smaller"


class Disc(NamedTuple):
    """`middle` leads from the centre to the crack's midline. `distances` are in radii."""

    centre: np.ndarray
    radius: float
    direction: np.ndarray
    middle: np.ndarray
    distances: np.ndarray
    edges: np.ndarray
    """The points of the boundary within it."""
    is_cracked: bool
    """Whether it holds broken nodes."""


class Discs:
    """Without a `start`, the disc is at the tip that the history follows."""

    def __init__(
        self,
        step: Step,
        tip: Tip,
        radius: float,
        start: Sequence[float] | None,
        direction: Sequence[float] | None,
    ) -> None:
        model = step.model
        self._comm, self._alpha, self._tip = model.comm, step.new.alpha, tip
        self._radius, self._direction = radius, direction
        self._start = self._reached = None if start is None else np.array(start, dtype=float)
        self._points, self.mirrors = node_coordinates(model.scalar_space), symmetry_planes(step)
        self._edge_nodes, self._normals = _edges(model)
        self._loaded = _loaded_points(model)
        self._centres, self._data = cell_corners(model.mesh).mean(axis=1), _varying_data(model)

    def present(self) -> Disc | None:
        """None while there is no tip, or no direction."""
        centre = self._tip.position if self._start is None else self._followed()
        if centre is None:
            return None
        offsets = self._points - centre
        distances = np.linalg.norm(offsets, axis=1) / self._radius
        middle, heading = self._midline(offsets, distances)
        if not (direction := np.array(self._direction or heading)).any():
            return None
        edges = self._points[self._edge_nodes[distances[self._edge_nodes] < _RIM]]
        direction = direction / np.linalg.norm(direction)
        is_cracked = anywhere(self._comm, (values(self._alpha) < BROKEN) & (distances < 1))
        return Disc(centre, self._radius, direction, middle, distances, edges, is_cracked)

    def _followed(self) -> np.ndarray:
        """The end of the crack that leads on from the start, whatever other cracks there are."""
        assert self._reached is not None
        ahead = (self._points - self._start) @ self._direction >= 0
        points = self._points[ahead & (values(self._alpha) < BROKEN)]
        ways = np.linalg.norm(points - self._start, axis=1)
        while True:
            is_near = np.linalg.norm(points - self._reached, axis=1) < self._radius / 2
            farthest = least_row(self._comm, -ways[is_near], points[is_near])
            if not np.isfinite(farthest).all() or np.array_equal(farthest, self._reached):
                return self._reached
            self._reached = farthest

    def _midline(self, offsets: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point of the crack's midline as an offset from the tip, and that line's direction.

        The tip is a corner of the broken band, and a line from there would mix the two modes.
        """
        comm, behind = self._comm, (values(self._alpha) < BROKEN) & (distances < 1)
        parts = behind & (distances < _NEAR), behind & (distances >= _NEAR)
        counts = total(comm, [part.sum() for part in parts])
        sums = total(comm, [offsets[part].sum(axis=0) for part in parts])
        middle, heading = np.zeros(2), -sums.sum(axis=0)
        if counts[1] > counts[0] > 0:
            middle = sums[0] / counts[0]
            heading = middle - sums[1] / counts[1]
        for axis, position, *_ in self.mirrors:
            # Half of a crack on a plane of symmetry lies all to one side of it.
            is_on_it = np.isclose(self._points[:, axis], position)
            if anywhere(comm, behind & (distances < 0.5) & is_on_it):
                heading[axis] = 0.0
        return middle, heading

    def fault(self, disc: Disc) -> str | None:
        """Why the integral over it would be no release rate."""
        nodes, distances = self._edge_nodes, disc.distances
        backwards = (disc.centre - self._points) @ disc.direction / disc.radius
        is_across = (abs(self._normals @ disc.direction) > _ACROSS) & (distances[nodes] > 0.5)
        # The root of a notch does not count, since the crack that left it has unloaded it.
        is_root = (backwards > _BEHIND * distances)[nodes]
        if anywhere(self._comm, is_across & (distances[nodes] < _RIM) & ~is_root):
            return MEETS_AN_EDGE
        if anywhere(self._comm, _within(self._loaded, disc)):
            return "it holds a load, a grip or an obstacle. Make its radius smaller"
        is_face = values(self._alpha) < BROKEN
        is_face[nodes[~is_across & (backwards > _ACROSS * distances)[nodes]]] = True
        leaves = is_face & (backwards > 0) & (distances >= _RIM) & (distances < 2)
        if disc.is_cracked and not anywhere(self._comm, leaves):
            return (
                "no crack leaves it behind the tip. Make its radius smaller, or check its direction"
            )
        return None

    def holds_one_material(self, disc: Disc) -> bool:
        inside = _within(self._centres, disc)
        spans = ([end(self._comm, x[inside]) for end in (smallest, largest)] for x in self._data)
        return all(high - low <= 1e-6 * max(-low, high) for low, high in spans if high > low)


def _within(points: np.ndarray, disc: Disc) -> np.ndarray:
    return np.linalg.norm(points - disc.centre, axis=1) < _RIM * disc.radius


def _edges(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The owned nodes on the boundary, and their unit normals."""
    test = fd.TestFunction(fd.VectorFunctionSpace(model.mesh, "CG", 1))
    normals = LinearForm(ufl.div(test) * fd.dx)().reshape(-1, 2)
    sizes = np.linalg.norm(normals, axis=1)
    nodes = np.flatnonzero(sizes > 1e-6 * np.sqrt(nodal_volumes(model.scalar_space)))
    return nodes, normals[nodes] / sizes[nodes, None]


def _loaded_points(model: Model) -> np.ndarray:
    """Where forces act that the integral leaves out. A side that is held evenly does no harm."""
    is_loaded = np.zeros(len(points := node_coordinates(model.node_space)), dtype=bool)
    for part in model.boundary_parts:
        is_pinned = bool(part.displacement or part.velocity) and not part.facets.have_area
        is_pushed = part.min_displacement or part.max_displacement or part.absorbing
        if part.is_loaded or part.rigid or is_pinned or is_pushed:
            is_loaded |= part.facets.nodes
    return points[is_loaded]


def _varying_data(model: Model) -> list[np.ndarray]:
    """By cell: whatever the stress depends on, beside the fields."""
    solid, material = model.solid, model.material
    data = [solid.thickness, material.chi, model.fracture.degradation(Parameter(1.0))]
    for regional in (x for x in solid.couplings if x.kind.name != "fatigue"):
        data += [regional.term(regional.pieces.index, outside=-1)]
        data += coupling_data(regional).values()
    found = [in_cells(x, model.mesh) for x in data]
    for matrices in (model.stiffness_matrices, model.viscosity_matrices):
        found += [*matrices.reshape(-1, matrices.shape[-1] ** 2).T]
    count = len(model.cell_sizes)
    varying = (x for x in found if largest(model.comm, x) > smallest(model.comm, x))
    return [np.broadcast_to(np.ravel(x), count) for x in varying]
