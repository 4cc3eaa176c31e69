"""Count the collective operations and the messages of a time step. Run it under mpiexec.

messages.py CASE CHANGES LIBRARY: the last is messages.c, compiled. It must be loaded before MPI.
"""

import ctypes
import json
import sys

name, changes, library = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3]
del sys.argv[1:]
count = ctypes.CDLL(library, mode=ctypes.RTLD_GLOBAL).count
count.restype, count.argtypes = ctypes.c_int64, [ctypes.c_int64]

import numpy as np  # noqa: E402

import dynfrac  # noqa: E402

case, counts = dynfrac.read_case(name, changes), list[list[float]]()
result = case.run(callbacks=[lambda *_: counts.append([count(0), count(1) / 2])], progress=False)
steps, comm = result.summary["steps"], case.model.comm
collectives, messages = np.max(comm.allgather(np.ptp(counts, axis=0)), axis=0) / steps
if comm.rank == 0:
    linear = sum(solver["linear_iterations"] for solver in result.summary["solvers"]) / steps
    print(
        f"{collectives:,.0f} collective operations and {messages:,.0f} messages of the busiest "
        f"rank, with {result.history['iterations'].sum() / steps:.1f} nonlinear and {linear:.0f} "
        "linear iterations"
    )
