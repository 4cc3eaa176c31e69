"""Runs in which a crack is small beside the body. As a script, it runs under mpiexec."""

import sys
from contextlib import nullcontext

import numpy as np
from petsc4py import PETSc

import dynfrac
from benchmarks.crossings.linear_methods import solving_by
from dynfrac.common.parallel import largest, total
from dynfrac.meshes.geometry import node_coordinates
from dynfrac.solvers import system
from dynfrac.solvers.linear.row_products import Products
from dynfrac.solvers.system import Point

BASE = {
    "mesh": {"rectangle": [40, 20], "cells": [60, 30]},
    "fracture.split": "volumetric-deviatoric",
    "fracture.length": 1.4,
    "material.relaxation_time": 0,
    "boundary": [
        {"on": "top", "velocity": {"y": "4e-4 * min(t, 1)"}},
        {"on": "bottom", "displacement": [0, 0]},
        {"on": "right", "absorbing": True},
    ],
    "initial.cracks": [[[0, 10.3], [17, 10.3]]],
    "time": {"end": 16, "step": 0.16},
}
STATIC = {
    "material.density": 0,
    "fracture.viscosity": 2e-2,
    "boundary": BASE["boundary"][:2],
    "time": {"end": 14, "step": 0.5},
}
CASES = {
    "monolithic": {},
    "explicit": {"scheme.name": "explicit", "time.step": 0.08},
    "ama": {"scheme.name": "ama"},
    "plastic": {"plasticity": {"yield_stress": 6, "hardening": 3000}},
    "static": STATIC,
    "multigrid": STATIC,
}


def result(name, tolerance, fewest_cells):
    system.FEWEST_CELLS, before = fewest_cells, system.FEWEST_CELLS
    try:
        keys = BASE | CASES[name] | {"scheme.tolerance": tolerance}
        with solving_by(name) if name == "multigrid" else nullcontext():
            return dynfrac.read_case("branching-coarse", keys).run(progress=False)
    finally:
        system.FEWEST_CELLS = before


def product_errors(changes):
    """Of products among random nodes against PETSc's whole ones, before and after an assembly."""
    keys = BASE | {"initial.displacement": {"x": "1e-5 * x * y", "y": "1e-5 * x * x"}} | changes
    stepper = dynfrac.read_case("branching-coarse", keys)._plan().stepper
    own, errors = stepper.step.solvers[0].system, []
    assert own.adjacency is not None
    products, random = Products(own), np.random.default_rng(own.comm.rank)
    for whole in ((), (0,), (1,)):
        stepper.advance(stepper.step.new.time + 0.1 * (1 + len(errors)))
        counts = [x.size // x.size_of_node for x in own.unknowns]
        nodes = [np.flatnonzero(random.random(n) < 0.5).astype(PETSc.IntType) for n in counts]
        products.keep({k: None if k in whole else nodes[k] for k in own.fields})
        x = products.gathered(random.normal(size=own.size) / np.sqrt(own.diagonal))
        full = products.scattered(x, np.zeros(own.size))
        rows = [sum(own.multiply(i, j, full).copy() for j in own.fields) for i in own.fields]
        misses = products.multiply(x, np.empty_like(x)) - products.gathered(np.concatenate(rows))
        errors.append(abs(misses / products.gathered(np.sqrt(own.diagonal))).max())
    return errors


def local_assembly_errors(changes):
    """Of the residual, the potential and the Jacobian from a region's cells, against whole ones."""
    keys = BASE | changes | {"mesh.cells": [120, 60], "time.end": 1}
    stepper = dynfrac.read_case("branching-coarse", keys)._plan().stepper
    stepper.advance(0.5)
    own, random = (
        stepper.step.solvers[0].system,
        np.random.default_rng(stepper.step.model.comm.rank),
    )
    # A cross, which any cut between ranks must meet.
    points = node_coordinates(stepper.step.model.scalar_space)
    is_near = (abs(points - [20, 10.3]) < 0.7).any(axis=1) & (points[:, 0] < 39)
    flags = np.append(np.repeat(is_near, 2), is_near)
    start = Point(own, own.begin())
    own.linearise(start)
    outside = own.outside(start, own.adjacency.few_cells(flags))
    x = start.x + 0.1 * flags * random.normal(size=own.size) / np.sqrt(own.diagonal)
    probe, scale, found = flags * random.normal(size=own.size), np.sqrt(own.diagonal), []
    for point, among in ((Point(own, x, outside=outside), flags), (Point(own, x), None)):
        own.linearise(point, among=among)
        assert own.is_patched == (among is not None)
        rows = [
            sum(own.multiply(i, j, probe / scale).copy() for j in own.fields) for i in own.fields
        ]
        found.append(
            (point.residual / scale, point.potential, flags * np.concatenate(rows) / scale)
        )
    return [
        largest(own.comm, abs(a - b)) / largest(own.comm, abs(b))
        for a, b in zip(*found, strict=True)
    ]


def preconditioner_asymmetry(method):
    """Of its products between random vectors, some steps after it was made."""
    with solving_by(method):
        stepper = dynfrac.read_case("branching-coarse", BASE | STATIC)._plan().stepper
        for time in (2, 4, 6):
            stepper.advance(time)
    solver = stepper.step.solvers[0]
    assert solver.linear.method == {"factor": "cholesky"}.get(method, method)
    own, random = solver.system, np.random.default_rng(solver.system.comm.rank)
    solver.linear._blocks.follow(free := own.lower < own.upper)
    vectors = random.normal(size=(6, own.size)) * free * np.sqrt(own.diagonal)
    products = total(
        own.comm, vectors @ np.transpose([solver.linear._blocks.solve(x.copy()) for x in vectors])
    )
    assert np.linalg.eigvalsh(products + products.T).min() > 0
    return abs(products - products.T).max() / products.max()


if __name__ == "__main__":
    out = sys.argv.pop()
    system.FEWEST_CELLS = 0
    assert max(product_errors({})) < 1e-12
    assert max(local_assembly_errors({})) < 1e-12
    assert max(map(preconditioner_asymmetry, ("factor", "multigrid"))) < 1e-5
    for name in CASES:
        found = result(name, 1e-6, 0)
        if found.state.u.comm.rank == 0:
            np.savez(f"{out}/{name}.npz", **found.history)
