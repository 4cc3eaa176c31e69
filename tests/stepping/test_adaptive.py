import numpy as np
import pytest
from helpers import ENERGIES, history_of, plate, run

import dynfrac
from dynfrac import Adaptive
from dynfrac.results.stored import read_frames

SLOW = {"boundary__1__traction": {"x": "0.0025 * t"}}


def error(history, reference):
    gaps = [
        history[n] - np.interp(history["time"], reference["time"], reference[n])
        for n in ENERGIES[:6]
    ]
    return np.abs(gaps).max() / reference["external_work"].max()


def test_steps_are_long_while_nothing_breaks_and_the_error_follows_the_tolerance():
    model, end = plate(**SLOW).model, 60
    reference = run(model, "conservative", tau=0.05, end=end, tolerance=1e-5).history
    loose, tight = (
        run(model, tau=0.5, end=end, tolerance=1e-5, adaptive=Adaptive(tolerance=size)).history
        for size in (4e-3, 2.5e-4)
    )
    steps = np.diff(tight["time"])
    assert reference["alpha_min"][-1] < 0.1
    assert steps.max() > 8 * steps[np.diff(tight["alpha_min"]).argmin()]
    assert -np.diff(loose["alpha_min"]).min() <= 1.5 * 0.1
    # The scheme is of first order, so sixteen times the tolerance gives four times the error.
    assert 2.5 < error(loose, reference) / error(tight, reference) < 6


def test_output_times_are_hit_and_tau_star_is_respected(tmp_path):
    case = plate(time__adaptive=True, time__convex=True, time__tolerance=0.1, output__frames=7)
    result = case.run(tmp_path)
    times = [time for time, _ in read_frames(tmp_path / "fields.pvd")]
    np.testing.assert_allclose(times, np.linspace(0, 4, 8), rtol=1e-15)
    assert 0.09 < np.diff(result.history["time"]).max() <= result.summary["thresholds"]["tau_star"]


def test_a_failed_step_is_tried_again_shorter():
    model, loose = plate().model, {"tolerance": 1.0, "alpha_change": 1.0, "max_step": 2.0}
    request = {"tau": 2, "end": 6, "tolerance": 1e-4, "max_iterations": 2}
    with pytest.raises(dynfrac.StepFailure):
        run(model, "plain-newton", adaptive=Adaptive(**loose, min_step=1.0), **request)
    result = run(model, "plain-newton", adaptive=Adaptive(**loose), **request)
    assert result.summary["pace"]["failed"] > 0
    assert result.history["time"][-1] == 6


def test_explicit_steps_stay_stable():
    model = plate().model
    steps = np.diff(
        run(model, "explicit", tau=1, end=1, adaptive=Adaptive(tolerance=1)).history["time"]
    )
    assert 0.8 < steps.max() / dynfrac.Limits(model).explicit < 1


def test_a_pulse_that_is_open_at_both_ends_is_seen():
    pull = "1e-3 * t + (0.01 if 0.3313 < t < 0.3363 else 0)"
    keys = {"time__adaptive": True, "time__step": 0.001, "boundary__right__displacement__x": pull}
    assert history_of("swept-bar", **keys)["displacement_right_x"].max() > 0.01
