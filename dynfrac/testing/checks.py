"""What every scheme must do. Each check runs a short bar and raises AssertionError."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from mpi4py import MPI

from dynfrac.backend.interpolation import interpolated
from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Expr, Mesh
from dynfrac.physics.conditions.definitions import Boundary, Initial
from dynfrac.physics.laws.fracture import Fracture
from dynfrac.physics.laws.material import Material
from dynfrac.physics.laws.phase_field import AT2
from dynfrac.physics.model.model import Model
from dynfrac.results.fingerprint.comparison import Fingerprint
from dynfrac.results.fingerprint.model_sums import model_sums
from dynfrac.results.measures.small_strains import OUT_OF_RANGE
from dynfrac.run.simulation import Callback, Result, simulate
from dynfrac.stepping.core.registry import find_scheme, scheme_options
from dynfrac.stepping.core.state import State
from dynfrac.studies.references import Exact
from dynfrac.testing.manufactured import manufactured

_CELLS = 12
ORDER_BAND = 0.15

Runner = Callable[..., Result]


def check_scheme(name: str, **options: Any) -> dict[str, float]:
    """Check a time scheme against known solutions.

    It must converge at the orders that it declares, within 0.15. It must also keep 0 ≤ α ≤ α_old
    while a bar breaks and is unloaded, and leave the model as it was.

    Parameters
    ----------
    name
        The name under which the scheme is registered or installed.
    **options
        The scheme's options.

    Returns
    -------
    dict
        The observed orders `waves` and `coupled`.

    Raises
    ------
    AssertionError
        If a check fails. The message says which.
    """
    scheme, options = find_scheme(name), {"tolerance": 1e-10} | options
    declared = scheme.orders_with(scheme_options(scheme, options))._asdict()

    def run(model: Model, tau: float, end: float, *callbacks: Callback) -> Result:
        with warnings.catch_warnings():
            # The bars are dimensionless, and their strains are large on purpose.
            warnings.filterwarnings("ignore", f".*{OUT_OF_RANGE}")
            return simulate(
                model, name, tau=tau, end=end, callbacks=callbacks, progress=False, **options
            )

    observed = {"waves": _order(run, *_standing_wave()), "coupled": _order(run, *_falling_alpha())}
    for kind, order in observed.items():
        require(
            abs(order - declared[kind]) <= ORDER_BAND,
            f"'{name}' declares the order {declared[kind]} ({kind}) and shows {order:.2f}",
        )
    _check_breaking(run)
    return observed


def require(holds: bool | np.bool_, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _bar(chi: float, toughness: float, eta: float) -> tuple[Mesh, Material, Fracture]:
    """All bars have the same terms, so that a scheme's kernels are compiled once."""
    mesh = fd.UnitIntervalMesh(_CELLS, comm=MPI.COMM_SELF)
    material = Material(young=1.0, density=1.0, relaxation_time=Parameter(chi))
    return mesh, material, AT2(toughness, 0.25, viscosity=eta, residual_stiffness=1e-6)


def _standing_wave() -> tuple[Model, Exact]:
    mesh, material, fracture = _bar(chi=0.0, toughness=1e12, eta=1.0)
    shape = ufl.as_vector([ufl.sin(math.pi / 2 * fd.SpatialCoordinate(mesh)[0])])
    start = Initial(displacement=shape)
    model = Model(mesh, material, fracture, [Boundary(1, displacement=0)], initial=start)
    return model, lambda t: (ufl.cos(math.pi / 2 * t) * shape, 1.0)


def _falling_alpha() -> tuple[Model, Exact]:
    mesh, material, fracture = _bar(chi=0.05, toughness=0.2, eta=0.3)
    x = fd.SpatialCoordinate(mesh)[0]

    def exact(t: Expr) -> tuple[Expr, Expr]:
        u = ufl.as_vector([0.2 * ufl.sin(2 * t) * (ufl.sin(math.pi * x) + x)])
        return u, 1 - t * (1 + t) * (0.2 + 0.05 * ufl.cos(math.pi * x))

    return manufactured(mesh, material, fracture, exact), exact


def _order(run: Runner, model: Model, exact: Exact) -> float:
    """From three steps that halve, which leaves out the error in space."""
    end = 0.8
    states = [run(model, end / steps, end).state for steps in (40, 80, 160)]
    u, alpha = exact(Parameter(end))
    truth = [
        interpolated(u, model.vector_space),
        interpolated(alpha, model.scalar_space),
    ]
    coarse, medium, fine, true = (
        np.concatenate([values(field) for field in fields])
        for fields in (*((state.u, state.alpha) for state in states), truth)
    )
    changes = np.linalg.norm(coarse - medium), np.linalg.norm(medium - fine)
    require(changes[1] > 0, "the result does not depend on τ")
    gap = abs(fine - true).max()
    require(gap < 0.01, f"the scheme misses a known solution by {gap:.2g}")
    return float(np.log2(changes[0] / changes[1]))


def _check_breaking(run: Runner) -> None:
    mesh, material, fracture = _bar(chi=0.05, toughness=0.01, eta=0.002)
    pull = Boundary(2, displacement=lambda t: 0.6 * ufl.sin(math.pi / 2 * t) ** 2)
    model = Model(mesh, material, fracture, [Boundary(1, displacement=0), pull])
    before = Fingerprint(sums=model_sums(model, 2.0), end=2.0)
    ceiling = np.ones(_CELLS + 1)

    def watch(state: State, row: Mapping[str, float]) -> None:
        alpha = values(state.alpha)
        require(np.all(alpha >= 0), f"α is {alpha.min():.3g}, below 0, at t = {state.time:g}")
        require(np.all(alpha <= ceiling), f"α rises at t = {state.time:g}")
        ceiling[:] = alpha

    first = run(model, 0.02, 2.0, watch).history
    require(first["alpha_min"][-1] < 0.05, "a bar that is pulled far apart does not break")
    changed = [difference.name for difference in before.differences(model=model)]
    require(not changed, f"the scheme changes the model: {', '.join(changed)}")
    second = run(model, 0.02, 2.0).history
    is_same = np.allclose(first["elastic"], second["elastic"], 0, 1e-9 * first["elastic"].max())
    require(is_same, "a second run of the same model gives another result")
