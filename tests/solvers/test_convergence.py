"""The answer does not depend on the size of the body, nor on how much else happens in it."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import fault, history_of, plate, run

import dynfrac
from benchmarks.crossings.linear_methods import solving_by
from dynfrac.errors import NotConverged, RunWarning
from dynfrac.solvers import convergence
from dynfrac.solvers.convergence import Convergence, Settings


@pytest.mark.parametrize("scheme", ["monolithic", "ama"])
@pytest.mark.wide
def test_a_small_crack_in_a_large_plate_has_its_fatigue_life(scheme):
    history = history_of("small-crack", time__end=105, scheme__name=scheme)
    assert history["cycles"][np.argmax(history["alpha_min"] < 0.25)] == 101.5


@pytest.mark.parametrize("scheme", ["monolithic", "ama"])
@pytest.mark.wide
def test_a_steady_seepage_does_not_hide_a_crack(scheme):
    dry = history_of("seepage", boundary__top__pore_pressure=0, scheme__tolerance=1e-8)
    assert dry["reaction_top_y"].max() == pytest.approx(43.0e3, rel=1e-3)
    for mobility in (1e-10, 1e-9, 1e-6):
        result = fault("seepage", fluid__mobility=mobility, scheme__name=scheme).run(progress=False)
        assert result.history["reaction_top_y"] == pytest.approx(dry["reaction_top_y"], abs=43)
        assert result.summary["warnings"] == []


@pytest.mark.wide
def test_the_rounding_of_a_vast_body_with_inertia_does_not_freeze_its_crack():
    # Rounding itself leaves errors of 2e-4 there, which is close to the default tolerance.
    vast = history_of("vast-body", scheme__tolerance=1e-3)
    large = history_of("vast-body", mesh__parameters={"W": 400})
    found, expected = (np.ptp(history["fracture"]) for history in (vast, large))
    assert expected > 0.01 * 10
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.wide
def test_an_accelerated_alternation_converges_in_every_field():
    summary = dynfrac.read_case("brazilian-disc-coarse", {"time.end": 0.04}).run().summary
    assert summary["warnings"] == []


@pytest.mark.parametrize("scheme", ["monolithic", "ama"])
@pytest.mark.wide
def test_a_nearly_incompressible_solid_ends_in_equilibrium(scheme):
    model = dynfrac.Model(
        dynfrac.box((30, 28, 3), (20, 18, 2)),
        dynfrac.Material(young=30e3, poisson=0.49999, density=0),
        dynfrac.AT1(toughness=0.1, length=4),
        [
            dynfrac.Boundary("bottom", displacement=(0, 0, 0)),
            dynfrac.Boundary("top", displacement=(0, lambda t: 0.003 * t, 0)),
        ],
        initial=dynfrac.Initial(cracks=[[(0, 14, 0), (10, 14, 0), (10, 14, 3), (0, 14, 3)]]),
        order=2,
    )
    with solving_by("factor"):
        usual, tight = (
            run(model, scheme, tau=1, end=1, tolerance=tolerance).history["reaction_top_y"][-1]
            for tolerance in (3e-4, 1e-8)
        )
    assert usual == pytest.approx(tight, rel=5e-4)


def follow(settings, errors):
    """The number of iterations, for pairs of the overall error and the worst."""
    test = Convergence(settings)
    for iterations, (overall, worst) in enumerate(errors):
        if test.is_met(SimpleNamespace(overall=overall, worst=worst, travel=0.0), iterations):
            return iterations
    raise AssertionError("the errors ran out")


def test_max_iterations_limits_a_solve_only_until_the_whole_body_has_converged():
    settings = Settings(1e-3, 2)
    assert follow(settings, [(1e-2, 1.0), *((1e-4, 0.5**k) for k in range(1, 20))]) == 10
    assert settings.shortfalls == []
    with pytest.raises(NotConverged, match="after 2 iterations"):
        follow(settings, [(1e-2, 1.0)] * 3)


def test_a_field_that_stops_short_ends_the_solve_with_a_shortfall():
    settings = Settings(1e-3, 1000)
    assert follow(settings, [(1e-4, 0.01)] * 100) == 30
    assert settings.shortfalls == [0.01]


def test_a_solve_that_has_passed_a_saddle_is_not_taken_for_stalled():
    settings = Settings(1e-3, 1000)
    errors = [(2e-3, 2e-3), *[(0.1, 0.1)] * 50, (1e-4, 0.01), (1e-5, 1e-4)]
    assert follow(settings, errors) == 52
    assert settings.shortfalls == []


def test_a_run_warns_once_of_a_shortfall(monkeypatch):
    monkeypatch.setattr(convergence, "_own_errors", lambda measure: [0.0, 0.5])
    monkeypatch.setattr(convergence, "_PATIENCE", 0)
    with pytest.warns(RunWarning, match="fell short of scheme.tolerance.*error 0.5"):
        summary = plate(scheme__tolerance=1e-4).run(progress=False).summary
    assert sum("fell short" in warning for warning in summary["warnings"]) == 1


@pytest.mark.parametrize("error", [1e-6, 0.5])
def test_a_shortfall_in_the_initial_state_counts_by_the_tolerance_of_the_scheme(monkeypatch, error):
    monkeypatch.setattr(convergence, "_own_errors", lambda m: [error] * len(m.error_squares))
    monkeypatch.setattr(convergence, "_PATIENCE", 0)
    case = plate(scheme__tolerance=1e-4, initial__cracks=[[[0, 0.5], [0.3, 0.5]]])

    def stop(state, row):
        raise StopIteration

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RunWarning)
        summary = case.run(progress=False, callbacks=[stop]).summary
    is_warned = any("at t = 0 the solver fell short" in x for x in summary["warnings"])
    assert is_warned == (error > 1e-4)
