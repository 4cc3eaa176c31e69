"""Reductions over the ranks of a communicator, for arrays of the entries that each rank owns."""

import math
import os
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

Value = TypeVar("Value")

_OF_THIS_JOB = ("OMPI_", "PMIX_", "ORTE_", "PMI_", "SLURM_STEP")


def total(comm: MPI.Comm, values: ArrayLike) -> np.ndarray:
    """Each entry of `values`, summed over the ranks."""
    summed = np.array(values, dtype=float)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, summed)
    return summed


def highest(comm: MPI.Comm, values: ArrayLike) -> list[float]:
    """Each entry of `values`, on the rank on which it is largest."""
    found = np.array(values, dtype=float)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, found, MPI.MAX)
    return found.tolist()


def dot(comm: MPI.Comm, left: np.ndarray, right: np.ndarray) -> float:
    own = np.vdot(left, right)
    return float(own if comm.size == 1 else total(comm, own))


def anywhere(comm: MPI.Comm, flags: ArrayLike) -> bool:
    own = np.count_nonzero(flags)
    return bool(own if comm.size == 1 else total(comm, own))


def largest(comm: MPI.Comm, values: ArrayLike) -> float:
    """The largest entry on any rank, and NaN if there is one."""
    local = float(np.asarray(values, dtype=float).max(initial=-np.inf))
    if comm.size == 1:
        return local
    # MPI leaves open what a maximum makes of NaN.
    most, has_nan = highest(comm, [local, math.isnan(local)])
    return math.nan if has_nan else most


def smallest(comm: MPI.Comm, values: ArrayLike) -> float:
    return -largest(comm, -np.asarray(values, dtype=float).min(initial=np.inf))


def least_row(comm: MPI.Comm, scores: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The row with the lowest score on any rank, or infinities. Ties go to the lowest row."""
    least = scores.min(initial=np.inf)
    own = np.array([least, *min(rows[scores == least].tolist(), default=[np.inf] * rows.shape[1])])
    if comm.size == 1:
        return own[1:]
    comm.Allgather(own, found := np.empty((comm.size, len(own))))
    return found[np.lexsort(found.T[::-1])[0], 1:]


def on_first_rank(comm: MPI.Comm, action: Callable[[], Value]) -> Value:
    """Call `action` on rank 0. Every rank gets its value, or raises its error."""
    if comm.size == 1:
        return action()
    value, error = None, None
    if comm.rank == 0:
        try:
            value = action()
        except Exception as caught:
            error = caught
    shared, error = comm.bcast((value, error))
    if error is not None:
        raise error
    return shared


def fresh_environment() -> dict[str, str]:
    """For a child process, which must not take itself for a rank of this one's MPI job."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_OF_THIS_JOB) or "ALLOW_RUN" in name
    }
