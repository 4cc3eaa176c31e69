"""MED and the other formats of meshio."""

import contextlib
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import h5py
import meshio
import numpy as np

from dynfrac.errors import InputError
from dynfrac.meshes.formats.tags import tag_groups
from dynfrac.meshes.raw import SHAPES, Block, Group, RawMesh


def read_other(path: Path) -> RawMesh:
    """Named sets become groups, and so does each value of the first whole-number cell data."""
    chatter = io.StringIO()
    try:
        with contextlib.redirect_stdout(chatter), contextlib.redirect_stderr(chatter):
            source = meshio.read(path, "med" if path.suffix.lower() == ".rmed" else None)
    # meshio's readers fail in many ways, and meshio itself then exits.
    except (Exception, SystemExit) as error:
        cause = " ".join((chatter.getvalue() or str(error)).split()).rstrip(".")
        if "bad version number" in cause:
            raise InputError(
                f"it needs a newer HDF5 than this installation's {h5py.version.hdf5_version}. Save "
                "it as MED 4, or as a .msh file."
            ) from None
        raise InputError(f"meshio cannot read it: {cause}.") from None
    blocks = [(re.sub(r"\d+$", "", block.type), block.data.astype(int)) for block in source.cells]
    for shape, _ in blocks:
        if shape not in SHAPES:
            raise InputError(f"it has cells of the type {shape}. Use {', '.join(SHAPES)}.")

    nodes = [("vertex", np.arange(len(source.points))[:, None])]
    groups = [Group(name, None, _chosen(nodes, [x])) for name, x in source.point_sets.items()]
    groups += [
        Group(k, None, _chosen(blocks, x)) for k, x in source.cell_sets.items() if ":" not in k
    ]
    if "point_tags" in source.point_data:
        groups += _families(
            nodes, [source.point_data["point_tags"]], getattr(source, "point_tags", {})
        )
    if "cell_tags" in source.cell_data:
        groups += _families(blocks, source.cell_data["cell_tags"], getattr(source, "cell_tags", {}))
    notices: list[str] = []
    names = {tuple(np.ravel(x).tolist()): name for name, x in source.field_data.items()}
    groups += tag_groups(blocks, source.cell_data, notices, names)
    points = source.points.astype(float)
    return RawMesh(np.arange(len(points)), points, blocks, groups, notices)


def _chosen(blocks: Sequence[Block], selections: Sequence[np.ndarray | None]) -> list[Block]:
    pairs = zip(blocks, selections, strict=True)
    chosen = [
        (shape, rows[pick]) for (shape, rows), pick in pairs if pick is not None and len(pick)
    ]
    return [(shape, rows) for shape, rows in chosen if len(rows)]


def _families(
    blocks: Sequence[Block], tags: Sequence[np.ndarray], families: Mapping[int, Sequence[str]]
) -> list[Group]:
    """MED gives each member a family, and each family the names of the groups that it is in."""
    groups = []
    for name in dict.fromkeys(name for names in families.values() for name in names):
        numbers = [number for number, names in families.items() if name in names]
        members = _chosen(blocks, [np.isin(x, numbers) for x in tags])
        # One name may stand for a face and for its edges.
        for dimension in sorted({SHAPES[shape][0] for shape, _ in members}):
            own = [block for block in members if SHAPES[block[0]][0] == dimension]
            groups.append(Group(name.strip(), None, own))
    return groups
