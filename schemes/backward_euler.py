"""The baseline for numerical attenuation."""

from typing import Any

from dynfrac import Orders, Scheme


class BackwardEuler(Scheme):
    """The paper's scheme with the velocity by backward differences."""

    orders = Orders(waves=1, coupled=1)
    colour = "#7F7F7F"
    takes_couplings = takes_restraints = True

    def setup(self) -> None:
        model, old, new = self.model, self.old, self.new
        potential = (
            model.kinetic_energy(self.rate("u") - old.v)
            + self.solid_step(new.alpha, viscous_alpha=old.alpha)
            + self.crack_step()
        )
        self.solver = self.minimiser(potential, [new.u, new.alpha])

    def advance(self) -> int:
        iterations = self.solver.solve()
        self.assign(self.new.v, self.rate("u"))
        return iterations

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        return [1 + phase**2, -2, 1]
