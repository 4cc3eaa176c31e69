"""The two laws that have a strength surface, against their closed forms."""

import math
import tempfile
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from scipy.optimize import brentq

import dynfrac
from benchmarks.validation.laboratory import SOFTENING, history
from dynfrac import Boundary, Material, Model
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Mesh

YOUNG, POISSON, TOUGHNESS, TENSILE, COMPRESSIVE = 70e3, 0.22, 0.01, 40.0, 1000.0
"""The glass of Kamarei, Zeng, Dolbow and Lopez-Pamies, in N and mm."""
BULK = YOUNG / (3 * (1 - 2 * POISSON))
STRESSES = np.array(
    [
        *((1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0.5, 0), (1, 0.5, -0.4)),
        *((1, -0.99, 0), (1, -1.01, 0), (1, -3, 0), (1, -5, -5), (-1, 0, 0)),
    ]
)
"""Principal stresses. The two near pure shear lie on either side of KLP's jump."""
SURFACES = ("Rankine", "Mohr–Coulomb", "KLP")
_CELL_SIZE = 0.005


def glass(surface: str, length: float, **keys: Any) -> dynfrac.Fracture:
    if surface == "KLP":
        return dynfrac.KLP(TOUGHNESS, length, TENSILE, COMPRESSIVE, cell_size=_CELL_SIZE, **keys)
    compressive = None if surface == "Rankine" else COMPRESSIVE
    return dynfrac.Cohesive(TOUGHNESS, length, TENSILE, compressive, **keys)


def exact_onset(surface: str, length: float, stress: np.ndarray) -> float:
    """The factor on these principal stresses at which damage starts."""
    if surface != "KLP":
        load = stress.max() / TENSILE - (surface != "Rankine") * stress.min() / COMPRESSIVE
        return 1 / load if load > 0 else math.inf
    root, s_t, s_h = math.sqrt(3), TENSILE, 2 / 3 * TENSILE * COMPRESSIVE / (COMPRESSIVE - TENSILE)
    w_t, w_h, f = s_t**2 / (2 * YOUNG), s_h**2 / (2 * BULK), 1 + 3 * _CELL_SIZE / (8 * length)
    a = (s_t + (1 + 2 * root) * s_h) / ((8 + 3 * root) * s_h) * 3 * TOUGHNESS / (16 * w_t * length)
    eighth = (a / f**2 + 2 / (5 * f)) * TOUGHNESS / (8 * length)
    a_1 = eighth / s_h - 2 * w_h / (3 * s_h)
    a_2 = (
        root * (3 * s_h - s_t) / (s_h * s_t) * eighth + 2 * w_h / root / s_h - 2 * root * w_t / s_t
    )
    i_1, j_2 = stress.sum(), 1.5 * stress.var()
    w = (i_1 > 0) * (i_1**2 / (18 * BULK) + j_2 * (1 + POISSON) / YOUNG)
    roots = np.roots([2 * w, a_2 * j_2**0.5 + a_1 * i_1, -3 * eighth])
    return min(roots[roots > 0], default=math.inf)


def onsets(surface: str, length: float) -> np.ndarray:
    """For the stresses that meet the surface: the load at which a cube is first damaged, over the
    exact one. The load rises in steps of 0.2%, and the principal axes are not those of the cube.
    """
    mesh, strain = dynfrac.box((length,) * 3, (1, 1, 1)), Parameter(np.zeros((3, 3)))
    motion = strain * fd.SpatialCoordinate(mesh)
    sides = [Boundary(k, displacement=lambda t: (0.969 + t) * motion) for k in range(1, 7)]
    material = Material(young=YOUNG, poisson=POISSON, density=0)
    model, found = Model(mesh, material, glass(surface, length), sides), []
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    for stress in STRESSES:
        if (factor := exact_onset(surface, length, stress)) < math.inf:
            strains = factor * ((1 + POISSON) * stress - POISSON * stress.sum()) / YOUNG
            strain.assign(axes @ np.diag(strains) @ axes.T)
            run = history(model, "ama", tau=0.002, end=0.05)
            found.append(0.969 + run["time"][np.argmax(run["alpha_min"] < 1 - 1e-9)])
    return np.array(found)


def _strip(is_structured: bool) -> Mesh:
    if is_structured:
        return dynfrac.rectangle((60, 12), (60, 12), "alternating")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "strip.geo")).write_text(
            'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 60, 12};\nMesh.MeshSizeMax = 1;\n'
        )
        return dynfrac.read_mesh(path)


def concrete_bar(softening: str, is_structured: bool, plane: Any, motion: Any) -> Model:
    """It is 60 × 12, with E = 30,000, f_t = 3, G_c = 0.1 and h = ℓ/5. Its middle is 2% weaker."""
    mesh = _strip(is_structured)
    strength = dynfrac.piecewise(mesh, 3.0, {abs(fd.SpatialCoordinate(mesh)[0] - 30.5) < 1.2: 2.94})
    ends = [Boundary("left", displacement={"x": 0}), Boundary("right", displacement={"x": motion})]
    ends += [Boundary(at=(x, 0), name=f"at{x}", displacement={"y": 0}) for x in (0, 60)]
    material = Material(young=30e3, poisson=0.2, density=0, plane=plane)
    return Model(mesh, material, dynfrac.Cohesive(0.1, 5, strength, softening=softening), ends)


def _modulus(plane: str) -> float:
    return 30e3 / (1 - 0.2**2 * (plane == "strain"))


def softening_curve(softening: str, is_structured: bool, plane: str) -> tuple[float, float]:
    """The largest miss of the stress over f_t, and the work of fracture over the mesh's G_c."""
    last, toughness = {"linear": 0.08, "exponential": 0.2, "cornelissen": 0.2}[softening], 0.11
    model = concrete_bar(softening, is_structured, plane, lambda t: last * t**2)
    found = history(model, tau=0.0125)
    stress = found["reaction_right_x"] / 12
    opening = (found["displacement_right_x"] - 60 * stress / _modulus(plane)) * 3 / toughness
    miss = abs(stress / 3 - SOFTENING[softening](opening))[stress.argmax() + 1 :].max()
    return float(miss), float(np.trapezoid(stress / 3, opening))


def closed_stiffness(is_structured: bool, plane: str) -> float:
    """That of the bar after it has broken and is pressed shut, over the intact one."""
    motion = dynfrac.Table([0, 1, 1.25, 1.5], [0, 0.1, 0, -0.02])
    found = history(concrete_bar("linear", is_structured, plane, motion), tau=0.025, end=1.5)
    if found["alpha_min"][-1] > 0.01:
        raise AssertionError("the bar has not broken")
    return found["reaction_right_x"][-1] / 12 / (-0.02 / 60 * _modulus(plane))


def viscous_cube(surface: str, length: float, **keys: Any) -> Model:
    material = Material(young=YOUNG, poisson=POISSON, density=0, residual_relaxation_time=1.0)
    return Model(dynfrac.box((length,) * 3, (1, 1, 1)), material, glass(surface, length, **keys))


def longest_convex_steps(model: Model, count: int = 12) -> np.ndarray:
    """Up to these τ, the Hessian of the step's potential is positive semidefinite.

    The first state is stretched equally in all directions, to the apex. The others are random.
    """
    state, chance = fd.Function(model.vector_space * model.scalar_space), np.random.default_rng(0)
    u, alpha = ufl.split(state)
    stored = model.elastic_energy(u, alpha) + model.fracture_energy(alpha)
    forms = [
        fd.derivative(fd.derivative(density * model.dx, state), state)
        for density in (stored, model.viscous_potential(u, Parameter(0.0)))
    ]
    places, found = model.mesh.coordinates.dat.data_ro, []
    for number in range(count):
        spread = (number > 0) * chance.uniform(0, 2)
        noise = places.max() * spread * chance.normal(size=places.shape)
        state.dat[0].data[:] = TENSILE / BULK * (0.4 * places + noise)
        state.dat[1].data[:] = chance.uniform(0, 1, len(places)) if number else 1.0
        own, viscous = (fd.assemble(x, mat_type="aij").petscmat[:, :] for x in forms)
        found.append(_longest_step(own, viscous))
    return np.array(found)


def _longest_step(stored: np.ndarray, viscous: np.ndarray) -> float:
    def lowest(log_tau: float) -> float:
        hessian = stored + viscous / math.exp(log_tau)
        scale = abs(hessian.diagonal()) ** -0.5
        return np.linalg.eigvalsh(scale * hessian * scale[:, None])[0] + 1e-10

    if lowest(-10) < 0:
        return 0.0
    return math.inf if lowest(15) > 0 else math.exp(brentq(lowest, -10, 15))
