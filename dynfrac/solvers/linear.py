"""Linear solves with the reduced Jacobian, by a method that changes over by itself."""

import itertools
import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from petsc4py import PETSc

from dynfrac.errors import InputError, NotConverged
from dynfrac.solvers.line_search import Direction
from dynfrac.solvers.presets import PATIENCE, groups, ladder, rigid_motions
from dynfrac.solvers.reduction import ReducedJacobian
from dynfrac.solvers.system import System

_REASONS = PETSc.KSP.ConvergedReason
_CURVES_DOWN = (_REASONS.CONVERGED_NEG_CURVE, _REASONS.DIVERGED_INDEFINITE_MAT)
_NO_FACTOR = (_REASONS.DIVERGED_PCSETUP_FAILED, _REASONS.DIVERGED_INDEFINITE_PC)
_prefixes = (f"dynfrac_{number}_" for number in itertools.count())


class LinearSolver:
    """Starts with the cheapest method, and moves up the ladder when one proves slow or fails."""

    def __init__(
        self, system: System, fields: Sequence[int], definite: bool, overrides: Mapping[str, Any]
    ) -> None:
        self._system, self.fields, self._definite = system, fields, definite
        self._ladder = ladder(system, fields, definite, overrides)
        self._may_give_up = not overrides.keys() & {"ksp_max_it", "ksp_rtol"}
        self._ksp: PETSc.KSP = None
        self._forget_options: Callable[[], object]
        self.iterations = 0
        self._use(0)

    def step_shrank(self) -> None:
        """Inertia conditions a shorter step better, so the cheapest method gets another chance."""
        if self._rung > 0:
            self._use(0)

    def _use(self, rung: int) -> None:
        self._rung = rung
        self.method, self.options = self._ladder[rung]
        if self._ksp is not None:
            self._ksp.destroy()
            self._forget_options()
        self._reduced = ReducedJacobian(self._system, self.fields, plain=self.method != "jacobi")
        self._solution, self._right_side = self._reduced.matrix.createVecs()
        self._ksp = PETSc.KSP().create(self._system.comm)
        prefix = next(_prefixes)
        self._ksp.setOptionsPrefix(prefix)
        database = PETSc.Options(prefix)
        for key, value in self.options.items():
            database[key] = value
        self._forget_options = weakref.finalize(self, _forget, prefix, list(self.options))
        try:
            self._set_operator()
            self._ksp.setFromOptions()
        except PETSc.Error as error:
            raise InputError(f"PETSc refuses the options {self.options}: {_cause(error)}") from None

    def _set_operator(self) -> None:
        """Some preconditioners need the entries of several fields in one piece."""
        matrix, (first, *others) = self._reduced.matrix, groups(self._system, self.fields)
        if self.method != "cholesky":
            is_whole = self.options["pc_type"] not in ("none", "fieldsplit")
            first, others = list(self.fields) if is_whole else first[:1], []
        self._joined = first if len(first) > 1 else []
        if self._joined:
            self._nest = self._reduced.nest(first)
            matrix = self._assembled = self._nest.convert("aij", PETSc.Mat())
        if self._joined and others:
            blocks = [matrix, *(self._reduced.blocks[field, field] for (field,) in others)]
            rows = [[block if block is own else None for block in blocks] for own in blocks]
            self._ksp.setOperators(
                self._reduced.matrix, PETSc.Mat().createNest(rows, comm=matrix.comm)
            )
        else:
            self._ksp.setOperators(matrix)

    def _follow(self, free: np.ndarray) -> None:
        changed = self._reduced.update(free)
        if set(changed) & set(self._joined):
            self._nest.convert("aij", self._assembled)
        for field in changed if "gamg" in self.options.values() else ():
            block = self._reduced.blocks[field, field]
            if not block.getNearNullSpace().handle:
                block.setNearNullSpace(rigid_motions(self._system, field))

    def solve(self, free: np.ndarray, right_side: np.ndarray, tolerance: float) -> Direction:
        """The step on the free unknowns. It is cut short where the Jacobian curves down."""
        reason = self._try(free, right_side, tolerance)
        while reason < 0 and reason not in _CURVES_DOWN and self._rung < len(self._ladder) - 1:
            self._use(self._rung + 1)
            reason = self._try(free, right_side, tolerance)
        if reason in _NO_FACTOR and self.method == "cholesky":
            # A field's own block is not definite. Plain CG still finds a way down, given time.
            self._ladder, self._may_give_up = self._ladder[:1], False
            self._use(0)
            reason = self._try(free, right_side, tolerance)
        if reason < 0 and reason not in (*_CURVES_DOWN, _REASONS.DIVERGED_MAX_IT):
            name = next(name for name, number in vars(_REASONS).items() if number == reason)
            raise NotConverged(f"the linear solver ({self.method}) ended with {name}")
        solution, curves_down = self._solution, reason in _CURVES_DOWN
        # PETSc's CG stops only when the curvature changes its sign. If that is negative from the
        # first iteration on, it climbs to a maximum.
        if self._definite and solution.dot(self._right_side) <= 0 < self._right_side.norm():
            self._ksp.pc.apply(self._right_side, solution)
            curves_down = True
            if not solution.dot(self._right_side) > 0:
                solution = self._right_side
        step, span, scale = np.zeros(self._system.size), self._reduced.span, self._reduced.scale
        step[span] = scale[span] * solution.array_r
        return Direction(step, curves_down)

    def _try(self, free: np.ndarray, right_side: np.ndarray, tolerance: float) -> int:
        self._follow(free)
        span = self._reduced.span
        np.multiply(self._reduced.scale[span], right_side[span], out=self._right_side.array)
        if "ksp_rtol" not in self.options:
            self._ksp.setTolerances(rtol=tolerance)
        if self.method == "jacobi" and self._may_give_up:
            self._ksp.setTolerances(max_it=round(-PATIENCE * math.log10(self._ksp.rtol)))
        try:
            self._ksp.solve(self._right_side, self._solution)
        except PETSc.Error as error:
            # CHOLMOD reports a factor that fails by an error, where MUMPS gives a reason.
            if self.method == "cholesky" and "not positive definite" in str(error):
                return _REASONS.DIVERGED_PCSETUP_FAILED
            raise NotConverged(f"PETSc's linear solver stopped: {_cause(error)}") from None
        self.iterations += self._ksp.getIterationNumber()
        return self._ksp.getConvergedReason()


def _forget(prefix: str, keys: list[str]) -> None:
    if not PETSc.Sys.isFinalized():
        for key in keys:
            PETSc.Options(prefix).delValue(key)


def _cause(error: PETSc.Error) -> str:
    return str(error).strip().splitlines()[-1].split("] ", 1)[-1]
