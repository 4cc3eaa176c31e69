"""The aperture of a phase-field crack: the integral of the opening strain across its band.

No line is traced across the band. A filter takes each source s to the field F with
f F − div (f D ∇F) = s, where f is the damage and D is long across the band and short along it.
So F is the same all across the band, and there equals ∫s dn / ∫f dn. Two further sources have
known integrals, which gives ∫f dn itself: whatever the profile of f, and whatever the mesh,
|∇f|/2 adds up to the peak of f, and f |∇f| to its square.
"""

from collections.abc import Sequence
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import LinearForm
from dynfrac.backend.matrices import Matrices
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.common.coefficients import Parameter
from dynfrac.common.kd_tree import tree_of
from dynfrac.common.parallel import anywhere
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import around_nodes, cells_at, node_coordinates, nodes_of
from dynfrac.meshes.nodal_means import NodalMean
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import Values
from dynfrac.physics.laws.tabulation import has_tails
from dynfrac.physics.laws.tensors import entrywise, safe_root
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.solid import Solid
from dynfrac.solvers.linear.submatrix import solve_rows
from dynfrac.stepping.core.state import State
from dynfrac.stepping.coupled_fields.floating_nodes import WithoutDrift

_ACROSS, _ALONG = 10.0, 0.5
"""The filter's lengths, in units of ℓ. They leave less than 1% of variation across a band."""

_WIDEST = 20.0
"""In units of ℓ. Damage that is spread more widely than this is no crack."""

_REACH = 12.0
"""Of a patch, in units of ℓ. Its aperture then differs from that of the body by about 0.1%."""

_EDGE = 1e-3
"""The damage at the edge of a band, for a law whose solid stays intact away from its cracks."""
_EDGE_OF_TAILS = 0.25
"""That for a law like AT2, which damages a uniform bar so much before it breaks."""


class Patch:
    """The `nodes` and `cells` that have a say in the aperture at some points.

    The flagged cells are those around the nodes that are read. Their nodes are its `core`.
    """

    def __init__(self, model: Model, points: Sequence[np.ndarray], flagged: np.ndarray) -> None:
        space = model.scalar_space
        distances, _ = tree_of(np.array(points)).query(node_coordinates(space))
        self.nodes = distances < _REACH * around_nodes(space, model.widest_band_lengths)
        self.cells = np.flatnonzero(cells_at(space, self.nodes))
        self.core = nodes_of(space, flagged)


class Aperture:
    """`update` finds two nodal fields for the present `state`. Both are 0 outside the bands.

    `width` is the aperture. `porosity` spreads it over the band, across which it adds up to that.
    The boundary conditions restrain the degrees of freedom of u that are `held`.
    """

    def __init__(self, model: Model, state: State, held: np.ndarray) -> None:
        self._model, self._state, self._held, space = model, state, held, model.scalar_space
        self.width, self.porosity = fd.Function(space, name="aperture"), fd.Function(space)
        self._damage = fd.Function(space)

    def update(self, near: Patch | None = None) -> None:
        """With a patch, it is right only at the points of that."""
        damage = np.maximum(1 - self._edge - values(self._state.alpha), 0)
        writable(self._damage)[:] = damage
        writable(self.width)[:] = writable(self.porosity)[:] = 0.0
        if not anywhere(self._model.comm, damage if near is None else damage[near.core]):
            return
        if self._without_drift is not None:
            self._without_drift.update()
        opening, slope, squared_slope = np.maximum(self._filter(near), 0)
        profile = squared_slope / np.maximum(slope, 1 / (_WIDEST * self._filter.lengths)) ** 2
        writable(self.width)[:] = opening * profile
        writable(self.porosity)[:] = opening * damage

    @cached_property
    def _edge(self) -> float:
        return _EDGE_OF_TAILS if has_tails(self._model.fracture.phi, self._model.mesh) else _EDGE

    @cached_property
    def _without_drift(self) -> WithoutDrift | None:
        has_flow = any(field.kind == "flux" for field in self._model.solid.fields.values())
        return WithoutDrift(self._model, self._state, self._held) if has_flow else None

    @cached_property
    def _filter(self) -> "_Filter":
        solid = self._model.solid
        state = solid.values(self._state.fields)
        u = self._state.u if self._without_drift is None else self._without_drift.u
        opening = _opening_strain(solid, solid.values(self._state.fields | {"u": u}), state)
        opening *= ufl.min_value(self._damage / _EDGE, 1)
        return _Filter(self._model, self._damage, opening, _walls(self._model, self._held))


def _walls(model: Model, held: np.ndarray) -> Expr:
    """1 on the facets of the boundary, and 0 on those that mirror the body.

    A plane of symmetry holds some components of u, and leaves the others free.
    """
    is_wall = fd.Function(model.node_space)
    counts = np.bincount(np.unique(held) // len(model.axes), minlength=len(values(is_wall)))
    writable(is_wall)[:] = counts % len(model.axes) == 0
    return ufl.conditional(abs(is_wall - 1) < 1e-6, 1, 0)


def _opening_strain(solid: Solid, state: Values, with_drift: Values) -> Expr:
    """The share of the dilatation that the damaged solid does not resist."""
    for regional in solid.couplings:
        # A fluid in the cracks also compresses their faces.
        if regional.kind._opening_strain is not Coupling._opening_strain:
            return regional.term(lambda x: x._opening_strain(state, with_drift))
    fracture, strain = solid.fracture, state.elastic_strain
    if fracture.has_own_energy:
        size = ufl.variable(Parameter(1.0))
        energy = solid.elastic_energy(entrywise(lambda x: size * x, strain), state.alpha)
        kept = ufl.diff(energy, size) / ufl.max_value(2 * solid.intact_energy(strain), 1e-300)
    else:
        kept = fracture.degradation(state.alpha) / fracture.degradation(Parameter(1.0))
    # A broken cell may flow as it opens, whereas a thermal strain opens nothing.
    flows = [solid.inelastic_strain(x, state) for x in solid.couplings if x.kind.keeps_volume]
    dilatation = sum(x[k, k] for x in (strain, *flows) for k in range(solid.dimension))
    return (1 - kept) * (ufl.max_value(dilatation, 0) if fracture.can_close else dilatation)


class _Filter:
    """Call it for F at the nodes: that of the `opening` strain, and of the two known sources."""

    def __init__(self, model: Model, damage: fd.Function, opening: Expr, walls: Expr) -> None:
        mesh, dx = model.mesh, model.dx
        self._size, self._space = model.dimension, model.scalar_space
        length, widest = (fd.Function(model.solid.space("cell")) for _ in range(2))
        writable(length)[:], writable(widest)[:] = model.band_lengths, model.widest_band_lengths
        self.lengths = around_nodes(self._space, model.widest_band_lengths)

        slope = length * ufl.grad(damage)
        self._across = fd.Function(fd.TensorFunctionSpace(mesh, "CG", 1))
        self._squares = NodalMean(ufl.outer(slope, slope), self._space, dx)
        self._spread = NodalMean(self._squares.function, self._space, dx)

        reach = (_ACROSS * widest) ** 2 * self._across
        reach += (_ALONG * length) ** 2 * ufl.Identity(self._size)
        trial, test = fd.TrialFunction(self._space), fd.TestFunction(self._space)
        spread = ufl.dot(reach * ufl.grad(trial), ufl.grad(test))
        self._matrices = Matrices([damage * (trial * test + spread) * dx], ["aij"])

        # Along n, so that the steps of a crack that crosses the grid do not add to its area.
        steepness = safe_root(ufl.dot(slope, self._across * slope)) / length
        sources = ufl.as_vector([opening, steepness / 2, damage * steepness])
        tests = fd.TestFunction(fd.VectorFunctionSpace(mesh, "CG", 1, dim=3))
        self._sources = LinearForm(ufl.dot(sources, tests) * dx)
        # Where a wall cuts off the side of a band, f falls to 0 there. The share is (n·ν)² and not
        # |n·ν|, which would turn the scatter of n at the mouth of a crack into a bias.
        outwards = fd.FacetNormal(mesh)
        fall = walls * damage * ufl.dot(outwards, self._across * outwards)
        falls = model.solid.section * fall / 2 * (tests[1] + damage * tests[2])
        sides = (fd.ds_v, fd.ds_b, fd.ds_t) if mesh.extruded else (fd.ds,)
        self._at_walls = LinearForm(sum(falls * ds(degree=3) for ds in sides))

    def __call__(self, near: Patch | None) -> list[np.ndarray]:
        cells = None if near is None else near.cells
        self._find_normals(cells)
        self._matrices.assemble(cells)
        (matrix,) = self._matrices.matrices
        in_band = (matrix.getDiagonal().array > 0) & (True if near is None else near.nodes)
        sources = self._sources(cells) + self._at_walls()
        return solve_rows(matrix, in_band, sources.reshape(-1, 3).T)

    def _find_normals(self, cells: np.ndarray | None) -> None:
        """n ⊗ n is the mean of ∇f ⊗ ∇f around a node, over its trace.

        That mean is 0 inside a crack, so the nodes there have a little of their neighbours'.
        """
        own, around = self._squares(cells), self._spread(cells)
        squares = (values(own) + 0.01 * values(around)).reshape(-1, self._size, self._size)
        traces = np.trace(squares, axis1=1, axis2=2)[:, None, None]
        across = np.broadcast_to(np.eye(self._size) / self._size, squares.shape).copy()
        np.divide(squares, traces, out=across, where=traces > 0)
        writable(self._across)[:] = across.ravel()
