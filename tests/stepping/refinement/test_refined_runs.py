"""Runs whose mesh follows the crack, against runs on a mesh that is fine everywhere."""

from dataclasses import replace

import firedrake as fd
import numpy as np
import pytest
from coupling_helpers import steel
from helpers import assert_same_energies, plate_laws, run
from refining_helpers import PULLED, STATIC, everywhere, longest_edge_at_damage, slit_square, strip

import dynfrac
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.meshes.refinement import RefinedMesh


def followed(case, size=0.15):
    """Its history, in which no damage has touched a coarse cell and α has never healed."""
    volumes = []

    def check(state, row):
        assert longest_edge_at_damage(state) <= size
        volumes.append(fd.assemble(state.alpha * fd.dx))

    history = case.run(callbacks=[check], progress=False).history
    assert np.diff(volumes).max() < 1e-12
    assert len(set(history["cells"])) > 1
    return history


def uniform(case, size=0.15, **settings):
    settings = {"tau": case.tau, "end": case.end, **case.options, **settings}
    return run(everywhere(case.model, size), case.scheme, **settings)


@pytest.fixture(scope="module")
def fine():
    return uniform(strip()).history


@pytest.mark.parametrize("scheme", dynfrac.scheme_names())
@pytest.mark.wide
def test_every_scheme_gives_what_it_does_on_a_fine_mesh(scheme):
    case = strip(scheme__name=scheme, time__step=0.025 if scheme == "explicit" else 0.2)
    found, expected = followed(case), uniform(case).history
    assert found["tip_x"][-1] > 2.5
    assert_same_energies(found, expected, 0.03)
    # The new nodes on the supports go to their true places.
    assert 1e-5 < abs(found["transfer_energy"]).max() / found["external_work"][-1] < 1e-2


def test_the_conservative_scheme_keeps_its_balance():
    keys = {"scheme.name": "conservative", "scheme.tolerance": 1e-10, "initial.cracks": []}
    bent = {"boundary.top.displacement.y": "0.1 * sin(t / 8)^2 * exp(-x)", "time.end": 5}
    history = followed(strip(keys | bent))
    assert abs(history["numerical_dissipation"]).max() < 1e-8 * history["external_work"][-1]


def test_a_crack_that_crosses_the_body_at_once_is_done_again_until_it_is_resolved():
    case = strip(STATIC | PULLED, fracture__length=0.03, time__step=3, scheme__tolerance=1e-4)
    found, expected = followed(case), uniform(case).history
    jump = np.diff(found["tip_x"]).argmax()
    assert np.diff(found["tip_x"])[jump] > 2
    assert found["cells"][jump + 1] > 1.3 * found["cells"][jump]
    assert_same_energies(found, expected, 0.05)
    # The meshes are nested.
    assert abs(found["transfer_energy"]).max() < 1e-12 * found["external_work"][-1]


@pytest.mark.parametrize("law", ["AT1", "AT2", "PF-CZM"])
@pytest.mark.wide
def test_a_crack_starts_in_coarse_cells_at_the_right_load(law):
    """The cells are 10 ℓ wide, and nothing but the stress points to the end of the clamp."""
    keys = {
        "mesh": {"rectangle": [4, 2], "cells": [4, 2]},
        "fracture": {"model": law, "toughness": 0.0004, "length": 0.1},
        "initial.cracks": [],
        "boundary.0": {"on": "bottom", "where": "x >= 1", "displacement": {"x": 0, "y": 0}},
        "time.step": 0.4,
        "scheme.tolerance": 1e-5,
    }
    case = strip(STATIC | PULLED | keys | ({"fracture.strength": 0.03} if law == "PF-CZM" else {}))
    found, expected = followed(case), uniform(case).history
    assert found["cells"][0] == 16
    assert found["reaction_top_y"].argmax() < len(found["time"]) - 2
    assert found["reaction_top_y"].max() == pytest.approx(
        expected["reaction_top_y"].max(), rel=0.03
    )


def test_a_narrow_strip_of_fine_cells_is_widened_around_a_crack():
    """The coarse cells beside the strip are too tough to come near their strength."""
    keys = {"mesh.cells": [15, 4], "initial.cracks": [[[0, 1], [0.9, 1]]]}
    case = strip(keys, fracture__toughness="0.0004 * (1 + 400 * (y - 1)^2)")

    def allowed(corners, wishes):
        return np.where(abs(corners[:, :, 1] - 1).min(axis=1) < 0.17, 0.15, np.inf)

    mesh = case.model.mesh
    narrow = case.model.on(RefinedMesh(mesh, np.zeros(mesh.cell_set.size), allowed).mesh)
    settings = {"tau": case.tau, "end": case.end, "refinement": dynfrac.Refinement(size=0.15)}
    found = run(narrow, case.scheme, **settings, **case.options).history
    assert found["cells"][-1] > found["cells"][0]
    assert found["fracture"][-1] == pytest.approx(uniform(case).history["fracture"][-1], rel=1e-3)


def test_a_body_gives_way_by_a_resolved_crack_at_the_load_of_a_fine_mesh():
    pull = {"boundary.1": {"on": "top", "traction": {"y": "0.001 * t"}}, "fracture.length": 0.03}
    case, ends = strip(STATIC | PULLED | pull, time__step=1, scheme__tolerance=1e-4), []
    for attempt in (lambda: case.run(progress=False), lambda: uniform(case)):
        with pytest.raises(dynfrac.StepFailure, match="cannot carry") as failure:
            attempt()
        ends.append(failure.value)
    assert ends[0].time == ends[1].time
    cells = ends[0].result.state.u.function_space().mesh().cell_set.size
    assert cells > 1.5 * ends[0].result.history["cells"][-1]


@pytest.mark.wide
def test_explicit_takes_a_new_step_and_says_so():
    keys = {"scheme.name": "explicit", "initial.cracks": [], "boundary.0.where": "x >= 0.8"}
    # The formula of the wedge would have the mesh refined before the first step.
    keys |= PULLED | {"time.step": 0.1, "time.end": 10}
    with pytest.warns(dynfrac.CaseWarning, match="too fine for time.step = 0.1"):
        given = strip(keys).run(progress=False)
    automatic = strip(keys, time__step="auto").run(progress=False)
    for result in (given, automatic):
        steps = np.diff(result.history["time"])
        limit = dynfrac.Limits(
            strip(keys).model.on(result.state.u.function_space().mesh())
        ).explicit
        assert steps[0] > limit > result.summary["tau"] > limit / 2
        assert steps[-1] == pytest.approx(result.summary["tau"])
    assert given.history["fracture"][-1] == pytest.approx(automatic.history["fracture"][-1], 0.02)


def test_adaptive_steps_and_a_release_rate_go_on_through_refinements(fine):
    keys = {"time.adaptive": True, "time.max_step": 0.2, "output.release_rate": {"radius": 0.5}}
    found = followed(strip(keys, time__tolerance=0.01, time__alpha_change=0.3))
    assert found["fracture"][-1] == pytest.approx(fine["fracture"][-1], rel=0.03)
    running = (found["tip_x"] > 1.5) & (found["tip_x"] < 3)
    assert found["release_rate"][running] / 0.0004 == pytest.approx(1.8, abs=0.5)


@pytest.mark.wide
def test_the_start_is_that_of_a_fine_mesh():
    """A crack, a band of damage between the nodes, a region and a load that cut through cells."""
    keys = {
        "initial.alpha": "1 - exp(-((x - 3) / 0.08)^2) * (y > 1.5)",
        "region": [{"where": "(x - 2)^2 + (y - 0.5)^2 < 0.1", "young": 9}],
        "boundary.1": {"on": "top", "where": "x < 1.1", "traction": {"y": 0.001}},
        "initial.equilibrium": True,
        "time.end": 0.2,
    }
    case = strip(keys)
    found, expected = case.run(progress=False).history, uniform(case).history
    assert found["fracture"][0] == pytest.approx(expected["fracture"][0], rel=2e-3)
    assert found["reaction_bottom_y"][0] == pytest.approx(-0.0011, rel=1e-5)
    assert found["elastic"][0] == pytest.approx(expected["elastic"][0], rel=0.05)
    assert found["cells"][0] < 0.7 * 2400


def test_the_sides_of_a_slit_stay_apart_in_the_state_the_data_and_the_probes(tmp_path):
    mesh = slit_square(tmp_path)
    x, y = fd.SpatialCoordinate(mesh)
    side = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).interpolate(fd.sign(y - 0.5))
    opening = fd.Function(fd.FunctionSpace(mesh, "CG", 1))
    opening.interpolate(0.1 * side * fd.max_value(0.5 - x, 0))
    material, _ = plate_laws()
    law = dynfrac.AT2(0.002, 0.04, viscosity=1e-4, residual_stiffness=1e-3)
    pull = [dynfrac.Boundary("left", displacement={"x": 0, "y": lambda t: (0.3 + t) * opening})]
    start = dynfrac.Initial(displacement={"y": 0.3 * opening})
    model = dynfrac.Model(mesh, material, law, pull, initial=start)
    probes = {"above": [0.2, 0.5001], "below": [0.2, 0.4999]}
    settings = {"tau": 0.1, "end": 2, "probes": probes, "tolerance": 1e-6}
    result = run(model, refinement=dynfrac.Refinement(size=0.05), **settings)
    history = result.history
    assert history["cells"][-1] > history["cells"][0]
    assert np.diff(history["probe_above_uy"] - history["probe_below_uy"]).min() > 0
    assert history["probe_above_uy"] == pytest.approx(-history["probe_below_uy"], rel=0.05)
    assert abs(history["transfer_energy"]).max() < 1e-10 * history["external_work"][-1]


def test_a_scheme_keeps_a_field_of_its_own():
    from dynfrac_schemes.monolithic import Monolithic

    @dynfrac.register("summing")
    class Summing(Monolithic):
        def setup(self):
            super().setup()
            self.add_field("way")

        def start(self):
            self.new.nodal("way")[:] = 0.0

        def advance(self):
            iterations = super().advance()
            self.assign(self.new.way, self.old.way + self.new.u - self.old.u)
            return iterations

    result = strip(PULLED, scheme__name="summing", time__end=8).run(progress=False)
    assert len(set(result.history["cells"])) > 2
    np.testing.assert_allclose(result.state.way.dat.data_ro, result.state.u.dat.data_ro, atol=1e-12)


def test_a_callback_may_change_the_data_of_the_given_mesh():
    model = strip().model
    pull = fd.Function(fd.FunctionSpace(model.mesh, "DG", 0))
    sides = [dynfrac.Boundary("top", traction={"y": pull})]
    callbacks = [lambda state, row: pull.assign(0.001 * (state.time > 0.15))]
    history = run(
        replace(model, boundaries=sides), tau=0.1, end=0.4, refinement=True, callbacks=callbacks
    ).history
    assert history["cells"][0] > 100
    assert list(history["external_work"] > 0) == [False] * 3 + [True] * 2


@pytest.mark.wide
def test_quadratic_tetrahedra_follow_a_crack():
    mesh = dynfrac.box((2, 1, 0.25), (4, 2, 1))
    sides = [
        dynfrac.Boundary("bottom", displacement=(0, 0, 0)),
        dynfrac.Boundary("top", displacement={"y": lambda t: 0.002 * t}),
    ]
    crack = [(0, 0.52, 0), (0.4, 0.52, 0), (0.4, 0.52, 0.25), (0, 0.52, 0.25)]
    start = dynfrac.Initial(cracks=[crack])
    model = dynfrac.Model(mesh, steel(), dynfrac.AT1(0.01, 0.12), sides, initial=start, order=2)
    settings = {"tau": 1, "end": 8, "tolerance": 1e-4}
    result = run(model, refinement=dynfrac.Refinement(size=0.3), **settings)
    expected = run(everywhere(model, 0.3), **settings).history
    assert result.history["cells"][-1] > result.history["cells"][0]
    assert_same_energies(result.history, expected, 0.05)
    broken = node_coordinates(result.state.alpha.function_space())[
        result.state.alpha.dat.data_ro < 0.25
    ]
    assert broken[:, 0].max() == 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"mesh.diagonal": "none"}, "needs triangles or tetrahedra.*quadrilateral"),
        ({"refinement.size": 0}, "refinement.size"),
        ({"refinement.max_cells": 150}, "the start alone needs more than refinement.max_cells"),
        ({"refinement.cells": 5}, "max_cells"),
        (
            {"refinement": {}, "fracture": {"model": "bulk", "phi": "alpha", "kappa": 0}},
            "refinement.size is required",
        ),
    ],
)
def test_what_cannot_be_refined_is_refused(keys, cause):
    with pytest.raises(dynfrac.InputError, match=cause):
        strip(keys).run()


def test_bad_settings_from_python_are_refused():
    bar = dynfrac.Model(fd.UnitIntervalMesh(4), steel(density=1), dynfrac.AT2(1, 0.1))
    for refinement, cause in ((True, "interval"), (0.1, "True or a Refinement")):
        with pytest.raises(dynfrac.InputError, match=cause):
            run(bar, tau=1, end=1, refinement=refinement)
    with pytest.raises(dynfrac.InputError, match="whole number"):
        dynfrac.Refinement(max_cells=2.5)


def test_a_cell_is_refined_before_its_weakest_point_reaches_its_strength():
    mesh = fd.UnitSquareMesh(1, 1)
    toughness = 8 / 3 * 1e-4 * (1 + 10 * fd.SpatialCoordinate(mesh)[1])
    model = dynfrac.Model(
        mesh,
        dynfrac.Material(young=1, poisson=0, density=0, plane="strain"),
        dynfrac.AT1(toughness, length=1),
        [
            dynfrac.Boundary("bottom", displacement={"x": 0, "y": 0}),
            dynfrac.Boundary("top", displacement={"y": lambda t: 0.01 * t}),
        ],
    )
    history = run(model, tau=0.05, end=1, refinement=True).history
    # The strength at y = 0 is 0.01, and a cell is due at half of that load, or 0.71 of the stress.
    assert 0.71 < history["time"][np.argmax(history["cells"] > 2)] < 1


@pytest.mark.wide
def test_a_uniform_stress_keeps_the_mesh_until_it_nears_the_strength():
    """The cells are 7 ℓ long. Two thirds of the energy are deviatoric, and drive damage."""
    sides = [
        dynfrac.Boundary("bottom", displacement={"y": 0}),
        dynfrac.Boundary("left", displacement={"x": 0}),
        dynfrac.Boundary("top", displacement={"y": lambda t: -0.01 * t / np.sqrt(2 / 3)}),
    ]
    material = dynfrac.Material(young=1, poisson=0, density=0, plane="strain")
    law = dynfrac.AT1(8 / 3 * 1e-4 * 0.05, length=0.05, split="volumetric-deviatoric")
    model = dynfrac.Model(dynfrac.rectangle((1, 1), (4, 4)), material, law, sides)
    history = run(model, tau=0.04, end=1.04, refinement=True, tolerance=1e-6).history
    refined, damaged = np.argmax(history["cells"] > 32), np.argmax(history["alpha_min"] < 0.999)
    assert history["time"][[refined, damaged]] == pytest.approx([0.84, 1.04])
