"""Run the validations and write their page: python -m benchmarks.validation"""

import argparse
import sys
from pathlib import Path

parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
parser.add_argument("--out", type=Path, default=Path("results/validation"), help="for the runs")
parser.add_argument("--page", type=Path, default=Path(__file__).parents[2] / "docs/validation.md")
arguments = parser.parse_args()
del sys.argv[1:]

from benchmarks.validation.page import write_page  # noqa: E402

write_page(arguments.out, arguments.page)
print(f"Wrote {arguments.page}")
