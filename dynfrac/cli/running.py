"""The commands that need Firedrake."""

import inspect
import itertools
import shlex
import textwrap
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from mpi4py import MPI
from rich.console import Console
from rich.table import Table

from dynfrac.cases.case import Case, read_case
from dynfrac.cases.files import parse_change, parse_value, parse_values, parts_of
from dynfrac.cases.tables.measured import Measurement
from dynfrac.cli.data import measurement
from dynfrac.cli.failures import side_channel
from dynfrac.cli.files import check_file_name
from dynfrac.common.parallel import on_first_rank
from dynfrac.common.types import Canvas
from dynfrac.common.user_code import LOADED, load_file
from dynfrac.errors import InputError, Outgrown, Overload, StepFailure
from dynfrac.meshes import stored
from dynfrac.meshes.geometry import cell_count
from dynfrac.physics.couplings.coupling import COUPLINGS
from dynfrac.results.provenance import typed
from dynfrac.results.stored import CHECKPOINT, PICTURE
from dynfrac.run.model_report import microstructure_report, model_report
from dynfrac.stepping.core.registry import SCHEMES, find_scheme, scheme_names, scheme_options
from dynfrac.stepping.core.scheme import Scheme


def say(*lines: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(*lines, sep="\n", flush=True)


def _load(files: Sequence[Path]) -> None:
    side_channel()
    for file in files:
        load_file(file)
        if not LOADED[file.resolve()]:
            say(f"Warning: {file} registers nothing. Put @dynfrac.register(NAME) above a class.")


def _case(arguments: Namespace) -> Case:
    _load(arguments.load)
    changes = dict(map(parse_change, arguments.set))
    if arguments.scheme is not None:
        changes["scheme.name"] = arguments.scheme
    if arguments.tau is not None:
        try:
            changes["time.step"] = float(arguments.tau)
        except ValueError:
            changes["time.step"] = arguments.tau
    return read_case(arguments.case, changes)


def _default_folder(name: str, is_new: bool) -> Path:
    """results/NAME, results/NAME-2 and so on: the first that is free, or else the last in use."""
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    last = Path("results", name)
    while (folder := Path("results", next(names))).exists():
        last = folder
    return folder if is_new else last


def run(arguments: Namespace) -> None:
    case, is_new = _case(arguments), not (arguments.overwrite or arguments.resume)
    folder = arguments.out or on_first_rank(
        MPI.COMM_WORLD, lambda: _default_folder(case.name, is_new)
    )
    again = f"Run it again with --resume --out {shlex.quote(str(folder))}"
    try:
        summary = case.run(folder, overwrite=arguments.overwrite, resume=arguments.resume).summary
    except StepFailure as failure:
        if failure.result is not None:
            remedies = {Overload: "", Outgrown: f" {again}"}
            remedy = remedies.get(type(failure), f" {again} and a smaller --tau.")
            failure.add_note(f"The results up to there are kept in {folder}.{remedy}")
        raise
    except (KeyboardInterrupt, OSError) as error:
        if (folder / CHECKPOINT).exists():
            error.add_note(f"The last checkpoint is whole. {again}")
        raise
    files = sorted(p.name for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    say(
        f"Done: {summary['steps']:,} steps in {summary['seconds']:.1f} s. Results in {folder}:",
        f"  {', '.join(files)}",
    )
    if summary["fragments"] > 1:
        say(f"The body ends in {summary['fragments']:,} fragments.")
    if not (folder / PICTURE).exists():
        say(f"Draw the pictures of so large a run with: dynfrac plot {shlex.quote(str(folder))}")
    if rough := summary["pace"].get("above_tolerance"):
        say(f"Warning: {rough} of the steps were as short as allowed, and above the tolerance.")


def check(arguments: Namespace) -> None:
    # This brings matplotlib, which a run needs only at its end.
    from dynfrac.results.plots.conditions import conditions_report, plot_conditions
    from dynfrac.results.plots.microstructure import plot_microstructure
    from dynfrac.results.plots.strength_surface import plot_strength_surface

    case = _case(arguments)
    picture = arguments.out or Path(f"{case.name}-check.png")
    check_file_name(picture)
    plan = case._plan(case._output("."))
    say(*plan.introduction(), *model_report(plan.model))
    say(*microstructure_report(plan.model), *conditions_report(case.model))
    canvas = plot_conditions(plan.stepper.step, case.end, case._units())
    on_first_rank(MPI.COMM_WORLD, partial(_save, canvas, picture, f"They are drawn in {picture}"))
    further = {
        "strength": ("The strength surface", plot_strength_surface(plan.model, case._units())),
        "microstructure": ("The microstructure", plot_microstructure(plan.model, case._units())),
    }
    for ending, (words, canvas) in further.items():
        path = picture.with_stem(f"{picture.stem.removesuffix('-check')}-{ending}")
        on_first_rank(MPI.COMM_WORLD, partial(_save, canvas, path, f"{words} is drawn in {path}"))


def _save(canvas: Canvas | None, path: Path, news: str) -> None:
    if canvas:
        canvas.savefig(path)
        say(news)


def mesh(arguments: Namespace) -> None:
    case = _case(arguments)
    file = arguments.out or Path(case.name + stored.ENDING)
    check_file_name(file, [stored.ENDING])
    if on_first_rank(MPI.COMM_WORLD, file.exists):
        raise InputError(f"{file} exists. Give another name with --out.")
    made = case._mesh()
    stored.store_mesh(made, file)
    say(f"Wrote {cell_count(made):,} cells to {file}. Give it as mesh.file.")


def study(arguments: Namespace) -> None:
    # The studies bring matplotlib, which a run needs only at its end.
    from dynfrac import studies

    function = getattr(studies, arguments.kind)
    flags = ("schemes", "taus", "viscosities", "sizes", "lengths", "accuracy", "reference")
    given = {flag: value for flag in flags if (value := getattr(arguments, flag)) is not None}
    for flag in given.keys() - inspect.signature(function).parameters:
        raise InputError(f"the {arguments.kind} study takes no --{flag}.")
    case = _case(arguments)
    folder = arguments.out or Path("results", f"{case.name}-{arguments.kind}")
    with _many_runs(arguments):
        function(case, out=folder, **given)
    say(f"The table and the figure are in {folder}")


def _by_key(flag: str, entries: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, _, text in (entry.partition("=") for entry in entries):
        if parts_of(key.strip()) in map(parts_of, found):
            raise InputError(f"--{flag} names {key} twice.")
        found[key.strip()] = text
    return found


def sweep(arguments: Namespace) -> None:
    from dynfrac import studies

    lists = _by_key("vary", arguments.vary)
    for key in (key for key, text in lists.items() if not text):
        raise InputError(f"--vary {key}: give its values, as in material.young=1,2,4.")
    case, vary = _case(arguments), {key: parse_values(text) for key, text in lists.items()}
    folder = arguments.out or Path("results", f"{case.name}-sweep")
    with _many_runs(arguments):
        studies.sweep(case, vary, out=folder, jobs=arguments.jobs, index=arguments.index)
    say(f"The table and the runs are in {folder}")


def fit(arguments: Namespace) -> None:
    from dynfrac import studies

    free = {key: _bounds(key, text) for key, text in _by_key("free", arguments.free).items()}
    given = {flag: getattr(arguments, flag) for flag in ("x", "y", "max_runs", "jobs")}
    case = _case(arguments)
    specimens = [_specimen(case, x, arguments) for x in arguments.specimen or [[arguments.data]]]
    cases, data = zip(*specimens, strict=True)
    folder = arguments.out or Path("results", f"{case.name}-fit")
    with _many_runs(arguments):
        studies.fit(cases, data, free=free, out=folder, **given)
    say(f"The fitted case and its figure are in {folder}")


def _specimen(case: Case, words: list[str], arguments: Namespace) -> tuple[Case, Measurement]:
    """From its file and its settings."""
    file, *settings = words
    texts, free = _by_key("specimen", settings), _by_key("free", arguments.free)
    for setting in (setting for setting in settings if "=" not in setting):
        raise InputError(f"--specimen {file} {setting}: give each file its own --specimen.")
    reading = {key.lower(): text for key, text in texts.items() if key.lower().startswith("data.")}
    changes = {key: parse_value(text) for key, text in texts.items() if key.lower() not in reading}
    for key in (key for key in changes if key.lower() in map(str.lower, free)):
        raise InputError(f"--specimen {file} sets {key}, which --free fits for all specimens.")
    return case._changed(changes), measurement(file, arguments, reading)


def _bounds(key: str, text: str) -> list[float | None] | None:
    try:
        low, high = (float(word) if word.strip() else None for word in (text or ":").split(":"))
    except ValueError:
        raise InputError(f"--free {key}={text}: give its bounds as in {key}=1:10.") from None
    return [low, high]


@contextmanager
def _many_runs(arguments: Namespace) -> Iterator[None]:
    try:
        with typed(arguments.words):
            yield
    except (KeyboardInterrupt, OSError) as error:
        error.add_note("The runs that have ended are kept. The same command resumes from them.")
        raise


def schemes(arguments: Namespace) -> None:
    _load(arguments.load)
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
    _show(table)
    say("", f"Orders: for waves, and coupled. Every scheme also takes {', '.join(common)}.", "")
    _couplings_taken()


def _couplings_taken() -> None:
    """The order is that of `solid_step`, the first."""
    kinds = COUPLINGS.working()
    reasons: dict[str, int] = {}
    table = Table("order with", *map(str, range(1, len(kinds) + 1)), box=None, pad_edge=False)
    for scheme in SCHEMES.working():
        flags = [k for k, f in scheme.Options.model_fields.items() if f.default is False]
        variants = {f"{scheme.name}:{k}": scheme_options(scheme, {k: True}) for k in flags}
        usual = [scheme.coupling_refusal(kind, None) for kind in kinds]
        for label, options in ({scheme.name: None} | variants).items():
            refusals = [scheme.coupling_refusal(kind, options) for kind in kinds]
            if options is None or refusals != usual:
                table.add_row(label, *("no" if reason else "1" for reason in refusals))
                reasons |= {f"{label} refuses, as {reason}.": 0 for reason in refusals if reason}
    _show(table)
    legend = ", ".join(f"{k}: {kind.home or kind.name}" for k, kind in enumerate(kinds, start=1))
    say("", *textwrap.wrap(legend, 80), *reasons)


def _show(table: Table) -> None:
    if MPI.COMM_WORLD.rank == 0:
        Console(markup=False).print(table)
