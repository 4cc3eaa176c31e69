"""What a user should know of a model and its step, in words."""

import math

import numpy as np

from dynfrac.common.parallel import anywhere, largest, smallest, total
from dynfrac.common.types import Scalar
from dynfrac.errors import in_brackets
from dynfrac.meshes.geometry import nodal_volumes
from dynfrac.meshes.groups import has_one_way_diagonals
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.conditions.time_functions import Clock
from dynfrac.physics.couplings.keys import Key, keys_of
from dynfrac.physics.couplings.regions import RegionalCoupling
from dynfrac.physics.microstructure.bands import Bands
from dynfrac.physics.model import properties
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.uniform_failure import failure
from dynfrac.results.material_data import named_fields
from dynfrac.stepping.control.critical_steps import Limits
from dynfrac.stepping.refinement.sizes import Refinement, Sizes


def _span(model: Model, values: np.ndarray) -> str:
    low, high = (f"{bound(model.comm, values):.4g}" for bound in (smallest, largest))
    return low if low == high else f"{low} to {high}"


def _where_breakable(model: Model, value: Scalar) -> np.ndarray:
    """In those cells, or in all if there are none."""
    shares = in_cells(model.fracture.breakable_share, model.mesh)
    values, is_breakable = np.broadcast_arrays(in_cells(value, model.mesh), shares > 0.5)
    return values[is_breakable] if anywhere(model.comm, is_breakable) else values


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


def _why_no_threshold(model: Model) -> str:
    split = model.fracture.energy_split
    if model.fracture.stored_energy is not None:
        return "no threshold is known for a stored energy of your own"
    if model.fracture.driving is not None:
        return "the hybrid form has no potential, so a step is no minimisation"
    if surface := model.fracture._surface:
        margins = _where_breakable(model, surface.convexity_margin(model.solid.body))
        if smallest(model.comm, margins) <= 0:
            return "with this softening curve and this ℓ, no viscosity ensures a convex step"
        return "a cohesive crack needs residual_relaxation_time for a convex step"
    if split is not None and not split.is_convex:
        return f"{split.name} is not known to be convex, so no viscosity ensures a convex step"
    if properties.gamma_ever(model, lambda _, bend: bend < 0):
        return "γ is not convex, so no viscosity ensures a convex step"
    if not model.has_inertia:
        return "without viscosity and inertia, no step is sure to be convex"
    return "without viscosity, only inertia makes a short step convex"


def _resolution(model: Model) -> tuple[str, str, str]:
    if (
        not np.isfinite(largest(model.comm, model.lengths))
        or largest(model.comm, model.lengths) == 0
    ):
        return "h/ℓ", "none", "this law has no length ℓ"
    ratios = model.cell_sizes / model.lengths
    fine, cells = total(model.comm, [np.sum(ratios <= 0.5 + 1e-9), len(ratios)])
    if fine == cells:
        verdict = "the mesh resolves ℓ (h ≤ ℓ/2)"
    elif fine == 0:
        verdict = "the mesh does not resolve ℓ (h > ℓ/2)"
    else:
        verdict = (
            f"{100 * fine / cells:.3g}% of the cells resolve ℓ (h ≤ ℓ/2): keep cracks in those"
        )
    return "h/ℓ", _span(model, ratios), verdict


def _refined(model: Model, refinement: Refinement) -> tuple[str, str, str]:
    sizes = _span(model, Sizes(model, refinement).fine)
    return "refinement", sizes, "the longest edge at a crack, which the mesh follows"


def step_report(
    model: Model, limits: Limits, tau: float, refinement: Refinement | None
) -> list[str]:
    """Where τ lies against each limit, and whether the mesh resolves ℓ."""
    message = (
        properties.why_threshold_is_lost(model) if model.phi_is_concave else "φ is not concave"
    )
    convex = f"but {message}, so τ* is no guarantee" if message else "every step is convex"
    if (split := model.fracture.energy_split) and not message:
        convex += f" (the {split.name} split keeps τ*)"
    sharp = _against(
        tau,
        limits.tau_star,
        convex,
        "a step may not be convex",
        _why_no_threshold(model),
    )
    no_bound = "the paper's bound needs a residual viscosity D₀"
    if model.fracture.has_own_energy:
        no_bound = "the paper's bound is for a degraded stiffness"
    papers = _against(
        tau,
        limits.tau_0,
        "but it is no guarantee either"
        if properties.why_threshold_is_lost(model)
        else "the paper's estimates apply",
        "the paper's estimates do not apply",
        no_bound if limits.tau_star else "for the same reason",
    )
    explicit = _against(
        tau,
        limits.explicit,
        "central differences would be stable",
        "only implicit schemes are stable",
        "explicit schemes need a positive density",
    )
    rows = [("τ*", *sharp), ("τ₀", *papers)]
    if model.has_micro_inertia:
        helped = _against(
            tau, limits.tau_micro, convex, "a step may not be convex", "for the same reason"
        )
        rows.append(("τ* with micro-inertia", *helped))
    elif model.has_inertia:
        rows.append(("critical time step", *explicit))
    rows.append(_refined(model, refinement) if refinement else _resolution(model))
    if has_one_way_diagonals(model.mesh):
        rows.append(("diagonals", "one way", 'they tilt damage; diagonal = "alternating" does not'))
    return _aligned(rows)


def _key_rows(
    model: Model, regional: RegionalCoupling, name: str, about: Key
) -> list[tuple[str, str, str]]:
    given = [vars(x)[name] for x in regional.pieces if vars(x)[name] is not None]
    if about.is_curve:
        ends = [" to ".join(map(in_brackets, curve.rows[[0, -1]])) for curve in given]
        return [
            (name, x, f"{len(curve.rows):,} rows") for x, curve in zip(ends, given, strict=True)
        ]
    if not about.is_scalar:
        return [(name, " or ".join(sorted({str(x).lower() for x in given})), "")] * bool(given)
    if about.in_time:
        starts = (in_cells(signal(Clock(0.0)), model.mesh) for signal in given)
        return [(name, _span(model, start), "at t = 0") for start in starts]
    value = regional.term(lambda x: 0 if vars(x)[name] is None else vars(x)[name])
    has_it = regional.term(lambda x: int(vars(x)[name] is not None))
    values, found = np.broadcast_arrays(*(in_cells(x, model.mesh) for x in (value, has_it)))
    return [(name, _span(model, values[found > 0]), "")] if anywhere(model.comm, found) else []


def _coupling(model: Model, regional: RegionalCoupling) -> list[str]:
    keys = keys_of(regional.kind)
    rows = [row for entry in keys.items() for row in _key_rows(model, regional, *entry)]
    acts = in_cells(regional.term(lambda _: 1), model.mesh)
    if regional.where is not None:
        inside, count = total(model.comm, [acts.sum(), len(acts)])
        rows.append(("acts in", f"{100 * inside / count:.3g}%", "of the cells"))
    for label, value in regional.terms(lambda coupling: coupling.figures()).items():
        found, inside = np.broadcast_arrays(in_cells(value, model.mesh), acts)
        rows.append((label, _span(model, found[inside > 0]), ""))
    if loss := properties.threshold_loss(model, regional):
        remedy = ". degrades = false keeps it" * ("degrades" in keys)
        rows.append(("τ*", "is lost", f"with the energy inequality, as {loss}{remedy}"))
    else:
        rows.append(("τ*", "holds", ""))
    if regional.kind.keeps_volume and model.solid.takes_mean_dilatation:
        rows.append(("dilatation", "mean", "each cell takes its mean, so that it does not lock"))
    return [regional.kind.home or f"[{regional.kind.name}]", *_aligned(rows)]


def _strengths(model: Model) -> list[tuple[str, str, str]]:
    tests = {"uniaxial tension": (1.0, 0.0), "uniaxial compression": (-1.0, 0.0)}
    if model.solid.is_antiplane:
        tests = {"antiplane shear": (1.0, 0.0)}
    elif model.dimension > 1:
        tests["pure shear"] = (1.0, -1.0)
    factors, alpha = failure(model, np.array(list(tests.values())))
    when = "" if alpha == 1 else f", at α = {alpha:.2g}, where a bar is strongest"
    if model.material.young is None and model.dimension > 1:
        when += "; in the axes x and y"
    if not len(factors):
        return [("strength", "no limit", "no cell is breakable")]
    return [
        ("strength", _span(model, own).replace("inf", "no limit"), f"in {name}{when}")
        for name, own in zip(tests, factors.T, strict=True)
    ]


def microstructure_report(model: Model) -> list[str]:
    """The values of the named fields, and how much of the body the interfaces take up."""
    rows, volumes = [], nodal_volumes(model.solid.space("cell"))

    def mean(values: np.ndarray) -> float:
        return float(np.divide(*total(model.comm, [volumes @ values, volumes.sum()])))

    for name, field in named_fields(model).items():
        average = mean(in_cells(field, model.mesh))
        rows.append(
            (name, _span(model, field.dat.data_ro), f"a field, with the mean {average:.4g}")
        )
    for index, bands in model.recipes().items():
        for place, seam in enumerate(bands.seams if isinstance(bands, Bands) else ()):
            share = f"{100 * mean(index.dat.data_ro == place):.3g}%"
            rows.append((seam.name.rstrip(","), share, "of the body is in its band"))
    return ["Microstructure", *_aligned(rows)] if rows else []


def model_report(model: Model) -> list[str]:
    """The scales of the material, and which of the paper's assumptions hold."""
    rows = []
    if model.has_inertia:
        speeds = properties.wave_speeds(model).items()
        rows += [(f"{kind} wave speed", _span(model, speed), "") for kind, speed in speeds]
    cost = "per area" if model.fracture.gradient_exponent == 2 else "per area; not G_c, as p ≠ 2"
    rows.append(("crack energy", _span(model, properties.crack_energy(model)), cost))
    if (beta := model.fracture.anisotropy) is not None:
        ratios = _span(model, np.sqrt(1 + in_cells(beta, model.mesh)))
        rows.append(
            ("across cleavage", ratios, "times that; the other figures are for a crack along it")
        )
    split = model.fracture.energy_split
    rows += _strengths(model)
    if surface := model.fracture._surface:
        rows.append(("strength surface", surface.name, ""))
        for label, (value, remark) in surface.figures(model.solid.body).items():
            rows.append((label, _span(model, _where_breakable(model, value)), remark))
    if split is not None:
        effect = "both parts are convex: it keeps τ*" if split.is_convex else "it makes τ* zero"
        rows.append(("split", split.name, effect))
    if (driving := model.fracture.driving) is not None:
        rows.append(("driving", driving, "τ*, the energy inequality and the balance are lost"))
    if model.solid.is_axisymmetric:
        rows.append(("axisymmetric", "about y", "forces and energies are for the whole ring"))
    elif model.material.thickness is not None:
        thickness = _span(model, in_cells(model.solid.thickness, model.mesh))
        rows.append(("thickness", thickness, "forces and energies are for it"))
    assumed = properties.assumptions(model).items()
    return [
        "Material",
        *_aligned(rows),
        *(line for regional in model.solid.couplings for line in _coupling(model, regional)),
        "Assumptions of the paper's convergence proof",
        *(f"  {'holds' if holds else 'fails'}  {claim}" for claim, holds in assumed),
    ]
