"""Drawing a field of a frame that was written for ParaView."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from dynfrac.common.thresholds import BROKEN
from dynfrac.common.types import Axes
from dynfrac.results.frame_data import (
    field_of,
    points_of,
    read_grid,
    scalar_of,
    set_field,
    triangles_of,
)
from dynfrac.results.plots import surfaces
from dynfrac.results.plots.charts import Stroke
from dynfrac.results.plots.style import body_axes, stretched, take_out_power
from dynfrac.results.plots.views import View, automatic_scale, deformed, mirrored

_DAMAGE = LinearSegmentedColormap.from_list(
    "damage", ["#F4F6F8", "#F6D9A8", "#EE8F4A", "#B5301F", "#1A0A12"]
)
_MESH, _EDGES, _EYE = "#4A6785", "#444444", np.array([0.58, 0.42, -0.69])


class FramePicture:
    """A curve in 1D, and colours in 2D and on a solid. A solid's damage is the surface α = 0.25.

    It keeps the colours, the scale and the axes of the picture that it is `like`.
    """

    def __init__(self, frame: Path, view: View, like: "FramePicture | None" = None) -> None:
        self._view, grid = view, mirrored(read_grid(frame), view.mirrors)
        self.dimension = grid.GetCell(0).GetCellDimension()
        values, words = scalar_of(grid, view.name)
        set_field(grid, "shown", values)
        self._label = view.units.of(view.name, words)
        self.scale: float | None = like.scale if like else None
        bounds = [grid.GetBounds()]
        if view.scale is not None:
            self.scale = self.scale or (
                automatic_scale(grid) if view.scale == "auto" else view.scale
            )
            grid = deformed(grid, self.scale)
        self._grid, self._skin = grid, surfaces.skin_of(grid)
        self._points, self._values = points_of(self._skin), field_of(self._skin, "shown")
        ends = np.vstack([np.reshape(bounds, (3, 2)).T, self._points])
        self.bounds: np.ndarray = like.bounds if like else np.c_[ends.min(0), ends.max(0)]
        self._colours: ScalarMappable = like._colours if like else self._choose_colours()

    def _choose_colours(self) -> ScalarMappable:
        if self._view.name in ("damage", "alpha"):
            colours = _DAMAGE if self._view.name == "damage" else _DAMAGE.reversed()
            return ScalarMappable(Normalize(0, 1), colours)
        # A stress is singular at a tip, and would leave all else in one colour.
        low, high = np.percentile(self._values, [0.5, 99.5])
        if low == high:
            low, high = self._values.min(), self._values.max()
        # The solver's errors must not pass for a pattern in a uniform field.
        margin = max(0.01 * abs(high) - (high - low), 0) / 2
        low, high = low - margin, high + margin
        if min(-low, high) > 0.1 * (most := max(-low, high)):
            return ScalarMappable(Normalize(-most, most), colormaps["RdBu_r"])
        return ScalarMappable(Normalize(low, high), colormaps["viridis"])

    @property
    def slope(self) -> float:
        """Its height over its width, as it is drawn."""
        width, height = stretched(np.ptp(self.bounds[:2], axis=1))
        return 0.4 if self.dimension == 1 else height / width

    @property
    def is_wide(self) -> bool:
        return self.dimension < 3 and self.slope < 0.53

    @property
    def projection(self) -> str | None:
        return "3d" if self.dimension == 3 else None

    def draw(self, axes: Axes) -> None:
        if self.dimension == 1:
            self._draw_curve(axes, Stroke("#000000", "solid", 2))
        elif self.dimension == 2:
            self._draw_plane(axes)
        elif self._view.name == "damage" and self.scale is None:
            self._draw_crack_surface(axes, "#D2512C")
        else:
            self._draw_solid(axes)

    def trace(self, axes: Axes, stroke: Stroke) -> None:
        """The crack alone, so that several can lie over each other."""
        if self.dimension == 1:
            self._draw_curve(axes, stroke)
        elif self.dimension == 3:
            self._draw_crack_surface(axes, stroke.colour)
        else:
            if self._values.max() > 1 - BROKEN:
                look = {"colors": [stroke.colour], "linestyles": [stroke.dashes]}
                level, width = [1 - BROKEN], 0.7 * stroke.width
                axes.tricontour(self._mesh(), self._values, level, linewidths=width, **look)
            self.draw_outline(axes)

    def _draw_curve(self, axes: Axes, stroke: Stroke) -> None:
        cells = surfaces.lines_of(self._skin)
        ends = np.take_along_axis(cells, self._points[cells, 0].argsort(axis=1), axis=1)
        order = ends[self._points[ends[:, 0], 0].argsort()].ravel()
        gaps = 2 + 2 * np.flatnonzero(order[1:-1:2] != order[2::2])
        x, y = (np.insert(own[order], gaps, np.nan) for own in (self._points[:, 0], self._values))
        look = {"color": stroke.colour, "ls": stroke.dashes, "lw": stroke.width}
        axes.plot(x, y, **look)
        axes.set(xlabel=self._view.units.label("x", "length"), ylabel=self._label)
        if self._view.name in ("damage", "alpha"):
            axes.set_ylim(-0.03, 1.03)
        else:
            axes.update_datalim([(x[0], 0)])
            axes.autoscale_view()
            take_out_power(axes.yaxis)

    def _mesh(self) -> Triangulation:
        return Triangulation(self._points[:, 0], self._points[:, 1], triangles_of(self._skin))

    def _draw_plane(self, axes: Axes) -> None:
        mesh, look = self._mesh(), {"cmap": self._colours.cmap, "norm": self._colours.norm}
        axes.tripcolor(mesh, self._values, shading="gouraud", rasterized=True, **look)
        if self._view.shows_mesh:
            # Fine lines, so that a crack shows through its many cells.
            width = np.clip(30 / np.sqrt(len(mesh.triangles)), 0.1, 0.4)
            axes.triplot(mesh, color=_MESH, linewidth=width, alpha=0.6, rasterized=True)
        self.draw_outline(axes)
        self.draw_bar(axes, self._colours, self._label, self._values)

    def draw_bar(self, axes: Axes, colours: ScalarMappable, label: str, values: np.ndarray) -> None:
        width = 0.03 * max(self.slope, 0.6) if self.dimension == 2 else 0.03
        place = [1 + width / 2, 0.03, width, 0.94] if axes.name != "3d" else [1.05, 0.2, width, 0.6]
        beyond = values.min() < colours.norm.vmin, values.max() > colours.norm.vmax
        ends = ("neither", "min", "max", "both")[beyond[0] + 2 * beyond[1]]
        ends = "neither" if self._view.name in ("damage", "alpha") else ends
        bar = axes.figure.colorbar(colours, cax=axes.inset_axes(place), label=label, extend=ends)
        bar.ax.grid(False)
        take_out_power(bar.ax.yaxis)

    def draw_outline(self, axes: Axes, plane: Sequence[int] = (0, 1)) -> None:
        """The edges of the body, in the plane of these two axes."""
        lines = surfaces.outline_of(self._skin, self.dimension == 3)[:, :, plane]
        outline = LineCollection(list(lines), colors=_EDGES, linewidths=0.8)
        axes.add_collection(outline).set_clip_on(False)
        # Among several bodies, the axes hold the largest.
        ends = np.vstack([self.bounds.T[:, plane], axes.dataLim.get_points()])
        axes.set(
            xlim=(ends[:, 0].min(), ends[:, 0].max()), ylim=(ends[:, 1].min(), ends[:, 1].max())
        )
        body_axes(axes, np.ptp(ends, axis=0), self._view.units, ["xyz"[k] for k in plane])
        axes.spines[:].set_visible(False)

    def _draw_crack_surface(self, axes: Axes, colour: str) -> None:
        if self._view.shows_mesh:
            axes.computed_zorder = False
            edges = surfaces.far_walls(self._skin, _EYE)[:, [0, 1, 2, 0]]
            axes.add_collection3d(Line3DCollection(edges, colors=_MESH, linewidths=0.2, zorder=0))
        if len(corners := surfaces.level_surface(self._grid, "shown", 1 - BROKEN)):
            _add_faces(axes, corners, np.array(to_rgb(colour)), 0.35, 0.9)
        elif not axes.texts:
            words = f"no α below {BROKEN}"
            axes.text2D(0.5, 0.5, words, ha="center", transform=axes.transAxes)
        lines = surfaces.outline_of(self._skin, True)
        axes.add_collection3d(Line3DCollection(lines, colors=_EDGES, linewidths=0.8))
        self._set_solid_axes(axes)

    def _draw_solid(self, axes: Axes) -> None:
        cells = triangles_of(self._skin)
        colours = self._colours.to_rgba(self._values[cells].mean(axis=1))[:, :3]
        _add_faces(axes, self._points[cells], colours, 0.7, 0.3)
        self._set_solid_axes(axes)
        self.draw_bar(axes, self._colours, self._label, self._values)

    def _set_solid_axes(self, axes: Axes) -> None:
        axes.set(xlim=self.bounds[0], ylim=self.bounds[1], zlim=self.bounds[2])
        axes.view_init(elev=25, azim=140, vertical_axis="y")
        body_axes(axes, np.ptp(self.bounds, axis=1), self._view.units)


def _add_faces(
    axes: Axes, corners: np.ndarray, colours: np.ndarray, shade: float, light: float
) -> None:
    normals = np.cross(*np.moveaxis(corners[:, 1:] - corners[:, :1], 1, 0))
    facing = abs(normals @ [0.45, 0.8, -0.4]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    lit = np.clip((shade + light * facing)[:, None] * colours, 0, 1)
    faces = Poly3DCollection(corners, facecolors=lit, antialiased=False)
    axes.add_collection3d(faces).set_rasterized(True)
