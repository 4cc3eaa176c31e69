"""XDMF and the other formats of meshio."""

import contextlib
import io
import re
from pathlib import Path

import meshio
import numpy as np

from dynfrac.errors import InputError
from dynfrac.io.meshes.raw import SHAPES, Group, RawMesh


def read_other(path: Path) -> RawMesh:
    """Named sets become groups, and so does each value of the first whole-number cell data."""
    chatter = io.StringIO()
    try:
        with contextlib.redirect_stdout(chatter), contextlib.redirect_stderr(chatter):
            source = meshio.read(path)
    # meshio's readers fail in many ways, and meshio itself then exits.
    except (Exception, SystemExit) as error:
        cause = " ".join((chatter.getvalue() or str(error)).split()).rstrip(".")
        raise InputError(f"meshio cannot read it: {cause}.") from None
    blocks = [(re.sub(r"\d+$", "", block.type), block.data.astype(int)) for block in source.cells]
    for shape, _ in blocks:
        if shape not in SHAPES:
            raise InputError(f"it has cells of the type {shape}. Use {', '.join(SHAPES)}.")

    def members(
        selections: list[np.ndarray], dimension: int | None = None
    ) -> list[tuple[str, np.ndarray]]:
        pairs = zip(blocks, selections, strict=True)
        chosen = [
            (shape, rows[pick]) for (shape, rows), pick in pairs if pick is not None and len(pick)
        ]
        return [(s, rows) for s, rows in chosen if len(rows) and dimension in (None, SHAPES[s][0])]

    groups = [
        Group(name, None, [("vertex", np.reshape(x, (-1, 1)))])
        for name, x in source.point_sets.items()
    ]
    groups += [Group(k, None, members(x)) for k, x in source.cell_sets.items() if ":" not in k]
    whole = {k: x for k, x in source.cell_data.items() if np.issubdtype(x[0].dtype, np.integer)}
    tags = [x.ravel() for x in whole.get("gmsh:physical", next(iter(whole.values()), []))]
    names = {
        tuple(x.tolist()): name for name, x in source.field_data.items() if np.shape(x) == (2,)
    }
    for number in np.unique(np.concatenate(tags)).tolist() if tags else ():
        for dimension in range(4) if number > 0 else ():
            found = members([x == number for x in tags], dimension)
            groups.append(Group(names.get((number, dimension)), number, found))
    return RawMesh(np.arange(len(source.points)), source.points.astype(float), blocks, groups)
