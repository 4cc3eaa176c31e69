"""A case file as a model and the way to run it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from dynfrac.errors import InputError
from dynfrac.io.case_files import find_case, read_tables
from dynfrac.io.case_models import build_mesh, build_model
from dynfrac.io.fields import FIELDS
from dynfrac.io.results import Output
from dynfrac.io.schema import CaseFile
from dynfrac.physics.model import Model
from dynfrac.simulation import Callback, Result, Simulation
from dynfrac.stepping.registry import find_scheme, scheme_options


def read_case(case: str | Path, changes: Mapping[str, Any] | None = None) -> "Case":
    """Read a case file or a built-in case. `changes` sets keys, as in {"time.step": 0.05}."""
    path = find_case(case)
    with _naming(path):
        return Case(path, read_tables(path, changes or {}))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None


class Case:
    """A case's `model`, and its `scheme` with its `options`, `tau` and `end`."""

    def __init__(self, path: Path, tables: CaseFile) -> None:
        self._path, self._tables = path, tables
        self.name = path.stem
        self.scheme = tables.scheme.name
        self.options = dict(tables.scheme.model_extra or {})
        self.tau, self.end = tables.time.step, tables.time.end
        scheme_options(find_scheme(self.scheme), self.options)
        self._output(".", overwrite=False)

    @cached_property
    def model(self) -> Model:
        with _naming(self._path):
            return build_model(self._tables, build_mesh(self._tables.mesh, self._path.parent))

    def run(
        self,
        output: str | Path | None = None,
        *,
        overwrite: bool = False,
        callbacks: Sequence[Callback] = (),
        progress: bool = True,
    ) -> Result:
        """Run the case, with its results in the folder `output` if one is given."""
        files = None if output is None else self._output(output, overwrite)
        if files is not None:
            files.check_free()
        return self._prepare().run(files, callbacks, progress)

    def _output(self, folder: str | Path, overwrite: bool) -> Output:
        table = self._tables.output
        return Output(
            folder, table.frames, FIELDS if table.fields is None else table.fields, overwrite
        )

    def _prepare(self) -> Simulation:
        resolved = self._tables.model_dump(exclude_none=True)
        options = scheme_options(find_scheme(self.scheme), self.options)
        resolved["scheme"] = {"name": self.scheme, **options.model_dump(mode="json")}
        resolved["time"] |= {"step": self.tau, "end": self.end}
        about = {"name": self.name, "case_file": str(self._path.resolve()), "case": resolved}
        probes = self._tables.output.probes
        with _naming(self._path):
            return Simulation(
                self.model, self.scheme, self.options, self.tau, self.end, probes, about
            )
