"""Time in UFL: clocks, tables, and the moments at which an expression jumps or has a kink."""

from functools import cached_property

import numpy as np
import ufl
from numpy.typing import ArrayLike
from ufl import classes
from ufl.corealg.traversal import unique_pre_traversal

from dynfrac.common.coefficients import Parameter
from dynfrac.common.types import Expr, Numbers
from dynfrac.errors import InputError

_TWO_SIDED = (classes.LT, classes.LE, classes.GT, classes.GE, classes.MinValue, classes.MaxValue)
_FEW_ROWS = 12
"""Each row of a table that is no longer than this is a breakpoint."""
_WINDOWS = 256
_MOST_KNOTS = 2000
"""Of a periodic table over a long span, the first so many show all that there is to see."""


class Table:
    """A piecewise linear function of the time.

    It can stand for a load or a prescribed motion, or be a factor in one, as in `lambda t: 2 *
    table(t)`.

    Parameters
    ----------
    times
        The times, which must not fall. A time that is given twice makes a jump.
    values
        The value at each of them.
    name
        What messages call the table.
    periodic
        Whether it begins again after its last row. It must then start at t = 0.

    Raises
    ------
    InputError
        If there are fewer than two rows, a number is not finite, or the times fall.
    """

    def __init__(
        self, times: ArrayLike, values: ArrayLike, name: str = "a table", *, periodic: bool = False
    ) -> None:
        self.name = name
        self.origin: str | None = None
        """For a table from a file: what was read, in one line."""
        self.units: dict[str, str] = {}
        """For the time and for the values' quantity, the unit that its file states."""
        self.times, self.values = np.array(times, dtype=float), np.array(values, dtype=float)
        if self.times.ndim != 1 or self.times.shape != self.values.shape or len(self.times) < 2:
            raise InputError(f"{name} needs two or more rows, each with a time and a value.")
        if not np.isfinite([self.times, self.values]).all():
            raise InputError(f"{name} holds a value that is not finite.")
        spans = np.diff(self.times)
        if (spans < 0).any() or spans.max() == 0:
            row = int(spans.argmin())
            earlier, later = self.times[row : row + 2]
            raise InputError(f"the times of {name} must rise, and {later:g} follows {earlier:g}.")
        if periodic and self.times[0] != 0:
            raise InputError(f"{name} is periodic, so it must start at t = 0.")
        self.period = float(self.times[-1]) if periodic else None
        self._rows = np.flatnonzero(spans > 0)
        self._starts = self.times[self._rows]
        self._slopes = np.diff(self.values)[self._rows] / spans[self._rows]
        self.times.flags.writeable = self.values.flags.writeable = False

    def __call__(self, time: Expr) -> Expr:
        clock = time
        while isinstance(clock, classes.Variable):
            clock = clock.expression()
        if not isinstance(clock, Clock):
            raise InputError(f"{self.name} takes the time t itself, and no expression in it.")
        start, value, slope = clock.follow(self)
        return value + slope * (time - start)

    def line(self, time: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Where the piece that holds at this time starts, its value there and its slope."""
        shift = np.floor(time / self.period) * self.period if self.period else 0.0
        piece = np.maximum(np.searchsorted(self._starts, time - shift, side="right") - 1, 0)
        return self._starts[piece] + shift, self.values[self._rows[piece]], self._slopes[piece]

    def knots(self, start: float, end: float) -> list[float]:
        return self._between(self._starts, start, end)

    def breakpoints(self, start: float, end: float) -> list[float]:
        """The knots that are jumps or kinks, and not just samples of a smooth curve."""
        return self._between(self._breakpoints, start, end)

    def _between(self, times: np.ndarray, start: float, end: float) -> list[float]:
        if self.period:
            first, times = start // self.period, np.union1d(times, 0.0)
            count = min(end // self.period - first + 1, _MOST_KNOTS // len(times) + 2)
            times = ((first + np.arange(count + 1))[:, None] * self.period + times).ravel()
        low, high = np.searchsorted(times, [start, end], side="right")
        return times[low:high].tolist()

    @cached_property
    def _breakpoints(self) -> np.ndarray:
        count = len(self._starts)
        if count <= _FEW_ROWS:
            return self._starts
        # Slopes are compared over several rows, in which a rig's noise averages out.
        reach, places = -(-count // _WINDOWS), np.arange(1, count)
        times = np.append(self._starts, self.times[-1])
        curve = np.append(0.0, np.cumsum(self._slopes * np.diff(times)))
        before, after = (
            (curve[other] - curve[places]) / (times[other] - times[places])
            for other in (np.maximum(places - reach, 0), np.minimum(places + reach, count))
        )
        kinks, fastest = abs(after - before), abs(np.append(before, after)).max()
        around = np.maximum(np.pad(kinks, (reach, 0))[:-reach], np.pad(kinks, (0, reach))[reach:])
        usual = 3 * around + np.clip(1e3 * around, 1e-6 * fastest, 0.1 * fastest)
        is_kink = (kinks > np.minimum(usual, fastest / 2)) & (
            abs(np.diff(self._slopes)) > kinks / 3
        )
        # Rounding makes no breakpoint, or the time steps would depend on the units.
        rounding = 1e-12 * abs(self.values).max()
        is_kink &= kinks * np.diff(times)[1:] > rounding
        is_jump = abs(self.values[self._rows[1:]] - self.values[self._rows[:-1] + 1]) > rounding
        return self._starts[1:][is_kink | is_jump]

    def check_covers(self, end: float) -> None:
        if not self.period and (self.times[0] > 0 or self.times[-1] < end * (1 - 1e-9)):
            raise InputError(
                f"{self.name} covers t = {self.times[0]:g} to {self.times[-1]:g}, and the run goes "
                f"from 0 to {end:g}. Add a row, or change time.end."
            )


class Clock(Parameter):
    """The time. Setting it also gives each table that was read at it the right piece.

    So a kernel holds one straight line, however long the table is.
    """

    def __init__(self, time: float = 0.0) -> None:
        super().__init__(time)
        self.tables: dict[Table, list[Parameter]] = {}

    def follow(self, table: Table) -> list[Parameter]:
        if table not in self.tables:
            self.tables[table] = [Parameter(number) for number in table.line(float(self))]
        return self.tables[table]

    def assign(self, value: Numbers) -> "Clock":
        for table, parameters in self.tables.items():
            for parameter, number in zip(parameters, table.line(value), strict=True):
                parameter.assign(number)
        return super().assign(value)

    def stands_alone_in(self, expression: Expr) -> bool:
        """Whether the expression holds it in any other way than as the argument of a table."""
        in_tables = {self - start for start, _, _ in self.tables.values()}
        nodes = unique_pre_traversal(ufl.as_ufl(expression))
        holders = (node for node in nodes if any(x is self for x in node.ufl_operands))
        return expression is self or not in_tables.issuperset(holders)

    def knots(self, start: float, end: float) -> list[float]:
        return [time for table in self.tables for time in table.knots(start, end)]


def depends_on(expression: Expr, time: Expr) -> bool:
    return any(node is time for node in unique_pre_traversal(ufl.as_ufl(expression)))


def switch_margin(node: Expr) -> Expr | None:
    """For a comparison, min, max or abs: the expression with whose sign it switches."""
    if isinstance(node, _TWO_SIDED):
        return node.ufl_operands[0] - node.ufl_operands[1]
    return node.ufl_operands[0] if isinstance(node, classes.Abs) else None


def switch_margins(expression: Expr, time: Expr) -> list[Expr]:
    margins = map(switch_margin, unique_pre_traversal(expression))
    return [margin for margin in margins if margin is not None and depends_on(margin, time)]
