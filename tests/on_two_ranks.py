"""Runs for test_parallel.py, which starts this script under mpiexec and calls it on one rank."""

import sys
from pathlib import Path

import numpy as np
from helpers import plate

import dynfrac

RICH = {
    "initial__cracks": [[[1, 0], [1, 0.3]]],
    "boundary__1": {"on": "right", "velocity": {"x": [[0, 0], [1, 0.2], [9, 0.2]]}},
    "region": [{"where": "x > 1.5", "toughness": 0.1}],
    "output__probes": [[1.1, 0.6]],
    "output__release_rate": {"radius": 0.4},
    "time__adaptive": True,
    "time__tolerance": 0.01,
    "time__end": 2,
}


def histories():
    step = {"time__step": 0.03, "time__end": 3}
    cases = {name: plate(scheme__name=name, **step) for name in dynfrac.scheme_names()}
    cases["rich"] = plate(**RICH)
    cases["anderson"] = plate(scheme__name="ama", scheme__anderson=3, time__end=1)
    return {name: case.run(progress=False).history for name, case in cases.items()}


def studies(folder):
    shared = {"schemes": ["monolithic"], "taus": [1, 0.5], "out": folder, "progress": False}
    columns = {
        "convergence": "error_u_H1_H1",
        "stability": "smallest_eigenvalue",
        "attenuation": "energy_lost",
        "cost": "error",
    }
    return {k: getattr(dynfrac.studies, k)("plate", **shared).column(c) for k, c in columns.items()}


if __name__ == "__main__":
    out = Path(sys.argv.pop())
    found = {f"{name} {k}": v for name, history in histories().items() for k, v in history.items()}
    found |= studies(out / "studies")
    if plate().model.comm.rank == 0:
        np.savez(out / "found.npz", **found)
