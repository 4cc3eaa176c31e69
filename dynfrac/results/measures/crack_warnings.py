"""Noticing cracks that the model, a grip or the mesh has shaped more than the loads have."""

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm
from dynfrac.common.kd_tree import tree_of
from dynfrac.common.parallel import anywhere, largest, smallest, total
from dynfrac.meshes.geometry import diameter, nodal_volumes, node_coordinates
from dynfrac.meshes.groups import has_one_way_diagonals
from dynfrac.physics.laws.tensors import in_space
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.properties import strength
from dynfrac.results.measures.pressure_warnings import pressure_in_cracks
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.loading.initial_cracks import crack_faces
from dynfrac.stepping.loading.symmetry import Plane, symmetry_planes

CANNOT_SLIDE = "is pressed shut and sheared"

_SAMPLES = 50
"""In a run, at the stress on the initial cracks."""

_PRESSED, _SHEARED = 0.05, 0.2
"""The pressure that counts, over the strength, and the shear that does, over that pressure."""

_WHOLE = 0.9
"""Of a grip's nodes."""


class ClosedCracks:
    """A crack that can bear pressure bears shear too, as if it were welded.

    Without a split or a cohesive law its faces pass through each other, so nothing is watched.
    """

    def __init__(self, step: Step, end: float) -> None:
        model = self._model = step.model
        self._new, self._interval, self._due = step.new, end / _SAMPLES, 0.0
        self._faces = []
        if not (model.dimension > 1 and model.fracture.can_close and model.initial.cracks):
            return
        cells, size = model.solid.space("cell"), model.dimension
        reach = model.finite_lengths + model.cell_sizes
        self._faces = crack_faces(model, node_coordinates(cells), reach)
        self._volumes = nodal_volumes(cells, model.dx)
        self._least = _PRESSED * smallest(model.comm, strength(model))
        stress = in_space(model.solid.stress(model.solid.values(step.new.fields)))
        # A fluid holds the faces apart, so they bear only the rest.
        stress += pressure_in_cracks(step) * ufl.Identity(3)
        test = fd.TestFunction(fd.TensorFunctionSpace(model.mesh, "DG", 0, shape=(3, size)))
        density = sum(stress[index] * test[index] for index in np.ndindex(3, size))
        self._stresses = LinearForm(ufl.as_ufl(density) * model.dx)

    def warning(self) -> str | None:
        if not self._faces or self._new.time < self._due:
            return None
        model, self._due = self._model, self._new.time + 0.999 * self._interval
        stresses = self._stresses().reshape(-1, 3, model.dimension)
        for number, normal, near in self._faces:
            volume, *force = total(
                model.comm, [self._volumes[near].sum(), *stresses[near].sum(axis=0) @ normal]
            )
            traction, across = np.array(force) / (volume or 1), np.pad(normal, (0, 3 - len(normal)))
            pressure = -traction @ across
            shear = np.linalg.norm(traction + pressure * across)
            if pressure > self._least and shear > _SHEARED * pressure:
                return (
                    f"at t = {self._new.time:.6g} initial.cracks.{number} {CANNOT_SLIDE}. With "
                    f"this law its faces cannot slide: they carry the shear stress {shear:.3g} "
                    f"under the pressure {pressure:.3g}, so cracks at its tips start too late or "
                    "never. Cut an open flaw into the mesh, or take a hybrid form, such as "
                    "fracture.driving in place of a split"
                )
        return None


def along_grips(step: Step, is_new: np.ndarray) -> list[str]:
    """`is_new` flags the corners that have broken during the run."""
    model, comm = step.model, step.model.comm
    count, size = total(comm, [is_new.sum(), len(is_new)])
    if model.dimension == 1 or not 0 < count < size / 2:
        return []
    points, found = node_coordinates(model.scalar_space), []
    tree, width, mirrors = tree_of(points[is_new]), _width(model), symmetry_planes(step)
    for part in model.boundary_parts:
        is_held = part.displacement or part.velocity or part.rigid
        if not (is_held and part.facets.have_area) or part.name == "axis":
            continue
        own = np.vstack(comm.allgather(points[part.facets.corners]))
        # A crack that arrives at a short grip comes near to all of it.
        is_short = np.linalg.norm(np.ptp(own, axis=0)) < 4 * width
        if is_short or _lie_on(mirrors, model, own).all():
            continue
        if np.mean(total(comm, tree.query(own)[0] < 1.5 * width) > 0) >= _WHOLE:
            found.append(
                f"a crack runs along the whole of the grip '{part.name}'. There it costs as little "
                "as half its toughness, since half of its band lies outside the body. Unless the "
                "specimen really fails there, set breakable = false in a region around the grip"
            )
    return list(dict.fromkeys(found))


def on_one_way_diagonals(step: Step, is_new: np.ndarray) -> list[str]:
    """They matter to a crack that leaves the lines of the grid, unless a mirror evens them out."""
    model, comm = step.model, step.model.comm
    if not has_one_way_diagonals(model.mesh):
        return []
    broken = node_coordinates(model.scalar_space)[is_new]
    thinnest = min(largest(comm, x) - smallest(comm, x) for x in broken.T)
    if thinnest < 2 * _width(model):
        return []
    if anywhere(comm, _lie_on(symmetry_planes(step), model, broken)):
        return []
    return [
        "the damage does not keep to a line of the grid, and all diagonals of the mesh run one "
        'way, which tilts it. Set mesh.diagonal = "alternating", and compare'
    ]


def _width(model: Model) -> float:
    """That of a crack on this mesh."""
    return smallest(model.comm, model.finite_lengths + model.cell_sizes / 2)


def _lie_on(mirrors: list[Plane], model: Model, points: np.ndarray) -> np.ndarray:
    reach = 1e-8 * diameter(model.mesh)
    near = np.zeros(len(points), dtype=bool)
    for plane in mirrors:
        low, high = plane.box
        near |= (abs(points - np.clip(points, low, high)) <= reach).all(axis=1)
    return near
