"""The cohesive model and KLP, against a numerical projection and their closed forms."""

import math
from itertools import permutations
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
import ufl
from helpers import assert_same_energies, has_colours, plate, run
from scipy.optimize import nnls

import dynfrac
from benchmarks.validation import strength_surfaces as known
from dynfrac import Boundary, Material, Model
from dynfrac.backend.interpolation import Interpolation
from dynfrac.physics.model.uniform_failure import failure

COHESIVE = {"model": "cohesive", "toughness": 0.05, "length": 0.4, "strength": 0.08}
KLP = COHESIVE | {"model": "KLP", "compressive_strength": 0.8}


def projected_energy(strain, limit, ratio):
    """For E = 1 and ν = 0.3, from the multipliers of all inequalities σ_i − n σ_j ≤ limit."""
    strains, size = np.linalg.eigvalsh(strain), len(strain)
    root, unit = np.linalg.cholesky(np.linalg.inv(1.3 * np.eye(size) - 0.3)), np.eye(size)
    normals = np.array([unit[i] - ratio * unit[j] for i, j in permutations(range(size), 2)]).T
    apex = np.full(size, limit / (1 - ratio))
    flow = normals @ nnls(root.T @ normals, root.T @ strains - np.linalg.solve(root, apex))[0]
    return np.sum((root.T @ (strains - flow)) ** 2) / 2 + apex @ flow


@pytest.mark.parametrize(
    ("plane", "compressive"),
    [("stress", None), ("strain", None), ("strain", 0.4), (None, None), (None, 0.4)],
)
def test_the_cohesive_energy_is_that_of_the_projected_stress(plane, compressive):
    mesh = dynfrac.rectangle((1, 1), (10, 10)) if plane else dynfrac.box((1, 1, 1), (4, 4, 3))
    law = dynfrac.Cohesive(1, 0.1, 0.1, compressive, residual_stiffness=0)
    model = Model(mesh, Material(young=1, poisson=0.3, density=0, plane=plane), law)
    cells, chance = fd.FunctionSpace(mesh, "DG", 0), np.random.default_rng(0)
    slope, alpha = fd.Function(fd.TensorFunctionSpace(mesh, "DG", 0)), fd.Function(cells)
    slope.dat.data[:] = 0.1 * chance.normal(size=slope.dat.data.shape)
    slope.dat.data[::2] += 0.2 * np.eye(model.dimension)
    alpha.dat.data[:] = chance.uniform(size=alpha.dat.data.shape)
    found = Interpolation(model.stored_energy(ufl.sym(slope), alpha), cells)()
    strains = (np.pad(x + x.T, (0, int(plane == "strain"))) / 2 for x in slope.dat.data)
    ratio = 0.1 / compressive if compressive else 0
    pairs = zip(strains, alpha.dat.data, strict=True)
    assert found == pytest.approx([projected_energy(e, 0.1 * k, ratio) for e, k in pairs], 1e-6)


@pytest.mark.wide
@pytest.mark.parametrize("surface", known.SURFACES)
@pytest.mark.parametrize("length", [0.016, 0.08])
def test_damage_starts_on_the_surface(surface, length):
    ratios = known.onsets(surface, length)
    assert len(ratios) >= 8
    assert ratios == pytest.approx(1.001, abs=1e-6)


@pytest.mark.parametrize(
    ("softening", "is_structured", "plane"),
    [("linear", True, "strain"), ("exponential", False, "stress"), ("cornelissen", True, "stress")],
)
def test_a_bar_follows_its_softening_curve(softening, is_structured, plane):
    miss, work = known.softening_curve(softening, is_structured, plane)
    assert (miss, work) == pytest.approx((0, 1), abs=0.03)


def test_a_crack_that_is_pressed_shut_is_as_stiff_as_the_intact_bar():
    assert known.closed_stiffness(True, "strain") == pytest.approx(1, 0.01)


@pytest.mark.wide
@pytest.mark.parametrize("surface", known.SURFACES[:2])
def test_the_cohesive_tau_star_is_sharp(surface):
    model = known.viscous_cube(surface, 0.08)
    apex = known.TENSILE / (1 - (surface != "Rankine") * known.TENSILE / known.COMPRESSIVE)
    exact = known.BULK * known.TOUGHNESS / (0.08 * apex**2) - 1
    at_apex, *others = known.longest_convex_steps(model)
    assert (dynfrac.Limits(model).tau_star, at_apex) == pytest.approx((exact, exact), 1e-3)
    assert min(others) >= exact


def bar(law, **keys):
    """E = 1000 and L = 10. For f_t = 1 and G_c = 0.01 it does not snap back."""
    mesh = fd.IntervalMesh(100, 10)
    x = fd.SpatialCoordinate(mesh)[0]
    strength = dynfrac.piecewise(mesh, 1.0, {abs(x - 5.05) < 0.05: 0.98})
    ends = [Boundary(1, displacement=0), Boundary(2, name="end", displacement=keys.pop("motion"))]
    return Model(mesh, Material(young=1000, density=0), law(strength), ends, **keys)


def cohesive(strength):
    return dynfrac.Cohesive(0.01, 0.5, strength)


@pytest.mark.parametrize("scheme", ["monolithic", "ama"])
def test_a_bar_in_one_dimension_spends_the_toughness_of_its_mesh(scheme):
    model = bar(cohesive, motion=lambda t: 0.03 * t)
    history = run(model, scheme, tau=0.02, end=1, tolerance=1e-6).history
    assert history["fracture"][-1] == pytest.approx(0.011, 0.01)


def test_the_opening_of_a_cohesive_crack_is_no_large_strain():
    model = bar(lambda x: dynfrac.Cohesive(1, 0.5, x), motion=lambda t: 0.5 * t**2)
    result = run(model, tau=0.02, end=1, tolerance=1e-6)
    assert 0.5 < result.history["alpha_min"][-1] < 0.9
    assert not any("small strains" in warning for warning in result.summary["warnings"])


def test_cooling_a_clamped_bar_is_like_pulling_it():
    heat = dynfrac.Heat(expansion=1e-3, temperature=lambda t: -3 * t)
    cooled, pulled = (
        run(bar(cohesive, **keys), tau=0.02, end=0.6, tolerance=1e-7).history
        for keys in ({"motion": 0, "couplings": [heat]}, {"motion": lambda t: 0.03 * t})
    )
    assert pulled["alpha_min"][-1] < 0.5
    assert_same_energies(cooled, pulled, 1e-4)


def test_unbreakable_cells_are_linear_elastic():
    model = bar(lambda x: dynfrac.Cohesive(0.01, 0.5, x, breakable=False), motion=0.05)
    assert run(model, tau=1, end=1).history["reaction_end_x"][-1] == pytest.approx(5)


def test_klp_finds_its_cells_and_keeps_to_the_last_ones(command):
    """The first δ is that of the glass of Kamarei et al. on their mesh."""
    glass = "toughness=0.01, length=0.016, strength=40, compressive_strength=1000"
    words = ["check", "plate", "--scheme", "ama", "--set", f"fracture={{model='KLP', {glass}}}"]
    words += ["--set", "material={young=70e3, poisson=0.22, density=0, plane='stress'}"]
    words += ["--set", "boundary=[{on='left', displacement={x=0, y=0}}]", "--set"]
    for mesh in (
        ["mesh={rectangle=[0.1, 0.1], cells=[20, 20]}"],
        ["mesh={rectangle=[0.1, 0.1], cells=[5, 5]}", "--set", "refinement.size=0.0075"],
    ):
        status, output, errors = command(*words, *mesh)
        assert status == 0, errors
        assert all(x in output for x in ("4.034", "45.71", "42.65", "Drucker–Prager"))
    assert has_colours(Path("plate-strength.png"))


@pytest.mark.parametrize(("length", "is_far"), [(0.016, False), (0.03, True)])
def test_klp_warns_where_it_misses_its_compressive_strength(length, is_far):
    model = known.viscous_cube("KLP", length)
    exact = known.exact_onset("KLP", length, np.array([-1.0, 0, 0]))
    assert (abs(known.COMPRESSIVE / exact - 1) > 0.25) == is_far
    assert bool(model.fracture._surface.cautions(model.solid.body)) == is_far


@pytest.mark.parametrize(("law", "onset"), [(COHESIVE, 0.08), (KLP, 2 / 3 * 0.08 * 0.8 / 0.72)])
@pytest.mark.wide
def test_a_free_cylinder_breaks_when_its_pore_pressure_is_the_hydrostatic_strength(law, onset):
    sides = [{"on": "bottom", "displacement": {"y": 0}}]
    sides.append({"on": "top", "pore_pressure": f"{onset} * (0.949 + t)"})
    case = plate(
        fracture=law,
        material={"young": 1, "poisson": 0.4, "density": 0, "plane": "axisymmetric"},
        fluid={"biot_modulus": 1, "mobility": 1e8},
        boundary=sides,
        initial={},
        time={"end": 0.07, "step": 0.01},
        scheme={"name": "ama"},
    )
    found = case.run(progress=False).history
    assert found["time"][np.argmax(found["alpha_min"] < 1 - 1e-6)] == pytest.approx(0.06)


AT1 = {"model": "AT1", "toughness": 0.05, "length": 0.4}
ALONE = math.sqrt(3 * 0.05 / (8 * 0.4))
"""AT1's strength for E = 1. The plate has ν = 1/4, and so λ = μ = 0.4."""


@pytest.mark.parametrize(
    ("fracture", "strengths"),
    [
        (AT1, ALONE * np.array([1, 1, 0.4**0.5])),
        (AT1 | {"model": "AT2"}, 9 / 16 * (0.05 / 1.2) ** 0.5 * np.array([1, 1, 0.4**0.5])),
        (AT1 | {"split": "volumetric-deviatoric"}, ALONE * np.array([1, 1.2**0.5, 0.4**0.5])),
        (AT1 | {"split": "spectral"}, ALONE * np.array([0.9**-0.5, 10**0.5, 0.8**0.5])),
        (AT1 | {"split": "no-tension"}, ALONE * 1.2**0.5 * np.array([1, math.inf, 1])),
        (AT1 | {"driving": "rankine"}, [ALONE, math.inf, ALONE]),
        (COHESIVE, [0.08, math.inf, 0.08]),
        (COHESIVE | {"compressive_strength": 0.32}, [0.08, 0.32, 0.064]),
    ],
)
def test_the_strengths_that_a_law_has(fracture, strengths):
    model = plate(fracture=fracture, material__plane="strain", material__poisson=0.25).model
    (found,) = failure(model, np.array([(1.0, 0), (-1, 0), (1, -1)])).factors
    assert found == pytest.approx(strengths, 1e-3)


def test_each_breakable_region_has_its_own_strength():
    regions = [{"where": "x > 1", "strength": 0.05}, {"where": "x > 1.5", "strength": 0.01}]
    regions[1]["breakable"] = False
    factors = failure(plate(fracture=COHESIVE, region=regions).model, np.array([(1.0, 0)])).factors
    assert sorted(factors.ravel()) == pytest.approx([0.05, 0.08])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fracture": KLP | {"compressive_strength": 0.08}}, "above fracture.strength.*0.08"),
        ({"fracture": COHESIVE | {"compressive_strength": -1}}, "must be positive"),
        ({"fracture": KLP, "region": [{"where": "x > 1", "strength": 0.9}]}, "which is 0.9"),
        ({"fracture": COHESIVE | {"model": "KLP"}}, "compressive_strength is required"),
        ({"fracture": KLP | {"length": 3}}, "between 0 and 2.929"),
        ({"fracture": COHESIVE | {"length": 6}}, "between 0 and 5.208"),
        ({"fracture": COHESIVE | {"length": 3, "softening": "cornelissen"}}, "between 0 and 2.0"),
        ({"fracture": COHESIVE | {"split": "spectral"}}, "split = 'spectral' cannot be used"),
        ({"fracture": KLP | {"driving": "rankine"}}, "driving = 'rankine' cannot be used"),
        ({"fracture": COHESIVE | {"degradation": "cubic"}}, "degradation = 'cubic' cannot"),
        ({"fracture": KLP | {"softening": "linear"}}, "softening has no effect"),
        ({"fracture": COHESIVE | {"cell_size": 1}}, "cell_size has no effect"),
        ({"fracture": AT1 | {"compressive_strength": 1}}, "compressive_strength has no effect"),
        ({"fracture": KLP | {"model": "cohesive"}, "material__plane": "stress"}, "Rankine's"),
        ({"fracture": COHESIVE, "material__plane": "antiplane"}, "antiplane"),
        ({"fracture": COHESIVE, "plasticity__yield_stress": 1}, "plasticity cannot be used with"),
        ({"fracture": KLP, "fatigue__threshold": 1}, "fatigue cannot be used with"),
        ({"fracture": KLP, "load__crack_pressure": 1}, "crack_pressure cannot be used with"),
        ({"fracture": COHESIVE | {"residual_stiffness": 2}}, "must be below 1"),
        (
            {
                "fracture": COHESIVE,
                "material__plane": "stress",
                "fluid": {"biot_modulus": 1, "mobility": 1},
            },
            "fluid cannot be used .* across the body",
        ),
        ({"fracture": KLP}, "monolithic.*does not take"),
    ],
)
def test_what_these_laws_cannot_take_is_refused(changes, cause):
    with pytest.raises(dynfrac.InputError, match=cause):
        plate(**{"material__plane": "strain", "material__poisson": 0.25} | changes).run()


@pytest.mark.wide
def test_a_disc_that_has_split_is_pressed_on_in_few_iterations():
    """A lifting that nothing guarded once sent the open crack's nodes across the body."""
    law = {"model": "cohesive", "toughness": 0.05, "strength": 10, "compressive_strength": 120}
    changes = {"fracture": law | {"length": 2}, "material.plane": "strain", "scheme": {}}
    history = dynfrac.read_case("brazilian-disc-coarse", changes).run(progress=False).history
    assert history["alpha_min"][-1] == 0
    assert history["iterations"].sum() < 1600
