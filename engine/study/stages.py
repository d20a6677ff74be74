"""The main job's stages. Each calls the step that its own algorithm calls, and adds to the `Study`."""

from __future__ import annotations

from collections.abc import MutableMapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count
from ..depth.fitting import TooFewBoreholes
from ..depth.settings import CalibrationSettings, RelationSettings
from ..formats.peak_cells import frequency_role
from ..formats.positions import centre, coordinates, in_given_crs
from ..formats.recordings.settings import ReadingSettings
from ..formats.settings import TableSettings
from ..formats.sites import boreholes_from, layer_from, stations_from
from ..ground.settings import AmplificationSettings, ColumnSettings, SiteClassSettings
from ..layers.ground_layout import GroundLayout
from ..layers.map_frame import TooFewPoints, map_grid
from ..layers.pick_support import with_survey_support
from ..layers.selection import select_stations
from ..layers.settings import SelectionSettings
from ..mapping.sections_settings import SectionSettings
from ..mapping.settings import InterpolationSettings, ProbabilitySettings
from ..noise.decision import Decision
from ..noise.settings import HvsrSettings
from ..steps.depth.calibrate import calibrate
from ..steps.depth.depth import choose_calibration, station_depths
from ..steps.depth.depthraster import depth_raster
from ..steps.depth.section import sections
from ..steps.ground.amplification import amplification_points, amplification_rasters, example_curves
from ..steps.ground.siteclass import site_class_points, site_class_rasters
from ..steps.maps.interpolate import interpolate
from ..steps.noise.hvsr import hvsr
from ..steps.noise.importcurves import holds_results, importcurves
from .inputs import StudyInputs
from .results import Study
from .settings import StudySettings

# Boreholes this far from every station are of another survey, or in another CRS.
_FARTHEST_BOREHOLES = 200_000.0


def read_inputs(inputs: StudyInputs, settings: StudySettings, progress: Progress) -> Study:
    """Read the tables first, so that a fault in one shows before the recordings are processed."""
    study = Study(None)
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
    for role in ("zones", "barriers", "area", "section_lines"):
        table = getattr(inputs, "sections" if role == "section_lines" else role)
        if table is not None and getattr(study, role) is None:
            setattr(study, role, layer_from(table, tables, crs=crs, progress=progress))


def lacks_positions(study: Study, progress: Progress) -> bool:
    """Whether the study must end with its peaks."""
    lacks = bool(study.stations.geometry.isna().all())
    if lacks:
        message = (
            "There are peaks, but no depths or maps: these need positions, and no station has one. Give a "
            "station table with the columns id, x and y (--stations)."
        )
        _omit(study, message, progress)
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


def find_frequencies(
    study: Study,
    recordings: Path | None,
    settings: StudySettings,
    store: MutableMapping[str, bytes],
    executor: Executor,
    progress: Progress,
) -> None:
    decisions = {station: Decision.from_dict(values) for station, values in study.decisions.items()}
    if recordings is not None and holds_results(recordings, settings[TableSettings]):
        found = importcurves(
            recordings,
            study.stations,
            settings[HvsrSettings],
            tables=settings[TableSettings],
            for_maps=True,
            crs=settings[TableSettings].crs,
            decisions=decisions,
            compare=False,
            progress=progress,
        )
    else:
        found = hvsr(
            recordings,
            study.stations,
            settings[HvsrSettings],
            reading=settings[ReadingSettings],
            decisions=decisions,
            compare=False,
            store=store,
            progress=progress,
            executor=executor,
        )
    study.curves = found.results
    stations = in_given_crs(found.stations, study.stations, settings[TableSettings].crs, progress)
    if stations.geometry.notna().any():
        longitude, latitude = centre(stations.crs, *coordinates(stations))
        north, east = "NS"[latitude < 0], "EW"[longitude < 0]
        progress.info(
            f"The survey lies at {abs(latitude):.2f}°{north}, {abs(longitude):.2f}°{east}, and is mapped in "
            f"{stations.crs.name}."
        )
    study.checksums += [("recordings", name, digest) for name, digest in found.checksums.items()]
    study.stations = select_stations(stations, settings[SelectionSettings], progress)
    progress.info(
        f"{count(len(study.stations), 'station')}, of which {study.stations['used'].sum():,} have a usable "
        "f0."
    )


def find_depths(study: Study, calibration: Path | None, settings: StudySettings, progress: Progress) -> None:
    """A relation that the user gave comes first; else one is fitted to the boreholes."""
    if not study.stations["used"].any():
        _omit(
            study,
            "No station has a usable f0, so there are no maps. Each station's note gives the cause.",
            progress,
        )
        return
    if calibration is not None or settings[RelationSettings].relation != "none":
        study.calibration = choose_calibration(calibration, settings[RelationSettings], progress)
        if study.boreholes is not None:
            progress.warn(
                "A relation was given, so none is fitted to the boreholes. "
                "The depth map still passes through them."
            )
    elif study.boreholes is not None:
        try:
            study.fit = calibrate(
                study.stations,
                study.boreholes,
                settings[CalibrationSettings],
                zones=study.zones,
                compare=True,
                progress=progress,
            )
        except TooFewBoreholes as error:
            _omit(study, f"There are no depth or amplification maps. {error}", progress)
            return
        study.calibration, study.boreholes = study.fit.calibration, study.fit.pairs
        fitted, modelled = settings[CalibrationSettings], settings[ColumnSettings]
        if fitted.method == "surfacewave" and fitted.surface_wave_bedrock_vs != modelled.bedrock_vs:
            progress.warn(
                f"The depths assume bedrock of {fitted.surface_wave_bedrock_vs:g} m/s, but amplification and "
                f"site class assume {modelled.bedrock_vs:g} m/s. Give surface_wave_bedrock_vs and bedrock_vs "
                "the same value."
            )
    else:
        _omit(
            study,
            "There are no depth or amplification maps. Depth needs boreholes that reach bedrock, a stored "
            "calibration, or a published relation such as ibs1999 (--boreholes, --calibration or "
            "--relation).",
            progress,
        )
        return
    study.stations = station_depths(study.stations, study.calibration, zones=study.zones, progress=progress)


def compare_picks(study: Study, progress: Progress) -> None:
    """After the calibration, so that boreholes have a say beside the neighbouring stations."""
    around = {"barriers": study.barriers, "boreholes": study.boreholes, "calibration": study.calibration}
    study.stations = with_survey_support(study.stations, study.curves, progress, **around)


def make_maps(study: Study, dem: Path | None, settings: StudySettings, progress: Progress) -> None:
    """Every raster, on one grid."""
    stations, interpolation = study.stations, settings[InterpolationSettings]
    used = stations[stations["used"]]
    if used.empty:
        return
    try:
        places = [used]
        if study.calibration:
            places = [stations[stations["used"] | stations["outcrop"]], study.boreholes]
        grid = map_grid(places, interpolation, area=study.area, progress=progress)
        progress.info(f"Mapping on {grid.columns:,} × {grid.rows:,} cells of {grid.cell_size:g} m.")
        shared: dict[str, Any] = {"grid": grid, "barriers": study.barriers, "area": study.area}
        if study.calibration:
            depths = depth_raster(
                stations,
                study.calibration,
                interpolation,
                boreholes=study.boreholes,
                dem=dem,
                deeper_than=settings[ProbabilitySettings].deeper_than,
                progress=progress.part(0, 0.4),
                **shared,
            )
            study.rasters.update(depths.rasters())
            study.validations["depth"] = depths.validation
        for field, error, start in (("f0", "f0_std", 0.4), ("a0", None, 0.7)):
            if field == "a0" and used["a0"].notna().sum() < 2:
                _omit(
                    study, "There is no map of H/V amplitude: it needs recordings, or a column a0.", progress
                )
                continue
            part = progress.part(start, start + 0.3)
            surface = interpolate(
                used, field, interpolation.for_another_quantity(), error_field=error, progress=part, **shared
            )
            study.rasters[field], study.validations[field] = surface.estimate, surface.validation
    except TooFewPoints as error:
        _omit(study, str(error), progress)
    if "a0" in study.rasters:
        f0, a0 = study.rasters["f0"], study.rasters["a0"]
        with np.errstate(divide="ignore", invalid="ignore"):
            study.rasters["kg"] = f0.with_values(
                np.where(f0.values > 0, a0.values**2 / f0.values, np.nan), "kg", "s"
            )


def model_response(study: Study, settings: StudySettings, progress: Progress) -> None:
    """Amplification and site class of the column that the calibration implies."""
    if study.calibration is None:
        return
    progress.info("Modelling amplification and site class.")
    layout = GroundLayout(study.calibration, settings[ColumnSettings], zones=study.zones, progress=progress)
    spectrum, code = settings[AmplificationSettings], settings[SiteClassSettings]
    study.stations = site_class_points(amplification_points(study.stations, layout, spectrum), layout, code)
    if "depth" in study.rasters:
        study.rasters |= amplification_rasters(study.rasters, layout, spectrum, study.stations)
        study.rasters |= site_class_rasters(study.rasters, layout, code, study.stations)
    study.transfer = example_curves(study.stations, layout, study.curves)
    study.velocity_note = layout.velocity_note()


def cut_sections(study: Study, dem: Path | None, settings: StudySettings, progress: Progress) -> None:
    if study.section_lines is None:
        return
    if "depth" not in study.rasters:
        _omit(study, "There are no sections: they need a depth map.", progress)
        return
    study.sections = sections(
        study.section_lines,
        study.rasters["depth"],
        lower=study.rasters["depth_p05"],
        upper=study.rasters["depth_p95"],
        dem=dem,
        stations=study.stations,
        boreholes=study.boreholes,
        calibration=study.calibration,
        curves={station: result.curve for station, result in study.curves.items()} or None,
        settings=settings[SectionSettings],
        progress=progress,
    )


def _omit(study: Study, message: str, progress: Progress) -> None:
    study.omissions.append(message)
    progress.warn(message)
