"""Following a path by a factor on the loads."""

import numpy as np
import pytest
from specimen_helpers import BY_ENERGY, CLAMP, CONTROLLED, history, specimen

import dynfrac
from benchmarks.validation import laboratory as lab

TIGHT = {"scheme__tolerance": 1e-8}


@pytest.mark.parametrize("scheme", ["monolithic", "ama", "staggered", "fully-implicit"])
def test_the_gauge_opens_as_it_is_told(scheme):
    probes = {"a": [0.7, 0], "b": [1.3, 0]}
    found = history(CONTROLLED, scheme__name=scheme, output__probes=probes, **TIGHT)
    assert found["probe_b_ux"] - found["probe_a_ux"] == pytest.approx(0.2 * found["time"])
    assert found["load_factor"][0] == 0 < found["load_factor"][1]
    assert found["force_grip_x"] == pytest.approx(found["load_factor"])
    assert found["reaction_left_x"] == pytest.approx(-found["load_factor"], rel=1e-6)


@pytest.mark.parametrize(
    "keys",
    [CONTROLLED, BY_ENERGY, CONTROLLED | {"plasticity": {"yield_stress": 0.05, "hardening": 0.2}}],
)
@pytest.mark.wide
def test_the_grip_moved_along_the_path_gives_the_same_forces(keys):
    found = history(keys, **TIGHT)
    path = np.column_stack([found["time"], found["displacement_grip_x"]]).tolist()
    grip = {"name": "grip", "on": "right", "rigid": True, "displacement": {"x": path}}
    plain = {key: value for key, value in keys.items() if key != "control"}
    moved = history(plain, boundary=[CLAMP, grip], **TIGHT)
    for name, other in (("force_grip_x", "reaction_grip_x"), ("external_work",) * 2):
        np.testing.assert_allclose(found[name], moved[other], rtol=1e-5)


def test_the_fracture_energy_gains_as_it_is_told_in_any_size_of_the_load():
    found = history(BY_ENERGY, **TIGHT)
    assert found["fracture"] - found["fracture"][0] == pytest.approx(
        0.005 * found["time"], rel=1e-6
    )
    grip = BY_ENERGY["boundary"][1] | {"force": {"x": 1e9}}
    scaled = history(BY_ENERGY, boundary=[CLAMP, grip], **TIGHT)
    assert 1e9 * scaled["load_factor"] == pytest.approx(found["load_factor"], rel=1e-6)


def test_rounding_does_not_move_a_rigid_grip_that_is_held_across_its_pull():
    grip = BY_ENERGY["boundary"][1] | {"displacement": {"y": 0.01}}
    result = specimen(BY_ENERGY, boundary=[CLAMP, grip]).run(progress=False)
    free = specimen(BY_ENERGY).run(progress=False)
    costs = [
        run.summary["solvers"][0]["residuals"] / run.history["iterations"].sum()
        for run in (result, free)
    ]
    assert costs[0] < 1.2 * costs[1]


@pytest.mark.wide
def test_the_fracture_energy_follows_a_cohesive_strip_from_general_yield():
    keys = {
        "mesh.parameters": {"notch": 0.025, "h": 0.025, "reach": 0.5},
        "time.end": 0.4,
        "time.step": 0.04,
    }
    found = dynfrac.read_case("glass-strip", keys).run(progress=False).history
    assert found["fracture"] == pytest.approx(0.015 * found["time"] ** 3, rel=1e-3)
    assert 35 < found["load_factor"].max() < 40
    assert found["iterations"].max() < 40


def test_the_body_force_is_not_scaled():
    found = history(CONTROLLED, load__body_force={"y": -0.001}, **TIGHT)
    assert found["reaction_left_y"][1:] == pytest.approx(0.002, rel=1e-5)


@pytest.mark.wide
def test_a_pumped_crack_holds_the_volume_and_gets_its_work():
    keys = {
        "control": {"crack_volume": "0.01 * t"},
        "load.crack_pressure": 2.0,
        "boundary": [CLAMP],
    }
    found = history(CONTROLLED | keys, output__probes={"a": [1, 0.5]}, **TIGHT)
    assert found["crack_volume"] == pytest.approx(0.01 * found["time"], rel=1e-6)
    assert found["probe_a_crack_pressure"] == pytest.approx(2 * found["load_factor"])
    assert found["external_work"] == pytest.approx(np.cumsum(2 * found["load_factor"]) * 0.0025)


@pytest.mark.wide
def test_the_fracture_energy_follows_a_bar_that_snaps_back():
    bar = lab.cohesive_bar("linear", 1, 60)
    control = dynfrac.Control(fracture_energy=lambda t: 0.009 * t**2)
    found = lab.history(
        dynfrac.Model(bar.mesh, bar.material, bar.fracture, bar.boundaries, control=control),
        tau=0.02,
    )
    stress, way = found["force_end_x"][1:], found["displacement_end_x"][1:]
    assert way == pytest.approx(stress * 60 / 1000 + 0.02 * (1 - stress), rel=0.03)
    assert np.all(np.diff(way) < 0)
    assert stress[-1] < 0.25


@pytest.mark.wide
def test_a_control_passes_the_limit_load_of_a_plastic_body():
    keys = {"plasticity.yield_stress": 0.02, "fracture.toughness": 1e3, "initial.cracks": []}
    keys |= {"material.relaxation_time": 0, "material.residual_relaxation_time": 0}
    sides = [{"on": "left", "displacement": {"x": 0}}, {"at": [0, 0], "displacement": {"y": 0}}]
    sides.append({"on": "right", "traction": {"x": 1}})
    control = {"gauge": [[0, 0], [2, 0]], "opening": "0.05 * t"}
    found = history(
        CONTROLLED | keys,
        boundary=sides,
        control=control,
        material__plane="stress",
        plasticity__hardening=0.01,
    )
    strain = 0.025 * found["time"]
    expected = np.minimum(strain, (0.02 + 0.01 * strain) / 1.01)
    assert found["load_factor"] == pytest.approx(expected, rel=2e-3)
