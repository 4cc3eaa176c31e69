"""Meshes in Firedrake's `CheckpointFile`, of which each rank writes and reads only its share."""

from pathlib import Path

import firedrake as fd
import h5py

from dynfrac.common.parallel import on_first_rank
from dynfrac.common.types import Mesh, Record
from dynfrac.errors import InputError
from dynfrac.meshes.groups import ATTRIBUTES
from dynfrac.meshes.hdf5_files import reading, record_in, write_file

ENDING = ".h5"
_RECORD = "dynfrac_mesh"
"""The dataset with the names of the groups, and with what else travels on the DMPlex."""


def store_mesh(mesh: Mesh, path: Path) -> None:
    record = {name: mesh.topology_dm.getAttr(name) for name in ATTRIBUTES}
    write_file(path, mesh, {}, _RECORD, record)


def load_mesh(path: Path) -> Mesh:
    name, record = on_first_rank(fd.COMM_WORLD, lambda: _contents(path))
    with reading(path, fd.COMM_WORLD, "it") as file:
        mesh = file.load_mesh(name)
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
            record = record_in(file[_RECORD]) if _RECORD in file else {}
    except (OSError, ValueError):
        raise InputError("it is no whole HDF5 file.") from None
    if not names:
        raise InputError(
            "it holds no mesh of Firedrake's. If it belongs to an XDMF file, give that file."
        )
    if len(names) > 1:
        raise InputError(f"it holds the meshes {', '.join(names)}, and must hold only one.")
    return names[0], record
