"""Noticing that a crack is about to enter coarse cells, and marking those to refine."""

import numpy as np

from dynfrac.backend.layout import cell_nodes
from dynfrac.common.kd_tree import tree_of
from dynfrac.common.parallel import anywhere, smallest
from dynfrac.common.thresholds import BROKEN
from dynfrac.meshes.bisection import exceeds
from dynfrac.meshes.geometry import by_cell, with_neighbours
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.refinement.indicator import UNEVEN, Indicator
from dynfrac.stepping.refinement.sizes import Refinement, Sizes, distance_to

DAMAGED = 0.8
"""No coarse cell may have a lower α, nor may its neighbours.

Otherwise a crack could run along a narrow strip of fine cells, between cells that are too stiff.
"""
_LOADED, _EVENLY_LOADED = 0.5, 0.7
"""No coarse cell may have a higher indicator, at a notch and under a uniform stress."""
_FORESIGHT = 1.3
"""A refinement is for this many times the indicator, so that the next one is not due at once."""
_MARGIN = 4.0
"""In units of ℓ: how far it reaches beyond the cells that ask for it."""
_LEAD = 1.5
"""In margins: how much farther it reaches where a crack points."""


class NeedsRefinement(Exception):
    """A time step has brought damage, or a high stress, into cells that are too coarse."""


class Marking:
    def __init__(self, step: Step, options: Refinement) -> None:
        model, self._alpha = step.model, step.new.alpha
        self._comm, self._sizes = model.comm, Sizes(model, options)
        self._space, is_watched = model.scalar_space, self._sizes.is_coarse & self._sizes.can_break
        self._cells = np.flatnonzero(is_watched)
        self._nodes = np.unique(cell_nodes(self._space)[with_neighbours(self._space, is_watched)])
        self._edges, self._widths = self._sizes.edges[self._cells], self._sizes.widths[self._cells]
        self._indicator = Indicator(step, self._sizes)
        self._values = np.zeros((2, len(self._cells)))
        self._sharpness = np.ones(len(self._cells))
        self._is_damaged = np.zeros(len(self._cells), dtype=bool)

    def needs_refinement(self) -> bool:
        """Whether `step.new` needs a finer mesh."""
        self._values = self._indicator(self._cells)
        is_damaged = (self._alpha.dat.data_ro_with_halos[self._nodes] < DAMAGED).any()
        # Most steps pass even if every cell is taken for one at a notch, which is cheaper.
        if not anywhere(self._comm, is_damaged or self._is_strained(np.ones(len(self._cells)))):
            return False
        self._sharpness = np.minimum(self._indicator.unevenness()[self._cells] / UNEVEN, 1)
        if not anywhere(self._comm, is_damaged or self._is_strained(self._sharpness)):
            return False
        has_damage = by_cell(self._alpha).min(axis=(1, 2)) < DAMAGED
        self._is_damaged = with_neighbours(self._space, has_damage)[self._cells]
        return True

    def _is_strained(self, sharpness: np.ndarray) -> bool:
        return bool(exceeds(self._edges, self._limits(self._values, sharpness)).any())

    def _limits(self, values: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
        """A cell h sees only (ℓ/h)^p of the indicator's peak.

        The `sharpness` p is 1 at a crack's tip, and 0 under a uniform stress.
        """
        powers = 1 / np.maximum(sharpness, 0.05)
        now, later = self._widths / np.clip(values, 1e-12, 1e12) ** powers
        # Smaller cells may turn out to be evenly loaded, so fatigue refines a little at a time.
        later = np.maximum(later, self._edges / 2)
        is_loaded = values[0] > _LOADED**sharpness * _EVENLY_LOADED ** (1 - sharpness)
        return np.where(is_loaded, 0.0, np.minimum(now, later))

    def finer_mesh(self) -> RefinedMesh:
        """The mesh for the state in which `needs_refinement` was true."""
        limits = np.full(len(self._sizes.edges), np.inf)
        foreseen = self._limits(_FORESIGHT * self._values, self._sharpness)
        limits[self._cells] = np.where(self._is_damaged, 0, foreseen)
        seeds = self._sizes.centres(limits == 0)
        ahead = self._headings(seeds)
        places = np.vstack([seeds, seeds + ahead / 2, seeds + ahead])
        # A cell that is only too large for its indicator gets room for that to double.
        return self._sizes.refined(limits / 2, distance_to(places), _MARGIN)

    def _headings(self, seeds: np.ndarray) -> np.ndarray:
        """Where the nearest crack points: from its last stretch to its end. It is 0 on a flank."""
        broken = self._sizes.centres(by_cell(self._alpha).min(axis=(1, 2)) < BROKEN)
        if not len(broken):
            return np.zeros_like(seeds)
        tree, reach = tree_of(broken), _MARGIN * smallest(self._comm, self._sizes.widths)
        ends, own = np.unique(tree.query(seeds)[1], return_inverse=True)
        # On a grid, some lie at just that distance.
        behind = [
            broken[x].mean(axis=0) for x in tree.query_ball_point(broken[ends], 1.001 * reach)
        ]
        # The middle of that stretch is half a margin behind its end.
        return 2 * _LEAD * (broken[ends] - np.reshape(behind, (-1, seeds.shape[1])))[own]
