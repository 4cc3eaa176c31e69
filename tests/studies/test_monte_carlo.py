import numpy as np
import pytest
from helpers import has_colours
from microstructure_helpers import FLAWS, PLATE, write_plate
from scipy import stats

import dynfrac
from dynfrac.cases.files import parse_values
from dynfrac.results.measures.samples import statistics, weibull_fit
from dynfrac.results.spreadsheets import read_csv


def test_the_weibull_fit_is_scipys_and_needs_scatter_of_one_sign():
    sample = stats.weibull_min(7, scale=3e8).rvs(50, random_state=0)
    modulus, _, scale = stats.weibull_min.fit(sample / 1e8, floc=0)
    assert weibull_fit(-sample) == pytest.approx((modulus, scale * 1e8), rel=1e-4)
    assert np.isnan([weibull_fit(np.array(x)) for x in ([2.0, 2.0], [-1.0, 2.0], [3.0])]).all()


def test_a_range_stands_for_its_whole_numbers():
    assert parse_values("0,3..5, '1..2',../a.msh") == [0, 3, 4, 5, "1..2", "../a.msh"]
    with pytest.raises(dynfrac.InputError, match="must rise"):
        parse_values("5..3")


def test_a_parameter_counts_as_a_seed_if_it_sets_nothing_else(tmp_path, without_pictures):
    material = PLATE["material"] | {"young": "modulus * flaws"}
    parameters = {"sample": 1, "code": "round(sample / 2 + 0.1) + modulus", "modulus": 100}
    flaws = {"flaws": FLAWS | {"seed": "code"}}
    path = write_plate(tmp_path, fields=flaws, parameters=parameters, material=material)
    for samples, are_shared in (([1, 3], False), ([1, 2, 3], True)):
        vary = {"parameters.sample": samples, "parameters.modulus": [100, 200]}
        study = dynfrac.studies.sweep(path, vary, out=tmp_path / "s", progress=False)
        assert {row["runs"] for row in read_csv(tmp_path / "s/statistics.csv")} == {len(samples)}
        assert any("share seeds" in note for note in study.notes) == are_shared


def test_directions_to_the_left_have_their_mean_there():
    rows = [{"status": "completed", "crack_direction": x} for x in (170, 180, -176)]
    (found,) = statistics(rows, [], [])
    assert (found["mean"], found["max"]) == pytest.approx((178, 184))


@pytest.mark.wide
def test_a_sweep_over_seeds_gives_the_statistics_of_its_runs(command, tmp_path):
    material = PLATE["material"] | {"young": "100 * flaws"}
    path = write_plate(tmp_path, fields={"flaws": FLAWS, "idle": FLAWS}, material=material)
    vary = "--vary", "material.poisson=0,0.3", "fields.flaws.seed=1..3"
    status, output, _ = command("sweep", path, *vary, "--out", "study")
    assert status == 0
    forces = [row["max_reaction_right_x"] for row in read_csv(tmp_path / "study/sweep.csv")]
    rows = [
        x
        for x in read_csv(tmp_path / "study/statistics.csv")
        if x["result"] == "max_reaction_right_x"
    ]
    for row, own in zip(rows, (forces[:3], forces[3:]), strict=True):
        found = row["runs"], row["mean"], row["standard_deviation"], row["weibull_modulus"]
        assert found == pytest.approx(
            (3, np.mean(own), np.std(own, ddof=1), weibull_fit(np.array(own))[0])
        )
        assert f"has the mean {np.mean(own):.4g}" in output
    assert has_colours("study/weibull.png")
    assert "in 6 of the runs the load still rises" in output
    means = dynfrac.plots.sweep("study", None, "max_reaction_right_x").axes[0].lines[-1].get_ydata()
    np.testing.assert_allclose(means, [row["mean"] for row in rows])
    assert command("plot", "study", "--picture", "weibull", "--y", "last_elastic")[0] == 0
    assert has_colours("weibull.png")
    assert "does not scatter" in command("plot", "study", "--picture", "weibull", "--y", "steps")[2]
    assert "changes nothing" in command("sweep", path, "--vary", "fields.idle.seed=1,2")[2]
