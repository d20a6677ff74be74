"""The map of bedrock depth, with the errors of f0, of the relation and of interpolation in its bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from ...core.progress import Progress
from ...core.wording import listing
from ...depth.calibration import Calibration
from ...layers.ground_places import depth_estimate
from ...layers.map_frame import (
    Layer,
    Terrain,
    grid_over,
    map_crs,
    names_of,
    places_of,
    require_two_places,
    skipped,
)
from ...layers.selection import for_ratio
from ...layers.surface import Belongs, PredictedGrid, predict_grid
from ...mapping.bedrock import (
    cells_holding,
    depth_quantile,
    honour_minimum_depths,
    probability_deeper,
    relative_uncertainty,
)
from ...mapping.grid import Extent, Grid, Raster
from ...mapping.observations import Observations
from ...mapping.predictor import Z90, Predictor
from ...mapping.settings import InterpolationSettings
from ...mapping.validation import Validation
from ...site.model import GroundModel
from .depth import split_source


@dataclass(frozen=True, eq=False)
class DepthMap:
    depth: Raster
    lower: Raster
    upper: Raster
    #: Half the 90% interval, in per cent of the depth (or of 10 m, where bedrock is shallower).
    uncertainty: Raster
    #: −1 or +1 where a cell rests mostly on stations shallower or deeper than the relation's valid range.
    extrapolation: Raster
    bedrock_elevation: Raster | None
    probability: Raster | None
    validation: Validation

    def rasters(self) -> dict[str, Raster]:
        """Those that exist, by the stem of their file name."""
        named = {
            "depth": self.depth,
            "depth_p05": self.lower,
            "depth_p95": self.upper,
            "depth_uncertainty": self.uncertainty,
            "depth_extrapolation": self.extrapolation,
            "bedrock_elevation": self.bedrock_elevation,
            "depth_probability": self.probability,
        }
        return {stem: raster for stem, raster in named.items() if raster is not None}


def depth_raster(
    stations: GeoDataFrame,
    source: Calibration | GroundModel,
    settings: InterpolationSettings | None = None,
    *,
    boreholes: GeoDataFrame | None = None,
    dem: str | Path | None = None,
    barriers: Layer | None = None,
    area: Layer | None = None,
    grid: Grid | None = None,
    extent: Extent | None = None,
    deeper_than: float | None = None,
    progress: Progress | None = None,
) -> DepthMap:
    """Krige the stations' depths, each with its error, through the boreholes and outcrops.

    With `deeper_than`, also map the probability that bedrock lies below that many metres.
    """
    settings = replace(settings or InterpolationSettings(), allow_negative=False)
    progress = progress or Progress()
    crs = map_crs(stations) if grid is None else grid.crs
    points = _station_depths(stations, source, crs, progress)
    drilled, stopped = _borehole_depths(boreholes, crs, progress)
    points = points.join(drilled)
    require_two_places(points.xy, "a depth")
    grid = grid or grid_over(points.xy, points.name, crs, settings, area, extent, progress)
    terrain = None if dem is None else Terrain.read(dem, grid, progress)
    result = predict_grid(
        points,
        grid,
        settings,
        label="depth",
        unit="m",
        barriers=barriers,
        area=area,
        terrain=terrain,
        progress=progress,
        refine=partial(_with_minimum_depths, holes=stopped, terrain=terrain, progress=progress),
    )
    depth, lower, upper = _depths(result, grid, stopped, progress)
    tags = {**result.tags, "relation": _description(source)}
    probability = None
    if deeper_than is not None:
        chance = probability_deeper(result.prediction, deeper_than, progress)
        cells, minimum = cells_holding(grid, stopped)
        chance[cells] = np.where(np.isfinite(chance[cells]) & (minimum >= deeper_than), 1, chance[cells])
        probability = Raster(grid, chance, "probability", "", {**tags, "deeper_than": f"{deeper_than:g}"})
    return DepthMap(
        Raster(grid, depth, "depth", "m", tags),
        Raster(grid, lower, "depth_p05", "m", tags),
        Raster(grid, upper, "depth_p95", "m", tags),
        Raster(grid, relative_uncertainty(depth, lower, upper), "depth_uncertainty", "%", tags),
        Raster(grid, _extrapolation(result, progress), "extrapolation", "", tags),
        None if terrain is None else Raster(grid, terrain.cells - depth, "bedrock_elevation", "m", tags),
        probability,
        replace(result.validation, quantity="depth"),
    )


def _description(source: Calibration | GroundModel) -> str:
    model, calibration = split_source(source)
    return (
        calibration.description
        if model is None or model.follows_relation
        else f"the ground model, from {model.basis}"
    )


def _station_depths(
    stations: GeoDataFrame, source: Calibration | GroundModel, crs: str, progress: Progress
) -> Observations:
    model, calibration = split_source(source)
    stations = for_ratio(stations, calibration.ratio, progress)
    xy, names = places_of(stations, crs), names_of(stations)
    located = np.isfinite(xy).all(axis=1)
    used, outcrop = (stations[name].to_numpy(dtype=bool) for name in ("used", "outcrop"))
    skipped(names, (used | outcrop) & ~located, "station", "no position", progress)
    used, outcrop = used & located & ~outcrop, outcrop & located
    f0, f0_std = (stations[name].to_numpy(dtype=float, na_value=np.nan)[used] for name in ("f0", "f0_std"))
    zones = stations["zone"].to_numpy(dtype=object)[used]
    if model is None:
        estimate, loadings = calibration.estimate(f0, f0_std, zones), calibration.loadings(f0, zones)
    else:
        estimate = depth_estimate(model, stations[used], progress)[0]
        loadings = calibration.loadings(f0, zones) if model.follows_relation else estimate.common[:, None]
    side = np.zeros(len(f0))
    for row in np.flatnonzero(estimate.extrapolated):
        valid = calibration.relation(zones[row]).f0_range
        side[row] = 1 if valid is not None and f0[row] < valid[0] else -1
    measured = Observations.of(
        xy[used],
        estimate.depth,
        error=estimate.depth * estimate.independent,
        common=estimate.depth[:, None] * loadings,
        marker=side,
        name=names[used],
    )
    known = np.isfinite(measured.value + measured.error)
    skipped(measured.name, ~known, "station", "the relation gives no depth at its f0", progress)
    return measured.take(known).join(Observations.of(xy[outcrop], 0.0, exact=True, name=names[outcrop]))


def _borehole_depths(
    boreholes: GeoDataFrame | None, crs: str, progress: Progress
) -> tuple[Observations, Observations]:
    """Those that reached bedrock, and those that stopped above it."""
    if boreholes is None:
        return Observations.of([], []), Observations.of([], [])
    depth = boreholes["depth"].to_numpy(dtype=float, na_value=np.nan)
    holes = Observations.of(places_of(boreholes, crs), depth, exact=True, name=names_of(boreholes))
    excluded = boreholes["exclude"].to_numpy(dtype=bool)
    if "use" in boreholes.columns:
        excluded = excluded | (boreholes["use"] == "excluded").to_numpy(dtype=bool)
    usable = np.isfinite(holes.xy).all(axis=1) & (depth >= 0)
    skipped(holes.name, ~usable & ~excluded, "borehole", "no position or no depth", progress)
    if excluded.any():
        progress.info(f"The depth map leaves out {listing(holes.name[excluded], 'excluded borehole')}.")
    reached = boreholes["reached"].to_numpy(dtype=bool)
    return holes.take(usable & ~excluded & reached), holes.take(usable & ~excluded & ~reached & (depth > 0))


def _with_minimum_depths(
    predictor: Predictor, belongs: Belongs, holes: Observations, terrain: Terrain | None, progress: Progress
) -> Predictor:
    holes = holes.take(belongs(holes.xy))
    if terrain is not None and predictor.model.drift.terrain is not None and len(holes):
        holes = replace(holes, elevation=terrain.at(holes.xy))
        holes = holes.take(np.isfinite(holes.elevation))
    if not len(holes):
        return predictor
    predictor, deeper = honour_minimum_depths(predictor, holes)
    if deeper.any():
        progress.warn(
            f"No bedrock was reached in {listing(holes.name[deeper], 'borehole')} at the depth that the "
            "other data suggest. The map is deepened there; check the f0 of the stations nearby."
        )
    return predictor


def _depths(result: PredictedGrid, grid: Grid, stopped: Observations, progress: Progress) -> list[np.ndarray]:
    """Depth and its bounds. A cell that contains a borehole or an outcrop takes its depth."""
    prediction = result.prediction
    cells, known = cells_holding(grid, result.points.take(result.points.exact))
    known = np.where(np.isnan(prediction.mean[cells]), np.nan, known)
    prediction.set_medians(cells, known)
    depth, lower, upper = (depth_quantile(prediction, score, progress) for score in (0.0, -Z90, Z90))
    stopped_cells, minimum = cells_holding(grid, stopped)
    for values in (depth, lower, upper):
        values[stopped_cells] = np.maximum(values[stopped_cells], minimum)
    depth[cells] = known
    lower[cells], upper[cells] = np.minimum(lower[cells], known), np.maximum(upper[cells], known)
    return [depth, lower, upper]


def _extrapolation(result: PredictedGrid, progress: Progress) -> np.ndarray:
    codes = np.clip(np.rint(result.prediction.marker), -1, 1) + np.float32(0)  # adding 0 turns −0 into 0
    outside = np.abs(result.points.marker) > 0.5
    if outside.any():
        share = np.nansum(np.abs(codes)) / np.isfinite(codes).sum()
        progress.warn(
            f"{max(share, 0.001):.1%} of the depth map is based on "
            f"{listing(result.points.name[outside], 'station')} whose f0 is outside the relation's valid "
            "range. The extrapolation raster shows where; the bounds there are valid only if the relation "
            "is."
        )
    return codes
