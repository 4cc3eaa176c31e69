"""Giving back what the set-up of a large run has needed."""

import ctypes
import gc

_MANY_CELLS = 200_000
"""With fewer, it takes more time than the memory is worth."""


def release_memory(cells: int) -> bool:
    """Firedrake's objects refer to each other, and glibc keeps the holes that they leave.

    Say whether it was done.
    """
    if cells > _MANY_CELLS:
        gc.collect()
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)
    return cells > _MANY_CELLS
