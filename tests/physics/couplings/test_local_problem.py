"""The minimum at a point, against its conditions written out in NumPy, and its tangent."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from coupling_helpers import BULK, SHEAR, block

import dynfrac
from dynfrac.backend.interpolation import PointValues
from dynfrac.backend.pointwise.condensation import Condensation
from dynfrac.backend.quadrature_fields import field_at_points
from dynfrac.physics.model.local_problems import SolidStep
from dynfrac.solvers.optimality import Optimality
from dynfrac.solvers.system import Point
from dynfrac.stepping.core.registry import find_scheme, scheme_options
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.stepping.loading.initial_state import checked_step
from dynfrac.testing.couplings import taylor_orders

CURVE = [[0, 1], [0.005, 1.2], [0.02, 1.3], [0.05, 1.3], [0.06, 1.5]]
KINEMATIC, VISCOSITY, CHI, RESIDUAL = 5.0, 0.3, 0.02, 1e-6


def everything(body, coefficient=1e-3, exponent=4.0, cells=8, chi=CHI, viscosity=VISCOSITY):
    flows = [
        dynfrac.Plasticity(curve=CURVE, kinematic_hardening=KINEMATIC, viscosity=viscosity),
        dynfrac.Creep(coefficient=coefficient, exponent=exponent),
    ]
    law = dynfrac.AT2(0.2, 1.0, split="volumetric-deviatoric", residual_stiffness=RESIDUAL)
    return block(body, flows, lambda t: 0.05 * t, law, cells, relaxation_time=chi)


def deviator(tensors):
    return tensors - np.einsum("pii,jk->pjk", tensors, np.eye(3)) / 3


def size(tensors):
    return np.linalg.norm(tensors, axis=(1, 2))


def elastic_strains(model, state):
    strain = PointValues(model.solid.values(state.fields).strain, model.dx)().reshape(-1, 3, 3)
    return strain - state.plastic_strain.dat.data_ro - state.creep_strain.dat.data_ro


@pytest.mark.parametrize("body", ["strain", "stress"])
@pytest.mark.parametrize(
    ("coefficient", "exponent", "chi", "viscosity"),
    [(1e-3, 4, CHI, VISCOSITY), (10, 1, 1e-9, 1e-9), (1e-6, 20, 1e-9, 1e-9), (1e3, 3, 1, 1e-9)],
)
def test_plasticity_and_creep_meet_their_conditions_together_on_wild_states(
    body, coefficient, exponent, chi, viscosity
):
    model, tau = everything(body, coefficient, exponent, 8, chi, viscosity), 0.1
    step, random = Step(model, tau), np.random.default_rng(1)
    old, new = step.old, step.new
    terms = SolidStep(model.solid, old.fields, new.fields, step.tau, new.alpha, old.alpha)
    condensation, gamma = Condensation(terms.problem(), model.dx), model.fracture.degradation
    new.nodal("alpha")[:], flowed = 1.0, 0
    for scale in (1e-6, 1e-3, 1e-2, 1e-4, 1, 1e-3, 30):
        old.assign(new)
        new.nodal("u")[:] += scale * random.normal(size=new.nodal("u").shape)
        new.nodal("alpha")[:] *= random.choice([1, 1, 0.8, 0], size=new.nodal("alpha").shape)
        condensation.solve()

        q_old, q = (PointValues(gamma(x.alpha), model.dx)().copy() for x in (old, new))
        before, now = (elastic_strains(model, state) for state in (old, new))
        rate, column = (now - before) / tau, (slice(None), None, None)
        stress = 2 * SHEAR * deviator(q[column] * now + chi * q_old[column] * rate)
        noise = 1e-11 * SHEAR * (1 + chi / tau) * abs(new.nodal("u")).max()
        if body == "stress":
            swelling = np.einsum("pii->p", now)
            pressure = np.where(swelling > 0, q, 1) * swelling
            pressure += chi * q_old * np.einsum("pii->p", rate)
            assert abs(stress[:, 2, 2] + BULK * pressure).max() < 10 * noise

        def change(name):
            return new.fields[name].dat.data_ro - old.fields[name].dat.data_ro

        p, dp = new.nodal("equivalent_plastic_strain"), change("equivalent_plastic_strain")
        relative = stress - 2 / 3 * KINEMATIC * q[column] * new.plastic_strain.dat.data_ro
        limit = q * np.interp(p, *np.transpose(CURVE)) + q_old * viscosity * dp / tau
        assert (1.5**0.5 * size(relative) - limit).max() < noise
        miss = dp[column] * 1.5 * relative - limit[column] * change("plastic_strain")
        assert np.all(size(miss) <= noise * dp + 1e-14 * (1 + p) * limit)

        dp, whole = change("equivalent_creep_strain"), new.nodal("equivalent_creep_strain")
        equivalent = 1.5**0.5 * size(stress)
        low, high = (
            tau * coefficient * (np.maximum(equivalent + x, 0) / q_old) ** exponent
            for x in (-noise, noise)
        )
        assert np.all((low - 1e-15 * whole <= dp) & (dp <= high + 1e-15 * whole))
        miss = dp[column] * 1.5 * stress - equivalent[column] * change("creep_strain")
        assert np.all(size(miss) <= noise * dp + 1e-14 * (1 + whole) * equivalent)
        flowed += np.sum((change("equivalent_plastic_strain") > 0) & (dp > 0))
    assert flowed > 20


def test_a_work_that_cancels_the_energy_does_not_stall_the_search():
    """It leaves the minimum where it is. A crystal needs many sweeps to find that."""
    cubic = np.diag([0.7, 0.7, 0.7, 0.5, 0.5, 0.5]) + 0.45 * np.pad(np.ones((3, 3)), (0, 3))
    crystal = dynfrac.Material(stiffness=cubic, orientation=(10, 15, 5), density=0)
    alloy = dynfrac.Transformation(
        strain=0.003, start_stress=0.005, finish_stress=0.01, reverse_stress=0.0025
    )
    model = dynfrac.Model(
        dynfrac.box((1, 1, 1), (6, 6, 6)), crystal, dynfrac.AT1(1, 1), couplings=[alloy]
    )
    step = Step(model, 1.0)
    old, new = step.old, step.new
    old.nodal("alpha")[:] = new.nodal("alpha")[:] = 1.0
    new.nodal("u")[:] = 4e-4 * np.random.default_rng(0).normal(size=new.nodal("u").shape)
    problem = SolidStep(
        model.solid, old.fields, new.fields, step.tau, new.alpha, old.alpha
    ).problem()
    Condensation(problem, model.dx).solve()
    expected, work = new.nodal("martensite").copy(), field_at_points(model.dx, (), "work")
    work.dat.data[:] = PointValues(problem.smooth, model.dx)()
    Condensation(replace(problem, smooth=problem.smooth - work), model.dx).solve()
    assert np.mean((expected > 0) & (expected < 1)) > 0.2
    np.testing.assert_allclose(new.nodal("martensite"), expected, atol=1e-11)


@pytest.mark.parametrize("body", ["strain", "stress"])
@pytest.mark.wide
def test_the_tangent_passes_a_taylor_test_on_random_states(body):
    orders = taylor_orders(everything(body, cells=3), strain=0.05, duration=1.0)
    assert orders == pytest.approx({"forces": 2, "tangent": 2}, abs=0.02)


@pytest.mark.parametrize("body", ["strain", "stress"])
@pytest.mark.wide
def test_newton_converges_quadratically(body):
    model, newton = everything(body, cells=3), find_scheme("plain-newton")
    options = {"tolerance": 1e-13, "petsc": {"pc_type": "lu"}}
    stepper = Stepper(checked_step(model, 1.0), newton, scheme_options(newton, options), 0.1, 1.0)
    for time in (0.1, 0.2, 0.3, 0.4):
        stepper.advance(time)
    solver, errors = stepper.scheme.solver, []
    system = solver.system
    solution = system.values()
    rough = np.random.default_rng(0).uniform(0.999, 1, len(solution))
    system.set_values(np.where(system.lower < system.upper, rough, 1) * solution)
    stepper.step.monitors.append(lambda: errors.append(abs(system.values() - solution).max()))
    solver.solve()
    errors = [error for error in errors if error > 1e-13]
    assert len(errors) >= 2
    assert solver._iterations <= 4
    assert all(later < 100 * earlier**2 for earlier, later in pairwise(errors)), errors
    assert Optimality(system, Point(system, system.values())).error < 1e-13
