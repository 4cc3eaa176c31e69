"""Quasi-static cracks, against release 2 and as the mesh and the number of ranks grow."""

from typing import Any

import numpy as np

from benchmarks.accuracy import TIGHT
from benchmarks.releases import SECOND_RELEASE, then_and_now
from benchmarks.runner import BEAM, Run, require, run

_FOUR_TIMES = {"mesh.cells": [102, 35, 18]}
_FORCES = {
    BEAM: "reaction_load_y",
    "notched-shear": "reaction_top_x",
    "l-panel": "reaction_load_y",
    "ductile-bar": "reaction_grip_y",
}


def _peak(found: Run, case: str) -> float:
    return float(np.abs(found["history"][_FORCES[case]]).max())


def _gap(found: Run, reference: Run, case: str) -> float:
    """The relative difference of the peak forces, which must be below 1%."""
    gap = _peak(found, case) / _peak(reference, case) - 1
    require(abs(gap) < 0.01, f"the peak forces of {case} differ by {gap:+.2%}")
    return gap


def _against_release_2(case: str, changes: dict[str, Any]) -> None:
    then, now = then_and_now(SECOND_RELEASE, case, changes)
    gap = _gap(now, then, case)
    print(
        f"  {now['summary']['name']}, {now['summary']['unknowns']:,} unknowns: "
        f"{then['seconds']:.1f} s then, {now['seconds']:.1f} s now, "
        f"{then['seconds'] / now['seconds']:.1f} times as fast; the peak differs by {gap:+.2%}",
        flush=True,
    )


def plates() -> None:
    """Three quasi-static cracks in 2D, against release 2."""
    for case in ("notched-shear", "l-panel", "ductile-bar"):
        _against_release_2(case, {})


def beam() -> None:
    """A notched beam in 3D against release 2, and with four times the unknowns."""
    for changes in ({}, _FOUR_TIMES):
        _against_release_2(BEAM, changes)


def peaks() -> None:
    """The peak forces of those cases, against those with a tolerance of 1e-7."""
    for case in _FORCES:
        usual, tight = (run(changes, case) for changes in ({}, TIGHT))
        gap = _gap(usual, tight, case)
        print(f"  {usual['summary']['name']}: {_peak(usual, case):.5g}, {gap:+.1e}", flush=True)


def _described(found: Run) -> str:
    summary, steps = found["summary"], sum(found["history"]["iterations"])
    (solver,) = summary["solvers"]
    return (
        f"  {summary['unknowns']:,} unknowns, {summary['ranks']} rank(s): "
        f"{found['seconds']:.1f} s, {steps:.0f} iterations of {found['seconds'] / steps:.3f} s, "
        f"each with {solver['linear_iterations'] / steps:.1f} of {solver['linear_method']}"
    )


def beam_size() -> None:
    """That beam with ten times the cells, at a fixed h/ℓ."""
    for changes in ({}, {"mesh.cells": [137, 47, 24], "fracture.length": 1.12}):
        print(_described(run(changes, BEAM)), flush=True)


def beam_ranks() -> None:
    """That beam with four times the unknowns, on one rank and on two."""
    alone, shared = (run(_FOUR_TIMES, BEAM, ranks) for ranks in (1, 2))
    print(_described(alone), _described(shared), sep="\n")
    print(f"  {alone['seconds'] / shared['seconds']:.2f} times as fast")
    require(abs(_peak(shared, BEAM) / _peak(alone, BEAM) - 1) < 1e-3, "one rank and two")
