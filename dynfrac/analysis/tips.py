"""Following the tip of a crack."""

import numpy as np

from dynfrac.physics.conditions import AXES
from dynfrac.physics.geometry import node_coordinates
from dynfrac.physics.model import Model
from dynfrac.stepping.state import State, values

BROKEN = 0.25
"""A node with a lower α belongs to the crack."""


class Tip:
    """The broken node farthest from `origin`, which is the most damaged of the first ones."""

    def __init__(self, model: Model) -> None:
        self._comm = model.comm
        padding = max(2 - model.dimension, 0)
        self._points = np.pad(node_coordinates(model.scalar_space), ((0, 0), (0, padding)))
        self._columns = [f"tip_{axis}" for axis in AXES[: self._points.shape[1]]]
        self.origin: np.ndarray | None = None

    def __call__(self, state: State) -> dict[str, float]:
        alpha = values(state.alpha)
        broken = np.flatnonzero(alpha < BROKEN)
        points = self._points[broken]
        if self.origin is None:
            self.origin = self._least(alpha[broken], points)
        tip = None
        if self.origin is not None:
            tip = self._least(-np.linalg.norm(points - self.origin, axis=1), points)
        coordinates = [np.nan] * len(self._columns) if tip is None else tip.tolist()
        return dict(zip(self._columns, coordinates, strict=True))

    def _least(self, scores: np.ndarray, points: np.ndarray) -> np.ndarray | None:
        """The point with the lowest score. Ties go to the lowest coordinates, on any ranks."""
        best = []
        if len(scores):
            best = [(scores.min(), min(points[scores == scores.min()].tolist()))]
        if self._comm.size > 1:
            best = [entry for part in self._comm.allgather(best) for entry in part]
        return np.array(min(best)[1]) if best else None
