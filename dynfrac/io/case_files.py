"""Finding a case file, reading it, and changing its keys."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dynfrac.cases import built_in_cases
from dynfrac.errors import InputError, choices
from dynfrac.io.schema import CaseFile
from dynfrac.validation import explain


def find_case(case: str | Path) -> Path:
    """A file, or else the built-in case of that name."""
    if Path(case).is_file():
        return Path(case)
    built_in = built_in_cases()
    if str(case) in built_in:
        return built_in[str(case)]
    raise InputError(f"'{case}' is neither a file nor a built-in case. {choices(case, built_in)}")


def read_tables(path: Path, changes: Mapping[str, Any]) -> CaseFile:
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"cannot be read as TOML: {error}.") from None
    for key, value in changes.items():
        _change(tables, key, value)
    try:
        return CaseFile.model_validate(tables)
    except ValidationError as error:
        raise InputError(explain(error, CaseFile)) from None


def parse_change(setting: str) -> tuple[str, Any]:
    """The key and value of "section.key=value"."""
    key, equals, text = setting.partition("=")
    if not equals or "." not in key:
        raise InputError(f"--set {setting}: write it as section.key=value, as in time.end=40.")
    return key.strip(), parse_value(text)


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _change(tables: dict[str, Any], key: str, value: Any) -> None:
    *path, last = key.split(".")
    place: Any = tables
    for part in path:
        place = (
            place[_slot(place, part, key)]
            if isinstance(place, list)
            else place.setdefault(part, {})
        )
        if not isinstance(place, dict | list):
            raise InputError(f"cannot set {key}: {part} is not a table.")
    place[_slot(place, last, key) if isinstance(place, list) else last] = value


def _slot(entries: list[Any], part: str, key: str) -> int:
    """An entry of a list, by its place from 0 or, for a table, by its `name` or `on`."""
    if part.isdecimal() and int(part) < len(entries):
        return int(part)
    labels = [e.get("name", e.get("on")) if isinstance(e, dict) else None for e in entries]
    if labels.count(part) == 1:
        return labels.index(part)
    known = [*map(str, range(len(entries))), *(x for x in labels if x and labels.count(x) == 1)]
    raise InputError(f"cannot set {key}: '{part}' names no single entry. {choices(part, known)}")
