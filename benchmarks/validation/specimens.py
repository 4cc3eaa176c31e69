"""The tables of the quasi-static tests."""

import math

import numpy as np

from benchmarks.validation.layout import COMPARISON, near, table, within
from benchmarks.validation.runs import Run, Runs


def _peak(run: Run, part: str) -> float:
    return float(abs(run.history[f"reaction_{part}"]).max())


def notched_tension(runs: Runs) -> str:
    peak = _peak(runs["notched-tension"], "top_y")
    return table(COMPARISON, [near("peak force, kN", peak, 0.701, 0.05)])


def notched_shear(runs: Runs) -> str:
    run = runs["notched-shear"]
    peak = near("peak force, kN", _peak(run, "top_x"), 0.531, 0.1)
    direction = within("direction of the crack, degrees", run.crack["direction"], None, -90, 0)
    return table(COMPARISON, [peak, direction])


def _beside(name: str, found: float, published: float) -> tuple[str, ...]:
    """A row that has no target."""
    return name, f"{found:.2g}", f"{published:g}", f"{found / published - 1:+.0%}", "", ""


def three_point_bending(runs: Runs) -> str:
    history = runs["three-point-bending"].history
    way, force = -history["displacement_load_y"], -history["reaction_load_y"]
    rows = [
        near("peak force, kN", force.max(), 0.0348, 0.05),
        _beside("displacement at the peak, mm", way[force.argmax()], 0.039),
    ]
    return table(COMPARISON, rows)


def l_panel(runs: Runs) -> str:
    peak = _peak(runs["l-panel"], "load_y") / 1000
    return table(COMPARISON, [near("peak force, kN", peak, 7.22, 0.1)])


def _standard_force(length: float, toughness: float) -> float:
    """By ASTM E399, in kN: that at which a crack of this length grows in `compact-tension`."""
    x = length / 50
    shape = (2 + x) / (1 - x) ** 1.5 * np.polyval([-5.6, 14.72, -13.32, 4.64, 0.886], x)
    return math.sqrt(toughness * 210e3 / (1 - 0.3**2)) * 25 * math.sqrt(50) / shape / 1000


def compact_tension(runs: Runs) -> str:
    run = runs["compact-tension"]
    force, tips = run.history["reaction_upper_y"] / 1000, run.history["tip_x"]
    rows = [near("peak force, kN", force.max(), _standard_force(25, 10), 0.05)]
    for row in (np.argmax(tips >= length) for length in (27, 30, 33)):
        exact = _standard_force(tips[row], _mesh_toughness(run))
        rows.append(near(f"force at a = {tips[row]:.1f} mm, kN", force[row], exact, 0.05))
    return table(COMPARISON, rows)


def _mesh_toughness(run: Run) -> float:
    """For AT1."""
    law, size = run.summary["case"]["fracture"], run.summary["case"]["mesh"]["parameters"]["h"]
    return law["toughness"] * (1 + 3 / 8 * size / law["length"])


def gypsum_beam(runs: Runs) -> str:
    rows = [
        near(f"peak force of `{name}`, N", _peak(runs[name], "load_y"), 269, 0.12)
        for name in ("gypsum-beam", "gypsum-beam-coarse")
    ]
    return table(COMPARISON, rows)


_GYPSUM = {"HC": (0, 0, 216), "HB": (9.525, 0, 243), "HA": (19.05, 0, 379), "H45": (0, 45, 269)}
"""The offset and the angle of each beam's notch, and its measured peak."""


def _gypsum_peak(runs: Runs, beam: str, toughness: float) -> float:
    offset, angle, measured = _GYPSUM[beam]
    changes = {
        "mesh.parameters": {"offset": offset, "angle": angle},
        "fracture": {"model": "cohesive", "toughness": toughness, "strength": 4, "length": 1.76},
        "time": {"end": 0.22 if beam == "HA" else 0.16, "step": 0.002},
        "output.frames": 1,
    }
    run = runs.of(f"gypsum-{beam}-{toughness}", "gypsum-beam", changes)
    if -run.history["reaction_load_y"][-1] > 0.9 * measured:
        raise AssertionError(f"{beam} has not broken")
    return _peak(run, "load_y")


def gypsum_predictions(runs: Runs) -> str:
    """G_c is interpolated between two runs of HC."""
    trials = (0.04, 0.055)
    peaks = [_gypsum_peak(runs, "HC", toughness) for toughness in trials]
    fitted = round(math.exp(np.interp(math.log(216), np.log(peaks), np.log(trials))), 4)
    rows = [
        near(f"peak force of {beam}, N", _gypsum_peak(runs, beam, fitted), measured, 0.12)
        for beam, (*_, measured) in _GYPSUM.items()
    ]
    return f"The fit gives $G_c$ = {fitted} N/mm.\n\n{table(COMPARISON, rows)}"


def concrete_beam(runs: Runs) -> str:
    history, small = (runs[name].history for name in ("concrete-beam", "concrete-beam-small"))
    force = history["load_factor"] / 1000
    rows = [
        within(
            "small beam, fitted: peak force, kN",
            small["load_factor"].max() / 1000,
            None,
            0.933,
            1.114,
        ),
        near("large beam, predicted: peak force, kN", force.max(), 4.5, 0.1),
        _beside("its opening at the peak, mm", history["opening"][force.argmax()], 0.029),
    ]
    return table(COMPARISON, rows)


def brazilian_disc(runs: Runs) -> str:
    push = abs(runs["brazilian-disc"].history["reaction_platen_y"])
    load = push[np.argmax(np.diff(push) < 0)]
    row = f"{load / 1000:.1f} kN", f"{2 * load / (math.pi * 50 * 25):.1f} MPa", "10 MPa"
    return table(("Load at which it splits", "2P/πDt", "Strength of the case"), [row])


def notched_round_bar(runs: Runs) -> str:
    run = runs["notched-round-bar"]
    radius = run.history["tip_x"]
    running = (radius > 2) & (radius < 4.5)
    radius, share = radius[running], radius[running] / 10
    shape = np.sqrt(1 - share) * np.polyval([0.731, -0.363, 3 / 8, 1 / 2, 1], share) / 2
    critical = math.sqrt(_mesh_toughness(run) * 3000 / (1 - 0.35**2))
    forces = critical / (shape * np.sqrt(math.pi * radius)) * math.pi * radius**2
    ratios = run.history["force_grip_y"][running] / forces
    return f"Our force is {ratios.min():.2f} to {ratios.max():.2f} of theirs."
