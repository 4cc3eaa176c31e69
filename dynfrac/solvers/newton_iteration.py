"""One iteration of Newton's method, on as little of the body as holds the error."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from dynfrac.common.types import Json
from dynfrac.errors import NotConverged
from dynfrac.solvers.convergence import Errors, unresolved
from dynfrac.solvers.line_search import Direction, LineSearch, full_step, lower_potential
from dynfrac.solvers.linear.krylov import LinearSolver
from dynfrac.solvers.linear.reduced_jacobian import Linearised
from dynfrac.solvers.local_region import errors_apart, local_region
from dynfrac.solvers.optimality import Optimality
from dynfrac.solvers.projected_sor import projected_sor
from dynfrac.solvers.system import Point, System

_FORCING = 0.04
"""The share of the residual that a linear solve may leave while the solution is far off."""
_POOR_CONTRACTION = 2 * _FORCING
"""An iteration that leaves more of the error than this may call for a new Jacobian."""
_MOST_LOCAL = 6
"""Iterations in a row that keep to a part of the body."""
_MOST_IN_REGION = 12
"""Newton steps in one region, between two solves of the whole body by a factor or multigrid."""
_LEFT_IN_REGION = 0.1
"""They end once the region has this share of the squared error outside it."""
_LARGE_REGION = 2
"""On the limit for a pass over some cells. A region also saves the linear solve of the rest."""
_PAUSE = 20
"""Iterations in which relaxing is not tried, after it has failed."""


class Stalled(NotConverged):
    """The line search found no better point."""


class Iteration:
    """It keeps the Jacobian for as long as that serves, and its linear solvers."""

    def __init__(self, system: System, search: LineSearch, petsc: Mapping[str, Json]) -> None:
        self._system, self._search = system, search
        self._textbook, self._definite = search is full_step, search is lower_potential
        self.linear = LinearSolver(system, self._definite, petsc)
        may_choose = not (self._textbook or petsc)
        self._may_be_local = may_choose and self._definite and system.adjacency is not None
        self._pause = 0
        self.begin()

    def begin(self, exactly: bool = False) -> None:
        """A new solve. Its linear systems may be wanted `exactly`."""
        self._is_exact = exactly or self._textbook
        self._last_squares: np.ndarray | None = None
        self._misses = self._local = 0

    def __call__(
        self, point: Point, measure: Optimality, errors: Errors, tolerance: float
    ) -> Point:
        """The next point."""
        # An error above 1 only says that the fields have hardly changed yet.
        needed, is_plain = tolerance / min(errors.worst, 1.0), errors.is_residual
        squares = np.array(measure.error_squares)
        weights = _weights(errors, squares)
        last, self._last_squares = self._last_squares, squares
        contraction = 0.0
        if last is not None:
            contraction = math.sqrt(weights @ squares / (weights @ last or 1e-300))
        self._misses = (self._misses + 1) * (contraction > 0.5)

        # Often only the last field is left to do, as its active set has changed.
        others = math.hypot(*errors.fields[:-1])
        is_alone = others < min(0.7 * tolerance, 0.5 * errors.worst)
        # The old Jacobian stays if it contracts well, or if one more iteration will do.
        renew = self._textbook or contraction > max(_POOR_CONTRACTION, needed)
        is_stuck = self._local and (self._misses > 1 or self._local >= _MOST_LOCAL)
        if self._may_be_local and is_plain and not (self._is_exact or is_stuck):
            found = self._sor(point, measure, weights, needed) if is_alone else None
            # For a field that is nearly linear, a solve of the whole body leaves nothing to do.
            is_nonlinear = len(squares) > 1 or contraction > 0.2
            if not found and (self.linear.is_local or is_nonlinear):
                found = self._in_local_region(point, measure, weights, needed)
            if found:
                self._local += 1
                return found
        if self.linear.is_local and self._local:
            # What a local iteration has left says nothing of the Jacobian elsewhere.
            renew = bool(is_stuck)
        elif not self.linear.is_local:
            # Entries of different ages may hold a body that only its supports should.
            renew |= self._system.is_patched
        least = 1e-6 if self._is_exact else _FORCING
        if self._may_be_local and not self._is_exact:
            # Jacobi's iterations are cheaper than another pass, and a factor's are not.
            least = 0.01 if self.linear.is_local else 0.1
        self._local = 0
        return self._everywhere(point, measure, _forcing(least, needed), renew)

    def _sor(
        self, point: Point, measure: Optimality, weights: np.ndarray, needed: float
    ) -> Point | None:
        system, self._pause = self._system, max(self._pause - 1, 0)
        # Between ranks it converges slowly, so there CG does what is left.
        if (
            not system.unknowns[-1].is_separate
            or self._pause
            or (self._local and system.comm.size > 1)
        ):
            return None
        system.linearise(point, system.fields[-1:], among=_may_move(system, measure, weights))
        allowed = needed * math.sqrt(measure.error_squares[-1]) / 2
        if (direction := projected_sor(system, point, measure, allowed)) is None:
            self._pause = _PAUSE
            return None
        assert system.adjacency is not None
        if (cells := system.adjacency.few_cells(direction.step != 0)) is not None:
            direction = replace(direction, outside=system.outside(point, cells))
        return self._search(system, point, measure, direction, 1)

    @cached_property
    def _nearby(self) -> LinearSolver:
        return LinearSolver(self._system, True, {}, in_region=True)

    def _in_local_region(
        self, point: Point, measure: Optimality, weights: np.ndarray, needed: float
    ) -> Point | None:
        """Nonlinear elimination: the rest of the body is held, and only these cells are assembled.

        Where broken cells open and close, Newton's method needs many steps. They are cheap here.
        """
        system, is_costly = self._system, not self.linear.is_local
        within = local_region(system, measure, weights, max(_FORCING, needed / 2))
        if within is None or system.adjacency is None:
            return None
        if (cells := system.adjacency.few_cells(within, _LARGE_REGION)) is None:
            return None
        linear, forcing = self._nearby if is_costly else self.linear, _forcing(_FORCING, needed)
        outside, found = system.outside(point, cells), None
        enough = (0.3 * needed) ** 2 * (weights @ measure.error_squares)
        for _ in range(_MOST_IN_REGION if is_costly else 1):
            if found is not None:
                point, measure = found, Optimality(system, found)
                inside, elsewhere = errors_apart(system, measure, weights, within)
                if inside < max(_LEFT_IN_REGION * elsewhere, enough):
                    break
            system.linearise(point, among=measure.free & within, cells=cells)
            measure = Optimality(system, point)
            direction = self.direction(point, measure, linear, forcing, within)
            lower = self._search(system, point, measure, replace(direction, outside=outside), 6)
            if lower is None:
                break
            found = lower
        return found

    def _everywhere(self, point: Point, measure: Optimality, forcing: float, renew: bool) -> Point:
        system, search = self._system, self._search
        if not renew:
            direction = self.direction(point, measure, self.linear, forcing)
            if not direction.curves_down and (
                found := search(system, point, measure, direction, 1)
            ):
                return found
        system.linearise(point)
        measure = Optimality(system, point)
        # Held by the regularisation alone, a body takes a step that is far too long.
        tries = 50 if any(x.regularised is not None for x in system.unknowns) else 20
        direction = self.direction(point, measure, self.linear, forcing)
        found = search(system, point, measure, direction, tries)
        # The Jacobi sweep always leads downhill, whatever the active set and the curvature.
        found = found or search(system, point, measure, Direction(measure.move), 40)
        if found is None:
            raise Stalled
        return found

    def direction(
        self,
        point: Point,
        measure: Optimality,
        linear: LinearSolver,
        forcing: float,
        within: np.ndarray | None = None,
    ) -> Direction:
        """Held unknowns go to their bounds, and the free ones solve the linearised equations."""
        residual, free, moving = point.residual, measure.free, measure.moving
        if within is not None:
            free, moving = free & within, moving & within
        for number, remainder in enumerate(unresolved([measure])):
            # Rounding noise in one field must not drown what is left to do in another.
            if remainder == 0:
                part, residual, moving = self._system.parts[number], residual.copy(), moving.copy()
                residual[part], moving[part] = 0.0, free[part]
        return linear.solve(Linearised(residual, free, measure.move, moving), forcing)


def _may_move(system: System, measure: Optimality, weights: np.ndarray) -> np.ndarray | None:
    """The free unknowns that hold the error, and their neighbours, unless they are many."""
    assert system.adjacency is not None
    within = local_region(system, measure, weights, _FORCING)
    among = measure.free if within is None else measure.free & within
    cells = system.adjacency.few_cells(among)
    return None if cells is None else system.adjacency.dofs(cells)


def _weights(errors: Errors, squares: np.ndarray) -> np.ndarray:
    """On each field's squared error, so that it counts as it does in the convergence criterion."""
    relative = np.array(errors.fields)
    if not 0 < relative.max() < math.inf:
        return np.ones(len(squares))
    return (relative / relative.max()) ** 2 / np.where(squares > 0, squares, np.inf)


def _forcing(least: float, needed: float) -> float:
    """There is no use in solving more exactly than the convergence criterion asks."""
    return min(max(least, 0.3 * needed), 0.1)
