"""The picture of a crack's growth, and the animation of a run."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter

from dynfrac.errors import InputError
from dynfrac.measures.broken_nodes import BrokenNodes
from dynfrac.measures.cracks import Crack, measure_cracks
from dynfrac.plots.crack_pictures import CrackPicture
from dynfrac.plots.runs import layout
from dynfrac.plots.style import PALETTE, figure
from dynfrac.results import stored
from dynfrac.results.frame_data import read_grid
from dynfrac.results.ownership import writing


def plot_cracks(folder: Path) -> tuple[list[Crack], Path | None]:
    """If cracks grew, write crack.csv and crack.png: their paths, lengths and speeds."""
    cracks = measure_cracks(folder)
    if not cracks:
        return [], None
    first, history = cracks[0], stored.read_history(folder)
    tips = {
        f"crack {number}" + f", tip {place}" * (len(crack.tips) > 1): tip
        for number, crack in enumerate(cracks, start=1)
        for place, tip in enumerate(crack.tips, start=1)
    }
    _write_table(folder, list(tips.values()), history.get("cycles"))

    unit, title = 1.0, "Speed of the tip"
    if first.rayleigh_speed > 0:
        unit, title = first.rayleigh_speed, "Speed over the Rayleigh speed"
    clock, period = "time", 1.0
    if "cycles" in history:
        clock, period = "cycles", first.time[-1] / history["cycles"][-1]
        unit, title = 1 / period, "Growth in a cycle"
    frame = stored.read_frames(folder / stored.CRACK)[-1][1]
    outline, forks = CrackPicture(frame), [fork for crack in cracks for fork in crack.branchings]
    with writing(folder, stored.CRACK_PICTURE) as path, figure((13.33, 7.5), path) as canvas:
        canvas.suptitle(_in_words(cracks), fontsize=15)
        picture, panels = layout(canvas, outline, 2 + ("release_rate" in history), flat=True)
        _draw_paths(picture, frame, outline, forks)
        for (label, tip), colour, dashes in zip(
            tips.items(), cycle(PALETTE), cycle(["-", "--", ":"])
        ):
            panels[0].plot(history[clock], tip.length, dashes, color=colour, label=label)
            panels[1].plot(history[clock], tip.speed / unit, dashes, color=colour)
        if 1 < len(tips) <= len(PALETTE):
            panels[0].legend()
        for axes in panels[2:]:
            axes.plot(history[clock], history["release_rate"], color=PALETTE[2])
        for axes, name in zip(
            panels, ("Length gained", title, "Energy release rate"), strict=False
        ):
            axes.set(title=name, xlabel=clock, xlim=history[clock][[0, -1]])
            for fork in forks:
                axes.axvline(fork["time"] / period, color="#444444", linewidth=1, linestyle="--")
    return cracks, path


def _write_table(folder: Path, tips: list[Crack], cycles: np.ndarray | None) -> None:
    own = [*(f"tip_{axis}" for axis in "xyz"[: tips[0].tip.shape[1]]), "length", "speed"]
    names = [name + f"_{k}" * (k > 1) for k in range(1, len(tips) + 1) for name in own]
    columns = [tips[0].time, *(x for tip in tips for x in (tip.tip, tip.length, tip.speed))]
    if cycles is not None:
        names, columns = [*names, "cycles"], [*columns, cycles]
    with writing(folder, stored.CRACK_TABLE) as path:
        header = ",".join(["time", *names])
        np.savetxt(path, np.column_stack(columns), "%.10g", ",", header=header, comments="")


def _in_words(cracks: list[Crack]) -> str:
    crack = cracks[0]
    which = "The crack" if len(cracks) == 1 else f"The first of {len(cracks)} cracks"
    words = f"{which} starts at t = {min(tip.start_time for tip in crack.tips):.3g}"
    if not crack.branchings:
        return f"{words} and runs at {' and '.join(f'{t.direction:z.0f}°' for t in crack.tips)}"
    first, others = crack.branchings[0], len(crack.branchings) - 1
    again = f", and {others} more time{'s' * (others > 1)}" * bool(others)
    return f"{words} and branches at t = {first['time']:.3g} by {first['angle']:.0f}°{again}"


def _draw_paths(axes: Any, frame: Path, picture: CrackPicture, forks: list[dict[str, Any]]) -> None:
    nodes = BrokenNodes(read_grid(frame))
    order = np.argsort(-nodes.times)
    size = np.clip(3e4 / len(order), 2, 25)
    dots = axes.scatter(*nodes.places[order, :2].T, size, nodes.times[order], linewidths=0)
    axes.figure.colorbar(dots, cax=axes.inset_axes([1.015, 0, 0.025, 1]), label="time of breaking")
    for fork in forks:
        axes.plot(*fork["position"], "o", color=PALETTE[1], markersize=14, markerfacecolor="none")
    if picture.dimension > 1:
        picture.draw_outline(axes)
    axes.set_title("Nodes with α < 0.25" + ", seen along z" * (picture.dimension == 3))


def animate(folder: Path, path: Path | None = None) -> Path:
    """The damage, frame by frame, as a GIF."""
    frames = stored.read_frames(folder / stored.FRAMES)
    if not frames:
        raise InputError(f"{folder} has no frames to animate. Run it with output.frames above 0.")
    first, is_refined = CrackPicture(frames[0][1]), "cells" in stored.read_history(folder)
    height = (
        np.clip(8 * first.extent[1] / first.extent[0] + 1.2, 3, 8) if first.dimension == 2 else 6
    )
    with writing(folder, stored.ANIMATION, path) as path, figure((9.6, float(height))) as canvas:
        writer = PillowWriter(fps=10)
        with writer.saving(canvas, path, dpi=90):
            for time, file in frames:
                canvas.clear()
                axes = canvas.add_subplot(projection=first.projection)
                CrackPicture(file, is_refined).draw(axes)
                axes.set_title(f"t = {time:.4g}")
                writer.grab_frame()
    return path
