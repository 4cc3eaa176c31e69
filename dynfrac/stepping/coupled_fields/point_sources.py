"""Sources of a coupling's cell field at points, such as the wells of a fluid."""

from typing import NamedTuple

import numpy as np

from dynfrac.common.parallel import total
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.physics.couplings.fields import point_source
from dynfrac.physics.model.model import Model
from dynfrac.stepping.loading.neumann import Term


class PointSource(NamedTuple):
    part: str
    field: str
    term: Term
    """Its array spreads a unit evenly over the cells that touch the point."""


def point_sources(model: Model) -> list[PointSource]:
    found = []
    for part, conditions in model.prescribed:
        for name, condition in conditions.items():
            if rate := point_source(model.solid.fields[name], condition):
                cells = part.facets.touching_cells()
                volume = nodal_volumes(model.solid.space("cell"), model.dx) @ cells
                density = np.where(cells, 1 / total(model.comm, volume), 0.0)
                found.append(PointSource(part.name, name, Term(rate, density)))
    return found
