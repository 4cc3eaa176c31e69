"""Meshes as Gmsh, Salome, Cubit and FEniCSx write them, and meshes in pieces."""

import re
import textwrap
import warnings

import firedrake as fd
import gmsh
import h5py
import meshio
import netCDF4
import numpy as np
import pytest
from helpers import FAULTS, fault, history_of
from mesh_helpers import GEOMETRY, GROUPS, meshed, size, write
from vtkmodules.vtkIOExodus import vtkExodusIIReader

from dynfrac import CaseWarning, InputError, piecewise, read_mesh
from dynfrac.meshes.facets import Facets
from dynfrac.meshes.formats import gmsh_worker

POINTS = np.array([[0, 0], [2, 0], [2, 1], [0, 1]], dtype=float)
TRIANGLES, LINES = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[1, 2], [2, 3]])


def area(mesh, region):
    return fd.assemble(piecewise(mesh, 0, {region: 1}) * fd.dx)


@pytest.mark.parametrize("name", ["reversed.geo", "one-entity.msh"])
def test_a_group_of_gmsh_has_its_own_curves_and_no_others(name):
    assert history_of("pull", mesh__file=name)["reaction_left_x"][-1] == pytest.approx(
        -0.025, rel=1e-3
    )


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_reversed_curve_survives_saving(tmp_path, version):
    text = (FAULTS / "reversed.geo").read_text()
    assert size(read_mesh(meshed(tmp_path, text, version)), "grip") == pytest.approx(1)


def test_one_entity_in_a_binary_file(tmp_path):
    meshio.write(tmp_path / "m.msh", meshio.read(FAULTS / "one-entity.msh"), "gmsh22", binary=True)
    mesh = read_mesh(tmp_path / "m.msh")
    assert [size(mesh, on) for on in ("grip", "lid")] == pytest.approx([1, 2])


def test_a_geometry_is_scaled_as_gmsh_saves_it(tmp_path):
    saved = read_mesh(meshed(tmp_path, (FAULTS / "scaled.geo").read_text()))
    lengths = [m.coordinates.dat.data_ro.max() for m in (read_mesh(FAULTS / "scaled.geo"), saved)]
    assert lengths == pytest.approx([0.002, 0.002])


def test_a_script_that_meshes_only_in_part_is_meshed_to_the_end(tmp_path):
    assert size(read_mesh(write(tmp_path / "m.geo", GEOMETRY + "Mesh 1;\n"))) == pytest.approx(2)


def test_a_point_and_a_curve_of_a_solid_may_have_the_same_number(tmp_path):
    text = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; MeshSize{:} = 1;'
    text += 'Physical Volume(1) = {1}; Physical Curve("edge", 1) = {1};'
    text += 'Physical Point("pin", 1) = {8};\n'
    space = fd.FunctionSpace(read_mesh(write(tmp_path / "m.geo", text)), "CG", 1)
    assert [Facets(space, on, None).nodes.sum() for on in ("pin", "edge")] == [1, 2]


def test_halves_that_are_not_joined_are_reported_and_refused_if_one_is_loose(command):
    words = ("run", FAULTS / "pull.toml", "--set", "mesh.file=unfused.geo")
    status, _, errors = command(*words)
    assert status == 2
    assert "2 pieces are not joined, though they touch near (1, " in errors
    assert re.search(r"piece around \(1\.[45].*not joined to the rest, free to move", errors)
    flying = fault("pull", mesh__file="unfused.geo", material__density=1).run(progress=False)
    assert "not joined" in flying.summary["warnings"][0]


@pytest.mark.parametrize(
    ("shapes", "notice"),
    [
        ("Rectangle(2) = {0.5, 0.2, 0, 1, 1};", "2 pieces are not joined, and overlap"),
        ("Disk(2) = {0.5, 0.5, 0, 0.1};", "2 pieces are not joined, and overlap"),
        ("Rectangle(2) = {1, 0.23, 0, 1, 0.31};", "though they touch"),
        ("Rectangle(2) = {3, 0, 0, 0.5, 0.5};", r"The smallest lies around \(3.2"),
        ("Rectangle(2) = {1, 0, 0, 1, 1}; Coherence;", None),
        ("Delete{Surface{1};} Box(1) = {0,0,0,1,1,1}; Box(2) = {1,0.2,0.2,1,1,1};", "they touch"),
        ("Delete{Surface{1};} Box(1) = {0,0,0,1,1,1}; Box(2) = {0.5,0,0,1,1,1};", "overlap"),
    ],
)
def test_pieces_are_reported(tmp_path, shapes, notice):
    text = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};'
    text += shapes + "MeshSize{:} = 0.3;\n"
    with warnings.catch_warnings() if notice is None else pytest.warns(CaseWarning, match=notice):
        if notice is None:
            warnings.simplefilter("error")
        read_mesh(write(tmp_path / "m.geo", text))


def test_cells_that_lie_over_each_other_in_one_piece(tmp_path):
    points = np.vstack([POINTS, [1.5, 0.2]])
    meshio.write(tmp_path / "m.vtk", meshio.Mesh(points, [("triangle", [[0, 1, 2], [0, 2, 4]])]))
    with pytest.warns(CaseWarning, match="its cells overlap near"):
        read_mesh(tmp_path / "m.vtk")
    meshio.write(tmp_path / "m.vtk", meshio.Mesh(points, [("triangle", [*TRIANGLES, [0, 2, 4]])]))
    with pytest.raises(InputError, match="three of them share a side"):
        read_mesh(tmp_path / "m.vtk")


def test_med_keeps_groups_that_overlap(tmp_path):
    tags = {"cell_tags": [np.array([-1, -2]), np.array([-3, -4])]}
    source = meshio.Mesh(POINTS, [("triangle", TRIANGLES), ("line", LINES)], cell_data=tags)
    source.cell_tags = {-1: ["half", "all"], -2: ["all"], -3: ["grip", "rim"], -4: ["rim"]}
    meshio.write(tmp_path / "m.med", source)
    mesh = read_mesh(tmp_path / "m.med")
    assert [size(mesh, on) for on in ("grip", "rim")] == pytest.approx([1, 3])
    assert (area(mesh, "half"), area(mesh, "all")) == pytest.approx((1, 2))


def test_the_med_of_gmsh_is_read_or_else_the_old_hdf5_is_named(tmp_path):
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(write(tmp_path / "m.geo", GEOMETRY + GROUPS.replace("Träger oben", "rim"))))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "m.med"))
    finally:
        gmsh.finalize()
    if gmsh.GMSH_API_VERSION_MAJOR >= 5 and h5py.version.hdf5_version_tuple < (1, 12):
        with pytest.raises(InputError, match=r"needs a newer HDF5 than this installation's 1\.10"):
            read_mesh(tmp_path / "m.med")
        return
    mesh = read_mesh(tmp_path / "m.med")
    assert [size(mesh, on) for on in ("wall", "rim", "grip")] == pytest.approx([1, 3, 1])
    assert (area(mesh, "plate"), area(mesh, "all")) == pytest.approx((2, 2))


def test_gmsh_4_names_a_format_that_is_too_new_for_it(monkeypatch):
    monkeypatch.setattr(gmsh, "GMSH_API_VERSION_MAJOR", 4)
    gmsh_worker._check_version(b"$MeshFormat\n4.1 0 8\n")
    with pytest.raises(ValueError, match=r"the format 4\.2 needs Gmsh 5"):
        gmsh_worker._check_version(b"$MeshFormat\r\n4.2 0 8\r\n")


def test_med_keeps_groups_of_nodes(tmp_path):
    source = meshio.Mesh(POINTS, [("triangle", TRIANGLES)], {"point_tags": np.array([0, 1, 2, 0])})
    source.point_tags = {1: ["grip"], 2: ["grip", "corner"]}
    meshio.write(tmp_path / "m.med", source)
    assert size(read_mesh(tmp_path / "m.med"), "grip") == pytest.approx(1)


def write_exodus(path, points, kind, blocks, sides, form="NETCDF3_64BIT_OFFSET"):
    """`sides` has the pairs of a cell and its side for each side set, counted from 1."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(
            {"api_version": np.float32(5.1), "version": np.float32(5.1), "title": "test"}
        )
        file.setncatts({"floating_point_word_size": np.int32(8), "file_size": np.int32(1)})

        def put(name, values, *dimensions, kind="i4"):
            for dimension, length in zip(dimensions, np.shape(values), strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            file.createVariable(name, kind, dimensions)[:] = values
            return file[name]

        def entries(prefix, dimension, ids, names):
            put(f"{prefix}_prop1", ids, dimension).setncattr("name", "ID")
            put(f"{prefix}_status", [1] * len(ids), dimension)
            letters = np.array(names, "S33").view("S1").reshape(-1, 33)
            put(f"{prefix}_names", letters, dimension, "len_name", kind="S1")

        lengths = {"num_dim": points.shape[1], "num_elem": sum(map(len, blocks)), "len_string": 33}
        for name, length in {**lengths, "time_step": None}.items():
            file.createDimension(name, length)
        for axis, values in zip("xyz", points.T, strict=False):
            put(f"coord{axis}", values, "num_nodes", kind="f8")
        entries("eb", "num_el_blk", [10, 20][: len(blocks)], ["soft", ""][: len(blocks)])
        for k, rows in enumerate(blocks, start=1):
            put(
                f"connect{k}", np.add(rows, 1), f"num_el_in_blk{k}", f"num_nod_per_el{k}"
            ).elem_type = kind
        entries("ns", "num_node_sets", [1], ["base"])
        put("node_ns1", [1, 2], "num_nod_ns1")
        entries("ss", "num_side_sets", range(1, len(sides) + 1), list(sides))
        for k, pairs in enumerate(sides.values(), start=1):
            for name, column in zip(("elem", "side"), np.transpose(pairs), strict=True):
                put(f"{name}_ss{k}", column, f"num_side_ss{k}")
    return path


@pytest.mark.parametrize(
    ("name", "width", "skipped", "form"),
    [
        ("m.e", 2, 0, "NETCDF3_CLASSIC"),
        ("m.exo", 3, 0, "NETCDF4"),
        ("m.gen", 3, 2, "NETCDF3_64BIT_DATA"),
    ],
)
def test_exodus_keeps_its_blocks_and_sets(tmp_path, name, width, skipped, form):
    sides = {"grip": [(1, 2 + skipped)], "lid": [(2, 2 + skipped), (2, 3 + skipped)]}
    points = np.pad(POINTS, ((0, 0), (0, width - 2)))
    mesh = read_mesh(write_exodus(tmp_path / name, points, "TRI3", TRIANGLES[:, None], sides, form))
    assert [size(mesh, on) for on in ("grip", "lid", 2, "base")] == pytest.approx([1, 3, 3, 2])
    assert (area(mesh, "soft"), area(mesh, 20)) == pytest.approx((1, 1))


@pytest.mark.parametrize("kind", ["HEX8", "TETRA"])
def test_the_sides_of_exodus_solids_are_those_that_its_own_library_finds(tmp_path, kind):
    points = np.array([[*xy, z] for z in (0, 3) for xy in POINTS])[
        [0, 1, 3, 4] if kind == "TETRA" else ...
    ]
    sides = {f"s{k}": [(1, k)] for k in range(1, 5 if kind == "TETRA" else 7)}
    path = write_exodus(tmp_path / "m.e", points, kind, [[range(len(points))]], sides)
    reader, mesh = vtkExodusIIReader(), read_mesh(path)
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    for name in sides:
        reader.SetSideSetArrayStatus(name, 1)
    reader.Update()
    for k, name in enumerate(sides):
        theirs = reader.GetOutput().GetBlock(4).GetBlock(k)
        nodes = Facets(fd.FunctionSpace(mesh, "CG", 1), name, None).nodes
        expected = {theirs.GetPoint(n) for n in range(theirs.GetNumberOfPoints())}
        assert set(map(tuple, mesh.coordinates.dat.data_ro[nodes])) == expected


def write_xdmf(path, points, *grids):
    """As FEniCSx does. Each grid is a name, a topology, its rows, and its tags or None."""

    def item(name, array):
        store[name] = array
        shape = " ".join(map(str, np.shape(array)))
        return f'<DataItem Dimensions="{shape}" Format="HDF">{path.stem}.h5:{name}</DataItem>'

    text = '<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>'
    with h5py.File(path.with_suffix(".h5"), "w") as store:
        for name, topology, rows, tags in grids:
            text += f'<Grid Name="{name}" GridType="Uniform"><Topology TopologyType="{topology}">'
            text += f"{item(f'/{name}/topology', rows)}</Topology>"
            if tags is None:
                text += f'<Geometry GeometryType="XY">{item("/geometry", points)}</Geometry>'
            else:
                text += '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
                text += f'<Attribute Name="{name}" AttributeType="Scalar" Center="Cell">'
                text += f"{item(f'/{name}/Values', np.array(tags, np.int32)[:, None])}</Attribute>"
            text += "</Grid>"
    return write(path, text + "</Domain></Xdmf>")


BODY, FACETS = ("mesh", "Triangle", TRIANGLES, None), ("facets", "PolyLine", LINES, [7, 8])


def test_xdmf_of_fenicsx_with_a_grid_for_each_set_of_tags(tmp_path):
    cells = ("cells", "Triangle", TRIANGLES[::-1], [0, 7])
    mesh = read_mesh(write_xdmf(tmp_path / "m.xdmf", POINTS, BODY, cells, FACETS))
    assert [size(mesh, on) for on in (None, 7, 8, "facets.8")] == pytest.approx([2, 1, 2, 2])
    height = fd.SpatialCoordinate(mesh)[1]
    assert fd.assemble(piecewise(mesh, 0, {0: 1}) * height * fd.dx) == pytest.approx(2 / 3)
    (tmp_path / "m.h5").unlink()
    with pytest.raises(InputError, match=r"Is its .h5 file beside it"):
        read_mesh(tmp_path / "m.xdmf")


def test_facet_tags_from_a_second_file_in_any_numbering(tmp_path):
    body = write_xdmf(tmp_path / "m.xdmf", POINTS, BODY)
    shuffled = meshio.Mesh(
        POINTS[::-1], [("line", 3 - LINES)], cell_data={"name_to_read": [[7, 8]]}
    )
    meshio.write(tmp_path / "c.xdmf", shuffled)
    alone, beside = (
        write_xdmf(tmp_path / n, POINTS, *g)
        for n, g in (("a.xdmf", [FACETS]), ("b.xdmf", [BODY, FACETS]))
    )
    for tags in (alone, beside, tmp_path / "c.xdmf"):
        changes = {"mesh": {"file": str(body), "facet_tags": str(tags)}, "boundary__1__on": 7}
        assert history_of("pull", **changes)["reaction_left_x"][-1] == pytest.approx(
            -0.025, rel=1e-3
        )
    with pytest.raises(InputError, match="no single node of the mesh"):
        read_mesh(body, facet_tags=write_xdmf(tmp_path / "d.xdmf", 3 * POINTS, BODY, FACETS))
    with pytest.raises(InputError, match="has no tagged facets"):
        read_mesh(body, facet_tags=body)


def vtu_of_fenicsx(nodes, tag):
    def array(name, kind, values, more=""):
        numbers = " ".join(map(str, np.ravel(values)))
        return f'<DataArray type="{kind}" Name="{name}" {more} format="ascii">{numbers}</DataArray>'

    points = np.pad(POINTS[nodes], ((0, 0), (0, 1)))
    return textwrap.dedent(f"""<?xml version="1.0"?>
        <VTKFile type="UnstructuredGrid" version="2.2"><UnstructuredGrid>
        <Piece NumberOfPoints="3" NumberOfCells="1">
        <Points>{array("x", "Float64", points, 'NumberOfComponents="3"')}</Points>
        <Cells>{array("connectivity", "Int32", [0, 1, 2])}{array("offsets", "Int32", [3])}
        {array("types", "Int8", [69])}</Cells>
        <CellData>{array("vtkGhostType", "UInt8", [0])}{array("vtkOriginalCellIds", "Int64", [1])}
        {array("material", "Float64", [tag])}</CellData>
        <PointData>{array("vtkOriginalPointIds", "Int64", nodes)}</PointData>
        </Piece></UnstructuredGrid></VTKFile>""")


def test_vtu_of_fenicsx_in_one_piece_and_in_two(tmp_path):
    for rank, nodes in enumerate(TRIANGLES):
        write(tmp_path / f"m_p{rank}_000000.vtu", vtu_of_fenicsx(nodes, 4.0 + rank))
    pieces = "".join(f'<Piece Source="m_p{rank}_000000.vtu"/>' for rank in range(2))
    write(
        tmp_path / "m000000.pvtu",
        f"<VTKFile><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>",
    )
    write(
        tmp_path / "m.pvd",
        '<VTKFile><Collection><DataSet timestep="0" file="m000000.pvtu"/></Collection></VTKFile>',
    )
    one, whole = read_mesh(tmp_path / "m_p1_000000.vtu"), read_mesh(tmp_path / "m.pvd")
    assert (size(one), area(one, 5), whole.num_vertices(), area(whole, 4)) == pytest.approx(
        (1, 1, 4, 1)
    )
    with pytest.raises(InputError, match="no group of cells"):
        area(whole, 1)


@pytest.mark.parametrize("name", ["m.e", "m.vtu", "m.pvd", "m.med"])
def test_a_damaged_file_is_bad_input(tmp_path, name):
    with pytest.raises(InputError, match=f"{name} cannot be used"):
        read_mesh(write(tmp_path / name, "<VTKFile type="))
