"""Sweeps, on a bar whose force is known."""

import csv
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import fault, has_colours, plate, start

import dynfrac
from dynfrac.cases.files import parse_values
from dynfrac.results.spreadsheets import read_csv, write_csv
from dynfrac.studies.workers import Crash, Workers

SHORT = ("plate", "--set", "time.end=0.4", "--set", "output.frames=0")


def table(folder):
    with Path(folder, "sweep.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("runs/*/history.csv")}


def test_each_row_has_the_figures_of_its_own_run(tmp_path, without_pictures):
    vary = {"material.young": np.array([1.0, 3.0]), "boundary.1.displacement.x": ["t/50", "-t/100"]}
    case = fault("held-bar", output__frames=0)
    study = dynfrac.studies.sweep(case, vary, out=tmp_path, progress=False)
    assert list(study.column("status")) == ["completed"] * 4
    alone = case._changed({"material.young": 3, "boundary.1.displacement.x": "t/50"})
    history = alone.run(progress=False).history
    force = next(name for name in history if name.startswith("displacement_")).replace(
        "displacement", "reaction"
    )
    last = study.column(f"last_{force}")
    assert last == pytest.approx(history[force][-1] * np.array([1 / 3, -1 / 6, 1, -1 / 2]), 0.02)
    assert study.column(f"max_{force}") == pytest.approx(np.maximum(last, 0), abs=1e-12)
    assert study.column(f"min_{force}") == pytest.approx(np.minimum(last, 0), abs=1e-12)
    assert [row["boundary.1.displacement.x"] for row in table(tmp_path)[:2]] == ["t/50", "'-t/100"]
    assert has_colours(tmp_path / "sweep.png")


def test_runs_that_fail_or_are_refused_are_rows_and_the_sweep_can_grow(command, without_pictures):
    words = ("sweep", *SHORT, "--out", "s", "--vary", "scheme.max_iterations=1,50")
    assert command(*words, "material.poisson=0.7,0.2")[0] == 0
    rows, before = table("s"), stamps("s")
    assert [row["status"] for row in rows] == ["refused", "failed", "refused", "completed"]
    assert "poisson = 0.7" in rows[0]["reason"]
    assert "max_iterations" in rows[1]["reason"]

    assert command(*words, "material.poisson=0.1,0.2")[0] == 0
    assert stamps("s").items() > before.items()
    assert table("s")[3] == rows[3]
    status, _, errors = command(*words, "material.poisson=0.2", "--set", "material.young=2")
    assert (status, "differs in material.young" in errors, len(table("s"))) == (2, True, 4)


def test_the_jobs_of_an_array_fill_one_table(command):
    words = (
        "sweep",
        *SHORT,
        "--set",
        "time.end=4",
        "--vary",
        "fracture.toughness=0.01,1",
        "--out",
        "s",
    )
    assert command(*words, "--index", 1)[0] == 0
    assert [row["status"] for row in table("s")] == ["waiting", "completed"]
    assert not Path("s/sweep.png").exists()
    assert command(*words, "--index", 0)[0] == 0
    cracked, whole = table("s")
    crack = dynfrac.measure_crack(Path("s", cracked["folder"]))
    assert (float(cracked["crack_length"]), whole["cracks"]) == (crack.length[-1], "0")
    assert "--index" not in json.loads(Path("s/sweep.json").read_text())["command"]
    assert command("plot", "s", "--y", "fracture", "--out", "a.svg")[0] == 0
    assert "toughness = 0.01" in Path("a.svg").read_text(encoding="utf-8")


def test_a_killed_sweep_takes_its_processes_along_and_runs_nothing_twice(command):
    words = ("sweep", *SHORT, "--vary", "material.young=1,2,3,4,5,6", "--out", "s")
    process = start(*words, "--jobs", 2)
    lines = [process.stdout.readline() for _ in range(2)]
    process.send_signal(signal.SIGKILL)
    # The workers share these pipes, which close only once they are gone too.
    process.communicate(timeout=60)
    assert all("completed" in line for line in lines)
    ended = [
        Path("s", row["folder"], "history.csv")
        for row in table("s")
        if row["status"] == "completed"
    ]
    before = stamps("s")
    assert 2 <= len(ended) < 6
    assert command(*words)[0] == 0
    assert [row["status"] for row in table("s")] == ["completed"] * 6
    assert all(stamps("s")[path] == before[path] for path in ended)


def test_a_process_that_dies_costs_its_own_task_alone():
    with Workers(1) as workers:
        found = dict(workers.each(os.system, [("kill -9 $PPID",), ("true",)]))
    assert found == {0: Crash("its process ended with SIGKILL"), 1: 0}


def test_what_a_script_has_registered_runs_in_its_own_process(tmp_path, without_pictures):
    from dynfrac_schemes.monolithic import Monolithic

    @dynfrac.register("broken")
    class Broken(Monolithic):
        def advance(self):
            raise ZeroDivisionError

    case, vary = plate(time__end=0.16), {"scheme.name": ["broken", "ama"]}
    with pytest.raises(dynfrac.InputError, match="'broken' is known to this process alone"):
        dynfrac.studies.sweep(case, vary, out=tmp_path, jobs=2)
    failed, completed = dynfrac.studies.sweep(case, vary, out=tmp_path, progress=False).rows
    assert (failed["status"], completed["status"]) == ("failed", "completed")
    assert "ZeroDivisionError" in failed["reason"]


def test_values_are_parted_at_the_outer_commas():
    text = '1e-3, [8, 4],"a,b",min(t, 1),{ x = 1, y = 2 },AT1,true'
    assert parse_values(text) == [1e-3, [8, 4], "a,b", "min(t, 1)", {"x": 1, "y": 2}, "AT1", True]


def test_words_in_a_table_are_no_formulas_and_come_back_as_they_were(tmp_path):
    words = ["=1+1", "+a", "-t", "@b", " =c", "'=d", "plain, 'quoted'"]
    write_csv(tmp_path / "t.csv", [{"name": word, "number": -1.5} for word in words])
    cells = [line[0] for line in csv.reader((tmp_path / "t.csv").read_text().splitlines())]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)
    assert read_csv(tmp_path / "t.csv") == [{"name": word, "number": -1.5} for word in words]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--vary material.yuong=1,2", "Did you mean 'young'?"),
        ("--vary material.young", "give its values"),
        ("--vary material.young=1,,2", "an empty value"),
        ("--vary material.young=1 material.young=2", "twice"),
        ("--vary material.young=1,2 --index 2", "from 0 to 1"),
        ("--vary material.young=1,2 --jobs 0", "jobs = 0"),
        ("--vary material.young=1,2 --out mine", "has sweep.csv, which it would replace"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_writes(command, words, named):
    Path("mine").mkdir()
    Path("mine/sweep.csv").write_text("my own")
    status, _, errors = command("sweep", "plate", *words.split())
    assert (status, named in errors) == (2, True), errors
    assert list(Path().rglob("*")) == [Path("mine"), Path("mine/sweep.csv")]


def test_a_key_that_another_overrides_is_named(tmp_path, without_pictures):
    vary = {f"boundary.{name}.displacement.x": ["t/500", "t/400"] for name in ("right", 2)}
    study = dynfrac.studies.sweep(fault("swept-bar"), vary, out=tmp_path, progress=False)
    (warning,) = (note for note in study.notes if "changes no result" in note)
    assert "boundary.right.displacement.x" in warning


def test_two_constants_of_a_geometry_may_differ_in_their_letter_case_alone(command):
    def said(*keys):
        return command("sweep", *SHORT, "--vary", *(f"{key}=1,2" for key in keys))[2]

    assert "twice" in said("material.young", "Material.Young")
    assert "for a .geo file" in said("mesh.parameters.h", "mesh.parameters.H")
