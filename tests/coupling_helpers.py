"""Specimens for the couplings. All take E = 200 and ν = 0.3, and share kernels where they can."""

import firedrake as fd
import numpy as np
from helpers import plate

import dynfrac

YOUNG, POISSON = 200.0, 0.3
SHEAR, BULK = YOUNG / (2 * (1 + POISSON)), YOUNG / (3 * (1 - 2 * POISSON))
TAKERS = (
    *("monolithic", "fully-implicit", "staggered", "ama", "generalized-alpha", "explicit"),
    *("backward-euler", "plain-newton"),
)


def unbreakable(**keys):
    return dynfrac.AT1(1e6, 2.0, residual_stiffness=0.0, **keys)


def steel(plane=None, density=0.0, **keys):
    return dynfrac.Material(young=YOUNG, poisson=POISSON, density=density, plane=plane, **keys)


def block(body, couplings, pull, law=None, cells=1, diagonal="left", order=1, **material):
    """A unit block on rollers, whose right side is moved by `pull`, or has those conditions.

    `body` is "bar", "3d", or the plane. But for plane strain, the stress is uniaxial.
    """
    if body == "bar":
        mesh = fd.UnitIntervalMesh(cells)
    elif body == "3d":
        mesh = dynfrac.box((1, 1, 1), (cells,) * 3, diagonal)
    else:
        mesh = dynfrac.rectangle((1, 1), (cells,) * 2, diagonal)
    rollers = list(zip(("left", "bottom", "back"), "xyz", strict=True))[: mesh.geometric_dimension]
    sides = [dynfrac.Boundary(side, displacement={axis: 0}) for side, axis in rollers]
    right = pull if isinstance(pull, dict) else {"displacement": {"x": pull}}
    solid = steel(body if body in ("strain", "stress") else None, **material)
    sides.append(dynfrac.Boundary("right", **right))
    return dynfrac.Model(mesh, solid, law or unbreakable(), sides, couplings=couplings, order=order)


def path(*strains):
    """Through these strains at t = 1, 2, …"""
    return dynfrac.Table(np.arange(len(strains) + 1), [0, *strains])


def uniaxial(strains, flow_stress, kinematic=0.0):
    """The stresses of a rate-independent bar, by bisection on its one plastic strain."""
    plastic = p = 0.0
    stresses = []
    for strain in strains:
        relative = YOUNG * (strain - plastic) - kinematic * plastic
        low, high = 0.0, abs(relative) / YOUNG
        for _ in range(60):
            step = (low + high) / 2
            is_outside = abs(relative) - (YOUNG + kinematic) * step > flow_stress(p + step)
            low, high = (step, high) if is_outside else (low, step)
        plastic, p = plastic + np.sign(relative) * low, p + low
        stresses.append(YOUNG * (strain - plastic))
    return np.array(stresses)


TUBE = """
DefineConstant[ h = 0.25, quads = 0 ];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 1 / h + 1; Transfinite Curve{2, 4} = 2 / h + 1; Transfinite Surface{1};
If (quads) Recombine Surface{1}; EndIf
Physical Curve("foot") = {1}; Physical Curve("outside") = {2};
Physical Curve("side") = {3}; Physical Curve("bore") = {4}; Physical Surface("wall") = {1};
"""
"""A quarter of a tube with the radii 1 and 2."""


def tube_mesh(folder, **keys):
    (folder / "tube.geo").write_text(TUBE)
    return dynfrac.read_mesh(folder / "tube.geo", **keys)


def tube(mesh, pressure, couplings=(), order=1):
    sides = [
        dynfrac.Boundary("foot", displacement={"y": 0}),
        dynfrac.Boundary("side", displacement={"x": 0}),
        dynfrac.Boundary("bore", pressure=pressure),
    ]
    laws = steel("strain"), unbreakable()
    return dynfrac.Model(mesh, *laws, sides, couplings=couplings, order=order)


def plastic_plate(**changes):
    """The built-in plate with every term of plasticity. Keys are as for `plate`."""
    flow = {"yield_stress": 0.05, "hardening": 0.2, "kinematic_hardening": 0.1, "viscosity": 0.05}
    return plate(plasticity=flow, **changes)
