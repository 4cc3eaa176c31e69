"""Which column of a table is the time, and which the load: from the evidence, or by asking."""

import contextlib
import re
from collections.abc import Sequence
from itertools import product

import numpy as np

from dynfrac.cases.tables.headings import heads_a_count, plain, time_rank
from dynfrac.cases.tables.quantities import is_a_unit, quantity_of
from dynfrac.cases.tables.sheets import Sheet
from dynfrac.errors import InputError, choices

_OF_FLOW = {"strain": "plast|peeq", "stress": "true|wahr|vrai"}
"""What tells a flow curve's own strain and stress from others."""


class Columns:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self.numeric = sheet, sheet.numeric
        self._headings: dict[int, list[str]] = {k: [] for k in sheet.numeric}
        self._loose: list[str] = []
        """The words of a heading that spaces have split, so that they fit no column."""
        # Rows such as "dt = 20 ms" may stand between the units and the numbers.
        self._read_headings([x for x in sheet.above if not all("=" in cell for cell in x)][-3:])
        if self._has_no_names() and self._is_heading(sheet.comment):
            units, self._headings = self._headings, {k: [] for k in sheet.numeric}
            self._read_headings([sheet.comment])
            self._headings = {k: [*names, *units[k]] for k, names in self._headings.items()}
        self.is_by_custom = False
        """Whether the time was taken to be the first column, though there are headings."""

    def _has_no_names(self) -> bool:
        """Whether its headings are missing, or are only units."""
        cells = (cell for own in self._headings.values() for cell in own)
        return all(cell.strip("()[]") == "-" or is_a_unit(cell) for cell in cells)

    def _is_heading(self, comment: list[str]) -> bool:
        """NumPy and gnuplot put the headings in a comment, but so do people their remarks."""
        if any(time_rank([cell]) > 1 for cell in comment):
            return True
        fits = len(comment) == len(self._sheet.rows[0].cells)
        return fits and (not self._sheet.is_spaced or any(quantity_of([x]) for x in comment))

    def _read_headings(self, rows: list[list[str]]) -> None:
        sheet = self._sheet
        width = max(len(row.cells) for row in sheet.rows[:10])
        longest = min(max(map(len, rows), default=0), sheet.numeric[-1] + 1)
        for row in rows:
            ranks = [time_rank([cell]) for cell in row]
            if len(row) < longest and not any(ranks):
                # A title above the headings.
                continue
            if sheet.is_spaced and len(row) > width:
                self._loose = row
                row = row[:2] if time_rank(row[:1]) > 1 else []
            elif len(row) == width - 1 > 1 and self._counts(0) and self._tells(row):
                # R leaves out the heading of its row names.
                row = ["", *row]
            named = {k: row[k] for k in sheet.numeric if k < len(row) and row[k]}
            if len(named) > 1 or (row[:1] == [""] and row == rows[-1][: len(row)]):
                self._headings |= {k: [*self._headings[k], name] for k, name in named.items()}

    @staticmethod
    def _tells(row: list[str]) -> bool:
        return any(quantity_of([cell]) for cell in row) and not heads_a_count(row[0] or "x")

    @property
    def has_loose_headings(self) -> bool:
        """Whether they are fewer or more than its columns, and so may stand over the wrong ones."""
        named = [bool(self._headings[k]) for k in self.numeric]
        longest = max(map(len, [*self._sheet.above[-3:], self._sheet.comment]))
        is_short = named[0] and longest <= self.numeric[-1]
        return is_short or sum(bool(quantity_of([word])) for word in self._loose) > 1

    def headings(self, column: int) -> list[str]:
        return self._headings[column]

    def quantity(self, column: int) -> str | None:
        if (found := quantity_of(names := self._headings[column])) or not names:
            return found
        return "count" if heads_a_count(names[0]) and self._counts(column) else None

    def listed(self) -> str:
        return ", ".join(map(self.title, self.numeric))

    def varies(self, column: int) -> bool:
        return len(set(self._sheet.cells(column))) > 1

    def values(self, column: int) -> np.ndarray:
        """Two NaN if it has cells that are no numbers."""
        try:
            return self._sheet.numbers(column)[0]
        except InputError:
            return np.full(2, np.nan)

    def title(self, column: int) -> str:
        words = " ".join(self._headings[column])
        return f"column {column + 1}" + f" ({words})" * bool(words)

    def choose(
        self, time: str | int | None, value: str | int | None, quantity: str | None
    ) -> tuple[int, int]:
        """The columns of the time and of a load, which may be known to be of some `quantity`."""
        values = None if value is None else self.find("column", value)
        others = [k for k in self.numeric if k != values]
        times = self._time(others, values) if time is None else self.find("time_column", time)
        if times == values:
            raise InputError(f"column and time_column both name {self.title(times)}.")
        if values is not None:
            return times, values
        others.remove(times)
        loads = [k for k in others if not self.is_counter(k)] or others
        if len(own := [k for k in loads if quantity and self.quantity(k) == quantity]) == 1:
            loads = own
        if len(loads) > 1:
            listed = ", ".join(" ".join(names) for names in self._headings.values() if names)
            raise InputError(
                f"it has {len(self.numeric)} columns{': ' * bool(listed)}{listed}. Say which is "
                'the load, as in { file = "load.csv", column = 2 }.'
            )
        return times, loads[0]

    def choose_curve(self, x: str | int | None, y: str | int | None) -> tuple[int, int]:
        """The columns of a curve: a stress against a strain if the headings say so, or in order."""
        given = {"x_column": x, "column": y}
        found = {key: self.find(key, name) for key, name in given.items() if name is not None}
        if len(set(found.values())) < len(found):
            raise InputError(f"column and x_column both name {self.title(found['column'])}.")
        others = [k for k in self.numeric if k not in found.values() and not self.is_counter(k)]
        for key, quantity in zip(given, ("strain", "stress"), strict=True):
            headed = [k for k in others if self._of_a_curve(k) == quantity]
            finer = [k for k in headed if re.search(_OF_FLOW[quantity], plain(self.title(k)))]
            headed = finer if len(finer) == 1 else headed
            if key not in found and len(headed) == 1:
                found[key] = others.pop(others.index(headed[0]))
        if len(found) == 2 or len(found) + len(others) == 2:
            first, second = (found[key] if key in found else others.pop(0) for key in given)
            if x is not None or (self.quantity(first), self.quantity(second)) != ("time", "stress"):
                return first, second
        raise InputError(
            f"it has {self.listed()}. Say which two make the curve, as in "
            '{ file = "curve.csv", x_column = 1, column = 2 }.'
        )

    def _of_a_curve(self, column: int) -> str | None:
        """In a flow curve, p is the plastic strain."""
        return "strain" if self._headings[column] in (["p"], ["P"]) else self.quantity(column)

    def headed(self, names: Sequence[str]) -> dict[str, int]:
        found = {}
        for name in names:
            with contextlib.suppress(InputError):
                found[name] = self.find("", name)
        return found

    def find(self, key: str, column: str | int) -> int:
        if isinstance(column, int):
            if column - 1 not in self.numeric:
                places = [k + 1 for k in self.numeric]
                raise InputError(f"{key} = {column}, and its numbers are in {places}.")
            return column - 1
        headings = [(k, name) for k, names in self._headings.items() for name in names]
        asked = " ".join(column.split())
        for form, unit in product((str.lower, plain), ("$", r"\s*[(\[].*", r"\s*/.*")):
            found = {k for k, name in headings if form(re.sub(unit, "", name)) == form(asked)}
            if len(found) == 1:
                return found.pop()
        if len(twins := sorted({k + 1 for k, name in headings if name == asked})) > 1:
            raise InputError(f"{key} = '{column}' heads the columns {twins}. Give its number.")
        known = choices(column, [name for _, name in headings])
        raise InputError(f"{key} = '{column}' names no single column. {known}")

    def _time(self, candidates: list[int], values: int | None) -> int:
        ranks = {k: time_rank(self._headings[k]) for k in candidates}
        rank = max(ranks.values())
        best = [k for k in candidates if ranks[k] == rank]
        if rank > 0:
            best = [k for k in best if self._rises(k)] or best
            best = best[:1] if len({tuple(self._sheet.cells(k)) for k in best}) == 1 else best
        else:
            indexed = best[1:] if self.is_counter(best[0]) else best
            best = [k for k in best if not self.is_counter(k)] or indexed or best
            if len(unnamed := [k for k in best if not self.quantity(k)]) == 1 < len(best):
                best, self.is_by_custom = unnamed, True
            if len(best) > 1 and self._is_first_by_custom(best, values):
                best, self.is_by_custom = best[:1], any(self._headings.values())
        if len(best) == 1 and rank >= 0:
            return best[0]
        listed = " or ".join(map(self.title, best if len(best) > 1 else candidates))
        raise InputError(
            f"it does not show that the time is {listed}. Say which column is, as in "
            '{ file = "load.csv", time_column = 1 }.'
        )

    def _is_first_by_custom(self, candidates: list[int], values: int | None) -> bool:
        """Where no heading tells, time comes first, unless something speaks against that."""
        first, *others = candidates
        ranks = [time_rank([word]) for word in self._loose]
        if max(ranks, default=0) > 2:
            place = ranks.index(max(ranks))
            return place < len(ranks) - 1 and min(ranks[: place + 1]) >= 0
        rivals = [k for k in others if self._rises(k)]
        if not self._headings[first]:
            # Row numbers may stand before the time and the load.
            return not (self._counts(first) and any(k < (values or 0) for k in rivals))
        if not self._rises(first):
            return not rivals
        return self._is_even(first) or not any(map(self._is_even, rivals))

    def _steps(self, column: int) -> np.ndarray:
        return np.diff(self.values(column))

    def _rises(self, column: int) -> bool:
        steps = self._steps(column)
        return bool(np.all(steps >= 0) and steps.any())

    def _is_even(self, column: int) -> bool:
        steps = self._steps(column)
        return bool(np.ptp(steps) <= 1e-3 * abs(steps).max())

    def _counts(self, column: int) -> bool:
        cells = self._sheet.cells(column)
        return cells[0] in ("0", "1") and cells == [
            str(int(cells[0]) + k) for k in range(len(cells))
        ]

    def is_counter(self, column: int) -> bool:
        """A column of row numbers, beside two or more others."""
        is_headed = len(self.numeric) > 2 and any(self._headings.values())
        is_whole = all(map(str.isdecimal, self._sheet.cells(column)))
        name = "".join(self._headings[column][-1:])
        return is_headed and is_whole and heads_a_count(name) and self._rises(column)
