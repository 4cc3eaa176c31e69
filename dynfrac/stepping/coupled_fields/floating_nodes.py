"""The displacement without the drift of the nodes that lie inside a crack."""

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm, Pass
from dynfrac.backend.matrices import Matrices
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.parallel import anywhere
from dynfrac.common.thresholds import SLACK
from dynfrac.meshes.geometry import mass_diagonal
from dynfrac.physics.model.model import Model
from dynfrac.solvers.linear.submatrix import solve_rows
from dynfrac.stepping.core.state import State


class WithoutDrift:
    """Only the residual stiffness holds those nodes, so a fluid pushes them along the crack.

    That opens nothing. `update` sets `u` to the state's, with those nodes put between the faces.
    The degrees of freedom that are `held` stay, as those on a plane of symmetry must.
    """

    def __init__(self, model: Model, state: State, held: np.ndarray) -> None:
        self._state, self._comm, self.u = state, model.comm, fd.Function(model.vector_space)
        self._is_free = np.ones(len(values(self.u)), dtype=bool)
        self._is_free[held] = False
        trial, test = fd.TrialFunction(model.node_space), fd.TestFunction(model.node_space)
        left = model.solid.stiffness_left(state.alpha)
        self._grips = Pass([left * trial * test * model.dx], diagonal=True)
        self._slack = SLACK * mass_diagonal(model.node_space, dx=model.dx)
        self._laplacian = Matrices([ufl.dot(ufl.grad(trial), ufl.grad(test)) * model.dx], ["aij"])
        self._laplacian.assemble()
        slopes = ufl.grad(state.u), ufl.grad(fd.TestFunction(model.vector_space))
        self._forces = LinearForm(ufl.inner(*slopes) * model.dx)

    def update(self) -> None:
        (grips,), _ = self._grips()
        writable(self.u)[:] = values(self._state.u)
        size, (matrix,) = self.u.function_space().block_size, self._laplacian.matrices
        if not anywhere(self._comm, is_floating := grips < self._slack):
            return
        forces = self._forces()
        for axis in (slice(k, None, size) for k in range(size)):
            (drift,) = solve_rows(matrix, is_floating & self._is_free[axis], [forces[axis]])
            writable(self.u)[axis] -= drift
