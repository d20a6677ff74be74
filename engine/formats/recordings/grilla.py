"""Tromino recordings exported as ASCII by Grilla: `Key:` lines, column names, units, then N, E and Z."""

from __future__ import annotations

import re

from ...core.errors import InputError
from .channels import Channel, Format, Request, Trace, axis_of
from .columns import Layout, read_columns, require_layout
from .files import HEAD_BYTES, File
from .headers import decode, header_position, key_values, lookup, number, timestamp
from .settings import ReadingSettings

RATE_KEY = r"sampling (rate|freq)|freq(\.|uenza)? (di )?campionamento"


def has_grilla_header(head: bytes) -> bool:
    """True of Grilla's recordings and of its results."""
    start = decode(head[:4096]).lower()
    return bool(re.search(r"site id\s*:|(start recording|inizio registrazione)\s*:", start)) and bool(
        re.search(RATE_KEY, start)
    )


def site_names(header: dict[str, str]) -> list[str]:
    """Grilla writes "site, trace": the whole, then each part."""
    parts = [part.strip() for part in header.get("site id", "").split(",") if part.strip()]
    return list(dict.fromkeys([" ".join(dict.fromkeys(parts)), *parts]))


def duration_of(header: dict[str, str]) -> float | None:
    found = re.match(r"(\d{1,4})h\s*(\d\d?)'\s*(\d\d?)", lookup(header, "trace length|durata"))
    return None if found is None else int(found[1]) * 3600.0 + int(found[2]) * 60 + int(found[3])


def _labels(layout: Layout) -> list[str]:
    for line in reversed(layout.header):
        words = line.split()
        if len(words) == layout.width and {"n", "e", "z"} <= {axis_of(word) for word in words}:
            return words
    return ["NS", "EW", "Z"]


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    layout = require_layout(head, 3)
    header = key_values(layout.header)
    rate = number(lookup(header, RATE_KEY))
    if not rate:
        raise InputError("its header gives no sampling rate. Export it again from Grilla.")
    labels = _labels(layout)
    axes = [axis_of(label) for label in labels]
    station, *aliases = site_names(header)
    # Further sets of columns are the low-gain velocimeters and the accelerometers.
    return [
        Channel(
            file,
            FORMAT.name,
            str(axes.index(axis)),
            labels[axes.index(axis)],
            axis,
            rate,
            timestamp(lookup(header, "start recording|inizio registrazione")),
            duration_of(header),
            station=station,
            aliases=tuple(filter(None, [*aliases, lookup(header, "instrument|strumento")])),
            position=header_position(header),
        )
        for axis in "nez"
    ]


def read(request: Request) -> dict[str, list[Trace]]:
    channel = request.channels[0]
    layout = require_layout(request.file.read(HEAD_BYTES), 3)
    return read_columns(request, layout, round((channel.duration or 0) * channel.rate))


FORMAT = Format("Grilla", has_grilla_header, describe, read)
