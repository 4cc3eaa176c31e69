"""What a sweep and a fit share: one case, run with other values for some of its keys."""

import json
import re
import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from mpi4py import MPI

from dynfrac.cases.case import Case, read_case
from dynfrac.cases.files import changed, value_text
from dynfrac.common.plain_values import plain
from dynfrac.common.types import Json, Record
from dynfrac.common.user_code import LOADED
from dynfrac.errors import CaseWarning, FolderInUse, InputError, StepFailure
from dynfrac.physics.couplings.coupling import COUPLINGS
from dynfrac.results.fingerprint.comparison import Difference, Fingerprint
from dynfrac.results.fingerprint.own_code import own_code
from dynfrac.run.result import Result
from dynfrac.stepping.core.registry import SCHEMES

Values = Mapping[str, Json]


def as_case(case: Case | str | Path, kind: str) -> Case:
    if not isinstance(case, Case | str | Path):
        raise InputError(f"a {kind} changes the keys of a case, so it takes a Case or its file.")
    return case if isinstance(case, Case) else read_case(case)


class Variant(NamedTuple):
    """A case with other values, which can be sent to another process."""

    path: Path
    keys: Record
    changes: Record
    values: Values

    @classmethod
    def of(cls, case: Case, values: Values) -> "Variant":
        own = case._overrides()
        return cls(case._path, changed(case._keys, own), case._changes | own, values)

    def case(self) -> Case:
        return Case(self.path, self.keys, self.changes)._changed(self.values)


def is_outdated(record: Record, variant: Variant) -> bool:
    """Whether a file has changed, so that a stored run posed another problem than the variant does.

    The `record` has the run's `fingerprint` and `end`. If it has none, nothing speaks against it.
    """
    if "fingerprint" not in record:
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CaseWarning)
            case = variant.case()
            code = own_code(case.model, SCHEMES.find(case.scheme))
            return bool(Fingerprint.of_run(record).differences(model=case.model, further=code))
    except InputError:
        return True


def check_installed(variants: Iterable[Variant]) -> None:
    """Other processes do not know what a script has registered."""
    own = [name for registry in (SCHEMES, COUPLINGS) for name in registry.not_installed()]
    own = [name for name in own if name not in chain(*LOADED.values())]
    for variant in variants if own else ():
        keys = changed(variant.keys, variant.values)
        named = {keys.get("scheme", {}).get("name"), *keys}
        for name in named.union(*keys.get("region", ())).intersection(own):
            raise InputError(
                f"'{name}' is known to this process alone. Leave jobs out, name its file with "
                "--load, or install it with an entry point."
            )


def check_used(cases: Iterable[Case], keys: Iterable[str]) -> None:
    """Refuse to vary a parameter or a field that none of the cases uses."""
    idle = set(keys)
    for case in cases:
        unused = {("parameters", name) for name in case._parameters.unused}
        unused |= {("fields", name) for name in case._parameters.unused_fields}
        if not (idle := {key for key in idle if tuple(key.lower().split(".")[:2]) in unused}):
            return
    raise InputError(f"no key of the case uses {', '.join(sorted(idle))}, so it changes nothing.")


def attempt(run: Callable[[], Result]) -> tuple[Result | None, str, str]:
    """What there is of a run, its status, and the reason for that."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CaseWarning)
            return run(), "completed", ""
    except StepFailure as failure:
        return failure.result, "failed", str(failure)
    except FolderInUse:
        return None, "waiting", "another process is at it"
    except InputError as error:
        return None, "refused", str(error)
    except Exception as error:
        # The next run would meet a full disk too, and the other ranks may be anywhere.
        if isinstance(error, OSError) or MPI.COMM_WORLD.size > 1:
            raise
        return None, "failed", f"an unexpected error: {error!r}"


def label_of(values: Values) -> str:
    """The keys lose their tables, where the rest says enough."""
    short = [key.partition(".")[2] for key in values]
    is_clear = (
        short.count(x) == 1 and not re.fullmatch(r"|name|file|cells|\d.*", x) for x in short
    )
    names = (x if clear else key for key, x, clear in zip(values, short, is_clear, strict=True))
    return ", ".join(f"{x} = {value_text(y)}" for x, y in zip(names, values.values(), strict=True))


def file_name(values: Values) -> str:
    """The same for the same values, in whichever sweep."""
    whole = "_".join(f"{key}={value_text(values[key])}" for key in sorted(values))
    safe = re.sub(r"[^a-z0-9_.=+-]", "-", whole)[:120]
    return safe if safe == whole else f"{safe}-{zlib.crc32(whole.encode()):08x}"


def key_differences(earlier: Record, problem: Record, has_runs: bool) -> list[Difference]:
    """Between a stored sweep or fit and this one. With no runs, it may pose another problem."""
    stored = Fingerprint(keys=earlier.get("problem", {}))
    return stored.differences(json.loads(json.dumps(plain(problem)))) if has_runs else []
