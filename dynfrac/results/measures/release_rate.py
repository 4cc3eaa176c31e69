"""The energy release rate or the J-integral, by an integral over a disc around the tip."""

from collections.abc import Sequence
from dataclasses import dataclass

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import Integrals
from dynfrac.backend.nodal_arrays import writable
from dynfrac.common.coefficients import coefficient, is_zero
from dynfrac.common.parallel import anywhere, smallest
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Expr
from dynfrac.errors import InputError
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.physics.conditions.load_histories import RULE
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.model.model import Model
from dynfrac.results.measures.discs import MEETS_AN_EDGE, Disc, Discs
from dynfrac.results.measures.stress_intensity import (
    INTENSITIES,
    InteractionIntegral,
    has_intensities,
)
from dynfrac.results.measures.tips import Tip
from dynfrac.stepping.core.state import State
from dynfrac.stepping.core.step import Step

_CORE = 3
"""In cells: the radius of the core, and the width over which w rises around it."""
_MIXED = (
    "the disc of output.release_rate holds more than one material, so release_rate is G or J only "
    "if the material does not change along the crack's way"
)


@dataclass(frozen=True)
class ReleaseRate:
    """Asks for the energy release rate, as the column `release_rate` of the history.

    It is a domain integral over a disc around the crack's tip, for plane models. These may have
    inertia, thermal strain and fatigue. With plasticity it is the J-integral. An isotropic elastic
    solid also gets the stress intensity factors `K_I` and `K_II`.

    Parameters
    ----------
    radius
        The radius of the disc, which moves with the tip.
    tip
        Where the disc starts, such as the end of a notch. It follows the crack that grows from
        there. By default it follows the tip of the history.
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
    for regional in model.solid.couplings:
        if (name := regional.kind.name) not in ("plasticity", "heat", "fatigue"):
            raise InputError(f"output.release_rate takes plasticity, heat and fatigue, not {name}.")
        if not all(is_zero(getattr(piece, "viscosity", 0)) for piece in regional.pieces):
            raise InputError(
                "output.release_rate cannot be used with plasticity.viscosity, since the "
                "J-integral needs a flow stress that does not depend on the rate."
            )


class DomainIntegral:
    """G = ∫ σ:(∇u ∇q) − W div q + σ:(∇e* q) + (w ρ ü − f)·(∇u q) + T q·∇w.

    W is the stored energy with any plastic work, e* the thermal strain and T the kinetic energy.
    q moves the tip and not the disc's rim. w is 0 in a core of a few cells around the tip, where no
    mesh resolves ü, and which is taken to move steadily. `warnings` lists what the user should
    be warned of.
    """

    def __init__(self, step: Step, request: ReleaseRate, tip: Tip) -> None:
        model, old, new, solid = step.model, step.old, step.new, step.model.solid
        self._model, self._tip, self.warnings = model, tip, dict[str, None]()
        self._discs = Discs(step, tip, request.radius, request.tip, request.direction)
        self._spacings = np.sqrt(nodal_volumes(model.scalar_space))
        self._shift = q = fd.Function(fd.VectorFunctionSpace(model.mesh, "CG", 1))
        self._outside_core = w = fd.Function(model.scalar_space)
        self._old, self._clocks, self._has_measured = old, [Clock() for _ in RULE], False

        before, now = solid.values(old.fields), solid.values(new.fields)
        whole = solid.stress(now, before, solid.rates(before, now, step.tau))
        rows = ["xyz".index(axis) for axis in model.axes]
        stress = ufl.as_matrix([[whole[row, 0], whole[row, 1]] for row in rows])
        heated = (x for x in solid.couplings if x.kind.name == "heat")
        # The thermal strain is a multiple of the identity.
        swelling = sum(ufl.dot(ufl.grad(solid.inelastic_strain(x, now)[0, 0]), q) for x in heated)
        slope, mean_slope = ufl.grad(new.u), ufl.grad(new.u + old.u) / 2
        acceleration = model.material.rho * (new.v - old.v) / step.tau

        def load(slope: Expr) -> Expr:
            """Of the body force's mean over the step, which is what the stress balances."""
            return sum(
                weight * force(clock) * (slope * q)[axis]
                for axis, force in model.body_forces.items()
                for (_, weight), clock in zip(RULE, self._clocks, strict=True)
            )

        density = ufl.inner(stress, slope * ufl.grad(q)) - solid.stored_energy(now) * ufl.div(q)
        density += ufl.tr(whole) * swelling - load(slope)
        density += w * ufl.dot(acceleration, mean_slope * q)
        density += model.kinetic_energy((new.v + old.v) / 2) * ufl.dot(q, ufl.grad(w))
        self._integral = Integrals({"release_rate": density / solid.thickness}, model.dx)

        # The viscous stress is the elastic one of χ u̇, so K is that of the whole stress.
        delay = model.material.chi + model.material.chi_0
        stressed = slope + delay * ufl.grad(new.u - old.u) / step.tau

        def cross(other_slope: Expr, other_stress: Expr) -> Expr:
            terms = ufl.inner(stress, other_slope * ufl.grad(q) - other_slope * ufl.div(q))
            terms += ufl.inner(other_stress, stressed * ufl.grad(q))
            # In plane strain, σ_zz is ν times the trace in the plane.
            across = model.material.poisson if model.material.plane == "strain" else 0
            terms += (1 + coefficient(across)) * ufl.tr(other_stress) * swelling
            terms += ufl.dot(acceleration, other_slope * q) - load(other_slope)
            return terms / solid.thickness

        self._intensities = None
        self._unknown = {"release_rate": np.nan}
        if has_intensities(model):
            self._intensities = InteractionIntegral(model, new.alpha, self._discs.mirrors, cross)
            self._unknown |= dict.fromkeys(INTENSITIES, np.nan)

    def __call__(self, state: State) -> dict[str, float]:
        if (disc := self._discs.present()) is None:
            return self._unknown
        if fault := self._discs.fault(disc):
            # Every crack that runs through a body meets an edge in the end.
            if not (fault == MEETS_AN_EDGE and self._has_measured):
                self.warnings[f"the disc of output.release_rate gives no value, as {fault}"] = None
            return self._unknown
        self._place(disc, state.time)
        found, self._has_measured = self._unknown | self._integral(), True
        if not self._discs.holds_one_material(disc):
            self.warnings[_MIXED] = None
            return found
        # A tip that runs has other fields, which depend on its speed.
        has_run = self._model.has_inertia and anywhere(self._model.comm, self._tip.has_broken())
        if self._intensities is None or has_run:
            return found
        if isinstance(intensities := self._intensities(disc, found["release_rate"]), str):
            # At the start the body need not be in equilibrium with its loads.
            if state.time > 0:
                self.warnings[f"K_I and K_II have no value, as {intensities}"] = None
            return found
        return found | intensities

    def _place(self, disc: Disc, time: float) -> None:
        distances = disc.distances
        spacing = smallest(self._model.comm, self._spacings[distances < 0.5]) / disc.radius
        writable(self._outside_core)[:] = np.clip(distances / min(_CORE * spacing, 0.2) - 1, 0, 1)
        plateau = np.clip(2 - 2 * distances, 0, 1)
        writable(self._shift)[:] = np.outer(plateau, disc.direction).ravel()
        for (fraction, _), clock in zip(RULE, self._clocks, strict=True):
            clock.assign(self._old.time + fraction * (time - self._old.time))
