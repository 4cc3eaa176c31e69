"""A fluid that fills the cracks, and flows along them by the cubic law.

At the pressure P, the solid has Biot's enthalpy plus what damage takes from its elastic energy:

    W(e, P, α) = ψ(e) − β P tr e − P²/2M + Δψ(e + (1 − β) P C⁻¹ I, α),    Δψ = ψ(e, α) − ψ(e).

The strain in Δψ is that of Terzaghi's effective stress σ + P I. So the opening of a crack holds
fluid whatever β is, and only the excess of P over a confining stress drives it. Each solve takes W
to second order about a `trial_pressure`, which makes it a minimisation in u, α and the seepage.
"""

from typing import ClassVar

import ufl
from ufl.checks import is_cellwise_constant

from dynfrac.common.coefficients import Parameter, is_zero
from dynfrac.common.thresholds import SLACK
from dynfrac.common.types import Expr
from dynfrac.physics.couplings.fields import Assignments, Field, Values
from dynfrac.physics.couplings.fluid import BulgingFluid, Fluid
from dynfrac.physics.laws.tabulation import has_tails
from dynfrac.physics.laws.tensors import symmetric

_IMPLICIT = ("trial_pressure", "gap_offset", "cubic_mobility", "core_viscosity")

_RELAXATION = 0.7
"""On the change of the aperture between two solves. Without it, a crack that opens may swing."""

_CORE_FLOW = 0.02
"""The flux that the nodes inside a crack may carry by moving along it, over that of the fluid."""
_SHUT = 0.25
"""The strain by which a closed cell conducts, over that at which damage begins. Without it, no
pressure could get into a closed crack. It gives 1/4,000 of the flow at `_JUST_OPEN`."""
_JUST_OPEN = 2.5
"""The strain of a cell that has just broken, over that at which damage begins."""


class CubicLaw(Fluid):
    name = "fluid"
    fields: ClassVar = Fluid.fields | dict.fromkeys(_IMPLICIT, Field("cell", "implicit"))
    columns = (*Fluid.columns, "fluid_in_cracks")

    def refusal(self) -> str | None:
        if reason := super().refusal():
            return reason
        if self.solid.body.size < 3:
            return (
                "with fluid_viscosity in plane stress or on a bar, where nothing keeps the fluid "
                "in a crack. Use plane strain, axisymmetry or 3D"
            )
        if self.material.young is None:
            return "with fluid_viscosity and an anisotropic stiffness. Give young and poisson"
        if self.fracture.driving or self.fracture.has_own_energy:
            return (
                "with fluid_viscosity and this fracture.model or a hybrid form. It needs a law "
                "whose energy is γ ψ⁺ + ψ⁻, such as AT1 or PF-CZM, with or without a split"
            )
        return None

    def caution(self) -> str | None:
        if has_tails(self.fracture.phi, self.solid.mesh):
            return (
                "a law like AT2 damages the rock where the fluid of a crack does not reach, which "
                "makes the pressure too high. Use AT1 or PF-CZM with fluid_viscosity"
            )
        return None if is_zero(self.biot_coefficient) else super().caution()

    # The solid under the pressure

    @property
    def _axes(self) -> int:
        """Those along which a crack can open, or all three if a deviator would flow or break."""
        split = self.fracture.energy_split
        minds_deviators = self.solid.could_lock or (split and split.pressure_share is not None)
        return 3 if minds_deviators else self.solid.strain_dimension

    @property
    def _compliance(self) -> Expr:
        """The dilatation under a unit tension along those axes."""
        lame, shear = self.material.lame_constants
        return self._axes / (self._axes * lame + 2 * shear)

    def _with_tension(self, strain: Expr, tension: Expr) -> Expr:
        shift = self._compliance * tension / self._axes
        return symmetric(3, lambda i, j: strain[i, j] + shift * (i == j < self._axes))

    def effective_strain(self, strain: Expr, pressure: Expr) -> Expr:
        """That of Terzaghi's effective stress, from the elastic strain of Biot's."""
        return self._with_tension(strain, (1 - self.biot_coefficient) * pressure)

    def _relief(self, strain: Expr, alpha: Expr) -> Expr:
        """Δψ."""
        return self.solid.elastic_energy(strain, alpha) - self.solid.intact_energy(strain)

    def _gap(self, state: Values, pressure: Expr) -> Expr:
        """The dilatation that would be open if the solid were broken. A split may close it."""
        tension = ufl.variable((1 - self.biot_coefficient) * pressure)
        strain = self._with_tension(state.elastic_strain, tension)
        return -ufl.diff(self._relief(strain, Parameter(0.0)), tension)

    def _broken_share(self, state: Values) -> Expr:
        """1 − γ, at the cell's mean α."""
        alpha, gamma = state.alpha, self.fracture.degradation
        mean = alpha if is_cellwise_constant(alpha) else ufl.cell_avg(alpha)
        return gamma(Parameter(1.0)) - gamma(mean)

    def _opening_strain(self, state: Values, pressed: Values) -> Expr:
        """That of a state, under the pressure of another."""
        return self._broken_share(state) * self._gap(state, self.pore_pressure(pressed))

    def fluid_in_cracks(self, state: Values) -> Expr:
        return self._opening_strain(state, state)

    # The fluid near the trial pressure

    def _modulus(self, state: Values) -> Expr:
        """Biot's, with the grains that the fluid in the cracks compresses."""
        grains = (1 - self.biot_coefficient) ** 2 * self._compliance
        return 1 / (1 / self.biot_modulus + self._broken_share(state) * grains)

    def _beyond_the_pores(self, state: Values) -> Expr:
        return self.fluid_content(state) - self.biot_coefficient * self._dilatation(state)

    def _excess(self, state: Values) -> Expr:
        """The fluid that has no room at the trial pressure."""
        opening = self._broken_share(state) * (self._dilatation(state) + state.gap_offset)
        room = state.trial_pressure / self.biot_modulus + (1 - self.biot_coefficient) * opening
        return self._beyond_the_pores(state) - room

    def pore_pressure(self, state: Values, rate: Values | None = None) -> Expr:
        return state.trial_pressure + self._modulus(state) * self._excess(state)

    def _fluid_energy(self, state: Values) -> Expr:
        trial, strain = state.trial_pressure, state.elastic_strain
        return (
            self._relief(self.effective_strain(strain, trial), state.alpha)
            - self._relief(strain, state.alpha)
            + trial * (self._beyond_the_pores(state) - trial / (2 * self.biot_modulus))
            + self._modulus(state) / 2 * self._excess(state) ** 2
        )

    # The flow

    def _mobility(self, state: Values) -> Expr:
        return self.mobility + state.cubic_mobility

    def dissipation_potential(self, old: Values, rate: Values) -> Expr:
        flow = super().dissipation_potential(old.but(cubic_mobility=rate.cubic_mobility), rate)
        spin = ufl.curl(rate.u)
        return flow + rate.core_viscosity / 2 * ufl.inner(spin, spin)

    @property
    def _critical_strain(self) -> Expr:
        """That at which AT1 begins to break, and one of the same order for other laws."""
        intact, broken = (self.fracture.phi(Parameter(alpha)) for alpha in (1.0, 0.0))
        return ufl.sqrt(abs(intact - broken) / self.material.young_modulus)

    def _slackness(self, state: Values) -> Expr:
        """It is 1 inside a crack, and 0 where the solid holds its nodes."""
        return ufl.max_value(1 - self.solid.stiffness_left(state.alpha) / (4 * SLACK), 0) ** 2

    def _core_viscosity(self, state: Values) -> Expr:
        """It holds back the nodes inside a crack, which would carry fluid past the cubic law.

        Two layers of broken cells are a slot of the thickness H for those nodes, which conducts
        H³/12 over this viscosity. It acts on the vorticity, so it lets the crack open.
        """
        least = _JUST_OPEN * self._critical_strain
        cube = (state.aperture / (2 * self.solid.cell_size)) ** 3 + least**3
        return self._slackness(state) * self.fluid_viscosity / (_CORE_FLOW * cube)

    def implicit_values(self, new: Values) -> Assignments:
        pressure = self.pore_pressure(new)
        # Across the band, this adds up to w³.
        when_open = new.crack_porosity * new.aperture**2
        when_shut = (_SHUT * self._critical_strain) ** 3 * self.solid.cell_size**2
        mobility = (when_open + self._slackness(new) * when_shut) / (12 * self.fluid_viscosity)
        roots = [ufl.max_value(x, 0) ** (1 / 3) for x in (mobility, new.cubic_mobility)]
        return {
            "trial_pressure": pressure,
            "gap_offset": self._gap(new, pressure) - self._dilatation(new),
            "cubic_mobility": (_RELAXATION * roots[0] + (1 - _RELAXATION) * roots[1]) ** 3,
            "core_viscosity": self._core_viscosity(new),
        }

    # The start, and the transfer to a finer mesh

    def at_start(self, given: Values, state: Values) -> Assignments:
        pressure = ufl.as_ufl(0 if given.pore_pressure is None else given.pore_pressure)
        gap = self._gap(state, pressure)
        filling = (1 - self.biot_coefficient) * self._broken_share(state) * gap
        return {
            "supply": super().at_start(given, state)["supply"] + filling,
            "trial_pressure": pressure,
            "gap_offset": gap - state.dilatation,
        }

    def preserved(self, given: Values, state: Values) -> Assignments:
        return {"supply": self.pore_pressure(state) / self._modulus(state)}


class BulgingCubicLaw(BulgingFluid, CubicLaw):
    name = "fluid"
    fields: ClassVar = {**CubicLaw.fields, **BulgingFluid.fields}
