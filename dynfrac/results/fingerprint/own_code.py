"""Checksums of the code that a scheme or a coupling is written in."""

import contextlib
import inspect
import zlib
from functools import cache
from pathlib import Path

from dynfrac.physics.model.model import Model
from dynfrac.results.fingerprint.model_sums import Sums
from dynfrac.stepping.core.scheme import Scheme

_BUILT_IN = ("dynfrac", "dynfrac_schemes", "abc", "builtins")


def own_code(scheme: type[Scheme], model: Model) -> Sums:
    """For those that are the user's own. A new release of dynfrac outdates no results."""
    kinds = {scheme.name: scheme, **{x.kind.name: x.kind for x in model.solid.couplings}}
    sums: Sums = {}
    for name, kind in kinds.items():
        if own := tuple(x for x in kind.__mro__ if x.__module__.partition(".")[0] not in _BUILT_IN):
            sums[f"the code of {name}"] = [checksum_of(own)]
    return sums


@cache
def checksum_of(classes: tuple[type, ...]) -> int:
    """Of their files, if those can be read. It is kept, since an edit changes no loaded code."""
    texts = []
    for kind in classes:
        with contextlib.suppress(OSError, TypeError, KeyError):
            texts.append(Path(inspect.getfile(kind)).read_bytes())
    return zlib.crc32(b"".join(texts))
