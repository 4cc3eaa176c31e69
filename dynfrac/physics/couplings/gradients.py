"""Strain gradients: ℓ_s² Σ ψ(∂_k e) beside ψ(e), degraded and viscous like it.

The gradient is that of a continuous copy of the strain. A penalty that grows as 1/h² ties the two
together, which costs O(h²) with quadratic displacements. Every term is a square, so τ* holds.
"""

from collections.abc import Callable
from typing import ClassVar

from dynfrac.common.coefficients import is_zero
from dynfrac.common.types import Expr, Scalar
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Field, Values
from dynfrac.physics.couplings.keys import key
from dynfrac.physics.laws.tensors import entrywise

_PENALTY = 30
"""In units of (ℓ_s/h)². A wave's gradient term is low by (k h)² over this."""
_LEAST_PENALTY = 1e-9
"""It defines the copy where ℓ_s is 0."""


class StrainGradients(Coupling):
    name, label, home = "strain_gradients", "gradient", "material.gradient_length"
    fields: ClassVar = {"smooth_strain": Field("nodal strain", "follows")}
    in_space, keeps_threshold = False, True
    _why_no_surface = "the gradients' stress would not be bound by that law's strength"

    length: Scalar = key("", "ℓ_s", at_least=0)

    def refusal(self) -> str | None:
        if self.solid.is_axisymmetric:
            return "in axisymmetry, where it lacks the gradient around the ring"
        return "with linear displacements. Set mesh.order = 2" if self.solid.order == 1 else None

    def figures(self) -> dict[str, Expr]:
        return {"h/ℓ_s": self.solid.cell_size / self.length}

    def _terms(self, energy: Callable[[Expr], Expr], state: Values) -> Expr:
        copy, axes = state.smooth_strain, range(self.solid.dimension)
        gap = entrywise(lambda a, b: a - b, self.solid.plain_strain(state.u), copy)
        penalty = _PENALTY * (self.length / self.solid.cell_size) ** 2 + _LEAST_PENALTY
        slopes = (
            entrywise(lambda entry, k=k: 0 if is_zero(entry) else entry.dx(k), copy) for k in axes
        )
        return self.length**2 * sum(map(energy, slopes)) + penalty * energy(gap)

    def stored_energy(self, state: Values) -> Expr:
        gamma = self.fracture.degradation(state.alpha)
        return gamma * self._terms(self.material.strain_energy, state)

    def dissipation_potential(self, old: Values, rate: Values) -> Expr:
        gamma = self.fracture.degradation(old.alpha)
        return self._terms(lambda strain: self.material.viscous_potential(strain, gamma), rate)
