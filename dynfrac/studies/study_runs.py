"""Making the runs of a study, or taking them from its store, and writing its table and figure."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Self

from mpi4py import MPI

from dynfrac.common.parallel import on_first_rank
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Json, Record
from dynfrac.results.fingerprint.comparison import Difference, Fingerprint
from dynfrac.results.fingerprint.model_sums import Sums, model_sums
from dynfrac.results.fingerprint.own_code import own_code
from dynfrac.results.ownership import writing
from dynfrac.results.reports.notebook import Draw
from dynfrac.results.spreadsheets import write_csv
from dynfrac.studies.store import Store
from dynfrac.studies.study_problem import SchemeChoice, StudyProblem
from dynfrac.studies.tables import Study, describe


class StudyRuns:
    """Use it in a `with`, for which it locks the folder. `others` is what else sets the problem."""

    def __init__(
        self,
        kind: str,
        study_problem: StudyProblem,
        out: str | Path | None,
        progress: bool,
        others: Sums | None = None,
    ) -> None:
        self._problem, self._progress = study_problem, progress
        self._comm = study_problem.model.comm
        self._others = {"the end time": [study_problem.end], **(others or {})}
        self._others |= own_code(study_problem.model)
        self._store = None if out is None else _store_of(Path(out, f"{kind}.json"), self._comm)
        self._runs: dict[str, Record] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if (store := self._store) is None:
            return self
        model, end = self._problem.model, self._problem.end

        def differences(earlier: Record) -> list[Difference]:
            stored = Fingerprint(sums=earlier["model"], end=end)
            return stored.differences(model=model, further=self._others)

        with ExitStack() as stack:
            stack.enter_context(store.opened(differences))
            store.record["model"] = model_sums(model, end) | self._others
            store.record["about"] = self._problem.about()
            self._runs = dict(store.record["runs"])
            on_first_rank(self._comm, store.save)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def publish(self, study: Study, draw: Draw, headings: Mapping[str, str]) -> Study:
        """Write the table and the figure, and print the columns with `headings`."""

        def act() -> None:
            if self._progress:
                print("", describe(study, headings), sep="\n")
            if (store := self._store) is not None:
                write_csv(store.path.with_suffix(".csv"), study.rows)
                canvas = draw()
                canvas.savefig(store.path.with_suffix(".png"))
                with writing(store.folder, store.path.with_suffix(".pdf").name) as path:
                    canvas.savefig(path)
                store.record["about"]["notes"] = study.notes
                store.save()

        on_first_rank(self._comm, act)
        study._show_with(headings, draw)
        return study

    def run(
        self,
        choice: SchemeChoice,
        point: Mapping[str, Json],
        trial: Callable[[], Record],
        place: str | None = None,
    ) -> Record:
        """The row of one run: from the store if it is there, and else from `trial`."""
        key = json.dumps([choice.label, choice.options.model_dump(mode="json"), plain(point)])
        runs, place = self._runs, place or f"τ = {point['tau']:.4g}"
        title = f"{choice.label} at {place}"
        code = self._comm.bcast(choice.code)
        if key in runs and runs[key].get("code", code) == code:
            self.say(f"{title}: {runs[key]['status']} before")
        else:
            # Times differ between the ranks, and all must draw the same conclusions.
            runs[key] = self._comm.bcast(trial()) | {"code": code}
            if self._store is not None:
                on_first_rank(self._comm, partial(self._store.keep, key, runs[key]))
            self.say(f"{title}: {runs[key]['status']}")
        return {"scheme": choice.label, **point, **runs[key]}

    def say(self, line: str) -> None:
        if self._progress and self._comm.rank == 0:
            print(line, flush=True)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for large files. It outlives an interruption if the study has a folder."""
        if self._store is None:
            folder = Path(on_first_rank(self._comm, tempfile.mkdtemp))
        else:
            folder = self._store.path.with_suffix(".scratch")
        folder.mkdir(exist_ok=True)
        try:
            yield folder
        except BaseException:
            if self._store is None:
                shutil.rmtree(folder, ignore_errors=True)
            raise
        self._comm.barrier()
        shutil.rmtree(folder, ignore_errors=True)


def _store_of(path: Path, comm: MPI.Comm) -> Store:
    """Without a record, files under the study's names are its own only if the table is."""
    table, *others = (path.with_suffix(ending) for ending in (".csv", ".png", ".scratch"))
    is_own = table.is_file() and table.read_bytes().startswith(b"scheme,")
    names = [] if is_own else [file.name for file in (table, *others)]
    return Store(path, f"{path.stem} study", names, comm=comm)
