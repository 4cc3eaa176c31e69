"""The undamaged solid: its density, its stiffness C and its viscosity."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import ufl

from dynfrac.errors import InputError
from dynfrac.physics.coefficients import (
    NOT_NEGATIVE,
    POSITIVE,
    Expr,
    Mesh,
    Range,
    Scalar,
    coefficient,
    optional_coefficient,
)

_RANGES = {
    "young": POSITIVE,
    "poisson": Range("above -1 and below 0.5", -1, 0.5),
    "density": NOT_NEGATIVE,
    "relaxation_time": NOT_NEGATIVE,
    "residual_relaxation_time": NOT_NEGATIVE,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Material:
    """A Kelvin–Voigt solid with the viscosity D(α) = D₀ + χ γ(α) C.

    Give C by `young` and `poisson`, with `plane` in 2D, or as the tensor `stiffness`.
    D₀ is `residual_relaxation_time` times C, plus the tensor `residual_viscosity`.
    χ is `relaxation_time`. Scalars are numbers or UFL; tensors are arrays or UFL of rank four.
    """

    density: Scalar
    young: Scalar = None
    poisson: Scalar = None
    plane: Literal["strain", "stress"] | None = None
    stiffness: Any = None
    relaxation_time: Scalar = 0.0
    residual_relaxation_time: Scalar = 0.0
    residual_viscosity: Any = None

    def __post_init__(self) -> None:
        if (self.young is None) == (self.stiffness is None):
            raise InputError("material needs either young and poisson, or the tensor stiffness.")
        if self.stiffness is not None and self.poisson is not None:
            raise InputError("material.poisson has no effect beside stiffness: leave it out.")
        if self.plane not in (None, "strain", "stress"):
            raise InputError(f"material.plane = {self.plane!r} must be 'strain' or 'stress'.")
        self._check_ranges(None)

    def check(self, mesh: Mesh) -> None:
        """Refuse data that do not suit this mesh."""
        dimension = mesh.geometric_dimension
        if self.young is not None and dimension > 1 and self.poisson is None:
            raise InputError(f"material.poisson is required in {dimension}D.")
        if self.young is not None and dimension == 2 and self.plane is None:
            raise InputError("material.plane is required in 2D: 'strain' or 'stress'.")
        if dimension != 2 and self.plane is not None:
            raise InputError(f"material.plane is for 2D, and the mesh is {dimension}D.")
        for name in ("stiffness", "residual_viscosity"):
            tensor = self._coefficients.get(name)
            if tensor is not None and tensor.ufl_shape != (dimension,) * 4:
                raise InputError(
                    f"material.{name} has the shape {tensor.ufl_shape}, "
                    f"and this mesh needs {(dimension,) * 4}."
                )
        self._check_ranges(mesh)

    def _check_ranges(self, mesh: Mesh) -> None:
        for name, allowed in _RANGES.items():
            value = getattr(self, name)
            if value is not None or name not in ("young", "poisson"):
                allowed.check(f"material.{name}", value, mesh)

    @cached_property
    def _coefficients(self) -> dict[str, Expr]:
        """Made once, so that all forms share the same constants."""
        made = {
            name: optional_coefficient(getattr(self, name))
            for name in ("density", "relaxation_time", "residual_relaxation_time")
        }
        for name in ("young", "stiffness", "residual_viscosity"):
            if getattr(self, name) is not None:
                made[name] = coefficient(getattr(self, name))
        if self.poisson is not None:
            young, poisson = self.young, self.poisson
            confinement = 1 - poisson if self.plane == "stress" else 1 - 2 * poisson
            made["lame"] = coefficient(young * poisson / ((1 + poisson) * confinement))
            made["shear"] = coefficient(young / (2 * (1 + poisson)))
        return made

    @property
    def rho(self) -> Expr:
        return self._coefficients["density"]

    @property
    def chi(self) -> Expr:
        return self._coefficients["relaxation_time"]

    def elastic_stress(self, strain: Expr) -> Expr:
        """C e. In 1D the solid is a bar under uniaxial stress."""
        data, dimension = self._coefficients, strain.ufl_shape[0]
        if "stiffness" in data:
            return _contract(data["stiffness"], strain)
        if dimension == 1:
            return data["young"] * strain
        return data["lame"] * ufl.tr(strain) * ufl.Identity(dimension) + 2 * data["shear"] * strain

    def strain_energy(self, strain: Expr) -> Expr:
        """½ C e:e."""
        data, axes = self._coefficients, range(strain.ufl_shape[0])
        if "stiffness" in data or len(axes) == 1:
            return ufl.inner(self.elastic_stress(strain), strain) / 2
        trace = sum(strain[i, i] for i in axes)
        return data["lame"] / 2 * trace**2 + data["shear"] * sum_of_squares(strain)

    def viscous_potential(self, rate: Expr, gamma: Expr) -> Expr:
        """½ D ė:ė, where the stiffness is degraded by the factor `gamma`."""
        data = self._coefficients
        potential = (data["residual_relaxation_time"] + self.chi * gamma) * self.strain_energy(rate)
        if "residual_viscosity" in data:
            potential += ufl.inner(_contract(data["residual_viscosity"], rate), rate) / 2
        return potential

    def residual_viscous_stress(self, rate: Expr) -> Expr:
        """D₀ ė."""
        data = self._coefficients
        stress = data["residual_relaxation_time"] * self.elastic_stress(rate)
        if "residual_viscosity" in data:
            stress += _contract(data["residual_viscosity"], rate)
        return stress

    def full_strain(self, strain: Expr) -> Expr:
        """The 3D strain where the law knows the stress across the plane, else `strain` itself."""
        if self.plane != "strain" or self.young is None or self.residual_viscosity is not None:
            return strain
        return ufl.as_matrix(
            [[strain[0, 0], strain[0, 1], 0], [strain[1, 0], strain[1, 1], 0], [0, 0, 0]]
        )


def sum_of_squares(tensor: Expr) -> Expr:
    """e:e entry by entry, whose derivatives have fewer terms than those of an inner product."""
    axes = range(tensor.ufl_shape[0])
    return sum(tensor[i, j] ** 2 for i in axes for j in axes)


def _contract(tensor: Expr, strain: Expr) -> Expr:
    row, column, *summed = ufl.indices(4)
    return ufl.as_tensor(tensor[(row, column, *summed)] * strain[tuple(summed)], (row, column))


def mandel_matrix(law: Callable[[Expr], Expr], dimension: int) -> Expr:
    """The matrix of a linear law in an orthonormal basis of the symmetric tensors.

    The normal strains come first, then the shears, from xy on.
    """
    axes = range(dimension)
    basis = []
    for pair in [(axis, axis) for axis in axes] + list(itertools.combinations(axes, 2)):
        entry = 1.0 if pair[0] == pair[1] else math.sqrt(0.5)
        rows = [[entry * ({row, column} == set(pair)) for column in axes] for row in axes]
        basis.append(ufl.as_matrix(rows))
    return ufl.as_matrix([[ufl.inner(left, law(right)) for right in basis] for left in basis])
