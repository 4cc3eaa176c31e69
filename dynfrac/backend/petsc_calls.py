"""Calling the functions of PETSc that petsc4py lacks."""

import ctypes

import numpy as np
from petsc4py import PETSc

_PETSC = ctypes.CDLL(PETSc.__file__)
Integer = np.ctypeslib.as_ctypes_type(PETSc.IntType)


def call(name: str, *arguments: object) -> None:
    given = (ctypes.c_void_p(x.handle) if isinstance(x, PETSc.Object) else x for x in arguments)
    if code := getattr(_PETSC, name)(*given):
        raise PETSc.Error(code)
