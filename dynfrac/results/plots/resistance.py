"""What a crack needs in order to grow: the resistance curve, and Paris' curve in fatigue."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dynfrac.errors import InputError
from dynfrac.results.measures.cracks import Crack, measure_cracks
from dynfrac.results.plots.charts import Chart, Curve
from dynfrac.results.plots.run_charts import at_peaks, colours_of
from dynfrac.results.stored import StoredRun

_STRIDE = 1.5
"""In ℓ: the growth over which a rate is taken. Less would show the steps from node to node."""


def cracks_of(run: StoredRun) -> list[Crack]:
    if not (cracks := measure_cracks(run.folder)):
        raise InputError(f"no crack grew in {run.folder}.")
    return cracks


def _followed_tip(run: StoredRun, column: str) -> Crack:
    """The tip that the disc has followed."""
    if column not in run.history:
        raise InputError(
            f"the history in {run.folder} has no column {column}. Run the case with "
            "[output.release_rate]."
        )
    tips = [tip for crack in cracks_of(run) for tip in crack.tips]
    if start := (run.summary.get("release_rate") or {}).get("tip"):
        return min(tips, key=lambda tip: float(np.nanmin(np.linalg.norm(tip.tip - start, axis=1))))
    end = np.array([run.history[f"tip_{axis}"][-1] for axis in "xy"])
    return min(tips, key=lambda tip: float(np.linalg.norm(tip.tip[-1] - end)))


def is_halved(run: StoredRun, tip: Crack) -> bool:
    """Whether the model is cut along this crack."""
    scales = run.summary["scales"]
    gaps = [abs(tip.tip[-1][axis] - place) for axis, place in scales.get("mirrors", ())]
    return bool(min(gaps, default=np.inf) < 2 * scales["length"])


def _labels(runs: Sequence[StoredRun]) -> list[str]:
    return [run.label * (len(runs) > 1) for run in runs]


def resistance_chart(runs: Sequence[StoredRun]) -> Chart:
    curves, units, words = [], runs[0].units, "J"
    for run, label, colour in zip(runs, _labels(runs), colours_of(runs), strict=True):
        tip = _followed_tip(run, "release_rate")
        rates = (1 + is_halved(run, tip)) * run.history["release_rate"]
        curves.append(at_peaks(run, Curve(label, tip.length, rates, colour)))
        words += " of the whole body" * (is_halved(run, tip) and words == "J")
    labels = units.label("crack growth Δa", "length"), units.of("release_rate", words)
    height = np.nanmax([0.0, *np.concatenate([curve.y for curve in curves])])
    return Chart("Resistance curve", *labels, curves, least_height=1.05 * height)


def paris_chart(runs: Sequence[StoredRun]) -> Chart:
    curves, units = [], runs[0].units
    for run, label, colour in zip(runs, _labels(runs), colours_of(runs), strict=True):
        ranges, rates = _growth_rates(run)
        curves.append(Curve(label, ranges, rates, colour, "dots"))
    labels = units.label("ΔK", "intensity"), units.label("growth in a cycle", "length")
    return Chart("Fatigue crack growth", *labels, curves, is_log=True)


def _growth_rates(run: StoredRun) -> np.ndarray:
    """The range of the positive K_I within a cycle, and da/dN."""
    if "cycles" not in run.history:
        raise InputError(f"the run in {run.folder} counts no cycles. It needs [fatigue].")
    cycles, growth = run.history["cycles"], _followed_tip(run, "K_I").length
    # A crack that is pressed shut has no K, and none below 0 counts.
    numbers, intensities = np.ceil(cycles - 1e-9), np.fmax(run.history["K_I"], 0)
    stations = np.arange(1, growth[-1] / (stride := _STRIDE * run.summary["scales"]["length"]))
    rows = np.unique(np.searchsorted(np.maximum.accumulate(growth), stride * stations))
    points = []
    for first, last in pairwise(rows):
        whole = np.unique(numbers[first:last])[1:]
        # A cycle's rows begin with the last one of the cycle before it.
        spans = zip(*(np.searchsorted(numbers, whole, x) for x in ("left", "right")), strict=True)
        ranges = [
            np.ptp(intensities[start - 1 : stop]) for start, stop in spans if stop > start + 1
        ]
        if ranges and min(ranges) > 0:
            rate = (growth[last] - growth[first]) / (cycles[last] - cycles[first])
            points.append((np.mean(ranges), rate))
    if not points:
        raise InputError(f"in {run.folder}, the crack grew too little while K_I was known.")
    return np.transpose(points)
