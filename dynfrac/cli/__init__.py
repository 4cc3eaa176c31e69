"""The command `dynfrac`. Exit status: 0 done, 2 bad input, 3 the solver failed."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

from dynfrac.cli.arguments import parser
from dynfrac.errors import InputError, StepFailure

_NO_FIREDRAKE = (
    "Firedrake is not installed in this Python. Start dynfrac through ./run in its checkout, "
    "or see https://www.firedrakeproject.org/install.html."
)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    # Importing Firedrake hands the command line to PETSc.
    del sys.argv[1:]
    module, function = arguments.command.split(":")
    try:
        if module == "running" and find_spec("firedrake") is None:
            raise InputError(_NO_FIREDRAKE)
        getattr(import_module(f"dynfrac.cli.{module}"), function)(arguments)
    except InputError as error:
        return _fail(2, f"error: {error}")
    except StepFailure as error:
        return _fail(3, f"error: {error}", *getattr(error, "__notes__", ()))
    except KeyboardInterrupt:
        return _fail(130, "interrupted")
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _fail(status: int, *lines: str) -> int:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or mpi.COMM_WORLD.rank == 0:
        print("dynfrac:", "\n".join(lines), file=sys.stderr, flush=True)
    return status
