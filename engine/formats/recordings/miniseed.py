"""miniSEED 2 and the data records of full SEED (SEED Reference Manual 2.4, chapter 8).

Record headers are indexed here, many at a time, so that a scan is cheap and a long file is decoded in
pieces. `steim` unpacks the usual records, and ObsPy's libmseed all others.
"""

from __future__ import annotations

import io
import re
import struct
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.dependencies import require
from ...core.errors import InputError
from . import steim
from .channels import Channel, Format, Request, Trace, axis_of, check_sample_count, tidy_rate
from .files import File
from .settings import ReadingSettings

#: libmseed reports through one global callback, so two threads inside ObsPy can crash the process.
OBSPY_LOCK = threading.Lock()

_CHUNK_BYTES = 8 * 2**20
_MAX_DAMAGED_RECORDS = 200
_RECORD_START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]")
_VOLUME_START = re.compile(rb"[0-9]{6}V[ *]0(?:05|08|10)")
_IS_QUALITY = np.isin(np.arange(256), list(b"DRQM"))
_HEADER_FIELDS = {
    "quality": ("u1", 6),
    "codes": ("S12", 8),
    "year": ("u2", 20),
    "day": ("u2", 22),
    "hour": ("u1", 24),
    "minute": ("u1", 25),
    "second": ("u1", 26),
    "fraction": ("u2", 28),
    "count": ("u2", 30),
    "factor": ("i2", 32),
    "multiplier": ("i2", 34),
    "activity": ("u1", 36),
    "correction": ("i4", 40),
    "data_offset": ("u2", 44),
}
#: The fewest bytes that a sample takes, by encoding. libmseed trusts the count, and would read past a record.
_SAMPLE_BYTES = {1: 2, 2: 3, 3: 4, 4: 4, 5: 8, 10: 1, 11: 4 / 7, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}


@dataclass(frozen=True, eq=False)
class _Run:
    """Valid records of one length that follow each other in the file."""

    offset: int
    #: One row of bytes for each record.
    records: np.ndarray
    headers: np.ndarray
    encodings: np.ndarray

    @cached_property
    def rates(self) -> np.ndarray:
        factor, multiplier = (self.headers[name].astype(float) for name in ("factor", "multiplier"))
        with np.errstate(all="ignore"):
            rates = np.where(factor < 0, -1 / factor, factor)
            return rates * np.where(multiplier < 0, -1 / multiplier, np.maximum(multiplier, 1))

    @cached_property
    def starts(self) -> np.ndarray:
        headers = self.headers
        years = (headers["year"].astype(np.int64) - 1970).astype("datetime64[Y]")
        days = years.astype("datetime64[D]").astype(np.int64) + headers["day"] - 1
        minutes = (days * 24 + headers["hour"]) * 60 + headers["minute"]
        return minutes * 60 + headers["second"] + headers["fraction"] * 1e-4

    def by_channel(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each channel's key and the rows that contain its samples. Logs and empty records are left out."""
        rates = self.rates
        room = self.records.shape[1] - self.headers["data_offset"].astype(int)
        needed = np.full(256, np.inf)
        needed[list(_SAMPLE_BYTES)] = list(_SAMPLE_BYTES.values())
        count = self.headers["count"]
        fits = (np.maximum(count, 1) * needed[self.encodings] <= room) & (self.headers["data_offset"] >= 48)
        rows = np.flatnonzero((rates >= 1e-3) & (rates <= 1e6) & (count > 0) & fits)
        codes = self.headers["codes"]
        while len(rows):
            # Some recorders steer the stated rate a little from record to record.
            same = (codes[rows] == codes[rows[0]]) & (np.abs(rates[rows] / rates[rows[0]] - 1) < 1e-3)
            text = codes[rows[0]].decode("latin-1").replace("\0", " ").ljust(12)
            yield f"{text}{rates[rows[0]]:.3g}", rows[same]
            rows = rows[~same]


def is_miniseed(head: bytes) -> bool:
    if _VOLUME_START.match(head):
        return True
    # The first record may be blank or damaged.
    return any(_layout(head, offset) for offset in (0, 512, 4096))


def _layout(data: bytes, offset: int) -> tuple[str, int, int] | None:
    """Byte order, length and the place of blockette 1000, if a record starts here."""
    if not _RECORD_START.match(data, offset) or len(data) < offset + 56:
        return None
    for order in "><":
        year, day = struct.unpack_from(order + "HH", data, offset + 20)
        place = struct.unpack_from(order + "H", data, offset + 46)[0]
        if not (1900 <= year <= 2100 and 1 <= day <= 366):
            continue
        while 48 <= place <= len(data) - offset - 8:
            kind, following, exponent = struct.unpack_from(order + "HHxxB", data, offset + place)
            if kind == 1000 and 7 <= exponent <= 20 and place + 8 <= 2**exponent:
                return order, 2**exponent, place
            place = following if following > place else 0
    return None


def _run_at(data: bytes, offset: int, base: int, most: int) -> _Run | None:
    layout = _layout(data, offset)
    if layout is None or offset + layout[1] > len(data):
        return None
    order, length, place = layout
    count = min((len(data) - offset) // length, most)
    records = np.frombuffer(data, np.uint8, count * length, offset).reshape(count, length)
    header_type = {name: (order + kind, at) for name, (kind, at) in _HEADER_FIELDS.items()}
    headers = records[:, :46].copy().view(np.dtype(header_type))[:, 0]  # type: ignore[call-overload]
    valid = _IS_QUALITY[headers["quality"]] & (headers["year"] >= 1900) & (headers["year"] <= 2100)
    for column in (place, place + 1, place + 6):
        valid &= records[:, column] == records[0, column]
    count = count if valid.all() else int(valid.argmin())
    return _Run(base + offset, records[:count], headers[:count], records[:count, place + 4])


def _runs(file: File, first: int, last: int) -> Iterator[_Run]:
    """The records between two offsets. Whatever lies between records is stepped over."""
    with file.open() as stream:
        stream.seek(first)
        data, base, most = b"", first, _CHUNK_BYTES
        while chunk := stream.read(min(_CHUNK_BYTES, last - base - len(data))):
            data += chunk
            # A record that straddles two chunks is left for the next.
            stop = len(data) if base + len(data) >= last else len(data) - 2**20
            offset = 0
            while offset < stop:
                run = _run_at(data, offset, base, most)
                if run is None:
                    following = _RECORD_START.search(data, offset + 1)
                    offset = following.start() if following else max(stop, offset + 1)
                    continue
                yield run
                offset += run.records.size
                # Looking only a little past the last run keeps a file of mixed lengths linear.
                most = 8 * len(run.records)
            data, base = data[offset:], base + offset


def describe(file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    stretches: dict[str, list[tuple[float, float, int, int, float]]] = {}
    for run in _runs(file, 0, file.size):
        starts, rates, length = run.starts, run.rates, run.records.shape[1]
        ends = starts + run.headers["count"] / np.maximum(rates, 1e-3)
        for key, rows in run.by_channel():
            first, last = run.offset + int(rows[0]) * length, run.offset + int(rows[-1] + 1) * length
            stretch = (starts[rows].min(), ends[rows].max(), first, last, rates[rows[0]])
            stretches.setdefault(key, []).append(stretch)
    if not stretches:
        raise InputError("it contains no complete miniSEED data record. Copy it again from the instrument.")
    channels = []
    for key, found in stretches.items():
        start, end = float(min(part[0] for part in found)), float(max(part[1] for part in found))
        label = key[7:10].strip()
        channels.append(
            Channel(
                file,
                FORMAT.name,
                key,
                label,
                axis_of(label),
                tidy_rate(float(found[0][4])),
                start,
                end - start,
                station=key[:5].strip(),
                network=key[10:12].strip(),
                location=key[5:7].strip(),
                extent=(found[0][2], found[-1][3]),
            )
        )
    return channels


def read(request: Request) -> dict[str, list[Trace]]:
    require("obspy")
    traces: dict[str, list[Trace]] = {channel.key: [] for channel in request.channels}
    counts = dict.fromkeys(traces, 0)
    first = min(channel.extent[0] for channel in request.channels)
    last = max(channel.extent[1] for channel in request.channels)
    decoder = _Decoder()
    for run in _runs(request.file, first, last):
        for key, rows in run.by_channel():
            if key in traces and request.span:
                starts = run.starts[rows]
                ends = starts + run.headers["count"][rows] / run.rates[rows]
                rows = rows[(ends > request.span[0]) & (starts < request.span[1])]
            if key in traces and len(rows):
                counts[key] += int(run.headers["count"][rows].sum())
                check_sample_count(counts[key])
                traces[key] += _plain_traces(run, rows) or decoder.decode(run.records[rows])
    if decoder.damaged:
        request.notes.append(f"{decoder.damaged} damaged record(s) of {request.file.name} were left out.")
    if request.file.size % 128:
        request.notes.append(f"{request.file.name} is truncated; its whole records were used.")
    return traces


def _plain_traces(run: _Run, rows: np.ndarray) -> list[Trace] | None:
    """The traces of big-endian Steim records that all have one layout and rate; None for any others."""
    # Records that follow each other need no copy.
    chosen = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
    records, headers, rate = run.records[chosen], run.headers[chosen], float(run.rates[rows[0]])
    first, offset = records[0].tobytes(), int(headers["data_offset"][0])
    places, place = {}, int.from_bytes(first[46:48], "big")
    while 48 <= place <= offset - 8:
        kind, following = struct.unpack_from(">HH", first, place)
        places[kind], place = place, following if following > place or not following else -1
    # Blockette 100 would state another rate. 1000 has the encoding and byte order, and 1001 microseconds.
    if place or set(places) - {1001} != {1000} or offset % steim.FRAME_BYTES:
        return None
    encoding, is_big_endian = first[places[1000] + 4 : places[1000] + 6]
    layout = [*range(32, 36), *range(44, 48), *range(places[1000], places[1000] + 6)]
    layout += range(places[1001], places[1001] + 4) if 1001 in places else ()
    if (
        encoding not in steim.PACKINGS
        or not is_big_endian
        or (records[:, layout] != records[0, layout]).any()
    ):
        return None
    counts = headers["count"].astype(np.intp)
    samples = steim.unpack(records[:, offset:], encoding, counts)
    clock = (headers["hour"] < 24) & (headers["minute"] < 60) & (headers["second"] <= 60)
    if samples is None or not (clock & (headers["day"] - 1 < 366) & (headers["fraction"] < 10_000)).all():
        return None
    is_corrected = headers["activity"] & 2
    starts = run.starts[chosen] + np.where(is_corrected, 0, headers["correction"] * 1e-4)
    if 1001 in places:
        starts += records[:, places[1001] + 5].view(np.int8) * 1e-6
    breaks = np.flatnonzero(np.abs(np.diff(starts) * rate - counts[:-1]) > 0.5) + 1
    pieces = np.split(samples, np.cumsum(counts)[breaks - 1])
    return [
        Trace.of(start, tidy_rate(rate), piece) for start, piece in zip(starts[[0, *breaks]].tolist(), pieces)
    ]


class _Decoder:
    """Unpacks records, and finds by halving those that fail their checksum."""

    def __init__(self) -> None:
        self.damaged = 0

    def decode(self, records: np.ndarray) -> list[Trace]:
        stream = _unpack(records)
        if stream is not None:
            return [
                Trace.of(trace.stats.starttime.timestamp, tidy_rate(trace.stats.sampling_rate), trace.data)
                for trace in stream
                if len(trace.data) and trace.stats.sampling_rate > 0
            ]
        if len(records) > 1:
            half = len(records) // 2
            return self.decode(records[:half]) + self.decode(records[half:])
        self.damaged += 1
        if self.damaged > _MAX_DAMAGED_RECORDS:
            raise InputError(
                f"over {_MAX_DAMAGED_RECORDS} of its records are damaged. Copy it again from the instrument."
            )
        return []


def _obspy_reader() -> Callable[[io.BytesIO], Any]:
    """ObsPy's private reader while it exists: the plugin look-up of `obspy.read` is slow."""
    import obspy.io.mseed.core

    public = partial(obspy.read, format="MSEED", check_compression=False)
    return getattr(obspy.io.mseed.core, "_read_mseed", public)


def _unpack(records: np.ndarray) -> Any:
    read = _obspy_reader()
    # libmseed quotes the codes in its messages, which ObsPy then decodes as UTF-8.
    records[:, 8:20] = np.frombuffer(b"STA    HHZXX", np.uint8)
    with OBSPY_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            stream = read(io.BytesIO(records.data))
        except MemoryError:
            raise
        except Exception:  # ObsPy raises the bare class
            return None
    return None if any("integrity" in str(warning.message) for warning in caught) else stream


FORMAT = Format("miniSEED", is_miniseed, describe, read)
