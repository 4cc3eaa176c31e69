"""The solid's fields, and the strains that follow from them."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import firedrake as fd
import numpy as np
import ufl
from ufl.checks import is_cellwise_constant

from dynfrac.backend.assembly import Integrals
from dynfrac.common.coefficients import Parameter, coefficient, is_zero
from dynfrac.common.types import Expr, Mesh
from dynfrac.errors import InputError
from dynfrac.meshes import geometry
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Field, Values
from dynfrac.physics.couplings.regions import RegionalCoupling
from dynfrac.physics.laws.fracture import Fracture
from dynfrac.physics.laws.material import Material
from dynfrac.physics.laws.tensors import entrywise, in_space, shear_pairs, symmetric

LATERAL = "lateral_strain"
"""The strain across a plate or a bar. Beside couplings it is a local unknown like theirs."""
_TAKEN = (
    *("u", "v", "alpha", "time", "fields", "strain", "elastic_strain", "inelastic_strain"),
    *("dilatation", "displacement", "velocity", "damage", "stress", LATERAL),
)


def _check_one_kind(couplings: Sequence[Coupling]) -> None:
    """Some keys, such as fluid_viscosity, give a coupling other fields."""
    for one, other in combinations({type(x): x for x in couplings}.values(), 2):
        if one.name == other.name:
            raise InputError(
                f"{one.name} is given twice, with keys that do not go together. It must cover the "
                "body, and only its numbers can differ by region."
            )


class Kinematics:
    """Its strains are those of the material, unless a coupling needs them as 3 × 3."""

    def __init__(
        self,
        mesh: Mesh,
        order: int,
        material: Material,
        fracture: Fracture,
        couplings: Sequence[Coupling],
    ) -> None:
        self.mesh, self.order, self.given_material, self.fracture = mesh, order, material, fracture
        self.dimension, self.is_antiplane = mesh.geometric_dimension, material.plane == "antiplane"
        couplings = [coupling.for_mesh(mesh) for coupling in couplings]
        self.is_axisymmetric = material.plane == "axisymmetric"
        self.strain_dimension = 3 if self.is_axisymmetric else self.dimension
        is_crystal = material.stiffness is not None or material.residual_viscosity is not None
        self.inelastic_dimension = 3 if self.is_axisymmetric and is_crystal else self.dimension
        """That of the shears that can be inelastic. A tilted crystal has them around a ring too."""
        self.thickness = 1 if material.thickness is None else coefficient(material.thickness)
        self._radius = fd.SpatialCoordinate(mesh)[0]
        self.section = 2 * math.pi * self._radius if self.is_axisymmetric else self.thickness
        """The body's volume over that of the mesh, at each point."""
        self._in_space = any(coupling.in_space for coupling in couplings)
        is_thin = material.plane == "stress" or self.dimension == 1
        has_lateral = self._in_space and is_thin
        self.material = replace(material, plane="strain") if has_lateral else material
        """That of 3 × 3 strains."""
        self.fields = {LATERAL: Field(role="follows")} if has_lateral else {}
        self.could_lock = not (is_thin or self.is_antiplane) and any(
            coupling.keeps_volume for coupling in couplings
        )
        self.takes_mean_dilatation = self.could_lock and not mesh.ufl_cell().is_simplex
        _check_one_kind(couplings)
        self.couplings = [
            RegionalCoupling([x for x in couplings if type(x) is kind], self)
            for kind in dict.fromkeys(map(type, couplings))
        ]
        for kind in (regional.kind for regional in self.couplings):
            for name in kind.fields.keys() & {*self.fields, *_TAKEN}:
                raise InputError(f"{kind.name} has the field {name}, a name that is taken.")
            self.fields |= kind.fields

    def names(self, role: str | None = None, at_points: bool | None = None) -> list[str]:
        """Those of its fields that have this role, or else are unknowns of a step."""
        return [
            name
            for name, field in self.fields.items()
            if (field.role == role if role else field.is_unknown)
            and at_points in (None, field.is_at_points)
        ]

    def space(self, kind: str) -> fd.FunctionSpace:
        """For a field that is not at the points."""
        mesh, is_simplex = self.mesh, self.mesh.ufl_cell().is_simplex
        if kind == "nodal strain":
            return fd.VectorFunctionSpace(mesh, "CG", 1, dim=len(self._pairs))
        if kind != "flux":
            return fd.FunctionSpace(mesh, *(("DG", 0) if kind == "cell" else ("CG", 1)))
        if self.dimension == 1:
            return fd.VectorFunctionSpace(mesh, "CG", 1)
        return fd.FunctionSpace(mesh, "RT" if is_simplex else "RTCF", 1)

    # The mesh, as UFL

    @cached_property
    def cell_size(self) -> Expr:
        size = fd.Function(self.space("cell"))
        size.dat.data[:] = geometry.cell_sizes(self.mesh)
        return size

    @cached_property
    def volume(self) -> Expr:
        return Parameter(Integrals({"volume": self.section}, fd.dx(domain=self.mesh))()["volume"])

    def cell_mean(self, slope: Expr) -> Expr:
        """Of a sum of first derivatives, which is constant in a linear simplex."""
        if not is_cellwise_constant(ufl.as_ufl(self.section)):
            return ufl.cell_avg(self.section * slope) / ufl.cell_avg(self.section)
        is_linear = self.order == 1 == np.max(self.mesh.coordinates.ufl_element().degree())
        return slope if is_linear and self.mesh.ufl_cell().is_simplex else ufl.cell_avg(slope)

    def divergence(self, flux: Expr) -> Expr:
        return ufl.div(self.section * flux) / self.section

    # Strains

    def plain_strain(self, u: Expr) -> Expr:
        slope = ufl.grad(u)
        if self.is_antiplane:
            return symmetric(3, lambda i, j: slope[0, i] / 2 if i < j == 2 else 0)
        strain = symmetric(
            self.dimension, lambda i, j: slope[i, i] if i == j else (slope[i, j] + slope[j, i]) / 2
        )
        return in_space(strain, u[0] / self._radius) if self.is_axisymmetric else strain

    def _swelling(self, u: Expr) -> Expr:
        hoop = u[0] / self._radius if self.is_axisymmetric else 0
        return sum(u[i].dx(i) for i in range(self.dimension)) + hoop

    def strain(self, u: Expr) -> Expr:
        """As the energies take it."""
        strain = self.given_material.full_strain(self.plain_strain(u))
        if not self.takes_mean_dilatation:
            return strain
        shift = (self.cell_mean(self._swelling(u)) - self._swelling(u)) / 3
        return symmetric(3, lambda i, j: strain[i, j] + shift * (i == j))

    def _strains(self, u: Expr, lateral: Expr) -> dict[str, Expr]:
        if not self._in_space:
            return {"u": u, "strain": self.strain(u)}
        # As a variable, an entry is one input to the kernel of a point.
        own = entrywise(lambda x: x if is_zero(x) else ufl.variable(x), in_space(self.strain(u)))
        strain = symmetric(3, lambda i, j: own[i, j] + lateral * (i == j >= self.dimension))
        mean = ufl.zero() if self.is_antiplane else ufl.variable(self.cell_mean(self._swelling(u)))
        return {"u": u, "strain": strain, "dilatation": mean + (3 - self.dimension) * lateral}

    @cached_property
    def _pairs(self) -> list[tuple[int, ...]]:
        """The entries of a plain strain."""
        normals = [] if self.is_antiplane else [(axis, axis) for axis in range(self.dimension)]
        return [*normals, *shear_pairs(self.dimension, self.is_antiplane)]

    def _occurring(self, tensor: Expr) -> Expr:
        shears = shear_pairs(self.inelastic_dimension, self.is_antiplane)
        return symmetric(3, lambda i, j: tensor[i, j] if i == j or (i, j) in shears else 0)

    def _as_seen(self, field: Field, value: Expr) -> Expr:
        if field.kind == "nodal strain":
            entries, size = dict(zip(self._pairs, value, strict=True)), max(self._pairs[-1]) + 1
            return symmetric(size, lambda *pair: entries.get(pair, 0))
        if field.kind == "flux":
            # It is stored for the whole thickness, so that no fluid is lost where that changes.
            return value / self.thickness
        return self._occurring(value) if field.shape else value

    def values(self, fields: Mapping[str, Expr]) -> Values:
        """What terms are taken of, from u, α and the couplings' fields."""
        own = {name: self._as_seen(field, fields[name]) for name, field in self.fields.items()}
        strains = self._strains(fields["u"], own.get(LATERAL, 0))
        state = Values(alpha=fields["alpha"], **strains, **own)
        parts = [self.inelastic_strain(regional, state) for regional in self.couplings]
        inelastic = entrywise(lambda _, *entries: sum(entries), state.strain, *parts)
        elastic = entrywise(operator.sub, state.strain, inelastic)
        return state.but(inelastic_strain=inelastic, elastic_strain=elastic)

    def made_up(self, u: Expr, alpha: Expr) -> Values:
        """Values in which each field has a size, and a slope."""
        strain, fields = in_space(self.plain_strain(u)), {"u": u, "alpha": alpha}
        for name, field in self.fields.items():
            if field.is_at_points:
                fields[name] = alpha * (strain if field.shape else abs(strain[0, 0] + strain[0, 2]))
            else:
                shape = self.space(field.kind).value_shape
                fields[name] = ufl.as_vector([alpha] * shape[0]) if shape else alpha
        return self.values(fields)

    def inelastic_strain(self, regional: RegionalCoupling, state: Values) -> Expr:
        strain = regional.term(lambda coupling: coupling.inelastic_strain(state))
        if not is_zero(strain) and (strain.ufl_shape != (3, 3) or not regional.kind.in_space):
            raise InputError(f"the inelastic strain of {regional.kind.name} must be 3 × 3.")
        return self._occurring(ufl.zero(3, 3) if is_zero(strain) else strain)

    def rates(self, old: Values, new: Values, tau: Expr, v: Expr = None) -> Values:
        """The change of each value over a step, divided by τ. `v` replaces that of u."""
        rate = Values(
            **{
                name: entrywise(lambda after, before: (after - before) / tau, x, vars(old)[name])
                for name, x in vars(new).items()
            }
        )
        rate = rate.but(**{name: vars(new)[name] for name in self.names("implicit")})
        if v is None:
            return rate
        rate = rate.but(**self._strains(v, vars(rate).get(LATERAL, 0)))
        return rate.but(elastic_strain=entrywise(operator.sub, rate.strain, rate.inelastic_strain))
