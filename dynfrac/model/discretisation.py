"""The rule that a model's energies are integrated by, and its lumped mass."""

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives

from dynfrac.common.coefficients import Expr, Mesh

_HIGHEST_DEGREE = 6
"""UFL's estimate explodes on laws that are not polynomials, so it is cut off here."""


def quadrature_degree(
    densities: Expr, mesh: Mesh, order: int, has_split: bool, has_local_fields: bool
) -> int:
    estimate = np.max(estimate_total_polynomial_degree(expand_derivatives(densities)))
    if not mesh.ufl_cell().is_simplex:
        # A split is no polynomial, and would always get the highest degree.
        highest = 2 * order + 3 if has_split else _HIGHEST_DEGREE + 2
        return 2 * order + 1 if has_local_fields else int(np.clip(estimate, 2 * order, highest))
    degree = int(np.clip(estimate, 2 * order, _HIGHEST_DEGREE))
    # Only a symmetric rule has the same points however the ranks have ordered a cell's corners.
    return 5 if has_local_fields and mesh.topological_dimension == 3 and degree > 2 else degree


def lumped_mass(density: Expr, space: fd.FunctionSpace, dx: ufl.Measure) -> np.ndarray:
    """For each owned node of a scalar space, its row sum of the mass matrix.

    At the corners of quadratic simplices that is not positive. They share each cell's mass in
    proportion to the diagonal instead (Hinton, Rock and Zienkiewicz 1976).
    """
    mesh, test = space.mesh(), fd.TestFunction(space)
    if space.ufl_element().degree() != 2 or not mesh.ufl_cell().is_simplex:
        return fd.assemble(density * test * dx).dat.data_ro

    def diagonal(nodes: fd.FunctionSpace, weight: Expr) -> np.ndarray:
        form = weight * fd.TrialFunction(nodes) * fd.TestFunction(nodes) * dx
        return fd.assemble(form, diagonal=True).dat.data_ro

    scale = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    masses = fd.assemble(density * fd.TestFunction(scale.function_space()) * dx).dat.data_ro
    own = diagonal(fd.FunctionSpace(mesh, "DG", 2, variant="equispaced"), 1)
    scale.dat.data[:] = masses / own.reshape(len(masses), -1).sum(axis=1)
    return diagonal(space, scale)
