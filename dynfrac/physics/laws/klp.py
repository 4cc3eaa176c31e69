"""The model of Kumar and Lopez-Pamies: AT1 in a hybrid form, driven towards a strength surface.

It has the form of Kamarei, Kumar and Lopez-Pamies (2024). Their functional for α is divided by δ
here, so that the fracture energy is AT1's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ufl

from dynfrac.common.coefficients import coefficient
from dynfrac.common.types import Expr, Scalar
from dynfrac.meshes.finest_cells import finest_edge
from dynfrac.meshes.recipes import recipes_in
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.laws.fracture import Fracture
from dynfrac.physics.laws.phase_field import AT1, with_surface
from dynfrac.physics.laws.strength import Body, Energy, StrengthSurface, worst_cell
from dynfrac.physics.laws.tensors import in_space, safe_root, sum_of_squares, symmetric
from dynfrac.physics.microstructure.bands import Bands

_ROOT_3 = math.sqrt(3)
_RAMP = 0.01
"""The switch [I₁ > 0] rises from 0 to 1 over this range of I₁/√J₂. With a jump, a cell in shear may
flip for ever, since the equations of a step then have no solution."""
_FAR_OFF = 0.25
"""On the given compressive strength over the law's own, less 1. That falls about as ℓ²."""
_NARROW_BAND = 0.27
"""ℓ over its bound. Below this, the peak stress of a bar with an interface is over 5% too high."""


@dataclass(frozen=True, eq=False)
class DruckerPrager(StrengthSurface):
    """The law's own surface nears it as ℓ → 0."""

    model, is_hybrid = "KLP", True

    cell_size: Scalar

    @property
    def name(self) -> str:
        return "Drucker–Prager"

    @property
    def _hydrostatic_strength(self) -> Scalar:
        tensile, compressive = self.strength, self.compressive_strength
        return 2 / 3 * tensile * compressive / (compressive - tensile)

    def own_data(self) -> dict[str, Scalar]:
        given = {} if self.cell_size is None else {"cell_size": self.cell_size}
        return super().own_data() | {"compressive_strength": self.compressive_strength} | given

    def longest_length(self, body: Body) -> tuple[Scalar, str]:
        longest = 3 * body.material.young * self.toughness / (8 * self.strength**2)
        return longest, "at which AT1 alone has that strength"

    def _edge(self, body: Body) -> Scalar:
        if self.cell_size is not None:
            return self.cell_size
        return finest_edge(body.mesh, in_cells(body.breakable, body.mesh) > 0.5)

    def _delta(self, body: Body, edge: Scalar) -> Scalar:
        """It makes a long crack grow at G_c, on cells with this shortest edge."""
        tensile, hydrostatic = self.strength, self._hydrostatic_strength
        shape = (tensile + (1 + 2 * _ROOT_3) * hydrostatic) / ((8 + 3 * _ROOT_3) * hydrostatic)
        of_the_mesh = 1 + 3 * edge / (8 * self.length)
        smallness = self.longest_length(body)[0] / self.length
        return shape * smallness / of_the_mesh**2 + 2 / (5 * of_the_mesh)

    def _factors(self, body: Body, delta: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        """a₁, a₂, and the value 3 δ G_c/8ℓ of the driving force at which damage starts."""
        tensile, hydrostatic = self.strength, self._hydrostatic_strength
        w_t = tensile**2 / (2 * body.material.young)
        w_h = hydrostatic**2 / (2 * body.bulk_modulus())
        onset = 3 * delta * self.toughness / (8 * self.length)
        a_1 = (onset - 2 * w_h) / (3 * hydrostatic)
        return a_1, _ROOT_3 * ((onset - 2 * w_t) / tensile - a_1), onset

    def cautions(self, body: Body) -> list[str]:
        a_1, a_2, onset = self._factors(body, self._delta(body, self._edge(body)))
        given, found = self.compressive_strength, []
        share = given * (a_2 / _ROOT_3 - a_1) / onset
        if worst := worst_cell(abs(share - 1), _FAR_OFF, body.breakable, body.mesh):
            found.append(
                "at this length KLP's compressive strength is far from "
                "fracture.compressive_strength, and its strength in shear may be too. `dynfrac "
                "check` prints both. If they matter, take about "
                f"{math.sqrt(_FAR_OFF / worst[0]):.2g} times the length, or less"
            )
        if self.cell_size is not None and worst_cell(self.cell_size, self.length, 1.0, body.mesh):
            found.append(
                "fracture.cell_size is not below the length, so cracks will cost too little on "
                "cells that resolve it. Leave it out"
            )
        shortest = _NARROW_BAND * self.longest_length(body)[0]
        for index, recipe in recipes_in(self.strength).items():
            if isinstance(recipe, Bands) and (
                worst := worst_cell(shortest, self.length, index + 1, body.mesh)
            ):
                found.append(
                    "at this length KLP needs a wider zone to break than the band of an interface, "
                    "which is then too strong and too tough. Take a length of "
                    f"{worst[0]:.3g} or more, or the model cohesive"
                )
        return found

    def figures(self, body: Body) -> dict[str, tuple[Scalar, str]]:
        edge = self._edge(body)
        delta = self._delta(body, edge)
        (_, a_2, onset), shear = self._factors(body, delta), body.material.lame_constants[1]
        in_shear = 2 * onset / (a_2 + (a_2**2 + 4 * onset / shear) ** 0.5)
        return super().figures(body) | {
            "beside shear": (in_shear, "the strength in shear, once a slight tension is added"),
            "cell_size": (edge, "the shortest edge of the cells along a crack"),
            "δ": (delta, "with it, a crack in such cells grows at G_c"),
        }

    def _driving_terms(self, body: Body) -> Callable[[Expr], tuple[Expr, Expr]]:
        """W [I₁ > 0] and a₂ √J₂ + a₁ I₁, each over δ, as functions of the strain."""
        delta = self._delta(body, self._edge(body))
        a_1, a_2, _ = self._factors(body, delta)
        of_w, of_i_1, of_j_2 = (coefficient(x / delta) for x in (1, a_1, a_2))

        def terms(given: Expr) -> tuple[Expr, Expr]:
            strain = body.own_strain(given)
            stress = in_space(body.material.elastic_stress(strain))
            i_1 = sum(stress[i, i] for i in range(3))
            j_2 = sum_of_squares(symmetric(3, lambda i, j: stress[i, j] - i_1 / 3 * (i == j))) / 2
            root = safe_root(j_2)
            switch = ufl.conditional(i_1 > _RAMP * root, 1, i_1 / (_RAMP * root))
            w = ufl.conditional(i_1 > 0, switch * body.material.strain_energy(strain), 0)
            return of_w * w, of_j_2 * root + of_i_1 * i_1

        return terms

    def utilisation(self, body: Body, strain: Expr) -> Expr:
        quadratic, linear = self._driving_terms(body)(strain)
        resistance = coefficient(3 * self.toughness / (8 * self.length))
        return (linear + ufl.sqrt(linear**2 + 8 * quadratic * resistance)) / (2 * resistance)

    def energy(self, body: Body) -> Energy:
        terms = self._driving_terms(body)

        def density(strain: Expr, alpha: Expr) -> Expr:
            quadratic, linear = terms(strain)
            return alpha**2 * quadratic + alpha**3 / 3 * linear

        return density


def KLP(
    toughness: Scalar,
    length: Scalar,
    strength: Scalar,
    compressive_strength: Scalar,
    *,
    cell_size: Scalar = None,
    **others: Any,
) -> Fracture:
    """Make the model of Kumar and Lopez-Pamies, with the strength surface of Drucker and Prager.

    It is a hybrid form, so it needs a scheme that takes `driving`.

    Parameters
    ----------
    toughness, length
        G_c and ℓ.
    strength, compressive_strength
        The strengths in uniaxial tension and compression.
    cell_size
        The shortest edge of the cells along a crack, for which the law corrects its toughness. By
        default it is that of the finest cells that a run will have.
    **others
        The keywords `residual_stiffness` and `interfaces` of `AT1`, and `viscosity`, `zeta`,
        `breakable`, `cleavage` and `anisotropy` of `Fracture`.

    Returns
    -------
    Fracture
        The law. It takes the elastic moduli from the material of its model.

    Raises
    ------
    InputError
        If a value is not positive, or a split is given. `Model` also refuses a compressive strength
        that is not above the tensile one, and an ℓ that is too large for the strength.
    """
    surface = DruckerPrager(toughness, length, strength, compressive_strength, cell_size)
    return with_surface(AT1, surface, **others)
