"""The statistics of a Monte Carlo study, which is a sweep over the seeds of random fields."""

import math
import re
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from dynfrac.common.types import Json, Record

_NO_RESULTS = ("index", "status", "folder", "reason", "seconds")
_ROUNDING = 1e-9
"""A smaller scatter, over the mean, is none."""


def samples_of(
    rows: Sequence[Record], keys: Sequence[str], result: str
) -> dict[tuple[Json, ...], np.ndarray]:
    """For each combination of these keys, a result of the runs that have completed."""
    found: dict[tuple[Json, ...], list[float]] = {}
    for row in (row for row in rows if row["status"] == "completed"):
        if not isinstance(row[result], str) and math.isfinite(row[result]):
            found.setdefault(tuple(row[key] for key in keys), []).append(row[result])
    arrange = _around_their_mean if result == "crack_direction" else np.asarray
    return {values: arrange(np.array(sample, dtype=float)) for values, sample in found.items()}


def _around_their_mean(degrees: np.ndarray) -> np.ndarray:
    """Directions to the left would otherwise be 360° apart."""
    mean = np.angle(np.exp(1j * np.radians(degrees)).sum(), deg=True)
    return degrees - 360 * np.round((degrees - mean) / 360)


def statistics(rows: Sequence[Record], varied: Sequence[str], seeds: Sequence[str]) -> list[Record]:
    """The rows of statistics.csv: one for each result, and each combination of the other keys."""
    others = [key for key in varied if key not in seeds]
    results = (name for name in rows[0] if name not in (*varied, *_NO_RESULTS))
    return [
        dict(zip(others, values, strict=True)) | {"result": result} | _figures(sample)
        for result in results
        for values, sample in samples_of(rows, others, result).items()
    ]


def before_the_peak(rows: Sequence[Record], result: str) -> str | None:
    """A warning, if the result is a peak load that some runs have reached only at their end."""
    peak = re.fullmatch(r"(?:max|min)_((?:reaction|force|moment)_.*|load_factor)", result)
    if peak is None:
        return None
    count = sum(x["status"] == "completed" and x[result] == x[f"last_{peak[1]}"] for x in rows)
    if count == 0:
        return None
    return (
        f"in {count} of the runs the load still rises at the end, so {result} is not their "
        "strength. Raise time.end"
    )


def _figures(sample: np.ndarray) -> Record:
    deviation = float(sample.std(ddof=1)) if len(sample) > 1 else math.nan
    modulus, scale = weibull_fit(sample)
    return {
        "runs": len(sample),
        "mean": float(sample.mean()),
        "standard_deviation": deviation,
        "standard_error": deviation / math.sqrt(len(sample)),
        "min": float(sample.min()),
        "max": float(sample.max()),
        "weibull_modulus": modulus,
        "weibull_scale": scale,
    }


def weibull_fit(sample: np.ndarray) -> tuple[float, float]:
    """The most likely modulus and scale of its magnitudes, if it scatters and has one sign."""
    if not ((sample > 0).all() or (sample < 0).all()):
        return math.nan, math.nan
    logs = np.log(abs(sample))
    if not (spread := logs.std()) > _ROUNDING:
        return math.nan, math.nan
    reduced = (logs - logs.mean()) / spread
    modulus = brentq(lambda m: softmax(m * reduced) @ reduced - 1 / m, 1e-3, 1e6) / spread
    return modulus, math.exp((logsumexp(modulus * logs) - math.log(len(logs))) / modulus)
