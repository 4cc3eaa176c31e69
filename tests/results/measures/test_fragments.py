import firedrake as fd
import numpy as np
import pytest
from helpers import has_colours, run

import dynfrac
from dynfrac.results.spreadsheets import read_csv


def pieces(folder, mesh, cracks, material, velocity):
    """A body that drifts for a moment, with these cracks."""
    start = dynfrac.Initial(cracks=cracks, velocity=velocity)
    model = dynfrac.Model(mesh, material, dynfrac.AT1(1, 0.1), initial=start)
    output = dynfrac.Output(folder, frames=0, overwrite=True)
    count = run(model, tau=1e-6, end=1e-6, output=output).summary["fragments"]
    rows = read_csv(folder / "fragments.csv") if count > 1 else []
    assert count == max(len(rows), 1)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]} if rows else None


def test_each_piece_of_a_plate_has_its_volume_mass_centroid_and_velocity(tmp_path, command):
    mesh = dynfrac.rectangle((4, 2), (40, 20))
    x = fd.SpatialCoordinate(mesh)[0]
    density = dynfrac.piecewise(mesh, 1, {x > 3: 3})
    material = dynfrac.Material(young=1, poisson=0, density=density, plane="stress", thickness=0.5)
    cracks = [[(1.05, 0), (1.05, 2)], [(0, 0.55), (1.05, 0.55)], [(2, 0), (2, 1.5)]]
    found = pieces(tmp_path / "run", mesh, cracks, material, {"y": x})
    np.testing.assert_allclose(found["volume"], [2.95, 1.05 * 1.45 / 2, 1.05 * 0.55 / 2], rtol=0.01)
    assert found["mass"].sum() == pytest.approx(6, rel=1e-11)
    middle = (1.95 * 2.025 + 3 * 3.5) / 4.95
    np.testing.assert_allclose(found["centroid_x"], [middle, 0.525, 0.525], atol=0.005)
    np.testing.assert_allclose(found["centroid_y"], [1, 1.275, 0.275], atol=0.005)
    np.testing.assert_allclose(found["velocity_y"], found["centroid_x"], atol=1e-4)
    assert has_colours(tmp_path / "run/fragments.png")
    assert command("plot", "run", "--picture", "fragments", "--out", "sizes.pdf")[0] == 0

    assert pieces(tmp_path / "run", mesh, cracks[2:], material, {"y": x}) is None
    assert not list((tmp_path / "run").glob("fragments*"))
    assert "a body in one piece" in command("plot", "run", "--picture", "fragments")[2]


@pytest.mark.usefixtures("without_pictures")
def test_one_crack_leaves_a_ring_whole_and_two_part_it(tmp_path):
    mesh, material = fd.PeriodicIntervalMesh(100, 10), dynfrac.Material(young=1, density=2)
    assert pieces(tmp_path, mesh, [[(2.05,)]], material, 0) is None
    found = pieces(tmp_path, mesh, [[(2.05,)], [(5.05,)]], material, 0)
    np.testing.assert_allclose(found["mass"], [14, 6])


@pytest.mark.usefixtures("without_pictures")
def test_the_pieces_of_an_axisymmetric_body_are_rings(tmp_path):
    material = dynfrac.Material(young=1, poisson=0, density=1, plane="axisymmetric")
    mesh, cracks = dynfrac.rectangle((2, 1), (20, 4), "none"), [[(1.05, 0), (1.05, 1)]]
    found = pieces(tmp_path, mesh, cracks, material, {"y": 1})
    np.testing.assert_allclose(found["volume"], np.pi * np.array([4 - 1.05**2, 1.05**2]), rtol=2e-3)


@pytest.mark.usefixtures("without_pictures")
def test_a_crack_along_the_nodes_gives_each_side_its_half(tmp_path):
    mesh = dynfrac.rectangle((2, 2), (8, 8), "none")
    x, y = fd.SpatialCoordinate(mesh)
    start = dynfrac.Initial(alpha=fd.conditional(abs((x - 1) * (y - 1)) < 1e-9, 0, 1))
    material = dynfrac.Material(young=1, poisson=0, density=1, plane="stress")
    model = dynfrac.Model(mesh, material, dynfrac.AT1(1, 0.1), initial=start)
    run(model, tau=1e-6, end=1e-6, output=dynfrac.Output(tmp_path, frames=0))
    volumes = [row["volume"] for row in read_csv(tmp_path / "fragments.csv")]
    # The node at the centre goes to two of the four.
    assert volumes == pytest.approx([1] * 4, abs=0.25**2 / 3)
