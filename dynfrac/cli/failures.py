"""One message and one exit status for whatever ends a command, on any number of ranks."""

import sys
import time
import traceback
from functools import cache
from typing import Any

from dynfrac.errors import InputError, StepFailure

_PATIENCE = 3.0
"""Seconds that a rank with an error waits for the others to have one too."""


@cache
def side_channel() -> Any:
    """A communicator on which nothing else is ever pending. All ranks must ask for it early."""
    return sys.modules["mpi4py.MPI"].COMM_WORLD.Dup()


def report(error: BaseException) -> int:
    status, message = _describe(error)
    message = "\n".join([f"dynfrac: {message}", *getattr(error, "__notes__", ())])
    comm = side_channel() if side_channel.cache_info().currsize else None
    if comm is None or comm.size == 1:
        print(message, file=sys.stderr, flush=True)
        return status

    # If the others never arrive, the lowest rank with an error speaks first and ends them all.
    arrival = comm.Ibarrier()
    deadline = time.monotonic() + _PATIENCE * (1 + comm.rank / comm.size)
    while not arrival.Test():
        if time.monotonic() > deadline:
            print(f"{message}\n(on rank {comm.rank})", file=sys.stderr, flush=True)
            comm.Abort(status)
        time.sleep(0.01)
    if comm.rank == 0:
        print(message, file=sys.stderr, flush=True)
    comm.barrier()
    return status


def _describe(error: BaseException) -> tuple[int, str]:
    if isinstance(error, InputError):
        return 2, f"error: {error}"
    if isinstance(error, StepFailure):
        return 3, f"error: {error}"
    if isinstance(error, KeyboardInterrupt):
        return 128 + getattr(error, "number", 2), "interrupted"
    if isinstance(error, OSError):
        cause = error.strerror or f"{error}. Is the disk full?"
        return 4, f"error: cannot write {error.filename or 'the results'}: {cause}"
    return 1, "an unexpected error:\n" + "".join(traceback.format_exception(error)).rstrip()
