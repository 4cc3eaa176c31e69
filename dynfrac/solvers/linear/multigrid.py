"""A multigrid V-cycle on the levels of PETSc's smoothed aggregation, GAMG.

PETSc's own cycle takes five times as long, because it sweeps both ways in double precision.
"""

import contextlib
from collections.abc import Callable
from itertools import combinations
from typing import TypeAlias

import firedrake as fd
import numpy as np
import petsctools
from petsc4py import PETSc

from dynfrac.backend.block_rows import BlockRows, OwnBlocks, Triangles
from dynfrac.backend.interpolation import interpolated
from dynfrac.backend.layout import owned_node_count
from dynfrac.backend.petsc_matrices import Seam
from dynfrac.common.parallel import anywhere
from dynfrac.common.types import Space
from dynfrac.solvers.linear.factor import Factor, NotDefinite

Correction: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""From a residual to the change that it calls for."""

_AGGREGATION = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 500,
    # Nodes that only broken cells join stay apart, so a coarse level can open the crack.
    "pc_gamg_threshold": 0.01,
    # Only the matrices are used.
    "mg_levels_ksp_type": "richardson",
    "mg_levels_pc_type": "none",
    "mg_coarse_pc_type": "none",
}
_SHIFT = 1e-12
"""On the coarsest diagonal, which is near 1. An aggregate of held nodes leaves a row of zeros."""


class Smoother:
    """Gauss–Seidel by nodes within each rank, and Jacobi's method between the ranks."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._own, self._seam = Triangles(matrix), Seam(matrix)

    def renew(self, diagonal: np.ndarray) -> None:
        """Follow the matrix. Where this `diagonal` is 0, an unknown is held."""
        # Without this share of the other ranks' entries, a sweep may diverge at a crack.
        added = self._seam.absolute_row_sums() / 2 * (diagonal > 0)
        self._own.fill(diagonal + added)
        self._at_seam = added.nonzero()[0]
        self._added = added[self._at_seam]

    def cycle(self, b: np.ndarray, correction: Correction) -> np.ndarray:
        """A forward sweep, the `correction` for what that leaves, and a backward sweep."""
        x, residual, right = self._own.forward(b), np.zeros_like(b), b.copy()
        self._own.upper.add_product(-1, x, residual)
        self._subtract_seam(x, residual)
        x += correction(residual)
        self._own.lower.add_product(-1, x, right)
        self._subtract_seam(x, right)
        return self._own.backward(right)

    def _subtract_seam(self, x: np.ndarray, y: np.ndarray) -> None:
        """The product with what the triangles lack of the matrix."""
        self._seam.add_product(-1, x, y)
        y[self._at_seam] += self._added * x[self._at_seam]


class _Transfer:
    """A prolongation or a restriction."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        blocks, self._size = OwnBlocks(matrix), matrix.local_size[0]
        self._own, self._seam = BlockRows(blocks), Seam(matrix)
        self._own.fill(blocks.values())

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = np.zeros(self._size)
        self._own.add_product(1, x, y)
        self._seam.add_product(1, x, y)
        return y


def coarse_correction(matrix: PETSc.Mat, motions: np.ndarray) -> Correction:
    """That of all levels below a matrix with a unit diagonal. They can represent the `motions`."""
    matrix.setNearNullSpace(_null_space(matrix, motions))
    gamg, prefix = PETSc.PC().create(matrix.comm), "dynfrac_aggregation_"
    gamg.setOperators(matrix)
    gamg.setOptionsPrefix(prefix)
    with petsctools.inserted_options(parameters=_AGGREGATION, options_prefix=prefix):
        gamg.setFromOptions()
        gamg.setUp()
    count = gamg.getMGLevels()
    operators = [gamg.getMGSmoother(level).getOperators()[1] for level in range(count)]
    correction = _coarsest(operators[0])
    for level in range(1, count):
        correction = _lifted(correction, gamg.getMGInterpolation(level))
        if level < count - 1:
            correction = _smoothed(correction, operators[level])
    gamg.destroy()
    return correction


def _coarsest(matrix: PETSc.Mat) -> Correction:
    """GAMG has moved it to one rank."""
    own, factor = matrix.getDiagonalBlock().copy(), None
    own.shift(_SHIFT)
    with contextlib.suppress(NotDefinite):
        factor = Factor(own) if own.size[0] else None
    if anywhere(matrix.comm.tompi4py(), own.size[0] > 0 and factor is None):
        raise NotDefinite
    return np.copy if factor is None else factor.solve


def _lifted(correction: Correction, prolongation: PETSc.Mat) -> Correction:
    up, down = _Transfer(prolongation), _Transfer(prolongation.transpose(PETSc.Mat()))
    return lambda residual: up(correction(down(residual)))


def _smoothed(correction: Correction, matrix: PETSc.Mat) -> Correction:
    smoother = Smoother(matrix)
    smoother.renew(matrix.getDiagonal().array)
    return lambda residual: smoother.cycle(residual, correction)


def rigid_motions(space: Space) -> np.ndarray:
    """The motions that cost a field the least. Each is a row."""
    width = space.block_size
    motions = [np.tile(unit, (owned_node_count(space), 1)) for unit in np.eye(width)]
    if width > 1 and width == space.mesh().geometric_dimension:
        points = interpolated(fd.SpatialCoordinate(space.mesh()), space).dat.data_ro
        for first, second in combinations(range(width), 2):
            motions.append(np.zeros_like(points))
            motions[-1][:, [first, second]] = points[:, [second, first]] * [-1, 1]
    return np.array([motion.ravel() for motion in motions])


def _null_space(matrix: PETSc.Mat, motions: np.ndarray) -> PETSc.NullSpace:
    vectors = [matrix.createVecRight() for _ in motions]
    for number, (vector, motion) in enumerate(zip(vectors, motions, strict=True)):
        vector.array[:] = motion
        for earlier in vectors[:number]:
            vector.axpy(-vector.dot(earlier), earlier)
        vector.normalize()
    return PETSc.NullSpace().create(vectors=vectors, comm=matrix.comm)
