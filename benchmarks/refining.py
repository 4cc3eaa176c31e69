"""Time one refinement of a block around a plane, by our bisection and by Firedrake's.

Firedrake marks the same cells, and halves their edges until they are as short. It does not
partition the result anew, which ours does. Run this alone, or under mpiexec.
"""

import time

import firedrake as fd
import numpy as np

import dynfrac
from dynfrac.common.parallel import anywhere
from dynfrac.common.types import Mesh
from dynfrac.meshes.bisection import exceeds, longest_edges
from dynfrac.meshes.geometry import cell_corners, cell_count
from dynfrac.meshes.refinement import RefinedMesh


def allowed(corners: np.ndarray, wishes: np.ndarray | None = None) -> np.ndarray:
    gaps = abs(corners.mean(axis=1)[:, 1] - 0.5) - longest_edges(corners) / 2
    return np.where(gaps < 0.03, {2: 0.002, 3: 0.03}[corners.shape[2]], np.inf)


def ours(mesh: Mesh) -> Mesh:
    return RefinedMesh(mesh, np.zeros(mesh.cell_set.size), allowed).mesh


def firedrakes(mesh: Mesh) -> Mesh:
    while True:
        marks, corners = fd.Function(fd.FunctionSpace(mesh, "DG", 0)), cell_corners(mesh)
        marks.dat.data[:] = exceeds(longest_edges(corners), allowed(corners))
        if not anywhere(mesh.comm, marks.dat.data_ro):
            return mesh
        mesh = mesh.refine_marked_elements(marks)


for coarse in (dynfrac.rectangle((1, 1), (50, 50)), dynfrac.box((1, 1, 1), (8, 8, 8))):
    for refine in (ours, firedrakes):
        cell_corners(coarse)
        began = time.perf_counter()
        cells, seconds = cell_count(refine(coarse)), time.perf_counter() - began
        if coarse.comm.rank == 0:
            print(
                f"  {coarse.geometric_dimension}D, {refine.__name__}: {cells:,} cells in "
                f"{seconds:.1f} s, or {1e6 * seconds / cells:.0f} µs a cell",
                flush=True,
            )
