"""How far a point is from solving a system under bounds, in a measure that is free of units."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from dynfrac.common.parallel import dot, total
from dynfrac.kernels.compiled import Compiled
from dynfrac.solvers.system import Point, System

ROUNDING = 1e-14
"""What rounding leaves of a scaled residual, relative to the scaled values."""

_sweep = Compiled("""
void sweep(int64_t fields, const int64_t *ends, const double *restrict x,
           const double *restrict residual, const double *restrict diagonal,
           const double *restrict lower, const double *restrict upper,
           double *restrict move, char *restrict free, char *restrict moving, double *squares) {
  for (int64_t field = 0; field < fields; field++) {
    double errors = 0, values = 0;
    #pragma omp simd reduction(+ : errors, values)
    for (int64_t k = ends[field]; k < ends[field + 1]; k++) {
      const double wish = -residual[k] / diagonal[k];
      const double below = lower[k] - x[k], above = upper[k] - x[k];
      const double raised = wish < below ? below : wish, taken = raised > above ? above : raised;
      /* One that rests on its bound with no force stays free: its neighbours may move it. */
      const char is_free = (taken == wish) & (below < above);
      move[k] = taken, free[k] = is_free, moving[k] = is_free | (taken != 0);
      errors += diagonal[k] * taken * taken, values += diagonal[k] * x[k] * x[k];
    }
    squares[field] = errors, squares[fields + field] = values;
  }
}
""")
_balance = Compiled("""
void balance(int64_t size, const double *x, const double *rest,
             const double *residual, const double *force, const double *diagonal,
             const double *move, const char *free, const double *inertia, double *sums,
             double *restrict leftover) {
  double acting = 0, squares = 0, noise = 0;
  #pragma omp simd reduction(+ : acting, squares, noise)
  for (int64_t k = 0; k < size; k++) {
    /* A bound bears no force until it is reached. */
    const double left = free[k] | (fabs(move[k]) > 1e-12 * fabs(x[k])) ? residual[k] : 0;
    const double term = diagonal[k] * (fabs(x[k]) + fabs(rest[k]));
    acting += fabs(force[k]) + fabs(residual[k] - left) + inertia[k] * fabs(x[k] - rest[k]);
    squares += left * left, noise += term * term, leftover[k] = left;
  }
  sums[0] = acting, sums[1] = squares, sums[2] = noise;
}
""")


class Optimality:
    """The move that a projected Jacobi sweep would make from a point, which is 0 at a solution.

    Weighted by the Jacobian's diagonal, its square is an energy for every field, in any units.
    Lists named `*_squares` have an entry for each field.
    """

    def __init__(self, system: System, point: Point) -> None:
        self._system, self._point = system, point
        self.scale: list[float] = []
        """The `change_squares`, once they are known."""
        self._is_borrowed = False
        arrays = point.x, point.residual, system.diagonal, system.lower, system.upper
        self.move, squares = np.empty(system.size), np.empty((2, len(system.parts)))
        self.free, self.moving = np.empty((2, system.size), dtype=bool)
        """The second also has those that move onto a bound."""
        _sweep(len(system.parts), system.ends, *arrays, self.move, self.free, self.moving, squares)
        self.error_squares, values = total(system.comm, squares).tolist()
        self.value_squares = [
            a + x.inner_energy for a, x in zip(values, system.unknowns, strict=True)
        ]
        self.error = math.sqrt(sum(self.error_squares))

    def borrow(self, scale: list[float], tolerance: float) -> None:
        """Far from the solution, another solve's scale tells as much as its own would."""
        if self.error**2 > (30 * tolerance) ** 2 * sum(scale) > 0:
            self.scale, self._is_borrowed = scale, True

    def inherit(self, earlier: "Optimality") -> None:
        """Near the solution, an iteration hardly changes the scale."""
        if not earlier._is_borrowed:
            self.scale = earlier.scale

    @property
    def change_squares(self) -> list[float]:
        """The departure from rest of each group of fields, in the energy norm of its block."""
        self.scale = self.scale or self._changes()
        return self.scale

    def _changes(self) -> list[float]:
        # Within a group, the changes of two fields may cancel in a stiff term.
        system = self._system
        change = self._point.x - system.rest
        squares = [
            sum(change[system.parts[i]] @ system.multiply(i, j, change) for i in x for j in x)
            for x in system.groups
        ]
        ceilings = (system.unknowns[group[0]].largest_change for group in system.groups)
        return np.minimum(
            abs(total(system.comm, squares)), [x() if x else np.inf for x in ceilings]
        ).tolist()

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
            arrays = point.x, system.rest, point.residual, system.force, system.diagonal, self.move
            own, sums, left = (
                [x[part] for x in (*arrays, self.free)],
                np.empty(3),
                np.empty(unknown.size),
            )
            _balance(unknown.size, *own, unknown.inertia, sums, left)
            sums[0] += np.sum(unknown.inner_force)
            components = [
                left[k :: unknown.size_of_node].sum() for k in range(unknown.size_of_node)
            ]
            scale, squares, noise, *resultant = total(system.comm, [*sums, *components])
            excess = max(math.sqrt(squares), math.hypot(*resultant))
            if excess > 100 * ROUNDING * math.sqrt(noise):
                worst = max(worst, excess / scale if scale else math.inf)
        return worst


def unresolved(measures: Sequence[Optimality]) -> list[float]:
    """Each field's squared error, or 0 where rounding explains it.

    A field inherits the rounding of the fields before it, as α does that of the strain.
    """
    errors = [square for measure in measures for square in measure.error_squares]
    values = accumulate(square for measure in measures for square in measure.value_squares)
    return [0.0 if a <= ROUNDING**2 * b else a for a, b in zip(errors, values, strict=True)]


def relative_error(measures: Sequence[Optimality]) -> float:
    """The error, over the change that the step makes."""
    error = sum(unresolved(measures))
    if not all(math.isfinite(measure.error) for measure in measures):
        return np.nan
    if error == 0:
        return 0.0
    change = sum(sum(measure.change_squares) for measure in measures)
    return math.sqrt(error / change) if change != 0 else np.inf


def stopping_error(measures: Sequence[Optimality], tolerance: float) -> float:
    """The stopping test of every solver. A huge change excuses any error, so more must hold."""
    error = relative_error(measures)
    if not 0 < error <= tolerance:
        return error
    gain = sum(measure.gain for measure in measures)
    change = sum(sum(measure.change_squares) for measure in measures)
    return max(error, gain / change, *(measure.imbalance for measure in measures))
