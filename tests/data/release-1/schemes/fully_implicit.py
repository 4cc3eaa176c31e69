"""The variant in the paper's remark on fully implicit schemes."""

from typing import Any

from pydantic import Field

from dynfrac import Scheme

from .monolithic import Monolithic


class FullyImplicit(Monolithic):
    """The paper's equations with the viscosity D(α) at the new α. They have no potential."""

    colour = "#56B4E9"
    globalised = False

    class Options(Scheme.Options):
        max_iterations: int = Field(100, ge=1)

    def setup(self) -> None:
        model, old, new, tau = self.model, self.old, self.new, self.tau
        momentum = (
            2 * model.kinetic_energy(self.rate("u") - old.v)
            + model.elastic_energy(new.u, new.alpha)
            + tau * model.viscous_potential(self.rate("u"), new.alpha)
        )
        self.solver = self.root_finder({new.u: momentum, new.alpha: self.damage_step()})

    def viscous_dissipation_rate(self) -> Any:
        return 2 * self.model.viscous_potential(self.rate("u"), self.new.alpha)
