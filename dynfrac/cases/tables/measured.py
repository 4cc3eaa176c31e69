"""A measured curve, to lay over a run or to fit a case to."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dynfrac.cases.tables.columns import Columns
from dynfrac.cases.tables.gauge_tail import jumps, measured_rows
from dynfrac.cases.tables.pairs import Wanted, choose_pair
from dynfrac.cases.tables.quantities import unit_of
from dynfrac.cases.tables.sources import Source
from dynfrac.common.plain_values import are_numbers
from dynfrac.common.signs import slope_sign
from dynfrac.errors import InputError
from dynfrac.results.units import Units, quantity_named

Points: TypeAlias = tuple[ArrayLike, ArrayLike]


class Reading(NamedTuple):
    """`origin` says what was read."""

    x: np.ndarray
    y: np.ndarray
    origin: str
    warnings: list[str]


@dataclass(frozen=True)
class Measurement:
    """A measured curve, and how to read it.

    Parameters
    ----------
    data
        A table file or a workbook, or the two arrays x and y.
    x, y
        The file's columns, by their headings or counted from 1. By default they are chosen by their
        headings and units.
    scale
        The factors that bring x and y to the units of the case.
    offset
        What is added to x and y after that.
    compliance
        The displacement of the test machine for each unit of force. It is taken out of x.
    rows
        The rows of numbers to take, counted from 1, as "FIRST:LAST".
    sheet
        The sheet of a workbook, by its name or counted from 1.
    decimal
        The file's decimal mark, where that is in doubt.

    Raises
    ------
    InputError
        If `scale`, `offset` or `compliance` is not what it should be.
    """

    data: str | Path | Points
    x: str | int | None = None
    y: str | int | None = None
    scale: Sequence[float] = (1.0, 1.0)
    offset: Sequence[float] = (0.0, 0.0)
    compliance: float = 0.0
    rows: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if not (are_numbers(self.scale, (2,)) and np.all(self.scale)):
            raise InputError(f"the data's scale {self.scale} must be two factors, as in 1,1000.")
        if not are_numbers(self.offset, (2,)):
            raise InputError(f"the data's offset {self.offset} must be two numbers, as in -0.1,0.")
        if not (are_numbers(self.compliance, ()) and self.compliance >= 0):
            raise InputError(f"the data's compliance {self.compliance} must be 0 or more.")
        if self._source is None:
            for key in ("rows", "sheet"):
                if getattr(self, key) is not None:
                    raise InputError(f"the data are arrays, and {key} is for a file.")

    @property
    def _source(self) -> Source | None:
        if not isinstance(self.data, str | Path):
            return None
        return Source(Path(self.data), self.decimal, self.sheet, self.rows)

    @property
    def _name(self) -> str:
        return "measured" if self._source is None else self._source.path.name

    def _headed(self, names: Sequence[str]) -> list[str]:
        """Those of the names that head a column, in the file's order."""
        if self._source is None:
            return []
        with self._source.opened() as sheet:
            found = Columns(sheet).headed(names)
        return sorted(found, key=found.__getitem__)

    def _read(self, x_heading: str, y_heading: str, units: Units | None = None) -> Reading:
        """The curve that answers to these columns of a history."""
        if self._source is None:
            found = self._given()
        else:
            found = self._from_file(self._source, (x_heading, y_heading), units or Units())
        if self.compliance:
            check_compliance(x_heading, y_heading)
        x, y = found.x + self.offset[0], found.y + self.offset[1]
        return found._replace(x=x - self.compliance * slope_sign(x, y) * y, y=y)

    def _given(self) -> Reading:
        with contextlib.suppress(ValueError, TypeError):
            x, y = np.array(self.data, dtype=float)
            if x.ndim == 1 and np.isfinite([x, y]).all():
                return Reading(self.scale[0] * x, self.scale[1] * y, f"{len(x):,} points", [])
        raise InputError("data must be a file, or a pair of finite arrays of one length.")

    def _from_file(self, source: Source, headings: Sequence[str], units: Units) -> Reading:
        named = self.x, self.y
        wanted = [Wanted(headings[k], named[k], abs(self.scale[k]) != 1) for k in (0, 1)]
        with source.opened() as sheet:
            columns = Columns(sheet)
            chosen, remarks, warnings = choose_pair(columns, wanted)
            x, y = sheet.numbers(*chosen) * np.array(self.scale)[:, None]
        is_a_gauge = wanted[0].quantity not in ("time", "cycles") and self.rows is None
        count = measured_rows(x, y) if is_a_gauge else len(x)
        if lost := sheet.length(chosen[1]) - count:
            warnings.append(
                f"{columns.title(chosen[0])} measures nothing after row {count:,}, so the last "
                f"{lost:,} rows are left out" + ". --data-rows 1: keeps them" * (count < len(x))
            )
        x, y = x[:count], y[:count]
        warnings += _breaks(x, y)
        spans = []
        for own, column, values in zip(wanted, chosen, (x, y), strict=True):
            title = columns.title(column)
            spans.append(f"{own.heading} from {title}, {values.min():g} to {values.max():g}")
            mismatch = units.mismatch(unit_of(columns.headings(column)), own.quantity)
            if mismatch and not own.is_scaled:
                warnings.append(f"{title} {mismatch}. Give that in --data-scale")
        origin = f"{self._name}: {count:,} rows; {'; '.join(spans + remarks)}"
        return Reading(x, y, origin, [f"in {self._name}, {warning}" for warning in warnings])


Measured: TypeAlias = Measurement | str | Path | Points


def _breaks(x: np.ndarray, y: np.ndarray) -> list[str]:
    """What hints that the rows are not all of one test."""
    advice, found = "If that is no part of the test, choose the rows with --data-rows", []
    # After a crack x may leap ahead, but it does not leap back and then go on.
    for row in (k for k in jumps(x, 0.3) if abs(x[k] - x[0]) < abs(x[k - 1] - x[0])):
        if np.ptp(x[row:]) > 0.3 * np.ptp(x):
            found.append(
                f"x leaps back from {x[row - 1]:g} to {x[row]:g} in row {row + 1:,}. {advice}"
            )
    low, high = np.quantile(y, [0.05, 0.95])
    for row in np.flatnonzero((abs(y - np.median(y)) > 30 * (high - low)) & (high > low)).tolist():
        found.append(f"y is {y[row]:g} in row {row + 1:,}, far from its other values. {advice}")
    return found[:3]


def check_compliance(x_heading: str, y_heading: str) -> None:
    x, y = quantity_named(x_heading), quantity_named(y_heading)
    if x not in (None, "length", "angle") or y not in (None, "force", "moment"):
        raise InputError(
            "a machine's compliance needs a displacement as x and a force as y, and not "
            f"{x_heading} and {y_heading}."
        )
