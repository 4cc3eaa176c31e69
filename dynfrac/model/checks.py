"""What a model refuses: laws that are not physical, and laws that do not go together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import ufl

from dynfrac.common.coefficients import FINITE, Mesh, is_zero
from dynfrac.common.parallel import largest, smallest
from dynfrac.conditions.definitions import Boundary, Initial
from dynfrac.couplings.coupling import Coupling
from dynfrac.errors import InputError
from dynfrac.laws.fracture import Fracture
from dynfrac.laws.material import Material
from dynfrac.laws.profiles import ALPHAS, sweep


def check_arguments(given: Mapping[str, Any]) -> None:
    kinds = {"mesh": ufl.Mesh, "material": Material, "fracture": Fracture, "initial": Initial}
    for name, kind in kinds.items():
        if not isinstance(given[name], kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {given[name]!r}.")
    for name, kind in (("boundaries", Boundary), ("couplings", Coupling)):
        listed = isinstance(given[name], Sequence)
        if not listed or not all(isinstance(entry, kind) for entry in given[name]):
            raise InputError(f"{name} must be a list of {kind.__name__} objects.")
    if given["order"] not in (1, 2) or isinstance(given["order"], bool | float):
        raise InputError(f"order = {given['order']!r} must be 1 or 2.")
    cells, space = given["mesh"].topological_dimension, given["mesh"].geometric_dimension
    if cells != space:
        raise InputError(
            f"the mesh has {cells}D cells in {space}D space. Shells and rods are not supported."
        )


def check_tensor(name: str, matrices: np.ndarray, mesh: Mesh) -> None:
    FINITE.check_samples(f"material.{name}", matrices, mesh)
    noise = 1e-12 * largest(mesh.comm, abs(matrices))
    lowest = smallest(mesh.comm, np.linalg.eigvalsh(matrices))
    if largest(mesh.comm, abs(matrices - matrices.transpose(0, 2, 1))) > noise:
        raise InputError(f"material.{name} is not symmetric.")
    if lowest <= noise if name == "stiffness" else lowest < -noise:
        raise InputError(f"material.{name} is not positive definite.")


def check_profiles(fracture: Fracture, mesh: Mesh) -> None:
    for name in ("degradation", "phi"):
        for value, slope, _ in sweep(getattr(fracture, name), mesh, ALPHAS[::32]):
            FINITE.check_samples(f"fracture.{name} on [0, 1]", value + slope, mesh)
            if name == "degradation" and smallest(mesh.comm, value) < 0:
                raise InputError("fracture.degradation is negative for an α in [0, 1].")


def check_pairs(
    material: Material, fracture: Fracture, couplings: Sequence[Coupling], mesh: Mesh
) -> None:
    dimension = mesh.geometric_dimension
    for coupling in couplings if mesh.extruded else ():
        raise InputError(f"{coupling.name} cannot be used on an extruded mesh.")
    if spatial := [coupling.name for coupling in couplings if coupling.in_space]:
        _check_coupled(f"{spatial[0]} cannot be used", material, fracture, mesh)
    if (split := fracture.energy_split) is None:
        return
    refusal = f"fracture.split = '{split.name}' cannot be used"
    if material.young is None:
        raise InputError(f"{refusal} with an anisotropic stiffness: it needs young and poisson.")
    if material.plane == "stress" and not spatial:
        raise InputError(
            f"{refusal} in plane stress, where the strain across the plate would depend on α and "
            "on the split. Use plane strain, a thin 3D body, or split = 'none'."
        )
    if dimension == 1 and not (material.poisson is None or is_zero(material.poisson)):
        raise InputError(f"{refusal} on a bar that contracts: leave poisson out.")


def _check_coupled(refusal: str, material: Material, fracture: Fracture, mesh: Mesh) -> None:
    """Such a coupling strains the solid in all three dimensions, so the laws must know them."""
    dimension = mesh.geometric_dimension
    for name in ("stiffness", "residual_viscosity"):
        if dimension < 3 and getattr(material, name) is not None:
            raise InputError(
                f"{refusal} with the tensor material.{name} in {dimension}D, as it needs the "
                "stress across the body. Use young and poisson, or a 3D body."
            )
    if fracture.stored_energy is not None and (dimension == 1 or material.plane == "stress"):
        raise InputError(f"{refusal} with a stored_energy of your own on a bar or in plane stress.")
    if dimension == 1 and (split := fracture.energy_split):
        raise InputError(f"{refusal} with fracture.split = '{split.name}' on a bar.")
