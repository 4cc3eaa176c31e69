"""An exact solve for u at the broken nodes, as a part of a preconditioner.

With a split, a broken cell is stiff in some directions and a million times softer in others. That
leaves mechanisms among the broken nodes, which no sweep and no coarse level finds. A crack is a
line or a sheet, so its factor is cheap.
"""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from dynfrac.common.parallel import anywhere, total
from dynfrac.solvers.linear.factor import Factor, NotDefinite
from dynfrac.solvers.linear.free_block import scale_to_unit_diagonal
from dynfrac.solvers.system import System

_MOST = 0.2
"""The share of all nodes, beyond which the broken ones fill a volume and their factor is costly."""
_SHIFT = 1e-10
"""On the diagonal, which is 1. A fragment that nothing holds would make the matrix singular."""


class CrackFactor:
    """It works in the variables of a reduced Jacobian, and does nothing where there is no crack."""

    def __init__(self, system: System) -> None:
        self._system, self._u = system, system.unknowns[0]
        self._dofs = np.zeros(system.size, dtype=bool)
        self._factor: Factor | None = None

    def follow(self, free: np.ndarray, gathered: Callable[[np.ndarray], np.ndarray]) -> None:
        """Factorise the present Jacobian. The reduced one has the `gathered` degrees of freedom."""
        system, part, width = self._system, self._system.parts[0], self._u.size_of_node
        if self._u.broken_nodes is None:
            return
        nodes = self._u.broken_nodes() & free[part].reshape(-1, width).any(axis=1)
        count, whole = total(system.comm, [np.count_nonzero(nodes), len(nodes)])
        if anywhere(system.comm, (dofs := nodes.repeat(width)) != self._dofs[part]):
            self._dofs[part] = dofs
            self._forget()
        if not 0 < count <= _MOST * whole:
            return
        self._places, matrix = np.flatnonzero(gathered(self._dofs)), self._among(nodes)
        scale_to_unit_diagonal(matrix, free[part][dofs] / np.sqrt(system.diagonal[part][dofs]))
        matrix.shift(_SHIFT)
        try:
            if self._factor is None:
                self._factor = Factor(matrix.copy())
            else:
                matrix.copy(self._factor.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                self._factor.renew()
        except NotDefinite:
            self._forget()
        matrix.destroy()

    def correct(self, residual: np.ndarray, change: np.ndarray, adds: bool) -> None:
        """Add its solution to another preconditioner's `change`, or put it in its place."""
        if self._factor is not None:
            own = self._factor.solve(residual[self._places])
            change[self._places] = own + change[self._places] if adds else own

    def _among(self, nodes: np.ndarray) -> PETSc.Mat:
        block, width = self._system.blocks[0, 0], self._u.size_of_node
        numbers = np.flatnonzero(nodes) + block.owner_range[0] // width
        chosen = PETSc.IS().createBlock(width, numbers.astype(PETSc.IntType), block.comm)
        matrix = block.createSubMatrix(chosen, chosen).convert("aij")
        chosen.destroy()
        return matrix

    def _forget(self) -> None:
        if self._factor is not None:
            self._factor.destroy()
        self._factor = None
