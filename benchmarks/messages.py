"""Count the messages in a step of `branching-coarse`. Run it under mpiexec."""

import cProfile
import pstats
from pathlib import Path
from typing import Any

import dynfrac

STEPS = 400
case = dynfrac.read_case("branching-coarse", {"time.end": 0.1 * STEPS})
profile = cProfile.Profile()
result = case.run(callbacks=[lambda state, row: profile.enable()], progress=False)
profile.disable()
statistics: Any = pstats.Stats(profile)
calls = {(Path(file).name, name): x[0] for (file, _, name), x in statistics.stats.items()}
if case.model.comm.rank == 0:
    counts = {
        "reductions outside CG": sum(calls["parallel.py", name] for name in ("total", "largest")),
        "halo exchanges in assembly": sum(
            n for (file, name), n in calls.items() if file == "halo.py" and name.endswith("_begin")
        ),
        "products outside CG": calls["system.py", "multiply"],
        "CG iterations": result.summary["solvers"][0]["linear_iterations"],
    }
    print(", ".join(f"{count / STEPS:.0f} {name}" for name, count in counts.items()))
