"""The runs of one model that must agree, and by how much they do."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

import dynfrac
from benchmarks.crossings.features import Features, is_refused, name_of
from benchmarks.crossings.linear_methods import solving_by
from benchmarks.crossings.specimen import CORE, LATEST, OPEN, SPACING, STEP, TIP, Specimen, Units
from dynfrac.common.parallel import fresh_environment, largest
from dynfrac.common.thresholds import BROKEN
from dynfrac.common.types import Mesh
from dynfrac.errors import RunWarning
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.meshes.refinement import RefinedMesh
from dynfrac.results.stored import energy_columns
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.coupled_fields.aperture import Aperture

TIGHT = dynfrac.Scheme.Options.model_fields["tolerance"].default / 1000
LIMITS = {"tolerance": 0.01, "refinement": 0.05}
"""On the gap in each comparison, unless it is `SAME`."""

SAME = 1e-4
_WEAK = 0.75
"""The α at which a uniform bar of AT2 has its peak."""

_GROWTH_TIME = 15.0
"""A run ends this long after α has reached that value, at the latest."""

_MOST_CELLS = 40_000
"""A refinement that runs away must fail before it takes all the memory."""

_OTHER_UNITS = Units(length=1e-3, stress=2e11, time=3e-6)
_IDLE = ("fatigue", "given temperature", "plasticity", "fluid", "creep", "transformation")
_FLOWS = ("plasticity", "creep", "transformation")

Figures = dict[str, float]


def _simulate(
    specimen: Specimen, tau: float, end: float, model: dynfrac.Model | None = None, **options: Any
) -> dynfrac.Result:
    (scheme,) = specimen.features & set(dynfrac.scheme_names())
    options["adaptive"] = specimen.has("adaptive steps") and dynfrac.Adaptive(
        tolerance=0.01, max_step=STEP * specimen.units.time
    )
    options |= {"tau": tau * specimen.units.time, "end": end * specimen.units.time}
    return dynfrac.simulate(model or specimen.model(), scheme, progress=False, **options)


def figures(specimen: Specimen, tau: float, end: float, **options: Any) -> Figures:
    """The energies at the end and the peak force, in plain units."""
    model = options.pop("model", None) or specimen.model()
    result = _simulate(specimen, tau, end, model, **options)
    history, unit = result.history, specimen.energy_unit
    found = {x: history[x][-1] / unit for x in (*energy_columns(history), "external_work")}
    forces = [x for name, x in history.items() if name.startswith("reaction_ligament")]
    found["peak force"] = np.abs(forces).max() * specimen.units.length / unit
    if "refinement" not in options and not specimen.has("antiplane"):
        aperture = Aperture(model, result.state, Step(model, end).restrained())
        if specimen.idle == "fluid":
            # Both runs must measure alike, and only that with a fluid would take out the drift.
            aperture._without_drift = None
        aperture.update()
        widest = largest(model.comm, aperture.width.dat.data_ro)
        # That of a crack that has hardly begun counts by that of one that has just opened.
        found["aperture"] = OPEN + widest / specimen.units.length
    found["shortfalls"] = sum("scheme.tolerance" in x for x in result.summary["warnings"])
    return found


def gap(found: Figures, expected: Figures) -> float:
    """The crack's figures and the force count by their size, and all else by the largest energy."""
    own = [name for name in ("fracture", "peak force", "aperture") if name in expected]
    energies = [name for name in expected if name not in (*own, "shortfalls")]
    scale = max(abs(expected[name]) for name in energies)
    gaps = [abs(found[name] - expected[name]) / scale for name in energies]
    return float(np.max([*gaps, *(abs(found[name] / expected[name] - 1) for name in own)]))


def _step_for(specimen: Specimen, model: dynfrac.Model) -> float:
    limit = dynfrac.Limits(model).explicit if specimen.has("explicit") else math.inf
    return STEP / max(math.ceil(STEP / (0.6 * limit)), 1)


def _end_for(specimen: Specimen, tau: float) -> float:
    """When the crack has grown by three cells or for long enough, or the body is about to fail."""
    weak_since = math.inf

    def stop(state: dynfrac.State, row: Mapping[str, float]) -> None:
        nonlocal weak_since
        alpha, x = state.alpha.dat.data_ro, node_coordinates(state.alpha.function_space())[:, 0]
        if alpha.min() >= _WEAK:
            return
        weak_since = min(weak_since, state.time)
        is_far = (x[alpha < BROKEN] > TIP + 2.5 * SPACING).any()
        if specimen.has("bar") or is_far or state.time >= weak_since + _GROWTH_TIME:
            raise StopIteration

    try:
        history = _simulate(specimen, tau, LATEST, callbacks=[stop]).history
    except dynfrac.StepFailure as failure:
        if not _collapses(specimen, tau, failure.time):
            raise
        history = failure.result.history
    if history["alpha_min"][-1] > _WEAK:
        raise AssertionError(f"the loads leave α at {history['alpha_min'][-1]:.2f}")
    return STEP * math.floor(history["time"][-1] / STEP + 1e-9)


def _collapses(specimen: Specimen, tau: float, time: float) -> bool:
    """Whether the load passes the limit by then. Only a scheme that minimises can tell."""
    others = specimen.features - set(dynfrac.scheme_names())
    try:
        _simulate(replace(specimen, features=others | {"monolithic"}), tau, time)
    except dynfrac.StepFailure as failure:
        return "cannot carry its load" in failure.reason
    return False


def _refinement(specimen: Specimen, end: float) -> float:
    """From twice the spacing, against a run that starts with all its core refined.

    Refinement may reach beyond the core, and the crack depends on how stiff the cells there are.
    So that run has the cells of the last mesh there, or if those came late, of the first.
    """
    coarse = replace(specimen, spacing=2 * SPACING)
    model, size = coarse.model(), 1.01 * math.sqrt(coarse.dimension) * SPACING

    def with_fine_core(mesh: Mesh, from_x: float = 0.0) -> dynfrac.Model:
        def allowed(corners: np.ndarray, wishes: np.ndarray) -> np.ndarray:
            centres = corners.mean(axis=1)[:, :2]
            return np.where((centres < CORE).all(axis=1) & (centres[:, 0] > from_x), size, np.inf)

        return model.on(RefinedMesh(mesh, np.zeros(mesh.cell_set.size), allowed).mesh)

    if coarse.has("rotation", "moment") and coarse.has("small body"):
        # As the guide asks, the first mesh resolves the stress far from the crack. A rigid part
        # on one coarse facet is too stiff.
        model = with_fine_core(model.mesh, from_x=CORE[0] - 2 * SPACING)
    last_mesh = model.mesh

    def keep_mesh(state: dynfrac.State, row: Mapping[str, float]) -> None:
        nonlocal last_mesh
        last_mesh = state.alpha.function_space().mesh()

    finer = dynfrac.Refinement(size=size, max_cells=_MOST_CELLS)
    if coarse.has("bar"):
        return gap(figures(coarse, STEP, end, model=model, refinement=finer), {})
    tau = _step_for(coarse, with_fine_core(model.mesh)) if coarse.has("explicit") else STEP
    found = figures(coarse, tau, end, model=model, refinement=finer, callbacks=[keep_mesh])
    gaps = []
    for mesh in (last_mesh, model.mesh):
        expected = figures(coarse, tau, end, model=with_fine_core(mesh), refinement=finer)
        gaps.append(gap(found, expected))
        if gaps[-1] <= LIMITS["refinement"]:
            break
    return min(gaps)


def _restarted(specimen: Specimen, tau: float, end: float) -> Figures:
    def stop(state: dynfrac.State, row: Mapping[str, float]) -> None:
        if state.time >= end / 2:
            raise StopIteration

    with tempfile.TemporaryDirectory() as folder:
        output = dynfrac.Output(folder, frames=0, resume=True)
        _simulate(specimen, tau, end, tolerance=TIGHT, output=output, callbacks=[stop])
        return figures(specimen, tau, end, tolerance=TIGHT, output=output)


def _on_two_ranks(specimen: Specimen, tau: float, end: float) -> Figures:
    # A rank that waits must not spin on a core that it shares.
    environment = fresh_environment() | {
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "OMPI_MCA_hwloc_base_binding_policy": "none",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    task = json.dumps([sorted(specimen.features), tau, end])
    command = ["mpiexec", "--oversubscribe", "-n", "2", sys.executable, "-m", __name__]
    done = subprocess.run(
        command, env=environment | {"CROSSING": task}, capture_output=True, text=True, timeout=1800
    )
    if done.returncode:
        raise AssertionError(done.stderr[-1000:])
    return json.loads(done.stdout.splitlines()[-1])


def _with_plain_kernels(specimen: Specimen, tau: float, end: float) -> Figures:
    with mock.patch.dict(os.environ, DYNFRAC_PLAIN_KERNELS="1"):
        return figures(specimen, tau, end, tolerance=TIGHT)


def _idle_coupling(features: Features) -> str | None:
    """One that the model can take. It changes from model to model."""
    allowed = [x for x in _IDLE if x not in features and not is_refused(features | {x})]
    if features >= {"plane strain", "cubic law"} and features.isdisjoint(_FLOWS):
        # Beside any flow, that law takes its effective stress in space, and not in the plane.
        allowed = [x for x in allowed if x not in _FLOWS]
    return allowed[len(name_of(features)) % len(allowed)] if allowed else None


@contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dynfrac.CaseWarning)
        warnings.simplefilter("ignore", RunWarning)
        yield


def compare(features: Features) -> dict[str, float | str]:
    """The gap of each comparison, or why there is none. A refusal begins with "refused"."""
    specimen, gaps = Specimen(features), dict[str, float | str]()
    with _quiet():
        try:
            tau = _step_for(specimen, specimen.model())
            end = _end_for(specimen, tau)
            usual = figures(specimen, tau, end)
            tight = figures(specimen, tau, end, tolerance=TIGHT)
        except (dynfrac.InputError, dynfrac.StepFailure, AssertionError) as error:
            return {"the plain run": f"failed: {error}"}

        def changed(**changes: Any) -> float:
            return gap(figures(replace(specimen, **changes), tau, end, tolerance=TIGHT), tight)

        comparisons: dict[str, Callable[[], float]] = {
            "tolerance": lambda: gap(usual, tight),
            "refinement": lambda: _refinement(specimen, end),
            "units": lambda: changed(units=_OTHER_UNITS),
            "a stored mesh": lambda: changed(has_stored_mesh=True),
            "restart": lambda: gap(_restarted(specimen, tau, end), tight),
            "two ranks": lambda: gap(_on_two_ranks(specimen, tau, end), tight),
            "plain kernels": lambda: gap(_with_plain_kernels(specimen, tau, end), tight),
            "a factor": solving_by("factor")(changed),
            "multigrid": solving_by("multigrid")(changed),
        }
        if idle := _idle_coupling(features):
            comparisons[f"idle {idle}"] = lambda: changed(idle=idle)
        for name, comparison in comparisons.items():
            try:
                gaps[name] = comparison()
            except (dynfrac.InputError, dynfrac.StepFailure, AssertionError) as error:
                is_known = name == "refinement" and "needs triangles" in str(error)
                gaps[name] = f"{'refused' if is_known else 'failed'}: {error}"
    if usual["shortfalls"] or tight["shortfalls"]:
        gaps["convergence"] = "failed: a step fell short of its tolerance"
    return gaps


def timed(features: Features) -> tuple[dict[str, float | str], float]:
    """What `compare` gives, and its seconds."""
    began = time.perf_counter()
    return compare(features), time.perf_counter() - began


def faults(gaps: Mapping[str, float | str]) -> dict[str, float | str]:
    return {
        name: found
        for name, found in gaps.items()
        if not (
            found.startswith("refused")
            if isinstance(found, str)
            else found <= LIMITS.get(name, SAME)
        )
    }


def refusal(features: Features) -> str:
    """What dynfrac says to a model, or nothing if it takes the first step."""
    specimen = Specimen(features)
    try:
        with _quiet():
            _simulate(specimen, 1e-3, 1e-3)
    except dynfrac.InputError as error:
        return str(error)
    return ""


if __name__ == "__main__":
    names, *times = json.loads(os.environ["CROSSING"])
    own = Specimen(frozenset(names))
    with _quiet():
        printed = json.dumps(figures(own, *times, tolerance=TIGHT))
    if own.model().comm.rank == 0:
        print(printed)
