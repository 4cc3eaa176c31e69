"""The folder of a fit."""

import json
import warnings
import zlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from mpi4py import MPI

from dynfrac.cases.case import Case
from dynfrac.cases.saving import fixed_keys, write_case
from dynfrac.cases.tables.measured import Reading
from dynfrac.common.parallel import on_first_rank
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Json, Record
from dynfrac.errors import CaseWarning
from dynfrac.results.fingerprint.comparison import Difference
from dynfrac.results.fingerprint.model_sums import model_sums
from dynfrac.results.fingerprint.own_code import own_code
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
    best_folders,
    read_record,
    read_summary,
    write_record,
)
from dynfrac.stepping.core.registry import find_scheme
from dynfrac.studies.fitting.corrections import of_the_case
from dynfrac.studies.fitting.estimation import Match
from dynfrac.studies.fitting.free_keys import FreeKey
from dynfrac.studies.fitting.trials import Trials, trace_of
from dynfrac.studies.store import Store
from dynfrac.studies.variants import Variant, attempt, is_outdated, key_differences

_PICTURE, _CURVES = "fit.png", "trials"
_FITTED = "fitted.toml", "fitted-1.toml"


class FitFolder:
    """Use it in a `with`, for which it locks the folder."""

    def __init__(
        self,
        folder: Path,
        cases: Sequence[Case],
        keys: Sequence[FreeKey],
        columns: tuple[str, str],
        readings: Sequence[Reading],
    ) -> None:
        start = of_the_case({key.name: key.start for key in keys})
        self._folder, self._starts = folder, [Variant.of(case, start) for case in cases]
        self.was_outdated = False
        """Whether a file has changed since the runs that were found, which are then set aside."""
        self._comm, self._stack = MPI.COMM_WORLD, ExitStack()
        self._bests = best_folders(folder, len(cases))
        self._cases = [folder / f"fitted{x.name.removeprefix(BEST)}.toml" for x in self._bests]
        problem = {
            f"{key} of specimen {k + 1}" if k else key: value
            for k, case in enumerate(cases)
            for key, value in fixed_keys(case, list(start)).items()
        }
        problem |= {"the free keys": sorted(start), "the columns": columns}
        self._trials = folder / _CURVES / f"{zlib.crc32(json.dumps(plain(problem)).encode()):08x}"
        """An unfinished fit may be resumed with another case, and then needs other runs."""
        files = [_PICTURE, _CURVES, FIT_TABLE, TRIALS, *(x.name for x in self._bests + self._cases)]
        self.store = Store(folder / FIT, "fit", files, self._trials)
        problem["the free keys"] = sorted(key.name for key in keys)
        problem["the data"] = zlib.crc32(np.hstack([[x.x, x.y] for x in readings]).tobytes())
        self._record: Record = {"name": cases[0].name, "x": columns[0], "y": columns[1]}
        self._record |= {
            "versions": versions(),
            "command": command(self._comm.size),
            "problem": problem,
        }

    def __enter__(self) -> Self:
        def has_finished() -> bool:
            return on_first_rank(
                self._comm, lambda: any((self._folder / x).exists() for x in _FITTED)
            )

        def differences(earlier: Record) -> list[Difference]:
            return key_differences(earlier, self._record["problem"], has_finished())

        with ExitStack() as stack:
            stack.enter_context(self.store.opened(differences))
            for number in range(len(self._starts)):
                self._check_trials(number)
            if not has_finished():
                self.store.record = {"status": "running", **self._record}
                on_first_rank(self._comm, self.store.save)
            self._stack = stack.pop_all()
        return self

    def _check_trials(self, specimen: int) -> None:
        """Compare its problem with the fingerprint that the stored runs were made with."""
        start = self._starts[specimen]
        path = self._trials.with_suffix(f".{specimen + 1}" * bool(specimen) + ".json")
        earlier = on_first_rank(self._comm, lambda: self._earlier(path))
        if earlier and is_outdated(earlier, start._replace(values=earlier["values"])):
            self.was_outdated = True
            on_first_rank(self._comm, lambda: self.store.set_aside(self._trials))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CaseWarning)
            case = start.case()
            record = {"values": start.values, "end": case.end, "ranks": self._comm.size}
            code = own_code(case.model, find_scheme(case.scheme))
            record["fingerprint"] = model_sums(case.model, case.end) | code
        on_first_rank(self._comm, lambda: path.parent.mkdir(exist_ok=True))
        on_first_rank(self._comm, lambda: write_record(path, record))

    def _earlier(self, path: Path) -> Record | None:
        if not self._trials.exists():
            return None
        if path.exists():
            return read_record(path, "fit")
        if not (self._cases[0].exists() and (self._folder / BEST / SUMMARY).exists()):
            return None
        # Not every release has kept a fingerprint beside the trials, but the best run has one.
        found = read_record(self._folder / FIT, "fit")["parameters"]
        values = {key: entry["value"] for key, entry in found.items()}
        return read_summary(self._folder / BEST) | {"values": values}

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def finish(
        self,
        fitted: Sequence[Case],
        matches: Sequence[Match],
        findings: Mapping[str, Json],
        trials: Trials,
    ) -> None:
        folder, is_joint = self._folder, len(fitted) > 1
        for case, best in zip(fitted, self._bests, strict=True):
            attempt(partial(case.run, best, overwrite=True, progress=False))
        self.store.record = {"status": "completed", **findings, **self._record}

        def numbered(specimen: int, row: Record) -> Record:
            return {"specimen": specimen + 1} | row if is_joint else row

        runs = [
            {"run": k} | numbered(trial["specimen"], _row(trial, matches[trial["specimen"]]))
            for k, trial in enumerate(trials.made.values(), start=1)
        ]
        points = [numbered(k, row) for k, match in enumerate(matches) for row in _points(match)]

        def write() -> None:
            write_csv(folder / TRIALS, runs)
            write_csv(folder / FIT_TABLE, points)
            self.store.save()
            names = ", ".join(findings["parameters"])
            for case, path in zip(fitted, self._cases, strict=True):
                write_case(case, path, f"With the fitted {names}.")
            plot_charts([fit_chart(folder)]).savefig(folder / _PICTURE)

        on_first_rank(self._comm, write)


def _points(match: Match) -> list[Record]:
    table: Record = {"x": match.x, "measured": match.data.y, "fitted": match.sample(match.best)}
    return [dict(zip(table, row, strict=True)) for row in np.transpose([*table.values()]).tolist()]


def _row(trial: Record, match: Match) -> Record:
    found = match.sample(trace_of(trial))
    misfit = np.nan if found is None else float(np.sqrt(np.mean((found - match.data.y) ** 2)))
    return {
        **trial["values"],
        "misfit": misfit,
        "status": trial["status"],
        "reason": trial["reason"],
    }
