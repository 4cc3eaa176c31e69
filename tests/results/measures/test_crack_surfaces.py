"""The area and the front of a crack in 3D, against shapes that are drawn into a mesh."""

from functools import cache

import firedrake as fd
import numpy as np
import pytest

import dynfrac
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.results.stored import write_summary

pytestmark = pytest.mark.wide
H = 0.5
CENTRE = np.array([10.0, 6, 10])


@cache
def block(diagonal="left", jiggle=0.0):
    mesh = dynfrac.box((20, 12, 20), (40, 24, 40), diagonal=diagonal)
    points = mesh.coordinates.dat.data
    is_inside = ((points > 0) & (points < 2 * CENTRE)).all(axis=1, keepdims=True)
    points += is_inside * np.random.default_rng(0).uniform(-jiggle, jiggle, points.shape)
    return mesh


def drawn(folder, mesh, gap, time):
    """A node breaks at the `time` of its place, if its `gap` to the crack is within a cell."""
    space = fd.FunctionSpace(mesh, "CG", 1)
    points, broken_at = node_coordinates(space), fd.Function(space, name="broken_at")
    times = np.ceil(np.maximum(time(points), 0) * 10) / 10
    broken_at.dat.data[:] = np.where((abs(gap(points)) < 0.9 * H) & (times <= 5), times, -1)
    fd.VTKFile(str(folder / "crack.pvd")).write(broken_at, time=5)
    origin = points[np.flatnonzero(broken_at.dat.data_ro == 0)[0]].tolist()
    write_summary(folder, {"scales": {"length": 1, "rayleigh_speed": 4}, "crack_origin": origin})
    np.savetxt(folder / "history.csv", np.arange(51) / 10, header="time", comments="")
    return dynfrac.measure_cracks(folder)


def radii(points):
    return np.linalg.norm(points - CENTRE, axis=1)


@pytest.mark.parametrize(
    ("normal", "diagonal", "jiggle"),
    [((0, 1, 0), "left", 0), ((0.36, 0.93, 0.07), "alternating", 0.1), ((0.3, 0.95, 0), "none", 0)],
)
def test_a_penny_that_grows_has_its_area_and_round_fronts(tmp_path, normal, diagonal, jiggle):
    mesh = block(diagonal, jiggle)
    (crack,) = drawn(tmp_path, mesh, lambda x: (x - CENTRE) @ normal, lambda x: radii(x) - 3)
    assert crack.area[[0, 25, 50]] == pytest.approx(np.pi * (np.array([3, 5.5, 8]) ** 2 - 9), 0.05)
    assert crack.figures()["area"] == crack.area[-1]
    assert len(crack.fronts) == 12
    for time, points in crack.fronts.items():
        assert radii(points) == pytest.approx(3 + time, abs=1.5 * H)
        angles = np.sort(np.arctan2(*(points - CENTRE)[:, [0, 2]].T))
        assert np.diff(angles).max() < 2 * H / (3 + time)


@pytest.mark.parametrize("slant", [0, 1], ids=["square to the sides", "at 45° to them"])
def test_the_trace_on_the_boundary_is_no_front(tmp_path, slant):
    def gap(x):
        return (x[:, 0] - 10.25 + 0.7 * slant * (x[:, 2] - 10)) / np.hypot(1, 0.7 * slant)

    (crack,) = drawn(tmp_path, block(), gap, lambda x: (x[:, 1] - 2) / 2)
    assert crack.area[-1] == pytest.approx(10 * 20 * np.hypot(1, 0.7 * slant), rel=0.04)
    assert max(crack.fronts) < 5
    for time, points in crack.fronts.items():
        assert points[:, 1] == pytest.approx(2 + 2 * time, abs=1.5 * H)
        assert np.ptp(points[:, 2]) > 20 - 6 * H


def test_a_crack_in_a_plane_of_symmetry_has_its_whole_area(tmp_path):
    def radius(x):
        return np.hypot(x[:, 0], x[:, 2])

    (crack,) = drawn(tmp_path, block(), lambda x: x[:, 1], lambda x: radius(x) / 2 - 2)
    assert crack.area[-1] == pytest.approx(np.pi / 4 * (14**2 - 4**2), rel=0.04)
    assert radius(crack.fronts[5]) == pytest.approx(14, abs=1.5 * H)
    assert np.ptp(crack.fronts[5][:, 0]) > 12


def test_a_curved_crack_and_a_second_one_are_measured_apart(tmp_path):
    def gap(x):
        return np.where(x[:, 0] < 14, np.hypot(x[:, 0] - 7, x[:, 1] - 6) - 4, x[:, 0] - 17.25)

    def time(x):
        return np.where(x[:, 0] < 14, x[:, 2] / 3 - 1, 1 + x[:, 2] / 2)

    tube, plane = drawn(tmp_path, block(), gap, time)
    assert [tube.area[-1], plane.area[-1]] == pytest.approx([8 * np.pi * 15, 12 * 8], rel=0.06)
    assert tube.fronts[5][:, 2] == pytest.approx(18, abs=1.5 * H)
    assert plane.fronts[5][:, 2] == pytest.approx(8, abs=1.5 * H)


def test_a_band_that_thickens_gains_no_area(tmp_path):
    def time(x):
        return np.where(abs(x[:, 1] - 6.25) < H, np.where(x[:, 0] < 3, 0, 1), 4)

    (crack,) = drawn(tmp_path, block(), lambda x: (x[:, 1] - 6.25) / 2, time)
    assert crack.area[[9, 10, 39, 50]] == pytest.approx(np.array([0, 1, 1, 1]) * 17.25 * 20, 0.02)


@pytest.mark.parametrize("layers", [1, 2])
def test_a_plate_that_is_thinner_than_the_band_has_the_area_of_its_section(tmp_path, layers):
    mesh = dynfrac.box((20, 12, 0.2), (40, 24, layers))
    (crack,) = drawn(tmp_path, mesh, lambda x: (x[:, 1] - 6.25) / 2, lambda x: x[:, 0] / 3 - 1)
    assert crack.area[-1] == pytest.approx(15 * 0.2, rel=0.02)
