"""How far a point is from solving a system under bounds, in a measure that is free of units."""

import math
from functools import cached_property
from itertools import product

import numpy as np

from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.common.parallel import dot, highest, total
from dynfrac.solvers.system import Point, System

ROUNDING = 1e-14
"""What rounding leaves of a scaled residual, relative to the scaled values."""

_sweep = ArrayLoop("sweep")
_of_damage = ArrayLoop("of_damage")
_balance = ArrayLoop("balance")


class Optimality:
    """The move that a projected Jacobi sweep would make from a point, which is 0 at a solution.

    Weighted by the Jacobian's diagonal, its square is an energy for every field, in any units.
    Lists named `*_squares` have an entry for each field. `peak_squares` are those of the worst
    node, and for α they are over the energy that breaks that node.
    """

    def __init__(self, system: System, point: Point) -> None:
        self.system, self._point = system, point
        arrays, count = (point.x, point.residual, system.diagonal), len(system.parts)
        self.move, squares, peaks = np.empty(system.size), np.empty((2, count)), np.empty(count)
        self.free, self.moving = np.empty((2, system.size), dtype=bool)
        """The second also has those that move onto a bound."""
        flags, bounds = (self.free, self.moving), (system.lower, system.upper)
        _sweep(count, system.ends, *arrays, *bounds, self.move, *flags, squares, peaks)

        of_damage = np.zeros(3)
        if (last := system.unknowns[-1]).is_separate:
            own = (x[system.parts[-1]] for x in (point.x, system.rest, self.move, system.diagonal))
            _of_damage(last.size, *own, last.least_diagonal, of_damage)
            peaks[-1] = of_damage[0]
        *self.peak_squares, self.largest_change = highest(system.comm, [*peaks, of_damage[1]])
        *sums, self.travel = total(system.comm, [*squares.ravel(), of_damage[2]]).tolist()
        """With `largest_change`, it tells how far α has come in this step."""
        self.error_squares = sums[:count]
        self.value_squares = [
            a + x.prestress_energy for a, x in zip(sums[count:], system.unknowns, strict=True)
        ]
        self.error = math.sqrt(sum(self.error_squares))

    @cached_property
    def change_squares(self) -> list[float]:
        """The departure from rest of each field, in the energy norm of its block."""
        system = self.system
        change, products = self._point.x - system.rest, np.zeros((len(system.parts),) * 2)
        for i, j in (pair for group in system.groups for pair in product(group, repeat=2)):
            products[i, j] = change[system.parts[i]] @ system.multiply(i, j, change)
        products = total(system.comm, products)
        squares = abs(products.diagonal())
        for group in system.groups:
            # Within a group, the changes of two fields may cancel in a stiff term.
            ceiling = system.unknowns[group[0]].largest_change
            together = min(abs(products[group].sum()), ceiling() if ceiling else math.inf)
            squares[group] = np.minimum(squares[group], together)
        return squares.tolist()

    def is_rounding(self, field: int, source: "Optimality | None" = None) -> bool:
        """Whether that explains a field's error. It may inherit from a `source`'s first field."""
        error, others = self.error_squares[field], [source] if source else []
        # The sum of all values is a bound that takes no product with the Jacobian.
        if not 0 < error <= ROUNDING**2 * sum(sum(x.value_squares) for x in (self, *others)):
            return error == 0
        return error <= self._noise(field) + sum(x._noise(0) for x in others)

    def _noise(self, field: int) -> float:
        """The squared error that rounding leaves in a field: its own, and that of its group."""
        system, inherited = self.system, 0.0
        group = next(group for group in system.groups if field in group)
        if others := [other for other in group if other != field]:
            jitter = self._point.x * np.random.default_rng(0).choice([-1.0, 1.0], system.size)
            forces = np.sum([system.multiply(field, x, jitter).copy() for x in others], axis=0)
            inherited = dot(system.comm, forces, forces / system.diagonal[system.parts[field]])
        return ROUNDING**2 * (self.value_squares[field] + inherited)

    def error_in_energy(self) -> float:
        """The squared error of the solid's fields, by their preconditioner if they have one."""
        if (solve := self.system.solve_for_solid) is None:
            return 0.0
        forces = self._point.residual * self.free
        return abs(dot(self.system.comm, forces, solve(forces)))

    @property
    def gain(self) -> float:
        """The energy that the move would free. A large force hides in a move that a bound cuts."""
        return -dot(self.system.comm, self._point.residual, self.move)

    @cached_property
    def imbalance(self) -> float:
        """The forces that are left over, in sum or at the nodes, over all the forces that act."""
        system, point, worst = self.system, self._point, 0.0
        for field, (unknown, part) in enumerate(zip(system.unknowns, system.parts, strict=True)):
            if unknown.inertia is None or self.is_rounding(field):
                continue
            arrays = point.x, system.rest, point.residual, system.force, system.diagonal, self.move
            own = [x[part] for x in (*arrays, self.free)]
            sums, left = np.empty(3), np.empty(unknown.size)
            _balance(unknown.size, *own, unknown.inertia, sums, left)
            sums[0] += np.sum(unknown.prestress_force)
            components = [
                left[k :: unknown.size_of_node].sum() for k in range(unknown.size_of_node)
            ]
            scale, squares, noise, *resultant = total(system.comm, [*sums, *components])
            excess = max(math.sqrt(squares), math.hypot(*resultant))
            if excess > 100 * ROUNDING * math.sqrt(noise):
                worst = max(worst, excess / scale if scale else math.inf)
        return worst
