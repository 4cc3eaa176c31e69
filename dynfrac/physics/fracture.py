"""The damage law: the paper's general form, and its phase-field presets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import TypeAlias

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

Law: TypeAlias = Callable[[Expr], Expr]

_EXPONENT = Range("2 or more", 2, closed=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fracture:
    """Damage with the stored energy ½ γ(α) C e:e − φ(α) + (κ/p) |∇α|^p, where α = 1 is intact.

    `degradation` is γ and `phi` is φ, both functions from UFL to UFL. `gradient_exponent` is p.
    The dissipation potential is ½ `viscosity` α̇² plus `zeta`(α̇), for α̇ ≤ 0.
    """

    degradation: Law
    phi: Law
    kappa: Scalar
    gradient_exponent: float = 2.0
    viscosity: Scalar = 0.0
    zeta: Law | None = None
    _preset_data: Mapping[str, tuple[Scalar, Range]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for name in ("degradation", "phi", "zeta"):
            law = getattr(self, name)
            is_function = callable(law) and not isinstance(law, ufl.core.expr.Expr)
            if not is_function and not (name == "zeta" and law is None):
                raise InputError(f"fracture.{name} must be a function that returns UFL.")
        _check_exponent(self.gradient_exponent)
        self.check(None)

    def check(self, mesh: Mesh) -> None:
        """Refuse data that are out of range anywhere on this mesh."""
        own = {"kappa": (self.kappa, NOT_NEGATIVE), "viscosity": (self.viscosity, NOT_NEGATIVE)}
        _check_all({**self._preset_data, **own}, mesh)

    @cached_property
    def _coefficients(self) -> tuple[Expr, Expr]:
        return optional_coefficient(self.kappa), optional_coefficient(self.viscosity)

    def gradient_energy(self, slope: Expr, smoothing: Expr) -> Expr:
        """(κ/p) |∇α|^p. For p > 2, the tiny slope `smoothing` keeps the Hessian finite at 0."""
        kappa, exponent = self._coefficients[0], self.gradient_exponent
        square = ufl.inner(slope, slope)
        if exponent == 2:
            return kappa / 2 * square
        if exponent % 2 == 0:
            return kappa / exponent * square ** int(exponent / 2)
        return kappa / exponent * ((square + smoothing**2) ** (exponent / 2) - smoothing**exponent)

    def dissipation_potential(self, rate: Expr) -> Expr:
        """ζ(α̇) for α̇ ≤ 0."""
        potential = self._coefficients[1] / 2 * rate**2
        if self.zeta is not None:
            # Only the side α̇ ≤ 0 of a kink at 0 counts, and UFL's slope of abs is 0 there.
            rate = ufl.variable(rate)
            potential += ufl.replace(ufl.as_ufl(self.zeta(rate)), {abs(rate): -rate})
        return potential


def _check_exponent(exponent: float) -> None:
    if not isinstance(exponent, Real):
        raise InputError("fracture.gradient_exponent must be a plain number.")
    _EXPONENT.check("fracture.gradient_exponent", exponent)


def _check_all(data: Mapping[str, tuple[Scalar, Range]], mesh: Mesh) -> None:
    for name, (value, allowed) in data.items():
        allowed.check(f"fracture.{name}", value, mesh)


@dataclass(frozen=True)
class PhaseField:
    """A family of phase-field laws: −φ = G_c w(1 − α) / (c_w ℓ) and κ = 2 G_c ℓ^(p−1) / c_w."""

    crack_density: Law
    normalisation: float

    def __call__(
        self,
        toughness: Scalar,
        length: Scalar,
        *,
        viscosity: Scalar = 0.0,
        residual_stiffness: Scalar = 1e-6,
        gradient_exponent: float = 2.0,
        degradation: Law | None = None,
    ) -> Fracture:
        """The law for G_c and ℓ, with γ = `degradation` + k. By default γ = α² + k."""
        data = {
            "toughness": (toughness, POSITIVE),
            "length": (length, POSITIVE),
            "residual_stiffness": (residual_stiffness, NOT_NEGATIVE),
        }
        _check_all(data, None)
        _check_exponent(gradient_exponent)
        shape = degradation or quadratic
        residual = coefficient(residual_stiffness)
        specific_energy = coefficient(toughness / (self.normalisation * length))
        return Fracture(
            degradation=lambda alpha: shape(alpha) + residual,
            phi=lambda alpha: -specific_energy * self.crack_density(1 - alpha),
            kappa=2 * toughness * length ** (gradient_exponent - 1) / self.normalisation,
            gradient_exponent=gradient_exponent,
            viscosity=viscosity,
            _preset_data=data,
        )


def quadratic(alpha: Expr) -> Expr:
    return alpha**2


AT1 = PhaseField(lambda damage: damage, normalisation=8 / 3)
AT2 = PhaseField(lambda damage: damage**2, normalisation=2)
