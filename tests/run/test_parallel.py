"""Two ranks against one."""

import numpy as np
import on_two_ranks
import pytest
from helpers import assert_same_run, has_colours, plate, start, stop_at

from dynfrac.results.stored import read_summary


def finish(process):
    try:
        output, errors = process.communicate(timeout=900)
    finally:
        process.terminate()
    return process.returncode, output, errors


@pytest.mark.wide
def test_every_scheme_and_study_gives_the_same_on_two_ranks(tmp_path):
    histories, studies = on_two_ranks.histories(), on_two_ranks.studies(None)
    status, _, errors = finish(start(tmp_path, ranks=2, program=[on_two_ranks.__file__]))
    assert status == 0, errors
    found = np.load(tmp_path / "found.npz")
    for name, history in histories.items():
        for column in history.keys() - {"iterations"}:
            scale = np.nanmax(abs(np.hstack([history[k] for k in (column, "elastic")])))
            scale = max(scale, history["external_work"][-1])
            np.testing.assert_allclose(
                found[f"{name} {column}"],
                history[column],
                0,
                1e-7 * scale,
                err_msg=f"{name} {column}",
            )
    for name, column in studies.items():
        assert found[name] == pytest.approx(column, rel=1e-3)
        assert has_colours(tmp_path / f"studies/{name}.png")


@pytest.mark.wide
def test_a_run_moves_from_one_rank_to_two_and_back(tmp_path, command):
    case = plate(scheme__name="generalized-alpha", time__end=6, output__frames=6)
    case.run(tmp_path / "whole")
    case.run(tmp_path / "parts", callbacks=stop_at(2))
    words = (
        "run",
        "plate",
        "--scheme",
        "generalized-alpha",
        "--out",
        tmp_path / "parts",
        "--resume",
    )
    status, output, errors = finish(start(*words, "--set", "time.end=5.04", ranks=2))
    assert status == 0, errors
    assert output.count("100%") == output.count("Done") == 1
    assert has_colours(tmp_path / "parts/summary.png")
    assert command(*words, "--set", "time.end=6")[0] == 0
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_bad_input_gives_one_message(tmp_path):
    status, _, errors = finish(
        start("run", "plate", "--set", "boundary.0.on=wal", ranks=2, cwd=tmp_path)
    )
    assert (status, errors.count("Did you mean 'wall'"), "Traceback" in errors) == (2, 1, False)


def test_an_error_on_one_rank_ends_both_with_one_message(tmp_path):
    script = """
import sys, dynfrac.cli
arguments = sys.argv[1:]
del sys.argv[1:]
from dynfrac_schemes.monolithic import Monolithic

@dynfrac.register("lopsided")
class Lopsided(Monolithic):
    def advance(self):
        if self.model.comm.rank == 1:
            raise ZeroDivisionError("only here")
        return super().advance()

sys.exit(dynfrac.cli.main(arguments))
"""
    process = start(
        "run", "plate", "--scheme", "lopsided", ranks=2, program=["-c", script], cwd=tmp_path
    )
    status, _, errors = finish(process)
    assert (status, errors.count("ZeroDivisionError: only here")) == (1, 1)


@pytest.mark.wide
def test_a_large_run_measures_its_crack_and_leaves_its_pictures_to_plot(tmp_path, command):
    script = """
import sys, dynfrac.cli
arguments = sys.argv[1:]
del sys.argv[1:]
import dynfrac.run.recording

dynfrac.run.recording._MOST_CELLS_DRAWN = 1000
status = dynfrac.cli.main(arguments)
sys.exit(status or "dynfrac.results.plots.frame_pictures" in sys.modules)
"""
    case = ["twisting-crack", "--set=mesh.cells=[16,12,8]", "--set=fracture.length=4", "--tau=0.5"]
    assert command("run", *case, "--out=whole")[0] == 0
    assert command("run", *case, "--out=parts", "--set=time.end=5")[0] == 0
    words = "run", *case, "--out=parts", "--resume"
    status, output, errors = finish(start(*words, ranks=2, program=["-c", script], cwd=tmp_path))
    assert status == 0, errors
    assert "dynfrac plot parts" in output
    assert not list(tmp_path.glob("parts/*.png"))
    found, expected = (read_summary(tmp_path / x)["crack"] for x in ("parts", "whole"))
    assert found["area"] == pytest.approx(expected["area"], rel=0.02)
    assert found["area"] == pytest.approx(28 * 20, rel=0.2)
    assert (tmp_path / "parts/front.csv").read_text().startswith("crack,time,x,y,z\n1,0,")
    assert command("plot", "parts")[0] == 0
    assert all(has_colours(tmp_path / f"parts/{x}.png") for x in ("summary", "crack", "front"))


@pytest.mark.wide
@pytest.mark.parametrize("keys", [{"mesh.order": 2}, {"refinement.size": 1.2}], ids=str)
def test_a_rank_may_have_no_cell(tmp_path, keys):
    sides = {"boundary.0.on": "left", "boundary.1.on": "right"}
    two_cells = {"mesh": {}, "mesh.rectangle": [2, 1], "mesh.cells": [1, 1]}
    keys = two_cells | sides | keys | {"time.end": 1, "output.frames": 2}
    plate(**keys).run(tmp_path / "alone")
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    for command, out in (("check", tmp_path / "check.png"), ("run", tmp_path / "shared")):
        status, _, errors = finish(start(command, "plate", "--out", out, *settings, ranks=3))
        assert status == 0, errors
    assert_same_run(tmp_path / "shared", tmp_path / "alone")
