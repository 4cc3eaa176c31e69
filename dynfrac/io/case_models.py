"""Building the model that a case file describes."""

from pathlib import Path
from typing import Any

import firedrake as fd

from dynfrac.io import meshes
from dynfrac.io.expressions import Expression
from dynfrac.io.schema import BoundaryTable, CaseFile, Components, MeshTable, Table
from dynfrac.physics.coefficients import Mesh, Parameter
from dynfrac.physics.conditions import AXES, Boundary, Initial
from dynfrac.physics.fracture import AT1, AT2
from dynfrac.physics.material import Material
from dynfrac.physics.model import Model

_PRESETS = {"AT1": AT1, "AT2": AT2}


def build_mesh(table: MeshTable, folder: Path) -> Mesh:
    if table.file is not None:
        return meshes.read_mesh(folder / table.file)
    diagonal = {} if table.diagonal is None else {"diagonal": table.diagonal}
    if table.rectangle is not None:
        return meshes.rectangle(table.rectangle, table.cells or (), **diagonal)
    return meshes.box(table.box or (), table.cells or (), **diagonal)


def build_model(case: CaseFile, mesh: Mesh) -> Model:
    read = _Values(mesh)
    material = read.table("material", case.material, {"plane"})
    fracture = read.table("fracture", case.fracture, {"model", "split"})
    return Model(
        mesh,
        Material(plane=case.material.plane, **material),
        _PRESETS[case.fracture.model](**fracture),
        [_boundary(f"boundary.{n}", table, read) for n, table in enumerate(case.boundary)],
        body_force=read.value("load.body_force", case.load.body_force, in_time=True),
        initial=Initial(**read.table("initial", case.initial, set())),
    )


class _Values:
    """Turns the values of a case into numbers, UFL, or functions of time."""

    def __init__(self, mesh: Mesh) -> None:
        x = fd.SpatialCoordinate(mesh)
        self.space = {AXES[axis]: x[axis] for axis in range(mesh.geometric_dimension)}

    def table(
        self, key: str, table: Table, skip: set[str], in_time: bool = False
    ) -> dict[str, Any]:
        return {
            name: self.value(f"{key}.{name}", value, in_time)
            for name, value in table
            if name not in skip and value is not None
        }

    def value(self, key: str, value: Any, in_time: bool = False) -> Any:
        if isinstance(value, Components):
            return self.table(key, value, set(), in_time)
        if not isinstance(value, str):
            return value
        expression = Expression(key, value)
        if not in_time:
            return expression.value(self.space)
        at_start = expression.value(self.space | {"t": Parameter(0.0)})
        if not expression.uses("t"):
            return at_start
        return lambda time: expression.value(self.space | {"t": time})


def _boundary(key: str, table: BoundaryTable, read: _Values) -> Boundary:
    where = None
    if table.where is not None:
        where = Expression(f"{key}.where", table.where).condition(read.space)
    return Boundary(
        table.on,
        where,
        table.name,
        alpha=read.value(f"{key}.alpha", table.alpha),
        **read.table(key, table, {"on", "where", "name", "alpha"}, in_time=True),
    )
