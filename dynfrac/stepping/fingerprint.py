"""Numbers that tell whether two models pose the same problem, on any number of ranks."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TypeAlias

import firedrake as fd
import numpy as np

from dynfrac.assembly import Integrals
from dynfrac.parallel import total
from dynfrac.physics.cracks import crack_corners
from dynfrac.physics.geometry import bounding_box, node_coordinates
from dynfrac.physics.loads import model_loads
from dynfrac.physics.model import Model
from dynfrac.physics.supports import Supports
from dynfrac.physics.timing import Table
from dynfrac.stepping.state import initial_state, values, writable

Fingerprint: TypeAlias = dict[str, list[float]]


def fingerprint(model: Model, end: float) -> Fingerprint:
    """The energies of one made-up state, and weighted sums of the data up to the time `end`."""
    points, box = node_coordinates(model.scalar_space), bounding_box(model.mesh)
    scaled = (points - box[0]) / (box[1] - box[0])
    waves = np.sin(scaled @ np.sqrt([[29, 7, 13], [11, 37, 5], [3, 17, 41]])[: model.dimension] + 1)
    width = len(model.axes)
    weights = {1: 0.5 + 0.4 * waves[:, 0], width: 0.5 + 0.4 * waves[:, :width]}

    def sums(*arrays: np.ndarray) -> list[float]:
        pairs = [(weights[len(a) // max(len(points), 1) or 1].ravel(), a) for a in arrays]
        return total(model.comm, [[w @ a, w @ abs(a)] for w, a in pairs]).ravel().tolist()

    u, alpha = fd.Function(model.vector_space), fd.Function(model.scalar_space)
    writable(u)[:], writable(alpha)[:] = waves[:, :width].ravel(), weights[1].ravel()
    energies = {
        "the density": model.kinetic_energy(u),
        "the elastic energy": model.elastic_energy(u, alpha),
        "the viscosity": model.viscous_potential(u, alpha),
        "the fracture energy": model.fracture_energy(alpha),
        "the damage viscosity": model.damage_potential(-alpha),
    }
    times = end * np.linspace(0, 1, 16) ** 1.3
    supports, start = Supports(model), initial_state(model)
    loads = model_loads(model).values()
    held = np.zeros((len(times) + 1, values(u).size))
    held[0, supports.entries] = 1.0
    for row, time in zip(held[1:], times, strict=True):
        row[supports.entries] = supports.positions(values(start.u), 0.0, time)
    fixed = [part.facets.nodes * 1.0 for part in model.boundary_parts if part.alpha is not None]
    return {
        "the mesh": [*sums(np.ones(len(points))), *box.ravel().tolist()],
        **{name: [value] for name, value in Integrals(energies, model.dx)().items()},
        "the loads": sums(*(load.mean(a, b) for load in loads for a, b in pairwise(times))),
        "the tables of the supports": [_area(table, end) for table in supports.tables()],
        "the initial cracks": [
            *(x for corners in crack_corners(model) for x in corners.ravel().tolist()),
            model.initial.crack_width,
        ],
        "initial.equilibrium": [float(model.initial.equilibrium)],
        "the supported nodes": sums(held[0], *fixed),
        "the motion of the supports": sums(*held[1:]),
        **{f"the initial {f.name()}": sums(values(f)) for f in start.fields.values()},
    }


def _area(table: Table, end: float) -> float:
    times = np.array([0.0, *table.knots(0.0, end), end])
    heights = np.interp((times[1:] + times[:-1]) / 2, table.times, table.values)
    return float(np.diff(times) @ heights)


def differences(first: Mapping[str, list[float]], second: Mapping[str, list[float]]) -> list[str]:
    """The aspects in which two fingerprints differ."""

    def agree(one: list[float], other: list[float]) -> bool:
        noise = 1e-10 * np.nanmax(np.abs([*one, 0.0]))
        return len(one) == len(other) and np.allclose(one, other, 0, noise, equal_nan=True)

    return [name for name in first if name in second and not agree(first[name], second[name])]
