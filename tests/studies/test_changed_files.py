"""No stored result outlives a change to a file that its problem depends on."""

import importlib
import shutil
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import FAULTS, ROOT, fault, stop_at

import dynfrac

GEO = """
Include "size.geo";
Point(1) = {0, 0, 0, 1}; Point(2) = {L, 0, 0, 1}; Point(3) = {L, 1, 0, 1}; Point(4) = {0, 1, 0, 1};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface("bar") = {1};
"""
STIFFER = """
import dynfrac
from dynfrac_schemes.monolithic import Monolithic
from own_numbers import FACTOR

@dynfrac.register("stiffer")
class Stiffer(Monolithic):
    def potential(self):
        return FACTOR * super().potential()
"""
CELLS = np.array([[0, 1, 2], [0, 2, 3]])


def corners(length):
    return np.array([[0, 0], [length, 0], [length, 1], [0, 1]], dtype=float)


def gmsh_bar(length):
    Path("bar.geo").write_text(GEO)
    Path("size.geo").write_text(f"L = {length};")
    return "bar.geo"


def abaqus_bar(length):
    deck = "*Node\n*Include, input=nodes.inp\n*Element, type=CPS3\n1, 1, 2, 3\n2, 1, 3, 4\n"
    Path("bar.inp").write_text(deck)
    rows = (f"{k}, {x}, {y}\n" for k, (x, y) in enumerate(corners(length), start=1))
    Path("nodes.inp").write_text("".join(rows))
    return "bar.inp"


def xdmf_bar(length):
    meshio.write("bar.xdmf", meshio.Mesh(corners(length), [("triangle", CELLS)]))
    return "bar.xdmf"


@pytest.fixture
def bar(tmp_path, monkeypatch, without_pictures):
    """A bar with E = 200,000, which a.csv stretches by 0.004 and b.csv by 0.008."""
    monkeypatch.chdir(tmp_path)
    for name in ("swept-bar.toml", "a.csv", "b.csv"):
        shutil.copy(FAULTS / name, name)
    return lambda changes=None: dynfrac.read_case("swept-bar.toml", changes)


def forces(case, vary):
    study = dynfrac.studies.sweep(case, vary, out="s", progress=False)
    return [row["reason"] or row["last_reaction_right_x"] for row in study.rows]


def test_a_sweep_makes_a_run_again_when_its_table_has_changed(bar):
    vary = {"boundary.right.displacement.x": ["a.csv", "b.csv"]}
    assert forces(bar(), vary) == pytest.approx([200, 400], rel=1e-3)
    (kept,) = Path("s/runs").glob("*a.csv/history.csv")
    stamp = kept.stat().st_mtime_ns

    Path("b.csv").write_text("t,u\n0,0\n1,0.012\n")
    assert forces(bar(), vary) == pytest.approx([200, 600], rel=1e-3)
    assert kept.stat().st_mtime_ns == stamp
    (earlier,) = Path("s/outdated").iterdir()
    assert dynfrac.load(earlier).history["reaction_right_x"][-1] == pytest.approx(400, rel=1e-3)

    Path("b.csv").write_text("no table")
    assert "b.csv" in forces(bar(), vary)[1]


@pytest.mark.parametrize("write", [gmsh_bar, abaqus_bar, xdmf_bar])
def test_a_sweep_sees_the_files_that_a_mesh_includes(bar, write):
    for length in (4, 2):
        case = bar({"mesh": {"file": write(length)}})
        assert forces(case, {"material.young": [1e3]}) == pytest.approx([4 / length], rel=1e-3)


@pytest.mark.parametrize("has_fingerprint", [True, False])
def test_a_fit_sees_them_too(bar, has_fingerprint):
    data = np.linspace(0, 0.004, 5), np.linspace(0, 300, 5)
    columns = {"x": "displacement_right_x", "y": "reaction_right_x"}
    for length in (4, 2):
        case = bar({"mesh": {"file": abaqus_bar(length)}})
        fit = dynfrac.studies.fit(case, data, **columns, free=["material.young"], out="f")
        assert fit.parameters["material.young"]["value"] == pytest.approx(75e3 * length, rel=0.01)
        for record in Path("f/trials").glob("*.json") if not has_fingerprint else ():
            record.unlink()


@pytest.fixture
def own_scheme(bar, monkeypatch):
    """Writes and registers a scheme that makes the solid so many times as stiff."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(factor):
        for name, text in {"stiffer": STIFFER, "own_numbers": f"FACTOR = {factor}"}.items():
            Path(f"{name}.py").write_text(text)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        importlib.import_module("stiffer")
        return bar({"scheme.name": "stiffer"})

    return write


def test_a_sweep_and_a_fit_see_the_code_of_a_users_scheme(own_scheme):
    data = np.linspace(0, 0.004, 5), np.linspace(0, 300, 5)
    columns = {"x": "displacement_right_x", "y": "reaction_right_x"}
    for factor, outdated in ((1, 0), (2, 1), (2, 1)):
        case = own_scheme(factor)
        assert forces(case, {"material.young": [1e3]}) == pytest.approx([factor], rel=1e-3)
        assert len(list(Path("s").glob("outdated/*"))) == outdated
        fit = dynfrac.studies.fit(case, data, **columns, free=["material.young"], out="f")
        assert fit.parameters["material.young"]["value"] == pytest.approx(3e5 / factor, rel=0.01)


def test_a_resumed_run_says_that_its_scheme_has_changed(own_scheme):
    own_scheme(1).run("run", callbacks=stop_at(0.5), progress=False)
    said = own_scheme(2).run("run", resume=True, progress=False).summary["warnings"]
    assert any("the code of stiffer changed" in warning for warning in said)


def test_a_study_refuses_the_folder_of_a_coupling_that_has_changed(bar, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())

    def study(comment):
        Path("zener.py").write_text((ROOT / "demos/own_coupling.py").read_text() + comment)
        sys.modules.pop("zener", None)
        importlib.import_module("zener")
        case = bar({"zener": {"stiffness": 1, "time": 1}})
        dynfrac.studies.mesh(case, sizes=[1, 0.5], out="s", progress=False)

    study("")
    with pytest.raises(dynfrac.InputError, match="code of zener"):
        study("# A return map may change, and leave the energies as they are.\n")


def test_a_run_is_not_resumed_with_a_control_of_the_other_sign(tmp_path, without_pictures):
    def run(sign):
        control = {"gauge": [[0, 0], [4, 0]], "opening": [[0, 0], [1, sign * 0.004]]}
        keys = {"boundary__2": {"on": "right", "traction": {"x": 1}}, "control": control}
        fault("swept-bar", **keys).run(tmp_path, resume=True, progress=False)

    run(1)
    with pytest.raises(dynfrac.InputError, match="the sign of the control changed"):
        run(-1)
