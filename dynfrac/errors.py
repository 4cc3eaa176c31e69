"""The ways in which a run can go wrong."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The model, the case or an option is wrong. The message names the cause."""


class FolderInUse(InputError):
    """Another process is writing there."""


class CaseWarning(UserWarning):
    """The input is legal and probably not what was meant."""


class RunWarning(CaseWarning):
    """What a run has found on its way. The command line shows it among the run's progress."""


class NotConverged(RuntimeError):
    """A scheme could not finish its step. The time loop turns this into a `StepFailure`."""


class StepFailure(RuntimeError):
    """A run ended at a time step that failed.

    Attributes
    ----------
    time
        The time that the step should have reached.
    reason
        Why it failed, in words.
    result
        The `Result` of the run up to its last good step, or None if it had not begun.
    """

    def __init__(self, start: float, end: float, reason: str) -> None:
        super().__init__(f"the step from t = {start:.8g} to {end:.8g} failed: {reason}")
        self.time = end
        self.reason = reason
        self.result: Any = None


class Instability(StepFailure):
    """The step has made energy from nothing."""


class Overload(StepFailure):
    """A body without inertia cannot carry its load, so no shorter step will help."""


class Outgrown(StepFailure):
    """A step needs a finer mesh, and cannot have it."""

    def __init__(self, time: float, reason: str) -> None:
        super().__init__(time, time, reason)
        self.args = (f"the run ends at t = {time:.8g}, as {reason.rstrip('.')}.",)


class NoStart(StepFailure):
    """A fit has no run to start from."""

    def __init__(self, reason: str) -> None:
        super().__init__(0.0, 0.0, reason)
        self.args = (reason,)


def in_brackets(numbers: Iterable[float]) -> str:
    """A point or a vector, for a message."""
    return f"({', '.join(f'{number:z.4g}' for number in numbers)})"


def choices(word: object, known: Iterable[object]) -> str:
    """The sentence that follows "unknown name": the nearest name, or else all of them."""
    names = list(dict.fromkeys(map(str, known)))
    nearest = get_close_matches(str(word).lower(), [name.lower() for name in names], n=1)
    if nearest:
        return f"Did you mean '{next(name for name in names if name.lower() == nearest[0])}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none."
