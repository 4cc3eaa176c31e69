"""The terms of a step as UFL, which a scheme sums up as its formula does."""

import operator
from collections.abc import Callable

import ufl
from ufl.algorithms import expand_derivatives
from ufl.corealg.traversal import traverse_unique_terminals

from dynfrac.common.coefficients import Expr, is_zero
from dynfrac.common.paths import secant_potential
from dynfrac.errors import InputError
from dynfrac.laws.tensors import entrywise, in_space
from dynfrac.model.local_problems import SolidStep
from dynfrac.pointwise.relaxation import Relaxation
from dynfrac.stepping.state import State
from dynfrac.stepping.step import Step


class Terms:
    """Those that are about the solid hold whatever couplings the model has."""

    def __init__(self, step: Step) -> None:
        self.model, self.old, self.new, self.tau = step.model, step.old, step.new, step.tau
        self._step, self._solid = step, step.model.solid
        self._old_values, self._new_values = (
            self._solid.values(state.fields) for state in (step.old, step.new)
        )
        self._solid_steps: dict[ufl.classes.Label, SolidStep] = {}

    def rate(self, name: str) -> Expr:
        """The change of a field over the step, divided by τ."""
        return (self.new.fields[name] - self.old.fields[name]) / self.tau

    def middle(self, name: str) -> Expr:
        return (self.new.fields[name] + self.old.fields[name]) / 2

    def secant(self, energy: Callable[[Expr], Expr], name: str) -> Expr:
        """A density whose derivative in the field is a discrete gradient of `energy`."""
        return secant_potential(energy, self.old.fields[name], self.new.fields[name])

    def solid_step(self, alpha: Expr, viscous_alpha: Expr) -> Expr:
        """What the solid stores at `new.u` and `alpha`, plus τ times its dissipation potential.

        The viscosity is D(`viscous_alpha`). The couplings' coefficients are those of `old`.
        """
        fields = self.old.fields, self.new.fields
        step = SolidStep(self._solid, *fields, self.tau, alpha, viscous_alpha)
        # By its label, a solver finds the local problem that belongs to its density.
        labelled = ufl.variable(step.density)
        self._solid_steps[labelled.label()] = step
        return labelled

    def _relaxation(self, density: Expr) -> Relaxation | None:
        if not self.model.couplings:
            return None
        labels = self._solid_steps.keys() & set(traverse_unique_terminals(density))
        if len(labels) != 1:
            raise InputError("a scheme that takes couplings needs one solid_step in u's density.")
        problem = self._solid_steps[labels.pop()].problem()
        drivers = [unknown.function for unknown in self._step.unknowns.values()]
        return None if problem is None else Relaxation(problem, self.model.dx, drivers)

    def stored_energy(self, state: State, alpha: Expr) -> Expr:
        """What the solid stores at `alpha`, with the other fields of `state`."""
        return self._solid.stored_energy(self._solid.values({**state.fields, "alpha": alpha}))

    def damage_step(self) -> Expr:
        """The density whose derivative in α is the paper's equation for α."""
        return (
            self.stored_energy(self.new, self.new.alpha)
            + self.model.fracture_energy(self.new.alpha, self.old.alpha)
            + self.tau * self.model.damage_potential(self.rate("alpha"))
        )

    def viscous_potential(self, alpha: Expr) -> Expr:
        """½ D(α) ė:ė, for the rate of the elastic strain over the step."""
        rate = self._solid.rates(self._old_values, self._new_values, self.tau, self.rate("u"))
        return self._solid.viscous_potential(rate.elastic_strain, alpha)

    def internal_work(self, w: Expr) -> Expr:
        """σ:e(w) for the whole stress of `new`, whose viscous part takes `new.v`."""
        solid, old, new = self._solid, self._old_values, self._new_values
        return solid.work(solid.stress(new, old, solid.rates(old, new, self.tau, self.new.v)), w)

    def old_work(self, w: Expr) -> Expr:
        """σ:e(w) for the stress that the last `solid_step` ended with, less D e(Δu/τ)."""
        solid, old, rate = self._solid, self._old_values, self.rate("u")
        stress = solid.stress(old)
        if self.model.couplings:
            rates = solid.rates(old, self._new_values, self.tau)
            whole = solid.slope(lambda x: solid.dissipation_potential(old, x, old.alpha), rates)
            plain = in_space(solid.plain_stress(solid.viscous_potential, rate, old.alpha))
            rest = entrywise(lambda a, b: expand_derivatives(a - b), whole, plain)
            if not is_zero(rest):
                stress = entrywise(operator.add, stress, self._step.remember("relief", rest))
        return solid.work(stress, w)
