"""The long runs. Each has a folder, and is taken up again from there if it was interrupted."""

from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import dynfrac
from benchmarks.runner import EXPLICIT
from benchmarks.validation import history_field  # noqa: F401
from dynfrac.results.stored import read_history, read_summary

_LOW = {"boundary.top.displacement.y": 0.035, "boundary.bottom.displacement.y": -0.035}
_SQUARE = {"table": [[0, 40], [0.5, 40], [0.5, 0], [1, 0]], "periodic": True}
_BY_FORCE = {
    "boundary": [
        {"on": "bottom", "displacement": {"y": 0}},
        {"name": "heel", "on": "bottom", "where": "x >= 9.7", "displacement": {"x": 0}},
        {"on": "top", "traction": {"y": _SQUARE}},
    ],
    "time.end": 1e6,
}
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
SPECIMENS = ("l-panel", "three-point-bending", "brazilian-disc", "notched-round-bar")
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "tension": ("notched-tension", {}),
    "tension-ama": ("notched-tension", {"scheme.name": "ama"}),
    "tension-anderson": ("notched-tension", {"scheme.name": "ama", "scheme.anderson": 5}),
    "shear": ("notched-shear", {}),
    "branching-monolithic": ("branching", {}),
    "branching-explicit": ("branching", EXPLICIT),
    "branching-slack": ("branching", _SLACK),
    "branching-slack-explicit": ("branching", _SLACK | EXPLICIT),
    **{f"half{k}": ("branching", _HALF | {"refinement": {}} | x) for k, x in _HALVES.items()},
    "branching-long-step": ("branching", {"time.step": 0.1}),
    "branching-convex": ("branching", {"time.step": 0.1, "material.relaxation_time": 0.3}),
    "kalthoff-monolithic": ("kalthoff", {}),
    "kalthoff-explicit": ("kalthoff", EXPLICIT),
    "pmma-low": ("pmma-strip", _LOW),
    "pmma-high": ("pmma-strip", {}),
    "ductile-bar": ("ductile-bar", {}),
    "ductile-bar-coarse": ("ductile-bar-coarse", {}),
    "kalthoff-plastic-slow": ("kalthoff-plastic-slow", {}),
    "kalthoff-plastic-fast": ("kalthoff-plastic-fast", {}),
    "kalthoff-never-yields": ("kalthoff-plastic-slow", {"plasticity.curve": [[0, 1e9]]}),
    **{f"quench-{x}": ("thermal-shock", {"initial.temperature": x}) for x in (80, 300, 600)},
    "fatigue-by-force": ("fatigue-plate-coarse", _BY_FORCE),
    "fatigue-jumping": ("fatigue-plate-coarse", {"fatigue.threshold": 200, "time.end": 19_000}),
    "superelastic-plate-coarse": ("superelastic-plate-coarse", {}),
    "fluid-crack-coarse": ("fluid-crack-coarse", {}),
    **{name: (name, {}) for name in ("superelastic-plate", "fluid-crack", "thermal-shock")},
    "fatigue-every-cycle": (
        "fatigue-plate-coarse",
        {"fatigue": {"threshold": 200}, "time.end": 19_000},
    ),
    "fatigue-plate": ("fatigue-plate", {}),
    **{name + form: (name + form, {}) for name in SPECIMENS for form in ("", "-coarse")},
}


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


def obtain(name: str, out: Path) -> Run:
    folder, (case, changes) = out / name, RUNS[name]
    summary = read_summary(folder) if (folder / "summary.json").exists() else {}
    is_torn = changes is _BY_FORCE
    if summary.get("status") != ("failed" if is_torn else "completed") or "crack" not in summary:
        with suppress(dynfrac.StepFailure) if is_torn else nullcontext():
            dynfrac.read_case(case, changes).run(folder, resume=True)
    return Run(folder, read_summary(folder), read_history(folder))
