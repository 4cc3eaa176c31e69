"""The energy ledger: what is stored, what was dissipated, and the work that paid for both."""

import firedrake as fd
import ufl
from firedrake.assemble import get_assembler

from dynfrac.parallel import total
from dynfrac.stepping.scheme import Scheme
from dynfrac.stepping.state import values

STORED = ("kinetic", "elastic", "fracture")
DISSIPATED = ("viscous_dissipation", "damage_dissipation")


class Ledger:
    def __init__(self, scheme: Scheme) -> None:
        self._step = scheme.step
        model, new = scheme.model, scheme.new
        densities = [
            scheme.kinetic_energy(),
            model.elastic_energy(new.u, new.alpha),
            model.fracture_energy(new.alpha),
            scheme.viscous_dissipation_rate(),
            model.damage_dissipation_rate(scheme.rate("alpha")),
        ]
        # One kernel gives all five integrals, cell by cell.
        cells = fd.VectorFunctionSpace(model.mesh, "DG", 0, dim=len(densities))
        form = ufl.dot(ufl.as_vector(densities), fd.TestFunction(cells)) * model.dx
        self._assembler = get_assembler(form)
        self._shares = fd.Cofunction(cells.dual())
        integrals = self._integrate()
        self.totals = {name: integrals[name] for name in STORED}
        self.totals |= dict.fromkeys((*DISSIPATED, "external_work"), 0.0)
        self._initial = dict(self.totals)

    def _integrate(self) -> dict[str, float]:
        self._assembler.assemble(tensor=self._shares)
        sums = total(self._step.model.comm, [cells.sum() for cells in self._shares.dat.data_ro.T])
        return dict(zip(STORED + DISSIPATED, sums.tolist(), strict=True))

    def book_step(self) -> None:
        step, integrals = self._step, self._integrate()
        self.totals |= {name: integrals[name] for name in STORED}
        for name in DISSIPATED:
            self.totals[name] += float(step.tau) * integrals[name]
        changes = {
            name: x.values - values(step.old.fields[name]) for name, x in step.unknowns.items()
        }
        work = sum(unknown.force @ changes[name] for name, unknown in step.unknowns.items())
        held = step.supports.entries
        work += step.unknowns["u"].residual[held] @ changes["u"][held]
        self.totals["external_work"] += float(total(step.model.comm, work))

    def book_impulse(self) -> None:
        """A jump in a support's velocity changes the kinetic energy, which is work."""
        kinetic = self._integrate()["kinetic"]
        self.totals["external_work"] += kinetic - self.totals["kinetic"]
        self.totals["kinetic"] = kinetic

    def row(self) -> dict[str, float]:
        spent = sum(self.totals[name] - self._initial[name] for name in STORED + DISSIPATED)
        return self.totals | {"numerical_dissipation": self.totals["external_work"] - spent}
