"""The baseline for numerical attenuation."""

from typing import Any

from dynfrac import Orders, Scheme


class BackwardEuler(Scheme):
    """The paper's scheme with the velocity by backward differences."""

    orders = Orders(waves=1, coupled=1)
    colour = "#7F7F7F"

    def setup(self) -> None:
        model, old, new, tau = self.model, self.old, self.new, self.tau
        potential = (
            model.kinetic_energy(self.rate("u") - old.v)
            + tau * model.viscous_potential(self.rate("u"), old.alpha)
            + self.damage_step()
        )
        self.solver = self.minimiser(potential, [new.u, new.alpha])

    def advance(self) -> int:
        iterations = self.solver.solve()
        self.assign(self.new.v, self.rate("u"))
        return iterations

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        return [1 + phase**2, -2, 1]
