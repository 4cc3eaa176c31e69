"""Weighted sums of a model's data, which are the same on any number of ranks."""

import zlib
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.assembly import Integrals
from dynfrac.backend.layout import owned_node_count
from dynfrac.backend.nodal_arrays import values, writable
from dynfrac.backend.pointwise.operators import Curve
from dynfrac.common.coefficients import Parameter
from dynfrac.common.parallel import anywhere, largest, total
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import bounding_box, diameter, node_coordinates
from dynfrac.physics.conditions.definitions import signal
from dynfrac.physics.conditions.load_histories import LoadHistory
from dynfrac.physics.conditions.time_functions import Table
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.couplings.fields import point_source
from dynfrac.physics.couplings.keys import keys_of
from dynfrac.physics.couplings.regions import RegionalCoupling
from dynfrac.physics.microstructure.images import ImageField
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.state import initial_state
from dynfrac.stepping.loading.dirichlet import DirichletConditions
from dynfrac.stepping.loading.initial_cracks import crack_corners
from dynfrac.stepping.loading.neumann import Load, Term, model_loads
from dynfrac.stepping.loading.obstacles import Obstacles
from dynfrac.stepping.loading.prescribed_motion import PrescribedMotion

Sums: TypeAlias = dict[str, list[float]]
"""By the words that name each aspect of a model in a message."""

EDITION = "the edition of the fingerprint"
"""The first one has no such entry."""
COUPLINGS = "the list of couplings and their conditions"
"""A model without any may have no such entry."""
_MOST_PIECES = 500


class ReferenceState:
    """A made-up state, whose values also weigh the nodes."""

    def __init__(self, model: Model) -> None:
        self._model, width = model, len(model.axes)
        low, high = bounding_box(model.mesh)
        numbers = np.sqrt([[29, 7, 13], [11, 37, 5], [3, 17, 41]])[: model.dimension]
        at_corners, waves = (
            np.sin((node_coordinates(space) - low) / (high - low) @ numbers + 1)
            for space in (model.scalar_space, model.node_space)
        )
        self.scalar = 0.5 + 0.4 * at_corners[:, 0]
        self.vector = 0.5 + 0.4 * waves[:, :width].ravel()
        self.u, self.alpha = fd.Function(model.vector_space), fd.Function(model.scalar_space)
        writable(self.u)[:], writable(self.alpha)[:] = waves[:, :width].ravel(), self.scalar

    def sums(self, *arrays: np.ndarray) -> list[float]:
        pairs = [(self.scalar if len(a) == len(self.scalar) else self.vector, a) for a in arrays]
        return total(self._model.comm, [[w @ a, w @ abs(a)] for w, a in pairs]).ravel().tolist()

    def energies(self) -> dict[str, Expr]:
        model, u, alpha = self._model, self.u, self.alpha
        driving = (
            model.solid.degraded_energy(model.strain(u), alpha) if model.fracture.driving else 0
        )
        return {
            "the density": model.kinetic_energy(u),
            "the elastic energy": model.elastic_energy(u, alpha) + driving,
            "the viscosity": model.viscous_potential(u, alpha),
            "the fracture energy": model.fracture_energy(alpha),
            "the damage viscosity": model.damage_potential(-alpha),
        }

    def coupled_energies(self) -> dict[str, Expr]:
        """They tell of a change in a coupling's code."""
        solid = self._model.solid
        state = solid.made_up(self.u, self.alpha)
        return solid.coupled_energies(state) | solid.coupled_potentials(state, state)

    def of_the_couplings(self, end: float) -> Sums:
        model, couplings = self._model, self._model.solid.couplings
        test, steady, terms, by_regions = fd.TestFunction(model.scalar_space), {}, {}, {}
        for regional in couplings:
            kind = regional.kind
            for name, about in keys_of(kind).items():
                if about.in_time and any(x.region is not None for x in regional.pieces):
                    by_region = Term(partial(_at_a_time, regional, name), test)
                    by_regions[f"{kind.place(name)} by region"] = [by_region]
                if about.in_time and (given := getattr(regional.pieces[0], name)):
                    terms[kind.place(name)] = [Term(given, test)]
                elif not about.in_time:
                    steady[kind.place(name)] = regional.term(partial(_as_a_number, name))
            for name, value in vars(model.initial_values[kind.name]).items():
                steady[f"initial.{name}"] = 0 if value is None else value
        for part, fields in model.prescribed:
            for name, condition in fields.items():
                value, load, spring = condition
                parts = value, load, None if spring is None else signal("spring", spring)
                terms.setdefault(f"the boundary's {name}", []).extend(
                    Term(x, (2 + k) * test, part.facets) for k, x in enumerate(parts) if x
                )
                if rate := point_source(model.solid.fields[name], condition):
                    terms[f"the boundary's {name}"].append(Term(rate, part.facets.corners * 1.0))
        densities = {name: self.alpha * value for name, value in steady.items()}
        sums = Integrals(densities, model.measure(1))() if steady else {}
        found = {name: [value] for name, value in sums.items()}
        for name, own in (terms | by_regions).items():
            found[name] = self.sums(_impulse(Load(model, model.scalar_space, own), end))
        names = sorted((*(regional.kind.name for regional in couplings), *terms))
        return {COUPLINGS: [float(zlib.crc32(name.encode())) for name in names], **found}

    def of_the_set_up(self, dirichlet: DirichletConditions) -> Sums:
        model, held = self._model, np.zeros_like(self.vector)
        held[dirichlet.dofs] = 1.0
        held = model.constraints.to_nodes(held)
        fixed = [x.facets.corners * 1.0 for x in model.boundary_parts if x.alpha is not None]
        fixed += [model.unbreakable * 1.0] * anywhere(model.comm, model.unbreakable)
        for number, key in enumerate(("rigid", "absorbing"), start=2):
            own = (x.facets.nodes for x in model.boundary_parts if getattr(x, key))
            fixed += [np.repeat(number * nodes, len(model.axes)) for nodes in own]
        state = initial_state(model)
        start = state.u, state.v, state.alpha
        return {
            "the mesh": [
                *self.sums(np.ones_like(self.scalar)),
                *bounding_box(model.mesh).ravel().tolist(),
            ],
            "the initial cracks": [
                *(x for corners in crack_corners(model) for x in corners.ravel().tolist()),
                float(model.initial.crack_width),
            ],
            "initial.equilibrium": [float(model.initial.equilibrium)],
            "the supported nodes": self.sums(held, *fixed),
            **{f"the initial {field.name()}": self.sums(values(field)) for field in start},
        }


def model_sums(model: Model, end: float) -> Sums:
    """The energies of made-up states, and weighted sums of the data up to the time `end`."""
    model.revision()
    weights, dirichlet = ReferenceState(model), DirichletConditions(model)
    loads = model_loads(model).values()
    # Other rules than that of the centre depend on how the ranks have ordered a cell's corners.
    integrals = Integrals(weights.energies() | weights.coupled_energies(), model.measure(1))
    waves = values(weights.u).copy()
    states = []
    for strain in (1e-4, -1e-4, 1e-1):
        writable(weights.u)[:] = strain * diameter(model.mesh) / 10 * waves
        states.append(integrals())
        writable(weights.alpha)[:] = values(weights.alpha) ** 2
    energies = {name: [_logarithm(state[name]) for state in states] for name in states[0]}

    impulses = [_impulse(load, end) for load in loads]
    width = len(weights.vector)
    motions = [
        model.constraints.to_nodes(
            _travels([x for x in dirichlet.motions if x.by_velocity == kind], width, end)
        )
        for kind in (False, True)
    ]
    walls = Obstacles(model, np.append(dirichlet.dofs, model.constraints.dofs)).walls
    motions += [(2 + side) * _travels([motion], width, end) for motion, side in walls]
    load_histories = [history for load in loads for history in load.load_histories]
    load_histories += [motion.load_history for motion in dirichlet.motions]
    tables = {
        table: _rows(table, end)
        for load_history in load_histories
        for table in load_history.clock.tables
    }
    return {
        EDITION: [2],
        **weights.of_the_set_up(dirichlet),
        **weights.of_the_couplings(end),
        **energies,
        **_of_the_control(model, end),
        **_of_the_images(model),
        "quadrature_degree": [float(model.quadrature_degree or 0)],
        "the loads": weights.sums(*impulses),
        "the motion of the supports": weights.sums(*motions),
        "the rows of a table": [x for rows in sorted(tables.values()) for x in rows],
    }


def _travels(motions: Sequence[PrescribedMotion], size: int, end: float) -> np.ndarray:
    sums = np.zeros(size)
    for motion in motions:
        for span, weight in _pieces([motion.load_history], end):
            sums[motion.dofs] += weight * motion.given(sum(span) / 2)
    return sums


def _of_the_images(model: Model) -> Sums:
    """A finer mesh would see pixels that the other sums do not."""
    images = (x for x in model.recipes().values() if isinstance(x, ImageField))
    return {f"the image of the field {x.name}": list(divmod(x.checksum(), 2**16)) for x in images}


def _of_the_control(model: Model, end: float) -> Sums:
    if (control := model.control) is None:
        return {}
    load = Load(
        model,
        model.scalar_space,
        [Term(control.target, np.ones(owned_node_count(model.scalar_space)))],
    )
    impulse = largest(model.comm, _impulse(load, end))
    return {
        "the control": [abs(impulse)],
        "the sign of the control": [float(np.sign(impulse))],
        "its measure": [len(control.measure), *np.ravel(control.gauge or [])],
    }


def _impulse(load: Load, end: float) -> np.ndarray:
    shares = (
        weight * load.mean_by_pieces(span) for span, weight in _pieces(load.load_histories, end)
    )
    return sum(shares, 0 * load.steady)


def _at_a_time(regional: RegionalCoupling, key: str, time: Expr) -> Expr:
    return regional.term(lambda x: getattr(x, key)(time) if getattr(x, key) else 0)


def _as_a_number(key: str, coupling: Coupling) -> Expr:
    value = getattr(coupling, key)
    if isinstance(value, Curve):
        return Parameter(float(zlib.crc32(value.rows.tobytes())))
    return value if isinstance(value, ufl.core.expr.Expr) else Parameter(float(value or 0))


def _logarithm(energy: float) -> float:
    """So that a small energy is compared as closely as a large one."""
    return float(np.log(abs(energy)) / 10) if energy else 0.0


def _pieces(
    load_histories: Sequence[LoadHistory], end: float
) -> list[tuple[Sequence[float], float]]:
    """Spans of time that show each pulse, with weights that tell when it comes."""
    outlines = (
        load_history.outline(0.0, end, end / 16)
        for load_history in load_histories
        if load_history.degree > 0
    )
    edges = np.unique(np.concatenate([[0.0, end], *outlines]))
    edges = edges[np.append(True, np.diff(edges) > 1e-9 * end)]
    edges = edges[:: len(edges) // _MOST_PIECES + 1]
    return [((a, b), (b - a) * (1.5 + np.sin(5 * (a + b) / end))) for a, b in pairwise(edges)]


def _rows(table: Table, end: float) -> list[float]:
    """Sums over stretches of the rows before `end`. Later rows may change."""
    used = table.times < end * (1 - 1e-9)
    weights = 1 + np.arange(used.sum()) * 0.618 % 1
    columns = table.times[used] / end, table.values[used] / (abs(table.values[used]).max() or 1)
    return [float(part.sum()) for x in columns for part in np.array_split(weights * x, 8)]
