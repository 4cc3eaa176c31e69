"""A field to solve for, with everything about it that is a nodal array and not a form."""

from collections.abc import Callable

import firedrake as fd
import numpy as np

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.solvers.multipoint_constraints import MultipointConstraints
from dynfrac.solvers.springs import NodalSprings


class Unknown:
    """The arrays are flat, go by the owned degrees of freedom, and may change between solves.

    With `constraints`, its values, bounds and residual are in their reduced variables.
    `force` and `rest` are always nodal.
    """

    def __init__(
        self, function: fd.Function, constraints: MultipointConstraints | None = None
    ) -> None:
        self.function = function
        self.constraints = constraints or MultipointConstraints.none()
        self.springs: NodalSprings | None = None
        self.regularised: np.ndarray | None = None
        """If only its bounds hold it: where the Jacobian gets slack springs, not to be singular."""
        self.size = function.dat.data_ro.size
        self.size_of_node = function.function_space().block_size
        self.lower = np.full(self.size, -np.inf)
        self.upper = np.full(self.size, np.inf)
        """Equal bounds prescribe a value."""
        self.release()
        self.force = np.zeros(self.size)
        """Subtracted from the residual, as its product with the field is from a potential."""
        self.rest = np.zeros(self.size)
        """The values if nothing happened. The tolerance is relative to the change from them."""
        self.least_diagonal = np.zeros(self.size)
        """For α, the energy that breaks each node. It is a floor for the Jacobian's diagonal."""
        self.nodal_energy = np.inf
        """For another field: the least of those, which the error at any node is measured by."""
        self.inertia: np.ndarray | None = None
        """If its forces must balance: the force that a unit of change from `rest` takes."""
        self.prestress_force: np.ndarray | float = 0.0
        """The size of the forces that balance each other within the density."""
        self.prestress_energy = 0.0
        """What those forces store at the value 0. Their rounding is left in the residual."""
        self.largest_change: Callable[[], float] | None = None
        """An energy above which its change excuses no error."""
        self.broken_nodes: Callable[[], np.ndarray] | None = None
        """For u: flags for the nodes that lie in a crack."""
        self.is_separate = False
        """Whether the energy may fail to be convex in it and the other fields together."""
        self.is_solved_for = True
        """Whether a solver may be asked for it, and so needs an initial guess and its `rest`."""
        self.waits = False
        """It keeps its initial guess until the fields that are solved with it have converged."""
        self.residual = np.zeros(self.size)
        """Set by a solver at its solution. On a prescribed value it is the reaction."""

    def release(self) -> None:
        """Lift its bounds."""
        self.lower[:], self.upper[:] = -np.inf, np.inf
        self.hold(self.constraints.idle, 0.0)

    def hold(self, dofs: np.ndarray, values: np.ndarray | float) -> None:
        self.lower[dofs] = self.upper[dofs] = values

    @property
    def values(self) -> np.ndarray:
        nodal = values(self.function)
        if not self.constraints:
            return nodal
        # A solver would take a prescribed value that rounding has moved for a new one.
        reduced = self.constraints.to_reduced(nodal)
        placed = np.clip(reduced, self.lower, self.upper)
        return np.where(abs(placed - reduced) <= self.constraints.rounding(nodal), placed, reduced)

    def set(self, reduced: np.ndarray) -> None:
        writable(self.function)[:] = self.constraints.to_nodes(reduced)
