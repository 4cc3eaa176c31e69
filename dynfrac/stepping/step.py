"""Everything that a scheme is given for the step from one state to the next."""

import math
from collections.abc import Callable

import firedrake as fd
import numpy as np

from dynfrac.parallel import anywhere, largest
from dynfrac.physics.coefficients import Parameter
from dynfrac.physics.loads import model_loads
from dynfrac.physics.model import Model
from dynfrac.physics.supports import Supports
from dynfrac.physics.timing import Table
from dynfrac.solvers.newton import Newton
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.extrapolation import Extrapolation
from dynfrac.stepping.state import initial_state, values, writable


class Step:
    """The states `old` and `new`, the step `tau`, and the loads, supports and bounds between them.

    Only their values change during a run, so forms are built once.
    """

    def __init__(self, model: Model, tau: float) -> None:
        self.model = model
        self.tau = Parameter(tau)
        self.supports = Supports(model)
        self.loads = model_loads(model)
        self.old = initial_state(model)
        held = self.supports.entries
        writable(self.old.u)[held] = self.supports.positions(values(self.old.u), 0.0, 0.0)
        writable(self.old.v)[held] = self.supports.velocities_after(0.0, tau)
        self.new = self.old.copy()

        self.unknowns = {name: Unknown(self.new.fields[name]) for name in ("u", "alpha")}
        self.extra_unknowns: dict[str, Unknown] = {}
        self.solvers: list[Newton] = []
        self.monitors: list[Callable[[], None]] = []
        """Called at every iterate of the scheme's solvers."""
        self._linearised_tau = self._longest_tau = tau
        self._limit_alpha()
        self.start_from_new()

    def start_from_new(self) -> None:
        """Make `new` the state from which the run starts."""
        self.old.assign(self.new)
        self._guesses = {name: Extrapolation(self.model.comm) for name in self.unknowns}
        self._record()

    def tables(self) -> list[Table]:
        in_loads = [table for load in self.loads.values() for table in load.clock.tables]
        return in_loads + self.supports.tables()

    def _limit_alpha(self) -> None:
        model, alpha = self.model, self.unknowns["alpha"]
        alpha.lower[:] = 0.0
        for part in model.boundary_parts:
            if part.alpha is not None:
                alpha.lower[part.facets.nodes] = alpha.values[part.facets.nodes]
        # The Hessian in α vanishes for AT1 with p > 2 wherever nothing has happened yet.
        floor = model.damage_energy_scale * fd.TestFunction(model.scalar_space) * model.dx
        if not floor.empty():
            alpha.least_diagonal[:] = values(fd.assemble(floor))

    def add_field(self, name: str) -> None:
        if name not in self.new.fields:
            for state in (self.old, self.new):
                state.fields[name] = fd.Function(self.model.vector_space, name=name)
            unknown = self.extra_unknowns[name] = Unknown(self.new.fields[name])
            unknown.lower[self.supports.entries] = unknown.upper[self.supports.entries] = 0.0

    def forget_jacobians(self) -> None:
        for solver in self.solvers:
            solver.forget_jacobian()

    def _record(self) -> None:
        for name, unknown in self.unknowns.items():
            self._guesses[name].record(self.new.time, unknown.values)

    def begin(self, end: float) -> None:
        """Set the loads and bounds for the step to `end`, and put a first guess in `new`."""
        start = self.old.time
        self.new.time = end
        self.tau.assign(end - start)
        if not math.isclose(end - start, self._linearised_tau, rel_tol=0.03):
            if end - start < self._longest_tau / 4:
                self._longest_tau = 0.0
                for solver in self.solvers:
                    solver.linear.step_shrank()
            self._linearised_tau, self._longest_tau = (
                end - start,
                max(self._longest_tau, end - start),
            )
            self.forget_jacobians()
        u, alpha = self.unknowns["u"], self.unknowns["alpha"]
        held, old_u = self.supports.entries, values(self.old.u)
        u.lower[held] = u.upper[held] = self.supports.positions(old_u, start, end)
        u.rest[:] = old_u
        if self.model.has_inertia:
            u.rest += (end - start) * values(self.old.v)
        alpha.rest[:] = alpha.upper[:] = values(self.old.alpha)
        for name, unknown in self.unknowns.items():
            unknown.force[:] = self.loads[name].mean(start, end)

        alpha.set(np.clip(self._guesses["alpha"].predict(end), alpha.lower, alpha.upper))
        guess = self._guesses["u"].predict(end)
        miss, travel = (
            largest(self.model.comm, abs(u.lower[held] - x[held])) for x in (guess, old_u)
        )
        # A guess that misses the supports by far is left so: the solver moves the body with them.
        if miss <= 0.1 * travel or travel == 0:
            guess[held] = u.lower[held]
        u.set(guess)

    def accept(self) -> None:
        self._record()
        self.old.assign(self.new)

    def reset_supports(self, start: float) -> bool:
        """Give `old` the supports' true velocity where it jumped since `start`. Say if any did.

        Otherwise v would flip sign there at every later step, and the reactions grow as 1/τ.
        """
        jumped = self.supports.jumps(start, self.old.time)
        if not anywhere(self.model.comm, jumped):
            return False
        velocities = self.supports.velocities_after(self.old.time, self.old.time - start)
        writable(self.old.v)[self.supports.entries[jumped]] = velocities[jumped]
        self.new.assign(self.old)
        return True
