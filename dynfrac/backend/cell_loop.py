"""The C source of a kernel: the parts that are filled into cell_loop.c."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from dynfrac.backend.compiler import filled_in
from dynfrac.backend.graph import BY_CELL, BY_POINT, Node, walk
from dynfrac.backend.printing import Names, Printer

Kind = Literal["sum", "vector", "diagonal", "values", "aij", "baij"]
"""What a kernel makes of a term. The last two are the formats of a matrix."""


class Nodes(NamedTuple):
    """Where a cell finds the values of a field: by which of the kernel's maps, and how many."""

    map: int
    per_cell: int
    width: int


class Output(NamedTuple):
    """It goes to the kernel's array of this `number`. `axes` are its rows and its columns."""

    kind: Kind
    number: int
    axes: tuple[Nodes, ...]


def loop_source(
    tensors: Sequence[tuple[Output, Sequence[Node]]], fields: Sequence[Nodes | None]
) -> str:
    """`fields` has the nodes of each input, and None for a constant."""
    source = _Source()
    every_node = list(walk(x for _, tensor in tensors for x in tensor))
    before = source.evaluate(x for x in every_node if not x.varies)
    batch = _gathers(fields, every_node)
    integrals = (tensor for output, tensor in tensors if output.kind != "values")
    batch += source.evaluate(x for tensor in integrals for x in tensor)
    clear, after = [], []
    for number, (output, tensor) in enumerate(tensors):
        own, to = f"own{number}", f"outputs[{output.number}]"
        axes = ", ".join(f"maps[{x.map}], {x.per_cell}, {x.width}" for x in output.axes)
        if output.kind == "sum":
            before.append(f"Real {own} = {{0}};")
            batch.append(f"{own} += (Real)(used & (Flag){source.names[tensor[0]]});")
            after.append(f"for (int k = 0; k < LANES; k++) *(double *){to} += {own}[k];")
            continue
        if output.kind == "values":
            count = output.axes[0].per_cell
            targets = [f"{own}[{len(tensor)} * q + {k}] =" for k in range(len(tensor))]
            batch.append(f"Real {own}[{count * len(tensor)}];")
            batch += source.at_points(count, targets, tensor)
        else:
            batch.append(f"const Real {own}[] = {{{', '.join(source.names[x] for x in tensor)}}};")
        if len(output.axes) == 1:
            adds = output.kind != "values"
            batch.append(f"to_vector({to}, {own}, cell, lanes, {axes}, {adds:d});")
        else:
            axes += f", {output.kind == 'baij':d}"
            clear.append(f"to_matrix({to}, 0, listed + k, 1, {axes});")
            batch.append(f"to_matrix({to}, {own}, cell, lanes, {axes});")
    parts = {"before": before, "clear": clear, "batch": batch, "after": after}
    texts = {name: "\n".join(lines) for name, lines in parts.items()}
    return filled_in(Path(__file__).with_suffix(".c"), texts | {"tables": source.printer.tables()})


class _Source:
    """Each node is evaluated in the outermost loop in which it can be."""

    def __init__(self) -> None:
        self.printer, self.names = Printer(self._leaf), Names()
        self._count = 0
        """The number of points in the loop that is being printed."""

    def evaluate(self, tops: Iterable[Node]) -> list[str]:
        """Sums that do not depend on each other share a loop over the points."""
        tops, lines = list(tops), []
        depths, loops = dict[Node, int](), defaultdict[tuple[int, int], list[Node]](list)
        for item in walk(tops, self.names):
            depths[item] = max((depths.get(x, 0) for x in item.operands), default=0)
            if item.operation == "sum":
                depths[item] += 1
                loops[depths[item], item.data].append(item)
        for (_, count), sums in sorted(loops.items()):
            totals = [self.printer.new_name() for _ in sums]
            lines += [f"Real {total} = {{0}};" for total in totals]
            terms = [item.operands[0] for item in sums]
            lines += self.at_points(count, [f"{total} +=" for total in totals], terms)
            self.names |= zip(sums, totals, strict=True)
        return lines + self.printer.statements(tops, self.names)

    def at_points(self, count: int, targets: Sequence[str], terms: Sequence[Node]) -> list[str]:
        """A loop that gives each target its term."""
        lines = self.evaluate(x for x in walk(terms, self.names) if not x.varies & BY_POINT)
        lines.append(f"for (int q = 0; q < {count}; q++) {{")
        self._count, inner = count, dict(self.names)
        for target, term in zip(targets, terms, strict=True):
            lines += [*self.printer.statements([term], inner), f"{target} {inner[term]};"]
        return [*lines, "}"]

    def _leaf(self, item: Node) -> str:
        if item.operation == "table":
            table = self.printer.table((item.data,))
            point = "q" if len(item.data) == self._count else f"{self._count} * facet + q"
            return f"SPREAD({table}[0][{point}])"
        patterns = {
            "constant": "SPREAD(fields[{}][{}])",
            "nodal": "in{}[{}][{}]",
            "at_point": "in{}[q][{}]",
        }
        return patterns[item.operation].format(*item.data)


def _gathers(fields: Sequence[Nodes | None], used: Iterable[Node]) -> list[str]:
    """Fields of one map share a loop. With all loads in one block, GCC takes 25 times as long."""
    read = {(x.data[0], x.data[-1]) for x in used if x.varies & BY_CELL and not x.operands}
    lines, loops = [], defaultdict[tuple[int, int], str](str)
    for field, nodes in enumerate(fields):
        if nodes is None:
            continue
        lines.append(f"Real in{field}[{nodes.per_cell}][{nodes.width}];")
        where = f"cell, maps[{nodes.map}] + i, {nodes.per_cell}, {nodes.width}"
        for k in range(0, nodes.width, 2):
            if read & {(field, k), (field, k + 1)}:
                gather = f"gather_{min(nodes.width - k, 2)}"
                load = f"{gather}(in{field}[i] + {k}, fields[{field}] + {k}, {where});\n"
                loops[nodes.map, nodes.per_cell] += load
    for (_, count), loads in loops.items():
        lines.append(f"UNROLLED for (int i = 0; i < {count}; i++) {{\n{loads}}}")
    return lines
