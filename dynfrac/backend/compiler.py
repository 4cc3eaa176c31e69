"""Compiling C into shared libraries, several at a time and in the background."""

import ctypes
import os
import shlex
import subprocess
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import petsctools
from petsc4py import PETSc

from dynfrac.backend.cache import cached_file
from dynfrac.backend.compiler_flags import instruction_sets, native_flags
from dynfrac.common.parallel import fresh_environment

_FLAGS = (
    *("-std=gnu11", "-shared", "-fPIC", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"),
    f"-DIndex={np.dtype(PETSc.IntType).name}_t",
)
"""They keep infinities and NaN, since bounds are infinite and a failure must show."""
_compilers = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
_seconds_waited = 0.0


class CompilationError(RuntimeError):
    """The C compiler could not be run, or has refused a kernel."""


class Library:
    """A C source that starts to compile at once. The first use of a function waits for that."""

    def __init__(self, source: str, flags: Sequence[str] = ("-O3",)) -> None:
        command = (*_compiler(), *_FLAGS, *native_flags(instruction_sets()), *flags)
        self._path = _compilers.submit(
            cached_file, (command, source), ".so", lambda path: _compile(command, source, path)
        )

    @cached_property
    def _loaded(self) -> ctypes.CDLL:
        global _seconds_waited
        began = time.perf_counter()
        library = ctypes.CDLL(str(self._path.result()))
        _seconds_waited += time.perf_counter() - began
        return library

    def function(self, name: str, argument_types: Sequence[type]) -> "ctypes._NamedFuncPointer":
        """One that returns an int64_t, or nothing."""
        function = self._loaded[name]
        function.restype, function.argtypes = ctypes.c_int64, list(argument_types)
        return function


def run_time() -> float:
    """A clock in seconds, which stands still while this process waits for the compiler."""
    return time.perf_counter() - _seconds_waited


def filled_in(template: Path, parts: Mapping[str, object]) -> str:
    """The text of a C file, with each part in place of the comment /*{name}*/."""
    source = template.read_text(encoding="utf-8")
    for name, part in parts.items():
        source = source.replace(f"/*{{{name}}}*/", str(part))
    return source


@cache
def _compiler() -> list[str]:
    """That which PETSc was built with, and which Firedrake uses."""
    return shlex.split(petsctools.get_petscvariables()["CC"])


def _compile(command: Sequence[str], source: str, library: Path) -> None:
    file = library.with_suffix(".c")
    file.write_text(source, encoding="utf-8")
    # A linker takes from a library only what the files before it lack.
    libraries = [word for word in command if word.startswith("-l")]
    words = [*command, "-o", str(library), str(file), *libraries, "-lm"]
    try:
        done = subprocess.run(words, capture_output=True, text=True, env=fresh_environment())
    except OSError as error:
        raise CompilationError(f"the C compiler {command[0]} cannot be run: {error}") from None
    if done.returncode:
        raise CompilationError(f"the C compiler {command[0]} failed:\n{done.stderr[-2000:]}")
