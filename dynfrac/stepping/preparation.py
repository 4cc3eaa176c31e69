"""What happens before the first row: cracks relax, and the body may find its equilibrium."""

import ufl

from dynfrac.assembly import Integrals
from dynfrac.errors import InputError, NotConverged, StepFailure
from dynfrac.parallel import largest
from dynfrac.physics.coefficients import Expr, Parameter
from dynfrac.physics.cracks import cracked_nodes
from dynfrac.physics.geometry import diameter
from dynfrac.solvers.newton import Newton, Settings
from dynfrac.solvers.system import System
from dynfrac.stepping.step import Step

_SETTINGS = Settings(tolerance=1e-8, max_iterations=5000)


def check_supports(step: Step, end: float) -> None:
    """Refuse loads and supports that cannot carry the run to `end`."""
    model = step.model
    for table in step.tables():
        table.check_covers(end)
    step.supports.check(step.unknowns["u"].values, end)
    if not model.has_inertia and (motion := step.supports.free_motion()):
        raise InputError(
            f"the supports leave the body free to {motion}, and material.density is 0. "
            "Add a support."
        )


def prepare_start(step: Step) -> None:
    model, new = step.model, step.new
    if model.initial.cracks:
        alpha, broken = step.unknowns["alpha"], cracked_nodes(model)
        alpha.rest[:] = alpha.upper[:] = alpha.values
        alpha.lower[broken] = alpha.upper[broken] = 0.0
        alpha.set(alpha.upper)
        # Left sharp, a crack would cost twice its toughness.
        _minimise(step, "alpha", model.fracture_energy(new.alpha))
    if model.initial.equilibrium:
        _find_equilibrium(step)
    step.start_from_new()


def _find_equilibrium(step: Step) -> None:
    model, new = step.model, step.new
    u, held = step.unknowns["u"], step.supports.entries
    u.lower[held] = u.upper[held] = u.values[held]
    u.force[:] = step.loads["u"].at(0.0)
    elastic, motion = model.elastic_energy(new.u, new.alpha), step.supports.free_motion()
    if motion is None:
        _minimise(step, "u", elastic)
        return
    # Very soft springs hold a floating body. They stay slack if its loads are in balance.
    softness = 1e-9 * largest(model.comm, model.stiffness_matrices) / diameter(model.mesh) ** 2
    springs = Parameter(softness) * ufl.inner(new.u, new.u)
    _minimise(step, "u", elastic + springs)
    energies = Integrals({"elastic": elastic, "springs": springs}, model.dx)()
    if energies["springs"] > 1e-3 * energies["elastic"]:
        raise InputError(
            f"initial.equilibrium: there is none, as the supports leave the body free to {motion} "
            "and the loads at t = 0 are out of balance. Add a support."
        )


def _minimise(step: Step, name: str, density: Expr) -> None:
    try:
        Newton(
            System.from_potential([step.unknowns[name]], density, step.model.dx), _SETTINGS
        ).solve()
    except NotConverged as error:
        raise StepFailure(0.0, 0.0, f"no initial {name} was found: {error}") from None
