"""A model joined to its settings, and what there is to say about that before the first step."""

import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
from petsc4py import PETSc

from dynfrac import __version__
from dynfrac.common.parallel import smallest
from dynfrac.couplings.coupling import outputs_of
from dynfrac.errors import InputError
from dynfrac.meshes.groups import mesh_notices
from dynfrac.model import properties
from dynfrac.model.model import Model
from dynfrac.results.fingerprint import fingerprint
from dynfrac.results.stored import FIRST_FORMAT, FORMAT_VERSION
from dynfrac.run.doubts import doubts, missed_peaks, shrunk_cycles
from dynfrac.run.history import History
from dynfrac.run.reports import step_report
from dynfrac.run.settings import Settings
from dynfrac.stepping.adaptive import AdaptivePace
from dynfrac.stepping.jumps import JumpingPace, jump_share, period_of
from dynfrac.stepping.limits import Limits
from dynfrac.stepping.pace import FixedPace, automatic_step
from dynfrac.stepping.registry import refusal
from dynfrac.stepping.stepper import Stepper


class Plan:
    """A run that is ready to take its first step. Making it writes nothing."""

    def __init__(self, model: Model, settings: Settings) -> None:
        model.revision()
        self.model, self.settings, self.limits = model, settings, Limits(model)
        scheme, options, end = settings.scheme, settings.options, settings.end
        if reason := refusal(scheme, options, model):
            raise InputError(f"the scheme '{scheme.name}' cannot run this model: {reason}.")
        tau = self._first_step()
        self.stepper = Stepper(model, scheme, options, tau, end)
        if settings.tau == "auto" and (period := period_of(self.stepper.step)):
            # In fours, so that the peaks of a sine or a triangle are met.
            tau = period / (4 * max(math.ceil(period / tau / 4), 2))
        self.pace: FixedPace | AdaptivePace | JumpingPace
        if settings.adaptive is None:
            self.pace = FixedPace(tau, end)
        else:
            self.pace = AdaptivePace(self.stepper, settings.adaptive, tau, end, self.limits)
        if share := jump_share(self.stepper.step):
            self.pace = JumpingPace(self.pace, self.stepper.step, share)
        self.history = History(self.stepper, settings)

        self.warnings = [*settings.doubts, *doubts(model, self.pace.tau, end), *self.stepper.doubts]
        if settings.adaptive is None:
            self.warnings += missed_peaks(self.stepper.step, tau, end)
            self.warnings += shrunk_cycles(self.stepper.step, tau)
        if caution := scheme.caution(model, options):
            self.warnings.append(f"{scheme.name}: {caution}")
        why = "τ is above τ*" if self.pace.tau > self.limits.tau_star else properties.eased(model)
        if why and not scheme.globalised:
            self.warnings.append(f"{why}, and {scheme.name} is not globalised, so a step may fail")

    def _first_step(self) -> float:
        tau, scheme = self.settings.tau, self.settings.scheme
        stable = scheme.stable_step(self.limits)
        if tau == "auto":
            return automatic_step(self.limits, self.settings.end, stable)
        if tau > stable and self.settings.adaptive is None:
            raise InputError(
                f"time.step = {tau:g} is above {stable:.4g}, up to which '{scheme.name}' is "
                'stable here. Set it to "auto", or pass --tau auto.'
            )
        return tau

    def summary(self) -> dict[str, Any]:
        model, scheme, adaptive = self.model, self.stepper.scheme, self.settings.adaptive
        return {
            "status": "running",
            "steps": 0,
            "seconds": 0.0,
            "scheme": scheme.name,
            "options": scheme.options.model_dump(mode="json"),
            "tau": self.pace.tau,
            "tau_is_automatic": self.settings.tau == "auto",
            "end": self.pace.end,
            "adaptive": adaptive and asdict(adaptive),
            "unknowns": sum(
                x.function.function_space().dim() for x in self.stepper.step.unknowns.values()
            ),
            "couplings": {x.kind.name: outputs_of(x.kind) for x in model.solid.patchworks},
            "ranks": model.comm.size,
            "colour": scheme.colour,
            "probes": self.settings.probes,
            "release_rate": self.settings.release_rate and asdict(self.settings.release_rate),
            "tables": [table.origin for table in self.stepper.step.tables() if table.origin],
            "warnings": [*mesh_notices(model.mesh), *self.warnings],
            **self.settings.about,
        }

    def fields(self) -> dict[str, Any]:
        """The fields that a checkpoint must hold."""
        return self.stepper.step.new.fields | self.pace.fields | self.history.tip.fields

    def details(self) -> dict[str, Any]:
        """What a stored summary has besides."""
        model = self.model
        speed = properties.wave_speeds(model).get("Rayleigh", math.inf)
        return {
            "format_version": FORMAT_VERSION
            if model.solid.patchworks or model.order > 1
            else FIRST_FORMAT,
            "thresholds": self.limits.as_dict(),
            "scales": {
                "length": smallest(model.comm, model.lengths),
                "rayleigh_speed": smallest(model.comm, speed),
                "quasi_static": not model.has_inertia,
                "mirrors": self.stepper.step.supports.mirrors(),
            },
            "versions": {
                "dynfrac": __version__,
                "python": platform.python_version(),
                "firedrake": version("firedrake"),
                "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
                "numpy": np.__version__,
            },
            "fingerprint": fingerprint(model, self.pace.end),
        }

    def introduction(self) -> list[str]:
        summary = self.summary()
        headline = f"{summary['scheme']}, {summary['unknowns']:,} unknowns, {self.pace.describe()}"
        if "name" in summary:
            headline = f"{summary['name']}: {headline}"
        cautions = [f"Warning: {warning}." for warning in self.warnings]
        tables = [f"Read {origin}" for origin in summary["tables"]]
        return [headline, *tables, *step_report(self.model, self.limits, self.pace.tau), *cautions]
