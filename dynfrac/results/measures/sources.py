"""What a coupling shows at its point sources, such as the pressure in a well."""

from collections import defaultdict
from statistics import fmean

import firedrake as fd
import numpy as np

from dynfrac.backend.assembly import LinearForm
from dynfrac.common.parallel import dot
from dynfrac.stepping.core.state import State
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.coupled_fields.point_sources import point_sources


class AtSources:
    """Each column is a mean over the cells that take the source. Sources of one name share it."""

    def __init__(self, step: Step) -> None:
        model, solid, self._comm = step.model, step.model.solid, step.model.comm
        self._columns: list[tuple[str, np.ndarray, LinearForm]] = []
        if not (sources := point_sources(model)):
            return
        old, new = solid.values(step.old.fields), solid.values(step.new.fields)
        outputs = solid.outputs(new, solid.rates(old, new, step.tau))
        for source in sources:
            (kind,) = (x.kind for x in solid.couplings if source.field in x.kind.fields)
            for start, output in kind.source_columns.items():
                form = outputs[output] * fd.TestFunction(solid.space("cell")) * model.dx
                self._columns.append((f"{start}_{source.part}", source.term.test, LinearForm(form)))

    def __call__(self, state: State) -> dict[str, float]:
        means = defaultdict[str, list[float]](list)
        for name, density, integrals in self._columns:
            means[name].append(dot(self._comm, density, integrals(np.flatnonzero(density))))
        return {name: fmean(own) for name, own in means.items()}
