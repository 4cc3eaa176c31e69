"""What a coupling declares of its fields, and what its terms are given of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Literal, NamedTuple, Protocol, get_args

from dynfrac.common.types import Expr
from dynfrac.errors import InputError, choices
from dynfrac.physics.conditions.definitions import Signal

Kind = Literal["scalar", "strain", "deviator", "cell", "nodal", "nodal strain", "flux"]
Role = Literal["minimised", "follows", "given", "summed", "implicit"]


@dataclass(frozen=True)
class Field:
    """Declares a field of a coupling. It is 0 at the start, unless the coupling sets it.

    Parameters
    ----------
    kind
        A "scalar", a "strain" (symmetric, 3 × 3) and a "deviator" (without trace) live at the
        quadrature points. A "cell" field is constant in each cell. A "nodal" scalar and a "nodal
        strain" are continuous. A "flux" is a vector with a continuous normal component, which
        leaves the body only where a boundary condition lets it.
    role
        A time step finds a "minimised" field together with u. One that "follows" has no memory, and
        is found at the start too. The coupling itself sets one that is "given" or "summed", and a
        cycle jump extrapolates the latter at its last rate. An "implicit" one is a coefficient that
        depends on the step's own solution. In a `rate`, it has its new value.
    """

    kind: Kind = "scalar"
    role: Role = "minimised"

    def __post_init__(self) -> None:
        for word, known in ((self.kind, get_args(Kind)), (self.role, get_args(Role))):
            if word not in known:
                raise InputError(f"no field can be {word!r}. {choices(word, known)}")

    @property
    def shape(self) -> tuple[int, ...]:
        """At the points."""
        return (3, 3) if self.kind in ("strain", "deviator") else ()

    @property
    def is_at_points(self) -> bool:
        return self.kind in ("scalar", "strain", "deviator")

    @property
    def is_unknown(self) -> bool:
        return self.role in ("minimised", "follows")


class Values(SimpleNamespace):
    """As UFL: `u`, `alpha`, the couplings' fields, and the strains.

    Those are the total `strain`, its trace `dilatation` as the mean over a cell, and the
    `elastic_strain`.
    """

    def but(self, **changes: Expr) -> "Values":
        return Values(**vars(self) | changes)


class Prescribed(NamedTuple):
    """A boundary condition on a coupling's nodal field f, or on the outward component of a flux.

    A given cell field takes a `load` at a point, which is the rate of a source of its integral.

    Parameters
    ----------
    value
        A Dirichlet value, as a function of t. For a flux it is the rate.
    load
        In place of that, a Neumann load as a function of t. The potential loses `load` f per area.
    spring
        The stiffness of a Robin condition. The potential gains ½ `spring` f² per area.
    """

    value: Signal | None = None
    load: Signal | None = None
    spring: Expr = None


def point_source(field: Field, condition: Prescribed) -> Signal | None:
    """Its rate, if the condition is one."""
    return condition.load if (field.kind, field.role) == ("cell", "given") else None


class During(Protocol):
    """A step, for a coupling that sets its fields before it."""

    tau: Expr

    def mean(self, signal: Signal) -> Expr:
        """Of a function of t, over the step and over each cell."""

    def end(self, signal: Signal) -> Expr:
        """Its value at the end of the step."""


Assignments = Mapping[str, Expr]
"""New values for some fields."""
