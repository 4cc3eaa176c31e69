"""A case file as a model and the way to run it."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import get_args

import firedrake as fd

from dynfrac.cases import built_in_cases
from dynfrac.cases.building import build_mesh, build_model, unlinked_constants
from dynfrac.cases.coupling_tables import validated
from dynfrac.cases.files import changed, find_case, read_keys, value_text
from dynfrac.cases.parameters import Parameters
from dynfrac.cases.schema_types import whole_if_near
from dynfrac.common.parallel import on_first_rank
from dynfrac.common.types import Json, Mesh, Record
from dynfrac.common.user_code import load_flags
from dynfrac.errors import InputError, choices
from dynfrac.physics.model.model import Model
from dynfrac.results.fields import FIELDS, frame_fields
from dynfrac.results.folder import Output
from dynfrac.results.measures.release_rate import ReleaseRate
from dynfrac.results.units import Units
from dynfrac.run.plan import Plan, units_of
from dynfrac.run.result import Result
from dynfrac.run.settings import Settings
from dynfrac.run.simulation import Callback, run_time_loop
from dynfrac.stepping.control.adaptive_steps import Adaptive
from dynfrac.stepping.core.registry import find_scheme, scheme_options
from dynfrac.stepping.refinement.sizes import Refinement


def read_case(case: str | Path, changes: Mapping[str, Json] | None = None) -> "Case":
    """Read a case file, or a built-in case.

    Parameters
    ----------
    case
        The path of a TOML file, or the name of a built-in case.
    changes
        New values for some keys, by their dotted names, as in {"time.step": 0.05}.

    Returns
    -------
    Case
        The case. Its mesh is made only when its model is first needed.

    Raises
    ------
    InputError
        If the file cannot be read, or a key is unknown or has a wrong value.
    """
    path = find_case(case)
    with _naming(path):
        return _with_changes(path, read_keys(path), changes or {}, {})


def _with_changes(path: Path, keys: Record, changes: Mapping[str, Json], earlier: Record) -> "Case":
    kept = {key: value for key, value in earlier.items() if key not in changes}
    case = Case(path, changed(keys, changes), kept | dict(changes))
    # A misspelt name would otherwise make a new parameter, and change nothing.
    stated = keys["parameters"] if isinstance(keys.get("parameters"), dict) else {}
    for name in (name for name in case._parameters.unused if name not in stated):
        raise InputError(f"the case has no parameter '{name}'. {choices(name, stated)}")
    return case


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None


class Case:
    """A case file as a model and the settings of its run. `read_case` makes one.

    A script may assign to `scheme`, `options`, `tau` and `end` before it runs the case.

    Attributes
    ----------
    name
        The name of the file, without its ending.
    model
        The `Model` that the case describes.
    scheme, options
        The name of the time scheme, and a dict of its options.
    tau, end
        The time step, which may be "auto", and the time at which the run ends.
    """

    def __init__(self, path: Path, keys: Record, changes: Mapping[str, Json]) -> None:
        self._path, self._keys, self._changes = path, keys, dict(changes)
        self._parameters = Parameters(keys.get("parameters"), keys.get("fields"))
        self._tables = tables = validated(copy.deepcopy(keys), self._parameters)
        self.name = path.stem
        self.scheme = find_scheme(tables.scheme.name).name
        self.options = self._stated_options()
        self.tau, self.end = tables.time.step, tables.time.end
        # Whatever can be refused without the mesh is refused before it is made.
        self._settings()
        self._output(".")

    def _stated_options(self) -> Record:
        """The scheme's options, with the values of the formulas among those that take numbers."""
        table = self._tables.scheme
        fields = find_scheme(table.name).Options.model_fields
        options = dict(table.model_extra or {})
        for name, value in options.items():
            kind = fields[name].annotation if name in fields else None
            takes_numbers = any(x in (int, float) for x in (kind, *get_args(kind)))
            is_formula = isinstance(value, str) and self._parameters.are_in(value)
            if takes_numbers and is_formula:
                try:
                    options[name] = whole_if_near(self._parameters.number(value))
                except ValueError as error:
                    raise InputError(f"scheme.{name} = {value!r:.80}: {error}") from None
        return options

    @cached_property
    def model(self) -> Model:
        """The model, which is built when it is first asked for."""
        with _naming(self._path):
            return build_model(self._tables, self._mesh(), self._path.parent)

    def _mesh(self) -> Mesh:
        with _naming(self._path):
            return build_mesh(self._tables.mesh, self._path.parent)

    def run(
        self,
        output: str | Path | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        callbacks: Sequence[Callback] = (),
        progress: bool = True,
    ) -> Result:
        """Run the case from t = 0, or from a checkpoint.

        Parameters
        ----------
        output
            The folder for the results. Without one, nothing is written.
        overwrite, resume
            Whether to replace results that are in that folder, or to restart from them.
        callbacks, progress
            As for `simulate`.

        Returns
        -------
        Result
            The history, the last state and the summary.

        Raises
        ------
        InputError
            If the case is wrong, or the folder holds results that it must not replace.
        StepFailure
            If a time step fails.
        """
        files = None if output is None else self._output(output, overwrite, resume)
        if files is not None:
            # Meshing may take minutes, so a folder that is taken is refused before it.
            on_first_rank(fd.COMM_WORLD, files.check_free)
        return run_time_loop(self._plan(files), files, callbacks, progress)

    def _overrides(self) -> Record:
        """The keys whose attributes a script has changed."""
        tables, scheme = self._tables, {"name": self.scheme, **self.options}
        stated = {"name": find_scheme(tables.scheme.name).name, **self._stated_options()}
        pairs = {"scheme": (scheme, stated), "time.step": (self.tau, tables.time.step)}
        pairs["time.end"] = self.end, tables.time.end
        return {key: now for key, (now, before) in pairs.items() if now != before}

    def _changed(self, changes: Mapping[str, Json]) -> "Case":
        """A copy with other keys. The file is not read again, as it may have been edited since."""
        changes = self._overrides() | dict(changes)
        with _naming(self._path):
            return _with_changes(self._path, self._keys, changes, self._changes)

    def _words(self) -> list[str]:
        """How the command line names this case."""
        source = self.name if built_in_cases().get(self.name) == self._path else str(self._path)
        changes = (self._changes | self._overrides()).items()
        settings = (x for key, new in changes for x in ("--set", f"{key}={value_text(new)}"))
        return [source, *settings, *load_flags()]

    def _output(self, folder: str | Path, overwrite: bool = False, resume: bool = False) -> Output:
        table = self._tables.output
        fields = FIELDS if table.fields is None else table.fields
        units = self._tables.units.model_dump(exclude_none=True) if self._tables.units else {}
        return Output(
            folder, table.frames, fields, table.checkpoint_every, overwrite, resume, units
        )

    def _units(self) -> Units:
        return units_of(self.model, self._output(".").units)

    def _settings(self) -> Settings:
        """From the attributes as they are now, since a script may have changed them."""
        tables, scheme = self._tables, find_scheme(self.scheme)
        options = scheme_options(scheme, self.options)
        resolved = tables.model_dump(exclude_none=True)
        resolved["region"] = [region.model_dump(exclude_unset=True) for region in tables.region]
        resolved["scheme"] = {"name": self.scheme, **options.model_dump(mode="json")}
        resolved["time"] |= {"step": self.tau, "end": self.end}
        control = tables.time.model_dump(exclude={"end", "step", "adaptive"}, exclude_none=True)
        disc, finer = tables.output.release_rate, tables.refinement
        idle = tables.idle_keys()
        idle |= {
            f"parameters.{name}": f'mesh.parameters.{name} = "{name}", as far as the geometry goes'
            for name in unlinked_constants(tables, self._path.parent)
        }
        idle |= {f"parameters.{name}": "a key that uses it" for name in self._parameters.unused}
        idle |= {f"fields.{name}": "a key that uses it" for name in self._parameters.unused_fields}
        return Settings(
            scheme,
            options,
            self.tau,
            self.end,
            Adaptive(**control) if tables.time.adaptive else None,
            tables.output.probes,
            None if disc is None else ReleaseRate(**disc.model_dump()),
            None if finer is None else Refinement(**finer.model_dump()),
            {"name": self.name, "case_file": str(self._path), "case": resolved},
            [f"{key} has no effect without {needed}" for key, needed in idle.items()],
            ["run", *self._words()],
        )

    def _plan(self, output: Output | None = None) -> Plan:
        with _naming(self._path):
            if output is not None:
                output.fields_among(frame_fields(self.model))
            return Plan(self.model, self._settings())
