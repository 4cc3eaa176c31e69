"""The variant in the paper's remark on fully implicit schemes."""

from typing import Any

from pydantic import Field

from dynfrac import Scheme

from .monolithic import Monolithic


class FullyImplicit(Monolithic):
    """The paper's equations with the viscosity D(α) at the new α. They have no potential."""

    colour = "#56B4E9"
    globalised = False
    takes_couplings = takes_driving = True

    class Options(Scheme.Options):
        max_iterations: int = Field(100, ge=1)

    def setup(self) -> None:
        new, inertia = self.new, 2 * self.model.kinetic_energy(self.rate("u") - self.old.v)
        momentum = inertia + self.solid_step(new.alpha, viscous_alpha=new.alpha)
        self.solver = self.root_finder({new.u: momentum, new.alpha: self.damage_step()})

    def viscous_dissipation_rate(self) -> Any:
        return 2 * self.viscous_potential(self.new.alpha)
