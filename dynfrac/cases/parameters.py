"""The named numbers of a case, which are put into its formulas before anything else reads them."""

import math
import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from dynfrac.cases.expressions import FUNCTION_NAMES, Expression
from dynfrac.common.types import Json
from dynfrac.errors import InputError, choices

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_VARIABLES = ("x", "y", "z", "t", "alpha")
_RESERVED = (*_VARIABLES, "pi", *FUNCTION_NAMES, "if", "else", "and", "or", "not", "auto")


def _names_in(value: Json) -> list[str]:
    return _NAME.findall(value.lower()) if isinstance(value, str) else []


class Parameters:
    """`values` are those of the table `[parameters]`, whose names are in lower case.

    The names of the case's `fields` stay in a formula, as the coordinates do.
    """

    def __init__(self, table: Json = None, fields: Json = None) -> None:
        table = {} if table is None else table
        self._fields = list(fields) if isinstance(fields, Mapping) else []
        if not isinstance(table, Mapping):
            raise InputError("parameters must be a table, such as [parameters].")
        for name, value in table.items():
            _check_name("parameters", name)
            _check_value(name, value)
        for name in self._fields:
            _check_name("fields", name)
            if name in table:
                raise InputError(f"fields.{name} has the name of a parameter. Rename one of them.")
        self._variables, self._used_fields = {*_VARIABLES, *self._fields}, set[str]()
        self._needs = {name: table.keys() & _names_in(value) for name, value in table.items()}
        try:
            order = list(TopologicalSorter(self._needs).static_order())
        except CycleError as error:
            cycle = " → ".join(error.args[1][::-1])
            raise InputError(f"the parameters depend on each other in a cycle: {cycle}.") from None
        self.values, self._used = dict.fromkeys(table, math.nan), set[str]()
        for name in order:
            try:
                self.values[name] = self.number(str(table[name]))
            except ValueError as error:
                raise InputError(f"parameters.{name} = {table[name]!r:.80}: {error}") from None
        self._used.clear()

    @property
    def unused(self) -> list[str]:
        """Those that no formula has needed so far, not even through another parameter."""
        return [name for name in self.values if name not in self._used]

    @property
    def unused_fields(self) -> list[str]:
        return [name for name in self._fields if name not in self._used_fields]

    def behind(self, text: str) -> set[str]:
        """The parameters in a formula, with all that they are made from."""
        found, waiting = set[str](), [x for x in _names_in(text) if x in self.values]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self._needs[name]
        return found

    def are_in(self, text: str) -> bool:
        return any(name in self.values for name in _names_in(text))

    def note_fields(self, text: str) -> None:
        self._used_fields.update(_names_in(text))

    def filled(self, text: str) -> str:
        """The formula with the parameters' values in place of their names."""
        self.note_fields(text)
        return _NAME.sub(self._value_of, text) if self.values else text

    def _value_of(self, word: re.Match[str]) -> str:
        name, is_called = word[0].lower(), word.string[word.end() :].lstrip().startswith("(")
        if name in self.values:
            self._used |= self.behind(name)
            return f"({self.values[name]!r})"
        if name in _RESERVED or name in self._fields or is_called:
            return word[0]
        raise ValueError(
            f"'{word[0]}' is not among the parameters{' or the fields' * bool(self._fields)}. "
            + choices(name, [*self.values, *self._fields])
        )

    def number(self, text: str) -> float:
        """The value of a formula that must be one number."""
        for name in (name for name in _names_in(text) if name in self._variables):
            raise ValueError(f"it must be one number, so it cannot depend on {name}.")
        try:
            return Expression(None, self.filled(text)).number()
        except InputError:
            if self.are_in(text):
                raise
            raise ValueError("it must be a valid number, or a formula in [parameters].") from None

    def value(self, text: str) -> float | str:
        """A number if the parameters alone set it, and else a formula without them."""
        is_number = self.are_in(text) and not set(_names_in(text)) & self._variables
        return self.number(text) if is_number else self.filled(text)


def _check_name(table: str, name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"the {table[:-1]} {name!r} needs a name of letters, digits and underscores, which "
            "does not start with a digit."
        )
    if name in _RESERVED:
        raise InputError(
            f"{table}.{name} would hide the {name} of expressions, whose names ignore letter "
            "case. Give it another name."
        )


def _check_value(name: str, value: Json) -> None:
    is_number = type(value) in (int, float) and abs(value) < 1e308
    if not (is_number or isinstance(value, str)):
        raise InputError(
            f"parameters.{name} = {value!r:.80}: it must be a finite number, or an expression in "
            "quotes."
        )
