"""Finding a case file, reading it, and changing its keys."""

import copy
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

import tomlkit

from dynfrac.cases import built_in_cases
from dynfrac.common.plain_values import plain
from dynfrac.common.size_limits import MOST_CASE_BYTES, MOST_RUNS
from dynfrac.common.text import UNKNOWN, read_text
from dynfrac.common.types import Json, Record
from dynfrac.errors import InputError, choices
from dynfrac.results.fingerprint.comparison import LISTS

_OWN_NAMES = ("output.probes", "mesh.parameters", "scheme.petsc")
_SLIPS = (
    ("[“”„‘’]", 'Use straight quotes: ".'),
    (r'".*\\', "Write paths with /, or put them in single quotes."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
    (r"[=\[,]\s*-?(\.\d|\d+\.(?!\d))", "Write a digit on both sides of the point, as in 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[^\"'\[{\s]", "Put names and expressions in quotes, and leave units out."),
)


def find_case(case: str | Path) -> Path:
    """A file, or else the built-in case of that name."""
    if Path(case).is_file():
        return Path(case)
    built_in = built_in_cases()
    if str(case).lower() in built_in:
        return built_in[str(case).lower()]
    raise InputError(f"'{case}' is neither a file nor a built-in case. {choices(case, built_in)}")


def read_keys(path: Path) -> Record:
    """The tables of a case file, not yet checked."""
    text = read_text(path, MOST_CASE_BYTES).replace("\u00a0", " ")
    try:
        return _lower_keys(tomllib.loads(text), "")
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise InputError(_explain_toml(str(error), text)) from None


def changed(keys: Record, changes: Mapping[str, Json]) -> Record:
    keys = copy.deepcopy(keys)
    for key, value in changes.items():
        table, name = _place(keys, key)
        table[name] = _lower_keys(plain(value), key)
    return keys


def value_of(keys: Record, key: str) -> Json:
    """None if it is not set."""
    table, name = _place(copy.deepcopy(keys), key)
    return table[name] if isinstance(table, list) else table.get(name)


def _explain_toml(complaint: str, text: str) -> str:
    place = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    remedy = next((remedy for sign, remedy in _SLIPS if re.search(sign, line)), "")
    shown = f", in {line[:100]!r}" if line else ""
    return f"this is not valid TOML: {complaint}{shown}. {remedy}".strip()


def _lower_keys(value: Json, place: str) -> Json:
    """Keys may have any letter case. The names that a user makes up keep theirs."""
    if isinstance(value, str) and UNKNOWN in value:
        raise InputError(f"{place} = {value!r} has a letter of an unknown encoding. Save as UTF-8.")
    if isinstance(value, list):
        return [_lower_keys(entry, f"{place}.{number}") for number, entry in enumerate(value)]
    if not isinstance(value, dict):
        return value
    lowered: Record = {}
    for key, entry in value.items():
        key = _spelling(place, key)
        path = f"{place}.{key}".lstrip(".")
        entry = _lower_keys(entry, path)
        if path in LISTS:
            # [[Boundary]] and [[boundary]] are one list, and a lone [boundary] is a list of one.
            entry = lowered.pop(key, []) + (entry if isinstance(entry, list) else [entry])
        if key in lowered:
            raise InputError(f"{path} is given twice, in different letter case.")
        lowered[key] = entry
    return lowered


def _spelling(place: str, key: str) -> str:
    return key if place.lower() in _OWN_NAMES else key.strip().lower()


def parse_change(setting: str) -> tuple[str, Json]:
    """The key and value of "section.key=value"."""
    key, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting}: write it as section.key=value, as in time.end=40.")
    return key.strip(), parse_value(text)


def parse_values(text: str) -> list[Json]:
    """Values with commas between them. Those within brackets or quotes part nothing."""
    pieces, depth = [""], 0
    for token in re.findall(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += token
    if depth or not all(map(str.strip, pieces)):
        raise InputError(f"'{text}' has an empty value, or a bracket that is not closed.")
    return [value for piece in pieces for value in _counted(piece) or [parse_value(piece)]]


def _counted(text: str) -> range:
    """The numbers of a range such as 1..50."""
    if not (ends := re.fullmatch(r"\s*(-?\d{1,12})\.\.(-?\d{1,12})\s*", text)):
        return range(0)
    if not 0 < len(numbers := range(int(ends[1]), int(ends[2]) + 1)) <= MOST_RUNS:
        raise InputError(
            f"the range {text.strip()} must rise, and hold at most {MOST_RUNS:,} numbers."
        )
    return numbers


def parse_value(text: str) -> Json:
    """A TOML value, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def value_text(value: Json) -> str:
    """What `parse_value` reads as this value."""
    value = plain(value)
    if isinstance(value, str) and parse_value(value) == value:
        return value
    if value is None:
        return "none"
    holder = tomlkit.array()
    holder.append(without_none(value))
    return holder.as_string()[1:-1]


def without_none(value: Json) -> Json:
    """TOML has no word for a key that is not set."""
    if isinstance(value, dict):
        return {key: without_none(entry) for key, entry in value.items() if entry is not None}
    return list(map(without_none, value)) if isinstance(value, list) else value


def parts_of(key: str) -> list[str]:
    """Those of a dotted key, in lower case wherever the case does not matter."""
    parts = key.split(".")
    return [_spelling(".".join(parts[:n]), part) for n, part in enumerate(parts)]


def _place(tables: Record, key: str) -> tuple[Json, Json]:
    """The table or list that holds a key, which is made if it is missing, and its place there."""
    *path, last = parts_of(key)
    place: Json = tables
    for part in path:
        place = (
            place[_slot(place, part, key)]
            if isinstance(place, list)
            else place.setdefault(part, {})
        )
        if not isinstance(place, dict | list):
            raise InputError(f"cannot set {key}: {part} is not a table.")
    return place, _slot(place, last, key) if isinstance(place, list) else last


def _slot(entries: list[Json], part: str, key: str) -> int:
    """An entry of a list, by its place from 0 or, for a table, by its `name` or `on`."""
    if part.isdecimal() and int(part) < len(entries):
        return int(part)
    labels = [e.get("name", e.get("on")) if isinstance(e, dict) else None for e in entries]
    labels = [label.lower() if isinstance(label, str) else label for label in labels]
    if labels.count(part) == 1:
        return labels.index(part)
    known = [*map(str, range(len(entries))), *(x for x in labels if x and labels.count(x) == 1)]
    raise InputError(f"cannot set {key}: '{part}' names no single entry. {choices(part, known)}")
