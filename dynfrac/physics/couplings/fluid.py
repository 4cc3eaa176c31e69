"""Biot's poro-elasticity, with a mobility that damage raises.

Its unknown is the `seepage` w, the sum of the flux over time. The content is then supply − div w,
so no fluid is lost, and a step stays a minimisation.
"""

from typing import ClassVar

import ufl

from dynfrac.common.types import Expr, InTime, Mesh, Scalar
from dynfrac.errors import InputError
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Assignments, During, Field, Prescribed, Values
from dynfrac.physics.couplings.keys import key, keys_of
from dynfrac.physics.laws.tensors import symmetric


class Fluid(Coupling):
    """Biot's poro-elasticity, with a mobility that damage raises.

    For the fluid content c, the pore pressure is P = M (c − β tr e). The flux is −K ∇P, with
    K = K₀ + (1 − α)² K_c. `Boundary` then also takes `pore_pressure` or `inflow`, and is sealed
    without them. At a point it takes `injection`, which makes a well. `Initial` takes
    `pore_pressure`.

    Parameters
    ----------
    biot_coefficient, biot_modulus
        β and M.
    mobility, crack_mobility
        K₀ and K_c, each a permeability over the fluid's viscosity.
    fluid_viscosity
        μ, in place of K_c. Cracks then hold fluid for any β, and one of the aperture w conducts
        w³/12μ along itself.
    source
        The volume that enters, per volume and time. It may be a function of t.
    """

    name = "fluid"
    fields: ClassVar = {"seepage": Field("flux"), "supply": Field("cell", "given")}
    boundary_keys: ClassVar = {
        "pore_pressure": key(
            "drains the part at this pressure; else it is sealed", "P", in_time=True
        ),
        "inflow": key("the volume that enters, per area and time", in_time=True),
        "injection": key("a well at the point `at`: the volume per time", "Q", in_time=True),
    }
    initial_keys: ClassVar = {
        "pore_pressure": key("the initial pore pressure; 0 unless given", "P₀")
    }
    outputs = ("pore_pressure", "fluid_flux")
    columns: ClassVar[tuple[str, ...]] = ("fluid_content",)
    source_columns: ClassVar = {"pressure": "pore_pressure"}

    biot_coefficient: Scalar = key(
        "Biot's coefficient, from 0 to 1", "β", default=1.0, at_least=0, at_most=1
    )
    biot_modulus: Scalar = key(
        "Biot's modulus, which is the stiffness of the pore fluid", "M", above=0
    )
    mobility: Scalar = key("permeability over viscosity", "K₀", above=0)
    crack_mobility: Scalar = key("the mobility that a crack adds", "K_c", default=0.0, at_least=0)
    fluid_viscosity: Scalar = key(
        "turns on flow along cracks by the cubic law",
        "μ",
        default=None,
        above=0,
        replaces=("crack_mobility",),
    )
    source: InTime = key("the volume that enters, per volume and time", default=None, in_time=True)

    def for_mesh(self, mesh: Mesh) -> Coupling:
        # The cubic law builds on this module.
        from dynfrac.physics.couplings.cubic_law import BulgingCubicLaw, CubicLaw

        if type(self) is not Fluid:
            return self
        is_3d = mesh.geometric_dimension == 3
        if self.fluid_viscosity is None:
            return BulgingFluid(**vars(self)) if is_3d else self
        return (BulgingCubicLaw if is_3d else CubicLaw)(**vars(self))

    def refusal(self) -> str | None:
        is_inherited = keys_of(self)["fluid_viscosity"] is keys_of(Fluid)["fluid_viscosity"]
        if is_inherited and self.fluid_viscosity is not None and not self.has_implicit_fields():
            return "with fluid_viscosity, which a subclass of Fluid does not take"
        if self.solid.is_antiplane:
            return "in antiplane shear, which changes no volume"
        if self.solid.mesh.ufl_cell().cellname == "hexahedron":
            return "on hexahedra, for which Firedrake has no flux element. Use tetrahedra"
        return None

    def caution(self) -> str | None:
        if self.solid.order == 1 and self.solid.dimension == 2:
            return (
                "linear displacements may chequer the pressure in short steps. Set mesh.order = 2"
            )
        return None

    def figures(self) -> dict[str, Expr]:
        if self.material.young is None:
            return {}
        return {"consolidation c_v": self._consolidation(self.mobility)}

    def _consolidation(self, mobility: Expr) -> Expr:
        """c_v: the mobility over the storage coefficient in uniaxial strain."""
        stretch = symmetric(3, lambda i, j: float(i == j == 0))
        drained = 2 * self.material.strain_energy(stretch)
        return mobility / (1 / self.biot_modulus + self.biot_coefficient**2 / drained)

    def fluid_content(self, state: Values) -> Expr:
        return state.supply - self.solid.cell_mean(self.solid.divergence(state.seepage))

    def _dilatation(self, state: Values) -> Expr:
        return state.dilatation

    def pore_pressure(self, state: Values, rate: Values | None = None) -> Expr:
        excess = self.fluid_content(state) - self.biot_coefficient * self._dilatation(state)
        return self.biot_modulus * excess

    def fluid_flux(self, state: Values, rate: Values) -> Expr:
        return rate.seepage

    def stored_energy(self, state: Values) -> Expr:
        return self._fluid_energy(state)

    def _fluid_energy(self, state: Values) -> Expr:
        return self.pore_pressure(state) ** 2 / (2 * self.biot_modulus)

    def dissipation_potential(self, old: Values, rate: Values) -> Expr:
        return ufl.inner(rate.seepage, rate.seepage) / (2 * self._mobility(old))

    def _mobility(self, state: Values) -> Expr:
        return self.mobility + (1 - state.alpha) ** 2 * self.crack_mobility

    def on_boundary(self, given: Values) -> dict[str, Prescribed]:
        if given.pore_pressure and given.inflow:
            raise InputError("it takes pore_pressure or inflow, and not both.")
        if given.injection and (given.pore_pressure or given.inflow):
            raise InputError("a well takes injection, and neither pore_pressure nor inflow.")
        if given.injection:
            return {"supply": Prescribed(load=given.injection)}
        if given.inflow:
            return {"seepage": Prescribed(value=lambda t: -given.inflow(t))}
        return {"seepage": Prescribed(load=lambda t: -given.pore_pressure(t))}

    def at_start(self, given: Values, state: Values) -> Assignments:
        pressure = 0 if given.pore_pressure is None else given.pore_pressure
        return {"supply": pressure / self.biot_modulus + self.biot_coefficient * state.dilatation}

    def before_step(self, old: Values, during: During) -> Assignments:
        return {"supply": old.supply + during.tau * during.mean(self.source)} if self.source else {}

    def preserved(self, given: Values, state: Values) -> Assignments:
        """In a drained cell each child keeps the pressure. Together they keep the content too."""
        return {"supply": self.pore_pressure(state) / self.biot_modulus}

    def equilibration_times(self, state: Values) -> Assignments:
        """A cell's time of consolidation, h²/c_v. Long before it, each child keeps its content."""
        consolidation = self._consolidation(self._mobility(state))
        return {"supply": self.solid.cell_size**2 / consolidation}


class BulgingFluid(Fluid):
    """On tetrahedra even a quadratic u chequers P, so each face may bulge against a spring.

    That is a face bubble (Rodrigo et al. 2018). It smooths P by h²/12μ times its Laplacian.
    """

    name = "fluid"
    fields: ClassVar = {**Fluid.fields, "bulge": Field("flux")}

    def _dilatation(self, state: Values) -> Expr:
        return state.dilatation + self.solid.cell_mean(ufl.div(state.bulge))

    def stored_energy(self, state: Values) -> Expr:
        shear = 2 * self.material.strain_energy(symmetric(3, lambda i, j: (i + j == 1) / 2))
        spring = 12 * shear / self.solid.cell_size**2
        return super().stored_energy(state) + spring / 2 * ufl.inner(state.bulge, state.bulge)
