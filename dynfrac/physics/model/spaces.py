"""The finite element spaces of a model."""

from functools import cached_property

import firedrake as fd
import ufl
from mpi4py import MPI

from dynfrac.backend.quadrature_fields import field_at_points
from dynfrac.common.types import Mesh
from dynfrac.physics.conditions.definitions import AXES
from dynfrac.physics.laws.fracture import Fracture
from dynfrac.physics.laws.material import Material
from dynfrac.physics.model import discretisation
from dynfrac.physics.model.solid import Solid


class Spaces:
    """The part of `Model` that discretises in space."""

    mesh: Mesh
    material: Material
    fracture: Fracture
    order: int
    solid: Solid
    dx: ufl.Measure

    @cached_property
    def comm(self) -> MPI.Comm:
        return self.mesh.comm

    @property
    def dimension(self) -> int:
        return self.mesh.geometric_dimension

    @property
    def axes(self) -> str:
        """The components of u."""
        return "z" if self.material.plane == "antiplane" else AXES[: self.dimension]

    @cached_property
    def scalar_space(self) -> fd.FunctionSpace:
        """The function space of α."""
        return fd.FunctionSpace(self.mesh, "CG", 1)

    @cached_property
    def node_space(self) -> fd.FunctionSpace:
        """The function space of one component of u."""
        return fd.FunctionSpace(self.mesh, "CG", self.order)

    @cached_property
    def vector_space(self) -> fd.FunctionSpace:
        """The function space of u and v."""
        return fd.VectorFunctionSpace(self.mesh, "CG", self.order, dim=len(self.axes))

    def blank_fields(self) -> dict[str, fd.Function]:
        """A new function for each field of the model, with the value 0."""
        made = {
            "u": fd.Function(self.vector_space, name="displacement"),
            "v": fd.Function(self.vector_space, name="velocity"),
            "alpha": fd.Function(self.scalar_space, name="alpha"),
        }
        for name, own in self.solid.fields.items():
            if own.is_at_points:
                made[name] = field_at_points(self.dx, own.shape, name)
            else:
                made[name] = fd.Function(self.solid.space(own.kind), name=name)
        return made

    def measure(self, degree: int) -> ufl.Measure:
        return discretisation.measure(self.solid, degree)
