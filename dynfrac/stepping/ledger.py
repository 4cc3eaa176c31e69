"""The energy ledger: what is stored, what was dissipated, and the work that paid for both."""

from dynfrac.assembly import Integrals
from dynfrac.parallel import dot, total
from dynfrac.stepping.scheme import Scheme
from dynfrac.stepping.state import values
from dynfrac.stepping.step import Step

STORED = ("kinetic", "elastic", "fracture")
DISSIPATED = ("viscous_dissipation", "damage_dissipation")


class Ledger:
    def __init__(self, step: Step, scheme: Scheme) -> None:
        self._step, self._lumped = step, scheme.lumped_mass
        model, new = step.model, step.new
        densities = {
            "kinetic": 0 if self._lumped else model.kinetic_energy(new.v),
            "elastic": model.elastic_energy(new.u, new.alpha),
            "fracture": model.fracture_energy(new.alpha),
            "viscous_dissipation": scheme.viscous_dissipation_rate(),
            "damage_dissipation": model.damage_dissipation_rate(scheme.rate("alpha")),
        }
        self._integrals = Integrals(densities, model.dx)
        integrals = self._integrate()
        self.totals = {name: integrals[name] for name in STORED}
        self.totals |= dict.fromkeys((*DISSIPATED, "external_work"), 0.0)
        self.initial = dict(self.totals)

    def _integrate(self) -> dict[str, float]:
        integrals, model = self._integrals(), self._step.model
        if self._lumped:
            velocity = values(self._step.new.v)
            integrals["kinetic"] = dot(model.comm, model.lumped_mass * velocity, velocity) / 2
        return integrals

    def book_step(self) -> None:
        step, integrals = self._step, self._integrate()
        self.totals |= {name: integrals[name] for name in STORED}
        for name in DISSIPATED:
            self.totals[name] += float(step.tau) * integrals[name]
        old = step.old.fields
        changes = {name: x.values - values(old[name]) for name, x in step.unknowns.items()}
        work = sum(unknown.force @ changes[name] for name, unknown in step.unknowns.items())
        held = step.supports.entries
        work += step.unknowns["u"].residual[held] @ changes["u"][held]
        self.totals["external_work"] += float(total(step.model.comm, work))

    def book_impulse(self) -> None:
        """A jump in a support's velocity changes the kinetic energy, which is work."""
        kinetic = self._integrate()["kinetic"]
        self.totals["external_work"] += kinetic - self.totals["kinetic"]
        self.totals["kinetic"] = kinetic

    def energy_scale(self) -> float:
        """The energy supplied so far: the work, and the kinetic and elastic energy at the start."""
        return abs(self.totals["external_work"]) + self.initial["kinetic"] + self.initial["elastic"]

    def row(self) -> dict[str, float]:
        spent = sum(self.totals[name] - self.initial[name] for name in STORED + DISSIPATED)
        return self.totals | {"numerical_dissipation": self.totals["external_work"] - spent}
