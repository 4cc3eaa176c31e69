"""Meshes: simple shapes, and Gmsh files with their group names."""

import re
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import firedrake as fd
from petsc4py import PETSc

from dynfrac.errors import InputError, choices
from dynfrac.physics.coefficients import POSITIVE, Mesh
from dynfrac.physics.geometry import name_facets


def rectangle(size: Sequence[float], cells: Sequence[int], diagonal: str = "left") -> Mesh:
    """A rectangle from the origin. `diagonal` is left, right, crossed, or none for quads."""
    _check_grid("rectangle", 2, size, cells, diagonal, ("left", "right", "crossed", "none"))
    if diagonal == "none":
        return fd.RectangleMesh(*cells, *size, quadrilateral=True)
    return fd.RectangleMesh(*cells, *size, diagonal=diagonal)


def box(size: Sequence[float], cells: Sequence[int], diagonal: str = "left") -> Mesh:
    """A box from the origin. `diagonal` is left, crossed, or none for hexahedra."""
    _check_grid("box", 3, size, cells, diagonal, ("left", "crossed", "none"))
    if diagonal == "none":
        return fd.BoxMesh(*cells, *size, hexahedral=True)
    return fd.BoxMesh(*cells, *size, diagonal="default" if diagonal == "left" else diagonal)


def _check_grid(
    shape: str,
    dimension: int,
    size: Sequence[float],
    cells: Sequence[int],
    diagonal: str,
    diagonals: Sequence[str],
) -> None:
    if len(size) != dimension or len(cells) != dimension:
        raise InputError(f"a {shape} needs {dimension} lengths and {dimension} numbers of cells.")
    for length in size:
        POSITIVE.check(f"mesh.{shape}", length)
    if not all(isinstance(count, Integral) and count > 0 for count in cells):
        raise InputError(f"mesh.cells = {list(cells)} must be positive whole numbers.")
    if diagonal not in diagonals:
        raise InputError(f"a {shape} has no diagonal '{diagonal}'. {choices(diagonal, diagonals)}")


def read_mesh(path: str | Path) -> Mesh:
    """A Gmsh mesh whose groups a `Boundary` can name."""
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"the mesh {path} cannot be read: {error.strerror}.") from None
    if path.suffix != ".msh" or b"$EndElements" not in content:
        raise InputError(f"the mesh {path} is not a whole Gmsh file that ends in .msh.")
    try:
        mesh = fd.Mesh(str(path))
    except (PETSc.Error, ValueError, RuntimeError) as error:
        cause = str(error).strip().splitlines()[-1]
        raise InputError(f"the mesh {path} cannot be read: {cause}") from None
    # This section is text even in a binary file.
    section = content.partition(b"$PhysicalNames")[2].partition(b"$EndPhysicalNames")[0]
    groups = re.findall(r'^\s*(\d) +(\d+) +"(.*)"', section.decode(errors="replace"), re.MULTILINE)
    facets = mesh.topological_dimension - 1
    name_facets(mesh, {name: int(number) for d, number, name in groups if int(d) == facets})
    return mesh
