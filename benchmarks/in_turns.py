"""Time one case in several checkouts, which take turns on one core.

The speed of a shared host changes by a half within seconds. Runs that alternate many times meet
the same changes, so their ratio is good to a few percent. As a script, this is one of those runs.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

_TURNS = 40
_SHORT_RUN = {"time.end": 1e-3, "time.step": 1e-3}


def run_in_turns(commands: Sequence[Sequence[object]], case: str, changes: Any) -> list[Any]:
    """Each command starts a Python. The `seconds` of its run are those of its turns."""
    words = __file__, case, json.dumps(changes)
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    runs: list[Any] = [
        subprocess.Popen([*map(str, command), *words], **pipes) for command in commands
    ]
    lines = [run.stdout.readline() for run in runs]
    while waiting := [k for k, line in enumerate(lines) if line == "\n"]:
        for k in waiting:
            print(file=runs[k].stdin, flush=True)
            lines[k] = runs[k].stdout.readline()
    if any(run.wait() for run in runs):
        sys.exit(f"A run of {case} failed.")
    return [json.loads(line) for line in lines]


def _take_turns(name: str, changes: dict[str, Any]) -> dict[str, Any]:
    import dynfrac

    case, turns, waited = dynfrac.read_case(name, changes), 0, 0.0

    def wait(state: dynfrac.State, row: Mapping[str, float]) -> None:
        nonlocal turns, waited
        if turns <= _TURNS * state.time / case.end:
            turns, began = turns + 1, time.perf_counter()
            input("\n")
            waited += time.perf_counter() - began

    # A short run compiles the kernels.
    with warnings.catch_warnings(action="ignore"):
        dynfrac.read_case(name, changes | _SHORT_RUN).run(progress=False)
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        result = case.run(Path(folder), callbacks=[wait], progress=False)
    history = {name: column.tolist() for name, column in result.history.items()}
    summary = result.summary
    return {"summary": summary, "history": history, "seconds": summary["seconds"] - waited}


if __name__ == "__main__":
    # Firedrake would hand the arguments to PETSc.
    arguments, sys.argv[1:] = sys.argv[1:], []
    print(json.dumps(_take_turns(arguments[0], json.loads(arguments[1]))))
