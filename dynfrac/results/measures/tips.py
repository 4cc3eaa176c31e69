"""Following the tip of a crack."""

import firedrake as fd
import numpy as np

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.parallel import anywhere, least_row
from dynfrac.common.thresholds import BROKEN
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.physics.conditions.definitions import AXES
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.state import State
from dynfrac.stepping.loading.initial_cracks import crack_corners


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
        self.position: np.ndarray | None = None
        self._space = model.scalar_space
        self.fields = {n: fd.Function(self._space, name=n) for n in ("broken_at", "alpha_before")}
        """The time at which each node broke, or −1, and its α in the last row before that."""
        writable(self.fields["broken_at"])[:] = -1.0

    def __call__(self, state: State) -> dict[str, float]:
        alpha, (times, before) = values(state.alpha), map(writable, self.fields.values())
        broken = (alpha < BROKEN).nonzero()[0]
        new, kept = broken[times[broken] < 0], (alpha if state.time == 0 else before)[broken]
        before[:], before[broken] = alpha, kept
        if self.position is None or anywhere(self._comm, len(new)):
            times[new], points = state.time, self._points[broken]
            if self._origin is None:
                # A crack may jump a long way in one step. It began where α was lowest before.
                self._origin = self._least(kept, points)
            if self._origin is not None:
                self.position = self._least(-np.linalg.norm(points - self._origin, axis=1), points)
        tip = [np.nan] * len(self._columns) if self.position is None else self.position.tolist()
        return dict(zip(self._columns, tip, strict=True))

    def has_broken(self) -> np.ndarray:
        """For each owned node, whether it broke after the start."""
        return values(self.fields["broken_at"]) > 0

    def map(self) -> list[fd.Function]:
        """What cracks are measured from. `node` joins the ranks' pieces, and a periodic seam."""
        numbers = fd.Function(self._space, name="node")
        count = len(self._points)
        writable(numbers)[:] = np.arange(count) + (self._comm.exscan(count) or 0)
        return [*self.fields.values(), numbers]

    def restart_data(self) -> list[float] | None:
        return None if self._origin is None else self._origin.tolist()

    def restore(self, origin: list[float] | None, state: State) -> None:
        is_whole = values(self.fields["broken_at"]) < 0
        np.copyto(writable(self.fields["alpha_before"]), values(state.alpha), where=is_whole)
        self._origin, self.position = None if origin is None else np.array(origin), None

    def take_over(self, earlier: "Tip", refined: RefinedMesh, state: State) -> None:
        """From a coarser mesh. A new node has broken at a time between those of its neighbours."""
        times, before = (field.copy(True) for field in earlier.fields.values())
        writable(times)[values(times) < 0] = state.time
        for source, target in zip((times, before), self.fields.values(), strict=True):
            refined.transfer(source, target)
        writable(self.fields["broken_at"])[values(state.alpha) >= BROKEN] = -1.0
        self.restore(earlier.restart_data(), state)

    def _least(self, scores: np.ndarray, points: np.ndarray) -> np.ndarray | None:
        """The point with the lowest score. Ties go to the lowest coordinates, on any ranks."""
        found = least_row(self._comm, scores, points)
        return found if np.isfinite(found).all() else None
