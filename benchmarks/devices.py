"""What each speed device of the solver gains, when it alone is switched off.

`python -m benchmarks.devices DEVICE CASE CHANGES EDGE` is one_run.py without that device.
"""

import json
import runpy
import sys
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

import numpy as np

from benchmarks.runner import BEAM, EXPLICIT, HERE, last_line

RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "explicit": ("branching", EXPLICIT),
    "implicit": ("branching", {"time.end": 40}),
    "static": ("notched-shear", {}),
    "solid": (BEAM, {}),
    "finer solid": (BEAM, {"mesh.cells": [82, 28, 14]}),
}

Switch = Callable[[Any], Any]
"""From an attribute to what takes its place."""


def _idle(original: Any) -> Any:
    return lambda *arguments: None


def _whole(linearise: Any) -> Any:
    return lambda system, point, fields=None, **where: linearise(system, point, fields)


def _renewed(step: Any) -> Any:
    return lambda *arguments: step(*arguments[:-1], True)


def _sweep(count: int, ends: np.ndarray, *arrays: np.ndarray) -> None:
    """`sweep` of array_loops.c, in NumPy."""
    x, residual, diagonal, lower, upper, move, free, moving, squares, peaks = arrays
    wish = -residual / diagonal
    np.clip(wish, lower - x, upper - x, out=move)
    free[:] = (move == wish) & (lower < upper)
    moving[:] = free | (move != 0)
    errors = diagonal * move * move * (abs(move) > np.finfo(float).eps * abs(x))
    squares[:] = [np.add.reduceat(terms, ends[:-1]) for terms in (errors, diagonal * x * x)]
    peaks[:] = np.maximum.reduceat(errors, ends[:-1])


def _advance(size: int, *arrays: np.ndarray) -> None:
    """`advance` of array_loops.c, in NumPy."""
    x, step, lower, upper, residual, force, to, sums = arrays
    way = np.clip(x + sums[0] * step, lower, upper, out=to) - x
    sums[:] = residual @ way, force @ way


_BLOCKS = "dynfrac.solvers.linear.block_preconditioner"
_ITERATION, _SYSTEM = "dynfrac.solvers.newton_iteration", "dynfrac.solvers.system.System"
DEVICES: dict[str, tuple[str, dict[str, Switch]]] = {
    "projected SOR": ("explicit", {f"{_ITERATION}.Iteration._sor": _idle}),
    "local regions": ("implicit", {f"{_ITERATION}.local_region": _idle}),
    "Jacobians in those regions": ("implicit", {f"{_SYSTEM}.linearise": _whole}),
    "CG on the nodes that move": (
        "implicit",
        {"dynfrac.solvers.linear.free_jacobian._MOST": lambda share: 0},
    ),
    "keeping the Jacobian": ("implicit", {f"{_ITERATION}.Iteration._everywhere": _renewed}),
    "keeping the factor": ("static", {f"{_BLOCKS}._ByFactor.life": lambda iterations: 0}),
    "keeping the coarse levels": ("solid", {f"{_BLOCKS}._ByMultigrid.life": lambda iterations: 0}),
    "several steps in a region": ("solid", {f"{_ITERATION}._MOST_IN_REGION": lambda steps: 1}),
    "forces from a region's cells": ("solid", {f"{_SYSTEM}.outside": _idle}),
    "a factor for the broken nodes": (
        "finer solid",
        {"dynfrac.solvers.linear.crack_factor._MOST": lambda share: 0},
    ),
    "a predictor of higher order": (
        "implicit",
        {"dynfrac.stepping.core.extrapolation.HIGHEST_ORDER": lambda order: 1},
    ),
    "array loops in C": (
        "implicit",
        {
            "dynfrac.solvers.optimality._sweep": lambda loop: _sweep,
            "dynfrac.solvers.line_search._advance": lambda loop: _advance,
        },
    ),
}
"""For each: the run in which it gains the most, and the attributes that switch it off."""


def seconds_without(device: str, run: str) -> float:
    case, changes = RUNS[run]
    words = sys.executable, "-m", "benchmarks.devices", device, case, json.dumps(changes), 0
    return json.loads(last_line(*words))["summary"]["seconds"]


def devices() -> None:
    """The time loop without each speed device, over that with all of them."""
    for run in RUNS:
        own = [device for device, (best, _) in DEVICES.items() if best == run]
        before, *others, after = (seconds_without(x, run) for x in ("none", *own, "none"))
        print(f"  {run}: {before:.1f} s before and {after:.1f} s after", flush=True)
        for device, seconds in zip(own, others, strict=True):
            print(f"    without {device}: {2 * seconds / (before + after):.2f} times as long")


if __name__ == "__main__":
    # Firedrake would hand the arguments to PETSc.
    device, arguments, sys.argv[1:] = sys.argv[1], sys.argv[2:], []
    for target, switch in ({} if device == "none" else DEVICES[device][1]).items():
        path, _, name = target.rpartition(".")
        owner = resolve_name(path)
        setattr(owner, name, switch(getattr(owner, name)))
    sys.argv[1:] = arguments
    runpy.run_path(str(HERE / "one_run.py"))
