"""The warnings of a run, and its probes."""

import copy

import firedrake as fd
import numpy as np
import pytest
from helpers import fault, plate, run, stop_at

import dynfrac
from dynfrac import Boundary
from dynfrac.errors import RunWarning
from dynfrac.results.plots.run_charts import is_a_test
from dynfrac.results.stored import StoredRun

BAND = {
    "mesh": {"rectangle": [2, 1], "cells": [40, 20]},
    "material": {"young": 1, "poisson": 0.2, "density": 0, "plane": "strain"},
    "fracture": {"model": "AT1", "toughness": 1e-5, "length": 0.1},
    "time": {"step": 0.05, "end": 1},
}
NOTCHED = BAND | {
    "initial.cracks": [[[0, 0.52], [0.5, 0.52]]],
    "boundary": [
        {"on": "bottom", "displacement": {"y": 0}},
        {"at": [2, 0], "displacement": {"x": 0}},
        {"on": "top", "displacement": {"y": "0.006 * t"}},
    ],
}
POKED = BAND | {
    "boundary": [
        {"on": "bottom", "displacement": [0, 0]},
        {"name": "needle", "at": [1, 1], "displacement": {"y": "0.004 * t"}},
    ]
}
CLAMPED = BAND | {
    "boundary": [
        {"name": "wall", "on": "left", "displacement": [0, 0]},
        {"on": "right", "rigid": True, "displacement": {"y": "0.025 * t"}},
    ]
}


def said(keys, *arguments, **options):
    return (
        dynfrac.read_case("plate", keys)
        .run(*arguments, progress=False, **options)
        .summary["warnings"]
    )


def test_a_crack_in_fine_cells_is_not_warned_of():
    assert said(NOTCHED) == []


@pytest.mark.wide
def test_a_crack_that_enters_coarse_cells_is_warned_of_once(tmp_path, without_pictures):
    keys = NOTCHED | {"region": [{"where": "x > 1.2", "length": 0.04}]}
    with pytest.warns(RunWarning, match=r"too coarse for it, at \(1\.2\d*, 0\.5\d*\) with h/ℓ = "):
        (first,) = said(keys, tmp_path, callbacks=stop_at(0.95))
    assert said(keys, tmp_path, resume=True) == [first]


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        (POKED, r"\(1, 1\), at the support 'needle'"),
        (CLAMPED, r"\(0, [01]\), at the support 'wall'"),
    ],
)
def test_damage_that_begins_at_a_grip_is_warned_of(keys, place):
    with pytest.warns(RunWarning, match=f"damage began at {place}.*breakable = false"):
        said(keys)


def test_an_unbreakable_region_ends_that_warning():
    assert said(POKED | {"region": [{"where": "abs(x - 1) < 0.3", "breakable": False}]}) == []


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.wide
def test_probes_give_the_velocity_and_the_stress(order):
    stretch = {"on": "left", "displacement": ["0.01 * t * (x + y)", 0]}
    sides = [stretch | {"on": side} for side in ("left", "right", "bottom", "top")]
    keys = {"material__density": 0, "fracture__toughness": 1e9, "fracture__residual_stiffness": 0}
    case = plate(
        boundary=sides,
        mesh__order=order,
        output__probes={"a": [1.1, 0.6]},
        scheme__tolerance=1e-9,
        **keys,
    )
    found = case.run(progress=False).history
    # With χ + χ₀ = 0.3, and λ = μ = 0.4.
    strain = 0.01 * (found["time"][1:] + 0.3)
    expected = {"vx": 0.017, "vy": 0, "sxx": 1.2 * strain, "sxy": 0.4 * strain, "szz": 0.4 * strain}
    for name, value in expected.items():
        np.testing.assert_allclose(found[f"probe_a_{name}"][1:], value, atol=1e-8, err_msg=name)


@pytest.mark.parametrize(
    ("changes", "is_warned_of"),
    [
        ({}, True),
        ({"boundary__top__displacement__y": "0.005 * t"}, False),
        ({"initial__cracks": [[[-6, 0], [6, 0]]]}, False),
        ({"initial__cracks": [[[0, -6], [0, 6]]]}, False),
    ],
    ids=["sheared", "open", "across", "along"],
)
@pytest.mark.wide
def test_a_flaw_that_cannot_slide_is_warned_of(changes, is_warned_of):
    case = fault("closed-flaw", fracture__length=1, time__end=2, **changes)
    warnings = case.run(progress=False).summary["warnings"]
    assert sum("is pressed shut and sheared" in warning for warning in warnings) == is_warned_of


def test_a_crack_along_a_grip_is_warned_of_and_one_on_a_mirror_is_not():
    def along(bottom):
        held = [{"on": "bottom", "displacement": bottom}, *NOTCHED["boundary"][1:]]
        keys = NOTCHED | {"boundary": held, "initial.cracks": [[[0, 0], [0.1, 0]]]}
        keys |= {"region": [{"where": "y > 0.1", "toughness": 1e-4}], "time.end": 2}
        return [warning for warning in said(keys) if "along the whole of the grip" in warning]

    assert "'bottom'" in along([0, 0])[0]
    assert along({"y": 0}) == []


@pytest.mark.parametrize(("motion", "mirrors"), [(0, [[1, 0]]), ("-1e-6 * t", [])])
def test_a_roller_is_a_mirror_only_if_it_stays_at_rest(motion, mirrors, tmp_path, without_pictures):
    held = [{"on": "bottom", "displacement": {"y": motion}}, {"on": "top", "displacement": [0, 0]}]
    keys = NOTCHED | {"boundary": held, "time.end": 0.1}
    dynfrac.read_case("plate", keys).run(tmp_path, progress=False)
    assert dynfrac.load(tmp_path).summary["scales"]["mirrors"] == mirrors


def test_alternating_diagonals_are_suggested_for_a_crack_that_turns():
    def suggests(diagonal):
        slanted = {"initial.cracks": [[[0, 0.2], [0.4, 0.2]]], "mesh.diagonal": diagonal}
        slanted["region"] = [
            {"where": "abs(y - 0.2 - max(x - 0.4, 0) / 3) > 0.12", "toughness": 1e-3}
        ]
        keys = copy.deepcopy(NOTCHED) | slanted | {"time.end": 3}
        return any('mesh.diagonal = "alternating"' in warning for warning in said(keys))

    assert (suggests("left"), suggests("alternating")) == (True, False)


def test_unnamed_boundaries_on_one_side_share_their_displacement():
    def run(*pulls):
        halves = [
            {"on": "top", "where": where, "displacement": {"y": pull}}
            for where, pull in zip(("x <= 0.5", "x >= 1.5"), pulls, strict=True)
        ]
        keys = BAND | {"boundary": [{"on": "bottom", "displacement": [0, 0]}, *halves]}
        result = dynfrac.read_case("plate", keys).run(progress=False)
        return result.history["displacement_top_y"][-1], result.summary["warnings"]

    assert run("1e-4 * t", "1e-4 * t") == (pytest.approx(1e-4), [])
    assert run("1e-4 * t", 0)[0] == pytest.approx(1e-4)
    mean, (warning,) = run("1e-4 * t", "3e-4 * t")
    assert mean == pytest.approx(2e-4)
    assert "several boundaries are named 'top' and act differently in y" in warning


@pytest.mark.parametrize(
    ("top", "has_curve"),
    [
        ({"displacement": {"y": "1e-4 * t"}}, True),
        ({"displacement": {"y": "1e-4 * t * (x - 1)"}}, False),
        ({"max_displacement": {"y": "1 - t / 2"}, "traction": {"y": 1e-4}}, False),
    ],
    ids=["pulled", "turned", "never touched"],
)
def test_force_is_drawn_against_displacement_only_for_a_pair_that_works(
    tmp_path, top, has_curve, without_pictures
):
    said(
        BAND | {"boundary": [{"on": "bottom", "displacement": [0, 0]}, {"on": "top", **top}]},
        tmp_path,
    )
    assert is_a_test(StoredRun(tmp_path)) == has_curve


@pytest.mark.parametrize(("power", "weakness"), [(1, 0), (1.001, 0), (1, 0.05)])
def test_a_bar_either_breaks_for_its_toughness_or_is_said_to_have_stayed_uniform(power, weakness):
    mesh = fd.UnitIntervalMesh(100)
    weak = abs(fd.SpatialCoordinate(mesh)[0] - 0.505) < 0.002
    young = dynfrac.piecewise(mesh, 1e6, {weak: 1e6 * (1 - weakness)})
    ends = [Boundary(1, displacement=0), Boundary(2, displacement=lambda t: 2e-3 * t**power)]
    material, law = dynfrac.Material(young=young, density=0), dynfrac.AT1(0.1, 0.05)
    result = run(dynfrac.Model(mesh, material, law, ends), tau=0.01, end=1)
    is_said = any("spread uniformly" in warning for warning in result.summary["warnings"])
    assert is_said == ((power, weakness) == (1, 0))
    assert is_said == (result.history["fracture"][-1] > 1.2 * 0.1)


@pytest.mark.parametrize(
    ("scheme", "order", "settings"),
    [
        ("staggered", 1, {}),
        ("ama", 2, {}),
        ("plain-newton", 1, {"adaptive": True}),
        ("monolithic", 1, {"refinement": True}),
    ],
)
@pytest.mark.wide
def test_a_plate_that_stays_uniform_is_told_of_with_any_scheme_and_mesh(scheme, order, settings):
    sides = [
        Boundary("left", displacement={"x": 0}),
        Boundary("bottom", displacement={"y": 0}),
        Boundary("right", displacement={"x": lambda t: 1e-3 * t}),
    ]
    material = dynfrac.Material(young=1e6, poisson=0, density=0, plane="stress")
    mesh = dynfrac.rectangle(size=(1, 0.25), cells=(8, 2))
    model = dynfrac.Model(mesh, material, dynfrac.AT1(0.1, 0.2), sides, order=order)
    result = dynfrac.simulate(model, scheme, tau=0.05, end=0.5, progress=False, **settings)
    alpha = result.state.alpha.dat.data_ro
    assert alpha.max() < 0.9
    assert alpha.max() - alpha.min() < 0.02
    assert any("spread uniformly" in warning for warning in result.summary["warnings"])
