"""The table and the picture of a sweep. They come from its files, so any process can make them."""

import contextlib
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from dynfrac.cases.files import value_text
from dynfrac.common.types import Canvas, Json, Record
from dynfrac.errors import CaseWarning, InputError
from dynfrac.results.measures.samples import before_the_peak, statistics
from dynfrac.results.plots.runs import plot_charts, plot_runs
from dynfrac.results.plots.sweep_charts import main_result, weibull_chart
from dynfrac.results.plots.views import view_of
from dynfrac.results.spreadsheets import write_csv
from dynfrac.results.stored import (
    STATISTICS,
    SWEEP,
    SWEEP_TABLE,
    WEIBULL_PICTURE,
    StoredRun,
    has_ended,
    runs_in,
)
from dynfrac.studies.store import Store
from dynfrac.studies.tables import Study, format_table, make_study
from dynfrac.studies.variants import Values, file_name, label_of

_PICTURE = "sweep.png"
_WORDY = ("folder", "reason")
_CRACK = ("start_time", "length", "direction", "top_speed", "top_speed_over_rayleigh")
_STATISTICS: dict[str, Callable[[np.ndarray], float]] = {
    "last": lambda x: x[-1],
    "max": np.fmax.reduce,
    "min": np.fmin.reduce,
}


class SweepTable:
    """A run that left no result of its own has a note beside its folder, and is tried again."""

    def __init__(self, folder: Path, points: Sequence[Values], seeds: Sequence[str]) -> None:
        files = SWEEP_TABLE, _PICTURE, *(STATISTICS, WEIBULL_PICTURE) * bool(seeds)
        self.store, self.seeds = Store(folder / SWEEP, "sweep", files, folder / "runs"), seeds
        self._folder, self._points = folder, points
        self.folders = [folder / "runs" / file_name(values) for values in points]
        self._ended: dict[int, Record] = {}

    def entries(self) -> list[dict[str, str]]:
        return [
            {"folder": f"runs/{folder.name}", "label": label_of(values)}
            for folder, values in zip(self.folders, self._points, strict=True)
        ]

    def due(self, numbers: Sequence[int], statuses: Sequence[str]) -> list[int]:
        return [
            k for k in numbers if self._outcome(k)["status"] in statuses and k not in self._ended
        ]

    def note(self, number: int, status: str, reason: str) -> None:
        run = self.folders[number]
        self.store.forget(run.name)
        if status != "waiting" and not has_ended(run):
            self.store.keep(run.name, {"status": status, "reason": reason})
        self._write()

    def _outcome(self, number: int) -> Record:
        if number not in self._ended and has_ended(self.folders[number]):
            self._ended[number] = _findings(StoredRun(self.folders[number]))
        if number in self._ended:
            return self._ended[number]
        if note := self.store.find(self.folders[number].name):
            return {key: note[key] for key in ("status", "reason")}
        return {"status": "waiting", "reason": ""}

    def _write(self) -> Study:
        rows = [
            {"index": k, **{key: _cell(x) for key, x in values.items()}}
            | {"folder": f"runs/{self.folders[k].name}"}
            | self._outcome(k)
            for k, values in enumerate(self._points)
        ]
        counts = Counter(row["status"] for row in rows)
        notes = [f"Of {len(rows)} runs: {', '.join(f'{n} {word}' for word, n in counts.items())}."]
        columns = sorted({name: 0 for row in rows for name in row}, key=_WORDY.__contains__)
        study = make_study(rows, columns, notes)
        write_csv(self._folder / SWEEP_TABLE, study.rows)
        return study

    def publish(self, is_alone: bool) -> Study:
        """Of the jobs that each make one run alone, the last draws the picture."""
        study = self._write()
        study.notes.extend(
            f"Warning: {key} changes no result. Another key or a region may override it."
            for key in self._points[0]
            if {len(set(outcomes)) for outcomes in self._groups([key])} == {1}
        )
        if self._ended and not (is_alone and "waiting" in study.column("status")):
            _draw(self._folder).savefig(self._folder / _PICTURE)
            if self.seeds:
                study.notes.extend(self._monte_carlo(study))
        study._show_with(self._headings(study), partial(_draw, self._folder.resolve()))
        return study

    def _groups(self, keys: Sequence[str]) -> list[list[str]]:
        """The results of the runs that differ in these keys alone, for each set of several."""
        alike: dict[str, list[str]] = {}
        for number, outcome in self._ended.items():
            others = {name: x for name, x in self._points[number].items() if name not in keys}
            alike.setdefault(repr(others), []).append(repr(outcome | {"seconds": None}))
        return [outcomes for outcomes in alike.values() if len(outcomes) > 1]

    def _monte_carlo(self, study: Study) -> list[str]:
        """Write the statistics over the seeds, and say those of the main result."""
        rows = statistics(study.rows, list(self._points[0]), self.seeds)
        write_csv(self._folder / STATISTICS, rows)
        (self._folder / WEIBULL_PICTURE).unlink(missing_ok=True)
        # It may not scatter. The notes count the runs that are left out.
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", CaseWarning)
            plot_charts([weibull_chart(self._folder, None)]).savefig(self._folder / WEIBULL_PICTURE)
        main, notes = main_result(self._folder), []
        for row in (row for row in rows if row["result"] == main):
            others = label_of({key: row[key] for key in self._points[0] if key not in self.seeds})
            notes.append(
                f"{f'With {others}, ' * bool(others)}{main} has the mean {row['mean']:.4g} and the "
                f"standard deviation {row['standard_deviation']:.3g} over {row['runs']} runs."
            )
        if main in study.rows[0] and (early := before_the_peak(study.rows, main)):
            notes.append(f"Warning: {early}.")
        if len(self.seeds) > 1 or any(len(set(x)) < len(x) for x in self._groups(self.seeds)):
            notes.append("Warning: runs share seeds, so the standard errors are too small.")
        if lost := sum(row["status"] != "completed" for row in study.rows):
            notes.append(
                f"The {lost} runs that have not completed are left out, which may bias that."
            )
        return [*notes, f"{STATISTICS} has the statistics of every result."]

    def _headings(self, study: Study) -> dict[str, str]:
        shown = ("index", *self._points[0], "status", "warnings", "crack_length", "last_fracture")
        return {name: name for name in shown if name in study.rows[0]}

    def describe(self, study: Study, numbers: Sequence[int]) -> str:
        rows = [study.rows[k] for k in numbers]
        table = format_table(rows, self._headings(study))
        reasons = [f"Run {row['index']}: {row['reason']}" for row in rows if row["reason"]]
        return "\n".join([table, "", *reasons, *study.notes])


def _draw(folder: Path) -> Canvas:
    runs = runs_in(folder)
    return plot_runs(runs, [view_of(run) for run in runs])


def _cell(value: Json) -> Json:
    return value if type(value) in (int, float, str) else value_text(value)


def _findings(run: StoredRun) -> Record:
    summary, crack = run.summary, run.summary["crack"] or {}
    failure, forks = summary.get("failure"), crack.get("branchings", [])
    return {
        "status": summary["status"],
        "reason": f"at t = {failure['time']:.8g}: {failure['reason']}" if failure else "",
        **{name: summary[name] for name in ("steps", "seconds")},
        **{name: len(summary.get(name, ())) for name in ("warnings", "cracks")},
        **{f"crack_{name}": crack.get(name) for name in _CRACK},
        **({"crack_area": crack["area"]} if "area" in crack else {}),
        "fragments": summary.get("fragments"),
        "branchings": len(forks),
        **{f"branching_{name}": forks[0][name] if forks else None for name in ("time", "angle")},
        **{
            f"{word}_{name}": float(statistic(column))
            for word, statistic in _STATISTICS.items()
            for name, column in run.history.items()
        },
    }
