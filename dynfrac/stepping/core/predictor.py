"""The initial guess of a time step. If the step is not convex, it decides which minimum is found.

While damage grows and the loading is smooth, the last states are extrapolated. Otherwise α
starts where it was and waits for u, so a step that has an elastic solution ends in it.
"""

from collections import deque
from collections.abc import Mapping

import numpy as np

from dynfrac.common.parallel import anywhere, largest, smallest
from dynfrac.meshes.geometry import diameter
from dynfrac.physics.model.model import Model
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.core.extrapolation import Extrapolation

_SURPRISE = 0.25
"""The share of a step's change in the loading that the steps before may fail to foretell."""


class Predictor:
    """It starts from the present values of the unknowns."""

    def __init__(
        self, model: Model, unknowns: Mapping[str, Unknown], held: np.ndarray, time: float
    ) -> None:
        self._comm, self._unknowns, self._held = model.comm, unknowns, held
        self._fields = {name: Extrapolation(model.comm, x.size) for name, x in unknowns.items()}
        self._loadings: deque[list[tuple[float, np.ndarray]]] = deque(maxlen=2)
        self._loading: list[tuple[float, np.ndarray]] = []
        # This share of the Dirichlet increment strains a cell a hundredth as much as the body.
        self._harmless = 0.01 * smallest(model.comm, model.cell_sizes) / diameter(model.mesh)
        self._has_obstacles = any(
            x.min_displacement or x.max_displacement for x in model.boundary_parts
        )
        self._damage_grows = False
        self._record_fields(time)

    def record(self, end: float) -> None:
        """Note the step that was just taken."""
        alpha = self._unknowns["alpha"].values
        self._damage_grows = anywhere(self._comm, alpha < self._fields["alpha"].last)
        self._record_fields(end)
        if self._loading:
            self._loadings.append(self._loading)

    def _record_fields(self, time: float) -> None:
        for name, unknown in self._unknowns.items():
            if unknown.is_solved_for:
                self._fields[name].record(time, unknown.values)

    def predict(self, start: float, end: float, load: np.ndarray, cautious: bool) -> None:
        """Give the unknowns their guess, once they have the step's bounds. The `load` is kept."""
        u, alpha, held = self._unknowns["u"], self._unknowns["alpha"], self._held
        limits = (u.lower, u.upper) if self._has_obstacles else (u.lower[held],)
        places = np.concatenate([limit[np.isfinite(limit)] for limit in limits])
        self._loading = [(end, places), ((start + end) / 2, load)]
        alpha.waits = cautious or not self._damage_grows or self._surprises()
        for name, unknown in self._unknowns.items():
            if unknown is alpha and alpha.waits:
                alpha.set(alpha.upper)
            elif unknown is not u:
                guess = self._fields[name].predict(end)
                unknown.set(np.minimum(np.maximum(guess, unknown.lower), unknown.upper))
        if not u.is_solved_for:
            return
        guess, last = self._fields["u"].predict(end), self._fields["u"].last
        miss, travel = (largest(self._comm, abs(u.lower[held] - x[held])) for x in (guess, last))
        # A guess that misses the Dirichlet values is left so: the solver lifts the difference.
        if miss <= self._harmless * travel + 1e-14 * largest(self._comm, abs(last[held])):
            guess[held] = u.lower[held]
        u.set(guess)

    def _surprises(self) -> bool:
        """Whether the boundary conditions leave the straight line of the last two steps."""
        if len(self._loadings) < 2:
            return True
        for (t0, first), (t1, last), (t2, now) in zip(*self._loadings, self._loading, strict=True):
            if not now is last is first and anywhere(self._comm, (now != last) | (last != first)):
                foretold = last + (last - first) * ((t2 - t1) / (t1 - t0))
                miss, travel, size = (
                    largest(self._comm, abs(now - x)) for x in (foretold, last, 0)
                )
                if miss > _SURPRISE * travel + 1e-12 * size:
                    return True
        return False
