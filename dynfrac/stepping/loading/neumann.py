"""Neumann conditions and body forces as nodal forces, at an instant or as means over a step."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.layout import owned_node_count
from dynfrac.common.coefficients import evaluate
from dynfrac.common.types import Expr
from dynfrac.meshes.facets import Facets
from dynfrac.physics.conditions.definitions import AXES, Signal
from dynfrac.physics.conditions.load_histories import RULE, LoadHistory
from dynfrac.physics.conditions.time_functions import Clock, depends_on
from dynfrac.physics.model.model import Model

_HIGHEST_DEGREE = 8


class Term(NamedTuple):
    load: Signal
    test: Expr
    """Or for a load that is the same everywhere, the array that it multiplies."""
    facets: Facets | None = None
    """None for a load in the body."""


def degree_for(load: Expr, model: Model) -> int:
    """That of the rule by which a load is integrated."""
    estimate = np.max(estimate_total_polynomial_degree(load)) + 2 * model.order
    return int(min(estimate, _HIGHEST_DEGREE))


class Load:
    """The sum of the loads on one field. Arrays are flat, over the owned degrees of freedom."""

    def __init__(self, model: Model, space: fd.FunctionSpace, terms: Sequence[Term]) -> None:
        self.load_histories: list[LoadHistory] = []
        self._gauss_times = [Clock() for _ in RULE]
        self._totals: list[tuple[Expr, np.ndarray]] = []
        self.steady = np.zeros(owned_node_count(space) * space.block_size)
        steady, varying = list[ufl.Form](), list[ufl.Form]()

        def integral(integrand: Expr, degree: int, facets: Facets | None) -> ufl.Form:
            if facets is None:
                return model.solid.section * integrand * fd.dx(domain=model.mesh, degree=degree)
            return facets.integral(integrand, degree)

        for load, test, facets in terms:
            now = ufl.as_ufl(load(clock := Clock()))
            degree = degree_for(now, model)
            mean, varies = now, depends_on(now, clock)
            if varies:
                points = zip(RULE, self._gauss_times, strict=True)
                mean = sum(weight * load(time) for (_, weight), time in points)
                nodes = (
                    np.arange(owned_node_count(model.node_space))
                    if facets is None
                    else facets.nodes
                )
                self.load_histories.append(LoadHistory(now, clock, model.node_space, nodes))
            if isinstance(test, np.ndarray) and varies:
                self._totals.append((mean, test))
            elif isinstance(test, np.ndarray):
                self.steady += evaluate(now) * test
            elif not isinstance(now, ufl.classes.Zero):
                (varying if varies else steady).append(integral(mean * test, degree, facets))
        self.steady += LinearForm(sum(steady))() if steady else 0
        self._varying = LinearForm(sum(varying)) if varying else None

    def at(self, time: float) -> np.ndarray:
        return self._gauss_mean(time, time)

    def mean(self, start: float, end: float) -> np.ndarray:
        """The mean over an interval, which is cut where the load has a breakpoint or a pulse."""
        if end == start:
            return self.at(start)
        cuts = {
            time for load_history in self.load_histories for time in load_history.cuts(start, end)
        }
        return self.mean_by_pieces([start, *sorted(cuts), end])

    def mean_by_pieces(self, edges: Sequence[float]) -> np.ndarray:
        if len(edges) == 2:
            return self._gauss_mean(*edges)
        mean = np.zeros_like(self.steady)
        for start, end in pairwise(edges):
            mean += (end - start) / (edges[-1] - edges[0]) * self._gauss_mean(start, end)
        return mean

    def _gauss_mean(self, start: float, end: float) -> np.ndarray:
        if not self.load_histories:
            return self.steady
        for (fraction, _), time in zip(RULE, self._gauss_times, strict=True):
            time.assign(start + fraction * (end - start))
        mean = self.steady + self._varying() if self._varying else self.steady
        return sum((evaluate(size) * shares for size, shares in self._totals), mean)


def body_forces(model: Model) -> list[Term]:
    test = fd.TestFunction(model.vector_space)
    return [Term(value, test[axis]) for axis, value in model.body_forces.items()]


def total_loads(model: Model) -> list[tuple[str, Term]]:
    """Each component of each `force` and each `moment`, with its column."""
    units, found = np.eye(len(model.axes)), []
    for part in model.boundary_parts:
        for k, force in part.force.items():
            shares = np.outer(part.facets.shares, units[k]).ravel()
            found.append((f"force_{part.name}_{model.axes[k]}", Term(force, shares)))
        for k, moment in part.moment.items():
            found.append((f"moment_{part.name}_{AXES[k]}", Term(moment, part.turns[k].weights)))
    return found


def model_loads(model: Model) -> dict[str, Load]:
    """The loads on u and on α."""
    test = fd.TestFunction(model.vector_space)
    forces = [*body_forces(model), *(term for _, term in total_loads(model))]
    for part in model.boundary_parts:
        forces += [Term(g, test[axis], part.facets) for axis, g in part.traction.items()]
        if part.pressure is not None:
            inward = -ufl.dot(fd.FacetNormal(model.mesh), test)
            forces.append(Term(part.pressure, inward, part.facets))
    sources = []
    if model.source is not None:
        sources.append(Term(model.source, fd.TestFunction(model.scalar_space)))
    return {
        "u": Load(model, model.vector_space, forces),
        "alpha": Load(model, model.scalar_space, sources),
    }
