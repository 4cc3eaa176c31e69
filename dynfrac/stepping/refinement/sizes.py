"""The cell sizes that adaptive mesh refinement aims at, and refining to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from dynfrac.common.kd_tree import tree_of
from dynfrac.common.parallel import anywhere
from dynfrac.common.plain_values import plain
from dynfrac.common.size_limits import MOST_CELLS
from dynfrac.errors import InputError
from dynfrac.meshes.bisection import exceeds, longest_edges
from dynfrac.meshes.finest_cells import finest_edge
from dynfrac.meshes.geometry import cell_corners, diameter
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.laws.klp import DruckerPrager
from dynfrac.physics.model.model import Model

Distance: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""From each of some points to a part of the body. It is the same on all ranks."""


@dataclass(frozen=True, kw_only=True)
class Refinement:
    """The settings of adaptive mesh refinement, which keeps the cells fine ahead of a crack.

    Parameters
    ----------
    size
        The longest edge that is allowed at a crack. By default it is ℓ/2.
    max_cells
        A run that would need more cells ends with a `StepFailure`, and can be resumed.

    Raises
    ------
    InputError
        If a number is not positive.
    """

    size: float | None = None
    max_cells: int | None = None

    def __post_init__(self) -> None:
        for name in ("size", "max_cells"):
            object.__setattr__(self, name, plain(getattr(self, name)))
        if self.size is not None:
            POSITIVE.check_number("refinement.size", self.size)
        most = 1 if self.max_cells is None else self.max_cells
        if isinstance(most, bool) or not (isinstance(most, Integral) and most > 0):
            raise InputError(f"refinement.max_cells = {most!r} must be a whole number, 1 or more.")

    @property
    def most_cells(self) -> int:
        return min(self.max_cells or MOST_CELLS, MOST_CELLS)


class Sizes:
    """For each owned cell: its longest edge, that allowed at a crack, and a crack's width."""

    def __init__(self, model: Model, options: Refinement) -> None:
        self._mesh, self._most = model.mesh, options.most_cells
        cell = model.mesh.ufl_cell().cellname
        if cell not in ("triangle", "tetrahedron"):
            shape = "extruded" if model.mesh.extruded else f"of the shape {cell}"
            raise InputError(
                f"refinement needs triangles or tetrahedra, and the cells are {shape}."
            )
        self._corners = cell_corners(model.mesh)
        self.edges = longest_edges(self._corners)
        lengths = np.broadcast_to(model.finite_lengths, self.edges.shape)
        if options.size is None and anywhere(model.comm, lengths <= 0):
            raise InputError("refinement.size is required, as this law has no length ℓ.")
        self.fine = lengths / 2 if options.size is None else np.full_like(lengths, options.size)
        self.widths = np.maximum(lengths, self.fine)
        self.is_coarse = exceeds(self.edges, self.fine)
        self.can_break = in_cells(model.fracture.breakable_share, model.mesh) > 0.5

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """Those of the flagged cells of all ranks: rounded and sorted, so that ties fall alike."""
        found = np.concatenate(self._mesh.comm.allgather(self._corners[cells].mean(axis=1)))
        grain = 2.0 ** (round(np.log2(diameter(self._mesh))) - 36)
        return np.unique(np.round(found / grain), axis=0) * grain

    def are_within(self, distance: Distance, margin: float) -> np.ndarray:
        return ~exceeds(_reach(self._corners, distance), margin * self.widths)

    def refined(self, limits: np.ndarray, distance: Distance, margin: float) -> RefinedMesh:
        """To these `limits` on each cell's edges, and fully within `margin` widths of a part."""

        def allowed(corners: np.ndarray, wishes: np.ndarray) -> np.ndarray:
            limit, fine, reach = np.array(wishes.T)
            is_open = exceeds(longest_edges(corners), fine) & (limit > fine)
            is_open[is_open] = ~exceeds(_reach(corners[is_open], distance), reach[is_open])
            limit[is_open] = fine[is_open]
            return limit

        wishes = np.column_stack([np.maximum(limits, self.fine), self.fine, margin * self.widths])
        return RefinedMesh(self._mesh, wishes, allowed, self._most)


def for_final_cells(model: Model, options: Refinement | None) -> Model:
    """A law that corrects for its cells keeps, through a run, to the finest that it will have."""
    surface = model.fracture._surface
    if options is None or not isinstance(surface, DruckerPrager) or surface.cell_size is not None:
        return model
    sizes = Sizes(model, options)
    surface = replace(surface, cell_size=finest_edge(model.mesh, sizes.can_break, sizes.fine))
    return replace(model, fracture=replace(model.fracture, _surface=surface))


def distance_to(places: np.ndarray) -> Distance:
    tree = tree_of(places)
    return lambda points: tree.query(points)[0]


def _reach(corners: np.ndarray, distance: Distance) -> np.ndarray:
    """About how near each cell comes."""
    return distance(corners.mean(axis=1)) - longest_edges(corners) / 2
