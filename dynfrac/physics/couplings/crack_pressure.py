"""A pressure on the faces of every crack."""

from typing import ClassVar

import ufl

from dynfrac.common.types import Expr, InTime
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Assignments, During, Field, Values
from dynfrac.physics.couplings.keys import key


class CrackPressure(Coupling):
    """The loading P u·∇α, whose integral is P times the cracks' volume."""

    name, home = "crack_pressure", "load.crack_pressure"
    fields: ClassVar = {"crack_pressure": Field("cell", "given")}
    columns, loads = ("crack_volume",), ("crack_pressure",)
    in_space = False
    _why_no_surface = "its work would drive damage under stresses that are inside that surface"

    pressure: InTime = key("", "P", in_time=True)

    def refusal(self) -> str | None:
        return "in antiplane shear, which opens no crack" if self.solid.is_antiplane else None

    def crack_volume(self, state: Values) -> Expr:
        return ufl.dot(state.u, ufl.grad(state.alpha))

    def loading(self, state: Values) -> Expr:
        return state.crack_pressure * self.crack_volume(state)

    def at_start(self, given: Values, state: Values) -> Assignments:
        return {"crack_pressure": self.pressure(Clock(0.0))}

    def before_step(self, old: Values, during: During) -> Assignments:
        return {"crack_pressure": during.mean(self.pressure)}
