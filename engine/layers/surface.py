"""From observations to a predicted grid: the stages that every kind of map shares."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count, listing
from ..mapping.barriers import Barriers
from ..mapping.fitting import MIN_TO_CHOOSE
from ..mapping.footprint import automatic_reach, cells_within, footprint
from ..mapping.grid import Grid
from ..mapping.observations import Flags, Observations, diagonal, find_strays, is_collinear, merge_coincident
from ..mapping.predictor import Prediction, Predictor
from ..mapping.settings import InterpolationSettings
from ..mapping.validation import Validation, fit_predictor
from .map_frame import Layer, Terrain, barriers_for, cells_inside, require_two_places, warn_of_strays

#: Elevation can be a drift only if the terrain model covers this share of the points.
_MIN_TERRAIN_COVER = 0.9
#: Below this share of the variance explained, a map shows little but the mean.
_MIN_SKILL = 0.1


@dataclass(frozen=True, eq=False)
class PredictedGrid:
    prediction: Prediction
    validation: Validation
    #: The points that the map rests on, after merging.
    points: Observations

    @property
    def tags(self) -> dict[str, str]:
        """What a raster records of how it was made."""
        model, variogram = self.validation.model, self.validation.model.variogram
        return {
            "method": self.validation.settings.method,
            "points": str(len(self.points)),
            "transform": model.transform.formula(),
            "variogram": (
                f"{variogram.model}, nugget {variogram.nugget:.6g}, partial sill {variogram.sill:.6g}, range "
                f"{variogram.range:.6g} m, ratio {variogram.ratio:.3g}, azimuth {variogram.azimuth:.0f}"
            ),
            "cross_validation_rmse": f"{self.validation.rmse():.4g}",
        }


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
    refine: Callable[[Predictor], Predictor] = lambda predictor: predictor,
) -> PredictedGrid:
    """Fit, validate and predict. `refine` may add what only a fitted model can take in."""
    points = distinct_points(points, grid, label, progress)
    reach = automatic_reach(points.xy) if settings.max_distance is None else settings.max_distance or math.inf
    mapped = _mapped_cells(points, grid, reach, settings.max_distance is None, area, label, progress)
    lines = barriers_for(barriers, grid, points.xy, progress)
    settings = supported_settings(points, settings, progress)
    with_terrain = _with_terrain(points, terrain, settings, progress)
    fitted = points if with_terrain is None else with_terrain
    predictor, validation = fit_predictor(fitted, settings, lines, progress.part(0, 0.3))
    if terrain is not None and predictor.model.drift.terrain is not None:
        covered = mapped & np.isfinite(terrain.cells)
        prediction = refine(predictor).on_grid(grid, covered, terrain.cells, progress.part(0.3, 0.95))
        _fill(prediction, mapped & ~covered, points, predictor, grid, lines, refine, progress.part(0.95, 1))
    else:
        if len(fitted) < len(points):
            predictor, validation = fit_predictor(points, settings, lines, progress.part(0.3, 0.3))
        if terrain is not None and settings.elevation_drift == "always" and with_terrain is not None:
            progress.warn(
                "Elevation is not used as drift: that needs kriging, uneven ground and more points."
            )
        prediction = refine(predictor).on_grid(grid, mapped, None, progress.part(0.3, 1))
    validation = replace(validation, label=label, unit=unit, reach=reach)
    _explain(validation, prediction, progress)
    progress.update(1.0)
    return PredictedGrid(prediction, validation, points)


def supported_settings(
    points: Observations, settings: InterpolationSettings, progress: Progress
) -> InterpolationSettings:
    if settings.trend == "linear" and (len(points) < 5 or settings.method != "kriging"):
        progress.warn("No regional trend is used: it needs kriging, and at least 5 points.")
        return replace(settings, trend="none")
    return settings


def _mapped_cells(
    points: Observations,
    grid: Grid,
    reach: float,
    automatic: bool,
    area: Layer | None,
    label: str,
    progress: Progress,
) -> Flags:
    wanted = np.ones(grid.shape, dtype=bool) if area is None else cells_inside(area, grid)
    near = footprint if automatic else cells_within
    mapped = wanted if math.isinf(reach) else wanted & near(grid, points.xy, reach)
    if not mapped.any():
        raise InputError(
            f"The map of {label} would be empty: no cell's centre lies in the extent or study area and near "
            "enough to a point. Check their coordinate systems, use smaller cells, or raise max_distance."
        )
    if grid.cell_size > diagonal(points.xy) / 2:
        progress.warn(
            f"Cells of {grid.cell_size:,g} m are too coarse for points that span {diagonal(points.xy):,.0f} "
            "m: each shows the value at its centre, which may be far from them. Use smaller cells."
        )
    empty = 1 - mapped.sum() / wanted.sum()
    if area is not None and empty > 0.01:
        progress.warn(
            f"{empty:.0%} of the study area is more than {reach:,g} m from any value of {label} and is left "
            "empty. Raise max_distance to fill it."
        )
    return mapped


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


def _fill(
    prediction: Prediction,
    holes: Flags,
    points: Observations,
    fitted: Predictor,
    grid: Grid,
    barriers: Barriers,
    refine: Callable[[Predictor], Predictor],
    progress: Progress,
) -> None:
    """Give the cells that the terrain model lacks the values of a model without it."""
    if not holes.any():
        return
    progress.info(f"{count(int(holes.sum()), 'cell')} beyond the terrain model were kriged without it.")
    plain = fit_predictor(points, fitted.settings, barriers, progress.part(0, 0.5), fitted.model.transform)[0]
    filling = refine(plain).on_grid(grid, holes, None, progress.part(0.5, 1))
    np.copyto(prediction.channels, filling.channels, where=holes)


def _explain(validation: Validation, prediction: Prediction, progress: Progress) -> None:
    points, label = validation.points, validation.label
    error = f"{float(f'{validation.rmse():.3g}'):g} {validation.unit}".strip()
    checked = "" if math.isnan(validation.rmse()) else f", with a cross-validation error (RMS) of {error}"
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
