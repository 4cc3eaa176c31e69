"""One problem at another h, and another ℓ."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from dynfrac.cases.case import Case
from dynfrac.cases.files import value_of
from dynfrac.common.parallel import smallest
from dynfrac.common.types import Keywords
from dynfrac.errors import InputError
from dynfrac.meshes.bisection import longest_edges
from dynfrac.meshes.geometry import cell_corners, cell_count
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.physics.model.data_transfer import DataTransfer
from dynfrac.physics.model.model import Model

_SIZE_KEYS = {"refinement": "refinement.size", "geometry": "mesh.parameters.h"}
_REFINED = "refinement.size. Edges are halved, so the orders need sizes that halve too"
_BISECTED = (
    "the median size of the cells. Cutting them changes their pattern at first, so trust the "
    "orders of cut meshes more"
)


class Resolved(NamedTuple):
    model: Model
    case: Case | None
    size: float
    """The h that the mesh has got."""


class Resolutions:
    """`size` and `length` are the problem's own h and ℓ, and `meaning` says what h is."""

    def __init__(self, model: Model, case: Case | None) -> None:
        self._model, self._case = model, case
        self.length = smallest(model.comm, model.lengths)
        self.size = float(np.median(np.concatenate(model.comm.allgather(model.cell_sizes))))
        tables = case and case._tables
        if tables and tables.refinement is not None:
            self._way, self.meaning = "refinement", _REFINED
            self.size = tables.refinement.size or self.length / 2
        elif tables and "h" in tables.mesh.parameters:
            self._way, self.meaning = "geometry", "mesh.parameters.h"
            self.size = tables.mesh.parameters["h"]
        elif tables and tables.mesh.cells:
            self._way, self.meaning = "grid", "the size of the grid's cells"
        elif model.mesh.ufl_cell().is_simplex and not model.mesh.extruded:
            self._way, self.meaning = "bisection", _BISECTED
        else:
            raise InputError(
                "the mesh study cannot cut quadrilaterals or hexahedra. Give it a rectangle, a "
                "box, or a .geo file with mesh.parameters.h."
            )

    @property
    def usual_sizes(self) -> list[float]:
        factors = (1, 0.5, 0.25) if self._way == "bisection" else (2, 1, 0.5)
        return [factor * self.size for factor in factors]

    def _source_of(self, key: str) -> str:
        """The parameter that this key stands for, so that all which is derived from it follows."""
        assert self._case is not None
        name = str(value_of(self._case._keys, key)).strip().lower()
        return f"parameters.{name}" if name in self._case._parameters.values else key

    def _changes(self, size: float, length: float | None) -> Keywords:
        assert self._case is not None
        tables = self._case._tables
        changes: Keywords = {}
        if self._way == "grid":
            counts = tables.mesh.cells or ()
            changes["mesh.cells"] = [max(round(x * self.size / size), 1) for x in counts]
        elif self._way in _SIZE_KEYS:
            key = self._source_of(_SIZE_KEYS[self._way])
            changes[key] = size
            # ℓ may be derived from this parameter too, and must stay.
            if key.startswith("parameters.") and isinstance(tables.fracture.length, Real):
                length = length or float(tables.fracture.length)
        if length:
            changes[self._source_of("fracture.length")] = length
        return changes

    def check(self, sizes: list[float], with_lengths: bool) -> None:
        if self._way == "bisection" and max(sizes) > 1.01 * self.size:
            raise InputError(
                f"this mesh has h = {self.size:.4g}, and can only be refined, not to "
                f"{max(sizes):.4g}. Give a .geo file with mesh.parameters.h, or add [refinement]."
            )
        if with_lengths and not (
            self._case
            and isinstance(self._case._tables.fracture.length, Real)
            and all(region.length is None for region in self._case._tables.region)
        ):
            raise InputError("lengths need a case with one number for fracture.length.")

    def at(self, size: float, length: float | None) -> Resolved:
        model, case, scale = self._model, self._case, size / self.size
        if case is not None and (changes := self._changes(size, length)):
            case = case._changed(changes)
            model = case.model
        if self._way == "bisection" and scale < 0.99:
            limits = scale * longest_edges(cell_corners(model.mesh))
            finer = RefinedMesh(model.mesh, limits, lambda corners, limits: limits).mesh
            model = DataTransfer(finer, is_finer=True).model(model)
        if self._way in ("grid", "bisection"):
            share = cell_count(self._model.mesh) / cell_count(model.mesh)
            size = self.size * share ** (1 / model.dimension)
        return Resolved(model, case, size)
