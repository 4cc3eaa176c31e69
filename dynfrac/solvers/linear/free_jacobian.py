"""The Hessian as conjugate gradients see it, with a rank's own rows read where they lie."""

import numpy as np
from petsc4py import PETSc

from dynfrac.common.parallel import anywhere, total
from dynfrac.solvers.linear.reduced_jacobian import Linearised
from dynfrac.solvers.linear.row_products import Products
from dynfrac.solvers.system import System

_MOST = 0.8
"""The share of a field's degrees of freedom. If more of them move, the field stays whole."""


class FreeJacobian:
    """S J S on the nodes that move, where S = diagonal^(−½), or 0 if an unknown is held."""

    def __init__(self, system: System) -> None:
        self._system, self._products = system, Products(system)
        self.gathered = self._products.gathered
        self.matrix: PETSc.Mat = None

    def cut_out(self, problem: Linearised) -> None:
        system, products = self._system, self._products
        moving = problem.free if problem.moving is None else problem.moving
        own = [(np.count_nonzero(moving[part]), part.stop - part.start) for part in system.parts]
        counts, sizes = total(system.comm, np.array(own)).T
        fields = [field for field in system.fields if counts[field]] or [0]
        products.keep(
            {k: self._nodes(k, moving) if counts[k] < _MOST * sizes[k] else None for k in fields}
        )
        self.scale = products.gathered(problem.free) / np.sqrt(products.gathered(system.diagonal))
        # On several ranks, PETSc would else keep these until its next collection of garbage.
        for earlier in (self.matrix, *self.vectors) if self.matrix is not None else ():
            earlier.destroy()
        context, layout = _Scaled(products, self.scale), [(len(self.scale), None)] * 2
        self.matrix = PETSc.Mat().createPython(layout, context, system.comm)
        self.vectors: tuple[PETSc.Vec, PETSc.Vec] = self.matrix.createVecs()

    def _nodes(self, field: int, flags: np.ndarray) -> np.ndarray:
        nodes = np.flatnonzero(flags[self._system.parts[field]]).astype(PETSc.IntType)
        if (width := self._system.unknowns[field].size_of_node) == 1:
            return nodes
        nodes //= width
        return np.append(nodes[:1], nodes[1:][nodes[1:] != nodes[:-1]])

    def scattered(self, own: np.ndarray) -> np.ndarray:
        return self._products.scattered(own, np.zeros(self._system.size))

    def restrict(self, problem: Linearised) -> np.ndarray:
        """The right side."""
        own = self.gathered(problem.residual)
        self._moves = problem.held_moves(self.gathered)
        if anywhere(self._system.comm, self._moves):
            own += self._products.multiply(self._moves, np.empty_like(own))
        return -self.scale * own

    def extend(self, solution: np.ndarray) -> np.ndarray:
        """The step, from the solution for the last right side."""
        return self.scattered(self._moves + self.scale * solution)


class _Scaled:
    """The context of the PETSc matrix."""

    def __init__(self, products: Products, scale: np.ndarray) -> None:
        self._products, self._scale = products, scale

    def mult(self, matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        product = self._products.multiply(self._scale * x.array_r, y.array_w)
        product *= self._scale
