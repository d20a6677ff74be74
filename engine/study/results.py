"""What a study has found so far. The main job's stages fill it in, and the report reads it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from ..depth.calibration import Calibration
from ..formats.tables.account import TableReading
from ..mapping.grid import Raster
from ..mapping.sections import Section
from ..mapping.validation import Validation
from ..noise.result import StationResult
from ..steps.depth.calibrate import CalibrationResult


@dataclass
class Study:
    stations: GeoDataFrame
    curves: dict[str, StationResult] = field(default_factory=dict)
    #: The review decisions that this run applies, as stored.
    decisions: dict[str, dict[str, Any]] = field(default_factory=dict)
    boreholes: GeoDataFrame | None = None
    zones: GeoDataFrame | None = None
    barriers: GeoDataFrame | None = None
    area: GeoDataFrame | None = None
    section_lines: GeoDataFrame | None = None
    calibration: Calibration | None = None
    fit: CalibrationResult | None = None
    #: By the stem of the file's name.
    rasters: dict[str, Raster] = field(default_factory=dict)
    validations: dict[str, Validation] = field(default_factory=dict)
    #: The transfer functions of a few stations, and where the velocities come from.
    transfer: DataFrame | None = None
    velocity_note: str = ""
    sections: list[Section] = field(default_factory=list)
    #: Role, file name and SHA-256.
    checksums: list[tuple[str, str, str]] = field(default_factory=list)
    #: How each table was read, by role.
    readings: dict[str, TableReading] = field(default_factory=dict)
    #: Each product that could not be made, and what it needs.
    omissions: list[str] = field(default_factory=list)

    @property
    def has_response(self) -> bool:
        """Whether amplification and site class were modelled."""
        return self.calibration is not None

    def layers(self) -> dict[str, GeoDataFrame]:
        """The layers of survey.gpkg."""
        layers = {
            "stations": self.stations,
            "boreholes": self.boreholes,
            "sections": self.section_lines,
            "faults": self.barriers,
            "study_area": self.area,
        }
        return {name: frame for name, frame in layers.items() if frame is not None}
