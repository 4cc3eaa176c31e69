"""The coupled scheme of Roubíček (2020)."""

from typing import Any

from dynfrac import Orders, Scheme


class Monolithic(Scheme):
    """The paper's scheme: minimises the step's potential in u and α together."""

    orders = Orders(waves=1, coupled=1)
    colour = "#0072B2"
    takes_couplings = takes_restraints = True

    def potential(self) -> Any:
        model, old, new = self.model, self.old, self.new
        return (
            2 * model.kinetic_energy(self.rate("u") - old.v)
            + self.solid_step(new.alpha, viscous_alpha=old.alpha)
            + self.crack_step()
        )

    def setup(self) -> None:
        self.solver = self.minimiser(self.potential(), [self.new.u, self.new.alpha])

    def advance(self) -> int:
        iterations = self.solver.solve()
        self.assign(self.new.v, self.trapezoidal_velocity)
        return iterations

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        return [2 + phase**2, phase**2 - 4, 2]
