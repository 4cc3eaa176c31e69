"""The curve of a tensile test."""

import numpy as np

WAY = np.linspace(0, 2, 41)


def force(way):
    """The closed form of the bar of raw-data/bar.toml."""
    strain, tangent = way / 50, 70e3 * 1000 / 71e3
    return 20 * np.minimum(70e3 * strain, 300 + tangent * (strain - 300 / 70e3))
