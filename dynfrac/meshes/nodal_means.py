"""The means of an expression around the nodes of a space, which is a lumped L² projection."""

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.nodal_arrays import writable
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import nodal_volumes


class NodalMean:
    """Call it to renew its `function`. The scalar `space` is linear, or constant in each cell."""

    def __init__(
        self, expression: Expr, space: fd.FunctionSpace, dx: ufl.Measure, name: str | None = None
    ) -> None:
        self._volumes = nodal_volumes(space, dx)[:, None]
        if shape := expression.ufl_shape:
            space = fd.TensorFunctionSpace(space.mesh(), space.ufl_element(), shape=shape)
        self.function = fd.Function(space, name=name)
        self._moments = LinearForm(ufl.inner(expression, fd.TestFunction(space)) * dx)

    def __call__(self, cells: np.ndarray | None = None) -> fd.Function:
        """With `cells`, it holds only for the nodes that those surround."""
        moments = self._moments(cells).reshape(-1, self.function.function_space().block_size)
        writable(self.function)[:] = (moments / self._volumes).ravel()
        return self.function
