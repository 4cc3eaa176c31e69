"""What is minimised at each quadrature point."""

import operator
from collections.abc import Mapping

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.pointwise.condensation import LocalProblem, LocalUnknown
from dynfrac.common.types import Expr
from dynfrac.errors import InputError
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Values
from dynfrac.physics.couplings.regions import RegionalCoupling
from dynfrac.physics.laws.tensors import (
    entrywise,
    mandel_matrix,
    spatial_basis,
    sum_of_squares,
    symmetric,
)
from dynfrac.physics.model.solid import Solid

Fields = Mapping[str, fd.Function]
_LEAST_STIFFNESS = 1e-20
"""As a share of the intact one. A return map divides by it."""


def at_rest(solid: Solid, old: Fields, new: Fields) -> LocalProblem | None:
    """For the fields at the points that have no memory, while the others are held."""
    unknowns = _unknowns(solid, solid.names("follows", at_points=True), old, new)
    return LocalProblem(unknowns, solid.potential(solid.values(new))) if unknowns else None


def _unknowns(solid: Solid, names: list[str], old: Fields, new: Fields) -> list[LocalUnknown]:
    where = {name: x.where for x in solid.couplings for name in x.kind.fields}
    return [
        LocalUnknown(new[name], old[name], _basis(solid, solid.fields[name].kind), where.get(name))
        for name in names
    ]


def _basis(solid: Solid, kind: str) -> np.ndarray:
    tensors = spatial_basis(solid.inelastic_dimension, solid.is_antiplane)
    return {"scalar": np.ones(1), "strain": tensors, "deviator": tensors[1:]}[kind]


class SolidStep:
    """The potential at `alpha`, plus τ times the dissipation potential with D(`viscous_alpha`).

    `density` is that sum, and `problem` its minimisation in the local fields, if there are any.
    """

    def __init__(
        self, solid: Solid, old: Fields, new: Fields, tau: Expr, alpha: Expr, viscous_alpha: Expr
    ) -> None:
        self._solid, self._tau, self._viscous_alpha = solid, tau, viscous_alpha
        self._fields = old, new
        self._old, self._new = solid.values(old), solid.values({**new, "alpha": alpha})
        self.density = self._sum(self._new, solid.couplings)

    def _sum(self, new: Values, couplings: list[RegionalCoupling], elastic: bool = True) -> Expr:
        solid, old, tau = self._solid, self._old, self._tau
        rate = solid.rates(old, new, tau)
        own = solid.elastic_energy(new.elastic_strain, new.alpha)
        own += tau * solid.viscous_potential(rate.elastic_strain, self._viscous_alpha)

        def terms_of(x: Coupling) -> Expr:
            return x.stored_energy(new) - x.loading(new) + tau * x.dissipation_potential(old, rate)

        terms = (regional.term(terms_of) for regional in couplings)
        return sum(terms, own if elastic else ufl.zero())

    def problem(self) -> LocalProblem | None:
        solid = self._solid
        unknowns = _unknowns(solid, solid.names(at_points=True), *self._fields)
        if not unknowns:
            return None
        rough = [x for x in solid.couplings if x.kind.flow is not Coupling.flow]
        smooth = [x for x in solid.couplings if x not in rough]
        return LocalProblem(
            unknowns,
            self._sum(self._new, smooth),
            self._sum(self._new, rough, elastic=False),
            [self._flow(regional, smooth) for regional in rough],
        )

    def _flow(
        self, regional: RegionalCoupling, smooth: list[RegionalCoupling]
    ) -> dict[fd.Function, Expr]:
        """The coupling's return map, against a spring that is no softer than the solid."""
        new, kind = self._new, regional.kind
        stiffness = self._stiffness(kind.keeps_volume)
        trial = self._solid.inelastic_strain(regional, new)
        for tensor in _basis(self._solid, "deviator" if kind.keeps_volume else "strain"):
            probe, direction = ufl.variable(0), ufl.as_matrix(tensor.tolist())
            probed = new.but(elastic_strain=_plus(new.elastic_strain, probe, direction))
            trial = _plus(trial, ufl.diff(self._sum(probed, smooth), probe) / stiffness, direction)
        values = regional.terms(lambda x: x.flow(self._old, new, trial, stiffness, self._tau))
        names = kind.fields.keys() & self._solid.names(at_points=True)
        if values.keys() != names:
            raise InputError(f"the flow of {kind.name} must give {', '.join(sorted(names))}.")
        return {self._fields[1][name]: value for name, value in values.items()}

    def _stiffness(self, deviatoric: bool) -> Expr:
        """For a deviator in an isotropic solid it is exact, so that one sweep finds the minimum."""
        material, fracture = self._solid.material, self._solid.fracture
        split = fracture.energy_split
        gamma = fracture.degradation(self._new.alpha)
        if fracture.has_own_energy or (split and not (deviatoric and split.degrades_distortion)):
            gamma = ufl.max_value(gamma, 1)
        if material.young is None:
            modulus = _size(mandel_matrix(material.elastic_stress, 3, False))
        else:
            lame, shear = material.lame_constants
            modulus = 2 * shear if deviatoric else 2 * shear + 3 * ufl.max_value(lame, 0)
        times = material.chi_0 + material.chi * fracture.degradation(self._viscous_alpha)
        stiffness = modulus * ufl.max_value(gamma + times / self._tau, _LEAST_STIFFNESS)
        if material.residual_viscosity is not None:
            stiffness += (
                _size(mandel_matrix(material.residual_viscous_stress, 3, False)) / self._tau
            )
        return stiffness


def _plus(tensor: Expr, factor: Expr, direction: Expr) -> Expr:
    return entrywise(operator.add, tensor, symmetric(3, lambda i, j: factor * direction[i, j]))


def _size(matrix: Expr) -> Expr:
    return ufl.sqrt(sum_of_squares(matrix))
