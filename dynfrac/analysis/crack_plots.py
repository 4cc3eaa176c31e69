"""The picture of a crack's growth, and the animation of a run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter

from dynfrac.analysis.crack_pictures import CrackPicture
from dynfrac.analysis.cracks import BrokenNodes, Crack, measure_crack
from dynfrac.analysis.frame_data import read_grid
from dynfrac.analysis.plots import layout
from dynfrac.analysis.style import PALETTE, figure
from dynfrac.errors import InputError
from dynfrac.io import stored


def plot_crack(folder: Path) -> Crack | None:
    """If a crack grew, write crack.csv and crack.png: its path, its length and its speed."""
    crack = measure_crack(folder)
    if crack is None:
        return None
    names = ["time", *(f"tip_{axis}" for axis in "xyz"[: crack.tip.shape[1]]), "length", "speed"]
    table = np.column_stack([crack.time, crack.tip, crack.length, crack.speed])
    np.savetxt(
        folder / stored.CRACK_TABLE, table, "%.10g", ",", header=",".join(names), comments=""
    )

    history = stored.read_history(folder)
    speed, title = crack.speed, "Speed of the tip"
    if crack.rayleigh_speed > 0:
        speed, title = speed / crack.rayleigh_speed, "Speed over the Rayleigh speed"
    curves = {"Length gained": crack.length, title: speed}
    if "release_rate" in history:
        curves["Energy release rate"] = history["release_rate"]
    frame = stored.read_frames(folder / stored.CRACK)[-1][1]
    outline = CrackPicture(frame)
    with figure((13.33, 7.5), folder / stored.CRACK_PICTURE) as canvas:
        canvas.suptitle(_in_words(crack), fontsize=15)
        picture, panels = layout(canvas, outline, len(curves), flat=True)
        _draw_path(picture, frame, outline, crack)
        for axes, (name, curve), colour in zip(panels, curves.items(), PALETTE, strict=False):
            axes.plot(crack.time, curve, color=colour)
            axes.set(title=name, xlabel="time")
            axes.margins(x=0)
            for fork in crack.branchings:
                axes.axvline(fork["time"], color="#444444", linewidth=1, linestyle="--")
    return crack


def _in_words(crack: Crack) -> str:
    words = f"The crack starts at t = {crack.start_time:.3g}"
    if not crack.branchings:
        return f"{words} and runs at {crack.direction:z.0f}°"
    first, others = crack.branchings[0], len(crack.branchings) - 1
    again = f", and {others} more time{'s' * (others > 1)}" * bool(others)
    return f"{words} and branches at t = {first['time']:.3g} by {first['angle']:.0f}°{again}"


def _draw_path(axes: Any, frame: Path, picture: CrackPicture, crack: Crack) -> None:
    nodes = BrokenNodes(read_grid(frame))
    order = np.argsort(-nodes.times)
    size = np.clip(3e4 / len(order), 2, 25)
    dots = axes.scatter(*nodes.points[order, :2].T, size, nodes.times[order], linewidths=0)
    axes.figure.colorbar(dots, cax=axes.inset_axes([1.015, 0, 0.025, 1]), label="time of breaking")
    for fork in crack.branchings:
        axes.plot(*fork["position"], "o", color=PALETTE[1], markersize=14, markerfacecolor="none")
    if picture.dimension > 1:
        picture.draw_outline(axes)
    axes.set_title("Nodes with α < 0.25" + ", seen along z" * (picture.dimension == 3))


def animate(folder: Path, path: Path | None = None) -> Path:
    """The damage, frame by frame, as a GIF."""
    frames, path = stored.read_frames(folder / stored.FRAMES), path or folder / stored.ANIMATION
    if not frames:
        raise InputError(f"{folder} has no frames to animate. Run it with output.frames above 0.")
    first = CrackPicture(frames[0][1])
    height = (
        np.clip(8 * first.extent[1] / first.extent[0] + 1.2, 3, 8) if first.dimension == 2 else 6
    )
    with figure((9.6, float(height))) as canvas:
        writer = PillowWriter(fps=10)
        with writer.saving(canvas, path, dpi=90):
            for time, file in frames:
                canvas.clear()
                axes = canvas.add_subplot(projection=first.projection)
                CrackPicture(file).draw(axes)
                axes.set_title(f"t = {time:.4g}")
                writer.grab_frame()
    return path
