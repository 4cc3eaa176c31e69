"""The velocity at Dirichlet boundaries and at obstacles.

Left alone, v would flip sign at each step after a kink in a motion or a landing, and the reactions
would grow as 1/τ.
"""

from functools import cached_property

import firedrake as fd
import numpy as np

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import anywhere, largest
from dynfrac.meshes.geometry import diameter
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.loading.lifting import Lifting


class BoundaryVelocities:
    def __init__(self, step: Step, lumped: bool = False) -> None:
        self._step, self._model = step, step.model
        self._is_nodal = lumped or not step.model.has_inertia_everywhere

    def reset_after_jumps(self, start: float) -> bool:
        """Give `old` the prescribed velocity where it jumped since `start`. Say if any did."""
        step, dirichlet = self._step, self._step.dirichlet
        jumped = dirichlet.jumps(start, step.old.time)
        if not anywhere(self._model.comm, jumped):
            return False
        velocities = dirichlet.velocities_after(step.old.time, step.old.time - start)
        step.set_dofs(step.old.v, dirichlet.dofs[jumped], velocities[jumped])
        step.new.assign(step.old)
        return True

    def correct_after_kinks(self, start: float) -> bool:
        """The same for the slight kinks between the rows of a dense table. Say if there were any.

        Here the other nodes keep their momentum, so the scheme goes on as if nothing had happened.
        """
        step, held = self._step, self._step.dirichlet.dofs
        if not self._model.has_inertia:
            return False
        v = step.reduced_values(step.old.v)
        if (repairs := step.dirichlet.flips(v, start, step.old.time)) is None:
            return False
        if self._is_nodal:
            step.set_dofs(step.old.v, held, v[held] + repairs)
        else:
            writable(step.old.v)[:] += self._impulse(held, repairs)
        step.new.assign(step.old)
        return True

    def match_supports(self) -> None:
        """Give `new.v` the excess that the trapezoidal rule keeps on a moving boundary.

        It is spread smoothly. Left to the stiff modes, which that rule never damps, it would cost v
        a quarter of an order in H¹.
        """
        step, time, tau = self._step, self._step.new.time, float(self._step.tau)
        excess = step.dirichlet.each(lambda motion: motion.trapezoidal_excess(time, tau))
        if self._model.has_inertia and anywhere(self._model.comm, excess):
            writable(step.new.v)[:] += self._smooth(step.dirichlet.dofs, excess)

    def settle_contacts(self) -> None:
        """Give the nodes of `new` that touch an obstacle its velocity, by an impulse.

        That may take back the step's push and no more. So it neither pulls nor adds energy.
        """
        step, comm, tau = self._step, self._model.comm, float(self._step.tau)
        (dofs, sides, travel, _), reactions = step.obstacles.contact, step.unknowns["u"].residual
        v, pushes = values(step.new.v), tau * step.obstacles.pushes(reactions)
        lags = travel / tau - v[dofs]
        if not self._model.has_inertia or largest(comm, abs(lags)) <= 1e-9 * largest(comm, abs(v)):
            return
        if self._is_nodal:
            mass = self._model.lumped_mass[dofs]
            changes = sides * np.maximum(sides * lags, -sides * pushes / np.where(mass, mass, 1))
            writable(step.new.v)[dofs] += changes
            reactions[dofs] = (pushes + mass * changes) / tau
            return
        held, change = step.dirichlet.dofs, self._impulse.unknown
        change.force[dofs] = -pushes
        bounds = np.where(sides > 0, lags, -np.inf), np.where(sides < 0, lags, np.inf)
        writable(step.new.v)[:] += self._impulse(held, 0.0, (dofs, *bounds))
        change.force[:] = 0.0
        reactions[dofs] = change.residual[dofs] / tau
        reactions[held] += change.residual[held] / tau

    @cached_property
    def _smooth(self) -> Lifting:
        reach = Parameter(diameter(self._model.mesh) ** 2)
        return Lifting(
            self._model, lambda w: fd.inner(w, w) + reach * fd.inner(fd.grad(w), fd.grad(w))
        )

    @cached_property
    def _impulse(self) -> Lifting:
        return Lifting(self._model, self._model.kinetic_energy)
