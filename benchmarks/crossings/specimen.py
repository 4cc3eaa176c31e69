"""One specimen that can have any features: the upper half of a body with a crack, pulled in y.

Its toughness rises ahead of the crack and away from its plane. So the crack has one way to go, and
grows stably under forces too. A bar has a weak spot in its middle instead.
"""

import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np

import dynfrac
from benchmarks.crossings.features import SURFACES, Features
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Expr, Mesh
from dynfrac.meshes.stored import store_mesh

LENGTH, TIP, SPACING = 0.5, 1.6, 0.4
CORE = (6.4, 2.4)
"""The extent of the even grid around the crack."""

STEP, LATEST = 0.5, 60.0
_TOUGHNESS = 1.33e-4
"""With E = 1, AT1 then has the strength 0.01."""

OPEN = 0.01
"""The aperture of a crack that has just broken, which is about G_c over the strength."""

_RATE = 5e-4
"""Of the nominal strain."""

_GROWTH = (1.6, 8, 32, 128)
"""How far the further lines of a large body's grid lie beyond its core."""

_FELT_FAR_AWAY = ("inertia", "fluid", "cubic law", "conduction", "fatigue")
_PLANES: dict[str, Any] = {"plane strain": "strain", "plane stress": "stress"}
_PLANES |= {name: name for name in ("antiplane", "axisymmetric")}


class Units(NamedTuple):
    """What one unit of the plain model measures."""

    length: float = 1.0
    stress: float = 1.0
    time: float = 1.0


_PLAIN_UNITS = Units()


@dataclass(frozen=True)
class Specimen:
    """An `idle` coupling is present, and has no effect."""

    features: Features
    units: Units = _PLAIN_UNITS
    spacing: float = SPACING
    idle: str | None = None
    has_stored_mesh: bool = False

    def has(self, *features: str) -> bool:
        return not self.features.isdisjoint(features)

    @property
    def dimension(self) -> int:
        return 1 if self.has("bar") else 3 if self.has("solid") else 2

    @property
    def energy_unit(self) -> float:
        powers = 3 if self.has("axisymmetric") else self.dimension
        return self.units.stress * self.units.length**powers

    @cached_property
    def _lines(self) -> list[np.ndarray]:
        """Those of the grid along each axis."""
        further = np.array(_GROWTH if self.has("large body") else ())
        lines = [
            np.append(np.linspace(0, extent, round(extent / self.spacing) + 1), extent + further)
            for extent in CORE
        ]
        return [*lines, np.array([0, 2 * SPACING])][: self.dimension]

    @cached_property
    def _mesh(self) -> Mesh:
        counts = [len(lines) - 1 for lines in self._lines]
        if self.dimension == 1:
            mesh = fd.IntervalMesh(*counts, *counts)
        else:
            mesh = (dynfrac.rectangle, dynfrac.box)[self.dimension - 2](
                counts, counts, "alternating"
            )
        places = mesh.coordinates.dat.data_with_halos.reshape(-1, self.dimension)
        for column, lines in zip(places.T, self._lines, strict=True):
            column[:] = self.units.length * lines[np.rint(column).astype(int)]
        if not self.has_stored_mesh:
            return mesh
        with tempfile.TemporaryDirectory() as folder:
            store_mesh(mesh, Path(folder, "mesh.h5"))
            return dynfrac.read_mesh(Path(folder, "mesh.h5"))

    @cached_property
    def _x(self) -> Expr:
        """The coordinates in plain units."""
        return fd.SpatialCoordinate(self._mesh) / Parameter(self.units.length)

    @property
    def _bump(self) -> Expr:
        """It falls from 1 at the crack's root to nearly 0 beyond the core."""
        return fd.exp(-sum(self._x[k] ** 2 for k in range(min(self.dimension, 2))) / 16)

    @property
    def _axis(self) -> str:
        """That of the pull."""
        return "x" if self.has("bar") else "z" if self.has("antiplane") else "y"

    @property
    def _height(self) -> float:
        return self._lines[:2][-1][-1]

    def model(self) -> dynfrac.Model:
        length, stress, time = self.units
        material = dynfrac.Material(
            **self._elasticity(),
            plane=next((plane for name, plane in _PLANES.items() if self.has(name)), None),
            density=stress * (time / length / 4) ** 2 * self.has("inertia"),
            relaxation_time=(0.005 if self.has("explicit") else 0.3) * time,
            gradient_length=0.1 * length * self.has("gradients"),
        )
        pressure = self._course(0.2 * _RATE * stress, 0.002 * stress)
        return dynfrac.Model(
            self._mesh,
            material,
            self._fracture(),
            self._boundaries(),
            couplings=self._couplings(),
            initial=self._initial(),
            crack_pressure=pressure if self.has("crack pressure") else None,
            control=self._control(),
            order=2 if self.has("order 2") else 1,
        )

    def _elasticity(self) -> dict[str, Any]:
        (length, stress, _), keys = self.units, dict[str, Any]()
        young: Any = stress
        if self.has("regions"):
            young = dynfrac.piecewise(self._mesh, stress, {self._x[0] > 4: 1.3 * stress})
        if self.has("random field"):
            # Refinement resolves it everywhere, so it varies slowly in a large body.
            reach = length * (300 if self.has("large body") else 2)
            young = young * dynfrac.random_field(
                self._mesh, "lognormal", length=reach, variation=0.1
            )
        if self.has("image"):
            young = young * dynfrac.image_field(self._mesh, self._pixels())
        if self.has("crystal", "cleavage"):
            grains = np.array([[10.0, 15, 5], [-15, 10, 20]])
            first, second = grains if self.has("solid") else grains[:, 0]
            keys["orientation"] = dynfrac.piecewise(self._mesh, first, {self._x[0] > 2.4: second})
        if not self.has("crystal"):
            return keys | {"young": young, "poisson": None if self.has("bar") else 0.25}
        cubic = np.diag([0.7, 0.7, 0.7, 0.5, 0.5, 0.5]) + 0.45 * np.pad(np.ones((3, 3)), (0, 3))
        return keys | {"stiffness": young * fd.as_matrix(cubic.tolist())}

    def _pixels(self) -> np.ndarray:
        """They are as large as the cells of twice the spacing, and differ only in the core."""
        counts = [round(lines[-1] / (2 * SPACING)) for lines in self._lines[:2]]
        pixels = np.ones(counts[::-1]).reshape(-1, counts[0])
        pixels[-2:, 1:7:2] = 1.15
        return pixels

    def _fracture(self) -> dynfrac.Fracture:
        (length, stress, time), space = self.units, fd.FunctionSpace(self._mesh, "CG", 1)
        points = self._mesh.coordinates.dat.data_ro.reshape(-1, self.dimension) / length
        x, y = points[:, 0], points[:, 1] if self.dimension > 1 else 0
        rise = (x - TIP) ** 2 if self.has("bar") else 3 * np.maximum(x - TIP, 0) + 4 * y**2
        toughness = fd.Function(space)
        toughness.dat.data[:] = _TOUGHNESS * stress * length * np.minimum(1 + rise, 1e3)
        viscosity = 0.5 * _TOUGHNESS / LENGTH * stress * time
        breakable: Any = True
        if self.has("large body") and self.has(*_FELT_FAR_AWAY):
            # The far cells do not resolve waves, so their stress must not ask for refinement.
            # They are also too stretched to be refined along a cooled or drained boundary, or
            # wherever they tire.
            far = [self._x[k] > CORE[k] for k in range(min(self.dimension, 2))]
            breakable = dynfrac.piecewise(self._mesh, 1, dict.fromkeys(far, 0))
        data, keys = (toughness, LENGTH * length), {"viscosity": viscosity, "breakable": breakable}
        if self.has("cleavage"):
            keys |= {"cleavage": (0, 1, 0), "anisotropy": 1.0}
        if self.has("interface"):
            in_core = self._x[min(self.dimension, 2) - 1] < CORE[min(self.dimension, 2) - 1]
            sides = [fd.And(in_core, side) for side in (self._x[0] < 3.2, self._x[0] > 3.2)]
            keys["interfaces"] = [
                dynfrac.Interface(self._mesh, between=sides, toughness=1.2 * toughness)
            ]
        if not self.has(*SURFACES):
            return (dynfrac.AT2 if self.has("bar") else dynfrac.AT1)(*data, **keys)
        # As in AT1, the strength rises with the root of the toughness.
        strength = fd.Function(space)
        strength.dat.data[:] = 0.008 * stress * np.sqrt(np.minimum(1 + rise, 1e3))
        compressive = None if self.has("Rankine") else 10 * strength
        if self.has("KLP"):
            return dynfrac.KLP(*data, strength, compressive, cell_size=SPACING * length, **keys)
        return dynfrac.Cohesive(*data, strength, compressive, **keys)

    def _course(self, rate: float, under_a_control: float | None = None) -> Any:
        """A load that rises at this rate. Under fatigue it falls back now and then."""
        if under_a_control is not None and not self.has("no control"):
            return under_a_control
        times = np.arange(0, LATEST + 1, 2.0)
        is_cyclic = self.has("fatigue")
        return dynfrac.Table(
            self.units.time * times, rate * (times - 3 * is_cyclic * (times % 4 < 1) * (times > 0))
        )

    def _drive(self) -> dict[str, Any]:
        (length, stress, _), axis = self.units, self._axis
        way = self._course(_RATE * self._height * length)
        if self.has("velocity"):
            slopes = np.repeat(np.diff(way.values) / np.diff(way.times), 2)
            return {"velocity": {axis: dynfrac.Table(np.repeat(way.times, 2)[1:-1], slopes)}}
        if self.has("displacement", "obstacle"):
            return {"min_displacement" if self.has("obstacle") else "displacement": {axis: way}}

        size = stress * (0.4 if self.has("antiplane") else 1)
        if self.has("force", "rigid") and self.dimension > 1:
            widths = [length * lines[-1] for lines in self._lines[::2]]
            size *= np.pi * widths[0] ** 2 if self.has("axisymmetric") else np.prod(widths)
        size *= -1 if self.has("pressure") else 1
        load = self._course(_RATE * size, 0.01 * size)
        if self.has("pressure"):
            return {"pressure": load}
        return {
            "traction" if self.has("traction") else "force": {axis: load},
            "rigid": self.has("rigid"),
        }

    def _boundaries(self) -> list[dynfrac.Boundary]:
        held, pulled = ("left", "right") if self.has("bar") else ("bottom", "top")
        ligament = None if self.has("bar") else self._x[0] >= TIP
        sides = [
            dynfrac.Boundary(held, ligament, "ligament", displacement={self._axis: 0}),
            dynfrac.Boundary(pulled, name="pulled", **self._drive()),
        ]
        if self.has("plane strain", "plane stress", "solid"):
            sides.append(dynfrac.Boundary("left", displacement={"x": 0}))
        if self.has("solid"):
            sides.append(dynfrac.Boundary("back", displacement={"z": 0}))
        if self.has("absorbing side"):
            sides.append(dynfrac.Boundary("right", absorbing=True))
        if self.has("unbreakable side"):
            sides.append(dynfrac.Boundary("right", alpha=1))
        if self.has("rotation", "moment"):
            sides.append(self._turned_part())
        if self.has("cubic law"):
            rate = 1e-5 * self.energy_unit / self.units.stress / self.units.time
            well = [self.units.length * x for x in (TIP, 0, 0)[: self.dimension]]
            sides.append(dynfrac.Boundary(at=well, name="well", coupled={"injection": rate}))
        if self.has("fluid", "cubic law"):
            sides.append(
                dynfrac.Boundary(held, coupled={"pore_pressure": 0.001 * self.units.stress})
            )
        if self.has("conduction"):
            film = 0.5 * self.units.length / self.units.time
            sides.append(dynfrac.Boundary(held, coupled={"film": film, "ambient": 0}))
        return sides

    def _turned_part(self) -> dynfrac.Boundary:
        """A rigid piece of the far side, which touches neither the ligament nor the pulled side."""
        where = None if self.has("bar") else abs(self._x[1] - 1.2) <= 0.4
        keys: dict[str, Any] = {"rotation": {"z": self._course(0.3 * _RATE)}}
        if self.has("moment"):
            size = 0.1 * self.energy_unit
            keys = {"moment": {"z": self._course(_RATE * size, 0.01 * size)}}
        return dynfrac.Boundary("right", where, "turned", rigid=True, **keys)

    def _initial(self) -> dynfrac.Initial:
        """With inertia the body starts at the velocity of its stretching, and so without a wave."""
        keys: dict[str, Any] = {}
        if self.has("conduction"):
            keys["temperature"] = 100 + 20 * self._bump
        if self.has("initial stress"):
            component = "yz" if self.has("antiplane") else 2 * self._axis
            keys["stress"] = {component: 0.001 * self.units.stress * self._bump}
        if self.has("inertia"):
            speed = Parameter(_RATE * self.units.length / self.units.time)
            keys["velocity"] = {self._axis: speed * self._x[min(self.dimension, 2) - 1]}
            if not self.has("bar", "antiplane"):
                keys["velocity"]["x"] = -0.25 * speed * self._x[0]
        return dynfrac.Initial(**keys)

    def _control(self) -> dynfrac.Control | None:
        length = self.units.length
        if self.has("energy control"):
            around = 2 * np.pi * TIP if self.has("axisymmetric") else 1
            rate = (0.01 if self.has("bar") else 0.06) * _TOUGHNESS * around * self.energy_unit
            return dynfrac.Control(fracture_energy=self._course(rate))
        if self.has("opening control"):
            ends = [[0.8], [2.4]] if self.has("bar") else [[TIP, 0, 0], [TIP, 1.6, 0]]
            gauge = (length * np.array(ends)[:, : self.dimension]).tolist()
            return dynfrac.Control(gauge=gauge, opening=self._course(3 * _RATE * length))
        return None

    def _couplings(self) -> list[dynfrac.Coupling]:
        couplings = [*self._coupled(self.features, 1.0)]
        if self.has("regions"):
            at_points = self.features & {"plasticity", "creep", "transformation", "fatigue"}
            couplings += self._coupled(at_points, 1.2, region=self._x[0] > 2.4)
        # Then nothing yields, tires or expands, and the fluid exerts no force.
        return couplings + self._coupled(frozenset([self.idle] if self.idle else []), 1e12)

    def _coupled(self, names: Features, resistance: float, **keys: Any) -> list[dynfrac.Coupling]:
        length, stress, time = self.units
        limit, diffusivity = 0.005 * stress * resistance, length**2 / time
        cooling = self._course(-5.0)
        makers = {
            "plasticity": lambda: dynfrac.Plasticity(
                yield_stress=1.2 * limit, hardening=stress, **keys
            ),
            "creep": lambda: dynfrac.Creep(coefficient=1e-5 / limit**3 / time, exponent=3, **keys),
            "transformation": lambda: dynfrac.Transformation(
                strain=0.003,
                start_stress=limit,
                finish_stress=2 * limit,
                reverse_stress=limit / 2,
                **keys,
            ),
            "fluid": lambda: dynfrac.Fluid(
                biot_coefficient=0.8 / resistance,
                biot_modulus=stress,
                mobility=0.1 * diffusivity / stress,
                crack_mobility=diffusivity / stress,
            ),
            "cubic law": lambda: dynfrac.Fluid(
                biot_coefficient=0.5,
                biot_modulus=stress,
                mobility=0.1 * diffusivity / stress,
                fluid_viscosity=1e-6 * stress * time,
            ),
            "conduction": lambda: dynfrac.Heat(
                expansion=1e-5 / resistance, conductivity=0.2 * diffusivity, capacity=1
            ),
            "given temperature": lambda: dynfrac.Heat(
                expansion=1e-5 / resistance,
                temperature=lambda t: (100 + cooling(t)) * self._bump,
            ),
            "fatigue": lambda: dynfrac.Fatigue(threshold=0.015 * limit, **keys),
        }
        return [make() for name, make in makers.items() if name in names]
