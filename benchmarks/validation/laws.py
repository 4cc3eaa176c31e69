"""The laws that have a strength surface, on the built-in cases and beside the other laws."""

import math
from contextlib import suppress

import numpy as np

import dynfrac
from benchmarks.validation.layout import met, table
from benchmarks.validation.runs import Run, Runs


def _tip(run: Run) -> tuple[np.ndarray, np.ndarray]:
    return run.history["tip_x"], run.history["tip_y"]


def l_panel_laws(runs: Runs) -> str:
    rows: list[tuple] = [("measured", 7.22, 0.21, 3.5, 1.0, "")]
    for law, name in (("PF-CZM", "l-panel"), ("cohesive", "l-panel-cohesive")):
        history, (x, y) = runs[name].history, _tip(runs[name])
        way, force = history["displacement_load_y"], history["reaction_load_y"] / 1000
        tail = (f"{np.interp(at, way, force):.2g}" for at in (0.4, 1))
        rise = f"{y[np.argmax(x < 100)] - 250:.0f}"
        rows.append((law, f"{force.max():.2f}", f"{way[force.argmax()]:.2g}", *tail, rise))
    forces = "Peak, kN", "Its displacement, mm", "At 0.4 mm, kN", "At 1 mm, kN"
    return table(("", *forces, "Rise over 150 mm, mm"), rows)


def disc_laws(runs: Runs) -> str:
    rows = []
    for law in ("PF-CZM", "Rankine", "Mohr-Coulomb"):
        history = runs[f"disc-{law}"].history
        push = abs(history["reaction_platen_y"])
        load = push[np.argmax(push[1:] < 0.8 * push[:-1])]
        figures = (
            f"{load / 1000:.1f}",
            f"{2 * load / (math.pi * 50 * 25):.1f}",
            f"{push[-1] / 1000:.1f}",
        )
        rows.append((law, *figures, f"{history['iterations'].max():.0f}"))
    headings = "Splits at, kN", "2P/πDt, MPa", "Force at the end, kN", "Most iterations in a step"
    return table(("Law", *headings), rows)


def ring_and_cone(runs: Runs, *names: str) -> str:
    rows = []
    for name, run in runs.named(names):
        x, y = _tip(run)
        first = np.argmax(np.isfinite(x))
        slope = math.degrees(math.atan2(y[first] - y[-1], x[-1] - x[first]))
        depth, force = 1000 * run.history["time"][first], -run.history["reaction_punch_y"][first]
        figures = f"{depth:.1f}", f"{force / 1000:.2f}", f"{x[first]:.2f}", f"{-y[-1]:.2f}"
        rows.append((f"`{name}`", *figures, f"{slope:.0f}"))
    headings = "Ring at, µm", "Its force, kN", "Its radius, mm", "Depth at the end, mm"
    return table(("Run", *headings, "Cone below the surface, degrees"), rows)


def wing_cracks(runs: Runs) -> str:
    """The longer wing, which is mirrored through the origin if it is the lower one."""
    run = runs["inclined-flaw"]
    stress = -run.history["reaction_top_y"] / (76 * 25)
    x, y = _tip(run)
    cracked = np.flatnonzero(np.isfinite(x))
    rows = [
        (f"{stress[k]:.0f}", f"{x[k] * np.sign(y[k]):.1f}", f"{abs(y[k]):.1f}")
        for k in cracked[np.linspace(0, len(cracked) - 1, 6).astype(int)]
    ]
    return table(("Pressure, MPa", "x of the tip, mm", "y of the tip, mm"), rows)


def dynamic_laws(runs: Runs) -> str:
    rows = []
    for law, suffix in (("AT2", "explicit"), ("cohesive", "cohesive"), ("KLP", "KLP")):
        plate, impact = (runs[f"{case}-{suffix}"].crack for case in ("branching", "kalthoff"))
        forks = f"{plate['branchings'][0]['time']:.1f}" if plate["branchings"] else "never"
        speed = f"{plate['top_speed_over_rayleigh']:.2f}"
        others = f"{impact['start_time']:.1f}", f"{impact['direction']:.0f}"
        rows.append((law, f"{plate['start_time']:.1f}", forks, speed, *others))
    headings = "The plate's crack starts, µs", "Branches, µs", "Top speed over Rayleigh's"
    return table(("Law", *headings, "The impact's crack starts, µs", "Direction, degrees"), rows)


def _with_pf_czm(runs: Runs, name: str) -> float:
    """The seconds of a case with that law. They are infinite if a step does not converge."""
    case = runs[name].summary["case"]
    kept = ("toughness", "strength", "softening", "length")
    law = {key: value for key, value in case["fracture"].items() if key in kept}
    changes = {"fracture": law | {"model": "PF-CZM", "driving": "rankine"}}
    scheme = {"name": "ama", "anderson": 5, "max_iterations": 1000}
    with suppress(dynfrac.StepFailure):
        summary = runs.of(f"{name}-PF-CZM", name, changes | {"scheme": scheme}).summary
        if summary["status"] != "failed":
            return summary["seconds"]
    return math.inf


def law_times(runs: Runs) -> str:
    cases = "glass-strip", "indentation", "concrete-beam", "inclined-flaw"
    pairs = {name: (runs[name], _with_pf_czm(runs, name)) for name in cases}
    pairs["l-panel"] = runs["l-panel-cohesive"], runs["l-panel"].summary["seconds"]
    pairs["brazilian-disc"] = runs["disc-Rankine"], runs["disc-PF-CZM"].summary["seconds"]
    rows = []
    for name, (run, other) in pairs.items():
        own, law = run.summary["seconds"], run.summary["case"]["fracture"]["model"]
        theirs = f"{other:.0f} s" if other < math.inf else "it does not converge"
        rows.append((f"`{name}`", law, f"{own:.0f} s", theirs, met(own <= 2 * other)))
    return table(("Case", "Law", "Its time", "That of PF-CZM", "Within twice that"), rows)
