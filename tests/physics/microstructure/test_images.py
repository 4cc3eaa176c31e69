import struct
import zlib

import firedrake as fd
import numpy as np
import pytest
from helpers import stop_at
from microstructure_helpers import cautions, plate_with
from PIL import Image

import dynfrac
from dynfrac.meshes.geometry import cell_corners, nodal_volumes, node_coordinates
from dynfrac.meshes.sampling import in_cells
from dynfrac.results.material_data import named_fields

PIXELS = np.array([[10, 20, 30, 40], [50, 60, 70, 80]], dtype=np.uint8)


def assert_upright(field, scale=1):
    x, y = cell_corners(field.function_space().mesh()).mean(axis=1).T
    np.testing.assert_allclose(field.dat.data_ro, scale * (10 + 10 * (x // 1) + 40.0 * (y < 1)))


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("a.png", "L"),
        ("a.png", "RGB"),
        ("a.png", "RGBA"),
        ("a.png", "LA"),
        ("a.gif", "P"),
        ("a.bmp", "L"),
    ],
)
def test_a_grey_picture_gives_its_stored_values_however_it_was_saved(tmp_path, name, mode):
    Image.fromarray(PIXELS).convert(mode).save(tmp_path / name)
    assert_upright(dynfrac.image_field(dynfrac.rectangle((4, 2), (8, 4)), tmp_path / name))


def test_wide_and_fractional_values_are_not_scaled_and_a_turned_picture_is_set_upright(tmp_path):
    mesh = dynfrac.rectangle((4, 2), (8, 4))
    Image.fromarray(PIXELS.astype(np.uint16) * 700).save(tmp_path / "a.png")
    Image.fromarray(PIXELS.astype(np.float32) / 8).save(tmp_path / "a.tif")
    np.save(tmp_path / "a.npy", -1.0 * PIXELS)
    (turn := Image.Exif())[0x0112] = 6
    Image.fromarray(np.rot90(PIXELS)).save(tmp_path / "b.png", exif=turn)
    for name, scale in {"a.png": 700, "a.tif": 1 / 8, "a.npy": -1, "b.png": 1}.items():
        assert_upright(dynfrac.image_field(mesh, tmp_path / name), scale)


def test_a_stack_rises_along_z_a_page_reaches_through_and_a_row_lies_along_a_bar(tmp_path):
    pages = [Image.fromarray(PIXELS + np.uint8(k)) for k in range(3)]
    pages[0].save(tmp_path / "a.tif", save_all=True, append_images=pages[1:])
    mesh = dynfrac.box((4, 2, 3), (4, 2, 3))
    x, y, z = cell_corners(mesh).mean(axis=1).T
    flat = 10 + 10 * (x // 1) + 40 * (y < 1)
    np.testing.assert_equal(
        dynfrac.image_field(mesh, tmp_path / "a.tif").dat.data_ro, flat + z // 1
    )
    np.testing.assert_equal(dynfrac.image_field(mesh, PIXELS).dat.data_ro, flat)
    bar = fd.IntervalMesh(4, 2)
    found = dynfrac.image_field(bar, PIXELS[0], [[0], [4]]).dat.data_ro
    np.testing.assert_equal(found, 10 + 10 * (cell_corners(bar).mean(axis=1)[:, 0] // 1))


@pytest.mark.parametrize(
    ("image", "extent", "words"),
    [
        (np.ones((2, 2, 3)), None, "3 × 2 × 2 values, and the mesh is 2D"),
        (PIXELS * np.nan, None, "finite numbers"),
        (PIXELS, [[0, 0], [3, 2]], "beyond the image's extent"),
        (PIXELS, [[0, 4], [0, 2]], "the lowest and the highest corner"),
        (__file__, None, "cannot be read"),
    ],
)
def test_an_image_that_does_not_fit_is_refused(image, extent, words):
    with pytest.raises(dynfrac.InputError, match=words):
        dynfrac.image_field(dynfrac.rectangle((4, 2), (4, 2)), image, extent)


def scanned(folder, pixels, **changes):
    Image.fromarray(np.asarray(pixels, dtype=np.uint8)).save(folder / "scan.png")
    return plate_with(folder, fields__grey={"image": "scan.png"}, **changes)


def test_refinement_finds_a_stone_that_the_coarse_cells_miss(tmp_path):
    pixels = np.zeros((16, 32))
    pixels[:, :8], pixels[2, 20] = 200, 200
    keys = {"region": [{"where": "grey > 128", "young": 300}], "mesh__cells": [4, 2]}
    assert "below the cell size" in cautions(scanned(tmp_path, pixels, **keys))
    case = scanned(tmp_path, pixels, **keys, refinement={"size": 0.13})
    model = case._plan().model
    areas = nodal_volumes(model.solid.space("cell"))
    assert areas[in_cells(model.material.young, model.mesh) == 300].sum() == pytest.approx(
        2 + 1 / 64
    )
    assert len(areas) < 1000
    assert "pixel" not in cautions(case)


def test_initial_values_take_the_pixel_at_each_node(tmp_path):
    case = scanned(
        tmp_path, PIXELS, initial={"alpha": "grey / 80"}, time__end=1e-6, time__step=1e-6
    )
    alpha = case._plan().stepper.step.new.alpha
    x, y = node_coordinates(alpha.function_space()).T
    expected = (10 + 10 * np.minimum((x + 1e-9) // 1, 3) + 40 * (y < 0.999)) / 80
    np.testing.assert_allclose(alpha.dat.data_ro, expected)


def test_it_warns_of_colours_and_of_a_stretched_picture(tmp_path):
    colours = np.random.default_rng(0).integers(1, 255, (4, 4, 3))
    said = cautions(scanned(tmp_path, colours, material__young="100 + grey"))
    assert "gives their brightness" in said
    assert "is stretched over the mesh" in said


@pytest.mark.usefixtures("without_pictures")
def test_a_run_is_not_resumed_with_other_pixels_even_if_its_cells_miss_them(tmp_path):
    pixels, keys = np.zeros((64, 128)), {"material__young": "100 + grey", "time__end": 2}
    scanned(tmp_path, pixels, **keys).run(tmp_path / "run", callbacks=stop_at(1), progress=False)
    pixels[0, 0] = 1
    with pytest.raises(dynfrac.InputError, match="the image of the field grey changed"):
        scanned(tmp_path, pixels, **keys).run(tmp_path / "run", resume=True)


@pytest.mark.parametrize("name", ["concrete-section-coarse", "polycrystal-coarse"])
def test_a_copy_of_a_built_in_case_brings_its_image_or_its_table(command, name):
    assert command("new", name, "own/case.toml")[0] == 0
    assert named_fields(dynfrac.read_case("own/case.toml").model).keys() & {"grey", "angle"}


def test_values_of_few_bits_are_not_stretched(tmp_path):
    mesh, labels = dynfrac.rectangle((4, 2), (8, 4)), PIXELS // 10
    for most, kind in ((8, ">u1"), (4095, ">u2")):
        (tmp_path / "a.pgm").write_bytes(b"P5 4 2 %d\n" % most + labels.astype(kind).tobytes())
        assert_upright(dynfrac.image_field(mesh, tmp_path / "a.pgm"), 0.1)

    def chunk(name, content):
        return (
            struct.pack(">I", len(content))
            + name
            + content
            + struct.pack(">I", zlib.crc32(name + content))
        )

    def png(bits, kind, rows):
        head, data = (
            struct.pack(">2I5B", 4, 2, bits, kind, 0, 0, 0),
            zlib.compress(b"".join(b"\0" + x for x in rows)),
        )
        (tmp_path / "a.png").write_bytes(
            b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
        )
        return tmp_path / "a.png"

    assert_upright(dynfrac.image_field(mesh, png(4, 0, [b"\x12\x34", b"\x56\x78"])), 0.1)
    with pytest.raises(dynfrac.InputError, match="do not have 8 bits"):
        dynfrac.image_field(mesh, png(16, 2, [bytes(24)] * 2))


def test_a_traction_takes_the_pixel_of_its_cell(tmp_path):
    pulled = {"on": "right", "traction": {"x": "1e-4 * grey"}}
    history = scanned(tmp_path, PIXELS, boundary__2=pulled).run(progress=False).history
    assert history["reaction_left_x"][-1] == pytest.approx(-1e-4 * (40 + 80), rel=1e-3)


@pytest.mark.parametrize(("where", "width"), [("g > 2", 3), ("g < 2", 1)])
def test_a_boundary_takes_the_pixels_of_its_cells(tmp_path, where, width):
    np.save(tmp_path / "g.npy", [[1.0, 3, 3, 3]])
    sides = [
        {"on": "bottom", "displacement": {"x": 0, "y": 0}},
        {"on": "top", "where": where, "traction": {"y": 1e-3}},
        {"on": "top", "name": "lid", "heat_flux": "g"},
    ]
    heat = {"expansion": 0, "conductivity": 1, "capacity": 1}
    case = plate_with(tmp_path, fields__g={"image": "g.npy"}, boundary=sides, heat=heat)
    history = case.run(progress=False).history
    assert history["reaction_bottom_y"][-1] == pytest.approx(-1e-3 * width, 1e-4)
    assert history["mean_temperature"][-1] == pytest.approx(10 / 8, 1e-4)
