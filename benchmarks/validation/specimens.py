"""What the page says of the tests of the laboratory."""

import math
from pathlib import Path

import numpy as np

from benchmarks.validation import laboratory as lab
from benchmarks.validation.layout import COMPARISON, effort, near, picture, table
from benchmarks.validation.runs import SPECIMENS, Run


def _worst(ratios: np.ndarray) -> float:
    return float(ratios[abs(ratios - 1).argmax()])


def _exact_results() -> str:
    growth, force = lab.lame_tube()
    wave = lab.plane_wave("explicit", "x")
    ratios = {
        "a bar of two thicknesses: force": lab.stepped_bar(),
        "Lamé's tube: growth of the bore": growth,
        "Lamé's tube: force on the ends": force,
        "a beam under a point force: deflection": lab.bent_beam(),
        "a bar on two pins: force": lab.pinned_bar(),
        "a plane wave: energy absorbed": wave["absorbed"][-1] / wave["external_work"][-1],
    }
    for scheme in ("monolithic", "explicit"):
        labels = (f"a bar hits a wall, {scheme}: {x}" for x in ("force", "time"))
        ratios |= zip(labels, lab.impact_figures(lab.impact(scheme, 400)), strict=True)
    rougher = {
        "Hertz's cylinder: highest pressure": lab.hertz_cylinder(),
        "a penny-shaped crack: stress, at worst": _worst(lab.penny_crack()),
        "a pumped crack: pressure, at worst": _worst(lab.pumped_crack()),
    }
    rows = [near(label, ratio, 1, 0.02) for label, ratio in ratios.items()]
    return table(COMPARISON, rows + [near(label, x, 1, 0.05) for label, x in rougher.items()])


def _softening() -> str:
    lengths = (2, 1, 0.5, 0.25)

    def figures(law: str, length: float) -> str:
        return "{:.1%}, {:.3f}".format(*lab.softening_curve(lab.cohesive_bar(law, length, 40), law))

    rows = [(law, *(figures(law, length) for length in lengths)) for law in lab.SOFTENING]
    return table(("Law", *(f"ℓ = {length}" for length in lengths)), rows)


def _grooved_bar(run: Run) -> np.ndarray:
    """Its force over that at which K = K_c by Benthem and Koiter, for ligaments of 2 to 4.5."""
    radius = run.history["tip_x"]
    running = (radius > 2) & (radius < 4.5)
    radius, share = radius[running], radius[running] / 10
    shape = np.sqrt(1 - share) * np.polyval([0.731, -0.363, 3 / 8, 1 / 2, 1], share) / 2
    case = run.summary["case"]
    coarseness = case["mesh"]["parameters"]["h"] / case["fracture"]["length"]
    critical = math.sqrt(0.3 * (1 + 3 / 8 * coarseness) * 3000 / (1 - 0.35**2))
    forces = critical / (shape * np.sqrt(math.pi * radius)) * math.pi * radius**2
    return run.history["force_grip_y"][running] / forces


def parts(runs: dict[str, Run], images: Path) -> dict[str, str]:
    loads = dict(zip(SPECIMENS, ("load_y", "load_y", "platen_y", "grip_y"), strict=True))
    for name, part in loads.items():
        forms = {name: runs[name], "its coarse form": runs[f"{name}-coarse"]}
        force = f"force_{part}" if name == "notched-round-bar" else f"reaction_{part}"
        picture(images / f"validation-{name}.png", forms, f"displacement_{part}", force, 3.6)

    def peak(name: str) -> float:
        return abs(runs[name].history[f"reaction_{loads[name]}"]).max()

    disc = runs["brazilian-disc"].history
    push = abs(disc["reaction_platen_y"])
    splits = push[np.argmax(np.diff(push) < 0)]
    along = _grooved_bar(runs["notched-round-bar"])
    peaks = [
        near("`l-panel`: peak force, kN", peak("l-panel") / 1000, 7.22, 0.1),
        near("`three-point-bending`: peak force, kN", peak("three-point-bending"), 0.0348, 0.05),
    ]
    return {
        "exact_results": _exact_results(),
        "softening": _softening(),
        "specimens": table(COMPARISON, peaks),
        "disc_load": f"{splits / 1000:.1f}",
        "disc_stress": f"{2 * splits / (math.pi * 50 * 25) / 10:.2f}",
        "grooved_bar": f"{along.min():.2f} to {along.max():.2f}",
        "specimens_effort": effort({name: runs[name] for name in SPECIMENS}),
    }
