"""Writing the folder of a run's results."""

import csv
import math
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from dynfrac.errors import InputError, choices
from dynfrac.io.fields import FIELDS, FieldWriter
from dynfrac.io.stored import CRACK, FRAMES, HISTORY, PICTURE, SUMMARY, write_summary
from dynfrac.parallel import on_first_rank
from dynfrac.stepping.step import Step

_OURS = (HISTORY, SUMMARY, PICTURE, FRAMES, CRACK, Path(FRAMES).stem, Path(CRACK).stem)


@dataclass(frozen=True)
class Output:
    """Where a run's results go, and which `fields` are written at how many `frames` after t = 0."""

    folder: str | Path
    frames: int = 40
    fields: Sequence[str] = FIELDS
    overwrite: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.frames, Integral) or self.frames < 0:
            raise InputError(f"output.frames = {self.frames!r} must be a whole number, 0 or more.")
        for name in self.fields:
            if name not in FIELDS:
                raise InputError(f"output.fields has no field '{name}'. {choices(name, FIELDS)}")

    def check_free(self) -> None:
        folder = Path(self.folder)
        if not self.overwrite and any((folder / name).exists() for name in _OURS):
            raise InputError(
                f"{folder} already holds results. Choose another folder, or replace them with "
                "--overwrite (in Python, Output(folder, overwrite=True))."
            )


class ResultFolder:
    """Each row and frame is on disk as soon as it is known, so a run that fails loses nothing."""

    def __init__(self, output: Output, step: Step, end: float) -> None:
        self.folder = Path(output.folder)
        self._step, self._comm = step, step.model.comm
        on_first_rank(self._comm, lambda: self._prepare(output))
        self._frames = None
        if output.frames and output.fields:
            names = list(dict.fromkeys(output.fields))
            self._frames = FieldWriter(self.folder / FRAMES, step, names)
            self._interval = end / output.frames
        self._last_frame = -1
        self._last_frame_time = -math.inf

    def _prepare(self, output: Output) -> None:
        output.check_free()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            for path in (self.folder / name for name in _OURS):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
            self._history = (self.folder / HISTORY).open("w", newline="", encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}.") from None
        self._rows = csv.writer(self._history, lineterminator="\n")

    def record(self, row: Mapping[str, float]) -> None:
        if self._comm.rank == 0:
            if self._history.tell() == 0:
                self._rows.writerow(row)
            self._rows.writerow(row.values())
            self._history.flush()
        if self._frames is not None:
            due = math.floor(row["time"] / self._interval + 1e-9)
            if due > self._last_frame:
                self._last_frame = due
                self._write_frame()

    def _write_frame(self) -> None:
        if self._frames is not None and self._step.new.time > self._last_frame_time:
            self._frames.write()
            self._last_frame_time = self._step.new.time

    def close(self) -> None:
        """Write the last good state."""
        self._write_frame()
        FieldWriter(self.folder / CRACK, self._step, ["alpha"]).write()
        if self._comm.rank == 0:
            self._history.close()

    def summarise(self, summary: Mapping[str, Any]) -> None:
        on_first_rank(self._comm, lambda: write_summary(self.folder, summary))
