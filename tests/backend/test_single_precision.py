"""The preconditioners' loops in C, against SciPy on random matrices."""

from functools import cache

import numpy as np
import pytest
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dynfrac.backend import block_rows, cholesky, compiler
from dynfrac.backend.block_rows import BlockRows, OwnBlocks, Triangles
from dynfrac.backend.cholesky import Cholesky, has_cholmod


@pytest.fixture(
    autouse=True,
    params=[
        "none",
        pytest.param("AVX512", marks=pytest.mark.wide),
        pytest.param(("AVX", "FMA"), marks=pytest.mark.wide),
    ],
    ids=str,
)
def without_instructions(request, monkeypatch):
    """The loops differ by the width of the processor's vectors."""
    kept = {name for name in compiler.instruction_sets() if not name.startswith(request.param)}
    monkeypatch.setattr(compiler, "instruction_sets", lambda: kept)
    for module in (block_rows, cholesky):
        monkeypatch.setattr(module, "_loop", cache(module._loop.__wrapped__))


def random_blocks(down, across, nodes=40):
    random = np.random.default_rng(down + across)
    pattern = sparse.random_array((nodes, nodes), density=0.1, rng=random) + sparse.eye_array(nodes)
    matrix = sparse.kron(pattern + pattern.T, np.ones((down, across)), "csr")
    matrix.data = random.normal(size=matrix.nnz)
    return matrix


def definite(width, nodes=40):
    matrix = random_blocks(width, width, nodes)
    matrix = matrix + matrix.T
    return (matrix + sparse.diags_array(abs(matrix).sum(axis=1))).tocsr()


def in_petsc(matrix, down=1, across=1, kind="aij"):
    arrays = (x.astype(PETSc.IntType) for x in (matrix.indptr, matrix.indices))
    made = PETSc.Mat().createAIJ(
        matrix.shape, (down, across), csr=(*arrays, matrix.data), comm=PETSc.COMM_SELF
    )
    return made.convert(kind)


@pytest.mark.parametrize(("down", "across"), [(1, 1), (2, 3), (6, 3)])
def test_products_keep_to_their_rows(down, across):
    matrix, random = random_blocks(down, across), np.random.default_rng(0)
    blocks = OwnBlocks(in_petsc(matrix, down, across))
    rows = BlockRows(blocks)
    rows.fill(blocks.values())
    rows.rows, is_kept = np.arange(0, 40, 3), np.repeat(np.arange(40) % 3 == 0, down)
    x, y = (random.normal(size=size) for size in matrix.shape[::-1])
    rows.add_product(-1, x, found := y.copy())
    assert found == pytest.approx(y - is_kept * (matrix @ x), abs=1e-5)
    rows.add_transposed_product(1, y, found := x.copy())
    assert found == pytest.approx(x + matrix.T @ (is_kept * y), abs=1e-5)


@pytest.mark.parametrize(
    ("width", "kind", "unit"), [(1, "aij", 1e60), (3, "baij", 1e-60), (3, "aij", 1), (6, "aij", 1)]
)
def test_sweeps_solve_with_the_triangles_of_the_free_unknowns_in_any_units(width, kind, unit):
    matrix, random = unit * definite(width), np.random.default_rng(0)
    free, b = random.random(40 * width) < 0.8, random.normal(size=40 * width)
    triangles = Triangles(in_petsc(matrix, width, width, kind))
    triangles.fill(matrix.diagonal() * free)
    nodes = np.flatnonzero(free) // width
    own = matrix.toarray()[free][:, free] / unit
    for sweep, keeps in (
        (triangles.forward, np.greater_equal),
        (triangles.backward, np.less_equal),
    ):
        expected = np.zeros(len(b))
        expected[free] = np.linalg.solve(own * keeps.outer(nodes, nodes), b[free])
        assert unit * sweep(b) == pytest.approx(expected, abs=1e-6)


@pytest.mark.skipif(not has_cholmod(), reason="this PETSc was built without SuiteSparse")
@pytest.mark.parametrize("nodes", [1, 300])
def test_a_factor_solves_each_new_matrix_and_tells_one_that_is_not_definite(nodes):
    matrix, factor = definite(2, nodes), Cholesky()
    b, x = np.random.default_rng(0).normal(size=(2, 2 * nodes))
    assert not factor.factorise(in_petsc(-matrix))
    for own in (matrix, (matrix + 5 * sparse.eye_array(2 * nodes)).tocsr()):
        assert factor.factorise(in_petsc(own))
        factor.solve(b, x)
        assert x == pytest.approx(spsolve(own, b), abs=1e-6)
