"""The dynamic energy release rate, by an integral over a disc around the tip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
import ufl

from dynfrac.analysis.tips import BROKEN, Tip
from dynfrac.assembly import Integrals
from dynfrac.errors import InputError
from dynfrac.parallel import total
from dynfrac.physics.coefficients import POSITIVE
from dynfrac.physics.geometry import node_coordinates
from dynfrac.physics.timing import Clock
from dynfrac.stepping.state import State, values, writable
from dynfrac.stepping.step import Step


@dataclass(frozen=True)
class ReleaseRate:
    """Asks for the column `release_rate`: the energy that flows to the tip, per area of crack.

    The disc of this `radius` follows the crack's tip, and lies at `tip` until there is one.
    `direction` is that of growth, by default that of the crack within the disc.
    """

    radius: float
    tip: Sequence[float] | None = None
    direction: Sequence[float] | None = None

    def __post_init__(self) -> None:
        POSITIVE.check_number("output.release_rate.radius", self.radius)
        for name, vector in (("tip", self.tip), ("direction", self.direction)):
            if vector is not None and (len(vector) != 2 or (name != "tip" and not any(vector))):
                raise InputError(f"output.release_rate.{name} = {list(vector)} needs x and y.")
        if self.tip is not None and self.direction is None:
            raise InputError("output.release_rate.tip needs a direction too.")


class DomainIntegral:
    """G = ∫ σ:(∇u ∇q) − W div q + (ρ ü − f)·(∇u q), where q moves the tip and not the disc's rim.

    The kinetic energy's terms are a divergence, and drop out. The faces must be free of loads.
    """

    def __init__(self, step: Step, request: ReleaseRate, tip: Tip) -> None:
        model, old, new = step.model, step.old, step.new
        if model.dimension != 2 or model.has_micro_inertia:
            raise InputError("output.release_rate is for 2D models without micro-inertia.")
        self._step, self._request, self._tip = step, request, tip
        self._points = node_coordinates(model.scalar_space)
        self._shift = q = fd.Function(fd.VectorFunctionSpace(model.mesh, "CG", 1))
        self._clock = Clock()

        stress = model.stress(new.u, (new.u - old.u) / step.tau, new.alpha)
        if model.axes == "z":
            stress = ufl.as_matrix([[stress[2, 0], stress[2, 1]]])
        slope = ufl.grad(new.u)
        inertia = model.material.rho * ufl.dot(new.v - old.v, slope * q) / step.tau
        load = sum(f(self._clock) * (slope * q)[axis] for axis, f in model.body_forces.items())
        energy = model.elastic_energy(new.u, new.alpha)
        density = ufl.inner(stress, slope * ufl.grad(q)) - energy * ufl.div(q) + inertia - load
        self._integral = Integrals({"release_rate": density}, model.dx)

    def __call__(self, state: State) -> dict[str, float]:
        request = self._request
        centre = request.tip if self._tip.position is None else self._tip.position
        if centre is None:
            return {"release_rate": np.nan}
        offsets = self._points - centre
        distances = np.linalg.norm(offsets, axis=1) / request.radius
        direction: Any = request.direction
        if direction is None:
            behind = (values(state.alpha) < BROKEN) & (distances < 1)
            direction = -total(self._step.model.comm, offsets[behind].sum(axis=0))
        if not np.any(direction):
            return {"release_rate": np.nan}
        plateau = np.clip(2 - 2 * distances, 0, 1)
        writable(self._shift)[:] = np.outer(plateau, direction / np.linalg.norm(direction)).ravel()
        self._clock.assign(state.time)
        return self._integral()
