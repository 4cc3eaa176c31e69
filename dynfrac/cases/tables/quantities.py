"""The quantity that a column holds, by its heading and its unit."""

import re
from collections.abc import Sequence

from dynfrac.cases.tables.headings import TIME_UNIT, TIME_WORDS, plain, time_rank

_WORDS = {
    "speed": "speed veloc vitesse geschwindigkeit <rate> prędkość скорость 速度",
    "temperature": "temperat <temp> teplota температура 温度",
    "cycles": "cycle zykl ciclo cicli lastwechsel lastspiel цикл",
    "strain": "strain dehnung stauchung déformation deformaci deformaz deformaç <rek> töjning "
    "odkształcenie деформация 应变 應變 ひずみ 歪 변형률 <peeq> <eps ε",
    "angle": "angle winkel rotation twist ángulo angolo угол 角",
    "length": "<disp stroke extens elongat position deflect travel crosshead lvdt opening <cmod "
    "<cod> <ctod <clip weg> <weg <hub> verschiebung verlängerung längenänderung verformung "
    "durchbiegung öffnung déplacement allongement <course> flèche ouverture desplazamiento "
    "alargamiento carrera recorrido posición flecha apertura spostamento allungamento <corsa> "
    "posizione freccia deslocamento alongamento posição <curso> abertura verplaatsing verlenging "
    "förskjutning förlängning siirtymä przemieszczenie wydłużenie <droga> posun dráha prodloužení "
    "uzama deplasman перемещение удлинение прогиб <ход> "
    "位移 变形 伸长 行程 変位 ストローク 伸び 변위",
    "stress": "stress pressure spannung <druck> contrainte pression tensión tensão tensione "
    "esfuerzo sforzo spanning spänning naprężenie napětí gerilme напряжение "
    "应力 應力 応力 응력 <sig> sigma σ",
    "moment": "torque moment <couple> coppia момент 扭矩 力矩 トルク",
    "force": "force load reaction kraft <last> belastung charge <effort> fuerza carga forza carico "
    "força kracht belasting voima <siła> obciążenie <síla> zatížení kuvvet <yük> сила нагрузка "
    "усилие 力 载荷 荷载 负荷 荷重 하중",
}
"""Parts of names in the languages of test machines. < and > stand for the ends of a word.

The first quantity that matches counts, so a "load-line displacement" is a length.
"""
_NAMES = {
    quantity: re.compile(
        "|".join(plain(words).split()).replace("<", r"(?<![^\W\d])").replace(">", r"(?![^\W\d])")
    )
    for quantity, words in _WORDS.items()
}
_SYMBOLS = {"length": r"(u|δl?|dl) ?[xyz123]?|d|w", "force": r"(f|p|rf) ?[xyz123]?|r ?[xyz]"}
_METRE = r"[mcnuμ]?m|in|inch(es)?|мм|мкм"
_UNITS = {
    "time": f"{TIME_UNIT}|с|сек|秒",
    "speed": rf"({_METRE}|%|1|[km]?n|[km]?pa)/({TIME_UNIT})",
    "temperature": r"(°|deg ?)[cf]|k",
    "strain": rf"%|‰|({_METRE})/({_METRE})|[uμ]ε|[uμ]e|microstrain",
    "angle": r"°|deg|degrees?|m?rad",
    "length": _METRE,
    "stress": r"[kmg]?pa|k?(n|gf)/[cm]?m\^?2|psi|ksi|bar|мпа",
    "moment": r"k?n[·*. -]m?m|k?nmm|knm|lbf?[·*. -]?(in|ft)",
    "force": r"[kmμ]?n|dan|k?gf|tf|lbf?|lbs|kips?|к?н",
}
_KINDS = {"length", "strain", "angle"}, {"force", "stress", "moment"}
_OPENING = re.compile(r"c[mt]?od\b|clip|opening|offnung|ouverture|a[pb]ertura")
NON_ASCII_WORDS = [
    word
    for word in re.findall(r"[^\s<>|]+", " ".join([*_WORDS.values(), TIME_WORDS, "µm µs °c m²"]))
    if not word.isascii()
]


def are_related(one: str | None, other: str | None) -> bool:
    """Whether a factor turns one into the other, as a stress into a force."""
    return any({one, other} <= kind for kind in _KINDS)


def heads_an_opening(headings: Sequence[str]) -> bool:
    return bool(_OPENING.search(plain(" ".join(headings))))


def is_a_unit(heading: str) -> bool:
    return _measured_in(heading.strip("()[]")) is not None


def unit_of(headings: Sequence[str]) -> str:
    """As it is written: in brackets, or in a row below the name. It is empty if there is none."""
    for place, heading in reversed(list(enumerate(headings))):
        for unit in [*re.findall(r"[(\[]\s*([^)\]]*?)\s*[)\]]", heading), *[heading] * (place > 0)]:
            if _measured_in(unit):
                return unit
    return ""


def quantity_of(headings: Sequence[str]) -> str | None:
    """None if neither the name nor the unit tells. A unit overrules a name."""
    named = next(filter(None, map(_named, reversed(headings))), None)
    if unit := unit_of(headings):
        return named if unit == "%" and are_related(named, "force") else _measured_in(unit)
    if time_rank(list(headings)) > 1 and named != "speed":
        return "time"
    # A unit without brackets could also be the end of a name, so it only refines that name.
    endings = (x[gap.end() :] for x in headings for gap in re.finditer(r"[\s/_,]+", x))
    measured = next(filter(None, map(_measured_in, endings)), None)
    return measured if named is None or are_related(named, measured) else named


def _named(heading: str) -> str | None:
    name = plain(re.split(r"\s*[(\[]", heading)[0])
    found = [quantity for quantity, pattern in _NAMES.items() if pattern.search(name)]
    found += [quantity for quantity, symbol in _SYMBOLS.items() if re.fullmatch(symbol, name)]
    return found[0] if found else None


def _measured_in(unit: str) -> str | None:
    if unit == "Nm":
        # In lower case it would be a nanometre.
        return "moment"
    # The capital in kPa begins no word.
    letters = plain(unit.lower())
    return next((x for x, units in _UNITS.items() if re.fullmatch(units, letters)), None)
