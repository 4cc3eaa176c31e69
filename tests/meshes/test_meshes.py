"""Mesh files as other tools write them."""

import textwrap

import firedrake as fd
import meshio
import numpy as np
import pytest
from helpers import RAW_DATA, has_colours, run
from mesh_helpers import GEOMETRY, GROUPS, UNTIDY, meshed, size, write

import dynfrac
from dynfrac import Boundary, CaseWarning, InputError, read_mesh
from dynfrac.cases import built_in_cases
from dynfrac.meshes import groups
from dynfrac.meshes.facets import Facets
from dynfrac.meshes.geometry import node_coordinates


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", [2.2, 4.1, 4.2])
def test_gmsh_files_keep_their_groups(tmp_path, version, binary):
    if version > 4.1:
        pytest.importorskip("gmsh", minversion="5")
    mesh = read_mesh(meshed(tmp_path, GEOMETRY + GROUPS, version, binary))
    assert mesh.geometric_dimension == 2
    assert [size(mesh, on) for on in (None, "WALL", 7, "träger oben")] == pytest.approx(
        [2, 1, 1, 3]
    )
    assert groups.region_cells(mesh, "all").all()


def test_a_geometry_is_meshed_with_its_parameters_and_a_point_is_a_support(tmp_path):
    path = write(tmp_path / "plate.geo", GEOMETRY + GROUPS)
    supports = [Boundary("wall", displacement={"x": 0}), Boundary("pin", displacement={"y": 0})]
    material = dynfrac.Material(young=1, poisson=0, density=0, plane="strain")
    pull = Boundary("grip", traction={"x": 0.5})
    model = dynfrac.Model(
        read_mesh(path, width=3), material, dynfrac.AT2(1e12, 1), [*supports, pull]
    )
    assert run(model, tau=1, end=1).state.u.dat.data_ro[:, 0].max() == pytest.approx(1.5, rel=1e-5)
    with pytest.raises(InputError, match="a load needs facets"):
        dynfrac.Model(model.mesh, material, model.fracture, [Boundary("pin", traction={"x": 1})])
    with pytest.raises(InputError, match="Did you mean 'width'"):
        read_mesh(path, widht=3)


def test_without_groups_the_sides_and_where_select(tmp_path):
    mesh = read_mesh(meshed(tmp_path, GEOMETRY))
    space, x = fd.FunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)
    assert size(mesh, "top") == pytest.approx(2)
    assert fd.assemble(Facets(space, None, x[0] >= 2).integral(1, 2)) == pytest.approx(1)


def test_second_order_cells_are_converted_with_a_notice(tmp_path):
    with pytest.warns(CaseWarning, match="higher order"):
        mesh = read_mesh(meshed(tmp_path, GEOMETRY + GROUPS + "Mesh.ElementOrder = 2;\n"))
    assert (size(mesh), size(mesh, "wall")) == pytest.approx((2, 1))


@pytest.mark.parametrize("recombine", ["", "Recombine;"], ids=["tetrahedra", "hexahedra"])
def test_solids(tmp_path, recombine):
    layers = f"{'Transfinite Surface{1}; Recombine Surface{1};' * bool(recombine)}"
    layers += f"out[] = Extrude {{0, 0, 3}} {{ Surface{{1}}; Layers{{2}}; {recombine} }};"
    names = 'Physical Surface("base") = {1}; Physical Volume("block") = {out[1]};\n'
    mesh = read_mesh(meshed(tmp_path, GEOMETRY + layers + names, dimension=3))
    assert (size(mesh), size(mesh, "base")) == pytest.approx((6, 2))


def test_prisms_are_cut_into_tetrahedra():
    with pytest.warns(CaseWarning, match="its prisms are cut into tetrahedra"):
        mesh = read_mesh(RAW_DATA / "wedges.geo")
    assert (size(mesh), fd.assemble(1 * fd.ds(mesh))) == pytest.approx((0.2, 4.6))
    assert groups.region_cells(mesh, "plate").all()


@pytest.mark.parametrize("seed", range(4))
def test_a_mixed_solid_is_cut_without_slits_and_keeps_its_surfaces(tmp_path, seed):
    """A unit cube, with a prism for a roof and a pyramid on its side, in any numbering."""
    places = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    places += [(0.5, 0, 2), (0.5, 1, 2), (2, 0.5, 0.5)]
    labels = np.random.default_rng(seed).permutation(len(places)) + 1
    lines = ["*Node", *(f"{k}, {x}, {y}, {z}" for k, (x, y, z) in zip(labels, places, strict=True))]
    cells = {"C3D8": range(8), "C3D6": (4, 5, 8, 7, 6, 9), "C3D5": (1, 2, 6, 5, 10)}
    for number, (kind, corners) in enumerate(cells.items(), start=1):
        lines += [f"*Element, type={kind}", ", ".join(map(str, [number, *labels[list(corners)]]))]
    lines += ["*Surface, name=front", "1, S3", "2, S1", "*Surface, name=slope", "2, S4", "3, S2"]
    with pytest.warns(CaseWarning, match="prisms, pyramids and hexahedra"):
        mesh = read_mesh(write(path := tmp_path / "house.inp", "\n".join(lines)))
    slope = np.sqrt(1.25)
    found = size(mesh), fd.assemble(1 * fd.ds(mesh)), size(mesh, "front"), size(mesh, "slope")
    assert found == pytest.approx((11 / 6, 5 + 4 * slope, 1.5, 1.5 * slope))

    lines += ["*Element, type=C3D4", ", ".join(map(str, [4, *labels[[0, 1, 2, 10]]]))]
    with pytest.raises(InputError, match="meets triangular faces"):
        read_mesh(write(path, "\n".join(lines)))


def test_the_node_sets_of_neper_are_groups(tmp_path):
    model = dynfrac.read_case(RAW_DATA / "node-sets.toml").model
    points = node_coordinates(model.node_space)
    assert sorted(points[model.boundary_parts[0].facets.nodes].tolist()) == [[0, 0], [1, 0]]

    text = (RAW_DATA / "grains.msh").read_text()
    with pytest.warns(CaseWarning, match=r"and not \$Periodicity"):
        read_mesh(write(tmp_path / "a.msh", text + "$Periodicity\n0\n$EndPeriodicity\n"))
    with pytest.raises(InputError, match="do not have the counts"):
        read_mesh(write(tmp_path / "a.msh", text.replace("y1\n2", "y1\n3")))


def test_cohesive_elements_are_refused_with_what_takes_their_place():
    with pytest.raises(InputError, match=r"does not offer cohesive elements.*PF-CZM"):
        read_mesh(RAW_DATA / "seam.inp")


# Two squares, of which the upper is clockwise and cut in two. They meet at the node 30 alone, as
# 40 and 41 are the two sides of a slit. The node 99 is not used.
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_untidy_file_is_cleaned_and_its_slit_stays_open(tmp_path, encoding):
    path = tmp_path / "untidy.msh"
    path.write_text(textwrap.dedent(UNTIDY), encoding=encoding, newline="\r\n")
    with pytest.warns(CaseWarning, match="mixes triangles and quadrilaterals"):
        mesh = read_mesh(path)
    assert (mesh.num_vertices(), mesh.num_cells()) == (7, 4)
    assert (size(mesh), size(mesh, 4), fd.assemble(1 * fd.ds(mesh))) == pytest.approx((2, 1, 8))
    assert groups.region_cells(mesh, 1).sum() == 2


ABAQUS = """
    *Heading
    ** Two squares under a second layer of user elements.
    *Part, name=Plate
    *Node
    1, 0., 0.
    2, 1., 0.
    5, 2., 0.
    11, 0., 1.
    12, 1., 1.
    15, 2., 1.
    *USER ELEMENT, TYPE=U1, NODES=4,
      COORDINATES=2
    1, 2
    *ELEMENT, type=U1, elset=damage
    1, 1, 2, 12, 11
    2, 2, 5, 15, 12
    *Element, type=CPS4R
    101, 1, 2,
    12, 11
    102, 2, 5, 15, 12
    *Elset, elset=Stiff
    102,
    *End Part
    *Assembly, name=Assembly
    *Instance, name=Plate-1, part=Plate
    10., 0., 0.
    *End Instance
    *Nset, nset=BOTTOM, instance=Plate-1
    1, 2, 5
    *Elset, elset=_Top_S3, internal, instance=Plate-1, generate
    101, 102, 1
    *Surface, type=ELEMENT, name=Surf_top
    _Top_S3, S3
    Plate-1.stiff, S2
    *End Assembly
"""


def test_abaqus_sets_and_surfaces(tmp_path):
    mesh = read_mesh(write(tmp_path / "job.inp", ABAQUS))
    assert (mesh.num_cells(), mesh.coordinates.dat.data_ro[:, 0].min()) == (2, 10)
    assert [size(mesh, on) for on in (None, "bottom", "surf_top")] == pytest.approx([2, 2, 3])
    stiff = dynfrac.piecewise(mesh, 0, {"stiff": 1})
    assert fd.assemble(stiff * fd.SpatialCoordinate(mesh)[0] * fd.dx) == pytest.approx(11.5)


def test_xdmf_with_tags(tmp_path):
    points = [[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]]
    cells = [("triangle", [[0, 1, 2], [0, 2, 3]]), ("line", [[0, 1], [1, 2]])]
    tags = {"tags": [np.array([1, 2]), np.array([1, 5])]}
    meshio.write(tmp_path / "m.xdmf", meshio.Mesh(np.array(points, float), cells, cell_data=tags))
    mesh = read_mesh(tmp_path / "m.xdmf")
    assert [size(mesh, on) for on in (None, 1, 5)] == pytest.approx([2, 2, 1])
    assert groups.region_cells(mesh, 2).sum() == 1


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("cut.msh", UNTIDY[:200], "cut off"),
        ("script.msh", 'Printf("ran") > "ran.txt";', "does not begin with"),
        ("flat.msh", UNTIDY.replace("60 0 2 5", "60 0.5 1.5 5"), "collapsed"),
        ("bent.msh", UNTIDY.replace("60 0 2 5", "60 0 2 6"), "do not lie in a plane"),
        ("lost.msh", UNTIDY.replace("41 60 50", "41 61 50"), "Gmsh cannot read it"),
        ("cut.inp", ABAQUS[:330], "cut off"),
        ("lost.inp", ABAQUS.replace("15, 2., 1.", ""), "node 15"),
        ("wrong.geo", "Point(1) = {0, 0;", "syntax error"),
        ("empty.xdmf", "", "meshio cannot read it"),
    ],
)
def test_a_damaged_mesh_is_refused_with_its_cause(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=f"{name} cannot be used: .*{cause}"):
        read_mesh(write(tmp_path / name, text))
    assert not (tmp_path / "ran.txt").exists()


def test_check_lists_and_draws_the_groups_supports_and_loads(command):
    status, output, _ = command("check", "plate")
    assert status == 0
    for line in ("wall (facets, 1): 5 nodes", "plate (cells, 3): 45", "grip: traction xy: 5 nodes"):
        assert line in output
    assert has_colours("plate-check.png")


@pytest.mark.parametrize("name", [n for n in built_in_cases() if "coarse" in n or n == "branching"])
def test_the_built_in_geometries_are_meshed_and_have_their_groups(name):
    text = built_in_cases()[name].read_text(encoding="utf-8")
    sizes = {"notched": 0.03, "branching": 1, "kalthoff": 1, "pmma": 1, "l": 10, "gypsum": 2}
    sizes |= {"concrete": 2, "inclined": 0.4, "expanding": 0.01}
    has_size = ".geo" in text and not name.startswith("turning")
    changes = {"mesh.parameters.h": sizes.get(name.split("-")[0], 0.15)} if has_size else {}
    model = dynfrac.read_case(name, changes).model
    area = {"branching": 4000, "branching-coarse": 2000, "kalthoff": 1e4, "pmma": 512, "notched": 1}
    area |= {"ductile": 200 - 2.25 * np.pi, "superelastic": 50 - np.pi}
    area |= {"fatigue": 100, "fluid": 200, "thermal": 60}
    area |= {"l": 187_500, "three": 15.96, "brazilian": 625 * np.pi}
    area["compact"] = 3750 - 67 - 2 * 6.25**2 * np.pi
    area |= {"concrete": 35_000 - 40, "glass": 125, "indentation": 625}
    area["inclined"] = 76 * 152 - 11.4 * 1.3 - 0.65**2 * np.pi
    area |= {"notched-round-bar-coarse": 598.75, "concrete-section-coarse": 576}
    area |= {"expanding": 10, "crack": 2, "polycrystal": 1}
    area |= {"kgd": 200**2, "kgd-viscosity-coarse": 650**2, "penny": 150**2, "turning": 1e4}
    area["gypsum"] = 12.7 * (76.2 * 25.4 - 5.08 * np.sqrt(2))
    assert size(model.mesh) == pytest.approx(area.get(name) or area[name.split("-")[0]], rel=1e-3)
    assert len(model.boundary_parts) >= 2


def test_physical_points_that_share_a_cell_are_named(tmp_path):
    (path := tmp_path / "square.geo").write_text(
        'SetFactory("OpenCASCADE"); DefineConstant[ h = 1 ]; Rectangle(1) = {0, 0, 0, 1, 1};\n'
        'MeshSize{:} = h; Physical Surface("body") = {1}; Physical Point("feet") = {1, 2};\n'
    )
    with pytest.warns(dynfrac.CaseWarning, match="feet has points that share a cell"):
        dynfrac.read_mesh(path, h=2)
    assert not groups.mesh_notices(dynfrac.read_mesh(path, h=0.4))
