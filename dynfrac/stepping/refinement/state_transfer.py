"""Transferring the state of a run to a refined mesh."""

from collections.abc import Callable, Mapping

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.parallel import largest
from dynfrac.errors import InputError
from dynfrac.meshes.geometry import mass_diagonal
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Assignments, Values
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.stepping.coupled_fields.assignments import evaluator
from dynfrac.stepping.loading.initial_state import settle
from dynfrac.stepping.refinement.rebalancing import rebalance


def transfer_state(
    earlier: Stepper, later: Stepper, refined: RefinedMesh, history: Mapping[str, np.ndarray]
) -> None:
    """Let the later stepper restart from the start of the step that the earlier has discarded."""
    before, after = earlier.step, later.step
    for name, field in after.new.fields.items():
        transfer = _transfer_force if name in before.remembered else RefinedMesh.transfer
        transfer(refined, before.new.fields[name], field)
    later.energy_balance.restore(earlier.restart_data())
    later.restore(earlier.restart_data(), history)
    later.guard.warning, later.warnings = earlier.guard.warning, earlier.warnings.copy()
    # Before the Dirichlet values are applied, so that no fluid is gained or lost by that.
    corrections = _preserve(before, after, refined)
    settle(after)
    rebalance(earlier, later, refined, _premature(corrections, before, after, refined))

    # A scheme's field may be a force, which cannot be interpolated. So it is what `start` gives
    # on the finer mesh, plus what it had beyond that on the coarser.
    try:
        earlier.scheme.start()
        later.scheme.start()
        for name in ("v", *after.extra_unknowns):
            surplus, transferred = (x.old.fields[name].copy(True) for x in (before, after))
            writable(surplus)[:] -= values(before.new.fields[name])
            refined.transfer(surplus, transferred)
            after.new.nodal(name)[:] += values(transferred)
    finally:
        earlier.discard()
    after.start_from_new()
    later.energy_balance.add_transfer_energy()


def _preserve(before: Step, after: Step, refined: RefinedMesh) -> dict[str, np.ndarray]:
    """Correct the couplings' fields so that the quantities which they name stay as they were."""
    earlier, later = (
        _evaluators(step, lambda coupling, given, state: coupling.preserved(given, state))
        for step in (before, after)
    )
    comm, corrections = after.model.comm, {}
    for name in (name for name in later if name in earlier):
        wanted = _transferred(earlier[name](), name, before, after, refined)
        corrections[name] = correction = wanted - later[name]().ravel()
        after.new.nodal(name)[:] += correction
        left = largest(comm, abs(wanted - later[name]().ravel()))
        size = largest(comm, abs(values(after.new.fields[name])) + abs(wanted))
        if not left <= 1e-3 * (size + largest(comm, abs(correction))):
            raise InputError(
                f"what a coupling has preserved for {name} must be that field plus other terms."
            )
    return corrections


def _premature(
    corrections: Mapping[str, np.ndarray], before: Step, after: Step, refined: RefinedMesh
) -> dict[str, np.ndarray]:
    """The changes that take back the share of each correction that has had no time to happen."""
    times = _evaluators(before, lambda coupling, given, state: coupling.equilibration_times(state))
    changes = {}
    for name in (name for name in corrections if name in times and before.new.time > 0):
        time = _transferred(times[name](), name, before, after, refined)
        changes[name] = -time / (time + before.new.time) * corrections[name]
    return changes


def _evaluators(
    step: Step, method: Callable[[Coupling, Values, Values], Assignments]
) -> dict[str, Callable[[], np.ndarray]]:
    model, state = step.model, step.model.solid.values(step.new.fields)
    return {
        name: evaluator(model, name, ufl.as_ufl(quantity))
        for regional in model.solid.couplings
        for name, quantity in regional.terms(
            lambda x: method(x, model.initial_values[x.name], state)
        ).items()
    }


def _transferred(
    entries: np.ndarray, name: str, before: Step, after: Step, refined: RefinedMesh
) -> np.ndarray:
    """Values that are laid out as those of a field, on the finer mesh."""
    coarse, fine = (x.new.fields[name].copy(True) for x in (before, after))
    writable(coarse)[:] = entries.ravel()
    refined.transfer(coarse, fine)
    return values(fine)


def _transfer_force(refined: RefinedMesh, source: fd.Function, target: fd.Function) -> None:
    """As a force per volume."""
    density = source.copy(True)
    writable(density)[:] /= mass_diagonal(source.function_space()).ravel()
    refined.transfer(density, target)
    writable(target)[:] *= mass_diagonal(target.function_space()).ravel()
