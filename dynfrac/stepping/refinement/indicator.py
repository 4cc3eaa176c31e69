"""The refinement indicator: how near each cell is to the strength of its material.

It is the driving force on α over the least resistance to it, at the α at which a uniform bar is
strongest. It is 1 at that bar's peak for any law, and grows as the square of the strain.
"""

from collections.abc import Mapping

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm
from dynfrac.common.coefficients import Parameter, coefficient
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import by_cell
from dynfrac.meshes.nodal_means import NodalMean
from dynfrac.meshes.sampling import samples_in_cells
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.properties import strongest_alpha
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.refinement.sizes import Sizes

_ANTICIPATION = 25.0
"""Cells are sized for this many times the fatigue that they have summed so far.

What they sum while they are too coarse is then a few percent of a life. The factor grows with
h/ℓ, since a large cell sums that much less than the tip within it.
"""

UNEVEN = 0.1
"""Of the driving force around a cell. At a notch it differs by more than this on any mesh."""


class Indicator:
    def __init__(self, step: Step, sizes: Sizes) -> None:
        model, solid, fields = step.model, step.model.solid, step.new.fields
        drive, cost = _drive_and_cost(model, fields)
        self._weakest = _weakest_share(model, cost)

        forces, self._anticipation = [drive, cost], None
        self.unevenness = Unevenness(model, drive)
        if solid.toughness(solid.values(fields)) is not None:
            self._anticipation = _Anticipation(model, sizes, self.unevenness)
            factor = self._anticipation.factor
            later = fields | {name: factor * fields[name] for name in solid.names("summed")}
            forces = [drive, *(solid.toughness(solid.values(x)) * cost for x in (fields, later))]
        test = fd.TestFunction(fd.VectorFunctionSpace(model.mesh, "DG", 0, dim=len(forces)))
        self._forces = LinearForm(ufl.dot(ufl.as_vector(forces), test) * model.dx)
        self._width = len(forces)

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """Two rows: the present indicator, and that at the toughness that fatigue will leave."""
        if self._anticipation is not None:
            self._anticipation.update()
        forces = self._forces(cells).reshape(-1, self._width)[cells].T
        return np.maximum(forces[0], 0) / np.maximum(self._weakest[cells] * forces[[1, -1]], 1e-200)


def _drive_and_cost(model: Model, fields: Mapping[str, fd.Function]) -> tuple[Expr, Expr]:
    solid = model.solid
    if surface := model.fracture._surface:
        cost = coefficient(surface.strength**2)
        share = surface.utilisation(solid.body, solid.values(fields).elastic_strain)
        return cost * share**2, cost
    peak, strongest = fd.Function(solid.space("cell")), strongest_alpha(model)
    peak.dat.data[:] = strongest
    alpha, uniform = ufl.variable(peak), ufl.variable(Parameter(strongest))
    energy = solid.driving_potential(solid.values({**fields, "alpha": alpha}))
    return ufl.diff(energy, alpha), ufl.diff(ufl.as_ufl(model.fracture.phi(uniform)), uniform)


def _weakest_share(model: Model, cost: Expr) -> np.ndarray:
    """Each cell's least resistance over its mean one. A finer mesh would find that weak spot."""
    costs = samples_in_cells(model.mesh, cost)
    means = costs.mean(axis=1)
    return np.divide(costs.min(axis=1), means, out=np.ones_like(means), where=means > 0)


class Unevenness:
    """For each owned cell, how much the `drive` varies in and around it, as a share of its size."""

    def __init__(self, model: Model, drive: Expr) -> None:
        cells = fd.VectorFunctionSpace(model.mesh, "DG", 0, dim=3)
        powers = ufl.as_vector([1, drive, drive**2])
        self._moments = LinearForm(ufl.dot(powers, fd.TestFunction(cells)) * model.dx)
        self._nodal = NodalMean(drive, model.scalar_space, model.dx)

    def __call__(self) -> np.ndarray:
        volumes, *moments = self._moments().reshape(-1, 3).T
        means, squares = moments / volumes
        around = np.column_stack([by_cell(self._nodal())[:, :, 0], means])
        # A quadratic cell may be bent like its neighbours, which the means do not show.
        spread = np.maximum(np.ptp(around, axis=1), np.sqrt(abs(squares - means**2)))
        return spread / np.maximum(abs(around).max(axis=1), 1e-200)


class _Anticipation:
    """The `factor` on each cell's fatigue. It is 1 where the drive is even, and summed rightly.

    The fatigue itself cannot tell: it keeps the jumps between the cells of earlier meshes.
    """

    def __init__(self, model: Model, sizes: Sizes, unevenness: Unevenness) -> None:
        self.factor, self._unevenness = fd.Function(model.solid.space("cell")), unevenness
        self._full = _ANTICIPATION * np.maximum(sizes.edges / sizes.widths, 1)

    def update(self) -> None:
        self.factor.dat.data[:] = np.where(self._unevenness() > UNEVEN, self._full, 1.0)
