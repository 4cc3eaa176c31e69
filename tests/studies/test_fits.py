"""Fits to curves that were made with known values. Most runs here are closed forms."""

import json
import re
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import FAULTS, RAW_DATA, fault, has_colours

import dynfrac
from dynfrac.results.units import Units
from dynfrac.studies.fitting.search import Search

G, E, ELL = "fracture.toughness", "material.young", "fracture.length"
U = np.linspace(0, 1.5, 101)


def brittle(values):
    """No sign of the toughness shows before the drop."""
    return U, values[E] * U * (1.004 * np.sqrt(values[G] / values[E]) > U)


def cohesive(values):
    return U, np.minimum(values[E] * U, 0.4 * np.exp(-0.4 * (U - 0.4 / values[E]) / values[G]))


def snapping_back(values):
    force = np.append(np.linspace(0, 1, 40), np.linspace(1, 0, 40)[1:])
    return force / values[E] + 0.4 * values[G] * (1 - force) * (np.arange(79) > 39), force


def looping(values):
    way = np.interp(np.arange(121), [0, 40, 70, 120], [0, 2, 0.5, 3])
    force = [0.0]
    for step in np.diff(way):
        force.append(np.clip(force[-1] + 2 * values[E] * step, -values[G], values[G]))
    return way, np.array(force)


def noisy(curve, seed=0):
    x, y = curve
    return x, y + 0.01 * abs(y).max() * np.random.default_rng(seed).normal(size=len(y))


@pytest.fixture
def fit_by(monkeypatch):
    """Fits the plate's keys with a closed form in place of each run. None is a run that fails."""

    def fit(form, data, start, free=None, **options):
        def trial(variant, x, y):
            curve = form(variant.values)
            status = "failed" if curve is None else "completed"
            x, y = curve or np.empty((2, 0))
            return {"values": variant.values, "status": status, "reason": "it fell", "x": x, "y": y}

        monkeypatch.setattr("dynfrac.studies.fitting.trials._trial", trial)
        monkeypatch.setattr("dynfrac.studies.fitting.fits._units", lambda case, *names: Units())
        case, free = dynfrac.read_case("plate", start), free or list(start)
        return dynfrac.studies.fit(case, data, x="u", y="f", free=free, progress=False, **options)

    return fit


def values_of(fit, entry="value"):
    return np.array([parameter[entry] for parameter in fit.parameters.values()])


@pytest.mark.parametrize("start", [(2, 0.5), (0.5, 2), (2, 2), (0.5, 0.5)])
@pytest.mark.parametrize("form", [brittle, cohesive, snapping_back, looping])
def test_known_values_are_found_from_a_factor_of_two_away(fit_by, form, start):
    fit = fit_by(form, noisy(form({G: 1, E: 1})), dict(zip((G, E), start, strict=True)))
    assert values_of(fit) == pytest.approx([1, 1], abs=0.03 if form is not cohesive else 0.05)
    assert (fit.runs <= 60, fit.converged, fit.warnings) == (True, True, [])


def test_a_descent_leaves_its_start_whatever_the_number_of_points():
    """With some of those numbers, the sum of squares at the start rounds in two ways."""
    for count in range(20, 80):
        slopes = np.random.default_rng(count).normal(size=(count, 5))
        runs = partial(map, lambda z, slopes=slopes: slopes @ (z - 0.3))
        data, reach = SimpleNamespace(sample=lambda run: run), np.tile([-1.0, 1.0], (5, 1))
        search = Search(runs, data, np.zeros(5), reach)
        search._descend(np.array, lambda z, slopes=slopes: slopes, 0.01, 0.05, 0.005)
        assert search.z == pytest.approx(np.full(5, 0.3), 0.01)


def test_the_errors_are_the_scatter_of_many_fits(fit_by):
    fits = [fit_by(cohesive, noisy(cohesive({G: 1, E: 1}), k), {G: 1.2, E: 0.9}) for k in range(30)]
    scatter = np.std([values_of(fit) for fit in fits], axis=0)
    assert np.mean([values_of(fit, "error") for fit in fits], axis=0) == pytest.approx(
        scatter, 0.35
    )


def test_data_may_have_any_order_the_other_sign_and_reach_beyond_the_run(fit_by):
    x, y = noisy(brittle({G: 1, E: 1}))
    order = np.random.default_rng(1).permutation(len(x) + 1)
    data = -np.append(x, 2)[order], -np.append(y, 0)[order]
    fit = fit_by(brittle, data, {G: 0.5, E: 2})
    assert values_of(fit) == pytest.approx([1, 1], abs=0.03)
    assert [message[:29] for message in fit.warnings] == ["it leaves out 1 of the data's"]


def test_runs_may_fail_at_the_start_and_on_the_way(fit_by):
    def form(values):
        return None if values[G] > 1.9 or 0.6 < values[E] < 0.7 else brittle(values)

    data = noisy(brittle({G: 1, E: 1}))
    assert values_of(fit_by(form, data, {G: 2, E: 0.55})) == pytest.approx([1, 1], abs=0.03)
    with pytest.raises(dynfrac.StepFailure, match=r"no run at the start .* it fell"):
        fit_by(lambda values: None, data, {G: 2})


def test_what_is_wrong_with_a_fit_is_said(fit_by):
    data = noisy(cohesive({G: 1, E: 1}))
    bounded = fit_by(cohesive, data, {G: 1, E: 1}, {G: None, E: (2, 8)})
    assert "young has ended on its bound, 2" in bounded.warnings[-2]
    assert "misses the data" in bounded.warnings[-1]
    assert "do not fix fracture.length" in fit_by(cohesive, data, {G: 2, E: 1, ELL: 1}).warnings[0]
    short = fit_by(cohesive, data, {G: 2, E: 2}, max_runs=12)
    assert (short.converged, short.runs <= 12, "not settled" in short.warnings[0]) == (
        False,
        True,
        True,
    )


def test_a_number_may_start_from_zero_within_bounds(fit_by):
    key, line = (
        "material.relaxation_time",
        lambda values: (U, U + values["material.relaxation_time"]),
    )
    fit = fit_by(line, noisy(line({key: 0.3})), {key: 0}, {key: (0, 1)})
    assert fit.case._tables.material.relaxation_time == pytest.approx(0.3, abs=0.005)


def test_a_smooth_bar_cannot_tell_toughness_from_length(command, without_pictures):
    """With AT2 the stress is E e/(1 + E e² ℓ/G_c)²."""
    keys = {
        "mesh.cells": [2, 1],
        E: 2,
        "material.poisson": 0,
        "fracture.model": "AT2",
        G: 0.5,
        ELL: 4,
    }
    keys |= {"boundary.1.displacement.x": "t", "time.end": 0.25, "time.step": 0.0125}
    case = fault("held-bar", output__frames=0)._changed(keys)
    width, height = case._tables.mesh.rectangle
    strain = np.linspace(0, 0.25, 21) / width
    np.savetxt(
        "bar.dat",
        np.transpose(noisy((width * strain, height * 2 * strain / (1 + 8 * strain**2) ** 2))),
    )
    x = next(name for name in case._plan().add_row() if name.startswith("displacement_"))
    words = ["fit", *case._words(), "--data", "bar.dat", "--out", "fit", "--free", G, f"{ELL}=1:20"]
    words += ["--x", x, "--y", x.replace("displacement", "reaction")]
    status, output, _ = command(*words)
    assert (status, f"cannot tell {G} and {ELL} apart" in output) == (0, True)

    found = json.loads(Path("fit/fit.json").read_text())["parameters"]
    assert found[G]["value"] / found[ELL]["value"] == pytest.approx(1 / 4, 0.1)
    assert found[G]["error"] > 0.3 * found[G]["value"]
    assert dynfrac.read_case("fit/fitted.toml")._tables.fracture.length == found[ELL]["value"]
    assert has_colours("fit/fit.png")
    assert command(*words)[1].count("completed before") == len(list(Path("fit").glob("trials/*/*")))
    assert "differs in the data" in command(*words, "--data-scale", "1,2")[2]


def test_the_fitted_case_finds_its_files_from_its_own_folder(tmp_path, without_pictures):
    history = fault("table", material__young=1.5e6).run(progress=False).history
    data, out = (history["time"], history["elastic"]), tmp_path / "a fit"
    fit = dynfrac.studies.fit(FAULTS / "table.toml", data, x="time", y="elastic", free=[E], out=out)
    assert values_of(fit) == pytest.approx([1.5e6], 5e-3)
    again = dynfrac.read_case(out / "fitted.toml").run(progress=False).history
    assert again["elastic"] == pytest.approx(history["elastic"], 0.02)


@pytest.mark.parametrize(
    ("text", "named", "expected"),
    [
        ("a,b,c\n1,2,3\n4,5,6", {}, (1, 2)),
        ("1 2 3\n4 5 6", {"y": 3}, (1, 3)),
        ("f (kN);c;U\n1,5;2;3\n4;5;6", {}, (3, 1.5)),
        ("f,c\n1,2\n4,5", {}, (2, 1)),
        (",Weg,Kraft\n0,7,8\n1,5,6", {}, (7, 8)),
        ("u,f,Weg\n1,2,3\n4,5,6", {"x": "weg", "scale": (2, -1)}, (6, -2)),
    ],
)
def test_the_columns_of_the_data(tmp_path, text, named, expected):
    (tmp_path / "data.csv").write_text(text)
    x, y, *_ = dynfrac.Measurement(tmp_path / "data.csv", **named)._read("u", "f")
    assert (x[0], y[0]) == expected


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--free material.yuong", "not set in the case"),
        ("--free material.yuong=1:2", "Did you mean 'young'?"),
        ("--free material.young=2:1", "must rise"),
        ("--free material.young=2", "give its bounds"),
        ("--free material.micro_inertia_length", "is 0"),
        ("--free boundary.1.traction.x", "can only change a number"),
        ("--free output.frames", "keys that take any number"),
        ("--free material.young --y elastc", "Did you mean 'elastic'?"),
        ("--free material.young --data-y load", "--data-y = 'load' names no single column"),
        ("--free data.ofset", "Did you mean 'data.offset'?"),
        ("--free material.young --max-runs 3", "needs 8 or more"),
    ],
)
def test_a_bad_fit_is_refused_before_it_writes(command, words, named):
    Path("data.csv").write_text("0,0\n1,1\n2,3\n3,4\n")
    usual = ("--data", "data.csv", "--x", "time", "--y", "elastic")
    status, _, errors = command("fit", "plate", *usual, *words.split())
    assert (status, named in errors) == (2, True), errors
    assert not Path("results").exists()


def on_a_machine(curve, offset, compliance):
    x, y = curve
    return x + compliance * y - offset, y


@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (1, -1)])
def test_the_offset_and_the_compliance_are_found(fit_by, signs):
    x, y = on_a_machine(noisy(cohesive({G: 1, E: 1})), -7.3, 0.25)
    data = signs[0] * x[8:], signs[1] * y[8:]
    free, guess = [G, "data.offset", "data.compliance"], (-7.2 * signs[0], 0)
    fit = fit_by(lambda values: cohesive(values | {E: 1}), data, {G: 2}, free, data_offset=guess)
    assert values_of(fit) == pytest.approx([1, -7.3 * signs[0], 0.25], abs=0.06)
    assert abs(values_of(fit)[1] + 7.3 * signs[0]) < 0.01
    # Noise in the force puts the last points a little beyond the run's end.
    assert not any(re.search(r"leaves out ([3-9]|\d\d)", message) for message in fit.warnings)


def test_a_loop_that_the_run_lacks_is_named(fit_by):
    x, y = looping({G: 1, E: 1})
    fit = fit_by(lambda v: (2 * U, np.minimum(4 * v[E] * U, v[G])), (x, y), {G: 1, E: 1})
    assert "the data's x turns back" in fit.warnings[0]


def test_an_elastic_line_cannot_tell_the_machine_from_the_modulus(fit_by):
    data = on_a_machine(noisy((U, U)), 0, 0.3)
    fit = fit_by(lambda values: (2 * U, 2 * values[E] * U), data, {E: 1}, [E, "data.compliance"])
    assert f"cannot tell {E} and data.compliance apart" in fit.warnings[0]


def test_a_fit_that_would_use_almost_none_of_its_data_fails(fit_by):
    """Their x is in µm where the case has mm. In the second form, no run reaches far either."""
    x, y = noisy(cohesive({G: 1, E: 1}))
    for form in (cohesive, lambda values: (U / values[E] ** 0.1, cohesive(values)[1])):
        with pytest.raises(dynfrac.InputError, match=r"only \d of the data's 101 points"):
            fit_by(form, (15 * x, y), {G: 1, E: 1})


BAR = {E: "20e3:200e3", "plasticity.yield_stress": "100:1000", "plasticity.hardening": "10:5000"}
OF_THE_BAR = ["fit", RAW_DATA / "bar.toml", "--x", "displacement_right_x", "--out", "fit"]
OF_THE_BAR += ["--y", "reaction_right_x", "--free", *map("=".join, BAR.items())]


def assert_finds_the_bar(status, output, errors):
    assert status == 0, errors
    found = json.loads(Path("fit/fit.json").read_text())["parameters"]
    for key, value, share in zip(BAR, (70e3, 300, 1000), (0.01, 0.01, 0.05), strict=True):
        assert found[key]["value"] == pytest.approx(value, share), output
    return {key: entry["value"] for key, entry in found.items()}


@pytest.mark.wide
@pytest.mark.parametrize(
    "words",
    [
        "time-first.csv",
        "gauge-taken-off.csv",
        "two-specimens.csv",
        "late-zero.csv --data-offset -0.1,0",
        "late-zero.csv --free data.offset",
    ],
)
def test_raw_data_give_the_bar_that_they_were_made_for(command, words, without_pictures):
    name, *flags = words.split()
    assert_finds_the_bar(*command(*OF_THE_BAR, "--data", RAW_DATA / name, *flags))


@pytest.mark.wide
def test_several_specimens_are_fitted_at_once(command, without_pictures):
    """The first is stopped as it yields. The second is twice as thick, and in kN."""
    x, y = np.loadtxt(RAW_DATA / "late-zero.csv", delimiter=",", skiprows=1).T
    np.savetxt("thick.csv", np.c_[x + 0.2, y / 500][2:], delimiter=",")
    words = [*OF_THE_BAR, "data.offset", "--specimen", RAW_DATA / "late-zero.csv", "data.rows=:8"]
    words += ["--specimen", "thick.csv", "material.thickness=4", "data.scale=1,1000"]
    words += ["data.offset=-0.25,0", "--set", "time.step=0.01"]
    found = assert_finds_the_bar(*command(*words))
    assert [found[f"data.offset.{k}"] for k in (1, 2)] == pytest.approx([-0.1, -0.3], abs=0.003)
    assert dynfrac.read_case("fit/fitted-2.toml")._tables.material.thickness == 4
    assert has_colours("fit/fit.png")
    assert "completed\n" not in command(*words)[1]
    assert command("report", "fit")[0] == command("plot", "fit", "--format", "svg")[0] == 0
    assert ">2: thick.csv<" in Path("fit/fit.svg").read_text(encoding="utf-8")


def test_mirrored_data_cast_doubt_on_the_sign_of_a_key(tmp_path, without_pictures):
    data, columns = (U[:60], -5e-4 * U[:60]), {"x": "time", "y": "displacement_right_x"}
    for start, expected in ((2e-4, 5e-4), (-2e-4, -5e-4)):
        case = fault("swept-bar", parameters__rate=start, boundary__2__displacement__x="rate * t")
        free, out = {"parameters.rate": (-1e-3, 1e-3)}, tmp_path / str(start)
        fit = dynfrac.studies.fit(case, data, **columns, free=free, out=out, progress=False)
        assert fit.parameters["parameters.rate"]["value"] == pytest.approx(expected, 0.01)
        assert any("wrong sign" in x for x in fit.warnings) == (start > 0)
        legend = dynfrac.plots.curve(out / "best", **columns, data=data).axes[0].get_legend()
        assert legend.get_texts()[-1].get_text().endswith("mirrored") == (start > 0)
