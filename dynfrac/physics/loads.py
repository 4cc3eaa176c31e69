"""The loads of one run as nodal forces, at an instant or as their mean over a step."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import firedrake as fd
import numpy as np
import ufl
from scipy.optimize import brentq
from ufl.algorithms import estimate_total_polynomial_degree

from dynfrac.assembly import LinearForm
from dynfrac.physics.coefficients import Expr, evaluate, is_uniform
from dynfrac.physics.conditions import Signal
from dynfrac.physics.model import Model
from dynfrac.physics.paths import gauss_rule
from dynfrac.physics.timing import Clock, depends_on, switch_margins

Term: TypeAlias = tuple[Signal, Expr, Callable[[Expr, int], ufl.Form]]
"""A load, its test function, and how to integrate their product to a given degree."""

_RULE = gauss_rule(3)
_HIGHEST_DEGREE = 8


class Load:
    """The sum of the loads on one field. Arrays are flat and hold the entries this rank owns."""

    def __init__(self, space: fd.FunctionSpace, terms: Sequence[Term]) -> None:
        self.clock = Clock()
        self._gauss_times = [Clock() for _ in _RULE]
        self._switches: list[Expr] = []
        steady, varying = [], []
        for value, test, integrate in terms:
            now = value(self.clock)
            degree = int(min(np.max(estimate_total_polynomial_degree(now)) + 2, _HIGHEST_DEGREE))
            if depends_on(now, self.clock):
                points = zip(_RULE, self._gauss_times, strict=True)
                mean = sum(weight * value(time) for (_, weight), time in points)
                varying.append(integrate(mean * test, degree))
                self._switches += filter(is_uniform, switch_margins(now, self.clock))
            elif not isinstance(now, ufl.classes.Zero):
                steady.append(integrate(now * test, degree))
        size = space.dof_dset.size * space.block_size
        self._steady = LinearForm(sum(steady))().copy() if steady else np.zeros(size)
        self._varying = LinearForm(sum(varying)) if varying else None

    def at(self, time: float) -> np.ndarray:
        return self._gauss_mean(time, time)

    def mean(self, start: float, end: float) -> np.ndarray:
        """The mean over an interval, which is cut where the load jumps or has a kink."""
        cuts = self._switch_times(start, end)
        if not cuts:
            return self._gauss_mean(start, end)
        pieces = pairwise([start, *cuts, end])
        return np.sum([(b - a) / (end - start) * self._gauss_mean(a, b) for a, b in pieces], axis=0)

    def _gauss_mean(self, start: float, end: float) -> np.ndarray:
        if self._varying is None:
            return self._steady
        for (fraction, _), time in zip(_RULE, self._gauss_times, strict=True):
            time.assign(start + fraction * (end - start))
        return self._steady + self._varying()

    def _switch_times(self, start: float, end: float) -> list[float]:
        def margin_at(time: float, margin: Expr) -> float:
            self.clock.assign(time)
            return evaluate(margin)

        switches = [
            brentq(margin_at, start, end, args=(margin,), xtol=1e-13 * (end - start))
            for margin in self._switches
            if margin_at(start, margin) * margin_at(end, margin) < 0
        ]
        return sorted({*switches, *self.clock.knots(start, end)} - {end})


def model_loads(model: Model) -> dict[str, Load]:
    """The load on each unknown field."""

    def in_body(integrand: Expr, degree: int) -> ufl.Form:
        return integrand * fd.dx(domain=model.mesh, degree=degree)

    test = fd.TestFunction(model.vector_space)
    forces: list[Term] = [(value, test[axis], in_body) for axis, value in model.body_forces.items()]
    for part in model.boundary_parts:
        forces += [(g, test[axis], part.facets.integral) for axis, g in part.traction.items()]
        if part.pressure is not None:
            inward = -ufl.dot(fd.FacetNormal(model.mesh), test)
            forces.append((part.pressure, inward, part.facets.integral))
    sources: list[Term] = []
    if model.source is not None:
        sources.append((model.source, fd.TestFunction(model.scalar_space), in_body))
    return {"u": Load(model.vector_space, forces), "alpha": Load(model.scalar_space, sources)}
