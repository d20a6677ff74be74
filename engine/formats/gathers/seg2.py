"""The geometry and timing in a SEG-2 gather's headers, any of which may be missing."""

from __future__ import annotations

import re

import numpy as np

from ...arrays.gather import Gather
from ...core.errors import InputError
from ..recordings.headers import degrees, number
from ..recordings.seg2 import parse_seg2
from .geometry import FOOT, common_interval, padded, usable_receivers

_UNITS = {"FEET": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01}
_NOT_GEOPHONES = ("UPHOLE", "TEST_DATA", "RADAR_DATA")


def _location(text: str) -> tuple[float, float]:
    """A distance along the line, or x and y; a third value, the height, is not used."""
    values = [number(word) for word in re.split(r"[\s;]+|,\s+", text.strip())[:2]]
    if len(values) == 1 and text.count(",") > 1:
        values = [number(word) for word in text.split(",")[:2]]
    x, y = [*values, 0.0][:2]
    return (np.nan, np.nan) if x is None else (x, y or 0.0)


def parse_seg2_gather(data: bytes, name: str) -> Gather:
    file = parse_seg2(data)
    traces = [
        trace for trace in file.traces if trace.header.get("TRACE_TYPE", "").upper() not in _NOT_GEOPHONES
    ]
    traces = traces or file.traces
    headers = [{**file.header, **trace.header} for trace in traces]
    if len({header.get("REGISTRATION_DIRECTION", "").upper() for header in headers} - {""}) > 1:
        raise InputError("it mixes vertical and horizontal components. Export one component to a file.")
    unit = _UNITS.get(headers[0].get("UNITS", "").upper(), 1.0)

    def numbers(key: str) -> np.ndarray:
        return np.array([number(header.get(key)) for header in headers], dtype=float)

    def locations(key: str) -> np.ndarray:
        return unit * np.array([_location(header.get(key, "")) for header in headers])

    receivers = usable_receivers(locations("RECEIVER_LOCATION"))
    source = next((place for place in locations("SOURCE_LOCATION") if np.isfinite(place).all()), None)
    delay = numbers("DELAY")
    delay[np.isnan(delay)] = next(iter(delay[np.isfinite(delay)]), 0.0)
    samples = padded([trace.samples() for trace in traces])
    samples[[header.get("TRACE_TYPE", "").upper() == "DEAD" for header in headers]] = 0
    spacing = re.search(r"BASE_INTERVAL\s+(\S+)", file.header.get("NOTE", ""))
    centre, geographic = None, False
    latitude, longitude = [*map(degrees, headers[0].get("GPS_POSITION", "").split()), None, None][:2]
    if latitude and longitude and abs(latitude) <= 90 and abs(longitude) <= 180:
        centre, geographic = (longitude, latitude), True
    elif receivers is not None and np.all(np.abs(receivers) > 1e4):
        centre = tuple(receivers.mean(axis=0) / unit)
    return Gather(
        name,
        samples,
        common_interval(numbers("SAMPLE_INTERVAL")),
        delay + np.nan_to_num(numbers("SKEW")),
        receivers,
        source if receivers is not None else None,
        stated_spacing=abs(unit * (number(spacing[1]) or 0.0)) or None if spacing else None,
        centre=centre,
        geographic=geographic,
    )
