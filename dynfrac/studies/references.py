"""The solution that errors are measured against: an exact one, or a much finer run on disk."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
import ufl

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import anywhere
from dynfrac.common.types import Expr, Record
from dynfrac.errors import StepFailure
from dynfrac.stepping.core.state import State, initial_state
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.studies.study_problem import SchemeChoice, StudyProblem
from dynfrac.studies.trials import FINISHED, RunMonitor, run_trial

Exact: TypeAlias = Callable[[Expr], tuple[Expr, Expr]]
"""u and α as UFL, for a time that is UFL."""


class ExactReference:
    """Like every reference, it has `old` and `new`: u, v and α at the two ends of a step."""

    def __init__(self, exact: Exact) -> None:
        self._times = (Parameter(0.0), Parameter(0.0))
        self.old, self.new = (self._fields(exact, ufl.variable(time)) for time in self._times)

    @staticmethod
    def _fields(exact: Exact, time: Expr) -> dict[str, Expr]:
        u, alpha = exact(time)
        return {"u": u, "v": ufl.diff(u, time), "alpha": alpha}

    def move(self, start: float, end: float) -> None:
        for time, value in zip(self._times, (start, end), strict=True):
            time.assign(value)


class StoredReference:
    """A fine run, sampled at the given times. Each rank has a file with a record for each time."""

    def __init__(
        self,
        study_problem: StudyProblem,
        choice: SchemeChoice,
        tau: float,
        times: np.ndarray,
        folder: Path,
    ) -> None:
        model = study_problem.model
        self._times = times
        self._states = (initial_state(model), initial_state(model))
        self.old, self.new = (state.fields for state in self._states)
        recipe = repr((choice.label, choice.options, choice.code, tau, model.comm.size)).encode()
        name = hashlib.sha256(recipe + times.tobytes()).hexdigest()[:16]
        self._path = folder / f"{name}-{model.comm.rank}"
        if anywhere(model.comm, not self._path.exists()):
            draft = self._path.with_suffix(".new")
            with draft.open("wb") as file:
                run_reference(study_problem, choice, tau, lambda s: _Sampling(s, times, file))
            draft.replace(self._path)

    def move(self, start: float, end: float) -> None:
        for state, time in zip(self._states, (start, end), strict=True):
            size = sum(values(field).size for field in state.fields.values())
            index = int(np.searchsorted(self._times, time * (1 - 1e-12)))
            record = np.fromfile(self._path, count=size, offset=8 * size * index)
            for target in map(writable, state.fields.values()):
                target[:], record = np.split(record, [target.size])


class _Sampling(RunMonitor):
    def __init__(self, stepper: Stepper, times: np.ndarray, file: BinaryIO) -> None:
        super().__init__(stepper)
        self._times, self._file, self._next = times, file, 0
        self._names = list(stepper.step.model.blank_fields())

    def _flat(self, state: State) -> np.ndarray:
        return np.concatenate([values(state.fields[name]) for name in self._names])

    def after_step(self) -> None:
        old, new = self.stepper.step.old, self.stepper.step.new
        while self._next < len(self._times) and self._times[self._next] <= new.time * (1 + 1e-12):
            share = (self._times[self._next] - old.time) / (new.time - old.time)
            ((1 - share) * self._flat(old) + share * self._flat(new)).tofile(self._file)
            self._next += 1


def run_reference(
    study_problem: StudyProblem,
    choice: SchemeChoice,
    tau: float,
    make_monitor: Callable[[Stepper], RunMonitor],
) -> Record:
    outcome = run_trial(study_problem.model, choice, tau, study_problem.end, make_monitor)
    if outcome["status"] != FINISHED:
        reason = f"the reference run ({choice.label}) {outcome['status']}: {outcome['reason']}"
        raise StepFailure(0.0, study_problem.end, reason)
    return outcome


def reference_step(reference: SchemeChoice, study_problem: StudyProblem, finest: float) -> float:
    """A step whose error is at most a sixteenth of that at `finest`, and which is stable."""
    order = reference.scheme.orders_with(reference.options).coupled
    tau = finest / (8 if order > 1 else 16)
    while tau > 0.95 * reference.scheme.stable_step(study_problem.limits):
        tau /= 2
    return tau


def shared_times(end: float, taus: Sequence[float]) -> np.ndarray:
    """Every time that a run with one of these steps reaches."""
    counts = {round(end / tau) for tau in taus}
    return end * np.unique(np.concatenate([np.arange(n + 1) / n for n in counts]))
