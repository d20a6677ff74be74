"""`microzone check`: how the main job would read its inputs, with nothing computed or written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count
from ..formats.calibration import read_calibration
from ..formats.curve_files import find_curves
from ..formats.positions import coordinates
from ..formats.preview import KINDS, preview_table
from ..formats.rasters import sample_raster
from ..formats.recordings.header_stations import stations_of
from ..formats.recordings.settings import ReadingSettings
from ..formats.settings import TableSettings
from ..formats.tables.account import TableReading
from ..inversion.settings import InversionSettings
from ..layers.matching import match_measurements, match_recordings
from ..steps.noise.importcurves import holds_results
from .inputs import TABLE_ROLES, StudyInputs
from .invert_profiles import dispersion_sites
from .reading import lacks_positions, read_inputs, read_other_layers
from .results import Study
from .settings import StudySettings


def check_files(files: Mapping[str, str | Path | None], settings: StudySettings, progress: Progress) -> None:
    """Tell how each input is read. Raises `InputError` with the faults of all the tables."""
    tables = settings[TableSettings]
    refusals: list[str] = []
    for role in (role for role in TABLE_ROLES if files.get(role)):
        reading = preview_table(str(files[role]), role, tables)
        if role in KINDS and (reading.headers or not reading.refusal):
            _tell(role, reading, progress)
        for message in reading.warnings:
            progress.warn(message)
        refusals += filter(None, [reading.refusal])
    if refusals:
        raise InputError("\n".join(refusals))
    # The job's own reading finds what no table shows alone. Its account of each has been given.
    quiet = replace(progress, on_info=lambda message: None)
    inputs = StudyInputs.from_files(tables, quiet, **files)
    inputs.check(tables)
    study = read_inputs(inputs, settings, quiet)
    if inputs.dispersion is not None:
        for site in dispersion_sites(inputs.dispersion, settings[InversionSettings], tables, quiet):
            if site.error:
                progress.warn(f"Dispersion site {site.id} would be left out. {site.error}")
    for role, path in inputs.paths().items():
        if path is not None and role not in TABLE_ROLES:
            progress.info(
                f"{role.capitalize()}, {path.name}: {_describe(role, path, study, settings, progress)}."
            )
    # Only now may the recordings have placed the stations.
    if study.stations is not None and not lacks_positions(study, progress):
        read_other_layers(study, inputs, settings, quiet)
    # Which columns of any other layer matter is for the job to say.
    for role, reading in inputs.readings().items():
        if role not in KINDS:
            _tell(role, reading, progress)


def _tell(role: str, reading: TableReading, progress: Progress) -> None:
    title, *lines = reading.lines()
    for line in (f"{role.capitalize()}, {title}", *lines):
        progress.info(line)


def _describe(role: str, path: Path, study: Study, settings: StudySettings, progress: Progress) -> str:
    tables = settings[TableSettings]
    if role == "recordings" and holds_results(path, tables):
        curves, _ = find_curves(path, tables.crs if study.stations is None else None, progress, tables)
        for problem in filter(None, (each.problem for each in curves)):
            progress.warn(problem)
        if study.stations is not None:
            study.stations = match_measurements(study.stations, curves, path, 0.0, progress)[0]
        else:
            study.stations = stations_of(curves, progress)[0]
        return count(sum(each.curve is not None for each in curves), "H/V curve")
    if role == "recordings":
        matching = match_recordings(path, study.stations, settings[ReadingSettings], progress=progress)
        study.stations = matching.stations
        for damaged in (source.broken for own in matching.sources for source in own if source.broken):
            progress.warn(f"{damaged.name}: {damaged.problem}")
        return f"{sum(map(bool, matching.sources)):,} of {count(len(matching.sources), 'station')} have one"
    if role == "motions" and study.shaking:
        return study.shaking.description
    if role == "calibration":
        return read_calibration(path).description
    if role == "dem" and study.stations is not None and study.stations.geometry.notna().any():
        placed = study.stations[study.stations.geometry.notna()]
        heights = sample_raster(path, *coordinates(placed), placed.crs.to_wkt())
        known = heights[np.isfinite(heights)]
        span = f", from {known.min():.0f} to {known.max():.0f} m" if len(known) else ""
        return f"heights at {len(known):,} of {count(len(placed), 'station')}{span}"
    return "found"
