"""What a header says of the numbers under it. Every word in its brackets is understood, or is a fault."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from . import vocabulary as known
from .cells import parse_flag
from .headers import AXES, DIMENSIONS, SYNONYMS, key, parse_header
from .units import SI, Unit, fold, parse_unit

_SPREADS = ("f0_std", "std", "hv_std", "cov")
_DEPTHS = ("depth", "thickness", "resolved_depth", "water_table")
_PLAIN = known.HARMLESS | known.FILLERS
_DOWNWARDS = known.BELOW | known.GROUND | known.BELOW_GROUND | known.LEVEL
_LAYER_ENDS = known.words("top bottom base")
# UTM33N, WGS84, 32633, and the patterns DD.MMSS and D M S.
_GRID_CODE = re.compile(r"[a-z]{2,}\d+[a-z]*\d*|\d{2}[a-z]?|\d{4,6}|d+m*s*|m+s*|s+|['′\"]+")
_HINTS = {"depth": ("f", "yds", "in"), "f0": ("omega", "ω", "ω0", "w0", "omega0")}
_LOGARITHM = re.compile(r"(?<![a-z])(ln|log10|lg|db)(?![a-z])")


class Meaning(NamedTuple):
    unit: Unit | None = None
    #: Whether a depth's column contains heights above a datum.
    height: bool = False
    #: Why the numbers cannot be used as they stand.
    fault: str = ""
    #: Whether the header says that the column is some other quantity.
    foreign: bool = False


def _foreign_words(role: str) -> frozenset[str]:
    words = known.EQUIPMENT | known.LIMIT | (frozenset() if role in _SPREADS else known.SPREAD)
    if role in ("f0", "period", "a0"):
        return words | known.SECOND_PEAK
    if role == "depth":
        return words | known.WATER | known.WHOLE_HOLE
    return words | known.WATER | known.ROCK if role == "elevation" else words


def _understood(word: str, role: str) -> bool:
    if role in AXES:
        return word in known.GRID | known.MINUTES | known.SECONDS or bool(_GRID_CODE.fullmatch(word))
    if role == "elevation":
        datum = re.fullmatch(r"[a-z]{2,}\d\d+", word)
        return word in known.HEIGHT | known.GROUND | known.LEVEL or word == "wgs" or bool(datum)
    if role in _DEPTHS:
        return word in _DOWNWARDS | known.HEIGHT | known.ROCK | known.COVER | _LAYER_ENDS
    if role in ("damping", "cov"):
        return word in ("fraction", "small", "strain")
    return role in _SPREADS and word in known.SPREAD | {"1σ", "standard"}


@lru_cache(maxsize=4096)
def meaning_of(header: str, role: str, named: bool = False) -> Meaning:
    """`named` says that the user chose this column for the role.

    >>> meaning_of("Depth (below surface in feet)", "depth").unit.symbol
    'ft'
    >>> meaning_of("f0 (mean)", "f0").fault, meaning_of("Depth (varas)", "depth").fault
    ('', "'varas' is not understood")
    """
    heading = parse_header(header)
    if role not in DIMENSIONS:
        return Meaning(heading.units[0] if heading.units else None)
    units, remarks = list(heading.units), list(heading.remarks)
    if not units:  # ft_to_rock
        inner = filter(None, (parse_unit(word) for word in heading.words if len(word) > 1))
        units = [unit for unit in inner if unit.dimension in DIMENSIONS[role]]
    if role in AXES:
        units = _of_a_coordinate(header, units)
        # German for degrees, but English for gons.
        remarks = [word for word in remarks if word != "grad" or not re.match("br|lang|laeng", heading.name)]
    everything = {*heading.words, *remarks}
    fitting = [unit for unit in units if unit.dimension in DIMENSIONS[role]]
    unit = fitting[0] if fitting else None
    foreign = [word for word in remarks if word in _foreign_words(role)]
    if role in ("velocity", "slowness") and (everything & known.GROUP or heading.name in ("u", "vg", "cg")):
        return Meaning(unit, fault="it is a group velocity, and only phase velocities are used", foreign=True)
    if foreign and not named:
        return Meaning(unit, fault=f"{foreign[0]!r} says that it is another quantity", foreign=True)
    if odd := [other for other in units if other not in fitting]:
        return Meaning(unit, fault=f"{odd[0].symbol} is no unit of {role}", foreign=not fitting)
    if len({other.scale for other in fitting}) > 1:
        return Meaning(unit, fault="it states two units")
    # A borehole's log is no logarithm.
    if _LOGARITHM.search(fold(header)) or ("log" in everything and role not in (*_DEPTHS, "vs", "vp")):
        return Meaning(unit, fault="it says that the numbers are logarithms", foreign=True)
    if role in ("vs", "vp") and "depth" in remarks:
        return Meaning(unit, fault="it may be an average down to each depth", foreign=True)
    unknown = [
        word for word in remarks if not {word, word.removesuffix("s")} & _PLAIN and word not in foreign
    ]
    # In a name that the user chose, only what hints at another unit matters.
    unknown += [word for word in heading.words[-1:] if not unit and word in _HINTS.get(role, ())]
    if unknown := [word for word in unknown if not _understood(word, role)]:
        return Meaning(unit, fault=f"{' '.join(unknown)!r} is not understood")
    if role not in _DEPTHS:
        return Meaning(unit)
    height = bool(everything & known.HEIGHT or (everything & known.LEVEL and not everything & known.GROUND))
    if role == "thickness" and (set(heading.words) & {"height", "hohe"} or everything & known.GROUND):
        # A layer's or a building's own height, unless a datum is named.
        return Meaning(unit, bool(set(remarks) & known.HEIGHT - {"above"}))
    if height and everything & known.BELOW - {"u"}:
        return Meaning(unit, fault="it counts down from a datum, not from the ground")
    return Meaning(unit, (height and role != "water_table") or bool(set(remarks) & known.HEIGHT))


def _of_a_coordinate(header: str, units: list[Unit]) -> list[Unit]:
    """In (°S), (mE) and (d m s) the letters are no seconds and no metres."""
    angles = [unit for unit in units if unit.dimension == "angle"]
    if angles or re.search(r"(?<![a-z])d+\W*m+(?![a-rt-z])", fold(header)):
        return angles
    return [unit for unit in units if unit.dimension != "time"]


def flag_fault(header: str, role: str) -> str:
    """Why a yes-or-no column cannot be read as it stands: its header has a legend of its own.

    >>> flag_fault("reached (1=yes, 0=no)", "reached"), flag_fault("reached (0=yes)", "reached")
    ('', "'0=yes' is not the usual code, in which 1 is yes")
    """
    own = known.ROCK | known.FILLERS | {"if", "or", "flag", *SYNONYMS.get(role, role).split()}

    def answer(word: str) -> bool | None:
        with suppress(ValueError):
            return parse_flag(word)
        return True if word in own else False if word in known.COVER else None

    text = " ".join(parse_header(header).remarks)
    for legend in re.finditer(r"(\S+) ?(?:=|\bif\b) ?(\S+)", text):
        if answer(legend[1]) is None or answer(legend[1]) != answer(legend[2]):
            return f"{legend[0]!r} is not the usual code, in which 1 is yes"
    words = [word for word in re.split("[ =]", text) if key(word) and word not in known.HARMLESS]
    unknown = [word for word in words if answer(word) is None and word != "s"]
    return f"{' '.join(unknown)!r} is not understood" if unknown else ""


def usual_unit(role: str) -> str:
    """The unit in which a role's values are kept; a dash for a plain number."""
    return SI[DIMENSIONS[role][0]] if DIMENSIONS.get(role) else "-"
