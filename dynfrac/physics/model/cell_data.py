"""The material data of a model as arrays over its cells and nodes."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import ufl

from dynfrac.backend.layout import owned_node_count
from dynfrac.common.coefficients import Parameter, is_zero
from dynfrac.common.parallel import anywhere, smallest
from dynfrac.common.types import Expr
from dynfrac.meshes import geometry
from dynfrac.meshes.sampling import in_cells
from dynfrac.physics.laws.tabulation import along_alpha, sweep
from dynfrac.physics.laws.tensors import mandel_matrix
from dynfrac.physics.model import discretisation
from dynfrac.physics.model.spaces import Spaces


class CellData(Spaces):
    """The part of `Model` that is computed from its data, and kept until those change.

    An array over the cells has a row for each owned cell, or a single row if the data are uniform.
    """

    def _forget_cell_data(self) -> None:
        for name, attribute in vars(CellData).items():
            if isinstance(attribute, cached_property):
                vars(self).pop(name, None)

    @cached_property
    def cell_sizes(self) -> np.ndarray:
        return geometry.cell_sizes(self.mesh)

    @cached_property
    def unbreakable(self) -> np.ndarray:
        """For each owned node of α, whether it belongs to a cell that cannot break."""
        cells = in_cells(self.fracture.breakable_share, self.mesh) < 0.5
        return geometry.nodes_of(self.scalar_space, cells)

    @cached_property
    def has_inertia(self) -> bool:
        return anywhere(self.comm, in_cells(self.material.rho, self.mesh) > 0)

    @cached_property
    def has_inertia_everywhere(self) -> bool:
        return not anywhere(self.comm, in_cells(self.material.rho, self.mesh) <= 0)

    @cached_property
    def has_micro_inertia(self) -> bool:
        return anywhere(self.comm, in_cells(self.material.micro_inertia, self.mesh) > 0)

    @cached_property
    def has_damage_viscosity(self) -> bool:
        """Whether ζ is coercive: it still curves up at very high rates."""
        _, _, bend = next(sweep(self.fracture.dissipation_potential, self.mesh, np.array([-1e12])))
        return not anywhere(self.comm, ~(bend > 0))

    @cached_property
    def lumped_mass(self) -> np.ndarray:
        """The lumped mass of each degree of freedom of u that this rank owns."""
        masses = np.zeros(owned_node_count(self.node_space))
        if self.has_inertia:
            masses = discretisation.lumped_mass(self.solid, self.node_space, self.dx)
        masses = np.repeat(masses, len(self.axes))
        masses.flags.writeable = False
        return masses

    @cached_property
    def stiffness_matrices(self) -> np.ndarray:
        return self._matrices(self.material.elastic_stress)

    @cached_property
    def viscosity_matrices(self) -> np.ndarray:
        """D₀, as `stiffness_matrices` is C."""
        return self._matrices(self.material.residual_viscous_stress)

    def _matrices(self, law: Callable[[Expr], Expr]) -> np.ndarray:
        size = 3 if self.material.plane == "axisymmetric" else self.dimension
        return in_cells(mandel_matrix(law, size, self.axes == "z"), self.mesh)

    @cached_property
    def phi_is_concave(self) -> bool:
        noise = 1e-12 * in_cells(self.damage_energy_scale, self.mesh)
        bends = along_alpha(
            lambda phi, x: (phi[2] > x).any(axis=0), [self.fracture.phi], self.mesh, [noise]
        )
        return not anywhere(self.comm, bends)

    @cached_property
    def damage_energy_scale(self) -> Expr:
        """2 |φ(1) − φ(0)|, which is G_c/ℓ for AT2."""
        intact, broken = (self.fracture.phi(Parameter(alpha)) for alpha in (1.0, 0.0))
        return 2 * abs(ufl.as_ufl(intact - broken))

    @cached_property
    def lengths(self) -> np.ndarray:
        """The width ℓ of a crack, from κ and φ. It is not finite where φ(0) = φ(1)."""
        fracture = self.fracture
        kappa, exponent = fracture.quadratic_kappa, 2.0
        if is_zero(kappa):
            kappa, exponent = fracture.kappa, fracture.gradient_exponent
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = in_cells(kappa, self.mesh) / in_cells(self.damage_energy_scale, self.mesh)
        return ratio ** (1 / exponent) * np.minimum(self._widening, 1)

    @cached_property
    def _widening(self) -> np.ndarray:
        """The width of a crack across the cleavage plane, over that of one along it."""
        beta = self.fracture.anisotropy
        return np.sqrt(1 + (0 if beta is None else in_cells(beta, self.mesh)))

    @cached_property
    def finite_lengths(self) -> np.ndarray:
        """ℓ, or 0 where the law has no length."""
        return np.nan_to_num(self.lengths, posinf=0.0)

    @cached_property
    def band_lengths(self) -> np.ndarray:
        """For each cell: ℓ, or the cell's size if that is larger or the law has no length."""
        return np.fmax(self.finite_lengths, self.cell_sizes)

    @cached_property
    def widest_band_lengths(self) -> np.ndarray:
        """The same for the widest crack, as a cleavage plane makes ℓ depend on the direction."""
        ratio = np.maximum(self._widening, 1 / self._widening)
        return np.fmax(self.finite_lengths * ratio, self.cell_sizes)

    @cached_property
    def _smoothing(self) -> Expr:
        length = smallest(self.comm, self.lengths)
        return Parameter(1e-8 / (length if 0 < length < np.inf else geometry.diameter(self.mesh)))
