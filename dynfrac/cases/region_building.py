"""The regions of a case: their cells, and the numbers that differ between them."""

from collections.abc import Sequence
from typing import TypeAlias

from dynfrac.cases.schema import CaseFile, RegionTable
from dynfrac.cases.schema_types import Table
from dynfrac.cases.values import Reader
from dynfrac.common.types import Keywords, Region
from dynfrac.errors import InputError
from dynfrac.meshes import groups
from dynfrac.meshes.regions import Pieces, by_cells

Regions: TypeAlias = Sequence[tuple[Sequence[Region], RegionTable]]

_UNLESS_GIVEN = {"thickness": 1.0, "breakable": True, "anisotropy": 0.0}


def build_regions(case: CaseFile, read: Reader) -> Regions:
    return [(_cells(number, region, read), region) for number, region in enumerate(case.region)]


def _cells(number: int, region: RegionTable, read: Reader) -> list[Region]:
    where = read.condition(f"region.{number}.where", region.where)
    given = [x for x in (region.on, where) if x is not None]
    if not given:
        raise InputError(f"region.{number} needs 'on' or 'where'.")
    try:
        for selector in given:
            groups.region_cells(read.mesh, selector)
    except InputError as error:
        raise InputError(f"region.{number}: {error}") from None
    return given


def pieces_of(name: str, regions: Regions, read: Reader) -> Pieces:
    """The regions that give a key, each with its value."""
    return [
        (cells, read.steady(f"region.{number}.{name}", getattr(region, name)))
        for number, (cells, region) in enumerate(regions)
        if name in region.model_fields_set and getattr(region, name) is not None
    ]


def scalars_by_region(
    section: str, table: Table, names: Sequence[str], regions: Regions, read: Reader
) -> Keywords:
    values = {}
    for name in names:
        value = read.steady(f"{section}.{name}", getattr(table, name))
        pieces = pieces_of(name, regions, read)
        if pieces and value is None and name in _UNLESS_GIVEN:
            value = _UNLESS_GIVEN[name]
        if pieces and value is None:
            raise InputError(f"a region gives {name}, so {section}.{name} is required too.")
        if value is not None:
            values[name] = by_cells(read.mesh, value, pieces) if pieces else value
    return values
