"""Microzone from Python. The names in `__all__` are the whole public interface.

A table may be a path, a DataFrame or a GeoDataFrame. Settings are keywords, named as in the manual.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Union

import pandas as pd
from geopandas import GeoDataFrame

from .engine.arrays.settings import ArraySettings, MaswSettings
from .engine.core import dependencies
from .engine.core.errors import Cancelled, InputError
from .engine.core.progress import Progress
from .engine.core.settings import Settings
from .engine.core.tasks import WorkerSettings, open_executor
from .engine.depth.settings import CalibrationSettings, RelationSettings
from .engine.formats import calibration as calibrations
from .engine.formats.bounds import read_bounds
from .engine.formats.curves import curves_frame, read_curves
from .engine.formats.dispersion import dispersion_frame, dispersion_from_table, read_dispersion
from .engine.formats.models import read_models
from .engine.formats.recordings.settings import ReadingSettings
from .engine.formats.settings import TableSettings
from .engine.formats.sites import boreholes_from, stations_from
from .engine.formats.tables import Table, read_table
from .engine.ground.settings import ForwardSettings
from .engine.inversion.settings import InversionSettings
from .engine.layers.selection import select_stations
from .engine.layers.settings import SelectionSettings
from .engine.noise.settings import HvsrSettings
from .engine.study.settings import StudySettings, read_settings, section_of

__all__ = [
    "Cancelled",
    "InputError",
    "Progress",
    "array",
    "calibrate",
    "depth",
    "forward",
    "hvsr",
    "invert",
    "masw",
    "run",
]

_File = Union[str, Path]
_Table = Union[str, Path, pd.DataFrame]


def run(
    *,
    out: _File,
    stations: _File | None = None,
    recordings: _File | None = None,
    boreholes: _File | None = None,
    calibration: _File | None = None,
    zones: _File | None = None,
    dem: _File | None = None,
    barriers: _File | None = None,
    area: _File | None = None,
    sections: _File | None = None,
    settings: _File | Mapping[str, Mapping[str, Any]] | None = None,
    maps: bool = True,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **overrides: Any,
) -> list[Path]:
    """The main job on files, as `microzone run`. Returns the files written.

    `settings` is a settings file or its content. A name that only one section has may be a keyword.
    """
    from .standalone import run_files

    stored = read_settings(settings) if isinstance(settings, (str, Path)) else dict(settings or {})
    stored.pop("format_version", None)
    chosen = StudySettings(stored, *({section_of(name): {name: value}} for name, value in overrides.items()))
    files = {
        **{
            "stations": stations,
            "recordings": recordings,
            "boreholes": boreholes,
            "calibration": calibration,
        },
        **{"zones": zones, "dem": dem, "barriers": barriers, "area": area, "sections": sections},
    }
    return run_files(files, out, chosen, progress or Progress(), scheduler, maps)


def hvsr(
    recordings: _File, stations: _Table | None = None, *, progress: Progress | None = None, **settings: Any
) -> tuple[GeoDataFrame, pd.DataFrame]:
    """The stations with their H/V peaks and quality, and the table of their curves."""
    from .engine.steps.noise.hvsr import hvsr as step

    progress = progress or Progress()
    own, reading, tables, computing = _split(
        settings, HvsrSettings, ReadingSettings, TableSettings, WorkerSettings
    )
    listed = None
    if stations is not None:
        listed = stations_from(
            _table(stations, "stations", tables, progress), tables, placed=False, progress=progress
        )
    with open_executor(computing.workers) as executor:
        survey = step(recordings, listed, own, reading=reading, progress=progress, executor=executor)
    return survey.stations, curves_frame(survey.results.values(), archive=False)


def calibrate(
    stations: _Table | None, boreholes: _Table, *, progress: Progress | None = None, **settings: Any
) -> tuple[dict[str, Any], GeoDataFrame]:
    """The calibration, as calibration.json holds it, and the boreholes with their pairs and residuals."""
    from .engine.steps.depth.calibrate import calibrate as step

    progress = progress or Progress()
    own, selection, tables = _split(settings, CalibrationSettings, SelectionSettings, TableSettings)
    chosen = None if stations is None else _stations(stations, selection, tables, progress)
    drilled = boreholes_from(
        _table(boreholes, "boreholes", tables, progress),
        tables,
        crs=None if chosen is None else chosen.crs,
        progress=progress,
    )
    result = step(chosen, drilled, own, progress=progress)
    return calibrations.calibration_to_dict(result.calibration), result.pairs


def depth(
    stations: _Table,
    calibration: _File | Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> GeoDataFrame:
    """The stations with depth and its 90% interval, from a calibration or from the setting `relation`."""
    from .engine.steps.depth.depth import choose_calibration, station_depths

    progress = progress or Progress()
    relation, selection, tables = _split(settings, RelationSettings, SelectionSettings, TableSettings)
    if not isinstance(calibration, Mapping):
        chosen = choose_calibration(calibration, relation, progress)
    elif relation.relation == "none":
        chosen = calibrations.calibration_from_dict(calibration)
    else:
        raise InputError("Both a calibration and a relation are given. Give one of them.")
    return station_depths(_stations(stations, selection, tables, progress), chosen, progress=progress)


def forward(model: _Table, *, progress: Progress | None = None, **settings: Any) -> pd.DataFrame:
    """Dispersion, ellipticity, H/V and SH curves of layered models: `model quantity mode frequency value`."""
    dependencies.require("numba")
    from .engine.steps.ground.forward import forward as step

    own, computing = _split(settings, ForwardSettings, WorkerSettings)
    models = read_models(_file_or_table(model, "model"), progress=progress)
    with open_executor(computing.workers) as executor:
        return step(models, own, progress=progress, executor=executor).frame()


def masw(shots: _File, *, progress: Progress | None = None, **settings: Any) -> pd.DataFrame:
    """The dispersion table of one site's shot gathers."""
    from .engine.steps.surface_waves.masw import masw as step

    return dispersion_frame(step(shots, *_split(settings, MaswSettings), progress=progress).curve)


def array(
    recordings: _File, sensors: _Table, *, progress: Progress | None = None, **settings: Any
) -> pd.DataFrame:
    """The dispersion table of one array's noise."""
    from .engine.steps.surface_waves.array import array as step

    (own,) = _split(settings, ArraySettings)
    return dispersion_frame(
        step(recordings, _file_or_table(sensors, "sensors"), own, progress=progress).curve
    )


def invert(
    dispersion: _Table | None = None,
    *,
    bounds: _Table | None = None,
    curves: _Table | None = None,
    station: str = "",
    progress: Progress | None = None,
    **settings: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The best model, with the site's Vs30 and bedrock depth, and the ensemble of acceptable models."""
    dependencies.require("numba")
    from .engine.steps.surface_waves import invert_outputs
    from .engine.steps.surface_waves.invert import choose_curve
    from .engine.steps.surface_waves.invert import invert as step

    progress = progress or Progress()
    own, computing = _split(settings, InversionSettings, WorkerSettings)
    target = hv = None
    if isinstance(dispersion, pd.DataFrame):
        target = dispersion_from_table(Table.from_frame(dispersion, "dispersion"), progress)
    elif dispersion is not None:
        target = read_dispersion(dispersion, progress)
    if curves is not None:
        hv = choose_curve(read_curves(_table(curves, "curves", TableSettings(), progress), progress), station)
    limits = None if bounds is None else read_bounds(_file_or_table(bounds, "bounds"), progress)
    with open_executor(computing.workers) as executor:
        result = step(target, limits, hv, own, progress=progress, executor=executor)
    return invert_outputs.best_frame(result), invert_outputs.ensemble_frame(result)


def _split(values: Mapping[str, Any], *kinds: type[Settings]) -> list[Any]:
    """Each class of settings, from the keywords that are its own."""
    owned = [{field.name for field in fields(kind)} for kind in kinds]
    kinds[0].check_names(set(values).difference(*owned))
    return [kind(**{name: values[name] for name in names & set(values)}) for kind, names in zip(kinds, owned)]


def _file_or_table(source: _Table, role: str) -> Any:
    return Table.from_frame(source, role) if isinstance(source, pd.DataFrame) else source


def _table(source: _Table, role: str, settings: TableSettings, progress: Progress) -> Table:
    if isinstance(source, pd.DataFrame):
        return Table.from_frame(source, role, roles=settings.roles(), progress=progress)
    return read_table(source, settings, layer=role, progress=progress)


def _stations(
    source: _Table, selection: SelectionSettings, tables: TableSettings, progress: Progress
) -> GeoDataFrame:
    stations = stations_from(_table(source, "stations", tables, progress), tables, progress=progress)
    return select_stations(stations, selection, progress)
