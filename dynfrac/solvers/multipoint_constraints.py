"""Multi-point constraints: degrees of freedom that move together, as sums of a few modes."""

from functools import cached_property

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import coo_array

from dynfrac.common.parallel import total


class MultipointConstraints:
    """A change of variables x = T z, in which a solver meets no constraint but bounds.

    Each mode's amplitude stands in one of the constrained `dofs` of z, its slot. The others are 0.
    `modes` has a row for each of the `dofs`. `slots` are −1 where another rank has the slot.
    """

    def __init__(
        self, comm: MPI.Comm, dofs: np.ndarray, modes: np.ndarray, slots: np.ndarray
    ) -> None:
        self._comm, self.dofs, self._modes = comm, dofs, modes
        self._is_here = slots >= 0
        self._slots = slots[self._is_here]
        self.idle = np.setdiff1d(dofs, self._slots)
        """The degrees of freedom of z that are always 0."""

    @classmethod
    def none(cls) -> "MultipointConstraints":
        nothing = np.empty(0, dtype=int)
        return cls(MPI.COMM_SELF, nothing, np.empty((0, 0)), nothing)

    def __bool__(self) -> bool:
        return len(self._is_here) > 0

    def _amplitudes(self, z: np.ndarray) -> np.ndarray:
        own = np.zeros(len(self._is_here))
        own[self._is_here] = z[self._slots]
        return total(self._comm, own)

    def _with(self, x: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        z = x.copy()
        z[self.idle], z[self._slots] = 0.0, amplitudes[self._is_here]
        return z

    def to_nodes(self, z: np.ndarray) -> np.ndarray:
        """T z."""
        if not self:
            return z
        x = z.copy()
        x[self.dofs] = self._modes @ self._amplitudes(z)
        return x

    def to_reduced(self, x: np.ndarray) -> np.ndarray:
        """The z for which T z is nearest to x."""
        if not self:
            return x
        return self._with(x, self._inverse @ total(self._comm, x[self.dofs] @ self._modes))

    def rounding(self, x: np.ndarray) -> np.ndarray:
        """A bound on what rounding leaves in `to_reduced`, if x is some T z."""
        sizes = total(self._comm, abs(x[self.dofs]).sum() * abs(self._modes).max(0, initial=0))
        return self._with(np.zeros_like(x), 1e-14 * abs(self._inverse) @ sizes)

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(total(self._comm, self._modes.T @ self._modes))

    def resultants(self, forces: np.ndarray) -> np.ndarray:
        """Tᵀ f."""
        if not self:
            return forces
        return self._with(forces, total(self._comm, forces[self.dofs] @ self._modes))

    def project(self, x: np.ndarray, mass: np.ndarray, given: np.ndarray) -> None:
        """Move x as little as its `mass` allows to a T z, whose slots are `given` unless NaN."""
        weighted = self._modes.T * mass[self.dofs]
        sums = total(self._comm, weighted @ np.column_stack([self._modes, x[self.dofs]]))
        amplitudes = self._amplitudes(given)
        free = np.isnan(amplitudes)
        amplitudes[free] = 0.0
        matrix, momenta = sums[free, :-1], sums[free, -1]
        amplitudes[free] = np.linalg.solve(matrix[:, free], momenta - matrix @ amplitudes)
        x[self.dofs] = self._modes @ amplitudes

    def matrix(self, size: int, width: int) -> PETSc.Mat:
        """T, with a place on all of its diagonal."""
        first, own = self._comm.exscan(size) or 0, np.arange(size)
        slots = np.rint(self._amplitudes(own + first)).astype(int)
        rows, modes = np.nonzero(self._modes)
        entries = np.append(~np.isin(own, self.dofs), self._modes[rows, modes])
        places = np.append(own, self.dofs[rows]), np.append(own + first, slots[modes])
        table = coo_array((entries, places), (size, self._comm.allreduce(size))).tocsr()
        indices = (x.astype(PETSc.IntType) for x in (table.indptr, table.indices))
        return PETSc.Mat().createAIJ(
            ((size, None),) * 2, width, csr=(*indices, table.data), comm=self._comm
        )
