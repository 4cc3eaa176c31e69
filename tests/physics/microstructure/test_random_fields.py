import re

import firedrake as fd
import numpy as np
import pytest
from microstructure_helpers import FLAWS, cautions, plate_with, write_plate
from scipy import stats

import dynfrac
from benchmarks.validation.real_materials import DISTRIBUTIONS, exact_statistics, field_statistics
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.microstructure.random_fields import RandomField
from dynfrac.results.material_data import named_fields


@pytest.mark.parametrize(("name", "dimension"), [*zip(DISTRIBUTIONS, (1, 2, 3, 2), strict=True)])
def test_a_distribution_has_its_mean_its_scatter_and_its_correlation(name, dimension):
    found = field_statistics(name, 30, dimension)
    assert (abs(found.mean(axis=0) - exact_statistics(name)) < 3.5 * stats.sem(found)).all()
    assert (stats.sem(found) < 0.04 * np.array(exact_statistics(name))).all()
    scatter, exact = DISTRIBUTIONS[name]
    far_apart = 10.0 * np.arange(2000)[:, None]
    assert stats.kstest(RandomField(name, scatter, 1, 5).at(far_apart), exact.cdf).pvalue > 0.01


def test_a_seed_keeps_its_values_in_every_release():
    """Stored runs and sweeps rely on that."""
    found = RandomField("normal", 1.0, 2.0, 1).at(np.array([[0.0, 0, 0], [1, 2, 3]]))
    np.testing.assert_allclose(found, [0.894503018006, -0.167062028208], atol=1e-10)


def values_at_nodes(field):
    points = node_coordinates(field.function_space()).round(9)
    return dict(zip(map(tuple, points.tolist()), field.dat.data_ro, strict=True))


def test_a_field_is_the_same_on_another_mesh_and_after_refinement(tmp_path):
    keys = {"fields__flaws": FLAWS, "fracture__toughness": "0.01 * flaws"}
    coarse = plate_with(tmp_path, **keys, mesh__cells=[4, 2], refinement={})
    refined = values_at_nodes(named_fields(coarse._plan().model)["flaws"])
    assert len(refined) > 150
    mesh = dynfrac.rectangle((4, 2), (64, 32), "none")
    fine = values_at_nodes(dynfrac.random_field(mesh, "weibull", length=0.5, modulus=8, seed=1))
    assert refined == pytest.approx({point: fine[point] for point in refined}, abs=1e-12)
    assert np.std(list(refined.values())) > 0.1
    assert "correlation length" not in cautions(coarse)


def test_a_field_serves_in_regions_loads_and_initial_values_beside_parameters(tmp_path):
    case = plate_with(
        tmp_path,
        parameters={"cut": 0.9, "m": 8},
        fields__Flaws=FLAWS | {"modulus": "m"},
        region=[{"where": "FLAWS < cut", "young": 50}],
        initial={"alpha": "min(1, flaws / cut)"},
        boundary__right__displacement__x="0.01 * t * flaws",
    )
    flaws = named_fields(case.model)["flaws"]
    in_cells = fd.Function(case.model.material.young.function_space()).interpolate(flaws)
    is_soft = case.model.material.young.dat.data_ro == 50
    np.testing.assert_equal(is_soft, in_cells.dat.data_ro < 0.9)
    state = case.run(progress=False).state
    at_the_end = node_coordinates(flaws.function_space())[:, 0] > 3.99
    np.testing.assert_allclose(
        state.u.dat.data_ro[at_the_end, 0], 0.01 * flaws.dat.data_ro[at_the_end]
    )
    assert (state.alpha.dat.data_ro <= flaws.dat.data_ro / 0.9 + 1e-12).all()


def test_it_warns_of_coarse_cells_of_a_shared_seed_and_of_an_idle_field(tmp_path):
    fields = {"a": FLAWS | {"length": 0.2}, "b": FLAWS | {"length": 0.2}, "c": FLAWS}
    said = cautions(plate_with(tmp_path, fields=fields, material__young="100 * a * b"))
    for words in ("a has the correlation length 0.2", "the same seed", "fields.c has no effect"):
        assert words in said
    fields = {"a": FLAWS, "b": FLAWS | {"seed": 2}}
    assert "field" not in cautions(
        plate_with(tmp_path, fields=fields, material__young="100 * a * b")
    )


NORMAL = {"random": "normal", "variation": 0.5, "length": 0.5}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["parameters.flaws=1"], "fields.flaws has the name of a parameter"),
        (["material.young=100*flaws"], "material.young, with the field flaws, reaches -"),
        (["time.end=flaws"], "cannot depend on flaws"),
        (["material.young=flaw"], "Did you mean 'flaws'?"),
        (["fields.flaws.random=weibull"], "by modulus alone"),
        (["fields.flaws.image=a.png"], "one of random, image and table"),
        (["fields.flaws.extent=[[0,0],[1,1]]"], "extent has no effect beside random"),
        (["fields.flaws.seed=-1"], "seed = -1 must be a whole number"),
        (["fields.flaws.sead=1"], "Did you mean 'seed'?"),
        (['fields.x={image="a.png"}'], "would hide the x"),
        (['fields.b={image="a.png"}'], "fields.b: there is no such image"),
        (["fields.b=1"], "[fields.b]"),
    ],
)
def test_a_bad_field_is_refused_with_its_cause(command, tmp_path, settings, words):
    path = write_plate(tmp_path, fields={"flaws": NORMAL})
    status, _, errors = command("check", path, *(f"--set={x}" for x in settings))
    assert (status, words in errors) == (2, True), errors


@pytest.mark.parametrize("changes", [{}, {"mesh": {"rectangle": [4, 2], "cells": [2, 1]}}])
def test_check_prints_the_extremes_of_the_strength_on_the_mesh_that_runs(
    command, tmp_path, changes
):
    tables = {
        "fields": {"a": FLAWS, "b": FLAWS | {"seed": 2}},
        "material": {"young": "100 * a", "poisson": 0, "density": 0, "plane": "stress"},
        "fracture": {"model": "AT1", "toughness": "0.01 * b", "length": 0.25},
    }
    path = write_plate(tmp_path, **tables, **changes, **({"refinement": {}} if changes else {}))
    model = dynfrac.read_case(path)._plan().model
    a, b = (in_cells(x, model.mesh) for x in named_fields(model).values())
    strengths = np.sqrt(3 * a * b / (8 * 0.25))
    printed = re.search(r"strength +(\S+) to (\S+) +in uniaxial tension", command("check", path)[1])
    assert list(map(float, printed.groups())) == pytest.approx(
        [strengths.min(), strengths.max()], 1e-3
    )
