"""Carrying values on the supports into the body."""

from collections.abc import Callable
from dataclasses import replace

import firedrake as fd
import numpy as np

from dynfrac.common.coefficients import Expr
from dynfrac.model.model import Model
from dynfrac.solvers.newton import Newton, Settings
from dynfrac.solvers.system import System
from dynfrac.solvers.unknown import Unknown

SETTINGS = Settings(tolerance=1e-8, max_iterations=5000)
"""For the solves that are no part of a scheme."""


class Extension:
    """The field like u that has given values on the `held` entries, and the least `energy`."""

    def __init__(
        self,
        model: Model,
        held: np.ndarray,
        energy: Callable[[Expr], Expr],
        tolerance: float = 1e-8,
    ) -> None:
        self.unknown, self._held = Unknown(fd.Function(model.vector_space)), held
        system = System.from_densities([self.unknown], [energy(self.unknown.function)], model.dx)
        self.solver = Newton(system, replace(SETTINGS, tolerance=tolerance))

    def __call__(self, values: np.ndarray | float) -> np.ndarray:
        unknown = self.unknown
        unknown.lower[self._held] = unknown.upper[self._held] = values
        unknown.set(np.zeros(unknown.size))
        self.solver.solve()
        return unknown.values
