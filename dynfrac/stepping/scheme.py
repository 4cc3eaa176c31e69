"""The interface of a time scheme."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import firedrake as fd
from pydantic import BaseModel, ConfigDict, Field

from dynfrac.physics.coefficients import Expr
from dynfrac.physics.model import Model
from dynfrac.solvers.newton import Newton, Settings
from dynfrac.solvers.system import System
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.limits import Limits
from dynfrac.stepping.step import Step


class Orders(NamedTuple):
    """The orders of accuracy in τ."""

    waves: int
    """With α frozen and no viscosity."""
    coupled: int


class Scheme(ABC):
    """A rule that takes the state `old` to the state `new` over the step `tau`.

    A subclass declares its `orders`, builds its solvers in `setup` and uses them in `advance`.
    Its solvers already know the loads, the supports and the bounds on α.
    """

    name: ClassVar[str]
    orders: ClassVar[Orders]

    class Options(BaseModel):
        """A scheme with options of its own derives its `Options` from these."""

        model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

        tolerance: float = Field(3e-4, gt=0, lt=1)
        max_iterations: int = Field(1000, ge=1)
        petsc: dict[str, str | bool | int | float | None] = {}

    def __init__(self, step: Step, options: Any) -> None:
        self.step, self.options = step, options
        self.model, self.old, self.new, self.tau = step.model, step.old, step.new, step.tau
        self.solvers: list[Newton] = []
        self.setup()

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        """Why this scheme cannot run the model, if it cannot."""
        return None

    @classmethod
    def automatic_step(cls, limits: Limits, end: float) -> float:
        """The step for "auto": about the time in which a wave crosses the smallest cell."""
        omega = limits.highest_frequency
        return min(2 / omega, end / 100) if 0 < omega < math.inf else end / 200

    @abstractmethod
    def setup(self) -> None:
        """Build the forms and solvers, once."""

    @abstractmethod
    def advance(self) -> int:
        """Fill `new`, which holds a first guess, and return the number of iterations."""

    # What the ledger books. These defaults are the paper's.

    def kinetic_energy(self) -> Expr:
        return self.model.kinetic_energy(self.new.v)

    def viscous_dissipation_rate(self) -> Expr:
        return 2 * self.model.viscous_potential(self.rate("u"), self.old.alpha)

    # Building blocks

    def rate(self, name: str) -> Expr:
        """The change of a field over the step, divided by τ."""
        return (self.new.fields[name] - self.old.fields[name]) / self.tau

    def minimiser(self, density: Expr, fields: Sequence[fd.Function]) -> Newton:
        """A solver that lowers ∫ density, less the loads' work, in these fields of `new`."""
        system = System.from_potential(self._unknowns(fields), density * self.model.dx)
        settings = Settings(self.options.tolerance, self.options.max_iterations, self.options.petsc)
        self.solvers.append(Newton(system, settings, monitors=self.step.monitors))
        return self.solvers[-1]

    def _unknowns(self, fields: Sequence[fd.Function]) -> list[Unknown]:
        known = self.step.unknowns.values()
        unknowns = [x for x in known if any(x.function is field for field in fields)]
        if len(unknowns) != len(fields):
            raise TypeError("a solver's fields must be among new.u and new.alpha")
        return unknowns
