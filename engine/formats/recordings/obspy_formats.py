"""Formats that ObsPy reads whole: Güralp GCF, and its own two text layouts.

The format is always named. Left to detect one, ObsPy would also try to unpickle the file. GSE2
is left out because its decoder crashes the process on a damaged file.
"""

from __future__ import annotations

import io
import re
import struct
import warnings
from functools import partial
from typing import Any, Callable

from ...core.dependencies import require
from ...core.errors import InputError
from .channels import Channel, Format, Request, Trace, axis_of, check_sample_count, tidy_rate
from .files import File
from .miniseed import OBSPY_LOCK
from .settings import ReadingSettings

MAX_WHOLE_FILE_BYTES = 2**30
_GCF_BLOCK = 1024


def is_gcf(head: bytes) -> bool:
    """GCF has no signature, so a block must add up: its differences lead from its first value to its last."""
    for offset in range(0, len(head) - 23, _GCF_BLOCK):
        _, stream, time, _, rate, compression, records = struct.unpack_from(">IIIBBBB", head, offset)
        per_record = compression & 7
        if not stream or time & 0x1FFFF > 86_401:
            return False
        if rate == 0:
            continue  # a status block
        if per_record not in (1, 2, 4) or not 0 < records <= 250 or offset + 24 + 4 * records > len(head):
            return False
        layout = f">i{records * per_record}{' ih b'[per_record]}i"
        first, *differences, last = struct.unpack_from(layout, head, offset + 16)
        if first + sum(differences) == last:
            return True
    return False


def _load(name: str, file: File, headers_only: bool) -> Any:
    require("obspy")
    import obspy

    if file.size > MAX_WHOLE_FILE_BYTES:
        raise InputError(f"a {name} file may be 1 GB at most. Split it, or convert it to miniSEED.")
    data = file.read()
    if name == "GCF":
        data = data[: len(data) - len(data) % _GCF_BLOCK]
    with OBSPY_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return obspy.read(io.BytesIO(data), format=name, headonly=headers_only, check_compression=False)
        except Exception as error:  # each of ObsPy's readers fails in its own way
            raise InputError(
                f"this {name} file is truncated or damaged. Copy it again from the instrument."
            ) from error


def _key(stats: Any) -> str:
    return f"{stats.network}.{stats.station}.{stats.location}.{stats.channel} {stats.sampling_rate:.4g}"


def _describe(name: str, file: File, head: bytes, settings: ReadingSettings) -> list[Channel]:
    pieces: dict[str, list[Any]] = {}
    for trace in _load(name, file, headers_only=True):
        if trace.stats.sampling_rate > 0:
            pieces.setdefault(_key(trace.stats), []).append(trace.stats)
    channels = []
    for key, found in pieces.items():
        stats, start = found[0], min(piece.starttime.timestamp for piece in found)
        channels.append(
            Channel(
                file,
                name,
                key,
                stats.channel,
                axis_of(stats.channel),
                tidy_rate(stats.sampling_rate),
                start,
                max(piece.endtime.timestamp for piece in found) + stats.delta - start,
                station=stats.station,
                network=stats.network,
                location=stats.location,
            )
        )
    return channels


def _read(name: str, request: Request) -> dict[str, list[Trace]]:
    traces: dict[str, list[Trace]] = {channel.key: [] for channel in request.channels}
    for trace in _load(name, request.file, headers_only=False):
        stats = trace.stats
        if _key(stats) in traces:
            check_sample_count(len(trace.data))
            rate = tidy_rate(stats.sampling_rate)
            traces[_key(stats)].append(Trace.of(stats.starttime.timestamp, rate, trace.data))
    if name == "GCF" and request.file.size % _GCF_BLOCK:
        request.notes.append(f"{request.file.name} is truncated; its whole blocks were used.")
    return traces


def _begins(pattern: bytes) -> Callable[[bytes], bool]:
    return lambda head: re.match(pattern, head) is not None


_RECOGNISERS = {
    "SLIST": _begins(rb"TIMESERIES [^\n]*, SLIST,"),
    "TSPAIR": _begins(rb"TIMESERIES [^\n]*, TSPAIR,"),
    "GCF": is_gcf,
}
FORMATS = tuple(
    Format(name, recognises, partial(_describe, name), partial(_read, name))
    for name, recognises in _RECOGNISERS.items()
)
