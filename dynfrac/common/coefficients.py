"""Material data as UFL: making it, sampling it and checking its range."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives
from ufl.domain import extract_domains
from ufl.utils.stacks import StackDict

from dynfrac.common.parallel import largest, smallest
from dynfrac.errors import InputError

Expr: TypeAlias = Any
"""A UFL expression."""
Scalar: TypeAlias = Any
"""A number, or a scalar UFL expression that may vary in space."""
Mesh: TypeAlias = Any
"""A Firedrake mesh."""


class Parameter(fd.Constant):
    """A constant whose value has no say in the kernels that use it.

    UFL orders operands by their `repr`. That of Firedrake's constant holds its value, so a new
    value could reorder a product and call for a new kernel.
    """

    def __repr__(self) -> str:
        return f"Parameter({self.count():012})"

    def __float__(self) -> float:
        """UFL would first look for derivatives to expand, which takes a thousand times as long."""
        return float(self.dat.data_ro.item())


def coefficient(value: Any) -> Expr:
    """UFL for `value`. Numbers become constants, so that a new value needs no new kernel."""
    return value if isinstance(value, ufl.core.expr.Expr) else Parameter(value)


def is_zero(value: Scalar) -> bool:
    """Whether a term with this factor can be left out."""
    return isinstance(value, ufl.classes.Zero) or (isinstance(value, Real) and value == 0)


def optional_coefficient(value: Scalar) -> Expr:
    """Like `coefficient`, but a zero removes its term from the kernels."""
    return ufl.zero() if is_zero(value) else coefficient(value)


def is_uniform(expression: Expr) -> bool:
    return not extract_domains(expression)


def quadratic_part(density: Expr, field: fd.Function, change: Expr) -> Expr:
    """The term of second order in the Taylor series of a density, for a `change` of a field."""
    slope = ufl.derivative(density, field, change)
    return expand_derivatives(ufl.derivative(slope, field, change)) / 2


class Sampler:
    """Evaluates an expression, again and again, at the nodes of a scalar space that this rank owns.

    An expression that is the same everywhere gives a single row, and compiles no kernel, unless
    it is too long to evaluate without one and is to be `compiled`.
    """

    def __init__(self, expression: Expr, space: fd.FunctionSpace, compiled: bool = False) -> None:
        self._expression = expand_derivatives(ufl.as_ufl(expression))
        self._shape = self._expression.ufl_shape
        self._interpolator = None
        if compiled or not is_uniform(self._expression):
            if self._shape:
                space = fd.TensorFunctionSpace(space.mesh(), space.ufl_element(), shape=self._shape)
            self._values = fd.Function(space)
            self._interpolator = fd.get_interpolator(fd.interpolate(self._expression, space))

    def __call__(self) -> np.ndarray:
        if self._interpolator is None:
            entries = [evaluate(self._expression, index) for index in np.ndindex(self._shape)]
            return np.reshape(entries, (1, *self._shape))
        self._interpolator.assemble(tensor=self._values)
        return self._values.dat.data_ro.reshape((-1, *self._shape)).copy()


def evaluate(expression: Expr, component: tuple[int, ...] = ()) -> float:
    """One component of a uniform expression, and NaN where it is not defined."""
    try:
        with np.errstate(all="ignore"):
            value = expression.evaluate((), {}, component, StackDict())
    except (ArithmeticError, ValueError):
        return math.nan
    return math.nan if isinstance(value, complex) else float(value)


def in_cells(expression: Expr, mesh: Mesh) -> np.ndarray:
    """The expression at the centre of each owned cell, or one row if it is uniform."""
    return Sampler(expression, fd.FunctionSpace(mesh, "DG", 0))()


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take."""

    words: str
    low: float
    high: float = math.inf
    closed: bool = False

    def holds(self, value: float) -> bool:
        inside = self.low <= value <= self.high if self.closed else self.low < value < self.high
        return inside and math.isfinite(value)

    def check(self, name: str, value: Scalar, mesh: Mesh = None) -> None:
        """Refuse a number outside the range. An expression is checked if there is a mesh."""
        if isinstance(value, Real) and not isinstance(value, bool):
            if not self.holds(float(value)):
                raise InputError(f"{name} = {value} is out of range: it must be {self.words}.")
        elif not isinstance(value, ufl.core.expr.Expr) or value.ufl_shape:
            raise InputError(f"{name} = {value!r} is neither a number nor a scalar UFL expression.")
        elif mesh is not None:
            self.check_samples(name, in_cells(value, mesh), mesh)

    def check_number(self, name: str, value: float) -> None:
        if not isinstance(value, Real) or isinstance(value, bool):
            raise InputError(f"{name} = {value!r} must be a number.")
        self.check(name, value)

    def check_samples(self, name: str, samples: np.ndarray, mesh: Mesh) -> None:
        for extreme in (smallest(mesh.comm, samples), largest(mesh.comm, samples)):
            if not self.holds(extreme):
                raise InputError(f"{name} reaches {extreme:.6g}, and it must be {self.words}.")


FINITE = Range("finite", -math.inf)
POSITIVE = Range("positive", 0)
NOT_NEGATIVE = Range("zero or positive", 0, closed=True)
FRACTION = Range("between 0 and 1", 0, 1, closed=True)
