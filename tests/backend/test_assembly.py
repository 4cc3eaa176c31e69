"""The fast kernels give what Firedrake's assembler does."""

import firedrake as fd
import numpy as np
import pytest
from firedrake import tsfc_interface
from helpers import assert_same_energies, plate

from dynfrac.backend import internals, kernels, programs
from dynfrac.backend.assembly import Pass, assemble_vector
from dynfrac.backend.interpolation import Interpolation
from dynfrac.backend.matrices import Matrices
from dynfrac.common.coefficients import Parameter
from dynfrac.errors import RunWarning

MESHES = {
    "intervals": lambda: (fd.UnitIntervalMesh(11), 2),
    "triangles": lambda: (fd.UnitSquareMesh(5, 3), 1),
    "quadratic": lambda: (fd.UnitSquareMesh(3, 3), 2),
    "quadrilaterals": lambda: (fd.UnitSquareMesh(5, 3, quadrilateral=True), 1),
    "tetrahedra": lambda: (fd.UnitCubeMesh(2, 2, 1), 1),
}
BENT = {
    "intervals": lambda: bent(fd.UnitIntervalMesh(5), 1),
    "triangles": lambda: bent(fd.UnitSquareMesh(3, 2), 2),
    "quadrilaterals": lambda: bent(fd.UnitSquareMesh(3, 2, quadrilateral=True), 1),
    "tetrahedra": lambda: bent(fd.UnitCubeMesh(2, 1, 1), 1),
    "hexahedra": lambda: bent(fd.UnitCubeMesh(2, 2, 1, hexahedral=True), 1),
}


def bent(mesh, order):
    places = fd.Function(fd.VectorFunctionSpace(mesh, "CG", order))
    places.dat.data.reshape(-1)[:] = Interpolation(
        fd.SpatialCoordinate(mesh), fd.FunctionSpace(mesh, "CG", order)
    )().ravel()
    places.dat.data[:] += 0.03 * np.random.default_rng(1).normal(size=places.dat.data.shape)
    return fd.Mesh(places)


def in_both_ways(kernel):
    """What it gives in NumPy, and then compiled."""
    yield kernel()
    kernel.compile()
    yield kernel()


class Law:
    """A density with every kind of operation, in two fields."""

    def __init__(self, name):
        mesh, order = MESHES[name]()
        self.u = u = fd.Function(fd.VectorFunctionSpace(mesh, "CG", order))
        self.a, weight = (fd.Function(fd.FunctionSpace(mesh, *x)) for x in (("CG", 1), ("DG", 0)))
        self._fields, self.factor = (u, self.a, weight), Parameter(1.0)
        self._random, self.dx = np.random.default_rng(0), fd.dx(domain=mesh, degree=2)
        square = fd.inner(fd.grad(u), fd.grad(u))
        either = fd.Or(fd.And(u[0] > 0, fd.Not(self.a < weight)), weight >= 1)
        self.density = self.factor * fd.conditional(either, fd.exp(self.a), abs(weight)) * square
        self.density += (
            fd.max_value(u[0], self.a) ** 3 / (1 + square) ** 1.5 + (2 + self.a**2) ** 0.3
        )
        self.forces = [fd.derivative(self.density * self.dx, x) for x in (u, self.a)]
        self.stir()

    def stir(self):
        for field in self._fields:
            field.dat.data[:] = self._random.normal(size=field.dat.data.shape)
        self.factor.assign(self._random.normal())

    def hessians(self):
        fields = (self.u, self.a)
        return [fd.derivative(force, field) for force in self.forces for field in fields]


def dense(matrix):
    return matrix.convert("dense", type(matrix)()).getDenseArray().copy()


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-12 * np.max(np.abs(expected)))


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.wide
def test_forces_integrals_and_matrices_are_firedrakes(name):
    law = Law(name)
    both, hessians = Pass(law.forces, [law.density, law.a], law.dx), law.hessians()
    blocked = "aij" if name == "intervals" else "baij"
    matrices = Matrices([*hessians, hessians[0]], ["aij"] * 4 + [blocked])
    assert both.is_fast
    assert matrices.is_fast
    for forces, integrals in in_both_ways(both):
        for found, form in zip(forces, law.forces, strict=True):
            assert_close(found, fd.assemble(form).dat.data_ro.ravel())
        assert_close(integrals, [fd.assemble(x * law.dx) for x in (law.density, law.a)])
        matrices.assemble()
        for found, form in zip(matrices.matrices, [*hessians, hessians[0]], strict=True):
            assert_close(dense(found), dense(fd.assemble(form, mat_type="aij").petscmat))
        law.stir()


@pytest.mark.parametrize("name", BENT)
@pytest.mark.wide
def test_facets_fluxes_means_and_values_on_distorted_cells_are_firedrakes(name):
    mesh, random = BENT[name](), np.random.default_rng(0)
    x, normal = fd.SpatialCoordinate(mesh), fd.FacetNormal(mesh)
    u = flux = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1))
    if family := {"triangles": "RT", "tetrahedra": "RT", "quadrilaterals": "RTCF"}.get(name):
        flux = fd.Function(fd.FunctionSpace(mesh, family, 1))
    for field in (u, flux):
        field.dat.data[:] = random.normal(size=field.dat.data.shape)
    dx = fd.dx(degree=3, metadata={"mode": "vanilla"})
    work = (fd.cell_avg(fd.div(u)) ** 2 + fd.div(x[0] * flux) * u[0]) * dx
    work += fd.dot(u, normal) * fd.dot(flux, x) * fd.ds(2) + u[0] ** 2 * x[0] * fd.ds(degree=4)
    forms = [fd.derivative(work, field) for field in (u, flux)]
    forces = Pass(forms)
    assert forces.is_fast
    for found, _ in in_both_ways(forces):
        for own, form in zip(found, forms, strict=True):
            assert_close(own, fd.assemble(form).dat.data_ro.ravel())

    space = flux.function_space()
    square = fd.inner(fd.TrialFunction(space), fd.TestFunction(space)) * fd.ds
    expected = fd.assemble(square, diagonal=True).dat.data_ro.ravel()
    assert_close(assemble_vector(square, diagonal=True).ravel(), expected)
    nodes = fd.FunctionSpace(mesh, "DG" if mesh.ufl_cell().is_simplex else "DQ", 1)
    value = fd.as_vector([fd.sin(x[0]) * fd.div(flux), fd.atan2(u[0], x[0] + 2)])
    expected = fd.Function(fd.VectorFunctionSpace(mesh, nodes.ufl_element(), dim=2)).interpolate(
        value
    )
    for found in in_both_ways(Interpolation(value, nodes)):
        assert_close(found, expected.dat.data_ro)


def test_a_branch_that_is_not_taken_may_have_no_value():
    mesh = fd.UnitSquareMesh(2, 2)
    field = fd.Function(fd.FunctionSpace(mesh, "CG", 1))
    field.dat.data[:] = -1.0
    density = fd.conditional(field > 0, fd.sqrt(field), field**2)
    for (force,), _ in in_both_ways(Pass([fd.derivative(density * fd.dx(degree=2), field)])):
        assert force.sum() == pytest.approx(-2.0)


def test_the_shares_of_some_cells_and_of_the_others_add_up():
    law = Law("triangles")
    both = Pass(law.forces[:1], [law.density], law.dx)
    shares = [np.hstack([*x, y]) for x, y in map(both, (np.arange(0, 30, 3), np.arange(0), None))]
    others, energy = both(np.flatnonzero(np.arange(30) % 3))
    assert not shares[1].any()
    assert_close(shares[0] + np.hstack([*others, energy]), shares[2])


def test_a_matrix_is_renewed_between_the_flagged_nodes_and_nowhere_else():
    law = Law("triangles")
    space, form = law.u.function_space(), law.hessians()[0]
    matrices = Matrices([form], ["baij"])
    matrices.assemble()
    before, flags = dense(matrices.matrices[0]), np.arange(space.node_count) % 5 < 2
    law.stir()
    cells = np.flatnonzero(flags[space.cell_node_map().values].any(axis=1))
    matrices.assemble(cells, {space.node_set: flags})
    between = np.outer(*[flags.repeat(2)] * 2)
    after = np.where(between, dense(fd.assemble(form, mat_type="aij").petscmat), before)
    assert_close(dense(matrices.matrices[0]), after)
    assert_close(matrices.targets[0].diagonal(np.arange(len(after))), after.diagonal())


@pytest.mark.parametrize("scheme", ["monolithic", "explicit"])
@pytest.mark.parametrize("cause", ["DYNFRAC_PLAIN_KERNELS is set", "raised OSError"])
@pytest.mark.wide
def test_without_the_fast_kernels_a_run_says_so_and_gives_the_same(monkeypatch, scheme, cause):
    keys = {"scheme__name": scheme, "time__step": 0.03, "time__end": 1, "scheme__tolerance": 1e-10}
    fast = plate(**keys).run(progress=False).history

    def fail(*arguments, **options):
        raise OSError

    if "OSError" in cause:
        monkeypatch.setattr(kernels, "program_of", fail)
    else:
        monkeypatch.setenv("DYNFRAC_PLAIN_KERNELS", "1")
    internals.warn_once.cache_clear()
    with pytest.warns(RunWarning, match=f"the fast kernels are off, as .*{cause}"):
        assert_same_energies(plate(**keys).run(progress=False).history, fast, 1e-9)


def test_new_numbers_compile_nothing(monkeypatch):
    plate(time__end=0.2).run()

    def refuse(*arguments, **options):
        raise AssertionError("a kernel was compiled")

    monkeypatch.setattr(tsfc_interface, "tsfc_compile_form", refuse)
    monkeypatch.setattr(programs, "_generate", refuse)
    numbers = {
        "material__young": 7e3,
        "material__relaxation_time": 9.1,
        "fracture__toughness": 1e-5,
    }
    history = (
        plate(**numbers, time__step=0.0173, time__end=0.2, boundary__1__traction__x="3.3*t")
        .run()
        .history
    )
    assert history["time"][-1] == 0.2
