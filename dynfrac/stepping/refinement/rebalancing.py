"""Shifting u after a refinement, so that the forces on the finer mesh are in balance.

A coarse mesh is too stiff, so its displacement is out of balance on the finer one. With inertia
that would start a vibration, which adds to the stress at a notch, and damage keeps each peak.
"""

from collections.abc import Mapping

import firedrake as fd
import numpy as np

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.nodal_arrays import writable
from dynfrac.common.coefficients import Parameter, quadratic_part
from dynfrac.common.types import Expr
from dynfrac.errors import NotConverged
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.stepping.loading.initial_state import settle
from dynfrac.stepping.loading.lifting import Lifting

_TOLERANCE = 1e-5
"""Of the shift in u. At 1e-2, a free body drifts by 1e-4 of its displacement."""

_UNBALANCED = "a refinement has left the body out of balance, which may change the damage"


def rebalance(
    earlier: Stepper, later: Stepper, refined: RefinedMesh, changes: Mapping[str, np.ndarray]
) -> None:
    """Make the `changes` to the couplings' fields, and shift u so that its acceleration stays."""
    step, scheme = later.step, later.scheme
    if not (step.model.has_inertia or changes) or step.new.time == 0:
        return
    # A scheme's own field may hold an earlier u, against which a shift would be a velocity.
    if others := step.extra_unknowns.keys() - step.remembered - set(scheme.derived_fields):
        later.warnings.append(
            f"{_UNBALANCED}: the field {min(others)!r} of the scheme {scheme.name!r} is not among "
            "its derived_fields"
        )
        return
    later.energy_balance.add_transfer_energy()
    try:
        # Without inertia the next step finds the balance, so only the changes need a shift.
        wanted = _inertia(earlier, later, refined) if step.model.has_inertia else _net_forces(later)
        for name, change in changes.items():
            step.new.nodal(name)[:] += change
        shift = _response(later, _net_forces(later) - wanted)
    except NotConverged:
        # A user's law need not be convex in u, and the state is valid without the shift.
        step.new.assign(step.old)
        later.warnings.append(f"{_UNBALANCED}: no shift of the displacement was found")
        return
    step.start_from_new()
    writable(step.new.u)[:] += shift
    later.energy_balance.add_shift_work()
    settle(step)


def _response(stepper: Stepper, forces: np.ndarray) -> np.ndarray:
    model, new = stepper.step.model, stepper.step.new
    potential = model.solid.potential(model.solid.values(new.fields))

    def energy(shift: Expr) -> Expr:
        """It is linearised, since a small shift would be lost in the rounding of the potential."""
        elastic = quadratic_part(potential, new.u, shift)
        # A mode that is slower than the run so far has had no time to follow, nor has a free body.
        return elastic + model.kinetic_energy(shift / Parameter(new.time))

    find = Lifting(model, energy, _TOLERANCE)
    find.unknown.force[:] = forces
    return find(stepper.step.held_now(), 0.0)


def _inertia(earlier: Stepper, later: Stepper, refined: RefinedMesh) -> np.ndarray:
    """The forces that give the finer mesh the acceleration of the coarser."""
    model = later.step.model
    acceleration = fd.Function(model.vector_space)
    refined.transfer(_acceleration(earlier), acceleration)
    return LinearForm(fd.derivative(model.kinetic_energy(acceleration) * model.dx, acceleration))()


def _acceleration(stepper: Stepper) -> fd.Function:
    """It is 0 where the boundary holds the body, and where that has no mass.

    With the consistent mass, its inertia has the same resultant and moment on a finer mesh.
    """
    model = stepper.step.model
    find = Lifting(model, model.kinetic_energy)
    find.unknown.force[:] = _net_forces(stepper)
    find(np.append(stepper.step.held_now(), np.flatnonzero(model.lumped_mass == 0)), 0.0)
    return find.unknown.function


def _net_forces(stepper: Stepper) -> np.ndarray:
    scheme, model = stepper.scheme, stepper.step.model
    internal = LinearForm(scheme.internal_work(fd.TestFunction(model.vector_space)) * model.dx)
    return scheme.load_at(stepper.step.new.time) - internal() - scheme.drag()
