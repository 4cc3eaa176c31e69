"""Run limit.c on `branching`, from dynfrac's mesh, step and start, and print figures as JSON."""

import ctypes
import json
import math
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import dynfrac

YOUNG, POISSON, DENSITY, TOUGHNESS, LENGTH, RESIDUAL, END = 32e3, 0.2, 2450, 3e-3, 0.5, 1e-6, 80
LANES = 16


def stop(state: dynfrac.State, row: Any) -> None:
    raise StopIteration


def damage_matrix(cells: np.ndarray, areas: np.ndarray, slopes: np.ndarray) -> list[np.ndarray]:
    """Its rows without the diagonal, the two cells of each entry, and its constant part."""
    count, nodes = len(cells), cells.max() + 1
    own = LENGTH * slopes.transpose(0, 2, 1) @ slopes + (1 + np.eye(3)) / (12 * LENGTH)
    entries = (TOUGHNESS * areas[:, None, None] * own).ravel()
    rows, columns = np.repeat(cells, 3, axis=1).ravel(), np.tile(cells, 3).ravel()
    apart, owners = rows != columns, np.repeat(np.arange(count), 9)
    keys, which = np.unique(rows[apart] * np.int64(nodes) + columns[apart], return_inverse=True)
    first, second = np.full(len(keys), count), np.zeros(len(keys), dtype=int)
    np.minimum.at(first, which, owners[apart])
    np.maximum.at(second, which, owners[apart])
    second[first == second] = count
    starts = np.append(0, np.bincount(keys // nodes).cumsum())
    indices = [x.astype(np.int32) for x in (starts, keys % nodes, first, second)]
    return [
        *indices,
        np.bincount(which, entries[apart]),
        np.bincount(rows[~apart], entries[~apart]),
    ]


def pull(points: np.ndarray) -> np.ndarray:
    load = np.zeros_like(points)
    for y, sign in ((40, 1), (0, -1)):
        side = np.flatnonzero(abs(points[:, 1] - y) < 1e-9)
        side = side[points[side, 0].argsort()]
        load[side, 1] = sign * np.convolve(np.diff(points[side, 0]), [0.5, 0.5])
    return load


case = dynfrac.read_case("branching", {"scheme.name": "explicit", "time.step": "auto"})
start, coordinates = case.run(callbacks=[stop], progress=False), case.model.mesh.coordinates
points, cells = coordinates.dat.data_ro, coordinates.cell_node_map().values
corners = np.concatenate([np.ones((len(cells), 3, 1)), points[cells]], axis=2)
areas, slopes = abs(np.linalg.det(corners)) / 2, np.linalg.inv(corners)[:, 1:, :]
volumes, steps = (
    np.bincount(cells.ravel(), np.repeat(areas / 3, 3)),
    math.ceil(END / start.summary["tau"] - 1e-9),
)
padding = ((0, 0), (0, LANES - len(cells) % LANES))
geometry = np.vstack([slopes[:, :, 1:].transpose(2, 1, 0).reshape(4, -1), areas])
energies, shear = np.zeros(4), YOUNG / (2 * (1 + POISSON))
arrays = [
    *(np.ascontiguousarray(np.pad(x, padding)) for x in (cells.T.astype(np.int32), geometry)),
    *damage_matrix(cells, areas, slopes),
    TOUGHNESS / LENGTH * volumes,
    np.repeat(DENSITY * volumes, 2),
    pull(points),
    start.state.alpha.dat.data_ro.copy(),
    energies,
]
lame = 2 * shear * POISSON / (1 - 2 * POISSON)
data = np.array([lame, shear, TOUGHNESS, LENGTH, RESIDUAL, END / steps, 3e-4])
with tempfile.TemporaryDirectory() as folder:
    flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp-simd", "-shared", "-fPIC"]
    source, library = str(Path(__file__).with_suffix(".c")), f"{folder}/limit.so"
    subprocess.run(["cc", *flags, "-o", library, source, "-lm"], check=True)
    run = ctypes.CDLL(library).run
given, *addresses = (ctypes.c_void_p(array.ctypes.data) for array in (data, *arrays))
began = time.perf_counter()
run(given, steps, len(points), arrays[0].shape[1], *addresses)
print(
    json.dumps(
        {"seconds": time.perf_counter() - began, "kinetic": energies[0], "fracture": energies[2]}
    )
)
