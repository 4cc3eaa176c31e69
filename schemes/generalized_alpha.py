"""The method of Chung and Hulbert (1993), coupled to the paper's equation for α."""

from typing import Any

import firedrake as fd
import numpy as np
from pydantic import Field

from dynfrac import Limits, Orders, Scheme


def weights(rho_infinity: float) -> tuple[float, float, float, float]:
    """α_m, α_f, β and γ."""
    mass, force = (2 * rho_infinity - 1) / (rho_infinity + 1), rho_infinity / (rho_infinity + 1)
    return mass, force, (1 - mass + force) ** 2 / 4, 0.5 - mass + force


class GeneralizedAlpha(Scheme):
    """The engineering standard: second order for waves, and it damps the highest modes."""

    orders = Orders(waves=2, coupled=1)
    colour = "#6A3D9A"
    needs_inertia = True
    derived_fields = ("a",)
    takes_couplings = takes_restraints = True

    class Options(Scheme.Options):
        rho_infinity: float = Field(0.5, ge=0, le=1)

    def setup(self) -> None:
        model, old, new, tau = self.model, self.old, self.new, self.tau
        self.add_field("a")
        am, af, beta, gamma = weights(self.options.rho_infinity)
        # The method sees a load at the ends of a step alone. The rest of its mean acts by this.
        self.kick = new.a.copy(deepcopy=True)
        coasting = old.v + tau / 2 * self.kick
        self.a = (self.rate("u") - coasting) / (beta * tau) - (0.5 / beta - 1) * old.a
        self.v = old.v + tau * ((1 - gamma) * old.a + gamma * self.a + self.kick)
        mean_a = (1 - am) * self.a + am * old.a + self.kick
        inertia = model.kinetic_energy(mean_a) * beta * tau**2 / (1 - am)
        viscous = model.viscous_potential((1 - af) * self.v + af * old.v, old.alpha)
        momentum = inertia + viscous * beta * tau / (gamma * (1 - af))
        # Divided by 1 − α_f, the momentum equation shares a potential with the others.
        potential = (
            momentum / (1 - af)
            + self.solid_step(new.alpha, viscous_alpha=old.alpha)
            - tau * model.viscous_potential(self.rate("u"), old.alpha)
            + self.crack_step()
        )
        self.weigh_dashpots(1 / (1 - af))
        self.solver = self.minimiser(potential, [new.u, new.alpha])
        # v gains (1 − γ/2β) τ a from the first a, which is huge in stiff modes. Beyond some eight
        # critical steps the viscous stress of that exceeds the load, so D then helps to find a.
        is_long = fd.gt(tau, fd.Constant(8 * Limits(model).explicit))
        weight = fd.conditional(is_long, gamma * tau, 0)
        damping = weight * model.viscous_potential(new.a, old.alpha)
        self.acceleration = self.minimiser(model.kinetic_energy(new.a) + damping, [new.a])
        self.internal_force, self.last_force = (
            self.nodal_force(self.internal_work),
            self.old_force(),
        )

    def start(self) -> None:
        self.forces("a")[:] = self.load_at(self.new.time) - self.internal_force() - self.drag()
        self.acceleration.solve()

    def advance(self) -> int:
        af, mean_load = weights(self.options.rho_infinity)[1], self.forces("u").copy()
        before, after = (self.load_at(state.time) for state in (self.old, self.new))
        unseen = mean_load - (before + after) / 2
        self.forces("a")[:], self.new.nodal("a")[:] = unseen, 0.0
        if self.model.comm.allreduce(np.sum(abs(unseen) > 1e-14 * (abs(before) + abs(after)))):
            self.acceleration.solve()
        self.assign(self.kick, self.new.a)
        self.forces("u")[:] = after + (af * (before - self.last_force()) + unseen) / (1 - af)
        iterations = self.solver.solve()
        self.forces("u")[:] = mean_load
        self.reactions()[:] *= 1 - af
        self.assign(self.new.a, self.a)
        self.assign(self.new.v, self.v)
        return iterations

    @classmethod
    def wave_polynomial(cls, phase: float, options: Any) -> list[float]:
        am, af, beta, gamma = weights(options.rho_infinity)
        newmark = [beta, 0.5 - 2 * beta + gamma, 0.5 + beta - gamma]
        inertia, stiffness = np.polymul([1 - am, am], [1, -2, 1]), np.polymul([1 - af, af], newmark)
        return list(inertia + phase**2 * stiffness)
