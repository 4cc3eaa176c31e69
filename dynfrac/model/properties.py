"""Figures that follow from a model's laws. Each has a value for every cell, or one if uniform."""

import numpy as np
from ufl.algorithms import extract_coefficients

from dynfrac.common.coefficients import in_cells
from dynfrac.common.parallel import anywhere
from dynfrac.couplings.regions import Patchwork
from dynfrac.laws.profiles import ALPHAS, sweep
from dynfrac.model.model import Model


def wave_speeds(model: Model) -> dict[str, np.ndarray]:
    """The speeds of the undamaged solid, along x if it is anisotropic."""
    stiffness, density = model.stiffness_matrices, in_cells(model.material.rho, model.mesh)
    with np.errstate(divide="ignore"):
        if model.axes == "z":
            return {"shear": np.sqrt(stiffness[:, 0, 0] / 2 / density)}
        speeds = {"dilatational": np.sqrt(stiffness[:, 0, 0] / density)}
        if model.dimension > 1:
            shear = stiffness[:, model.dimension, model.dimension] / 2
            speeds["shear"] = np.sqrt(shear / density)
            if model.material.young is not None:
                speeds["Rayleigh"] = speeds["shear"] * _rayleigh_ratio(shear / stiffness[:, 0, 0])
    return speeds


def _rayleigh_ratio(squared_ratio: np.ndarray) -> np.ndarray:
    """c_R/c_s from (c_s/c_d)², by bisection on Rayleigh's equation in (c_R/c_s)²."""
    low, high = np.full_like(squared_ratio, 0.1), np.ones_like(squared_ratio)
    for _ in range(50):
        middle = (low + high) / 2
        beyond = (2 - middle) ** 2 > 4 * np.sqrt((1 - middle) * (1 - squared_ratio * middle))
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.sqrt(low)


def strength(model: Model) -> np.ndarray:
    """The highest stress of a bar that is damaged uniformly: the maximum of γ √(2 E φ′/γ′)."""
    young = model.material.young
    if model.axes == "z":
        modulus = 1 / np.linalg.inv(model.stiffness_matrices)[:, 0, 0] / 2
    elif young is None:
        modulus = 1 / np.linalg.inv(model.stiffness_matrices)[:, 0, 0]
    else:
        modulus = in_cells(young, model.mesh)
    laws = (sweep(law, model.mesh) for law in (model.fracture.degradation, model.fracture.phi))
    peak = np.array(0.0)
    for (gamma, softening, _), (_, resistance, _) in zip(*laws, strict=True):
        with np.errstate(all="ignore"):
            stress = gamma * np.sqrt(2 * modulus * resistance / softening)
        # With a residual stiffness the stress rises again without bound, long after the peak.
        peak = np.where(gamma > 1e-2, np.fmax(peak, stress), peak)
    return peak


def is_strictly_convex(model: Model) -> bool:
    """Whether γ is positive and curves up for every α."""
    profile = sweep(model.fracture.degradation, model.mesh)
    return not anywhere(model.comm, [not np.all((g > 0) & (bend > 0)) for g, _, bend in profile])


def crack_energy(model: Model) -> np.ndarray:
    """What a crack costs per area: 2 ∫₀¹ G′(s) dα, with G(s) the gradient energy at the slope s.

    Across a crack, s G′ − G = φ(1) − φ. For one power that is 2 ∫₀¹ (−q φ)^(1/q) κ^(1/p) dα.
    """
    fracture, exponent = model.fracture, model.fracture.gradient_exponent
    kappa, quadratic = (in_cells(k, model.mesh) for k in (fracture.kappa, fracture.quadratic_kappa))

    def flux(energy: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            # Each term alone gives too large a slope, from which Newton's method falls to the root.
            alone = (energy / (kappa * (1 - 1 / exponent))) ** (1 / exponent)
            slope = np.fmin(alone, np.sqrt(2 * energy / quadratic))
            for _ in range(6):
                power = kappa * slope**exponent
                excess = power * (1 - 1 / exponent) + quadratic * slope**2 / 2 - energy
                slope = slope - excess * slope / ((exponent - 1) * power + quadratic * slope**2)
            return np.nan_to_num(kappa * slope ** (exponent - 1) + quadratic * slope)

    # Simpson's rule in the angle θ of α = (1 + cos θ)/2, in which the integrand is smooth.
    angles = np.linspace(0, np.pi, len(ALPHAS))
    weights = np.where(np.arange(len(ALPHAS)) % 2, 4, 2) * angles[1] / 3 * np.sin(angles) / 2
    profile = (value for value, _, _ in sweep(model.fracture.phi, model.mesh))
    intact, integral = next(profile), np.array(0.0)
    for weight, phi in zip(weights[1:], profile, strict=True):
        integral = integral + weight * flux(np.maximum(intact - phi, 0))
    return 2 * integral


def threshold_loss(model: Model, patchwork: Patchwork) -> str | None:
    """Why τ* is no guarantee. A coupling's convex terms keep it, unless the new α is in them."""
    fields = model.blank_fields()
    state, label = model.solid.values(fields), patchwork.label.replace("_", " ")
    terms = {
        f"damage lowers the {label} energy": patchwork.term(lambda x: x.stored_energy(state)),
        f"the work of the {label} depends on α": patchwork.term(lambda x: x.loading(state)),
    }
    losses = (why for why, term in terms.items() if fields["alpha"] in extract_coefficients(term))
    return None if patchwork.kind.keeps_threshold else next(losses, None)


def eased(model: Model) -> str | None:
    """The same for all couplings."""
    losses = (threshold_loss(model, patchwork) for patchwork in model.solid.patchworks)
    return " and ".join(filter(None, losses)) or None


def assumptions(model: Model) -> dict[str, bool]:
    """Whether each assumption of the paper's convergence proof holds everywhere."""
    mesh, fracture = model.mesh, model.fracture

    def everywhere(flags: np.ndarray) -> bool:
        return not anywhere(model.comm, np.logical_not(flags))

    def at_zero(law: str) -> np.ndarray:
        return next(sweep(getattr(fracture, law), mesh, np.zeros(1)))

    return {
        "the energy is γ(α) times a quadratic form (no split)": (
            fracture.energy_split is None and fracture.stored_energy is None
        ),
        "γ is positive and strictly convex": is_strictly_convex(model),
        "γ′(0) = 0": everywhere(abs(at_zero("degradation")[1]) < 1e-12),
        "φ is concave": model.phi_is_concave,
        "φ′(0) ≥ 0": everywhere(at_zero("phi")[1] >= 0),
        "D₀ is positive definite (residual_relaxation_time > 0)": everywhere(
            np.linalg.eigvalsh(model.viscosity_matrices) > 0
        ),
        "χ > 0 (relaxation_time)": everywhere(in_cells(model.material.chi, mesh) > 0),
        "ζ is coercive (viscosity > 0)": model.has_damage_viscosity,
        "ρ > 0": model.has_inertia_everywhere,
        "p exceeds the dimension (gradient_exponent)": fracture.gradient_exponent > model.dimension,
    }
