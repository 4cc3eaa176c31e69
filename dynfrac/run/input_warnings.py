"""Warnings before the first step, of what is legal and probably not meant."""

import math
from collections import defaultdict
from itertools import combinations, product

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms.analysis import has_type

from dynfrac.backend.assembly import LinearForm
from dynfrac.common.coefficients import is_zero
from dynfrac.common.parallel import largest, smallest, total
from dynfrac.errors import in_brackets
from dynfrac.meshes.geometry import diameter, node_coordinates
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.conditions.boundary_parts import BoundaryPart
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.microstructure.random_fields import RandomField
from dynfrac.physics.model import properties
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.prestress import initial_stress
from dynfrac.results.units import Units
from dynfrac.run.settings import Settings
from dynfrac.stepping.control.breakpoints import falls_between_steps
from dynfrac.stepping.control.cycle_jumps import period_of
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.loading.neumann import degree_for
from dynfrac.stepping.loading.prescribed_motion import PrescribedMotion, sample_times
from dynfrac.stepping.refinement.sizes import Refinement

_WITH_COLUMNS = ("displacement", "velocity", "force", "min_displacement", "max_displacement")
_SLIGHT = 0.1
"""Of the strength. Such a confinement changes the aperture under a crack_pressure by about 5%."""
_FINE_DEGREE, _MOST_MISSED = 24, 0.05
_CYCLES = 10
"""Over so many, the range that the steps see of a motion is averaged."""


def input_warnings(model: Model, settings: Settings, tau: float) -> list[str]:
    comm, end, found = model.comm, settings.end, _coarse_cells(model, settings.refinement)
    if model.solid.could_lock and model.order == 1 and model.mesh.ufl_cell().is_simplex:
        cells, better = {2: ("triangles", "quadrilaterals"), 3: ("tetrahedra", "hexahedra")}[
            model.dimension
        ]
        found.append(
            f"linear {cells} lock under a flow that keeps the volume, so forces may be too high. "
            f"Set mesh.order = 2, or use {better}"
        )
    found += _missed_points(model) + _of_the_microstructure(model) + _of_the_initial_stress(model)
    found += _unresolved_loads(model, end)
    if surface := model.fracture._surface:
        found += surface.cautions(model.solid.body)
    pieces = (piece for regional in model.solid.couplings for piece in regional.pieces)
    found += dict.fromkeys(filter(None, (piece.caution() for piece in pieces)))
    if model.has_inertia_everywhere:
        speed = largest(comm, next(iter(properties.wave_speeds(model).values())))
        crossing, cell = diameter(model.mesh) / speed, smallest(comm, model.cell_sizes) / speed
        if crossing < tau / 100:
            found.append(
                f"a wave crosses the body in {crossing:.2g}, a sliver of a step. Check the "
                "units of young, density, length and time, or set density = 0"
            )
        elif cell > end:
            found.append(
                f"a wave needs {cell:.2g} to cross one cell, which is longer than the run. Check "
                "the units of young, density, length and time"
            )
    return found


def _coarse_cells(model: Model, refinement: Refinement | None) -> list[str]:
    sizes = model.cell_sizes if refinement is None else refinement.size or 0
    with np.errstate(all="ignore"):
        finest = smallest(model.comm, sizes / model.lengths)
    if refinement is not None and 1 + 1e-9 < finest < math.inf:
        return [f"refinement.size is {finest:.3g} ℓ, so cracks will cost too much. Leave it out"]
    if refinement is None and 0.5 + 1e-9 < finest < math.inf:
        return [
            f"even the smallest cell has h = {finest:.3g} ℓ, so cracks will cost too much. "
            "Refine the mesh to h ≤ ℓ/2, add [refinement], or raise fracture.length"
        ]
    return []


def _of_the_microstructure(model: Model) -> list[str]:
    recipes = list(model.recipes().values())
    found = [caution for recipe in recipes for caution in recipe.cautions(model.mesh)]
    if model.material.orientation is not None and not model.has_axes:
        found.append("material.orientation has no effect without a stiffness or a cleavage plane")
    for one, other in combinations([x for x in recipes if isinstance(x, RandomField)], 2):
        if (one.seed, one.length) == (other.seed, other.length):
            found.append(
                f"the fields {one.name} and {other.name} have the same seed and length, so they "
                "rise and fall together. For independent fields, give each its own seed"
            )
    return list(dict.fromkeys(found))


def _of_the_initial_stress(model: Model) -> list[str]:
    size, stress, found = model.dimension, initial_stress(model), []
    if is_zero(stress):
        return []
    principal = np.linalg.eigvalsh(in_cells(stress, model.mesh)[:, :size, :size])
    compression = largest(model.comm, -principal[:, 0] / properties.strength(model, by_cell=True))
    if compression > 1e-9 and model.initial.cracks and not model.fracture.can_close:
        found.append(
            "initial.stress compresses a body that has cracks, and without a split their faces "
            'pass through each other. Set fracture.split = "no-tension"'
        )
    if compression > _SLIGHT and model.crack_pressure is not None:
        found.append(
            f"initial.stress compresses the body by {compression:.2g} times its strength, and "
            "crack_pressure does not cancel that within the band of a crack. Leave the stress "
            "out and give the net pressure, or pump a fluid with fluid_viscosity"
        )
    return found


def _missed_points(model: Model) -> list[str]:
    found, length = [], smallest(model.comm, model.lengths)
    for part in (part for part in model.boundary_parts if part.facets.point is not None):
        nodes = node_coordinates(model.node_space)[part.facets.nodes]
        node = np.vstack(model.comm.allgather(nodes))[0]
        if (miss := np.linalg.norm(node - part.facets.point)) > length / 10:
            found.append(
                f"boundary '{part.name}' acts at the nearest node {in_brackets(node)}, which "
                f"misses its point by {miss:.3g}. Put a node of the mesh there"
            )
    return found


def shared_names(model: Model, end: float) -> list[str]:
    """Parts of one name share their columns, which make no curve if the parts do unlike things."""
    groups = defaultdict[tuple[str, int], list[BoundaryPart]](list)
    for part, axis in product(model.boundary_parts, range(len(model.axes))):
        if any(axis in getattr(part, key) for key in _WITH_COLUMNS):
            groups[part.name, axis].append(part)
    return [
        f"several boundaries are named '{name}' and act differently in {model.axes[axis]}, so its "
        "columns hold the sum of their forces and the mean of their motions. Give each a name"
        for (name, axis), parts in groups.items()
        if len(parts) > 1 and len({_action(model, part, axis, end) for part in parts}) > 1
    ]


def _action(model: Model, part: BoundaryPart, axis: int, end: float) -> tuple[object, ...]:
    """What a part does to one component, as far as its columns show. Forces simply add up."""
    found: list[object] = []
    for key in (key for key in _WITH_COLUMNS if axis in getattr(part, key)):
        given = getattr(part, key)[axis]
        motion = PrescribedMotion(
            model, part.name, axis, given, part.facets.nodes, key == "velocity"
        )
        found.append(key)
        if key != "force" and motion.moves:
            sums = [motion.given(time).sum() for time in sample_times(end)]
            count, *sums = total(model.comm, [len(motion.dofs), *sums])
            found += [f"{x / count:z.6g}" for x in sums]
    return tuple(found)


def missed_peaks(step: Step, tau: float, end: float) -> list[str]:
    """Without inertia a load acts by its peak, and not by its impulse."""
    dirichlet = step.dirichlet.motions
    load_histories = {
        m.load_history: f"the motion of '{m.name}'" for m in dirichlet if not m.by_velocity
    }
    load_histories |= {x.load_history: f"the obstacle '{x.name}'" for x, _ in step.obstacles.walls}
    if not step.model.has_inertia:
        load_histories |= dict.fromkeys(step.loads["u"].load_histories, "a load")
    return [
        f"{name} has a peak at t = {time:.6g} that falls between two steps. Shorten time.step, or "
        "set time.adaptive"
        for load_history, name in load_histories.items()
        if (time := falls_between_steps(load_history, tau, end)) is not None
    ]


def shrunk_cycles(step: Step, tau: float) -> list[str]:
    """Fatigue hangs on a high power of a load's range, of which fixed steps may see only a part."""
    period = period_of(step)
    if period is None or not step.model.solid.names("summed"):
        return []
    steps = max(round(period / tau), 1)
    times = (np.arange(64 * steps) + 0.5) * tau / 64
    for load_history in step.loads["u"].load_histories:
        values = load_history.values(times)
        if share := _shrunk(values, np.ptp(values.reshape(steps, 64, -1).mean(axis=1), axis=0)):
            return [
                f"a force acts by its mean over a step, which leaves {share:.0%} of its range. "
                "Take more steps in a cycle, or let it jump between its extremes"
            ]
    walls = (wall.motion for wall in step.obstacles.walls)
    for motion in (x for x in (*step.dirichlet.motions, *walls) if not x.by_velocity):
        # Unless the step divides the period, it meets each cycle at other phases.
        firsts = np.floor(np.arange(_CYCLES) * period / tau + 1e-9)
        ends = (tau * (first + np.arange(steps + 1)) for first in firsts)
        seen = np.mean([np.ptp(motion.load_history.values(x), axis=0) for x in ends], axis=0)
        cycles = np.linspace(0, period, 64 * steps) + period * np.arange(_CYCLES)[:, None]
        whole = np.mean([motion.load_history.values(x) for x in cycles], axis=0)
        if share := _shrunk(whole, seen):
            return [
                f"the steps miss the peaks of '{motion.name}', and see {share:.0%} of its range, "
                "so fatigue is too slow. Choose a time.step that meets them"
            ]
    return []


def _shrunk(values: np.ndarray, seen: np.ndarray) -> float | None:
    """The least share of their range that is seen, if that is noticeably less than all."""
    whole = np.ptp(values, axis=0)
    is_short = seen < 0.98 * whole - 1e-9 * abs(values).max(axis=0)
    return max(min(seen[is_short] / whole[is_short]), 1e-9) if is_short.any() else None


def _unresolved_loads(model: Model, end: float) -> list[str]:
    """Of formulas for a load on facets, whose integral a far finer rule finds otherwise."""
    loads = [(x, y) for x in model.boundary_parts for y in (*x.traction.values(), x.pressure)]
    loads += [(part, x.load) for part, given in model.prescribed for x in given.values()]
    found, clock, test = [], Clock(), fd.TestFunction(model.solid.space("cell"))
    for part, load in loads:
        if load is None or not has_type(value := ufl.as_ufl(load(clock)), ufl.SpatialCoordinate):
            continue
        degrees = degree_for(value, model), _FINE_DEGREE
        rules = [LinearForm(part.facets.integral(abs(value) * test, x)) for x in degrees]
        sizes = []
        for time in np.linspace(0, end, 9):
            clock.assign(time)
            sizes.append([rule().sum() for rule in rules])
        taken, whole = total(model.comm, sizes).T
        if (miss := abs(taken - whole).max()) > _MOST_MISSED * whole.max():
            found.append(
                f"the facets of '{part.name}' are too coarse for the formula of its load, which "
                f"they miss by {miss / max(whole.max(), miss):.0%}. Refine them, or put nodes at "
                "its jumps"
            )
    return found


def other_units(step: Step, units: Units) -> list[str]:
    """Of the tables whose files say that they are not in the units of the case."""
    found = []
    for table in step.tables():
        for quantity, unit in table.units.items():
            if mismatch := units.mismatch(unit, quantity):
                remedy = "Convert the file" if quantity == "time" else "Give that as its scale"
                found.append(f"the {quantity} in {table.name} {mismatch}. {remedy}")
    return list(dict.fromkeys(found))
