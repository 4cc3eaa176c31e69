"""The undamaged solid: its density, its stiffness C and its viscosity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import ufl

from dynfrac.common.coefficients import coefficient, optional_coefficient, tensor_of
from dynfrac.common.types import Expr, Mesh, Moduli, Scalar
from dynfrac.errors import InputError, choices
from dynfrac.meshes.ranges import FINITE, NOT_NEGATIVE, POSITIVE, Range
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.laws.tensors import in_space, sum_of_squares, symmetric
from dynfrac.physics.microstructure import crystals

_OPTIONAL = ("density", "relaxation_time", "residual_relaxation_time", "micro_inertia_length")
_RANGES = {
    "young": POSITIVE,
    "thickness": POSITIVE,
    "poisson": Range("above -1 and below 0.5", -1, 0.5),
    **dict.fromkeys((*_OPTIONAL, "gradient_length"), NOT_NEGATIVE),
}
_PLANES = ("strain", "stress", "antiplane", "axisymmetric")
_VOIGT = {1: [[0]], 3: [[0, 2], [2, 1]], 6: [[0, 5, 4], [5, 1, 3], [4, 3, 2]]}


@dataclass(frozen=True, kw_only=True, eq=False)
class Material:
    """A Kelvin–Voigt solid with the stiffness C and the viscosity D(α) = D₀ + χ γ(α) C.

    Scalars are numbers or UFL. Tensors are Voigt matrices, or arrays or UFL of rank four.

    Parameters
    ----------
    density
        ρ. With 0 the problem is quasi-static.
    young, poisson
        Young's modulus and Poisson's ratio, for an isotropic solid.
    plane
        What a 2D mesh stands for. In axisymmetry, y is the axis, and forces and energies are those
        of the whole ring.
    stiffness
        The tensor C, in place of `young` and `poisson`. A 2D body may have that of a 3D crystal.
    orientation
        Turns the material's axes, in which its tensors and a cleavage plane are given. It is
        Bunge's three angles, or in 2D one angle, anticlockwise, in degrees. By default it is that
        of the grains of a Neper mesh.
    relaxation_time
        χ.
    residual_relaxation_time, residual_viscosity
        D₀, the viscosity that a crack keeps, is the first times C, plus the second.
    micro_inertia_length
        ℓ_m, which adds ½ ρ ℓ_m² |e(v)|² to the kinetic energy.
    gradient_length
        ℓ_s, the length of strain-gradient elasticity.
    thickness
        The thickness of a plane body, for which its forces and energies are given.

    Raises
    ------
    InputError
        If a value is out of its range, or the stiffness is given in both ways or in neither.
    """

    density: Scalar
    young: Scalar = None
    poisson: Scalar = None
    plane: Literal["strain", "stress", "antiplane", "axisymmetric"] | None = None
    stiffness: Moduli = None
    orientation: Scalar | Sequence[Scalar] = None
    relaxation_time: Scalar = 0.0
    residual_relaxation_time: Scalar = 0.0
    residual_viscosity: Moduli = None
    micro_inertia_length: Scalar = 0.0
    gradient_length: Scalar = 0.0
    thickness: Scalar = None

    def __post_init__(self) -> None:
        if (self.young is None) == (self.stiffness is None):
            raise InputError("material needs either young and poisson, or the tensor stiffness.")
        if self.stiffness is not None and self.poisson is not None:
            raise InputError("material.poisson has no effect beside stiffness: leave it out.")
        if self.plane not in (None, *_PLANES):
            raise InputError(f"material.plane = {self.plane!r}. {choices(self.plane, _PLANES)}")
        if self.thickness is not None and self.plane == "axisymmetric":
            raise InputError("material.thickness has no effect in axisymmetry: leave it out.")
        self._check_ranges(None)

    def check(self, mesh: Mesh) -> None:
        """Refuse data that do not suit this mesh."""
        dimension = mesh.geometric_dimension
        if self.young is not None and dimension > 1 and self.poisson is None:
            raise InputError(f"material.poisson is required in {dimension}D.")
        if self.young is not None and dimension == 2 and self.plane is None:
            raise InputError(f"material.plane is required in 2D: one of {', '.join(_PLANES)}.")
        for name in ("plane", "thickness"):
            if dimension != 2 and getattr(self, name) is not None:
                raise InputError(f"material.{name} is for 2D, and the mesh is {dimension}D.")
        size = 3 if self.plane in ("antiplane", "axisymmetric") else dimension
        for name, tensor in self._tensors.items():
            if tensor.ufl_shape != (size,) * 4 and not (name == "stiffness" and self._is_a_slice):
                rows = size * (size + 1) // 2
                hint = " A stiffness of 6 rows needs material.plane." * (
                    size == 2 and not self.plane
                )
                raise InputError(
                    f"material.{name} must be a Voigt matrix of {rows} rows here, "
                    f"or have the shape {(size,) * 4}.{hint}"
                )
        if self.orientation is not None:
            self._check_orientation(dimension)
        for name, datum in self.crystal_data.items():
            FINITE.check_samples(f"material.{name}", in_cells(datum, mesh), mesh)
        self._check_ranges(mesh)
        for made in self._cell_functions:
            made.refresh()

    def _check_orientation(self, dimension: int) -> None:
        shape = self.crystal_data["orientation"].ufl_shape
        if dimension == 1:
            raise InputError("material.orientation has no effect on a bar: leave it out.")
        if shape != (3,) and (dimension == 3 or shape):
            wanted = "one angle, or " * (dimension == 2)
            raise InputError(f"material.orientation must be {wanted}Bunge's three angles.")
        if shape and self.turns_about_z:
            raise InputError(
                "material.orientation must be one angle, as a tensor of three rows can only turn "
                "about z. Three angles need a stiffness of six rows."
            )

    @property
    def turns_about_z(self) -> bool:
        """Whether it has a tensor that knows nothing but the plane."""
        return any(tensor.ufl_shape[:1] == (2,) for tensor in self._tensors.values())

    @property
    def _is_a_slice(self) -> bool:
        """Whether a plane body has the stiffness of a 3D crystal."""
        is_spatial = self._tensors["stiffness"].ufl_shape == (3,) * 4
        return is_spatial and self.plane in ("strain", "stress")

    def _check_ranges(self, mesh: Mesh) -> None:
        for name, allowed in _RANGES.items():
            value = getattr(self, name)
            if value is not None or name not in ("young", "poisson", "thickness"):
                allowed.check(f"material.{name}", value, mesh)

    @cached_property
    def _tensors(self) -> dict[str, Expr]:
        """Those that are given, in the material's axes."""
        given = {name: getattr(self, name) for name in ("stiffness", "residual_viscosity")}
        return {
            k: _rank_four(tensor_of(f"material.{k}", x)) for k, x in given.items() if x is not None
        }

    @cached_property
    def crystal_data(self) -> dict[str, Expr]:
        """Its tensors and its orientation, as they are given."""
        if self.orientation is None:
            return self._tensors
        return self._tensors | {"orientation": tensor_of("material.orientation", self.orientation)}

    @cached_property
    def _cell_functions(self) -> list[crystals.CellFunction]:
        """What has been computed from those, and must follow their values."""
        return []

    def _by_cell(self, compute: Callable[..., np.ndarray], *data: Expr) -> Expr:
        self._cell_functions.append(crystals.CellFunction(compute, *data))
        return self._cell_functions[-1].value

    def _in_body_axes(self, name: str) -> Expr:
        tensor, angles = self._tensors[name], self.crystal_data.get("orientation")
        plane = self.plane if name == "stiffness" and self._is_a_slice else None
        if angles is None and plane is None:
            return tensor

        def compute(voigt: np.ndarray, turns: np.ndarray) -> np.ndarray:
            voigt = crystals.turned(voigt, turns)
            return voigt if plane is None else crystals.in_plane(voigt, plane)

        angles = ufl.zero() if angles is None else angles
        return _rank_four(self._by_cell(compute, crystals.voigt_matrix(tensor), angles))

    @cached_property
    def axes(self) -> Expr:
        """The matrix whose columns are the material's axes."""
        if self.orientation is None:
            return ufl.Identity(3)
        return self._by_cell(crystals.rotations, self.crystal_data["orientation"])

    @cached_property
    def crystal_bulk_modulus(self) -> Expr:
        """That of its `stiffness` under a pressure, which on a 2D tensor acts in the plane."""
        voigt = crystals.voigt_matrix(self._coefficients["stiffness"])
        return self._by_cell(crystals.bulk_moduli, voigt)

    @cached_property
    def _coefficients(self) -> dict[str, Expr]:
        """Made once, so that all forms share the same constants."""
        made = {name: optional_coefficient(getattr(self, name)) for name in _OPTIONAL}
        made |= {name: self._in_body_axes(name) for name in self._tensors}
        if self.young is not None:
            young, poisson = self.young, 0.0 if self.poisson is None else self.poisson
            confinement = 1 - poisson if self.plane == "stress" else 1 - 2 * poisson
            made["young"] = coefficient(young)
            made["lame"] = coefficient(young * poisson / ((1 + poisson) * confinement))
            made["shear"] = coefficient(young / (2 * (1 + poisson)))
        return made

    @property
    def rho(self) -> Expr:
        return self._coefficients["density"]

    @property
    def chi(self) -> Expr:
        return self._coefficients["relaxation_time"]

    @property
    def chi_0(self) -> Expr:
        return self._coefficients["residual_relaxation_time"]

    @property
    def micro_inertia(self) -> Expr:
        """ρ ℓ_m²."""
        return self.rho * self._coefficients["micro_inertia_length"] ** 2

    @property
    def young_modulus(self) -> Expr:
        return self._coefficients["young"]

    @property
    def lame_constants(self) -> tuple[Expr, Expr]:
        return self._coefficients["lame"], self._coefficients["shear"]

    @property
    def spatial_lame_constants(self) -> tuple[Expr, Expr]:
        """In plane stress, `lame_constants` has the plate's λ, and these have the solid's."""
        lame, shear = self.lame_constants
        return (2 * shear * lame / (2 * shear - lame) if self.plane == "stress" else lame), shear

    def elastic_stress(self, strain: Expr) -> Expr:
        """C e. In 1D the solid is a bar under uniaxial stress."""
        data, dimension = self._coefficients, strain.ufl_shape[0]
        if "stiffness" in data:
            return _contract(data["stiffness"], strain)
        if dimension == 1:
            return data["young"] * strain
        return data["lame"] * ufl.tr(strain) * ufl.Identity(dimension) + 2 * data["shear"] * strain

    def with_stress_across(self, stress: Expr) -> Expr:
        """A 3D crystal in plane strain has stresses out of the plane, though they do no work."""
        if self.stiffness is None or self.plane != "strain" or not self._is_a_slice:
            return stress
        xx, yy, xy = inner = [stress[pair] for pair in crystals.VOIGT_PAIRS[2]]
        zz, yz, xz = (sum(self._across[row, k] * inner[k] for k in range(3)) for row in range(3))
        return ufl.as_matrix([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])

    @cached_property
    def _across(self) -> Expr:
        def compute(voigt: np.ndarray, turns: np.ndarray) -> np.ndarray:
            return crystals.stresses_across(crystals.turned(voigt, turns))

        angles = self.crystal_data.get("orientation", ufl.zero())
        return self._by_cell(compute, crystals.voigt_matrix(self._tensors["stiffness"]), angles)

    def strain_under(self, stress: Expr) -> Expr:
        """C⁻¹σ, for a 3 × 3 stress in a solid that is not thin."""
        if self.young is None:
            return _contract(self._compliance, stress)
        lame, shear = self.lame_constants
        mean = lame / (3 * lame + 2 * shear) * sum(stress[i, i] for i in range(3))
        return symmetric(3, lambda i, j: (stress[i, j] - mean * (i == j)) / (2 * shear))

    @cached_property
    def _compliance(self) -> Expr:
        voigt = crystals.voigt_matrix(self._coefficients["stiffness"])
        return _rank_four(self._by_cell(crystals.compliances, voigt))

    def strain_energy(self, strain: Expr) -> Expr:
        """½ C e:e."""
        data, axes = self._coefficients, range(strain.ufl_shape[0])
        if "stiffness" in data or len(axes) == 1:
            return ufl.inner(self.elastic_stress(strain), strain) / 2
        trace = sum(strain[i, i] for i in axes)
        return data["lame"] / 2 * trace**2 + data["shear"] * sum_of_squares(strain)

    def viscous_potential(self, rate: Expr, gamma: Expr) -> Expr:
        """½ D ė:ė, where the stiffness is degraded by the factor `gamma`."""
        data = self._coefficients
        potential = (self.chi_0 + self.chi * gamma) * self.strain_energy(self.full_strain(rate))
        if "residual_viscosity" in data:
            tensor = data["residual_viscosity"]
            own = symmetric(tensor.ufl_shape[0], lambda i, j: rate[i, j])
            potential += ufl.inner(_contract(tensor, own), own) / 2
        return potential

    def residual_viscous_stress(self, rate: Expr) -> Expr:
        """D₀ ė."""
        data = self._coefficients
        stress = self.chi_0 * self.elastic_stress(rate)
        if "residual_viscosity" in data:
            stress += _contract(data["residual_viscosity"], rate)
        return stress

    def full_strain(self, strain: Expr) -> Expr:
        """In isotropic plane strain the 3D strain. Else `strain` itself."""
        return in_space(strain) if self.plane == "strain" and self.young is not None else strain


def _rank_four(tensor: Expr) -> Expr:
    """From a Voigt matrix. Any other shape stays."""
    shape = tensor.ufl_shape
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] not in _VOIGT:
        return tensor
    rows = _VOIGT[shape[0]]
    return ufl.as_tensor([[[[tensor[i, j] for j in b] for b in rows] for i in a] for a in rows])


def isotropic_stiffness(mesh: Mesh, rows: int, **keys: Any) -> Expr:
    """The Voigt matrix of so many rows, for a solid that is a crystal in other regions."""
    size, solid = len(_VOIGT[rows]), Material(density=0, **keys)
    solid.check(mesh)
    lame, shear = solid.lame_constants if size == 2 else solid.spatial_lame_constants
    if size == 1:
        lame, shear = 0, solid.young_modulus / 2
    entries = [
        [lame * (i < size > j) + shear * (i == j) * (2 if i < size else 1) for j in range(rows)]
        for i in range(rows)
    ]
    return ufl.as_matrix(entries)


def _contract(tensor: Expr, strain: Expr) -> Expr:
    row, column, *summed = ufl.indices(4)
    return ufl.as_tensor(tensor[(row, column, *summed)] * strain[tuple(summed)], (row, column))
