"""The commands that need Firedrake."""

import inspect
import itertools
from argparse import Namespace
from pathlib import Path

from mpi4py import MPI
from rich.console import Console
from rich.table import Table

from dynfrac.analysis.reports import model_report
from dynfrac.case import Case, read_case
from dynfrac.errors import InputError, StepFailure
from dynfrac.io.case_files import parse_change
from dynfrac.parallel import on_first_rank
from dynfrac.stepping.registry import find_scheme, scheme_names
from dynfrac.stepping.scheme import Scheme


def say(*lines: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(*lines, sep="\n", flush=True)


def _case(arguments: Namespace) -> Case:
    changes = dict(map(parse_change, arguments.set))
    if arguments.scheme is not None:
        changes["scheme.name"] = arguments.scheme
    if arguments.tau is not None:
        try:
            changes["time.step"] = float(arguments.tau)
        except ValueError:
            changes["time.step"] = arguments.tau
    return read_case(arguments.case, changes)


def _new_folder(name: str) -> Path:
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return next(folder for folder in (Path("results", n) for n in names) if not folder.exists())


def run(arguments: Namespace) -> None:
    case = _case(arguments)
    folder = arguments.out or Path("results", case.name)
    if arguments.out is None and not arguments.overwrite:
        folder = on_first_rank(MPI.COMM_WORLD, lambda: _new_folder(case.name))
    try:
        summary = case.run(folder, overwrite=arguments.overwrite).summary
    except StepFailure as failure:
        failure.add_note(f"The results up to there are in {folder}. Try a smaller --tau.")
        raise
    say(
        f"Done: {summary['steps']:,} steps in {summary['seconds']:.1f} s. Results in {folder}:",
        f"  {', '.join(sorted(path.name for path in folder.iterdir() if path.is_file()))}",
    )


def check(arguments: Namespace) -> None:
    case = _case(arguments)
    say(*case._prepare().introduction(), *model_report(case.model))


def study(arguments: Namespace) -> None:
    # The studies bring matplotlib, which a run needs only at its end.
    from dynfrac import studies

    function = getattr(studies, arguments.kind)
    flags = ("schemes", "taus", "viscosities", "accuracy", "reference")
    given = {flag: value for flag in flags if (value := getattr(arguments, flag)) is not None}
    for flag in given.keys() - inspect.signature(function).parameters:
        raise InputError(f"the {arguments.kind} study takes no --{flag}.")
    case = _case(arguments)
    folder = arguments.out or Path("results", f"{case.name}-{arguments.kind}")
    function(case, out=folder, **given)
    say(f"The table and the figure are in {folder}")


def schemes(arguments: Namespace) -> None:
    table = Table("scheme", "orders", "options", "what it is", box=None, pad_edge=False)
    table.columns[0].no_wrap = table.columns[1].no_wrap = True
    common = Scheme.Options.model_fields
    for name in scheme_names():
        try:
            scheme = find_scheme(name)
        except InputError as error:
            table.add_row(name, "", "", str(error))
            continue
        own = [
            f"{k}={f.default}" for k, f in scheme.Options.model_fields.items() if k not in common
        ]
        purpose = (inspect.getdoc(scheme) or "").partition("\n")[0]
        table.add_row(name, "{}, {}".format(*scheme.orders), "\n".join(own), purpose)
    if MPI.COMM_WORLD.rank == 0:
        Console(markup=False).print(table)
    say("", f"Orders: for waves, and coupled. Every scheme also takes {', '.join(common)}.")
