"""Which rows of a table are its measurements, and which are headers and footers."""

import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

from dynfrac.cases.tables.headings import plain
from dynfrac.cases.tables.quantities import quantity_of
from dynfrac.errors import InputError

STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d")
MISSING = re.compile(r"|n[/.]?a\.?|[+-]?nan|null|none|-+|#.*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(max|min)(im\w+)?|mean|average|avg|median|st\w*\.? ?dev\w*|std|sum|total|mittel\w*|moyenne"
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    numeric: frozenset[int]
    """The places of the cells that are numbers."""


def layout(table: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows above the numbers, and the rows that must be numbers."""
    patterns = Counter(row.numeric for row in table if len(row.numeric) >= 2)
    usual = max(
        patterns, key=lambda pattern: (patterns[pattern], -sum(pattern)), default=frozenset()
    )
    # pandas heads columns that have no names with their places.
    if table and table[0].cells == ["", *map(str, range(len(table[0].cells) - 1))]:
        table[0] = table[0]._replace(numeric=frozenset())
    while table and _STATISTIC.fullmatch(plain(next(filter(None, table[-1].cells))).strip(".:")):
        table = table[:-1]

    def is_data(row: Row) -> bool:
        return len(row.numeric & usual) >= 2

    if sum(map(is_data, table)) < 2:
        raise InputError(
            "it needs two or more rows of two numbers or more, and nothing else. A date or a time "
            "of the clock is no number."
        )
    runs = [list(run) for _, run in groupby(table, is_data)]
    if is_data(table[0]):
        runs.insert(0, [])
    while len(runs) > 3 and _describes_the_test(runs, usual):
        runs[:3] = [[*runs[0], *runs[1], *runs[2]]]
    above, rows = runs[0], runs[1]
    # A row just above them that has one of their numbers is a damaged first row, and no heading.
    if above and above[-1].line == rows[0].line - 1 and _has_a_number(above[-1], usual):
        rows = [above.pop(), *rows]
    elif above and _counts_or_numbers_them(rows):
        rows = rows[1:]
    known = [row.cells for row in above]
    for number, run in enumerate(runs[2:], start=2):
        # Some rigs write their header again before each block, with another date in it.
        is_header = any(_heads(row, usual) for row in above) and all(
            any(row.cells == heading.cells for row in run)
            for heading in above[-2:]
            if _heads(heading, usual)
        )
        is_words = number % 2 == 0 and (is_header or run is runs[-1])
        rows += [
            row for row in run if row.cells not in known and not (is_words and _is_worded(row))
        ]
    return above, rows


def _has_a_number(row: Row, columns: frozenset[int]) -> bool:
    return bool(row.numeric & columns and row.cells[1:])


def _counts_or_numbers_them(rows: list[Row]) -> bool:
    """Whether the first row gives each channel's number of samples, or its own number."""
    first = [rows[0].cells[k] for k in sorted(rows[0].numeric)]
    if len(rows) < 4 or not all(map(str.isdecimal, first)):
        return False
    starts_at_zero = re.fullmatch(r"[+-]?0([.,]\d*)?", rows[1].cells[min(rows[1].numeric)])
    places = [str(k + 1) for k in range(len(first))]
    return bool(starts_at_zero) and first in (places, [str(len(rows) - 1)] * len(first))


def _is_worded(row: Row) -> bool:
    """Whether it starts with words, as a footer does, and not with a number or a gap for one."""
    cells = [cell for cell in row.cells if not MISSING.fullmatch(cell)]
    return not (cells and STARTS_AS_NUMBER.match(cells[0].lstrip("(<>")))


def _heads(row: Row, columns: frozenset[int]) -> bool:
    """Whether the row has words over all of these columns, but perhaps pandas' index."""
    worded = {k for k, cell in enumerate(row.cells) if cell and not STARTS_AS_NUMBER.match(cell)}
    return not row.numeric & columns and len(worded & columns) >= max(len(columns) - 1, 2)


def _describes_the_test(runs: list[list[Row]], columns: frozenset[int]) -> bool:
    """Whether the first numbers are sizes or results, and no first block of the measurements.

    They are if they are few, and if new headings follow them.
    """
    before, numbers, after = runs[:3]
    earlier = {cell for row in before for cell in row.cells}
    headings = [row for row in after if _heads(row, columns)]
    if not headings or any(x in earlier or MISSING.fullmatch(x) for x in headings[0].cells if x):
        return False
    if len(numbers) == 1:
        return True

    def quantities(rows: list[Row]) -> list[str | None]:
        own = [row.cells for row in rows if _heads(row, columns)][-2:]
        return [quantity_of(["".join(cells[k : k + 1]) for cells in own]) for k in sorted(columns)]

    is_small = 3 * len(numbers) < max(map(len, runs[3::2]))
    is_headed = any(_heads(row, columns) for row in before)
    return is_small and is_headed and quantities(before) != quantities(after)
