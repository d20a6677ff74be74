"""What a cell means: nothing, a number however it was typed, an angle, or yes or no."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from .headers import key

_BLANKS = {"", "na", "nan", "null", "none", "nd", "nodata", "sd", "ka", "missing", "unknown"}
_YES = {
    "1",
    "true",
    "t",
    "yes",
    "y",
    "sim",
    "ok",
    "si",
    "s",
    "oui",
    "ja",
    "j",
    "ya",
    "vero",
    "verdadero",
    "vrai",
    "wahr",
}
_NO = {"0", "false", "f", "no", "n", "non", "nein", "tidak", "falso", "faux", "falsch", "nao", "nee"}

_TICKS, CROSSES = {*"✓✔☑✅√🗸+*•●■"}, {*"✗✘❌✖✕"}
#: A cross in a box says yes, unless other rows are ticked.
MARKS = {*"x×☒"}
_NO_VALUE = re.compile(r"[-‐‑–—−_./\\?*∞…\s]*")

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[ '.,])\d{3}((?P=group)\d{3})*(?P<rest>(?!(?P=group))[.,]\d*)?"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_GAP = r"[\s°º˚⁰o'′’´\"″”:dm_-]+"
_ANGLE = re.compile(
    rf"([NSEWO]?)\s*([+-]?)\s*{_PART}(?:{_GAP}{_PART})?(?:{_GAP}{_PART})?[\s°º˚⁰'′’´\"″”]*([^\W\d_]*)"
)
# O is west in Italian, Spanish and French but east in German, so it is refused.
HEMISPHERES = {
    **dict.fromkeys(("n", "north", "nord", "norte", "lu", "utara"), "N"),
    **dict.fromkeys(("s", "south", "sud", "sur", "ls", "selatan"), "S"),
    **dict.fromkeys(("e", "east", "est", "este", "ost", "bt", "timur"), "E"),
    **dict.fromkeys(("w", "west", "ovest", "oeste", "ouest", "bb", "barat"), "W"),
    "": "",
}


class Ambiguous(ValueError):
    """A number such as 1,234, which has two readings."""


def text_of(cell: object) -> str:
    """The cell as trimmed text; a whole number has no decimals."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return str(cell)


def is_blank(cell: object) -> bool:
    """True for an empty cell and for the usual ways of writing that there is no value."""
    text = text_of(cell)
    return key(text) in _BLANKS and bool(key(text) or _NO_VALUE.fullmatch(text))


def _tidy(text: str) -> str:
    return (
        text
        if text.isascii()
        else unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    )


def looks_numeric(cell: object) -> bool:
    text = _tidy(text_of(cell))
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    # The parts of 0,9/2,0 and <0,1 are evidence too.
    for part in (part for cell in cells if isinstance(cell, str) for part in cell.lstrip("<>≤≥").split("/")):
        if _EITHER_WAY.fullmatch(text := _tidy(part.strip())):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add((grouped["rest"] or {".": ",", ",": "."}.get(grouped["group"], " "))[0])
        elif _PLAIN.fullmatch(text):
            marks.update(text)
    return marks & {".", ","}


def parse_number(cell: object, decimal: str = "") -> float:
    """The cell's value, or NaN if it is blank. `decimal` settles cells like 1,234. Raises ValueError.

    >>> parse_number("0,72"), parse_number("2 508 900,5"), parse_number("1.257", ","), parse_number("n/a")
    (0.72, 2508900.5, 1257.0, nan)
    """
    if isinstance(cell, Real):
        value = float(cell)
    else:
        text = _tidy(text_of(cell))
        if _EITHER_WAY.fullmatch(text):
            if not decimal and "," in text:
                raise Ambiguous(text)
            text = text if (decimal or ".") in text else re.sub("[.,]", "", text)
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        elif not _PLAIN.fullmatch(text):
            if is_blank(text):
                return math.nan
            raise ValueError(text)
        value = float(text.replace(",", ".").lower().replace("d", "e"))
    if math.isinf(value):
        raise ValueError(cell)
    return value


def parse_angle(cell: object) -> tuple[float, str]:
    """Signed degrees and the hemisphere's letter, if any, from degrees, minutes and seconds.

    >>> parse_angle("87°31'30\\"W"), parse_angle("-0 30,0")
    ((-87.525, 'W'), (-0.5, ''))
    """
    text = re.sub("[−–]", "-", text_of(cell)).replace("\xa0", " ")
    # An s that touches the third number marks seconds; any other is south.
    match = _ANGLE.fullmatch(re.sub(r"([m'′’]\s*[\d.,]+)s(?![a-zü])", r"\1 ", text).strip())
    if not match or (match[1] and match[6]) or key(match[1] + match[6]) not in HEMISPHERES:
        raise ValueError(cell)
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    if any(part > 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise ValueError(cell)
    hemisphere = HEMISPHERES[key(match[1] + match[6])]
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return (-degrees if match[2] == "-" or hemisphere in ("S", "W") else degrees), hemisphere


def mark_of(cell: object) -> str:
    """The cell in lower case, without the selector that makes a tick an emoji."""
    return text_of(cell).lower().replace("\ufe0f", "")


def parse_flag(cell: object) -> bool | None:
    """Yes or no, as a word or a mark, or None if blank. Raises ValueError.

    >>> [parse_flag(cell) for cell in ("Sì", "✓", "✗", "0.0", "-")]
    [True, True, False, False, None]
    """
    if isinstance(cell, (bool, np.bool_)):
        return bool(cell)
    text = re.sub(r"[.,]0*$", "", mark_of(cell))
    if text in _TICKS | MARKS or text in CROSSES | {"☐"}:
        return text in _TICKS | MARKS
    # Databases write -1 for true.
    if (text.isalnum() or text == "-1") and key(text) in _YES | _NO:
        return key(text) in _YES
    if is_blank(cell) and "?" not in text:
        return None
    raise ValueError(cell)
