"""Which two columns of a measured curve answer to two columns of a history."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from dynfrac.cases.tables.columns import Columns
from dynfrac.cases.tables.quantities import are_related, heads_an_opening
from dynfrac.errors import InputError
from dynfrac.results.units import quantity_named

_FLAGS = "--data-x", "--data-y"
_LOOSE = "its headings are not as many as its columns"
_OTHER, _UNKNOWN, _RELATED, _SAME, _VERY = range(5)
"""How well a column's quantity suits. The last also agrees on whether it is a crack's opening."""


class Wanted(NamedTuple):
    """A column of the history, the file's column if the user names it, and if they scale that."""

    heading: str
    named: str | int | None
    is_scaled: bool

    @property
    def quantity(self) -> str | None:
        return quantity_named(self.heading)


class Pair(NamedTuple):
    columns: list[int]
    remarks: list[str]
    warnings: list[str]


def choose_pair(columns: Columns, wanted: Sequence[Wanted]) -> Pair:
    """The first two columns if they suit as well as any, or else the only two that suit best."""
    known = _known(columns, wanted)
    others = sorted((k for k in columns.numeric if k not in known), key=columns.is_counter)
    if len(others) < known.count(None):
        raise InputError("it needs two columns of numbers.")
    free = [k for k in others if not columns.is_counter(k) and columns.varies(k)]
    free = free if len(free) >= known.count(None) else others
    usual = [others.pop(0) if k is None else k for k in known]
    suits = [
        {k: _VERY} if k is not None else {x: _suitability(columns, x, own) for x in free}
        for k, own in zip(known, wanted, strict=True)
    ]
    passed_over = _let_factors_convert(suits, wanted, usual)
    best = [_best(own) for own in suits]
    # A column that is sure for one axis is no candidate for the other.
    for sure in sorted((0, 1), key=lambda axis: -max(suits[axis].values(), default=_OTHER)):
        if len(best[sure]) == 1:
            best[1 - sure] = _best(
                {k: x for k, x in suits[1 - sure].items() if k not in best[sure]}
            )
            break
    if all(k in own for k, own in zip(usual, best, strict=True)):
        pair = _with_warnings(columns, wanted, usual, best, known)
        for axis, k in passed_over.items():
            words = f"{columns.title(usual[axis])} is taken for {wanted[axis].heading}"
            pair.warnings.append(f"{words}, and not {columns.title(k)}, since it has a factor")
        return pair
    if columns.has_loose_headings and None in known:
        raise _refusal(columns, _LOOSE)
    if all(len(own) == 1 for own in best):
        return _with_warnings(columns, wanted, [own[0] for own in best], best, known)
    axis = next(axis for axis in (0, 1) if len(best[axis]) != 1)
    count = "several columns that" if best[axis] else "no column that"
    raise _refusal(columns, f"it has {count} could be {wanted[axis].heading}")


def _known(columns: Columns, wanted: Sequence[Wanted]) -> list[int | None]:
    """Those that the user names, or that have the history's own heading."""
    headed = columns.headed([own.heading for own in wanted])
    pairs = zip(_FLAGS, wanted, strict=True)
    found = [None if own.named is None else columns.find(flag, own.named) for flag, own in pairs]
    if found[0] is not None and found[0] == found[1]:
        raise InputError(f"--data-x and --data-y both name {columns.title(found[0])}.")
    for axis, own in enumerate(wanted):
        if found[axis] is None and headed.get(own.heading) not in found:
            found[axis] = headed.get(own.heading)
    return found


def _let_factors_convert(
    suits: list[dict[int, int]], wanted: Sequence[Wanted], usual: list[int]
) -> dict[int, int]:
    """A factor may turn a strain, or a time at a steady rate, into a displacement.

    So the `usual` columns come first, if both could do. For each axis, give a better one that lost.
    """
    firsts = [own.get(k, _OTHER) for own, k in zip(suits, usual, strict=True)]
    converts = [
        own.is_scaled and (first == _RELATED or not any(suit.values()))
        for own, first, suit in zip(wanted, firsts, suits, strict=True)
    ]
    passed_over: dict[int, int] = {}
    if all(first > _OTHER or does for first, does in zip(firsts, converts, strict=True)):
        for axis in compress((0, 1), converts):
            if better := [k for k, suit in suits[axis].items() if suit >= _SAME]:
                passed_over[axis] = better[0]
            suits[axis] = {usual[axis]: _VERY}
    return passed_over


def _suitability(columns: Columns, column: int, wanted: Wanted) -> int:
    found = columns.quantity(column)
    if found is None:
        return _UNKNOWN
    if found == wanted.quantity:
        is_opening = heads_an_opening(columns.headings(column))
        return _VERY if is_opening and wanted.heading == "opening" else _SAME
    if are_related(found, wanted.quantity):
        return _RELATED
    if (found, wanted.quantity) == ("count", "cycles"):
        return _RELATED
    # The time of a quasi-static case often stands for its displacement.
    return _UNKNOWN if wanted.quantity in (None, "time") and found != "time" else _OTHER


def _best(suits: dict[int, int]) -> list[int]:
    most = max(suits.values(), default=_OTHER)
    return [k for k, own in suits.items() if own == most > _OTHER]


def _with_warnings(
    columns: Columns,
    wanted: Sequence[Wanted],
    chosen: list[int],
    best: list[list[int]],
    known: list[int | None],
) -> Pair:
    pair = Pair(
        chosen,
        [],
        [f"{_LOOSE}, so check its order"] * (columns.has_loose_headings and None in known),
    )
    between = {columns.quantity(k) for k in columns.numeric if min(chosen) < k < max(chosen)}
    if known.count(None) == 1 and {columns.quantity(k) for k in chosen} <= between - {None}:
        raise _refusal(columns, "its two columns would come from different specimens")
    for own, k, rivals, given in zip(wanted, chosen, best, known, strict=True):
        found, rivals = columns.quantity(k), [x for x in rivals if x not in chosen]
        if given is not None:
            continue
        if found is None and rivals and own is wanted[0] and own.quantity != "time":
            if _is_steady(columns.values(k)) and _is_steady(columns.values(chosen[1])):
                raise _refusal(columns, f"{columns.title(k)} could be the time")
            pair.warnings.append(f"no heading tells that {columns.title(k)} is {own.heading}")
        elif found == "time" != own.quantity or _needs_a_factor(found, own):
            pair.warnings.append(f"{columns.title(k)}, a {found}, is taken for {own.heading}")
        if rivals:
            titles = " and ".join(map(columns.title, rivals[:3]))
            pair.remarks.append(f"{titles} could also be {own.heading}")
    return pair


def _needs_a_factor(found: str | None, wanted: Wanted) -> bool:
    return found != wanted.quantity and are_related(found, wanted.quantity) and not wanted.is_scaled


def _is_steady(values: np.ndarray) -> bool:
    """Whether they change at one rate, up or down, as the time and a crosshead do."""
    steps = abs(np.diff(values[:: max(len(values) // 20, 1)]))
    return len(steps) > 2 and 0 < steps.max() <= 1.5 * np.median(steps)


def _refusal(columns: Columns, reason: str) -> InputError:
    return InputError(
        f"{reason}. Its numbers are in {columns.listed()}. Name the two with --data-x and --data-y."
    )
