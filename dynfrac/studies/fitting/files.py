"""The folder of a fit."""

import json
import warnings
import zlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
from mpi4py import MPI

from dynfrac.cases.case import Case
from dynfrac.cases.saving import fixed_keys, write_case
from dynfrac.common.parallel import on_first_rank
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Json, Record
from dynfrac.errors import CaseWarning
from dynfrac.results.fingerprint.comparison import Difference
from dynfrac.results.fingerprint.model_sums import model_sums
from dynfrac.results.plots.run_charts import fit_chart
from dynfrac.results.plots.runs import plot_charts
from dynfrac.results.provenance import command, versions
from dynfrac.results.spreadsheets import write_csv
from dynfrac.results.stored import (
    BEST,
    FIT,
    FIT_TABLE,
    SUMMARY,
    TRIALS,
    read_record,
    read_summary,
    write_record,
)
from dynfrac.studies.fitting.free_keys import FreeKey
from dynfrac.studies.fitting.misfit import Data, Trace
from dynfrac.studies.fitting.trials import Trials, trace_of
from dynfrac.studies.store import Store
from dynfrac.studies.variants import Variant, attempt, is_outdated, key_differences

_CASE, _PICTURE, _CURVES = "fitted.toml", "fit.png", "trials"


class FitFolder:
    """Use it in a `with`, for which it locks the folder."""

    def __init__(
        self,
        folder: Path,
        case: Case,
        keys: Sequence[FreeKey],
        columns: tuple[str, str],
        data: Sequence[np.ndarray],
    ) -> None:
        self._folder, self._start = folder, Variant.of(case, {x.name: x.start for x in keys})
        self.was_outdated = False
        """Whether a file has changed since the runs that were found, which are then set aside."""
        self._comm, self._stack, names = MPI.COMM_WORLD, ExitStack(), [key.name for key in keys]
        problem = fixed_keys(case, names) | {"the free keys": sorted(names), "the columns": columns}
        self._trials = folder / _CURVES / f"{zlib.crc32(json.dumps(plain(problem)).encode()):08x}"
        """An unfinished fit may be resumed with another case, and then needs other runs."""
        files = _CASE, _PICTURE, _CURVES, BEST, FIT_TABLE, TRIALS
        self.store = Store(folder / FIT, "fit", files, self._trials)
        problem["the data"] = zlib.crc32(np.array(data).tobytes())
        self._record: Record = {"name": case.name, "x": columns[0], "y": columns[1]}
        self._record |= {
            "versions": versions(),
            "command": command(self._comm.size),
            "problem": problem,
        }

    def __enter__(self) -> Self:
        def has_finished() -> bool:
            return on_first_rank(self._comm, (self._folder / _CASE).exists)

        def differences(earlier: Record) -> list[Difference]:
            return key_differences(earlier, self._record["problem"], has_finished())

        with ExitStack() as stack:
            stack.enter_context(self.store.opened(differences))
            self._check_trials()
            if not has_finished():
                self.store.record = {"status": "running", **self._record}
                on_first_rank(self._comm, self.store.save)
            self._stack = stack.pop_all()
        return self

    def _check_trials(self) -> None:
        """Compare the problem with the fingerprint that the stored runs were made with."""
        path = self._trials.with_suffix(".json")
        earlier = on_first_rank(self._comm, lambda: self._earlier(path))
        if earlier and is_outdated(earlier, self._start._replace(values=earlier["values"])):
            self.was_outdated = True
            on_first_rank(self._comm, lambda: self.store.set_aside(self._trials))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CaseWarning)
            case = self._start.case()
            record = {"values": self._start.values, "end": case.end, "ranks": self._comm.size}
            record["fingerprint"] = model_sums(case.model, case.end)
        on_first_rank(self._comm, lambda: path.parent.mkdir(exist_ok=True))
        on_first_rank(self._comm, lambda: write_record(path, record))

    def _earlier(self, path: Path) -> Record | None:
        if not self._trials.exists():
            return None
        if path.exists():
            return read_record(path, "fit")
        if not ((self._folder / _CASE).exists() and (self._folder / BEST / SUMMARY).exists()):
            return None
        # Not every release has kept a fingerprint beside the trials, but the best run has one.
        found = read_record(self._folder / FIT, "fit")["parameters"]
        values = {key: entry["value"] for key, entry in found.items()}
        return read_summary(self._folder / BEST) | {"values": values}

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def finish(
        self, fitted: Case, best: Trace, findings: Mapping[str, Json], data: Data, trials: Trials
    ) -> None:
        folder = self._folder
        attempt(lambda: fitted.run(folder / BEST, overwrite=True, progress=False))
        self.store.record = {"status": "completed", **findings, **self._record}
        rows = [_row(trial, data) for trial in trials.made.values()]
        table: Record = {"x": data.x, "measured": data.y, "fitted": data.sample(best)}
        points = [
            dict(zip(table, row, strict=True)) for row in np.transpose([*table.values()]).tolist()
        ]

        def write() -> None:
            write_csv(folder / TRIALS, [{"run": k, **row} for k, row in enumerate(rows, start=1)])
            write_csv(folder / FIT_TABLE, points)
            self.store.save()
            write_case(
                fitted, folder / _CASE, f"With the fitted {', '.join(findings['parameters'])}."
            )
            plot_charts([fit_chart(folder)], folder / _PICTURE)

        on_first_rank(self._comm, write)


def _row(trial: Record, data: Data) -> Record:
    found = data.sample(trace_of(trial))
    misfit = np.nan if found is None else float(np.sqrt(np.mean((found - data.y) ** 2)))
    return {
        **trial["values"],
        "misfit": misfit,
        "status": trial["status"],
        "reason": trial["reason"],
    }
