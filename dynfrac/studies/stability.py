"""A sweep over τ, and over viscosity, for convexity, uniqueness and the energy inequality."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path

from dynfrac.common.coefficients import Parameter
from dynfrac.errors import InputError
from dynfrac.meshes.ranges import NOT_NEGATIVE
from dynfrac.physics.model.model import Model
from dynfrac.stepping.control.critical_steps import Limits
from dynfrac.stepping.control.fixed_steps import automatic_step
from dynfrac.studies import figures
from dynfrac.studies.convexity import ConvexityMonitor
from dynfrac.studies.study_problem import Problem, StudyProblem, dividing
from dynfrac.studies.study_runs import StudyRuns
from dynfrac.studies.tables import Study, make_study
from dynfrac.studies.trials import run_trial

_HEADINGS = {
    "scheme": "scheme",
    "viscosity": "χ + χ₀",
    "tau": "τ",
    "tau_over_tau_star": "τ/τ*",
    "status": "status",
    "mean_iterations": "iterations",
    "most_iterations": "most",
    "smallest_eigenvalue": "eigenvalue",
    "energy_margin": "margin",
    "spread": "spread",
    "failed_guesses": "failed guesses",
}
_COLUMNS = (*_HEADINGS, "least_numerical_dissipation", "tau_0", "tau_star", "explicit", "reason")
_NOTES = [
    "eigenvalue: the smallest of Π's scaled Hessian on the free unknowns, at any iterate.",
    "margin: the least that a step keeps the energy inequality by, over the energy supplied.",
    "spread: how far α, or u over its largest value, moves with the initial guess.",
]


def stability(
    problem: Problem,
    *,
    end: float | None = None,
    schemes: Sequence[str] | None = None,
    taus: Sequence[float] | None = None,
    viscosities: Sequence[float] | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> Study:
    """Find the time steps at which each scheme converges, and at which its steps are convex.

    It also runs a scheme above its critical time step. A run that fails is a result.

    Parameters
    ----------
    problem, end, schemes, taus, out, progress
        As for all `dynfrac.studies`.
    viscosities
        Values of χ + χ₀ to repeat the study at. Each is shared between the two as in the model.

    Returns
    -------
    Study
        A row for each viscosity, scheme and time step.

    Raises
    ------
    InputError
        If an argument is wrong, or `out` holds this study of another problem.
    """
    study_problem = StudyProblem(problem, end, schemes, tolerance=1e-6)
    models = (
        {None: study_problem.model}
        if viscosities is None
        else _with_viscosities(study_problem.model, viscosities)
    )
    taus = _default_steps(study_problem) if taus is None else taus
    steps = dividing(taus, study_problem.end)[::-1]
    rows = []
    with StudyRuns("stability", study_problem, out, progress) as study_runs:
        for viscosity, model in models.items():
            limits = Limits(model).as_dict()
            for choice in study_problem.choices:
                for tau in steps:
                    count = round(study_problem.end / tau)
                    make_monitor = partial(
                        ConvexityMonitor, tau_star=limits["tau_star"], steps=count
                    )
                    trial = partial(run_trial, model, choice, tau, study_problem.end, make_monitor)
                    row = study_runs.run(choice, {"tau": tau, "viscosity": viscosity}, trial)
                    ratio = tau / limits["tau_star"] if limits["tau_star"] else math.inf
                    rows.append(row | limits | {"tau_over_tau_star": ratio})

        study = make_study(rows, _COLUMNS, _NOTES)
        headings = {
            k: v for k, v in _HEADINGS.items() if viscosities is not None or k != "viscosity"
        }
        draw = figures.draw_stability if viscosities is None else figures.draw_stability_map
        figure = partial(draw, study, study_problem.name, study_problem.units)
        return study_runs.publish(study, figure, headings)


def _default_steps(study_problem: StudyProblem) -> list[float]:
    """Up to eight steps, from below τ* and the usual step up to a run of four steps."""
    usual = automatic_step(study_problem.limits, study_problem.end)
    tau_star = study_problem.limits.tau_star
    lowest = min(usual, 0.8 * tau_star) if tau_star > usual / 8 else usual
    octaves = math.log2(study_problem.end / 4 / lowest)
    count = min(8, math.ceil(octaves) + 1)
    return [lowest * 2 ** (octaves * level / (count - 1)) for level in range(count)]


def _with_viscosities(model: Model, viscosities: Sequence[float]) -> dict[float | None, Model]:
    material = model.material
    chi, chi_0 = material.relaxation_time, material.residual_relaxation_time
    if (
        not (isinstance(chi, Real) and isinstance(chi_0, Real))
        or material.residual_viscosity is not None
    ):
        raise InputError("a sweep over viscosity needs relaxation times that are plain numbers.")
    residual = float(chi_0) / (float(chi) + float(chi_0)) if chi_0 else 0.0
    models: dict[float | None, Model] = {}
    for viscosity in sorted(viscosities):
        NOT_NEGATIVE.check("viscosities", viscosity)
        # As a parameter, even a viscosity of zero runs the same kernels as the others.
        shares = {"relaxation_time": 1 - residual, "residual_relaxation_time": residual}
        times = {name: Parameter(share * viscosity) for name, share in shares.items() if share}
        models[float(viscosity)] = replace(model, material=replace(material, **times))
    return models
