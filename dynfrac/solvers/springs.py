"""Linear forces that act at single nodes."""

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from dynfrac.backend.nodal_arrays import values


class NodalSprings:
    """The force `factor` B (x − `anchor`), with a symmetric block B at each owned node."""

    def __init__(self, nodes: np.ndarray, blocks: np.ndarray) -> None:
        self.nodes, self.blocks = nodes, blocks
        width = blocks.shape[1]
        self.dofs = nodes[:, None] * width + np.arange(width)
        self.factor = 0.0
        self.anchor = np.zeros(self.dofs.shape)

    def times(self, own: np.ndarray) -> np.ndarray:
        """B x, for an array like `dofs`."""
        return np.einsum("nij,nj->ni", self.blocks, own)

    def add_forces(self, field: fd.Function, forces: np.ndarray) -> np.ndarray:
        summed = forces.copy()
        summed[self.dofs] += self.factor * self.times(self._stretch(field))
        return summed

    def energy(self, field: fd.Function) -> float:
        """This rank's share."""
        stretch = self._stretch(field)
        return self.factor / 2 * float(np.vdot(stretch, self.times(stretch)))

    def _stretch(self, field: fd.Function) -> np.ndarray:
        return values(field)[self.dofs] - self.anchor

    def add_stiffness(self, matrix: PETSc.Mat) -> None:
        rows = (self.dofs + matrix.getOwnershipRange()[0]).astype(PETSc.IntType)
        if len(rows):
            blocks = self.factor * self.blocks.reshape(len(rows), -1)
            matrix.setValuesRCV(rows, rows, blocks, addv=True)
        matrix.assemble()
