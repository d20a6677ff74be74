"""The maps that need nothing but H/V peaks: f0, A0, Kg and the second peak."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.spatial import cKDTree

from ...core.progress import Progress
from ...depth.relation import Z90
from ...formats.positions import coordinates
from ...formats.tables import Table
from ...layers.notes import with_margins
from ...mapping.grid import Raster
from ...mapping.settings import InterpolationSettings
from ...mapping.validation import Validation
from .interpolate import interpolate

# A second interface is mapped if this many stations, and this share of them, have a second peak.
_FEWEST_SECOND_PEAKS, _SHARE_OF_SECOND_PEAKS = 5, 0.2


@dataclass
class FrequencyMaps:
    rasters: dict[str, Raster] = field(default_factory=dict)
    validations: dict[str, Validation] = field(default_factory=dict)
    #: The standard deviation of the mapped ln f0.
    f0_error: Raster | None = None


def shows_second_peaks(stations: GeoDataFrame) -> bool:
    used = stations[stations["used"]]
    return bool(
        (used["f1"] > used["f0"]).sum() >= max(_FEWEST_SECOND_PEAKS, _SHARE_OF_SECOND_PEAKS * len(used))
    )


def peak_sites(stations: GeoDataFrame, boreholes: GeoDataFrame | None, progress: Progress) -> GeoDataFrame:
    """The stations that are used, and the boreholes that have an f0 of their own."""
    names = ["id", "f0", "f0_std", "a0", "geometry"]
    sites = stations.loc[stations["used"], names]
    if boreholes is None:
        return sites
    own = boreholes[(boreholes["f0"] > 0) & ~boreholes["exclude"] & boreholes.geometry.notna()]
    own = own.assign(a0=Table.from_frame(own, "The boreholes").numbers("a0", progress)).to_crs(stations.crs)
    return pd.concat([sites, own[names]], ignore_index=True) if len(own) else sites


def frequency_maps(
    stations: GeoDataFrame,
    boreholes: GeoDataFrame | None,
    settings: InterpolationSettings,
    progress: Progress,
    **frame: Any,
) -> FrequencyMaps:
    """`frame` holds the `grid`, `barriers` and `area`. A0 and f1 are left out if too few sites have them."""
    sites, maps, settings = (
        peak_sites(stations, boreholes, progress),
        FrequencyMaps(),
        settings.for_another_quantity(),
    )
    used = stations[stations["used"]]
    sources = {"f0": sites, "a0": sites if sites["a0"].notna().sum() > 1 else None}
    sources["f1"] = used[used["f1"] > used["f0"]] if shows_second_peaks(stations) else None
    for done, (name, points) in enumerate(sources.items()):
        if points is not None:
            error, part = "f0_std" if name == "f0" else None, progress.part(done / 3, (done + 1) / 3)
            surface = interpolate(
                points, name, settings, error_field=error, progress=part.about(name), **frame
            )
            maps.rasters[name] = with_margins(surface.estimate, surface.lower, surface.upper)
            maps.validations[name] = surface.validation
            if name == "f0":
                f0 = surface.estimate
                with np.errstate(divide="ignore", invalid="ignore"):
                    spread = np.log(surface.upper.values / f0.values) / Z90
                maps.f0_error = f0.with_values(np.clip(spread, 0.01, 10), "value")
    if "a0" in maps.rasters:
        with np.errstate(divide="ignore", invalid="ignore"):
            kg = np.where(f0.values > 0, maps.rasters["a0"].values ** 2 / f0.values, np.nan)
        maps.rasters["kg"] = f0.with_values(kg, "kg", "s")
    if "f1" in maps.rasters:
        _keep_where_seen(maps.rasters["f1"], used[used.geometry.notna()])
    return maps


def _keep_where_seen(raster: Raster, stations: GeoDataFrame) -> None:
    """Empty the cells around which most stations, weighted by nearness, have no second peak."""
    grid = raster.grid
    tree = cKDTree(np.column_stack(coordinates(stations.to_crs(grid.crs))))
    seen = (stations["f1"] > stations["f0"]).to_numpy(dtype=bool)
    for row, northing in enumerate(grid.northings):
        distance, nearest = tree.query(np.column_stack([grid.eastings, np.full(grid.columns, northing)]), 4)
        weights = 1 / np.maximum(distance, 0.1) ** 2
        raster.values[row, np.sum(weights * seen[nearest], axis=1) < weights.sum(axis=1) / 2] = np.nan
