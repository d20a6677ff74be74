"""Proposing where to measure next."""

from __future__ import annotations

import math

import numpy as np
from geopandas import GeoDataFrame, GeoSeries, points_from_xy
from scipy.spatial import cKDTree
from shapely.geometry import MultiPoint

from ...core.errors import InputError
from ...core.progress import Progress
from ...formats.tables import Table
from ...layers.map_frame import Layer, barriers_for, cells_inside, grid_over, map_crs, places_of
from ...layers.surface import distinct_points
from ...mapping.design import propose_stations
from ...mapping.footprint import automatic_reach
from ...mapping.grid import Grid
from ...mapping.observations import (
    Floats,
    Observations,
    clusters,
    find_strays,
    is_collinear,
    merge_coincident,
    spacing,
)
from ...mapping.predictor import Predictor
from ...mapping.settings import InterpolationSettings, NextStationsSettings, VariogramSettings
from ...mapping.validation import fit_predictor
from .interpolate import observations_of

# The map is judged at this many places, or at four for each station if that is more.
_PLACES = 1500
_MAX_CELLS_ACROSS = 2000


def next_stations(
    stations: GeoDataFrame,
    field: str | None = None,
    settings: NextStationsSettings | None = None,
    variogram: VariogramSettings | None = None,
    *,
    boreholes: GeoDataFrame | None = None,
    barriers: Layer | None = None,
    area: Layer | None = None,
    progress: Progress | None = None,
) -> GeoDataFrame:
    """The places, best first, that most cut the mean kriging variance of the map of `field`.

    By default that is depth if the stations have it, otherwise f0. Outcrops and boreholes that reached
    bedrock count as measured. New places lie in `area`, or else within the outline of the stations.
    Columns: `id`, `rank`, `gain` and `variance_reduction` (per cent, singly and cumulatively), and
    `nearest_station` in metres.
    """
    settings, progress = settings or NextStationsSettings(), progress or Progress()
    interpolation = InterpolationSettings(**(variogram or VariogramSettings()).to_dict())
    crs = map_crs(stations)
    field = field or ("depth" if "depth_p05" in stations.columns else "f0")
    error_field = "f0_std" if field == "f0" and "f0_std" in stations.columns else None
    points = observations_of(stations, field, error_field, crs, progress)
    frame = grid_over(points.xy, points.name, crs, interpolation, area, None, progress)
    points = distinct_points(points, frame, field, progress)
    lines = barriers_for(barriers, frame, points.xy, progress)
    predictor = fit_predictor(points, interpolation, lines, progress.part(0, 0.4))[0]
    if predictor.model.variogram.sill < 0.05 * predictor.model.variogram.nugget or not np.ptp(points.value):
        progress.warn(f"The stations show no spatial pattern in {field}, so these places only fill the gaps.")
    predictor = _with_known_places(predictor, _known_places(stations, boreholes, crs))
    points = predictor.points
    wanted = max(_PLACES, 4 * len(points), 4 * settings.count)
    places = _cover(_outline(points.xy, crs) if area is None else area, frame, wanted)
    proposal = propose_stations(predictor, places, settings.count, progress.part(0.4, 1))
    ranks = np.arange(len(proposal.xy)) + 1
    if len(ranks) < settings.count:
        progress.warn(f"The area has room for only {len(ranks)} of the {settings.count} new stations.")
    columns = {
        "id": [f"N{rank}" for rank in ranks],
        "rank": ranks,
        "gain": 100 * proposal.gain,
        "variance_reduction": np.minimum(100 * np.cumsum(proposal.gain), 100),
        "nearest_station": cKDTree(points.xy).query(proposal.xy)[0],
    }
    return GeoDataFrame(columns, geometry=points_from_xy(*proposal.xy.T), crs=crs)


def _known_places(stations: GeoDataFrame, boreholes: GeoDataFrame | None, crs: str) -> Floats:
    """The outcrops, and the boreholes that reached bedrock."""
    xy = places_of(stations, crs)[Table.from_frame(stations).flags("outcrop")]
    if boreholes is not None:
        drilled = boreholes["reached"].to_numpy(dtype=bool) & ~boreholes["exclude"].to_numpy(dtype=bool)
        xy = np.vstack([xy, places_of(boreholes, crs)[drilled]])
    return xy[np.isfinite(xy).all(axis=1)]


def _with_known_places(predictor: Predictor, xy: Floats) -> Predictor:
    """Kriging's variance depends only on where points are, so these need no true value."""
    known = Observations.of(xy, np.median(predictor.points.value), exact=True)
    points = predictor.points.join(known)
    strays = find_strays(points.xy) & points.exact
    points = merge_coincident(points.take(~strays))[0]
    return Predictor(points, predictor.model, predictor.settings, predictor.barriers)


def _outline(xy: Floats, crs: str) -> GeoSeries:
    """The convex hull of each cluster, or for stations on a line a strip along it."""
    labels, hulls = clusters(xy), []
    for own in (xy[labels == label] for label in range(labels.max() + 1)):
        margin = 2 * automatic_reach(own) if is_collinear(own) else spacing(own) / 100
        hulls.append(MultiPoint(own.tolist()).convex_hull.buffer(margin))
    return GeoSeries(hulls, crs=crs)


def _cover(area: Layer, frame: Grid, wanted: int) -> Floats:
    """About `wanted` places, evenly spread over the area."""
    filled = max(int(cells_inside(area, frame).sum()), 1) * frame.cell_size**2
    finest = max(frame.shape) * frame.cell_size / _MAX_CELLS_ACROSS
    lattice = Grid.covering(frame.bounds, max(math.sqrt(filled / wanted), finest), frame.crs)
    rows, columns = np.nonzero(cells_inside(area, lattice))
    if not len(rows):
        raise InputError("The study area is too narrow for a station. Give a wider one, or leave it out.")
    return np.column_stack([lattice.eastings[columns], lattice.northings[rows]])
