"""How far a point is from solving a system under bounds, in a measure that is free of units."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dynfrac.parallel import total
from dynfrac.solvers.system import Point, System

ROUNDING = 1e-14
"""What rounding leaves of a scaled residual, relative to the scaled values."""


class Optimality:
    """The move that a projected Jacobi sweep would make from a point, which is 0 at a solution.

    Weighted by the Jacobian's diagonal, its square is an energy for every field, in any units.
    Arrays named `*_squares` have an entry for each field.
    """

    def __init__(self, system: System, point: Point, nearby: "Optimality | None" = None) -> None:
        """The measure of a point `nearby` lends its `change_squares`, which only set a scale."""
        self._system, self._point = system, point
        if nearby is not None:
            self.change_squares = nearby.change_squares
        sweep = -point.residual / system.diagonal
        below, above = system.lower - point.x, system.upper - point.x
        self.move = np.minimum(np.maximum(sweep, below), above)
        # An unknown that rests on its bound with no force stays free: its neighbours may move it.
        self.free = (sweep >= below) & (sweep <= above) & (below < above)
        weighted = [(system.diagonal * array, array) for array in (self.move, point.x)]
        self.error_squares, self.value_squares = total(
            system.comm, [[a[part] @ b[part] for part in system.parts] for a, b in weighted]
        )
        self.error = float(np.sqrt(self.error_squares.sum()))

    @cached_property
    def change_squares(self) -> np.ndarray:
        """The departure of each field from rest, in the energy norm of its own block."""
        system = self._system
        change = self._point.x - system.rest
        squares = [change[p] @ system.multiply(k, k, change) for k, p in enumerate(system.parts)]
        return abs(total(system.comm, squares))


def unresolved(measures: Sequence[Optimality]) -> np.ndarray:
    """Each field's squared error, or 0 where rounding explains it.

    A field inherits the rounding of the fields before it, as α does that of the strain.
    """
    errors = np.concatenate([measure.error_squares for measure in measures])
    values = np.concatenate([measure.value_squares for measure in measures])
    return np.where(errors <= ROUNDING**2 * np.cumsum(values), 0.0, errors)


def relative_error(measures: Sequence[Optimality]) -> float:
    """The stopping test of every solver: the error, over the change that the step makes."""
    error = unresolved(measures).sum()
    if not all(np.isfinite(measure.error) for measure in measures):
        return np.nan
    if error == 0:
        return 0.0
    change = sum(measure.change_squares.sum() for measure in measures)
    return float(np.sqrt(error / change)) if change != 0 else np.inf
