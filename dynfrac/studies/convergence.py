"""Errors and observed orders as τ → 0."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Record
from dynfrac.results.fingerprint.model_sums import ReferenceState, Sums
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.studies import figures
from dynfrac.studies.norms import BOUNDED, ERRORS, Norms, coupled_errors
from dynfrac.studies.references import (
    Exact,
    ExactReference,
    StoredReference,
    reference_step,
    shared_times,
)
from dynfrac.studies.study_problem import Problem, SchemeChoice, StudyProblem
from dynfrac.studies.study_runs import StudyRuns
from dynfrac.studies.tables import Study, make_study
from dynfrac.studies.trials import FINISHED, run_trial

_COLUMNS = (
    *("scheme", "tau", "status"),
    *(f"{kind}_{norm}" for norm in ERRORS for kind in ("error", "order")),
    *(f"norm_{norm}" for norm in BOUNDED),
    *("reference", "reference_tau", "reason"),
)
_HEADINGS = {"scheme": "scheme", "tau": "τ", "status": "status"} | {
    f"{kind}_{norm}": title if kind == "error" else "order"
    for norm, title in ERRORS.items()
    for kind in ("error", "order")
}


def convergence(
    problem: Problem,
    *,
    end: float | None = None,
    schemes: Sequence[str] | None = None,
    taus: Sequence[float] | None = None,
    exact: Exact | None = None,
    reference: str | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> Study:
    """Measure each scheme's errors and orders in the paper's norms, and the sizes that it bounds.

    Parameters
    ----------
    problem, end, schemes, taus, out, progress
        As for all `dynfrac.studies`.
    exact
        A function from the time to the exact u and α, all as UFL.
    reference
        Without `exact`, errors are measured against a much finer run of this scheme. By default it
        is the most accurate one that suits the model.

    Returns
    -------
    Study
        A row for each scheme and time step.

    Raises
    ------
    InputError
        If an argument is wrong, or `out` holds this study of another problem.
    """
    study_problem = StudyProblem(problem, end, schemes, tolerance=1e-7)
    study_runs = StudyRuns(
        "convergence", study_problem, out, progress, _of_the_solution(study_problem, exact)
    )
    plans = {c.label: study_problem.steps(c, taus, count=4) for c in study_problem.choices}
    references = {
        c.label: study_problem.reference_for(c, reference, for_orders=True)
        for c in study_problem.choices
    }
    rows, coupled = [], coupled_errors(study_problem.model) if exact is None else {}
    with study_runs, study_runs.scratch() as scratch:

        def steps_compared_with(reference_scheme: str) -> list[float]:
            return [
                tau
                for label, j in references.items()
                if j.label == reference_scheme
                for tau in plans[label]
            ]

        @cache
        def truth(reference_scheme: str, tau: float) -> ExactReference | StoredReference:
            if exact is not None:
                return ExactReference(exact)
            study_runs.say(f"the reference: {reference_scheme} at τ = {tau:.4g}")
            times = shared_times(study_problem.end, steps_compared_with(reference_scheme))
            return StoredReference(
                study_problem, study_problem.choice(reference_scheme), tau, times, scratch
            )

        def trial(choice: SchemeChoice, tau: float, reference_scheme: str, fine: float) -> Record:
            def make_monitor(stepper: Stepper) -> Norms:
                return Norms(stepper, truth(reference_scheme, fine), study_problem.end)

            return run_trial(study_problem.model, choice, tau, study_problem.end, make_monitor)

        for choice in study_problem.choices:
            reference_scheme, fine = "exact", 0.0
            if exact is None and not choice.refusal(study_problem.model):
                reference_scheme = references[choice.label].label
                fine = reference_step(
                    references[choice.label],
                    study_problem,
                    min(steps_compared_with(reference_scheme)),
                )
            series = [
                study_runs.run(
                    choice,
                    {"tau": tau, "reference": reference_scheme, "reference_tau": fine},
                    partial(trial, choice, tau, reference_scheme, fine),
                )
                for tau in plans[choice.label]
            ]
            _add_orders(series, [*ERRORS, *coupled])
            rows += series

        further = (f"{kind}_{norm}" for norm in coupled for kind in ("error", "order"))
        study = make_study(rows, (*_COLUMNS, *further), _notes(rows, coupled))
        draw = partial(figures.draw_convergence, study, study_problem.name, study_problem.units)
        return study_runs.publish(study, draw, _HEADINGS)


def _of_the_solution(study_problem: StudyProblem, exact: Exact | None) -> Sums:
    if exact is None:
        return {}
    weights, time, sums = ReferenceState(study_problem.model), Parameter(0.0), []
    u, alpha = exact(time)
    for share in (0.23, 0.61, 1.0):
        time.assign(share * study_problem.end)
        sums += weights.sums(
            values(weights.u.interpolate(u)), values(weights.alpha.interpolate(alpha))
        )
    return {"the exact solution": sums}


def _add_orders(series: list[Record], norms: Sequence[str]) -> None:
    for coarse, fine in pairwise(series):
        for norm in norms:
            errors = [row.get(f"error_{norm}") for row in (coarse, fine)]
            if errors[0] and errors[1]:
                fine[f"order_{norm}"] = math.log(errors[0] / errors[1], coarse["tau"] / fine["tau"])


def _notes(rows: list[Record], coupled: Mapping[str, str]) -> list[str]:
    finished = [row for row in rows if row["status"] == FINISHED]
    judged: dict[str, dict[str, None]] = {}
    for row in finished:
        fine = f"{row['reference']} at τ = {row['reference_tau']:.3g}"
        reference = fine if row["reference_tau"] else "the exact solution"
        judged.setdefault(reference, {})[row["scheme"]] = None
    notes = [f"Relative errors against {name}: {', '.join(who)}." for name, who in judged.items()]
    for norm, title in coupled.items():
        orders = {row["scheme"]: row[key] for row in finished if (key := f"order_{norm}") in row}
        if orders:
            listed = ", ".join(f"{scheme} {order:.2f}" for scheme, order in orders.items())
            notes.append(f"The last order of {title}: {listed}.")
    if finished:
        notes.append("The sizes that the paper bounds, over all finished runs:")
        for norm, title in BOUNDED.items():
            sizes = [row[f"norm_{norm}"] for row in finished]
            notes.append(f"  {title}: {min(sizes):.4g} to {max(sizes):.4g}")
    return notes
