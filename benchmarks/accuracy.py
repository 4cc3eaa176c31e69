"""What the default tolerance leaves of an error, and what it costs."""

import numpy as np

from benchmarks.releases import SECOND_RELEASE, then_and_now
from benchmarks.runner import Run, run
from dynfrac.cases import built_in_cases

TIGHT = {"scheme.tolerance": 1e-7}


def _figures(found: Run) -> dict[str, float]:
    history = found["history"]
    forces = [x for name, x in history.items() if name.startswith(("reaction_", "force_"))]
    figures = {"peak force": np.abs(forces).max(), "fracture energy": history["fracture"][-1]}
    if "mean_fatigue" in history:
        tips = np.array(history["tip_x"])
        for name, share in (("cycles to half its way", 0.5), ("life", 1.0)):
            is_there = tips - np.nanmin(tips) >= share * (np.nanmax(tips) - np.nanmin(tips))
            figures[name] = history["cycles"][is_there.argmax()]
    return figures


def tolerances() -> None:
    """Each coarse case at the default tolerance, against 1e-7."""
    for case in (name for name in built_in_cases() if name.endswith("-coarse")):
        try:
            usual, tight = run({}, case), run(TIGHT, case)
        except SystemExit as failure:
            print(f"  {case}: {str(failure).strip().splitlines()[-1]}", flush=True)
            continue
        found, expected = _figures(usual), _figures(tight)
        # The supports of a free body carry nothing but the solver's error.
        length, energy = tight["summary"]["scales"]["length"], max(tight["history"]["elastic"])
        if expected["peak force"] * length < 1e-6 * energy:
            del expected["peak force"]
        gaps = (f"{name} {found[name] / value - 1:+.1e}" for name, value in expected.items())
        shortfalls = [
            label
            for label, own in (("the default", usual), ("1e-7", tight))
            if any("scheme.tolerance" in warning for warning in own["summary"]["warnings"])
        ]
        remark = f"; a step fell short of {' and of '.join(shortfalls)}" * bool(shortfalls)
        print(f"  {case}: {', '.join(gaps)}{remark}", flush=True)


def criterion() -> None:
    """The time loop against that of release 2, whose convergence criterion was not local."""
    for case in ("branching-coarse", "kalthoff-coarse", "notched-shear"):
        then, now = then_and_now(SECOND_RELEASE, case, {})
        ratio = now["seconds"] / then["seconds"]
        print(f"  {case}: {then['seconds']:.1f} s then, {now['seconds']:.1f} s now, {ratio:.2f}")
