"""The points of PETSc's DMPlex that make up each cell, which mesh refinement needs."""

import ctypes

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from dynfrac.backend import internals
from dynfrac.backend.petsc_calls import Integer, call
from dynfrac.common.types import Mesh


def cell_closures(mesh: Mesh) -> np.ndarray:
    """For each owned cell: its corners in the order of its nodes, its sides, and itself."""
    internals.require("mesh refinement")
    return mesh.cell_closure[: mesh.cell_set.size]


def plex_of_parts(comm: MPI.Comm, cells: np.ndarray, owned_points: np.ndarray) -> PETSc.DMPlex:
    """From each rank's cells, by the global numbers of their nodes.

    On each rank the DMPlex has those cells first, and then their nodes by rising number.
    """
    cells = np.ascontiguousarray(cells, PETSc.IntType)
    points = np.ascontiguousarray(owned_points, PETSc.RealType)
    plex, owners = PETSc.DMPlex().create(comm), ctypes.c_void_p()
    plex.setDimension(points.shape[1])
    counts = map(Integer, (len(cells), len(points), PETSc.DECIDE, cells.shape[1]))
    call("DMPlexBuildFromCellListParallel", plex, *counts, cells.ctypes, ctypes.byref(owners), None)
    plex.interpolate()
    dimension = Integer(points.shape[1])
    call("DMPlexBuildCoordinatesFromCellListParallel", plex, dimension, owners, points.ctypes)
    call("PetscSFDestroy", ctypes.byref(owners))
    return plex


def moved_with_points(mesh: Mesh, values: np.ndarray) -> np.ndarray:
    """From the first points of the DMPlex that the mesh was made of, to its `cell_closures`."""
    if mesh.comm.size == 1:
        moved = np.resize(values, mesh.topology_dm.getChart()[1])
    else:
        migration = mesh.topology.sfBC
        given = np.resize(values.astype(np.int64), migration.getGraph()[0])
        moved = np.empty(mesh.topology_dm.getChart()[1], dtype=np.int64)
        migration.bcastBegin(MPI.INT64_T, given, moved, MPI.REPLACE)
        migration.bcastEnd(MPI.INT64_T, given, moved, MPI.REPLACE)
    return moved[cell_closures(mesh)]
