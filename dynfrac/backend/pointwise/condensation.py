"""Minimising an energy in the fields that live at the points, and how they then follow the rest."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives, extract_coefficients

from dynfrac.backend.compiler import Library
from dynfrac.backend.graph import Node, derivatives, node, substitute, summed, symbol, walk
from dynfrac.backend.interpolation import PointValues
from dynfrac.backend.kernels import pointers
from dynfrac.backend.pointwise.inputs import PointInputs
from dynfrac.backend.pointwise.kernel import Sweep, compile_sweep
from dynfrac.backend.quadrature_fields import field_at_points
from dynfrac.common.types import Expr

_FOLLOWING = 1 - 1e-9
"""The tangent keeps a trace of the frozen stiffness. That of a perfect flow is singular."""


@dataclass(frozen=True)
class LocalUnknown:
    function: fd.Function
    start: fd.Function
    basis: np.ndarray
    """Orthonormal tensors of the field's shape, which span the values that it can take."""
    where: Expr = None
    """A condition, outside which it stays at `start`."""


@dataclass(frozen=True)
class LocalProblem:
    """The least sum of the `smooth` and the `rough` energy, which must be convex.

    Each of `flows` gives values for some fields, which lower that sum from any others, and are
    theirs at its minimum. Any other field must enter by `smooth` alone.
    """

    unknowns: Sequence[LocalUnknown]
    smooth: Expr
    rough: Expr = 0
    flows: Sequence[Mapping[fd.Function, Expr]] = ()


class Condensation:
    """Solves a local problem at each point. `drivers` are the fields that a solver may vary."""

    def __init__(
        self, problem: LocalProblem, dx: ufl.Measure, drivers: Sequence[fd.Function] = ()
    ) -> None:
        self._unknowns = problem.unknowns
        self._symbols = {
            unknown.function: [symbol(f"local{number}_{k}") for k in range(len(unknown.basis))]
            for number, unknown in enumerate(problem.unknowns)
        }
        entries = {x.function: _combination(x, self._symbols[x.function]) for x in self._unknowns}
        self._translate = PointInputs(entries)
        sweep = self._sweep(problem, list(entries.values()))
        self._places = {x: place for place, x in enumerate(sweep.symbols)}

        inputs = self._translate.inputs
        self._varying = [y for y in inputs if set(extract_coefficients(y)) & set(drivers)]
        self._inputs = PointValues(ufl.as_vector(list(inputs)), dx)
        shape = (len(self._varying), len(sweep.symbols))
        self._tangents: Expr = field_at_points(dx, shape, "tangents") if self._varying else None
        self._compile = partial(
            compile_sweep, sweep, len(inputs), [inputs[y] for y in self._varying]
        )
        self._library: Library | None = None

    def compile(self) -> Library:
        """Start on that in the background, which the first `solve` would do otherwise."""
        self._inputs.compile()
        self._library = self._library or self._compile()
        return self._library

    @cached_property
    def _kernel(self) -> Callable[..., object]:
        return self.compile().function("solve", [ctypes.c_int64, *[ctypes.c_void_p] * 6])

    def _coordinates(self, unknown: LocalUnknown, value: Expr) -> list[Node]:
        entries = self._translate(ufl.as_ufl(value))
        return [summed(np.ravel(entries * tensor)) for tensor in unknown.basis]

    def _sweep(self, problem: LocalProblem, fields: Sequence[np.ndarray]) -> Sweep:
        """Each flow in turn, and then a step of Newton's method in each other coordinate."""
        symbols, by_function = self._symbols, {x.function: x for x in problem.unknowns}
        smooth, rough = (
            self._translate(ufl.as_ufl(part)).item() for part in (problem.smooth, problem.rough)
        )
        start: dict[Node, Node] = {}
        slopes, bends = {}, {}
        for function, unknown in by_function.items():
            start |= zip(symbols[function], self._coordinates(unknown, unknown.start), strict=True)
        for x in start:
            (slopes[x],) = derivatives([smooth], x)
            (bends[x],) = derivatives([slopes[x]], x)

        moves: list[dict[Node, Node]] = []
        for flow in problem.flows:
            moves.append({})
            for function, value in flow.items():
                coordinates = self._coordinates(by_function[function], value)
                moves[-1] |= zip(symbols[function], coordinates, strict=True)
        for x in [x for x in start if not any(x in move for move in moves)]:
            moves.append({x: _descent(x, slopes[x], bends[x])})

        inside = {
            x: self._translate(ufl.conditional(unknown.where, 1, 0)).item()
            for unknown in problem.unknowns
            for x in symbols[unknown.function] * (unknown.where is not None)
        }
        results = {x: x for x in start}
        for move in moves:
            for x, value in zip(move, substitute(list(move.values()), results), strict=True):
                results[x] = node("select", inside[x], value, start[x]) if x in inside else value
        read = set(walk([smooth, *results.values()]))
        order = sorted(start, key=lambda x: x not in read)
        return Sweep(
            symbols=order,
            results=[results[x] for x in order],
            unknowns=len(read & set(order)),
            start=[start[x] for x in order],
            weights=[bends[x] for x in order],
            scale=_size(smooth),
            energy=smooth + rough,
            fields=[list(field.ravel()) for field in fields],
        )

    def solve(self, with_tangents: bool = False, cells: np.ndarray | None = None) -> None:
        """Put the minimiser in the fields, in some cells or all. Where none is found, it is NaN."""
        constants = [constant.dat.data_ro.ravel() for constant in self._translate.constants]
        numbers, inputs = np.concatenate([*constants, [0.0]]), self._inputs(cells)
        stored = pointers(field.dat.data_ro for field in self._translate.stored)
        fields = pointers(unknown.function.dat.data_wo for unknown in self._unknowns)
        wanted = with_tangents and self._tangents is not None
        tangents = self._tangents.dat.data_wo.ctypes.data if wanted else None
        count, listed = len(inputs) // len(self._translate.inputs), None
        if cells is not None:
            points = self._inputs.points[cells].astype(np.int64)
            count, listed = points.size, points.ctypes.data
        given = numbers.ctypes.data, stored, inputs.ctypes.data
        self._kernel(count, listed, *given, fields, tangents)

    def following(self, form: ufl.Form, driver: fd.Function) -> list[ufl.Form]:
        """What the derivative of a linear form in `driver` gains, as the local fields follow it."""
        trial = fd.TrialFunction(driver.function_space())
        changes = [
            (row, expand_derivatives(ufl.derivative(y, driver, trial)))
            for row, y in enumerate(self._varying)
            if driver in extract_coefficients(y)
        ]
        gains = []
        for unknown in self._unknowns if changes else ():
            if unknown.function in form.coefficients():
                coordinates = [
                    _FOLLOWING
                    * sum(self._tangents[row, self._places[x]] * dy for row, dy in changes)
                    for x in self._symbols[unknown.function]
                ]
                entries = _combination(unknown, coordinates).tolist()
                direction = ufl.as_tensor(entries) if unknown.function.ufl_shape else entries
                gains.append(ufl.derivative(form, unknown.function, direction))
        return gains


def _size(energy: Node) -> Node:
    """The sum of its terms' magnitudes. A load's work can cancel the others, but not the noise."""
    if energy.operation == "+":
        return summed(map(_size, energy.operands))
    return node("select", node("<", energy, 0), -energy, energy)


def _descent(x: Node, slope: Node, bend: Node) -> Node:
    """Newton's step in one coordinate. Where it passes the minimum, it is cut back to that."""
    step = x - slope * node("frozen", 1 / bend)
    if x in walk([bend]):
        unknown = symbol(f"along_{x.data}")
        least = node("root", step, x, unknown, *substitute([slope, bend], {x: unknown}))
        step += node("frozen", least - step)
    return node("select", node(">", bend, 0), step, x)


def _combination(unknown: LocalUnknown, coordinates: Sequence[Node | Expr]) -> np.ndarray:
    """The entries of the field that has these coordinates."""
    entries = np.empty(unknown.basis.shape[1:], dtype=object)
    for index in np.ndindex(entries.shape):
        shares = unknown.basis[(slice(None), *index)].tolist()
        terms = [x * share for x, share in zip(coordinates, shares, strict=True)]
        entries[index] = sum(terms[1:], terms[0])
    return entries
