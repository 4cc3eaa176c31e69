"""The model: a body, its laws and its conditions, offered to schemes as energy densities."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives

from dynfrac.errors import InputError
from dynfrac.parallel import anywhere, largest, smallest
from dynfrac.physics import geometry
from dynfrac.physics.boundary_parts import BoundaryPart, locate
from dynfrac.physics.coefficients import FINITE, Expr, Mesh, Parameter, in_cells
from dynfrac.physics.conditions import Boundary, Initial, Signal, Vector, signal, signals
from dynfrac.physics.fracture import Fracture
from dynfrac.physics.material import Material, mandel_matrix
from dynfrac.physics.paths import secant_potential
from dynfrac.physics.profiles import ALPHAS, sweep

_HIGHEST_DEGREE = 6
"""UFL's estimate explodes on laws that are not polynomials, so it is cut off here."""


@dataclass(frozen=True, eq=False)
class Model:
    """A problem to solve. It is immutable and holds no solution, so any scheme can run it.

    `damage_source` is s in an added loading s α, for manufactured solutions.
    `quadrature_degree` is by default exact for polynomial laws up to the degree 6.
    """

    mesh: Mesh
    material: Material
    fracture: Fracture
    boundaries: Sequence[Boundary] = ()
    _: KW_ONLY
    body_force: Vector = None
    initial: Initial = field(default_factory=Initial)
    damage_source: Any = None
    quadrature_degree: int | None = None

    boundary_parts: tuple[BoundaryPart, ...] = field(init=False, repr=False)
    body_forces: dict[int, Signal] = field(init=False, repr=False)
    source: Signal | None = field(init=False, repr=False)
    dx: ufl.Measure = field(init=False, repr=False)
    """The one measure for all energies: the ledger must integrate as the scheme does."""

    def __post_init__(self) -> None:
        self._check_arguments()
        self.material.check(self.mesh)
        self.fracture.check(self.mesh)
        self._check_laws()
        source = self.damage_source
        derived = {
            "boundaries": tuple(self.boundaries),
            "boundary_parts": locate(self.boundaries, self.scalar_space),
            "body_forces": signals("body_force", self.body_force, self.dimension),
            "source": None if source is None else signal("damage_source", source),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)
        # Last, as it needs the laws. It makes their constants too, always in the same order.
        object.__setattr__(self, "dx", fd.dx(domain=self.mesh, degree=self._degree()))

    def _check_arguments(self) -> None:
        kinds = {"mesh": ufl.Mesh, "material": Material, "fracture": Fracture, "initial": Initial}
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be a {kind.__name__}, not {getattr(self, name)!r}.")
        listed = isinstance(self.boundaries, Sequence)
        if not listed or not all(isinstance(entry, Boundary) for entry in self.boundaries):
            raise InputError("boundaries must be a list of Boundary objects.")
        if self.mesh.topological_dimension != self.dimension:
            raise InputError(
                f"the mesh has {self.mesh.topological_dimension}D cells in {self.dimension}D "
                "space. Shells and rods are not supported."
            )

    def _check_laws(self) -> None:
        laws = {"stiffness": self.stiffness_matrices, "residual_viscosity": self.viscosity_matrices}
        for name, matrices in laws.items():
            FINITE.check_samples(f"material.{name}", matrices, self.mesh)
            noise = 1e-12 * largest(self.comm, abs(matrices))
            lowest = smallest(self.comm, np.linalg.eigvalsh(matrices))
            if largest(self.comm, abs(matrices - matrices.transpose(0, 2, 1))) > noise:
                raise InputError(f"material.{name} is not symmetric.")
            if lowest <= noise if name == "stiffness" else lowest < -noise:
                raise InputError(f"material.{name} is not positive definite.")
        for name in ("degradation", "phi"):
            for value, slope, _ in sweep(getattr(self.fracture, name), self.mesh, ALPHAS[::32]):
                FINITE.check_samples(f"fracture.{name} on [0, 1]", value + slope, self.mesh)
                if name == "degradation" and smallest(self.comm, value) < 0:
                    raise InputError("fracture.degradation is negative for an α in [0, 1].")

    # The discretisation in space

    @property
    def comm(self) -> Any:
        return self.mesh.comm

    @property
    def dimension(self) -> int:
        return self.mesh.geometric_dimension

    @cached_property
    def scalar_space(self) -> fd.FunctionSpace:
        return fd.FunctionSpace(self.mesh, "CG", 1)

    @cached_property
    def vector_space(self) -> fd.FunctionSpace:
        return fd.VectorFunctionSpace(self.mesh, "CG", 1)

    def _degree(self) -> int:
        u, alpha = fd.Function(self.vector_space), fd.Function(self.scalar_space)
        terms = (
            self.kinetic_energy(u),
            self.elastic_energy(u, alpha),
            self.fracture_energy(alpha),
            self.viscous_potential(u, alpha),
            self.damage_potential(alpha),
        )
        if self.quadrature_degree is not None:
            return self.quadrature_degree
        estimate = np.max(estimate_total_polynomial_degree(expand_derivatives(sum(terms))))
        strain_degree = 0 if self.mesh.ufl_cell().is_simplex else 2
        return int(np.clip(estimate, 2, _HIGHEST_DEGREE + strain_degree))

    # The energies, as densities

    def strain(self, u: Expr) -> Expr:
        # Entry by entry, so that the kernels see that e_xy and e_yx are one.
        slope, axes = ufl.grad(u), range(self.dimension)
        upper = {(i, j): (slope[i, j] + slope[j, i]) / 2 for i, j in combinations(axes, 2)}
        upper |= {(i, i): slope[i, i] for i in axes}
        return ufl.as_matrix([[upper[min(i, j), max(i, j)] for j in axes] for i in axes])

    def kinetic_energy(self, v: Expr) -> Expr:
        """½ ρ |v|²."""
        return self.material.rho / 2 * ufl.inner(v, v)

    def elastic_energy(self, u: Expr, alpha: Expr) -> Expr:
        """½ γ(α) C e(u):e(u)."""
        return self._elastic(self.strain(u), alpha)

    def fracture_energy(self, alpha: Expr, previous: Expr = None) -> Expr:
        """−φ(α) + (κ/p) |∇α|^p.

        In a step from `previous`, a φ that is not concave enters by its difference quotient.
        """
        phi = self.fracture.phi
        if previous is None or self.phi_is_concave:
            local = phi(alpha)
        else:
            local = secant_potential(phi, previous, alpha)
        return self.gradient_energy(ufl.grad(alpha)) - local

    def gradient_energy(self, slope: Expr) -> Expr:
        """(κ/p) |∇α|^p."""
        return self.fracture.gradient_energy(slope, self._smoothing)

    def viscous_potential(self, v: Expr, alpha: Expr) -> Expr:
        """½ D(α) e(v):e(v)."""
        return self._viscous(self.strain(v), alpha)

    def damage_potential(self, rate: Expr) -> Expr:
        """ζ(α̇)."""
        return self.fracture.dissipation_potential(rate)

    def damage_dissipation_rate(self, rate: Expr) -> Expr:
        """α̇ ζ′(α̇)."""
        rate = ufl.variable(rate)
        return rate * ufl.diff(self.damage_potential(rate), rate)

    def virtual_work(self, w: Expr, u: Expr, alpha: Expr, v: Expr = None) -> Expr:
        """σ:e(w), where σ is the elastic stress and, if `v` is given, the viscous stress too."""
        stress = self._stress(self.strain(u), None if v is None else self.strain(v), alpha)
        return ufl.inner(stress, self.strain(w))

    def stress(self, u: Expr, v: Expr, alpha: Expr) -> Expr:
        """The elastic plus the viscous stress. In plane strain it includes σ_zz."""
        strain, rate = (self.material.full_strain(self.strain(w)) for w in (u, v))
        return self._stress(strain, rate, alpha)

    def _stress(self, strain: Expr, rate: Expr, alpha: Expr) -> Expr:
        strain = ufl.variable(strain)
        stress = ufl.diff(self._elastic(strain, alpha), strain)
        if rate is not None:
            rate = ufl.variable(rate)
            stress += ufl.diff(self._viscous(rate, alpha), rate)
        return stress

    def _elastic(self, strain: Expr, alpha: Expr) -> Expr:
        return self.fracture.degradation(alpha) * self.material.strain_energy(strain)

    def _viscous(self, rate: Expr, alpha: Expr) -> Expr:
        return self.material.viscous_potential(rate, self.fracture.degradation(alpha))

    # Properties of the laws. Arrays have a row for each owned cell, or one row if uniform.

    @cached_property
    def has_inertia(self) -> bool:
        return anywhere(self.comm, in_cells(self.material.rho, self.mesh) > 0)

    @cached_property
    def has_inertia_everywhere(self) -> bool:
        return not anywhere(self.comm, in_cells(self.material.rho, self.mesh) <= 0)

    @cached_property
    def has_damage_viscosity(self) -> bool:
        """Whether ζ is coercive: it still curves up at very high rates."""
        _, _, bend = next(sweep(self.damage_potential, self.mesh, np.array([-1e12])))
        return not anywhere(self.comm, ~(bend > 0))

    @cached_property
    def lumped_mass(self) -> np.ndarray:
        """The row sums of the mass matrix, for each entry of u that this rank owns."""
        form = self.material.rho * fd.TestFunction(self.scalar_space) * self.dx
        size = self.scalar_space.dof_dset.size
        masses = np.zeros(size) if form.empty() else fd.assemble(form).dat.data_ro
        masses = np.repeat(masses, self.dimension)
        masses.flags.writeable = False
        return masses

    @cached_property
    def stiffness_matrices(self) -> np.ndarray:
        return in_cells(mandel_matrix(self.material.elastic_stress, self.dimension), self.mesh)

    @cached_property
    def viscosity_matrices(self) -> np.ndarray:
        """D₀, as `stiffness_matrices` is C."""
        law = self.material.residual_viscous_stress
        return in_cells(mandel_matrix(law, self.dimension), self.mesh)

    @cached_property
    def phi_is_concave(self) -> bool:
        noise = 1e-12 * in_cells(self.damage_energy_scale, self.mesh)
        bends = [np.any(bend > noise) for _, _, bend in sweep(self.fracture.phi, self.mesh)]
        return not anywhere(self.comm, bends)

    @cached_property
    def damage_energy_scale(self) -> Expr:
        """2 |φ(1) − φ(0)|, which is G_c/ℓ for AT2."""
        intact, broken = (self.fracture.phi(Parameter(alpha)) for alpha in (1.0, 0.0))
        return 2 * abs(ufl.as_ufl(intact - broken))

    @cached_property
    def lengths(self) -> np.ndarray:
        """The width ℓ of a crack, from κ and φ. It is not finite where φ(0) = φ(1)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            kappa = in_cells(self.fracture.kappa, self.mesh)
            ratio = kappa / in_cells(self.damage_energy_scale, self.mesh)
        return ratio ** (1 / self.fracture.gradient_exponent)

    @cached_property
    def _smoothing(self) -> Expr:
        length = smallest(self.comm, self.lengths)
        return Parameter(1e-8 / (length if 0 < length < np.inf else geometry.diameter(self.mesh)))
