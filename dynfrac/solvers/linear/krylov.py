"""Linear solves with the reduced Jacobian, by a method that changes over by itself."""

import itertools
import math
import weakref
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from dynfrac.common.types import Json
from dynfrac.errors import InputError, NotConverged
from dynfrac.solvers.line_search import Direction
from dynfrac.solvers.linear.block_preconditioner import BlockPreconditioner
from dynfrac.solvers.linear.crack_factor import CrackFactor
from dynfrac.solvers.linear.factor import NotDefinite
from dynfrac.solvers.linear.free_jacobian import FreeJacobian
from dynfrac.solvers.linear.preconditioners import PATIENCE, methods_to_try
from dynfrac.solvers.linear.reduced_jacobian import Linearised, ReducedJacobian
from dynfrac.solvers.system import System

_REASONS = PETSc.KSP.ConvergedReason
_CURVES_DOWN = (_REASONS.CONVERGED_NEG_CURVE, _REASONS.DIVERGED_INDEFINITE_MAT)
_NO_FACTOR = (_REASONS.DIVERGED_PCSETUP_FAILED, _REASONS.DIVERGED_INDEFINITE_PC)

_DETOUR = 2000
"""Iterations of plain CG after a factor has failed, before it is tried again. They cost as much as
50 factors, so little is lost where it keeps failing."""

_prefixes = (f"dynfrac_{number}_" for number in itertools.count())


class LinearSolver:
    """Starts with the cheapest method, and changes to the next when one proves slow or fails."""

    def __init__(
        self,
        system: System,
        definite: bool,
        overrides: Mapping[str, Json],
        in_region: bool = False,
    ) -> None:
        self._system, self._definite = system, definite
        self._methods = methods_to_try(system, definite, overrides, in_region)
        self._patience = PATIENCE * (2 if in_region else 1)
        self._may_give_up = not overrides.keys() & {"ksp_max_it", "ksp_rtol"}
        self._needs_entries = not definite or bool(overrides.keys() & {"ksp_type", "pc_type"})
        self._ksp: PETSc.KSP = None
        self._forget_options: Callable[[], object]
        self.iterations = self._detour_end = 0
        self._use(0)

    def step_shrank(self) -> None:
        """Inertia conditions a shorter step better, so the cheapest method gets another chance."""
        if self._level > 0:
            self._use(0)

    def _use(self, level: int) -> None:
        system, self._level = self._system, level
        self.method, self.options = self._methods[level]
        self.is_local = self.method == "jacobi" and not self._needs_entries
        """Whether its cost falls with the number of free unknowns."""
        if self._ksp is not None:
            self._ksp.destroy()
            self._forget_options()
            system.solve_for_solid = None
        self._ksp = PETSc.KSP().create(system.comm)
        prefix = next(_prefixes)
        self._ksp.setOptionsPrefix(prefix)
        database = PETSc.Options(prefix)
        for key, value in self.options.items():
            database[key] = value
        self._forget_options = weakref.finalize(self, _forget, prefix, list(self.options))
        self._blocks = self._crack = None
        if self.method in ("cholesky", "multigrid"):
            self._blocks = BlockPreconditioner(system, self.method == "multigrid")
        if self.method in ("crack factor", "multigrid"):
            self._crack = CrackFactor(system)
        self._reduced: FreeJacobian | ReducedJacobian
        self._joined: PETSc.Mat = None
        try:
            if self._needs_entries:
                self._reduced = ReducedJacobian(system, self.method in ("lu", "user"))
                self._set_entries()
            else:
                self._reduced = FreeJacobian(system)
            self._ksp.setFromOptions()
        except PETSc.Error as error:
            raise InputError(f"PETSc refuses the options {self.options}: {_cause(error)}") from None

    def _set_entries(self) -> None:
        """Some preconditioners need the entries of all fields in one piece."""
        matrix = self._reduced.matrix
        takes_blocks = self.options["pc_type"] in ("none", "python", "fieldsplit")
        if matrix.type == "nest" and not takes_blocks:
            matrix = self._joined = matrix.convert("aij", PETSc.Mat())
        self._ksp.setOperators(matrix)

    def _follow(self, problem: Linearised) -> None:
        reduced = self._reduced
        if isinstance(reduced, FreeJacobian):
            self._ksp.reset()
            reduced.cut_out(problem)
            self._ksp.setOperators(reduced.matrix)
        elif reduced.update(problem.free) and self._joined is not None:
            reduced.matrix.convert("aij", self._joined)
        if self._blocks is not None:
            self._blocks.follow(problem.free)
            self._system.solve_for_solid = self._blocks.solve_for_solid
        if self._crack is not None:
            self._crack.follow(problem.free, reduced.gathered)
        if self._blocks or self._crack:
            self._ksp.pc.setPythonContext(_Scaled(self._blocks, self._crack, reduced))

    def solve(self, problem: Linearised, tolerance: float) -> Direction:
        """The step. It is cut short where the Jacobian curves down."""
        self._is_on_detour = self.iterations < self._detour_end
        reason = self._try(problem, tolerance)
        if _has_failed(reason) and self._blocks is not None and self._blocks.is_behind:
            self._blocks.expire()
            reason = self._try(problem, tolerance)
        last = 0 if self._is_on_detour else len(self._methods) - 1
        while _has_failed(reason) and self._level < last:
            self._use(self._level + 1)
            reason = self._try(problem, tolerance)
        if reason in _NO_FACTOR and self.method == "cholesky":
            # A field's own block is not definite. Plain CG still finds a way down, given time.
            self._is_on_detour, self._detour_end = True, self.iterations + _DETOUR
            self._use(0)
            reason = self._try(problem, tolerance)
        if _has_failed(reason) and reason != _REASONS.DIVERGED_MAX_IT:
            name = next(name for name, number in vars(_REASONS).items() if number == reason)
            raise NotConverged(f"the linear solver ({self.method}) ended with {name}")
        (solution, right_side), curves_down = self._reduced.vectors, reason in _CURVES_DOWN
        # PETSc's CG stops only when the curvature changes its sign. If that is negative from the
        # first iteration on, it climbs to a maximum.
        if self._definite and solution.dot(right_side) <= 0 < right_side.norm():
            self._ksp.pc.apply(right_side, solution)
            curves_down = True
            if not solution.dot(right_side) > 0:
                solution = right_side
        return Direction(self._reduced.extend(solution.array_r), curves_down)

    def _try(self, problem: Linearised, tolerance: float) -> int:
        try:
            self._follow(problem)
        except NotDefinite:
            return _REASONS.DIVERGED_PCSETUP_FAILED
        solution, right_side = self._reduced.vectors
        right_side.array[:] = self._reduced.restrict(problem)
        if "ksp_rtol" not in self.options:
            self._ksp.setTolerances(rtol=tolerance)
        if self._may_give_up and self.method not in ("lu", "user") and not self._is_on_detour:
            self._ksp.setTolerances(max_it=self._most_iterations())
        try:
            self._ksp.solve(right_side, solution)
        except PETSc.Error as error:
            raise NotConverged(f"PETSc's linear solver stopped: {_cause(error)}") from None
        self.iterations += self._ksp.getIterationNumber()
        return self._ksp.getConvergedReason()

    def _most_iterations(self) -> int:
        """Beyond these, another method or a new preconditioner is likely to be cheaper."""
        patience = round(-self._patience * math.log10(self._ksp.rtol))
        if self._blocks is None:
            return patience
        most = self.options.get("ksp_max_it", 10_000)
        return min(max(patience, self._blocks.cost), most) if self._blocks.is_behind else most


class _Scaled:
    """The context of a PETSc preconditioner, in the variables of a reduced Jacobian."""

    def __init__(
        self,
        blocks: BlockPreconditioner | None,
        crack: CrackFactor | None,
        reduced: FreeJacobian | ReducedJacobian,
    ) -> None:
        self._blocks, self._crack, self._reduced = blocks, crack, reduced

    @cached_property
    def _inverse(self) -> np.ndarray:
        scale = self._reduced.scale
        return np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)

    def apply(self, pc: PETSc.PC, residual: PETSc.Vec, change: PETSc.Vec) -> None:
        if self._blocks is None:
            residual.copy(change)
        else:
            found = self._blocks.solve(self._reduced.scattered(self._inverse * residual.array_r))
            np.multiply(self._inverse, self._reduced.gathered(found), out=change.array_w)
        if self._crack is not None:
            self._crack.correct(residual.array_r, change.array, adds=self._blocks is not None)

    applyTranspose = apply


def _has_failed(reason: int) -> bool:
    return reason < 0 and reason not in _CURVES_DOWN


def _forget(prefix: str, keys: list[str]) -> None:
    if not PETSc.Sys.isFinalized():
        for key in keys:
            PETSc.Options(prefix).delValue(key)


def _cause(error: PETSc.Error) -> str:
    return str(error).strip().splitlines()[-1].split("] ", 1)[-1]
