"""Whatever has changed is taken everywhere, or refused."""

import importlib
import json
import shutil

import firedrake as fd
import numpy as np
import pytest
from helpers import DATA, assert_same_energies, plate, pulse, run

import dynfrac
from dynfrac import Boundary, InputError, Limits, studies
from dynfrac.stepping.core.stepper import Stepper

MESH = fd.UnitIntervalMesh(8)


def bar(density, young, force):
    material = dynfrac.Material(young=young, density=density)
    sides = [Boundary(1, displacement=0), Boundary(2, traction=force)]
    return dynfrac.Model(MESH, material, dynfrac.AT1(1.0, 0.3), sides)


def field(value):
    return fd.Function(fd.FunctionSpace(MESH, "DG", 0)).assign(value)


@pytest.mark.parametrize("kind", [fd.Constant, field])
@pytest.mark.wide
def test_new_values_reach_the_mass_and_the_limits(kind):
    data = [kind(value) for value in (1.0, 1.0, 0.01)]
    model = bar(*data)
    limits = Limits(model)
    run(model, "explicit", tau="auto", end=20)
    before = limits.explicit
    for datum, value in zip(data, (4.0, 9.0, 0.02), strict=True):
        datum.assign(value)
    assert limits.explicit == pytest.approx(before * 2 / 3)
    found, fresh = (run(m, "explicit", tau="auto", end=20) for m in (model, bar(4.0, 9.0, 0.02)))
    assert_same_energies(found.history, fresh.history, 1e-9)
    data[1].assign(-1.0)
    with pytest.raises(InputError, match=r"material\.young"):
        run(model, tau=1, end=1)


def test_a_density_may_come_and_go():
    density = fd.Constant(1.0)
    model = bar(density, 1.0, 0.01)
    assert run(model, tau=0.1, end=0.1).history["kinetic"][-1] > 0
    density.assign(0.0)
    assert "imbalance" in run(model, tau=0.1, end=0.1).history
    with pytest.raises(InputError, match="positive density"):
        run(model, "explicit", tau=0.01, end=0.1)


def test_a_callback_may_change_a_load():
    force = fd.Constant(0.0)
    follow = [lambda state, row: force.assign(0.01 * (1 + state.time))]
    history = run(bar(0.0, 1.0, force), tau=1, end=3, callbacks=follow).history
    assert history["reaction_1_x"] == pytest.approx([0, -0.01, -0.02, -0.03])


def test_a_mesh_may_be_scaled_after_its_model_is_made():
    mesh = fd.UnitIntervalMesh(8)
    sides = [Boundary("left", displacement=0), Boundary("right", traction=0.01)]
    model = dynfrac.Model(mesh, dynfrac.Material(young=1, density=0), dynfrac.AT1(1.0, 0.3), sides)
    mesh.coordinates.dat.data[:] *= 2
    assert run(model, tau=1, end=1).state.u.dat.data_ro.max() == pytest.approx(0.02, rel=1e-5)


@pytest.mark.parametrize(
    ("key", "before", "after"),
    [
        ("boundary__1__traction__x", pulse(1.0), pulse(1.001)),
        ("boundary__0__displacement__x", pulse(1.0), pulse(1.001)),
        ("boundary__1__traction__x", "exp(-(1e3*(t-1.3))^2)", "exp(-(1e3*(t-1.301))^2)"),
        ("boundary__0__displacement__x", "0.1*(1.3<t<1.31)", "0.1*(1.3<t<1.32)"),
        (
            "region",
            [{"where": "x+y<0.4", "toughness": 0.05}],
            [{"where": "x+y<0.4", "toughness": 0.0501}],
        ),
    ],
)
@pytest.mark.wide
def test_a_study_does_not_reuse_the_rows_of_another_case(tmp_path, key, before, after):
    request = {"schemes": ["monolithic"], "taus": [2], "out": tmp_path, "progress": False}
    studies.stability(plate(**{key: before}), **request)
    table = (tmp_path / "stability.csv").read_text()
    with pytest.raises(InputError, match="another problem"):
        studies.stability(plate(**{key: after}), **request)
    assert (tmp_path / "stability.csv").read_text() == table


def test_nor_those_of_a_scheme_whose_file_has_changed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    code = "from dynfrac_schemes.monolithic import Monolithic\nclass Mine(Monolithic): pass\n"
    (tmp_path / "mine.py").write_text(code)
    dynfrac.register("mine")((module := importlib.import_module("mine")).Mine)
    request = {"schemes": ["mine"], "taus": [1], "out": tmp_path, "progress": False}

    def seconds():
        studies.attenuation("plate", **request)
        (row,) = json.loads((tmp_path / "attenuation.json").read_text())["runs"].values()
        return row["seconds"]

    first = seconds()
    assert seconds() == first
    (tmp_path / "mine.py").write_text(f"{code}# changed")
    dynfrac.register("mine")(importlib.reload(module).Mine)
    assert seconds() != first


def test_a_journal_of_release_1_is_taken_up(tmp_path, monkeypatch):
    shutil.copy(DATA / "release-1/stability.json", tmp_path)
    case = DATA / "release-1/case.toml"
    request = {"schemes": ["monolithic"], "taus": [0.25], "out": tmp_path, "progress": False}
    with pytest.raises(InputError, match="differs in the loads"):
        studies.stability(
            dynfrac.read_case(case, {"load.body_force.y": "1e-3*sin(8*t)"}), **request
        )
    monkeypatch.delattr(Stepper, "attempt")
    for _ in range(2):
        assert studies.stability(case, **request).rows[0]["status"] == "finished"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("time.tolerance", 0.01),
        ("time.convex", True),
        ("fracture.star_weight", 2),
        ("initial.crack_width", 1),
    ],
)
def test_a_key_that_has_no_effect_is_named(key, value):
    with pytest.warns(dynfrac.CaseWarning, match=f"{key} has no effect without"):
        plate(**{key: value, "time.end": 0.08}).run(progress=False)


def test_numpy_numbers_are_settings_like_any_other(tmp_path, without_pictures):
    one = np.float32(1)
    for end in (one / 2, np.int64(1)):
        result = run(
            plate(material__young=one, boundary__1__traction__x=np.array([[0, 0], [4, 0.2]])).model,
            tau=one / 8,
            end=end,
            adaptive=dynfrac.Adaptive(tolerance=one / 64, max_step=one, convex=np.False_),
            output=dynfrac.Output(tmp_path, np.int64(2), checkpoint_every=np.int32(3), resume=True),
            probes={"middle": np.array([1, 0.5], dtype=np.float32)},
            release_rate=dynfrac.ReleaseRate(one / 4, np.array([1, 0.5]), np.array([1, 0])),
            max_iterations=np.int64(50),
            tolerance=one / 1024,
        )
    stored = dynfrac.load(tmp_path)
    assert (stored.state.time, stored.summary["options"]["max_iterations"]) == (1, 50)
    assert_same_energies(stored.history, result.history, 1e-15)


def test_ama_names_the_users_tolerance_when_it_gives_up():
    for limit in (1, 2):
        with pytest.raises(dynfrac.StepFailure, match=r"the tolerance is 1e-07$"):
            run(plate().model, "ama", tau=1, end=4, tolerance=1e-7, max_iterations=limit)


def test_one_component_of_a_vector_is_data_like_any_other():
    pair = fd.Function(fd.VectorFunctionSpace(MESH, "DG", 0, dim=2))
    pair.dat.data[:] = 7.0, 2.0
    found, expected = (run(bar(1, x, 0.1), tau=0.1, end=0.3).history for x in (pair.sub(1), 2.0))
    assert_same_energies(found, expected, 1e-9)


@pytest.mark.parametrize("key", ["density", "young", "force"])
def test_a_function_on_another_mesh_is_refused(key):
    other = fd.Function(fd.FunctionSpace(fd.UnitIntervalMesh(3), "CG", 1)).assign(0.1)
    with pytest.raises(InputError, match="a function on another mesh"):
        run(bar(**{"density": 1, "young": 1, "force": 0.1, key: other}), tau=0.1, end=0.1)


@pytest.mark.parametrize("formula", ["(y - 2)^0.5", "log(t - 1)"])
@pytest.mark.parametrize("key", ["traction", "displacement"])
def test_check_refuses_a_boundary_value_that_is_not_finite(command, key, formula):
    grip = f'--set=boundary.grip={{on = "grip", {key} = {{x = "{formula}"}}}}'
    status, _, errors = command("check", "plate", grip)
    assert status == 2
    assert key in errors
    assert "is not finite in the first time step" in errors
