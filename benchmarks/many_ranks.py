"""More ranks than cores: their answers, their memory and their messages, but not their time."""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.runner import BEAM, EXPLICIT, HERE, energy_gaps, last_line, require, run


def _share_cores() -> None:
    for option in ("rmaps_base_oversubscribe", "mpi_yield_when_idle"):
        os.environ[f"OMPI_MCA_{option}"] = "1"


def ranks() -> None:
    """The answers of four and eight ranks."""
    _share_cores()
    for scheme in ({}, EXPLICIT):
        changes = scheme | {"fracture.split": "spectral", "material.relaxation_time": 0}
        changes |= {"mesh.cells": [360, 72], "fracture.length": 0.56, "time.end": 25}
        alone = run(changes)
        for count in (4, 8):
            gap = energy_gaps(run(changes, ranks=count), alone).max()
            print(f"  {alone['summary']['scheme']}, {count} ranks: gap {gap:.1e}", flush=True)
            require(gap < 1e-4, f"one rank and {count}")


def first_rank() -> None:
    """`twisting-crack` on eight ranks, while it refines to more than half a million cells."""
    _share_cores()
    changes = {"mesh.cells": [16, 12, 8], "refinement": {"size": 0.9}, "output.frames": 2}
    changes |= {"time.step": 0.3, "time.end": 24}
    shared = run(changes, "twisting-crack", 8)
    peaks, cells = shared["megabytes_by_rank"], shared["cells"]
    print(
        f"  {shared['history']['cells'][0]:,.0f} to {sum(cells):,} cells, of which a rank has "
        f"{min(cells):,} to {max(cells):,}. The first rank needs {peaks[0]:.0f} MB, which is "
        f"{peaks[0] / np.median(peaks):.2f} times the median; the most is {max(peaks):.0f} MB",
        flush=True,
    )
    alone = run(changes, "twisting-crack")
    gap = energy_gaps(shared, alone).max()
    print(f"  one rank: {sum(alone['cells']):,} cells, {alone['megabytes']:.0f} MB, gap {gap:.1e}")
    require(gap < 0.03, "one rank and eight")


def messages() -> None:
    """What a time step sends, as a mean over the run."""
    _share_cores()
    runs = [
        ("branching-coarse", {"time.end": 40}),
        ("branching-coarse", EXPLICIT | {"material.relaxation_time": 0, "time.end": 40}),
        (BEAM, {}),
    ]
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "messages.so")
        last_line("mpicc", "-shared", "-fPIC", HERE / "messages.c", "-o", library)
        for case, changes in runs:
            print(f"  {Path(case).stem} {changes}")
            script = sys.executable, HERE / "messages.py", case, json.dumps(changes), library
            for count in (2, 4, 8):
                print(
                    f"    {count} ranks: {last_line('mpiexec', '-n', count, *script)}", flush=True
                )
