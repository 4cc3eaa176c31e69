"""Meshes in Firedrake's `CheckpointFile`, of which each rank writes and reads only its share."""

import json
from pathlib import Path

import firedrake as fd
import h5py
from petsc4py import PETSc

from dynfrac.common.parallel import on_first_rank
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Mesh, Record
from dynfrac.errors import InputError
from dynfrac.meshes.groups import ATTRIBUTES

ENDING = ".h5"
_RECORD = "dynfrac_mesh"
"""The dataset with the names of the groups, and with what else travels on the DMPlex."""


def store_mesh(mesh: Mesh, path: Path) -> None:
    """The file is whole or absent at any moment."""
    draft = path.with_name(f"{path.name}.new")
    on_first_rank(mesh.comm, draft.touch)
    with fd.CheckpointFile(str(draft), "w", comm=mesh.comm) as file:
        file.save_mesh(mesh)

    def finish() -> None:
        record = {name: mesh.topology_dm.getAttr(name) for name in ATTRIBUTES}
        with h5py.File(draft, "r+") as file:
            file[_RECORD] = json.dumps(plain(record))
        draft.replace(path)

    mesh.comm.barrier()
    on_first_rank(mesh.comm, finish)


def load_mesh(path: Path) -> Mesh:
    name, record = on_first_rank(fd.COMM_WORLD, lambda: _contents(path))
    try:
        with fd.CheckpointFile(str(path), "r") as file:
            mesh = file.load_mesh(name)
    except (PETSc.Error, RuntimeError, KeyError) as error:
        raise InputError(f"it is damaged: {str(error).strip().splitlines()[-1]}") from None
    for key in ATTRIBUTES:
        mesh.topology_dm.setAttr(key, record.get(key))
    return mesh


def _contents(path: Path) -> tuple[str, Record]:
    if not path.is_file():
        raise InputError(f"there is no such file as {path.name}.")
    try:
        with h5py.File(path, "r") as file:
            topologies = file.get("topologies", {}).values()
            names = [name for x in topologies for name in x.get("firedrake_meshes", ())]
            record = json.loads(file[_RECORD][()]) if _RECORD in file else {}
    except (OSError, ValueError):
        raise InputError("it is no whole HDF5 file.") from None
    if not names:
        raise InputError(
            "it holds no mesh of Firedrake's. If it belongs to an XDMF file, give that file."
        )
    if len(names) > 1:
        raise InputError(f"it holds the meshes {', '.join(names)}, and must hold only one.")
    return names[0], record
