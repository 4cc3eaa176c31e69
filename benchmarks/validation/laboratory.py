"""Tests of the laboratory whose answer is known. Ratios are what was found over the closed form."""

import math
from typing import Any

import firedrake as fd
import numpy as np

import dynfrac
from dynfrac import Boundary, Control, Material, Model

History = dict[str, np.ndarray]

ELASTIC = dynfrac.AT1(1e6, 1.0, residual_stiffness=0.0)
POISSON = 0.3
PLANE_MODULUS = 1 / (1 - POISSON**2)
SOFTENING = {
    "linear": lambda w: np.maximum(1 - w / 2, 0),
    "exponential": lambda w: np.exp(-w),
    "cornelissen": lambda w: np.maximum(
        (1 + 27 * (r := w / 5.136) ** 3) * np.exp(-6.93 * r) - 28 * r * math.exp(-6.93), 0
    ),
}
"""σ/f_t at the opening w f_t/G_c."""


def solid(plane: str | None, **others: Any) -> Material:
    return Material(**{"young": 1.0, "poisson": POISSON, "density": 0, "plane": plane, **others})


def history(model: Model, scheme: str = "monolithic", **settings: Any) -> History:
    settings = {"tau": 1, "end": 1, "progress": False, **settings}
    return dynfrac.simulate(model, scheme, **settings).history


def grid(*lines: np.ndarray) -> Any:
    """Triangles between the given values of x and of y."""
    counts = [len(line) - 1 for line in lines]
    mesh = dynfrac.rectangle(counts, counts)
    for column, line in zip(mesh.coordinates.dat.data.T, lines, strict=True):
        column[:] = line[np.rint(column).astype(int)]
    return mesh


def graded(size: float, fine: float, far: float) -> np.ndarray:
    """From 0: cells of `size` up to `fine`, and then growing ones up to `far`."""
    line = list(size * np.arange(round(fine / size) + 1))
    while line[-1] < far:
        line.append(line[-1] + 1.25 * (line[-1] - line[-2]))
    return np.array(line)


def stepped_bar() -> float:
    """The force of a bar whose halves are 2 and 3 thick."""
    mesh = dynfrac.rectangle((4, 1), (8, 2))
    thickness = dynfrac.piecewise(mesh, 2.0, {fd.SpatialCoordinate(mesh)[0] > 2: 3.0})
    ends = [Boundary("left", displacement=(0, 0)), Boundary("right", displacement={"x": 1e-3})]
    model = Model(mesh, solid("stress", poisson=0.0, thickness=thickness), ELASTIC, ends)
    return history(model)["reaction_right_x"][-1] / (1e-3 / (2 / 2 + 2 / 3))


def lame_tube(order: int = 1, cells: int = 16, diagonal: Any = "left") -> tuple[float, float]:
    """Between the radii 1 and 2, in plane strain: the bore's growth, and the force on the ends."""
    mesh = dynfrac.rectangle((1, 0.25), (cells, cells // 4), diagonal=diagonal)
    mesh.coordinates.dat.data[:, 0] += 1
    sides = [Boundary(side, displacement={"y": 0}) for side in ("bottom", "top")]
    sides.append(Boundary("left", pressure=1e-3))
    model = Model(mesh, solid("axisymmetric"), ELASTIC, sides, order=order)
    found = history(model, probes={"bore": (1, 0.125)}, tolerance=1e-9)
    growth = 1e-3 / 3 * (1 + POISSON) * (1 - 2 * POISSON + 4)
    force = 2 * POISSON * 1e-3 * math.pi
    return found["probe_bore_ux"][-1] / growth, found["reaction_top_y"][-1] / force


def bent_beam() -> float:
    """The deflection of a beam of 20 × 1 × 2 under a point force, by Timoshenko's theory."""
    points = [
        Boundary(at=(0, 0.5), displacement=(0, 0)),
        Boundary(at=(20, 0.5), displacement={"y": 0}),
        Boundary(at=(10, 1), name="load", force={"y": -1e-5}),
    ]
    mesh = dynfrac.rectangle((20, 1), (40, 2))
    found = history(Model(mesh, solid("stress", thickness=2), ELASTIC, points, order=2))
    compliance = 20**3 / (48 * 2 / 12) + 20 / (4 * 5 / 6 * 2 / 2.6)
    return found["displacement_load_y"][-1] / found["force_load_y"][-1] / compliance


def pinned_bar() -> float:
    """The force of a bar of 10 × 1 on two pins, one of which moves ten times as far across it."""
    pins = [
        Boundary("left", rigid=True, displacement=(0, 0)),
        Boundary("right", rigid=True, displacement=(1e-3, 1e-2)),
    ]
    mesh = dynfrac.rectangle((10, 1), (20, 2))
    found = history(Model(mesh, solid("stress", poisson=0.0), ELASTIC, pins), tolerance=1e-8)
    return math.hypot(found["reaction_right_x"][-1], found["reaction_right_y"][-1]) / 1e-4


def impact(scheme: str, cells: int = 200, **settings: Any) -> History:
    """A bar with E = ρ = L = 1 flies at V = 0.01 against a wall, which it meets at t = 0.1."""
    wall = [Boundary(2, name="wall", max_displacement=1e-3)]
    start = dynfrac.Initial(velocity=0.01)
    model = Model(
        fd.UnitIntervalMesh(cells), Material(young=1, density=1), ELASTIC, wall, initial=start
    )
    return history(model, scheme, tau=0.5 / cells, end=2.5, probes={"end": [1]}, **settings)


def impact_figures(found: History) -> tuple[float, float]:
    """The mean force over ρ c V, and the time of contact over 2L/c."""
    forces = -found["reaction_wall_x"][found["reaction_wall_x"] < 0] / 0.01
    return forces.mean(), len(forces) * found["time"][1] / 2


def hertz_cylinder() -> float:
    """The highest pressure under a rigid cylinder of the radius 50, at the force that it takes."""
    mesh = grid(graded(0.025, 1.2, 30), -graded(0.025, 0.3, 30)[::-1])
    x = fd.SpatialCoordinate(mesh)[0]
    sides = [
        Boundary("left", displacement={"x": 0}),
        Boundary("bottom", displacement={"y": 0}),
        Boundary("top", name="roller", max_displacement={"y": lambda t: x**2 / 100 - 0.04 * t}),
    ]
    model = Model(mesh, solid("strain"), ELASTIC, sides)
    found = history(model, tau=0.5, probes={"top": (0, 0)}, tolerance=1e-6)
    force = -2 * found["reaction_roller_y"][-1]
    return -found["probe_top_syy"][-1] / math.sqrt(force * PLANE_MODULUS / (50 * math.pi))


def plane_wave(scheme: str, axis: str, plane: str = "stress") -> History:
    """A pulse in this component runs along a strip, whose far end absorbs."""
    other = {"y" if axis == "x" else "x": 0}
    pulse = dynfrac.Table(
        times := np.append(np.linspace(0, 1, 41), 9), 1e-3 * np.sin(np.pi * times) ** 2
    )
    sides = [Boundary(side, displacement=other) for side in ("bottom", "top")]
    sides += [Boundary("left", traction={axis: pulse}), Boundary("right", absorbing=True)]
    mesh = dynfrac.rectangle((1, 0.04), (50, 2))
    model = Model(mesh, solid(plane, density=1, thickness=3), ELASTIC, sides)
    return history(model, scheme, tau=0.005, end=3)


def cohesive_bar(softening: str, length: float, span: float, cells_in_length: int = 10) -> Model:
    """With E = 1000, f_t = 1 and G_c = 0.01, so that it snaps back if its `span` is above 20.

    It is pulled by a factor on the stress 1, and a gauge lies across its middle.
    """
    mesh = fd.IntervalMesh(round(span / length * cells_in_length), span)
    law = dynfrac.PFCZM(0.01, length, 1.0, 1000.0, softening=softening, residual_stiffness=1e-9)
    ends = [Boundary(1, displacement=0), Boundary(2, name="end", force=1.0)]
    gauge = [[span / 2 - 2 * length], [span / 2 + 2 * length]]
    last = {"linear": 0.0201, "exponential": 0.06, "cornelissen": 0.052}[softening]
    control = Control(gauge=gauge, opening=lambda t: 5e-3 * length * t + last * t**3)
    return Model(mesh, Material(young=1000.0, density=0), law, ends, control=control)


def softening_curve(model: Model, softening: str, **settings: Any) -> tuple[float, float]:
    """Past the peak, the largest miss of the stress over f_t; and the area under it over G_c."""
    found = history(model, **{"tau": 0.005, **settings})
    stress, span = found["force_end_x"], model.mesh.coordinates.dat.data_ro.max()
    opening = (found["displacement_end_x"] - stress * span / 1000) / 0.01
    miss = abs(stress - SOFTENING[softening](opening))[stress.argmax() :].max()
    return float(miss), float(np.trapezoid(stress, opening))


def _cracked(
    plane: str, length: float, parts: list[Boundary], **others: Any
) -> tuple[Model, float]:
    """A crack of the radius or half length 1, with h = ℓ/4, and the toughness of that mesh."""
    half = graded(length / 4, 2.5 * length, 15) + length / 8
    mesh = grid(graded(length / 4, 1.7, 15), np.append(-half[::-1], half))
    start = dynfrac.Initial(cracks=[[(0, 0), (1, 0)]])
    law = dynfrac.AT1(1e-4, length, residual_stiffness=1e-8)
    return Model(mesh, solid(plane), law, parts, initial=start, **others), 1e-4 * (1 + 3 / 32)


def penny_crack(length: float = 0.05) -> np.ndarray:
    """The stress at which it runs, while its radius is between 1.2 and 1.5."""
    sides = [Boundary("bottom", displacement={"y": 0}), Boundary("top", traction={"y": 1.0})]
    control = Control(gauge=[(0, -0.2), (0, 0.2)], opening=lambda t: 0.035 * t)
    model, toughness = _cracked("axisymmetric", length, sides, control=control)
    found = history(model, tau=0.04, end=0.88)
    radius = found["tip_x"]
    ratios = found["load_factor"] / np.sqrt(math.pi * toughness * PLANE_MODULUS / (4 * radius))
    return ratios[(radius > 1.2) & (radius < 1.5)]


def pumped_crack(length: float = 0.05) -> np.ndarray:
    """The pressure at which it runs, while its half length is between 1.2 and 1.5."""
    sides = [Boundary("left", displacement={"x": 0}), Boundary("right", displacement={"y": 0})]
    control = Control(crack_volume=lambda t: 0.035 * t)
    model, toughness = _cracked("strain", length, sides, control=control, crack_pressure=1.0)
    found = history(model, tau=0.05)
    running = (found["tip_x"] > 1.2) & (found["tip_x"] < 1.5)
    volume = 2 * found["crack_volume"][running]
    return found["load_factor"][running] / np.cbrt(
        2 * toughness**2 * PLANE_MODULUS / (math.pi * volume)
    )
