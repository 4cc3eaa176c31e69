"""The tables of small problems that have closed forms."""

from itertools import product

import numpy as np

import dynfrac
from benchmarks.validation import closed_forms, strength_surfaces, turned_ends
from benchmarks.validation import fracture_parameters as known
from benchmarks.validation import laboratory as lab
from benchmarks.validation.layout import COMPARISON, met, near, table
from benchmarks.validation.runs import Runs

_EXACT = tuple(heading.replace("Published", "Exact") for heading in COMPARISON)


def strengths_and_rates(runs: Runs) -> str:
    laws = closed_forms.LAWS
    strengths = [
        near(f"strength, {law}", closed_forms.peak_stress(law), laws[law][1], 0.01) for law in laws
    ]
    rates = [
        near(
            f"static G over Tada's, radius {radius}",
            closed_forms.static_release_rate(radius),
            1,
            0.03,
        )
        for radius in (0.1, 0.25, 0.45)
    ]
    rates += [
        near(
            f"running G/G_c, radius {radius / 0.05:.0f} ℓ",
            *closed_forms.running_release_rate(radius),
            0.03,
        )
        for radius in (0.25, 0.4)
    ]
    rates += [
        near(
            f"moving G over Freund's, at {speed} c_R",
            closed_forms.moving_release_rate(speed),
            1,
            0.03,
        )
        for speed in (0.5, 0.7, 0.88)
    ]
    return table(_EXACT, strengths + rates)


def onsets(runs: Runs) -> str:
    rows = []
    for surface, length in product(strength_surfaces.SURFACES, (0.016, 0.08)):
        ratios = strength_surfaces.onsets(surface, length)
        name = f"{surface}, ℓ = {length}, the worst of {len(ratios)} directions"
        rows.append(near(name, ratios[abs(ratios - 1).argmax()], 1, 0.01))
    return table(_EXACT, rows)


def cohesive_bars(runs: Runs) -> str:
    rows, meshes = [], {"a grid": True, "unstructured": False}
    for softening, mesh in product(lab.SOFTENING, meshes):
        miss, work = strength_surfaces.softening_curve(softening, meshes[mesh], "stress")
        rows.append((softening, mesh, f"{miss:.1%}", f"{work:.3f}", met(miss <= 0.05)))
    headings = "Softening", "Mesh", "Largest miss over f_t", "Work over the mesh's G_c", "Within 5%"
    return table(headings, rows)


def closed_cracks(runs: Runs) -> str:
    rows = [
        near(
            f"stiffness over the intact one, in plane {plane}",
            strength_surfaces.closed_stiffness(False, plane),
            1,
            0.05,
        )
        for plane in ("stress", "strain")
    ]
    return table(_EXACT, rows)


def cohesive_thresholds(runs: Runs) -> str:
    rows = []
    laws = product(strength_surfaces.SURFACES[:2], ["linear"], (0.016, 0.08))
    for surface, softening, length in (*laws, ("Rankine", "exponential", 0.08)):
        model = strength_surfaces.viscous_cube(surface, length, softening=softening)
        at_apex, *others = strength_surfaces.longest_convex_steps(model)
        figures = (f"{x:.4g}" for x in (dynfrac.Limits(model).tau_star, at_apex, min(others)))
        rows.append((surface, softening, length, *figures))
    headings = "Surface", "Softening", "ℓ, mm", "τ\\*/χ₀", "At the apex", "Least of the others"
    return table(headings, rows)


def fracture_parameters(runs: Runs) -> str:
    rows = []
    for crack, cells in (("a slit", 0), ("a phase field, radius 64 ℓ", 160)):
        found = known.mixed_mode((1, 0.5), cells=cells)
        rows += [
            near(f"K_I, {crack}", found[0], 1, 0.03),
            near(f"K_II, {crack}", found[1], 0.5, 0.03),
        ]
    for name, ratio in zip(("K_I", "G"), known.heated_strip("strain", 0.8), strict=True):
        rows.append(near(f"{name} of the cooled strip, over the exact one", ratio, 1, 0.03))
    for radius in (8, 16):
        history, standard = known.compact_tension(radius)
        own = 2 * history["release_rate"]
        worst = 1 + abs(own[1:] / standard[1:] - 1).argmax()
        rows.append(near(f"J in N/mm, radius {radius} mm", own[worst], standard[worst], 0.05))
    return table(_EXACT, rows)


def moments(runs: Runs) -> str:
    rows = [near("bending moment over E I θ/L", turned_ends.bending(), 1, 0.01)]
    return table(_EXACT, [*rows, near("torque over μ J θ/L", turned_ends.torsion(), 1, 0.03)])


def profiles(runs: Runs) -> str:
    cells = (4, 16, 64)
    rows = [
        (law, *("{:.4f}, {:.3f}".format(*closed_forms.crack_profile(law, n)) for n in cells))
        for law in closed_forms.LAWS
    ]
    return table(("Law", *(f"h = ℓ/{n}" for n in cells)), rows)


def _worst(ratios: np.ndarray) -> float:
    return float(ratios[abs(ratios - 1).argmax()])


def exact_results(runs: Runs) -> str:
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
    return table(_EXACT, rows + [near(label, x, 1, 0.05) for label, x in rougher.items()])


def softening(runs: Runs) -> str:
    lengths = (2, 1, 0.5, 0.25)

    def figures(law: str, length: float) -> str:
        return "{:.1%}, {:.3f}".format(*lab.softening_curve(lab.cohesive_bar(law, length, 40), law))

    rows = [(law, *(figures(law, length) for length in lengths)) for law in lab.SOFTENING]
    return table(("Law", *(f"ℓ = {length}" for length in lengths)), rows)


def sneddon(runs: Runs) -> str:
    lengths = (0.2, 0.1, 0.05, 0.025)
    rows = [(x, *(f"{y:.3f}" for y in closed_forms.pressurised_crack(x))) for x in lengths]
    return table(("ℓ/a", "Volume over Sneddon's", "Critical pressure over his"), rows)
