"""Reads or meshes one file with Gmsh, and saves arrays: gmsh_worker.py SOURCE TARGET SETTINGS.

It is a process of its own, since Gmsh has global state and a damaged file can crash it.
A .msh file must be a copy, as it is changed.
"""

import json
import re
import sys
from pathlib import Path

import gmsh
import numpy as np

_SHAPES = {
    "Point": "vertex",
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quad",
    "Tetrahedron": "tetra",
    "Pyramid": "pyramid",
    "Prism": "wedge",
    "Hexahedron": "hexahedron",
}


def main(source: str, target: str, parameters: dict[str, float], curved: bool) -> None:
    settings = [word for name, x in parameters.items() for word in ("-setnumber", name, repr(x))]
    gmsh.initialize(["gmsh", *settings], readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    mesh, is_geometry = gmsh.model.mesh, source.lower().endswith(".geo")
    if not is_geometry:
        _check_version(content := Path(source).read_bytes())
        Path(source).write_bytes(_by_physical_group(content))
    gmsh.open(source)
    if is_geometry and _meshed_dimension() < gmsh.model.getDimension():
        mesh.generate(gmsh.model.getDimension())
    if curved:
        mesh.setOrder(2)

    # As when Gmsh saves a geometry: it is scaled, and what is in no group is left out.
    labels, points, _ = mesh.getNodes()
    points = points.reshape(-1, 3) * gmsh.option.getNumber("Mesh.ScalingFactor")
    arrays = {"labels": labels.astype(np.int64), "points": points}
    keeps_all = not is_geometry or gmsh.option.getNumber("Mesh.SaveAll")
    keeps_all = keeps_all or not gmsh.model.getPhysicalGroups(_meshed_dimension())
    blocks: list[tuple[str, int, list[int]]] = []
    for dimension, entity in gmsh.model.getEntities():
        # The sign only says which way round the entity was listed.
        numbers = [abs(int(n)) for n in gmsh.model.getPhysicalGroupsForEntity(dimension, entity)]
        if not (keeps_all or numbers):
            continue
        for kind, members, nodes in zip(*mesh.getElements(dimension, entity), strict=True):
            shape = _SHAPES[mesh.getElementProperties(kind)[0].split()[0]]
            arrays[str(len(blocks))] = nodes.astype(np.int64).reshape(len(members), -1)
            blocks.append((shape, dimension, numbers))
    groups = [(d, n, gmsh.model.getPhysicalName(d, n)) for d, n in gmsh.model.getPhysicalGroups()]
    np.savez(target, index=json.dumps({"blocks": blocks, "groups": groups}), **arrays)


def _check_version(content: bytes) -> None:
    """Gmsh 4 would take the format 4.2 for 4.1, whose entities have fewer numbers."""
    if re.match(rb"\$MeshFormat\s+4\.2\s", content) and gmsh.GMSH_API_VERSION_MAJOR < 5:
        raise ValueError(
            f"the format 4.2 needs Gmsh 5, and this is {gmsh.__version__}. Upgrade the package "
            "gmsh, or save the mesh with Mesh.MshFileVersion = 4.1"
        )


def _meshed_dimension() -> int:
    mesh = gmsh.model.mesh
    return max((mesh.getElementProperties(kind)[1] for kind in mesh.getElementTypes()), default=0)


def _by_physical_group(content: bytes) -> bytes:
    """A file of version 2, with an entity for each physical group.

    There each element names its group, but Gmsh gives that group to the element's whole entity,
    and other programs put all elements into one.
    """
    version = re.search(rb"\$MeshFormat\s+2\S* (\d)", content)
    section = re.search(rb"\$Elements\s+\d+[^\S\n]*\n(.*)\$EndElements", content, re.DOTALL)
    if not (version and section):
        return content
    start, stop = section.span(1)
    if version[1] == b"0":
        rows = [line.split() for line in section[1].splitlines()]
        for row in (row for row in rows if len(row) > 3 and int(row[2]) > 0):
            group = abs(int(row[3]))
            row[2 : 3 + int(row[2])] = b"2", b"%d" % group, b"%d" % (group + 1)
        return content[:start] + b"".join(b" ".join(row) + b"\n" for row in rows) + content[stop:]
    words, place = np.frombuffer(content, np.int32, (stop - start) // 4, start).copy(), 0
    while place < len(words):
        kind, count, tags = words[place : place + 3].tolist()
        width = 1 + tags + gmsh.model.mesh.getElementProperties(kind)[3]
        table = words[place + 3 : place + 3 + count * width].reshape(count, width)
        if tags > 1:
            table[:, 1:3] = abs(table[:, 1:2]) + np.array([0, 1])
        place += 3 + count * width
    return content[:start] + words.tobytes() + content[start + words.nbytes :]


if __name__ == "__main__":
    try:
        main(sys.argv[1], sys.argv[2], *json.loads(sys.argv[3]))
    except Exception as error:
        sys.exit(str(error))
