"""The main job's first stage: its tables and layers, read into a `Study` in the stations' CRS."""

from __future__ import annotations

import numpy as np
from geopandas import GeoDataFrame

from ..core.dependencies import require
from ..core.errors import InputError
from ..core.progress import Progress
from ..formats.buildings import BuildingFields
from ..formats.models import read_models
from ..formats.peak_cells import frequency_role
from ..formats.positions import coordinates
from ..formats.settings import TableSettings
from ..formats.sites import boreholes_from, layer_from, stations_from
from ..ground.response.settings import ResponseSettings
from ..steps.ground.shaking import input_motions
from ..steps.ground.townresponse import check_for_town
from ..steps.maps.buildingresonance import check_buildings
from ..zones.buildings_settings import BuildingSettings
from .inputs import StudyInputs
from .results import Study
from .settings import StudySettings

# Boreholes this far from every station are of another survey, or in another CRS.
_FARTHEST_BOREHOLES = 200_000.0


def read_inputs(inputs: StudyInputs, settings: StudySettings, progress: Progress) -> Study:
    """Read the tables first, so that a fault in one shows before the recordings are processed."""
    study = Study(None, logo=inputs.logo, basemap=tuple(filter(None, inputs.basemap)))
    if inputs.profiles is not None:
        study.profiles = read_models(inputs.profiles, progress, settings[TableSettings], soil=True)
    if inputs.motions is not None or settings[ResponseSettings].states_shaking:
        require("numba")
        check_for_town(settings[ResponseSettings])
        study.shaking = input_motions(inputs.motions, settings[ResponseSettings], progress=progress)
    if inputs.stations is not None:
        if inputs.recordings is None:
            inputs.stations.require(frequency_role(inputs.stations))
        placed = inputs.recordings is None
        study.stations = stations_from(
            inputs.stations, settings[TableSettings], placed=placed, progress=progress
        )
        if study.stations.geometry.notna().any():
            read_other_layers(study, inputs, settings, progress)
    return study


def read_other_layers(study: Study, inputs: StudyInputs, settings: StudySettings, progress: Progress) -> None:
    """Bring what is not yet read into the stations' CRS, which the recordings' headers may have decided."""
    crs, tables = study.stations.crs, settings[TableSettings]
    if inputs.boreholes is not None and study.boreholes is None:
        study.boreholes = boreholes_from(inputs.boreholes, tables, crs=crs, progress=progress)
        _check_nearby(study.stations, study.boreholes, inputs.boreholes.source)
    for role in ("zones", "barriers", "area", "section_lines", "buildings"):
        table = getattr(inputs, "sections" if role == "section_lines" else role)
        if table is not None and getattr(study, role) is None:
            setattr(study, role, layer_from(table, tables, crs=crs, progress=progress))
            if role == "buildings":
                fields = BuildingFields.of(table)
                table.readings.update(check_buildings(study.buildings, fields, settings[BuildingSettings]))


def lacks_positions(study: Study, progress: Progress) -> bool:
    """Whether the study must end with its peaks."""
    lacks = bool(study.stations.geometry.isna().all())
    if lacks:
        message = (
            "There are peaks, but no depths or maps: these need positions, and no station has one. Give a "
            "station table with the columns id, x and y (--stations)."
        )
        study.omit(message, progress)
    return lacks


def _check_nearby(stations: GeoDataFrame, boreholes: GeoDataFrame, source: str) -> None:
    places = np.column_stack(coordinates(stations))
    gap = np.nanmin(np.hypot(*(places - np.nanmedian(np.column_stack(coordinates(boreholes)), axis=0)).T))
    if not gap <= _FARTHEST_BOREHOLES:
        raise InputError(
            f"The boreholes of {source} lie {gap / 1000:,.0f} km from the nearest station. Check that "
            "neither table has latitude and longitude swapped, and that both are in the CRS given (or set "
            "borehole_crs). To use another area's boreholes, calibrate on them first and give that "
            "calibration."
        )
