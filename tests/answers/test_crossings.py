"""A few of the models that `python -m benchmarks.crossings` runs, and the array that it draws."""

import random
import re

import numpy as np
import pytest

import dynfrac
from benchmarks.crossings import comparisons, features
from benchmarks.crossings.specimen import Specimen
from dynfrac.backend.tabulation import gauss_rule
from dynfrac.physics.couplings.coupling import COUPLINGS

_DEAR = {"solid", "order 2", "explicit", "large body"}


def draws(count):
    """Seeded, from the models with short kernels and few cells."""
    models = [x for x in features.covering_array() if not x & _DEAR and x & set(features.COUPLINGS)]
    return random.Random(0).sample(models, count)


def test_the_array_has_every_pair_that_is_not_refused():
    models = features.covering_array()
    covered = set().union(*map(features.pairs_of, models))
    assert covered == set(features.all_pairs())
    assert not covered & features.REFUSED.keys()
    assert len(models) < 90
    assert sorted(features.SCHEMES) == dynfrac.scheme_names()
    # Heat counts twice, by conduction and with a given temperature, and so does the fluid.
    # The initial stress is not registered.
    assert len(features.COUPLINGS) == len(COUPLINGS.names()) + 3


@pytest.mark.parametrize("number", range(2))
@pytest.mark.wide
def test_a_drawn_model_gives_one_answer_in_every_way(number):
    model = draws(2)[number]
    gaps = comparisons.compare(model)
    assert len(gaps) >= 6
    assert comparisons.faults(gaps) == {}, features.name_of(model)


@pytest.mark.wide
def test_drawn_pairs_that_are_left_out_are_refused_by_name():
    for pair in random.Random(0).sample(list(features.REFUSED), 4):
        message = comparisons.refusal(next(features.completions(pair)))
        assert re.search(features.REFUSED[pair], message), pair


def test_a_gap_in_the_crack_is_not_hidden_by_the_energy_of_a_large_body():
    expected = {"fracture": 1.0, "elastic": 1e6, "external_work": 1e6, "peak force": 5.0}
    gap = comparisons.gap(expected | {"fracture": 1.02}, expected)
    assert comparisons.faults({"tolerance": gap, "refinement": gap}).keys() == {"tolerance"}


@pytest.mark.parametrize("feature", ["Rankine", "KLP", "cubic law"])
def test_a_rough_law_has_the_same_points_however_a_tetrahedron_is_numbered(feature):
    model = Specimen(frozenset(["solid", "order 2", "displacement", feature])).model()
    points = np.array(
        gauss_rule(model.mesh.ufl_cell(), model.dx.metadata()["quadrature_degree"])[0]
    )
    shares = np.sort(np.column_stack([1 - points.sum(axis=1), points]), axis=0)
    np.testing.assert_allclose(shares, shares[:, [1, 2, 3, 0]], atol=1e-12)
