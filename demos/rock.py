"""A stored energy of your own, and one that is not convex: the law of Lyakhovsky for rock.

With the damage d = 1 − α and the invariants I₁ = tr e and I₂ = e:e it is
ψ = λ/2 I₁² + (μ + d ξ₀ γ_r) I₂ − d γ_r I₁ √I₂. Damage grows only where I₁/√I₂ exceeds ξ₀, so the
rock is much stronger in compression than in tension. Units: mm, MPa.
"""

import math
from typing import Any

import firedrake as fd

import dynfrac

LAME = SHEAR = 10e3
XI_0, GAMMA_R, THRESHOLD = -0.8, 6e3, 1e-3
POISSON = LAME / (2 * (LAME + SHEAR))


def lyakhovsky(strain: Any, alpha: Any) -> Any:
    first, second = fd.tr(strain), fd.inner(strain, strain)
    loss = GAMMA_R * (first * fd.sqrt(second + 1e-24) - XI_0 * second)
    return LAME / 2 * first**2 + SHEAR * second - (1 - alpha) * loss


def onset_strain(sign: int) -> float:
    """By hand, for plane strain with free sides: where the loss of energy reaches the threshold."""
    sideways = -POISSON / (1 - POISSON)
    first, second = sign * (1 + sideways), 1 + sideways**2
    return math.sqrt(THRESHOLD / (GAMMA_R * (first * math.sqrt(second) - XI_0 * second)))


def onset_stress(sign: int) -> float:
    return 2 * SHEAR / (1 - POISSON) * onset_strain(sign)


def main(steps: int = 100) -> dict[str, float]:
    """Load a block in tension and in compression. Return the stress at which damage begins."""
    mesh = dynfrac.rectangle((1, 1), (4, 4))
    young = 2 * SHEAR * (1 + POISSON)
    material = dynfrac.Material(young=young, poisson=POISSON, density=0, plane="strain")
    law = dynfrac.Fracture(
        stored_energy=lyakhovsky,
        degradation=lambda alpha: 1.0,
        phi=lambda alpha: THRESHOLD * (alpha - 1),
        kappa=THRESHOLD,
    )
    stresses = {}
    for name, sign in (("tension", 1), ("compression", -1)):
        pull = dynfrac.Table([0, 1], [0, 1.21 * sign * onset_strain(sign)])
        supports = [
            dynfrac.Boundary("left", displacement={"x": 0}),
            dynfrac.Boundary("bottom", displacement={"y": 0}),
            dynfrac.Boundary("top", displacement={"y": pull}),
        ]
        model = dynfrac.Model(mesh, material, law, supports)
        history = dynfrac.simulate(model, tau=1 / steps, end=1, progress=False).history
        stresses[name] = abs(history["reaction_top_y"][history["alpha_min"] == 1][-1])
        print(f"Onset in {name}: {stresses[name]:.2f} MPa, by hand {onset_stress(sign):.2f}.")
    return stresses


if __name__ == "__main__":
    main()
