"""Leaving a uniform state of damage that is in equilibrium, and unstable.

Nothing in a uniform bar tells a solver where to put the crack that is due. So such a step is solved
again from a state that is slightly uneven, which comes back if the uniform one is stable.
"""

import firedrake as fd
import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import anywhere, largest, least_row, smallest, total
from dynfrac.meshes.geometry import bounding_box, diameter, node_coordinates
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.step import Step

_EVEN, _UNEVENNESS = 0.8, 0.2


def uneven_guess(step: Step) -> dict[str, np.ndarray]:
    """The guess to solve the step again from."""
    model, alpha = step.model, values(step.new.alpha)
    fall = values(step.old.alpha) - alpha
    deeper = np.minimum(fall, alpha) * (_seed(model) if model.control else _swell(model))
    return {"u": step.reduced_values(step.new.u).copy(), "alpha": alpha - deeper}


def has_grown_evenly(step: Step) -> bool:
    """Whether damage has grown evenly in a body without inertia."""
    if step.model.has_inertia:
        return False
    comm, fall = step.model.comm, values(step.old.alpha) - values(step.new.alpha)
    (whole, count), most = total(comm, [fall.sum(), len(fall)]), largest(comm, fall)
    return bool(whole > _EVEN * count * most > 0)


def _bump(model: Model, centre: np.ndarray, width: float) -> np.ndarray:
    squares = np.sum(((node_coordinates(model.scalar_space) - centre) / width) ** 2, axis=1)
    return np.exp(smallest(model.comm, squares) - squares)


def _swell(model: Model) -> np.ndarray:
    low, high = bounding_box(model.mesh)
    size = (high - low).max()
    return _UNEVENNESS * _bump(model, low + 0.4 * size, size / 3)


def _seed(model: Model) -> np.ndarray:
    """A control leaves a saddle slowly, so it gets the start of a crack, within its gauge.

    That lies in the middle of a cell: on a node, a crack would have to break two.
    """
    gauge = model.control and model.control.gauge
    middle = np.average(gauge or bounding_box(model.mesh), axis=0, weights=(0.55, 0.45))
    centres = node_coordinates(fd.FunctionSpace(model.mesh, "DG", 0))
    nearest = least_row(model.comm, np.linalg.norm(centres - middle, axis=1), centres)
    return _bump(model, nearest, min(smallest(model.comm, model.lengths), diameter(model.mesh)))


def is_a_steady_ramp(step: Step) -> bool:
    """Such a loading is how a law's uniform response is traced, so it is left undisturbed."""
    start, end = step.old.time, step.new.time
    if step.factor or (start == 0 and anywhere(step.model.comm, values(step.old.u))):
        return False
    rates = {motion.load_history for motion in step.dirichlet.motions if motion.by_velocity}
    for load_history in step.load_histories():
        first, middle, last = load_history.values(np.linspace(start, end, 3))
        bend = last - first if load_history in rates else last - 2 * middle + first
        if np.any(abs(bend) > 1e-9 * (abs(first) + abs(last))):
            return False
    return True
