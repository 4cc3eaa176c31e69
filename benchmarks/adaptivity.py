"""Adaptive against fixed steps, at equal error."""

import numpy as np

from benchmarks.runner import energy_gap, run, warm_up

END = 1600
SLOW = {
    "mesh.cells": [100, 20],
    "fracture.length": 2.0,
    "boundary.0": {"on": "top", "displacement": {"y": "1.2e-6 * t"}},
    "time.end": END,
}


def adaptive() -> None:
    """The plate is opened slowly, and breaks near the end. The error is that of the energies."""
    adapting = SLOW | {"time.adaptive": True, "time.step": 2}
    warm_up(adapting)
    reference = run(SLOW | {"time.step": 0.05, "scheme.tolerance": 1e-5})
    times = np.linspace(0, END, 801)

    def measure(name: str, changes: dict[str, object]) -> tuple[float, float]:
        found = run(changes)
        error = energy_gap(found, reference, times)
        steps = found["summary"]["steps"]
        print(f"  {name}: {steps} steps, {found['seconds']:.1f} s, error {error:.1e}", flush=True)
        return error, found["seconds"]

    fixed = np.log([measure(f"τ = {tau}", SLOW | {"time.step": tau}) for tau in (0.2, 0.5, 1.25)])
    slope, offset = np.polyfit(fixed[:, 0], fixed[:, 1], 1)
    for tolerance, change in ((1e-3, 0.1), (1e-4, 0.03)):
        settings = {"time.tolerance": tolerance, "time.alpha_change": change}
        error, seconds = measure(f"adaptive, {tolerance:g} and {change:g}", adapting | settings)
        outside = (
            "" if fixed[:, 0].min() <= np.log(error) <= fixed[:, 0].max() else " (extrapolated)"
        )
        print(f"    {np.exp(offset) * error**slope / seconds:.1f} times as fast{outside}")
