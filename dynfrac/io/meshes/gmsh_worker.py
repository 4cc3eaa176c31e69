"""Reads or meshes one file with Gmsh, and saves arrays: gmsh_worker.py SOURCE TARGET PARAMETERS.

It is a process of its own, since Gmsh has global state and a damaged file can crash it.
"""

import json
import sys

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


def main(source: str, target: str, parameters: dict[str, float]) -> None:
    settings = [word for name, x in parameters.items() for word in ("-setnumber", name, repr(x))]
    gmsh.initialize(["gmsh", *settings], readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(source)
    mesh = gmsh.model.mesh
    if source.lower().endswith(".geo") and not len(mesh.getNodes()[0]):
        mesh.generate(gmsh.model.getDimension())

    labels, points, _ = mesh.getNodes()
    arrays = {"labels": labels.astype(np.int64), "points": points.reshape(-1, 3)}
    # As when Gmsh saves a geometry: if the body has groups, what is in none of them is left out.
    top = max((mesh.getElementProperties(kind)[1] for kind in mesh.getElementTypes()), default=0)
    only_groups = source.lower().endswith(".geo") and gmsh.model.getPhysicalGroups(top)
    blocks: list[tuple[str, int, list[int]]] = []
    for dimension, entity in gmsh.model.getEntities():
        numbers = [int(n) for n in gmsh.model.getPhysicalGroupsForEntity(dimension, entity)]
        if only_groups and not numbers:
            continue
        for kind, members, nodes in zip(*mesh.getElements(dimension, entity), strict=True):
            shape = _SHAPES[mesh.getElementProperties(kind)[0].split()[0]]
            arrays[str(len(blocks))] = nodes.astype(np.int64).reshape(len(members), -1)
            blocks.append((shape, dimension, numbers))
    groups = [(d, n, gmsh.model.getPhysicalName(d, n)) for d, n in gmsh.model.getPhysicalGroups()]
    np.savez(target, index=json.dumps({"blocks": blocks, "groups": groups}), **arrays)


if __name__ == "__main__":
    try:
        main(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]))
    except Exception as error:
        sys.exit(str(error))
