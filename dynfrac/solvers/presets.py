"""PETSc options for the linear solves, from the cheapest method to the most robust."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from dynfrac.solvers.system import System

Options: TypeAlias = dict[str, Any]

_PATIENCE = 150
"""Iterations after which a solve is abandoned for the next method."""


def ladder(
    system: System, definite: bool, overrides: Mapping[str, Any]
) -> list[tuple[str, Options]]:
    """The methods to try in turn, by name. A `pc_type` among the overrides leaves only that one."""
    krylov: Options = (
        {"ksp_type": "cg", "ksp_converged_neg_curve": True}
        if definite
        else {
            "ksp_type": "gmres",
            "ksp_gmres_restart": 60,
        }
    )
    krylov |= {"ksp_norm_type": "unpreconditioned", "ksp_atol": 0.0, "ksp_max_it": 2000}
    if "pc_type" in overrides:
        if overrides.get("ksp_type", krylov["ksp_type"]) != krylov["ksp_type"]:
            krylov = {"ksp_atol": 0.0}
        return [("user", krylov | dict(overrides))]
    # The matrix is scaled to a unit diagonal, so Jacobi is already in it.
    methods = [("jacobi", {"pc_type": "none", "ksp_max_it": _PATIENCE})]
    if definite:
        methods.append(("cholesky", _blockwise(system)))
    else:
        methods.append(("lu", {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}))
    return [(name, krylov | options | dict(overrides)) for name, options in methods]


def _blockwise(system: System) -> Options:
    """A factorisation for each vector field, and an incomplete one for each scalar field.

    Both stay definite when the coupling is not, so CG can find the negative curvature.
    """
    package = "cholmod" if system.comm.size == 1 else "mumps"
    complete = {"pc_type": "cholesky", "pc_factor_mat_solver_type": package}
    incomplete = {"pc_type": "bjacobi", "sub_pc_type": "icc"}
    blocks = [complete if x.function.ufl_shape else incomplete for x in system.unknowns]
    if len(blocks) == 1:
        return blocks[0]
    options: Options = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "additive"}
    for field, block in enumerate(blocks):
        for key, value in ({"ksp_type": "preonly"} | block).items():
            options[f"fieldsplit_{field}_{key}"] = value
    return options
