"""A mesh that follows the crack, against one that is fine everywhere.

The coarse mesh is uniform. The fine one is a grid, or is cut from it, so both fill one polygon.
"""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runner import EXPLICIT, HERE, Run, energy_gaps, require, run
from dynfrac.common.kd_tree import tree_of

Keys = dict[str, Any]
_CASES = HERE.parent / "dynfrac/cases"
_HOLE = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 40, 40}; Disk(2) = {20, 20, 0, 5};
BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }
"""


@contextmanager
def _uniform(geometry: str, size: float) -> Iterator[Keys]:
    """The key for a mesh of this size, without the geometry's own grading."""
    with tempfile.TemporaryDirectory() as folder:
        text = geometry.partition("Field[1]")[0]
        path = Path(folder, "uniform.geo")
        path.write_text(f"{text}\nMesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size};\n")
        yield {"mesh": {"file": str(path)}}


def _compare(case: str, keys: Keys, size: float, fine: Keys | None = None) -> tuple[Run, Run]:
    """Times count from the coarse mesh on, so they include all the refining."""
    following = keys | {"refinement": {"size": size}}
    found = run(following, case)
    # The first run has compiled the kernels.
    found = run(following, case) if found["seconds"] < 100 else found
    expected = run(keys | fine, case) if fine else run(keys, case, cut_to=size)
    counts, seconds = [sum(x["cells"]) for x in (found, expected)], "with_set_up"
    print(
        f"  {case}, {found['summary']['scheme']}: {found['history']['cells'][0]:,.0f} to "
        f"{counts[0]:,} cells against {counts[1]:,} ({counts[0] / counts[1]:.2f}); "
        f"{found[seconds]:.1f} s against {expected[seconds]:.1f} s "
        f"({found[seconds] / expected[seconds]:.2f}); {len(set(found['history']['cells'])) - 1} "
        f"steps refined; energies within {energy_gaps(found, expected).max():.1%} of the work",
        flush=True,
    )
    return found, expected


def _pair(what: str, values: list[float], allowed: float) -> None:
    print(f"    {what}: {values[0]:.4g} against {values[1]:.4g}", flush=True)
    require(abs(values[0] - values[1]) <= allowed, f"the {what} differ by more than {allowed:.3g}")


def _peaks(runs: tuple[Run, Run], column: str) -> None:
    peaks = [max(x["history"][column]) for x in runs]
    _pair("peak forces", peaks, 0.03 * peaks[1])


def _angles(runs: tuple[Run, Run]) -> None:
    cracks = [x["summary"]["crack"] for x in runs]
    if all(x["branchings"] for x in cracks):
        _pair("times of branching", [x["branchings"][0]["time"] for x in cracks], math.inf)
        _pair("angles of branching", [x["branchings"][0]["angle"] for x in cracks], 5)
    else:
        _pair("directions", [x["direction"] for x in cracks], 5)
    require(energy_gaps(*runs).max() < 0.05, "the energies differ by more than 5% of the work")


def shear() -> None:
    """`notched-shear`, from edges of 2 ℓ to edges of ℓ/2."""
    with _uniform((_CASES / "notched.geo").read_text(), 0.03) as coarse:
        runs = _compare("notched-shear", coarse, 0.0075)
        shares = run(coarse | {"refinement": {}}, "notched-shear", ranks=2)["cells"]
    _peaks(runs, "reaction_top_x")
    paths = [np.array(x["broken"]) for x in runs]
    gap = max(tree_of(a).query(b)[0].max() for a, b in (paths, paths[::-1])) / 0.015
    print(f"    the cracks are within {gap:.2f} ℓ; two ranks end with {shares} cells")
    require(gap <= 2, "the cracks are more than 2 ℓ apart")


def dynamic() -> None:
    """`branching` and `kalthoff`, from four times the h of their built-in meshes."""
    coarse, diagonal = {"mesh.parameters.h": 1}, math.hypot(0.25, 0.25)
    _angles(_compare("branching", coarse, diagonal, {"mesh.parameters.h": 0.25}))
    _compare("branching", coarse | EXPLICIT, diagonal)
    with _uniform((_CASES / "kalthoff.geo").read_text(), 1.2) as coarse:
        _angles(_compare("kalthoff", coarse, 0.3))


def thin() -> None:
    """`branching` with ℓ = 0.25, and half its h and τ."""
    keys = {"fracture.length": 0.25, "time.step": 0.02, "mesh.parameters.h": 1}
    runs = _compare("branching", keys, math.hypot(0.125, 0.125), {"mesh.parameters.h": 0.125})
    for found in runs:
        print(f"    {found['summary']['crack']['branchings']}")


def hole() -> None:
    """A plate with a hole of the radius 10 ℓ and no notch, pulled until it breaks."""
    plate = {
        "material": {"young": 32e3, "poisson": 0.2, "density": 0, "plane": "strain"},
        "boundary": [
            {"on": "bottom", "displacement": {"y": 0}},
            {"name": "corner", "at": [0, 0], "displacement": {"x": 0}},
            {"on": "top", "displacement": {"y": "1e-4 * t"}},
        ],
        "time": {"end": 60, "step": 0.25},
    }
    with _uniform(_HOLE, 1.0) as coarse:
        for law in ("AT1", "AT2"):
            fracture = {"fracture": {"model": law, "toughness": 3e-3, "length": 0.5}}
            _peaks(_compare("notched-tension", plate | coarse | fracture, 0.25), "reaction_top_y")


def twisting() -> None:
    """`twisting-crack`, from a quarter of its cells along each side."""
    diagonal = math.sqrt(3) * 40 / 48
    runs = _compare("twisting-crack", {"mesh.cells": [12, 9, 6]}, diagonal)
    require(energy_gaps(*runs).max() < 0.05, "the energies differ by more than 5% of the work")


def bisection() -> None:
    """Our refinement of a mesh against Firedrake's."""
    subprocess.run([sys.executable, HERE / "refining.py"], check=True)
