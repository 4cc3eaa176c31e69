"""Tables in time and curves, from the files of spreadsheets, test rigs and pandas."""

from pathlib import Path

import numpy as np

from dynfrac.cases.tables.columns import Columns
from dynfrac.cases.tables.quantities import unit_of
from dynfrac.cases.tables.sheets import Sheet
from dynfrac.cases.tables.sources import Source
from dynfrac.errors import InputError
from dynfrac.physics.conditions.time_functions import Table


def read_curve(
    path: Path,
    column: str | int | None = None,
    x_column: str | int | None = None,
    scale: float = 1.0,
    x_scale: float | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    rows: str | None = None,
) -> np.ndarray:
    """Rows (x, y)."""
    with Source(path, decimal, sheet, rows).opened() as cells:
        columns = Columns(cells)
        x, y = columns.choose_curve(x_column, column)
        if x_scale is None and "%" in columns.title(x):
            raise InputError(f"{columns.title(x)} is in percent. Give x_scale = 0.01 beside file.")
        return _whole(cells, columns, x, y).T * [1 if x_scale is None else x_scale, scale]


def read_table(
    path: Path,
    column: str | int | None = None,
    time_column: str | int | None = None,
    scale: float = 1.0,
    decimal: str | None = None,
    periodic: bool = False,
    sheet: str | int | None = None,
    rows: str | None = None,
    quantity: str | None = None,
) -> Table:
    """Columns are named by their heading, or counted from 1. `quantity` is that of the values."""
    with Source(path, decimal, sheet, rows).opened() as cells:
        columns = Columns(cells)
        time, value = columns.choose(time_column, column, quantity)
        times, values = _whole(cells, columns, time, value)
    table = Table(times, scale * values, f"the table {path}", periodic=periodic)
    table.origin = (
        f"{path.name}: {len(times):,} rows; time from {columns.title(time)}, {times[0]:g} to "
        f"{times[-1]:g}; values from {columns.title(value)}, {values.min():g} to {values.max():g}"
        + f", times {scale:g}" * (scale != 1)
        + "; the later times have no value" * (cells.length(time) > len(times))
        + "; no heading names the time, so check that" * columns.is_by_custom
    )
    unscaled = {"time": time} | ({quantity: value} if quantity and scale == 1 else {})
    table.units = {name: unit_of(columns.headings(k)) for name, k in unscaled.items()}
    return table


def _whole(sheet: Sheet, columns: Columns, x: int, y: int) -> np.ndarray:
    """The two columns, with all the values of y."""
    if (count := sheet.length(x)) < sheet.length(y):
        raise InputError(
            f"line {sheet.rows[count].line}: {columns.title(x)} has ended, and {columns.title(y)} "
            f'goes on. Fill it in, or give rows = ":{count}" beside file.'
        )
    return sheet.numbers(x, y)
