"""What a study is about: a model, a span of time, and the schemes to compare."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from dynfrac.cases.case import Case, read_case
from dynfrac.cases.files import parse_value
from dynfrac.common.types import Json, Record
from dynfrac.errors import InputError
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.physics.model.model import Model
from dynfrac.results.fingerprint.own_code import checksum_of
from dynfrac.results.provenance import command, versions
from dynfrac.results.units import Units
from dynfrac.stepping.control.critical_steps import Limits
from dynfrac.stepping.control.fixed_steps import automatic_step
from dynfrac.stepping.core.registry import find_scheme, refusal, scheme_names, scheme_options
from dynfrac.stepping.core.scheme import Scheme

Problem: TypeAlias = Case | Model | str | Path


@dataclass(frozen=True)
class SchemeChoice:
    """A scheme with its options."""

    label: str
    scheme: type[Scheme]
    options: Scheme.Options

    @classmethod
    def parse(cls, label: str, defaults: Mapping[str, Json] | None = None) -> "SchemeChoice":
        """From a label such as "ama:anderson=5"."""
        name, *settings = label.split(":")
        scheme, given = find_scheme(name), dict(defaults or {})
        for setting in settings:
            key, _, text = setting.partition("=")
            given[key] = parse_value(text or "true")
        return cls(label, scheme, scheme_options(scheme, given))

    def refusal(self, model: Model) -> str | None:
        return refusal(self.scheme, self.options, model)

    @property
    def code(self) -> int:
        """A checksum of the files that the scheme is written in."""
        return checksum_of(self.scheme.__mro__[: self.scheme.__mro__.index(Scheme)])


class StudyProblem:
    def __init__(
        self,
        problem: Problem,
        end: float | None,
        schemes: Sequence[str] | None,
        tolerance: float | None = None,
        varies_mesh: bool = False,
    ) -> None:
        """A `tolerance` tightens that of the case, or replaces the default.

        A study that `varies_mesh` takes one scheme by default, and the others take all.
        """
        self.case: Case | None = None
        self.name, self._own = "model", ("", dict[str, Any]())
        if not isinstance(problem, Model):
            self.case = case = problem if isinstance(problem, Case) else read_case(problem)
            if case._tables.refinement is not None and not varies_mesh:
                raise InputError(
                    "this study compares schemes on one mesh, and cannot be used with "
                    "[refinement]. Leave that out. The mesh study takes it."
                )
            problem, self.name, self._own = case.model, case.name, (case.scheme, case.options)
            end = case.end if end is None else end
        if end is None:
            raise InputError("a study of a Model needs the time to run to: give end.")
        POSITIVE.check("end", end)
        problem.revision()
        self.units = self.case._units() if self.case else Units()
        self.model, self.end, self.limits = problem, float(end), Limits(problem)
        self._shared = {k: v for k, v in self._own[1].items() if k in ("tolerance", "petsc")}
        if tolerance is not None:
            self._shared["tolerance"] = min(tolerance, self._shared.get("tolerance", tolerance))
        usual = [self._own[0] or "monolithic"] if varies_mesh else scheme_names()
        labels = [schemes] if isinstance(schemes, str) else schemes or usual
        self.choices = [self.choice(label) for label in dict.fromkeys(labels)]

    def about(self) -> Record:
        """For the report."""
        case = self.case and self.case._settings().about["case"]
        words = command(self.model.comm.size)
        return {"name": self.name, "case": case, "versions": versions(), "command": words}

    def choice(self, label: str) -> SchemeChoice:
        is_own = label.partition(":")[0] == self._own[0]
        return SchemeChoice.parse(label, (self._own[1] if is_own else {}) | self._shared)

    def reference_for(
        self, choice: SchemeChoice, name: str | None, for_orders: bool = False
    ) -> SchemeChoice:
        """The scheme whose fine run stands for the limit τ → 0.

        Lumped mass has a limit of its own, which differs by the error in space. And `for_orders`, a
        scheme of second order judges itself sooner than be judged by one of the first.
        """
        if name is not None:
            return self.choice(name)
        if choice.scheme.lumped_mass:
            return choice
        best = self.choice("conservative")
        if not (best.refusal(self.model) or best.scheme.caution(self.model, best.options)):
            return best
        is_finer = max(choice.scheme.orders_with(choice.options)) > 1
        return choice if for_orders and is_finer else self.choice("monolithic")

    def steps(self, choice: SchemeChoice, given: Sequence[float] | None, count: int) -> list[float]:
        """Falling steps that divide the span: those nearest to `given`, or `count` that halve."""
        if given is not None:
            return dividing(given, self.end)
        if choice.refusal(self.model):
            return [self.end]
        usual = automatic_step(self.limits, self.end)
        fewest = math.ceil(self.end / usual / 2 ** (count - 2))
        stable = 0.95 * choice.scheme.stable_step(self.limits)
        if self.end / fewest > stable:
            # These steps are small already, and a reference for one level more would be dear.
            fewest, count = math.ceil(self.end / stable), 3
        return [self.end / (fewest * 2**level) for level in range(count)]


def dividing(taus: Sequence[float], end: float) -> list[float]:
    if not len(taus):
        raise InputError("taus is empty.")
    for tau in taus:
        POSITIVE.check("taus", tau)
    return sorted({end / max(1, round(end / float(tau))) for tau in taus}, reverse=True)
