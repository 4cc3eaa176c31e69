"""Rigid obstacles without friction, as bounds on u. Arrays go by the owned degrees of freedom."""

from typing import NamedTuple

import numpy as np

from dynfrac.backend.layout import owned_node_count
from dynfrac.common.parallel import anywhere, largest, least_row, total
from dynfrac.errors import InputError, in_brackets
from dynfrac.meshes.geometry import diameter, node_coordinates
from dynfrac.physics.model.model import Model
from dynfrac.stepping.loading.prescribed_motion import (
    PrescribedMotion,
    mean_displacements,
    sample_times,
)


class Wall(NamedTuple):
    motion: PrescribedMotion
    side: int
    """The sign of its force on the body."""


class Contact(NamedTuple):
    """The degrees of freedom that touch an obstacle after a step."""

    dofs: np.ndarray
    sides: np.ndarray
    travel: np.ndarray
    """That of the obstacle in the step."""
    walls: np.ndarray


class Obstacles:
    """They leave out the degrees of freedom that are `taken` by other constraints."""

    def __init__(self, model: Model, taken: np.ndarray) -> None:
        self._model, self._comm, self.walls = model, model.comm, []
        is_open = np.ones((owned_node_count(model.node_space), len(model.axes)), dtype=bool)
        is_open.flat[taken] = False
        for part in model.boundary_parts:
            for side, bounds in ((1, part.min_displacement), (-1, part.max_displacement)):
                for axis, bound in bounds.items():
                    nodes = part.facets.nodes & is_open[:, axis]
                    if not anywhere(self._comm, nodes):
                        raise InputError(
                            f"the obstacle '{part.name}' has only held or rigid nodes to touch."
                        )
                    self.walls.append(
                        Wall(PrescribedMotion(model, part.name, axis, bound, nodes), side)
                    )
        self.dofs = np.unique([k for x in self.walls for k in x.motion.dofs]).astype(int)
        self.contact = Contact(*np.empty((4, 0), dtype=int))

    def __bool__(self) -> bool:
        return bool(self.walls)

    def bounds(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest values of `dofs`."""
        least = {side: np.full(len(self.dofs), -np.inf) for side in (1, -1)}
        for motion, side in self.walls:
            places = np.searchsorted(self.dofs, motion.dofs)
            least[side][places] = np.maximum(least[side][places], side * motion.given(time))
        return least[1], -least[-1]

    def touching(self, u: np.ndarray, time: float) -> np.ndarray:
        """The degrees of freedom that a solver has left on their bounds."""
        (lower, upper), own, tiny = self.bounds(time), u[self.dofs], self._rounding(u)
        return self.dofs[(own - lower <= tiny) | (upper - own <= tiny)]

    def _rounding(self, u: np.ndarray) -> float:
        """A solver stops at a guess that misses a bound by the rounding of the whole field."""
        return 1e-10 * largest(self._comm, abs(u))

    def find_contact(self, old: np.ndarray, new: np.ndarray, start: float, end: float) -> bool:
        """Find the `contact` at the end of a step, and say whether any node has just landed."""
        found, has_landed, tiny = [], False, self._rounding(new)
        for number, (motion, side) in enumerate(self.walls):
            before, now, dofs = motion.given(start), motion.given(end), motion.dofs
            touches = side * (new[dofs] - now) <= tiny
            has_landed |= bool(np.any(touches & (side * (old[dofs] - before) > tiny)))
            columns = np.broadcast_arrays(dofs, side, now - before, number)
            found.append([column[touches] for column in columns])
        joined = [np.concatenate(column) for column in zip(*found, strict=True)]
        _, once = np.unique(joined[0], return_index=True)
        self.contact = Contact(*(column[once] for column in joined))
        return anywhere(self._comm, has_landed)

    def pushes(self, residual: np.ndarray) -> np.ndarray:
        """The forces on the `contact`. What looks like a pull is the solver's error."""
        contact = self.contact
        return contact.sides * np.maximum(contact.sides * residual[contact.dofs], 0)

    def reactions(self, residual: np.ndarray) -> list[tuple[str, float]]:
        if not self:
            return []
        sums = total(
            self._comm, np.bincount(self.contact.walls, self.pushes(residual), len(self.walls))
        )
        return [
            (f"reaction_{motion.name}_{x}", float(force) * (k == motion.axis))
            for (motion, _), force in zip(self.walls, sums, strict=True)
            for k, x in enumerate(self._model.axes)
        ]

    def displacements(self, time: float) -> dict[str, float]:
        """How far each obstacle that moves has come, in the mean."""
        motions = [motion for motion, _ in self.walls]
        return mean_displacements(self._model, motions, lambda x: x.given(time) - x.given(0.0))

    def check(self, u: np.ndarray, end: float) -> None:
        """Refuse one that starts inside the body, and two that pass each other before `end`."""
        model, tiny = self._model, 1e-9 * diameter(self._model.mesh)
        for motion, side in self.walls:
            depths = side * (motion.given(0.0) - u[motion.dofs])
            deepest, name = largest(self._comm, depths), f"the obstacle '{motion.name}'"
            if not np.isfinite(deepest):
                raise InputError(f"{name} has no value at some nodes. Narrow it with 'where'.")
            if deepest > tiny:
                points = node_coordinates(model.node_space)[motion.dofs // len(model.axes)]
                place = least_row(self._comm, -depths, points)
                raise InputError(
                    f"{name} starts inside the body, by {deepest:.3g} at {in_brackets(place)}."
                )
        for time in sample_times(end) if self else ():
            if largest(self._comm, np.subtract(*self.bounds(time))) > tiny:
                raise InputError(f"at t = {time:.4g}, min_displacement is above max_displacement.")
