"""A run for every combination of some values."""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Integral
from pathlib import Path

from mpi4py import MPI

from dynfrac.cases.case import Case
from dynfrac.cases.saving import fixed_keys
from dynfrac.common.parallel import on_first_rank
from dynfrac.common.plain_values import plain
from dynfrac.common.size_limits import MOST_RUNS
from dynfrac.common.types import Json, Record
from dynfrac.errors import FolderInUse, InputError
from dynfrac.results.fingerprint.comparison import Difference, dotted_keys
from dynfrac.results.folder import FolderLock
from dynfrac.results.provenance import command, versions
from dynfrac.results.stored import SUMMARY, has_ended, read_summary
from dynfrac.run.progress import counting
from dynfrac.run.result import Result
from dynfrac.stepping.core.state import State
from dynfrac.studies.store import OUTDATED, Store
from dynfrac.studies.sweep_table import SweepTable
from dynfrac.studies.tables import Study
from dynfrac.studies.variants import (
    Values,
    Variant,
    as_case,
    attempt,
    check_installed,
    check_used,
    is_outdated,
    key_differences,
    label_of,
)
from dynfrac.studies.workers import Crash, Workers

_REMAKE = f"A file of the run with {{}} has changed. Its earlier results are in {OUTDATED}/."


def sweep(
    case: Case | str | Path,
    vary: Mapping[str, Iterable[Json]],
    *,
    out: str | Path,
    jobs: int | None = None,
    index: int | None = None,
    progress: bool = True,
) -> Study:
    """Run a case for every combination of some values.

    Parameters
    ----------
    case
        A `Case`, its file, or the name of a built-in one.
    vary
        A list of values for each dotted key, as in {"fracture.toughness": [1, 2]}. The last key
        changes fastest. Varying `fields.NAME.seed` makes it a Monte Carlo study.
    out
        The folder. Runs that have ended there are kept, unless a file of theirs has changed.
    jobs
        If given, so many runs go at a time, each in a process of its own.
    index
        If given, only the run of this number is made, counted from 0.
    progress
        Whether to print each run's outcome, and the table.

    Returns
    -------
    Study
        A row for each combination, as in sweep.csv.

    Raises
    ------
    InputError
        If a key is wrong, every run is refused, or `out` holds the sweep of another problem.
    """
    case, comm, folder = as_case(case, "sweep"), MPI.COMM_WORLD, Path(out)
    vary, workers = _lists(vary), Workers(jobs)
    points = [dict(zip(vary, row, strict=True)) for row in itertools.product(*vary.values())]
    if index is not None and not (isinstance(index, Integral) and 0 <= index < len(points)):
        raise InputError(
            f"index = {index!r}, and the runs are counted from 0 to {len(points) - 1}."
        )
    base = Variant.of(case, {})
    variants = [base._replace(values=values) for values in points]
    _check_keys(variants)
    if jobs is not None:
        check_installed(variants)

    table = SweepTable(
        folder, points, [key for key, values in vary.items() if _is_a_seed(key, values, case)]
    )
    _begin(case, vary, table)
    chosen = range(len(points)) if index is None else [index]
    for k in chosen:
        if _set_aside_if_outdated(variants[k], table.folders[k], table.store) and progress:
            on_first_rank(comm, partial(print, _REMAKE.format(label_of(points[k]))))
    with workers:
        # A run that another process held may be free by the end, if that one was being killed.
        for statuses in (("waiting", "refused", "failed"), ("waiting",)):
            if due := on_first_rank(comm, partial(table.due, chosen, statuses)):
                _run_all(due, variants, table, workers, progress)
    with FolderLock(folder, comm, waits=True):
        study = on_first_rank(comm, lambda: table.publish(is_alone=index is not None))
    if all(row["status"] == "refused" for row in study.rows):
        raise InputError(f"every run was refused. The first: {study.rows[0]['reason']}")
    if progress and comm.rank == 0:
        print("", table.describe(study, chosen), sep="\n")
    return study


def _lists(vary: Mapping[str, Iterable[Json]]) -> dict[str, list[Json]]:
    if not (isinstance(vary, Mapping) and vary):
        raise InputError('a sweep needs keys to vary, as in {"material.young": [1, 2]}.')
    lists: dict[str, list[Json]] = {}
    for key, values in vary.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        given = plain(list(values)) if is_list else []
        if not given:
            raise InputError(f"{key} needs a list of one value or more.")
        lists[key] = [value for k, value in enumerate(given) if value not in given[:k]]
    if (count := math.prod(map(len, lists.values()))) > MOST_RUNS:
        raise InputError(f"that would be {count:,} runs, and the limit is {MOST_RUNS:,}.")
    return lists


def _is_a_seed(key: str, values: Iterable[Json], case: Case) -> bool:
    """That of a random field, or a parameter from which such seeds are made, and nothing else."""
    table, _, name = key.lower().partition(".")
    if table != "parameters":
        return table == "fields" and name.endswith(".seed")
    seeds = (str(field.get("seed")) for field in case._keys.get("fields", {}).values())
    if not any(name in case._parameters.behind(seed) for seed in seeds):
        return False
    problems = []
    for value in itertools.islice(values, 2):
        with contextlib.suppress(InputError):
            tables = case._changed({key: value})._tables
            keys = dotted_keys(tables.model_dump(exclude={"parameters"}, exclude_none=True))
            problems.append({name: x for name, x in keys.items() if not name.endswith(".seed")})
    return all(problem == problems[0] for problem in problems)


def _check_keys(variants: Sequence[Variant]) -> None:
    """A bad value costs its runs alone. If none can be read, the fault is in a key."""
    errors: list[InputError] = []

    def readable() -> Iterator[Case]:
        for variant in variants:
            try:
                yield variant.case()
            except InputError as error:
                errors.append(error)
        if len(errors) == len(variants):
            raise errors[0]

    check_used(readable(), variants[0].values)


def _begin(case: Case, vary: Values, table: SweepTable) -> None:
    comm, store = MPI.COMM_WORLD, table.store
    problem = fixed_keys(case, list(vary)) | {"the keys that vary": sorted(vary)}
    record: Record = {
        "name": case.name,
        "vary": vary,
        "seeds": table.seeds,
        "runs": table.entries(),
        "problem": problem,
    }
    record |= {"case": case._settings().about["case"], "versions": versions()}
    record["command"] = re.sub(r" --index[ =]\d+", "", command(comm.size) or "")

    def differences(earlier: Record) -> list[Difference]:
        has_runs = on_first_rank(comm, lambda: any(store.folder.glob("runs/*=*/summary.json")))
        return key_differences(earlier, problem, has_runs)

    with store.opened(differences, waits=True):
        store.record = record
        on_first_rank(comm, store.save)


def _set_aside_if_outdated(variant: Variant, run: Path, store: Store) -> bool:
    comm = MPI.COMM_WORLD

    def summary() -> Record:
        return read_summary(run) if (run / SUMMARY).exists() else {}

    stored = on_first_rank(comm, summary)
    if not is_outdated(stored, variant):
        return False
    with contextlib.suppress(FolderInUse), FolderLock(store.folder, comm, waits=True):
        # Another job may have done the same meanwhile, or may be at this run.
        if on_first_rank(comm, summary) == stored:
            with FolderLock(run, comm):
                on_first_rank(comm, lambda: store.set_aside(run))
            return True
    return False


def _run_all(
    due: list[int], variants: Sequence[Variant], table: SweepTable, workers: Workers, progress: bool
) -> None:
    comm, tasks = MPI.COMM_WORLD, [(variants[k], table.folders[k]) for k in due]
    with counting(len(due), progress and comm.rank == 0) as tell:
        labels = [label_of(variants[k].values) for k in due]
        for number, outcome in workers.each(
            _run, tasks, lambda k, done: tell.show(labels[k], done)
        ):
            status, reason = ("failed", outcome.reason) if isinstance(outcome, Crash) else outcome
            with FolderLock(table.store.folder, comm, waits=True):
                on_first_rank(comm, partial(table.note, due[number], status, reason))
            tell(f"{labels[number]}: {status}", labels[number])


def _run(variant: Variant, folder: Path, show: Callable[[float], None]) -> tuple[str, str]:
    if on_first_rank(MPI.COMM_WORLD, lambda: has_ended(folder)):
        return "ended in another process", ""

    def run() -> Result:
        case, percent = variant.case(), -1

        def follow(state: State, row: Mapping[str, float]) -> None:
            nonlocal percent
            if (now := int(100 * state.time / case.end)) > percent:
                percent = now
                show(now / 100)

        return case.run(folder, resume=True, callbacks=[follow], progress=False)

    return attempt(run)[1:]
