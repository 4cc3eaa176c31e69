"""What a model refuses: laws that are not physical, and laws that do not go together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import ufl

from dynfrac.common.coefficients import is_zero
from dynfrac.common.parallel import largest, smallest
from dynfrac.common.types import Mesh
from dynfrac.errors import InputError
from dynfrac.meshes.facets import TOLERANCE
from dynfrac.meshes.geometry import bounding_box, diameter
from dynfrac.meshes.groups import AXISYMMETRIC
from dynfrac.meshes.ranges import FINITE
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.conditions.boundary_parts import BoundaryPart
from dynfrac.physics.conditions.control import Control
from dynfrac.physics.conditions.definitions import Boundary, Initial
from dynfrac.physics.couplings.coupling import Coupling
from dynfrac.physics.laws.fracture import Fracture
from dynfrac.physics.laws.material import Material
from dynfrac.physics.laws.splits import Split
from dynfrac.physics.laws.strength import Body
from dynfrac.physics.laws.tabulation import ALPHAS, sweep
from dynfrac.physics.model.solid import Solid


def check_arguments(given: Mapping[str, Any]) -> None:
    kinds = {"mesh": ufl.Mesh, "material": Material, "fracture": Fracture, "initial": Initial}
    for name, kind in kinds.items():
        if not isinstance(given[name], kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {given[name]!r}.")
    for name, kind in (("boundaries", Boundary), ("couplings", Coupling)):
        listed = isinstance(given[name], Sequence)
        if not listed or not all(isinstance(entry, kind) for entry in given[name]):
            raise InputError(f"{name} must be a list of {kind.__name__} objects.")
    if not isinstance(given["control"], Control | None):
        raise InputError(f"control must be a Control, not {given['control']!r}.")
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
            FINITE.check_samples(f"fracture.{name} on [0, 1]", abs(value) + abs(slope), mesh)
            if name == "degradation" and smallest(mesh.comm, value) < 0:
                raise InputError("fracture.degradation is negative for an α in [0, 1].")


def check_pairs(
    material: Material, fracture: Fracture, couplings: Sequence[Coupling], mesh: Mesh
) -> None:
    dimension = mesh.geometric_dimension
    for coupling in couplings if mesh.extruded else ():
        raise InputError(f"{coupling.name} cannot be used on an extruded mesh.")
    if spatial := [x.home or x.name for x in couplings if x.in_space]:
        _check_coupled(f"{spatial[0]} cannot be used", material, fracture, mesh)
    if surface := fracture._surface:
        surface.check(Body(material, fracture.breakable_share, mesh))
        return
    if split := fracture.energy_split:
        refusal = f"fracture.split = '{split.name}' cannot be used"
        if material.plane == "stress" and not spatial:
            _check_plate(refusal, split, material, mesh)
    elif fracture.driving is not None:
        refusal = f"fracture.driving = '{fracture.driving}' cannot be used"
    else:
        return
    split = split or fracture.driving_split
    if material.young is None and (split is None or split.pressure_share is None):
        raise InputError(
            f"{refusal} with an anisotropic stiffness: it needs young and poisson. A crystal "
            "takes 'volumetric-deviatoric' and 'star-convex'."
        )
    contracts = dimension == 1 and not (material.poisson is None or is_zero(material.poisson))
    if contracts and fracture.driving != "rankine":
        raise InputError(f"{refusal} on a bar that contracts: leave poisson out.")


def _check_plate(refusal: str, split: Split, material: Material, mesh: Mesh) -> None:
    if split.across is None:
        raise InputError(
            f"{refusal} in plane stress, where the strain across the plate depends on it. Use "
            "plane strain, a thin 3D body, or one of the named splits."
        )
    is_masonry = split.name == "no-tension" and material.young is not None
    if is_masonry and smallest(mesh.comm, in_cells(material.poisson, mesh)) < 0:
        raise InputError(f"{refusal} in plane stress with a negative material.poisson.")


def check_ring(material: Material, mesh: Mesh) -> None:
    if material.plane != "axisymmetric":
        if mesh.topology_dm.getAttr(AXISYMMETRIC):
            raise InputError(
                'the mesh has axisymmetric elements: set material.plane = "axisymmetric".'
            )
    elif (radius := bounding_box(mesh)[0, 0]) < -TOLERANCE * diameter(mesh):
        raise InputError(
            f"in axisymmetry x is the radius, and the mesh reaches the negative radius {radius:g}. "
            "Mesh the half with x ≥ 0."
        )


def check_control(control: Control | None, solid: Solid, parts: Sequence[BoundaryPart]) -> None:
    if control is None:
        return
    if largest(solid.mesh.comm, in_cells(solid.material.rho, solid.mesh)) > 0:
        raise InputError("control follows a static path, so it needs material.density = 0.")
    if not any(x.is_loaded for x in parts) and not any(x.kind.loads for x in solid.couplings):
        raise InputError(
            "control has no load to scale. Give a traction, pressure, force, moment or "
            "crack_pressure."
        )
    if solid.names("implicit"):
        raise InputError(
            "control cannot be used with fluid_viscosity, or with another coupling that has "
            "implicit fields. A well's injection controls the volume of a crack."
        )
    for regional in solid.couplings if control.fracture_energy is not None else ():
        if regional.kind.toughness_loss is not Coupling.toughness_loss:
            raise InputError(
                f"control.fracture_energy cannot be used with {regional.kind.name}, which changes "
                "what a crack costs. Control an opening."
            )


def _check_coupled(refusal: str, material: Material, fracture: Fracture, mesh: Mesh) -> None:
    """Such a coupling strains the solid in all three dimensions, so the laws must know them."""
    dimension = mesh.geometric_dimension
    is_flat = dimension < 3 and material.plane != "axisymmetric"
    for name in ("stiffness", "residual_viscosity"):
        if is_flat and getattr(material, name) is not None:
            raise InputError(
                f"{refusal} with the tensor material.{name} in {dimension}D, as it needs the "
                "stress across the body. Use young and poisson, or a 3D body."
            )
    if fracture.stored_energy is not None and (dimension == 1 or material.plane == "stress"):
        raise InputError(f"{refusal} with a stored_energy of your own on a bar or in plane stress.")
    if dimension == 1 and (split := fracture.energy_split):
        raise InputError(f"{refusal} with fracture.split = '{split.name}' on a bar.")
