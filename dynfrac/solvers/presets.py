"""PETSc options for the linear solves, from the cheapest method to the most robust."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, TypeAlias

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from dynfrac.solvers.system import System

Options: TypeAlias = dict[str, Any]

PATIENCE = 45
"""Jacobi's iterations for each digit gained, beyond which the next method is cheaper."""
_LARGEST_FACTORISATION = {1: np.inf, 2: 150_000, 3: 20_000}
"""By dimension: the unknowns of a field above which multigrid is cheaper."""

_INCOMPLETE = {"pc_type": "bjacobi", "sub_pc_type": "icc"}
_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_reuse_interpolation": True,
    "pc_gamg_coarse_eq_limit": 500,
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "mg_levels_ksp_type": "richardson",
}


def ladder(
    system: System, fields: Sequence[int], definite: bool, overrides: Mapping[str, Any]
) -> list[tuple[str, Options]]:
    """The methods to try in turn, by name. A `pc_type` among the overrides leaves only that one."""
    krylov: Options = {"ksp_type": "gmres", "ksp_gmres_restart": 60}
    if definite:
        krylov = {"ksp_type": "cg", "ksp_converged_neg_curve": True}
    krylov |= {"ksp_norm_type": "unpreconditioned", "ksp_atol": 0.0, "ksp_max_it": 2000}
    # Near a loss of convexity, CG's residual rightly grows by many orders before it falls.
    krylov["ksp_divtol"] = 1e30
    if overrides.get("ksp_type", krylov["ksp_type"]) != krylov["ksp_type"]:
        krylov = {"ksp_atol": 0.0}
    if "pc_type" in overrides:
        return [("user", krylov | dict(overrides))]

    # The matrix is scaled to a unit diagonal, so Jacobi is already in it.
    methods: dict[str, Options] = {"jacobi": {"pc_type": "none"}}
    unknowns = [system.unknowns[field] for field in fields]
    spaces = [unknown.function.function_space() for unknown in unknowns]
    limit = _LARGEST_FACTORISATION[spaces[0].mesh().geometric_dimension]
    if max(space.dim() for space in spaces) > limit:
        # Multigrid cannot coarsen a flux, whose entries are no values at nodes.
        plain = [
            x.is_apart or y.value_shape != y.shape for x, y in zip(unknowns, spaces, strict=True)
        ]
        methods["multigrid"] = _blockwise(plain, _MULTIGRID) | {"ksp_max_it": 400}
    if definite:
        package = "cholmod" if system.comm.size == 1 else "mumps"
        cholesky: Options = {"pc_type": "cholesky", "pc_factor_mat_solver_type": package}
        # A factor may fail, and the solver then finds another way without a word.
        cholesky |= {"mat_cholmod_print": 0} if package == "cholmod" else {}
        apart = [system.unknowns[group[0]].is_apart for group in groups(system, fields)]
        methods["cholesky"] = _blockwise(apart, cholesky)
    else:
        methods["lu"] = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    return [(name, krylov | options | dict(overrides)) for name, options in methods.items()]


def groups(system: System, fields: Sequence[int]) -> list[list[int]]:
    """Each shares one factorisation."""
    return [own for group in system.groups if (own := [k for k in group if k in fields])]


def _blockwise(incomplete: Sequence[bool], method: Options) -> Options:
    """A preconditioner for each block: the method, or an incomplete factorisation.

    They stay definite when the coupling is not, so CG can find the negative curvature.
    """
    blocks = [_INCOMPLETE if is_enough else method for is_enough in incomplete]
    if len(blocks) == 1:
        return blocks[0]
    options: Options = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "additive"}
    for field, block in enumerate(blocks):
        for key, value in ({"ksp_type": "preonly"} | block).items():
            options[f"fieldsplit_{field}_{key}"] = value
    return options


def rigid_motions(system: System, field: int) -> PETSc.NullSpace:
    """The motions that cost a field's scaled block the least, for multigrid to keep."""
    space, part = system.unknowns[field].function.function_space(), system.parts[field]
    width = space.block_size
    motions = [np.tile(unit, (space.dof_dset.size, 1)) for unit in np.eye(width)]
    if width > 1 and width == space.mesh().geometric_dimension:
        points = fd.Function(space).interpolate(fd.SpatialCoordinate(space.mesh())).dat.data_ro
        for first, second in combinations(range(width), 2):
            motions.append(np.zeros_like(points))
            motions[-1][:, [first, second]] = points[:, [second, first]] * [-1, 1]
    vectors = [system.blocks[field, field].createVecRight() for _ in motions]
    for vector, motion in zip(vectors, motions, strict=True):
        vector.array[:] = motion.ravel() * np.sqrt(system.diagonal[part])
    for number, vector in enumerate(vectors):
        for earlier in vectors[:number]:
            vector.axpy(-vector.dot(earlier), earlier)
        vector.normalize()
    return PETSc.NullSpace().create(vectors=vectors, comm=system.comm)
