"""Carrying a run's state over to a finer mesh."""

from collections.abc import Callable, Mapping

import firedrake as fd
import numpy as np
import ufl

from dynfrac.common.parallel import largest
from dynfrac.errors import InputError
from dynfrac.meshes.descent import Descent
from dynfrac.meshes.geometry import mass_diagonal
from dynfrac.refining.acceleration import keep_acceleration, may_shift
from dynfrac.stepping.assignments import evaluator
from dynfrac.stepping.preparation import settle
from dynfrac.stepping.state import values, writable
from dynfrac.stepping.step import Step
from dynfrac.stepping.stepper import Stepper


def hand_over(
    earlier: Stepper, later: Stepper, descent: Descent, history: Mapping[str, np.ndarray]
) -> None:
    """Let the later one go on from the start of the step that the earlier has discarded."""
    before, after = earlier.step, later.step
    for name, field in after.new.fields.items():
        carry = _carry_force if name in before.remembered else Descent.carry
        carry(descent, before.new.fields[name], field)
    later.ledger.restore(earlier.memory())
    later.restore(earlier.memory(), history)
    later.guard.doubt, later.doubts = earlier.guard.doubt, earlier.doubts.copy()
    # Before the supports move to their true places, so that no fluid is gained or lost by that.
    _preserve(before, after, descent)
    settle(after)
    if may_shift(later):
        keep_acceleration(earlier, later, descent)

    # A scheme's field may be a force, which no interpolation carries. So it is what `start` gives
    # on the finer mesh, plus what it had beyond that on the coarser.
    try:
        earlier.scheme.start()
        later.scheme.start()
        for name in ("v", *after.extra_unknowns):
            surplus, carried = (x.old.fields[name].copy(True) for x in (before, after))
            writable(surplus)[:] -= values(before.new.fields[name])
            descent.carry(surplus, carried)
            after.new.nodal(name)[:] += values(carried)
    finally:
        earlier.discard()
    after.start_from_new()
    later.ledger.book_transfer()


def _preserve(before: Step, after: Step, descent: Descent) -> None:
    """Set the couplings' fields so that the quantities which they name stay as they were."""
    earlier, later, comm = _preserved(before), _preserved(after), after.model.comm
    for name in (name for name in later if name in earlier):
        coarse, wanted = (x.new.fields[name].copy(True) for x in (before, after))
        writable(coarse)[:] = earlier[name]().ravel()
        descent.carry(coarse, wanted)
        correction = values(wanted) - later[name]().ravel()
        after.new.nodal(name)[:] += correction
        left = largest(comm, abs(values(wanted) - later[name]().ravel()))
        size = largest(comm, abs(values(after.new.fields[name])) + abs(values(wanted)))
        if not left <= 1e-3 * (size + largest(comm, abs(correction))):
            raise InputError(
                f"what a coupling has preserved for {name} must be that field plus other terms."
            )


def _preserved(step: Step) -> dict[str, Callable[[], np.ndarray]]:
    model, state = step.model, step.model.solid.values(step.new.fields)
    return {
        name: evaluator(model, name, ufl.as_ufl(quantity))
        for patchwork in model.solid.patchworks
        for name, quantity in patchwork.terms(
            lambda x: x.preserved(model.initial_values[x.name], state)
        ).items()
    }


def _carry_force(descent: Descent, source: fd.Function, target: fd.Function) -> None:
    """As a force per volume."""
    density = source.copy(True)
    writable(density)[:] /= mass_diagonal(source.function_space()).ravel()
    descent.carry(density, target)
    writable(target)[:] *= mass_diagonal(target.function_space()).ravel()
