"""The mesh in an Abaqus input file, with its node sets, element sets and surfaces.

meshio is not used here: it refuses user elements, and does not read surfaces.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dynfrac.errors import InputError
from dynfrac.io.meshes.raw import Group, RawMesh
from dynfrac.io.text import read_text

_PLANE = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad"}
_SOLID = {
    4: "tetra",
    10: "tetra",
    5: "pyramid",
    6: "wedge",
    15: "wedge",
    8: "hexahedron",
    20: "hexahedron",
}
# The corners of the faces S1, S2, ..., counted from 1.
_FACES = {
    "triangle": ("line", "12 23 31"),
    "quad": ("line", "12 23 34 41"),
    "tetra": ("triangle", "123 142 243 341"),
    "hexahedron": ("quad", "1234 5876 1562 2673 3784 4851"),
}


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    rows: list[list[str]] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row]


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    for line in re.sub(
        r"^(\s*\*[^*\n][^\n]*,)[ \t]*\n(?=[^\n]*=)", r"\1", read_text(path), flags=re.M
    ).splitlines():
        included = re.match(r"\s*\*[^*].*\binput\s*=\s*\"?([^\",]+)", line, re.IGNORECASE)
        if included and depth > 10:
            raise InputError("its files include each other without end.")
        if not line.lstrip().lower().startswith("*include"):
            yield line.strip()
        if included:
            yield from _lines(path.parent / included[1].strip().replace("\\", "/"), depth + 1)


def _cards(path: Path) -> list[_Card]:
    cards = [_Card("", {})]
    for line in _lines(path):
        words = [word.strip().strip('"') for word in line.split(",") if word.strip()]
        if line.startswith("*") and not line.startswith("**"):
            pairs = (word.partition("=") for word in words[1:])
            options = {key.strip().lower(): value.strip().strip('"') for key, _, value in pairs}
            cards.append(_Card(" ".join(words[0][1:].lower().split()), options))
        elif words and not line.startswith("**"):
            cards[-1].rows.append(words)
    return cards


class _Sets:
    """Sets by name. Abaqus ignores the case of names, and a set may list other sets."""

    def __init__(self) -> None:
        self.members: dict[str, list[int]] = defaultdict(list)
        self.shown: dict[str, str] = {}

    def add(self, name: str, members: list[int], internal: bool = False) -> None:
        self.members[name.lower()] += members
        if not internal:
            self.shown.setdefault(name.lower(), name)

    def resolve(self, word: str) -> list[int]:
        last = word.rpartition(".")[2].lower()
        for name in (word.lower(), last):
            if name in self.members:
                return self.members[name]
        if not last.isdecimal():
            raise InputError(f"it uses the set '{word}', which it does not define.")
        return [int(last)]

    def read(self, card: _Card) -> None:
        if "generate" in card.options:
            spans = ([*map(int, row), 1][:3] for row in card.rows)
            members = [n for first, last, step in spans for n in range(first, last + 1, step)]
        else:
            members = [n for word in card.words for n in self.resolve(word)]
        self.add(card.options[card.keyword], members, "internal" in card.options)


def read_inp(path: Path) -> RawMesh:
    try:
        return _read(_cards(path))
    except InputError:
        raise
    except (ValueError, IndexError, KeyError) as error:
        raise InputError(f"it is cut off, or no Abaqus input: {error}.") from None


def _read(cards: list[_Card]) -> RawMesh:
    keywords = [card.keyword for card in cards]
    if keywords.count("instance") > 1:
        raise InputError("it has several instances. Merge them into one part, and write it again.")
    for opening in ("part", "assembly"):
        if keywords.count(opening) != keywords.count(f"end {opening}"):
            raise InputError(f"it is cut off before *End {opening.title()}. Write it again.")
    points: dict[int, list[float]] = {}
    elements: dict[int, tuple[str, list[int]]] = {}
    nodes, cells, surfaces, notices = _Sets(), _Sets(), [], []
    shift, in_assembly = np.zeros(3), False
    for card in cards:
        if card.keyword == "node":
            # An assembly numbers its own reference points from 1 again.
            rows = [row for row in card.rows if not (in_assembly and int(row[0]) in points)]
            if clash := [row[0] for row in rows if int(row[0]) in points]:
                raise InputError(f"it defines the node {clash[0]} twice. Merge its parts into one.")
            points |= {int(row[0]): [*map(float, row[1:4]), 0, 0][:3] for row in rows}
            if "nset" in card.options:
                nodes.add(card.options["nset"], [int(row[0]) for row in rows])
        elif card.keyword == "element":
            found = _elements(card, cards)
            if not found:
                notices.append(f"its elements of the type {card.options['type']} are left out")
            elements |= found
            if "elset" in card.options:
                cells.add(card.options["elset"], list(found))
        elif card.keyword in ("nset", "elset") and not (in_assembly and _is_assemblys_own(card)):
            (nodes if card.keyword == "nset" else cells).read(card)
        elif card.keyword == "surface":
            surfaces.append(card)
        elif card.keyword == "instance" and card.rows:
            if len(card.rows) > 1:
                raise InputError("its instance is rotated. Rotate the part instead.")
            shift = np.array([*map(float, card.rows[0]), 0, 0][:3])
        in_assembly = in_assembly or card.keyword == "end instance"

    groups = [_node_group(name, nodes.members[key]) for key, name in nodes.shown.items()]
    for key, name in cells.shown.items():
        groups.append(
            Group(name, None, _blocks([elements[n] for n in cells.members[key] if n in elements]))
        )
    groups += [_surface(card, nodes, cells, elements) for card in surfaces]
    coordinates = np.reshape(list(points.values()), (-1, 3)) + shift
    return RawMesh(
        np.array(list(points)), coordinates, _blocks(list(elements.values())), groups, notices
    )


def _is_assemblys_own(card: _Card) -> bool:
    """Bare numbers outside any instance are the assembly's reference points."""
    return "instance" not in card.options and all(word.isdecimal() for word in card.words)


def _elements(card: _Card, cards: list[_Card]) -> dict[int, tuple[str, list[int]]]:
    kind = card.options["type"].upper()
    if solid := re.match(r"D?C3D(\d+)", kind):
        count, shapes = int(solid[1]), _SOLID
    elif plane := re.match(r"(?:CP[ES]G?|DC2D|M3D|S)(\d)", kind):
        count, shapes = int(plane[1]), _PLANE
    elif line := re.match(r"T[23]D(\d)", kind):
        count, shapes = int(line[1]), {2: "line"}
    elif kind.startswith("CAX"):
        raise InputError("it is axisymmetric, which is not supported.")
    else:
        users = [c.options for c in cards if c.keyword == "user element"]
        own = next((options for options in users if options["type"].upper() == kind), {})
        count, shapes = (
            int(own.get("nodes", 0)),
            _SOLID if own.get("coordinates") == "3" else _PLANE,
        )
    if count not in shapes:
        return {}
    table = np.array(card.words, dtype=int).reshape(-1, count + 1).tolist()
    return {label: (shapes[count], corners) for label, *corners in table}


def _blocks(members: list[tuple[str, list[int]]]) -> list[tuple[str, np.ndarray]]:
    alike = defaultdict(list)
    for shape, row in members:
        alike[shape, len(row)].append(row)
    return [(shape, np.array(rows)) for (shape, _), rows in alike.items()]


def _node_group(name: str, members: list[int]) -> Group:
    return Group(name, None, _blocks([("vertex", [node]) for node in members]))


def _surface(
    card: _Card, nodes: _Sets, cells: _Sets, elements: dict[int, tuple[str, list[int]]]
) -> Group:
    name = card.options["name"]
    if card.options.get("type", "element").lower() == "node":
        return _node_group(name, [n for row in card.rows for n in nodes.resolve(row[0])])
    faces = []
    for word, *side in card.rows:
        for shape, row in (elements[n] for n in cells.resolve(word) if n in elements):
            if shape not in _FACES or not side or not re.fullmatch(r"[SE]\d", side[0].upper()):
                return Group(name, None, [])
            face_shape, corners = _FACES[shape]
            faces.append(
                (face_shape, [row[int(c) - 1] for c in corners.split()[int(side[0][1]) - 1]])
            )
    return Group(name, None, _blocks(faces))
