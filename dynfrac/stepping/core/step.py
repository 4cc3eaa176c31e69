"""Everything that a scheme is given for the step from one state to the next."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import firedrake as fd
import numpy as np

from dynfrac.backend.interpolation import Interpolation
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import anywhere
from dynfrac.common.thresholds import BROKEN
from dynfrac.errors import InputError
from dynfrac.physics.conditions.load_histories import LoadHistory
from dynfrac.physics.conditions.time_functions import Table
from dynfrac.physics.model.model import Model
from dynfrac.solvers.newton import Newton
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.control.load_factor import LoadFactor
from dynfrac.stepping.core.nodal_scales import NodalEnergies
from dynfrac.stepping.core.predictor import Predictor
from dynfrac.stepping.core.prestress_scales import PrestressScales
from dynfrac.stepping.core.state import initial_state
from dynfrac.stepping.coupled_fields.aperture import Aperture
from dynfrac.stepping.coupled_fields.boundary_conditions import FieldConditions
from dynfrac.stepping.coupled_fields.given_fields import GivenFields
from dynfrac.stepping.coupled_fields.implicit_fields import ImplicitFields
from dynfrac.stepping.loading.dashpots import dashpots
from dynfrac.stepping.loading.dirichlet import DirichletConditions
from dynfrac.stepping.loading.neumann import model_loads
from dynfrac.stepping.loading.obstacles import Obstacles


class Step:
    """The states `old` and `new`, the time step `tau`, and the boundary conditions of that step.

    Only their values change during a run, so forms are built once.
    """

    def __init__(self, model: Model, tau: float) -> None:
        self.model, self._revision = model, model.revision()
        self.tau = Parameter(tau)
        self.old = initial_state(model)
        self.new = self.old.copy()

        self.nodal_fields = model.solid.names(at_points=False)
        """The names of the couplings' fields that are solved for together with u."""
        self.unknowns = {"u": Unknown(self.new.u, constraints=model.constraints)}
        self.unknowns |= {x: Unknown(self.new.fields[x]) for x in (*self.nodal_fields, "alpha")}
        self.unknowns["alpha"].is_separate = True
        self.unknowns["u"].broken_nodes = _broken_nodes(model, self.new.alpha)
        self.prestress = PrestressScales(model, self.old, self.new, self.tau, self.unknowns)
        self._read_conditions()
        self.implicit_fields: ImplicitFields | None = None
        if model.solid.names("implicit"):
            own = self.old, self.new, self.unknowns, self.aperture()
            self.implicit_fields = ImplicitFields(model, *own)
        self.dashpot_weight = 1.0
        """The weight of the dashpots' force in the scheme's equation for u."""
        self.factor: LoadFactor | None = None
        if model.control is not None:
            self.factor = LoadFactor(model, model.control, self.new, self.unknowns["u"])
        self.remembered: dict[str, Callable[[], np.ndarray]] = {}
        """The fields that hold forces of the step before."""
        self.extra_unknowns: dict[str, Unknown] = {}
        self.solvers: list[Newton] = []
        self.monitors: list[Callable[[], None]] = []
        """Called at every iterate of the scheme's solvers."""
        self.shortfalls: list[float] = []
        """The errors of this step's solves that could not meet the tolerance in every field."""
        self.set_first_tau(tau)
        self._limit_alpha()
        self._nodal_energies = NodalEnergies(model, self.old, self.unknowns)
        self.start_from_new()

    def set_first_tau(self, tau: float) -> None:
        self.tau.assign(tau)
        self._linearised_tau = self._longest_tau = tau

    def _read_conditions(self) -> None:
        model, fields = self.model, self.new.fields
        self.dirichlet, self.loads = DirichletConditions(model), model_loads(model)
        self.obstacles = Obstacles(model, np.append(self.dirichlet.dofs, model.constraints.dofs))
        self.unknowns["u"].springs = dashpots(model)
        self.given_fields = GivenFields(model, self.old, self.new, self.tau)
        self._conditions = {x: FieldConditions(model, x, fields[x]) for x in self.nodal_fields}

    def start_from_new(self) -> None:
        """Make `new` the state from which the run starts."""
        self.old.assign(self.new)
        # Nothing heals, though a finer mesh may hold α at further nodes.
        alpha = self.unknowns["alpha"]
        np.minimum(alpha.lower, alpha.values, out=alpha.lower)
        self._predictor = Predictor(self.model, self.unknowns, self.dirichlet.dofs, self.new.time)

    def dirichlet_dofs(self, name: str) -> np.ndarray:
        """The degrees of freedom of an unknown that have a Dirichlet condition."""
        owner = self.dirichlet if name == "u" else self._conditions.get(name)
        return np.empty(0, dtype=int) if owner is None else owner.dofs

    def restrained(self) -> np.ndarray:
        """The degrees of freedom of u that have a Dirichlet condition, or face an obstacle."""
        return np.append(self.dirichlet.dofs, self.obstacles.dofs)

    def aperture(self) -> Aperture:
        """A new measure of the cracks in `new`."""
        held = np.append(self.restrained(), self.model.constraints.dofs)
        return Aperture(self.model, self.new, held)

    def held_now(self) -> np.ndarray:
        """The degrees of freedom of u that have a Dirichlet condition, or touch an obstacle."""
        return np.append(self.dirichlet.dofs, self.obstacles.contact.dofs)

    def reduced_values(self, field: fd.Function) -> np.ndarray:
        """The values of a field like u, in the variables of the multi-point constraints."""
        return self.model.constraints.to_reduced(values(field))

    def set_dofs(self, field: fd.Function, dofs: np.ndarray, given: np.ndarray) -> None:
        modes = self.reduced_values(field).copy()
        modes[dofs] = given
        writable(field)[:] = self.model.constraints.to_nodes(modes)

    def load_histories(self) -> list[LoadHistory]:
        owners: list[Any] = [*self.loads.values(), *self._conditions.values(), self.given_fields]
        in_loads = [load_history for owner in owners for load_history in owner.load_histories]
        motions = (*self.dirichlet.motions, *(wall.motion for wall in self.obstacles.walls))
        return in_loads + [x.load_history for x in (*motions, self.factor) if x is not None]

    def tables(self) -> list[Table]:
        tables = (table for history in self.load_histories() for table in history.clock.tables)
        return list(dict.fromkeys(tables))

    def follow_data(self) -> None:
        """Take the new values, if a callback has changed a constant or a function of the model."""
        earlier, self._revision = self._revision, self.model.revision(thorough=False)
        if self._revision is earlier:
            return
        held = self.dirichlet.dofs
        self._read_conditions()
        self._nodal_energies.measure()
        if self.factor is not None:
            self.factor.read_dead_loads()
        if anywhere(self.model.comm, not np.array_equal(held, self.dirichlet.dofs)):
            raise InputError("Dirichlet conditions cannot move to other nodes during a run.")
        self.forget_jacobians()

    def _limit_alpha(self) -> None:
        model, alpha = self.model, self.unknowns["alpha"]
        alpha.lower[:] = 0.0
        alpha.lower[model.unbreakable] = 1.0
        for part in model.boundary_parts:
            if part.alpha is not None:
                alpha.lower[part.facets.corners] = alpha.values[part.facets.corners]

    def add_field(self, name: str) -> None:
        if name not in self.new.fields:
            for state in (self.old, self.new):
                state.fields[name] = fd.Function(self.model.vector_space, name=name)
            self.extra_unknowns[name] = Unknown(
                self.new.fields[name], constraints=self.model.constraints
            )
            self.extra_unknowns[name].hold(self.dirichlet.dofs, 0.0)

    def remember(self, name: str, forces: Callable[[], np.ndarray]) -> fd.Function:
        """A field of `old` like u, with the values that these forces had in the step before."""
        self.add_field(name)
        self.remembered.setdefault(name, forces)
        return self.old.fields[name]

    def forget_jacobians(self) -> None:
        for solver in (*self.solvers, *self.given_fields.solvers):
            solver.forget_jacobian()

    def begin(self, end: float, cautious: bool = False) -> None:
        """Apply the boundary conditions of the step to `end`, and put the predictor in `new`.

        A Dirichlet value is a pair of equal bounds, so the residual there is the reaction.
        """
        start, tau = self.old.time, end - self.old.time
        self.new.time = end
        self._set_tau(tau)
        u, alpha = self.unknowns["u"], self.unknowns["alpha"]
        walls, old_u = self.obstacles.dofs, values(self.old.u)
        u.hold(
            self.dirichlet.dofs,
            self.dirichlet.values_at(self.reduced_values(self.old.u), start, end),
        )
        if self.obstacles:
            u.lower[walls], u.upper[walls] = self.obstacles.bounds(end)
        if u.springs is not None:
            u.springs.factor, u.springs.anchor = self.dashpot_weight / tau, old_u[u.springs.dofs]
        if u.is_solved_for:
            np.multiply(values(self.old.v), tau * self.model.has_inertia, out=u.rest)
            u.rest += old_u
            u.inertia = 2 / tau**2 * self.model.lumped_mass
        alpha.rest[:] = alpha.upper[:] = values(self.old.alpha)
        for name, conditions in self._conditions.items():
            conditions.apply(self.unknowns[name], values(self.old.fields[name]), start, end)
        self.given_fields.begin(start, end)
        self.prestress.measure()
        self._nodal_energies.follow_toughness()
        self.shortfalls.clear()
        loads = {name: load.mean(start, end) for name, load in self.loads.items()}
        for name, load in loads.items():
            self.unknowns[name].force[:] = load
        self._predictor.predict(start, end, loads["u"], cautious)
        if self.factor is not None:
            self.factor.begin(start, end)

    def find_contacts(self) -> bool:
        """Find the contacts of `new`, and hold a scheme's own fields there. Say if any is new."""
        old, new = self.old, self.new
        has_landed = self.obstacles.find_contact(values(old.u), values(new.u), old.time, new.time)
        for unknown in self.extra_unknowns.values():
            unknown.release()
            unknown.hold(self.held_now(), 0.0)
        return has_landed

    def finish(self) -> None:
        """Fill the fields of `new` that follow from those that the scheme has found."""
        new, old = self.new, self.old
        if not self.model.has_inertia:
            writable(new.v)[:] = (values(new.u) - values(old.u)) / (new.time - old.time)
        self.given_fields.finish()
        for name, evaluate in self.remembered.items():
            new.nodal(name)[:] = evaluate()

    def replace_guess(self, guess: Mapping[str, np.ndarray]) -> None:
        for name, guessed in guess.items():
            self.unknowns[name].set(guessed)
            self.unknowns[name].waits = False

    def _set_tau(self, tau: float) -> None:
        self.tau.assign(tau)
        if math.isclose(tau, self._linearised_tau, rel_tol=0.03):
            return
        if tau < self._longest_tau / 4:
            self._longest_tau = 0.0
            for solver in self.solvers:
                solver.linear.step_shrank()
        self._linearised_tau, self._longest_tau = tau, max(self._longest_tau, tau)
        self.forget_jacobians()

    def shift_states(self) -> None:
        """Make the result of the last step the start of the next."""
        self._predictor.record(self.new.time)
        self.old.assign(self.new)


def _broken_nodes(model: Model, alpha: fd.Function) -> Callable[[], np.ndarray]:
    """Flags for the nodes of u. Most runs never ask, so the kernel is made when it is needed."""

    @cache
    def at_nodes() -> Interpolation:
        return Interpolation(alpha, model.node_space)

    return lambda: at_nodes()() < BROKEN
