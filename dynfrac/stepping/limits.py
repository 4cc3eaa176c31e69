"""The steps that matter for a model: the two thresholds of convexity and the explicit limit."""

import math
from functools import cached_property

import firedrake as fd
import numpy as np
from petsc4py import PETSc

from dynfrac.parallel import anywhere, largest, smallest
from dynfrac.physics.coefficients import Parameter, in_cells
from dynfrac.physics.model import Model
from dynfrac.physics.profiles import sweep
from dynfrac.physics.supports import Supports


class Limits:
    """The thresholds on τ for a model. Each is computed when it is first asked for.

    Laws that vary in space are sampled at the centre of each cell, and γ at 257 values of α.
    """

    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def tau_0(self) -> float:
        """The paper's bound: min γ″ / (2 |D₀⁻¹| |C|² |C⁻¹| max γ′²)."""
        model = self._model
        least_bend, steepest = np.array(np.inf), np.array(0.0)
        for _, slope, bend in sweep(model.fracture.degradation, model.mesh):
            least_bend, steepest = np.minimum(least_bend, bend), np.maximum(steepest, slope**2)
        stiffness = np.linalg.eigvalsh(model.stiffness_matrices)
        viscosity = np.linalg.eigvalsh(model.viscosity_matrices)[:, 0]
        numerator = least_bend * viscosity * stiffness[:, 0]
        return self._least_ratio(numerator, 2 * stiffness[:, -1] ** 2 * steepest)

    @cached_property
    def tau_star(self) -> float:
        """The sharp bound: ½ γ″ [γ + (χ₀ + χ γ(α_old))/τ] ≥ γ′² for all α ≤ α_old."""
        model = self._model
        chi, chi_0 = in_cells(model.material.chi, model.mesh), self._relaxation_times[:, 0]
        least_gamma, limit = np.array(np.inf), math.inf
        for gamma, slope, bend in sweep(model.fracture.degradation, model.mesh):
            least_gamma = np.minimum(least_gamma, gamma)
            viscosity = chi_0 + chi * least_gamma
            limit = min(limit, self._least_ratio(bend * viscosity, 2 * slope**2 - bend * gamma))
        return limit

    def _least_ratio(self, numerator: np.ndarray, denominator: np.ndarray) -> float:
        """The largest τ ≥ 0 with τ denominator ≤ numerator everywhere."""
        with np.errstate(all="ignore"):
            ratio = np.where(denominator > 0, np.maximum(numerator, 0) / denominator, np.inf)
        # An infinite γ″, as that of α^1.5 at 0, gives NaN and is no restriction.
        return smallest(self._model.comm, np.nan_to_num(ratio, nan=np.inf, posinf=np.inf))

    @cached_property
    def _relaxation_times(self) -> np.ndarray:
        """The eigenvalues of D₀ relative to C, rising."""
        root = np.linalg.inv(np.linalg.cholesky(self._model.stiffness_matrices))
        relative = root @ self._model.viscosity_matrices @ root.transpose(0, 2, 1)
        return np.maximum(np.linalg.eigvalsh(relative), 0)

    @cached_property
    def highest_frequency(self) -> float:
        """ω of the undamaged, supported mesh with lumped mass."""
        model = self._model
        u = fd.Function(model.vector_space)
        force = fd.derivative(model.elastic_energy(u, Parameter(1.0)) * model.dx, u)
        mass = lumped_mass(model)
        if anywhere(model.comm, mass <= 0):
            return math.inf
        stiffness = fd.assemble(fd.derivative(force, u), mat_type="aij").petscmat
        scale = stiffness.createVecLeft()
        scale.array[:] = mass**-0.5
        scale.array[Supports(model).entries] = 0.0
        stiffness.diagonalScale(scale, scale)
        return math.sqrt(_largest_eigenvalue(stiffness))

    @cached_property
    def explicit(self) -> float:
        """The stable step of central differences: (2/ω)(√(1 + ξ²) − ξ), ξ = (χ + χ₀) ω/2."""
        model, omega = self._model, self.highest_frequency
        if omega in (0, math.inf):
            return math.inf if omega == 0 else 0.0
        intact = in_cells(model.fracture.degradation(Parameter(1.0)), model.mesh)
        times = in_cells(model.material.chi, model.mesh) + self._relaxation_times[:, -1] / intact
        damping = largest(model.comm, times) * omega / 2
        return 2 / omega / (math.hypot(1, damping) + damping)

    def as_dict(self) -> dict[str, float]:
        return {"tau_0": self.tau_0, "tau_star": self.tau_star, "explicit": self.explicit}


def lumped_mass(model: Model) -> np.ndarray:
    """The row sums of the mass matrix, for each owned entry of u."""
    form = model.material.rho * fd.TestFunction(model.scalar_space) * model.dx
    size = model.scalar_space.dof_dset.size
    masses = np.zeros(size) if form.empty() else fd.assemble(form).dat.data_ro
    return np.repeat(masses, model.dimension)


def _largest_eigenvalue(matrix: PETSc.Mat) -> float:
    """By the Lanczos process within CG, for a symmetric matrix with no negative eigenvalue."""
    bound = matrix.norm(PETSc.NormType.INFINITY)
    if bound == 0:
        return 0.0
    matrix.scale(1 / bound)
    shift = 1e-4
    matrix.shift(shift)
    solution, start = matrix.createVecs()
    start.array[:] = np.random.default_rng(matrix.comm.rank).normal(size=start.local_size)
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.getPC().setType("none")
    ksp.setTolerances(rtol=1e-12, max_it=150)
    ksp.setComputeSingularValues(True)
    ksp.solve(start, solution)
    return max(ksp.computeExtremeSingularValues()[0] - shift, 0.0) * bound
