"""Fills the tables and pictures of template.md from the runs."""

from pathlib import Path
from string import Template

import numpy as np

from benchmarks.validation import causes, closed_forms, coupled, specimens
from benchmarks.validation.layout import COMPARISON, effort, met, near, picture, table, within
from benchmarks.validation.runs import RUNS, Run, obtain


def _closed_forms() -> dict[str, str]:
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
    cells = (4, 16, 64)
    profiles = [
        (law, *("{:.4f}, {:.3f}".format(*closed_forms.crack_profile(law, n)) for n in cells))
        for law in laws
    ]
    return {
        "closed_forms": table(COMPARISON, strengths + rates),
        "profiles": table(("Law", *(f"h = ℓ/{n}" for n in cells)), profiles),
    }


def _first_peak(run: Run) -> tuple[float, float]:
    time, elastic = run.history["time"], run.history["elastic"]
    index = elastic[time <= 40].argmax()
    return elastic[index], time[index]


def _branching(label: str, run: Run) -> list[tuple]:
    (peak, when), forks = _first_peak(run), run.crack["branchings"]
    return [
        near(f"{label}: peak of the elastic energy, J/m", peak, 0.155, 0.03),
        within(f"{label}: its time, µs", when, 32.2, 31.2, 33.2),
        near(f"{label}: fracture energy gained at 40 µs", run.gained(40), 0.114, 0.15),
        near(f"{label}: at 60 µs", run.gained(60), 0.303, 0.15),
        within(f"{label}: branchings", len(forks), 1, 1, 1),
        within(f"{label}: the first, µs", forks[0]["time"] if forks else np.nan, 36.6, 30, 45),
        within(
            f"{label}: top speed over Rayleigh's",
            run.crack["top_speed_over_rayleigh"],
            None,
            0,
            0.6,
        ),
    ]


def _viscosity(runs: dict[str, Run]) -> str:
    rows = []
    for label, run in runs.items():
        forks = run.crack["branchings"]
        rows.append(
            (
                label,
                f"{run.crack['start_time']:.1f}",
                f"{forks[0]['time']:.1f}" if forks else "never",
                f"{run.crack['top_speed_over_rayleigh']:.2f}",
                f"{run.gained(80):.3f}",
                *(f"{run.history[f'{x}_dissipation'][-1]:z.3f}" for x in ("viscous", "numerical")),
            )
        )
    energies = ("Fracture, J/m", "Viscous, J/m", "Numerical, J/m")
    return table(("Run", "Starts, µs", "Branches, µs", "Top speed / c_R", *energies), rows)


def _ductile(runs: dict[str, Run]) -> str:
    rows = [
        (
            label,
            *(
                f"{run.history[x][-1]:,.0f}"
                for x in ("external_work", "plastic_energy", "fracture")
            ),
            f"{run.history['time'][np.argmax(run.history['alpha_min'] < 0.25)]:.3g}",
            f"{run.summary['unknowns']:,}",
            f"{run.summary['seconds']:.0f}",
        )
        for label, run in runs.items()
    ]
    return table(
        ("Run", "Work", "Plastic", "Fracture", "α < 0.25 at t", "Unknowns", "Seconds"), rows
    )


def write_page(out: Path, page: Path) -> None:
    runs = {name: obtain(name, out) for name in RUNS}

    def group(**names: str) -> dict[str, Run]:
        return {label.replace("_", " "): runs[name] for label, name in names.items()}

    notched = group(tension="tension", shear="shear")
    branching = group(monolithic="branching-monolithic", explicit="branching-explicit")
    kalthoff = group(monolithic="kalthoff-monolithic", explicit="kalthoff-explicit")
    pmma = {"0.035 mm": runs["pmma-low"], "0.045 mm": runs["pmma-high"]}
    viscous = {
        "τ = 0.1, χ = 0": runs["branching-long-step"],
        "τ = 0.1, χ = 0.3": runs["branching-convex"],
    }
    bars = {"ℓ = 0.25": runs["ductile-bar"], "ℓ = 0.5": runs["ductile-bar-coarse"]}
    steels = {
        "16.5 m/s, no yield": "never-yields",
        "16.5 m/s": "plastic-slow",
        "33 m/s": "plastic-fast",
    }
    struck = {label: runs[f"kalthoff-{name}"] for label, name in steels.items()}
    images = page.parent / "images"
    images.mkdir(parents=True, exist_ok=True)
    picture(images / "validation-notched.png", notched, "displacement", "reaction", 4)
    picture(images / "validation-branching.png", branching, "time", "elastic", 2.8)
    picture(images / "validation-viscosity.png", viscous, "time", "fracture", 2.8)
    picture(images / "validation-kalthoff.png", kalthoff, "time", "fracture", 4)
    picture(images / "validation-pmma.png", pmma, "time", "fracture", 2.8)
    picture(images / "validation-ductile.png", bars, "displacement", "reaction", 4.5)
    picture(images / "validation-kalthoff-plastic.png", struck, "time", "fracture", 3.2)

    peaks = [
        near(
            "tension: peak force, kN", runs["tension"].history["reaction_top_y"].max(), 0.701, 0.05
        ),
        near("shear: peak force, kN", runs["shear"].history["reaction_top_x"].max(), 0.531, 0.1),
        within(
            "shear: direction of the crack, degrees", runs["shear"].crack["direction"], None, -90, 0
        ),
    ]
    impacts = [
        row
        for label, run in kalthoff.items()
        for row in (
            within(f"{label}: start, µs", run.crack["start_time"], 24, 20, 28),
            within(f"{label}: direction, degrees", run.crack["direction"], 70, 60, 75),
        )
    ]
    counts = [len(run.crack["branchings"]) for run in pmma.values()]
    forks = [
        ("0.035 mm: branchings", counts[0], "none", "", "none", met(counts[0] == 0)),
        ("0.045 mm: branchings", counts[1], "some", "", "some", met(counts[1] > 0)),
    ]
    solvers = {"tension, monolithic": "tension", "tension, ama": "tension-ama"}
    solvers |= {"tension, ama with anderson = 5": "tension-anderson", "shear, monolithic": "shear"}
    early, damped = (branching[name].history for name in ("explicit", "monolithic"))
    parts = _closed_forms() | {
        "notched": table(COMPARISON, peaks),
        "notched_effort": effort({label: runs[name] for label, name in solvers.items()}),
        "branching": table(
            COMPARISON, [r for entry in branching.items() for r in _branching(*entry)]
        ),
        "branching_effort": effort(branching),
        "lost_by_peak": f"{np.interp(32.2, damped['time'], damped['numerical_dissipation']):.3f}",
        "early_energy": f"{np.interp(5, early['time'], early['elastic']):.4f}",
        "viscosity": _viscosity(
            {"explicit, χ = 0": branching["explicit"], "τ = 0.04, χ = 0": branching["monolithic"]}
            | viscous
        ),
        "kalthoff": table(COMPARISON, impacts),
        "kalthoff_effort": effort(kalthoff),
        "pmma": table(COMPARISON, forks),
        "ductile": _ductile(bars),
        "kalthoff_plastic": _ductile(struck),
        "pmma_effort": effort(pmma),
    }
    template = Template(Path(__file__).with_name("template.md").read_text(encoding="utf-8"))
    parts |= causes.parts(runs) | coupled.parts(runs, images) | specimens.parts(runs, images)
    page.write_text(template.substitute(parts), encoding="utf-8")
