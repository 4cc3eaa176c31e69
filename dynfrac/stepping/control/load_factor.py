"""The factor on the loads under a control, and the measure that it is found from."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import Integrals, LinearForm
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.coefficients import evaluate
from dynfrac.common.parallel import anywhere, dot
from dynfrac.common.types import Expr
from dynfrac.errors import InputError
from dynfrac.meshes.points import ON_THE_EDGE, LocatedPoint
from dynfrac.physics.conditions.control import Control
from dynfrac.physics.conditions.load_histories import LoadHistory
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.model.model import Model
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.core.state import State
from dynfrac.stepping.loading.neumann import Load, body_forces


class LoadFactor:
    """Its `value` multiplies all loads on u but the body force, and the couplings' `loads`."""

    def __init__(self, model: Model, control: Control, new: State, u: Unknown) -> None:
        self._model, self._new, self._u, self.name = model, new, u, control.measure
        self.value = self.goal = self._before = self._origin = 0.0
        self._clock = Clock()
        self._target = control.target(self._clock)
        self.load_history = LoadHistory(self._target, self._clock, model.node_space, np.arange(0))
        self.read_dead_loads()
        self._dead, self._scaled = np.zeros((2, u.size))

        loaded = [x for x in model.solid.couplings if x.kind.loads]
        self._fields = {k: new.fields[k].copy(deepcopy=True) for x in loaded for k in x.kind.loads}
        state = model.solid.values(new.fields | self._fields)
        work = sum(x.term(lambda coupling: coupling.loading(state)) for x in loaded)
        self._coupled = self._slope(work) if loaded else lambda: 0.0
        self.is_linear = control.fracture_energy is None
        """Whether the measure is linear in u."""
        self.weights: Callable[[], np.ndarray] = self.forces
        """For u: those of the measure, or else of the displacement that the loads work on."""
        if control.gauge is not None:
            gauge = _gauge(model, control)
            self.weights = lambda: gauge
        elif control.crack_volume is not None:
            self.weights = self._slope(ufl.dot(new.u, ufl.grad(new.alpha)))
        else:
            self._energy = Integrals({"fracture": model.fracture_energy(new.alpha)}, model.dx)
        self.set(0.0)

    def read_dead_loads(self) -> None:
        self.dead = Load(self._model, self._model.vector_space, body_forces(self._model))

    def _slope(self, density: Expr) -> LinearForm:
        return LinearForm(fd.derivative(density * self._model.dx, self._new.u))

    def _goal(self, time: float) -> float:
        self._clock.assign(time)
        return evaluate(self._target)

    def start(self, loads: Load, end: float) -> None:
        """From the initial state. Refuse what cannot be followed up to `end`."""
        comm, times = self._model.comm, self.load_history.outline(0.0, end, end / 64)
        if not (
            self._fields
            or anywhere(comm, [loads.at(t) != self.dead.at(t) for t in times[:: len(times) // 8]])
        ):
            raise InputError(
                "control has no load to scale, as all are 0. Give one a size, such as 1."
            )
        if self.name == "crack_volume":
            if not anywhere(comm, values(self._new.alpha) < 1):
                raise InputError("control.crack_volume needs a crack: give initial.cracks.")
        else:
            self._origin = self.measure()
        goals = np.array([0.0, *map(self._goal, times)])
        if not self.is_linear and np.any(np.diff(goals) < -1e-12 * abs(goals).max()):
            raise InputError("control.fracture_energy must not fall, as no crack heals.")

    def begin(self, start: float, end: float) -> None:
        """After the loads of the step have been set as they are given."""
        self._dead = self.dead.mean(start, end)
        self._scaled = self._u.force - self._dead
        for name, given in self._fields.items():
            writable(given)[:] = values(self._new.fields[name])
        self._before, self.goal = self._goal(start) * (start > 0), self._goal(end)
        self.set(self.value)

    def set(self, value: float) -> None:
        self.value = value
        self._u.force[:] = self._dead + value * self._scaled
        for name, given in self._fields.items():
            writable(self._new.fields[name])[:] = value * values(given)

    def applied(self, loads: np.ndarray) -> np.ndarray:
        """What the factor makes of the loads that are given for the time of `new`."""
        dead = self.dead.at(self._new.time)
        return dead + self.value * (loads - dead)

    def forces(self) -> np.ndarray:
        """Those that a factor of 1 adds."""
        return self._scaled + self._coupled()

    def measure(self) -> float:
        if self.is_linear:
            return dot(self._model.comm, self.weights(), values(self._new.u)) - self._origin
        return self._energy()["fracture"] - self._origin

    def miss(self) -> float:
        """By how much the measure is above its goal, as a share of the step's change in it."""
        excess, change = self.measure() - self.goal, abs(self.goal - self._before)
        # The fracture energy cannot be steered while it is to stand still.
        if abs(excess) <= 1e-12 * abs(self._origin) or not (change or self.is_linear):
            return 0.0
        return excess / (change or abs(self.goal) or np.inf)

    def restart_data(self) -> list[float]:
        return [self._origin, self.value]

    def restore(self, restart_data: list[float]) -> None:
        self._origin, self.value = restart_data

    def columns(self) -> dict[str, float]:
        return {"load_factor": self.value} | (
            {"opening": self.measure()} if self.name == "opening" else {}
        )


def _gauge(model: Model, control: Control) -> np.ndarray:
    first, second = (
        LocatedPoint(model.mesh, x, "control.gauge", ON_THE_EDGE) for x in control.gauge or ()
    )
    line = second.point - first.point
    # In antiplane shear it measures the slip between the points.
    direction = np.ones(1) if model.axes == "z" else line / np.linalg.norm(line)
    shares = second.weights(model.node_space) - first.weights(model.node_space)
    return np.outer(shares, direction).ravel()
