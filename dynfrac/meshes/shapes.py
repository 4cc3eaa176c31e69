"""Rectangles and boxes."""

import math
from collections.abc import Sequence
from numbers import Integral

import firedrake as fd

from dynfrac.common.ceilings import check_cell_count
from dynfrac.common.coefficients import POSITIVE, Mesh
from dynfrac.errors import InputError, choices


def rectangle(size: Sequence[float], cells: Sequence[int], diagonal: str = "left") -> Mesh:
    """A rectangle from the origin. `diagonal` is left, right, crossed, or none for quads."""
    _check_grid("rectangle", 2, size, cells, diagonal, ("left", "right", "crossed", "none"))
    if diagonal == "none":
        return fd.RectangleMesh(*cells, *size, quadrilateral=True)
    return fd.RectangleMesh(*cells, *size, diagonal=diagonal)


def box(size: Sequence[float], cells: Sequence[int], diagonal: str = "left") -> Mesh:
    """A box from the origin. `diagonal` is left, or none for hexahedra."""
    _check_grid("box", 3, size, cells, diagonal, ("left", "none"))
    if diagonal == "none":
        return fd.BoxMesh(*cells, *size, hexahedral=True)
    return fd.BoxMesh(*cells, *size)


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
    pieces = {"none": 1, "crossed": 4}.get(diagonal, math.factorial(dimension))
    check_cell_count(pieces * math.prod(map(int, cells)))
