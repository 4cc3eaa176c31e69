"""Crack figures are right or absent."""

import json
from itertools import pairwise

import firedrake as fd
import numpy as np
import pytest
from helpers import fault, has_colours, run
from microstructure_helpers import plate_with

import dynfrac
from benchmarks.validation import closed_forms
from dynfrac import Boundary, ReleaseRate
from dynfrac.common.kd_tree import tree_of
from dynfrac.results.measures.tips import Tip
from dynfrac.results.stored import write_summary

LENGTH = 0.2


def drawn(folder, paths, mesh=None, period=np.inf, mirrors=()):
    """Cracks along `paths`, each with its rows of x, y and the time at which it gets there."""
    mesh = mesh or fd.RectangleMesh(300, 200, 30, 20)
    material = dynfrac.Material(young=1, poisson=0, density=1, plane="stress")
    model = dynfrac.Model(mesh, material, dynfrac.AT1(1, LENGTH))
    tip, times = Tip(model), np.full(model.scalar_space.dim(), np.inf)
    points = tip._points @ [1, 1j]
    for path in map(np.array, paths):
        for (*start, first), (*end, last) in pairwise(path):
            start, chord = complex(*start), complex(*end) - complex(*start)
            for shift in {0, min(period, 1e9)}:
                along = np.clip(((points + shift - start) / chord).real, 0, 1)
                near = abs(points + shift - start - along * chord) < 0.11
                times[near] = np.minimum(times, first + along * (last - first))[near]
    tip.fields["broken_at"].dat.data[:] = np.where(np.isfinite(times), np.ceil(times * 20) / 20, -1)
    tip.fields["alpha_before"].dat.data[:] = np.min(
        [abs(points - complex(*p[0][:2])) for p in paths], axis=0
    )
    fd.VTKFile(str(folder / "crack.pvd")).write(*tip.map(), time=20)
    scales = {"length": LENGTH, "rayleigh_speed": 4, "mirrors": list(mirrors)}
    write_summary(folder, {"scales": scales, "crack_origin": paths[0][0][:2]})
    np.savetxt(folder / "history.csv", np.linspace(0, 20, 401), header="time", comments="")
    return dynfrac.measure_cracks(folder)


def ran(crack):
    return crack.length[-1], crack.direction, np.median(crack.speed[crack.speed > 0])


@pytest.mark.wide
def test_a_crack_from_a_weak_spot_has_two_tips_and_no_branching(tmp_path):
    summary = fault("centre-crack").run(tmp_path, progress=False).summary
    (crack,) = summary["cracks"]
    assert (crack, crack["branchings"]) == (summary["crack"], [])
    assert sorted(abs(tip["direction"]) for tip in crack["tips"]) == pytest.approx([0, 180], abs=3)
    assert sorted(tip["position"][0] for tip in crack["tips"]) == pytest.approx([0, 2], abs=0.25)
    assert has_colours(tmp_path / "crack.png")
    assert "speed_2" in (tmp_path / "crack.csv").read_text().partition("\n")[0]


@pytest.mark.parametrize("gap", [0, 2], ids=["from a point", "from an initial crack"])
def test_each_of_two_tips_has_its_own_figures(tmp_path, gap):
    paths = [[[15, 10, 1], [25, 10, 6]], [[15 - gap, 10, 1], [9 - gap, 10, 7]]]
    (crack,) = drawn(tmp_path, paths + [[[13, 10, 0], [15, 10, 0]]] * bool(gap))
    assert crack.branchings == []
    right, left = crack.tips
    assert ran(right) == pytest.approx((10, 0, 2), rel=0.03, abs=1)
    assert (left.length[-1], abs(left.direction), ran(left)[2]) == pytest.approx(
        (6, 180, 1), rel=0.03
    )


def test_several_cracks_are_each_measured_even_if_they_meet(tmp_path):
    paths = [[[0, 10, 1], [20, 10, 11]], [[30, 10, 6], [20, 10, 11]], [[5, 20, 8], [5, 15, 13]]]
    first, second, third = drawn(tmp_path, paths)
    assert [c.start_time for c in (first, second, third)] == pytest.approx(
        [1.1, 6.1, 8.2], abs=0.11
    )
    assert [c.length[-1] for c in (first, second, third)] == pytest.approx([20, 10, 5], abs=0.3)
    assert [abs(c.direction) for c in (first, second, third)] == pytest.approx([0, 180, 90], abs=2)
    assert first.speed.max() == pytest.approx(2, rel=0.15)
    assert [c.branchings for c in (first, second, third)] == [[], [], []]


def test_a_crack_that_turns_back_is_measured_along_itself(tmp_path):
    angles = np.linspace(0, 1.7 * np.pi, 40)
    ring = np.column_stack([15 + 5 * np.cos(angles), 10 + 5 * np.sin(angles), 1 + 2.5 * angles])
    (crack,) = drawn(tmp_path, [ring.tolist()])
    assert (crack.length[-1], ran(crack)[2]) == pytest.approx((5 * 1.7 * np.pi, 2), rel=0.04)
    assert crack.branchings == []


@pytest.mark.parametrize("reach", [40, 50], ids=["over the seam", "all round"])
def test_a_crack_runs_through_a_periodic_seam(tmp_path, reach):
    mesh = fd.PeriodicRectangleMesh(300, 40, 30, 4, direction="x")
    (crack,) = drawn(tmp_path, [[[20, 2, 1], [reach, 2, 1 + (reach - 20) / 2]]], mesh, period=30)
    assert ran(crack) == pytest.approx((reach - 20, 0, 2), rel=0.02, abs=0.4)
    assert (crack.other_tips, crack.branchings) == ([], [])


def test_leaving_a_side_is_a_branching_only_if_that_is_a_plane_of_symmetry(tmp_path):
    kinked = [[[0, 0, 1], [10, 0, 6], [20, 5, 12]]]
    counts = [len(drawn(tmp_path, kinked, mirrors=m)[0].branchings) for m in ([], [(1, 0.0)])]
    assert counts == [0, 1]
    sides = fault("collapse")._plan().details({})["scales"]["mirrors"]
    assert (sides, fault("edge-crack")._plan().details({})["scales"]["mirrors"]) == (
        [(0, 0), (1, 0)],
        [],
    )


@pytest.mark.wide
def test_a_run_on_a_periodic_mesh_is_measured_drawn_and_resumed(tmp_path):
    mesh = fd.PeriodicRectangleMesh(60, 29, 2, 1, direction="x")
    material = dynfrac.Material(
        young=1, poisson=0.2, density=1, plane="strain", relaxation_time=0.02
    )
    pull = Boundary("top", displacement=(0, lambda t: 0.055 * fd.min_value(t / 4, 1)))
    start = dynfrac.Initial(cracks=[[(1.4, 0.5), (1.9, 0.5)]])
    supports = [Boundary("bottom", displacement=(0, 0)), pull]
    model = dynfrac.Model(mesh, material, dynfrac.AT1(1e-3, 0.07), supports, initial=start)
    for end in (2, 9):
        run(
            model,
            tau=0.04,
            end=end,
            tolerance=3e-4,
            output=dynfrac.Output(tmp_path, 2, resume=True),
        )
    (crack,) = json.loads((tmp_path / "summary.json").read_text())["cracks"]
    assert crack["branchings"] == []
    # The two tips meet on the other side, and pass each other by a cell or two.
    right, left = (tip["length"] for tip in crack["tips"])
    assert right + left == pytest.approx(1.5 + 0.1, abs=0.1)
    assert left > 0.5
    assert has_colours(tmp_path / "summary.png")


@pytest.mark.parametrize("speed", [0.1, 0.5, 0.88])
def test_the_release_rate_of_a_moving_field_is_freunds(speed):
    assert closed_forms.moving_release_rate(speed, cells=60) == pytest.approx(1, abs=0.02)


def test_there_is_no_release_rate_once_the_disc_has_left_the_body():
    model = fault("edge-crack", initial__cracks=[[[0, 0.5], [0.7, 0.5]]]).model
    rates = [
        run(model, tau=1, end=1, release_rate=ReleaseRate(radius)).history["release_rate"][-1]
        for radius in (0.28, 0.45)
    ]
    assert rates[0] > 0
    assert np.isnan(rates[1])


def test_points_that_mostly_lie_on_an_axis_can_be_searched_after_a_run():
    fault("held-bar").run(progress=False)
    points = np.column_stack([np.arange(40) < 5, np.linspace(0, 0.1, 40)])
    assert tree_of(points).query([0.9, 0])[1] == 0


@pytest.mark.parametrize("lengths", [(0.4, 0.4), (6, 0.6)], ids=["short", "unequal"])
def test_both_wings_of_a_flaw_are_tips(tmp_path, lengths):
    upper, lower = [[16, 11, 1], [16, 11 + lengths[0], 9]], [[14, 9, 1], [14, 9 - lengths[1], 9]]
    (crack,) = drawn(tmp_path, [[[14, 9, 0], [16, 11, 0]], upper, lower])
    ends = sorted(tip.tip[-1].tolist() for tip in crack.tips)
    assert ends == pytest.approx(np.array([lower[1][:2], upper[1][:2]]), abs=0.15)
    assert crack.branchings == []


def test_initial_cracks_are_listed_by_the_time_at_which_they_start(tmp_path):
    paths = [[[2, y, 0], [6, y, 0], [6, y, t], [12, y, t + 6]] for y, t in ((5, 9), (15, 3))]
    cracks = drawn(tmp_path, [part for path in paths for part in (path[:2], path[2:])])
    assert [crack.start_time for crack in cracks] == pytest.approx(
        [3 + LENGTH, 9 + LENGTH], abs=0.2
    )


def test_cracks_side_by_side_are_each_measured(tmp_path):
    paths = [[[5 + 0.7 * k, 0, 1], [5 + 0.7 * k, 1 + k % 3, 9]] for k in range(20)]
    cracks = sorted(drawn(tmp_path, paths), key=lambda crack: crack.tip[-1, 0])
    assert [c.length[-1] for c in cracks] == pytest.approx([p[1][1] for p in paths], abs=0.15)
    assert [c.direction for c in cracks] == pytest.approx([90] * 20, abs=7)


@pytest.mark.wide
def test_each_break_of_a_bar_is_listed(tmp_path):
    result = fault("fragments", time__end=0.3, output={"frames": 0}).run(tmp_path, progress=False)
    alpha = result.state.alpha
    x = alpha.function_space().mesh().coordinates.dat.data_ro.ravel()
    is_broken = alpha.dat.data_ro[x.argsort()] < 0.25
    starts = np.sort(x)[1:][is_broken[1:] & ~is_broken[:-1]]
    cracks = json.loads((tmp_path / "summary.json").read_text())["cracks"]
    assert len(starts) > 24
    assert sorted(x["tips"][0]["position"][0] for x in cracks) == pytest.approx(starts, abs=0.04)
    assert {(x["length"], x["direction"], x["top_speed"]) for x in cracks} == {(None,) * 3}
    assert has_colours(tmp_path / "crack.png")


def test_cracks_that_meet_within_one_step_share_the_way_between_them(tmp_path):
    flaws = [[[0, 10, 0], [5, 10, 0]], [[25, 10, 0], [30, 10, 0]]]
    cracks = drawn(tmp_path, [*flaws, [[5, 10, 1], [25, 10, 1]]])
    assert [crack.length[-1] for crack in cracks] == pytest.approx([10, 10], abs=0.2)


@pytest.mark.wide
def test_a_crack_is_measured_by_the_material_that_it_runs_through(tmp_path):
    sides = [
        {"on": "top", "displacement": {"y": 0.012}},
        {"on": "bottom", "where": "x >= 4", "displacement": {"y": 0}},
        {"on": "right", "displacement": {"x": 0}},
    ]
    strip = {
        "mesh": {"rectangle": [20, 5], "cells": [80, 20], "diagonal": "alternating"},
        "material": {"young": 1000, "poisson": 0.25, "density": 1, "plane": "strain"},
        "fracture": {"model": "AT1", "toughness": 0.02, "length": 0.6},
        "initial": {"cracks": [[[0, 0], [4, 0]]], "equilibrium": True},
        "boundary": sides,
        "time": {"end": 0.4, "step": 0.002},
        "scheme": {"name": "explicit"},
    }

    def figures(**changes):
        case = plate_with(tmp_path, **strip | changes, output__frames=0)
        crack = case.run(tmp_path / "run", overwrite=True, progress=False).summary["crack"]
        return [crack[name] for name in ("length", "top_speed", "top_speed_over_rayleigh")]

    plain, corner = figures(), {"where": "x > 19 and y > 4", "young": 500, "length": 0.3}
    assert figures(region=[corner]) == pytest.approx(plain, 0.01)
    tensor = {"stiffness": [[1200, 400, 0], [400, 1200, 0], [0, 0, 400]], "density": 1}
    assert figures(material=tensor)[:2] == pytest.approx(plain[:2], 0.05)
    assert np.isnan(figures(region=[{"where": "x > 5", "density": 2}])[2])
