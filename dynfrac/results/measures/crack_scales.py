"""The length and the wave speed by which cracks are measured."""

import math

import numpy as np

from dynfrac.common.parallel import anywhere, smallest
from dynfrac.meshes.geometry import cells_at
from dynfrac.meshes.sampling import by_cell_centres
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.properties import wave_speeds


def crack_scales(model: Model, broken: np.ndarray | None = None) -> dict[str, float]:
    """The least in the cells that have these `broken` nodes, or else in those that can break.

    `signal_speed` is the Rayleigh speed, or the shear speed of a solid that has no such speed.
    """
    chosen = by_cell_centres(model.fracture.breakable_share, model.mesh) > 0.5
    if broken is not None and anywhere(model.comm, broken):
        chosen = chosen & cells_at(model.scalar_space, broken)
    if not anywhere(model.comm, chosen):
        chosen = ~chosen
    speeds = wave_speeds(model)
    scales = {
        "length": model.lengths,
        "rayleigh_speed": speeds.get("Rayleigh", math.inf),
        "signal_speed": speeds.get("Rayleigh", speeds.get("shear", math.inf)),
    }
    return {
        name: smallest(model.comm, np.broadcast_to(values, chosen.shape)[chosen])
        for name, values in scales.items()
    }
