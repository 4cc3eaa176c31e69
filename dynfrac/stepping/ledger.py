"""The energy ledger: what is stored, what was dissipated, and the work that paid for both."""

from collections.abc import Mapping

from dynfrac.common.parallel import dot, total
from dynfrac.solvers.assembly import Integrals
from dynfrac.stepping.scheme import Scheme
from dynfrac.stepping.state import values
from dynfrac.stepping.step import Step

STATIC_COLUMNS = ("trapezoidal_work", "imbalance")
_RULE = "work_rule_error"


class Ledger:
    def __init__(self, step: Step, scheme: Scheme) -> None:
        self._step, self._lumped = step, scheme.lumped_mass
        model, solid = step.model, step.model.solid
        old, new = solid.values(step.old.fields), solid.values(step.new.fields)
        stored = {
            "kinetic": 0 if self._lumped else model.kinetic_energy(step.new.v),
            "elastic": solid.elastic_energy(new.elastic_strain, new.alpha),
            "fracture": model.fracture_energy(new.alpha),
            **solid.coupled_energies(new),
        }
        powers = {
            "viscous_dissipation": scheme.viscous_dissipation_rate(),
            "damage_dissipation": model.damage_dissipation_rate(scheme.rate("alpha")),
            **solid.coupled_powers(old, solid.rates(old, new, step.tau)),
        }
        self._stored, self.energies = list(stored), [*stored, *powers]
        """The columns of all that is stored or dissipated."""
        if not model.has_inertia:
            # A scheme of first order takes the stress at the end of a step for all of it.
            after, before = (solid.work(solid.stress(x), scheme.rate("u")) for x in (new, old))
            is_first_order = scheme.orders_with(scheme.options).waves < 2
            powers[_RULE] = (after - before) / 2 if is_first_order else 0
        self._integrals = Integrals(stored | powers, model.dx)
        self.totals = dict.fromkeys([*stored, *powers, "external_work"], 0.0)
        self.totals |= {name: value for name, value in self._integrate().items() if name in stored}
        self.initial = dict(self.totals)

    def _integrate(self) -> dict[str, float]:
        integrals, model = self._integrals(), self._step.model
        if self._lumped:
            velocity = values(self._step.new.v)
            integrals["kinetic"] = dot(model.comm, model.lumped_mass * velocity, velocity) / 2
        return integrals

    def after_step(self) -> dict[str, float]:
        """The totals with the step that was just taken."""
        step, totals = self._step, dict(self.totals)
        for name, value in self._integrate().items():
            if name in totals:
                is_stored = name in self._stored
                totals[name] = value if is_stored else totals[name] + float(step.tau) * value
        old = step.old.fields
        changes = {name: x.values - values(old[name]) for name, x in step.unknowns.items()}
        work = sum(unknown.force @ changes[name] for name, unknown in step.unknowns.items())
        held = step.supports.entries
        work += step.unknowns["u"].residual[held] @ changes["u"][held]
        totals["external_work"] += float(total(step.model.comm, work))
        return totals

    def book_impulse(self) -> None:
        """A jump in a support's velocity changes the kinetic energy, which is work."""
        kinetic = self._integrate()["kinetic"]
        self.totals["external_work"] += kinetic - self.totals["kinetic"]
        self.totals["kinetic"] = kinetic

    def energy_scale(self, totals: Mapping[str, float] | None = None) -> float:
        """The energy supplied so far: the work, and what the body held at the start."""
        work = (totals or self.totals)["external_work"]
        return abs(work) + self.held(self.initial)

    def held(self, totals: Mapping[str, float]) -> float:
        """All that is stored, but in cracks."""
        return sum(totals[name] for name in self._stored if name != "fracture")

    def memory(self) -> dict[str, dict[str, float]]:
        return {"totals": self.totals, "initial": self.initial}

    def restore(self, memory: Mapping[str, Mapping[str, float]]) -> None:
        """A run goes on with the totals that it began with, and gets no others."""
        self.totals, self.initial = dict(memory["totals"]), dict(memory["initial"])

    def row(self) -> dict[str, float]:
        row = dict(self.totals)
        error, work = row.pop(_RULE, None), row["external_work"]
        spent = sum(row[name] - self.initial[name] for name in self.energies)
        row["numerical_dissipation"] = work - spent
        if error is not None:
            row |= zip(STATIC_COLUMNS, (work - error, work - error - spent), strict=True)
        return row
