"""The sums of a model as release 1 took them, for comparing with the runs that it stored."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from dynfrac.backend.assembly import Integrals
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import evaluate, is_uniform
from dynfrac.common.types import Expr
from dynfrac.physics.conditions.load_histories import LoadHistory
from dynfrac.physics.conditions.time_functions import Table, switch_margins
from dynfrac.physics.model.model import Model
from dynfrac.results.fingerprint.model_sums import ReferenceState, Sums
from dynfrac.stepping.core.state import initial_state
from dynfrac.stepping.loading.dirichlet import DirichletConditions
from dynfrac.stepping.loading.neumann import Load, model_loads


def first_edition_sums(model: Model, end: float) -> tuple[Sums, Sums]:
    """Those that are the same on any number of ranks, and the energies, which differ a little."""
    weights, dirichlet = ReferenceState(model), DirichletConditions(model)
    loads = model_loads(model).values()
    times, start = end * np.linspace(0, 1, 16) ** 1.3, values(initial_state(model).u)
    held = np.zeros((len(times), len(start)))
    for row, time in zip(held, times, strict=True):
        for motion in dirichlet.motions:
            row[motion.dofs] = motion.given(time)
            if motion.by_velocity:
                ends = motion.given(1e-8 * time) + motion.given(time - 1e-8 * time)
                row[motion.dofs] = start[motion.dofs] + time * ends / 2
    tables = [table for motion in dirichlet.motions for table in motion.load_history.clock.tables]
    exact = {
        **weights.of_the_set_up(dirichlet),
        **weights.of_the_couplings(end),
        "the loads": weights.sums(
            *(_mean(load, *span) for load in loads for span in pairwise(times))
        ),
        "the tables of the supports": [_area(table, end) for table in tables],
        "the motion of the supports": weights.sums(*held),
    }
    energies = {name: [x] for name, x in Integrals(weights.energies(), model.dx)().items()}
    return exact, energies


def _mean(load: Load, start: float, end: float) -> np.ndarray:
    def margin_at(time: float, margin: Expr, load_history: LoadHistory) -> float:
        load_history.clock.assign(time)
        return evaluate(margin)

    cuts = {
        time
        for load_history in load.load_histories
        for time in load_history.clock.knots(start, end)
    }
    for load_history in load.load_histories:
        for margin in filter(
            is_uniform, switch_margins(load_history.expression, load_history.clock)
        ):
            if margin_at(start, margin, load_history) * margin_at(end, margin, load_history) < 0:
                cuts.add(
                    brentq(margin_at, start, end, (margin, load_history), 1e-13 * (end - start))
                )
    return load.mean_by_pieces([start, *sorted(cuts - {end}), end])


def _area(table: Table, end: float) -> float:
    times = np.array([0.0, *table.knots(0.0, end), end])
    heights = np.interp((times[1:] + times[:-1]) / 2, table.times, table.values)
    return float(np.diff(times) @ heights)
