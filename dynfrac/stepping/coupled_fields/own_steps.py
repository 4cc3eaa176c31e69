"""Solving for a coupling's given field before the solid moves, as heat conduction does."""

import firedrake as fd
import numpy as np
from ufl import Measure
from ufl.algorithms import extract_coefficients

from dynfrac.backend.assembly import assemble_vector
from dynfrac.backend.nodal_arrays import values
from dynfrac.backend.quadrature_fields import is_at_points
from dynfrac.backend.tabulation import with_points
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import largest, smallest
from dynfrac.common.types import Expr
from dynfrac.physics.model.model import Model
from dynfrac.solvers.newton import Newton
from dynfrac.solvers.springs import NodalSprings
from dynfrac.solvers.system import System
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.coupled_fields.boundary_conditions import FieldConditions
from dynfrac.stepping.loading.lifting import SETTINGS

OVERSHOOTS = "overshoots the range of its initial and boundary values"

_NOISE = 1e-6
"""Of the field's range. The solver's tolerance explains an overshoot up to this."""

_NOTICEABLE = 1e-3
"""Of the field's range. A larger overshoot is warned of."""


class OwnStep:
    """The field `new` minimises a density. If it has a `capacity`, that is lumped.

    With a consistent capacity matrix, a step shorter than h²/6 over the diffusivity overshoots.
    A lumped one obeys the maximum principle at any step, unless the mesh has obtuse angles.
    """

    def __init__(
        self,
        model: Model,
        old: fd.Function,
        new: fd.Function,
        tau: Parameter,
        density: Expr,
        capacity: Expr = None,
    ) -> None:
        self.name, self._old, self._tau, self._comm = new.name(), old, tau, model.comm
        self.conditions = FieldConditions(model, self.name, new)
        self._unknown, self._diffuses = Unknown(new), capacity is not None
        dx, size = model.dx, self._unknown.size
        self._capacities = np.zeros(size)
        if self._diffuses:
            density -= capacity / (2 * tau) * (new - old) ** 2
            form = capacity * fd.TestFunction(new.function_space()) * dx
            self._capacities = assemble_vector(form)
            dx = _monotone(model, density)
        self._springs = NodalSprings(np.arange(size), np.zeros((size, 1, 1)))
        self._springs.factor = 1.0
        if new.function_space().block_size == 1:
            self._unknown.springs = self._springs
        self.solver = Newton(System.from_densities([self._unknown], [density], dx), SETTINGS)

        self._low, self._high = np.inf, -np.inf
        self.overshoot: str | None = None
        """What to warn of, if the last step has left the range of the data."""

    def solve(self, start: float, end: float) -> None:
        unknown, old, film = self._unknown, values(self._old), self.conditions.springs
        self.conditions.apply(unknown, old, start, end)
        loads = unknown.force.copy()
        # The springs are anchored at the old values, and a film's own anchor is 0.
        self._springs.blocks[:, 0, 0] = self._capacities / float(self._tau) + film
        self._springs.anchor[:, 0] = old
        unknown.force -= film * old
        unknown.set(np.clip(old, unknown.lower, unknown.upper))
        self.solver.solve()
        if self._diffuses:
            self._watch_range(old, loads)

    def _watch_range(self, old: np.ndarray, loads: np.ndarray) -> None:
        """The data are the earlier values, the prescribed ones, and those beyond a film."""
        unknown, comm = self._unknown, self._comm
        is_loaded = (loads != 0) | (self.conditions.springs > 0)
        with np.errstate(divide="ignore"):
            # A flux without a film lifts one of the two limits.
            ambient = loads[is_loaded] / self.conditions.springs[is_loaded]
        given = np.append(unknown.lower[self.conditions.dofs], ambient)
        if self._low > self._high:
            given = np.append(given, old)
        self._low = min(self._low, smallest(comm, given))
        self._high = max(self._high, largest(comm, given))

        new = unknown.values
        within = np.clip(new, self._low, self._high)
        excess, span = largest(comm, abs(new - within)), largest(comm, new) - smallest(comm, new)
        if np.isfinite(self._high - self._low):
            span = self._high - self._low
        if excess <= _NOISE * span:
            unknown.set(within)
        self.overshoot = None
        if excess > _NOTICEABLE * span > 0:
            self.overshoot = (
                f"the {self.name} {OVERSHOOTS} by {excess:.3g}. Cells with obtuse angles do that "
                "in short steps. Improve or refine the mesh there, or lengthen time.step"
            )


def _monotone(model: Model, density: Expr) -> Measure:
    """The rule under which a node that warms cools no neighbour.

    On a long rectangle Gauss' rule does not ensure that, and the trapezoidal rule does.
    """
    cell = model.mesh.ufl_cell()
    if cell.is_simplex or any(map(is_at_points, extract_coefficients(density))):
        return model.dx
    corners = np.array(list(np.ndindex((2,) * model.dimension)))
    # Just inside, so that data which jump between two cells count for the right one.
    points = 0.5 + (corners - 0.5) * (1 - 1e-9)
    return with_points(model.dx, points, np.full(len(corners), 1 / len(corners)))
