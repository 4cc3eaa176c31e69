"""Finding the few degrees of freedom that hold nearly all of the error, for a local iteration."""

import math

import numpy as np

from dynfrac.common.parallel import total
from dynfrac.solvers.optimality import Optimality
from dynfrac.solvers.system import System

_SAMPLES = 2000
_MOST = 0.05
"""Of the unknowns, before the layers are added."""
_LAYERS = 2
"""The layers of cells around them, over which their correction fades."""


def local_region(
    system: System, measure: Optimality, weights: np.ndarray, share: float
) -> np.ndarray | None:
    """Flags, outside which about this share of the error is left. None if that saves little.

    The fields' squared errors count by their `weights`.
    """
    adjacency = system.adjacency
    if adjacency is None or adjacency.are_few(measure.free):
        return None
    # No width of a field divides it, so that all components are met.
    stride = 1 + 6 * (system.size // (6 * _SAMPLES))
    sample = _weighted_squares(system, measure, weights, stride)
    # NumPy sorts many equal numbers slowly.
    sample = np.sort(np.append(0.0, sample[sample > 0]))
    allowed = share**2 * (weights @ measure.error_squares)
    count = np.searchsorted(sample.cumsum(), allowed / stride / system.comm.size)
    if total(system.comm, stride * (len(sample) - count) - _MOST * system.size) > 0:
        return None
    flags = _weighted_squares(system, measure, weights) > sample[count - 1]
    for _ in range(_LAYERS):
        if (cells := adjacency.few_cells(flags)) is None:
            return None
        flags = adjacency.dofs(cells)
    return flags


def errors_apart(
    system: System, measure: Optimality, weights: np.ndarray, within: np.ndarray
) -> tuple[float, float]:
    """The squared error of the flagged degrees of freedom, and that of the others."""
    own = _weighted_squares(system, measure, weights)[within].sum()
    inside = float(total(system.comm, own))
    return inside, weights @ measure.error_squares - inside


def _weighted_squares(
    system: System, measure: Optimality, weights: np.ndarray, stride: int = 1
) -> np.ndarray:
    squares = system.diagonal[::stride] * measure.move[::stride] ** 2
    for weight, part in zip(weights, system.parts, strict=True):
        squares[math.ceil(part.start / stride) : math.ceil(part.stop / stride)] *= weight
    return squares
