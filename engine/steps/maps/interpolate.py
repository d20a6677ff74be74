"""A raster of any measured quantity, with its 90% bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from ...catalogue.products import QUANTITIES
from ...core.errors import InputError
from ...core.progress import Progress
from ...formats.tables import Table
from ...layers.map_frame import (
    Layer,
    Terrain,
    TooFewPoints,
    grid_over,
    map_crs,
    map_grid,
    names_of,
    places_of,
    require_two_places,
    skipped,
)
from ...layers.surface import predict_grid
from ...mapping.grid import Extent, Grid, Raster
from ...mapping.observations import Floats, Observations
from ...mapping.predictor import Z90
from ...mapping.settings import InterpolationSettings
from ...mapping.validation import Validation

__all__ = ["Surface", "TooFewPoints", "interpolate", "map_grid", "observations_of"]


@dataclass(frozen=True, eq=False)
class Surface:
    """The median and the 5th and 95th percentiles. `variance` is on the transformed scale."""

    estimate: Raster
    lower: Raster
    upper: Raster
    variance: Raster
    validation: Validation


def interpolate(
    points: GeoDataFrame,
    field: str,
    settings: InterpolationSettings | None = None,
    *,
    grid: Grid | None = None,
    error_field: str | None = None,
    barriers: Layer | None = None,
    area: Layer | None = None,
    dem: str | Path | None = None,
    extent: Extent | None = None,
    quantity: str | None = None,
    unit: str | None = None,
    progress: Progress | None = None,
) -> Surface:
    """Map a field of the points. `error_field` contains each value's standard deviation.

    `quantity` chooses the style and the unit; by default it follows the field's name.
    """
    settings, progress = settings or InterpolationSettings(), progress or Progress()
    crs = map_crs(points) if grid is None else grid.crs
    observed = observations_of(points, field, error_field, crs, progress)
    grid = grid or grid_over(observed.xy, observed.name, crs, settings, area, extent, progress)
    terrain = None if dem is None else Terrain.read(dem, grid, progress)
    if quantity is None:
        known = QUANTITIES.get(field.lower())
        quantity = known.name if known is not None and not known.categories else "value"
    if unit is None:
        unit = QUANTITIES[quantity].unit if quantity in QUANTITIES else ""
    result = predict_grid(
        observed,
        grid,
        settings,
        label=field,
        unit=unit,
        barriers=barriers,
        area=area,
        terrain=terrain,
        progress=progress,
    )
    prediction, tags = result.prediction, {**result.tags, "field": field}
    return Surface(
        Raster(grid, prediction.quantile(), quantity, unit, tags),
        Raster(grid, prediction.quantile(-Z90), quantity, unit, {**tags, "bound": "p05"}),
        Raster(grid, prediction.quantile(Z90), quantity, unit, {**tags, "bound": "p95"}),
        Raster(grid, prediction.variance.copy(), "value", "", {**tags, "statistic": "variance"}),
        replace(result.validation, quantity=quantity),
    )


def observations_of(
    points: GeoDataFrame, field: str, error_field: str | None, crs: str, progress: Progress
) -> Observations:
    """The rows that have a position and a value, and are not excluded. On outcrop, a depth is 0."""
    table, names, xy = Table.from_frame(points, "the points"), names_of(points), places_of(points, crs)
    values = _numbers(points, field, progress)
    if field.lower() == "depth":
        values = np.where(table.flags("outcrop"), 0.0, values)
    excluded = table.flags("exclude")
    if field.lower() in ("f0", "a0", "kg") and "used" in points.columns:
        excluded = excluded | ~table.flags("used", default=True)
    missing = ~np.isfinite(values)
    if field.lower() in ("f0", "f1"):
        zero = values <= 0
        skipped(names, zero & ~excluded, "point", f"{field} is not above 0 Hz, so there is no peak", progress)
    else:
        zero = np.zeros(len(values), dtype=bool)
    unplaced = ~np.isfinite(xy).all(axis=1)
    skipped(names, missing, "point", f"no value of {field}", progress)
    skipped(names, excluded & ~missing, "point", "marked as excluded or not used", progress)
    skipped(names, unplaced & ~missing & ~excluded, "point", "no position", progress)
    kept = ~(missing | excluded | unplaced | zero)
    require_two_places(xy[kept], f"a value of {field}")
    errors = np.zeros(kept.sum())
    if error_field:
        errors = _filled(_numbers(points, error_field, progress)[kept], names[kept], error_field, progress)
    return Observations.of(xy[kept], values[kept], error=errors, name=names[kept])


def _numbers(points: GeoDataFrame, field: str, progress: Progress) -> Floats:
    columns = [name for name in points.columns if name != points.geometry.name]
    column = field if field in columns else Table.from_frame(points, "the points").find(field)
    if column is None:
        raise InputError(
            f"The points have no field {field!r}. Choose one of: {', '.join(map(str, columns))}."
        )
    # Selected stations have been checked. Any other layer may still contain codes such as 9999.
    if column.lower() in ("f0", "f1", "a0", "a1") and "used" not in points:
        table = Table.from_frame(points[[column]], "The points")
        return table.plausible(column.lower(), table.numbers(column.lower(), progress), progress)
    if points[column].dtype.kind in "fiub":
        return points[column].to_numpy(dtype=float, na_value=np.nan)
    # Under a neutral header the values stay in the user's own unit.
    cells = points[[column]].set_axis(["value"], axis=1).reset_index(drop=True)
    return Table.from_frame(cells, f"The field {column}").numbers("value", progress)


def _filled(errors: Floats, names: np.ndarray, field: str, progress: Progress) -> Floats:
    if (errors < 0).any():
        raise InputError(
            f"{field} is negative at {names[errors < 0][0]}. It must be a standard deviation; "
            "correct it or leave it empty."
        )
    known = np.isfinite(errors)
    if not known.any():
        return np.zeros(len(errors))
    if not known.all():
        progress.info(f"{(~known).sum():,} of the points have no {field} and take the median of the others.")
    return np.where(known, errors, np.median(errors[known]))
