"""The glass tests of Kamarei, Zeng, Dolbow and Lopez-Pamies (2025), and the size of a notch."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import dynfrac
from benchmarks.validation.layout import table
from benchmarks.validation.runs import Run, Runs
from benchmarks.validation.strength_surfaces import COMPRESSIVE, POISSON, TENSILE, TOUGHNESS, YOUNG
from dynfrac.results.plots.style import PALETTE, figure, figure_legend

Keys = dict[str, Any]

IRWIN = YOUNG * TOUGHNESS / TENSILE**2
LAWS = ("AT1", "cohesive", "KLP")
_CELLS_IN_LENGTH = 5


def _law(name: str, length: float = 0.08) -> Keys:
    """AT1 has the one ℓ that gives it the tensile strength."""
    keys = {"model": name, "toughness": TOUGHNESS, "length": length, "strength": TENSILE}
    if name == "AT1":
        return {"model": name, "toughness": TOUGHNESS, "length": 3 / 8 * IRWIN, "split": "spectral"}
    return keys | {"compressive_strength": COMPRESSIVE} if name == "KLP" else keys


def _plate(law: Keys, **geometry: float) -> Keys:
    """Changes to `glass-strip`."""
    return {
        "fracture": law,
        "mesh.parameters": {"h": law["length"] / _CELLS_IN_LENGTH, "reach": 1.2} | geometry,
        "scheme.name": "ama",
        "control.fracture_energy": "0.008 * t^3",
        "time.step": 0.04,
        "output.frames": 1,
    }


def _peak(run: Run) -> float:
    factors = run.history["load_factor"]
    if factors.argmax() == len(factors) - 1:
        raise AssertionError(f"{run.folder.name} has not passed its peak")
    return factors.max()


def _onset(name: str, stress: tuple[float, float]) -> float:
    """The factor on these two principal stresses at which a cube is first damaged."""
    law = {"compressive_strength": COMPRESSIVE} if name == "cohesive" else {}
    law |= {"cell_size": 0.005} if name == "KLP" else {}
    strains = ((1 + POISSON) * np.array([*stress, 0]) - POISSON * sum(stress)) / YOUNG
    motion = {axis: f"{x} * {axis} * (20 + t)" for axis, x in zip("xyz", strains, strict=True)}
    case = {
        "mesh": {"box": [0.01] * 3, "cells": [1] * 3},
        "material": {"young": YOUNG, "poisson": POISSON, "density": 0},
        "fracture": _law(name, 0.016) | law,
        "region": [],
        "boundary": [{"on": side, "displacement": motion} for side in range(1, 7)],
        "time": {"end": 40, "step": 0.02},
    }
    with warnings.catch_warnings(action="ignore"):
        found = dynfrac.read_case("indentation", case).run(progress=False).history
    return 20 + found["time"][np.argmax(found["alpha_min"] < 1 - 1e-9)]


def _strip(runs: Runs, name: str, notch: float, length: float = 0.08) -> Run:
    """Its load factor is the mean stress."""
    width = float(_width(notch))
    keys = _plate(_law(name, length), width=width, height=5 * width, notch=notch)
    keys |= {"region.0.where": f"abs(y) > {2 * width}", "boundary.grip.force.y": width}
    return runs.of(f"strip-{name}-{notch:.3g}-{length}", "glass-strip", keys)


def _width(notch: Any) -> Any:
    return np.where(notch < 2, 5, 4 * notch)


def _griffith(crack: Any, notch: Any = None) -> Any:
    """By the usual polynomial for an edge crack in tension, which may have grown from a notch."""
    width = _width(crack if notch is None else notch)
    shape = np.polyval([30.39, -21.72, 10.55, -0.231, 1.122], crack / width)
    return np.sqrt(YOUNG * TOUGHNESS / (math.pi * crack)) / shape


def _pure_shear(runs: Runs, name: str) -> float:
    """How far the grips have parted when the crack has run for 0.4 mm, in µm."""
    keys = _plate(_law(name), width=50, height=5, notch=10)
    keys |= {"region": [], **{f"boundary.{x}.rotation": {"z": 0} for x in ("bottom", "grip")}}
    found = runs.of(f"shear-{name}", "glass-strip", keys).history
    return 1000 * found["displacement_grip_y"][np.argmax(found["tip_x"] > 10.4)]


def _cantilevers(law: Keys, notch: float) -> Keys:
    ends = {"on": "left", "rigid": True}
    return _plate(law, width=50, height=20, notch=notch) | {
        "region": [],
        "boundary": [
            ends | {"name": "lower", "where": "y < 0", "displacement": {"x": 0, "y": 0}},
            ends | {"name": "grip", "where": "y > 0", "displacement": {"x": 0}, "force": {"y": 1}},
        ],
    }


def _double_cantilever(runs: Runs, name: str) -> float:
    """Its peak force, for a thickness of 2.5."""
    return 2.5 * _peak(runs.of(f"cantilever-{name}", "glass-strip", _cantilevers(_law(name), 25)))


def _cantilever_by_compliance() -> float:
    """Griffith's force, from two elastic solutions with quadratic elements."""
    compliances = []
    for notch in (24.5, 25.5):
        keys = _cantilevers({"model": "AT1", "toughness": 1e9, "length": 0.08}, notch)
        keys |= {"mesh.order": 2, "time.step": 1}
        keys |= {"control": {"gauge": [[0, -5], [0, 5]], "opening": "1e-3 * t"}}
        found = dynfrac.read_case("glass-strip", keys).run(progress=False).history
        compliances.append(found["displacement_grip_y"][-1] / found["load_factor"][-1])
    return 2.5 * math.sqrt(2 * TOUGHNESS / (compliances[1] - compliances[0]))


def nine_circles(runs: Runs) -> str:
    shear = 1000 * math.sqrt(2 * TOUGHNESS * 5 * (1 - POISSON**2) / YOUNG)
    tests = {
        "uniaxial tension, MPa": (TENSILE, lambda x: _onset(x, (1, 0))),
        "biaxial tension, MPa": (27.03, lambda x: _onset(x, (1, 1))),
        "torsion, MPa": (44.41, lambda x: _onset(x, (1, -1))),
        "pure shear, µm": (shear, lambda x: _pure_shear(runs, x)),
        "edge notch of 0.025 mm, MPa": (TENSILE, lambda x: _peak(_strip(runs, x, 0.025))),
        "edge notch of 1.5 mm, MPa": (_griffith(1.5), lambda x: _peak(_strip(runs, x, 1.5))),
        "double cantilever, N": (
            _cantilever_by_compliance(),
            lambda x: _double_cantilever(runs, x),
        ),
    }
    rows = [
        (test, f"{exact:.4g}", *(f"{(x := run(law)):.4g} ({x / exact - 1:+.0%})" for law in LAWS))
        for test, (exact, run) in tests.items()
    ]
    _draw_notches(runs, Path("notches.png"))
    return table(("Test", "Sharp theory", *LAWS), rows)


def _draw_notches(runs: Runs, path: Path) -> None:
    notches, smooth = (0.025, 0.05, 0.1, 0.2, 0.5, 1, 1.5), np.geomspace(0.02, 1.7)
    with figure((6, 4.4), path) as canvas:
        axes = canvas.subplots()
        axes.axhline(TENSILE, color="grey", linestyle=":", label="the strength")
        axes.plot(smooth, _griffith(smooth), "k--", linewidth=1, label="Griffith's load")
        for law, colour, marker in zip(LAWS, PALETTE, "^os", strict=False):
            loads = [_peak(_strip(runs, law, notch)) for notch in notches]
            axes.plot(notches, loads, color=colour, marker=marker, label=law)
        axes.set(xscale="log", ylim=(0, 46), xlabel="notch (mm)", ylabel="peak stress (MPa)")
        figure_legend(canvas, axes.get_legend_handles_labels()[0])


def notch_sizes(runs: Runs) -> str:
    """Each load over the lower of the strength and Griffith's load at the mesh's toughness."""
    sizes, rows = np.array([0.02, 0.2, 1, 5, 30]), []
    lengths = {"cohesive": (0.08, 0.04, 0.02), "KLP": (0.08, 0.04)}
    for law, length in ((law, x) for law, own in lengths.items() for x in own):
        of_the_mesh = math.sqrt(1 + 0.5 / _CELLS_IN_LENGTH) if law == "cohesive" else 1
        strips = [_strip(runs, law, notch, length) for notch in IRWIN * sizes]
        limits = np.minimum(of_the_mesh * _griffith(IRWIN * sizes), TENSILE)
        found, notch = strips[-1].history, IRWIN * sizes[-1]
        row = np.argmax(found["tip_x"] > notch + IRWIN)
        growing = found["load_factor"][row] / (of_the_mesh * _griffith(found["tip_x"][row], notch))
        ratios = *(np.array([*map(_peak, strips)]) / limits), growing
        rows.append((law, length, *(f"{x:.3f}" for x in ratios)))
    return table(("Law", "ℓ, mm", *(f"{x:g} ℓ_ch" for x in sizes), "The last, growing"), rows)


def klp_recovery(runs: Runs) -> str:
    rows = []
    for label, scheme in (("never", "ama"), ("above 0.05", "ama-with-recovery")):
        keys = _plate(_law("KLP"), notch=0.5) | {"scheme.name": scheme}
        strip = runs.of(f"strip-{scheme}", "glass-strip", keys)
        later = strip.history["load_factor"][np.argmax(strip.history["tip_x"] > 1)]
        cone = runs.of(f"cone-{scheme}", "indentation", {"scheme.name": scheme}).history
        first = np.argmax(np.isfinite(cone["tip_x"]))
        ring = f"{1000 * cone['time'][first]:.1f}", f"{cone['tip_x'][first]:.2f}"
        rows.append(
            (label, f"{_peak(strip):.2f}", f"{later:.2f}", *ring, f"{-cone['tip_y'][-1]:.2f}")
        )
    strip_headings = "The strip's peak, MPa", "With a crack of 1 mm, MPa"
    cone_headings = "The ring forms at, µm", "Its radius, mm", "The cone's depth, mm"
    return table(("α recovers", *strip_headings, *cone_headings), rows)
