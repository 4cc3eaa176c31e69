"""The four studies."""

import csv
import gc
import math
import tracemalloc
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
import ufl
from helpers import elastic_bar, has_colours, observed_orders, plate

import dynfrac
from dynfrac import studies
from dynfrac.common.coefficients import Parameter
from dynfrac.solvers.linear.lanczos import extreme_eigenvalue
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.testing import manufactured


def falling_alpha(cells):
    mesh = fd.UnitIntervalMesh(cells)
    x = fd.SpatialCoordinate(mesh)[0]

    def exact(t):
        u = ufl.as_vector([0.2 * ufl.sin(2 * t) * ufl.sin(math.pi * x)])
        return u, 1 - t * (1 + t) * (0.2 + 0.05 * ufl.cos(math.pi * x))

    material = dynfrac.Material(young=1.0, density=1.0, relaxation_time=Parameter(0.05))
    return manufactured(mesh, material, dynfrac.AT2(0.2, 0.25, viscosity=0.3), exact), exact


def errors(cells, scheme, taus):
    model, exact = falling_alpha(cells)
    return studies.convergence(
        model, end=0.8, schemes=[scheme], taus=taus, exact=exact, progress=False
    )


@pytest.mark.parametrize(
    ("scheme", "order", "tau"), [("monolithic", 1, 0.02), ("conservative", 2, 0.1)]
)
@pytest.mark.wide
def test_a_manufactured_solution_confirms_the_rate_in_time(scheme, order, tau):
    last = errors(5000, scheme, [tau, tau / 2]).rows[-1]
    for norm in ("u_H1_H1", "v_L2_H1", "alpha_Linf_W1p", "alpha_H1_L2"):
        assert last[f"order_{norm}"] == pytest.approx(order, abs=0.15), norm


@pytest.mark.wide
def test_a_manufactured_solution_confirms_the_rates_in_space():
    rows = [errors(cells, "conservative", [0.002]).rows[0] for cells in (16, 32)]
    for norm, order in {"u_H1_H1": 1, "v_L2_H1": 1, "alpha_Linf_W1p": 1, "alpha_H1_L2": 2}.items():
        found = observed_orders([row[f"error_{norm}"] for row in rows])
        assert found == pytest.approx([order], abs=0.15), norm


@pytest.mark.wide
def test_the_a_priori_norms_tend_to_those_of_the_solution():
    row = errors(64, "conservative", [0.004]).rows[0]
    t = np.linspace(0, 0.8, 10_001)[1:]
    profile = 0.2**2 + 0.05**2 / 2
    expected = np.sqrt(profile * np.mean((t * (1 + t)) ** 2 + (0.8 * (1 + 2 * t)) ** 2))
    assert row["norm_alpha_H1_L2"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.wide
def test_the_memory_of_a_convergence_study_does_not_grow_with_the_steps(monkeypatch):
    in_use, accept = {}, Stepper.accept

    def measured(self):
        if not tracemalloc.is_tracing():
            tracemalloc.start()
        accept(self)
        sizes = in_use.setdefault(self.scheme.name, [])
        if len(sizes) + 1 in (9, 20, 160):
            gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])

    monkeypatch.setattr(Stepper, "accept", measured)
    try:
        model = falling_alpha(3000)[0]
        studies.convergence(model, end=0.8, schemes=["monolithic"], taus=[0.04], progress=False)
    finally:
        tracemalloc.stop()
    one_state = 3 * 3001 * 8
    assert {name: len(sizes) for name, sizes in in_use.items()} == {
        "conservative": 160,
        "monolithic": 20,
    }
    assert all(sizes[-1] - sizes[8] < 2 * one_state for sizes in in_use.values())


def test_below_tau_star_steps_are_convex_and_above_it_the_guess_matters():
    case = plate(time__end=8, fracture__viscosity=0.005)
    found = studies.stability(
        case, schemes=["monolithic"], taus=[0.5, 2], viscosities=[0, 6.1], progress=False
    )
    below = [row for row in found.rows if row["tau_over_tau_star"] < 1]
    assert len(below) == 2
    for row in below:
        assert row["smallest_eigenvalue"] > 0
        assert row["energy_margin"] > 0
        assert row["spread"] < 1e-4
        assert row["failed_guesses"] == 0
    assert found.column("smallest_eigenvalue", viscosity=0, tau=2) < 0
    assert found.column("spread", viscosity=0, tau=2) > 0.01


def test_lanczos_finds_both_ends_of_a_spectrum():
    spectrum = fd.PETSc.Vec().createWithArray(np.linspace(-0.3, 2, 500) ** 3)
    support = fd.PETSc.Vec().createWithArray(np.ones(500))
    support.array[-1] = 0
    ends = [
        extreme_eigenvalue(lambda x, y: y.pointwiseMult(x, spectrum), support, top)
        for top in (0, 1)
    ]
    assert ends == pytest.approx(spectrum.array[[0, -2]], rel=1e-3)


@pytest.mark.wide
def test_attenuation_follows_the_closed_forms():
    bar = elastic_bar([dynfrac.Boundary("left", displacement=0)], cells=64)
    study = studies.attenuation(bar, taus=[0.1, 0.6], progress=False)
    assert study.column("omega_tau", scheme="ama") == pytest.approx(
        np.pi / 2 * np.array([0.1, 0.6]), 1e-3
    )
    for row in study.rows:
        for loss in ("energy_lost", "phase_lost"):
            assert row[loss] == pytest.approx(row[f"{loss}_exact"], abs=1e-7), row
    for scheme, share in (("monolithic", 0.5), ("backward-euler", 1)):
        phase = study.column("omega_tau", scheme=scheme)
        kept = (1 + share * phase**2) ** (-2 * np.pi / phase)
        assert study.column("energy_lost", scheme=scheme) == pytest.approx(1 - kept)


def test_the_slowest_mode_of_a_free_bar_is_no_rigid_motion():
    assert dynfrac.Limits(elastic_bar([], cells=64)).lowest_frequency == pytest.approx(np.pi, 1e-3)


def test_cost_names_the_cheapest_run_that_is_accurate_enough(command):
    words = ("--schemes", "staggered,conservative", "--taus", "0.4,0.2", "--accuracy", 0.005)
    status, output, _ = command("study", "cost", "plate", *words, "--out", "cost")
    with Path("cost/cost.csv").open() as file:
        rows = list(csv.DictReader(file))
    good = [row for row in rows if float(row["error"]) <= 0.005]
    assert (status, {row["scheme"] for row in good}) == (0, {"conservative"})
    best = min(good, key=lambda row: float(row["seconds"]))
    assert [row for row in rows if row["cheapest"] == "True"] == [best]
    assert f"conservative at τ = {best['tau']}," in output
    assert has_colours("cost/cost.png")


def test_a_scheme_that_fails_or_is_refused_is_a_result(command):
    words = ("--schemes", "explicit,plain-newton:max_iterations=1,monolithic", "--taus", "0.5")
    status, output, _ = command("study", "stability", "plate", *words)
    with Path("results/plate-stability/stability.csv").open() as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["blew up", "failed", "finished"]
    assert (status, "max_iterations" in output) == (0, True)
    assert has_colours("results/plate-stability/stability.png")
    static = plate(material__density=0)
    assert studies.cost(static, schemes=["explicit"], progress=False).rows[0]["status"] == "refused"
    assert command("study", "cost", "plate", "--viscosities", "1")[0] == 2


def test_an_interrupted_study_goes_on_from_its_finished_runs(tmp_path, monkeypatch):
    steps, attempt = [], Stepper.attempt

    def counted(self, end):
        steps.append(self.scheme.name)
        if steps.count("staggered") == 3 and "interrupted" not in steps:
            steps.append("interrupted")
            raise KeyboardInterrupt
        attempt(self, end)

    monkeypatch.setattr(Stepper, "attempt", counted)
    request = {"schemes": ["monolithic", "staggered"], "taus": [1, 0.5], "progress": False}
    with pytest.raises(KeyboardInterrupt):
        studies.convergence("plate", out=tmp_path, **request)
    resumed = studies.convergence("plate", out=tmp_path, **request)
    assert steps[steps.index("interrupted") + 1 :] == ["staggered"] * 12
    whole = studies.convergence("plate", **request)
    assert resumed.column("error_u_H1_H1") == pytest.approx(whole.column("error_u_H1_H1"))
    assert has_colours(tmp_path / "convergence.png")
    with pytest.raises(dynfrac.InputError, match="differs in the elastic energy"):
        studies.convergence(plate(material__young=2), out=tmp_path, **request)
