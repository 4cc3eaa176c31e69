"""Noticing that a crack is about to enter coarse cells, by what drives damage in them.

A cell's load is the force on α over the resistance to it, at the α at which a uniform bar is
strongest. It is 1 at that bar's peak for any law, and grows as the square of the strain.
"""

import firedrake as fd
import numpy as np
import ufl

from dynfrac.common.coefficients import in_cells
from dynfrac.common.levels import BROKEN
from dynfrac.common.nearest import tree_of
from dynfrac.common.parallel import anywhere, smallest
from dynfrac.kernels.assembly import LinearForm
from dynfrac.meshes.bisection import exceeds
from dynfrac.meshes.descent import Descent
from dynfrac.meshes.geometry import around_nodes, by_cell, nodal_volumes
from dynfrac.model.properties import strongest_alpha
from dynfrac.refining.sizes import Refinement, Sizes, distance_to
from dynfrac.stepping.step import Step

DAMAGED = 0.8
"""No coarse cell may have a lower α."""
_LOADED = 0.5
"""Nor a higher load."""
_FORESIGHT = 1.3
"""A refinement is for this many times the loads, so that the next one is not due at once."""
_MARGIN = 4.0
"""In units of ℓ: how far it reaches beyond the cells that ask for it."""
_ANTICIPATION = 25.0
"""Cells are sized for this many times the fatigue that they have summed so far.

What they sum while they are too coarse is then a few percent of a life. The factor grows with
h/ℓ, since a large cell sums that much less than the tip within it.
"""

_UNEVEN = 0.1
"""Of the fatigue around a cell. At a notch it differs by more than this on any mesh."""

_LEAD = 1.5
"""In margins: how much farther it reaches where a crack points."""


class Outrun(Exception):
    """A step has got ahead of the fine cells."""


class Watch:
    def __init__(self, step: Step, options: Refinement) -> None:
        model, self._alpha = step.model, step.new.alpha
        self._comm, self._sizes = model.comm, Sizes(model, options)
        can_break = in_cells(model.fracture.breakable_share, model.mesh) > 0.5
        self._cells = np.flatnonzero(self._sizes.is_coarse & can_break)
        self._nodes = np.unique(model.scalar_space.cell_node_map().values[self._cells])
        self._edges, self._widths = self._sizes.edges[self._cells], self._sizes.widths[self._cells]
        self._anticipation = _Anticipation(step, self._sizes)
        self._forces = _forces(step, self._anticipation.factor)
        self._loads = np.zeros((2, len(self._cells)))
        """The present ones, and those at the toughness that fatigue is going to leave."""
        self._is_damaged = np.zeros(len(self._cells), dtype=bool)

    def is_outrun(self) -> bool:
        """Whether `step.new` needs a finer mesh."""
        self._anticipation.update()
        forces = self._forces(self._cells).reshape(len(self._sizes.edges), -1)[self._cells].T
        self._loads = np.maximum(forces[0], 0) / np.maximum(forces[[1, -1]], 1e-200)
        is_damaged = self._alpha.dat.data_ro_with_halos[self._nodes] < DAMAGED
        is_strained = exceeds(self._edges, self._limits(self._loads))
        if not anywhere(self._comm, is_damaged.any() or is_strained.any()):
            return False
        self._is_damaged = by_cell(self._alpha)[self._cells].min(axis=(1, 2)) < DAMAGED
        return True

    def _limits(self, loads: np.ndarray) -> np.ndarray:
        """At a notch, a cell h sees only about ℓ/h of the load at the tip."""
        now, later = loads
        return np.where(now > _LOADED, 0.0, self._widths / np.maximum(later, 1e-100))

    def finer_mesh(self) -> Descent:
        """For the state that has outrun it."""
        limits = np.full(len(self._sizes.edges), np.inf)
        limits[self._cells] = np.where(self._is_damaged, 0, self._limits(_FORESIGHT * self._loads))
        seeds = self._sizes.centres(limits == 0)
        ahead = self._headings(seeds)
        places = np.vstack([seeds, seeds + ahead / 2, seeds + ahead])
        # A cell that is only too large for its load gets room for that to double.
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


class _Anticipation:
    """The `factor` on each cell's fatigue. It is 1 where that is even, and so summed rightly."""

    def __init__(self, step: Step, sizes: Sizes) -> None:
        model, solid = step.model, step.model.solid
        cells = solid.space("cell")
        self.factor, self._nodal = fd.Function(cells), fd.Function(model.scalar_space)
        self._full = _ANTICIPATION * np.maximum(sizes.edges / sizes.widths, 1)
        sums = [step.new.fields[name] for name in solid.names("summed")]
        self._sums = None
        if sums:
            size = sum(ufl.sqrt(ufl.inner(field, field)) for field in sums)
            self._sums = LinearForm(size * fd.TestFunction(cells) * model.dx)
            self._volumes = nodal_volumes(cells, model.dx)

    def update(self) -> None:
        if self._sums is not None:
            means = self._sums() / self._volumes
            self._nodal.dat.data[:] = around_nodes(self._nodal.function_space(), means)
            around = np.column_stack([by_cell(self._nodal)[:, :, 0], means])
            is_uneven = np.ptp(around, axis=1) > _UNEVEN * around.max(axis=1)
            self.factor.dat.data[:] = np.where(is_uneven, self._full, 1.0)


def _forces(step: Step, factor: fd.Function) -> LinearForm:
    """For each cell, that which drives α, that which resists, and that which is going to."""
    model, solid, fields = step.model, step.model.solid, step.new.fields
    peak = fd.Function(solid.space("cell"))
    peak.dat.data[:] = strongest_alpha(model)
    alpha = ufl.variable(peak)
    cost = model.fracture.phi(alpha)
    costs = [cost]
    if solid.toughness(solid.values(fields)) is not None:
        later = fields | {name: factor * fields[name] for name in solid.names("summed")}
        costs = [solid.toughness(solid.values(x)) * cost for x in (fields, later)]
    drive = solid.driving_potential(solid.values(fields | {"alpha": alpha}))
    forces = [ufl.diff(ufl.as_ufl(x), alpha) for x in (drive, *costs)]
    test = fd.TestFunction(fd.VectorFunctionSpace(model.mesh, "DG", 0, dim=len(forces)))
    return LinearForm(ufl.dot(ufl.as_vector(forces), test) * model.dx)
