"""Central differences, written with half steps so that v is known at whole ones."""

from typing import Any

from dynfrac import Limits, Orders, Scheme


class Explicit(Scheme):
    """Central differences with lumped mass and lagged viscosity, then α under its bounds."""

    orders = Orders(waves=2, coupled=1)
    colour = "#000000"
    needs_inertia = True
    lumped_mass = True

    def setup(self) -> None:
        model, new = self.model, self.new
        self.add_field("internal_force")
        self.internal_force = self.nodal_force(
            lambda w: model.virtual_work(w, new.u, new.alpha, new.v)
        )
        self.damage = self.minimiser(self.damage_step(), [new.alpha])

    def start(self) -> None:
        self.new.nodal("internal_force")[:] = self.internal_force()

    def advance(self) -> int:
        old, new, tau = self.old.nodal, self.new.nodal, float(self.tau)
        mass, load, (held, position) = self.model.lumped_mass, self.forces("u"), self.supports()

        half = old("v") + tau / 2 * (load - old("internal_force")) / mass
        half[held] = (position - old("u")[held]) / tau
        new("u")[:], new("v")[:] = old("u") + tau * half, half
        iterations = self.damage.solve()
        new("internal_force")[:] = force = self.internal_force()
        v = half + tau / 2 * (load - force) / mass
        v[held] = 2 * half[held] - old("v")[held]
        new("v")[:] = v

        mean_force = (old("internal_force")[held] + force[held]) / 2
        inertia = mass[held] * (v[held] - old("v")[held]) / tau
        self.reactions()[held] = inertia + mean_force - load[held]
        return iterations

    def viscous_dissipation_rate(self) -> Any:
        return 2 * self.model.viscous_potential(self.rate("u"), self.new.alpha)

    @classmethod
    def stable_step(cls, limits: Limits) -> float:
        return limits.explicit

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        return [1, phase**2 - 2, 1]
