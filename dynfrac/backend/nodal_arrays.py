"""The values of a field that a rank owns, as a flat array.

A time step asks for them some fifty times. PyOP2 makes a new view each time, by a dozen calls.
"""

from typing import Any, NamedTuple

import firedrake as fd
import numpy as np

from dynfrac.backend import internals


class _Views(NamedTuple):
    dat: Any
    read_only: np.ndarray
    writable: np.ndarray


def values(function: fd.Function) -> np.ndarray:
    """It is read-only."""
    views = function.__dict__.get("_dynfrac_views") or _keep_views(function)
    return views.read_only if views else function.dat.data_ro.reshape(-1)


def writable(function: fd.Function) -> np.ndarray:
    """Ask for it anew before each change, so that the other ranks learn of that."""
    if not (views := function.__dict__.get("_dynfrac_views") or _keep_views(function)):
        return function.dat.data.reshape(-1)
    views.dat.increment_dat_version()
    views.dat.halo_valid = False
    return views.writable


def _keep_views(function: fd.Function) -> _Views | None:
    """None for one component of a vector, whose values do not lie side by side."""
    if internals.MISSING or not function.dat.data_ro.flags.c_contiguous:
        return None
    read_only = function.dat.data_ro.reshape(-1)
    views = function._dynfrac_views = _Views(function.dat, read_only, read_only.view())
    views.writable.flags.writeable = True
    return views
