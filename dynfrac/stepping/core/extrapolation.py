"""Polynomial extrapolation from the last time steps, for the predictor."""

import numpy as np
from mpi4py import MPI

from dynfrac.backend.array_loops import ArrayLoop
from dynfrac.common.parallel import total

HIGHEST_ORDER = 3

_divide = ArrayLoop("divide")


class Extrapolation:
    """Newton's polynomial through the last values, up to the order that the data bear out."""

    def __init__(self, comm: MPI.Comm, size: int) -> None:
        self._comm = comm
        self._times: list[float] = []
        self._differences = np.zeros((HIGHEST_ORDER + 2, size))
        self.last = self._differences[0]

    def record(self, time: float, values: np.ndarray) -> None:
        if self._times[:1] == [time]:
            return
        earlier = self._times[: HIGHEST_ORDER + 1]
        # Nothing is kept of the difference that the last span would give.
        spans = np.array([*(time - x for x in earlier), 1.0])
        self._times, self._squares = [time, *earlier], np.zeros(len(spans))
        _divide(len(values), len(spans), values, spans, self._differences, self._squares)

    def predict(self, time: float) -> np.ndarray:
        factors, squares = [1.0], total(self._comm, self._squares).tolist()
        # A term is used if it would have helped a step ago. None would after a sudden jump.
        for order in range(1, len(squares) - 1):
            growth = time - self._times[order]
            if not growth**2 * squares[order + 1] < 0.8**2 * squares[order]:
                break
            factors.append(factors[-1] * (time - self._times[order - 1]))
        return np.dot(factors, self._differences[: len(factors)])
