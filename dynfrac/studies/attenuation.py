"""The energy and the phase that a scheme loses on a free vibration."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import firedrake as fd
import numpy as np
from mpi4py import MPI
from scipy.linalg import hankel

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Record
from dynfrac.errors import InputError
from dynfrac.meshes.ranges import POSITIVE
from dynfrac.physics.conditions.definitions import Boundary, Initial
from dynfrac.physics.laws.material import Material
from dynfrac.physics.laws.phase_field import AT2
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.studies import figures
from dynfrac.studies.study_problem import Problem, StudyProblem
from dynfrac.studies.study_runs import StudyRuns
from dynfrac.studies.tables import Study, make_study
from dynfrac.studies.trials import RunMonitor, run_trial
from dynfrac.studies.vibration import closed_form, losses

_STEPS = 24
_HEADINGS = {
    "scheme": "scheme",
    "tau": "τ",
    "omega_tau": "ωτ",
    "status": "status",
    "energy_lost": "energy lost",
    "energy_lost_exact": "closed form",
    "phase_lost": "phase lost",
    "phase_lost_exact": "closed form",
}


def attenuation(
    problem: Problem,
    *,
    end: float | None = None,
    schemes: Sequence[str] | None = None,
    taus: Sequence[float] | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> Study:
    """Measure the share of the energy, and the phase in radians, that a scheme loses per period.

    Without damage and viscosity every mode evolves alone, and only ωτ matters. So each scheme runs
    an oscillator with the frequency of the model's slowest mode.

    Parameters
    ----------
    problem, schemes, taus, out, progress
        As for all `dynfrac.studies`.
    end
        It has no effect on this study.

    Returns
    -------
    Study
        A row for each scheme and time step, with the closed form beside it where that is known.

    Raises
    ------
    InputError
        If the model has no inertia, or `out` holds this study of another problem.
    """
    study_problem = StudyProblem(problem, end or 1.0, schemes, tolerance=1e-12)
    omega = study_problem.limits.lowest_frequency
    if not 0 < omega < math.inf:
        raise InputError("the attenuation study needs a model that vibrates: a positive density.")
    for tau in () if taus is None else taus:
        POSITIVE.check("taus", tau)
    steps = (
        [0.05 * 2**level / omega for level in range(6)]
        if taus is None
        else sorted(map(float, taus))
    )
    rows = []
    with StudyRuns("attenuation", study_problem, out, progress) as study_runs:
        for choice in study_problem.choices:
            model = _oscillator(omega, choice.scheme.lumped_mass)
            for tau in steps:
                make_monitor = partial(_Ringing, phase=omega * tau)
                trial = partial(run_trial, model, choice, tau, _STEPS * tau, make_monitor)
                row = study_runs.run(choice, {"tau": float(f"{tau:.10g}")}, trial)
                known = {f"{k}_exact": v for k, v in closed_form(choice, omega * tau).items()}
                rows.append(row | known | {"omega_tau": omega * tau})

        study = make_study(
            rows, [*_HEADINGS, "reason"], [f"Losses in each period, for ω = {omega:.4g}."]
        )
        draw = partial(figures.draw_attenuation, study, study_problem.name)
        return study_runs.publish(study, draw, _HEADINGS)


def _oscillator(omega: float, lumped: bool) -> Model:
    """One cell, held at one end and too tough to be damaged. Each rank has its own."""
    mesh = fd.UnitIntervalMesh(1, comm=MPI.COMM_SELF)
    density = (2 if lumped else 3) / omega**2
    return Model(
        mesh,
        Material(young=1.0, density=density, relaxation_time=Parameter(0.0)),
        AT2(1e15, 1.0, viscosity=1.0, residual_stiffness=0.0),
        [Boundary(1, displacement=0)],
        initial=Initial(displacement=1.0),
    )


class _Ringing(RunMonitor):
    """Finds the growth factors in the run's displacements, by the matrix pencil method."""

    def __init__(self, stepper: Stepper, phase: float) -> None:
        super().__init__(stepper)
        self._phase = phase
        self._signal: list[float] = []

    def after_step(self) -> None:
        self._signal.append(values(self.stepper.step.new.u).sum())

    def findings(self, finished: bool) -> Record:
        if not finished:
            return {}
        width = _STEPS // 2
        left, sizes, _ = np.linalg.svd(hankel(self._signal[:width], self._signal[width - 1 :]))
        modes = left[:, : np.sum(sizes > 1e-9 * sizes[0])]
        return losses(np.linalg.eigvals(np.linalg.pinv(modes[:-1]) @ modes[1:]), self._phase)
