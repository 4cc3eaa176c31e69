"""Small problems whose answer is known. Each function returns what was measured."""

import math
from typing import Any

import firedrake as fd
import numpy as np
import ufl

import dynfrac
from dynfrac import Boundary

TOUGHNESS, LENGTH, STRENGTH = 1e-3, 0.1, 0.03
LAWS = {
    "AT1": (dynfrac.AT1(TOUGHNESS, LENGTH), math.sqrt(3 * TOUGHNESS / (8 * LENGTH))),
    "AT2": (dynfrac.AT2(TOUGHNESS, LENGTH), 9 / 16 * math.sqrt(TOUGHNESS / (3 * LENGTH))),
    "PF-CZM": (dynfrac.PFCZM(TOUGHNESS, LENGTH, STRENGTH, young=1.0), STRENGTH),
}
"""For E = 1: each law with its uniaxial strength."""
BAR = dynfrac.Material(young=1.0, density=0)
WALL = Boundary(1, displacement=0)


def peak_stress(law: str) -> float:
    """Of a uniform bar that is pulled quasi-statically."""
    fracture, strength = LAWS[law]
    pull = Boundary(2, displacement=dynfrac.Table([0, 1], [0, 2.2 * strength]))
    model = dynfrac.Model(fd.IntervalMesh(10, 2 * LENGTH), BAR, fracture, [WALL, pull])
    history = dynfrac.simulate(model, tau=1 / 1600, end=2 * LENGTH, progress=False).history
    return float(history["reaction_2_x"].max())


def exact_profile(law: str, distance: np.ndarray) -> np.ndarray:
    """α across a crack."""
    s = distance / LENGTH
    if law == "AT2":
        return 1 - np.exp(-s)
    return 1 - np.maximum(1 - s / 2, 0) ** 2 if law == "AT1" else np.sin(np.minimum(s, np.pi / 2))


def crack_profile(law: str, cells_in_length: int) -> tuple[float, float]:
    """Of a relaxed initial crack: its energy over G_c, and the largest error in α."""
    mesh = fd.IntervalMesh(20 * cells_in_length, 20 * LENGTH)
    start = dynfrac.Initial(cracks=[[[10 * LENGTH]]])
    model = dynfrac.Model(
        mesh, BAR, LAWS[law][0], [WALL, Boundary(2, displacement=0)], initial=start
    )
    result = dynfrac.simulate(model, tau=1, end=1, progress=False)
    distance = abs(mesh.coordinates.dat.data_ro - 10 * LENGTH)
    error = abs(result.state.alpha.dat.data_ro - exact_profile(law, distance)).max()
    return float(result.history["fracture"][0] / TOUGHNESS), float(error)


SHEET = dynfrac.Material(young=1.0, poisson=0.3, density=0, plane="strain")


def static_release_rate(radius: float, cells: int = 80) -> float:
    """G over the handbook's value, for a centre crack across half the width of a long strip.

    The value is Tada's: K = σ √(πa) (1 − 0.025 λ² + 0.06 λ⁴) √(sec(πλ/2)), with λ = ½.
    """
    mesh = dynfrac.rectangle((1, 1), (cells, cells))
    points = mesh.coordinates.dat.data
    offset = 2 * points[:, 0] - 1
    points[:] = np.column_stack([(1 + offset * abs(offset)) / 2, 3 * points[:, 1] ** 3])
    x = fd.SpatialCoordinate(mesh)[0]
    quarter = [
        Boundary(1, displacement={"x": 0}),
        Boundary(3, where=x >= 0.5, displacement={"y": 0}),
        Boundary(4, traction={"y": 1.0}),
    ]
    model = dynfrac.Model(mesh, SHEET, dynfrac.AT2(1e12, 1.0), quarter)
    disc = dynfrac.ReleaseRate(radius, tip=(0.5, 0), direction=(1, 0))
    result = dynfrac.simulate(
        model, tau=1, end=1, release_rate=disc, progress=False, tolerance=1e-8
    )
    intensity = math.sqrt(math.pi / 2 / math.cos(math.pi / 4)) * (1 - 0.025 / 4 + 0.06 / 16)
    return float(2 * result.history["release_rate"][-1] / ((1 - 0.3**2) * intensity**2))


def running_release_rate(radius: float, cells_in_length: int = 3) -> tuple[float, float]:
    """G/G_c on an AT1 crack that a moving K field drives steadily, and 1 + 3h/8ℓ for its mesh."""
    length, rows = 0.05, 20 * cells_in_length + 1
    mesh = dynfrac.rectangle((2, 1), (2 * rows, rows))
    x, y = fd.SpatialCoordinate(mesh)

    def surfing(t: Any) -> tuple[Any, Any]:
        ahead, above = x - 0.45 - t, y - 0.5
        angle, distance = ufl.atan2(above, ahead), ufl.sqrt(ahead**2 + above**2)
        intensity = math.sqrt(1.2 * TOUGHNESS / (1 - 0.3**2))
        size = intensity * 1.3 * ufl.sqrt(distance / (2 * math.pi)) * (1.8 - ufl.cos(angle))
        return size * ufl.cos(angle / 2), size * ufl.sin(angle / 2)

    sides = [Boundary(side, displacement=surfing) for side in (1, 2, 3, 4)]
    start = dynfrac.Initial(cracks=[[(0, 0.5), (0.5, 0.5)]], equilibrium=True)
    model = dynfrac.Model(mesh, SHEET, dynfrac.AT1(TOUGHNESS, length), sides, initial=start)
    disc = dynfrac.ReleaseRate(radius, direction=(1, 0))
    history = dynfrac.simulate(model, tau=0.02, end=0.9, release_rate=disc, progress=False).history
    steady = history["release_rate"][history["time"] > 0.4]
    return float(steady.mean() / TOUGHNESS), 1 + 3 / (8 * rows * length)
