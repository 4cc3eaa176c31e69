"""The couplings that other keys turn on, and the couplings' keys of boundaries and of the start."""

from collections.abc import Mapping, Sequence
from dataclasses import fields as fields_of

from dynfrac.common.coefficients import coefficient, is_uniform, is_zero
from dynfrac.common.types import InTime
from dynfrac.errors import InputError, choices
from dynfrac.meshes.ranges import FINITE
from dynfrac.physics.conditions.boundary_parts import BoundaryPart
from dynfrac.physics.conditions.definitions import STRESSES, Boundary, Initial
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.couplings.coupling import COUPLINGS, Coupling
from dynfrac.physics.couplings.crack_pressure import CrackPressure
from dynfrac.physics.couplings.fields import Field, Prescribed, Values, point_source
from dynfrac.physics.couplings.fluid import Fluid
from dynfrac.physics.couplings.gradients import StrainGradients
from dynfrac.physics.couplings.initial_stress import InitialStress
from dynfrac.physics.couplings.keys import keys_in
from dynfrac.physics.laws.material import Material
from dynfrac.physics.model.solid import Solid


def implied(material: Material, crack_pressure: InTime) -> list[Coupling]:
    found: list[Coupling] = []
    if not is_zero(material.gradient_length):
        found.append(StrainGradients(length=material.gradient_length))
    return found + ([] if crack_pressure is None else [CrackPressure(pressure=crack_pressure)])


def at_the_start(
    initial: Initial, couplings: Sequence[Coupling]
) -> tuple[list[Coupling], Mapping[str, InTime]]:
    """The coupling for its `stress`, if it has one, and the initial keys of the other couplings."""
    if initial.stress is None:
        return [], initial.coupled
    # A user's coupling may have had an initial key of this name before the start had.
    if any("stress" in coupling.initial_keys for coupling in couplings):
        return [], {**initial.coupled, "stress": initial.stress}
    if not (isinstance(initial.stress, Mapping) and initial.stress):
        raise InputError('initial.stress must give components, as in {"xx": -10, "xy": 2}.')
    for name in sorted(initial.stress.keys() - set(STRESSES)):
        raise InputError(f"initial.stress has no component {name!r}. {choices(name, STRESSES)}")
    borne, pressure = None, initial.coupled.get("pore_pressure")
    for fluid in (x for x in couplings if isinstance(x, Fluid) and pressure is not None):
        FINITE.check("initial.pore_pressure", pressure)
        borne = coefficient(fluid.biot_coefficient) * coefficient(pressure)
    return [InitialStress(**initial.stress, on_the_fluid=borne)], initial.coupled


def by_coupling(solid: Solid, group: str, given: Mapping[str, InTime]) -> dict[str, Values]:
    """Keys of the `group` boundary_keys or initial_keys, under the name of their coupling."""
    found, known = {}, list[str]()
    for kind in (regional.kind for regional in solid.couplings):
        keys = keys_in(getattr(kind, group))
        known += keys
        values = {
            name: about.for_forms(name, about.checked(name, given[name], solid.mesh))
            for name, about in keys.items()
            if name in given
        }
        found[kind.name] = Values(**dict.fromkeys(keys) | values)
    for name in sorted(given.keys() - set(known)):
        for kind in (x for x in COUPLINGS.working() if name in getattr(x, group)):
            raise InputError(f"{name} needs the coupling [{kind.name}], which the model has not.")
        usual = fields_of(Boundary if group == "boundary_keys" else Initial)
        known += [field.name for field in usual if field.name != "coupled"]
        raise InputError(f"there is no key {name}. {choices(name, known)}")
    return found


def _check_part(part: BoundaryPart, field: Field, condition: Prescribed) -> None:
    if rate := point_source(field, condition):
        keys = " and ".join(part.coupled)
        if part.facets.point is None:
            raise InputError(f"{keys} acts at a point. Give 'at' in place of 'on' and 'where'.")
        if not is_uniform(rate(Clock())):
            raise InputError(f"{keys} is a total, so it can depend on t alone.")
    elif (condition.value is None or field.kind == "flux") and not part.facets.have_area:
        raise InputError("it needs facets on the boundary, and this part has none.")


def on_boundaries(
    solid: Solid, parts: Sequence[BoundaryPart]
) -> list[tuple[BoundaryPart, dict[str, Prescribed]]]:
    found = []
    for part in (part for part in parts if part.coupled):
        try:
            given = by_coupling(solid, "boundary_keys", part.coupled)
            fields: dict[str, Prescribed] = {}
            for regional in solid.couplings:
                if part.coupled.keys() & regional.kind.boundary_keys.keys():
                    fields |= regional.pieces[0].on_boundary(given[regional.kind.name])
            for name, condition in fields.items():
                _check_part(part, solid.fields[name], condition)
        except InputError as error:
            raise InputError(f"boundary '{part.name}': {error}") from None
        found.append((part, fields))
    return found
