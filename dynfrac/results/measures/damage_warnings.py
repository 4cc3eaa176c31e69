"""Noticing damage that says more of the mesh or of the set-up than of the specimen."""

from functools import cached_property

import numpy as np

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.parallel import anywhere, largest, least_row, smallest, total
from dynfrac.common.thresholds import BROKEN
from dynfrac.errors import in_brackets
from dynfrac.meshes.geometry import around_nodes, diameter, node_coordinates
from dynfrac.physics.conditions.boundary_parts import BoundaryPart
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.core.stepper import Stepper
from dynfrac.stepping.loading.symmetry import roller_plane

COARSE = "cells that are too coarse for it"
UNIFORM = "damage has spread uniformly"
_COARSEST = 0.75
"""h/ℓ. The cells of a mesh that was made for ℓ/2 scatter up to this."""
_BEGUN = 0.7
"""Damage has begun below this α. AT2 comes close to it before its peak."""


def _lowest(model: Model, scores: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """The coordinates of the corner with the lowest finite score, and its entry in each column."""
    rows = np.column_stack([node_coordinates(model.scalar_space), *columns])
    row = least_row(model.comm, scores, rows)
    row[: model.dimension] *= abs(row[: model.dimension]) > 1e-12 * diameter(model.mesh)
    return row + 0.0


class CoarseCells:
    """Cracks that were there before it was made do not count."""

    def __init__(self, step: Step) -> None:
        model = self._model = step.model
        self._new = step.new
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(model.cell_sizes / model.lengths, posinf=0.0)
        self._ratios = around_nodes(model.scalar_space, ratios)
        self._watched = (self._ratios > _COARSEST) & (values(step.new.alpha) >= _BEGUN)

    def warning(self) -> str | None:
        alpha = values(self._new.alpha)
        entered = self._watched & (alpha < BROKEN)
        if not anywhere(self._model.comm, entered):
            return None
        *place, ratio = _lowest(self._model, np.where(entered, self._ratios, np.inf), self._ratios)
        return (
            f"at t = {self._new.time:.6g} a crack has entered {COARSE}, at {in_brackets(place)} "
            f"with h/ℓ = {ratio:.2g}. It costs too much there, and may stop or turn. Refine its "
            "path to h ≤ ℓ/2"
        )


class UniformDamage:
    """A body that softens without a crack, because nothing has told it where to break."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._own_square = stepper, 0.0

    def warning(self) -> str | None:
        step, before = self._stepper.step, self._own_square
        reactions = step.unknowns["u"].residual[step.dirichlet.dofs]
        self._own_square = float(reactions @ reactions)
        if not self._stepper.is_left_uniform:
            return None
        # Before its peak a uniform state is stable, as that of AT2 is.
        if total(step.model.comm, self._own_square - before) >= 0:
            return None
        return (
            f"at t = {step.new.time:.6g} {UNIFORM} over the body, past its peak load. Under "
            "loads that are linear in time it may stay so though it is unstable, and consume more "
            "energy than a crack. Unless you are tracing the law's uniform response, give the body "
            "a weak spot"
        )


class DamageAtSupports:
    """Damage that begins where the body is gripped, and is no crack that arrives there."""

    def __init__(self, step: Step, coarser: "DamageAtSupports | None" = None) -> None:
        self._step, self._model = step, step.model
        self._blamed: set[str] = coarser._blamed if coarser else set()
        is_whole = values(step.new.alpha) > (_BEGUN if coarser else 0.95)
        parts = (x for x in step.model.boundary_parts if x.name not in self._blamed)
        self._parts = [x for x in parts if self._grips(x)]
        self._fall = np.zeros(len(is_whole))
        self._watched = [part.facets.corners & is_whole for part in self._parts]

    def _grips(self, part: BoundaryPart) -> bool:
        """Whether it concentrates the stress. A roller does not, nor a load that is spread out."""
        model, is_held = self._model, bool(part.displacement or part.velocity)
        if part.rigid or part.min_displacement or part.max_displacement:
            return True
        if part.name == "axis" or model.dimension == 1:
            return False
        places = node_coordinates(model.node_space)[part.facets.nodes].T
        extent = [largest(model.comm, x) - smallest(model.comm, x) for x in places]
        if np.linalg.norm(extent) < 5 * smallest(model.comm, model.lengths):
            return is_held or part.is_loaded
        return is_held and roller_plane(model, part) is None

    @cached_property
    def _reaches(self) -> np.ndarray:
        """For each corner: half a crack's width, as the mesh shows it."""
        sizes = self._model.finite_lengths + self._model.cell_sizes
        return around_nodes(self._model.scalar_space, sizes)

    def warnings(self) -> list[str]:
        step, model, found = self._step, self._model, []
        alpha, last_fall = values(step.new.alpha), self._fall
        self._fall = values(step.old.alpha) - alpha
        if not anywhere(model.comm, [np.any(alpha[x] < _BEGUN) for x in self._watched]):
            return []
        for part, watched in zip(self._parts, self._watched, strict=True):
            begun = watched & (alpha < _BEGUN)
            watched &= ~begun
            # A crack that crosses the body in one step began where α fell the most before.
            states = (alpha, 1 - last_fall) if anywhere(model.comm, begun) else ()
            for place in filter(None, (self._pit(x, begun) for x in states)):
                watched[:] = False
                self._blamed.add(part.name)
                found.append(f"at t = {step.new.time:.6g} damage began at {place}, {_advice(part)}")
                break
        return found

    def _pit(self, alpha: np.ndarray, begun: np.ndarray) -> str | None:
        """The place among these corners where α is lowest, if it is higher all around."""
        model = self._model
        *place, depth, reach = _lowest(model, np.where(begun, alpha, np.inf), alpha, self._reaches)
        distances = np.linalg.norm(node_coordinates(model.scalar_space) - place, axis=1) / reach
        around = smallest(model.comm, alpha[(distances > 2) & (distances < 4)])
        is_pit = depth < 0.99 and 0 <= 1 - around < 0.7 * (1 - depth)
        return in_brackets(place) if is_pit else None


def _advice(part: BoundaryPart) -> str:
    kind = (
        "the load" if part.is_loaded and not (part.displacement or part.velocity) else "the support"
    )
    if part.min_displacement or part.max_displacement:
        kind = "the obstacle"
    return (
        f"at {kind} '{part.name}'. The stress at a point or at the corner of a clamp has no "
        "bound. Unless the specimen really fails there, spread the load, or set breakable = false "
        "in a region around it"
    )
