"""A coupling's keys. One declaration gives its keyword, its case key, its check and its manual."""

import dataclasses
from collections.abc import Sequence
from dataclasses import MISSING, dataclass
from typing import Any

import numpy as np

from dynfrac.common.coefficients import FINITE, Mesh, Range, optional_coefficient
from dynfrac.errors import InputError
from dynfrac.pointwise.operators import Curve


@dataclass(frozen=True)
class Key:
    meaning: str
    symbol: str
    default: Any
    allowed: Range
    is_curve: bool
    replaces: Sequence[str]

    @property
    def is_scalar(self) -> bool:
        return not (self.is_curve or isinstance(self.default, bool))

    def checked(self, name: str, value: Any, mesh: Mesh) -> Any:
        """The value, in a form that later edits of the caller's list do not reach."""
        if value is None and self.default is None:
            return None
        if self.is_curve:
            return _rows(name, value, self.allowed)
        if self.is_scalar:
            self.allowed.check(name, value, mesh)
        elif not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} = {value!r} must be true or false.")
        return value

    def for_forms(self, value: Any) -> Any:
        if value is None or isinstance(self.default, bool):
            return value
        return Curve(value) if self.is_curve else optional_coefficient(value)


def key(
    meaning: str,
    symbol: str = "",
    *,
    default: Any = MISSING,
    above: float | None = None,
    at_least: float | None = None,
    curve: bool = False,
    replaces: Sequence[str] = (),
) -> Any:
    """Declares a key of a coupling: a number or UFL, or a flag if its default is True or False.

    A `curve` is rows (x, y) with rising x, whose y the bounds apply to. A key that `replaces`
    others is refused beside them.
    """
    allowed = FINITE
    if above is not None:
        allowed = Range(f"above {above:g}" if above else "positive", above)
    if at_least is not None:
        allowed = Range(f"{at_least:g} or more", at_least, closed=True)
    about = Key(meaning, symbol, default, allowed, curve, replaces)
    return dataclasses.field(default=default, metadata={Key: about})


def keys_of(coupling: Any) -> dict[str, Key]:
    return {x.name: x.metadata[Key] for x in dataclasses.fields(coupling) if Key in x.metadata}


def _rows(name: str, value: Any, allowed: Range) -> tuple[tuple[float, ...], ...]:
    try:
        rows = np.array(value, dtype=float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or not np.isfinite(rows).all():
        raise InputError(f"{name} must be rows of two finite numbers, as in [[0, 1], [0.5, 2]].")
    for earlier, later in zip(rows[:, 0], rows[1:, 0], strict=False):
        if later <= earlier:
            raise InputError(
                f"the first column of {name} must rise, and {later:g} follows {earlier:g}."
            )
    for x, y in rows.tolist():
        allowed.check(f"{name}({x:g})", y)
    return tuple(map(tuple, rows.tolist()))
