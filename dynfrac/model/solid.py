"""The solid with its couplings: which fields it has, and its terms for a state of them."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import ufl

from dynfrac.common.coefficients import Expr, Mesh, is_zero
from dynfrac.couplings.coupling import Coupling, Field, Values
from dynfrac.couplings.regions import Patchwork
from dynfrac.errors import InputError
from dynfrac.laws.fracture import Fracture
from dynfrac.laws.material import Material
from dynfrac.laws.tensors import entrywise, in_space, shear_pairs, symmetric

LATERAL = "lateral_strain"
"""The strain across a plate or a bar. Beside couplings it is a local unknown like theirs."""
_TAKEN = (
    *("u", "v", "alpha", "time", "fields", "strain", "elastic_strain", "inelastic_strain"),
    *("displacement", "velocity", "damage", "stress", LATERAL),
)


class Solid:
    """Without couplings its strains are those of the material. With them they are 3 × 3."""

    def __init__(
        self, mesh: Mesh, material: Material, fracture: Fracture, couplings: Sequence[Coupling]
    ) -> None:
        self._material, self.fracture = material, fracture
        self.dimension, self.is_antiplane = mesh.geometric_dimension, material.plane == "antiplane"
        is_thin = material.plane == "stress" or self.dimension == 1
        self.material = replace(material, plane="strain") if couplings and is_thin else material
        """That of 3 × 3 strains."""
        self.fields = {LATERAL: Field()} if couplings and is_thin else {}
        self.patchworks = [
            Patchwork([x for x in couplings if type(x) is kind], mesh, self.material, fracture)
            for kind in dict.fromkeys(map(type, couplings))
        ]
        for patchwork in self.patchworks:
            for name in patchwork.kind.fields.keys() & {*self.fields, *_TAKEN}:
                raise InputError(
                    f"{patchwork.kind.name} has the field {name}, a name that is taken."
                )
            self.fields |= patchwork.kind.fields
        self.could_lock = not (is_thin or self.is_antiplane) and any(
            coupling.keeps_volume for coupling in couplings
        )
        self.takes_mean_dilatation = self.could_lock and not mesh.ufl_cell().is_simplex

    # Strains

    def plain_strain(self, u: Expr) -> Expr:
        slope = ufl.grad(u)
        if self.is_antiplane:
            return symmetric(3, lambda i, j: slope[0, i] / 2 if i < j == 2 else 0)
        return symmetric(
            self.dimension, lambda i, j: slope[i, i] if i == j else (slope[i, j] + slope[j, i]) / 2
        )

    def strain(self, u: Expr) -> Expr:
        """As the energies take it."""
        strain = self._material.full_strain(self.plain_strain(u))
        if not self.takes_mean_dilatation:
            return strain
        dilatation = sum(strain[i, i] for i in range(3))
        shift = (ufl.cell_avg(dilatation) - dilatation) / 3
        return symmetric(3, lambda i, j: strain[i, j] + shift * (i == j))

    def _total_strain(self, u: Expr, lateral: Expr) -> Expr:
        if not self.patchworks:
            return self.strain(u)
        # As a variable, an entry is one input to the kernel of a point.
        strain = entrywise(lambda x: x if is_zero(x) else ufl.variable(x), in_space(self.strain(u)))
        return symmetric(3, lambda i, j: strain[i, j] + lateral * (i == j >= self.dimension))

    def _occurring(self, tensor: Expr) -> Expr:
        shears = shear_pairs(self.dimension, self.is_antiplane)
        return symmetric(3, lambda i, j: tensor[i, j] if i == j or (i, j) in shears else 0)

    def values(self, fields: Mapping[str, Expr]) -> Values:
        """What terms are taken of, from u, α and the couplings' fields."""
        own = {
            name: self._occurring(fields[name]) if field.shape else fields[name]
            for name, field in self.fields.items()
        }
        strain = self._total_strain(fields["u"], own.get(LATERAL, 0))
        state = Values(u=fields["u"], alpha=fields["alpha"], strain=strain, **own)
        parts = [self.inelastic_strain(patchwork, state) for patchwork in self.patchworks]
        inelastic = entrywise(lambda _, *entries: sum(entries), strain, *parts)
        elastic = entrywise(operator.sub, strain, inelastic)
        return state.but(inelastic_strain=inelastic, elastic_strain=elastic)

    def inelastic_strain(self, patchwork: Patchwork, state: Values) -> Expr:
        strain = patchwork.term(lambda coupling: coupling.inelastic_strain(state))
        if not is_zero(strain) and strain.ufl_shape != (3, 3):
            raise InputError(f"the inelastic strain of {patchwork.kind.name} must be 3 × 3.")
        return self._occurring(ufl.zero(3, 3) if is_zero(strain) else strain)

    def rates(self, old: Values, new: Values, tau: Expr, v: Expr = None) -> Values:
        """The change of each value over a step, divided by τ. `v` replaces that of u."""
        rate = Values(
            **{
                name: entrywise(lambda after, before: (after - before) / tau, x, vars(old)[name])
                for name, x in vars(new).items()
            }
        )
        if v is None:
            return rate
        strain = self._total_strain(v, vars(rate).get(LATERAL, 0))
        elastic = entrywise(operator.sub, strain, rate.inelastic_strain)
        return rate.but(u=v, strain=strain, elastic_strain=elastic)

    # Terms

    def _material_for(self, strain: Expr) -> Material:
        return self.material if strain.ufl_shape == (3, 3) else self._material

    def elastic_energy(self, strain: Expr, alpha: Expr) -> Expr:
        material, fracture = self._material_for(strain), self.fracture
        strain = material.full_strain(strain)
        if fracture.stored_energy is not None:
            return fracture.stored_energy(strain, alpha)
        if fracture.energy_split is None:
            return fracture.degradation(alpha) * material.strain_energy(strain)
        degraded, kept = fracture.energy_split.parts(in_space(strain), *material.lame_constants)
        return fracture.degradation(alpha) * degraded + kept

    def viscous_potential(self, rate: Expr, alpha: Expr) -> Expr:
        return self._material_for(rate).viscous_potential(rate, self.fracture.degradation(alpha))

    def coupled_energies(self, state: Values) -> dict[str, Expr]:
        """What the couplings store, by the ledger's column."""
        return self._columns("energy", lambda coupling: coupling.stored_energy(state))

    def coupled_potentials(self, old: Values, rate: Values) -> dict[str, Expr]:
        """Their dissipation potentials."""
        return self._columns("dissipation", lambda x: x.dissipation_potential(old, rate))

    def coupled_powers(self, old: Values, rate: Values) -> dict[str, Expr]:
        """What they dissipate: the rates times the potentials' slopes in them."""
        speed = ufl.variable(1.0)
        faster = Values(
            **{name: entrywise(lambda x: speed * x, y) for name, y in vars(rate).items()}
        )
        return {
            name: ufl.diff(x, speed) for name, x in self.coupled_potentials(old, faster).items()
        }

    def _columns(self, ending: str, of: Callable[[Coupling], Expr]) -> dict[str, Expr]:
        terms = {f"{x.label}_{ending}": x.term(of) for x in self.patchworks}
        return {name: term for name, term in terms.items() if not is_zero(term)}

    def stored_energy(self, state: Values) -> Expr:
        """The elastic energy and the couplings'."""
        elastic = self.elastic_energy(state.elastic_strain, state.alpha)
        return sum(self.coupled_energies(state).values(), elastic)

    def dissipation_potential(self, old: Values, rate: Values, viscous_alpha: Expr) -> Expr:
        viscous = self.viscous_potential(rate.elastic_strain, viscous_alpha)
        return sum(self.coupled_potentials(old, rate).values(), viscous)

    # Stresses

    def stress(self, state: Values, old: Values | None = None, rate: Values | None = None) -> Expr:
        """That of the stored energy, and with a `rate` from `old` that of the dissipation too."""
        stress = self.slope(self.stored_energy, state)
        if old is None or rate is None:
            return stress
        viscous = self.slope(lambda x: self.dissipation_potential(old, x, state.alpha), rate)
        return entrywise(operator.add, stress, viscous)

    def plain_stress(self, density: Callable[[Expr, Expr], Expr], u: Expr, alpha: Expr) -> Expr:
        """That of a density in a strain and α, as if there were no couplings."""
        strain = self.strain(u)
        at = Values(strain=strain, elastic_strain=strain)
        return self.slope(lambda x: density(x.strain, alpha), at)

    def slope(self, density: Callable[[Values], Expr], at: Values) -> Expr:
        """The derivative of a density in the total strain, at fixed fields."""
        size = at.strain.ufl_shape[0]
        shears = combinations(range(3 if self.is_antiplane else self.dimension), 2)
        probes = {pair: ufl.variable(0) for pair in (*((i, i) for i in range(size)), *shears)}
        probe = symmetric(size, lambda *pair: probes.get(pair, 0))
        names = ("strain", "elastic_strain")
        probed = density(at.but(**{x: entrywise(operator.add, vars(at)[x], probe) for x in names}))
        return symmetric(
            size,
            lambda i, j: ufl.diff(probed, probes[i, j]) / (1 + (i < j)) if (i, j) in probes else 0,
        )

    def work(self, stress: Expr, w: Expr) -> Expr:
        """σ:e(w)."""
        strain = self.strain(w)
        return ufl.inner(stress, in_space(strain) if stress.ufl_shape == (3, 3) else strain)
