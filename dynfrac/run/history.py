"""The rows of a run."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from dynfrac.kernels.assembly import Integrals
from dynfrac.measures.forces import Forces
from dynfrac.measures.probes import Probes, is_of_motion
from dynfrac.measures.release_rate import DomainIntegral
from dynfrac.measures.tips import Tip
from dynfrac.run.settings import Settings
from dynfrac.stepping.jumps import period_of
from dynfrac.stepping.ledger import STATIC_COLUMNS
from dynfrac.stepping.state import State
from dynfrac.stepping.stepper import Stepper


class History:
    def __init__(self, stepper: Stepper, settings: Settings) -> None:
        self._state, step = stepper.step.new, stepper.step
        self.tip = Tip(step.model)
        self._measures: list[Callable[[State], dict[str, float]]] = [
            lambda state: stepper.row(),
            self.tip,
            Probes(step, settings.probes),
            Forces(step),
        ]
        solid = step.model.solid
        if densities := solid.columns(solid.values(step.new.fields)):
            integrals = Integrals(densities, step.model.dx)
            self._measures.append(lambda state: integrals())
        if period := period_of(step):
            self._measures.append(lambda state: {"cycles": state.time / period})
        if settings.release_rate is not None:
            self._measures.append(DomainIntegral(step, settings.release_rate, self.tip))
        self._columns: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def __len__(self) -> int:
        return len(self._columns.get("time", ()))

    def measure(self) -> dict[str, float]:
        """The row of the present state."""
        entries = [entry for measure in self._measures for entry in measure(self._state).items()]
        # Scripts may count columns, so those that not every run has had come last.
        return dict(
            sorted(entries, key=lambda entry: (is_of_motion(entry[0]), entry[0] in STATIC_COLUMNS))
        )

    def add_row(self) -> dict[str, float]:
        row = self.measure()
        # A resumed history keeps the order of its columns.
        row = {name: row[name] for name in self._columns or row}
        for name, value in row.items():
            self._columns[name].append(value)
        return row

    def restore(self, columns: Mapping[str, np.ndarray]) -> None:
        for name, column in columns.items():
            self._columns[name].extend(column.tolist())

    def columns(self) -> dict[str, np.ndarray]:
        return {name: np.array(column) for name, column in self._columns.items()}
