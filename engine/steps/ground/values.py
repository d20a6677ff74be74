"""A measure of the ground at points, at profiles and on rasters: what amplification and site class share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from shapely.geometry import Point

from ...catalogue.fields import DEPTH, MODEL_DEPTH
from ...core.errors import InputError
from ...core.wording import count, listing
from ...formats.tables import Table
from ...layers.fields import has_fields
from ...layers.ground_layout import NOWHERE, GroundLayout
from ...layers.selection import for_ratio, select_stations
from ...mapping.grid import Raster
from ...site.sources import Measure, Places
from ...site.tabulation import assess_cells, assess_points
from ..depth.depth import station_depths

MAX_DEPTH = 20_000.0


def with_depth(stations: GeoDataFrame, layout: GroundLayout) -> GeoDataFrame:
    """The stations with the calibration's depth wherever they bring none, unless a depth step made them."""
    progress = layout.progress
    if "used" not in stations:
        stations = select_stations(stations, progress=progress)
    if layout.calibration is None or has_fields(stations, DEPTH) or has_fields(stations, MODEL_DEPTH):
        return stations
    own = Table.from_frame(stations).numbers("depth", progress)
    given = np.isfinite(own)
    if given.any() and (given | ~stations["used"]).all():
        return stations
    stations = station_depths(
        stations, layout.calibration, zones=layout.zones, zone_field=layout.zone_field, progress=progress
    )
    stations.loc[given, "depth"] = own[given]
    stations.loc[given, ["depth_p05", "depth_p95", "relation"]] = np.nan, np.nan, "given"
    return stations


def places_of(stations: GeoDataFrame, layout: GroundLayout) -> tuple[Places, np.ndarray]:
    """What the stations say of their columns, and the source of each: `NOWHERE` if it has no column."""
    progress, table = layout.progress, Table.from_frame(stations, "The stations")
    depth, lower, upper, shallow = (
        table.numbers(role, progress) for role in ("depth", "depth_p05", "depth_p95", "shallow_depth")
    )
    sources = layout.at_points(stations)
    f0 = np.full(len(stations), np.nan)
    if layout.calibration:
        chosen = for_ratio(stations, layout.calibration.ratio, progress)
        f0 = np.where(chosen["used"].to_numpy(dtype=bool), chosen["f0"].to_numpy(dtype=float), np.nan)
    if table.has("depth"):
        depth = np.where(np.isnan(depth) & stations["outcrop"].to_numpy(dtype=bool), 0.0, depth)
        if (impossible := (depth < 0) | (depth > MAX_DEPTH)).any():
            progress.warn(
                f"The depth of {listing(stations['id'][impossible], 'station')} is not from 0 to "
                f"{MAX_DEPTH:,.0f} m below the surface, and is left out."
            )
        unknown = np.isnan(depth)
        # A station with no usable f0 has been reported already.
        if (unexplained := unknown & stations["used"].to_numpy(dtype=bool)).any():
            progress.warn(
                f"With no depth there is no column at {listing(stations['id'][unexplained], 'station')}."
            )
        sources = np.where(impossible | unknown, NOWHERE, sources)
    else:
        progress.warn(
            "The stations have no depth field, so each takes its profile as it is. "
            "To follow the bedrock, compute depths first."
        )
    lower, upper = (
        np.clip(np.minimum(lower, depth), 0, None),
        np.clip(np.maximum(upper, depth), None, MAX_DEPTH),
    )
    return Places(
        depth, lower, upper, f0, np.where(shallow >= 0, np.minimum(shallow, MAX_DEPTH), np.nan)
    ), sources


def at_points(
    stations: GeoDataFrame | None, layout: GroundLayout, measure: Measure, depth_bounds: bool = True
) -> tuple[GeoDataFrame, np.ndarray, np.ndarray]:
    """The stations, or else a row for each profile; their values and bounds; and the source of each."""
    if stations is None:
        return _at_profiles(layout, measure)
    stations = with_depth(stations, layout)
    places, sources = places_of(stations, layout)
    if not depth_bounds:
        places = places._replace(lower=places.depth, upper=places.depth)
    results = np.full((3, len(measure.names), len(stations)), np.nan)
    used = np.unique(sources[sources != NOWHERE])
    for done, index in enumerate(used):
        rows = np.flatnonzero(sources == index)
        progress = layout.progress.part(done / len(used), (done + 1) / len(used))
        results[..., rows] = assess_points(layout.sources[index], measure, places.take(rows), progress)
    return stations, results, sources


def _at_profiles(layout: GroundLayout, measure: Measure) -> tuple[GeoDataFrame, np.ndarray, np.ndarray]:
    if not layout.profiles:
        raise InputError("A calibration gives a column only where there is an f0 or a depth. Give stations.")
    results = np.empty((3, len(measure.names), len(layout.profiles)))
    for index, source in enumerate(layout.profiles):
        layout.progress.update(index / len(layout.profiles))
        results[..., index] = source.assess_own(measure)
    crs = next((source.best.crs for source in layout.profiles if source.best.crs), None)
    rows = {
        "id": [source.name for source in layout.profiles],
        "models": [len(source.models) for source in layout.profiles],
        "depth": [source.best.depth for source in layout.profiles],
    }
    geometry = [
        Point(position) if np.isfinite(position).all() else None for position in layout.positions(crs)
    ]
    frame = GeoDataFrame(rows, geometry=geometry, crs=crs) if crs else pd.DataFrame(rows)
    return frame, results, np.arange(len(frame))


def source_names(layout: GroundLayout, sources: np.ndarray) -> np.ndarray:
    return np.array([*(source.name for source in layout.sources), None], dtype=object)[sources]


def at_cells(
    depths: Mapping[str, Raster], layout: GroundLayout, measure: Measure, stations: GeoDataFrame | None
) -> np.ndarray:
    """Values and bounds (3, quantities, rows, columns), from `depth` and perhaps its bounds and interface."""
    depth, others = (
        depths["depth"],
        [depths.get(name) for name in ("depth_p05", "depth_p95", "shallow_depth")],
    )
    if any(raster is not None and raster.values.shape != depth.values.shape for raster in others):
        raise InputError("The depth rasters are on different grids. Read them all onto that of the depth.")
    if depth.quantity != "value" and not depth.quantity.startswith("depth"):
        raise InputError(
            f"The depth raster contains {depth.quantity}. Give a raster of bedrock depth in metres."
        )
    wanted = (depth.values >= 0) & (depth.values <= MAX_DEPTH)
    if not wanted.any():
        raise InputError("The depth raster has no usable cell. Give depths in metres, positive downwards.")
    if impossible := int((np.isfinite(depth.values) & ~wanted).sum()):
        layout.progress.warn(
            f"The depth is negative or over {MAX_DEPTH:,.0f} m in {count(impossible, 'cell')}, left empty."
        )
    sources = layout.at_cells(depth.grid, wanted, stations)
    results = np.full((3, len(measure.names), *depth.grid.shape), np.nan, dtype=np.float32)
    used = np.flatnonzero(np.bincount(sources.ravel() + 1)[1:])
    for done, index in enumerate(used):
        cells = sources == index
        own = depth.values[cells]
        lower, upper, shallow = (
            None if raster is None else np.clip(raster.values[cells], 0, MAX_DEPTH) for raster in others
        )
        progress = layout.progress.part(done / len(used), (done + 1) / len(used))
        values = assess_cells(
            layout.sources[index],
            measure,
            own,
            own if lower is None else lower,
            own if upper is None else upper,
            shallow,
            progress,
        )
        for row in np.ndindex(values.shape[:2]):
            results[row][cells] = values[row]
    return results
