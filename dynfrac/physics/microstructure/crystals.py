"""Turning the tensors of a crystal into the body's axes, once for each kind of cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import ufl
from scipy.spatial.transform import Rotation
from ufl.domain import extract_domains

from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Expr, Mesh
from dynfrac.errors import InputError
from dynfrac.meshes.groups import grain_orientations
from dynfrac.meshes.recipes import Recipe, field_of, made_by
from dynfrac.meshes.regions import NOWHERE, region_index
from dynfrac.meshes.sampling import in_cells

VOIGT_PAIRS = {
    1: [(0, 0)],
    2: [(0, 0), (1, 1), (0, 1)],
    3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
}
"""The strain of each row of a Voigt matrix, by the number of dimensions."""
_IN_PLANE, _ACROSS = [0, 1, 5], [2, 3, 4]


class CellFunction:
    """A NumPy function of some data at the centres of the cells, which a kernel takes as `value`.

    `compute` gets an array for each datum, with a row for each kind of cell.
    """

    def __init__(self, compute: Callable[..., np.ndarray], *data: Expr) -> None:
        self._compute, self._data = compute, data
        self._mesh = next((mesh for x in data for mesh in extract_domains(x)), None)
        rows = self._rows()
        self.value = Parameter(rows[0]) if self._mesh is None else field_of(self._mesh, rows)

    def refresh(self) -> None:
        """Follow new values of the data."""
        rows = self._rows()
        self.value.dat.data.reshape(rows.shape)[:] = rows

    def _rows(self) -> np.ndarray:
        data = [in_cells(x, self._mesh) for x in self._data]
        (count,) = np.broadcast_shapes(*((len(x),) for x in data))
        data = [np.broadcast_to(x, (count, *x.shape[1:])) for x in data]
        first, kinds = distinct_rows(*data)
        return self._compute(*(x[first] for x in data))[kinds]


def distinct_rows(*arrays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place of one row of each kind, and the kind of each row."""
    table = np.hstack([x.reshape(len(x), int(np.prod(x.shape[1:]))) for x in arrays])
    whole = np.ascontiguousarray(table).view((np.void, table.itemsize * table.shape[1]))
    return np.unique(whole.ravel(), return_index=True, return_inverse=True)[1:]


def rotations(angles: np.ndarray) -> np.ndarray:
    """Their columns are the crystal's axes. A row has Bunge's angles, or one about z."""
    if angles.ndim == 1:
        angles = np.pad(angles[:, None], ((0, 0), (0, 2)))
    return Rotation.from_euler("ZXZ", angles, degrees=True).as_matrix()


def turned(voigt: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Voigt matrices in the body's axes, by Bond's transformation."""
    r = rotations(angles)
    pairs = VOIGT_PAIRS[2 if voigt.shape[1] == 3 else 3]
    entries = [
        [r[:, i, k] * r[:, j, m] + (k != m) * r[:, i, m] * r[:, j, k] for k, m in pairs]
        for i, j in pairs
    ]
    bond = np.moveaxis(np.array(entries), 2, 0)
    return bond @ voigt @ bond.transpose(0, 2, 1)


def in_plane(voigt: np.ndarray, plane: str) -> np.ndarray:
    """That of a 2D body, whose strains or stresses out of the plane are 0."""
    if plane == "strain":
        return voigt[:, _IN_PLANE][:, :, _IN_PLANE]
    return np.linalg.pinv(in_plane(np.linalg.pinv(voigt), "strain"))


def stresses_across(voigt: np.ndarray) -> np.ndarray:
    """In plane strain, the matrices that give σ_zz, σ_yz and σ_xz from the stress in the plane."""
    return voigt[:, _ACROSS][:, :, _IN_PLANE] @ np.linalg.inv(in_plane(voigt, "strain"))


def bulk_moduli(voigt: np.ndarray) -> np.ndarray:
    """The pressure over the loss of volume that it causes."""
    size = {1: 1, 3: 2, 6: 3}[voigt.shape[1]]
    return 1 / np.linalg.inv(voigt)[:, :size, :size].sum(axis=(1, 2))


def compliances(voigt: np.ndarray) -> np.ndarray:
    """The entries of the tensor C⁻¹ in 3D. A Voigt matrix's own inverse has engineering shears."""
    halves = np.array([1, 1, 1, 0.5, 0.5, 0.5])
    return halves[:, None] * np.linalg.inv(voigt) * halves


def voigt_matrix(tensor: Expr) -> Expr:
    """Of the part of a tensor of rank four that acts between symmetric ones."""
    pairs = VOIGT_PAIRS[tensor.ufl_shape[0]]

    def entry(left: tuple[int, int], right: tuple[int, int]) -> Expr:
        orders = sorted({(*a, *b) for a in (left, left[::-1]) for b in (right, right[::-1])})
        return sum(tensor[order] for order in orders) / len(orders)

    return ufl.as_matrix([[entry(left, right) for right in pairs] for left in pairs])


def orientations_of(mesh: Mesh, about_z: bool) -> Expr | None:
    """Those of the grains, if the mesh's file has any. `about_z` keeps only their turn about z."""
    if mesh.geometric_dimension == 1 or not grain_orientations(mesh):
        return None
    return made_by(_GrainOrientations(about_z), mesh)


@dataclass(frozen=True, eq=False)
class _GrainOrientations(Recipe):
    about_z: bool

    def values(self, mesh: Mesh) -> np.ndarray:
        rows = np.array(grain_orientations(mesh)).reshape(-1, 4)
        index = region_index(mesh, [[int(x)] for x in rows[:, 0]]).dat.data_ro.astype(int)
        if mesh.comm.allreduce(np.count_nonzero(index == NOWHERE)):
            raise InputError(
                "the mesh has cells without an orientation. Give material.orientation."
            )
        return (rows[:, 1] + rows[:, 3] if self.about_z else rows[:, 1:])[index]

    def cautions(self, mesh: Mesh) -> list[str]:
        if not (self.about_z and any(abs(row[2]) > 1e-3 for row in grain_orientations(mesh))):
            return []
        return [
            "the mesh tilts its grains out of the plane, and a stiffness of three rows can only "
            "turn about z. To keep the tilt, give the crystal's stiffness with six rows"
        ]
