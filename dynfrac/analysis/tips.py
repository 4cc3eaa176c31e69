"""Following the tip of a crack."""

import firedrake as fd
import numpy as np

from dynfrac.physics.conditions import AXES
from dynfrac.physics.cracks import crack_corners
from dynfrac.physics.geometry import node_coordinates
from dynfrac.physics.model import Model
from dynfrac.stepping.state import State, values, writable

BROKEN = 0.25
"""A node with a lower α belongs to the crack."""


class Tip:
    """The broken node farthest from where the crack began.

    That is the first point of the first initial crack, or else the first node to break.
    """

    def __init__(self, model: Model) -> None:
        self._comm = model.comm
        padding = (0, max(2 - model.dimension, 0))
        self._points = np.pad(node_coordinates(model.scalar_space), ((0, 0), padding))
        self._columns = [f"tip_{axis}" for axis in AXES[: self._points.shape[1]]]
        cracks = crack_corners(model)
        self._origin = np.pad(cracks[0][0], padding) if cracks else None
        self._last_alpha: np.ndarray | None = None
        self.position: np.ndarray | None = None
        self.broken_at = fd.Function(model.scalar_space, name="broken_at")
        """The time at which each node broke, or −1."""
        writable(self.broken_at)[:] = -1.0

    def __call__(self, state: State) -> dict[str, float]:
        alpha = values(state.alpha)
        broken = np.flatnonzero(alpha < BROKEN)
        times, points = writable(self.broken_at), self._points[broken]
        times[broken[times[broken] < 0]] = state.time
        if self._origin is None:
            # A crack may jump a long way in one step. It began where α was lowest before.
            before = alpha if self._last_alpha is None else self._last_alpha
            self._origin, self._last_alpha = self._least(before[broken], points), alpha.copy()
        if self._origin is not None:
            self.position = self._least(-np.linalg.norm(points - self._origin, axis=1), points)
        tip = [np.nan] * len(self._columns) if self.position is None else self.position.tolist()
        return dict(zip(self._columns, tip, strict=True))

    def memory(self) -> list[float] | None:
        return None if self._origin is None else self._origin.tolist()

    def restore(self, origin: list[float] | None, state: State) -> None:
        self._last_alpha = values(state.alpha).copy()
        self._origin = None if origin is None else np.array(origin)

    def _least(self, scores: np.ndarray, points: np.ndarray) -> np.ndarray | None:
        """The point with the lowest score. Ties go to the lowest coordinates, on any ranks."""
        best = []
        if len(scores):
            best = [(scores.min(), min(points[scores == scores.min()].tolist()))]
        if self._comm.size > 1:
            best = [entry for part in self._comm.allgather(best) for entry in part]
        return np.array(min(best)[1]) if best else None
