"""The rows of a run."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np

from dynfrac.backend.assembly import Integrals
from dynfrac.meshes.geometry import cell_count
from dynfrac.results.measures.forces import Forces
from dynfrac.results.measures.probes import Probes, is_an_aperture, is_of_motion
from dynfrac.results.measures.release_rate import DomainIntegral
from dynfrac.results.measures.sources import AtSources
from dynfrac.results.measures.stress_intensity import INTENSITIES
from dynfrac.results.measures.tips import Tip
from dynfrac.run.settings import Settings
from dynfrac.stepping.control.cycle_jumps import period_of
from dynfrac.stepping.core.energy_balance import STATIC_COLUMNS, TRANSFER
from dynfrac.stepping.core.state import State
from dynfrac.stepping.core.stepper import Stepper


class Measures:
    """Call it for the row of the present state."""

    def __init__(self, stepper: Stepper, settings: Settings) -> None:
        self._state, step = stepper.step.new, stepper.step
        self.tip = Tip(step.model)
        self._measures: list[Callable[[State], dict[str, float]]] = [
            lambda state: stepper.row(),
            self.tip,
            Probes(step, settings.probes),
            Forces(step),
            AtSources(step),
        ]
        solid = step.model.solid
        if densities := solid.columns(solid.values(step.new.fields)):
            integrals = Integrals(densities, step.model.dx)
            self._measures.append(lambda state: integrals())
        if period := period_of(step):
            self._measures.append(lambda state: {"cycles": state.time / period})
        self.warnings: Iterable[str] = ()
        """What the measures have found to warn of."""
        if settings.release_rate is not None:
            self._measures.append(integral := DomainIntegral(step, settings.release_rate, self.tip))
            self.warnings = integral.warnings
        if settings.refinement is not None:
            cells = cell_count(step.model.mesh)
            self._measures.append(lambda state: {"cells": cells})

    def __call__(self) -> dict[str, float]:
        entries = [entry for measure in self._measures for entry in measure(self._state).items()]
        return dict(sorted(entries, key=lambda entry: _lateness(entry[0])))


@cache
def _lateness(column: str) -> tuple[bool, ...]:
    """Scripts may count columns, so those that not every run has had come last."""
    is_of_the_mesh, is_static = column in (TRANSFER, "cells"), column in STATIC_COLUMNS
    return (
        is_an_aperture(column),
        column in INTENSITIES,
        is_of_the_mesh,
        is_of_motion(column),
        is_static,
    )


class History:
    def __init__(self) -> None:
        self._columns: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def __len__(self) -> int:
        return len(self._columns.get("time", ()))

    def add(self, row: Mapping[str, float]) -> dict[str, float]:
        # A resumed history keeps the order of its columns.
        ordered = {name: row[name] for name in self._columns or row}
        for name, value in ordered.items():
            self._columns[name].append(value)
        return ordered

    def restore(self, columns: Mapping[str, np.ndarray]) -> None:
        for name, column in columns.items():
            self._columns[name].extend(column.tolist())

    def columns(self) -> dict[str, np.ndarray]:
        return {name: np.array(column) for name, column in self._columns.items()}
