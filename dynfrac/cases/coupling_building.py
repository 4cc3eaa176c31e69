"""Building the couplings that the tables and regions of a case describe."""

from collections.abc import Sequence
from dataclasses import MISSING
from typing import Any

import ufl

from dynfrac.cases.coupling_tables import table_names
from dynfrac.cases.schema import CaseFile, RegionTable
from dynfrac.cases.values import Reader
from dynfrac.common.coefficients import in_cells
from dynfrac.common.parallel import anywhere
from dynfrac.couplings.coupling import COUPLINGS, Coupling
from dynfrac.couplings.keys import keys_of
from dynfrac.errors import InputError
from dynfrac.meshes.groups import by_cells

Regions = Sequence[tuple[Any, RegionTable]]


def build_couplings(case: CaseFile, regions: Regions, read: Reader) -> list[Coupling]:
    couplings = []
    for name in table_names():
        own = [
            (f"region.{number}.{name}", cells, getattr(region, name))
            for number, (cells, region) in enumerate(regions)
            if name in region.model_fields_set
        ]
        if getattr(case, name, None) is not None or own:
            couplings += _pieces(COUPLINGS.find(name), getattr(case, name, None), own, read)
    return couplings


def _given(kind: type[Coupling], place: str, table: Any, read: Reader) -> dict[str, Any]:
    values = {}
    for name, about in keys_of(kind).items():
        if (value := getattr(table, name, None)) is not None:
            value = (
                read.curve(value)
                if about.is_curve
                else read.value(f"{place}.{name}", value, about.in_time)
            )
            values[name] = about.checked(f"{place}.{name}", value, None)
    return values


def _pieces(
    kind: type[Coupling], table: Any, regions: Sequence[tuple[str, Any, Any]], read: Reader
) -> list[Coupling]:
    """Numbers that differ by region become one field. Other differences make a further piece."""
    keys, mesh = keys_of(kind), read.mesh
    base = _given(kind, kind.name, table, read)
    changes = [_given(kind, place, own, read) for place, _, own in regions]
    for name, about in keys.items():
        default = base.get(name, 0.0 if about.in_time and not about.replaces else about.default)
        pieces = [(x[1], own[name]) for x, own in zip(regions, changes, strict=True) if name in own]
        is_replaced = any(name in keys[other].replaces for other in base)
        if pieces and about.is_scalar and not is_replaced and default not in (None, MISSING):
            base[name] = by_cells(mesh, default, pieces)
            changes = [{k: v for k, v in own.items() if k != name} for own in changes]

    # For each cell, the region whose piece it has: 0 is the table itself, and −1 no piece at all.
    variants = {} if table is None else {0: (kind.name, base)}
    owners = []
    for number, ((place, cells, own), change) in enumerate(zip(regions, changes, strict=True), 1):
        if own is None:
            owners.append((cells, -1))
        elif change or table is None or any(owner < 0 for _, owner in owners):
            kept = {k: v for k, v in base.items() if not any(_excludes(keys, k, x) for x in change)}
            variants[number] = place, kept | change
            owners.append((cells, number))
    if not owners:
        return [_made(kind, *variants[0], None)]
    owner = by_cells(mesh, 0, owners)
    present = [n for n in variants if anywhere(mesh.comm, in_cells(owner, mesh) == n)]
    return [_made(kind, *variants[n], ufl.lt(abs(owner - n), 0.5)) for n in present]


def _excludes(keys: dict[str, Any], one: str, other: str) -> bool:
    return one in keys[other].replaces or other in keys[one].replaces


def _made(kind: type[Coupling], place: str, values: dict[str, Any], region: Any) -> Coupling:
    for name, about in keys_of(kind).items():
        if about.default is MISSING and name not in values:
            raise InputError(f"{place}.{name} is required.")
    try:
        return kind(region=region, **values)
    except InputError as error:
        raise InputError(str(error) if place == kind.name else f"{place}: {error}") from None
