"""From lists of cells and groups to a Firedrake mesh, which PETSc partitions."""

import math

import firedrake as fd
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from dynfrac.backend.topology import moved_with_points, plex_of_parts
from dynfrac.common.parallel import on_first_rank
from dynfrac.common.types import Mesh
from dynfrac.errors import InputError
from dynfrac.meshes.groups import LABELS, name_groups
from dynfrac.meshes.raw import CleanMesh

# PETSc runs through the bottom face of a hexahedron the other way round.
_HEXAHEDRON = [0, 3, 2, 1, 4, 5, 6, 7]


def shared_out(found: CleanMesh | None, dimension: int, comm: MPI.Comm) -> Mesh:
    """The mesh that the first rank has `found`."""
    width = comm.bcast(found and found.cells.shape[1])
    cells, points = np.empty((0, width)), np.empty((0, dimension))
    if found:
        points, cells = found.points, found.cells
        cells = cells[:, _HEXAHEDRON] if cells.shape[1] == 8 else cells
    plex = PETSc.DMPlex().createFromCellList(
        dimension, cells.astype(PETSc.IntType), points.astype(float), comm=comm
    )
    for label in LABELS.values():
        plex.createLabel(label)
    vertices = len(cells) + np.arange(len(points))
    names = on_first_rank(comm, lambda: _label(plex, found, vertices) if found else {})
    mesh = fd.Mesh(plex, comm=comm)
    name_groups(mesh, names)
    return mesh


def joined(
    part: CleanMesh, numbers: np.ndarray, is_owned: np.ndarray, comm: MPI.Comm
) -> tuple[Mesh, np.ndarray, np.ndarray]:
    """The mesh of all ranks' parts, whose nodes have these global `numbers`.

    Its cells are partitioned anew. With it come the former number of each owned cell, counted from
    the first rank on, and the numbers of that cell's corners.
    """
    count, width = part.cells.shape
    plex = plex_of_parts(comm, numbers[part.cells], part.points[is_owned])
    used = np.unique(numbers[part.cells])
    for label in LABELS.values():
        plex.createLabel(label)
    _label(plex, part, count + np.searchsorted(used, numbers))
    mesh = fd.Mesh(plex, comm=comm)
    former = moved_with_points(mesh, np.append(np.arange(count) + (comm.exscan(count) or 0), used))
    return mesh, former[:, -1], former[:, :width]


def rows_of(comm: MPI.Comm, rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Some of the `rows` of all ranks, which are numbered from the first rank on."""
    numbers, width = wanted.astype(PETSc.IntType), math.prod(rows.shape[1:])
    if comm.size == 1:
        return rows[numbers]
    found = np.empty((len(numbers), *rows.shape[1:]))
    vectors = [
        PETSc.Vec().createWithArray(x.ravel(), (x.size, None), width, comm) for x in (rows, found)
    ]
    chosen = PETSc.IS().createBlock(width, numbers, comm)
    scatter = PETSc.Scatter().create(vectors[0], chosen, vectors[1], None)
    scatter.scatter(*vectors)
    for made in (scatter, chosen, *vectors):
        made.destroy()
    return found


def _label(plex: PETSc.DMPlex, mesh: CleanMesh, vertices: np.ndarray) -> dict[str, dict[str, int]]:
    """`vertices` has the point of the DMPlex for each node."""
    names: dict[str, dict[str, int]] = {}
    for kind, own, number, members in mesh.groups:
        names.setdefault(kind, {}).update(dict.fromkeys(own, number))
        if kind == "cells":
            points = members
        elif members.shape[1] == 1:
            points = vertices[members]
        else:
            joins = [plex.getFullJoin(row) for row in vertices[members].tolist()]
            if any(len(join) != 1 or plex.getPointHeight(join[0]) != 1 for join in joins):
                raise InputError(
                    f"its group {own[-1] if own else number} has facets that are no sides of "
                    "cells. Embed it in the body before meshing."
                )
            points = np.array(joins)
        listed = PETSc.IS().createGeneral(np.unique(points).astype(PETSc.IntType), PETSc.COMM_SELF)
        plex.getLabel(LABELS[kind]).setStratumIS(number, listed)
    return names
