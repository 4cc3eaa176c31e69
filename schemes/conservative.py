"""A coupled discrete-gradient scheme."""

from typing import Any

from pydantic import Field

from dynfrac import Coupling, Model, Orders, Scheme

OVERSHOOT = (
    "without fracture.viscosity, α overshoots wherever it jumps and stays there at every τ, "
    "so cracks may cost too much"
)


class Conservative(Scheme):
    """Second order, with an exact energy balance until α reaches 0."""

    orders = Orders(waves=2, coupled=2)
    colour = "#CC79A7"
    globalised = False
    needs_inertia = True
    takes_restraints = True

    class Options(Scheme.Options):
        max_iterations: int = Field(100, ge=1)

    def setup(self) -> None:
        model, old, new, tau = self.model, self.old, self.new, self.tau
        elastic = model.elastic_energy
        momentum = (
            2 * model.kinetic_energy(self.rate("u") - old.v)
            + self.secant(lambda u: (elastic(u, old.alpha) + elastic(u, new.alpha)) / 2, "u")
            + tau * model.viscous_potential(self.rate("u"), self.middle("alpha"))
        )
        damage = (
            self.secant(lambda alpha: (elastic(old.u, alpha) + elastic(new.u, alpha)) / 2, "alpha")
            + self.secant(model.fracture_energy, "alpha")
            + tau * model.damage_potential(self.rate("alpha"))
        )
        self.solver = self.root_finder({new.u: momentum, new.alpha: damage})

    def start(self) -> None:
        self.match_supports()

    def advance(self) -> int:
        iterations = self.solver.solve()
        self.assign(self.new.v, self.trapezoidal_velocity)
        return iterations

    def viscous_dissipation_rate(self) -> Any:
        return 2 * self.model.viscous_potential(self.rate("u"), self.middle("alpha"))

    @classmethod
    def coupling_refusal(cls, coupling: type[Coupling], options: Any) -> str | None:
        return "its discrete gradients, which conserve energy, cover u and α alone"

    @classmethod
    def caution(cls, model: Model, options: Any) -> str | None:
        return None if model.has_damage_viscosity else OVERSHOOT

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        return [4 + phase**2, 2 * phase**2 - 8, 4 + phase**2]
