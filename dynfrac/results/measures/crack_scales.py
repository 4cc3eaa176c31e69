"""The length and the wave speed by which cracks are measured."""

import math

import numpy as np

from dynfrac.common.parallel import anywhere, largest, smallest
from dynfrac.meshes.geometry import cells_at
from dynfrac.meshes.sampling import by_cell_centres
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.properties import wave_speeds

_ONE_MATERIAL = 1.25
"""Where the Rayleigh speeds differ by a larger factor, none of them is the crack's."""


def crack_scales(model: Model, broken: np.ndarray | None = None) -> dict[str, float]:
    """The least in the cells that have these `broken` nodes, or else in those that can break.

    `signal_speed` is the Rayleigh speed, or the shear speed of a solid that has no such speed.
    """
    chosen = by_cell_centres(model.fracture.breakable_share, model.mesh) > 0.5
    if broken is not None and anywhere(model.comm, broken):
        chosen = chosen & cells_at(model.scalar_space, broken)
    if not anywhere(model.comm, chosen):
        chosen = ~chosen

    def among_them(values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(values, chosen.shape)[chosen]

    speeds = wave_speeds(model)
    rayleigh = among_them(speeds.get("Rayleigh", math.inf))
    signal = among_them(speeds.get("Rayleigh", speeds.get("shear", math.inf)))
    slowest, fastest = smallest(model.comm, rayleigh), largest(model.comm, rayleigh)
    return {
        "length": smallest(model.comm, among_them(model.lengths)),
        "rayleigh_speed": slowest if fastest <= _ONE_MATERIAL * slowest else math.nan,
        "signal_speed": smallest(model.comm, signal),
    }
