"""The rows that a test machine records after its gauge was taken off."""

import numpy as np
import pytest
from curve_helpers import WAY, force

from dynfrac.cases.tables.gauge_tail import measured_rows


def with_noise(x, y, share, seed):
    noise = share * np.random.default_rng(seed).normal(size=(2, len(x)))
    return x + 0.2 * np.ptp(x[: len(x) // 2]) * noise[0], y + np.ptp(y) * noise[1]


@pytest.mark.parametrize(("count", "noise"), [(41, 0), (41, 1e-3), (2000, 0), (2000, 1e-3)])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("then", [[-4], [0], [25], [1.4, 0.2, 3], []])
def test_the_tail_after_a_gauge_was_taken_off_is_found(count, noise, sign, then):
    """It jumps to the values of `then` and stays at the last, or else it stays where it was."""
    x = np.linspace(0, 2, count)
    y, last = force(x), count // 2 + 1
    x[last:] = np.append(then, np.full(count - last - len(then), [x[last - 1], *then][-1]))
    for seed in range(5):
        found = measured_rows(*(sign * own for own in with_noise(x, y, noise, seed)))
        assert found == (last if then else pytest.approx(last, abs=0.005 * count * (noise > 0)))


CURVES = {
    "a plain test": ([0, 0.2, 2], [0, 6, 7]),
    "unloading": ([0, 0.2, 2, 1.8], [0, 6, 7, 0]),
    "loops": ([0, 1, -1, 1, -1, 0], [0, 6, -6, 6.5, -6.5, 3]),
    "a snap-back": ([0, 1, 0.3, 0.35], [0, 7, 1, 0]),
    "a snap-back that ends upright": ([0, 1, 0.3, 0.3], [0, 7, 3, 0]),
    "a drop at a fixed x": ([0, 1, 1], [0, 7, 0]),
    "a hold with relaxation": ([0, 1, 1, 1], [0, 7, 6, 5.8]),
    "rest after unloading": ([0, 1, 0, 0], [0, 7, 0, 0]),
    "recovery after unloading": ([0, 2, 1.85, 1.85], [0, 7, 2.5, 3]),
    "stiffening": ([0, 1, 1.02], [0, 1, 7]),
    "creep that dies down": ([0, 1, 1.1, 1.1], [0, 7, 7, 7]),
}


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize(("rows", "noise"), [(1, 0), (3, 0), (15, 2e-3), (500, 0), (500, 2e-3)])
def test_no_part_of_a_true_curve_is_dropped(name, rows, noise):
    corners = np.arange(len(CURVES[name][0]))
    places = np.linspace(0, corners[-1], rows * corners[-1] + 1)
    x, y = (np.interp(places, corners, own) for own in CURVES[name])
    for seed in range(10):
        assert measured_rows(*with_noise(x, y, noise, seed)) == len(x)


def test_a_gauge_that_swings_after_it_was_taken_off_is_left_out():
    x = np.append(WAY[:21], -3 + np.cos(np.arange(20)) * 0.9 ** np.arange(20))
    assert measured_rows(x, force(WAY)) == 21


def test_a_break_that_throws_the_gauge_forwards_is_kept():
    x, y = np.append(WAY, np.full(20, 3.0)), np.append(force(WAY), np.zeros(20))
    assert measured_rows(x, y) == len(x)
    assert measured_rows(np.floor(5 * WAY), force(WAY)) == len(WAY)
