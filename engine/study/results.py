"""What a study has found so far. The main job's stages fill it in, and the report reads it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from ..core.progress import Progress
from ..depth.calibration import Calibration
from ..formats.tables.account import TableReading
from ..ground.model import LayeredModel
from ..mapping.grid import Raster
from ..mapping.sections import Section
from ..mapping.validation import Validation
from ..noise.curve import Curve
from ..noise.result import StationResult
from ..steps.depth.calibrate import CalibrationResult
from ..steps.ground.checks import GroundChecks
from ..steps.ground.fitcurves import fitted_layer
from ..steps.ground.groundmodel import Town
from ..steps.ground.portraits import Zonation
from ..steps.ground.shaking import Shaking
from ..steps.ground.townresponse import TownResponse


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
    #: As given, and from the last stage on with their resonance.
    buildings: GeoDataFrame | None = None
    calibration: Calibration | None = None
    fit: CalibrationResult | None = None
    #: By the stem of the file's name.
    rasters: dict[str, Raster] = field(default_factory=dict)
    #: The standard deviation of the mapped ln f0.
    f0_error: Raster | None = None
    validations: dict[str, Validation] = field(default_factory=dict)
    profiles: list[LayeredModel] = field(default_factory=list)
    #: The inverted dispersion curves by content key, so that a rerun need not invert them again.
    inversions: dict[str, bytes] = field(default_factory=dict)
    shaking: Shaking | None = None
    response: TownResponse | None = None
    #: The curves that the ground model algorithm was given, and the profiles that were fitted to curves.
    given_curves: Mapping[str, Curve] = field(default_factory=dict)
    fitted: list[LayeredModel] = field(default_factory=list)
    town: Town | None = None
    checks: GroundChecks | None = None
    #: The transfer functions of a few stations.
    transfer: DataFrame | None = None
    sections: list[Section] = field(default_factory=list)
    zonation: Zonation | None = None
    #: Role, file name and SHA-256.
    checksums: list[tuple[str, str, str]] = field(default_factory=list)
    #: How each table was read, by role.
    readings: dict[str, TableReading] = field(default_factory=dict)
    #: Each product that could not be made, and what it needs.
    omissions: list[str] = field(default_factory=list)
    logo: Path | None = None
    #: The files of the base map, from top to bottom.
    basemap: tuple[str, ...] = ()

    @property
    def has_response(self) -> bool:
        """Whether amplification and site class were modelled."""
        return self.town is not None

    def omit(self, message: str, progress: Progress) -> None:
        if message not in self.omissions:
            self.omissions.append(message)
        progress.warn(message)

    def layers(self) -> dict[str, GeoDataFrame]:
        """The layers of survey.gpkg."""
        layers = {
            "stations": self.stations,
            "boreholes": self.boreholes,
            "profiles": self.checks.table if self.checks and self.checks.profiles else None,
            "fitted_profiles": fitted_layer(self.fitted) if self.fitted else None,
            "microzones": self.zonation.layer if self.zonation else None,
            "buildings": self.buildings,
            "sections": self.section_lines,
            "faults": self.barriers,
            "study_area": self.area,
        }
        return {name: frame for name, frame in layers.items() if frame is not None}
