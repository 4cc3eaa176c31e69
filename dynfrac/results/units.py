"""The names of units, for labels and for warnings. Nothing is ever converted."""

import math
import re
from collections.abc import Mapping
from itertools import product

QUANTITIES = ("length", "time", "stress", "force", "energy", "temperature")
_POWERS = {"p": -12, "n": -9, "μ": -6, "u": -6, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_PREFIXES = {power: prefix for prefix, power in _POWERS.items()}
_LENGTHS, _FORCES, _STRESSES, _TIMES = (
    {prefix + base: 10.0**power for prefix, power in _POWERS.items()}
    for base in ("m", "N", "Pa", "s")
)
_LENGTHS |= {"cm": 0.01, "in": 0.0254, "ft": 0.3048}
_FORCES |= {"KN": 1e3, "daN": 10.0, "kgf": 9.80665, "lbf": 4.448222, "kip": 4448.222}
_STRESSES |= {"bar": 1e5, "psi": 6894.757, "ksi": 6894757.0}
_STRESSES |= dict.fromkeys(("N/mm²", "N/mm2", "N/mm^2"), 1e6)
_TIMES |= {"sec": 1.0, "min": 60.0, "h": 3600.0}
_ANGLES = {"rad": 1.0, "mrad": 1e-3} | dict.fromkeys(
    ("°", "deg", "degree", "degrees"), math.pi / 180
)
_MOMENTS = {
    force + times + arm: _FORCES[force] * _LENGTHS[arm]
    for force, times, arm in product(_FORCES, ("", *"·*. -"), _LENGTHS)
}
_SIZES = _LENGTHS, _FORCES, _STRESSES, _TIMES, _ANGLES, _MOMENTS
"""For each quantity, its units in those of the SI."""
_BY_NAME = {
    "time": r"time",
    "length": r"(tip|displacement)(_.*)?|opening|(.*_)?length|thickness|probe_.*_u[xyz]"
    r"|(.*_)?aperture",
    "force": r"(force|reaction)_.*",
    "angle": r"rotation_.*",
    "moment": r"moment_.*",
    "intensity": r"K_II?",
    "speed": r"velocity(_.)?|probe_.*_v[xyz]",
    "stress": r"stress(_.*)?|probe_.*_s[xyz]{2}|.*_pressure|pressure_.*|.*plastic_work"
    r"|young|strength|yield_stress|(kinematic_)?hardening",
    "temperature": r".*temperature",
    "energy": r"kinetic|elastic|fracture|absorbed|imbalance|.*_(energy|dissipation|work)",
    "toughness": r"release_rate|toughness",
    "cycles": r"cycles",
}


def quantity_named(name: str) -> str | None:
    """That of a column of the history, or of a field."""
    return next((x for x, names in _BY_NAME.items() if re.fullmatch(names, name)), None)


def in_words(name: str) -> str:
    return name if quantity_named(name) == "intensity" else name.replace("_", " ")


def factor_between(unit: str, other: str) -> float | None:
    """The number of the `other` in one `unit`, if both are known and measure the same."""
    own = (sizes for sizes in _SIZES if unit in sizes and other in sizes)
    return next((float(f"{sizes[unit] / sizes[other]:.6g}") for sizes in own), None)


def _times(unit: str, base: str, length: str, count: int, result: str) -> str:
    """A unit times a power of the length's. With SI prefixes, MPa times mm² is N."""
    given = [
        _POWERS.get(x.removesuffix(ending)) if x.endswith(ending) else None
        for x, ending in ((unit, base), (length, "m"))
    ]
    if given[0] is None or given[1] is None or given[0] + count * given[1] not in _PREFIXES:
        return f"{unit}·{length}{'²' * (count == 2)}"
    return _PREFIXES[given[0] + count * given[1]] + result


def completed(given: Mapping[str, str], open_sides: int) -> dict[str, str]:
    """With the units that follow. Forces and energies are per length for each of `open_sides`."""
    units, per = dict(given), ""
    if not (length := units.get("length")):
        return units
    units["volume"] = length + ("³", "²", "")[open_sides]
    units["area"], force = f"{length}²", units.get("force")
    if force is None and "stress" in units:
        force = _times(units["stress"], "Pa", length, 2, "N")
        per = ("", f"/{length}", f"/{length}²")[open_sides]
        units["force"] = force + per
    if force is not None:
        units.setdefault("stress", f"{force}/{length}{'²' * ('/' not in force)}")
        units.setdefault("energy", _times(force, "N", length, 1, "J") + per)
        units["moment"] = f"{force}·{length}{per}"
        units["intensity"] = f"{units['stress']}·√{length}"
        units["toughness"] = _times(units["stress"], "Pa", length, 1, "J/m²")
    if "time" in units:
        units["speed"] = f"{length}/{units['time']}"
    return units


class Units(dict[str, str]):
    def _for(self, quantity: str | None) -> str:
        return "rad" if quantity == "angle" else self.get(quantity or "", "")

    def mismatch(self, unit: str, quantity: str | None) -> str | None:
        """The words for values of a quantity that are in another `unit`, if they are."""
        own = self._for(quantity)
        # Without a thickness, forces and moments are per length.
        whole = own.partition("/")[0] if quantity in ("force", "moment") else own
        if (factor := factor_between(unit, whole)) in (None, 1):
            return None
        section = " over the thickness" * (whole != own)
        return f"is not in the case's {own}, and needs the factor {factor:g}{section}"

    def label(self, words: str, quantity: str | None = None) -> str:
        """The words with their unit. By default they are the quantity."""
        unit = self._for(quantity or words)
        return f"{words} ({unit})" if unit else words

    def of(self, name: str, words: str | None = None) -> str:
        """The label of a column of the history, or of a field."""
        return self.label(words or in_words(name), quantity_named(name) or "none")

    def at(self, time: float) -> str:
        rounded = float(f"{time:.4g}")
        return f"t = {rounded:g} {self.get('time', '')}".rstrip()
