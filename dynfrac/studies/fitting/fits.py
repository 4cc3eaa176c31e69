"""A fit from its request to its result."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from dynfrac.cases.case import Case
from dynfrac.cases.tables.measured import DataFile
from dynfrac.errors import CaseWarning, InputError, choices
from dynfrac.results.plots.charts import Chart, Curve
from dynfrac.results.plots.run_charts import fit_over_data
from dynfrac.results.plots.runs import plot_charts
from dynfrac.results.reports.notebook import cell_html
from dynfrac.run.progress import counting
from dynfrac.studies.fitting.estimation import estimate
from dynfrac.studies.fitting.files import FitFolder
from dynfrac.studies.fitting.free_keys import Bounds, free_keys
from dynfrac.studies.fitting.trials import Trials
from dynfrac.studies.store import OUTDATED
from dynfrac.studies.tables import format_table
from dynfrac.studies.variants import Variant, as_case, check_installed
from dynfrac.studies.workers import Workers


@dataclass(frozen=True)
class Fit:
    """The result of `fit`. Jupyter shows its values, and its curve over the data.

    Attributes
    ----------
    parameters
        For each free key, its fitted `value`, its standard `error` and its `start`.
    case
        The case with the fitted values.
    misfit
        The root mean square of the differences in y.
    runs
        The number of runs that the fit has made.
    converged
        Whether the search settled within its limit on runs.
    warnings
        What makes the values doubtful, in words.
    """

    parameters: dict[str, dict[str, float]]
    case: Case
    misfit: float
    runs: int
    converged: bool
    warnings: list[str]
    _chart: Chart | None = field(default=None, repr=False, compare=False)

    def _repr_html_(self) -> str:
        rows = [{"key": key, **entry} for key, entry in self.parameters.items()]
        draw = partial(plot_charts, [self._chart]) if self._chart else None
        return cell_html(rows, _remarks(self), draw)


def fit(
    case: Case | str | Path,
    data: str | Path | tuple[ArrayLike, ArrayLike],
    *,
    x: str,
    y: str,
    free: Mapping[str, Bounds] | Sequence[str],
    out: str | Path | None = None,
    data_x: str | int | None = None,
    data_y: str | int | None = None,
    data_scale: Sequence[float] = (1.0, 1.0),
    decimal: str | None = None,
    max_runs: int | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> Fit:
    """Fit some keys of a case, so that a curve of its history meets measured data.

    Parameters
    ----------
    case
        A `Case`, its file, or the name of a built-in one. The search starts from its values.
    data
        A table file, or the two arrays x and y.
    x, y
        The columns of the history that make the curve.
    free
        The dotted keys to fit: a list of them, or a dict that gives each (low, high) or None.
    out
        The folder for the results. A fit resumes from the runs that it finds there.
    data_x, data_y
        The file's columns, by name or by number.
    data_scale
        The factors that bring the file's x and y to the units of the case.
    decimal
        The file's decimal mark, where that is in doubt.
    max_runs
        The most runs to make.
    jobs
        If given, so many runs go at a time, each in a process of its own.
    progress
        Whether to print each run's outcome, and the result.

    Returns
    -------
    Fit
        The values with their errors, and the fitted case.

    Raises
    ------
    InputError
        If a key, a column or the data are wrong, or `out` holds the fit of another problem.
    StepFailure
        If no run succeeds at or near the starting values.
    """
    case, comm, workers = as_case(case, "fit"), MPI.COMM_WORLD, Workers(jobs)
    keys, base = free_keys(case, free), Variant.of(case, {})
    file = (
        DataFile(Path(data), data_x, data_y, data_scale, decimal)
        if isinstance(data, str | Path)
        else None
    )
    *points, origin = file.read(x, y) if file else _given(data)
    _check_data(points[0], points[1], len(keys))
    most = _most_runs(max_runs, len(keys))
    if jobs is not None:
        check_installed([base])
    labels = _labels(case._changed({key.name: key.start for key in keys}), x, y)
    speaks = progress and comm.rank == 0
    if speaks:
        print(f"Read {origin}", flush=True)

    folder = None if out is None else FitFolder(Path(out), case, keys, (x, y), points)
    with folder or contextlib.nullcontext(), workers, counting(most, speaks, is_limit=True) as tell:
        if speaks and folder and folder.was_outdated:
            print(f"A file of the case has changed. The earlier runs are in {OUTDATED}/.")
        trials = Trials(base, keys, (x, y), folder.store if folder else None, workers, tell)
        measured, findings = estimate(trials, points, most)
        values = {key: entry["value"] for key, entry in findings["parameters"].items()}
        fitted, best = case._changed(values), trials.trace_at(values)
        findings |= {"runs": len(trials.made) + bool(folder), "data": origin}
        if folder is not None:
            folder.finish(fitted, best, findings, measured, trials)
            tell("the fitted case")
    names = ("misfit", "runs", "converged", "warnings")
    chart = Chart("The fit", labels[0], labels[1], [Curve("", best.x, best.y)])
    chart = fit_over_data(chart, findings["parameters"], measured.x, measured.y)
    result = Fit(findings["parameters"], fitted, **{x: findings[x] for x in names}, _chart=chart)
    if speaks:
        print("", _describe(result), sep="\n")
    for message in result.warnings if comm.rank == 0 and not progress else ():
        warnings.warn(message, CaseWarning, stacklevel=2)
    return result


def _given(data: Any) -> tuple[np.ndarray, np.ndarray, str]:
    with contextlib.suppress(ValueError, TypeError):
        x, y = np.array(data, dtype=float)
        if x.ndim == 1:
            return x, y, f"{len(x):,} points"
    raise InputError("data must be a file, or a pair of arrays of one length.")


def _check_data(x: np.ndarray, y: np.ndarray, count: int) -> None:
    if len(x) < count + 2:
        raise InputError(f"the data have {len(x)} points, and this fit needs {count + 2} or more.")
    if not (np.isfinite([x, y]).all() and np.ptp(x) and np.ptp(y)):
        raise InputError("the data's x and y must be finite, and neither may be constant.")


def _most_runs(given: int | None, count: int) -> int:
    least = 4 * count + 4
    if given is not None and not (isinstance(given, Integral) and given >= least):
        raise InputError(f"max_runs = {given!r}, and this fit needs {least} or more.")
    return given or 30 * max(count, 2)


def _labels(case: Case, *names: str) -> list[str]:
    """Those of some columns, with their units. One that the history lacks is refused."""
    columns = case._plan().add_row()
    for name in (name for name in names if name not in columns):
        raise InputError(f"the history has no column '{name}'. {choices(name, columns)}")
    return [case._units().of(name) for name in names]


def _describe(result: Fit) -> str:
    rows = [{"key": key, **x, "value": f"{x['value']:.5g}"} for key, x in result.parameters.items()]
    table = format_table(rows, {name: name for name in ("key", "value", "error", "start")})
    return "\n".join([table, "", *_remarks(result)])


def _remarks(result: Fit) -> list[str]:
    ending = f"The misfit is {result.misfit:.3g}, after {result.runs} runs."
    return [ending, *(f"Warning: {message}." for message in result.warnings)]
