"""The dynamic energy release rate, by an integral over a disc around the tip."""

from collections.abc import Sequence
from dataclasses import dataclass

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import Integrals, LinearForm
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.parallel import anywhere, smallest, total
from dynfrac.common.plain_values import plain
from dynfrac.common.thresholds import BROKEN
from dynfrac.errors import InputError
from dynfrac.meshes.geometry import nodal_volumes, node_coordinates
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.model.model import Model
from dynfrac.results.measures.tips import Tip
from dynfrac.stepping.core.state import State
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.loading.symmetry import symmetry_planes

_CORE = 3
"""In cells: the radius of the core, and the width over which w rises around it."""
_ACROSS = 0.7


@dataclass(frozen=True)
class ReleaseRate:
    """Asks for the dynamic energy release rate, as the column `release_rate` of the history.

    It is a domain integral over a disc around the crack's tip, for plane elastic models.

    Parameters
    ----------
    radius
        The radius of the disc, which moves with the tip.
    tip
        The centre of the disc until a crack has a tip, such as the end of a notch.
    direction
        The direction of growth. By default it is that of the crack within the disc.

    Raises
    ------
    InputError
        If the radius is not positive, or `tip` is given without `direction`.
    """

    radius: float
    tip: Sequence[float] | None = None
    direction: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("radius", "tip", "direction"):
            object.__setattr__(self, name, plain(getattr(self, name)))
        POSITIVE.check_number("output.release_rate.radius", self.radius)
        for name, vector in (("tip", self.tip), ("direction", self.direction)):
            if vector is not None and (len(vector) != 2 or (name != "tip" and not any(vector))):
                raise InputError(f"output.release_rate.{name} = {list(vector)} needs x and y.")
        if self.tip is not None and self.direction is None:
            raise InputError("output.release_rate.tip needs a direction too.")


def check_release_rate(model: Model) -> None:
    """Refuse a model for which the domain integral is no release rate."""
    if model.dimension != 2 or model.has_micro_inertia:
        raise InputError("output.release_rate is for 2D models without micro-inertia.")
    if model.solid.is_axisymmetric:
        raise InputError("output.release_rate is for plane models, and not for axisymmetry.")
    for coupling in (regional.kind for regional in model.solid.couplings):
        raise InputError(f"output.release_rate is for elastic solids, and not for {coupling.name}.")


class DomainIntegral:
    """G = ∫ σ:(∇u ∇q) − W div q − f·(∇u q) + w ρ ü·(∇u q) + T q·∇w, with the kinetic energy T.

    q moves the tip and not the disc's rim. w is 0 in a core of a few cells around the tip, where no
    mesh resolves ü, and which is taken to move steadily. The faces must be free of loads.
    """

    def __init__(self, step: Step, request: ReleaseRate, tip: Tip) -> None:
        model, old, new = step.model, step.old, step.new
        self._step, self._request, self._tip = step, request, tip
        self._points, self._mirrors = node_coordinates(model.scalar_space), symmetry_planes(step)
        self._spacings = np.sqrt(nodal_volumes(model.scalar_space))
        self._shift = q = fd.Function(fd.VectorFunctionSpace(model.mesh, "CG", 1))
        self._outside_core = w = fd.Function(model.scalar_space)
        self._clock = Clock()

        stress = model.stress(new.u, (new.u - old.u) / step.tau, new.alpha)
        if model.axes == "z":
            stress = ufl.as_matrix([[stress[2, 0], stress[2, 1]]])
        slope, mean_slope = ufl.grad(new.u), ufl.grad(new.u + old.u) / 2
        inertia = w * model.material.rho * ufl.dot(new.v - old.v, mean_slope * q) / step.tau
        inertia += model.kinetic_energy((new.v + old.v) / 2) * ufl.dot(q, ufl.grad(w))
        load = sum(f(self._clock) * (slope * q)[axis] for axis, f in model.body_forces.items())
        energy = model.elastic_energy(new.u, new.alpha)
        density = ufl.inner(stress, slope * ufl.grad(q)) - energy * ufl.div(q) + inertia - load
        self._integral = Integrals({"release_rate": density / model.solid.thickness}, model.dx)
        self._edges = _edges(model)

    def __call__(self, state: State) -> dict[str, float]:
        request, comm = self._request, self._step.model.comm
        centre = request.tip if self._tip.position is None else self._tip.position
        if centre is None:
            return {"release_rate": np.nan}
        offsets = self._points - centre
        distances = np.linalg.norm(offsets, axis=1) / request.radius
        direction = np.array(request.direction or self._heading(state, offsets, distances))
        if not direction.any():
            return {"release_rate": np.nan}
        direction = direction / np.linalg.norm(direction)
        plateau = np.clip(2 - 2 * distances, 0, 1)
        # Where the disc has met an edge that lies across its way, the integral is no release rate.
        nodes, normals = self._edges
        if anywhere(
            comm,
            (plateau[nodes] > 0.1)
            & (abs(normals @ direction) > _ACROSS)
            & (distances[nodes] > 0.5),
        ):
            return {"release_rate": np.nan}
        spacing = smallest(comm, self._spacings[distances < 0.5]) / request.radius
        writable(self._outside_core)[:] = np.clip(distances / min(_CORE * spacing, 0.2) - 1, 0, 1)
        writable(self._shift)[:] = np.outer(plateau, direction).ravel()
        self._clock.assign(state.time)
        return self._integral()

    def _heading(self, state: State, offsets: np.ndarray, distances: np.ndarray) -> np.ndarray:
        behind = (values(state.alpha) < BROKEN) & (distances < 1)
        heading = -total(self._step.model.comm, offsets[behind].sum(axis=0))
        for axis, position, *_ in self._mirrors:
            # Half of a crack on a plane of symmetry lies all to one side of it.
            if anywhere(
                self._step.model.comm,
                behind & (distances < 0.5) & np.isclose(self._points[:, axis], position),
            ):
                heading[axis] = 0.0
        return heading


def _edges(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The owned nodes on the boundary, and their unit normals."""
    test = fd.TestFunction(fd.VectorFunctionSpace(model.mesh, "CG", 1))
    normals = LinearForm(ufl.div(test) * fd.dx)().reshape(-1, 2)
    sizes = np.linalg.norm(normals, axis=1)
    nodes = np.flatnonzero(sizes > 1e-6 * np.sqrt(nodal_volumes(model.scalar_space)))
    return nodes, normals[nodes] / sizes[nodes, None]
