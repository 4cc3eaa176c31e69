"""How far a point is from solving a system under bounds, in a measure that is free of units."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dynfrac.common.parallel import dot, total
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
        self.value_squares += [unknown.inner_energy for unknown in system.unknowns]
        self.error = float(np.sqrt(self.error_squares.sum()))

    @cached_property
    def change_squares(self) -> np.ndarray:
        """The departure from rest of each group of fields, in the energy norm of its block.

        Within a group, the changes of two fields may cancel in a stiff term.
        """
        system = self._system
        change = self._point.x - system.rest
        squares = [
            sum(change[system.parts[i]] @ system.multiply(i, j, change) for i in x for j in x)
            for x in system.groups
        ]
        ceilings = (system.unknowns[group[0]].largest_change for group in system.groups)
        return np.minimum(
            abs(total(system.comm, squares)), [x() if x else np.inf for x in ceilings]
        )

    @property
    def gain(self) -> float:
        """The energy that the move would free. A large force hides in a move that a bound cuts."""
        return -dot(self._system.comm, self._point.residual, self.move)

    @cached_property
    def imbalance(self) -> float:
        """The forces that are left over, in sum or at the nodes, over all the forces that act."""
        system, point, worst = self._system, self._point, 0.0
        for unknown, part, error in zip(
            system.unknowns, system.parts, unresolved([self]), strict=True
        ):
            if unknown.inertia is None or error == 0:
                continue
            x, rest, residual = point.x[part], system.rest[part], point.residual[part]
            # A bound bears no force until it is reached.
            is_loose = self.free[part] | (abs(self.move[part]) > 100 * ROUNDING * abs(x))
            left = np.where(is_loose, residual, 0.0)
            acting = (
                abs(system.force[part]) + abs(residual - left) + unknown.inertia * abs(x - rest)
            )
            acting += unknown.inner_force
            terms = system.diagonal[part] * (abs(x) + abs(rest))
            sums = [left[k :: unknown.size_of_node].sum() for k in range(unknown.size_of_node)]
            scale, squares, noise, *resultant = total(
                system.comm, [acting.sum(), left @ left, terms @ terms, *sums]
            )
            excess = max(math.sqrt(squares), math.hypot(*resultant))
            if excess > 100 * ROUNDING * math.sqrt(noise):
                worst = max(worst, excess / scale if scale else math.inf)
        return worst


def unresolved(measures: Sequence[Optimality]) -> np.ndarray:
    """Each field's squared error, or 0 where rounding explains it.

    A field inherits the rounding of the fields before it, as α does that of the strain.
    """
    errors = np.concatenate([measure.error_squares for measure in measures])
    values = np.concatenate([measure.value_squares for measure in measures])
    return np.where(errors <= ROUNDING**2 * np.cumsum(values), 0.0, errors)


def relative_error(measures: Sequence[Optimality]) -> float:
    """The error, over the change that the step makes."""
    error = unresolved(measures).sum()
    if not all(np.isfinite(measure.error) for measure in measures):
        return np.nan
    if error == 0:
        return 0.0
    change = sum(measure.change_squares.sum() for measure in measures)
    return float(np.sqrt(error / change)) if change != 0 else np.inf


def stopping_error(measures: Sequence[Optimality], tolerance: float) -> float:
    """The stopping test of every solver. A huge change excuses any error, so more must hold."""
    error = relative_error(measures)
    if not 0 < error <= tolerance:
        return error
    gain = sum(measure.gain for measure in measures)
    change = sum(measure.change_squares.sum() for measure in measures)
    return max(error, gain / change, *(measure.imbalance for measure in measures))
