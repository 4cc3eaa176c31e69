"""The interface of a coupling: its keys, its fields and its terms."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, Literal, Self, dataclass_transform

from dynfrac.common.coefficients import Expr, Mesh
from dynfrac.common.registry import Registry
from dynfrac.couplings.keys import keys_of
from dynfrac.errors import InputError, choices
from dynfrac.laws.fracture import Fracture
from dynfrac.laws.material import Material

_KINDS = ("scalar", "strain", "deviator", "nodal")


@dataclass(frozen=True)
class Field:
    """A field of a coupling, which is 0 at the start.

    A `scalar`, a `strain` (symmetric, 3 × 3) and a `deviator` (the same without trace) live at the
    quadrature points. A `nodal` field is a scalar like α, whose gradient the terms may use.
    """

    kind: Literal["scalar", "strain", "deviator", "nodal"] = "scalar"

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise InputError(f"no field is of the kind {self.kind!r}. {choices(self.kind, _KINDS)}")

    @property
    def shape(self) -> tuple[int, ...]:
        return (3, 3) if self.kind in ("strain", "deviator") else ()


class Values(SimpleNamespace):
    """As UFL: `u`, `alpha`, the total `strain`, the `elastic_strain`, and the couplings' fields."""

    def but(self, **changes: Expr) -> "Values":
        return Values(**vars(self) | changes)


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclass(frozen=True, kw_only=True, eq=False)
class Coupling:
    """Further physics in the solid: on all of it, or in a `region` (a group or a condition).

    A subclass declares its keys by `dynfrac.key` and its `fields`, and gives some of the terms
    below. Each step minimises the stored energy plus τ times the dissipation potential in those
    fields, in which both must be convex. Within a term, a key is UFL.
    """

    name: ClassVar[str]
    """That of its table in a case."""
    label: ClassVar[str | None] = None
    """Its columns are `<label>_energy` and `<label>_dissipation`. By default it is the name."""
    fields: ClassVar[Mapping[str, Field]] = {}
    keeps_volume: ClassVar[bool] = False
    """Whether its inelastic strain has no trace and may grow large, which locks some cells."""
    material: ClassVar[Material]
    """Within a term: the model's, as a solid of three dimensions."""
    fracture: ClassVar[Fracture]

    region: Any = None

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()
        dataclass(frozen=True, kw_only=True, eq=False)(cls)

    def __post_init__(self) -> None:
        keys = keys_of(self)
        for name, about in keys.items():
            value = about.checked(f"{self.name}.{name}", getattr(self, name), None)
            object.__setattr__(self, name, value)
            for other in about.replaces if value is not None else ():
                if getattr(self, other) != keys[other].default:
                    raise InputError(f"{self.name} takes {name} or {other}, and not both.")
        self.check()

    def check(self) -> None:
        """Raise `InputError` if the keys do not go together. Here they are as they were given."""

    def refusal(self) -> str | None:
        """Why it cannot be used with this `material` and `fracture`, if it cannot."""
        return None

    def inelastic_strain(self, state: Values) -> Expr:
        """The 3 × 3 strain that stresses nothing. `state` has no `elastic_strain` yet."""
        return 0

    def stored_energy(self, state: Values) -> Expr:
        return 0

    def dissipation_potential(self, old: Values, rate: Values) -> Expr:
        return 0

    def flow(
        self, old: Values, new: Values, trial: Expr, stiffness: Expr, tau: Expr
    ) -> Mapping[str, Expr] | None:
        """The return map, for terms that have a kink or a constraint. Smooth ones need none.

        It gives the new fields at the points: those that minimise this coupling's terms plus
        ½ `stiffness` |e* − `trial`|², where e* is its inelastic strain.
        """
        return None

    def on(self, mesh: Mesh, material: Material, fracture: Fracture) -> Self:
        """A copy to take terms from, whose keys are checked on the mesh."""
        bound, values = copy.copy(self), {"material": material, "fracture": fracture}
        for name, about in keys_of(self).items():
            value = about.checked(f"{self.name}.{name}", getattr(self, name), mesh)
            values[name] = about.for_forms(value)
        vars(bound).update(values)
        if reason := bound.refusal():
            raise InputError(f"{self.name} cannot be used {reason}.")
        return bound


def _check(name: str, coupling: Any) -> None:
    if not (isinstance(coupling, type) and issubclass(coupling, Coupling)):
        raise InputError(f"the coupling '{name}' must be a subclass of dynfrac.Coupling.")
    if not (name.isidentifier() and name.islower()):
        raise InputError(f"a coupling's name heads a table, so '{name}' must be a lower-case word.")


COUPLINGS = Registry[type[Coupling]]("coupling", _check)


def field_names(kind: type[Coupling] = Coupling) -> list[str]:
    """Those of every coupling that has been defined."""
    return [*kind.fields, *(name for sub in kind.__subclasses__() for name in field_names(sub))]
