"""Seeded property tests."""

import math
import tomllib

import numpy as np
import pytest
from helpers import run
from hypothesis import given, settings
from hypothesis import strategies as st

import dynfrac
from dynfrac import Boundary, InputError
from dynfrac.cases import built_in_cases
from dynfrac.cases.expressions import Expression
from dynfrac.common.coefficients import Parameter, evaluate

X, T = 0.7, 1.3
LEAVES = st.one_of(
    st.sampled_from([("x", X), ("t", T), ("pi", math.pi)]),
    st.floats(0.1, 9).map(lambda number: (repr(number), number)),
)


def grow(formulas):
    """Formulas as pairs of a text and its value, built side by side."""
    operations = [
        lambda a, b: (f"({a[0]} + {b[0]})", a[1] + b[1]),
        lambda a, b: (f"({a[0]} - {b[0]})", a[1] - b[1]),
        lambda a, b: (f"({a[0]} * -{b[0]})", a[1] * -b[1]),
        lambda a, b: (f"({a[0]} / (1 + {b[0]}^2))", a[1] / (1 + b[1] ** 2)),
        lambda a, b: (f"MIN({a[0]}, atan({b[0]}))", min(a[1], math.atan(b[1]))),
        lambda a, b: (f"({a[0]} if x < t else abs({b[0]}))", a[1]),
    ]
    return st.builds(lambda join, a, b: join(a, b), st.sampled_from(operations), formulas, formulas)


def value_of(text):
    value = Expression("key", text).value({"x": Parameter(X), "t": Parameter(T)})
    return value if isinstance(value, float) else evaluate(value)


@given(st.recursive(LEAVES, grow, max_leaves=10))
def test_a_formula_has_its_value(formula):
    assert value_of(formula[0]) == pytest.approx(formula[1], rel=1e-9, abs=1e-9)


WORDS = [
    *"xt()+-*/^<>=,.[]'_1 0",
    "**",
    "sin",
    "min",
    " if ",
    " else ",
    " and ",
    "not ",
    "1e999",
    "lambda",
]


@settings(max_examples=400)
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(WORDS), max_size=12).map("".join)))
def test_any_text_is_a_number_or_an_input_error(text):
    try:
        assert isinstance(value_of(text), float)
    except InputError as error:
        assert str(error).startswith("key = ")


def keys_of(value, path=()):
    entries = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    return [
        key for name, entry in entries for key in [(*path, name), *keys_of(entry, (*path, name))]
    ]


TABLES = tomllib.loads(built_in_cases()["branching-coarse"].read_text(encoding="utf-8"))
ODD = st.recursive(
    st.one_of(
        st.booleans(),
        st.integers(-3, 9),
        st.floats(),
        st.sampled_from(["", "x", "auto", "top", "t"]),
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*"xyz", "on", "file"]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=200)
@given(st.sampled_from(keys_of(TABLES)), ODD)
@pytest.mark.wide
def test_any_value_for_any_key_gives_a_model_or_an_error_that_names_the_file(key, value):
    changes = {"mesh.cells": [4, 2], ".".join(map(str, key)): value}
    try:
        model = dynfrac.read_case("branching-coarse", changes).model
    except InputError as error:
        assert "branching-coarse.toml: " in str(error)
    else:
        assert isinstance(model, dynfrac.Model)


def between(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@settings(max_examples=25)
@given(
    st.tuples(st.integers(1, 4), st.integers(1, 3)),
    st.floats(-0.3, 0.45),
    st.tuples(*[between(0.01, 3)] * 4),
    st.tuples(between(1e-3, 0.1), between(0.2, 1), between(1e-4, 0.1)),
    st.tuples(st.floats(0.02, 0.3), st.floats(-0.1, 0.1), between(0.3, 5)),
    st.sampled_from(["monolithic", "ama"]),
)
def test_random_models_keep_the_bounds_and_the_energy_inequality(
    cells, poisson, scales, law, load, scheme
):
    density, chi, chi_0, tau = scales
    material = dynfrac.Material(
        young=1, poisson=poisson, density=density, plane="strain",
        relaxation_time=chi, residual_relaxation_time=chi_0,
    )  # fmt: skip
    x, y, rate = map(Parameter, load)
    pull = Boundary(2, displacement=lambda t: (x * t / (1 + (rate * t - 2) ** 2), y * t))
    model = dynfrac.Model(
        dynfrac.rectangle((2, 1), cells),
        material,
        dynfrac.AT2(law[0], law[1], viscosity=law[2]),
        [Boundary(1, displacement=(0, 0)), pull],
    )
    alphas = []
    keep = [lambda state, _: alphas.append(state.alpha.dat.data_ro.copy())]
    history = run(model, scheme, tau=tau, end=8 * tau, callbacks=keep, tolerance=1e-8).history
    assert np.min(alphas) >= 0
    assert np.diff(alphas, axis=0).max() <= 0
    lost, viscous = (np.diff(history[f"{name}_dissipation"]) for name in ("numerical", "viscous"))
    slack = 1e-7 * (abs(history["external_work"]).max() + history["kinetic"][0])
    assert np.all(lost >= -tau / (2 * dynfrac.Limits(model).tau_star) * viscous - slack)
