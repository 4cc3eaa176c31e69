"""The solid with its couplings: its terms, for values of its fields."""

import math
import operator
from collections.abc import Callable
from functools import cached_property
from itertools import combinations

import ufl

from dynfrac.common.coefficients import Parameter, is_zero
from dynfrac.common.types import Expr
from dynfrac.physics.couplings.coupling import Coupling, outputs_of
from dynfrac.physics.couplings.fields import Values
from dynfrac.physics.laws import plane_stress
from dynfrac.physics.laws.material import Material
from dynfrac.physics.laws.splits import Split, extreme_strains
from dynfrac.physics.laws.strength import Body, Energy
from dynfrac.physics.laws.tensors import entrywise, in_space, symmetric
from dynfrac.physics.model.kinematics import Kinematics


def _crystal_parts(split: Split, material: Material, strain: Expr) -> tuple[Expr, Expr]:
    whole = material.strain_energy(strain)
    return split.crystal_parts(strain, whole, material.crystal_bulk_modulus)


class Solid(Kinematics):
    def _material_for(self, strain: Expr) -> Material:
        return self.material if strain.ufl_shape == (3, 3) else self.given_material

    @property
    def body(self) -> Body:
        return Body(self.given_material, self.fracture.breakable_share, self.mesh)

    @cached_property
    def _surface_energy(self) -> Energy:
        """Made once, so that all forms share the same constants."""
        assert self.fracture._surface is not None
        return self.fracture._surface.energy(self.body)

    def elastic_energy(self, strain: Expr, alpha: Expr) -> Expr:
        if self.fracture.stored_energy is not None:
            return self.fracture.stored_energy(
                self._material_for(strain).full_strain(strain), alpha
            )
        if self.fracture._cohesive_surface:
            return self._surface_energy(strain, alpha)
        gamma = self.fracture.degradation(alpha)
        degraded, kept = self._parts(strain, gamma)
        return gamma * degraded + kept

    def stiffness_left(self, alpha: Expr) -> Expr:
        """γ(α) without the residual stiffness, so it is 0 inside a crack."""
        return self.fracture.degradation(alpha) - self.fracture.degradation(Parameter(0.0))

    def intact_energy(self, strain: Expr) -> Expr:
        """½ C e:e."""
        material = self._material_for(strain)
        return material.strain_energy(material.full_strain(strain))

    def degraded_energy(self, strain: Expr, alpha: Expr) -> Expr:
        """The energy that drives α, less what is left of it at α = 0."""
        if self.fracture.has_own_energy:
            return self.elastic_energy(strain, alpha) - self.elastic_energy(strain, Parameter(0.0))
        if self.fracture._surface is not None:
            return self._surface_energy(strain, alpha)
        gamma = self.fracture.degradation(alpha)
        return gamma * (
            self._driving(strain) if self.fracture.driving else self._parts(strain, gamma)[0]
        )

    def _parts(self, strain: Expr, gamma: Expr) -> tuple[Expr, Expr]:
        material, split = self._material_for(strain), self.fracture.energy_split
        if split is None:
            return self.intact_energy(strain), 0
        if material.young is None:
            return _crystal_parts(split, material, strain)
        moduli = material.spatial_lame_constants
        if material.plane == "stress" and split.across is not None:
            strain = in_space(strain, split.across(strain, *moduli, gamma))
        return split.parts(in_space(strain), *moduli)

    def _driving(self, strain: Expr) -> Expr:
        """That of the hybrid form, in the intact solid."""
        material, split = self._material_for(strain), self.fracture.driving_split
        if split and material.young is None:
            return _crystal_parts(split, material, strain)[0]
        if split:
            moduli = material.spatial_lame_constants
            across = plane_stress.intact(strain, *moduli) if material.plane == "stress" else 0
            return split.parts(in_space(strain, across), *moduli)[0]
        young = material.young_modulus
        if strain.ufl_shape == (1, 1):
            largest = young * strain[0, 0]
        else:
            # A plate's σ_zz = 0 needs no place: only a positive stress counts.
            lame, shear = material.lame_constants
            most = extreme_strains(material.full_strain(strain))[0]
            largest = lame * ufl.tr(strain) + 2 * shear * most
        return ufl.conditional(largest > 0, largest, 0) ** 2 / (2 * young)

    def viscous_potential(self, rate: Expr, alpha: Expr) -> Expr:
        return self._material_for(rate).viscous_potential(rate, self.fracture.degradation(alpha))

    # The couplings' terms, by their columns in the energy balance

    def coupled_energies(self, state: Values) -> dict[str, Expr]:
        return self._columns("energy", lambda coupling: coupling.stored_energy(state))

    def coupled_potentials(self, old: Values, rate: Values) -> dict[str, Expr]:
        return self._columns("dissipation", lambda x: x.dissipation_potential(old, rate))

    def coupled_powers(self, old: Values, rate: Values) -> dict[str, Expr]:
        """What they dissipate: the rates times the potentials' slopes in them."""
        speed = ufl.variable(1.0)
        faster = Values(**{k: entrywise(lambda x: speed * x, y) for k, y in vars(rate).items()})
        faster = faster.but(**{name: vars(rate)[name] for name in self.names("implicit")})
        return {k: ufl.diff(x, speed) for k, x in self.coupled_potentials(old, faster).items()}

    def _columns(self, ending: str, of: Callable[[Coupling], Expr]) -> dict[str, Expr]:
        terms = {f"{x.label}_{ending}": x.term(of) for x in self.couplings}
        return {name: term for name, term in terms.items() if not is_zero(term)}

    # Sums over the couplings

    def stored_energy(self, state: Values) -> Expr:
        """The elastic energy and the couplings'."""
        elastic = self.elastic_energy(state.elastic_strain, state.alpha)
        return sum(self.coupled_energies(state).values(), elastic)

    def loading(self, state: Values) -> Expr:
        return sum((x.term(lambda y: y.loading(state)) for x in self.couplings), ufl.zero())

    def potential(self, state: Values) -> Expr:
        return self.stored_energy(state) - self.loading(state)

    def driving_potential(self, state: Values) -> Expr:
        """Its derivative in α drives α. It is `potential`, but in the hybrid form."""
        if self.fracture.driving is None:
            return self.potential(state)
        driving = self.degraded_energy(state.elastic_strain, state.alpha)
        return sum(self.coupled_energies(state).values(), driving) - self.loading(state)

    def dissipation_potential(self, old: Values, rate: Values, viscous_alpha: Expr) -> Expr:
        viscous = self.viscous_potential(rate.elastic_strain, viscous_alpha)
        return sum(self.coupled_potentials(old, rate).values(), viscous)

    def toughness(self, old: Values) -> Expr | None:
        """The factor on the fracture energy of a step, if there is one."""
        losses = [x.term(lambda y: y.toughness_loss(old)) for x in self.couplings]
        return None if all(map(is_zero, losses)) else math.prod(1 - loss for loss in losses)

    # What the couplings show

    def outputs(self, state: Values, rate: Values) -> dict[str, Expr]:
        return {
            name: vars(state)[name]
            if name in regional.kind.fields
            else regional.term(
                operator.methodcaller(name, state, rate), regional.kind.outside.get(name, 0)
            )
            for regional in self.couplings
            for name in outputs_of(regional.kind)
        }

    def columns(self, state: Values) -> dict[str, Expr]:
        return {
            name: regional.term(operator.methodcaller(name, state))
            for regional in self.couplings
            for name in regional.kind.columns
        }

    # Stresses

    def stress(self, state: Values, old: Values | None = None, rate: Values | None = None) -> Expr:
        """That of the stored energy, and with a `rate` from `old` that of the dissipation too."""
        stress = self._slope(self.stored_energy, state)
        if old is None or rate is None:
            return stress
        viscous = self._slope(lambda x: self.dissipation_potential(old, x, state.alpha), rate)
        return entrywise(operator.add, stress, viscous)

    def plain_stress(self, density: Callable[[Expr, Expr], Expr], u: Expr, alpha: Expr) -> Expr:
        """That of a density in a strain and α, as if there were no couplings."""
        strain = self.strain(u)
        at = Values(strain=strain, elastic_strain=strain)
        return self._slope(lambda x: density(x.strain, alpha), at)

    def _slope(self, density: Callable[[Values], Expr], at: Values) -> Expr:
        """The derivative of a density in the total strain, at fixed fields."""
        size = at.strain.ufl_shape[0]
        shears = combinations(range(3 if self.is_antiplane else self.dimension), 2)
        probes = {pair: ufl.variable(0) for pair in (*((i, i) for i in range(size)), *shears)}
        probe = symmetric(size, lambda *pair: probes.get(pair, 0))
        moved = {
            x: entrywise(operator.add, vars(at)[x], probe) for x in ("strain", "elastic_strain")
        }
        if "dilatation" in vars(at):
            moved["dilatation"] = at.dilatation + sum(probe[i, i] for i in range(size))
        probed = density(at.but(**moved))
        return symmetric(
            size,
            lambda i, j: ufl.diff(probed, probes[i, j]) / (1 + (i < j)) if (i, j) in probes else 0,
        )
