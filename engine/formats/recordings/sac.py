"""Binary SAC, in either byte order: 70 floats, 40 integers and 192 characters, then the samples."""

from __future__ import annotations

import calendar
import math
import struct

import numpy as np

from ...core.errors import InputError
from .channels import (
    Channel,
    Format,
    Request,
    Trace,
    axis_of,
    check_length,
    check_sample_count,
    position_of,
    tidy_rate,
)
from .files import File
from .names import axis_in_name
from .settings import ReadingSettings

_HEADER_BYTES = 632
_UNSET = -12345
_FLOATS = {
    "delta": 0,
    "b": 5,
    "o": 7,
    "dist": 50,
    "stla": 31,
    "stlo": 32,
    "stel": 33,
    "cmpaz": 57,
    "cmpinc": 58,
}
_TEXTS = {"kstnm": 440, "khole": 464, "kcmpnm": 600, "knetwk": 608, "kinst": 624}
_VERSION, _COUNT, _FILE_TYPE = 6, 9, 15
_SPECTRAL_TYPES = (2, 3)


def _byte_order(head: bytes) -> str:
    # Only fields that every writer gets right are tested; many leave the logical flags unset.
    for order in "<>" if len(head) >= _HEADER_BYTES else "":
        integers = struct.unpack_from(order + "40i", head, 280)
        interval = struct.unpack_from(order + "f", head)[0]
        if integers[_VERSION] in (6, 7) and integers[_COUNT] >= 0 and 1e-6 <= interval <= 1e3:
            return order
    return ""


def is_sac(head: bytes) -> bool:
    return bool(_byte_order(head))


def start_time(integers: tuple[int, ...], begin: float) -> float | None:
    year, day, hour, minute, second, millisecond = (max(value, 0) for value in integers[:6])
    if not (1900 <= year <= 2200 and 1 <= day <= 366):
        return None
    return calendar.timegm((year, 1, day, hour, minute, second)) + millisecond / 1000 + begin


def parse_header(head: bytes) -> tuple[str, tuple[int, ...], dict[str, float], dict[str, str]]:
    """The byte order, the integers, and the numbers and texts that are set."""
    order = _byte_order(head)
    floats, integers = struct.unpack_from(order + "70f", head), struct.unpack_from(order + "40i", head, 280)
    number = {name: floats[at] for name, at in _FLOATS.items() if floats[at] != _UNSET}
    number = {name: value for name, value in number.items() if math.isfinite(value) and abs(value) < 1e9}
    text = {name: head[at : at + 8].split(b"\0")[0].decode("latin-1").strip() for name, at in _TEXTS.items()}
    text = {name: "" if value == str(_UNSET) else value for name, value in text.items()}
    if integers[_FILE_TYPE] in _SPECTRAL_TYPES:
        raise InputError("it is a SAC spectrum, not a time series. Give the recording itself.")
    return order, integers, number, text


def samples(data: bytes) -> np.ndarray:
    """Those of a whole file."""
    order, integers, _, _ = parse_header(data)
    if len(data) < _HEADER_BYTES + 4 * integers[_COUNT]:
        raise InputError("it is truncated. Export it from the seismograph again.")
    return np.frombuffer(data, order + "f4", integers[_COUNT], _HEADER_BYTES)


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    order, integers, number, text = parse_header(head)
    axis, azimuth, incidence = axis_of(text["kcmpnm"]), number.get("cmpaz"), number.get("cmpinc")
    if incidence != 90:
        azimuth = None
    if axis in ("", "1", "2", "3") and azimuth is not None:
        axis = "n" if abs(math.cos(math.radians(azimuth + 1e-3))) > math.sqrt(0.5) else "e"
    elif axis in ("", "1", "3") and incidence in (0, 180):
        # Some writers put 0 in every unset field, so the file's name may still overrule this.
        axis = axis_in_name(file.name) or "z"
    rate = tidy_rate(1 / number["delta"])
    channel = Channel(
        file,
        FORMAT.name,
        order,
        text["kcmpnm"],
        axis,
        rate,
        start_time(integers, number.get("b", 0.0)),
        integers[_COUNT] / rate,
        station=text["kstnm"],
        network=text["knetwk"],
        location=text["khole"],
        aliases=(text["kinst"],) if text["kinst"] else (),
        azimuth=azimuth,
        position=position_of(number.get("stlo"), number.get("stla"), number.get("stel")),
    )
    return [channel]


def read(request: Request) -> dict[str, list[Trace]]:
    (channel,) = request.channels
    declared = round((channel.duration or 0) * channel.rate)
    count = min(declared, (request.file.size - _HEADER_BYTES) // 4)
    check_length(count, declared, request.notes)
    start, first = channel.start or 0.0, 0
    if request.span:
        first, count = (int(np.clip(round((time - start) * channel.rate), 0, count)) for time in request.span)
    check_sample_count(count - first)
    with request.file.open() as stream:
        stream.seek(_HEADER_BYTES + 4 * first)
        data = stream.read(4 * (count - first))
    values = np.frombuffer(data, channel.key + "f4", len(data) // 4)
    return {channel.key: [Trace.of(start + first / channel.rate, channel.rate, values)]}


FORMAT = Format("SAC", is_sac, describe, read)
