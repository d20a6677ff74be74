"""FDSN StationXML: each channel's response, azimuth and position."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.dependencies import require
from ...core.errors import InputError
from ...noise.recording import Response
from .channels import Channel, position_of
from .files import File
from .miniseed import OBSPY_LOCK

MAX_STATIONXML_BYTES = 2**28


@dataclass(frozen=True)
class Epoch:
    """A channel's metadata between two times."""

    network: str
    location: str
    start: float
    end: float
    azimuth: float | None
    place: tuple[float | None, float | None, float | None]
    response: Response | None


#: By station and channel code, in upper case.
Inventory = dict[tuple[str, str], list[Epoch]]


def is_stationxml(head: bytes) -> bool:
    return b"FDSNStationXML" in head[:4096]


def read_epochs(file: File) -> Iterator[tuple[tuple[str, str], Epoch]]:
    require("obspy")
    import obspy

    data = file.read(MAX_STATIONXML_BYTES)
    if file.size > MAX_STATIONXML_BYTES or b"<!DOCTYPE" in data:
        raise InputError("StationXML must be under 256 MB and have no DOCTYPE.")
    with OBSPY_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            inventory = obspy.read_inventory(io.BytesIO(data), format="STATIONXML")
        except Exception as error:  # lxml's and ObsPy's own, of many kinds
            raise InputError("it is not valid StationXML.") from error
    for network in inventory:
        for station in network:
            for channel in station:
                place = (channel.longitude, channel.latitude, channel.elevation)
                epoch = Epoch(
                    network.code.upper(),
                    channel.location_code.upper(),
                    channel.start_date.timestamp if channel.start_date else -math.inf,
                    channel.end_date.timestamp if channel.end_date else math.inf,
                    _plain(channel.azimuth),
                    (_plain(place[0]), _plain(place[1]), _plain(place[2])),
                    _response(channel.response),
                )
                yield (station.code.upper(), channel.code.upper()), epoch


def _plain(value: Any) -> float | None:
    return None if value is None else float(value)


def _response(response: Any) -> Response | None:
    """The analogue poles and zeros, scaled to the stated sensitivity. Digital filters are taken as flat."""
    sensitivity = getattr(response, "instrument_sensitivity", None)
    if sensitivity is None or not sensitivity.value:
        return None
    zeros: list[complex] = []
    poles: list[complex] = []
    for stage in response.response_stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            to_radians = 2 * math.pi if "HERTZ" in kind else 1.0
            zeros += [complex(zero) * to_radians for zero in stage.zeros]
            poles += [complex(pole) * to_radians for pole in stage.poles]
    frequency = np.array([sensitivity.frequency or 0.0])
    level = float(Response(tuple(zeros), tuple(poles)).amplitude(frequency)[0])
    if not 0 < level < math.inf:
        return None
    length, _, per = (sensitivity.input_units or "M/S").upper().partition("/")
    per_metre = {"M": 1.0, "CM": 1e2, "MM": 1e3, "UM": 1e6, "NM": 1e9}.get(length)
    if per_metre is None:
        return None
    if not per:
        poles.append(0j)  # displacement is velocity / s
    elif per not in ("S", "SEC"):
        zeros.append(0j)  # acceleration is velocity · s
    return Response(tuple(zeros), tuple(poles), abs(float(sensitivity.value)) * per_metre / level)


def with_metadata(channel: Channel, inventory: Inventory) -> Channel:
    """The channel with what the inventory adds to its own header."""
    middle = None if channel.start is None else channel.start + (channel.duration or 0) / 2
    for epoch in inventory.get((channel.station.upper(), channel.label.upper()), ()):
        if (
            channel.network.upper() in ("", epoch.network)
            and channel.location.upper() == epoch.location
            and (middle is None or epoch.start <= middle <= epoch.end)
        ):
            return replace(
                channel,
                azimuth=epoch.azimuth if channel.azimuth is None else channel.azimuth,
                listed_position=position_of(*epoch.place),
                response=epoch.response,
            )
    return channel
