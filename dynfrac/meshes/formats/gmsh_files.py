"""Gmsh's meshes and geometries."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dynfrac.common.text import read_text
from dynfrac.errors import InputError, choices
from dynfrac.meshes.formats import neper
from dynfrac.meshes.raw import Block, Group, RawMesh

_WORKER = Path(__file__).with_name("gmsh_worker.py")
_KNOWN = re.compile(
    "Mesh.*|Physical.*|.*Entities|Nodes|Elements|Periodic|Comments|Parametrizations|Ghost.*"
    f"|{neper.SECTIONS}"
)
"""The sections of Gmsh and of Neper that are read, or that say nothing further of the mesh."""


def read_msh(path: Path) -> RawMesh:
    content = path.read_bytes()
    if not re.match(rb"\$MeshFormat\s+\S+ 1 ", content):
        text = re.sub(
            r"\A\s*(\$Comments.*?\$EndComments\s*)*", "", read_text(path), flags=re.DOTALL
        )
        content = text.encode()
    # Gmsh would run any other text as a script.
    if not content.startswith(b"$MeshFormat"):
        raise InputError(
            "it is no Gmsh mesh of version 2 or 4: it does not begin with $MeshFormat."
        )
    if b"$EndElements" not in content:
        raise InputError("it is cut off before $EndElements. Save it again.")
    with tempfile.TemporaryDirectory() as folder:
        # A copy has a plain name and encoding, and no options file beside it.
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(neper.with_quoted_names(content))
        raw = _run_gmsh(copy, {})
    neper.add_sections(raw, content)
    sections = [name.decode() for name in re.findall(rb"^\$End(\w+)\s*$", content, re.MULTILINE)]
    if others := [f"${name}" for name in dict.fromkeys(sections) if not _KNOWN.fullmatch(name)]:
        raw.notices.append(f"only its mesh and its groups are read, and not {', '.join(others)}")
    return raw


def constants_of(geometry: Path) -> list[str]:
    """The names in its DefineConstant."""
    declarations = re.findall(r"DefineConstant\s*\[(.*?)\]\s*;", read_text(geometry), re.DOTALL)
    return re.findall(r"(\w+)\s*=", " ".join(declarations))


def mesh_geometry(path: Path, parameters: Mapping[str, float], curved: bool = False) -> RawMesh:
    """Mesh a .geo file. `parameters` replace the values that its DefineConstant gives."""
    known = constants_of(path)
    for name in parameters.keys() - known:
        raise InputError(
            f"it has no DefineConstant for mesh.parameters.{name}. {choices(name, known)}"
        )
    return _run_gmsh(path.resolve(), parameters, curved)


def _run_gmsh(source: Path, parameters: Mapping[str, float], curved: bool = False) -> RawMesh:
    with tempfile.TemporaryDirectory() as folder:
        target, numbers = Path(folder, "mesh.npz"), {k: float(x) for k, x in parameters.items()}
        command = [sys.executable, "-P", _WORKER, source, target, json.dumps([numbers, curved])]
        done = subprocess.run(
            list(map(str, command)), capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            cause = (done.stderr.strip().splitlines() or ["it crashed"])[-1].rstrip(".")
            if "Traceback" in done.stderr:
                raise InputError(f"it needs the package gmsh, which does not load: {cause}.")
            raise InputError(f"Gmsh cannot read it: {cause}.")
        if not target.exists():
            raise InputError("it ends Gmsh before the mesh can be read. Take out its Exit.")
        with np.load(target) as stored:
            arrays = dict(stored)
    index = json.loads(str(arrays["index"]))
    blocks = [(shape, arrays[str(k)]) for k, (shape, _, _) in enumerate(index["blocks"])]
    groups = {(d, number): Group(name or None, number, []) for d, number, name in index["groups"]}
    for block, (_, dimension, numbers) in zip(blocks, index["blocks"], strict=True):
        for key in groups.keys() & {(dimension, number) for number in numbers}:
            groups[key].blocks.append(block)
    raw = RawMesh(arrays["labels"], arrays["points"], blocks, list(groups.values()))
    raw.notices += [
        f"its group {group.name or group.number} has points that share a cell, so with order 2 or "
        "refinement it acts as a line. Give each point a group, or refine the mesh between them"
        for (dimension, _), group in groups.items()
        if dimension == 0 and _share_a_cell(group, blocks)
    ]
    return raw


def _share_a_cell(points: Group, blocks: list[Block]) -> bool:
    nodes = [node for _, rows in points.blocks for node in rows.ravel()]
    return len(nodes) > 1 and any(np.isin(rows, nodes).sum(axis=1).max() > 1 for _, rows in blocks)
