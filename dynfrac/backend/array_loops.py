"""Calling the C functions of array_loops.c and row_product.c on NumPy's arrays."""

import ctypes
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np

from dynfrac.backend.compiler import Library

_pointer_at, _DATA = ctypes.c_void_p.from_address, object.__basicsize__
"""In NumPy's C interface, an array begins with its address. `ctypes.data` is far slower."""


def address_of(array: np.ndarray) -> int:
    return _pointer_at(id(array) + _DATA).value or 0


class ArrayLoop:
    """One function of C, compiled when first called. It takes integers, and arrays in one piece."""

    def __init__(
        self, name: str, file: str = "array_loops.c", macros: tuple[str, ...] = ()
    ) -> None:
        self._name, self._file, self._macros = name, Path(__file__).with_name(file), macros

    @cached_property
    def _function(self) -> Callable[..., int]:
        source = self._file.read_text(encoding="utf-8")
        (arguments,) = re.findall(rf"^\w+ \*?{self._name}\((.*?)\)", source, re.M | re.S)
        types = [ctypes.c_void_p if "*" in x else ctypes.c_int64 for x in arguments.split(",")]
        types = [] if arguments == "void" else types
        return Library(source, ("-O3", *self._macros)).function(self._name, types)

    def __call__(self, *arguments: np.ndarray | int) -> int:
        return self._function(
            *[_pointer_at(id(x) + _DATA) if type(x) is np.ndarray else x for x in arguments]
        )

    def bound(self, *arguments: np.ndarray | int) -> Callable[[], int]:
        """For many calls with these arguments. The pointers keep their arrays alive."""
        return partial(
            self._function, *[_held(x) if type(x) is np.ndarray else x for x in arguments]
        )


@cache
def row_product(down: int, across: int, is_diagonal: bool) -> ArrayLoop:
    macros = f"-DP={down}", f"-DQ={across}", f"-DDIAGONAL={is_diagonal:d}"
    return ArrayLoop("multiply", "row_product.c", macros)


def _held(array: np.ndarray) -> ctypes.c_void_p:
    pointer = ctypes.c_void_p(address_of(array))
    vars(pointer)["array"] = array
    return pointer
