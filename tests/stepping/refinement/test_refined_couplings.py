"""Couplings, restraints and controls through a refinement."""

import firedrake as fd
import numpy as np
import pytest
from helpers import run
from microstructure_helpers import cautions, plate_with
from refining_helpers import PULLED, STATIC, everywhere, strip

import dynfrac
from dynfrac.meshes.bisection import longest_edges
from dynfrac.meshes.geometry import cell_corners
from dynfrac.stepping.refinement.initial_mesh import refine_initial_mesh

SWING = {"table": [[0, 0], [0.5, 0.032], [1, 0]], "periodic": True}
SLOW = STATIC | PULLED | {"time.step": 0.25}
FLOW = {"yield_stress": 0.012, "hardening": 0.5, "kinematic_hardening": 0.1, "viscosity": 0.05}
KINDS = {
    "plasticity": {"plasticity": FLOW},
    "plasticity by generalized-alpha": {"plasticity": FLOW, "scheme.name": "generalized-alpha"},
    "plasticity by explicit": {"plasticity": FLOW, "scheme.name": "explicit", "time.step": 0.025},
    "heat in a plate": {
        "material.plane": "stress",
        "heat": {"expansion": 2e-4, "conductivity": 0.5, "capacity": 1},
        "initial.temperature": "20 + x",
        "boundary.top.temperature": "20 + x - 3 * t",
    },
    "fluid": {
        "mesh.order": 2,
        "fluid": {"biot_modulus": 0.5, "mobility": 0.1, "crack_mobility": 1, "source": 0.0002},
        "load.crack_pressure": "0.0002 * t",
    },
    "gradients": {"mesh.order": 2, "material.gradient_length": 0.02},
    "fatigue with jumps": SLOW
    | {
        "fatigue": {"threshold": 0.012, "jump": 0.3},
        "boundary.top.displacement.y": SWING,
        "time.end": 400,
    },
    "a control": SLOW
    | {
        "boundary.1": {"on": "top", "rigid": True, "force": {"y": 1}},
        "control": {"fracture_energy": "0.0003 * t"},
        "time.end": 3,
    },
    "an obstacle and dashpots": {
        "boundary": [
            {"on": "bottom", "displacement": {"y": 0}},
            {"on": "top", "displacement": {"x": 0, "y": "0.004 * t"}},
            {"on": "left", "max_displacement": {"x": "0.0002 + 0.002 * (y - 1)^2"}},
            {"on": "right", "absorbing": True},
        ]
    },
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.wide
def test_the_run_is_that_of_a_fine_mesh(kind):
    case = strip(KINDS[kind], scheme__tolerance=1e-4)
    found = case.run(progress=False).history
    settings = {"tau": case.tau, "end": case.end, **case.options}
    expected = run(everywhere(case.model, 0.15), case.scheme, **settings).history
    names, work = list(expected), abs(expected["external_work"]).max()
    scales = dict.fromkeys(names, work)
    if kind == "fatigue with jumps":
        # Over hundreds of cycles, the error of its rule is most of the work.
        work = abs(expected["trapezoidal_work"]).max()
        scales |= dict.fromkeys(names[: names.index("external_work")], work)
    assert found["cells"][-1] > found["cells"][0]
    assert abs(found["transfer_energy"]).max() < 0.01 * work
    for name in names[names.index("kinetic") : names.index("numerical_dissipation") + 1]:
        assert found[name][-1] == pytest.approx(expected[name][-1], abs=0.04 * scales[name]), name
    if kind == "fluid":
        assert found["fluid_content"] == pytest.approx(0.0002 * 12 * found["time"], abs=1e-10)
    if kind == "a control":
        gained = found["fracture"] - found["fracture"][0]
        np.testing.assert_allclose(gained, 0.0003 * found["time"], atol=4e-7)


@pytest.mark.parametrize("driver", ["pore pressure", "heat flux", "cold spot"])
@pytest.mark.wide
def test_a_layer_or_a_spot_within_one_cell_cracks_the_body_when_it_does_a_fine_mesh(driver):
    def onset(cells, refinement):
        mesh = dynfrac.rectangle((16, 8), cells, diagonal="alternating")
        x, y = fd.SpatialCoordinate(mesh)
        coupling, top = {
            "pore pressure": (
                dynfrac.Fluid(biot_modulus=1000, mobility=1e-3),
                {"pore_pressure": lambda t: 20 * t},
            ),
            "heat flux": (
                dynfrac.Heat(expansion=0.01, conductivity=1, capacity=1),
                {"heat_flux": -2.8},
            ),
            "cold spot": (
                dynfrac.Heat(
                    expansion=0.01,
                    temperature=lambda t: -2 * t * fd.exp(-((x - 5) ** 2 + (y - 5) ** 2) / 4),
                ),
                None,
            ),
        }[driver]
        sides = [
            dynfrac.Boundary("left", displacement={"x": 0}),
            dynfrac.Boundary("bottom", displacement={"y": 0}),
            *([dynfrac.Boundary("top", **top)] if top else []),
        ]
        material = dynfrac.Material(young=1000, poisson=0.2, density=0, plane="stress")
        model = dynfrac.Model(mesh, material, dynfrac.AT1(0.2667, 1), sides, couplings=[coupling])

        def stop(state, row):
            if row["alpha_min"] < 0.8:
                raise StopIteration

        settings = {"tau": 0.05, "end": 4, "callbacks": [stop], "tolerance": 1e-4}
        return run(model, refinement=refinement, **settings).history["time"][-1]

    expected = onset((64, 32), None)
    assert expected < 2
    assert onset((2, 1), True) == pytest.approx(expected, abs=0.11)


def test_a_drained_side_keeps_its_cells_where_they_cannot_break():
    mesh = dynfrac.rectangle((32, 4), (8, 1), diagonal="alternating")
    breakable = dynfrac.piecewise(mesh, 1, {fd.SpatialCoordinate(mesh)[0] > 8: 0})
    model = dynfrac.Model(
        mesh,
        dynfrac.Material(young=1000, poisson=0.2, density=0, plane="stress"),
        dynfrac.AT1(0.2667, 1, breakable=breakable),
        [dynfrac.Boundary("bottom", displacement=(0, 0), pore_pressure=1)],
        couplings=[dynfrac.Fluid(biot_modulus=1000, mobility=1e-3)],
    )
    x = refine_initial_mesh(model, dynfrac.Refinement(), end=1).mesh.coordinates.dat.data_ro[:, 0]
    assert np.count_nonzero(x < 8) > 4
    assert np.count_nonzero(x > 14) == 10


@pytest.mark.parametrize(
    ("key", "formula"),
    [
        ("initial.stress.xx", "0.5 if BAND else 0"),
        ("material.young", "20 if BAND else 100"),
        ("material.density", "9 if BAND else 1"),
        ("load.body_force.x", "1e-3 * t if BAND else 0"),
        ("fatigue.threshold", "1e-5 if BAND else 1"),
        ("plasticity.yield_stress", "0.3 if BAND else 10"),
    ],
)
def test_a_band_in_a_formula_is_resolved_from_the_start(tmp_path, key, formula):
    changes = {key: formula.replace("BAND", "abs(x - 2.5) < 0.15"), "mesh.cells": [4, 2]}
    model = plate_with(tmp_path, refinement={}, **changes)._plan().model
    corners = cell_corners(model.mesh)
    is_cut = np.ptp(1 * (abs(corners[:, :, 0] - 2.5) < 0.15), axis=1) > 0
    edges = longest_edges(corners)
    assert is_cut.any() and np.median(edges[is_cut]) <= 0.125
    assert edges[corners[:, :, 0].min(axis=1) >= 3.5].min() > 0.4


def test_a_patch_of_load_between_the_nodes_is_refined_or_warned_of(tmp_path):
    sides = [
        {"on": "bottom", "displacement": {"x": 0, "y": 0}},
        {"on": "top", "traction": {"y": "1e-3 * t if abs(x - 2.5) < 0.25 else 0"}},
    ]
    coarse = {"mesh__cells": [4, 2], "boundary": sides}
    assert "miss by 100%" in cautions(plate_with(tmp_path, **coarse))
    result = plate_with(tmp_path, **coarse, refinement={}).run(progress=False)
    assert result.history["reaction_bottom_y"][-1] == pytest.approx(-1e-3 / 4, 1e-3)
    assert "too coarse for the formula" not in " ".join(result.summary["warnings"])
