"""Tables in time, as spreadsheets, test rigs and pandas write them."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import FAULTS, RAW_DATA
from microstructure_helpers import cautions, plate_with

from dynfrac import InputError, read_case
from dynfrac.cases.tables.files import read_curve, read_table


@pytest.mark.parametrize(
    "name",
    [
        "spaces.txt",
        "short-headings.csv",
        "time-last.csv",
        "index-first.csv",
        "quoted-rows.csv",
        "blocks.dat",
    ],
)
def test_exports_that_were_once_misread(name):
    table = read_table(FAULTS / name, column="Load" if name == "index-first.csv" else None)
    assert np.interp([0.5, 1], table.times, table.values).tolist() == [200, 300]


def test_a_run_says_what_it_read(command):
    status, output, _ = command("run", FAULTS / "table.toml", "--out", "run")
    line = (
        "time-last.csv: 3 rows; time from column 2 (Elapsed [s]), 0 to 1; "
        "values from column 1 (Load), 0 to 300"
    )
    assert (status, f"\nRead {line}\n" in output) == (0, True)
    assert json.loads(Path("run/summary.json").read_text())["tables"] == [line]


def read(folder, text, **options):
    (folder / "load.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "load.csv", **options)


FORWARD, BACKWARD = "0,0\n0.5,200\n2,300\n", "0,0\n200,0.5\n300,2\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *((f"{h}\n{FORWARD}", {}) for h in ("a,b", "x,y", "t,s", "t (days),F", "Čas,Síla", "s,N")),
        *(
            (f"{h}\n{BACKWARD}", {})
            for h in ("T [°C],sec", "F,t", "Kraft,Dauer", "Load,X", "t_x,time_s")
        ),
        *(
            (f"{h}\n{BACKWARD}", {})
            for h in ("a,b\nkN,ms", "v [mm/s],b [s]", "# load,time", "F,TestTime")
        ),
        (f'"Test\ntime","Load\n(N)"\n{FORWARD}', {"column": "Load"}),
        ('t,F,Note\n0,0,"set up\n7,8,""again"""\n0.5,200,\n2,300,\n', {}),
        (f'"Specimen 3\n"t","F"\n{FORWARD}', {}),
        ('"""t"",""F"""\n"0,0"\n"0.5,200"\n"2,300"\n', {}),
        (",Elapsed,Load\n0,0,0\n1,0.5,200\n2,2,300\n", {}),
        ("Unnamed: 0,a,b\n3,0,0\n4,0.5,200\n7,2,300\n", {}),
        (",Load\n0.0,0\n0.5,200\n2.0,300\n", {}),
        (",0\n0.0,0\n0.5,200\n2.0,300\n", {}),
        (",0,1\n0,0,0\n1,0.5,200\n2,2,300\n", {}),
        ('"F" "time"\n"1" 0 0\n"2" 200 0.5\n"3" 300 2\n', {}),
        ("Load [N] Time [s]\n0 0\n200 0.5\n300 2\n", {}),
        ("0,0 0,0\n0,5 200,0\n2,0 300,0\n", {}),
        ("0, 0\n0.5, 200\n2, 300\n", {}),
        (f"Width,Thickness\n10,2\n\nTime,Load\n(s),(N)\n{FORWARD}", {}),
        ("Rig\nBlock\t1\t2\t3\nt\tF\n0\t0\n0.5\t200\nBlock\t2\t2\t1\nt\tF\n2\t300\n", {}),
        ("Step time,Total time,F\n0,0,0\n0.5,0.5,200\n0,2,300\n", {"column": "F"}),
    ],
)
def test_the_time_is_found_from_the_evidence(tmp_path, text, options):
    table = read(tmp_path, text, **options)
    assert (table.times.tolist(), table.values.tolist()) == ([0, 0.5, 2], [0, 200, 300])


def test_two_columns_without_headings_are_time_and_value_whatever_they_hold(tmp_path):
    assert read(tmp_path, "0,0\n200,0.5\n300,1\n").times.tolist() == [0, 200, 300]
    assert read(tmp_path, ",Load\n0,5\n1,7\n2,9\n").times.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (f"Displacement,Force\n{FORWARD}", {}, "that the time is column 1 .* or column 2"),
        ("a,b\n0,0\n200,0.5\n300,1\n", {}, "time_column"),
        ("a,b\n0,0\n2,1\n1,5\n", {}, "time_column"),
        ("0,0,0\n1,0.5,200\n2,2,300\n", {"column": 3}, "time_column"),
        ("Date,Stroke,Load\n1 May 9:00,0,0\n1 May 9:01,1,5\n", {"column": "Load"}, "time_column"),
        ("Axial Load Total Time\n0 0\n200 0.5\n300 2\n", {}, "time_column"),
        (f"t,F\n{FORWARD}", {"column": 1, "time_column": "t"}, "both name column 1"),
        ("1,5 200\n2,5 300\n", {}, "decimal commas, or commas between"),
        ("t,F\n0,0\n1,1\n\nF,t\n2,2\n3,3\n", {}, "line 5: 'F' is not a number"),
        ("t;F\n0;0\nnan;nan\n1;1\n2;2\n", {}, "line 3: 'nan' is not a number"),
        ("t;F\n0;0\n1;1\n1.5;\nt;F\n2;2\n", {}, "line 4: '' is not a number"),
        ('t,F,Note\n0,0,"a\nb"\n1,x,\n2,2,\n3,3,\n', {}, "line 4"),
    ],
)
def test_real_doubt_is_named(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **options)


def test_the_answer_to_a_question_settles_it(tmp_path):
    assert read(tmp_path, "a,b\n0,0\n200,0.5\n300,1\n", time_column="b").values[-1] == 300
    assert read(tmp_path, "1,5 200\n2,5 300\n", decimal=",").times.tolist() == [1.5, 2.5]
    assert read(tmp_path, "1,5 200\n2,5 300\n", decimal=".").values.tolist() == [5200, 5300]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0,0\n0.5,1250.5\n2,-3\n", {}),
        ("Rig 3, 12 May\n\nTime (s);Force (N)\n0;0\n0,5;1250,5\n;\n2;-3\nEnd of test\n", {}),
        ('"t","F"\n"0","0"\n"0,5","1.250,5"\n"2","-3"\n', {}),
        ("sep=;\n;t;F;\n;0;0;\n;5E-01;1 250,5;\n;2;−3;\n", {}),
        ("t,F,Remarks\n0,0,start\n0.5,1250.5,\n2,-3,crack\n", {}),
        ("a;0;0;9\nb;0,5;1250,5;9\nc;2;-3;9\n", {"column": 3}),
        ("# a comment\n  0.0   0\n  0.5   1.2505e3\n  2.0   -3\n", {}),
        ("F\tt\nN\ts\n0\t0\n1250.5\t0.5\n-3\t2\n", {}),
        (
            "n,Time [s],Force [kN]\n1,0,0\n2,0.5,1.2505\n3,2,-0.003\n",
            {"column": "force", "scale": 1000},
        ),
    ],
)
def test_a_table_is_read_however_it_is_saved(tmp_path, text, options):
    (tmp_path / "load.csv").write_text(text, encoding="utf-8")
    table = read_table(tmp_path / "load.csv", **options)
    assert table.times.tolist() == [0, 0.5, 2]
    assert table.values == pytest.approx([0, 1250.5, -3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0;0\n1;1,250\n", "line 2: 1,250 may have a decimal comma"),
        ("0,0\n0,5,1,25\n1,2\n", "line 2.*decimal commas"),
        ("t,a,b\n0,0,0\n1,1,1\n", "3 columns: t, a, b"),
        ("0;0\n1;n/a\n2;2\n", "line 2: 'n/a' is not a number"),
        ("0,0\n1,1\n(2),2\n", "line 3: '.2.' is not a number"),
        ("0;0\n1;\n2;2\n", "line 2: '' is not a number"),
        ("0;0\n1;1\nnan;2\n", "line 3: column 1 has ended, and column 2 goes on"),
        ("0 0 0 0\n1 1 1 1\n2 2\n", "line 3.*is not as long"),
        ("0;0,5\n1;1.5\n", "both decimal points and decimal commas"),
        ("0,0\n2,1\n1,1\n", "1 follows 2"),
        ("t;F\n#N/A;0\n1;1\n2;2\n", "line 2: '#N/A' is not a number"),
        ("t,F\n", "two or more rows"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "load.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "load.csv")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"t,F\n{FORWARD}3,\n4,nan\n", {}),
        (f"t,F\n{FORWARD}" + "".join(f"{k},NaN\n" for k in range(3, 400)), {}),
        ("t,F,G\n0,0,0\n0.5,200,1\n2,300,2\n3,,3\n", {"column": "F"}),
        ("t,F,G\n0,0,0\n0.5,200,1\n2,300\n", {"column": "F"}),
        ("Zeit,Weg,Kraft\n0,9,0\n0.5,8,200\n2,7,300\n", {"quantity": "force"}),
        (f"t,F\n-2,9\n-1,x\n{FORWARD}3,0\n", {"rows": "3:5"}),
        (f"Força,Duração\n{BACKWARD}", {}),
    ],
)
def test_a_load_is_found_among_other_cells(tmp_path, text, options):
    table = read(tmp_path, text, **options)
    assert (table.times.tolist(), table.values.tolist()) == ([0, 0.5, 2], [0, 200, 300])


def test_a_load_keeps_a_tail_that_stands_still(tmp_path):
    rows = np.loadtxt(RAW_DATA / "gauge-taken-off.csv", delimiter=",", skiprows=1)
    text = "\n".join(f"{k},{x}" for k, x in enumerate(rows[:, 0]))
    assert read(tmp_path, text).values.tolist() == rows[:, 0].tolist()


def test_a_case_takes_the_column_that_its_key_needs():
    loads = {"displacement": {"x": "time-first.csv"}, "force": {"y": "time-first.csv"}}
    changes = {"boundary.2": {"on": "right", **loads}, "plasticity": False}
    plan = read_case(RAW_DATA / "bar.toml", changes)._plan()
    lines = "\n".join(plan.introduction())
    assert "values from column 2 (Extension (mm))" in lines
    assert "values from column 3 (Load (N))" in lines


def test_a_flow_curve_is_read_by_its_headings_or_else_strain_first(tmp_path, command):
    (path := tmp_path / "flow.csv").write_bytes(
        "Temps;Contrainte;Déformation plastique\n0;300;0\n1;350;0,05\n2;nan;nan\n".encode("cp1252")
    )
    assert read_curve(path).tolist() == [[0, 300], [0.05, 350]]
    path.write_text("True strain,Eng. stress,True stress,Plastic strain\n1,2,300,0\n2,3,350,0.05\n")
    assert read_curve(path).tolist() == [[0, 300], [0.05, 350]]
    path.write_text("Time,Stress\n0,300\n1,350\n")
    with pytest.raises(InputError, match="Say which two"):
        read_curve(path)
    status, _, errors = command("check", RAW_DATA / "stress-first.toml")
    assert (status, "the strain comes first" in errors) == (2, True)


def test_a_load_in_other_units_than_the_case_is_warned_of(tmp_path):
    (tmp_path / "turn.csv").write_text("t (ms),angle (deg)\n0,0\n1,0.1\n")

    def said(turn, **changes):
        grip = {"on": "right", "rigid": True, "rotation": {"z": turn}}
        return cautions(plate_with(tmp_path, boundary__2=grip, **changes))

    assert "the factor 0.0174533" in said("turn.csv")
    assert "the factor" not in said({"file": "turn.csv", "scale": 0.01745})
    assert "is not in the case's s" in said("turn.csv", units={"time": "s"})
