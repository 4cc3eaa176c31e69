"""Starting the runs of a benchmark, each in a process of its own and one after the other."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).parent
BEAM = str(HERE / "beam-3d.toml")
ENERGIES = ("kinetic", "elastic", "fracture", "viscous_dissipation", "external_work")
EXPLICIT = {"scheme.name": "explicit", "time.step": "auto"}
INVISCID_EXPLICIT = EXPLICIT | {"material.relaxation_time": 0}

Run = dict[str, Any]


def last_line(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr[-3000:]}")
    return done.stdout.strip().rpartition("\n")[2]


def run(
    changes: dict[str, Any], case: str = "branching-coarse", ranks: int = 1, cut_to: float = 0
) -> Run:
    launcher = ["mpiexec", "-n", ranks] if ranks > 1 else []
    began = time.time()
    found = json.loads(
        last_line(*launcher, sys.executable, HERE / "one_run.py", case, json.dumps(changes), cut_to)
    )
    summary = found["summary"]
    step = summary["seconds"] / summary["steps"]
    return found | {
        "seconds": summary["seconds"],
        "step": step,
        "start": found["first_row_at"] - began,
    }


def typical(runs: list[tuple[dict[str, Any], int]]) -> list[Run]:
    """For each set of changes and number of ranks, the median of three runs, taken in turns."""
    return medians([[run(changes, ranks=ranks) for changes, ranks in runs] for _ in range(3)])


def medians(rounds: list[list[Run]]) -> list[Run]:
    columns = zip(*rounds, strict=True)
    return [sorted(own, key=lambda x: x["seconds"])[len(own) // 2] for own in columns]


def warm_up(changes: dict[str, Any], case: str = "branching-coarse") -> None:
    """Compile the kernels, on a mesh that is too small to matter."""
    cells = [10, 2] if case == "branching-coarse" else [4, 4, 4]
    run(changes | {"mesh.cells": cells, "time.end": 0.01, "time.step": 0.005}, case)


def energy_gaps(one: Run, other: Run, times: np.ndarray | None = None) -> np.ndarray:
    """At each time of the first, the largest difference in any energy, over what was supplied."""
    first, second = one["history"], other["history"]
    times = first["time"] if times is None else times
    curves = [[np.interp(times, x["time"], x[name]) for name in ENERGIES] for x in (first, second)]
    supplied = np.abs(second["external_work"]).max() + second["elastic"][0]
    return np.abs(np.diff(curves, axis=0)[0]).max(axis=0) / supplied


def require(holds: bool, complaint: str) -> None:
    if not holds:
        sys.exit(f"The answers disagree: {complaint}")
