"""A survey's dispersion curves, inverted into profiles for its ground model."""

from __future__ import annotations

import json
import logging
import zlib
from collections.abc import MutableMapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from ..core.dependencies import require
from ..core.errors import Cancelled, InputError
from ..core.progress import Progress
from ..core.tasks import map_tasks
from ..core.wording import count
from ..formats.positions import coordinates, transform
from ..formats.settings import TableSettings
from ..formats.tables import Table
from ..ground.model import LayeredModel, ModelBatch
from ..inversion.diagnostics import diagnose
from ..inversion.settings import InversionSettings
from .invert_table import Site, curve_sites, listed_sites, stoppable

#: Begins every key that is written to a store. Raise its number whenever a result would differ.
KEY_PREFIX = "profile-1-"
# A station stands on the same ground if it is beside the spread, or if f0 changes little over its distance.
_BESIDE, _FARTHEST, _MAX_CHANGE = 50.0, 500.0, 0.2
_USUAL_CHANGE_PER_METRE = 0.001
_MIN_F0_ERROR, _USUAL_F0_ERROR = 0.05, 0.1
# In acceptable misfits. A profile that is further from its own data would only mislead the maps.
_WORST_MISFIT = 2.0
_LOG = logging.getLogger("microzone")


def invert_profiles(
    table: Table,
    stations: GeoDataFrame,
    settings: InversionSettings,
    table_settings: TableSettings,
    *,
    store: MutableMapping[str, bytes] | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> list[LayeredModel]:
    """Every site's ensemble, the best model first, placed in the stations' CRS, which must be metric.

    `table` contains the points of positioned curves, or lists sites and their files. A site with no f0 of
    its own takes that of the nearest used station. One that cannot be inverted is left out with a warning.
    """
    require("numba")
    progress = progress or Progress()
    peaks = _Peaks(stations)
    sites = []
    for site in dispersion_sites(table, settings, table_settings, progress):
        if site.error:
            progress.warn(f"Dispersion site {site.id} is left out. {site.error}")
        else:
            sites.append(site)
    tasks = [(site, peaks.lend(site, progress)) for site in sites]
    keys = [KEY_PREFIX + (joint or site).fingerprint() for site, joint in tasks]
    records = [_decode(None if store is None else store.get(key)) for key in keys]
    waiting = [index for index, record in enumerate(records) if not record]
    progress.info(
        f"Inverting {count(len(waiting), 'dispersion curve')}; "
        f"{len(sites) - len(waiting):,} unchanged since the last run."
    )
    with stoppable(_invert, executor, progress) as task:
        for index, record in zip(waiting, map_tasks(task, [tasks[i] for i in waiting], executor, progress)):
            records[index] = record
            if store is not None and "layers" in record:
                store[keys[index]] = zlib.compress(json.dumps(record).encode())
    return [model for pair in zip(sites, records) for model in _models(*pair, stations.crs, progress)]


def dispersion_sites(
    table: Table, settings: InversionSettings, table_settings: TableSettings, progress: Progress
) -> list[Site]:
    def read(shared: InversionSettings) -> list[Site]:
        if not table.has("dispersion") and (table.has("velocity") or table.has("slowness")):
            return curve_sites(table, shared, table_settings, progress)
        if not table.has("dispersion") and not table.has("curves"):
            raise InputError(
                f"{table.source} contains no dispersion curves. Give a table with site, x, y, frequency and "
                "velocity, or one with id, x, y and the name of each site's file under dispersion."
            )
        return listed_sites(table, shared, table_settings, progress)[0]

    sites = read(settings)
    if len(sites) > 1 and (settings.f0 or settings.borehole_depth):
        raise InputError(
            f"One f0 or borehole depth cannot apply to all {len(sites)} sites of {table.source}. Empty those "
            "inversion settings, and give the table a column f0 or borehole_depth."
        )
    if not any(site.position or site.error for site in sites):
        raise InputError(f"{table.source} gives no position. Add x and y, or longitude and latitude.")
    unplaced = "It has no position. Fill in its coordinates."
    return [site if site.position or site.error else replace(site, error=unplaced) for site in sites]


def _place(site: Site, crs: Any) -> tuple[float, float]:
    assert site.position is not None
    x, y = transform(np.array(site.position.longitude), np.array(site.position.latitude), "EPSG:4326", crs)
    return float(x[0]), float(y[0])


class _Peaks:
    """The usable stations, and how fast ln f0 changes from one to the next."""

    def __init__(self, stations: GeoDataFrame) -> None:
        xy = np.column_stack(coordinates(stations))
        usable = stations["used"].to_numpy(dtype=bool) & np.isfinite(xy[:, 0] + stations["f0"].astype(float))
        self._stations, self._tree = stations[usable], KDTree(xy[usable])
        self._change = _USUAL_CHANGE_PER_METRE
        if usable.sum() >= 5:
            distance, other = (found[:, 1] for found in self._tree.query(xy[usable], 2))
            ln_f0 = np.log(self._stations["f0"].to_numpy(dtype=float))
            # 1.48 turns a median absolute difference into a standard deviation.
            self._change = 1.48 * float(
                np.median(np.abs(ln_f0 - ln_f0[other]) / np.maximum(distance, _BESIDE))
            )

    def lend(self, site: Site, progress: Progress) -> Site | None:
        """The site with the nearest station's f0, made less certain by the distance; or None."""
        if site.settings.f0 or site.hv is not None or not site.settings.peak_weight:
            return None
        alone = f"Dispersion site {site.id} is inverted without f0, so it may miss the bedrock"
        if not len(self._stations):
            progress.warn(f"{alone}: no station has a usable f0.")
            return None
        distance, row = self._tree.query(_place(site, self._stations.crs))
        station, change = self._stations.iloc[row], self._change * distance
        if distance > _BESIDE and (distance > _FARTHEST or change > _MAX_CHANGE):
            progress.warn(
                f"{alone}: the nearest usable station, {station['id']}, is {distance:,.0f} m away, too far "
                "to stand on the same ground. Measure H/V at the site, or give it an f0 in the table."
            )
            return None
        f0, own = float(station["f0"]), np.array(station.get("f0_std"), dtype=float)
        error = max(float(own) / f0, _MIN_F0_ERROR) if own > 0 else _USUAL_F0_ERROR
        # Rounded, so that a change at a far station does not outdate the stored result.
        std = site.settings.f0_std or round(float(np.hypot(error, change)), 2) * f0
        progress.info(
            f"Dispersion site {site.id} takes f0 = {f0:.3g} ± {std:.2g} Hz from station {station['id']}, "
            f"{distance:.0f} m away."
        )
        return replace(site, settings=replace(site.settings, f0=f0, f0_std=std))


def _invert(task: tuple[Site, Site | None], stop: Progress | None = None) -> dict[str, Any]:
    site, joint = task
    try:
        result, warnings = (joint or site).invert(stop), []
        if joint is not None and not result.fits and (alone := site.invert(stop)).fits:
            result = alone
            warnings.append(
                f"No model fits both its curve and the station's f0 of {joint.settings.f0:.3g} Hz, so the "
                "curve is inverted alone. Check that peak, and the curve's modes."
            )
    except Cancelled:
        raise
    except InputError as error:
        return {"error": str(error)}
    except Exception as error:  # one site's fault must not cost the others their results
        _LOG.debug("The inversion of %s failed", site.id, exc_info=True)
        return {"error": f"Unexpected {type(error).__name__}: {error}. Please report this."}
    # What lies below the curve's reach is the ground model's to judge. A poor fit, the first note, is not.
    notes, models = diagnose(result)[0 if result.fits else 1 :], result.ensemble.models
    return {
        "layers": np.array([models.thickness, models.vp, models.vs, models.density, models.q]).tolist(),
        "misfits": result.ensemble.misfit.tolist(),
        "resolved_depth": float(result.resolved_depth),
        "warnings": warnings + [warning for warning in result.warnings if warning not in notes],
    }


def _decode(stored: bytes | None) -> dict[str, Any]:
    try:
        return json.loads(zlib.decompress(stored or b""))
    except (zlib.error, ValueError):
        return {}


def _models(site: Site, record: dict[str, Any], crs: Any, progress: Progress) -> list[LayeredModel]:
    if "error" in record:
        progress.warn(f"Dispersion site {site.id} is left out. {record['error']}")
        return []
    if record["misfits"][0] > _WORST_MISFIT * site.settings.acceptable_misfit:
        progress.warn(
            f"Dispersion site {site.id} is left out. No model comes near its data (misfit "
            f"{record['misfits'][0]:.1f}). Check the picks, their mode numbers and their uncertainties."
        )
        return []
    for warning in record["warnings"]:
        progress.warn(f"Dispersion site {site.id}: {warning}")
    batch = ModelBatch(*np.array(record["layers"]))
    labels = {"site": site.id, "position": _place(site, crs), "crs": crs.to_wkt()}
    return [
        batch.model(row, name=str(row + 1), misfit=misfit, resolved_depth=record["resolved_depth"], **labels)
        for row, misfit in enumerate(record["misfits"])
    ]
