"""The finished runs of a study, kept on disk so that an interrupted study can go on."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dynfrac.errors import InputError
from dynfrac.io.stored import FORMAT_VERSION
from dynfrac.parallel import on_first_rank
from dynfrac.stepping.fingerprint import differences, fingerprint
from dynfrac.studies.subject import Contender, Subject


class Journal:
    def __init__(self, kind: str, subject: Subject, folder: Path | None, progress: bool) -> None:
        self._comm, self._progress = subject.model.comm, progress
        self._path = None if folder is None else folder / f"{kind}.json"
        self._stored: dict[str, Any] = {"format_version": FORMAT_VERSION, "runs": {}}
        if self._path is not None:
            model = fingerprint(subject.model, subject.end)
            self._stored |= {"model": model | {"the end time": [subject.end]}}
            self._stored = on_first_rank(self._comm, self._open)

    def _open(self) -> dict[str, Any]:
        assert self._path is not None
        try:
            if not self._path.exists():
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._save()
            earlier = json.loads(self._path.read_text(encoding="utf-8"))
            changed = differences(earlier["model"], self._stored["model"])
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"cannot keep the study in {self._path}: {error}") from None
        if changed:
            raise InputError(
                f"{self._path.parent} holds this study of another problem, which differs in "
                f"{', '.join(changed)}. Choose another folder."
            )
        return earlier

    def _save(self) -> None:
        if self._path is not None:
            draft = self._path.with_suffix(".new")
            draft.write_text(json.dumps(self._stored), encoding="utf-8")
            draft.replace(self._path)

    def run(
        self, contender: Contender, point: Mapping[str, Any], trial: Callable[[], dict[str, Any]]
    ) -> dict[str, Any]:
        """The row of one run: from the journal if it is there, and else from `trial`."""
        key = json.dumps([contender.label, contender.options.model_dump(mode="json"), point])
        runs, title = self._stored["runs"], f"{contender.label} at τ = {point['tau']:.4g}"
        if key in runs:
            self.say(f"{title}: {runs[key]['status']} before")
        else:
            # Times differ between the ranks, and all must draw the same conclusions.
            runs[key] = self._comm.bcast(trial())
            on_first_rank(self._comm, self._save)
            self.say(f"{title}: {runs[key]['status']}")
        return {"scheme": contender.label, **point, **runs[key]}

    def say(self, line: str) -> None:
        if self._progress and self._comm.rank == 0:
            print(line, flush=True)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for large files. It outlives an interruption if the journal does."""
        if self._path is None:
            folder = Path(on_first_rank(self._comm, tempfile.mkdtemp))
        else:
            folder = self._path.with_suffix(".scratch")
        folder.mkdir(exist_ok=True)
        try:
            yield folder
        except BaseException:
            if self._path is None:
                shutil.rmtree(folder, ignore_errors=True)
            raise
        self._comm.barrier()
        shutil.rmtree(folder, ignore_errors=True)
