"""Linear solves with the Jacobian, scaled to a unit diagonal and reduced to the free unknowns."""

import itertools
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from petsc4py import PETSc

from dynfrac.errors import InputError, NotConverged
from dynfrac.parallel import total
from dynfrac.solvers.line_search import Direction
from dynfrac.solvers.presets import ladder
from dynfrac.solvers.system import System

_REASONS = PETSc.KSP.ConvergedReason
_CURVES_DOWN = (_REASONS.CONVERGED_NEG_CURVE, _REASONS.DIVERGED_INDEFINITE_MAT)
_prefixes = (f"dynfrac_{number}_" for number in itertools.count())


class ReducedJacobian:
    """S J S on the free unknowns and the identity on the others, where S = diagonal^(−½)."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.blocks = {key: block.duplicate(copy=True) for key, block in system.blocks.items()}
        fields = range(len(system.parts))
        self._scales = [self.blocks[field, field].createVecLeft() for field in fields]
        self.matrix = PETSc.Mat().createNest(
            [[self._block(row, column) for column in fields] for row in fields], comm=system.comm
        )
        self._free = np.zeros(system.size, dtype=bool)
        self._version = -1
        self.scale = np.zeros(system.size)

    def _block(self, row: int, column: int) -> PETSc.Mat | None:
        if self._system.has_potential and row < column and (column, row) in self.blocks:
            return PETSc.Mat().createTranspose(self.blocks[column, row])
        return self.blocks.get((row, column))

    def update(self, free: np.ndarray) -> bool:
        """Follow the Jacobian and the free set, and say whether anything changed.

        A block that is left alone keeps its factorisation.
        """
        system = self._system
        moved = [not np.array_equal(free[part], self._free[part]) for part in system.parts]
        stale = (total(system.comm, moved) > 0) | (self._version != system.jacobian_count)
        self._free, self._version = free, system.jacobian_count
        for field in np.flatnonzero(stale).tolist():
            part = system.parts[field]
            self.scale[part] = free[part] / np.sqrt(system.diagonal[part])
            self._scales[field].array[:] = self.scale[part]
        for (row, column), block in self.blocks.items():
            if stale[row] or stale[column]:
                system.blocks[row, column].copy(block, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                block.diagonalScale(self._scales[row], self._scales[column])
        for field in np.flatnonzero(stale).tolist():
            held = self._scales[field].duplicate()
            held.array[:] = ~free[system.parts[field]]
            self.blocks[field, field].setDiagonal(held, PETSc.InsertMode.ADD_VALUES)
            held.destroy()
        return bool(stale.any())


class LinearSolver:
    """Starts with the cheapest method, and moves up the ladder for good when one proves slow."""

    def __init__(self, system: System, definite: bool, overrides: Mapping[str, Any]) -> None:
        self._system = system
        self._reduced = ReducedJacobian(system)
        self._ladder = ladder(system, definite, overrides)
        self._solution, self._right_side = self._reduced.matrix.createVecs()
        self._ksp: PETSc.KSP = None
        self.iterations = 0
        self._climb()

    def _climb(self) -> None:
        self.method, self.options = self._ladder.pop(0)
        if self._ksp is not None:
            self._ksp.destroy()
        self._ksp = PETSc.KSP().create(self._system.comm)
        prefix = next(_prefixes)
        self._ksp.setOptionsPrefix(prefix)
        database = PETSc.Options(prefix)
        for key, value in self.options.items():
            database[key] = value
        weakref.finalize(self, _forget, prefix, list(self.options))
        self._assembled: PETSc.Mat = None
        try:
            self._set_operator()
            self._ksp.setFromOptions()
        except PETSc.Error as error:
            raise InputError(f"PETSc refuses the options {self.options}: {_cause(error)}") from None

    def _set_operator(self) -> None:
        matrix = self._reduced.matrix
        if len(self._system.parts) == 1:
            matrix = self._reduced.blocks[0, 0]
        elif self.options["pc_type"] not in ("none", "fieldsplit"):
            # Other preconditioners need the entries in one piece.
            matrix = self._assembled = matrix.convert("aij", self._assembled or PETSc.Mat())
        self._ksp.setOperators(matrix)

    def solve(self, free: np.ndarray, right_side: np.ndarray, tolerance: float) -> Direction:
        """The step on the free unknowns. It is cut short where the Jacobian curves down."""
        if self._reduced.update(free) and self._assembled is not None:
            self._set_operator()
        scale = self._reduced.scale
        self._right_side.array[:] = scale * right_side
        while True:
            if "ksp_rtol" not in self.options:
                self._ksp.setTolerances(rtol=tolerance)
            try:
                self._ksp.solve(self._right_side, self._solution)
            except PETSc.Error as error:
                raise NotConverged(f"PETSc's linear solver stopped: {_cause(error)}") from None
            reason, iterations = self._ksp.getConvergedReason(), self._ksp.getIterationNumber()
            self.iterations += iterations
            if reason > 0 or reason in _CURVES_DOWN or not self._ladder:
                break
            self._climb()
        if reason < 0 and reason not in (*_CURVES_DOWN, _REASONS.DIVERGED_MAX_IT):
            name = next(name for name, number in vars(_REASONS).items() if number == reason)
            raise NotConverged(f"the linear solver ({self.method}) ended with {name}")
        at_once = reason in _CURVES_DOWN and self._solution.norm() == 0
        step = self._right_side if at_once else self._solution
        return Direction(scale * step.array_r, curves_down=reason in _CURVES_DOWN)


def _forget(prefix: str, keys: list[str]) -> None:
    if not PETSc.Sys.isFinalized():
        for key in keys:
            PETSc.Options(prefix).delValue(key)


def _cause(error: PETSc.Error) -> str:
    return str(error).strip().splitlines()[-1].split("] ", 1)[-1]
