"""The tables of the cracks that a fluid drives."""

import math
import tempfile
import warnings
from pathlib import Path

import numpy as np

import dynfrac
from benchmarks.validation import fluid_driven
from benchmarks.validation.fluid_driven import PLANE_MODULUS, POISSON, TOUGHNESS, YOUNG
from benchmarks.validation.layout import met, table
from benchmarks.validation.runs import Run, Runs
from dynfrac.common.thresholds import BROKEN
from dynfrac.meshes.geometry import node_coordinates

_SQUARE = (
    'DefineConstant[h = 1]; SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 2};'
    "Mesh.MeshSizeMin = h; Mesh.MeshSizeMax = h;\n"
)


def _range(errors: np.ndarray) -> str:
    return f"{errors.min():+.1%} to {errors.max():+.1%}"


def decade(runs: Runs, case: str) -> str:
    """The errors over the last nine tenths of the run, with the coarse ℓ and the fine."""
    fine, rows = runs[case], []
    both = {f"`{case}-coarse`": runs[f"{case}-coarse"]}
    if (step := fine.summary["tau"]) != runs[f"{case}-coarse"].summary["tau"]:
        changes = {"time.step": step}
        both[f"the same with τ = {step:g}"] = runs.of(f"{case}-short", f"{case}-coarse", changes)
    for label, run in (both | {f"`{case}`": fine}).items():
        errors = fluid_driven.errors(case, run.history, run.summary["end"] / 10)
        length = f"{run.summary['scales']['length']:g}"
        rows.append((label, length, *map(_range, errors), met(abs(errors).max() <= 0.1)))
    size = "Radius" if case == "penny-crack" else "Length"
    return table(("Run", "ℓ", size, "Pressure", "Aperture", "Within 10%"), rows)


def cubic_law(runs: Runs) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        (square := Path(folder, "square.geo")).write_text(_SQUARE, encoding="utf-8")
        for kind in ("a grid", "unstructured"):
            for angle, length in ((a, b) for a in (0, 30) for b in (0.1, 0.05)):
                mesh = None if kind == "a grid" else dynfrac.read_mesh(square, h=length / 2)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    flux, width = np.subtract(fluid_driven.held_open(angle, length, mesh), 1)
                errors = f"{flux:+.1%}", f"{width:+.1%}", met(abs(flux) <= 0.05)
                rows.append((kind, f"{angle}°", length, *errors))
    return table(("Mesh", "Angle", "ℓ", "Flux", "Aperture", "Flux within 5%"), rows)


def confined(runs: Runs) -> str:
    rows = []
    for case, stresses in (("kgd-toughness-coarse", (1, 10, 30)), ("kgd-viscosity-coarse", (10,))):
        free = runs[case].history
        late = free["time"] >= free["time"][-1] / 10
        for stress in stresses:
            changes = {"initial.stress": {"xx": -stress, "yy": -stress}}
            history = runs.of(f"{case}-under-{stress}", case, changes).history
            found, net = history["pressure_well"][late], free["pressure_well"][late]
            total, excess = found / (net + stress) - 1, (found - stress) / net - 1
            gaps = f"{abs(total).max():.2%}", f"{abs(excess).max():.1%}"
            rows.append((f"`{case}`", stress, *gaps, met(abs(total).max() <= 0.02)))
    headings = "Case", "Confinement, MPa", "Gap in the pressure", "Gap in the net pressure"
    return table((*headings, "The first within 2%"), rows)


def leak_off(runs: Runs) -> str:
    rows = []
    for biot, mobility in ((0, 1e-9), (0.8, 1e-9), (0.8, 1e-8)):
        case = dynfrac.read_case("kgd-toughness-coarse", fluid_driven.leaking(biot, mobility))
        result = case.run(progress=False)
        history, pumped = result.history, 2.5e-7 * result.history["time"][-1]
        crack, rock = np.divide(fluid_driven.stored_volumes(case, result.state), pumped)
        column, whole = (history[x][-1] / pumped for x in ("fluid_in_cracks", "fluid_content"))
        shares = (f"{x:.1%}" for x in (crack, rock, crack + rock, column))
        rows.append((biot, f"{mobility:g}", *shares, f"{whole - 1:+.0e}"))
    headings = "β", "K₀", "In the crack", "In the rock", "Both"
    return table((*headings, "`fluid_in_cracks`", "Error of `fluid_content`"), rows)


def _headings(run: Run) -> list[float]:
    """Of the last metre of each wing, in degrees from the x axis."""
    alpha = dynfrac.load(run.folder).state.alpha
    points = node_coordinates(alpha.function_space())[alpha.dat.data_ro < BROKEN]
    wings = (sign * points for sign in (-1, 1))
    ends = (wing[wing[:, 0] > wing[:, 0].max() - 1] for wing in wings)
    return [math.degrees(math.atan(np.polyfit(end[:, 0], end[:, 1], 1)[0])) for end in ends]


def turned(runs: Runs) -> str:
    rows = [
        (
            f"`{name}`",
            " and ".join(f"{x:.1f}°" for x in _headings(run)),
            f"{run.history['pressure_well'].max():.2f}",
            f"{run.history['pressure_well'][-1]:.2f}",
        )
        for name, run in runs.named(("turning-crack", "turning-crack-coarse"))
    ]
    return table(("Run", "The last metre of each wing", "Highest pressure", "Last pressure"), rows)


def _against_sneddon(run: Run) -> tuple[str, ...]:
    """At the end of a run of `fluid-crack`, whose cracks are one cell of ℓ/2 thick."""
    history, modulus = run.history, PLANE_MODULUS
    volume, toughness = 2 * history["fluid_content"][-1], TOUGHNESS * (1 + 3 / 16)
    pressure = (2 * toughness**2 * modulus / (math.pi * volume)) ** (1 / 3)
    length = math.sqrt(volume * modulus / (2 * math.pi * pressure))
    found = history["probe_well_pore_pressure"][-1] / pressure, history["tip_x"][-1] / length
    loss = (history["fluid_dissipation"][-1] + history["imbalance"][-1]) / run.gained(
        history["time"][-1]
    )
    return *(f"{x - 1:+.0%}" for x in found), f"{loss:z.2f}"


def pumped(runs: Runs) -> str:
    """The case as it is, and then with one cause of its gap after another taken away."""
    fluid = {"biot_modulus": 10e3, "mobility": 1e-9, "fluid_viscosity": 1e-12}
    dry = fluid | {"biot_coefficient": 0, "biot_modulus": 1e6, "mobility": 1e-15}
    shear = YOUNG / (2 * (1 + POISSON))
    bulk = YOUNG / (3 * (1 - 2 * POISSON)) + 10e3
    undrained = {
        "material.young": 9 * bulk * shear / (3 * bulk + shear),
        "material.poisson": (3 * bulk - 2 * shear) / (2 * (3 * bulk + shear)),
    }
    variants: dict[str, dict] = {
        "with half the time step": {"time.step": 0.125},
        "with the cubic law": {"fluid": fluid},
        "also with β = 0, and the undrained moduli": {"fluid": dry} | undrained,
        "the same with the drained moduli": {"fluid": dry},
    }
    both = runs.named(("fluid-crack-coarse", "fluid-crack"))
    rows = [(f"`{name}`", *_against_sneddon(run)) for name, run in both]
    for number, (label, changes) in enumerate(variants.items()):
        run = runs.of(f"fluid-crack-{number}", "fluid-crack", changes)
        rows.append((label, *_against_sneddon(run)))
    return table(("Run", "Pressure", "Length", "Energy lost, over the fracture energy"), rows)
