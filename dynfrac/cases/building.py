"""Building the model that a case file describes."""

from collections.abc import Callable, Mapping
from pathlib import Path

from dynfrac.cases.coupling_building import build_couplings
from dynfrac.cases.coupling_tables import IN_TIME
from dynfrac.cases.crystal_building import cleavage_of, material_values
from dynfrac.cases.field_building import build_fields
from dynfrac.cases.interface_building import build_interfaces
from dynfrac.cases.region_building import build_regions, scalars_by_region
from dynfrac.cases.schema import (
    BoundaryTable,
    CaseFile,
    ControlTable,
    FractureTable,
    FractureValues,
    InitialTable,
    MeshTable,
)
from dynfrac.cases.schema_types import Table
from dynfrac.cases.values import Reader, beside
from dynfrac.common.types import Keywords, Mesh, Scalar
from dynfrac.errors import InputError
from dynfrac.meshes.files import mesh_from_file
from dynfrac.meshes.formats.gmsh_files import constants_of
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.meshes.shapes import box, rectangle
from dynfrac.physics.conditions.control import Control
from dynfrac.physics.conditions.definitions import TURNS, VECTORS, Boundary, Initial
from dynfrac.physics.laws import phase_field
from dynfrac.physics.laws.cohesive import Cohesive
from dynfrac.physics.laws.fracture import Fracture
from dynfrac.physics.laws.klp import KLP
from dynfrac.physics.laws.material import Material
from dynfrac.physics.microstructure.interfaces import with_interfaces
from dynfrac.physics.model.model import Model

_PHASE_FIELD_KEYS = {"toughness", "length"}
_STRENGTH_KEYS = _PHASE_FIELD_KEYS | {"strength"}
_NEEDED = {
    "PF-CZM": _STRENGTH_KEYS,
    "cohesive": _STRENGTH_KEYS,
    "KLP": _STRENGTH_KEYS | {"compressive_strength"},
    "bulk": {"phi", "kappa"},
}
_OPTIONAL = {
    "PF-CZM": {"softening"},
    "cohesive": {"softening", "compressive_strength"},
    "KLP": {"cell_size"},
}
"""With `_NEEDED`, these are the keys that only some laws take."""
_PRESETS: dict[str, Callable[..., Fracture]] = {
    "AT1": phase_field.AT1,
    "AT2": phase_field.AT2,
    "cohesive": Cohesive,
    "KLP": KLP,
}


def build_mesh(table: MeshTable, folder: Path) -> Mesh:
    if table.file is not None:
        tags = table.facet_tags and beside(folder, table.facet_tags)
        return mesh_from_file(beside(folder, table.file), tags, table.order == 2, table.parameters)
    diagonal = {} if table.diagonal is None else {"diagonal": table.diagonal}
    if table.rectangle is not None:
        return rectangle(table.rectangle, table.cells or (), **diagonal)
    return box(table.box or (), table.cells or (), **diagonal)


def unlinked_constants(case: CaseFile, folder: Path) -> list[str]:
    """Those of a geometry that have a parameter's name, and do not get its value."""
    path = beside(folder, case.mesh.file or "")
    if not (case.parameters and path.suffix.lower() == ".geo" and path.is_file()):
        return []
    names = (name for name in constants_of(path) if name not in case.mesh.parameters)
    return [name for name in names if name.lower() in case.parameters]


def build_model(case: CaseFile, mesh: Mesh, folder: Path) -> Model:
    read = Reader(mesh, folder, *build_fields(case.fields or {}, mesh, folder))
    table, start, regions = case.material, case.initial, build_regions(case, read)
    solid = material_values(case, regions, read)
    scalars = [name for name in FractureValues.model_fields if name != "cleavage"]
    damage = scalars_by_region("fracture", case.fracture, scalars, regions, read)
    damage["cleavage"] = cleavage_of(case, regions, read)
    if "density" not in solid:
        raise InputError("material.density is required. It is 0 for a quasi-static problem.")
    material = Material(plane=table.plane, residual_viscosity=table.residual_viscosity, **solid)
    if interfaces := build_interfaces(case, regions, read):
        damage["interfaces"] = interfaces
    return Model(
        mesh,
        material,
        _fracture(case.fracture, damage, material.young, read),
        [_boundary(f"boundary.{n}", table, read) for n, table in enumerate(case.boundary)],
        couplings=build_couplings(case, regions, read),
        order=case.mesh.order,
        body_force=read.value("load.body_force", case.load.body_force, in_time=True),
        crack_pressure=read.value("load.crack_pressure", case.load.crack_pressure, in_time=True),
        control=None if case.control is None else _control(case.control, read),
        initial=Initial(
            **{
                k: read.value(f"initial.{k}", getattr(start, k))
                for k in ("displacement", "velocity", "alpha", "stress")
            },
            cracks=start.cracks,
            crack_width=start.crack_width,
            equilibrium=start.equilibrium,
            coupled=_further("initial", start, InitialTable, read),
        ),
    )


def _fracture(
    table: FractureTable, values: Mapping[str, Scalar], young: Scalar, read: Reader
) -> Fracture:
    given: Keywords = dict(values)
    if table.phi is not None:
        given["phi"] = read.law("fracture.phi", table.phi)
    if table.degradation is not None:
        text = table.degradation.strip().lower()
        given["degradation"] = read.law("fracture.degradation", text) if "alpha" in text else text
    given |= {} if table.softening is None else {"softening": table.softening}
    sets_slope = (
        table.model == "AT1" and given.get("degradation") == "rational" and "strength" in given
    )
    needed = _STRENGTH_KEYS if sets_slope else _NEEDED.get(table.model, _PHASE_FIELD_KEYS)
    for name in sorted(needed - given.keys()):
        raise InputError(f"fracture.{name} is required for the model {table.model}.")
    foreign = set().union(*_NEEDED.values(), *_OPTIONAL.values())
    foreign -= needed | _OPTIONAL.get(table.model, set())
    foreign |= {"gradient_blend"} if table.model == "bulk" else set()
    foreign |= {"degradation_slope"} if sets_slope else set()
    for name in sorted(foreign & given.keys()):
        raise InputError(f"fracture.{name} has no effect on this {table.model} law: leave it out.")
    if "strength" in needed and young is None:
        raise InputError("fracture.strength needs material.young.")

    given |= {
        key: getattr(table, key) for key in ("split", "driving", "star_weight", "gradient_exponent")
    }
    if table.model == "PF-CZM":
        return phase_field.PFCZM(young=young, **given)
    if table.model == "bulk":
        if "interfaces" in given:
            raise InputError("an interface needs a law that has a toughness, which bulk has not.")
        shape = given.pop("degradation", "quadratic"), given.pop("degradation_slope", None)
        return Fracture(
            degradation=phase_field.degradation_law(*shape, given.pop("residual_stiffness")),
            **given,
        )
    if sets_slope:
        for name in ("strength", "length"):
            POSITIVE.check(f"fracture.{name}", given[name])
        given = with_interfaces(given, phase_field.AT1.has_tails)
        threshold = 3 * given["toughness"] / (8 * given["length"])
        given["degradation_slope"] = 2 * young * threshold / given.pop("strength") ** 2
    return _PRESETS[table.model](**given)


def _boundary(key: str, table: BoundaryTable, read: Reader) -> Boundary:
    in_time = (*VECTORS, *TURNS, "pressure")
    return Boundary(
        table.on,
        read.condition(f"{key}.where", table.where),
        table.name,
        at=table.at,
        rigid=bool(table.rigid),
        absorbing=bool(table.absorbing),
        alpha=read.value(f"{key}.alpha", table.alpha),
        coupled=_further(key, table, BoundaryTable, read),
        **{name: read.value(f"{key}.{name}", getattr(table, name), True) for name in in_time},
    )


def _control(table: ControlTable, read: Reader) -> Control:
    measures = {k: read.value(f"control.{k}", x, in_time=True) for k, x in table if k != "gauge"}
    return Control(gauge=table.gauge, **measures)


def _further(place: str, table: Table, plain: type[Table], read: Reader) -> Keywords:
    """The keys that the couplings have added to a table."""
    return {
        name: read.value(f"{place}.{name}", getattr(table, name), in_time=IN_TIME in about.metadata)
        for name, about in type(table).model_fields.items()
        if name not in plain.model_fields
    }
