"""The named groups of a mesh, and data that differ between its regions."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TypeAlias
from weakref import WeakKeyDictionary

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.layout import owned_node_count
from dynfrac.common.coefficients import coefficient
from dynfrac.common.parallel import anywhere
from dynfrac.common.types import Expr, Mesh, Region, Scalar
from dynfrac.errors import InputError, choices
from dynfrac.meshes.geometry import nodes_of
from dynfrac.meshes.sampling import in_cells

LABELS = {"facets": "Face Sets", "nodes": "dynfrac_nodes", "cells": "Cell Sets"}
_NAMES, _NOTICES = "dynfrac_group_names", "dynfrac_notices"
AXISYMMETRIC = "dynfrac_axisymmetric"
"""The attribute of a DMPlex that says whether its file had such elements."""
ONE_WAY_DIAGONALS = "dynfrac_one_way_diagonals"
"""The one that says whether it is a grid whose boxes are all cut alike."""
ATTRIBUTES = _NAMES, _NOTICES, AXISYMMETRIC, ONE_WAY_DIAGONALS

Pieces: TypeAlias = Sequence[tuple[Sequence[Region], Scalar]]
_recipes: WeakKeyDictionary[fd.Function, tuple[Scalar, Pieces]] = WeakKeyDictionary()


def name_groups(mesh: Mesh, names: Mapping[str, Mapping[str, int]]) -> None:
    """Firedrake knows a group by its number only, so the names travel on its DMPlex."""
    mesh.topology_dm.setAttr(_NAMES, names)


def remember_notices(mesh: Mesh, notices: list[str]) -> None:
    """What the reader of a mesh had to say travels with it too, to the summary of each run."""
    mesh.topology_dm.setAttr(_NOTICES, notices)


def mesh_notices(mesh: Mesh) -> list[str]:
    return mesh.topology_dm.getAttr(_NOTICES) or []


def has_one_way_diagonals(mesh: Mesh) -> bool:
    return bool(mesh.topology_dm.getAttr(ONE_WAY_DIAGONALS))


def inherit(mesh: Mesh, parent: Mesh) -> None:
    """Give a mesh that was cut from another what travels with that one."""
    for name in ATTRIBUTES:
        mesh.topology_dm.setAttr(name, parent.topology_dm.getAttr(name))


def labelled(mesh: Mesh, label: str, number: int) -> np.ndarray:
    """This rank's points of the DMPlex that a label gives this number."""
    plex = mesh.topology_dm
    has_any = plex.hasLabel(label) and plex.getStratumSize(label, number)
    return plex.getStratumIS(label, number).indices if has_any else np.empty(0, dtype=int)


def group_names(mesh: Mesh, kind: str) -> Mapping[str, int]:
    return (mesh.topology_dm.getAttr(_NAMES) or {}).get(kind, {})


def group_numbers(mesh: Mesh, kind: str) -> list[int]:
    plex = mesh.topology_dm
    local = plex.getLabelIdIS(LABELS[kind]).indices if plex.hasLabel(LABELS[kind]) else []
    return sorted({int(number) for part in mesh.comm.allgather(list(local)) for number in part})


def find_group(mesh: Mesh, kind: str, on: str | int) -> int | None:
    """The number of a group, from its number or its name in any letter case."""
    names = group_names(mesh, kind)
    if isinstance(on, str):
        if on in names:
            return names[on]
        alike = [
            number for name, number in names.items() if name.casefold() == on.strip().casefold()
        ]
        if len(alike) == 1:
            return alike[0]
        if not on.isdecimal():
            return None
    return int(on) if int(on) in group_numbers(mesh, kind) else None


def group_nodes(space: fd.FunctionSpace, kind: str, number: int) -> np.ndarray:
    """For each owned node of a scalar space, whether it is in a group."""
    if kind == "cells":
        return nodes_of(space, region_cells(space.mesh(), number))
    if kind == "facets":
        return np.isin(np.arange(owned_node_count(space)), space.boundary_nodes(number))
    return _on_labelled_points(space, kind, number)


def _on_labelled_points(space: fd.FunctionSpace, kind: str, number: int) -> np.ndarray:
    """For each owned node, whether it belongs to a labelled point itself, and not to its sides."""
    section, is_member = space.dm.getLocalSection(), np.zeros(owned_node_count(space), dtype=bool)
    for point in labelled(space.mesh(), LABELS[kind], number):
        first = section.getOffset(point)
        is_member[first : first + section.getDof(point)] = True
    return is_member


def region_cells(mesh: Mesh, region: str | int | Expr) -> np.ndarray:
    """For each owned cell, whether it is in a group, or its centre meets a condition."""
    space = fd.FunctionSpace(mesh, "DG", 0)
    if isinstance(region, ufl.classes.Condition):
        inside = np.broadcast_to(
            in_cells(ufl.conditional(region, 1, 0), mesh) > 0, owned_node_count(space)
        )
        if not anywhere(mesh.comm, inside):
            raise InputError("where selects no cell for the region.")
        return inside
    number = find_group(mesh, "cells", region)
    if number is None:
        known = [*group_names(mesh, "cells"), *group_numbers(mesh, "cells")]
        raise InputError(f"on = {region!r} is no group of cells. {choices(region, known)}")
    return _on_labelled_points(space, "cells", number)


def piecewise(mesh: Mesh, default: Scalar, regions: Mapping[Region, Scalar]) -> Expr:
    """Make data that differ between regions of a mesh.

    Parameters
    ----------
    mesh
        The mesh.
    default
        The value outside all regions: a number, UFL, or a function of t.
    regions
        A value for each region, which is a group of cells or a UFL condition on the coordinates.
        Where regions overlap, the last wins.

    Returns
    -------
    Expr
        The data as UFL. If any value is a function of t, so is the result.

    Raises
    ------
    InputError
        If the mesh has no such group, or a region has no cell.
    """
    return by_cells(mesh, default, [([region], value) for region, value in regions.items()])


def indicator(mesh: Mesh, *regions: Region) -> Expr:
    """The condition that a cell lies in all of these regions."""
    return by_cells(mesh, 0.0, [(regions, 1.0)]) > 0.5


def by_cells(mesh: Mesh, default: Scalar, pieces: Pieces) -> Expr:
    """Each piece has its value in the cells that its regions share."""
    values = [default, *(value for _, value in pieces)]
    if not all(isinstance(value, Real) for value in values):
        insides = [indicator(mesh, *regions) for regions, _ in pieces]
        in_time = [callable(x) and not isinstance(x, ufl.core.expr.Expr) for x in values]
        values = [
            x if varies else coefficient(x) for x, varies in zip(values, in_time, strict=True)
        ]

        def at(time: Expr) -> Expr:
            whole, *parts = (
                x(time) if varies else x for x, varies in zip(values, in_time, strict=True)
            )
            for inside, part in zip(insides, parts, strict=True):
                whole = ufl.conditional(inside, part, whole)
            return whole

        return at if any(in_time) else at(None)
    field = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    field.dat.data[:] = default
    for regions, value in pieces:
        field.dat.data[np.all([region_cells(mesh, x) for x in regions], axis=0)] = value
    _recipes[field] = (default, pieces), field.dat.data_ro.copy()
    return field


def recipe_of(field: fd.Function) -> tuple[Scalar, Pieces] | None:
    """What `by_cells` made a field from, if it did, and nobody has given it other values."""
    if field not in _recipes:
        return None
    recipe, made = _recipes[field]
    return None if anywhere(field.comm, made != field.dat.data_ro) else recipe
