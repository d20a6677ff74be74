"""Numbers, times and positions as instruments write them in text headers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timezone

from ...noise.recording import Position
from .channels import position_of

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def decode(data: bytes) -> str:
    """Text from bytes that may end in the middle of a character."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "ignore")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        return data.decode("utf-8-sig", "ignore") if error.start > len(data) - 4 else data.decode("latin-1")


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def key_values(lines: Iterable[str]) -> dict[str, str]:
    """The `Key: value` and `KEY = value` lines, by key in lower case. The first of a repeated key counts.

    >>> key_values(["#Sample rate (sps):\\t250", "NORTH_ROT=12"])
    {'sample rate (sps)': '250', 'north_rot': '12'}
    """
    found: dict[str, str] = {}
    for line in lines:
        parts = re.split(r"[:=]", line, maxsplit=1)
        if len(parts) == 2:
            found.setdefault(" ".join(parts[0].strip('#%/; \t"').lower().split()), parts[1].strip(' \t,;"'))
    return found


def lookup(header: Mapping[str, str], pattern: str) -> str:
    """The first value that is not empty among the keys that begin with the pattern."""
    return next((value for key, value in header.items() if value and re.match(pattern, key)), "")


def number(text: str | None) -> float | None:
    """The first number in the text.

    >>> number("62,5 Hz"), number("none")
    (62.5, None)
    """
    found = _NUMBER.search(text or "")
    value = float(found.group().replace(",", ".")) if found else math.nan
    return value if abs(value) < 1e30 else None


def degrees(text: str) -> float | None:
    """An angle given in degrees, with or without minutes, seconds and a hemisphere.

    >>> degrees("28°13.5 S"), degrees("-4.25"), degrees("N 50 30 36")
    (-28.225, -4.25, 50.51)
    """
    parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+(?:[.,]\d+)?", text)]
    hemisphere = re.search(r"(?<![A-Z])[NSEW](?![A-Z])", text.upper())
    if len(parts) == 1 and hemisphere and re.search(r"(?<![\d.,])\d{4,5}[.,]", text):
        parts = list(divmod(parts[0], 100))  # NMEA's ddmm.mmmm
    if not 1 <= len(parts) <= 3 or any(part >= 60 for part in parts[1:]):
        return None
    negative = text.strip().startswith("-") or (hemisphere is not None and hemisphere.group() in "SW")
    return round(sum(part / 60**place for place, part in enumerate(parts)), 9) * (-1 if negative else 1)


def header_position(header: Mapping[str, str]) -> Position | None:
    return position_of(
        degrees(lookup(header, r"lon(g|gitude|gitudine)?\b")),
        degrees(lookup(header, r"lat(itude|itudine)?\b")),
        number(lookup(header, r"altitud|elevation")),
    )


def timestamp(text: str) -> float | None:
    """Seconds since 1970 of a date and time, year first or day first, on the recorder's own clock.

    >>> timestamp("02/JAN/1970 00:00:01.5"), timestamp("1970 1 2 0 0 1.5"), timestamp("02.01.70 00:00:01.5")
    (86401.5, 86401.5, 86401.5)
    """
    for month, name in enumerate(_MONTHS.split(), 1):
        text = re.sub(name + "[a-z]*", f" {month} ", text, flags=re.IGNORECASE)
    found = re.match(
        r"\D*(\d{1,4})\D+(\d\d?)\D+(\d{1,4})\D+(\d\d?)\D+(\d\d?)(?:[: ]+(\d\d?(?:[.,]\d+)?))?", text
    )
    if not found:
        return None
    day, month, year, hour, minute = (int(part) for part in found.groups()[:5])
    if len(found.group(1)) == 4:
        day, year = year, day
    elif month > 12:
        day, month = month, day
    if year < 100:
        year += 1900 if year >= 70 else 2000
    try:
        moment = datetime(year, month, day, hour, minute, tzinfo=timezone.utc)
    except ValueError:
        return None
    return moment.timestamp() + (number(found.group(6)) or 0.0) if 1900 <= year <= 2200 else None
