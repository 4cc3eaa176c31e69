"""The motion of the supports in one run. Arrays are flat, over the entries of u this rank owns."""

import itertools

import numpy as np
import ufl

from dynfrac.errors import InputError
from dynfrac.parallel import anywhere, largest, total
from dynfrac.physics.boundary_parts import BoundaryPart
from dynfrac.physics.coefficients import Expr, Sampler
from dynfrac.physics.geometry import bounding_box, diameter, node_coordinates
from dynfrac.physics.model import Model
from dynfrac.physics.timing import Clock, Table, depends_on, switch_margins

_INSTANT = 1e-8
"""The fraction of a step by which "just before" and "just after" differ from a time."""


class _Motion:
    """One component of one support."""

    def __init__(self, model: Model, part: BoundaryPart, axis: int) -> None:
        self.name, self.axis = part.name, axis
        self._nodes = np.flatnonzero(part.facets.nodes)
        self.entries = self._nodes * len(model.axes) + axis
        self.clock = Clock()
        self._by_velocity = axis in part.velocity
        given = (part.velocity if self._by_velocity else part.displacement)[axis]
        value = given(self.clock)
        time = ufl.variable(self.clock)
        rate = value if self._by_velocity else ufl.diff(given(time), time)
        self.moves = depends_on(value, self.clock) or self._by_velocity
        self._space = model.scalar_space
        self._value, self._rate = self._follow(value), self._follow(rate)
        self._margins = [self._follow(margin) for margin in switch_margins(value, self.clock)]

    def _follow(self, expression: Expr) -> Sampler | np.ndarray:
        sampler = Sampler(expression, self._space)
        return sampler if depends_on(expression, self.clock) else self._at(sampler, 0.0)

    def _at(self, values: Sampler | np.ndarray, time: float) -> np.ndarray:
        if isinstance(values, np.ndarray):
            return values
        self.clock.assign(time)
        return np.broadcast_to(values(), self._space.dof_dset.size)[self._nodes]

    def position(self, u: np.ndarray, start: float, end: float) -> np.ndarray:
        """Where the support is at `end`, if the body was at `u` at `start`."""
        if not self._by_velocity:
            return self._at(self._value, end)
        tau, instant = end - start, _INSTANT * (end - start)
        ends = self._at(self._rate, start + instant) + self._at(self._rate, end - instant)
        return u[self.entries] + tau * ends / 2

    def velocity_after(self, time: float, tau: float) -> np.ndarray:
        return self._at(self._rate, time + _INSTANT * tau)

    def switched(self, start: float, end: float) -> np.ndarray:
        """For each node, whether its formula changes branch from `start` to just after `end`."""
        instant = _INSTANT * (end - start)
        changed = np.full(len(self.entries), bool(self.clock.knots(start - instant, end + instant)))
        for margin in self._margins:
            before, after = self._at(margin, start - instant), self._at(margin, end + instant)
            changed |= (before > 0) != (after > 0)
        return changed


class Supports:
    """All supports. An entry that two of them hold counts for the reaction of the first."""

    def __init__(self, model: Model) -> None:
        self._model, self._comm = model, model.comm
        self._motions = [
            _Motion(model, part, axis)
            for part in model.boundary_parts
            for axis in sorted({*part.displacement, *part.velocity})
        ]
        names = list(dict.fromkeys(motion.name for motion in self._motions))
        self.columns = [f"reaction_{name}_{x}" for name in names for x in model.axes]
        column = np.full(model.scalar_space.dof_dset.size * len(model.axes), -1)
        for motion in reversed(self._motions):
            column[motion.entries] = names.index(motion.name) * len(model.axes) + motion.axis
        self.entries = np.flatnonzero(column >= 0)
        self._column_of_entry = column[self.entries]
        self._size = len(column)

    def positions(self, u: np.ndarray, start: float, end: float) -> np.ndarray:
        """The values of `entries` at `end`, if the body was at `u` at `start`."""
        moved = np.empty(self._size)
        for motion in self._motions:
            moved[motion.entries] = motion.position(u, start, end)
        return moved[self.entries]

    def velocities_after(self, time: float, tau: float) -> np.ndarray:
        """The velocities of `entries` as a step of `tau` begins."""
        rates = np.empty(self._size)
        for motion in self._motions:
            rates[motion.entries] = motion.velocity_after(time, tau)
        return rates[self.entries]

    def jumps(self, start: float, end: float) -> np.ndarray:
        """For each of `entries`, whether its velocity may have jumped from `start` to `end`."""
        jumped = np.zeros(self._size, dtype=bool)
        for motion in self._motions:
            jumped[motion.entries] |= motion.switched(start, end)
        return jumped[self.entries]

    def reactions(self, residual: np.ndarray) -> dict[str, float]:
        """The force of each support on the body, from the residual of the momentum equation."""
        sums = np.bincount(self._column_of_entry, residual[self.entries], len(self.columns))
        return dict(zip(self.columns, total(self._comm, sums).tolist(), strict=True))

    def displacements(self, u: np.ndarray) -> dict[str, float]:
        """The mean displacement of each support that moves, to plot its reaction against."""
        moving = [motion for motion in self._motions if motion.moves]
        sums = total(self._comm, [(u[m.entries].sum(), len(m.entries)) for m in moving])
        names = (f"displacement_{m.name}_{self._model.axes[m.axis]}" for m in moving)
        return {name: float(a / b) for name, (a, b) in zip(names, sums, strict=True)}

    def tables(self) -> list[Table]:
        return [table for motion in self._motions for table in motion.clock.tables]

    def free_motion(self) -> str | None:
        """A rigid motion that no support hinders, in words."""
        model, width = self._model, len(self._model.axes)
        centre = bounding_box(model.mesh).mean(axis=0)
        points = (node_coordinates(model.scalar_space) - centre) / diameter(model.mesh)
        arms, directions = points[self.entries // width], self.entries % width
        motions = {
            f"move along {axis}": 1.0 * (directions == k) for k, axis in enumerate(model.axes)
        }
        for i, j in itertools.combinations(range(width), 2):
            turn = (directions == j) * arms[:, i] - (directions == i) * arms[:, j]
            motions[f"turn in the {model.axes[i]}{model.axes[j]} plane"] = turn
        held = np.array(list(motions.values()))
        gram = total(self._comm, held @ held.T)
        for count, name in enumerate(motions, start=1):
            if np.linalg.eigvalsh(gram[:count, :count])[0] <= 1e-12 * gram.trace():
                return name
        return None

    def check(self, u: np.ndarray, end: float) -> None:
        """Refuse two supports that take the same node to different places before `end`."""
        # Uneven intervals, so that a periodic motion is not seen at its zeros only.
        times = end * np.linspace(0, 1, 12) ** 1.5
        for first, second in itertools.combinations(self._motions, 2):
            _, left, right = np.intersect1d(first.entries, second.entries, return_indices=True)
            if not anywhere(self._comm, len(left)):
                continue
            paths = [_path(motion, u, times) for motion in (first, second)]
            gap = largest(self._comm, abs(paths[0][:, left] - paths[1][:, right]))
            if gap > 1e-6 * max(largest(self._comm, abs(path)) for path in paths):
                raise InputError(
                    f"the supports '{first.name}' and '{second.name}' share nodes and move their "
                    f"{self._model.axes[first.axis]} differently. Narrow one of them with 'where'."
                )


def _path(motion: _Motion, start: np.ndarray, times: np.ndarray) -> np.ndarray:
    u, rows = start.copy(), []
    for earlier, later in itertools.pairwise([0.0, *times]):
        u[motion.entries] = motion.position(u, earlier, later)
        rows.append(u[motion.entries])
    return np.array(rows)
