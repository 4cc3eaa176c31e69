"""Make the figures: python -m paper_figures [--quick] [--out DIR] [NAME]..."""

import argparse
import sys
import time
from importlib import import_module
from pathlib import Path

EXTENSIONS = ("plasticity", "creep", "transformation", "fluid", "strain_gradients")
NAMES = (
    "convergence",
    "stability_map",
    "energy_inequality",
    "newton_iterations",
    "damage_viscosity",
    "lagged_viscosity",
    "attenuation",
    "inviscid_threshold",
    "steep_degradation",
    "crack_paths",
    *EXTENSIONS,
)

parser = argparse.ArgumentParser(prog="python -m paper_figures", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(NAMES)}")
parser.add_argument(
    "--quick", action="store_true", help="few and short runs, to see that all works"
)
parser.add_argument("--out", type=Path, default=Path("results/paper-figures"), metavar="DIR")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(NAMES):
    parser.error(f"there is no figure {', '.join(unknown)}")
del sys.argv[1:]

arguments.out.mkdir(parents=True, exist_ok=True)
for name in arguments.names or NAMES:
    began = time.monotonic()
    module = "extensions" if name in EXTENSIONS else name
    import_module(f"paper_figures.{module}").make(arguments.out / name, arguments.quick)
    print(
        f"{arguments.out / name}.png, .pdf and .csv: {time.monotonic() - began:.0f} s", flush=True
    )
