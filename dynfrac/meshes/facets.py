"""Selecting a part of the boundary, by group, by side or by a condition on the coordinates."""

from collections.abc import Sequence
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from ufl import classes

from dynfrac.backend.assembly import assemble_vector
from dynfrac.backend.interpolation import interpolated
from dynfrac.backend.layout import owned_cell_count
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import anywhere, total
from dynfrac.common.types import Expr, Mesh
from dynfrac.errors import InputError, choices
from dynfrac.meshes import geometry, groups
from dynfrac.meshes.points import ON_THE_EDGE, LocatedPoint

SIDES = ("left", "right", "bottom", "top", "back", "front")
TOLERANCE = 1e-8
"""How far a node may miss a condition, relative to the size of the body."""
_ALL_CORNERS = 1 - 1e-6
"""Inside a facet, a nodal 0 or 1 stays above this only if it is 1 at every corner."""


class Facets:
    """The whole facets of the boundary that lie in the group `on` and meet `where`.

    Or else the node nearest to the point `at`, or those of a mask. Areas are times the `section`.
    """

    def __init__(
        self,
        space: fd.FunctionSpace,
        on: str | int | None,
        where: Expr,
        at: Sequence[float] | np.ndarray | None = None,
        section: Expr = 1,
    ) -> None:
        self._space, self._section = space, section
        mesh = space.mesh()
        self._linear = fd.FunctionSpace(mesh, "CG", 1)
        if where is not None and not isinstance(where, classes.Condition):
            raise InputError(
                f"where = {where!r} is not a UFL condition such as x[0] >= 50 or eq(x[0], 50)."
            )
        self._group: str | int = "everywhere"
        self._indicator = ufl.as_ufl(1)
        self.point: np.ndarray | None = None
        members = None if on is None else self._restrict_to(on)
        self._cut: Expr = None
        if where is not None:
            whole = self._whole_facets(where)
            self._cut = self._indicator * (1 - whole) * ufl.conditional(self._inside(where), 1, 0)
            self._indicator *= whole
        if at is not None:
            members = self._pick(at)
        # A whole group may also be a point, or a line inside the body.
        self.nodes = self._on_facets if members is None or where is not None else members
        """For each owned node, whether it is selected."""
        if not anywhere(mesh.comm, self.nodes):
            low, high = geometry.bounding_box(mesh)
            raise InputError(
                f"{'on' if where is None else 'where'} selects no whole facet of the boundary. "
                f"The mesh reaches from {low.tolist()} to {high.tolist()}."
            )

    @cached_property
    def corners(self) -> np.ndarray:
        """`nodes`, for the space of the first order."""
        marks = fd.Function(self._space)
        marks.dat.data[:] = self.nodes
        if self._space != self._linear:
            marks = interpolated(marks, self._linear)
        return marks.dat.data_ro > 0.5

    @cached_property
    def shares(self) -> np.ndarray:
        """For each owned node, its part of a force that is spread evenly, or else among nodes."""
        comm, test = self._space.mesh().comm, fd.TestFunction(self._space)
        shares = self.nodes * 1.0
        if self.have_area:
            areas = self.nodes * assemble_vector(self.integral(test, 5))
            shares = areas if total(comm, areas.sum()) > 0 else shares
        return shares / total(comm, shares.sum())

    def touching_cells(self) -> np.ndarray:
        """For each owned cell, whether one of its corners is selected."""
        return geometry.cells_at(self._linear, self.corners)

    def cut_cells(self) -> np.ndarray:
        """For each owned cell, whether a finer mesh could select more in it, or other nodes."""
        mesh = self._space.mesh()
        if not self.have_area:
            return self.touching_cells()
        if self._cut is None:
            return np.zeros(owned_cell_count(mesh), dtype=bool)
        test = fd.TestFunction(fd.FunctionSpace(mesh, "DG", 0))
        return assemble_vector(self._cut * test * fd.ds(self._group, degree=12)) > 0

    def _pick(self, at: Sequence[float] | np.ndarray) -> np.ndarray:
        if isinstance(at, np.ndarray):
            self.nodes = at
        else:
            site = LocatedPoint(self._space.mesh(), at, "the point", ON_THE_EDGE)
            self.point, self.nodes = site.point, site.nearest(self._space)
            self.corners = site.nearest(self._linear)
        self._keep_within(self.corners)
        return self.nodes

    def _keep_within(self, corners: np.ndarray) -> None:
        marks = fd.Function(self._linear)
        marks.dat.data[:] = corners
        self._indicator = ufl.conditional(marks > _ALL_CORNERS, 1, 0)

    def _restrict_to(self, on: str | int) -> np.ndarray | None:
        """Keep the facets of a group, and return its nodes, or of a side of the bounding box."""
        space, mesh = self._space, self._space.mesh()
        if (number := groups.find_group(mesh, "facets", on)) is not None:
            self._group = number
            return groups.group_nodes(space, "facets", number)
        if (number := groups.find_group(mesh, "nodes", on)) is not None:
            self._keep_within(members := groups.group_nodes(self._linear, "nodes", number))
            return members if space == self._linear else self._with_middle_nodes(members)
        sides = SIDES[: 2 * mesh.geometric_dimension]
        if str(on).lower() not in sides:
            known = [
                name for kind in ("facets", "nodes") for name in groups.group_names(mesh, kind)
            ]
            known = [*known, *sides] if isinstance(on, str) else []
            numbers = groups.group_numbers(mesh, "facets")
            raise InputError(
                f"on = {on!r} is no group of facets or nodes. {choices(on, [*known, *numbers])}"
            )
        axis, end = divmod(sides.index(str(on).lower()), 2)
        position = Parameter(geometry.bounding_box(mesh)[end, axis])
        self._indicator = self._whole_facets(ufl.eq(fd.SpatialCoordinate(mesh)[axis], position))
        return None

    def _with_middle_nodes(self, members: np.ndarray) -> np.ndarray:
        """The nodes between a group's corners.

        If it is a piece of the boundary, an inner edge that cuts a corner is no part of it.
        """
        corners = self._on_facets_of(self._linear)
        if not anywhere(self._space.mesh().comm, members & ~corners):
            return self._on_facets
        return interpolated(self._indicator, self._space).dat.data_ro > 0.5

    def _whole_facets(self, condition: Expr) -> Expr:
        """1 on a facet whose corners all meet the condition or its edge, and whose inside does."""
        mesh = self._space.mesh()
        at_corners = _with_tolerance(condition, mesh, self._reach, strictness=1)
        # Each cell has corners of its own, as a field in the condition may jump between cells.
        broken = fd.FunctionSpace(mesh, geometry.broken_element(mesh, 1))
        corners = interpolated(ufl.conditional(at_corners, 1, 0), broken)
        return ufl.conditional(ufl.And(corners > _ALL_CORNERS, self._inside(condition)), 1, 0)

    def _inside(self, condition: Expr) -> Expr:
        return _with_tolerance(condition, self._space.mesh(), self._reach, strictness=-1)

    @cached_property
    def _reach(self) -> Expr:
        return Parameter(TOLERANCE * geometry.diameter(self._space.mesh()))

    def integral(self, integrand: Expr, degree: int) -> ufl.Form:
        return self._on_the_mesh(self._section * integrand, degree)

    def _on_the_mesh(self, integrand: Expr, degree: int) -> ufl.Form:
        mesh = self._space.mesh()
        if not mesh.extruded:
            kinds = [fd.ds]
        else:
            kinds = [fd.ds_v, fd.ds_b, fd.ds_t] if self._group == "everywhere" else [fd.ds_v]
        return sum(
            self._indicator * integrand * ds(self._group, domain=mesh, degree=degree)
            for ds in kinds
        )

    @property
    def have_area(self) -> bool:
        return anywhere(self._space.mesh().comm, self._on_facets)

    @cached_property
    def _on_facets(self) -> np.ndarray:
        return self._on_facets_of(self._space)

    def _on_facets_of(self, space: fd.FunctionSpace) -> np.ndarray:
        dimension = space.mesh().geometric_dimension
        # Of the squares, since a quadratic basis function may have no integral.
        square = fd.TestFunction(space) * fd.TrialFunction(space)
        degree = 2 * int(np.max(space.ufl_element().degree()))
        areas, volumes = (
            assemble_vector(form, diagonal=True)
            for form in (self._on_the_mesh(square, degree), square * fd.dx)
        )
        return areas > 1e-10 * volumes ** (1 - 1 / dimension)


def _with_tolerance(condition: Expr, mesh: Mesh, reach: Expr, strictness: int) -> Expr:
    """The condition, with each comparison moved by the distance `reach`.

    ≤, ≥ and = are widened. < and > are widened for a `strictness` of 1 and narrowed for −1.
    """
    operands = condition.ufl_operands
    if isinstance(condition, classes.AndCondition | classes.OrCondition):
        return type(condition)(*(_with_tolerance(c, mesh, reach, strictness) for c in operands))
    if isinstance(condition, classes.NotCondition):
        return _with_tolerance(_negation(operands[0]), mesh, reach, strictness)

    margin = operands[0] - operands[1]
    if isinstance(condition, classes.LT | classes.LE):
        margin = -margin
    x = fd.SpatialCoordinate(mesh)
    slack = sum(
        abs(ufl.replace(margin, {x: x + reach * direction}) - margin)
        for direction in ufl.unit_vectors(mesh.geometric_dimension)
    )
    if isinstance(condition, classes.EQ):
        return ufl.le(abs(margin), slack)
    if isinstance(condition, classes.NE):
        margin = abs(margin)
    if strictness < 0 and not isinstance(condition, classes.LE | classes.GE):
        return ufl.gt(margin, slack)
    return ufl.ge(margin, -slack)


def _negation(condition: Expr) -> Expr:
    operands = condition.ufl_operands
    if isinstance(condition, classes.NotCondition):
        return operands[0]
    if isinstance(condition, classes.AndCondition | classes.OrCondition):
        join = ufl.Or if isinstance(condition, classes.AndCondition) else ufl.And
        return join(*map(_negation, operands))
    pairs = [(classes.LT, classes.GE), (classes.GT, classes.LE), (classes.EQ, classes.NE)]
    opposite = dict(pairs) | {right: left for left, right in pairs}
    return opposite[type(condition)](*operands)
