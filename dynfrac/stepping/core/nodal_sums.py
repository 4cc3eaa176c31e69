"""Sums of multiples of fields, evaluated by NumPy. `Function.assign` takes ten times as long."""

import operator
from collections.abc import Callable

import firedrake as fd
import numpy as np
from ufl import classes

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.types import Expr, Numbers

_OPERATIONS: dict[type, Callable[[Numbers, Numbers], Numbers]] = {
    classes.Sum: operator.add,
    classes.Product: operator.mul,
    classes.Division: operator.truediv,
    classes.Power: operator.pow,
}


def nodal_values(expression: Expr) -> np.ndarray | float:
    """A row for each owned node, or a number."""
    operands = expression.ufl_operands
    if isinstance(expression, fd.Function):
        return values(expression).reshape(-1, expression.function_space().block_size)
    if type(expression) in _OPERATIONS:
        return _OPERATIONS[type(expression)](*map(nodal_values, operands))
    if isinstance(expression, classes.Zero):
        return 0.0
    if isinstance(expression, classes.ConstantValue) and not expression.ufl_shape:
        return float(expression)
    # UFL writes a multiple of a vector with a free index, which stands for all columns.
    is_indexing = isinstance(expression, classes.Indexed | classes.ComponentTensor)
    if is_indexing and all(isinstance(index, classes.Index) for index in operands[1]):
        return nodal_values(operands[0])
    raise TypeError(f"assign takes sums of multiples of fields, and not {expression}")
