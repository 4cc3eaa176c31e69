"""Quadratic displacements, curved cells, and a model that is made again on another mesh."""

import math
from dataclasses import replace

import firedrake as fd
import gmsh
import meshio
import numpy as np
import pytest
import ufl
from coupling_helpers import POISSON, TUBE, YOUNG, steel, tube, tube_mesh, unbreakable
from helpers import assert_same_energies, has_colours, observed_orders, plate, plate_laws, run

import dynfrac
from dynfrac.meshes.facets import Facets


@pytest.mark.parametrize(("order", "diagonal"), [(1, "left"), (2, "left"), (2, "none")])
@pytest.mark.wide
def test_the_order_in_h1_on_a_manufactured_solution(order, diagonal):
    """The motion ends at t = 1, so the quasi-static step after that has no error in time."""
    errors = []
    for cells in (4, 8, 16):
        mesh = dynfrac.rectangle((1, 1), (cells, cells), diagonal)
        x, y = fd.SpatialCoordinate(mesh)
        shape = ufl.as_vector([ufl.sin(2 * x + y), ufl.exp(x) * ufl.cos(2 * y)]) / 100

        def exact(t, shape=shape, x=x):
            share = ufl.min_value(t, 1)
            return share * shape, 1 - share * (0.2 + 0.1 * ufl.cos(math.pi * x))

        material = dynfrac.Material(young=1, poisson=0.25, density=0, plane="strain")
        law = dynfrac.AT2(0.05, 0.4)
        model = dynfrac.testing.manufactured(mesh, material, law, exact, order)
        miss = run(model, tau=1, end=2).state.u - shape
        errors.append(
            math.sqrt(fd.assemble(ufl.inner(ufl.grad(miss), ufl.grad(miss)) * fd.dx(degree=6)))
        )
    assert observed_orders(errors) == pytest.approx(order, abs=0.1)


@pytest.mark.wide
def test_curved_cells_give_lames_tube(tmp_path):
    exact = (1 + POISSON) / YOUNG * ((1 - 2 * POISSON) + 4) / 3
    misses = {}
    for curved in (False, True):
        model = tube(tube_mesh(tmp_path, curved=curved), 1.0, order=2)
        history = run(model, tau=1, end=1, probes={"bore": [1, 0]}).history
        misses[curved] = abs(history["probe_bore_ux"][-1] / exact - 1)
    assert misses[True] < 1e-3 < 3e-3 < misses[False]


SOLID = 'Extrude {0, 0, 1} { Surface{1}; Layers{1}; RECOMBINE }\nPhysical Volume("all") = {1};'


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".vtu"])
@pytest.mark.parametrize(
    ("dimension", "quads", "incomplete"),
    [(2, 0, 0), (2, 1, 0), (2, 1, 1), (3, 0, 0), (3, 1, 0), (3, 1, 1)],
)
def test_each_quadratic_cell_of_each_format_follows_the_boundary(
    tmp_path, suffix, dimension, quads, incomplete
):
    text = TUBE.replace("quads = 0", f"quads = {quads}")
    if dimension == 3:
        text = text.partition("Physical")[0] + SOLID.replace("RECOMBINE", "Recombine;" * quads)
    (tmp_path / "tube.geo").write_text(text)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(tmp_path / "tube.geo"))
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(2)
        if suffix == ".vtu":
            # meshio cannot read the format 4.2, which is the default of Gmsh 5.
            gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write(str(tmp_path / f"tube{'.msh' if suffix == '.vtu' else suffix}"))
    finally:
        gmsh.finalize()
    if suffix == ".vtu":
        source = meshio.read(tmp_path / "tube.msh")
        meshio.write(tmp_path / "tube.vtu", meshio.Mesh(source.points, source.cells[-1:]))
    for curved, error in ((True, 0), (False, -0.0064)):
        mesh = dynfrac.read_mesh(tmp_path / f"tube{suffix}", curved=curved)
        volume = fd.assemble(1 * fd.dx(domain=mesh, degree=5))
        assert volume / (3 * math.pi / 4) - 1 == pytest.approx(error, abs=3e-5)


def test_a_curved_cell_that_folds_is_refused(tmp_path):
    corners = [[0, 0, 0], [1, 0, 0], [0.5, 0.1, 0]]
    points = np.array([*corners, [0.5, 0.12, 0], [0.75, 0.05, 0], [0.25, 0.05, 0]])
    meshio.write(tmp_path / "cell.vtu", meshio.Mesh(points, [("triangle6", [range(6)])]))
    with pytest.raises(dynfrac.InputError, match="folds over"):
        dynfrac.read_mesh(tmp_path / "cell.vtu", curved=True)


@pytest.mark.parametrize("on", ["left", "bottom"])
def test_a_side_has_the_nodes_of_its_edges_too(on):
    mesh = dynfrac.box((1, 1, 1), (2, 2, 2))
    facets = Facets(fd.FunctionSpace(mesh, "CG", 2), on, fd.SpatialCoordinate(mesh)[2] >= 0.5)
    assert (facets.nodes.sum(), facets.corners.sum()) == (15, 6)


@pytest.mark.parametrize("quads", [0, 1])
def test_the_lumped_mass_is_positive_and_whole(tmp_path, quads):
    mesh = tube_mesh(tmp_path, curved=True, quads=quads)
    masses = dynfrac.Model(mesh, steel("strain", density=2.0), unbreakable(), order=2).lumped_mass
    assert masses.min() > 0.02 * masses.max()
    assert masses.sum() / 2 == pytest.approx(2 * 3 * math.pi / 4, rel=1e-5)


@pytest.mark.wide
def test_explicit_converges_to_a_standing_wave_with_quadratic_cells():
    errors = []
    for cells in (8, 16):
        mesh = dynfrac.rectangle((1, 1), (cells, cells), "crossed")
        x, y = fd.SpatialCoordinate(mesh)
        shape = 1e-3 * ufl.sin(math.pi * x) * ufl.cos(math.pi * y)
        solid = dynfrac.Material(young=2.5, poisson=0.25, density=1, plane="antiplane")
        sides = [dynfrac.Boundary(side, displacement=0) for side in ("left", "right")]
        start = dynfrac.Initial(displacement=shape)
        model = dynfrac.Model(mesh, solid, unbreakable(), sides, initial=start, order=2)
        u = run(model, "explicit", tau="auto", end=1).state.u[0]
        assert fd.norm(u - shape * math.cos(math.pi * math.sqrt(2))) < 0.003 * fd.norm(shape)
        errors.append(dynfrac.Limits(model).lowest_frequency / math.pi - 1)
    assert observed_orders(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.wide
def test_a_quadratic_run_has_its_cracks_frames_and_pictures(tmp_path, command):
    keys = {"initial__cracks": [[[1, 0], [1, 0.3]]], "output__release_rate": {"radius": 0.4}}
    history = plate(mesh__order=2, time__end=1, output__frames=2, **keys).run("run").history
    assert history["tip_y"][0] == pytest.approx(0.5, abs=0.26)
    assert command("plot", "run", "--animate")[0] == 0
    assert has_colours(tmp_path / "run/summary.png")
    assert dynfrac.load("run").state.u.ufl_element().degree() == 2


def test_data_in_a_real_or_a_mixed_space_go_to_another_mesh():
    mesh, (material, law) = dynfrac.rectangle((2, 1), (2, 2)), plate_laws()
    real, linear = (fd.FunctionSpace(mesh, *x) for x in (("R", 0), ("CG", 1)))
    both = fd.Function(linear * linear)
    both.sub(1).interpolate(1 + fd.SpatialCoordinate(mesh)[0])
    model = dynfrac.Model(mesh, replace(material, young=fd.Function(real).assign(3) * both[1]), law)
    moved = model.on(dynfrac.rectangle((2, 1), (5, 3)))
    assert fd.assemble(moved.material.young * fd.dx(domain=moved.mesh)) == pytest.approx(12)


def rich_model(mesh, order=1):
    x, y = fd.SpatialCoordinate(mesh)
    material, _ = plate_laws()
    slope = fd.Function(fd.FunctionSpace(mesh, "CG", 1)).interpolate(1 + x / 4)
    law = dynfrac.AT2(dynfrac.piecewise(mesh, 0.05, {x > 1: 0.1}) * (1 + y), 0.4)
    pull = dynfrac.Table([0, 1], [0, 0.2])
    sides = [
        dynfrac.Boundary("left", displacement=(0, 0)),
        dynfrac.Boundary("right", where=y >= 0.5, traction={"x": lambda t: pull(t) * y}),
    ]
    flow = dynfrac.Plasticity(yield_stress=0.02 * slope, hardening=0.2, region=x > 0.5)
    start = dynfrac.Initial(velocity={"y": 0.01 * x}, cracks=[[(1.2, 0), (1.2, 0.3)]])
    solid = replace(material, density=dynfrac.piecewise(mesh, 1, {y > 0.5: 2}))
    return dynfrac.Model(mesh, solid, law, sides, couplings=[flow], initial=start, order=order)


@pytest.mark.wide
def test_a_model_on_another_mesh_is_the_one_that_was_written_for_it():
    coarse, fine = (dynfrac.rectangle((2, 1), cells) for cells in ((4, 2), (12, 6)))
    moved, written = rich_model(coarse).on(fine), rich_model(fine)
    found, expected = (run(model, tau=0.1, end=1).history for model in (moved, written))
    assert expected["plastic_energy"][-1] > 0.1 * expected["external_work"][-1]
    assert_same_energies(found, expected, 1e-9)
    assert moved.on(fine, order=2).vector_space.dim() == 2 * 25 * 13


@pytest.mark.wide
def test_the_model_of_a_case_keeps_its_regions_by_name(tmp_path):
    model = tube(tube_mesh(tmp_path), 1.0)
    young = dynfrac.piecewise(model.mesh, 1, {"wall": 7})
    moved = replace(model, material=replace(model.material, young=young)).on(
        tube_mesh(tmp_path, h=0.1)
    )
    assert set(moved.material.young.dat.data_ro) == {7}
    with pytest.raises(dynfrac.InputError, match="'foot' is no group"):
        model.on(dynfrac.rectangle((1, 1), (2, 2)))
    with pytest.raises(dynfrac.InputError, match="the model is 2D"):
        model.on(dynfrac.box((1, 1, 1), (1, 1, 1)))
    with pytest.raises(dynfrac.InputError, match="reaches beyond that of the function"):
        rich_model(dynfrac.rectangle((2, 1), (4, 2))).on(dynfrac.rectangle((9, 1), (18, 2)))
