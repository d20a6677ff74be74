"""The SESAME ASCII format: a signature, `KEY = value` lines, a line of `####-`, and three columns."""

from __future__ import annotations

import re

from ...core.errors import InputError
from ...noise.recording import Position
from .channels import Channel, Format, Request, Trace, axis_of, position_of
from .columns import Layout, read_columns, require_layout
from .files import HEAD_BYTES, File
from .headers import decode, degrees, header_position, key_values, number, timestamp
from .settings import ReadingSettings


def is_saf(head: bytes) -> bool:
    return "sesame ascii" in decode(head[:256]).lower()


def _header(layout: Layout) -> dict[str, str]:
    return key_values(line.split(" #")[0] for line in layout.header if not line.lstrip().startswith("#"))


def _position(header: dict[str, str]) -> Position | None:
    """Only degrees can be placed: the format does not name the system of metric coordinates."""
    x, y = header.get("sta_x", "").upper(), header.get("sta_y", "").upper()
    if {"N", "S"} & set(x) and {"E", "W"} & set(y):
        x, y = y, x
    lettered = bool({"N", "S"} & set(y))
    # Writers disagree on STA_COORD_TYPE. A local grid in metres seldom has three decimals.
    precise = all(len(text.replace(",", ".").partition(".")[2].rstrip("0")) >= 3 for text in (x, y))
    if lettered or (precise and header.get("sta_coord_type", "0") == "0"):
        return position_of(degrees(x), degrees(y), number(header.get("sta_z")))
    return None


def _axes(labels: list[str]) -> list[str]:
    """As the labels say. Where they do not contradict it, the order is the format's own: V, N, E."""
    axes = [axis_of(label) for label in labels]
    numbered = [re.fullmatch(r"(?i)(ch[a-z]*)?[\W_]*\d", label) for label in labels]
    seed_numbers = axes == ["1", "2", "3"] and all(len(label) == 3 for label in labels)
    if seed_numbers or all(counted or not axis for counted, axis in zip(numbered, axes)):
        return ["z", "n", "e"]
    if axes == ["z", "", ""]:
        return ["z", "1", "2"] if any(labels[1:]) else ["z", "n", "e"]
    return axes


def _begins_with_time(layout: Layout) -> bool:
    """Some converters put times or row numbers before the three columns."""
    if layout.width < 4:
        return False
    values = [number(row[0]) or 0.0 for row in layout.rows[:200]]
    return values == sorted(values) and values[-1] > values[0]


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    layout = require_layout(head, 3)
    header = _header(layout)
    rate, count = number(header.get("samp_freq")), number(header.get("ndat"))
    if not rate:
        raise InputError("its header gives no SAMP_FREQ. Add the line, with the sampling rate in Hz.")
    counted_from = int("ch0_id" not in header and "ch3_id" in header)
    labels = [header.get(f"ch{counted_from + column}_id", "") for column in range(3)]
    axes, first = _axes(labels), int(_begins_with_time(layout))
    rotation = number(header.get("north_rot"))
    azimuths = {} if rotation is None else {"n": rotation, "e": rotation + 90}
    position = _position(header) or header_position(key_values(layout.header))
    return [
        Channel(
            file,
            FORMAT.name,
            str(first + column),
            labels[column],
            axis,
            rate,
            timestamp(header.get("start_time", "")),
            count / rate if count and count > 0 else None,
            station=header.get("sta_code", ""),
            azimuth=azimuths.get(axis),
            position=position,
        )
        for column, axis in enumerate(axes)
    ]


def read(request: Request) -> dict[str, list[Trace]]:
    layout = require_layout(request.file.read(HEAD_BYTES), 3)
    return read_columns(request, layout, int(number(_header(layout).get("ndat")) or 0))


FORMAT = Format("SAF", is_saf, describe, read)
