"""Keeping to the part of the body that changes saves passes, and changes no answer."""

import math
from functools import cache

import local_runs
import numpy as np
import pytest
from helpers import ROOT, assert_same_energies, start

from dynfrac.backend.kernels import Kernel


@cache
def everywhere(name):
    return local_runs.result(name, 1e-6, math.inf).history


@pytest.mark.parametrize("name", local_runs.CASES)
@pytest.mark.wide
def test_local_iterations_reach_the_same_state(monkeypatch, name):
    listed, call = [], Kernel.__call__

    def note(self, outputs, cells=None):
        listed.append(cells is not None)
        call(self, outputs, cells)

    monkeypatch.setattr(Kernel, "__call__", note)
    expected = everywhere(name)
    assert not any(listed)
    assert expected["tip_x"][-1] > 21
    assert_same_energies(local_runs.result(name, 1e-6, 0).history, expected, 1e-5)
    assert sum(listed) > 20


@pytest.mark.parametrize("name", ["monolithic", pytest.param("plastic", marks=pytest.mark.wide)])
def test_the_cells_of_a_region_give_the_forces_and_the_jacobian_of_a_whole_pass(name):
    assert max(local_runs.local_assembly_errors(local_runs.CASES[name])) < 1e-7


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.wide
def test_products_among_some_nodes_are_those_of_petsc(order):
    assert max(local_runs.product_errors({"mesh.order": order})) < 1e-12


@pytest.mark.parametrize("ranks", [2, pytest.param(4, marks=pytest.mark.slow)])
@pytest.mark.wide
def test_they_do_so_where_the_crack_crosses_from_rank_to_rank(tmp_path, ranks):
    process = start(tmp_path, ranks=ranks, program=["-m", "tests.local_runs"], cwd=ROOT)
    errors = process.communicate(timeout=900)[1]
    assert process.returncode == 0, errors
    for name in local_runs.CASES:
        assert_same_energies(np.load(tmp_path / f"{name}.npz"), everywhere(name), 1e-5)
