"""Runs in which a crack is small beside the body. As a script, it runs under mpiexec."""

import sys

import numpy as np

import dynfrac
from dynfrac.solvers import system

BASE = {
    "mesh": {"rectangle": [40, 20], "cells": [60, 30]},
    "fracture.split": "volumetric-deviatoric",
    "fracture.length": 1.4,
    "material.relaxation_time": 0,
    "boundary": [
        {"on": "top", "velocity": {"y": "4e-4 * min(t, 1)"}},
        {"on": "bottom", "displacement": [0, 0]},
        {"on": "right", "absorbing": True},
    ],
    "initial.cracks": [[[0, 10.3], [17, 10.3]]],
    "time": {"end": 16, "step": 0.16},
}
STATIC = {
    "material.density": 0,
    "fracture.viscosity": 2e-2,
    "boundary": BASE["boundary"][:2],
    "time": {"end": 14, "step": 0.5},
}
CASES = {
    "monolithic": {},
    "explicit": {"scheme.name": "explicit", "time.step": 0.08},
    "ama": {"scheme.name": "ama"},
    "plastic": {"plasticity": {"yield_stress": 6, "hardening": 3000}},
    "static": STATIC,
}


def result(name, tolerance, fewest_cells):
    system.FEWEST_CELLS, before = fewest_cells, system.FEWEST_CELLS
    try:
        keys = BASE | CASES[name] | {"scheme.tolerance": tolerance}
        return dynfrac.read_case("branching-coarse", keys).run(progress=False)
    finally:
        system.FEWEST_CELLS = before


if __name__ == "__main__":
    out = sys.argv.pop()
    for name in CASES:
        found = result(name, 1e-6, 0)
        if found.state.u.comm.rank == 0:
            np.savez(f"{out}/{name}.npz", **found.history)
