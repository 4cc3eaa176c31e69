"""Fields from an image or a stack of voxels."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import firedrake as fd
import numpy as np

from dynfrac.common.parallel import largest
from dynfrac.common.types import Expr, Mesh
from dynfrac.errors import InputError, in_brackets
from dynfrac.meshes.geometry import bounding_box, cell_corners, cell_sizes, node_coordinates
from dynfrac.meshes.recipes import Recipe, made_by, recipe_of
from dynfrac.physics.microstructure.image_files import read_pixels

_ROUNDING = 1e-6
"""In pixels. A point on the edge between two belongs to the later one, however it was rounded."""
_DISTORTED = 1.05
"""The ratio of a pixel's sides that counts, if no extent is given."""


def image_field(
    mesh: Mesh,
    image: str | Path | np.ndarray,
    extent: Sequence[Sequence[float]] | None = None,
    *,
    nodal: bool = False,
    name: str = "image",
) -> Expr:
    """Make a field that has the stored value of the nearest pixel, unscaled.

    Parameters
    ----------
    mesh
        The mesh. Each cell takes the pixel at its centre.
    image
        A file that Pillow reads, a .npy file, or an array. Its first row is the top, and the first
        page of a stack has the lowest z. A single page reaches through a 3D body.
    extent
        The lowest and the highest corner of the image. By default they are those of the mesh.
    nodal
        Whether the corners of the cells take the pixels instead, as initial and boundary values
        need.
    name
        Its name in messages and in the stored material data.

    Returns
    -------
    Expr
        The field as UFL. Refinement and `Model.on` evaluate it anew.

    Raises
    ------
    InputError
        If the image cannot be read, has more dimensions than the mesh, or does not cover it.
    """
    try:
        if isinstance(image, str | Path):
            pixels, notices = read_pixels(Path(image))
        else:
            pixels, notices = np.array(image), []
        pixels = _along_axes(pixels, mesh.geometric_dimension)
        box = bounding_box(mesh) if extent is None else _box(extent, mesh.geometric_dimension)
    except InputError as error:
        raise InputError(f"fields.{name}: {error}") from None
    sides = ((box[1] - box[0]) / pixels.shape)[np.array(pixels.shape) > 1]
    if extent is None and len(sides) and sides.max() > _DISTORTED * sides.min():
        notices.append(
            f"is stretched over the mesh, to pixels with the sides {in_brackets(sides)}. If that "
            "is meant, give its extent"
        )
    return made_by(ImageField(pixels, box, notices, name, nodal), mesh)


def at_nodes(field: fd.Function) -> fd.Function:
    """The same image as an `image_field` has, at the corners of the cells."""
    recipe = recipe_of(field)
    assert isinstance(recipe, ImageField)
    return made_by(replace(recipe, at_nodes=True), field.function_space().mesh())


def _along_axes(pixels: np.ndarray, dimension: int) -> np.ndarray:
    """From pages, rows and columns to x, y and z."""
    if pixels.dtype.kind not in "buif" or not pixels.size or not np.isfinite(pixels).all():
        raise InputError("the image must hold finite numbers, and nothing else.")
    if not 1 <= pixels.ndim <= 3 or any(count > 1 for count in pixels.shape[:-dimension]):
        shape = " × ".join(str(count) for count in pixels.shape[::-1] if count > 1)
        raise InputError(f"the image has {shape} values, and the mesh is {dimension}D.")
    stack = pixels.reshape((1,) * (3 - pixels.ndim) + pixels.shape)[:, ::-1].T
    return stack.reshape(stack.shape[:dimension])


def _box(extent: Sequence[Sequence[float]], dimension: int) -> np.ndarray:
    try:
        box = np.array(extent, dtype=float).reshape(2, dimension)
    except (TypeError, ValueError):
        box = np.zeros((2, 1))
    if not (np.isfinite(box).all() and (box[1] > box[0]).all()):
        raise InputError(
            f"extent = {extent!r} must be the lowest and the highest corner of the image, with "
            f"{dimension} coordinate(s) each."
        )
    return box


@dataclass(frozen=True, eq=False)
class ImageField(Recipe):
    """The indices of its `pixels` run along x, y and z."""

    pixels: np.ndarray
    box: np.ndarray
    notices: Sequence[str]
    name: str = ""
    at_nodes: bool = False

    @property
    def _pixel(self) -> np.ndarray:
        return (self.box[1] - self.box[0]) / self.pixels.shape

    def checksum(self) -> int:
        return zlib.crc32(np.ascontiguousarray(self.pixels, dtype=np.float32).data)

    def _indices(self, points: np.ndarray, nudge: float = _ROUNDING) -> np.ndarray:
        places = np.floor((points - self.box[0]) / self._pixel + nudge).astype(int)
        return np.clip(places, 0, np.array(self.pixels.shape) - 1)

    def values(self, mesh: Mesh) -> np.ndarray:
        low, high = bounding_box(mesh)
        slack = np.minimum(self._pixel, 0.02 * (high - low))
        if (low < self.box[0] - slack).any() or (high > self.box[1] + slack).any():
            raise InputError(
                f"fields.{self.name}: the mesh reaches from {in_brackets(low)} to "
                f"{in_brackets(high)}, and so beyond the image's extent."
            )
        if self.at_nodes:
            points = node_coordinates(fd.FunctionSpace(mesh, "CG", 1))
        else:
            points = cell_corners(mesh).mean(axis=1)
        return self.pixels[tuple(self._indices(points).T)].astype(float)

    def unresolved(self, mesh: Mesh) -> np.ndarray:
        """Where the box around a cell holds pixels that differ."""
        corners = cell_corners(mesh)
        first = self._indices(corners.min(axis=1))
        last = self._indices(corners.max(axis=1), -_ROUNDING)
        differ = np.zeros(len(corners), dtype=bool)
        for cell in np.flatnonzero((last > first).any(axis=1)):
            covered = self.pixels[
                tuple(map(slice, first[cell], np.maximum(first[cell], last[cell]) + 1))
            ]
            differ[cell] = covered.min() != covered.max()
        return differ

    def cautions(self, mesh: Mesh) -> list[str]:
        found = [f"the image of the field {self.name} {notice}" for notice in self.notices]
        pixel = self._pixel[np.array(self.pixels.shape) > 1].min(initial=np.inf)
        if (size := largest(mesh.comm, cell_sizes(mesh)[self.unresolved(mesh)])) > 1.0001 * pixel:
            found.append(
                f"a pixel of the field {self.name} is {pixel:.3g} wide, which is below the cell "
                f"size of up to {size:.3g}. Each cell takes the one at its centre, so finer "
                "features are lost. If they matter, refine the mesh"
            )
        return found
