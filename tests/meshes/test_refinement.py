"""Cutting a mesh finer, and carrying fields and groups over to it."""

import json

import firedrake as fd
import numpy as np
import pytest
import refined_on_ranks
from coupling_helpers import tube_mesh
from helpers import start
from refining_helpers import around, slit_square

import dynfrac
from dynfrac.backend.interpolation import positions
from dynfrac.common.kd_tree import tree_of
from dynfrac.meshes import groups
from dynfrac.meshes.bisection import longest_edges
from dynfrac.meshes.geometry import cell_corners, cell_sizes, node_coordinates
from dynfrac.meshes.stored import store_mesh


def jiggled(mesh):
    mesh.coordinates.dat.data[:] += np.random.default_rng(1).uniform(
        -0.05, 0.05, mesh.coordinates.dat.data.shape
    )
    return mesh


MESHES = {
    "triangles": lambda folder: jiggled(dynfrac.rectangle((2, 1), (6, 3))),
    "tetrahedra": lambda folder: jiggled(dynfrac.box((4, 1, 1), (8, 2, 2))),
    "cubes": lambda folder: dynfrac.box((4, 1, 1), (8, 2, 2)),
    "curved": lambda folder: tube_mesh(folder, curved=True, h=0.5),
    "periodic": lambda folder: fd.PeriodicRectangleMesh(4, 3, 1.2, 1, direction="x"),
    "slit": lambda folder: slit_square(folder, 4),
}


@pytest.fixture(scope="module", params=MESHES)
def pair(request, tmp_path_factory):
    mesh = MESHES[request.param](tmp_path_factory.mktemp("mesh"))
    point = np.array(
        [0.3 if request.param == "slit" else 1.1, 0.5, 0.1][: mesh.geometric_dimension]
    )
    return mesh, around(mesh, point, 0.08, 0.1), point


def measures(mesh):
    parts = [fd.dx(domain=mesh, degree=6), fd.ds(domain=mesh, degree=9)]
    parts += [parts[0](k) for k in groups.group_numbers(mesh, "cells")]
    parts += [parts[1](k, degree=9) for k in groups.group_numbers(mesh, "facets")]
    return [fd.assemble(1 * part) for part in parts]


def test_the_body_and_its_groups_stay_and_no_node_hangs(pair):
    """A node that hangs would make more boundary."""
    mesh, refined, _ = pair
    assert measures(refined.mesh) == pytest.approx(measures(mesh), rel=1e-9)
    assert groups.group_names(refined.mesh, "facets") == groups.group_names(mesh, "facets")


def test_the_cells_are_fine_near_the_point_alone_and_keep_their_shape(pair):
    mesh, refined, point = pair
    corners = cell_corners(refined.mesh)
    edges, gaps = longest_edges(corners), np.linalg.norm(corners.mean(axis=1) - point, axis=1)
    assert 0.03 < edges[gaps < 0.1].min() <= edges[gaps < 0.1].max() <= 0.08
    assert edges.max() > 0.3
    slimness = [
        (longest_edges(cell_corners(x)) / cell_sizes(x)).max() for x in (mesh, refined.mesh)
    ]
    assert slimness[1] < 2 * slimness[0]


@pytest.mark.parametrize("element", [("CG", 1), ("CG", 2), ("DG", 0), ("RT", 1)], ids=str)
@pytest.mark.wide
def test_a_function_stays_the_same(pair, element):
    mesh, refined, _ = pair
    make = fd.FunctionSpace if element[0] == "RT" else fd.VectorFunctionSpace
    source, target = (fd.Function(make(x, *element)) for x in (mesh, refined.mesh))
    source.dat.data[:] = np.random.default_rng(2).normal(size=source.dat.data.shape)
    refined.transfer(source, target)

    def moments(f):
        x = fd.SpatialCoordinate(f.function_space().mesh())
        terms = fd.as_vector([fd.inner(f, f), fd.dot(f, x), fd.div(f) ** 2])
        return [fd.assemble(term * fd.dx(degree=8)) for term in terms if term]

    assert moments(target) == pytest.approx(moments(source), rel=1e-7)


def test_what_is_whole_or_broken_stays_exactly_so(pair):
    mesh, refined, _ = pair
    for value in (0.0, 1.0):
        source, target = (fd.Function(fd.FunctionSpace(x, "CG", 1)) for x in (mesh, refined.mesh))
        refined.transfer(source.assign(value), target.assign(0.5))
        assert set(target.dat.data_ro) == {value}


def test_a_quadrature_point_takes_the_values_of_a_near_one(pair):
    mesh, refined, _ = pair
    source, target = positions(mesh, 2), positions(refined.mesh, 2)
    own = target.dat.data_ro.copy()
    refined.transfer(source, target)
    assert np.mean(tree_of(source.dat.data_ro).query(target.dat.data_ro)[0] == 0) > 0.9
    gaps = np.linalg.norm(target.dat.data_ro - own, axis=1)
    assert gaps.min() < 1e-12
    assert gaps.max() < 0.5 * longest_edges(cell_corners(mesh)).max()


def test_a_group_of_nodes_grows_along_the_boundary_and_cuts_no_corner(tmp_path):
    (tmp_path / "square.inp").write_text(
        "*NODE\n1,0,0\n2,1,0\n3,0,1\n4,1,1\n5,2,0\n6,2,1\n*ELEMENT,TYPE=CPS3\n"
        "1,1,2,3\n2,2,4,3\n3,2,5,4\n4,5,6,4\n*NSET,NSET=pin\n6\n*NSET,NSET=clamp\n1,2,3\n"
        "*NSET,NSET=rail\n2,4,5\n*NSET,NSET=corner\n3,4,6,5\n"
    )
    mesh = around(dynfrac.read_mesh(tmp_path / "square.inp"), 0, 0.4, np.inf).mesh
    space = fd.FunctionSpace(mesh, "CG", 1)
    x, y = node_coordinates(space).T

    def members(name):
        return groups.group_nodes(space, "nodes", groups.find_group(mesh, "nodes", name))

    assert np.array_equal(members("pin"), (x == 2) & (y == 1))
    assert np.array_equal(members("clamp"), x + y <= 1)
    assert members("corner")[(y == 1) | (x == 2)].all()
    assert not members("corner")[(x < 1) & (y < 1)].any()


@pytest.mark.wide
def test_five_ranks_make_the_mesh_of_one_and_share_it_evenly(tmp_path):
    (tmp_path / "block.geo").write_text(refined_on_ranks.BLOCK)
    store_mesh(dynfrac.read_mesh(tmp_path / "block.geo"), tmp_path / "block.h5")
    expected = refined_on_ranks.fingerprints(tmp_path)
    assert expected["stored"]["sums"] == pytest.approx(expected["block"]["sums"], rel=1e-10)
    process = start(tmp_path, ranks=5, program=[refined_on_ranks.__file__])
    try:
        output, errors = process.communicate(timeout=900)
    finally:
        process.terminate()
    assert process.returncode == 0, errors
    for name, found in json.loads(output.splitlines()[-1]).items():
        assert found["sums"] == pytest.approx(expected[name]["sums"], rel=1e-10), name
        assert max(found["shares"]) < 1.1 * np.mean(found["shares"]) + 1, name
