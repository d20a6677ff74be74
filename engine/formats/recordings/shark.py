"""CityShark and MiniShark: `Key: value` lines, then vertical, north and east columns for each sensor."""

from __future__ import annotations

import re

from ...core.errors import InputError
from .channels import Channel, Format, Request, Trace
from .columns import read_columns, require_layout
from .files import HEAD_BYTES, File
from .headers import header_position, key_values, lookup, number, timestamp
from .settings import ReadingSettings


def is_shark(head: bytes) -> bool:
    start = head[:4096].lower()
    if not re.search(rb"(?m)^#? ?sample rate( \(sps\))? ?:", start):
        return False
    marks = (b"shark", b"readcity", b"original file name", b"conversion factor", b"#sample rate (sps)")
    return any(mark in start for mark in marks)


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    layout = require_layout(head, 3)
    header = key_values(layout.header)
    rate, count = number(lookup(header, "sample rate")), number(lookup(header, "sample number"))
    if not rate:
        raise InputError("its header gives no sample rate. Export it again from the instrument.")
    start = timestamp(f"{lookup(header, 'start(ing)? date')} {lookup(header, 'start(ing)? time')}")
    sensors = layout.width // 3
    return [
        Channel(
            file,
            FORMAT.name,
            str(column),
            f"column {column + 1}",
            "zne"[column % 3],
            rate,
            start,
            count / rate if count and count > 0 else None,
            location=str(column // 3 + 1) if sensors > 1 else "",
            # The serial number names the recorder, never the site.
            aliases=tuple(filter(None, [lookup(header, "(station )?serial")])),
            position=header_position(header),
        )
        for column in range(3 * sensors)
    ]


def read(request: Request) -> dict[str, list[Trace]]:
    layout = require_layout(request.file.read(HEAD_BYTES), 3)
    header = key_values(layout.header)
    # The gain is set site by site, so it matters to a ratio between two sites.
    counts_per_volt = (number(lookup(header, "gain")) or 1) * (number(lookup(header, "conversion")) or 1)
    declared = int(number(lookup(header, "sample number")) or 0)
    return read_columns(request, layout, declared, 1 / counts_per_volt if counts_per_volt else 1.0)


FORMAT = Format("CityShark", is_shark, describe, read)
