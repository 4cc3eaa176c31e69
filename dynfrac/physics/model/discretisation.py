"""The rule that a model's energies are integrated by, and its lumped mass."""

from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives
from ufl.algorithms.analysis import has_type

from dynfrac.backend.assembly import assemble_vector
from dynfrac.backend.layout import cell_nodes
from dynfrac.common.types import Expr
from dynfrac.errors import InputError
from dynfrac.meshes.geometry import broken_element, mass_diagonal
from dynfrac.physics.model.solid import Solid

_HIGHEST_DEGREE = 6
"""UFL's estimate explodes on laws that are not polynomials, so it is cut off here."""


def _takes_means(solid: Solid) -> bool:
    if not solid.couplings:
        return False
    u = fd.Function(
        fd.VectorFunctionSpace(solid.mesh, "CG", 1, dim=1 if solid.is_antiplane else None)
    )
    state = solid.made_up(u, fd.Function(solid.space("nodal")))
    terms = solid.potential(state) + solid.dissipation_potential(state, state, state.alpha)
    return has_type(terms, ufl.classes.CellAvg)


class _Weighted(ufl.Measure):
    """It multiplies each density by the body's section, so that no scheme needs to know of that."""

    def __init__(self, plain: ufl.Measure, section: Expr) -> None:
        keys = ("subdomain_id", "metadata", "subdomain_data")
        super().__init__("cell", plain.ufl_domain(), **{x: getattr(plain, x)() for x in keys})
        self._plain, self._section = plain, section

    def reconstruct(self, *arguments: Any, **changes: Any) -> ufl.Measure:
        return _Weighted(self._plain.reconstruct(*arguments, **changes), self._section)

    def __rmul__(self, density: Expr) -> ufl.Form:
        return self._section * density * self._plain


def measure(solid: Solid, degree: int) -> ufl.Measure:
    # The form compiler takes minutes to factorise a cell's mean, if it does not fail.
    mode = {"mode": "vanilla"} if _takes_means(solid) else {}
    return _Weighted(fd.dx(domain=solid.mesh, degree=degree, metadata=mode), solid.section)


def quadrature_degree(densities: Expr, solid: Solid, given: int | None) -> int:
    mesh, order = solid.mesh, solid.order
    is_local = any(field.is_at_points for field in solid.fields.values())
    # Only a symmetric rule has the same points however the ranks have ordered a cell's corners.
    is_tetrahedral = mesh.ufl_cell().is_simplex and solid.dimension == 3
    is_rough = solid.fracture._surface is not None or bool(solid.names("implicit"))
    is_choosy = is_tetrahedral and (is_local or is_rough)
    if given is not None:
        if is_choosy and is_local and given not in (1, 2, 5):
            raise InputError(
                "on tetrahedra, fields at the points need the quadrature_degree 2 or 5."
            )
        return given
    if solid.fracture._cohesive_surface:
        # Each point caps the stress on its own, so more points only cost time.
        return 2 * order + (is_choosy and order == 2)
    estimate = np.max(
        estimate_total_polynomial_degree(expand_derivatives(solid.section * densities))
    )
    if solid.is_axisymmetric:
        # The hoop strain is no polynomial, and would always get the highest degree.
        estimate = min(estimate, 2 * order + 2)
    if mesh.ufl_cell().is_simplex:
        degree = int(np.clip(estimate, 2 * order, _HIGHEST_DEGREE))
        return 5 if is_choosy and degree > 2 else degree
    # A split is no polynomial, and would always get the highest degree.
    highest = 2 * order + 3 if solid.fracture.energy_split else _HIGHEST_DEGREE + 2
    return (
        2 * order + 1
        if is_local or _takes_means(solid)
        else int(np.clip(estimate, 2 * order, highest))
    )


def lumped_mass(solid: Solid, space: fd.FunctionSpace, dx: ufl.Measure) -> np.ndarray:
    """For each owned node of a scalar space, its row sum of the mass matrix.

    That is not positive at the corners of quadratic simplices, nor on the axis of a quadratic ring.
    They share each cell's mass in proportion to the diagonal (Hinton, Rock and Zienkiewicz 1976).
    """
    mesh, test, density = space.mesh(), fd.TestFunction(space), solid.given_material.rho
    if solid.order == 1 or not (mesh.ufl_cell().is_simplex or solid.is_axisymmetric):
        return assemble_vector(density * test * dx)

    scale = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    masses = assemble_vector(density * fd.TestFunction(scale.function_space()) * dx)
    broken = fd.FunctionSpace(mesh, broken_element(mesh, 2))
    scale.dat.data[:] = masses / mass_diagonal(broken, dx=dx)[cell_nodes(broken)].sum(axis=1)
    return mass_diagonal(space, scale, dx)
