"""The stress intensity factors, by the interaction of the solution with Williams' fields."""

import math
from collections.abc import Callable, Sequence

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import Integrals
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import Parameter, is_zero
from dynfrac.common.parallel import anywhere, largest
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import cell_corners, nodal_volumes
from dynfrac.physics.laws.tabulation import sweep
from dynfrac.physics.model.model import Model
from dynfrac.results.measures.discs import Disc
from dynfrac.stepping.loading.symmetry import Plane

INTENSITIES = ("K_I", "K_II")
_NOTCH, _OFF_THE_MIRROR = 0.25, 0.15
"""In radii: so far may a notch's faces lie from the crack's line, and a tip from a mirror."""
_MISMATCH = 0.1
"""Of K²/E′ and G. A phase-field crack is blunt, and may add ℓ over the radius."""


def has_intensities(model: Model) -> bool:
    is_elastic = all(x.kind.name in ("heat", "fatigue") for x in model.solid.couplings)
    others = (
        model.fracture.stored_energy,
        model.material.stiffness,
        model.material.residual_viscosity,
    )
    is_isotropic = all(other is None for other in others)
    return is_elastic and is_isotropic and model.material.plane in ("strain", "stress")


class InteractionIntegral:
    """The part of J that is bilinear in the solution and in a field with K = 1 is 2K/E′.

    `cross` gives that part's density, from the gradient and the stress of such a field.
    """

    def __init__(
        self,
        model: Model,
        alpha: fd.Function,
        mirrors: Sequence[Plane],
        cross: Callable[[Expr, Expr], Expr],
    ) -> None:
        self._alpha, self._areas = alpha, nodal_volumes(model.scalar_space)
        self._model, self._comm, self._mirrors, self._peak = model, model.comm, mirrors, 0.0
        self._can_close = model.fracture.can_close
        material = model.material
        self._is_static = not model.has_inertia and is_zero(material.chi + material.chi_0)
        self._centres = cell_corners(model.mesh).mean(axis=1)
        self._tip, self._ahead = ([Parameter(0.0), Parameter(1.0)] for _ in range(2))
        self._lame, self._shear = Parameter(1.0), Parameter(1.0)
        densities, modes = {}, self._williams(fd.SpatialCoordinate(model.mesh))
        for name, u in zip(INTENSITIES, modes, strict=True):
            slope = ufl.grad(u)
            stress = self._lame * ufl.tr(slope) * ufl.Identity(2) + self._shear * (slope + slope.T)
            densities[name] = cross(slope, stress)
        self._integrals = Integrals(densities, model.dx)

    def _williams(self, x: Expr) -> list[Expr]:
        """The displacements of the modes I and II. In plane stress λ is that of the plate."""
        offset, ahead = x - ufl.as_vector(self._tip), ufl.as_vector(self._ahead)
        left = ufl.perp(ahead)
        angle = ufl.atan2(ufl.dot(offset, left), ufl.dot(offset, ahead))
        size = ufl.dot(offset, offset) ** 0.25 / (2 * self._shear * math.sqrt(2 * math.pi))
        kappa = (self._lame + 3 * self._shear) / (self._lame + self._shear)
        cos, sin, whole = ufl.cos(angle / 2), ufl.sin(angle / 2), ufl.cos(angle)
        opening = (kappa - whole) * (cos * ahead + sin * left)
        sliding = (kappa + 2 + whole) * sin * ahead - (kappa - 2 + whole) * cos * left
        return [size * opening, size * sliding]

    def __call__(self, disc: Disc, release_rate: float) -> dict[str, float] | str:
        """The two factors, or why Williams' fields do not hold. The disc has one material."""
        ahead, radius = disc.direction, disc.radius
        tip = disc.centre + disc.middle - (disc.middle @ ahead) * ahead
        is_half = False
        for axis, place, (low, high), _ in self._mirrors:
            is_held = low[1 - axis] <= (tip + radius / 2 * ahead)[1 - axis] <= high[1 - axis]
            is_along = abs(tip[axis] - place) < _OFF_THE_MIRROR * radius and abs(ahead[axis]) < 1e-6
            if is_held and is_along:
                tip[axis], is_half = place, True
        frame = np.array([ahead, [-ahead[1], ahead[0]]])
        along, across = frame @ (disc.edges - tip).T / radius
        if anywhere(self._comm, (abs(across) > _NOTCH) | ((along > _NOTCH) & (not is_half))):
            return "their disc holds an edge that is neither a face of the crack nor its mirror"
        lame, shear, length = self._data_near(tip, radius / 2, self._alpha_around(disc))
        parameters = *self._tip, *self._ahead, self._lame, self._shear
        for parameter, value in zip(parameters, (*tip, *ahead, lame, shear), strict=True):
            parameter.assign(value)
        modulus = 4 * shear * (lame + shear) / (lame + 2 * shear)
        opening, sliding = (modulus / 2 * x for x in self._integrals().values())
        if is_half:
            opening, sliding, release_rate = 2 * opening, 0.0, 2 * release_rate
        allowed = _MISMATCH + disc.is_cracked * length / radius
        fault = self._fault(opening, sliding, modulus * release_rate, allowed)
        return fault or dict(zip(INTENSITIES, (opening, sliding), strict=True))

    def _alpha_around(self, disc: Disc) -> float:
        """The median over the ring that counts in the integrals. It passes over the crack."""
        in_ring = (disc.distances > 0.5) & (disc.distances < 1)
        alphas, areas = (
            np.concatenate(self._comm.allgather(x[in_ring]))
            for x in (values(self._alpha), self._areas)
        )
        if not len(order := np.argsort(alphas)):
            return 1.0
        return alphas[order[np.searchsorted(np.cumsum(areas[order]), areas.sum() / 2)]]

    def _data_near(self, tip: np.ndarray, reach: float, alpha: float) -> list[float]:
        """λ and μ at this α, and ℓ. A script may change them during a run."""
        model, is_near = self._model, np.linalg.norm(self._centres - tip, axis=1) < reach
        lame, shear = model.stiffness_matrices[:, 0, 1], model.stiffness_matrices[:, -1, -1] / 2
        if alpha < 1 and not model.fracture._cohesive_surface:
            gamma = next(sweep(model.fracture.degradation, model.mesh, np.array([alpha])))[0]
            lame, shear = gamma * lame, gamma * shear
        cells = np.broadcast_arrays(is_near, lame, shear, model.lengths)[1:]
        return [largest(self._comm, data[is_near]) for data in cells]

    def _fault(
        self, opening: float, sliding: float, by_energy: float, allowed: float
    ) -> str | None:
        """Irwin's relation tests what the integral assumes. `by_energy` is E′ G."""
        squares = opening**2 + sliding**2
        self._peak = max(self._peak, by_energy)
        # What is left after unloading is the solver's error.
        if squares <= 1e-5 * self._peak:
            return None
        if self._can_close and opening < -0.1 * abs(sliding):
            return "the crack is pressed shut"
        if self._is_static and abs(squares - by_energy) > allowed * squares:
            return (
                "they do not give G by Irwin's relation. The crack may be curved or carry a load, "
                "or the disc may miss the tip"
            )
        return None
