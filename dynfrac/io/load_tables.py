"""Tables in time, from the CSV files of spreadsheets and test rigs."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from dynfrac.errors import InputError, choices
from dynfrac.io.limits import MOST_TABLE_BYTES
from dynfrac.io.text import read_text
from dynfrac.physics.timing import Table

_STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_TIME = re.compile(r"(t|time|zeit|temps|tiempo|tempo)(?![a-z])")

Rows = list[tuple[int, list[str]]]


def read_table(
    path: Path,
    column: str | int | None = None,
    time_column: str | int | None = None,
    scale: float = 1.0,
    decimal: str | None = None,
) -> Table:
    """Columns are named by their heading, or counted from 1."""
    text = read_text(path, MOST_TABLE_BYTES).replace("\u2212", "-")
    try:
        above, rows, numeric = _split(text)
        times, values = _columns(above, numeric, time_column, column)
        cells = [(line, "".join(row[k : k + 1])) for line, row in rows for k in (times, values)]
        mark = decimal or _decimal_mark(cells)
        numbers = [_number(line, cell, mark) for line, cell in cells]
    except (InputError, csv.Error) as error:
        raise InputError(f"the table {path}: {error}") from None
    return Table(numbers[::2], [scale * value for value in numbers[1::2]], f"the table {path}")


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[.,]?\d[\d.,' ]*([ed][+-]?\d+)?", cell.lower()))


def _is_data(row: list[str]) -> bool:
    return sum(map(_is_number, row)) >= 2


def _cells(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    rows = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines
    )
    return [[" ".join(cell.split()).lstrip("'") for cell in row] for row in rows]


def _split(text: str) -> tuple[list[list[str]], Rows, list[int]]:
    """The rows above the numbers, the numbers with their lines, and the columns that they fill."""
    # A spreadsheet's errors, such as #N/A, are no comments.
    lines = [
        "" if re.match(r"\s*#(?!N/A|[A-Z/0]+[!?])", line) else line for line in text.split("\n")
    ]
    sample = [line for line in lines if line.strip()][-200:]
    counts = {d: sum(map(_is_data, _cells(sample, d))) for d in (";", "\t", "|", ",", " ")}
    # With decimal commas, a row also falls into numbers at its commas. So they count last.
    delimiter = next(
        d
        for d, count in counts.items()
        if 2 * count > max(counts.values()) or not any(counts.values())
    )
    table = list(enumerate(_cells(lines, delimiter), start=1))
    data = [line for line, row in table if _is_data(row)]
    if len(data) < 2:
        raise InputError("it needs two or more rows with a time and a value, as numbers alone.")
    above = [row for _, row in table[: data[0] - 1] if any(row)]
    rows = [(line, row) for line, row in table[data[0] - 1 :] if any(row) and row not in above]
    # A row just above them that has a number in it is a damaged first row, and no heading.
    for line, row in table[max(data[0] - 2, 0) : data[0] - 1]:
        if len(row) > 1 and any(map(_is_number, row)):
            rows.insert(0, (line, row))
    # Words below the last numbers are a footer, unless they begin like a time.
    rows = [
        (n, r) for n, r in rows if n <= data[-1] or _STARTS_AS_NUMBER.match(next(filter(None, r)))
    ]
    numeric = sorted({k for _, row in rows for k, cell in enumerate(row) if _is_number(cell)})
    widths = [max((k for k in numeric if k < len(row) and row[k]), default=0) for _, row in rows]
    if delimiter in ", " and len(set(widths)) > 1:
        line, row = rows[next(k for k, width in enumerate(widths) if width != widths[0])]
        raise InputError(
            f"line {line}, {delimiter.join(row)!r}, is not as long as the first row. "
            "Fill each cell, and with decimal commas put semicolons between them."
        )
    return above, rows, numeric


def _columns(
    above: list[list[str]], numeric: list[int], time: str | int | None, value: str | int | None
) -> tuple[int, int]:
    rows = [{k: row[k] for k in numeric if k < len(row) and row[k]} for row in above[-3:]]
    headings = [(k, name) for row in rows if len(row) >= 2 for k, name in row.items()]
    names = [name for _, name in headings]

    def find(key: str, column: str | int) -> int:
        if isinstance(column, int):
            if column - 1 not in numeric:
                raise InputError(
                    f"{key} = {column}, and its numbers are in {[k + 1 for k in numeric]}."
                )
            return column - 1
        for cut in (lambda x: x, lambda x: re.sub(r"\s*[(\[].*", "", x)):
            found = {k for k, name in headings if cut(name).lower() == column.lower()}
            if len(found) == 1:
                return found.pop()
        raise InputError(f"{key} = '{column}' names no single column. {choices(column, names)}")

    timelike = {k for k, name in headings if _TIME.match(name.lower())}
    times = timelike.pop() if len(timelike) == 1 else numeric[0]
    if time is not None:
        times = find("time_column", time)
    if value is not None:
        return times, find("column", value)
    if len(numeric) > 2:
        listed = f": {', '.join(names[: len(numeric)])}" if names else ""
        raise InputError(
            f"it has {len(numeric)} columns{listed}. Say which is the load, as in "
            '{ file = "load.csv", column = 2 }.'
        )
    return times, next(k for k in numeric if k != times)


def _decimal_mark(cells: list[tuple[int, str]]) -> str:
    """The mark that some number uses in a way that cannot be a separator of thousands."""
    marks, doubtful = set(), None
    for line, cell in cells:
        found = re.findall("[.,]", cell)
        if _GROUPED.fullmatch(cell):
            doubtful = doubtful or (line, cell)
        elif found:
            repeated = len(found) > 1 and len(set(found)) == 1
            marks.add({".": ",", ",": "."}[found[-1]] if repeated else found[-1])
    if len(marks) > 1:
        raise InputError("it has both decimal points and decimal commas. Use one of them.")
    if not marks and doubtful and "," in doubtful[1]:
        raise InputError(
            f"line {doubtful[0]}: {doubtful[1]} may have a decimal comma or a separator of "
            'thousands. Give the table decimal = "," or decimal = ".".'
        )
    return marks.pop() if marks else "."


def _number(line: int, cell: str, mark: str) -> float:
    other = {".": ",", ",": "."}[mark]
    whole = rf"(\d{{1,3}}([{other} ']\d{{3}})+|\d*)"
    if re.fullmatch(
        rf"[+-]?{whole}([{mark}]\d*)?([ed][+-]?\d+)?", cell.lower()
    ) and _STARTS_AS_NUMBER.match(cell):
        return float(re.sub(rf"[{other} ']", "", cell).replace(mark, ".").lower().replace("d", "e"))
    raise InputError(f"line {line}: {cell!r} is not a number. Each row needs a time and a value.")
