"""From observations to a predicted grid: the stages that every kind of map shares."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Callable

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count, listing
from ..mapping.barriers import Barriers
from ..mapping.fitting import MIN_TO_CHOOSE
from ..mapping.footprint import automatic_reach, cells_within, footprint
from ..mapping.grid import Grid
from ..mapping.mosaic import Mosaic, Window, keep_own_cells, nearest_cluster, window_around
from ..mapping.observations import (
    Flags,
    Floats,
    Observations,
    describe_place,
    diagonal,
    find_strays,
    is_collinear,
    merge_coincident,
)
from ..mapping.predictor import Prediction, Predictor
from ..mapping.settings import InterpolationSettings
from ..mapping.validation import ClusterValidation, Validation, fit_predictor
from .map_frame import (
    Layer,
    Terrain,
    barriers_for,
    cells_inside,
    clusters_for,
    require_two_places,
    warn_of_strays,
)

#: Which of some places are nearer to one cluster than to any other.
Belongs = Callable[[Floats], Flags]
#: Elevation can be a drift only if the terrain model covers this share of the points.
_MIN_TERRAIN_COVER = 0.9
#: Below this share of the variance explained, a map shows little but the mean.
_MIN_SKILL = 0.1


@dataclass(frozen=True, eq=False)
class PredictedGrid:
    prediction: Mosaic
    validation: Validation
    #: The points that the map rests on, after merging.
    points: Observations

    @property
    def tags(self) -> dict[str, str]:
        """What a raster records of how it was made; for several clusters, in the order of the report."""
        models = [cluster.model for cluster in self.validation.clusters]
        return {
            "method": self.validation.clusters[0].settings.method,
            "points": str(len(self.points)),
            "transform": "; ".join(model.transform.formula() for model in models),
            "variogram": "; ".join(
                f"{variogram.model}, nugget {variogram.nugget:.6g}, partial sill {variogram.sill:.6g}, range "
                f"{variogram.range:.6g} m, ratio {variogram.ratio:.3g}, azimuth {variogram.azimuth:.0f}"
                for variogram in (model.variogram for model in models)
            ),
            "cross_validation_rmse": f"{self.validation.rmse():.4g}",
        }


@dataclass(frozen=True, eq=False)
class _Cluster:
    """Points that are mapped together, and the part of the grid that they fill."""

    points: Observations
    belongs: Belongs
    reach: float
    window: Window
    grid: Grid
    mapped: Flags


def distinct_points(points: Observations, grid: Grid, label: str, progress: Progress) -> Observations:
    """Without the strays that lie off the grid, and with one point for each place."""
    require_two_places(points.xy, f"a value of {label}")
    corners = np.reshape(grid.bounds, (2, 2))
    strays = find_strays(points.xy) & ((points.xy < corners[0]) | (points.xy > corners[1])).any(axis=1)
    warn_of_strays(points.xy, points.name, strays, progress)
    points = points.take(~strays)
    merged, repeated = merge_coincident(points)
    require_two_places(merged.xy, f"a value of {label}")
    if len(merged) < len(points):
        progress.info(f"For {label}, {len(points):,} points at {count(len(merged), 'place')} were merged.")
    at_odds = [
        rows for rows in repeated if np.ptp(points.value[rows]) > 0.5 * np.abs(points.value[rows]).max()
    ]
    if at_odds:
        names = listing(" / ".join(points.name[rows[:3]]) for rows in at_odds)
        progress.warn(
            f"Points at one place differ widely in {label} and were averaged: {names}. "
            "Check their coordinates, or exclude the wrong ones."
        )
    return merged


def predict_grid(
    points: Observations,
    grid: Grid,
    settings: InterpolationSettings,
    *,
    label: str,
    unit: str,
    barriers: Layer | None,
    area: Layer | None,
    terrain: Terrain | None,
    progress: Progress,
    refine: Callable[[Predictor, Belongs], Predictor] = lambda predictor, belongs: predictor,
) -> PredictedGrid:
    """Fit, validate and predict each cluster on its own.

    `refine` may add what only a fitted model can take in, at the places that belong to its cluster.
    """
    points = distinct_points(points, grid, label, progress)
    parts = _clusters_on(grid, points, settings, area, label, progress)
    lines = barriers_for(barriers, grid, points.xy, progress)
    if len(parts) > 1:
        progress.info(
            f"The points of {label} form {len(parts)} separate clusters. Each is mapped on its own."
        )
    pieces, checks = [], []
    for number, part in enumerate(parts):
        share = progress.part(number / len(parts), (number + 1) / len(parts))
        prediction, check = _predict(part, settings, lines, terrain, refine, share)
        name = f"{label} {describe_place(part.points.xy)}" if len(parts) > 1 else label
        _explain(check, prediction, name, unit, progress)
        pieces.append((part.window, prediction))
        checks.append(check)
    progress.update(1.0)
    used = reduce(Observations.join, (part.points for part in parts))
    return PredictedGrid(Mosaic.of(grid, pieces), Validation(tuple(checks), label, unit), used)


def _predict(
    part: _Cluster,
    settings: InterpolationSettings,
    barriers: Barriers,
    terrain: Terrain | None,
    refine: Callable[[Predictor, Belongs], Predictor],
    progress: Progress,
) -> tuple[Prediction, ClusterValidation]:
    points, grid, mapped = part.points, part.grid, part.mapped
    lines = barriers.around(np.vstack([points.xy, np.reshape(grid.bounds, (2, 2))]))
    settings = supported_settings(points, settings, progress)
    with_terrain = _with_terrain(points, terrain, settings, progress)
    fitted = points if with_terrain is None else with_terrain
    predictor, validation = fit_predictor(fitted, settings, lines, progress.part(0, 0.3))
    if terrain is not None and predictor.model.drift.terrain is not None:
        heights = terrain.cells[part.window]
        covered, holes = mapped & np.isfinite(heights), mapped & np.isnan(heights)
        prediction = refine(predictor, part.belongs).on_grid(grid, covered, heights, progress.part(0.3, 0.95))
        if holes.any():
            progress.info(
                f"{count(int(holes.sum()), 'cell')} beyond the terrain model were kriged without it."
            )
            scale = predictor.model.transform
            plain = fit_predictor(points, settings, lines, progress.part(0.95, 0.97), scale)[0]
            filling = refine(plain, part.belongs).on_grid(grid, holes, None, progress.part(0.97, 1))
            np.copyto(prediction.channels, filling.channels, where=holes)
    else:
        if len(fitted) < len(points):
            predictor, validation = fit_predictor(points, settings, lines, progress.part(0.3, 0.3))
        if terrain is not None and settings.elevation_drift == "always" and with_terrain is not None:
            progress.warn(
                "Elevation is not used as drift: that needs kriging, uneven ground and more points."
            )
        prediction = refine(predictor, part.belongs).on_grid(grid, mapped, None, progress.part(0.3, 1))
    return prediction, replace(validation, reach=part.reach)


def supported_settings(
    points: Observations, settings: InterpolationSettings, progress: Progress
) -> InterpolationSettings:
    if settings.trend == "linear" and (len(points) < 5 or settings.method != "kriging"):
        progress.warn("No regional trend is used: it needs kriging, and at least 5 points.")
        return replace(settings, trend="none")
    return settings


def _clusters_on(
    grid: Grid,
    points: Observations,
    settings: InterpolationSettings,
    area: Layer | None,
    label: str,
    progress: Progress,
) -> list[_Cluster]:
    """Those that have a cell to map."""
    wanted = np.ones(grid.shape, dtype=bool) if area is None else cells_inside(area, grid)
    labels = clusters_for(points.xy, settings)
    owner, parts = nearest_cluster(points.xy, labels), []
    near = footprint if settings.max_distance is None else cells_within
    for number in range(labels.max() + 1):
        own = points.take(labels == number)

        def belongs(xy: Floats, number: int = number) -> Flags:
            return owner(xy) == number

        reach = (
            automatic_reach(own.xy) if settings.max_distance is None else settings.max_distance or math.inf
        )
        mapped = wanted.copy() if math.isinf(reach) else wanted & near(grid, own.xy, reach)
        if labels.any():
            keep_own_cells(mapped, grid, belongs)
        if mapped.any():
            window, frame = window_around(mapped, grid) if labels.any() else (np.s_[:, :], grid)
            parts.append(_Cluster(own, belongs, reach, window, frame, mapped[window].copy()))
    if not parts:
        raise InputError(
            f"The map of {label} would be empty: no cell's centre lies in the extent or study area and near "
            "enough to a point. Check their coordinate systems, use smaller cells, or raise max_distance."
        )
    span, reach = min(diagonal(part.points.xy) for part in parts), min(part.reach for part in parts)
    if grid.cell_size > span / 2:
        progress.warn(
            f"Cells of {grid.cell_size:,g} m are too coarse for points that span {span:,.0f} "
            "m: each shows the value at its centre, which may be far from them. Use smaller cells."
        )
    empty = 1 - sum(part.mapped.sum() for part in parts) / wanted.sum()
    if area is not None and empty > 0.01:
        progress.warn(
            f"{empty:.0%} of the study area is more than {reach:,g} m from any value of {label} and is left "
            "empty. Raise max_distance to fill it."
        )
    return parts


def _with_terrain(
    points: Observations, terrain: Terrain | None, settings: InterpolationSettings, progress: Progress
) -> Observations | None:
    """The points that have an elevation, if it may be a drift."""
    if terrain is None and settings.elevation_drift == "always":
        raise InputError("elevation_drift is always, but there is no terrain model. Give one, or set auto.")
    if terrain is None or settings.elevation_drift == "never":
        return None
    elevation = terrain.at(points.xy)
    covered = np.isfinite(elevation)
    if not covered.all():
        enough = covered.mean() >= _MIN_TERRAIN_COVER
        outcome = "They are not used where elevation is the drift" if enough else "Elevation is not a drift"
        missing = listing(points.name[~covered], "point")
        progress.warn(f"The terrain model does not cover {missing}. {outcome}; give one that covers them.")
        if not enough:
            return None
    return replace(points, elevation=elevation).take(covered)


def _explain(
    validation: ClusterValidation, prediction: Prediction, label: str, unit: str, progress: Progress
) -> None:
    points, rmse = validation.points, Validation((validation,)).rmse()
    error = f"{float(f'{rmse:.3g}'):g} {unit}".strip()
    checked = "" if math.isnan(rmse) else f", with a cross-validation error (RMS) of {error}"
    progress.info(f"Mapped {label} from {count(len(points), 'place')}{checked}.")
    if np.ptp(points.value) == 0:
        progress.warn(
            f"Every point has the same {label}, {points.value[0]:g}. "
            "The map is constant, and its bounds cannot show how the ground varies between the points."
        )
    elif len(points) < MIN_TO_CHOOSE and not validation.settings.by_hand:
        progress.warn(
            f"The map of {label} is based on only {len(points)} locations, too few to estimate a variogram. "
            "Treat it and its bounds as indicative."
        )
    elif validation.skill < _MIN_SKILL:
        progress.warn(
            f"Neighbouring values of {label} are almost uncorrelated, so between the points the map can show "
            "little but the mean. Look for wrong values, or measure at a closer spacing."
        )
    if len(points) > 2 and is_collinear(points.xy):
        progress.warn("The points lie on a line, so away from it the maps only extend that profile sideways.")
    cut_off = prediction.cut_off.sum() / np.isfinite(prediction.mean).sum()
    if cut_off > 0.001:
        progress.warn(
            f"Barriers cut off {cut_off:.1%} of the map of {label} from every point. "
            "It is filled from beyond them, with wide bounds; measure there to improve it."
        )
