"""How time and memory grow with the mesh, the ranks and the steps."""

import json
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.runner import (
    HERE,
    Run,
    energy_gaps,
    last_line,
    require,
    run,
    typical,
    warm_up,
)


def _similar(cells: int, end: float) -> dict[str, Any]:
    """`branching-coarse` with τ/h, h/ℓ and χ/τ as they are."""
    scale = 200 / cells
    scaled = {
        "fracture.length": scale,
        "time.step": 0.1 * scale,
        "material.relaxation_time": 0.3 * scale,
    }
    return scaled | {"mesh.cells": [cells, cells // 5], "time.end": end}


def _line(found: Run) -> str:
    summary, solver = found["summary"], found["summary"]["solvers"][0]
    counts = [solver[name] / summary["steps"] for name in ("residuals", "linear_iterations")]
    return (
        f"  {summary['unknowns']:,} unknowns, {summary['ranks']} rank(s): "
        f"{1e3 * found['step']:.1f} ms a step, with {counts[0]:.1f} residuals and "
        f"{counts[1]:.1f} iterations of {solver['linear_method']}; {found['megabytes']:.0f} MB"
    )


def size() -> None:
    """Ten times the cells, until the crack has started, on one rank and on two."""
    warm_up({})
    small, large, shared = typical(
        [(_similar(n, 20), r) for n, r in ((205, 1), (650, 1), (650, 2))]
    )
    print(*map(_line, (small, large, shared)), sep="\n")
    print(f"  {(650 / 205) ** 2:.2f} × the cells: {large['step'] / small['step']:.1f} × the step")
    gap = energy_gaps(shared, large).max()
    print(f"  two ranks: {large['seconds'] / shared['seconds']:.2f} times as fast; gap {gap:.1e}")
    require(gap < 1e-4, "one rank and two")
    with ThreadPoolExecutor() as pool:
        slower = max(found["seconds"] for found in pool.map(run, [_similar(650, 20)] * 2))
    print(f"  two runs side by side, with no messages: {2 * large['seconds'] / slower:.2f}")
    print("  in a step:", last_line("mpiexec", "-n", 2, sys.executable, HERE / "messages.py"))


def couplings() -> None:
    """Ten times the cells with a fluid and with gradients, at fixed τ/h and ℓ_s/h."""
    rock = {"biot_modulus": 2e4, "mobility": 1e-3, "crack_mobility": 10.0}
    for name in ("fluid", "gradients", "fluid without inertia"):
        steps = []
        for cells in (10, 65, 205):
            changes = _similar(cells, 40 * 20 / cells) | {"mesh.order": 2, "output.frames": 0}
            if name == "gradients":
                changes["material.gradient_length"] = 200 / cells
            else:
                changes |= {"fluid": rock, "boundary.top.pore_pressure": 0}
            if name == "fluid without inertia":
                changes |= {"material.density": 0, "boundary.top.traction.y": "1e-3 * t"}
                changes["boundary.1.displacement"] = {"x": 0, "y": 0}
            steps.append((found := run(changes))["step"])
            print(_line(found) if cells > 10 else name, flush=True)
        print(f"  {(205 / 65) ** 2:.2f} × the cells: {steps[2] / steps[1]:.1f} × the step")


def refinement() -> None:
    """Only the cells shrink: τ = 1, χ = 3 and ℓ = 1 stay."""
    warm_up({})
    fixed = {"time.step": 1, "material.relaxation_time": 3, "time.end": 8, "output.frames": 0}
    for cells in (100, 200, 400, 800):
        print(_line(run(fixed | {"mesh.cells": [cells, cells // 5]})), flush=True)


def memory() -> None:
    """A million unknowns in 2D and in 3D, and ten times the steps."""
    warm_up({})
    print(_line(run(_similar(1290, 0.31) | {"output.frames": 1})), flush=True)
    solid = {"mesh.cells": [84, 64, 45], "fracture.length": 1.0, "time.step": 0.09, "time.end": 0.9}
    print(_line(run(solid | {"output.frames": 1}, "twisting-crack")), flush=True)
    for steps in (400, 4000):
        found = run({"mesh.cells": [100, 20], "time.step": 40 / steps, "time.end": 40})
        print(f"  {steps} steps: {found['megabytes']:.0f} MB")


def start() -> None:
    """With the kernels cached."""
    began = time.perf_counter()
    last_line("dynfrac", "--help")
    print(f"  dynfrac --help: {time.perf_counter() - began:.2f} s")
    warm_up({})
    cache = Path(os.environ["FIREDRAKE_CACHE_DIR"])
    before = len(list(cache.rglob("*.so")))
    changes = {"time.step": 0.0731, "material.young": 30_500, "fracture.toughness": 0.0029}
    found = run(changes | {"time.end": 1, "material.relaxation_time": 0.45})
    print(f"  the first step begins after {found['start']:.1f} s")
    print(f"  a new τ, E, χ and G_c compile {len(list(cache.rglob('*.so'))) - before} kernels")


_MESH_ALONE = """import json, sys
case, changes = sys.argv[1], json.loads(sys.argv.pop())
from dynfrac.cases.building import build_mesh
from dynfrac.cases.case import read_case
import dynfrac.physics.model.model
case = read_case(case, changes)
print(build_mesh(case._tables.mesh, case._path.parent).num_cells())
"""


def check() -> None:
    """`dynfrac check` on 100,000 cells, against a process that only makes the same mesh."""
    cases: dict[str, dict[str, Any]] = {
        "branching-coarse": {"mesh.cells": [500, 100], "fracture.split": "spectral"},
        "l-panel": {"mesh.parameters.h": 0.86},
        "twisting-crack": {"mesh.cells": [32, 26, 20], "fracture.split": "spectral"},
    }
    for case, changes in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            command = ["dynfrac", "check", case, "--out", Path(folder, "check.png")]
            command += [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
            last_line(*command)
            began = time.perf_counter()
            last_line(*command)
        checked = time.perf_counter()
        cells = int(last_line(sys.executable, "-c", _MESH_ALONE, case, json.dumps(changes)))
        meshing = time.perf_counter() - checked
        print(f"  {case}, {cells:,} cells: {checked - began:.1f} s, of which {meshing:.1f} s mesh")


def output() -> None:
    """What the aperture costs in the frames, and what a probe costs."""
    ways: dict[str, dict[str, Any]] = {
        "frames without the aperture": {
            "output.fields": ["displacement", "velocity", "alpha", "damage", "stress"]
        },
        "the default output": {},
        "a probe far from the crack": {"output.probes": {"a": [20, 12]}},
        "a probe on the crack": {"output.probes": {"a": [60, 0]}},
    }
    for name, found in zip(ways, typical([(x, 1) for x in ways.values()]), strict=True):
        print(f"  {name}: {found['seconds']:.2f} s")
