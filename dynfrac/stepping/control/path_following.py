"""Path following: solving a time step whose load factor is unknown.

Past the peak the potential at a fixed load has no minimum nearby, so the iteration is staggered:
u with the factor, at which the measure is met, and then α (Wu 2018).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from dynfrac.common.parallel import dot
from dynfrac.errors import InputError, NotConverged
from dynfrac.solvers.alternate_minimisation import StaggeredSolver
from dynfrac.solvers.convergence import Errors, Settings
from dynfrac.solvers.newton import Newton
from dynfrac.stepping.control.load_factor import LoadFactor

_MOST_ITERATIONS = 50
_UNLOADING = 0.99
"""It takes a body back from general yield, where the solid's tangent is nearly singular."""
_DEPTH = 5
"""Of Anderson's acceleration, unless the scheme names one."""


class PathFollower(StaggeredSolver):
    """The first of the `solvers` is that for u."""

    def __init__(
        self,
        solvers: Sequence[Newton],
        factor: LoadFactor,
        settings: Settings,
        over_relaxation: float = 1.0,
        anderson: int = 0,
    ) -> None:
        super().__init__(
            solvers, settings, over_relaxation, (anderson or _DEPTH) * (len(solvers) > 1)
        )
        self._factor, self._solid = factor, solvers[0].system
        self._response, self._steepness = np.zeros(self._solid.size), 100.0

    def _errors(self) -> Errors:
        errors, miss = super()._errors(), abs(self._factor.miss())
        errors.overall, errors.worst = max(errors.overall, miss), max(errors.worst, miss)
        return errors

    def _solve_one(self, solver: Newton, tolerance: float, inspected: bool) -> None:
        if solver is self.solvers[0]:
            self._balance(solver, tolerance)
        elif self._factor.is_linear:
            solver.solve(tolerance)
        else:
            self._spend(solver, tolerance)

    def _on_u(self, forces: np.ndarray) -> np.ndarray:
        whole = np.zeros(self._solid.size)
        whole[self._solid.parts[0]] = self._solid.unknowns[0].constraints.resultants(forces)
        return whole

    def _balance(self, solver: Newton, tolerance: float) -> None:
        """Newton's method on u and the factor. For the fracture energy, the loads stay in place."""
        system, factor = self._solid, self._factor
        if len(self.solvers) == 1 and not factor.is_linear:
            raise InputError("to control the fracture energy, a scheme must find u and α together.")
        weights, forces = self._on_u(factor.weights()), self._on_u(factor.forces())
        for iteration in range(_MOST_ITERATIONS):
            measure = solver.inspect()
            is_placed = not factor.is_linear or abs(factor.miss()) <= tolerance
            errors = Errors([measure], tolerance, is_final=False)
            # Late in the budget, the outer iteration is left to judge the single nodes.
            error = errors.worst if iteration < _MOST_ITERATIONS / 2 else errors.overall
            if iteration and is_placed and error <= tolerance:
                return
            step, self._response = solver.linearised(forces)
            if not (effect := dot(system.comm, weights, self._response)):
                raise NotConverged(f"the loads have no effect on the control's {factor.name}")
            gap = factor.goal - factor.measure() if factor.is_linear else 0.0
            rise = (gap - dot(system.comm, weights, step)) / effect
            # Until the measure is met, the forces may be in balance, and any step makes them worse.
            self._move(solver, step + rise * self._response, rise, may_halve=is_placed)
        raise NotConverged(f"no load factor was found in {_MOST_ITERATIONS} iterations")

    def _move(self, solver: Newton, step: np.ndarray, rise: float, may_halve: bool) -> None:
        """Full steps would go round in circles where cells yield or close."""
        x, value, error = self._solid.values(), self._factor.value, solver.inspect().error
        for length in 0.5 ** np.arange(10):
            self._factor.set(value + length * rise)
            self._solid.set_values(self._solid.feasible(x + length * step))
            if not may_halve or solver.inspect().error < error:
                return

    def _spend(self, solver: Newton, tolerance: float) -> None:
        """Scale the load, with u's response to it, until α gains the energy that is due."""
        system, factor = self._solid, self._factor
        x, value, misses = system.values(), factor.value, dict[float, float]()
        forces = self._on_u(factor.forces())
        work, compliance = (dot(system.comm, forces, way) for way in (x, self._response))
        # The change in the factor that would double the displacement, or start one.
        first = math.sqrt(2 * factor.goal / compliance)
        unit = abs(work / compliance) if abs(work) > 1e-3 * first * compliance else first

        def settle(share: float) -> float:
            factor.set(value + share * unit)
            system.set_values(system.feasible(x + share * unit * self._response))
            self.solvers[0].inspect()
            solver.solve(tolerance)
            return factor.miss()

        def miss(share: float) -> float:
            if share not in misses:
                misses[share] = settle(share)
            return misses[share] * (abs(misses[share]) > tolerance)

        near, far = 0.0, float(np.clip(-1.2 * miss(0.0) / self._steepness, -0.2, 0.2))
        while miss(near) * miss(far) > 0:
            if miss(far) > miss(near) > 0:
                # Less load has done more damage, so the response does not hold that far.
                factor.set(_UNLOADING * value)
                system.set_values(system.feasible(_UNLOADING * x))
                return
            if not -1 < far < 1e9:
                raise NotConverged("no load gives the fracture energy that the control asks for")
            near, far = far, max(4 * far, -1.0)
        share = brentq(miss, near, far, xtol=1e-13) if far else 0.0
        if share != list(misses)[-1]:
            settle(share)
        if share and (steepness := (misses[share] - misses[0.0]) / share) > 0:
            self._steepness = steepness
