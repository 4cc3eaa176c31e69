"""Means along a straight path, in time or between two states."""

from collections.abc import Callable

import numpy as np

from dynfrac.physics.coefficients import Expr


def gauss_rule(count: int) -> list[tuple[float, float]]:
    """Points and weights on [0, 1], exact up to the degree 2 count − 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return [(float(1 + x) / 2, float(w) / 2) for x, w in zip(points, weights, strict=True)]


def secant_potential(energy: Callable[[Expr], Expr], old: Expr, new: Expr, points: int) -> Expr:
    """∫₀¹ [E(old + sΔ) − E(old)]/s ds, where Δ = new − old.

    Its derivative in `new` is the mean of E′ along the path. That is a difference quotient without
    its 0/0: it does the work E(new) − E(old), exactly for polynomials up to the degree 2 `points`.
    """
    return sum(
        weight / s * (energy(old + s * (new - old)) - energy(old))
        for s, weight in gauss_rule(points)
    )
