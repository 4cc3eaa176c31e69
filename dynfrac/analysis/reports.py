"""What a user should know of a model and its step, in words."""

import math

import numpy as np

from dynfrac.analysis import properties
from dynfrac.parallel import largest, smallest, total
from dynfrac.physics.geometry import cell_sizes
from dynfrac.physics.model import Model
from dynfrac.stepping.limits import Limits


def _span(model: Model, values: np.ndarray) -> str:
    low, high = (f"{bound(model.comm, values):.4g}" for bound in (smallest, largest))
    return low if low == high else f"{low} to {high}"


def _aligned(rows: list[tuple[str, str, str]]) -> list[str]:
    names, figures = (max(len(row[column]) for row in rows) for column in (0, 1))
    return [f"  {a:<{names}}  {b:<{figures}}  {c}".rstrip() for a, b, c in rows]


def _against(tau: float, limit: float, below: str, above: str, zero: str) -> tuple[str, str]:
    if limit == 0:
        return "0", zero
    if math.isinf(limit):
        return "none", below
    ratio = f"τ is {tau / limit:.3g} × this"
    return f"{limit:.4g}", f"{ratio}: {below if tau <= limit else above}"


def _resolution(model: Model) -> tuple[str, str, str]:
    if (
        not np.isfinite(largest(model.comm, model.lengths))
        or largest(model.comm, model.lengths) == 0
    ):
        return "h/ℓ", "none", "this law has no length ℓ"
    ratios = cell_sizes(model.mesh) / model.lengths
    fine, cells = total(model.comm, [np.sum(ratios <= 0.5 + 1e-9), len(ratios)])
    if fine == cells:
        verdict = "the mesh resolves ℓ (h ≤ ℓ/2)"
    elif fine == 0:
        verdict = "warning: the mesh does not resolve ℓ (h > ℓ/2), so cracks will cost too much"
    else:
        verdict = (
            f"{100 * fine / cells:.3g}% of the cells resolve ℓ (h ≤ ℓ/2): keep cracks in those"
        )
    return "h/ℓ", _span(model, ratios), verdict


def step_report(model: Model, limits: Limits, tau: float) -> list[str]:
    """Where τ lies against each limit, and whether the mesh resolves ℓ."""
    convex = "every step is convex" if model.phi_is_concave else "but φ is not concave"
    sharp = _against(
        tau,
        limits.tau_star,
        convex,
        "a step may not be convex",
        "viscosity does not make the steps convex",
    )
    papers = _against(
        tau,
        limits.tau_0,
        "the paper's estimates apply",
        "the paper's estimates do not apply",
        "the paper's bound needs a residual viscosity D₀ and a strictly convex γ",
    )
    explicit = _against(
        tau,
        limits.explicit,
        "central differences would be stable",
        "only implicit schemes are stable",
        "explicit schemes need a positive density",
    )
    rows = [("τ*", *sharp), ("τ₀", *papers), ("explicit limit", *explicit), _resolution(model)]
    return _aligned(rows)


def model_report(model: Model) -> list[str]:
    """The scales of the material, and which of the paper's assumptions hold."""
    rows = []
    if model.has_inertia:
        speeds = properties.wave_speeds(model).items()
        rows += [(f"{kind} wave speed", _span(model, speed), "") for kind, speed in speeds]
    cost = "per area" if model.fracture.gradient_exponent == 2 else "per area; not G_c, as p ≠ 2"
    rows += [
        ("strength", _span(model, properties.strength(model)), "of a uniform bar"),
        ("crack energy", _span(model, properties.crack_energy(model)), cost),
    ]
    assumed = properties.assumptions(model).items()
    return [
        "Material",
        *_aligned(rows),
        "Assumptions of the paper's convergence proof",
        *(f"  {'holds' if holds else 'fails'}  {claim}" for claim, holds in assumed),
    ]
