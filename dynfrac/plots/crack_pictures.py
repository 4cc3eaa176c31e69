"""Drawing α from a frame that was written for ParaView."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import (
    vtkContourFilter,
    vtkFeatureEdges,
    vtkPolyDataNormals,
    vtkTriangleFilter,
    vtkWindowedSincPolyDataFilter,
)
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from dynfrac.results.frame_data import field_of, points_of, read_grid, through

CRACK_LEVEL = 0.25
_COLOURS = LinearSegmentedColormap.from_list(
    "damage", ["#F4F6F8", "#F6D9A8", "#EE8F4A", "#B5301F", "#1A0A12"]
)
_MESH, _EYE = "#4A6785", [0.58, 0.42, -0.69]


def _corners(polygons: Any, cells: Any, count: int) -> np.ndarray:
    """The coordinates of each cell's corners."""
    if polygons.GetNumberOfCells() == 0:
        return np.empty((0, count, 3))
    nodes = vtk_to_numpy(cells.GetConnectivityArray()).reshape(-1, count)
    return points_of(polygons)[nodes]


class CrackPicture:
    """The damage as a curve in 1D, as colours in 2D, and as the surface α = 0.25 in 3D."""

    def __init__(self, frame: Path, shows_mesh: bool = False) -> None:
        self._shows_mesh = shows_mesh
        self._grid = grid = read_grid(frame)
        field_of(grid, "alpha")
        grid.GetPointData().SetActiveScalars("alpha")
        self.dimension = grid.GetCell(0).GetCellDimension()
        self.bounds = np.reshape(grid.GetBounds(), (3, 2))
        self.extent = np.ptp(self.bounds, axis=1)
        self._skin = through(vtkTriangleFilter(), through(vtkDataSetSurfaceFilter(), self._grid))
        self._points = points_of(self._skin)
        self._damage = 1 - field_of(self._skin, "alpha")

    @property
    def is_wide(self) -> bool:
        return self.dimension == 1 or (
            self.dimension == 2 and self.extent[0] > 1.9 * self.extent[1]
        )

    @property
    def projection(self) -> str | None:
        return "3d" if self.dimension == 3 else None

    def draw(self, axes: Any, colour: str | None = None) -> None:
        """With a `colour`, draw the crack alone, so that several can lie over each other."""
        if self.dimension == 1:
            order = np.argsort(self._points[:, 0])
            axes.plot(self._points[order, 0], self._damage[order], color=colour or "black")
            axes.set(xlabel="x", ylabel="damage, 1 − α", ylim=(-0.03, 1.03))
        elif self.dimension == 2:
            self._draw_plane(axes, colour)
        else:
            self._draw_solid(axes, colour or "#D2512C")

    def _outline(self) -> np.ndarray:
        edges = vtkFeatureEdges()
        edges.ColoringOff()
        edges.SetFeatureEdges(self.dimension == 3)
        # Cells may turn either way, which would look like sharp edges.
        turned = vtkPolyDataNormals()
        turned.SplittingOff()
        lines = through(edges, through(turned, self._skin))
        return _corners(lines, lines.GetLines(), 2)

    def _draw_plane(self, axes: Any, colour: str | None) -> None:
        cells = vtk_to_numpy(self._skin.GetPolys().GetConnectivityArray()).reshape(-1, 3)
        mesh = Triangulation(self._points[:, 0], self._points[:, 1], cells)
        if colour is None:
            image = axes.tripcolor(
                mesh,
                self._damage,
                shading="gouraud",
                cmap=_COLOURS,
                vmin=0,
                vmax=1,
                rasterized=True,
            )
            if self._shows_mesh:
                # Fine lines, so that a crack shows through its many cells.
                width = np.clip(30 / np.sqrt(len(cells)), 0.1, 0.4)
                axes.triplot(mesh, color=_MESH, linewidth=width, alpha=0.6, rasterized=True)
            bar = axes.inset_axes([1.015, 0, 0.015 if self.is_wide else 0.035, 1])
            axes.figure.colorbar(image, cax=bar, label="damage, 1 − α")
            bar.grid(False)
        elif self._damage.max() > 1 - CRACK_LEVEL:
            axes.tricontour(mesh, self._damage, [1 - CRACK_LEVEL], colors=[colour], linewidths=1.5)
        self.draw_outline(axes)

    def draw_outline(self, axes: Any) -> None:
        """The edges of the body, seen along z."""
        outline = LineCollection(list(self._outline()[:, :, :2]), colors="#444444", linewidths=0.8)
        axes.add_collection(outline).set_clip_on(False)
        # A very slender body is stretched, or it would be a line.
        slenderness = self.extent[0] / self.extent[1]
        aspect = slenderness / np.clip(slenderness, 1 / 15, 15)
        axes.set(xlim=self.bounds[0], ylim=self.bounds[1], aspect=aspect, xlabel="x", ylabel="y")
        axes.grid(False)
        axes.spines[:].set_visible(False)

    def _far_walls(self) -> np.ndarray:
        """The triangles of the surface that face away, and so lie behind the crack."""
        outwards = vtkPolyDataNormals()
        outwards.AutoOrientNormalsOn()
        outwards.ComputeCellNormalsOn()
        skin = through(outwards, self._skin)
        is_far = vtk_to_numpy(skin.GetCellData().GetNormals()) @ _EYE < 0
        return _corners(skin, skin.GetPolys(), 3)[is_far]

    def _draw_solid(self, axes: Any, colour: str) -> None:
        if self._shows_mesh:
            axes.computed_zorder = False
            edges = self._far_walls()[:, [0, 1, 2, 0]]
            axes.add_collection3d(Line3DCollection(edges, colors=_MESH, linewidths=0.2, zorder=0))
        contour = vtkContourFilter()
        contour.SetValue(0, CRACK_LEVEL)
        surface = through(vtkTriangleFilter(), through(contour, self._grid))
        if surface.GetNumberOfCells():
            # Smoothing takes out the steps of the mesh, which would hide the shape.
            smoothing = vtkWindowedSincPolyDataFilter()
            smoothing.SetPassBand(0.01)
            smoothing.NormalizeCoordinatesOn()
            surface = through(smoothing, surface)
            triangles = _corners(surface, surface.GetPolys(), 3)
            normals = np.cross(*np.moveaxis(triangles[:, 1:] - triangles[:, :1], 1, 0))
            facing = abs(normals @ [0.45, 0.8, -0.4]) / (np.linalg.norm(normals, axis=1) + 1e-300)
            shades = np.clip(np.outer(0.35 + 0.9 * facing, to_rgb(colour)), 0, 1)
            faces = Poly3DCollection(triangles, facecolors=shades, antialiased=False)
            axes.add_collection3d(faces).set_rasterized(True)
        else:
            axes.text2D(
                0.5, 0.5, f"no α below {CRACK_LEVEL}", ha="center", transform=axes.transAxes
            )
        axes.add_collection3d(Line3DCollection(self._outline(), colors="#444444", linewidths=0.8))
        axes.set(xlim=self.bounds[0], ylim=self.bounds[1], zlim=self.bounds[2])
        axes.set(xlabel="x", ylabel="y", zlabel="z")
        axes.view_init(elev=25, azim=140, vertical_axis="y")
        axes.set_box_aspect(self.extent, zoom=0.92)
        axes.locator_params(nbins=3)
        axes.grid(False)
