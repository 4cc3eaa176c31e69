"""An exact solve for u at the broken nodes, as a part of a preconditioner.

With a split, a broken cell is stiff in some directions and a million times softer in others. That
leaves mechanisms among the broken nodes, which no sweep and no coarse level finds. A crack is a
line or a sheet, so its factor is cheap.
"""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from dynfrac.solvers.linear.factor import Factor, NotDefinite
from dynfrac.solvers.linear.free_block import scale_to_unit_diagonal
from dynfrac.solvers.system import System

_MOST = 0.2
"""The share of the nodes, beyond which the broken ones fill a volume and their factor is costly."""
_SHIFT = 1e-10
"""On the diagonal, which is 1. A fragment that nothing holds would make the matrix singular."""


class CrackFactor:
    """It works in the variables of a reduced Jacobian, and does nothing where there is no crack.

    Each rank takes its own nodes. One factor by MUMPS saves iterations, but on two ranks no time.
    """

    def __init__(self, system: System) -> None:
        self._system, self._u = system, system.unknowns[0]
        self._dofs = np.zeros(system.size, dtype=bool)
        self._factor: Factor | None = None

    def follow(self, free: np.ndarray, gathered: Callable[[np.ndarray], np.ndarray]) -> None:
        """Factorise the present Jacobian. The reduced one has the `gathered` degrees of freedom."""
        if self._u.broken_nodes is None:
            return
        part, width = self._system.parts[0], self._u.size_of_node
        nodes = self._u.broken_nodes() & free[part].reshape(-1, width).any(axis=1)
        if not np.array_equal(dofs := nodes.repeat(width), self._dofs[part]):
            self._dofs[part], self._factor = dofs, None
        if not 0 < np.count_nonzero(nodes) <= _MOST * len(nodes):
            return
        self._places = np.flatnonzero(gathered(self._dofs))
        matrix = self._among(nodes, free[part][dofs] / np.sqrt(self._system.diagonal[part][dofs]))
        try:
            if self._factor is None:
                self._matrix, self._factor = matrix, Factor(matrix)
            else:
                matrix.copy(self._matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                self._factor.renew()
        except NotDefinite:
            self._factor = None

    def correct(self, residual: np.ndarray, change: np.ndarray, adds: bool) -> None:
        """Add its solution to another preconditioner's `change`, or put it in its place."""
        if self._factor is not None:
            own = self._factor.solve(residual[self._places])
            change[self._places] = own + change[self._places] if adds else own

    def _among(self, nodes: np.ndarray, scale: np.ndarray) -> PETSc.Mat:
        block = self._system.blocks[0, 0].getDiagonalBlock()
        numbers = np.flatnonzero(nodes).astype(PETSc.IntType)
        chosen = PETSc.IS().createBlock(self._u.size_of_node, numbers, block.comm)
        matrix = block.createSubMatrix(chosen, chosen).convert("aij")
        scale_to_unit_diagonal(matrix, scale)
        matrix.shift(_SHIFT)
        return matrix
