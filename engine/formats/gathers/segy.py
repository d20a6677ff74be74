"""SEG-Y and Seismic Unix gathers, which share their trace headers."""

from __future__ import annotations

import io
import struct
from itertools import groupby
from typing import Any

import numpy as np

from ...arrays.gather import Gather
from ...core.dependencies import require
from ...core.errors import InputError
from .geometry import FOOT, common_interval, local_metres, padded, usable_receivers

_FILE_HEADER, _TRACE_HEADER = 3600, 240
_SAMPLE_FORMATS = (1, 2, 3, 5, 8)
_ARC_SECONDS, _DEGREES, _PACKED_DEGREES = 2, 3, 4
# Trace identification codes. The auxiliary ones are time break, uphole, sweep, timing and water break.
_AUXILIARY = (4, 5, 6, 7, 8)
_COMPONENTS = (12, 13, 14)
_DEAD = (2, 3)


def su_byte_order(head: bytes, size: int) -> str | None:
    """The byte order in which the file is a whole number of SU traces, else None."""
    if len(head) < _TRACE_HEADER:
        return None
    fitting = []
    for order in "><":
        samples, interval = struct.unpack_from(f"{order}HH", head, 114)
        length = _TRACE_HEADER + 4 * samples
        repeated = head[length + 114 : length + 118] == head[114:118]
        if samples > 15 and interval and size % length == 0 and repeated:
            fitting.append((interval % 25 != 0, interval, order))
    return min(fitting)[2] if fitting else None


def segy_byte_order(head: bytes) -> str | None:
    for order in "><" if len(head) >= _FILE_HEADER + _TRACE_HEADER else "":
        samples, _, code = struct.unpack_from(f"{order}HHH", head, 3220)
        if code in _SAMPLE_FORMATS and samples in (
            0,
            *struct.unpack_from(f"{order}H", head, _FILE_HEADER + 114),
        ):
            return order
    return None


def parse_segy(data: bytes, name: str, order: str, unix: bool) -> list[Gather]:
    """A gather for each run of traces with one record number and source."""
    require("obspy")
    from obspy.io.segy.segy import SEGYFile, SUFile

    try:
        file = (SUFile if unix else SEGYFile)(io.BytesIO(data), endian=order)
    except Exception as error:  # ObsPy raises many kinds, bare Exception among them
        cause = " ".join(str(error).split())[:120]
        raise InputError(
            f"it is truncated or damaged ({cause}). Export it from the seismograph again."
        ) from error
    binary = None if unix else file.binary_file_header
    traces = [trace for trace in file.traces if trace.header.trace_identification_code not in _AUXILIARY]
    if not traces:
        raise InputError("it contains no trace of a geophone. Check the trace identification codes.")
    if len({trace.header.trace_identification_code for trace in traces} & set(_COMPONENTS)) > 1:
        raise InputError("it mixes vertical and horizontal components. Export one component to a file.")
    runs = [list(run) for _, run in groupby(traces, _shot_key)]
    # Some writers count traces in the record number.
    if all(len(run) == 1 for run in runs):
        runs = [list(run) for _, run in groupby(traces, lambda trace: _shot_key(trace)[1:])]
    return [
        _gather(run, name if len(runs) == 1 else f"{name}, shot {number}", binary)
        for number, run in enumerate(runs, 1)
    ]


def _shot_key(trace: Any) -> tuple[int, ...]:
    header = trace.header
    return header.original_field_record_number, header.source_coordinate_x, header.source_coordinate_y


def _scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """SEG-Y's scalars multiply when positive and divide when negative."""
    return values * np.where(scalar > 0, scalar, 1 / np.maximum(-scalar, 1))


def _gather(traces: list[Any], name: str, binary: Any) -> Gather:
    def column(field: str) -> np.ndarray:
        return np.array([getattr(trace.header, field) for trace in traces], dtype=float)

    intervals = column("sample_interval_in_ms_for_this_trace") % 65536
    if binary is not None and not intervals.any():
        intervals[:] = binary.sample_interval_in_microseconds
    scalar = column("scalar_to_be_applied_to_all_coordinates")
    receivers, sources = (
        np.column_stack([_scaled(column(f"{point}_coordinate_{axis}"), scalar) for axis in "xy"])
        for point in ("group", "source")
    )
    unit = FOOT if binary is not None and binary.measurement_system == 2 else 1.0
    kind = traces[0].header.coordinate_units
    geographic = kind in (_ARC_SECONDS, _DEGREES, _PACKED_DEGREES)
    if geographic:
        receivers, sources = _degrees(receivers, kind), _degrees(sources, kind)
    centre = receivers.mean(axis=0)
    surveyed = bool(np.all(centre != 0)) and (
        abs(centre[1]) <= 90 if geographic else np.abs(centre).max() > 1e4
    )
    # Far from the origin, a source at (0, 0) is one that was not entered.
    source: np.ndarray | None = None if surveyed and not sources[0].any() else sources[0]
    if geographic:
        source = None if source is None else local_metres(source, centre)
        spread = usable_receivers(local_metres(receivers, centre))
    else:
        source = None if source is None else source * unit
        spread = usable_receivers(receivers * unit)
    offsets = unit * column("distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group")
    if spread is None and np.ptp(offsets) > 0:
        spread, source = np.column_stack([offsets, np.zeros(len(offsets))]), np.zeros(2)
    samples = padded([np.asarray(trace.data, dtype=np.float32) for trace in traces])
    samples[np.isin(column("trace_identification_code"), _DEAD)] = 0
    delay = column("delay_recording_time")
    return Gather(
        name,
        samples,
        common_interval(intervals * 1e-6),
        (delay if binary is None else _scaled(delay, column("scalar_to_be_applied_to_times"))) / 1000,
        spread,
        source if spread is not None else None,
        stated_offset=float(np.abs(offsets).min()) if offsets.any() else None,
        centre=(float(centre[0]), float(centre[1])) if surveyed else None,
        geographic=geographic,
    )


def _degrees(values: np.ndarray, kind: int) -> np.ndarray:
    if kind == _PACKED_DEGREES:
        size = np.abs(values)
        return np.sign(values) * (size // 10000 + size % 10000 // 100 / 60 + size % 100 / 3600)
    return values / 3600 if kind == _ARC_SECONDS else values
