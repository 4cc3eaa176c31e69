"""The built-in cases against earlier releases, which are checked out into the cache."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.in_turns import run_in_turns
from benchmarks.runner import (
    EXPLICIT,
    HERE,
    INVISCID_EXPLICIT,
    Run,
    energy_gaps,
    last_line,
    require,
)

FIRST_RELEASE, SECOND_RELEASE = "eb5c6ca", "4358686"
MONOLITHIC = {"scheme.name": "monolithic"}
AMA = {"scheme.name": "ama"}
DYNAMIC = ("branching", "kalthoff", "pmma-strip")
_SET_BY_FIREDRAKE = ("PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR", "XDG_CACHE_HOME")


def checkout_of(release: str) -> Path:
    folder = Path(os.environ["DYNFRAC_CACHE"], f"release-{release}")
    if not folder.exists():
        subprocess.run(
            ["git", "clone", "--quiet", "--no-checkout", HERE.parent, folder], check=True
        )
        subprocess.run(["git", "-C", folder, "checkout", "--quiet", release], check=True)
    return folder


def command_in(checkout: Path, **variables: str) -> list[object]:
    """A PYTHONPATH could lead both checkouts to one code, and each sets its own threads."""
    unset = ("PYTHONPATH", "OMP_THREAD_LIMIT", *_SET_BY_FIREDRAKE)
    settings = [f"{name}={value}" for name, value in variables.items()]
    return ["env", *(f"--unset={name}" for name in unset), *settings, checkout / "run"]


def run_in(checkout: Path, case: str, changes: dict[str, Any]) -> Run:
    return run_in_turns([[*command_in(checkout), "python"]], case, changes)[0]


def then_and_now(release: str, case: str, changes: dict[str, Any]) -> list[Run]:
    checkouts = checkout_of(release), HERE.parent
    return run_in_turns([[*command_in(x), "python"] for x in checkouts], case, changes)


def _compare(case: str, changes: dict[str, Any], release: str = FIRST_RELEASE) -> tuple[Run, Run]:
    then, now = then_and_now(release, case, changes)
    shares = energy_gaps(then, now)
    forks = (now["summary"]["crack"] or {}).get("branchings")
    is_early = np.less(then["history"]["time"], forks[0]["time"] if forks else np.inf)
    print(
        f"  {case} {' '.join(map(str, changes.values()))}: {then['seconds']:.1f} s then, "
        f"{now['seconds']:.1f} s now, {then['seconds'] / now['seconds']:.2f} times as fast; "
        f"energies within {shares[is_early].max():.0e} of the work until it branches, "
        f"and {shares.max():.0e} in all",
        flush=True,
    )
    require(shares.max() < 0.03, "the energies differ by more than 3% of the work")
    return then, now


def implicit() -> None:
    """The dynamic cases with `monolithic`."""
    for case in DYNAMIC:
        _compare(case, MONOLITHIC)


def explicit() -> None:
    """The same with `explicit`, and `branching` against a loop in C that knows one law."""
    (_, ours), *_ = [_compare(case, EXPLICIT) for case in DYNAMIC]
    limit = json.loads(last_line(sys.executable, HERE / "limit.py"))
    print(f"  in C {limit['seconds']:.1f} s; ours over it {ours['seconds'] / limit['seconds']:.1f}")
    gap = max(abs(limit[x] - ours["history"][x][-1]) for x in ("kinetic", "fracture"))
    require(gap < 0.03 * ours["history"]["external_work"][-1], "the loop ends with other energies")


def coarse() -> None:
    """Their coarse forms, also with other splits."""
    for scheme in (MONOLITHIC, INVISCID_EXPLICIT):
        for case in DYNAMIC:
            _compare(f"{case}-coarse", scheme)
        for split in ("volumetric-deviatoric", "no-tension"):
            _compare("branching-coarse", scheme | {"fracture.split": split})


def dynamic_steps() -> None:
    """The branching plate against release 2. The other comparisons here are with release 1."""
    _compare("branching-coarse", MONOLITHIC, SECOND_RELEASE)
    _compare("branching-coarse", INVISCID_EXPLICIT, SECOND_RELEASE)
    _compare("branching", EXPLICIT, SECOND_RELEASE)


def static() -> None:
    """The notched squares, also by alternate minimisation."""
    _compare("notched-tension", MONOLITHIC)
    _compare("notched-tension", AMA)
    then, _ = _compare("notched-shear", MONOLITHIC)
    print(f"  with ama: {run_in(HERE.parent, 'notched-shear', AMA)['seconds']:.1f} s now")
    # Its crack can take several ways through the cells, and the least error chooses among them.
    tighter = run_in(checkout_of(FIRST_RELEASE), "notched-shear", {"scheme.tolerance": 1e-7})
    gap = energy_gaps(then, tighter).max()
    print(f"  release 1 is off itself with a tolerance of 1e-7 by {gap:.0e}")


def solid() -> None:
    """`twisting-crack`, also with a split."""
    for split in ("none", "spectral"):
        _compare("twisting-crack", {"fracture.split": split})


def plastic() -> None:
    """`branching-coarse` in a solid that yields around the tip, against the elastic one."""
    flow = {"plasticity.yield_stress": 3, "plasticity.hardening": 3000}
    for scheme in (MONOLITHIC, INVISCID_EXPLICIT):
        elastic, yielding = (
            run_in(HERE.parent, "branching-coarse", scheme | x) for x in ({}, flow)
        )
        ratio = yielding["seconds"] / elastic["seconds"]
        print(f"  {scheme['scheme.name']}: {yielding['seconds']:.1f} s, {ratio:.1f} times as long")
