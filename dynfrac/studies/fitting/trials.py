"""The runs of a fit. Each is made once, and its curve is kept on disk."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from mpi4py import MPI

from dynfrac.common.parallel import on_first_rank
from dynfrac.common.types import Record
from dynfrac.studies.fitting.free_keys import FreeKey
from dynfrac.studies.fitting.misfit import Trace
from dynfrac.studies.fitting.search import OutOfRuns
from dynfrac.studies.store import Store
from dynfrac.studies.variants import Values, Variant, attempt, file_name, label_of
from dynfrac.studies.workers import Crash, Workers


class Trials:
    """Call it with points for their curves. `made` has a record of each, up to `most`."""

    def __init__(
        self,
        base: Variant,
        keys: Sequence[FreeKey],
        columns: tuple[str, str],
        store: Store | None,
        workers: Workers,
        tell: Callable[[str], None],
    ) -> None:
        self._base, self.keys, self.columns = base, keys, columns
        self._store, self._workers, self._tell = store, workers, tell
        self.made: dict[str, Record] = {}
        self.most = math.inf

    def values(self, z: np.ndarray) -> dict[str, float]:
        return {key.name: key.value(place) for key, place in zip(self.keys, z, strict=True)}

    def __call__(self, points: Sequence[np.ndarray]) -> list[Trace | None]:
        asked = [(file_name(values), values) for values in map(self.values, points)]
        new = {name: values for name, values in asked if name not in self.made}
        if len(self.made) + len(new) > self.most:
            raise OutOfRuns
        store = self._store
        for name in list(new):
            if store and (record := on_first_rank(MPI.COMM_WORLD, partial(store.find, name))):
                self._take(name, record, " before")
                del new[name]
        tasks = [(self._base._replace(values=values), *self.columns) for values in new.values()]
        for number, outcome in self._workers.each(_trial, tasks):
            name, values = list(new.items())[number]
            if isinstance(outcome, Crash):
                outcome = _record(values, "failed", outcome.reason, np.empty((2, 0)))
            elif store:
                on_first_rank(MPI.COMM_WORLD, partial(store.keep, name, outcome))
            self._take(name, outcome, "")
        return [trace_of(self.made[name]) for name, _ in asked]

    def trace_at(self, values: Values) -> Trace:
        """The curve of the run that was made with these values."""
        return next(
            filter(None, (trace_of(x) for x in self.made.values() if x["values"] == values))
        )

    def _take(self, name: str, record: Record, when: str) -> None:
        self.made[name] = record
        self._tell(f"{label_of(record['values'])}: {record['status']}{when}")


def trace_of(record: Record) -> Trace | None:
    x, y = np.array(record["x"]), np.array(record["y"])
    return Trace(x, y, record["status"] == "completed") if len(x) > 1 and np.ptp(x) else None


def _record(values: Values, status: str, reason: str, curve: np.ndarray) -> Record:
    x, y = curve[:, np.isfinite(curve).all(axis=0)]
    return {"values": values, "status": status, "reason": reason, "x": x, "y": y}


def _trial(variant: Variant, x: str, y: str) -> Record:
    result, status, reason = attempt(lambda: variant.case().run(progress=False))
    curve = np.empty((2, 0)) if result is None else np.array([result.history[x], result.history[y]])
    return _record(variant.values, status, reason, curve)
