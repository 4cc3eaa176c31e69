import firedrake as fd
import numpy as np
import pytest
from coupling_helpers import steel

import dynfrac
from dynfrac import AT1, AT2, Boundary, Initial
from dynfrac.results.frame_data import field_names, field_of, points_of, read_grid
from dynfrac.results.stored import read_frames

WIDTH = 1e-2
LAWS = {
    "AT1": lambda **keys: AT1(1e-3, 0.1, **keys),
    "AT2": lambda **keys: AT2(1e-3, 0.1, **keys),
    "PF-CZM": lambda **keys: dynfrac.PFCZM(1e-3, 0.1, 0.5, 200, **keys),
    "cohesive": lambda **keys: dynfrac.Cohesive(1e-3, 0.1, 0.5, **keys),
}


def parted(angle, opening, sliding=0.0, law=None, diagonal="alternating", shift=0.0, **keys):
    """A square with a crack across it, whose upper part is moved rigidly."""
    along = np.array([np.cos(angle), np.sin(angle)])
    jump, centre = opening * along[::-1] * [-1, 1] + sliding * along, np.array([1, 1.003])
    model = dynfrac.Model(
        dynfrac.rectangle((2, 2), (40, 40), diagonal),
        steel("strain"),
        law or LAWS["AT1"](),
        [Boundary("top", displacement=jump + shift), Boundary("bottom", displacement=[shift] * 2)],
        initial=Initial(cracks=[[centre - 2 * along, centre + 2 * along]], equilibrium=True),
        **keys,
    )
    probes = {"on": centre, "beside": [1, 1.083], "far": [1, 1.9]}
    history = dynfrac.simulate(model, tau=1, end=1, probes=probes, progress=False).history
    return np.array([history[f"probe_{name}_aperture"][-1] for name in probes]) / WIDTH


@pytest.mark.parametrize("law", LAWS)
def test_it_is_the_distance_between_two_rigid_faces_for_each_law(law):
    assert parted(0.5, WIDTH, law=LAWS[law]()) == pytest.approx([1, 1, 0], abs=0.04)


@pytest.mark.parametrize(
    "keys", [{"diagonal": "none"}, {"order": 2}, {"shift": 0.05}, {"sliding": WIDTH}], ids=str
)
def test_it_depends_neither_on_the_cells_nor_on_a_rigid_motion_nor_on_sliding(keys):
    assert parted(0.5, WIDTH, **keys) == pytest.approx([1, 1, 0], abs=0.04)


@pytest.mark.parametrize("cleavage", [(0, 1), (1, 0)], ids=["along", "across"])
def test_it_does_not_depend_on_how_much_a_cleavage_plane_widens_the_band(cleavage):
    law = AT1(1e-3, 0.06, cleavage=cleavage, anisotropy=30)
    assert parted(0, WIDTH, law=law) == pytest.approx([1, 1, 0], abs=0.02)


def beside_a_clamp(height):
    sides = [Boundary("top", displacement=(0, WIDTH)), Boundary("bottom", displacement=(0, 0))]
    start = Initial(cracks=[[(0, height), (1, height)]], equilibrium=True)
    mesh, law = dynfrac.rectangle((1, 1), (20, 20)), LAWS["AT1"]()
    return dynfrac.Model(mesh, steel("strain"), law, sides, initial=start)


@pytest.mark.parametrize("height", [0.02, 0.11])
def test_a_clamp_that_cuts_off_its_band_does_not_double_it(height):
    model = beside_a_clamp(height)
    result = dynfrac.simulate(model, tau=1, end=1, probes={"a": (0.5, height)}, progress=False)
    assert result.history["probe_a_aperture"][-1] == pytest.approx(WIDTH, rel=0.02)


def test_a_crack_that_is_pressed_shut_has_none():
    assert parted(0, -WIDTH / 10, law=LAWS["AT1"](split="no-tension")) == pytest.approx([0, 0, 0])


def test_a_free_thermal_expansion_opens_no_crack():
    model = dynfrac.Model(
        dynfrac.rectangle((2, 2), (40, 40)),
        steel("stress"),
        LAWS["AT1"](),
        [Boundary("left", displacement={"x": 0}), Boundary("bottom", displacement={"y": 0})],
        couplings=[dynfrac.Heat(expansion=1e-3, temperature=lambda t: t)],
        initial=Initial(cracks=[[(0, 1), (1, 1)]]),
    )
    result = dynfrac.simulate(model, tau=1, end=1, probes={"a": (0.5, 1)}, progress=False)
    assert result.history["probe_a_uy"][-1] == pytest.approx(1e-3, rel=1e-3)
    assert abs(result.history["probe_a_aperture"][-1]) < 1e-7


@pytest.mark.parametrize("dimension", [1, 3])
def test_it_holds_on_a_bar_and_in_a_solid(dimension):
    mesh = fd.IntervalMesh(20, 1) if dimension == 1 else dynfrac.box((1, 0.1, 0.1), (20, 2, 2))
    crack = [[0.52]] if dimension == 1 else [(0.52, -1, -1), (0.52, 2, -1), (0.52, -1, 2)]
    ends = np.pad([[0], [WIDTH]], ((0, 0), (0, dimension - 1)))
    sides = [Boundary(x, displacement=u) for x, u in zip(("left", "right"), ends, strict=True)]
    model = dynfrac.Model(mesh, steel(), LAWS["AT1"](), sides, initial=Initial(cracks=[crack]))
    probes = {"a": [0.52, 0.05, 0.05][:dimension]}
    history = dynfrac.simulate(model, tau=1, end=1, probes=probes, progress=False).history
    assert history["probe_a_aperture"][-1] == pytest.approx(WIDTH, rel=0.02)


@pytest.mark.usefixtures("without_pictures")
def test_a_pressurised_half_model_has_sneddons_profile_in_its_frames_and_at_its_probes(tmp_path):
    changes = {"fluid": False, "load.crack_pressure": 0.2, "fracture.split": "none"}
    changes |= {"boundary": [{"on": "left", "displacement": {"x": 0}}], "time.step": 6000}
    changes["boundary"].append({"on": "bottom", "displacement": {"y": 0}})
    changes |= {"initial.cracks": [[[0, 0], [5, 0]]], "output.probes": {"a": [3, 0]}}
    history = (
        dynfrac.read_case("kgd-toughness-coarse", changes).run(tmp_path, progress=False).history
    )
    grid = read_grid(read_frames(tmp_path / "fields.pvd")[-1][1])
    (x, y, _), found = points_of(grid).T, field_of(grid, "aperture")
    inside = (y == 0) & (x < 4)
    exact = 4 * 0.2 * (1 - 0.2**2) / 17e3 * np.sqrt(25 - x[inside] ** 2)
    assert found[inside] == pytest.approx(exact, rel=0.03)
    assert not found[(y > 0.4) | (x > 5.4)].any()
    at_the_probe = found[np.hypot(x - 3, y).argmin()]
    assert history["probe_a_aperture"][-1] == pytest.approx(at_the_probe, rel=2e-3)


@pytest.mark.usefixtures("without_pictures")
@pytest.mark.parametrize("height", [0.21, 0.26, 0.31, 0.5])
def test_a_lone_probe_at_the_edge_of_a_band_agrees_with_the_frame(tmp_path, height):
    model = beside_a_clamp(0.02)
    keys = {"probes": {"a": (0.5, height)}, "output": tmp_path, "progress": False}
    history = dynfrac.simulate(model, tau=1, end=1, **keys).history
    grid = read_grid(read_frames(tmp_path / "fields.pvd")[-1][1])
    (x, y, _), found = points_of(grid).T, field_of(grid, "aperture")
    column = np.flatnonzero(np.isclose(x, 0.5))
    column = column[np.argsort(y[column])]
    expected = np.interp(height, y[column], found[column])
    assert history["probe_a_aperture"][-1] == pytest.approx(expected, rel=1e-3, abs=1e-12)
    assert (expected > 0) == (height < 0.3)


@pytest.mark.usefixtures("without_pictures")
def test_antiplane_shear_has_no_aperture(tmp_path):
    sides = [Boundary("left", displacement={"z": 0}), Boundary("right", traction={"z": 1e-3})]
    model = dynfrac.Model(dynfrac.rectangle((1, 1), (4, 4)), steel("antiplane"), AT2(1, 1), sides)
    keys = {"tau": 1, "end": 1, "probes": {"a": (0.5, 0.5)}, "progress": False}
    assert "probe_a_aperture" not in dynfrac.simulate(model, output=tmp_path, **keys).history
    assert "aperture" not in field_names(read_grid(read_frames(tmp_path / "fields.pvd")[-1][1]))
    with pytest.raises(dynfrac.InputError, match="no field 'aperture'"):
        dynfrac.simulate(model, output=dynfrac.Output(tmp_path / "b", fields=["aperture"]), **keys)
