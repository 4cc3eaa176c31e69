"""A damage law of your own, from the paper's γ, φ and κ, tried on a bar that is pulled slowly."""

from firedrake import UnitIntervalMesh

import dynfrac

THRESHOLD = 0.02


def main(steps: int = 400) -> float:
    """Return the peak stress. Damage starts where γ′(1) σ²/2E = φ′(1), so it is √(THRESHOLD/2)."""
    law = dynfrac.Fracture(
        degradation=lambda alpha: alpha**4 + 1e-6,
        phi=lambda alpha: THRESHOLD * (alpha - 1),
        kappa=0.01,
    )
    model = dynfrac.Model(
        UnitIntervalMesh(20),
        dynfrac.Material(young=1, density=1e-6, residual_relaxation_time=1e-4),
        law,
        boundaries=[
            dynfrac.Boundary("left", displacement=0),
            dynfrac.Boundary("right", displacement=lambda t: 0.2 * t),
        ],
    )
    history = dynfrac.simulate(model, tau=1 / steps, end=1).history
    peak = float(history["reaction_right_x"].max())
    print(f"The peak stress is {peak:.4f}, and by hand {(THRESHOLD / 2) ** 0.5:.4f}.")
    return peak


if __name__ == "__main__":
    main()
