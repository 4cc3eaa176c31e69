"""What a user may choose about a picture, beside what it shows."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal

from matplotlib import colormaps

from dynfrac.common.plain_values import are_numbers
from dynfrac.errors import InputError, choices

_INCHES = 1.0, 50.0


@dataclass(frozen=True)
class Look:
    """None leaves a choice to the picture. `dynfrac.plots` says what each means."""

    title: str | None = None
    size: Sequence[float] | None = None
    window: Sequence[float] | Literal["crack"] | None = None
    x_label: str | None = None
    y_label: str | None = None
    labels: Sequence[str] | None = None
    colour_label: str | None = None
    colour_range: Sequence[float] | None = None
    colour_map: str | None = None
    mesh: bool | None = None

    def __post_init__(self) -> None:
        if self.size is not None and not (
            are_numbers(self.size, (2,)) and all(_INCHES[0] <= x <= _INCHES[1] for x in self.size)
        ):
            raise InputError(
                f"the size {self.size} must be a width and a height in inches, such as 3.5,2.6."
            )
        if self.colour_range is not None and not _are_spans(self.colour_range, (2,)):
            raise InputError(f"the colour range {self.colour_range} must be LOW,HIGH, and rise.")
        if not (self.window is None or self.is_at_the_crack or _are_spans(self.window, (2, 4, 6))):
            raise InputError(
                f"the window {self.window} must be crack, or X0,X1,Y0,Y1 with X0 < X1 and Y0 < Y1."
            )
        if self.colour_map is not None and self.colour_map not in colormaps:
            usual = ("viridis", "cividis", "inferno", "coolwarm", "turbo", "Greys")
            name = self.colour_map
            raise InputError(f"matplotlib has no colour map {name!r}. {choices(name, usual)}")

    @property
    def is_at_the_crack(self) -> bool:
        return isinstance(self.window, str) and self.window == "crack"

    @property
    def words(self) -> list[str]:
        """All the text that the user has given."""
        texts = self.title, self.x_label, self.y_label, self.colour_label, *(self.labels or ())
        return [text for text in texts if text]

    def words_at(self, axis: str, usual: str) -> str:
        """Those at x, at y or at the colour bar."""
        given = {"x": self.x_label, "y": self.y_label, "colour": self.colour_label}.get(axis)
        return usual if given is None else given

    def title_or(self, usual: str) -> str:
        return usual if self.title is None else self.title

    def only(self, picture: str, *allowed: str) -> "Look":
        """Itself, unless it has a choice that this picture has no use for."""
        for name in (x.name for x in fields(self) if x.name not in ("title", "size", *allowed)):
            if getattr(self, name) is not None:
                raise InputError(f"{picture} takes no {name.replace('_', ' ')}.")
        return self


def _are_spans(ends: Sequence, counts: Sequence[int]) -> bool:
    are_given = any(are_numbers(ends, (count,)) for count in counts)
    return are_given and all(a < b for a, b in zip(ends[::2], ends[1::2], strict=True))
