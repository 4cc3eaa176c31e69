"""The columns that a test's curve is drawn from: its forces, and how far they have moved."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import total
from dynfrac.stepping.core.state import State
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.loading.neumann import Load, total_forces


class Forces:
    """A force is its mean over the step, which the displacement and the reactions answer to."""

    def __init__(self, step: Step) -> None:
        self._step = step
        self._read()

    def _read(self) -> None:
        model = self._step.model
        self._loads = [
            (name, Load(model, model.vector_space, [term]), term.test)
            for name, term in total_forces(model)
        ]
        self._made_with = self._step.loads

    def __call__(self, state: State) -> dict[str, float]:
        step = self._step
        if step.loads is not self._made_with:
            self._read()
        columns = step.dirichlet.displacements(step.reduced_values(state.u))
        columns |= step.obstacles.displacements(state.time)
        start, factor = step.old.time, step.factor.value if step.factor else 1.0
        ways = defaultdict[str, list[float]](list)
        for name, load, shares in self._loads:
            forces = load.mean(start, state.time)
            size, way = total(step.model.comm, [np.sum(forces), shares @ values(state.u)]).tolist()
            columns[f"force_{name}"] = columns.get(f"force_{name}", 0.0) + factor * size
            ways[name].append(way)
            columns[f"displacement_{name}"] = fmean(ways[name])
        return columns | (step.factor.columns() if step.factor else {})
