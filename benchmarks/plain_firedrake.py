"""`branching-coarse` as a plain Firedrake script: PETSc's vinewtonrsls, with LU at each iteration.

It uses nothing of dynfrac, and prints its time and its final energies as JSON.
"""

import json
import time
from typing import Any

import firedrake as fd

YOUNG, POISSON, DENSITY, CHI, TOUGHNESS, LENGTH, RESIDUAL = 32e3, 0.2, 2450, 0.3, 3e-3, 1.0, 1e-6
TAU, STEPS = 0.1, 800


def strain_energy(u: Any) -> Any:
    strain = fd.sym(fd.grad(u))
    shear = YOUNG / (2 * (1 + POISSON))
    lame = 2 * shear * POISSON / (1 - 2 * POISSON)
    return lame / 2 * fd.tr(strain) ** 2 + shear * fd.inner(strain, strain)


mesh = fd.RectangleMesh(200, 40, 100, 20, diagonal="left")
x = fd.SpatialCoordinate(mesh)
ligament = fd.Function(fd.FunctionSpace(mesh, "HDiv Trace", 0))
ligament.interpolate(fd.conditional(fd.And(x[0] > 50, x[1] < 1e-9), 1, 0))
mesh = fd.RelabeledMesh(mesh, [ligament], [5])
space = fd.VectorFunctionSpace(mesh, "CG", 1) * fd.FunctionSpace(mesh, "CG", 1)
new, old, lower, upper = (fd.Function(space) for _ in range(4))
velocity = fd.Function(space.sub(0).collapse())
new.sub(1).assign(1)
old.assign(new)
lower.sub(0).assign(-1e20)
upper.sub(0).assign(1e20)

(u, alpha), (old_u, old_alpha), dx = fd.split(new), fd.split(old), fd.dx(degree=2)
rate = (u - old_u) / TAU
elastic = (alpha**2 + RESIDUAL) * strain_energy(u) * dx
fracture = TOUGHNESS / 2 * ((1 - alpha) ** 2 / LENGTH + LENGTH * fd.grad(alpha) ** 2) * dx
viscous = TAU * CHI * (old_alpha**2 + RESIDUAL) * strain_energy(rate) * dx
potential = DENSITY * (rate - velocity) ** 2 * dx + elastic + fracture + viscous - u[1] * fd.ds(4)
support = fd.DirichletBC(space.sub(0).sub(1), 0, 5)
solver = fd.NonlinearVariationalSolver(
    fd.NonlinearVariationalProblem(fd.derivative(potential, new), new, support),
    solver_parameters={
        "snes_type": "vinewtonrsls",
        "snes_linesearch_type": "basic",
        "snes_rtol": 1e-8,
        "snes_stol": 0.0,
        "snes_vi_zero_tolerance": 1e-14,
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
    },
)

for step in range(STEPS):
    upper.sub(1).assign(old.sub(1))
    solver.solve(bounds=(lower, upper))
    velocity.dat.data[:] = (
        2 * (new.dat.data_ro[0] - old.dat.data_ro[0]) / TAU - velocity.dat.data_ro
    )
    old.assign(new)
    if step == 0:
        # The first step compiles the kernels.
        began = time.perf_counter()
seconds = time.perf_counter() - began
energies = {"kinetic": DENSITY / 2 * velocity**2 * dx, "elastic": elastic, "fracture": fracture}
print(
    json.dumps({"seconds": seconds} | {name: fd.assemble(form) for name, form in energies.items()})
)
