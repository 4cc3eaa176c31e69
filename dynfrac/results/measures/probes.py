"""The fields at chosen points."""

import re
from collections.abc import Iterator, Mapping, Sequence

import firedrake as fd
import numpy as np
import ufl

from dynfrac.backend.nodal_arrays import values
from dynfrac.common.coefficients import is_zero
from dynfrac.common.parallel import total
from dynfrac.common.types import Expr
from dynfrac.meshes.geometry import cells_at
from dynfrac.meshes.nodal_means import NodalMean
from dynfrac.meshes.points import LocatedPoint
from dynfrac.physics.conditions.definitions import AXES
from dynfrac.physics.model.model import Model
from dynfrac.results.fields import OutputFields, is_nodal
from dynfrac.stepping.core.state import State
from dynfrac.stepping.core.step import Step
from dynfrac.stepping.coupled_fields.aperture import Patch


def is_of_motion(column: str) -> bool:
    """Whether it is a probe's velocity or stress."""
    return re.fullmatch(r"probe_.*_(v[xyz]|s[xyz]{2})", column) is not None


def is_an_aperture(column: str) -> bool:
    return re.fullmatch(r"probe_.*_aperture", column) is not None


class Probes:
    """For each named point the columns `probe_<name>_ux`, `_alpha`, `_vx`, `_sxx` and so on.

    What has no values at the nodes is read from its means around them, as the frames show it.
    """

    def __init__(self, step: Step, points: Mapping[str, Sequence[float]]) -> None:
        model, self._comm = step.model, step.model.comm
        self._columns: dict[str, tuple[fd.Function, np.ndarray, np.ndarray]] = {}
        """For each, a function, the entries of it that count, and their weights."""
        if not points:
            return
        sites = {
            name: LocatedPoint(model.mesh, x, f"the probe '{name}'") for name, x in points.items()
        }
        linear = {name: site.weights(model.scalar_space) for name, site in sites.items()}
        self._output_fields = OutputFields(step)
        shown = {"alpha": step.new.alpha, **dict(_components(model, self._output_fields.fields))}
        others = [label for label, value in shown.items() if not is_nodal(model, value)]
        around = cells_at(model.scalar_space, np.any([*linear.values()], axis=0))
        self._cells = np.flatnonzero(around)
        self._patch = Patch(model, [site.point for site in sites.values()], around)
        entries = ufl.as_vector([shown[x] for x in others])
        self._means = NodalMean(entries, model.scalar_space, model.dx)
        means = self._means.function
        for name, site in sites.items():
            like_u, like_alpha = site.weights(model.node_space), linear[name]
            stencils = {f"u{x}": (step.new.u, k, like_u) for k, x in enumerate(model.axes)}
            stencils |= {k: (x, 0, like_alpha) for k, x in shown.items() if k not in others}
            stencils |= {
                f"v{x}": (self._output_fields.velocity, k, like_u) for k, x in enumerate(model.axes)
            }
            stencils |= {label: (means, k, like_alpha) for k, label in enumerate(others)}
            for label, (field, place, weights) in stencils.items():
                nodes = np.flatnonzero(weights)
                entries = field.function_space().block_size * nodes + place
                self._columns[f"probe_{name}_{label}"] = field, entries, weights[nodes]

    def __call__(self, state: State) -> dict[str, float]:
        if not self._columns:
            return {}
        self._output_fields.update()
        self._means(self._cells)
        if self._output_fields.aperture is not None:
            self._output_fields.aperture.update(self._patch)
        shares = [weights @ values(x)[entries] for x, entries, weights in self._columns.values()]
        return dict(zip(self._columns, total(self._comm, shares).tolist(), strict=True))


def _components(model: Model, fields: Mapping[str, Expr]) -> Iterator[tuple[str, Expr]]:
    for name, value in fields.items():
        for index in np.ndindex(value.ufl_shape):
            entry, axes = value[index] if index else value, "".join(AXES[k] for k in index)
            if list(index) == sorted(index) and not is_zero(entry):
                yield f"s{axes}" if name == "stress" else name + "_" * bool(index) + axes, entry
