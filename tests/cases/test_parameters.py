"""Named numbers. A case that has them must equal the case with their values written out."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_energies

import dynfrac

NAMED = """
[parameters]
h = "L / 4"
L = 2
E = "2 * lambda"
lambda = 1.5
shift = -0.5
stop = 0.3
tol = 1e-9

[mesh]
rectangle = ["L", "l/2"]
cells = ["L / h", "round(L / h / 2.2)"]

[material]
young = "e * (1 + x * shift^2)"
poisson = "0.3 if L > 1 else 0"
density = 0
plane = "stress"

[fracture]
toughness = "E / 100"
length = "2 * h"
degradation = "alpha^L"

[plasticity]
curve = [[0, "E / 20"], ["h", "E / 10"]]

[[region]]
where = "x > L / 2"
toughness = "E / 200"

[[boundary]]
on = "left"
displacement = { x = 0, y = 0 }

[[boundary]]
on = "right"
where = "y <= h"
displacement = { x = "L * t / 2", y = [[0, 0], ["stop", "h / 50"]] }

[time]
end = "stop"
step = "stop / 3"

[scheme]
tolerance = "tol"
max_iterations = "100 * L"

[output]
frames = "stop / 0.1"
probes = { middle = ["L / 2", "h"] }
"""
WRITTEN_OUT = {
    "mesh": {"rectangle": [2, 1], "cells": [4, 2]},
    "material.young": "3 * (1 + x / 4)",
    "material.poisson": 0.3,
    "fracture": {"toughness": 0.03, "length": 1, "degradation": "alpha^2"},
    "plasticity.curve": [[0, 0.15], [0.5, 0.3]],
    "region": [{"where": "x > 1", "toughness": 0.015}],
    "boundary.1.where": "y <= 0.5",
    "boundary.1.displacement": {"x": "t", "y": [[0, 0], [0.3, 0.01]]},
    "time": {"end": 0.3, "step": 0.1},
    "scheme": {"tolerance": 1e-9, "max_iterations": 200},
    "output": {"frames": 3, "probes": {"middle": [1, 0.5]}},
    "parameters": {},
}
BAR = """
parameters = { E = 2, area = 3, spare = 1 }
mesh = { rectangle = [1, "area"], cells = [1, 1] }
material = { young = "E", poisson = 0, density = 0, plane = "stress" }
fracture = { model = "AT1", toughness = 1e6, length = 2 }
boundary = [
    { on = "left", displacement = { x = 0, y = 0 } },
    { on = "right", displacement = { x = "t" } },
]
time = { end = "E / E", step = 0.25 }
output = { frames = 0 }
"""


@pytest.fixture
def bar(command):
    Path("bar.toml").write_text(BAR)


def test_parameters_stand_for_their_values_in_every_kind_of_key(tmp_path):
    (path := tmp_path / "case.toml").write_text(NAMED)
    named, plain = dynfrac.read_case(path), dynfrac.read_case(path, WRITTEN_OUT)
    assert (named.options, named._tables.output) == (plain.options, plain._tables.output)
    found, expected = (case.run(progress=False) for case in (named, plain))
    assert min(expected.history[name][-1] for name in ("fracture", "plastic_energy")) > 0
    assert_same_energies(found.history, expected.history, 1e-8)
    assert not any("parameters" in warning for warning in found.summary["warnings"])


def test_a_geometry_gets_parameters(bar):
    Path("bar.geo").write_text(
        'SetFactory("OpenCASCADE"); DefineConstant[ H = 1 ]; Rectangle(1) = {0, 0, 0, 1, H};\n'
    )
    mesh = {"file": "bar.geo", "parameters": {"H": "area / 2"}}
    model = dynfrac.read_case("bar.toml", {"mesh": mesh, "parameters.AREA": 5}).model
    assert model.mesh.coordinates.dat.data_ro[:, 1].max() == pytest.approx(2.5)
    unlinked = {"mesh": {"file": "bar.geo"}, "parameters.h": 2, "material.young": "h"}
    warnings = dynfrac.read_case("bar.toml", unlinked).run(progress=False).summary["warnings"]
    assert any('without mesh.parameters.H = "H"' in warning for warning in warnings)


def test_the_mesh_study_varies_the_parameter_behind_the_length(bar):
    """With this toughness AT1 has the strength 0.1, whatever ℓ is."""
    changes = {"fracture.length": "spare", "fracture.toughness": "8 * spare * 0.1^2 / (3 * E)"}
    changes |= {"mesh.cells": [2, 2], "time": {"end": 0.06, "step": 0.001}}
    case = dynfrac.read_case("bar.toml", changes)
    study = dynfrac.studies.mesh(case, lengths=[1, 0.5], progress=False)
    assert study.column("peak_force") == pytest.approx([0.3, 0.3], 0.02)


@pytest.mark.parametrize("key", ["mesh.parameters.h", "refinement.size"])
def test_the_mesh_study_varies_the_parameter_behind_the_size_and_keeps_the_length(bar, key):
    """The strength of AT1 is √(3 E G_c / 8ℓ), which is 0.1 √h here while ℓ = 2."""
    Path("bar.geo").write_text(
        'SetFactory("OpenCASCADE"); DefineConstant[ h = 1 ]; Rectangle(1) = {0, 0, 0, 1, 3};\n'
        "MeshSize{:} = h;\n"
    )
    changes = {"mesh": {"file": "bar.geo"}, key: "spare", "fracture.length": "2 * spare"}
    changes |= {"fracture.toughness": "16 * spare * 0.1^2 / (3 * E)"}
    case = dynfrac.read_case("bar.toml", changes | {"time": {"end": 0.06, "step": 0.001}})
    study = dynfrac.studies.mesh(case, sizes=[1, 0.5], progress=False)
    assert study.column("peak_force") == pytest.approx([0.3, 0.3 * 0.5**0.5], 0.02)


def test_a_sweep_and_a_fit_reach_them(command, bar, without_pictures):
    assert command("sweep", "bar.toml", "--vary", "parameters.area=1,4", "--out", "sweep")[0] == 0
    rows = csv.DictReader(Path("sweep/sweep.csv").read_text().splitlines())
    assert [float(row["last_reaction_right_x"]) for row in rows] == pytest.approx([2, 8], 1e-4)

    times = np.linspace(0, 1, 9)
    options = {"x": "time", "y": "reaction_right_x", "out": "fit", "progress": False}
    dynfrac.studies.fit("bar.toml", (times, 15 * times), free=["parameters.E"], **options)
    assert dynfrac.read_case("fit/fitted.toml").model.material.young == pytest.approx(5, 2e-3)


def test_a_restart_minds_only_the_parameters_of_the_model(command, bar, without_pictures):
    words = "run", "bar.toml", "--out", "run", "--set", "time.end=spare"
    assert command(*words)[0] == 0
    assert command(*words, "--resume", "--set", "parameters.spare=2")[0] == 0
    assert dynfrac.load("run").history["time"][-1] == 2
    status, _, errors = command(*words, "--resume", "--set", "parameters.e=3")
    assert (status, "material.young was 2.0 and is 3.0" in errors) == (2, True)


def test_one_that_nothing_uses_is_named(command, bar):
    _, output, errors = command("check", "bar.toml")
    assert "parameters.spare has no effect" in output + errors
    assert "parameters.e has" not in output + errors
    status, _, errors = command("sweep", "bar.toml", "--vary", "parameters.Spare=1,2")
    assert (status, "no key of the case uses parameters.Spare" in errors) == (2, True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["parameters.e=2*area", "parameters.area=spare", "parameters.spare=E"], "in a cycle"),
        (["parameters.e=e"], "cycle: e → e"),
        (["parameters={ Gc = 1, GC = 2 }"], "parameters.gc is given twice"),
        *(
            ([f"parameters.{x}=1"], f"hide the {x.lower()} ")
            for x in ("T", "x", "PI", "alpha", "Max")
        ),
        (["parameters.2a=1"], "needs a name of letters"),
        (["parameters.e=[1]"], "must be a finite number"),
        (["parameters.e=nan"], "must be a finite number"),
        (["parameters.e=1/(area-3)"], "has no finite value"),
        (["parameters.e=2*x"], "cannot depend on x"),
        (["parameters.e=are"], "Did you mean 'area'?"),
        (["parameters.aera=1"], "no parameter 'aera'. Did you mean 'area'?"),
        (["material.young=x*aera"], "material.young = 'x*aera': 'aera' is not among"),
        (["material.young=2E"], "material.young"),
        (["material.young=round(x)"], "round takes only numbers"),
        (["mesh.cells=['area/2', 1]"], "it is 1.5, and must be a whole number"),
        (["time.end=-area"], "time.end"),
        (["parameters=3"], "must be a table"),
    ],
)
def test_bad_parameters_are_refused(command, bar, changes, cause):
    status, _, errors = command("run", "bar.toml", *(x for c in changes for x in ("--set", c)))
    assert (status, cause in errors) == (2, True), errors
