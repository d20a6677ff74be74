"""Text gathers: any header, then a column for each channel, after an optional column of time."""

from __future__ import annotations

import re

import numpy as np

from ...arrays.gather import Gather
from ...core.errors import InputError
from ..tables.text import decode
from ..tables.units import SI, parse_unit

_MIN_SAMPLES = 32
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_RATE = r"(?:sampl\w+|measur\w+|record\w+|acquisition|digiti[sz]\w+)[ _](?:rate|freq\w*\.?)|\bfs\b"
_INTERVAL = r"(?:sampling|sample)[ _](?:interval|period)|time[ _]step|\bdt\b"
_SPACING = r"spacing|\bdx\b"
_OFFSET = r"offset|\bx1\b"


def _stated(header: str, names: str, dimension: str) -> float | None:
    """The number after one of these names, in SI: `dt (ms): 0.5`, `Receiver spacing: dx = 2 m`."""
    pattern = (
        rf"(?:{names})[ \t]*(?:[(\[]([^)\]\n]{{1,30}})[)\]])?[ \t]*[:=,;|]?[ \t]*({_NUMBER})[ \t]*([a-zµμ]*)"
    )
    found = re.search(pattern, header, re.IGNORECASE)
    if not found:
        return None
    stated = re.sub(
        r"(?i)^in |samples?(?=/| per)", lambda word: "" if word[0][0] in "iI" else "1", found[1] or found[3]
    )
    # Alone, us is no unit in a table.
    unit = parse_unit({"us": "usec", "sps": "Hz"}.get(stated.lower(), stated))
    if found[1] and not (unit and unit.dimension == dimension):
        raise InputError(
            f"in its header, {found[0].strip()!r} has no known unit of {dimension}. Write {SI[dimension]}."
        )
    return abs(float(found[2].replace(",", "."))) * (
        unit.scale if unit and unit.dimension == dimension else 1
    )


def _numbers(line: str) -> list[float]:
    """The line's numbers; none if anything else is on it. Commas are decimal beside another separator."""
    line = line.replace("|", ";")
    separated = ";" in line or re.search(r"[^,\s]\s+[^,\s]", line)
    cells = line.replace(",", "." if separated else " ").replace(";", " ").split()
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        return []


def parse_text_gather(data: bytes, name: str, sampling_rate: float | None, min_columns: int) -> Gather | None:
    """The gather, or None if the file is not a block of numbers at least `min_columns` columns wide."""
    try:
        lines = decode(data, name, "" if data.isascii() else "latin-1").splitlines()
    except InputError:
        return None
    head = [len(_numbers(line)) for line in lines[: 500 + _MIN_SAMPLES]]
    starts = (
        row for row, width in enumerate(head) if head[row : row + _MIN_SAMPLES] == [width] * _MIN_SAMPLES
    )
    first = next((row for row in starts if head[row] >= min_columns), None)
    if first is None:
        return None
    rows = [(number, _numbers(line)) for number, line in enumerate(lines[first:], first + 1) if line.strip()]
    while len(rows[-1][1]) != head[first]:
        rows.pop()
    for number, values in rows:
        if len(values) != head[first]:
            raise InputError(
                f"line {number} does not contain {head[first]} numbers as the others do. Correct it."
            )
    columns = np.array([values for _, values in rows]).T
    header = "\n".join(line[:2000] for line in lines[:first])
    rate = sampling_rate or _stated(header, _RATE, "frequency")
    interval, delay = 1 / rate if rate else _stated(header, _INTERVAL, "time"), 0.0
    with np.errstate(all="ignore"):
        steps = np.diff(columns[0])
        step = float(steps.mean())
        timed = bool(0 < step < np.inf and np.all(np.abs(steps - step) < 0.6 * step))
    if timed:
        start, columns = float(columns[0, 0]), columns[1:]
        in_milliseconds = re.search(r"\b(time|t)[ _]?[(\[]?ms", header, re.IGNORECASE)
        if in_milliseconds or step <= 0.02:
            scale = 1e-3 if in_milliseconds else 1.0
            interval, delay = (1 / sampling_rate if sampling_rate else step * scale), start * scale
    if not interval or not 1e-7 <= interval <= 1:
        raise InputError("it states no sampling rate. Give the sampling rate of text gathers.")
    return Gather(
        name,
        columns,
        interval,
        delay,
        stated_spacing=_stated(header, _SPACING, "length"),
        stated_offset=_stated(header, _OFFSET, "length"),
    )
