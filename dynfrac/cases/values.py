"""From the values of a case to those of a model."""

import re
from collections.abc import Mapping
from pathlib import Path

import firedrake as fd

from dynfrac.cases.expressions import Expression
from dynfrac.cases.schema_types import (
    Components,
    CurveFile,
    LoadComponents,
    StressComponents,
    TableFile,
    TableRows,
)
from dynfrac.cases.tables.files import read_curve, read_table
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Condition, Expr, InTime, Json, Mesh, Scalar
from dynfrac.physics.conditions.definitions import AXES
from dynfrac.physics.conditions.time_functions import Table
from dynfrac.physics.laws.fracture import Law

_QUANTITIES = {"velocity": "speed", "force": "force", "temperature": "temperature"}
"""For the keys whose column in a table file can be told by its heading."""
_QUANTITIES |= dict.fromkeys(("displacement", "min_displacement", "max_displacement"), "length")
_QUANTITIES |= dict.fromkeys(("traction", "pressure", "crack_pressure"), "stress")
_QUANTITIES |= {"opening": "length", "rotation": "angle", "moment": "moment"}
_ON_NODES = re.compile(
    r"initial\.(?!stress).*|.*\.temperature"
    r"|boundary\.\d+\.(?!where|traction|pressure|pore_pressure|inflow|heat_flux|film|ambient).*"
)
"""The keys whose values are interpolated at the nodes."""


def beside(folder: Path, name: str) -> Path:
    """A file that a case names, also in the manner of Windows."""
    path = folder / Path(name).expanduser()
    if not path.exists():
        path = folder / name.replace("\\", "/")
    if not path.exists() and path.parent.is_dir():
        alike = [
            other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()
        ]
        return alike[0] if len(alike) == 1 else path
    return path


class Reader:
    """Turns the values of a case into numbers, UFL, or functions of time or of α.

    Its expressions may use the `fields`, which conditions on the nodes take as `nodal_fields`.
    """

    def __init__(
        self, mesh: Mesh, folder: Path, fields: Mapping[str, Expr], nodal_fields: Mapping[str, Expr]
    ) -> None:
        x = fd.SpatialCoordinate(mesh)
        self.mesh, self._folder, self.fields = mesh, folder, fields
        space = {AXES[axis]: x[axis] for axis in range(mesh.geometric_dimension)}
        self._in_cells, self._at_nodes = space | dict(fields), space | dict(nodal_fields)
        self._formulas: dict[str, Scalar] = {}

    def _variables(self, key: str) -> dict[str, Expr]:
        return self._at_nodes if _ON_NODES.fullmatch(key) else self._in_cells

    def steady(self, key: str, value: Json) -> Json:
        """Material data, or lists of them. Regions with one formula share it, and so its kernel."""
        if isinstance(value, list):
            return [self.steady(key, entry) for entry in value]
        if isinstance(value, str) and value not in self._formulas:
            self._formulas[value] = self.value(key, value)
        return self._formulas[value] if isinstance(value, str) else value

    def value(self, key: str, value: Json, in_time: bool = False) -> InTime:
        if isinstance(value, Components | LoadComponents | StressComponents):
            return {x: self.value(f"{key}.{x}", v, in_time) for x, v in value if v is not None}
        if isinstance(value, TableFile):
            quantity = next((_QUANTITIES[x] for x in key.split(".") if x in _QUANTITIES), None)
            options = value.model_dump(exclude={"file"})
            return read_table(beside(self._folder, value.file), quantity=quantity, **options)
        if isinstance(value, list | TableRows):
            rows, periodic = (
                (value, False) if isinstance(value, list) else (value.table, value.periodic)
            )
            times, values = ([row[column] for row in rows] for column in (0, 1))
            return Table(times, values, f"the table {key}", periodic=periodic)
        if not isinstance(value, str):
            return value
        expression = Expression(key, value)
        if in_time and expression.uses("t"):
            return self._function(key, expression, "t")
        return expression.value(self._variables(key) | ({"t": Parameter(0.0)} if in_time else {}))

    def curve(self, value: Json) -> Json:
        if not isinstance(value, CurveFile):
            return value
        return read_curve(beside(self._folder, value.file), **value.model_dump(exclude={"file"}))

    def law(self, key: str, text: str) -> Law:
        return self._function(key, Expression(key, text), "alpha")

    def _function(self, key: str, expression: Expression, variable: str) -> Law:
        others = self._variables(key)
        expression.value(others | {variable: Parameter(0.0)})
        return lambda argument: expression.value(others | {variable: argument})

    def condition(self, key: str, text: str | None) -> Condition:
        return None if text is None else Expression(key, text).condition(self._variables(key))
