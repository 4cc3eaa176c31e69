"""Checksums of the code that a scheme or a coupling is written in."""

import ast
import contextlib
import inspect
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from dynfrac.physics.model.model import Model
from dynfrac.results.fingerprint.model_sums import Sums
from dynfrac.stepping.core.scheme import Scheme

_BUILT_IN = ("dynfrac", "dynfrac_schemes", "abc", "builtins")


def own_code(model: Model, scheme: type[Scheme] | None = None) -> Sums:
    """For those that are the user's own. A new release of dynfrac outdates no results."""
    kinds: dict[str, type] = {x.kind.name: x.kind for x in model.solid.couplings}
    if scheme is not None:
        kinds[scheme.name] = scheme
    sums: Sums = {}
    for name, kind in kinds.items():
        if own := tuple(x for x in kind.__mro__ if not _is_built_in(x.__module__)):
            sums[f"the code of {name}"] = [checksum_of(own)]
    return sums


def _is_built_in(module: str) -> bool:
    return module.partition(".")[0] in _BUILT_IN


@cache
def checksum_of(classes: tuple[type, ...]) -> int:
    """Of their files, and of the neighbours that those import, as far as they can be read.

    It is kept, since an edit changes no code that has been loaded.
    """
    waiting, texts = [], dict[Path, bytes]()
    for kind in classes:
        with contextlib.suppress(OSError, TypeError, KeyError):
            waiting.append(Path(inspect.getfile(kind)))
    while waiting:
        if (file := waiting.pop(0)) not in texts and file.is_file():
            texts[file] = file.read_bytes()
            waiting += _neighbours(file, texts[file])
    return zlib.crc32(b"".join(texts.values()))


def _neighbours(file: Path, text: bytes) -> Iterator[Path]:
    """Where the modules that it imports would be, if they lay beside it."""
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package = getattr(node, "module", None) or ""
                modules = [package, *(f"{package}.{x.name}".lstrip(".") for x in node.names)]
                for module in (x for x in modules if x and not _is_built_in(x)):
                    place = file.parent / module.replace(".", "/")
                    yield from (place.with_suffix(".py"), place / "__init__.py")
