"""The long runs. Each has a folder, and is taken up again from there if it was interrupted."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import dynfrac
from benchmarks.runner import EXPLICIT
from benchmarks.validation import history_field, recovery  # noqa: F401
from dynfrac.results.stored import has_ended, read_history, read_summary

_SLACK = {"fracture.residual_stiffness": 1e-10, "history": {}}
_AXIS = {"on": "bottom", "displacement": {"y": 0}}
_HALF = (
    _SLACK
    | EXPLICIT
    | {
        "mesh": {"rectangle": [100, 20], "cells": [100, 20], "diagonal": "crossed"},
        "boundary.bottom": _AXIS,
        "initial": {"cracks": [[[0, 0], [50, 0]]], "crack_width": 0.5},
        "output.frames": 0,
    }
)
_HALVES: dict[str, dict[str, Any]] = {
    "": {},
    "-history": {"scheme.name": "explicit-with-history"},
    "-monolithic": {"scheme.name": "monolithic", "time.step": 0.04},
    "-monolithic-short": {"scheme.name": "monolithic", "time.step": 0.02},
    "-short": {"time.step": 0.012},
    "-coarser": {"refinement.size": 0.5},
    "-finer": {"refinement.size": 0.125},
    "-uniform": {"mesh.cells": [400, 80]},
    "-narrow": {"initial.crack_width": 0},
    "-slit": {"initial": {}, "boundary.bottom": _AXIS | {"where": "x >= 50"}},
    "-stiff": {"fracture.residual_stiffness": 1e-6},
    "-unsplit": {"fracture.split": "none"},
}
_VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "branching": ("branching", {}),
    "branching-explicit": ("branching", EXPLICIT),
    "kalthoff-explicit": ("kalthoff", EXPLICIT),
    "branching-slack": ("branching", _SLACK),
    "branching-slack-explicit": ("branching", _SLACK | EXPLICIT),
    **{f"half{k}": ("branching", _HALF | {"refinement": {}} | x) for k, x in _HALVES.items()},
    "fatigue-jumping": ("fatigue-plate-coarse", {"fatigue.threshold": 200, "time.end": 19_000}),
    "fatigue-every-cycle": (
        "fatigue-plate-coarse",
        {"fatigue": {"threshold": 200}, "time.end": 19_000},
    ),
}
"""The runs that a table needs, if the commands of its page do not make them."""


@dataclass
class Run:
    folder: Path
    summary: dict
    history: dict[str, np.ndarray]

    @property
    def crack(self) -> dict:
        return self.summary["crack"]

    def gained(self, time: float) -> float:
        """The fracture energy, less that of the initial crack."""
        energy = self.history["fracture"]
        return float(np.interp(time, self.history["time"], energy) - energy[0])


class Runs:
    """By the name of its folder, each run that has ended. One of `_VARIANTS` is made if need be."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> Run:
        return self.of(name, *_VARIANTS.get(name, (name, {})))

    def of(self, name: str, case: str, changes: dict[str, Any]) -> Run:
        folder = self._folder / name
        if not has_ended(folder):
            dynfrac.read_case(case, changes).run(folder, resume=True)
        return Run(folder, read_summary(folder), read_history(folder))

    def named(self, names: Iterable[str]) -> list[tuple[str, Run]]:
        return [(name, self[name]) for name in names]
