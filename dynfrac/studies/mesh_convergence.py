"""How the answers change with h, or with ℓ at a fixed h/ℓ."""

import math
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from dynfrac.common.types import Record
from dynfrac.errors import InputError, StepFailure
from dynfrac.meshes.geometry import cell_count
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.results.folder import Output
from dynfrac.results.stored import energy_columns, loading_curves
from dynfrac.run.plan import Plan
from dynfrac.run.result import Result
from dynfrac.run.settings import Settings
from dynfrac.run.simulation import run_time_loop
from dynfrac.studies import mesh_figure
from dynfrac.studies.resolutions import Resolutions
from dynfrac.studies.study_problem import Problem, StudyProblem
from dynfrac.studies.study_runs import StudyRuns
from dynfrac.studies.tables import Study, make_study
from dynfrac.studies.trials import FINISHED

_FIGURES = {
    "peak_force": "peak force",
    "peak_elastic": "peak elastic",
    "fracture": "fracture gained",
    "external_work": "work",
    "start_time": "crack starts",
    "crack_length": "crack's length",
    "direction": "direction",
}
_COLUMNS = (
    *("scheme", "size", "length", "tau", "status", "cells", "unknowns", "steps", "seconds"),
    *(x for name in ("change", *_FIGURES) for x in (name, f"order_{name}")),
    "reason",
)
_SAMPLES = 401


def mesh(
    problem: Problem,
    *,
    end: float | None = None,
    tau: float | Literal["auto"] | None = None,
    schemes: Sequence[str] | None = None,
    sizes: Sequence[float] | None = None,
    lengths: Sequence[float] | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> Study:
    """Measure how the results converge as the mesh is refined, or as ℓ shrinks.

    Parameters
    ----------
    problem, end, out, progress
        As for all `dynfrac.studies`.
    tau, schemes
        The time step and the schemes. By default they are those of the case.
    sizes
        The cell sizes h to run, at the problem's ℓ.
    lengths
        In place of those, the lengths ℓ to run, at the problem's h/ℓ.

    Returns
    -------
    Study
        A row for each run. `change` is the largest in any energy from the run before, over the
        energy supplied. The order of a figure is that of its last three runs.

    Raises
    ------
    InputError
        If the mesh cannot have those sizes, or `out` holds this study of another problem.
    """
    study_problem = StudyProblem(problem, end, schemes, varies_mesh=True)
    ways, case = Resolutions(study_problem.model, study_problem.case), study_problem.case
    levels, varied = _levels(ways, sizes, lengths), "size" if lengths is None else "length"
    first = study_problem.choices[0]
    usual = (
        case._settings()
        if case
        else Settings(first.scheme, first.options, "auto", study_problem.end)
    )
    usual = replace(usual, tau=usual.tau if tau is None else tau, end=study_problem.end)
    how: Record = {"tau": usual.tau, "adaptive": usual.adaptive and asdict(usual.adaptive)}
    how["refinement"] = usual.refinement and [usual.refinement.max_cells]

    rows = []
    with (
        StudyRuns("mesh", study_problem, out, progress) as study_runs,
        study_runs.scratch() as scratch,
    ):
        runs = scratch if out is None else Path(out, "runs")
        for choice in study_problem.choices:
            settings = replace(usual, scheme=choice.scheme, options=choice.options)
            series = []
            for size, length in levels:
                point = {"size": size, "length": length or ways.length}
                name = f"{choice.label}-h{size:.6g}-l{point['length']:.6g}"
                folder = runs / re.sub(r"[^\w.=-]", "-", name)
                trial = partial(_trial, ways, size, length, settings, folder)
                place = f"h = {size:.4g} and ℓ = {point['length']:.4g}"
                series.append(study_runs.run(choice, how | point, trial, place))
            _add_rates([row for row in series if row["status"] == FINISHED], varied)
            rows += series
        titles = {name: x for name, x in _FIGURES.items() if any(row.get(name) for row in rows)}
        notes = [f"h is {ways.meaning}.", *_limits(rows, list(titles))]
        notes += dict.fromkeys(f"The force is {x['load']}." for x in rows if x.get("load"))
        study = make_study(rows, _COLUMNS, notes)
        draw = partial(
            mesh_figure.draw, rows, study_problem.name, study_problem.units, varied, titles
        )
        return study_runs.publish(study, draw, _headings(titles))


def _trial(
    ways: Resolutions, size: float, length: float | None, settings: Settings, folder: Path
) -> Record:
    try:
        model, case, size = ways.at(size, length)
        own = case._settings() if case else settings
        settings = replace(settings, refinement=own.refinement, about=own.about, command=None)
        plan = Plan(model, settings)
    except (InputError, StepFailure) as error:
        return {"status": "refused", "reason": str(error)}
    files = case._output(folder, overwrite=True) if case else Output(folder, overwrite=True)
    try:
        result, outcome = run_time_loop(plan, files, (), False), {"status": FINISHED, "reason": ""}
    except StepFailure as failure:
        result, outcome = failure.result, {"status": "failed", "reason": str(failure)}
    return outcome | {"size": size, "cells": cell_count(plan.model.mesh)} | _findings(result)


def _headings(titles: dict[str, str]) -> dict[str, str]:
    headings = {"scheme": "scheme", "size": "h", "length": "ℓ", "status": "status"}
    headings |= {"cells": "cells", "change": "change", "order_change": "order"}
    for name in list(titles)[:2]:
        headings |= {name: titles[name], f"order_{name}": "order"}
    return headings | {"seconds": "seconds"}


def _levels(
    ways: Resolutions, sizes: Sequence[float] | None, lengths: Sequence[float] | None
) -> list[tuple[float, float | None]]:
    """Falling h, each with its ℓ if that changes."""
    if sizes is not None and lengths is not None:
        raise InputError("the mesh study takes sizes or lengths, and not both.")
    name, given = ("sizes", sizes) if lengths is None else ("lengths", lengths)
    given = ways.usual_sizes if given is None else given
    for number in given:
        POSITIVE.check_number(name, number)
    if len(falling := sorted(set(map(float, given)), reverse=True)) < 2:
        raise InputError(f"{name} needs two or more numbers, and three for the orders.")
    scale = 1.0 if lengths is None else ways.size / ways.length
    ways.check([scale * x for x in falling], lengths is not None)
    return [(scale * x, None if lengths is None else x) for x in falling]


def _findings(result: Result) -> Record:
    history, summary = result.history, result.summary
    energies, time = [*energy_columns(history), "external_work"], history["time"]
    curves = {name: history[name] for name in ("time", *energies)}
    curves["fracture"] = history["fracture"] - history["fracture"][0]
    loads = loading_curves(history)[:1]
    for way, force in loads:
        curves |= {"displacement": abs(history[way]), "force": abs(history[force])}
    crack, times = summary.get("crack") or {}, np.linspace(0, time[-1], _SAMPLES)
    stored = sum(history[name][0] for name in energies if name != "fracture")
    return {
        **{name: summary[name] for name in ("tau", "unknowns", "steps", "seconds")},
        "peak_force": curves["force"].max() if "force" in curves else None,
        "load": loads[0][1] if loads else None,
        "peak_elastic": history["elastic"].max(),
        "fracture": curves["fracture"][-1],
        "external_work": history["external_work"][-1],
        "start_time": crack.get("start_time"),
        "crack_length": crack.get("length"),
        "direction": crack.get("direction"),
        "is_static": summary["scales"]["quasi_static"],
        "supplied": abs(history["external_work"]).max() + stored,
        "curves": {name: np.interp(times, time, x).tolist() for name, x in curves.items()},
    }


def _add_rates(series: list[Record], varied: str) -> None:
    for coarse, fine in pairwise(series):
        names = coarse["curves"].keys() - {"time", "displacement", "force"}
        gaps = [np.subtract(coarse["curves"][name], fine["curves"][name]) for name in names]
        fine["change"] = float(np.abs(gaps).max() / (fine["supplied"] or 1.0))
    for three in zip(series, series[1:], series[2:], strict=False):
        steps, last = np.array([row[varied] for row in three]) / three[0][varied], three[-1]
        last["order_change"] = _order(steps, three[1]["change"], last["change"])
        for name in (x for x in _FIGURES if all(row[x] is not None for row in three)):
            earlier, later = np.diff([row[name] for row in three])
            if order := _order(steps, earlier, later):
                last[f"order_{name}"] = order
                last[f"limit_{name}"] = last[name] + later / ((steps[1] / steps[2]) ** order - 1)


def _order(steps: np.ndarray, earlier: float, later: float) -> float | None:
    """The p for which c hᵖ has these two changes over the three steps, if they converge."""

    def miss(order: float) -> float:
        changes = np.diff(steps**order)
        return math.log(changes[0] / changes[1] * later / earlier)

    if not (earlier * later > 0 and steps[0] > steps[1] > steps[2]) or miss(0.05) * miss(10) > 0:
        return None
    return brentq(miss, 0.05, 10)


def _limits(rows: list[Record], names: list[str]) -> list[str]:
    notes = []
    for label, row in {row["scheme"]: row for row in rows if "order_change" in row}.items():
        found = [f"{_FIGURES[x]} {row[f'limit_{x}']:.4g}" for x in names if f"limit_{x}" in row]
        others = [_FIGURES[x] for x in names if f"limit_{x}" not in row]
        notes += [f"Richardson's limits for {label}: {', '.join(found)}."] * bool(found)
        notes += [f"With {label}, these show no order: {', '.join(others)}."] * bool(others)
    return notes
