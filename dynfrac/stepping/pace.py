"""The times at which the steps of a run end."""

import math
from numbers import Real

from dynfrac.errors import InputError
from dynfrac.stepping.limits import Limits


class FixedPace:
    """Steps of `tau`. The last one is shorter if `tau` does not divide `end`."""

    def __init__(self, tau: float, end: float) -> None:
        for name, value in (("end", end), ("tau", tau)):
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise InputError(f"{name} = {value!r} must be a positive number.")
        self.tau, self.end = float(tau), float(end)
        self.steps = max(1, math.ceil(end / tau - 1e-6))

    def next_time(self, time: float) -> float:
        # A product, because a sum of steps would drift.
        number = round(time / self.tau) + 1
        return self.end if number >= self.steps else number * self.tau


def automatic_step(limits: Limits, end: float, stable_step: float = math.inf) -> float:
    """The step for "auto", which divides `end`.

    It is just below the scheme's stable step, or else about the time in which a wave crosses the
    smallest cell. A run takes at least 100 steps.
    """
    step, omega = 0.95 * stable_step, limits.highest_frequency
    if math.isinf(step):
        step = 2 / omega if 0 < omega < math.inf else end / 200
    return end / max(math.ceil(end / step), 100)
