"""The look of every figure."""

import colorsys
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from dynfrac.common.types import Artist, Axes, Axis
from dynfrac.results.units import Units

# After the palette of Okabe and Ito, which stays distinct for colour-blind readers.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F", "#000000")
COLUMN, PAGE = 6.0, 12.0
"""Widths in inches. Printed in a journal's column or across its page, their type is of 7 points."""
_MOST_SLENDER = 10
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_STYLE: Any = {
    "font.size": 12,
    "axes.titlesize": 13,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "figure.titlesize": 15,
    "grid.color": "#E6E6E6",
    "legend.edgecolor": "none",
    "legend.framealpha": 0.75,
    "legend.handlelength": 2.4,
    "legend.fontsize": 10.5,
    "lines.linewidth": 2,
    # Publishers want text that stays text.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}


def scheme_colour(name: str, declared: str | None) -> str:
    """A scheme that declares no colour gets one from its name, the same in every figure."""
    return declared or to_hex(colorsys.hsv_to_rgb(zlib.crc32(name.encode()) % 360 / 360, 0.8, 0.6))


@contextmanager
def figure(size: tuple[float, float], *paths: Path) -> Iterator[Figure]:
    """A figure in our style, which is saved to `paths` at the end. It leaves pyplot alone."""
    with mpl.rc_context(_STYLE):
        canvas = Figure(figsize=size, layout="constrained")
        yield canvas
        for path in paths:
            save(canvas, path, dpi=150 if size[0] > COLUMN and path.suffix == ".png" else 300)


def save(canvas: Figure, target: Path | IO[bytes], **options: Any) -> None:
    for text in canvas.findobj(Text):
        # Dollar signs in a user's names are no mathematics.
        if "$" in text.get_text() and "mathdefault" not in text.get_text():
            text.set_parse_math(False)
    canvas.savefig(target, **options)


def inches(axes: Axes) -> np.ndarray:
    """Its width and height, before the layout has its say."""
    return axes.get_window_extent().size / axes.figure.dpi


def _columns(handles: Sequence[Artist], inches: float) -> int:
    widest = 0.65 + 0.08 * max(len(x) for handle in handles for x in handle.get_label().split("\n"))
    return math.ceil(len(handles) / math.ceil(len(handles) / max(int(inches / widest), 1)))


def legend(axes: Axes, handles: Sequence[Artist] | None = None) -> None:
    """Outside the axes, so that it covers nothing: beside flat ones, and below others."""
    if not (handles := handles or axes.get_legend_handles_labels()[0]):
        return
    root, labels = axes.figure.figure, [handle.get_label() for handle in handles]
    width, height = inches(axes)
    if width > 2 * height and (width > 6 or max(map(len, labels)) < 22):
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": math.ceil(len(labels) / 9)}
    else:
        below = offset_copy(axes.transAxes, root, y=-0.48)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        place["ncols"] = _columns(handles, 1.15 * width)
    axes.legend(handles, labels, frameon=False, columnspacing=1, **place)


def figure_legend(canvas: Figure, handles: Sequence[Artist]) -> None:
    columns, labels = _columns(handles, canvas.get_figwidth()), [x.get_label() for x in handles]
    canvas.legend(handles, labels, loc="outside lower center", ncols=columns)


def take_out_power(axis: Axis) -> None:
    """Of very small or large numbers, and put it beside the unit."""
    size = abs(axis.get_view_interval()).max()
    if not 0.03 <= size < 1e4:
        power = 3 * math.floor(math.log10(size) / 3 + 0.1)
        axis.set_major_formatter(lambda x, _: f"{round(x / 10**power, 9):zg}".replace("-", "−"))
        words, factor = axis.get_label_text(), f"10{str(power).translate(_RAISED)}"
        has_unit = words.endswith(")") and " (" in words
        axis.set_label_text(
            words.replace(" (", f" ({factor} ", 1) if has_unit else f"{words} ({factor})"
        )


def stretched(extent: np.ndarray) -> np.ndarray:
    """The sides of a body's picture. A very slender one would be a line."""
    return np.maximum(extent, extent.max() / _MOST_SLENDER)


def body_axes(axes: Axes, extent: np.ndarray, units: Units, names: Sequence[str] = "xyz") -> None:
    """To scale, or else with labels that say how far they are stretched."""
    sides = stretched(extent)
    factors = np.divide(sides, extent, out=np.ones(len(sides)), where=extent > 0)
    for axis, name, factor, side in zip("xyz", names, factors, sides, strict=False):
        note = f"\nstretched × {factor:.3g}" * bool(factor > 1.005)
        axes.set(**{f"{axis}label": units.label(name, "length") + note})
        count = 3 if len(sides) == 3 else int(np.clip(9 * side / sides.max(), 2, 6))
        axes.locator_params(axis, nbins=count, steps=[1, 2, 2.5, 5, 10])
    if len(sides) == 3:
        axes.set_box_aspect(sides, zoom=0.9)
    else:
        axes.set_aspect(factors[1] / factors[0])
    axes.grid(False)
