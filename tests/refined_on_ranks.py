"""Refinements for test_refinement.py, which starts this script under mpiexec to compare them."""

import json
import sys
from pathlib import Path

import firedrake as fd
import numpy as np
from refining_helpers import around

import dynfrac
from dynfrac.meshes import groups
from dynfrac.meshes.geometry import cell_corners, node_coordinates

BLOCK = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1};
BooleanFragments{ Volume{1, 2}; Delete; }{ }
Physical Volume("soft") = {1}; Physical Volume("hard") = {2};
Physical Surface("joint") = {2}; Physical Surface("floor") = {3}; Physical Curve("rail") = {5, 9};
Mesh.MeshSizeMax = 0.5;
"""


def fingerprint(mesh, point):
    """Sums over the cells, the groups and a transferred field, after two refinements."""
    field = fd.Function(fd.FunctionSpace(mesh, "CG", 2))
    field.interpolate(fd.sin(sum(fd.SpatialCoordinate(mesh)[k] for k in range(1, len(point)))))
    for size, reach in ((0.25, 0.2), (0.06, 0.05)):
        refined = around(mesh, np.array(point), size, reach)
        mesh, coarse = refined.mesh, field
        refined.transfer(coarse, field := fd.Function(fd.FunctionSpace(mesh, "CG", 2)))
    space, comm = fd.FunctionSpace(mesh, "CG", 1), mesh.comm
    centres = cell_corners(mesh).mean(axis=1)
    sums = [len(centres), len(node_coordinates(space)), np.sin(7 * centres).sum()]
    for kind in groups.LABELS:
        sums += [groups.group_nodes(space, kind, k).sum() for k in groups.group_numbers(mesh, kind)]
    integrals = field**2 * fd.dx, fd.inner(fd.grad(field), fd.grad(field)) * fd.dx, field * fd.ds
    # Firedrake keeps the empty groups of a periodic mesh on one rank alone.
    sums = [x for x in comm.allreduce(np.array(sums, dtype=float)) if x]
    return {
        "sums": [*sums, *map(fd.assemble, integrals)],
        "shares": comm.allgather(len(centres)),
    }


def fingerprints(folder):
    return {
        "block": fingerprint(dynfrac.read_mesh(folder / "block.geo"), [1, 0.1, 0.2]),
        "stored": fingerprint(dynfrac.read_mesh(folder / "block.h5"), [1, 0.1, 0.2]),
        "periodic": fingerprint(fd.PeriodicRectangleMesh(5, 3, 1, 1, direction="x"), [0, 0.5]),
        "fewer cells than ranks": fingerprint(fd.UnitSquareMesh(1, 1), [0.1, 0.1]),
    }


if __name__ == "__main__":
    found = fingerprints(Path(sys.argv[1]))
    if fd.COMM_WORLD.rank == 0:
        print(json.dumps(found))
