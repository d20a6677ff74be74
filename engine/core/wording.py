"""Small pieces of the messages that users read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

# Unicode has no raised full stop, but the middle dot stands on the line of the raised digits.
_RAISED = str.maketrans("0123456789.−-b", "⁰¹²³⁴⁵⁶⁷⁸⁹·⁻⁻ᵇ")


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "station"), count(1200, "station")
    ('1 station', '1,200 stations')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[object], noun: str = "", most: int = 8) -> str:
    """The first few names, after their count if a noun is given.

    >>> listing("abcd", "row", most=2)
    '4 rows (a, b and 2 more)'
    """
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
    return f"{count(len(texts), noun)} ({shown})" if noun else shown


def to_error(value: float, error: float) -> str:
    """The value down to the first digit of its standard error, or the second if the first is 1 or 2.

    >>> to_error(89.682, 3.1), to_error(-1.628, 0.045), to_error(-1.628, 0.012), to_error(1234, 60)
    ('90', '−1.63', '−1.628', '1230')
    """
    size = abs(value) or 1.0
    # Never fewer than two digits of the value, nor more than five.
    places = -math.floor(math.log10(min(max(error / 3, size * 1e-4), size / 10)))
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}".replace("-", "−")


def typeset(text: str) -> str:
    """Our own text with its formulas in raised and lowered characters, which every medium can show.

    >>> typeset("h = 90·f0^−1.63").split()
    ['h', '=', '90', 'f₀⁻¹·⁶³']
    """
    text = re.sub(r"·(?=(?:f0|f₀|\(1\+z\))\^)", "\u00a0", text)
    text = re.sub(r"\^([−-]?\d+(?:\.\d+)?|b\b)", lambda power: power[1].translate(_RAISED), text)
    text = re.sub(r"\b(f|A(?=0))([01])(?![0-9A-Za-z_]|\.\w)", lambda name: name[1] + "₀₁"[int(name[2])], text)
    return text.replace(" = ", "\u00a0=\u00a0")


def and_list(items: Sequence[object]) -> str:
    """
    >>> and_list([1, 2, 5]), and_list([4])
    ('1, 2 and 5', '4')
    """
    return " and ".join(filter(None, (", ".join(map(str, items[:-1])), str(items[-1]))))
