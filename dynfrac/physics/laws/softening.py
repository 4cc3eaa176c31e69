"""The share k(α) of its strength that a damaged solid keeps, for a cohesive law σ(w).

A crack with the opening w and the peak damage d costs k f_t w + G_c d². That is least where
d² = (∫₀ʷ σ − σ w)/G_c and k = σ/f_t, which gives k as a function of d for any falling curve.
"""

from collections.abc import Callable
from functools import cache, reduce

import numpy as np
from numpy.polynomial import Polynomial

from dynfrac.common.types import Expr

_DEGREE = 4
"""Of k. Its curves are then within 1% of f_t, and higher degrees begin to wiggle."""
_ALPHAS = np.linspace(0, 1, 201)


def _cornelissen(opening: np.ndarray) -> np.ndarray:
    share = opening / 5.136
    return (1 + 27 * share**3) * np.exp(-6.93 * share) - 28 * share * np.exp(-6.93)


_CURVES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], float]] = {
    "exponential": (lambda opening: np.exp(-opening), 12.0),
    "cornelissen": (_cornelissen, 5.136),
}
"""σ/f_t at the opening w f_t/G_c, and the opening at which nothing of it is left."""


@cache
def _polynomial(softening: str) -> Polynomial:
    """The exact k has no finite curvature at α = 0, so this is its least-squares fit."""
    alpha = Polynomial([0, 1])
    if softening == "linear":
        return alpha
    curve, widest = _CURVES[softening]
    openings = np.linspace(0, widest, 20_001)
    stresses = curve(openings)
    spent = np.append(0, np.cumsum(-np.diff(stresses) * (openings[1:] + openings[:-1]) / 2))
    exact = np.interp(1 - _ALPHAS, np.sqrt(spent / spent[-1]), stresses)
    # These leave k(0) = 0 and k(1) = 1.
    bubbles = [alpha**power * (1 - alpha) for power in range(1, _DEGREE)]
    weights = np.linalg.lstsq(np.transpose([x(_ALPHAS) for x in bubbles]), exact - _ALPHAS)[0]
    return sum((weight * x for weight, x in zip(weights, bubbles, strict=True)), alpha)


def strength_share(softening: str, alpha: Expr) -> Expr:
    """k(α), by Horner's rule. The rounding keeps its kernels the same on every machine."""
    factors = _polynomial(softening).coef[:0:-1].round(9).tolist()
    return reduce(lambda inner, factor: (inner + factor) * alpha, factors, 0)


def snap_back_factor(softening: str) -> float:
    """A point softens stably while ℓ is below this times K G_c/p₀². It is 1 for k = α."""
    slope, bend = (_polynomial(softening).deriv(order)(_ALPHAS) for order in (1, 2))
    return float(np.min((1 + (1 - _ALPHAS) * bend / slope) / slope**2))


def convexity_factor(softening: str) -> float:
    """Viscosity can make a step convex while ℓ is below this times K G_c/p₀²."""
    slope, bend = (_polynomial(softening).deriv(order)(_ALPHAS) for order in (1, 2))
    return float((bend.min() >= 0) / slope.max() ** 2)
