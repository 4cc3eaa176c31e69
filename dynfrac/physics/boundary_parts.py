"""The user's boundaries, found on the mesh and split into components."""

from collections.abc import Sequence
from dataclasses import dataclass

import firedrake as fd

from dynfrac.errors import InputError
from dynfrac.physics.coefficients import Scalar
from dynfrac.physics.conditions import AXES, Boundary, Signal, signals
from dynfrac.physics.facets import Facets


@dataclass(frozen=True)
class BoundaryPart:
    name: str
    facets: Facets
    displacement: dict[int, Signal]
    velocity: dict[int, Signal]
    traction: dict[int, Signal]
    alpha: Scalar


def locate(boundaries: Sequence[Boundary], space: fd.FunctionSpace) -> tuple[BoundaryPart, ...]:
    parts = []
    for number, boundary in enumerate(boundaries):
        name = boundary.name or (f"boundary{number}" if boundary.on is None else str(boundary.on))
        try:
            parts.append(_locate(name, boundary, space))
        except InputError as error:
            raise InputError(f"boundary '{name}': {error}") from None
    return tuple(parts)


def _locate(name: str, boundary: Boundary, space: fd.FunctionSpace) -> BoundaryPart:
    dimension = space.mesh().geometric_dimension
    displacement, velocity, traction = (
        signals(key, getattr(boundary, key), dimension)
        for key in ("displacement", "velocity", "traction")
    )
    for axis in range(dimension):
        if (axis in displacement) + (axis in velocity) + (axis in traction) > 1:
            raise InputError(
                f"the component {AXES[axis]} takes only one of displacement, velocity and traction."
            )
    facets = Facets(space, boundary.on, boundary.where)
    return BoundaryPart(name, facets, displacement, velocity, traction, boundary.alpha)
