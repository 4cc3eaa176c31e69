"""From a mesh file to a Firedrake mesh that knows its groups."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from petsc4py import PETSc

from dynfrac.errors import CaseWarning, InputError
from dynfrac.io.meshes import abaqus, gmsh_files
from dynfrac.io.meshes.raw import CleanMesh, clean
from dynfrac.parallel import on_first_rank
from dynfrac.physics.coefficients import Mesh
from dynfrac.physics.groups import LABELS, name_groups

# PETSc runs through the bottom face of a hexahedron the other way round.
_HEXAHEDRON = [0, 3, 2, 1, 4, 5, 6, 7]


def read_mesh(path: str | Path, /, **parameters: float) -> Mesh:
    """A mesh with its named groups, from .msh, .geo, .inp, .xdmf or another format of meshio.

    For a .geo file, `parameters` replace the values of its DefineConstant.
    """
    path, comm = Path(path), fd.COMM_WORLD
    found: list[CleanMesh] = []

    def read() -> tuple[int, list[str]]:
        try:
            if not path.is_file():
                raise InputError("there is no such file.")
            found.append(_read(path, tuple(parameters.items())))
        except OSError as error:
            raise InputError(f"the mesh {path} cannot be used: {error.strerror}.") from None
        except InputError as error:
            raise InputError(f"the mesh {path} cannot be used: {error}") from None
        return found[0].dimension, found[0].notices

    dimension, notices = on_first_rank(comm, read)
    for notice in notices if comm.rank == 0 else ():
        warnings.warn(f"the mesh {path}: {notice}", CaseWarning, stacklevel=2)
    cells = points = None
    if found:
        points, cells = found[0].points, found[0].cells
        cells = cells[:, _HEXAHEDRON] if cells.shape[1] == 8 else cells
    plex = plex_from_cell_list(dimension, cells, points, comm)
    for label in LABELS.values():
        plex.createLabel(label)
    names = on_first_rank(comm, lambda: _label(plex, found[0], path))
    mesh = fd.Mesh(plex, comm=comm)
    name_groups(mesh, names)
    return mesh


def _read(path: Path, parameters: tuple[tuple[str, float], ...]) -> CleanMesh:
    suffix = path.suffix.lower()
    if suffix == ".geo":
        return clean(gmsh_files.mesh_geometry(path, dict(parameters)))
    if parameters:
        raise InputError("mesh.parameters are for a .geo file.")
    if suffix == ".msh":
        return clean(gmsh_files.read_msh(path))
    if suffix == ".inp":
        return clean(abaqus.read_inp(path))
    # meshio is slow to load.
    from dynfrac.io.meshes.meshio_files import read_other

    return clean(read_other(path))


def _label(plex: PETSc.DMPlex, mesh: CleanMesh, path: Path) -> Mapping[str, Mapping[str, int]]:
    names: dict[str, dict[str, int]] = defaultdict(dict)
    first_vertex = plex.getDepthStratum(0)[0]
    for kind, name, number, members in mesh.groups:
        if name:
            names[kind][name] = number
        if kind == "cells":
            points = members.tolist()
        elif members.shape[1] == 1:
            points = np.unique(members + first_vertex).tolist()
        else:
            joins = [plex.getFullJoin((row + first_vertex).tolist()) for row in members]
            if any(len(join) != 1 or plex.getPointHeight(join[0]) != 1 for join in joins):
                raise InputError(
                    f"the mesh {path} cannot be used: its group {name or number} has facets that "
                    "are no sides of cells. Embed it in the body before meshing."
                )
            points = [join[0] for join in joins]
        for point in points:
            plex.setLabelValue(LABELS[kind], point, number)
    return dict(names)
