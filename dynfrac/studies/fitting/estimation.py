"""From a start to the best values, with their standard errors and any warnings."""

import contextlib
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from dynfrac.cases.tables.measured import Reading
from dynfrac.common.types import Record
from dynfrac.errors import InputError, NoStart
from dynfrac.studies.fitting import uncertainty
from dynfrac.studies.fitting.corrections import Corrections
from dynfrac.studies.fitting.free_keys import FreeKey
from dynfrac.studies.fitting.misfit import Data, PointGaps, Shift, Trace
from dynfrac.studies.fitting.search import WIDE, OutOfRuns, Search, neighbours
from dynfrac.studies.fitting.specimens import Specimens, Traces
from dynfrac.studies.fitting.trials import Trials

_LEAST_SHARE = 0.1
"""Of the data's points, which a fit must use."""
_ADVICE = "Check the units, the offset and time.end"


class Match(NamedTuple):
    """A specimen's data as they were compared, their corrections, and its best run."""

    data: Data
    shift: Shift
    best: Trace

    @property
    def x(self) -> np.ndarray:
        return self.data.corrected_x(self.shift)

    def sample(self, run: Trace | None) -> np.ndarray | None:
        return self.data.sample(run and self.data.as_measured(run, self.shift))


def estimate(trials: Trials, corrections: Corrections, most: int) -> tuple[list[Match], Record]:
    """The match of each specimen, and the entries of fit.json."""
    keys, readings = trials.keys, corrections.readings
    reach, count = np.array([key.reach for key in keys]), len(readings)
    # The errors and the fitted case need the rest.
    allowed = most - count * (3 * len(keys) + 1)
    trials.most = allowed - count * len(keys)
    start, firsts = _start(trials, readings, reach)
    trials.most = allowed
    specimens = _specimens(readings, firsts)
    others = list(filter(None, trials(neighbours(start, reach, [WIDE]))))
    are_prescribed = [_is_prescribed(*runs) for runs in zip(firsts, *others, strict=True)]

    def trim(runs: Traces) -> bool:
        """No run will reach the points beyond an x that is prescribed. Say if that is news."""
        counts = [len(data.x) for data in specimens]
        for data, run in compress(zip(specimens, runs, strict=True), are_prescribed):
            data.keep_within(run)
        for data, run, reading in zip(specimens, runs, readings, strict=True):
            _check_points(data, len(reading.x), run, trials)
        return counts != [len(data.x) for data in specimens]

    def as_measured(points: Sequence[np.ndarray]) -> list[Traces | None]:
        shifts = [corrections.shifts(trials.values(z)) for z in points]
        pairs = zip(trials(points), shifts, strict=True)
        return [runs and list(map(Data.as_measured, specimens, runs, own)) for runs, own in pairs]

    trim(firsts)
    search, is_converged = Search(as_measured, specimens, start, reach), False
    with contextlib.suppress(OutOfRuns):
        search.run()
        # An offset or a compliance moves points into the run's reach, or out of it.
        if corrections.keys and trim(as_measured([search.z])[0] or firsts):
            search.run()
        is_converged = True
    unsettled = f"the fit has not settled in {most} runs. Raise --max-runs to resume it"

    trials.most, z, gaps = np.inf, search.z, search.point_gaps()
    spread = uncertainty.covariance(keys, search.slopes(gaps, z, [gaps.spread, -gaps.spread]))
    errors, (best,) = np.sqrt(np.diag(spread)).tolist(), trials([z])
    assert best is not None
    matches = list(map(Match, specimens, corrections.shifts(trials.values(z)), best))
    misses = [match.sample(match.best) - match.data.y for match in matches]
    for match, reading in zip(matches, readings, strict=True):
        reached = match.data.is_within(match.data.as_measured(match.best, match.shift))
        _check_share(reached.sum(), len(reading.x), match.best, trials)
    lost = [_lost(*pair, trials) for pair in zip(matches, readings, strict=True)]
    return matches, {
        "parameters": {
            key.name: {"value": key.value(place), "error": key.slope(place) * error}
            | {"start": key.start, "low": key.low, "high": key.high}
            for key, place, error in zip(keys, z, errors, strict=True)
        },
        "correlation": uncertainty.correlation(spread),
        "misfit": float(np.sqrt(np.mean(np.concatenate(misses) ** 2))),
        "converged": is_converged,
        "warnings": _by_specimen(lost)
        + [unsettled] * (not is_converged)
        + _doubtful_signs(keys, specimens)
        + uncertainty.identifiability_warnings(keys, z, spread)
        + _by_specimen(list(map(_warnings, best, misses, gaps.parts))),
    }


def _doubtful_signs(keys: Sequence[FreeKey], specimens: Specimens) -> list[str]:
    is_mirrored = any(data.is_mirrored for data in specimens)
    return [
        f"the data are mirrored to the side of the first run, so {key.name} may have the wrong "
        "sign. If the data count as the run does, start it on the other side of 0"
        for key in keys
        if is_mirrored and key.low < 0 < key.high and not key.name.startswith("data.")
    ]


def _by_specimen(warnings: Sequence[list[str]]) -> list[str]:
    return [
        f"for specimen {number}, " * (len(warnings) > 1) + warning
        for number, own in enumerate(warnings, start=1)
        for warning in own
    ]


def _specimens(readings: Sequence[Reading], firsts: Traces) -> Specimens:
    return Specimens(Data(x, y, run) for (x, y, *_), run in zip(readings, firsts, strict=True))


def _start(
    trials: Trials, readings: Sequence[Reading], reach: np.ndarray
) -> tuple[np.ndarray, Traces]:
    """The case's own values, or some near them whose runs can be compared."""
    origin = np.zeros(len(reach))
    with contextlib.suppress(OutOfRuns):
        for z in (origin, *neighbours(origin, reach, np.log([2, 1 / 2, 4, 1 / 4]))):
            (firsts,) = trials([z])
            if firsts is not None and _specimens(readings, firsts).sample(firsts) is not None:
                return z, firsts
    x, y = trials.columns
    reasons = (record["reason"] for record in trials.made.values())
    reason = next(filter(None, reasons), f"{y} against {x} is no curve")
    raise NoStart(f"no run at the start or around it reaches the data's end. The first: {reason}")


def _is_prescribed(first: Trace, *others: Trace) -> bool:
    """Whether no key moves its x."""
    spans = [np.ptp(run.x) for run in others if run.is_whole]
    return first.is_whole and np.allclose(spans, np.ptp(first.x), 1e-3, 0)


def _check_points(data: Data, count: int, run: Trace, trials: Trials) -> None:
    if len(data.x) < len(trials.keys) + 2 or not np.ptp(data.y):
        raise InputError(f"the data lie outside {_span(run, trials)}. {_ADVICE}.")
    _check_share(len(data.x), count, run, trials)


def _lost(match: Match, reading: Reading, trials: Trials) -> list[str]:
    if match.data.turns_without(match.best):
        return [
            f"the data's x turns back, and the run's {trials.columns[0]} does not. Give the case "
            "the same load history, or choose the rows with --data-rows"
        ]
    lost = len(reading.x) - len(match.data.x)
    span = _span(match.best, trials)
    return [f"it leaves out {lost:,} of the data's points, outside {span}"] * bool(lost)


def _check_share(used: int, count: int, run: Trace, trials: Trials) -> None:
    if used < _LEAST_SHARE * count:
        raise InputError(
            f"only {used:,} of the data's {count:,} points lie within {_span(run, trials)}. "
            f"{_ADVICE}, or choose the rows with --data-rows."
        )


def _span(run: Trace, trials: Trials) -> str:
    return f"the run's {trials.columns[0]}, which goes from {run.x.min():g} to {run.x.max():g}"


def _warnings(best: Trace, misses: np.ndarray, gaps: PointGaps) -> list[str]:
    height, found = np.ptp(gaps.data.y), []
    share = np.sqrt(np.mean(misses[gaps.zones == 0] ** 2)) / height
    if share > np.clip(3 * gaps.data.noise / height, 0.03, 0.25):
        found.append(
            f"the curve misses the data by {share:.0%} of their range, which is more than their "
            "noise. Check the units, the start and the model"
        )
    return found + ["the fitted case fails after it has passed the data"] * (not best.is_whole)
