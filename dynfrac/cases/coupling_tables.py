"""The couplings' tables of a case: their schema, made from their keys, and what they build."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from typing import Annotated, Any

import ufl
from pydantic import BeforeValidator, ValidationError, create_model

from dynfrac.cases.schema import BoundaryTable, CaseFile, InitialTable, RegionTable
from dynfrac.cases.schema_types import Curve, Load, Number, Table, Value, key
from dynfrac.cases.values import Reader
from dynfrac.common.coefficients import in_cells
from dynfrac.common.parallel import anywhere
from dynfrac.common.validation import explain
from dynfrac.couplings.coupling import COUPLINGS, Coupling
from dynfrac.couplings.keys import Key, keys_in, keys_of
from dynfrac.errors import InputError
from dynfrac.meshes.groups import by_cells

Regions = Sequence[tuple[Any, RegionTable]]
IN_TIME = "in time"
"""Marks a key whose expression may hold t."""


def _fields(keys: Mapping[str, Key]) -> dict[str, Any]:
    """They note only what is given, since a region may supply the rest."""
    fields: dict[str, Any] = {}
    for name, about in keys.items():
        form: Any = (
            Annotated[Load, IN_TIME] if about.in_time else Value if about.is_scalar else bool
        )
        form = Curve if about.is_curve else Number if about.is_number else form
        fields[name] = (form, key(None, about.symbol, about.meaning))
    return fields


def validated(tables: dict[str, Any]) -> CaseFile:
    """A case with the couplings that it names. A region's keys go under the one that has them."""
    regions = tables.get("region")
    regions = [x for x in regions if isinstance(x, dict)] if isinstance(regions, list) else []
    named = [name for name in _table_names() if any(name in x for x in (tables, *regions))]
    for name in set(named) & {*CaseFile.model_fields, *RegionTable.model_fields}:
        raise InputError(f"a coupling is named '{name}', like a part of every case. Rename it.")
    kinds = [COUPLINGS.find(name) for name in named]
    for number, region in enumerate(regions):
        for name in region.keys() - RegionTable.model_fields.keys() - set(named):
            _nest(f"region.{number}", region, name, kinds)
    _check_further(tables, named)
    try:
        return (_schema(kinds) if kinds else CaseFile).model_validate(tables)
    except ValidationError as error:
        absent = [name for name in _table_names() if name not in named]
        raise InputError(explain(error, _schema(kinds, absent))) from None


def _table_names() -> list[str]:
    housed = [kind.name for kind in COUPLINGS.working() if kind.home]
    return [name for name in COUPLINGS.names() if name not in housed]


def _check_further(tables: dict[str, Any], named: Sequence[str]) -> None:
    """A key of a boundary or of the start may belong to a coupling that the case has left out."""
    boundaries = tables.get("boundary")
    groups = {"boundary": boundaries if isinstance(boundaries, list) else []}
    for place, entries in (groups | {"initial": [tables.get("initial")]}).items():
        given = {name for entry in entries if isinstance(entry, dict) for name in entry}
        for kind in (kind for kind in COUPLINGS.working() if kind.name not in named):
            for name in given & getattr(kind, f"{place}_keys").keys():
                if not any(name in getattr(COUPLINGS.find(x), f"{place}_keys") for x in named):
                    raise InputError(f"{place}.{name} needs the table [{kind.name}].")


def _nest(place: str, region: dict[str, Any], name: str, kinds: Sequence[type[Coupling]]) -> None:
    owners = [kind.name for kind in kinds if name in keys_of(kind)]
    if not owners:
        for kind in (
            kind for kind in COUPLINGS.working() if name in keys_of(kind) and not kind.home
        ):
            raise InputError(
                f"{place}.{name} needs the table [{kind.name}]. For that region alone, write "
                f"{kind.name} = {{ {name} = ... }} in it."
            )
        return
    table = region.setdefault(owners[0], {})
    if len(owners) > 1 or not isinstance(table, dict) or name in table:
        raise InputError(f"{place}.{name} is ambiguous. Write {owners[0]} = {{ {name} = ... }}.")
    table[name] = region.pop(name)


def _off(value: Any) -> Any:
    return None if value is False else value


def _schema(kinds: Sequence[type[Coupling]], absent: Sequence[str] = ()) -> type[CaseFile]:
    """The names of the `absent` couplings serve to correct a slip."""
    tables: dict[str, Any] = dict.fromkeys(absent, (None, None))
    further: dict[str, Any] = {"boundary_keys": {}, "initial_keys": {}}
    for kind in kinds:
        table: Any = create_model(kind.name, __base__=Table, **_fields(keys_of(kind)))
        tables[kind.name] = (Annotated[table | None, BeforeValidator(_off)], None)
        for group, fields in further.items():
            fields |= _fields(keys_in(getattr(kind, group)))
    region: Any = create_model("RegionTable", __base__=RegionTable, **tables)
    boundary: Any = create_model(
        "BoundaryTable", __base__=BoundaryTable, **further["boundary_keys"]
    )
    initial = create_model("InitialTable", __base__=InitialTable, **further["initial_keys"])
    tables |= {"region": (list[region], []), "boundary": (list[boundary], [])}
    return create_model("CaseFile", __base__=CaseFile, initial=(initial, initial()), **tables)


def build_couplings(case: CaseFile, regions: Regions, read: Reader) -> list[Coupling]:
    couplings = []
    for name in _table_names():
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
