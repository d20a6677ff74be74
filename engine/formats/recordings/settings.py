"""What a user may need to say about recordings that the files do not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ...core.settings import Settings, setting


@dataclass(frozen=True)
class ReadingSettings(Settings):
    SECTION: ClassVar[str] = "recordings"

    sensor_rotation: float | None = setting(
        None,
        "Azimuth of the sensor's north axis",
        "Clockwise from north. If empty, each file's own header is followed. "
        "A column named sensor_rotation in the station table sets it station by station.",
        unit="degrees",
        limits=(-360, 360),
    )
    response_removal: str = setting(
        "none",
        "Instrument response to remove",
        "H/V needs none when the three components are alike. stationxml uses the StationXML files in the "
        "recordings folder; geophone uses the natural frequency and damping below.",
        choices=("none", "stationxml", "geophone"),
    )
    sensor_frequency: float | None = setting(
        None,
        "Natural frequency of the sensor",
        "For the geophone response. "
        "A column named sensor_frequency in the station table sets it station by station.",
        unit="Hz",
        limits=(0.001, 200),
    )
    sensor_damping: float = setting(
        0.707,
        "Damping of the sensor",
        "For the geophone response, as a fraction of critical. "
        "A column named sensor_damping in the station table sets it station by station.",
        limits=(0.01, 20),
    )
    component_order: str = setting(
        "named",
        "Order of unnamed components",
        "For columns or channels that the file does not name: z is vertical, n north, e east. "
        "With named, such a file fails rather than have its vertical guessed.",
        choices=("named", "zne", "zen", "nez", "enz", "nze", "ezn"),
    )
    text_sampling_rate: float | None = setting(
        None,
        "Sampling rate of plain text files",
        "For text files with neither a time column nor a rate in their header.",
        unit="Hz",
        limits=(0.01, 100_000),
    )
    table_utc_offset: float = setting(
        0.0,
        "Time offset of the station table from the recorder",
        "For start and end times in the station table: "
        "2 when the field notes are in UTC+2 and the recorder keeps UTC.",
        unit="hours",
        limits=(-24, 24),
    )


@dataclass(frozen=True)
class CurveExportSettings(Settings):
    SECTION: ClassVar[str] = "curve_export"

    format: str = setting(
        "hv",
        "File format",
        "hv is the layout of Geopsy's results; csv also contains the 95% interval and the component spectra.",
        choices=("hv", "csv"),
        advanced=False,
    )
