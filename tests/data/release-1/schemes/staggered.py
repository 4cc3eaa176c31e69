"""The split scheme of engineering practice, and its variant that conserves energy."""

from typing import Any

from dynfrac import Model, Orders, Scheme

from .conservative import Conservative
from .monolithic import Monolithic


class Staggered(Scheme):
    """One pass: u at the old α, then α at the new u."""

    orders = Orders(waves=1, coupled=1)
    colour = "#E69F00"

    class Options(Scheme.Options):
        conserving: bool = False
        """Take discrete gradients in both halves, which makes the energy balance exact."""

    def setup(self) -> None:
        model, old, new, tau = self.model, self.old, self.new, self.tau
        if self.options.conserving:
            elastic = self.secant(lambda u: model.elastic_energy(u, old.alpha), "u")
            damage = (
                self.secant(lambda alpha: model.elastic_energy(new.u, alpha), "alpha")
                + self.secant(model.fracture_energy, "alpha")
                + tau * model.damage_potential(self.rate("alpha"))
            )
        else:
            elastic, damage = model.elastic_energy(new.u, old.alpha), self.damage_step()
        momentum = (
            2 * model.kinetic_energy(self.rate("u") - old.v)
            + elastic
            + tau * model.viscous_potential(self.rate("u"), old.alpha)
        )
        self.halves = [self.minimiser(momentum, [new.u]), self.minimiser(damage, [new.alpha])]

    def advance(self) -> int:
        iterations = [half.solve() for half in self.halves]
        self.assign(self.new.v, 2 * self.rate("u") - self.old.v)
        return max(iterations)

    @classmethod
    def orders_with(cls, options: Any) -> Orders:
        return Orders(waves=2, coupled=1) if options.conserving else cls.orders

    @classmethod
    def caution(cls, model: Model, options: Any) -> str | None:
        return Conservative.caution(model, options) if options.conserving else None

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        return (Conservative if options.conserving else Monolithic).wave_polynomial(phase, options)
