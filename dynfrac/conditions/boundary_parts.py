"""The user's boundaries, found on the mesh and split into components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import firedrake as fd

from dynfrac.common.coefficients import Scalar
from dynfrac.conditions.definitions import Boundary, Signal, signal, signals
from dynfrac.errors import InputError
from dynfrac.meshes.facets import Facets


@dataclass(frozen=True)
class BoundaryPart:
    name: str
    facets: Facets
    displacement: dict[int, Signal]
    velocity: dict[int, Signal]
    traction: dict[int, Signal]
    pressure: Signal | None
    alpha: Scalar
    coupled: Mapping[str, Any]


def locate(
    boundaries: Sequence[Boundary], space: fd.FunctionSpace, axes: str
) -> tuple[BoundaryPart, ...]:
    parts = []
    for number, boundary in enumerate(boundaries):
        name = boundary.name or (f"boundary{number}" if boundary.on is None else str(boundary.on))
        try:
            parts.append(_locate(name, boundary, space, axes))
        except InputError as error:
            raise InputError(f"boundary '{name}': {error}") from None
    return tuple(parts)


def _locate(name: str, boundary: Boundary, space: fd.FunctionSpace, axes: str) -> BoundaryPart:
    displacement, velocity, traction = (
        signals(key, getattr(boundary, key), axes)
        for key in ("displacement", "velocity", "traction")
    )
    for index, axis in enumerate(axes):
        if (index in displacement) + (index in velocity) + (index in traction) > 1:
            raise InputError(
                f"the component {axis} takes only one of displacement, velocity and traction."
            )
    pressure = None if boundary.pressure is None else signal("pressure", boundary.pressure)
    if pressure and axes == "z":
        raise InputError("a pressure does nothing in antiplane shear: give a traction in z.")
    facets = Facets(space, boundary.on, boundary.where)
    if (traction or pressure) and not facets.have_area:
        raise InputError("a load needs facets on the boundary, and this group has none.")
    return BoundaryPart(
        name, facets, displacement, velocity, traction, pressure, boundary.alpha, boundary.coupled
    )
