"""Adaptive against fixed steps, at equal error."""

from typing import Any

import numpy as np

from benchmarks.runner import energy_gaps, run, warm_up


def _plate(end: float) -> dict[str, Any]:
    """It is opened by 1.92 µm up to `end`, and breaks shortly before that."""
    opening = {"on": "top", "displacement": {"y": f"{1.92e-3 / end} * t"}}
    return {"mesh.cells": [100, 20], "fracture.length": 2.0, "boundary.0": opening, "time.end": end}


def _adapting(tolerance: float, alpha_change: float) -> dict[str, Any]:
    limits = {"time.tolerance": tolerance, "time.alpha_change": alpha_change}
    return limits | {"time.adaptive": True, "time.step": 2}


def _compare(end: float) -> None:
    plate, times = _plate(end), np.linspace(0, end, 2001)
    reference = run(plate | _adapting(1e-6, 0.005) | {"time.max_step": end / 1600})

    def measure(name: str, changes: dict[str, Any]) -> tuple[float, float]:
        found = run(plate | changes)
        error, steps = energy_gaps(found, reference, times).max(), found["summary"]["steps"]
        print(f"  {name}: {steps} steps, {found['seconds']:.1f} s, error {error:.1e}", flush=True)
        return error, found["seconds"]

    fixed = np.log([measure(f"τ = {tau}", {"time.step": tau}) for tau in (0.5, 1.6)])
    slope, offset = np.polyfit(fixed[:, 0], fixed[:, 1], 1)
    error, seconds = measure("adaptive", _adapting(1e-3, 0.1))
    outside = "" if fixed[0, 0] <= np.log(error) <= fixed[1, 0] else " (extrapolated)"
    print(f"    {np.exp(offset) * error**slope / seconds:.1f} times as fast{outside}")


def adaptive() -> None:
    """A plate is opened slowly until it breaks. The error is that of the energies."""
    warm_up(_plate(1600) | _adapting(1e-3, 0.1))
    for end in (1600, 8000):
        print(f"  over {end} µs")
        _compare(end)
