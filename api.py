"""Microzone from Python. The names in `__all__` are the whole public interface.

A table is a path, a DataFrame or a GeoDataFrame. `**settings` are the parameters of the Processing algorithm
of the same name, in lower case. `progress` receives messages and can cancel. The examples write into the
current folder, and need `from microzone.api import *`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from .engine.formats.dispersion import dispersion_from_table, read_dispersion
from .engine.formats.models import read_models
from .engine.formats.pick_decisions import picks_frame
from .engine.formats.positions import in_given_crs, map_crs
from .engine.formats.recordings.settings import ReadingSettings
from .engine.formats.settings import TableSettings
from .engine.formats.sites import boreholes_from, stations_from
from .engine.formats.tables import Table, read_table
from .engine.ground.response.settings import ResponseSettings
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
    "response",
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
    profiles: _File | None = None,
    dispersion: _File | None = None,
    motions: _File | None = None,
    calibration: _File | None = None,
    zones: _File | None = None,
    dem: _File | None = None,
    barriers: _File | None = None,
    area: _File | None = None,
    sections: _File | None = None,
    basemap: _File | Sequence[_File] | None = None,
    logo: _File | None = None,
    buildings: _File | None = None,
    settings: _File | Mapping[str, Mapping[str, Any]] | None = None,
    maps: bool = True,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **overrides: Any,
) -> list[Path]:
    """Run the main job, as `microzone run` does, into the folder `out`. Returns the paths written.

    stations, boreholes, recordings: paths of the two tables, and of the folder of noise recordings.
    profiles, dispersion: tables of Vs profiles, and of dispersion curves to invert, with their positions.
    motions: accelerograms or a rock spectrum. They, or the setting rock_pga, add the earthquake response.
    calibration: a calibration.json to use instead of a fit to the boreholes.
    zones, barriers, area, sections: vector files of geological zones, faults, study area and section lines.
    basemap: a raster or vector file to draw under the maps, or several, the top one first. logo: a picture.
    buildings: footprints or points with storeys or height, which are screened for resonance.
    dem: a terrain raster. maps: False skips the QGIS project and sheets. scheduler: a Dask address.
    settings: a settings file, or a dict of its sections. overrides: settings that only one section has.

    >>> from microzone.examples.catalogue import prepare
    >>> rhine = prepare("rhine", "input")
    >>> written = run(stations=rhine["STATIONS"], boreholes=rhine["BOREHOLES"], crs="EPSG:31466",
    ...               cell_size=2000, maps=False, out="study")
    >>> "depth.tif" in [path.name for path in written]
    True
    """
    from .standalone import run_files

    stored = read_settings(settings) if isinstance(settings, (str, Path)) else dict(settings or {})
    stored.pop("format_version", None)
    chosen = StudySettings(stored, *({section_of(name): {name: value}} for name, value in overrides.items()))
    files: dict[str, Any] = {
        "stations": stations,
        "recordings": recordings,
        "boreholes": boreholes,
        "calibration": calibration,
    }
    files |= {
        "profiles": profiles,
        "dispersion": dispersion,
        "zones": zones,
        "dem": dem,
        "barriers": barriers,
    }
    files |= {"area": area, "sections": sections, "motions": motions, "basemap": basemap, "logo": logo}
    files |= {"buildings": buildings}
    return run_files(files, out, chosen, progress or Progress(), scheduler, maps)


def hvsr(
    recordings: _File, stations: _Table | None = None, *, progress: Progress | None = None, **settings: Any
) -> tuple[GeoDataFrame, pd.DataFrame]:
    """Compute the H/V spectral ratio of each station and pick its resonance frequency.

    recordings: a folder of three-component noise. stations: their table; if None, one for each recording.
    Returns the stations (`status`, `f0` in Hz, `a0`, SESAME criteria) and the curves (`id frequency hv`).

    >>> from pathlib import Path
    >>> from microzone.examples.basin import write_basin
    >>> basin = write_basin(Path("basin"), columns=3, rows=2, duration=600)  # synthetic recordings
    >>> stations, curves = hvsr(basin["recordings"], basin["stations"], crs="EPSG:32633", window_length=30)
    >>> stations["f0"].round(1).tolist()
    [1.5, 1.0, 2.0, 4.5, 1.5, 1.3]
    """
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
    found = in_given_crs(survey.stations, listed, tables.crs, progress)
    return found, curves_frame(survey.results.values(), archive=False)


def calibrate(
    stations: _Table | None, boreholes: _Table, *, progress: Progress | None = None, **settings: Any
) -> tuple[dict[str, Any], GeoDataFrame]:
    """Fit the relation h = a·f0^b, or a velocity law, to boreholes.

    stations: a table with `f0`, or None if the boreholes have their own. boreholes: a table with `depth`.
    Returns the content of a calibration.json, and the boreholes with their paired f0 and residuals.

    >>> from microzone.examples.catalogue import prepare
    >>> rhine = prepare("rhine", "input")
    >>> fit, pairs = calibrate(rhine["STATIONS"], rhine["BOREHOLES"], crs="EPSG:31466", method="nonlinear")
    >>> print(f"h = {fit['a']:.1f} f0^{fit['b']:.2f} from {fit['n']} boreholes")
    h = 97.3 f0^-1.41 from 34 boreholes
    """
    from .engine.steps.depth.calibrate import calibrate as step

    progress = progress or Progress()
    own, selection, tables = _split(settings, CalibrationSettings, SelectionSettings, TableSettings)
    chosen = None if stations is None else _stations(stations, selection, tables, progress)
    drilled = boreholes_from(
        _table(boreholes, "boreholes", tables, progress),
        tables,
        crs=None if chosen is None else map_crs(chosen),
        placed=False,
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
    """Convert each station's f0 to bedrock depth.

    stations: a table with `f0`. calibration: a dict from `calibrate` or a file; if None, set `relation`.
    Returns the stations with `depth` and its 90% interval `depth_p05`, `depth_p95`, in metres.

    >>> import pandas as pd
    >>> stations = pd.DataFrame({"id": ["A", "B"], "x": [6.4, 6.5], "y": [50.9, 50.9], "f0": [1.0, 2.0]})
    >>> depth(stations, relation="ibs1999", crs="EPSG:4326")["depth"].round(1).tolist()
    [96.0, 36.7]
    """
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
    """Compute dispersion, ellipticity, H/V and SH transfer functions of layered models. Needs numba.

    model: a table of `thickness vp vs density q`, whose last row, of thickness 0, is the half-space.
    Returns a table of `model quantity mode frequency value`.

    >>> import pandas as pd
    >>> model = pd.DataFrame({"thickness": [25, 0], "vp": [500, 2000], "vs": [200, 1000]})
    >>> sh = forward(model, min_frequency=1, max_frequency=4, samples=21).query("quantity == 'sh'")
    >>> print(f"{sh['frequency'][sh['value'].idxmax()]:.1f} Hz")  # Vs / 4h
    2.0 Hz
    """
    dependencies.require("numba")
    from .engine.steps.ground.forward import forward as step

    own, computing = _split(settings, ForwardSettings, WorkerSettings)
    models = read_models(_file_or_table(model, "model"), progress=progress)
    with open_executor(computing.workers) as executor:
        return step(models, own, progress=progress, executor=executor).frame()


def response(
    model: _Table,
    motions: _File | None = None,
    *,
    target: _Table | None = None,
    soil_curves: _Table | None = None,
    tables: Sequence[str] = ("results", "spectra"),
    progress: Progress | None = None,
    **settings: Any,
) -> tuple[pd.DataFrame, ...]:
    """Compute the equivalent-linear earthquake response of layered models, as `siteresponse`. Needs numba.

    model: as for `forward`, and optionally with `plasticity ocr water_table curves`.
    motions: a file, folder or zip of accelerograms. With none, `rock_pga` anchors a code's rock spectrum,
        which is the input by random vibration theory. With both, the accelerograms are scaled to it.
    target: your own rock spectrum, a table of `period (s)` and `psa (g)`.
    soil_curves: your own curves, a table of `curves`, `strain (%)`, `modulus` and `damping (%)`.
    tables: which to return, of results, spectra, means, mean_spectra and strains.
    Returns by default the results (`model motion pga_rock pga peak_strain converged fa_0p1_0p5s fa_0p4_0p8s
    fa_0p7_1p1s flag`) and the spectra (`model motion period psa_rock psa flag`). Accelerations are in g.
    A row whose `flag` is filled is not credible.

    >>> import pandas as pd
    >>> model = pd.DataFrame({"thickness": [15, 0], "vs": [220, 900], "density": [1900, 2300]})
    >>> results, spectra = response(model, rock_pga=0.25, water_table=5, plasticity=15)
    >>> print(f"{results['pga'][0]:.2f} g, FA {results['fa_0p4_0p8s'][0]:.1f}")
    0.35 g, FA 2.1
    """
    dependencies.require("numba")
    from .engine.formats.motions import read_soil_curves
    from .engine.steps.ground.shaking import input_motions
    from .engine.steps.ground.siteresponse import TABLES, siteresponse

    progress = progress or Progress()
    own, reading, computing = _split(settings, ResponseSettings, TableSettings, WorkerSettings)
    if not set(tables) <= set(TABLES):
        raise InputError(f"tables is {tables!r}. Give a list of names from: {', '.join(TABLES)}.")
    source = _table(model, "model", reading, progress) if isinstance(model, pd.DataFrame) else model
    models = read_models(source, progress, reading, soil=True)
    curves = (
        () if soil_curves is None else read_soil_curves(_table(soil_curves, "soil_curves", reading, progress))
    )
    spectrum = None if target is None else _table(target, "target", reading, progress)
    shaking = input_motions(motions, own, target=spectrum, progress=progress)
    with open_executor(computing.workers) as executor:
        result = siteresponse(models, shaking, own, curves, progress=progress, executor=executor)
    return tuple(getattr(result, name) for name in tables)


def masw(
    shots: _File, *, decisions: _File | None = None, progress: Progress | None = None, **settings: Any
) -> pd.DataFrame:
    """Pick the dispersion curve of an active-source survey (MASW).

    shots: a folder of one site's SEG-2, SEG-Y, SU or text shot gathers.
    decisions: a file of points cut or relabelled; by default `decisions/masw.json` in that folder.
    Returns a dispersion table: `frequency` (Hz), `velocity` and `std` (m/s), `wave`, `mode`, `flag`.

    >>> import os, numpy as np
    >>> lag = np.arange(1000)[:, None] / 1000 - np.arange(10, 58, 2) / 200  # a synthetic pulse at 200 m/s
    >>> os.makedirs("shots", exist_ok=True)
    >>> np.savetxt("shots/1.txt", lag * np.exp(-((lag / 0.01) ** 2)))
    >>> curve = masw("shots", spacing=2, offset=10, sampling_rate=1000)
    >>> int(round(curve["velocity"].median(), -1))
    200
    """
    from .engine.steps.surface_waves.masw import masw as step

    return picks_frame(
        step(shots, *_split(settings, MaswSettings), decisions=decisions, progress=progress).curve
    )


def array(
    recordings: _File,
    sensors: _Table,
    *,
    decisions: _File | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Measure the dispersion curve of an ambient-noise array by ESAC, f-k or Capon's method.

    recordings: a folder of simultaneous recordings. sensors: a table of `id x y`.
    decisions: by default `decisions/array.json` in that folder. Returns a dispersion table, as `masw` does.

    >>> import os, numpy as np, pandas as pd
    >>> random, f = np.random.default_rng(0), np.fft.rfftfreq(20000, 0.01)[:, None]
    >>> x, y = random.uniform(0, 40, (2, 9))
    >>> azimuth, phase = random.uniform(0, 2 * np.pi, (2, len(f), 1))
    >>> delay = (x * np.sin(azimuth) + y * np.cos(azimuth)) / 250  # synthetic plane waves at 250 m/s
    >>> noise = np.fft.irfft(np.exp(1j * (phase - 2 * np.pi * f * delay)), axis=0)
    >>> os.makedirs("noise", exist_ok=True)
    >>> np.savetxt("noise/1.txt", noise, header="Sampling rate: 100 Hz")
    >>> curve = array("noise", pd.DataFrame({"id": range(1, 10), "x": x, "y": y}))
    >>> int(round(curve["velocity"].median(), -1))
    250
    """
    from .engine.steps.surface_waves.array import array as step

    (own,) = _split(settings, ArraySettings)
    return picks_frame(
        step(
            recordings, _file_or_table(sensors, "sensors"), own, decisions=decisions, progress=progress
        ).curve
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
    """Invert a dispersion curve, an H/V peak (setting `f0`) or an H/V curve for a Vs profile. Needs numba.

    dispersion: a dispersion table. bounds: each layer's parameter ranges; if None, derived from the curve.
    curves: H/V curves, as from `hvsr`. station: the id of the one to fit.
    Returns two model tables: the best model, with `vs30` and `bedrock_depth`, and the acceptable ensemble.

    >>> import pandas as pd
    >>> truth = pd.DataFrame({"thickness": [10, 0], "vp": [400, 800], "vs": [200, 400]})  # Vs30 is 300 m/s
    >>> curve = forward(truth, min_frequency=3, max_frequency=40, samples=12, modes=1)
    >>> curve = curve.query("quantity == 'rayleigh'").rename(columns={"value": "velocity"})
    >>> bounds = pd.DataFrame({"thickness": ["2-30", None], "vs": ["100-300", "300-900"]})
    >>> best, ensemble = invert(curve[["frequency", "velocity"]], bounds=bounds, models=8000, seed=1)
    >>> print(best["vs30_p05"][0] < 300 < best["vs30_p95"][0])
    True
    """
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
    table = _table(source, "stations", tables, progress)
    stations = stations_from(table, tables, placed=False, progress=progress)
    return select_stations(stations, selection, progress)
