"""Time in UFL: clocks, tables, and the moments at which an expression jumps or has a kink."""

from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike
from ufl import classes
from ufl.corealg.traversal import unique_pre_traversal

from dynfrac.errors import InputError
from dynfrac.physics.coefficients import Expr, Parameter

_TWO_SIDED = (classes.LT, classes.LE, classes.GT, classes.GE, classes.MinValue, classes.MaxValue)


class Table:
    """Values at rising times, joined by straight lines. A time given twice makes a jump.

    It is a function of t, so it can stand for a load or a support's motion, or be a factor in one.
    """

    def __init__(self, times: ArrayLike, values: ArrayLike, name: str = "a table") -> None:
        self.name = name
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
        self._rows = np.flatnonzero(spans > 0)
        self._starts = self.times[self._rows]
        self.times.flags.writeable = self.values.flags.writeable = False

    def __call__(self, time: Expr) -> Expr:
        clock = time
        while isinstance(clock, classes.Variable):
            clock = clock.expression()
        if not isinstance(clock, Clock):
            raise InputError(f"{self.name} takes the time t itself, and no expression in it.")
        start, value, slope = clock.follow(self)
        return value + slope * (time - start)

    def line(self, time: float) -> tuple[float, float, float]:
        """Where the piece that holds at this time starts, its value there and its slope."""
        row = self._rows[max(int(np.searchsorted(self._starts, time, side="right")) - 1, 0)]
        slope = np.diff(self.values[row : row + 2])[0] / np.diff(self.times[row : row + 2])[0]
        return self.times[row], self.values[row], slope

    def knots(self, start: float, end: float) -> list[float]:
        first, last = np.searchsorted(self._starts, [start, end], side="right")
        return self._starts[first:last].tolist()

    def check_covers(self, end: float) -> None:
        if self.times[0] > 0 or self.times[-1] < end * (1 - 1e-9):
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

    def assign(self, value: Any) -> "Clock":
        for table, parameters in self.tables.items():
            for parameter, number in zip(parameters, table.line(value), strict=True):
                parameter.assign(number)
        return super().assign(value)

    def knots(self, start: float, end: float) -> list[float]:
        return [time for table in self.tables for time in table.knots(start, end)]


def depends_on(expression: Expr, time: Expr) -> bool:
    return any(node is time for node in unique_pre_traversal(ufl.as_ufl(expression)))


def switch_margins(expression: Expr, time: Expr) -> list[Expr]:
    """An expression for each comparison, min, max and abs in time. It switches with its sign."""
    margins = []
    for node in unique_pre_traversal(expression):
        if isinstance(node, _TWO_SIDED):
            margins.append(node.ufl_operands[0] - node.ufl_operands[1])
        elif isinstance(node, classes.Abs):
            margins.append(node.ufl_operands[0])
    return [margin for margin in margins if depends_on(margin, time)]
