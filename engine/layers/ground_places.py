"""Stations and raster cells as places of a ground model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, GeoSeries, points_from_xy
from scipy.spatial import cKDTree
from shapely import wkt

from ..core.progress import Progress
from ..depth.calibration import DepthEstimate, zone_name
from ..formats.positions import coordinates, parse_crs, transform
from ..formats.tables import Table
from ..mapping.grid import Raster
from ..mapping.polygons import cells_in, named_polygons, zones_at
from ..site.field import Locations
from ..site.model import MAX_DEPTH, GroundModel, Places, Soundings, Zoning
from ..site.priors import SLOPE, log_error
from ..site.profiles import Profile
from .selection import for_ratio
from .zones import zone_labels

#: The nearest station within this many metres is beside a profile or a borehole.
BESIDE = 50.0
# Further than this, it shares a borehole's depth only if it also shares its f0, to within `_SAME_F0` in ln.
_ON_THE_SPOT, _SAME_F0 = 10.0, 0.1


def in_model(model: GroundModel, easting: np.ndarray, northing: np.ndarray, crs: Any) -> np.ndarray:
    """(places, 2) in the model's CRS."""
    if model.crs and crs and not parse_crs(model.crs).equals(crs, ignore_axis_order=True):
        easting, northing = transform(easting, northing, crs, model.crs)
    return np.column_stack([easting, northing])


def zoning_of(
    points: GeoDataFrame | None,
    polygons: GeoDataFrame | None,
    field: str | None,
    crs: Any,
    progress: Progress,
    names: Sequence[str] | None = None,
) -> Zoning:
    """The zones of these names, or else all: by their polygons, or by the points' field `zone`."""
    if polygons is not None:
        areas = named_polygons(polygons.to_crs(crs), zone_labels(polygons, field), progress)
        kept = tuple(name for name in areas if names is None or name in names)
        if kept:
            return Zoning(kept, tuple(areas[name].wkt for name in kept))
    if points is None:
        return Zoning(tuple(names or ()))
    xy, own = np.column_stack(coordinates(points)), [zone_name(zone) for zone in points["zone"]]
    zoning = Zoning(tuple(sorted(set(own) - {""}) if names is None else names))
    if names is None and len(set(own)) < 2:
        return Zoning()
    placed = np.isfinite(xy).all(axis=1)
    return zoning._replace(points=Locations(xy, _indexes(zoning, own)).take(placed))


def _indexes(zoning: Zoning, names: Sequence[Any]) -> np.ndarray:
    index = {name: number for number, name in enumerate(zoning.names, 1)}
    return np.array([index.get(zone_name(name), 0) for name in names], dtype=int)


def _nearest_zone(zoning: Zoning, xy: np.ndarray) -> np.ndarray:
    if not len(zoning.points.zone) or not zoning.names:
        return np.zeros(len(xy), dtype=int)
    return np.where(
        np.isfinite(xy[:, 0]), zoning.points.zone[cKDTree(zoning.points.xy).query(np.nan_to_num(xy))[1]], 0
    )


def zones_of(zoning: Zoning, xy: np.ndarray, named: Sequence[Any] | None = None) -> np.ndarray:
    """The zone of each place: by polygon; else by its own name; else that of the nearest point."""
    if zoning.outlines:
        areas = dict(zip(zoning.names, map(wkt.loads, zoning.outlines)))
        points = [
            point if known else None
            for point, known in zip(points_from_xy(*np.nan_to_num(xy).T), xy[:, 0] == xy[:, 0])
        ]
        return _indexes(zoning, zones_at(points, areas, Progress(on_warning=lambda message: None)))
    stated = np.array([bool(zone_name(name)) for name in named], dtype=bool) if named is not None else False
    return np.where(stated, _indexes(zoning, [None] if named is None else named), _nearest_zone(zoning, xy))


def beside(model: GroundModel, xy: np.ndarray, f0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sounding that each station stands beside, or −1; and how far away it is. Profiles come first."""
    found, apart = np.full(len(xy), -1), np.full(len(xy), np.nan)
    soundings, rows = model.soundings, np.flatnonzero(np.isfinite(xy[:, 0]) & (f0 > 0))
    if soundings is None or not rows.size:
        return found, apart
    tree, placed = cKDTree(xy[rows]), np.flatnonzero(np.isfinite(soundings.xy[:, 0]))
    distance = np.full(len(soundings.xy), np.inf)
    distance[placed] = tree.query(soundings.xy[placed])[0]
    for index in np.lexsort((-distance, soundings.is_profile)):
        if distance[index] <= BESIDE:
            near = rows[tree.query_ball_point(soundings.xy[index], distance[index] + 1)]
            if not soundings.is_profile[index] and distance[index] > _ON_THE_SPOT:
                near = near[np.abs(np.log(f0[near] / soundings.f0[index])) < _SAME_F0]
            found[near], apart[near] = index, distance[index]
    return found, apart


def station_places(
    model: GroundModel, stations: GeoDataFrame, progress: Progress
) -> tuple[Places, np.ndarray]:
    """The stations with their f0 and no depth yet; and the profile that each stands on, or −1."""
    chosen = for_ratio(stations, model.calibration.ratio if model.calibration else "hv", progress)
    f0 = np.where(chosen["used"].to_numpy(dtype=bool), chosen["f0"].to_numpy(dtype=float), np.nan)
    xy = in_model(model, *coordinates(stations), stations.crs)
    zone = zones_of(model.zoning, xy, stations["zone"].tolist())
    shallow = Table.from_frame(stations, "The stations").numbers("shallow_depth", progress)
    shallow = np.where(shallow >= 0, np.minimum(shallow, MAX_DEPTH), np.nan)
    profile = beside(model, xy, f0)[0]
    if model.soundings is not None and (profile >= 0).any():
        profile = np.where((profile >= 0) & model.soundings.is_profile[profile], profile, -1)
        own = model.soundings.take(profile)
        xy = np.where(profile[:, None] >= 0, own.xy, xy)
        shallow = np.where((profile >= 0) & np.isfinite(own.shallow), own.shallow, shallow)
    return Places.at(xy, zone, f0=f0, shallow=shallow), profile


def depth_estimate(
    model: GroundModel, stations: GeoDataFrame, progress: Progress
) -> tuple[DepthEstimate, np.ndarray]:
    """Each station's depth from its f0, or from the sounding beside it; and whether it is a sounding's."""
    places = station_places(model, stations, progress)[0]
    spread = for_ratio(stations, model.calibration.ratio if model.calibration else "hv")["f0_std"]
    estimate, drilled = (
        model.depths(places, spread.to_numpy(dtype=float)),
        np.zeros(len(stations), dtype=bool),
    )
    if model.calibration:
        ranged = model.calibration.estimate(places.f0, None, model.zone_names(places.zone))
        estimate = replace(estimate, extrapolated=ranged.extrapolated)
    soundings = model.soundings
    if soundings is None:
        return estimate, drilled
    xy = in_model(model, *coordinates(stations), stations.crs)
    # The later ones overrule: a borehole is the most direct measurement.
    drilled_to_rock = soundings.reached & ~soundings.is_profile
    for reached, kind in (
        (False, ~soundings.reached),
        (True, soundings.fixes_depth),
        (True, drilled_to_rock),
    ):
        own = soundings.take(kind & (soundings.depth > 0))
        index, apart = beside(replace(model, soundings=own), xy, places.f0)
        rows = np.flatnonzero(index >= 0)
        depth = own.depth[index[rows]]
        if reached:
            drilled[rows], estimate.depth[rows], estimate.extrapolated[rows] = True, depth, False
            estimate.scatter[rows] = np.hypot(SLOPE * apart[rows], own.error[index[rows]]) / depth
            estimate.measurement[rows] = estimate.common[rows] = 0
        else:
            estimate.depth[rows] = np.maximum(estimate.depth[rows], depth)
    return estimate, drilled


def cell_places(model: GroundModel, maps: Mapping[str, Raster], cells: np.ndarray) -> Places:
    """These cells of `depth`, with what the other rasters on its grid know of them."""
    grid = maps["depth"].grid
    rows, columns = np.nonzero(cells)
    xy = in_model(model, grid.eastings[columns], grid.northings[rows], grid.crs)
    zone = _nearest_zone(model.zoning, xy)
    if model.zoning.outlines:
        numbers = np.zeros(grid.shape, dtype=np.int32)
        shapes = GeoSeries([wkt.loads(text) for text in model.zoning.outlines], crs=model.crs).to_crs(
            grid.crs
        )
        for index in np.argsort(-shapes.area.to_numpy()):
            numbers[cells_in(grid, shapes.iloc[index])] = index + 1
        zone = numbers[cells]
    names = {"lower": "depth_p05", "upper": "depth_p95", "shallow": "shallow_depth"}
    known = {
        field: np.clip(maps[name].values[cells], 0, MAX_DEPTH)
        for field in Places._fields[2:]
        if (name := names.get(field, field)) in maps
    }
    known["f0_error"] = np.nan_to_num(known.get("f0_error", 0.0))
    return Places.at(xy, zone, **known)


def profile_soundings(profiles: Sequence[Profile], xy: np.ndarray) -> Soundings:
    depth, unknown = np.array([profile.length for profile in profiles], dtype=float), np.full(len(xy), np.nan)
    return Soundings(
        np.array([profile.name for profile in profiles], dtype=object),
        xy,
        depth,
        np.array([profile.reached for profile in profiles], dtype=bool),
        np.ones(len(xy), dtype=bool),
        np.hypot(log_error(depth), [profile.depth_spread for profile in profiles]),
        unknown,
        unknown,
    )


def profile_positions(profiles: Sequence[Profile], crs: Any) -> np.ndarray:
    """Each profile's easting and northing in this CRS; NaN where it has none."""
    positions = np.full((len(profiles), 2), np.nan)
    for own in {profile.best.crs for profile in profiles if profile.best.position} - {None}:
        rows = [row for row, each in enumerate(profiles) if each.best.crs == own and each.best.position]
        x, y = np.array([profiles[row].best.position for row in rows]).T
        positions[rows] = np.column_stack(transform(x, y, own, crs)) if crs else np.nan
    return positions
