"""Run one case with its default output, and print figures as JSON: one_run.py CASE CHANGES."""

import json
import resource
import sys
import tempfile
import time
from collections import defaultdict
from functools import wraps
from typing import Any

case_name, changes = sys.argv[1], json.loads(sys.argv[2])
del sys.argv[1:]

import dynfrac  # noqa: E402
from dynfrac.kernels.assembly import Pass  # noqa: E402
from dynfrac.run.recording import Recorder  # noqa: E402
from dynfrac.solvers import iteration  # noqa: E402
from dynfrac.solvers.linear import LinearSolver  # noqa: E402
from dynfrac.solvers.neighbours import Neighbours  # noqa: E402
from dynfrac.solvers.system import System  # noqa: E402
from dynfrac.stepping.ledger import Ledger  # noqa: E402

spent: dict[str, float] = defaultdict(float)
first_row: list[Any] = []
timing: list[float] = []


def count(owner: Any, method: str, category: str) -> None:
    """Add the method's time to a category, unless a caller's is being counted."""
    original = getattr(owner, method)

    @wraps(original)
    def timed(*arguments: Any, **options: Any) -> Any:
        if timing or not first_row or first_row[-1] == "done":
            return original(*arguments, **options)
        timing.append(time.perf_counter())
        try:
            return original(*arguments, **options)
        finally:
            spent[category] += time.perf_counter() - timing.pop()

    setattr(owner, method, timed)


def note(state: dynfrac.State, row: Any) -> None:
    if not first_row:
        first_row.append(time.time())
    if state.time >= case.end:
        first_row.append("done")


count(Pass, "__call__", "forces")
count(iteration, "relaxed", "linear solves")
count(iteration, "focus", "choosing cells")
count(Neighbours, "few_cells", "choosing cells")
count(System, "linearise", "Jacobians")
count(LinearSolver, "solve", "linear solves")
count(Ledger, "after_step", "ledger")
count(Recorder, "record", "output")

case = dynfrac.read_case(case_name, changes)
comm = case.model.comm
with tempfile.TemporaryDirectory() as folder:
    result = case.run(comm.bcast(folder), callbacks=[note], progress=False)
    comm.barrier()
if comm.rank == 0:
    figures = {
        "summary": result.summary,
        "history": {name: column.tolist() for name, column in result.history.items()},
        "spent": spent,
        "first_row_at": first_row[0],
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    print(json.dumps(figures))
