"""Small pieces of the messages that users read."""

from __future__ import annotations

from collections.abc import Iterable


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
