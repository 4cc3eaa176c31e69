"""A model joined to its settings, and what there is to say about that before the first step."""

from collections.abc import Mapping
from dataclasses import asdict

from petsc4py import PETSc

from dynfrac.common.memory import release_memory
from dynfrac.common.types import Record
from dynfrac.errors import InputError, NotConverged, Outgrown
from dynfrac.meshes.bisection import TooManyCells
from dynfrac.meshes.geometry import cell_count
from dynfrac.meshes.groups import mesh_notices
from dynfrac.physics.couplings.coupling import outputs_of
from dynfrac.physics.model import properties
from dynfrac.physics.model.model import Model
from dynfrac.results.fingerprint.model_sums import model_sums
from dynfrac.results.fingerprint.own_code import own_code
from dynfrac.results.measures.crack_scales import crack_scales
from dynfrac.results.provenance import command, versions
from dynfrac.results.stored import FIRST_FORMAT, FORMAT_VERSION
from dynfrac.results.units import Units, completed
from dynfrac.run.history import History
from dynfrac.run.input_warnings import (
    input_warnings,
    missed_peaks,
    other_units,
    shared_names,
    shrunk_cycles,
)
from dynfrac.run.model_report import step_report
from dynfrac.run.settings import Settings, check_settings
from dynfrac.run.stage import Stage, StepControl
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.stepping.loading.symmetry import symmetry_planes
from dynfrac.stepping.refinement.sizes import Refinement, for_final_cells


def units_of(model: Model, given: Mapping[str, str]) -> Units:
    """The given names of units, with those that follow for this model's forces and energies."""
    is_whole = model.solid.is_axisymmetric or model.material.thickness is not None
    return Units(completed(given, 0 if is_whole else 3 - model.dimension))


class Plan:
    """A run that is ready to take its first step. Making it writes nothing.

    Its `model`, `stepper` and `step_control` are those of its present `stage`.
    """

    def __init__(self, model: Model, settings: Settings) -> None:
        model.revision()
        check_settings(model, settings)
        model = for_final_cells(model, settings.refinement)
        self.given, self.settings, self.history = model, settings, History()
        self._dropped = 0
        """The cells of earlier stages, which may still take up memory."""
        scheme, options, end = settings.scheme, settings.options, settings.end
        try:
            self.stage = Stage.at_start(model, settings)
        except TooManyCells:
            raise InputError(f"the start alone {self._outgrown()}.") from None

        tau = self.step_control.tau
        self.warnings = [
            *settings.warnings,
            *input_warnings(self.model, settings, tau),
            *self.stepper.warnings,
        ]
        self.warnings += shared_names(self.model, end)
        self.warnings += other_units(self.stepper.step, self._units())
        if settings.adaptive is None:
            self.warnings += missed_peaks(self.stepper.step, tau, end)
            self.warnings += shrunk_cycles(self.stepper.step, tau)
        if caution := scheme.caution(model, options):
            self.warnings.append(f"{scheme.name}: {caution}")
        why = (
            "τ is above τ*"
            if tau > self.stage.limits.tau_star
            else properties.why_threshold_is_lost(model)
        )
        if why and not scheme.globalised:
            self.warnings.append(f"{why}, and {scheme.name} is not globalised, so a step may fail")

    @property
    def model(self) -> Model:
        return self.stage.model

    @property
    def stepper(self) -> Stepper:
        return self.stage.stepper

    @property
    def step_control(self) -> StepControl:
        return self.stage.step_control

    def take_step(self, interval: float | None) -> None:
        """One step, which is done again on a finer mesh for as long as it needs one."""
        while not self.stage.take_step(interval):
            now = self.stepper.step.new.time
            try:
                self.stage = self.stage.finer(self.history.columns())
            except TooManyCells:
                raise Outgrown(now, f"the mesh {self._outgrown()}") from None
            except (InputError, NotConverged) as error:
                raise Outgrown(now, f"it cannot go over to a finer mesh: {error}") from None
            self._dropped += cell_count(self.model.mesh)
            if release_memory(self._dropped):
                PETSc.garbage_cleanup(self.model.comm)
                self._dropped = 0

    def _outgrown(self) -> str:
        most = (self.settings.refinement or Refinement()).most_cells
        return f"needs more than refinement.max_cells = {most:,} cells. Raise that"

    def _units(self) -> Units:
        return units_of(self.model, self.settings.about.get("case", {}).get("units", {}))

    def add_row(self) -> dict[str, float]:
        return self.history.add(self.stage.measures())

    def of_the_mesh(self) -> Record:
        """What a summary says that a finer mesh may change."""
        unknowns = self.stepper.step.unknowns.values()
        count = sum(x.function.function_space().dim() for x in unknowns)
        return {"tau": self.step_control.tau, "unknowns": count}

    def summary(self) -> Record:
        model, scheme, adaptive = self.model, self.stepper.scheme, self.settings.adaptive
        return {
            "status": "running",
            "steps": 0,
            "seconds": 0.0,
            "scheme": scheme.name,
            "options": scheme.options.model_dump(mode="json"),
            **self.of_the_mesh(),
            "tau_is_automatic": self.settings.tau == "auto",
            "end": self.step_control.end,
            "adaptive": adaptive and asdict(adaptive),
            "refinement": self.settings.refinement and asdict(self.settings.refinement),
            "couplings": {x.kind.name: outputs_of(x.kind) for x in model.solid.couplings},
            "ranks": model.comm.size,
            "colour": scheme.colour,
            "probes": self.settings.probes,
            "release_rate": self.settings.release_rate and asdict(self.settings.release_rate),
            "tables": [table.origin for table in self.stepper.step.tables() if table.origin],
            "warnings": [*mesh_notices(model.mesh), *self.warnings],
            "units": self._units(),
            **self.settings.about,
        }

    def details(self, units: Mapping[str, str]) -> Record:
        """What a stored summary has besides."""
        model, planes = self.model, symmetry_planes(self.stepper.step)
        scheme = type(self.stepper.scheme)
        is_later = model.solid.couplings or model.order > 1 or self.settings.refinement
        return {
            "format_version": FORMAT_VERSION if is_later else FIRST_FORMAT,
            "thresholds": self.stage.limits.as_dict(),
            "scales": {
                **crack_scales(model),
                "quasi_static": not model.has_inertia,
                "mirrors": [(plane.axis, plane.place) for plane in planes],
                "symmetry": [plane._asdict() for plane in planes],
            },
            "units": units_of(model, units),
            "versions": versions(),
            "command": command(model.comm.size, self.settings.command),
            "fingerprint": model_sums(self.given, self.step_control.end) | own_code(model, scheme),
        }

    def introduction(self) -> list[str]:
        summary = self.summary()
        headline = (
            f"{summary['scheme']}, {summary['unknowns']:,} unknowns, {self.step_control.describe()}"
        )
        if "name" in summary:
            headline = f"{summary['name']}: {headline}"
        cautions = [f"Warning: {warning}." for warning in self.warnings]
        tables = [f"Read {origin}" for origin in summary["tables"]]
        report = step_report(
            self.model, self.stage.limits, self.step_control.tau, self.settings.refinement
        )
        return [headline, *tables, *report, *cautions]
