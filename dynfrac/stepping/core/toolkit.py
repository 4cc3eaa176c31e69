"""The building blocks of a scheme beside its terms: solvers, and nodal values."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.types import Expr
from dynfrac.errors import InputError
from dynfrac.solvers import line_search
from dynfrac.solvers.alternate_minimisation import StaggeredSolver
from dynfrac.solvers.convergence import Settings
from dynfrac.solvers.newton import Newton
from dynfrac.solvers.system import System
from dynfrac.solvers.unknown import Unknown
from dynfrac.stepping.control.path_following import PathFollower
from dynfrac.stepping.core.nodal_sums import nodal_values
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.core.terms import Terms
from dynfrac.stepping.loading.boundary_velocities import BoundaryVelocities
from dynfrac.stepping.loading.lumped_boundaries import LumpedBoundaryConditions

SchemeOptions: TypeAlias = Any
"""An instance of a scheme's own class `Options`."""


class Toolkit(Terms):
    """The solvers and the nodal operations that a scheme has.

    Its solvers apply the boundary conditions, the loads and the irreversibility of α. One that
    finds u finds the couplings' fields with it, and any other takes them as they are. Nodal arrays
    are flat, over the degrees of freedom that this rank owns.
    """

    solver: Newton | StaggeredSolver

    def __init__(self, step: Step, options: SchemeOptions) -> None:
        super().__init__(step)
        self.options = options
        self._settings = Settings(
            options.tolerance, options.max_iterations, options.petsc, step.shortfalls
        )
        self._velocities = BoundaryVelocities(step)

    # Solvers. Each has a `solve`, which returns the number of iterations.

    def minimiser(self, density: Expr, fields: Sequence[fd.Function]) -> Newton | StaggeredSolver:
        """Make a solver that minimises a potential, which need not be convex.

        Parameters
        ----------
        density
            The potential is its integral, less the work of the loads.
        fields
            The unknowns, which are fields of `new`.

        Returns
        -------
        solver
            Its `solve()` leaves the solution in the fields, and returns the number of iterations.
        """
        return self._solver(dict.fromkeys(fields, density), line_search.lower_potential)

    def root_finder(
        self, densities: Mapping[fd.Function, Expr], full_steps: bool = False
    ) -> Newton | StaggeredSolver:
        """Make a solver for equations that have no common potential.

        Parameters
        ----------
        densities
            For each field of `new`, the density that is to be stationary in that field.
        full_steps
            Whether to use the textbook method: a new Jacobian each time, and no line search.

        Returns
        -------
        solver
            As for `minimiser`.
        """
        search = line_search.full_step if full_steps else line_search.lower_error
        return self._solver(densities, search)

    def coupled_fields(self, density: Expr) -> Callable[[], object]:
        """A function that lowers a `solid_step` in the couplings' fields alone, at `new.u`."""
        if self._step.nodal_fields:
            fields = [self.new.fields[name] for name in self._step.nodal_fields]
            return self.minimiser(density, fields).solve
        condensation = self._condensation(density)
        return condensation.solve if condensation else lambda: None

    def alternation(
        self,
        turns: Sequence[Newton | StaggeredSolver],
        over_relaxation: float = 1.0,
        anderson: int = 0,
    ) -> StaggeredSolver:
        """Make a staggered solver, which repeats some solvers until all have converged at once.

        Parameters
        ----------
        turns
            The solvers, in their order within a sweep.
        over_relaxation
            The factor on each solver's change, after the first sweep.
        anderson
            The depth of Anderson acceleration on the last solver's fields. 0 turns it off.

        Returns
        -------
        solver
            Its `solve()` returns the number of sweeps.
        """
        own = [
            x
            for turn in turns
            for x in (turn.solvers if isinstance(turn, StaggeredSolver) else [turn])
        ]
        if (factor := self._step.factor) and any(isinstance(x, PathFollower) for x in turns):
            own.sort(key=lambda turn: turn.system.unknowns[0].function is not self.new.u)
            return PathFollower(own, factor, self._settings, over_relaxation, anderson)
        return StaggeredSolver(own, self._settings, over_relaxation, anderson)

    def _solver(
        self, given: Mapping[fd.Function, Expr], search: line_search.LineSearch
    ) -> Newton | StaggeredSolver:
        if self._step.factor is None or self.new.u not in given:
            return self._newton(given, search)
        fields = sorted(given, key=lambda field: field is not self.new.u)
        turns = [self._newton({x: given[x]}, line_search.lower_potential) for x in fields]
        return PathFollower(turns, self._step.factor, self._settings)

    def _newton(self, given: Mapping[fd.Function, Expr], search: line_search.LineSearch) -> Newton:
        with_u = [self.new.u, *(self.new.fields[name] for name in self._step.nodal_fields)]
        densities, condensation = dict(given), None
        if solid := [given[field] for field in with_u if field in given]:
            densities |= dict.fromkeys(with_u[1:], solid[0])
            condensation = self._condensation(solid[0])
        if self.new.alpha in given:
            self._check_cracks(given[self.new.alpha])
        unknowns = self._unknowns(list(densities))
        own = [densities[unknown.function] for unknown in unknowns]
        system = System.from_densities(unknowns, own, self.model.dx, condensation)
        solver = Newton(system, self._settings, search, self._step.monitors)
        self._step.solvers.append(solver)
        return solver

    def _unknowns(self, fields: Sequence[fd.Function]) -> list[Unknown]:
        known = (self._step.unknowns | self._step.extra_unknowns).values()
        unknowns = [x for x in known if any(x.function is field for field in fields)]
        if len(unknowns) != len(fields):
            raise TypeError("a solver's fields must be new.u, new.alpha or added fields of new")
        return unknowns

    # Nodal values

    def add_field(self, name: str) -> None:
        """Add a field like u to `old` and `new`. Solvers hold it at 0 where u is prescribed."""
        self._step.add_field(name)

    def assign(self, field: fd.Function, expression: Expr) -> None:
        """Set a field to a sum of multiples of fields, node by node."""
        writable(field).reshape(-1, field.function_space().block_size)[:] = nodal_values(expression)

    def forces(self, name: str) -> np.ndarray:
        """Return the nodal loads on a field, which a scheme may change in place.

        Each step begins with the loads' means over that step. Their work is external work.
        """
        return (self._step.unknowns | self._step.extra_unknowns)[name].force

    def load_at(self, time: float) -> np.ndarray:
        """The load on u at an instant."""
        return self._step.loads["u"].at(time)

    def reactions(self) -> np.ndarray:
        """The residual of the momentum equation. If no solver for u sets it, the scheme must."""
        return self._step.unknowns["u"].residual

    def supports(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Dirichlet degrees of freedom of u, and their values at the end of the step."""
        for name in self.model.restraints:
            raise InputError(f"a scheme that moves the supports itself cannot take {name}.")
        held = self._step.dirichlet.dofs
        return held, self._step.unknowns["u"].lower[held]

    @cached_property
    def restraints(self) -> LumpedBoundaryConditions:
        """For a scheme with lumped mass that moves u itself. It sets the reactions too."""
        return LumpedBoundaryConditions(self._step)

    def weigh_dashpots(self, weight: float) -> None:
        """Scale the dashpots, for a scheme whose density for u has all forces times this weight."""
        self._step.dashpot_weight = weight

    def drag(self) -> np.ndarray:
        """The force of the absorbing boundaries against `new.v`."""
        forces = np.zeros_like(v := values(self.new.v))
        if (dashpots := self._step.unknowns["u"].springs) is not None:
            forces[dashpots.dofs] = dashpots.times(v[dashpots.dofs])
        return forces

    def match_supports(self) -> None:
        """Call it in `start` if v = 2 Δu/τ − v_old, to keep v of order 2 at moving boundaries."""
        self._velocities.match_supports()

    def nodal_force(self, work: Callable[[Expr], Expr]) -> Callable[[], np.ndarray]:
        """A function that assembles the forces which do `work` on a virtual displacement."""
        form = work(fd.TestFunction(self.model.vector_space)) * self.model.dx
        return LinearForm(form)

    def old_force(self) -> Callable[[], np.ndarray]:
        """A function for the forces that the last `solid_step` ended with, less D e(Δu/τ)."""
        old, new, solid = self.old, self.new, self._solid
        stored = self.nodal_force(
            lambda w: ufl.derivative(self.stored_energy(old, old.alpha), old.u, w)
        )
        if not solid.couplings:
            return stored
        rate = solid.rates(self._old_values, self._new_values, self.tau)
        whole = solid.dissipation_potential(self._old_values, rate, old.alpha)
        rest = self.tau * (whole - self.model.viscous_potential(self.rate("u"), old.alpha))
        if new.u not in ufl.algorithms.extract_coefficients(rest):
            return stored
        relief = self._step.remember(
            "relief", self.nodal_force(lambda w: ufl.derivative(rest, new.u, w))
        )
        return lambda: stored() + values(relief)
