"""Run one case with its default output, and print figures as JSON.

one_run.py CASE CHANGES EDGE: unless EDGE is 0, all cells are first cut until none is longer.
"""

import json
import resource
import sys
import tempfile
import time
from collections import defaultdict
from functools import wraps
from typing import Any

case_name, changes, edge = sys.argv[1], json.loads(sys.argv[2]), float(sys.argv[3])
del sys.argv[1:]

import numpy as np  # noqa: E402

import dynfrac  # noqa: E402
from dynfrac.backend.adjacency import Adjacency  # noqa: E402
from dynfrac.backend.assembly import Pass  # noqa: E402
from dynfrac.meshes.geometry import node_coordinates  # noqa: E402
from dynfrac.meshes.refinement import RefinedMesh  # noqa: E402
from dynfrac.run.recording import Recorder  # noqa: E402
from dynfrac.solvers import newton_iteration  # noqa: E402
from dynfrac.solvers.linear.krylov import LinearSolver  # noqa: E402
from dynfrac.solvers.system import System  # noqa: E402
from dynfrac.stepping.core.energy_balance import EnergyBalance  # noqa: E402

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
        first_row.extend([time.time(), "done"])


count(Pass, "__call__", "forces")
count(newton_iteration, "projected_sor", "linear solves")
count(newton_iteration, "local_region", "choosing cells")
count(Adjacency, "few_cells", "choosing cells")
count(System, "linearise", "Jacobians")
count(LinearSolver, "solve", "linear solves")
count(EnergyBalance, "after_step", "energy balance")
count(Recorder, "record", "output")

case = dynfrac.read_case(case_name, changes)
if edge:
    edges = np.full(case.model.mesh.cell_set.size, edge)
    case.model = case.model.on(RefinedMesh(case.model.mesh, edges, lambda corners, own: own).mesh)
comm = case.model.comm
with tempfile.TemporaryDirectory() as folder:
    began = time.time()
    result = case.run(comm.bcast(folder), callbacks=[note], progress=False)
    cells = comm.allgather(int(result.state.u.function_space().mesh().cell_set.size))
points = node_coordinates(result.state.alpha.function_space())
megabytes = comm.allgather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
if comm.rank == 0:
    figures = {
        "summary": result.summary,
        "history": {name: column.tolist() for name, column in result.history.items()},
        "spent": spent,
        "first_row_at": first_row[0],
        "with_set_up": first_row[1] - began,
        "cells": cells,
        "broken": points[result.state.alpha.dat.data_ro < 0.25].tolist(),
        "megabytes": megabytes[0],
        "megabytes_by_rank": megabytes,
    }
    print(json.dumps(figures))
