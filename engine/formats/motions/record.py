"""What a reader finds in a file of ground motion, and the units in which files state it."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError

_LENGTH = r"(?<![^\W\d_])(cm|mm|nm|m|ft|in)"
_PER_SECOND_SQUARED = (
    r"\s*(?:[/_]\s*s(?:ec)?\s*(?:(?:\^|\*\*)?2(?![.\d])|[/_]\s*s(?:ec)?)|[ .·]?s\^?-2)(?![a-z])"
)
_NAMED = {
    "gal": r"(?<![a-z])gals?(?![a-z])",
    "%g": r"%\s*g(?![a-z])",
    "mg": r"[(\[_]\s*mg\s*(?:[)\]_]|$)",
    "g": r"(?:[(\[_]|\b(?:in|of|units?)\b[\s:=\",]*|\d\s+|^\s*|\bacc[a-z]*[ ,/]+)"
    r"\s*g(?:'?s)?\s*(?:[)\]_,;.\"]|\s|$)",
}

_FACTOR = re.compile(r"[\d*×]\s*(?:%?g\b|gal|[cmn]?m/|ft/|in/)|(?:\bg|gal|s2|s\^2|/s)[)\]]?\s*[x*×/]\s*\d")


class NoMotion(InputError):
    """A file that is something other than an accelerogram, and not a damaged one."""


@dataclass(frozen=True, eq=False)
class RawRecord:
    """One component, as its file has it."""

    samples: np.ndarray
    step: float | None
    #: A key of `ACCELERATION_UNITS`, or nothing if the file states none.
    unit: str = ""
    #: Tells apart the components of one file.
    label: str = ""
    vertical: bool = False


def units_in(text: str, of_a_value: bool = False) -> set[str]:
    """The units of acceleration that this text names. A multiple, such as 0.001 g, is not one of them.

    >>> [units_in(text) for text in ("ACC (CM/SEC/SEC)", "accel_g", "units of G", "v (cm/s)")]
    [{'cm/s2'}, {'g'}, {'g'}, set()]
    """
    text = text.lower().replace("²", "2")
    if not of_a_value and _FACTOR.search(text):
        return set()
    found = {f"{length}/s2" for length in re.findall(_LENGTH + _PER_SECOND_SQUARED, text)}
    found |= {unit for unit, pattern in _NAMED.items() if re.search(pattern, text)}
    return {"cm/s2" if unit == "gal" else unit for unit in found}
