"""The uniform stresses under which a model's law fails, found from its energies alone."""

from typing import NamedTuple

import firedrake as fd
import numpy as np
import ufl
from mpi4py import MPI
from ufl.corealg.traversal import unique_pre_traversal

from dynfrac.backend.interpolation import Interpolation
from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Expr
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.laws.tensors import strain_basis, symmetric
from dynfrac.physics.model.kinematics import LATERAL
from dynfrac.physics.model.model import Model
from dynfrac.physics.model.properties import strength, strongest_alpha

_SAMPLE = 6
"""Of the kinds of cell, beside those that have the extremes of a datum."""
_STRAINS = 1e-9, 1e5
"""A law that holds up to the second has no limit."""
_NEWTON_STEPS, _BISECTIONS = 8, 30
_DATA = ufl.classes.Coefficient, ufl.classes.GeometricQuantity, ufl.classes.Grad


class Failure(NamedTuple):
    """The `factors` on some stresses at which a body reaches `alpha`, or infinity if it never does.

    They have a row for each kind of cell that can break. Of many kinds, they have a sample.
    """

    factors: np.ndarray
    alpha: float


def has_strain_across(model: Model) -> bool:
    """Whether its law takes an e_zz, which is then free unless it is said to be held."""
    if model.material.plane == "stress":
        return LATERAL in model.solid.fields
    is_flat = model.material.plane == "strain" and model.material.young is None
    return model.dimension > 1 and not (is_flat or model.solid.is_antiplane)


def failure(model: Model, stresses: np.ndarray, in_plane_strain: bool = False) -> Failure:
    """Each row of the `stresses` has σ_xx and σ_yy. A bar takes the first, and antiplane shear
    takes it as σ_xz.

    The α is that at which a bar is strongest. It is 1 for a law that has an elastic range.
    """
    basis, alpha = _basis(model, in_plane_strain), strongest_alpha(model)
    targets = np.zeros((len(stresses), len(basis)))
    if model.solid.is_antiplane:
        targets[:, 0] = np.sqrt(2) * stresses[:, 0]
    else:
        targets[:, : min(model.dimension, 2)] = stresses[:, : model.dimension]
    points = _Points(model, basis, alpha, len(targets))
    if not points.kinds:
        return Failure(np.empty((0, len(targets))), alpha)
    targets = np.tile(targets, (points.kinds, 1))

    # At small strains every law is quadratic by pieces, so the strain's direction is found once.
    strains = _STRAINS[0] * targets / np.linalg.norm(targets, axis=1, keepdims=True)
    for _ in range(_NEWTON_STEPS):
        ways = np.linalg.solve(points.tangents(strains), targets[:, :, None])[:, :, 0]
        strains = _STRAINS[0] * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    low, high = np.ones((len(strains), 1)), np.full((len(strains), 1), _STRAINS[1] / _STRAINS[0])
    ever_fails = points.excess(high * strains) > 0
    for _ in range(_BISECTIONS):
        fails = points.excess((middle := np.sqrt(low * high)) * strains)[:, None] > 0
        low, high = np.where(fails, low, middle), np.where(fails, middle, high)
    factors = (points.stresses(low * strains) * targets).sum(axis=1) / (targets**2).sum(axis=1)
    return Failure(np.where(ever_fails, factors, np.inf).reshape(points.kinds, -1), alpha)


def _basis(model: Model, in_plane_strain: bool) -> list[Expr]:
    size = 3 if has_strain_across(model) else model.dimension
    basis = strain_basis(size, model.solid.is_antiplane)
    is_isotropic = model.material.young is not None and model.fracture.stored_energy is None
    if is_isotropic and not model.solid.is_antiplane:
        del basis[size:]
    return basis[:2] if in_plane_strain else basis


class _Points:
    """The law at `count` strains for each of the `kinds` of cell. All ranks have all of them."""

    def __init__(self, model: Model, basis: list[Expr], at_alpha: float, count: int) -> None:
        fracture, solid = model.fracture, model.solid
        given = Parameter(np.zeros(len(basis)))
        entries, alpha = ufl.variable(given), ufl.variable(Parameter(at_alpha))
        strain = symmetric(
            basis[0].ufl_shape[0],
            lambda i, j: sum(entries[k] * unit[i, j] for k, unit in enumerate(basis)),
        )
        stored = solid.elastic_energy(strain, alpha)
        driving = solid.degraded_energy(strain, alpha) if fracture.driving else stored
        # The margin keeps rounding from starting a law that has no resistance at α = 1.
        margin = 1e-10 * model.damage_energy_scale
        excess = ufl.diff(driving - fracture.phi(alpha), alpha) - margin
        stress = ufl.diff(stored, entries)

        data = _data_in(stored + excess)
        kinds = _kinds_of_cell(model, data)
        self.kinds = len(kinds)
        mesh = fd.UnitIntervalMesh(max(self.kinds, 1) * count, comm=MPI.COMM_SELF)

        def field(shape: tuple[int, ...]) -> fd.Function:
            if not shape:
                return fd.Function(fd.FunctionSpace(mesh, "DG", 0))
            return fd.Function(fd.TensorFunctionSpace(mesh, "DG", 0, shape=shape))

        fields, first = {x: field(x.ufl_shape) for x in data}, 0
        for own in fields.values() if self.kinds else ():
            rows = own.dat.data.reshape(self.kinds * count, -1)
            rows[:] = np.repeat(kinds[:, first : first + rows.shape[1]], count, axis=0)
            first += rows.shape[1]
        self._strains = fields[given] = field(given.ufl_shape)
        self._excess, self._stress, self._tangent = (
            Interpolation(ufl.replace(x, fields), fd.FunctionSpace(mesh, "DG", 0))
            for x in (excess, stress, ufl.diff(stress, entries))
        )

    def _at(self, law: Interpolation, strains: np.ndarray) -> np.ndarray:
        self._strains.dat.data[:] = strains.reshape(self._strains.dat.data_ro.shape)
        return law().copy()

    def excess(self, strains: np.ndarray) -> np.ndarray:
        """The force that drives damage, less the resistance to it."""
        return self._at(self._excess, strains)

    def stresses(self, strains: np.ndarray) -> np.ndarray:
        return self._at(self._stress, strains)

    def tangents(self, strains: np.ndarray) -> np.ndarray:
        return self._at(self._tangent, strains)


def _data_in(expression: Expr) -> list[Expr]:
    return [node for node in unique_pre_traversal(expression) if isinstance(node, _DATA)]


def _kinds_of_cell(model: Model, data: list[Expr]) -> np.ndarray:
    """Rows that begin with these data. The law's keys and a bar's strength add their extremes."""
    fracture = model.fracture
    keys = *fracture._scalars.values(), fracture.breakable_share
    columns = [in_cells(x, model.mesh) for x in (*data, *keys)]
    columns.insert(-1, strength(model, by_cell=True))
    count = max(map(len, columns)) if all(map(len, columns)) else 0
    widths = [int(np.prod(x.shape[1:])) for x in columns]
    flat = (x.reshape(len(x), width) for x, width in zip(columns, widths, strict=True))
    table = np.hstack([np.broadcast_to(x[:count], (count, x.shape[1])) for x in flat])
    own = _sampled(table[table[:, -1] > 0.5])
    return _sampled(np.vstack(model.comm.allgather(own)))


def _sampled(rows: np.ndarray) -> np.ndarray:
    rows = np.unique(rows, axis=0)
    if len(rows) <= _SAMPLE:
        return rows
    spread = np.linspace(0, len(rows) - 1, _SAMPLE).astype(int)
    return rows[np.unique([*spread, *rows.argmin(axis=0), *rows.argmax(axis=0)])]
