"""One result of a sweep against one of its keys."""

import warnings
from pathlib import Path

import numpy as np

from dynfrac.common.types import Json, Record
from dynfrac.errors import CaseWarning, InputError, choices
from dynfrac.results.plots.charts import Chart, Curve
from dynfrac.results.spreadsheets import read_csv
from dynfrac.results.stored import SWEEP, SWEEP_TABLE, read_record, runs_in
from dynfrac.results.units import Units

_QUANTITIES = {"crack_length": "length", "crack_area": "area", "crack_top_speed": "speed"}
_QUANTITIES |= dict.fromkeys(
    ("crack_start_time", "branching_time", "time.step", "time.end"), "time"
)


def sweep_columns(folder: Path) -> list[str]:
    """Those of its table. A folder without a sweep has none."""
    is_sweep = (folder / SWEEP).exists() and (folder / SWEEP_TABLE).exists()
    return list(read_csv(folder / SWEEP_TABLE)[0]) if is_sweep else []


def sweep_chart(folder: Path, x: str | None, y: str) -> Chart:
    """A curve for each combination of the other keys. By default x is the first key."""
    varied, units = list(read_record(folder / SWEEP, "sweep")["vary"]), runs_in(folder)[0].units
    rows = read_csv(folder / SWEEP_TABLE)
    x, y = (_column(name, list(rows[0])) for name in (x or varied[0], y))
    known = [row for row in rows if row["status"] == "completed" and _is_given(row[y])]
    if not known or any(isinstance(row[y], str) for row in known):
        raise InputError(f"no completed run of the sweep in {folder} has a number for {y}.")
    if len(known) < len(rows):
        words = (
            f"{len(rows) - len(known)} of the {len(rows)} runs have not completed or have no {y}"
        )
        warnings.warn(f"{words}, and are left out", CaseWarning, stacklevel=2)
    names = [] if all(isinstance(row[x], float) for row in rows) else _distinct(rows, x)
    others = [key for key in varied if key != x] if x in varied else varied[1:]
    groups: dict[str, list[tuple[float, float]]] = {}
    for row in known:
        label = ", ".join(f"{_short(key)} = {_text(row[key])}" for key in others)
        groups.setdefault(label, []).append(
            (names.index(_text(row[x])) if names else row[x], row[y])
        )
    points = {label: np.transpose(sorted(own)) for label, own in groups.items()}
    curves = [Curve(label, own[0], own[1], kind="marked") for label, own in points.items()]
    return Chart("", _label(x, units), _label(y, units), curves, x_names=names)


def _column(name: str, columns: list[str]) -> str:
    for column in (name, *columns):
        if column in columns and column.lower() == name.lower():
            return column
    raise InputError(f"the table of the sweep has no column '{name}'. {choices(name, columns)}")


def _is_given(value: Json) -> bool:
    return isinstance(value, str) or bool(np.isfinite(value))


def _text(value: Json) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _distinct(rows: list[Record], column: str) -> list[str]:
    return list(dict.fromkeys(_text(row[column]) for row in rows))


def _short(key: str) -> str:
    return key if key.endswith((".name", ".file")) else key.partition(".")[2] or key


def _label(column: str, units: Units) -> str:
    words = _short(column).replace("_", " ")
    if column in _QUANTITIES:
        return units.label(words, _QUANTITIES[column])
    statistic, _, rest = column.partition("_")
    if statistic in ("last", "max", "min"):
        return units.of(rest, words)
    return words if column.startswith("parameters.") else units.of(column.rpartition(".")[2], words)
