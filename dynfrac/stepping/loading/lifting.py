"""Extending Dirichlet values into the interior (a lifting)."""

from collections.abc import Callable
from dataclasses import replace

import firedrake as fd
import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.types import Expr
from dynfrac.physics.model.model import Model
from dynfrac.solvers.convergence import Settings
from dynfrac.solvers.newton import Newton
from dynfrac.solvers.system import System
from dynfrac.solvers.unknown import Unknown

SETTINGS = Settings(tolerance=1e-8, max_iterations=5000)
"""For the solves that are no part of a scheme."""


class Lifting:
    """Call it for the field like u that has given Dirichlet values, and the least `energy`."""

    def __init__(
        self, model: Model, energy: Callable[[Expr], Expr], tolerance: float = 1e-8
    ) -> None:
        self.unknown = Unknown(fd.Function(model.vector_space), constraints=model.constraints)
        system = System.from_densities([self.unknown], [energy(self.unknown.function)], model.dx)
        self.solver = Newton(system, replace(SETTINGS, tolerance=tolerance))

    def __call__(
        self,
        held: np.ndarray,
        given: np.ndarray | float,
        bounds: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
    ) -> np.ndarray:
        """`bounds` are further degrees of freedom, with their least and their greatest values."""
        unknown = self.unknown
        unknown.release()
        unknown.hold(held, given)
        if bounds is not None:
            dofs, unknown.lower[dofs], unknown.upper[dofs] = bounds
        unknown.set(np.zeros(unknown.size))
        self.solver.solve()
        return values(unknown.function)
