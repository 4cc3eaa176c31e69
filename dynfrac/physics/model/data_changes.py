"""Noticing that a constant or a function in a model has been given new values."""

from collections.abc import Iterable
from typing import Any

import firedrake as fd
import ufl
from mpi4py import MPI
from ufl.corealg.traversal import traverse_unique_terminals

from dynfrac.backend.layout import checksum, version
from dynfrac.common.parallel import anywhere
from dynfrac.common.types import Expr


class GivenData:
    def __init__(self, expressions: Iterable[Expr], comm: MPI.Comm) -> None:
        found = {x for e in expressions for x in traverse_unique_terminals(ufl.as_ufl(e))}
        self._constants = [x.dat.data_ro for x in found if isinstance(x, fd.Constant)]
        # Asking for a version is collective at first, so all ranks need the same order.
        functions = sorted((x for x in found if isinstance(x, fd.Function)), key=fd.Function.count)
        self._functions = [part for function in functions for part in function.subfunctions]
        self._comm = comm
        self.derived: dict[object, Any] = {}
        """Room for whatever holds as long as these values do."""
        self._numbers, self._sums = self._read_numbers(), self._read_sums()
        self._versions = self._read_versions()

    def have_changed(self, thorough: bool) -> bool:
        """Unless `thorough`, a function counts as unchanged if nobody has asked to write to it."""
        earlier, self._versions = self._versions, self._read_versions()
        is_suspect = thorough or earlier != self._versions
        changed = self._numbers != self._read_numbers()
        return anywhere(self._comm, changed or (is_suspect and self._sums != self._read_sums()))

    def _read_numbers(self) -> list[bytes]:
        return [view.tobytes() for view in self._constants]

    def _read_versions(self) -> list[int]:
        return [version(function) for function in self._functions]

    def _read_sums(self) -> list[int]:
        return [checksum(function) for function in self._functions]
