"""From the arguments of a picture to the runs, the view and the chart that it draws."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from matplotlib.figure import Figure

from dynfrac.cases.tables.measured import Measured, Measurement
from dynfrac.common.signs import sign_between
from dynfrac.errors import CaseWarning, InputError, choices
from dynfrac.results.plots import run_charts
from dynfrac.results.plots.charts import Chart
from dynfrac.results.plots.looks import Look
from dynfrac.results.plots.runs import plot_charts
from dynfrac.results.plots.views import View, view_of
from dynfrac.results.stored import StoredRun, force_columns, runs_in

Folder: TypeAlias = str | Path
Folders: TypeAlias = Folder | Sequence[Folder]
Sides: TypeAlias = bool | Sequence[str] | None

OF_A_BODY = ("window", "colour_label", "colour_range", "colour_map", "mesh")
_OF_A_CURVE = ("window", "x_label", "y_label", "labels")


def look_of(given: dict[str, Any]) -> Look:
    known = [entry.name for entry in fields(Look)]
    for name in sorted(given.keys() - set(known)):
        raise InputError(f"a picture has no keyword '{name}'. {choices(name, known)}")
    return Look(**given)


def one_chart(chart: Chart, look: dict[str, Any]) -> Figure:
    return plot_charts([chart], look_of(look).only("a curve", *_OF_A_CURVE))


def runs_of(folders: Folders) -> list[StoredRun]:
    given: Sequence[Any] = folders if isinstance(folders, list | tuple) else [folders]
    if not given or not all(isinstance(folder, str | Path) for folder in given):
        raise InputError("a picture is drawn from stored runs, so give their folders.")
    return [run for folder in given for run in runs_in(Path(folder))]


def run_of(folder: Folder) -> StoredRun:
    if len(runs := runs_of(folder)) > 1:
        raise InputError("this picture takes one run.")
    return runs[0]


def view_with(run: StoredRun, mirror: Sides, look: Look) -> View:
    sides = ([] if mirror else None) if isinstance(mirror, bool) else mirror
    return view_of(run, [sides] if isinstance(sides, str) else sides, look)


def field_view(run: StoredRun, name: str, scale: Any, mirror: Sides, look: dict[str, Any]) -> View:
    is_positive = isinstance(scale, Real) and 0 < float(scale) < math.inf
    if not (is_positive or scale in (None, "auto")):
        raise InputError(f"deformed = {scale}: the factor must be positive.")
    chosen = look_of(look).only("a field", *OF_A_BODY, "x_label", "y_label")
    return replace(view_with(run, mirror, chosen), name=name.lower(), scale=scale)


def measurements_of(data: Measured | list[Measured] | None) -> list[Measurement]:
    given = [] if data is None else data if isinstance(data, list) else [data]
    return [own if isinstance(own, Measurement) else Measurement(own) for own in given]


def curves_of(
    runs: Sequence[StoredRun], x: str | None, y: str | None, data: Sequence[Measurement]
) -> tuple[Chart, list[str]]:
    """The chart, and what was read from each file."""
    if y is None:
        headed = data[0]._headed(list(runs[0].history)) if data else []
        pairs = [*[headed[:2]] * (len(headed) > 1), *run_charts.response_columns(runs[0])]
        if x is not None or not pairs:
            raise InputError("name the curve's columns in the history, with --x and --y.")
        x, y = pairs[0]
    chart, origins = run_charts.overlay(runs, x or "time", y), []
    forces = force_columns(runs[0].history).values()
    for own in data:
        reading = own._read(x or "time", y, runs[0].units)
        # A force counts along its motion, in the runs' curves too.
        is_mirrored = sign_between(reading.y, chart.curves[0].y) < 0
        label = own._name + ", mirrored" * (is_mirrored and y not in forces)
        chart = run_charts.with_data(chart, label, reading.x, reading.y)
        origins.append(reading.origin)
        for message in reading.warnings:
            warnings.warn(message, CaseWarning, stacklevel=3)
    return chart, origins
