"""Whether a run may go on from what an earlier one left."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dynfrac.errors import InputError
from dynfrac.stepping.scheme import Scheme

_PHYSICS = ("mesh", "material", "fracture", "region", "boundary", "load", "initial")


def check_same_run(folder: Path, earlier: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Compare two summaries. The step, the end and the solver's settings may differ."""
    before, after = (dict(_settings(summary)) for summary in (earlier, now))
    if ("case" in earlier) != ("case" in now):
        before, after = (
            {k: v for k, v in x.items() if k.startswith(("scheme", "time"))}
            for x in (before, after)
        )
    refuse(
        folder,
        [
            f"{key} was {before.get(key, 'not set')} and is {after.get(key, 'not set')}"
            for key in {**before, **after}
            if before.get(key) != after.get(key) and _TABLE not in (before.get(key), after.get(key))
        ],
    )


def refuse(folder: Path, changes: list[str]) -> None:
    if changes:
        raise InputError(
            f"the run in {folder} cannot go on, as it posed another problem: {'; '.join(changes)}. "
            "Undo that, or start a new run in another folder."
        )


_TABLE = "a table"
"""A table may grow when a run is lengthened, so the model's fingerprint judges it instead."""


def _settings(summary: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    yield "scheme.name", summary["scheme"]
    yield "time.adaptive", summary["adaptive"] is not None
    for name, value in summary["options"].items():
        if name not in Scheme.Options.model_fields:
            yield f"scheme.{name}", value
    for section in _PHYSICS if "case" in summary else ():
        yield from _leaves(section, summary["case"].get(section, {}))


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    in_time = key.startswith(("boundary.", "load.")) and key.endswith(
        (".x", ".y", ".z", ".pressure")
    )
    if in_time and isinstance(value, list | dict):
        yield key, _TABLE
    elif isinstance(value, dict) or key in ("boundary", "region"):
        for name, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(f"{key}.{name}", entry)
    # The mesh's file may have moved.
    elif key != "mesh.file":
        yield key, value
