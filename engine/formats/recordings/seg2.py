"""SEG-2 (Pullan 1990): a file descriptor, pointers to traces, and a descriptor before each trace."""

from __future__ import annotations

import io
import math
import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...core.errors import InputError
from .channels import Channel, Format, Request, Trace, axis_of, check_sample_count, position_of, tidy_rate
from .files import File
from .headers import degrees, number, timestamp
from .settings import ReadingSettings

_BYTE_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
_PACKED_20_BIT = 3
_SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_MAX_HEADER_BYTES = 2**16
_MAX_SENSOR_TRACES = 6
_SENSOR_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Seg2Trace:
    header: dict[str, str]
    count: int
    _stream: BinaryIO
    _offset: int
    _order: str
    _code: int

    @property
    def size(self) -> int:
        if self._code == _PACKED_20_BIT:
            return -(-self.count // 4) * 10
        return self.count * int(_SAMPLE_TYPES[self._code][1])

    @property
    def scale(self) -> float:
        return number(self.header.get("DESCALING_FACTOR")) or 1.0

    def values(self) -> np.ndarray:
        """The samples as stored."""
        data = _take(self._stream, self._offset, self.size)
        if self._code != _PACKED_20_BIT:
            return np.frombuffer(data, self._order + _SAMPLE_TYPES[self._code])
        # Four 4-bit exponents in one word, then four mantissas in one's complement.
        words = np.frombuffer(data, self._order + "i2").reshape(-1, 5).astype(np.int32)
        exponents = (words[:, :1] >> np.array([0, 4, 8, 12])) & 15
        return ((words[:, 1:] + (words[:, 1:] < 0)) * 2.0**exponents).ravel()[: self.count]

    def samples(self) -> np.ndarray:
        """The samples as float32, times the descaling factor."""
        with np.errstate(all="ignore"):
            return (self.values() * self.scale).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Seg2File:
    header: dict[str, str]
    traces: list[Seg2Trace]


def is_seg2(head: bytes) -> bool:
    order = _BYTE_ORDERS.get(head[:2])
    return bool(order) and len(head) >= 8 and struct.unpack_from(f"{order}H", head, 2)[0] <= 2


def parse_seg2(data: bytes) -> Seg2File:
    """The headers of a SEG-2 file. Samples are decoded on demand."""
    return _parse(io.BytesIO(data), len(data))


def _damaged() -> InputError:
    return InputError("this SEG-2 file is truncated or damaged. Copy it again from the instrument.")


def _take(stream: BinaryIO, offset: int, size: int) -> bytes:
    stream.seek(offset)
    data = stream.read(size)
    if len(data) < size:
        raise _damaged()
    return data


def _parse(stream: BinaryIO, file_size: int) -> Seg2File:
    block = _take(stream, 0, 32)
    if not is_seg2(block):
        raise InputError("it is not a SEG-2 file.")
    order = _BYTE_ORDERS[block[:2]]
    pointer_bytes, count = struct.unpack_from(order + "HH", block, 4)
    if not 0 < 4 * count <= pointer_bytes:
        raise _damaged()
    pointers = struct.unpack(f"{order}{count}I", _take(stream, 32, 4 * count))
    first_string = 32 + pointer_bytes
    if min(pointers) < first_string or len(set(pointers)) < count:
        raise _damaged()
    terminator = block[9:10] if block[8] else b"\0"
    strings = _take(stream, first_string, min(min(pointers) - first_string, _MAX_HEADER_BYTES))
    traces, claimed = [], 0
    for pointer in pointers:
        mark, length, _, samples, code = struct.unpack(order + "HHIIB", _take(stream, pointer, 13))
        if mark != _TRACE_MARK or length < 32 or not 1 <= code <= 5:
            raise _damaged()
        header = _strings(_take(stream, pointer + 32, length - 32), order, terminator)
        trace = Seg2Trace(header, samples, stream, pointer + length, order, code)
        claimed += length + trace.size
        if max(claimed, pointer + length + trace.size) > file_size:
            raise _damaged()
        traces.append(trace)
    return Seg2File(_strings(strings, order, terminator), traces)


def _strings(data: bytes, order: str, terminator: bytes) -> dict[str, str]:
    found, offset = {}, 0
    while offset + 2 <= len(data) and (length := struct.unpack_from(order + "H", data, offset)[0]) >= 2:
        text = data[offset + 2 : offset + length].split(terminator)[0].decode("latin-1")
        words = text.replace("\0", " ").split(None, 1)
        if words:
            found[words[0].upper()] = words[1].strip() if len(words) > 1 else ""
        offset += length
    return found


def _start(header: dict[str, str]) -> float | None:
    for clock in ("_UTC", ""):
        date, time = (header.get(f"ACQUISITION_{part}{clock}", "") for part in ("DATE", "TIME"))
        start = timestamp(f"{date} {time}")
        if start is not None:
            return start + (number(header.get(f"ACQUISITION_TIME_MICROSECONDS{clock}")) or 0.0) % 1e6 / 1e6
    return None


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    with file.open() as stream:
        content = _parse(stream, file.size)
    directed = any("REGISTRATION_DIRECTION" in trace.header for trace in content.traces)
    if not directed and len(content.traces) > _MAX_SENSOR_TRACES:
        raise InputError(
            f"it is a gather of {len(content.traces)} traces with no directions, not a three-component "
            "recording. Shot gathers go to the MASW algorithm."
        )
    place = [degrees(word) for word in content.header.get("GPS_POSITION", "").split()]
    position = position_of(place[1], place[0], *place[2:3]) if len(place) > 1 and None not in place else None
    seen: dict[str, int] = {}
    channels = []
    for index, trace in enumerate(content.traces):
        header = {**content.header, **trace.header}
        interval = number(header.get("SAMPLE_INTERVAL"))
        if not interval:
            raise InputError("it has no SAMPLE_INTERVAL. Export it again from the instrument.")
        direction = header.get("REGISTRATION_DIRECTION", "")
        # A second X, Y or Z belongs to a second sensor.
        seen[direction] = seen.get(direction, 0) + 1
        names = [header[key] for key in ("STATION_NAME", "LOCATION", "STATION_CODE") if header.get(key)]
        channels.append(
            Channel(
                file,
                FORMAT.name,
                str(index),
                direction or f"trace {index + 1}",
                axis_of(direction),
                tidy_rate(1 / interval),
                _start(header),
                trace.count * interval,
                station=names[0] if names else "",
                location=str(seen[direction]) if direction and seen[direction] > 1 else "",
                aliases=tuple(names[1:]),
                position=position,
            )
        )
    return channels


def _scales(traces: list[Seg2Trace], request: Request) -> list[float]:
    """Each trace's factor. Slight differences are the sensors' calibration, which is part of the response.

    Like any response they are removed only on request, so that a recording gives the same H/V as SEG-2 and
    as miniSEED. A larger difference is a setting of gain, and always counts.
    """
    scales = [trace.scale for trace in traces]
    spread = max(scales) / min(scales) - 1 if min(scales) > 0 else math.inf
    if request.settings.response_removal != "none" or not 0 < spread < _SENSOR_TOLERANCE:
        return scales
    request.notes.append(
        f"The channels' calibrations differ by {spread:.1%}, which is corrected only with response removal."
    )
    return [sum(scales) / len(scales)] * len(scales)


def read(request: Request) -> dict[str, list[Trace]]:
    found = {}
    with request.file.open() as stream:
        every = _parse(stream, request.file.size).traces
        traces = [every[int(channel.key)] for channel in request.channels]
        for channel, trace, scale in zip(request.channels, traces, _scales(traces, request)):
            check_sample_count(trace.count)
            found[channel.key] = [Trace.of(channel.start, channel.rate, trace.values(), scale)]
    return found


FORMAT = Format("SEG-2", is_seg2, describe, read)
