"""Keeping the acceleration through a refinement, so that the body does not start to vibrate.

A coarse mesh is too stiff, so its displacement is out of balance on the finer one. The vibration
that this starts would add to the stress at a notch, and damage would keep each of its peaks.
"""

import firedrake as fd
import numpy as np
import ufl

from dynfrac.common.coefficients import Expr, Parameter
from dynfrac.common.parallel import largest
from dynfrac.kernels.assembly import LinearForm
from dynfrac.meshes.descent import Descent
from dynfrac.stepping.extension import Extension
from dynfrac.stepping.preparation import settle
from dynfrac.stepping.state import values, writable
from dynfrac.stepping.stepper import Stepper

_TOLERANCE = 1e-2
"""Of the shift in u, which is itself a small correction."""


def may_shift(stepper: Stepper) -> bool:
    """Not if a scheme's own field may hold an earlier u, against which a shift is a velocity."""
    step = stepper.step
    has_memory = step.extra_unknowns.keys() - step.remembered and not stepper.scheme.self_starting
    return step.model.has_inertia and step.new.time > 0 and not has_memory


def keep_acceleration(earlier: Stepper, later: Stepper, descent: Descent) -> None:
    """Shift u until the forces on the finer mesh give it the acceleration of the coarser."""
    model, new = later.step.model, later.step.new
    acceleration = fd.Function(model.vector_space)
    descent.carry(_acceleration(earlier), acceleration)

    potential = model.solid.potential(model.solid.values(new.fields))

    def energy(shift: Expr) -> Expr:
        """It is linearised, since a small shift would be lost in the rounding of the potential."""
        stiffness = ufl.derivative(ufl.derivative(potential, new.u, shift), new.u, shift)
        # A mode that is slower than the run so far has had no time to follow, nor has a free body.
        return stiffness / 2 + model.kinetic_energy(shift / Parameter(new.time))

    find_shift = Extension(model, energy, _TOLERANCE)
    find_shift.unknown.force[:] = _net_forces(later) - model.lumped_mass * values(acceleration)
    shift = find_shift(_held(later), 0.0)

    later.ledger.book_transfer()
    writable(new.u)[:] += shift
    later.ledger.book_shift()
    settle(later.step)


def _acceleration(stepper: Stepper) -> fd.Function:
    """With a lumped mass, and 0 where the boundary holds the body."""
    model, held = stepper.step.model, _held(stepper)
    mass, given = model.lumped_mass, np.full_like(model.lumped_mass, np.nan)
    found = _net_forces(stepper) / np.where(mass > 0, mass, np.inf)
    given[held] = 0.0
    if model.ties:
        # A rigid part may have no mass.
        model.ties.project(found, mass + 1e-12 * largest(model.comm, mass), given)
    found[np.setdiff1d(held, model.ties.entries)] = 0.0
    acceleration = fd.Function(model.vector_space)
    writable(acceleration)[:] = found
    return acceleration


def _net_forces(stepper: Stepper) -> np.ndarray:
    scheme, model = stepper.scheme, stepper.step.model
    internal = LinearForm(scheme.internal_work(fd.TestFunction(model.vector_space)) * model.dx)
    return scheme.load_at(stepper.step.new.time) - internal() - scheme.drag()


def _held(stepper: Stepper) -> np.ndarray:
    return np.append(stepper.step.supports.entries, stepper.step.obstacles.contact.entries)
