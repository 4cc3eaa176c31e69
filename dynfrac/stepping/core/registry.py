"""Finding schemes by name, and whether one can run a model."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from dynfrac.common.plain_values import plain
from dynfrac.common.registry import Registry
from dynfrac.common.types import Json
from dynfrac.common.validation import explain
from dynfrac.errors import InputError
from dynfrac.physics.couplings.coupling import COUPLINGS, Coupling
from dynfrac.physics.model.model import Model
from dynfrac.stepping.core.scheme import Orders, Scheme
from dynfrac.stepping.core.toolkit import SchemeOptions

Class = TypeVar("Class", bound=type)


def _check(name: str, scheme: object) -> None:
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme)):
        raise InputError(f"the scheme '{name}' must be a subclass of dynfrac.Scheme.")
    if not isinstance(getattr(scheme, "orders", None), Orders):
        raise InputError(f"the scheme '{name}' must declare orders = dynfrac.Orders(...).")


SCHEMES = Registry[type[Scheme]]("scheme", _check)


def register(name: str) -> Callable[[Class], Class]:
    """Make a class decorator that registers a scheme or a coupling in this process.

    On the command line, `--load` imports a file that uses it.

    Parameters
    ----------
    name
        The name by which `simulate` and case files will know it.

    Returns
    -------
    callable
        The decorator, which returns the class itself.

    Raises
    ------
    InputError
        From the decorator, if the class is no valid `Scheme` or `Coupling`.
    """

    def decorate(new: Any) -> Any:
        is_coupling = isinstance(new, type) and issubclass(new, Coupling)
        (COUPLINGS if is_coupling else SCHEMES).add(name, new)
        return new

    return decorate


def scheme_names() -> list[str]:
    """The names of all schemes that are installed or registered."""
    return SCHEMES.names()


def find_scheme(name: str) -> type[Scheme]:
    return SCHEMES.find(name)


def refusal(scheme: type[Scheme], options: SchemeOptions, model: Model) -> str | None:
    """Why a scheme cannot run a model, if it cannot, and which schemes can."""
    if reason := _unknown_term(scheme, options, model):
        able = (
            x for x in SCHEMES.working() if not (_unknown_term(x, None, model) or x.refusal(model))
        )
        return f"{reason}. These do: {', '.join(rival.name for rival in able)}"
    return scheme.refusal(model)


def _unknown_term(scheme: type[Scheme], options: SchemeOptions, model: Model) -> str | None:
    reasons = {
        regional.kind.name: scheme.coupling_refusal(regional.kind, options)
        for regional in model.solid.couplings
    }
    if driving := model.fracture.driving:
        name = f"the hybrid model {driving}" if model.fracture._surface else "fracture.driving"
        reasons[name] = scheme.driving_refusal(options)
    if not scheme.takes_restraints:
        reasons |= dict.fromkeys(model.restraints, "it does not declare takes_restraints")
    return next((f"it does not take {k}, as {why}" for k, why in reasons.items() if why), None)


def _unwrapped(option: Any) -> Any:
    """A scheme's own options may be tuples or arrays, which stay as they are."""
    return plain(option) if isinstance(option, np.generic | dict) else option


def scheme_options(scheme: type[Scheme], given: Mapping[str, Json]) -> Scheme.Options:
    try:
        return scheme.Options(**{key: _unwrapped(x) for key, x in given.items()})
    except ValidationError as error:
        raise InputError(explain(error, scheme.Options, "scheme")) from None
