"""The tables of how the cracks of a stored run grew."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dynfrac.results import stored
from dynfrac.results.measures.cracks import Crack
from dynfrac.results.ownership import writing


def write_crack_tables(run: stored.StoredRun, cracks: Sequence[Crack]) -> list[Path]:
    """Into the run's folder. Give the files."""
    tables = {stored.CRACK_TABLE: _growth(run, cracks), stored.FRONT_TABLE: _fronts(cracks)}
    written = []
    for name, (headings, rows) in tables.items():
        if len(rows):
            with writing(run.folder, name) as path:
                np.savetxt(path, rows, "%.10g", ",", header=",".join(headings), comments="")
            written.append(path)
    return written


def _growth(run: stored.StoredRun, cracks: Sequence[Crack]) -> tuple[list[str], np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for number, tip in enumerate((tip for crack in cracks for tip in crack.tips), start=1):
        own = dict(zip(("tip_x", "tip_y", "tip_z"), tip.tip.T, strict=False))
        own |= {"length": tip.length, "speed": tip.speed}
        if tip.area is not None:
            own["area"] = tip.area
        columns |= {"time": tip.time} | {x + f"_{number}" * (number > 1): own[x] for x in own}
    if cracks and "cycles" in run.history:
        columns["cycles"] = run.history["cycles"]
    return list(columns), np.transpose(list(columns.values()))


def _fronts(cracks: Sequence[Crack]) -> tuple[list[str], np.ndarray]:
    rows = [
        (number, time, *point)
        for number, crack in enumerate(cracks, start=1)
        for time, points in crack.fronts.items()
        for point in points
    ]
    return ["crack", "time", "x", "y", "z"], np.array(rows)
