"""The coupled scheme of Roubíček (2020)."""

from dynfrac import Orders, Scheme


class Monolithic(Scheme):
    """The paper's scheme: minimises the step's potential in u and α together."""

    orders = Orders(waves=1, coupled=1)

    def setup(self) -> None:
        model, old, new, tau = self.model, self.old, self.new, self.tau
        potential = (
            2 * model.kinetic_energy(self.rate("u") - old.v)
            + model.elastic_energy(new.u, new.alpha)
            + model.fracture_energy(new.alpha, old.alpha)
            + tau * model.viscous_potential(self.rate("u"), old.alpha)
            + tau * model.damage_potential(self.rate("alpha"))
        )
        self.solver = self.minimiser(potential, [new.u, new.alpha])

    def advance(self) -> int:
        iterations = self.solver.solve()
        self.new.v.assign(2 * self.rate("u") - self.old.v)
        return iterations
