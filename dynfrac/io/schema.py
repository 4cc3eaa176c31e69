"""The tables and keys of a case file. The ranges of physical data are checked by `physics`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _value(value: Any) -> Any:
    if not isinstance(value, str) and not (_is_number(value) and math.isfinite(value)):
        raise ValueError("it must be a finite number, or an expression in quotes")
    return value


def _by_axis(value: Any) -> Any:
    if isinstance(value, list) and len(value) <= 3:
        return dict(zip("xyz", value, strict=False))
    if not isinstance(value, dict) or not value:
        raise ValueError("it must give components, as in { x = 0, y = 1 }")
    return value


def _group(value: Any) -> Any:
    if not isinstance(value, str | int) or isinstance(value, bool):
        raise ValueError("it must be the name or the number of a group")
    return value


def _step(value: Any) -> Any:
    if value != "auto" and not (_is_number(value) and 0 < value < math.inf):
        raise ValueError('it must be a positive number or "auto"')
    return value


def _named_points(value: Any) -> Any:
    return {str(n): point for n, point in enumerate(value)} if isinstance(value, list) else value


Value = Annotated[Any, BeforeValidator(_value)]
Positive = Annotated[float, Field(gt=0)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class Components(Table):
    x: Value = None
    y: Value = None
    z: Value = None


Vector = Annotated[Components | None, BeforeValidator(_by_axis)]


class MeshTable(Table):
    file: str | None = None
    rectangle: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    box: Annotated[list[Positive], Field(min_length=3, max_length=3)] | None = None
    cells: list[Annotated[int, Field(gt=0)]] | None = None
    diagonal: Literal["left", "right", "crossed", "none"] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        size = self.rectangle or self.box
        if sum(source is not None for source in (self.file, self.rectangle, self.box)) != 1:
            raise ValueError("give one of file, rectangle and box")
        if size is None and (self.cells is not None or self.diagonal is not None):
            raise ValueError("cells and diagonal belong to a rectangle or a box, not to a file")
        if size is not None and len(self.cells or ()) != len(size):
            raise ValueError(f"cells must be a list of {len(size)} whole numbers")
        return self


class MaterialTable(Table):
    young: Value
    poisson: Value = None
    density: Value
    plane: Literal["strain", "stress"] | None = None
    relaxation_time: Value = 0.0
    residual_relaxation_time: Value = 0.0


class FractureTable(Table):
    model: Literal["AT1", "AT2"] = "AT2"
    toughness: Value
    length: Value
    viscosity: Value = 0.0
    residual_stiffness: Value = 1e-6
    split: Literal["none"] = "none"
    gradient_exponent: float = 2.0


class BoundaryTable(Table):
    on: Annotated[Any, BeforeValidator(_group)] = None
    where: str | None = None
    name: str | None = None
    displacement: Vector = None
    velocity: Vector = None
    traction: Vector = None
    alpha: Value = None


class LoadTable(Table):
    body_force: Vector = None


class InitialTable(Table):
    displacement: Vector = None
    velocity: Vector = None
    alpha: Value = 1.0


class TimeTable(Table):
    end: Positive
    step: Annotated[Any, BeforeValidator(_step)]


class SchemeTable(Table):
    """The other keys are the scheme's options, which the scheme checks."""

    model_config = ConfigDict(extra="allow")

    name: str = "monolithic"


class OutputTable(Table):
    frames: Annotated[int, Field(ge=0)] = 40
    fields: list[str] | None = None
    probes: Annotated[dict[str, list[float]], BeforeValidator(_named_points)] = {}


class CaseFile(Table):
    mesh: MeshTable
    material: MaterialTable
    fracture: FractureTable
    boundary: list[BoundaryTable] = []
    load: LoadTable = LoadTable()
    initial: InitialTable = InitialTable()
    time: TimeTable
    scheme: SchemeTable = SchemeTable()
    output: OutputTable = OutputTable()
