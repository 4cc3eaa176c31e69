"""Keeping the acceleration through a refinement, so that the body does not start to vibrate.

A coarse mesh is too stiff, so its displacement is out of balance on the finer one. The vibration
that this starts would add to the stress at a notch, and damage would keep each of its peaks.
"""

import firedrake as fd
import numpy as np
import ufl

from dynfrac.common.coefficients import Expr, Parameter
from dynfrac.errors import NotConverged
from dynfrac.kernels.assembly import LinearForm
from dynfrac.meshes.descent import Descent
from dynfrac.stepping.extension import Extension
from dynfrac.stepping.preparation import settle
from dynfrac.stepping.state import writable
from dynfrac.stepping.stepper import Stepper

_TOLERANCE = 1e-5
"""Of the shift in u. At 1e-2, a free body drifts by 1e-4 of its displacement."""


def may_shift(stepper: Stepper) -> bool:
    """Not if a scheme's own field may hold an earlier u, against which a shift is a velocity."""
    step = stepper.step
    has_memory = step.extra_unknowns.keys() - step.remembered and not stepper.scheme.self_starting
    return step.model.has_inertia and step.new.time > 0 and not has_memory


def keep_acceleration(earlier: Stepper, later: Stepper, descent: Descent) -> None:
    """Shift u until the forces on the finer mesh give it the acceleration of the coarser."""
    try:
        shift = _shift(earlier, later, descent)
    except NotConverged as error:
        # A user's law need not be convex in u, and the state is valid without the shift.
        later.doubts.append(
            f"at t = {later.step.new.time:.6g} no displacement was found that is in balance on the "
            f"finer mesh, so the body may start to vibrate: {error}"
        )
        return
    later.ledger.book_transfer()
    writable(later.step.new.u)[:] += shift
    later.ledger.book_shift()
    settle(later.step)


def _shift(earlier: Stepper, later: Stepper, descent: Descent) -> np.ndarray:
    model, new = later.step.model, later.step.new
    acceleration = fd.Function(model.vector_space)
    descent.carry(_acceleration(earlier), acceleration)
    inertia = LinearForm(fd.derivative(model.kinetic_energy(acceleration) * model.dx, acceleration))
    potential = model.solid.potential(model.solid.values(new.fields))

    def energy(shift: Expr) -> Expr:
        """It is linearised, since a small shift would be lost in the rounding of the potential."""
        stiffness = ufl.derivative(ufl.derivative(potential, new.u, shift), new.u, shift)
        # A mode that is slower than the run so far has had no time to follow, nor has a free body.
        return stiffness / 2 + model.kinetic_energy(shift / Parameter(new.time))

    find = Extension(model, energy, _TOLERANCE)
    find.unknown.force[:] = _net_forces(later) - inertia()
    return find(_held(later), 0.0)


def _acceleration(stepper: Stepper) -> fd.Function:
    """It is 0 where the boundary holds the body, and where that has no mass.

    With the consistent mass, its inertia has the same resultant and moment on a finer mesh.
    """
    model = stepper.step.model
    find = Extension(model, model.kinetic_energy)
    find.unknown.force[:] = _net_forces(stepper)
    find(np.append(_held(stepper), np.flatnonzero(model.lumped_mass == 0)), 0.0)
    return find.unknown.function


def _net_forces(stepper: Stepper) -> np.ndarray:
    scheme, model = stepper.scheme, stepper.step.model
    internal = LinearForm(scheme.internal_work(fd.TestFunction(model.vector_space)) * model.dx)
    return scheme.load_at(stepper.step.new.time) - internal() - scheme.drag()


def _held(stepper: Stepper) -> np.ndarray:
    return np.append(stepper.step.supports.entries, stepper.step.obstacles.contact.entries)
