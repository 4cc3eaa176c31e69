import math
import shutil

import firedrake as fd
import numpy as np
import pytest
from helpers import RAW_DATA, run
from microstructure_helpers import CUBIC, cautions, plate_with

import dynfrac
from benchmarks.validation.real_materials import cleavage_cost
from dynfrac.common.coefficients import Parameter
from dynfrac.meshes.geometry import cell_corners
from dynfrac.meshes.sampling import in_cells

VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_ROOT = np.random.default_rng(0).normal(size=(6, 6))
TRICLINIC = _ROOT @ _ROOT.T + 6 * np.eye(6)
SUPPORTS = [
    dynfrac.Boundary("left", displacement={"x": 0}),
    dynfrac.Boundary(at=(0, 0), displacement={"y": 0}),
    dynfrac.Boundary("right", displacement={"x": lambda t: 0.01 * t}),
]


def bunge(first, tilt, last):
    """His matrix g, whose rows are the crystal's axes."""
    (c1, c, c2), (s1, s, s2) = (f(np.radians([first, tilt, last])) for f in (np.cos, np.sin))
    return np.array(
        [
            [c1 * c2 - s1 * s2 * c, s1 * c2 + c1 * s2 * c, s2 * s],
            [-c1 * s2 - s1 * c2 * c, -s1 * s2 + c1 * c2 * c, c2 * s],
            [s1 * s, -c1 * s, c],
        ]
    )


def crystal_stress(strain, angles):
    g, tensor = bunge(*angles), TRICLINIC[VOIGT[:, :, None, None], VOIGT]
    return g.T @ np.einsum("ijkl,kl", tensor, g @ strain @ g.T) @ g


def stress_of(material, strain):
    stress = material.elastic_stress(fd.as_matrix(strain.tolist()))
    return in_cells(stress, None)[0]


def test_bunges_angles_turn_a_stiffness_and_a_cleavage_plane():
    angles, strain = (25, 40, 110), np.array([[1, 0.3, -0.2], [0.3, 0.5, 0.7], [-0.2, 0.7, -1]])
    material = dynfrac.Material(density=0, stiffness=TRICLINIC, orientation=angles)
    np.testing.assert_allclose(stress_of(material, strain), crystal_stress(strain, angles))
    law = dynfrac.AT1(1, 1, cleavage=(0, 3, 4), anisotropy=2)
    normal = in_cells(law.cleavage_normal(material.axes), None)[0]
    np.testing.assert_allclose(normal, np.array([0, 0.6, 0.8]) @ bunge(*angles))


def test_a_plane_body_takes_a_slice_of_a_tilted_crystal():
    angles, flat = (25, 40, 110), np.array([[1, 0.3], [0.3, 0.5]])
    strain, keys = np.pad(flat, (0, 1)), {"stiffness": TRICLINIC, "orientation": angles}
    held = dynfrac.Material(density=0, plane="strain", **keys)
    np.testing.assert_allclose(stress_of(held, flat), crystal_stress(strain, angles)[:2, :2])
    modes = [np.outer(np.eye(3)[2], x) + np.outer(x, np.eye(3)[2]) for x in np.eye(3)]
    responses = np.transpose([crystal_stress(mode, angles)[2] for mode in modes])
    strain += np.tensordot(np.linalg.solve(responses, -crystal_stress(strain, angles)[2]), modes, 1)
    free = dynfrac.Material(density=0, plane="stress", **keys)
    np.testing.assert_allclose(stress_of(free, flat), crystal_stress(strain, angles)[:2, :2])


def modulus_at(degrees):
    """That of CUBIC in plane strain, along a direction."""
    s, square = np.linalg.inv(CUBIC), (math.sin(math.radians(2 * degrees)) / 2) ** 2
    return 1 / (s[0, 0] - 2 * (s[0, 0] - s[0, 1] - s[2, 2] / 2) * square)


def test_a_turned_crystal_has_its_modulus_and_follows_a_constant():
    angle = fd.Constant(45.0)
    material = dynfrac.Material(density=0, stiffness=CUBIC, plane="strain", orientation=angle)
    model = dynfrac.Model(dynfrac.rectangle((4, 2), (4, 2)), material, dynfrac.AT1(9, 1), SUPPORTS)
    for degrees in (45, 0):
        angle.assign(degrees)
        force = run(model, tau=1, end=1).history["reaction_right_x"][-1]
        assert force == pytest.approx(modulus_at(degrees) * 0.005, rel=1e-5)


def test_regions_may_mix_crystals_and_isotropic_solids(tmp_path):
    regions = [
        {"where": "x > 1", "stiffness": [["168 * (1 + (x > 2))", 121, 0], *CUBIC[1:]]},
        {"where": "x > 1 and y > 1", "orientation": 90},
        {"where": "x > 3", "young": 10},
    ]
    model = plate_with(tmp_path, region=regions).model
    x, y = cell_corners(model.mesh).mean(axis=1).T
    expected = np.select([x < 1, x > 3, y > 1, x > 2], [120, 12, 168, 336], 168)
    np.testing.assert_allclose(model.stiffness_matrices[:, 0, 0], expected)


def test_the_number_of_regions_does_not_change_the_kernels(tmp_path):
    def signature(count):
        keys = {"stiffness": CUBIC, "cleavage": [1, 0], "anisotropy": 2, "toughness": "0.01 + x"}
        regions = [{"where": f"x > {k / 4}", "orientation": 7 * k, **keys} for k in range(count)]
        model = plate_with(tmp_path, region=regions).model
        return len(str(model._densities()).split())

    assert signature(2) == signature(12)


@pytest.mark.parametrize("degrees", [0, 45, 90])
def test_a_crack_costs_what_its_angle_to_the_cleavage_plane_says(degrees):
    found, exact = cleavage_cost("AT1", degrees, 8)
    assert found == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("split", ["volumetric-deviatoric", "star-convex"])
def test_the_split_of_a_stiffness_is_the_isotropic_one_and_spares_a_pressure(split):
    mesh, law = dynfrac.box((1, 1, 1), (1, 1, 1)), dynfrac.AT1(1, 1, split=split, star_weight=2)
    isotropic = np.diag([2.0, 2, 2, 1, 1, 1]) + np.pad(np.ones((3, 3)), (0, 3))
    solids = {"young": 2.5, "poisson": 0.25}, {"stiffness": isotropic, "orientation": (9, 50, 20)}
    models = [dynfrac.Model(mesh, dynfrac.Material(density=0, **x), law) for x in solids]

    def energy(model, strain, alpha):
        return in_cells(model.stored_energy(fd.as_matrix(strain.tolist()), alpha), mesh).item()

    for sign in (1, -1):
        strain = sign * np.array([[1, 0.3, 0], [0.3, 0.5, 0.7], [0, 0.7, -0.4]])
        assert energy(models[1], strain, 0.3) == pytest.approx(energy(models[0], strain, 0.3))
    crystal = dynfrac.Material(density=0, stiffness=TRICLINIC)
    model = dynfrac.Model(mesh, crystal, dynfrac.AT1(1, 1, split="volumetric-deviatoric"))
    pressed = (np.linalg.solve(TRICLINIC, [-1, -1, -1, 0, 0, 0]) / [1, 1, 1, 2, 2, 2])[VOIGT]
    assert energy(model, pressed, 0.0) == pytest.approx(energy(model, pressed, 1.0))
    assert energy(model, -pressed, 0.0) < 1e-5 * energy(model, -pressed, 1.0)


def grains(folder, rows=None, head="2 rodrigues:passive", version="2.3", **changes):
    """Two triangles from Neper, which have these rows of orientations."""
    text = (RAW_DATA / "grains.msh").read_text(encoding="utf-8")
    text = text.replace("$Nodes", f"$MeshVersion\n{version}\n$EndMeshVersion\n$Nodes", 1)
    text += f"$ElsetOrientations\n{head}\n{rows}\n$EndElsetOrientations\n" * bool(rows)
    (folder / "grains.msh").write_text(text + "$Groups\nelset\n2\n1 1\n2 1\n$EndGroups\n", "utf-8")
    path = shutil.copy(RAW_DATA / "grain-stiffness.toml", folder)
    return dynfrac.read_case(path, {k.replace("__", "."): x for k, x in changes.items()})


def by_grain(model, value):
    x, y = cell_corners(model.mesh).mean(axis=1).T
    return in_cells(value, model.mesh)[np.argsort(y - x)]


def test_a_crystal_that_is_turned_by_its_mesh_is_the_one_that_was_turned_by_hand(tmp_path):
    by_hand = grains(tmp_path).model.stiffness_matrices
    turned = f"1 0 0 0\n2 0 0 {math.tan(math.radians(22.5))}"
    case = grains(tmp_path, turned, region=[{"on": "group1", "toughness": 3}])
    np.testing.assert_allclose(case.model.stiffness_matrices, by_hand, atol=1e-6)
    assert not [
        x for x in case.run(progress=False).summary["warnings"] if "mesh " in x and "read" in x
    ]


# Neper's manual gives these for a turn of 30° about x.
TURNS = {
    "rodrigues": "0.267949192 0 0",
    "euler-bunge": "0 30 0",
    "euler-kocks": "270 30 90",
    "euler-roe": "270 30 90",
    "rotmat": "1 0 0 0 0.866025404 0.5 0 -0.5 0.866025404",
    "axis-angle": "1 0 0 30",
    "quaternion": "0.965925826 0.258819045 0 0",
}


@pytest.mark.parametrize(
    ("name", "convention", "version", "sign"),
    [
        *((name, "", "2.3", 1) for name in TURNS),
        ("rodrigues", ":active", "2.3", -1),
        ("rodrigues", ":active", "2.2.3", 1),
        ("rodrigues", ":passive", "2.2.3", -1),
    ],
)
def test_nepers_descriptors_and_conventions_are_read(tmp_path, name, convention, version, sign):
    rows, keys = f"2 {TURNS[name]}\n1 {TURNS[name]}", {"material__stiffness": TRICLINIC.tolist()}
    model = grains(tmp_path, rows, f"2 {name}{convention}", version, region=[], **keys).model
    np.testing.assert_allclose(
        by_grain(model, model.material.axes)[0], bunge(0, 30 * sign, 0).T, atol=1e-8
    )


def test_the_orientations_of_a_mesh_yield_to_a_key_and_survive_storage_and_refinement(
    tmp_path, command
):
    case = grains(tmp_path, "1 10 0 0\n2 15 20 5", "2 euler-bunge", refinement={"size": 0.3})
    np.testing.assert_allclose(by_grain(case.model, case.model.material.orientation), [10, 20])
    assert "tilts its grains" in cautions(case)
    assert command("mesh", case._path, "--out", "grains.h5")[0] == 0
    interface = [{"between": "all", "toughness": 1}]
    model = case._changed({"mesh.file": "grains.h5", "interface": interface})._plan().model
    angles = by_grain(model, model.material.orientation)
    np.testing.assert_allclose(angles, np.repeat([10, 20], len(angles) // 2))
    assert len(angles) > 20
    case._changed({"refinement": None}).run("run", progress=False)
    model = case._changed({"mesh.file": "run/checkpoint.h5", "region.0.orientation": 70}).model
    np.testing.assert_allclose(by_grain(model, model.material.orientation), [10, 70])


@pytest.mark.parametrize(
    ("rows", "head", "words"),
    [
        ("1 0 0 0", "2 rodrigues", "do not have the counts"),
        ("1 0 0 0", "1 rodrigues", "no row for the grain 2"),
        ("1 0 0 0\n2 0 0 0", "2 miller", "'miller', which is not known"),
    ],
)
def test_orientations_that_cannot_be_read_are_refused(tmp_path, rows, head, words):
    with pytest.raises(dynfrac.InputError, match=words):
        _ = grains(tmp_path, rows, head).model


@pytest.mark.parametrize(
    "text",
    [
        "grain,E,angle\nface2,1,30.5\nface1,2,10\n",
        "\ufeffGrain;E;Angle\r\n2;1,5;30,5\r\n1;2;10\r\n",
        "# grain E angle\n1.0e+00 2 1.0e+01\n2.0e+00 1 3.05e+01\n",
        ",grain,angle\n0,face1,10\n1,face2,30.5",
        '"","grain","angle [deg]"\n"1","face2",30.5\n"2","face1",10',
    ],
)
def test_a_table_gives_each_grain_its_value(tmp_path, text):
    (tmp_path / "grains.csv").write_text(text, encoding="utf-8")
    model = grains(
        tmp_path, fields__angle={"table": "grains.csv"}, material__orientation="angle"
    ).model
    np.testing.assert_allclose(by_grain(model, model.material.orientation), [10, 30.5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("grain,angle\nface1,10\n", "in none of the groups"),
        ("grain,angle\nface1,10\nface3,5\n", "'face3' is no group"),
        ("grain,angle\nface1,10\nface1,5\n", "repeats the group"),
        ("grain,angle\nface1,10\nface2,\n", "line 3 has no number"),
        ("grain,angle\nface1,10,5\nface2,3,5\n", "decimal commas"),
        ("grain,angle\n1,10\n2,5\ngroup1,0\n", "group1 has cells that an earlier row has"),
        (",grain,angle\n1,2,10\n2,1,5\n", "may count the rows or number the groups"),
        ("grain,angel\nface1,10\nface2,5\n", "Did you mean 'angel'"),
    ],
)
def test_a_bad_table_of_grains_is_refused(tmp_path, text, words):
    (tmp_path / "grains.csv").write_text(text, encoding="utf-8")
    with pytest.raises(dynfrac.InputError, match=words):
        _ = grains(tmp_path, fields__angle={"table": "grains.csv"}).model


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"material__orientation": [1, 2, 3]}, "must be one angle"),
        ({"material__orientation": [1, 2]}, "one angle, or Bunge's three"),
        ({"region__0__stiffness": TRICLINIC.tolist()}, "the same size in all regions"),
        ({"region__0__stiffness": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "not positive definite"),
        ({"region__0__young": 1}, "not both"),
        ({"fracture__split": "spectral"}, "takes 'volumetric-deviatoric'"),
        ({"fracture__cleavage": [1, 0]}, "need each other"),
        ({"fracture__cleavage": [0, 0], "fracture__anisotropy": 1}, "size of fracture.cleavage"),
        ({"region__0__cleavage": [1, 0], "fracture__anisotropy": 1}, "size of fracture.cleavage"),
        ({"fracture__cleavage": [1, 0], "fracture__anisotropy": -1}, "above -1"),
    ],
)
def test_a_bad_crystal_is_refused_with_its_cause(tmp_path, changes, words):
    with pytest.raises(dynfrac.InputError, match=words):
        _ = grains(tmp_path, **changes).model


def test_a_normal_of_three_components_does_not_get_the_kernel_of_one_of_two():
    mesh = dynfrac.rectangle((1, 1), (1, 1))
    x = fd.SpatialCoordinate(mesh)[0]
    for kind in (fd.Constant, Parameter):
        for vector in ([3.0, 4.0], [3.0, 4.0, 12.0]):
            size = fd.sqrt(fd.inner(own := kind(vector), own))
            np.testing.assert_allclose(
                in_cells(size * (1 + x) - size * x, mesh), np.linalg.norm(vector)
            )


def strained_crystal(plane, **others):
    """The stress in a ring, a slice or a cube whose boundary has the same uniform strain."""
    mesh = fd.UnitSquareMesh(1, 1) if plane else fd.UnitCubeMesh(1, 1, 1)
    x, stretches = fd.SpatialCoordinate(mesh), [-1, 2, -1 * (plane != "strain")]
    skin = dynfrac.Boundary(
        where=x[0] > -1,
        name="all",
        displacement=lambda t: [0.01 * t * stretches[k] * x[k] for k in range(len(x))],
    )
    material = dynfrac.Material(
        density=0, stiffness=TRICLINIC, orientation=(25, 40, 110), plane=plane
    )
    model = dynfrac.Model(mesh, material, dynfrac.AT1(1e6, 2), [skin], **others)
    history = run(model, tau=1, end=1, probes={"p": [0.4] * len(x)}).history
    return {name[-2:]: own for name, own in history.items() if name.startswith("probe_p_s")}


def test_a_slice_in_plane_strain_shows_its_stresses_out_of_the_plane():
    expected = crystal_stress(np.diag([-0.01, 0.02, 0]), (25, 40, 110))
    found = strained_crystal("strain")
    assert len(found) == 6
    for (i, j), stress in found.items():
        assert stress[-1] == pytest.approx(expected["xyz".index(i), "xyz".index(j)], 1e-5)


@pytest.mark.wide
def test_a_ring_of_a_tilted_crystal_yields_as_a_cube_does():
    flow = [dynfrac.Plasticity(yield_stress=0.05)]
    ring, cube = (strained_crystal(plane, couplings=flow) for plane in ("axisymmetric", None))
    for name, stress in ring.items():
        assert stress[-1] == pytest.approx(cube[name][-1], 1e-4)


def test_a_ring_of_a_tilted_crystal_starts_with_the_given_stress():
    start = dynfrac.Initial(stress={"xx": 1, "yy": 2, "zz": 1, "xy": 4})
    found = {name: own[0] for name, own in strained_crystal("axisymmetric", initial=start).items()}
    assert found == pytest.approx({"xx": 1, "yy": 2, "zz": 1, "xy": 4}, 1e-5)
