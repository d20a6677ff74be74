"""Units by grammar: prefixed symbols or words, multiplied, divided and raised to powers."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

FOOT = 0.3048
_GRAVITY = 9.80665


class Unit(NamedTuple):
    symbol: str
    dimension: str
    #: Its size in SI; that of an angle is in degrees.
    scale: float

    @property
    def imperial(self) -> bool:
        return bool(re.search("ft|yd|in|lb", self.symbol.replace("min", "")))


#: The unit in which each dimension is kept.
SI = {
    **{"length": "m", "time": "s", "frequency": "Hz", "velocity": "m/s", "slowness": "s/m"},
    **{"density": "kg/m³", "angle": "°", "share": "%"},
}

# Powers of length, time, mass and angle.
_Powers = tuple[int, ...]
_LENGTH, _TIME, _MASS, _ANGLE = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)
_DIMENSIONS: dict[_Powers, tuple[str, float]] = {
    _LENGTH: ("length", 1),
    _TIME: ("time", 1),
    _ANGLE: ("angle", 1),
    (0, -1, 0, 0): ("frequency", 1),
    (0, -1, 0, 1): ("frequency", 1 / 360),  # an angular frequency
    (1, -1, 0, 0): ("velocity", 1),
    (-1, 1, 0, 0): ("slowness", 1),
    (-3, 0, 1, 0): ("density", 1),
    (-2, -2, 1, 0): ("density", 1 / _GRAVITY),  # a unit weight
}
_PREFIXES = {
    "k": (1e3, "k kilo chilo quilo"),
    "d": (0.1, "d deci dezi"),
    "c": (0.01, "c centi zenti senti"),
    "m": (1e-3, "m milli mili"),
    "µ": (1e-6, "μ u micro mikro"),
}
#: Symbol: size, powers, whether it takes prefixes, and spellings. A word may end in s.
_BASES: dict[str, tuple[float, _Powers, bool, str]] = {
    "m": (1, _LENGTH, True, "m mt mtr metre meter metern metro metri м"),
    "ft": (FOOT, _LENGTH, False, "ft feet foot ftus usft piede piedi pie pied fuss kaki"),
    "in": (FOOT / 12, _LENGTH, False, "inch inches pollici pulgada pouce zoll"),
    "yd": (3 * FOOT, _LENGTH, False, "yd yard"),
    "fathom": (6 * FOOT, _LENGTH, False, "fathom"),
    "s": (1, _TIME, True, "s sec second secondo secondi seconde seg segundo sek sekunde sekunden detik с"),
    "min": (60, _TIME, False, "min minute"),
    "h": (3600, _TIME, False, "h hr hour"),
    "Hz": (1, (0, -1, 0, 0), True, "hz hertz herz гц"),
    "cycle": (1, (0, 0, 0, 0), False, "1 cycle cyc cicli ciclo"),
    "g": (1e-3, _MASS, True, "g gr gm gram gramme"),
    "t": (1e3, _MASS, False, "t tonne"),
    "lb": (0.45359237, _MASS, False, "lb lbf lbm pound"),
    "N": (1, (1, -2, 1, 0), True, "n newton"),
    "cm³": (1e-6, (3, 0, 0, 0), False, "cc ml cmc"),
    "m³": (1, (3, 0, 0, 0), False, "mc"),
    "°": (1, _ANGLE, False, "° deg degree dd gradi grado degre derajat"),
    "rad": (180 / math.pi, _ANGLE, False, "rad radian radianti"),
    "gon": (0.9, _ANGLE, False, "gon gradian"),
}
_ABBREVIATIONS = {
    **{"mps": "m/s", "kmps": "km/s", "fps": "ft/s", "f/s": "ft/s", "cps": "hz", "c/s": "hz", "cpm": "1/min"},
    **{"gcc": "g/cc", "pcf": "lb/ft3", "mg/m3": "t/m3", "mgm-3": "t/m3", "'": "ft", "′": "ft"},
}
# Alone, these mean something else: a minimum, a height, a country.
_ONLY_IN_COMPOUNDS = {"min", "minute", "minutes", "h", "hr", "hrs", "us", "um", "ds", "cs", "ks", "dms"}
_PER_CENT = {"%", "percent", "per cent", "pct", "percentage", "prozent", "persen"}
_FACTOR = re.compile(r"(1|\D+?)(-[123]|[23])?")


def fold(text: str) -> str:
    """Lower case without accents, with powers as plain digits, and with no dots inside abbreviations.

    >>> fold("m·s⁻¹"), fold("m a.s.l."), fold("Fuß")
    ('m s-1', 'm asl', 'fuss')
    """
    plain = unicodedata.normalize("NFKD", re.sub("[º˚]", "°", text)).casefold()
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    plain = re.sub(r"\^|\*\*|(?<!\d)\.|\.(?!\d)", "", re.sub("[−–—]", "-", plain))
    return " ".join(re.sub("[·⋅∙]", " ", plain).replace("⁄", "/").replace("’", "'").split())


@lru_cache(maxsize=1)
def _atoms() -> dict[str, tuple[str, float, _Powers]]:
    atoms = {}
    for symbol, (size, powers, prefixed, spellings) in _BASES.items():
        words = spellings.split()
        words += [f"{word}s" for word in words if len(word) > 2 or word in ("lb", "yd", "mt")]
        for prefix, (factor, starts) in _PREFIXES.items() if prefixed else ():
            for start in starts.split():
                atoms.update({start + word: (prefix + symbol, factor * size, powers) for word in words})
        atoms.update(dict.fromkeys(words, (symbol, size, powers)))
    return atoms


def _factors(word: str, sign: int) -> list[tuple[str, int]] | None:
    found = _FACTOR.fullmatch(word)
    if not found:
        return None
    name, power = found[1], int(found[2] or 1)
    # ms-1 and kgm-3 are products, whose power belongs to the last unit.
    for cut in range(len(name) - 1, 0, -1) if power < 0 else ():
        pair = [(name[:cut], sign), (name[cut:], sign * power)]
        if all(atom in _atoms() for atom, _ in pair) and _combine(pair):
            return pair
    return [(name, sign * power)] if name in _atoms() else None


def _combine(factors: list[tuple[str, int]]) -> Unit | None:
    scale = 1.0
    powers: _Powers = (0, 0, 0, 0)
    sides: dict[bool, list[str]] = {True: [], False: []}
    for name, power in factors:
        symbol, size, own = _atoms()[name]
        scale, powers = scale * size**power, tuple(sofar + power * n for sofar, n in zip(powers, own))
        sides[power > 0].append(symbol + {1: "", 2: "²", 3: "³"}[abs(power)])
    if powers not in _DIMENSIONS or len(sides[True]) > 1 or len(sides[False]) > 1:
        return None
    dimension, factor = _DIMENSIONS[powers]
    symbol = "/".join([(sides[True] or ["1"])[0].replace("cycle", "1"), *sides[False]])
    return Unit(symbol, dimension, float(f"{scale * factor:.15g}"))


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole text spells, if it measures anything that tables give.

    >>> parse_unit("feet per second")
    Unit(symbol='ft/s', dimension='velocity', scale=0.3048)
    >>> [parse_unit(text).scale for text in ("msec", "m s⁻¹", "centimetres", "g/cm³")]
    [0.001, 1.0, 0.01, 1000.0]
    """
    plain = fold(text[:60]).strip(" ()[]")
    if plain in _PER_CENT:
        return Unit("%", "share", 1.0)
    plain = re.sub(r" ?[/_] ?| (?:per|pro|por|par|al) ", "/", plain.replace("_per_", "/"))
    plain = re.sub(r"(?:cubic |cu ?)([a-z]+)", r"\g<1>3", _ABBREVIATIONS.get(plain, plain))
    if plain in _ONLY_IN_COMPOUNDS or plain.count("/") > 1:
        return None
    factors: list[tuple[str, int]] = []
    for sign, side in zip((1, -1), plain.split("/")):
        for word in re.split(r"[ *]", side):
            if (found := _factors(word, sign)) is None:
                return None
            factors += found
    return _combine(factors)
