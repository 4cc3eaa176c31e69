"""Stress intensity factors and the J-integral, against closed forms and ASTM E1820."""

from dataclasses import replace

import firedrake as fd
import numpy as np
import pytest
from helpers import plate
from microstructure_helpers import plate_with

import dynfrac
from benchmarks.validation import fracture_parameters as known
from dynfrac.results.stored import read_history


@pytest.mark.parametrize(
    ("intensities", "plane", "angle"), [((1, 0.5), "strain", 0), ((0.3, -1), "stress", 2)]
)
def test_a_slit_in_a_mixed_mode_field(intensities, plane, angle):
    assert known.mixed_mode(intensities, plane, angle) == pytest.approx(intensities, 0.003)


def test_a_phase_field_crack_nears_it_in_proportion_to_its_length():
    coarse, fine = (1 - np.divide(known.mixed_mode((1, 0.5), cells=n), (1, 0.5)) for n in (80, 160))
    assert abs(fine).max() < 0.03
    assert coarse / fine == pytest.approx([2, 2], 0.2)


@pytest.mark.parametrize(("plane", "radius"), [("stress", 0.3), ("strain", 0.8)])
def test_a_crack_in_a_cooled_strip(plane, radius):
    assert known.heated_strip(plane, radius) == pytest.approx((1, 1), 0.015)


@pytest.mark.wide
def test_j_of_a_compact_tension_specimen_that_yields():
    (near, standard), (far, _) = (known.compact_tension(radius) for radius in (8, 16))
    assert 2 * near["release_rate"][1:] == pytest.approx(standard[1:], 0.05)
    assert far["release_rate"] == pytest.approx(near["release_rate"], 0.01)
    assert near["plastic_energy"][-1] > 3 * near["elastic"][-1]
    assert "K_I" not in near


def test_with_inertia_a_crack_at_rest_has_the_k_of_its_g():
    changes = {"fracture.toughness": 1e9, "time.end": 16, "material.relaxation_time": 0}
    changes["output.release_rate"] = {"radius": 10, "tip": [50, 0], "direction": [1, 0]}
    case = dynfrac.read_case("branching-coarse", changes)
    history, material = case.run(progress=False).history, case.model.material
    modulus, late = material.young / (1 - material.poisson**2), history["time"] > 12
    expected = np.sqrt(2 * history["release_rate"][late] * modulus)
    assert history["K_I"][late] == pytest.approx(expected, 0.04)
    assert not history["K_II"].any()


NOTCHED = {"initial__cracks": [[[1, 0], [1, 0.4]]], "time__end": 0.16, "material__density": 0}


SQUARE = {
    "mesh": {"rectangle": [20, 20], "cells": [81, 81], "diagonal": "alternating"},
    "material": {"young": 1000, "poisson": 0.3, "density": 0, "plane": "strain"},
    "fracture": {"model": "AT1", "toughness": 1e6, "length": 0.25},
    "initial.cracks": [[[8, 10], [12, 10]]],
    "boundary": [
        {"on": "bottom", "displacement": {"y": 0}},
        {"at": [0, 0], "displacement": {"x": 0}},
        {"on": "top", "traction": {"y": 1}},
    ],
    "time": {"end": 1, "step": 1},
    "output.release_rate": {"radius": 3},
}
LEFT_TIP = {"radius": 3, "tip": [8, 10], "direction": [-1, 0]}


def measured(changes):
    result = dynfrac.read_case("plate", SQUARE | changes).run(progress=False)
    found = np.array([result.history[name][-1] for name in ("release_rate", "K_I", "K_II")])
    return found, " ".join(result.summary["warnings"])


def test_a_given_tip_chooses_among_tips_and_cracks():
    usual, warned = measured({})
    assert (usual[1], "disc" in warned) == (pytest.approx(1.06 * np.sqrt(2.1 * np.pi), 0.05), False)
    further = {"initial.cracks": [[[1, 18], [1.5, 18]], [[8, 10], [12, 10]]]}
    assert measured(further | {"output.release_rate": LEFT_TIP})[0][:2] == pytest.approx(
        usual[:2], 0.02
    )


def test_k_follows_a_modulus_that_a_script_changes():
    """The load is a force, so K stays as it is."""
    model, young = dynfrac.read_case("plate", SQUARE).model, fd.Constant(1000.0)
    model = replace(model, material=replace(model.material, young=young))
    options = {"release_rate": dynfrac.ReleaseRate(3), "progress": False, "tolerance": 1e-8}
    stiffen = [lambda state, row: young.assign(1000 * (1 + state.time))]
    history = dynfrac.simulate(model, tau=1, end=2, callbacks=stiffen, **options).history
    assert history["K_I"][2] == pytest.approx(history["K_I"][1], 1e-4)
    assert history["release_rate"][2] == pytest.approx(history["release_rate"][1] / 2, 1e-4)


def test_with_viscosity_k_is_that_of_the_whole_stress():
    """The load is a force, so the viscosity changes the strain and not the stress."""
    slow, usual = measured({"material.relaxation_time": 1})[0], measured({})[0]
    assert slow[1] == pytest.approx(usual[1], 0.005)


@pytest.mark.parametrize(
    ("changes", "known", "reason"),
    [
        ({"region": [{"where": "x > 16", "young": 2000}]}, 3, ""),
        ({"region": [{"where": "x > 14", "young": 2000}]}, 1, "more than one material"),
        ({"material.thickness": "1 + x / 10"}, 1, "more than one material"),
        (
            {"heat": {"expansion": "1e-4 * (x > 14)", "temperature": "t"}},
            1,
            "more than one material",
        ),
        ({"output.release_rate.radius": 5}, 0, "no crack leaves it"),
        ({"output.release_rate.direction": [-1, 0]}, 0, "check its direction"),
        ({"output.release_rate.radius": 9}, 0, "meets an edge"),
        ({"boundary.1": {"at": [13, 11], "displacement": {"x": 0}}}, 0, "holds a load, a grip"),
        ({"initial.cracks": [[[8, 18], [12, 18]]]}, 0, "holds a load"),
        ({"initial.cracks": [[[8, 2], [12, 2]]]}, 1, "holds an edge"),
        ({"fracture.split": "spectral", "boundary.2.traction.y": -1}, 1, "pressed shut"),
        ({"fracture.residual_stiffness": 0.05}, 1, "Irwin"),
    ],
)
def test_where_an_integral_does_not_hold_it_has_no_value_and_says_why(changes, known, reason):
    found, warned = measured(changes)
    assert (np.isfinite(found).sum(), reason in warned) == (known, True), warned


def test_a_history_without_them_is_resumed_as_it_is(tmp_path, without_pictures):
    case = plate(**NOTCHED, output__release_rate={"radius": 0.3})
    case.run(tmp_path, progress=False)
    lines = (tmp_path / "history.csv").read_text().splitlines()
    (tmp_path / "history.csv").write_text("".join(f"{x.rsplit(',', 2)[0]}\n" for x in lines))
    case.end = 0.32
    case.run(tmp_path, resume=True, progress=False)
    history = read_history(tmp_path)
    assert ("K_I" in history, history["time"][-1]) == (False, 0.32)


def cracked_square(folder, radius, traction=1, **changes):
    sides = [
        {"name": "pin", "at": [20, 0], "displacement": {"x": 0, "y": 0}},
        {"name": "roller", "at": [20, 20], "displacement": {"x": 0}},
        {"on": "top", "traction": {"y": traction}},
        {"on": "bottom", "traction": {"y": -traction}},
    ]
    square = {
        "mesh": {"rectangle": [20, 20], "cells": [60, 61], "diagonal": "none"},
        "fracture": {"model": "AT1", "toughness": 1e4, "length": 0.5, "residual_stiffness": 1e-9},
        "initial": {"cracks": [[[0, 10], [10, 10]]]},
        "output": {"release_rate": {"radius": radius}},
    }
    result = plate_with(folder, **square, boundary=sides, **changes).run(progress=False)
    return result.history["K_I"][-1], " ".join(result.summary["warnings"])


def test_under_tractions_k_does_not_depend_on_a_uniform_damage(tmp_path):
    intact, damaged = (cracked_square(tmp_path, 5, initial__alpha=x)[0] for x in (1, 0.8))
    assert damaged == pytest.approx(intact, 0.02)


def test_a_body_force_counts_by_its_mean_over_the_step(tmp_path):
    forces = "0.1 * t * (y - 10)", "0.05 * (y - 10)"
    rising, steady = (cracked_square(tmp_path, 8, 0, load__body_force__y=x) for x in forces)
    assert rising[0] == pytest.approx(steady[0], 1e-4)
    assert "K_I" not in steady[1]


@pytest.mark.parametrize("key", ["relaxation_time", "residual_relaxation_time"])
def test_another_viscosity_is_another_material(tmp_path, key):
    intensity, said = cracked_square(tmp_path, 5, region=[{"where": "x > 13", key: 10}])
    assert np.isnan(intensity) and "more than one material" in said
