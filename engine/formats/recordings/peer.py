"""PEER strong-motion text: a title, the event and station, the quantity, `NPTS` and `DT`, then samples."""

from __future__ import annotations

import re

import numpy as np

from ...core.errors import InputError
from .channels import Channel, Format, Request, Trace, axis_of, check_length, tidy_rate
from .files import File
from .headers import decode, number, split_lines
from .settings import ReadingSettings

MAX_PEER_BYTES = 2**28
_HEADER_LINES = 4


def is_peer(head: bytes) -> bool:
    lines = split_lines(decode(head[:1024]).upper())
    return len(lines) >= _HEADER_LINES and "NPTS" in lines[3] and "DT" in lines[3] and "," in lines[1]


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    lines = split_lines(decode(head[:1024]))
    # Both "NPTS= 3000, DT= .02 SEC" and the older "3000 .02 NPTS, DT".
    numbers = [number(text) for text in re.findall(r"[\d.]+(?:[eE][-+]?\d+)?", lines[3])]
    if len(numbers) < 2 or not numbers[0] or not numbers[1]:
        raise InputError("its fourth line gives no NPTS and DT. Download it again.")
    *names, direction = (part.strip() for part in re.sub(r"\(.*?\)", "", lines[1]).split(","))
    azimuth = float(direction) if re.fullmatch(r"[0-9]{1,3}", direction) else None
    axis = axis_of(direction)
    if azimuth is not None:
        axis = "n" if (azimuth + 45) % 180 < 90 else "e"
    channel = Channel(
        file,
        FORMAT.name,
        "0",
        direction,
        axis,
        tidy_rate(1 / numbers[1]),
        duration=numbers[0] * numbers[1],
        station=names[-1] if names else "",
        # Each earthquake is a recording of its own, and so is each of the three quantities.
        network=" ".join([*names[:-1], lines[2][:1]]),
        azimuth=azimuth,
    )
    return [channel]


def read(request: Request) -> dict[str, list[Trace]]:
    (channel,) = request.channels
    if request.file.size > MAX_PEER_BYTES:
        raise InputError("a PEER file may be 256 MB at most. Convert it to miniSEED.")
    body = " ".join(split_lines(decode(request.file.read()))[_HEADER_LINES:])
    try:
        # In fixed-width columns a minus sign may touch the number before it.
        values = np.array(re.sub(r"(?<=\d)-", " -", body).split(), dtype=float)
    except ValueError as error:
        raise InputError("it has text among its samples. Download it again.") from error
    declared = round((channel.duration or 0) * channel.rate)
    check_length(len(values[:declared]), declared, request.notes)
    return {channel.key: [Trace.of(None, channel.rate, values[:declared])]}


FORMAT = Format("PEER", is_peer, describe, read)
