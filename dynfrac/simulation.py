"""The time loop, which joins a stepper to its history, its files and its callbacks."""

import platform
import time
import warnings
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from petsc4py import PETSc

from dynfrac import __version__
from dynfrac.analysis.probes import Probes
from dynfrac.analysis.reports import step_report
from dynfrac.analysis.tips import Tip
from dynfrac.errors import CaseWarning, InputError, StepFailure
from dynfrac.io.results import Output, ResultFolder
from dynfrac.parallel import anywhere, on_first_rank
from dynfrac.physics.coefficients import POSITIVE
from dynfrac.physics.model import Model
from dynfrac.progress import Show, progress_display
from dynfrac.stepping.limits import Limits
from dynfrac.stepping.pace import FixedPace, automatic_step
from dynfrac.stepping.registry import find_scheme, scheme_options
from dynfrac.stepping.state import State
from dynfrac.stepping.stepper import Stepper, check_pairing

Callback: TypeAlias = Callable[[State, Mapping[str, float]], object]


@dataclass(frozen=True)
class Result:
    """A run: the columns of its history, its last state, and what summary.json says of it."""

    history: dict[str, np.ndarray]
    state: State
    summary: dict[str, Any]


def simulate(
    model: Model,
    scheme: str = "monolithic",
    *,
    tau: float | Literal["auto"],
    end: float,
    output: str | Path | Output | None = None,
    probes: Mapping[str, Sequence[float]] | None = None,
    callbacks: Sequence[Callback] = (),
    progress: bool = True,
    **options: Any,
) -> Result:
    """Run a model from t = 0 to `end` with steps of `tau`. Other keywords go to the scheme.

    Each callback gets the state and the history's row, at t = 0 and after every step, and may end
    the run by raising StopIteration. A step that fails raises `StepFailure`.
    """
    if output is not None and not isinstance(output, Output):
        output = Output(output)
    return Simulation(model, scheme, options, tau, end, probes or {}).run(
        output, callbacks, progress
    )


class Simulation:
    """A run that is checked and ready. Nothing is written before `run`."""

    def __init__(
        self,
        model: Model,
        scheme: str,
        options: Mapping[str, Any],
        tau: float | Literal["auto"],
        end: float,
        probes: Mapping[str, Sequence[float]],
        about: Mapping[str, Any] | None = None,
    ) -> None:
        self.model, self.limits = model, Limits(model)
        kind = find_scheme(scheme)
        settings = scheme_options(kind, options)
        POSITIVE.check("end", end)
        check_pairing(model, kind)
        stable = kind.stable_step(self.limits)
        self.pace = FixedPace(
            automatic_step(self.limits, end, stable) if tau == "auto" else tau, end
        )
        if self.pace.tau > stable:
            raise InputError(
                f"the step {self.pace.tau:g} is above {stable:.4g}, up to which '{scheme}' is "
                'stable here. Set time.step = "auto", or pass --tau auto.'
            )
        self.stepper = Stepper(model, kind, settings, self.pace.tau, end)
        caution = kind.caution(model, settings)
        self.warnings = [f"{scheme}: {caution}"] if caution else []
        self._measures = (Tip(model), Probes(model, probes))
        self._columns: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._summary: dict[str, Any] = {
            "status": "running",
            "steps": 0,
            "seconds": 0.0,
            "scheme": scheme,
            "options": settings.model_dump(mode="json"),
            "tau": self.pace.tau,
            "end": self.pace.end,
            "unknowns": model.vector_space.dim() + model.scalar_space.dim(),
            "colour": kind.colour,
            "warnings": self.warnings,
            "ranks": model.comm.size,
            **(about or {}),
        }

    def introduction(self) -> list[str]:
        summary, pace = self._summary, self.pace
        headline = (
            f"{summary['scheme']}, {summary['unknowns']:,} unknowns, "
            f"{pace.steps:,} steps of τ = {pace.tau:.4g} to t = {pace.end:g}"
        )
        if "name" in summary:
            headline = f"{summary['name']}: {headline}"
        cautions = [f"Warning: {warning}." for warning in self.warnings]
        return [headline, *step_report(self.model, self.limits, pace.tau), *cautions]

    def run(self, output: Output | None, callbacks: Sequence[Callback], progress: bool) -> Result:
        folder = None
        if output is not None:
            folder = ResultFolder(output, self.stepper.step, self.pace.end)
            self._summary |= {"thresholds": self.limits.as_dict(), "versions": _versions()}
            folder.summarise(self._summary)
        observers: list[Show] = [folder.record] if folder else []
        introduction = self.introduction() if progress else []
        for warning in () if progress else self.warnings:
            warnings.warn(warning, CaseWarning, stacklevel=3)
        began = time.perf_counter()
        try:
            with ExitStack() as stack:
                if progress and self.model.comm.rank == 0:
                    print(*introduction, sep="\n", flush=True)
                    observers.append(stack.enter_context(progress_display(0.0, self.pace.end)))
                self._summary["status"] = self._loop(observers, callbacks)
        except StepFailure as failure:
            self._summary["status"] = "failed"
            self._summary["failure"] = {"time": failure.time, "reason": failure.reason}
            failure.result = self._finish(folder, began)
            raise
        except BaseException:
            self._summary["status"] = "interrupted"
            # The other ranks may not have been stopped at this point, and would never join in.
            if self.model.comm.size == 1 and self._columns:
                self._finish(folder, began)
            raise
        return self._finish(folder, began)

    def _loop(
        self,
        observers: Sequence[Show],
        callbacks: Sequence[Callback],
    ) -> str:
        state = self.stepper.step.new
        while True:
            row = self.stepper.row()
            for measure in self._measures:
                row |= measure(state)
            for name, value in row.items():
                self._columns[name].append(value)
            for observe in observers:
                observe(row)
            if callbacks and anywhere(self.model.comm, [_stops(c, state, row) for c in callbacks]):
                return "stopped"
            if state.time >= self.pace.end:
                return "completed"
            self.stepper.advance(self.pace.next_time(state.time))

    def _finish(self, folder: ResultFolder | None, began: float) -> Result:
        if folder is not None:
            folder.close()
        history = {name: np.array(column) for name, column in self._columns.items()}
        self._summary |= {
            "steps": len(history["time"]) - 1,
            "seconds": time.perf_counter() - began,
            "solvers": self.stepper.statistics(),
        }
        if folder is not None:
            folder.summarise(self._summary)
            on_first_rank(self.model.comm, lambda: _draw(folder.folder))
        return Result(history, self.stepper.step.new, self._summary)


def _stops(callback: Callback, state: State, row: Mapping[str, float]) -> bool:
    try:
        callback(state, row)
    except StopIteration:
        return True
    return False


def _draw(folder: Path) -> None:
    # matplotlib and VTK take a second to load, which a run without files should not pay.
    from dynfrac.analysis.plots import plot_run

    plot_run(folder)


def _versions() -> dict[str, str]:
    return {
        "dynfrac": __version__,
        "python": platform.python_version(),
        "firedrake": version("firedrake"),
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "numpy": np.__version__,
    }
