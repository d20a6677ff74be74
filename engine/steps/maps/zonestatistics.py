"""What stations, curves and rasters say of each lithotype or polygon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries

from ...catalogue.products import quantity
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.wording import listing
from ...depth.calibration import zone_name
from ...formats.tables import Table
from ...layers.selection import for_ratio
from ...layers.zones import zone_labels
from ...mapping.grid import Raster
from ...mapping.polygons import cells_in, named_polygons, summarise, zones_at
from ...noise.curve import Curve
from ...zones.curves import Family, family

#: The first four always have fields; the others where the stations have them.
STATION_QUANTITIES = ("f0", "a0", "depth", "vs30", "kg", "amplification")


@dataclass(frozen=True, eq=False)
class ZoneSummary:
    #: A row for each zone; a GeoDataFrame where the zones are polygons.
    table: pd.DataFrame
    #: The stations' values, by quantity and then by zone.
    values: dict[str, dict[str, np.ndarray]]
    families: dict[str, Family]
    #: The caption of each raster, by the stem of its fields.
    rasters: dict[str, str]

    @property
    def curves(self) -> pd.DataFrame:
        """Each zone's mean curve, with the mean divided and multiplied by its spread."""
        columns = ("zone", "frequency", "hv", "hv_low", "hv_high", "ln_std", "stations")
        frames = []
        for name, one in self.families.items():
            factor = np.exp(one.ln_std)
            values = (
                name,
                one.frequency,
                one.mean,
                one.mean / factor,
                one.mean * factor,
                one.ln_std,
                one.stations,
            )
            frames.append(pd.DataFrame(dict(zip(columns, values))).dropna(subset=["hv"]))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=list(columns))


def zone_statistics(
    stations: GeoDataFrame,
    zones: GeoDataFrame | None = None,
    *,
    zone_field: str | None = None,
    station_field: str | None = None,
    curves: Mapping[str, Curve] | None = None,
    rasters: Mapping[str, Raster] | None = None,
    progress: Progress | None = None,
) -> ZoneSummary:
    """Statistics by polygon, those of one name taken together, or else by a field of the stations.

    f0, A0 and Kg count only where the station's f0 is used. Failed and excluded stations count for nothing.
    """
    progress = progress or Progress()
    stations, rasters = for_ratio(stations, "hv", progress), rasters or {}
    if zones is None and rasters:
        raise InputError("Statistics of rasters need zone polygons. Give them, or leave out the rasters.")
    if zones is not None and station_field:
        raise InputError("Both zone polygons and a field of the stations are given. Clear one of them.")
    areas: dict[str, Any] = {}
    if zones is None:
        membership = _by_field(stations, station_field)
    else:
        areas = named_polygons(zones.to_crs(stations.crs), zone_labels(zones, zone_field), progress)
        membership = np.array(
            [name or "" for name in zones_at(stations.geometry, areas, progress)], dtype=object
        )
    counted = ~stations["exclude"].to_numpy(dtype=bool) & (stations["status"] != "failed").to_numpy(
        dtype=bool
    )
    if (outside := counted & (membership == "")).any():
        progress.warn(f"No zone contains {listing(stations['id'][outside], 'station')}.")
    if not (counted & ~outside).any() and not rasters:
        raise InputError("No usable station lies in any zone. Check that both layers have the right CRS.")

    names = sorted(areas or set(membership) - {""}, key=_natural_order)
    members = {name: counted & (membership == name) for name in names}
    values = {
        key: {name: column[rows & np.isfinite(column)] for name, rows in members.items()}
        for key, column in _station_values(stations, progress).items()
    }
    used, flat = stations["used"].to_numpy(dtype=bool), (stations["status"] == "flat").to_numpy(dtype=bool)
    rows = []
    for done, (name, inside) in enumerate(members.items()):
        progress.update(done / len(names))
        row = {
            "zone": name,
            "stations": inside.sum(),
            "peaks": (inside & used).sum(),
            "flat": (inside & flat).sum(),
        }
        row["area_km2"] = areas[name].area / 1e6 if areas else np.nan
        samples = {key: by_zone[name] for key, by_zone in values.items()}
        for key, raster in rasters.items():
            area = GeoSeries([areas[name]], crs=stations.crs).to_crs(raster.crs).iloc[0]
            samples[f"map_{key}"] = raster.values[cells_in(raster.grid, area)]
        for key, sample in samples.items():
            row |= {f"{key}_{statistic}": value for statistic, value in summarise(sample).items()}
        rows.append(row)
    table = pd.DataFrame(rows)
    if areas:
        table = GeoDataFrame(table, geometry=[areas[name] for name in names], crs=stations.crs)
    captions = {
        f"map_{key}": quantity(key).caption if key == one.quantity != "value" else key
        for key, one in rasters.items()
    }
    return ZoneSummary(table, values, _families(stations, members, curves or {}, progress), captions)


def _natural_order(name: str) -> tuple[float, str]:
    return (float(name), "") if name.isdecimal() else (np.inf, name.casefold())


def _by_field(stations: GeoDataFrame, field: str | None) -> np.ndarray:
    # A user's "Zone" has become the standard column zone.
    column = next((name for name in (field, (field or "zone").lower()) if name in stations.columns), None)
    names = np.array([zone_name(value) for value in stations[column]] if column else [], dtype=object)
    if not any(names):
        raise InputError(
            f"The stations have no values in a field {field or 'zone'}. "
            "Give zone polygons, or choose the field that contains each station's lithotype."
        )
    return names


def _station_values(stations: GeoDataFrame, progress: Progress) -> dict[str, np.ndarray]:
    table, used = Table.from_frame(stations, "The stations"), stations["used"].to_numpy(dtype=bool)
    values = {}
    for key in STATION_QUANTITIES:
        if key in STATION_QUANTITIES[:4] or table.has(key):
            column = table.numbers(key, progress)
            values[key] = np.where(used, column, np.nan) if key in ("f0", "a0", "kg") else column
    if (column_name := table.find("depth")) not in (None, "depth"):
        progress.info(f"The stations' depth to bedrock is read from the field {column_name}.")
    return values


def _families(
    stations: GeoDataFrame, members: Mapping[str, np.ndarray], curves: Mapping[str, Curve], progress: Progress
) -> dict[str, Family]:
    # Flat curves belong to a family, for they are what marks rock. Class C curves do only if they are used.
    trusted = ((stations["quality"] != "C") | stations["used"]).to_numpy(dtype=bool)
    families = {}
    for name, rows in members.items():
        if own := [curves[station] for station in stations["id"][rows & trusted] if station in curves]:
            families[name] = family(own)
    if curves and not families:
        progress.warn("No curve has the id of a usable station in a zone. Give the curves of these stations.")
    return families
