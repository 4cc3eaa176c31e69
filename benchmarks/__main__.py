"""Run the benchmarks, on a machine that does nothing else: python -m benchmarks [NAME]..."""

import sys

from benchmarks import (
    accuracy,
    adaptivity,
    batches,
    compiling,
    devices,
    following,
    grains,
    many_ranks,
    peers,
    releases,
    scaling,
    slow_cracks,
)

ALL = (
    *(releases.implicit, releases.explicit, releases.coarse, releases.static, releases.solid),
    *(
        releases.plastic,
        releases.dynamic_steps,
        peers.akantu,
        peers.plain,
        peers.petsc,
        peers.shares,
    ),
    *(slow_cracks.plates, slow_cracks.beam, slow_cracks.beam_size, slow_cracks.beam_ranks),
    slow_cracks.peaks,
    *(scaling.size, scaling.refinement),
    *(many_ranks.ranks, many_ranks.first_rank, many_ranks.messages, following.bisection),
    *(scaling.couplings, scaling.memory, adaptivity.adaptive, scaling.start, scaling.check),
    *(following.shear, following.dynamic, following.thin, following.hole, following.twisting),
    *(accuracy.tolerances, accuracy.criterion, scaling.output),
    *(batches.sweep, batches.fit, batches.report),
    *(compiling.first_steps, grains.grains, devices.devices),
)
known = {benchmark.__name__: benchmark for benchmark in ALL}
if not set(sys.argv[1:]) <= known.keys():
    sys.exit(f"{__doc__}\nThe names are {', '.join(known)}.")
for name in sys.argv[1:] or known:
    print(f"{name}: {known[name].__doc__}", flush=True)
    known[name]()
