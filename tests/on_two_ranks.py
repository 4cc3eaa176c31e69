"""Runs for test_parallel.py, which starts this script under mpiexec and calls it on one rank."""

import sys
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
from helpers import fault, plate, plate_laws, run
from refining_helpers import PULLED, strip
from specimen_helpers import ALL, DYNAMIC, specimen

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
    cases |= {name: fault(name) for name in ("held-bar", "edge-crack", "short-pulse")}
    cases |= {name: specimen(keys, scheme__tolerance=1e-10) for name, keys in ALL.items()}
    cases["explicit specimen"] = specimen(DYNAMIC, scheme__name="explicit")
    couplings = {
        "plasticity": {"yield_stress": 0.012, "hardening": 0.5},
        "fluid": {"biot_modulus": 0.5, "mobility": 0.1},
    }
    for name, keys in couplings.items():
        cases[f"refined {name}"] = strip(
            PULLED | {name: keys}, time__end=8, scheme__tolerance=1e-10
        )
    found = {name: case.run(progress=False).history for name, case in cases.items()}
    with pytest.raises(dynfrac.StepFailure, match="cannot carry") as collapse:
        fault("collapse", scheme__tolerance=1e-9).run(progress=False)
    found |= {f"periodic {x}": periodic_history(x) for x in (False, True)}
    return found | {"collapse": collapse.value.result.history}


def periodic_history(refinement):
    """Its loads are several functions, which each rank must visit in the same order."""
    mesh = fd.PeriodicRectangleMesh(12, 6, 2, 1, direction="x")
    space = fd.FunctionSpace(mesh, "CG", 1)
    pull = sum(fd.Function(space).assign(0.002 * k) for k in range(6))
    sides = [dynfrac.Boundary("bottom", displacement=(0, 0))]
    sides.append(dynfrac.Boundary("top", traction={"y": pull}))
    start = dynfrac.Initial(cracks=[[(1.5, 0.55), (2, 0.55)]])
    model = dynfrac.Model(mesh, *plate_laws(), sides, initial=start)
    return run(model, tau=0.1, end=1, refinement=refinement).history


def studies(folder):
    shared = {"schemes": ["monolithic"], "taus": [1, 0.5], "out": folder, "progress": False}
    columns = {
        "convergence": "error_u_H1_H1",
        "stability": "smallest_eigenvalue",
        "attenuation": "energy_lost",
        "cost": "error",
    }
    found = {
        k: getattr(dynfrac.studies, k)("plate", **shared).column(c) for k, c in columns.items()
    }
    meshes = dynfrac.studies.mesh("plate", end=1, sizes=[0.2, 0.1], out=folder, progress=False)
    return found | {"mesh": meshes.column("fracture")}


if __name__ == "__main__":
    out = Path(sys.argv.pop())
    found = {f"{name} {k}": v for name, history in histories().items() for k, v in history.items()}
    found |= studies(out / "studies")
    if plate().model.comm.rank == 0:
        np.savez(out / "found.npz", **found)
