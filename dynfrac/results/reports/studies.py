"""The sections of a study, a sweep and a fit."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dynfrac.results import stored
from dynfrac.results.plots import run_charts
from dynfrac.results.plots.charts import Chart, Curve
from dynfrac.results.reports.blocks import Section, Table, embedded
from dynfrac.results.reports.runs import case_text, evenly, last_cracks
from dynfrac.results.spreadsheets import read_csv

STUDIES = {
    "convergence": ("tau", "error_.*", True),
    "stability": ("tau", "most_iterations|smallest_eigenvalue|energy_margin|spread", False),
    "attenuation": ("omega_tau", "energy_lost|phase_lost", True),
    "cost": ("seconds", "error", True),
    "mesh": ("size", "change|peak_.*|fracture|external_work|crack_length", False),
}
"""For each kind its x, the columns to chart against that, and whether by logarithms."""
_SYMBOLS = {"tau": "τ", "omega_tau": "ωτ", "size": "h"}


def study_section(record_file: Path) -> Section:
    kind, record = record_file.stem, stored.read_record(record_file, "study")
    about, table, picture = record.get("about", {}), *map(record_file.with_suffix, (".csv", ".png"))
    is_done = table.exists() and (not about or "notes" in about)
    rows = read_csv(table) if table.exists() else list(record["runs"].values())
    failed = (row for row in rows if isinstance(row.get("reason"), str) and row["reason"])
    return Section(
        title=f"{record_file.parent.resolve().name}: the {kind} study",
        summary=about.get("name", ""),
        warnings=["the study has not finished"] * (not is_done)
        + [f"{row.get('scheme', 'a run')} {row['status']}: {row['reason']}" for row in failed],
        notes=about.get("notes", ()),
        charts=_study_charts(rows, *STUDIES[kind]) if table.exists() else [],
        images=[embedded(picture.read_bytes(), "png")] if picture.exists() else [],
        tables=[Table("The runs", rows)] * table.exists(),
        case=case_text(about.get("case")),
        command=about.get("command"),
        versions=about.get("versions", {}),
    )


def _study_charts(rows: Sequence[dict], x: str, columns: str, is_log: bool) -> list[Chart]:
    groups: dict[str, list[dict]] = {}
    is_map = len({str(row.get("viscosity")) for row in rows}) > 1
    for row in rows:
        label = f"{row['scheme']}, χ + χ₀ = {row['viscosity']:g}" if is_map else str(row["scheme"])
        groups.setdefault(label, []).append(row)
    charts = []
    for y in (name for name in rows[0] if re.fullmatch(columns, name)):
        points = {
            label: np.transpose([[row[x], row[y]] for row in own]) for label, own in groups.items()
        }
        curves = [
            Curve(label, across, abs(up) if is_log else up, kind="marked")
            for label, (across, up) in points.items()
            if np.isfinite(up).any()
        ]
        words = y.replace("_", " ")
        charts.append(
            Chart(words[0].upper() + words[1:], _SYMBOLS.get(x, x), words, curves, is_log)
        )
    return charts


def sweep_section(folder: Path, sides: Sequence[str] | None, most_frames: int) -> Section:
    record, table = stored.read_record(folder / stored.SWEEP, "sweep"), folder / stored.SWEEP_TABLE
    rows = read_csv(table) if table.exists() else []
    has_runs = any(stored.has_ended(folder / entry["folder"]) for entry in record["runs"])
    runs = stored.runs_in(folder) if has_runs else []
    warnings = [
        f"run {row['index']:g}, {row['status']}"
        + f": {row['reason']}" * isinstance(row["reason"], str)
        for row in rows
        if row["status"] != "completed"
    ]
    messages: dict[str, list[str]] = {}
    for run in runs:
        for message in run.summary["warnings"]:
            messages.setdefault(message, []).append(run.label)
    for message, labels in messages.items():
        warnings.append(
            f"{'all runs' if len(labels) == len(runs) else '; '.join(labels)}: {message}"
        )
    return Section(
        title=f"{folder.resolve().name}: a sweep",
        summary=f"{record['name']}, over {', '.join(record['vary'])}: {len(record['runs'])} runs",
        warnings=warnings,
        slides=last_cracks(evenly(runs, most_frames), sides),
        charts=run_charts.comparisons(runs) if runs else [],
        tables=[Table("The runs", rows)],
        case=case_text(record["case"]),
        command=record["command"],
        versions=record["versions"],
    )


def fit_section(folder: Path) -> Section:
    record = stored.read_record(folder / stored.FIT, "fit")
    title = f"{folder.resolve().name}: a fit"
    if record["status"] != "completed":
        return Section(
            title, record["name"], ["the fit has not finished"], versions=record["versions"]
        )
    parameters = [{"key": key, **entry} for key, entry in record["parameters"].items()]
    correlations = [
        {"key": key, **dict(zip(record["parameters"], row, strict=True))}
        for key, row in zip(record["parameters"], record["correlation"], strict=True)
    ]
    return Section(
        title=title,
        summary=f"{record['name']}: a misfit of {record['misfit']:.3g} after {record['runs']} runs",
        warnings=record["warnings"],
        notes=[f"Read {origin}" for origin in record["data"].split("\n")],
        charts=[run_charts.fit_chart(folder)],
        tables=[
            Table("Parameters", parameters),
            Table("Their correlation", correlations * (len(parameters) > 1)),
            Table("Trial runs", read_csv(folder / stored.TRIALS)),
        ],
        command=record["command"],
        versions=record["versions"],
    )
