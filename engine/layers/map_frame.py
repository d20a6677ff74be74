"""The place of a map: its grid, study area, barriers and terrain, from the user's layers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

import numpy as np
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import listing
from ..formats.positions import coordinates, metric_crs
from ..formats.rasters import read_raster, sample_raster
from ..mapping.barriers import Barriers
from ..mapping.footprint import automatic_reach
from ..mapping.grid import Extent, Grid
from ..mapping.observations import SAME_PLACE, Flags, Floats, Indices, clusters, diagonal, find_strays
from ..mapping.settings import InterpolationSettings

Layer = Union[GeoDataFrame, GeoSeries]
# No ground on land lies outside these heights, in metres; such values are undeclared nodata.
_LOWEST_GROUND, _HIGHEST_GROUND = -900.0, 9000.0
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


class TooFewPoints(InputError):
    """There are not two distinct places with a value."""


def map_grid(
    points: GeoDataFrame | Sequence[GeoDataFrame],
    settings: InterpolationSettings | None = None,
    *,
    area: Layer | None = None,
    extent: Extent | None = None,
    progress: Progress | None = None,
) -> Grid:
    """The grid over `extent` (in the map's CRS), else over `area`, else over the points and their reach.

    The map's CRS is that of the first points if it is metric, otherwise the local UTM zone.
    """
    layers = (
        [points] if isinstance(points, GeoDataFrame) else [layer for layer in points if layer is not None]
    )
    crs = map_crs(layers[0])
    xy = np.vstack([places_of(layer, crs) for layer in layers])
    names = np.concatenate([names_of(layer) for layer in layers])
    located = np.isfinite(xy).all(axis=1)
    return grid_over(xy[located], names[located], crs, settings, area, extent, progress or Progress())


def grid_over(
    xy: Floats,
    names: NDArray[Any],
    crs: str,
    settings: InterpolationSettings | None,
    area: Layer | None,
    extent: Extent | None,
    progress: Progress,
) -> Grid:
    settings = settings or InterpolationSettings()
    require_two_places(xy, "a position")
    strays = find_strays(xy)
    labels = clusters_for(xy[~strays], settings)
    frames = np.array([_frame(xy[~strays][labels == label], settings) for label in range(labels.max() + 1)])
    if extent is not None:
        bounds = extent
    elif area is not None:
        bounds = tuple(_polygons(area, crs).total_bounds)
    else:
        warn_of_strays(xy, names, strays, progress)
        bounds = (*frames[:, :2].min(axis=0), *frames[:, 2:].max(axis=0))
    # The empty ground between clusters must not coarsen their maps.
    detail = float((frames[:, 2:] - frames[:, :2]).max()) if len(frames) > 1 else math.inf
    return Grid.covering(bounds, settings.cell_size, crs, snap=extent is None, detail=detail)


def clusters_for(xy: Floats, settings: InterpolationSettings) -> Indices:
    """The cluster of each point. Asking for all points as neighbours keeps them together."""
    return np.zeros(len(xy), dtype=np.intp) if settings.neighbours == 0 else clusters(xy)


def _frame(xy: Floats, settings: InterpolationSettings) -> Floats:
    """West, south, east and north of the points and their reach."""
    margin = min(settings.max_distance or 1.1 * automatic_reach(xy), diagonal(xy))
    return np.concatenate([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def require_two_places(xy: Floats, what: str) -> None:
    if len(xy) < 2 or diagonal(xy) <= SAME_PLACE:
        found = "there is only one" if len(xy) else "there is none"
        raise TooFewPoints(
            f"A map needs at least two separate places with {what}, and {found}. "
            "Check the table for empty values and coordinates, or add measurements."
        )


def warn_of_strays(xy: Floats, names: NDArray[Any], strays: Flags, progress: Progress) -> None:
    middle = np.median(xy, axis=0)
    for (easting, northing), name in zip(xy[strays], names[strays]):
        distance = math.hypot(easting - middle[0], northing - middle[1]) / 1000
        progress.warn(
            f"{name} at {easting:.0f}, {northing:.0f} lies about {float(f'{distance:.1g}'):,.0f} km from the "
            "rest of the survey and is left off the maps. Check it for swapped or mistyped coordinates; if "
            "it is right, give an extent or study area that includes it."
        )


def map_crs(points: GeoDataFrame) -> str:
    if points.crs is None:
        raise InputError("The points have no coordinate system. Assign one, and run again.")
    easting, northing = coordinates(points)
    located = np.isfinite(easting)
    if not located.any():
        require_two_places(np.zeros((0, 2)), "a position")
    return str(metric_crs(points.crs, easting[located], northing[located]).to_wkt())


def in_crs(layer: Layer, crs: str, what: str) -> GeoSeries:
    shapes = layer.geometry
    if shapes.crs is None:
        raise InputError(f"The layer of {what} has no coordinate system. Assign one, and run again.")
    return shapes if shapes.crs.equals(crs, ignore_axis_order=True) else shapes.to_crs(crs)


def places_of(points: GeoDataFrame, crs: str) -> Floats:
    """Rows of easting and northing in `crs`; NaN for a feature with no position."""
    return np.column_stack(coordinates(GeoDataFrame(geometry=in_crs(points, crs, "points"))))


def names_of(points: GeoDataFrame) -> NDArray[Any]:
    column = next((name for name in points.columns if str(name).lower() in ("id", "name")), None)
    names = [f"row {row + 1}" for row in range(len(points))] if column is None else points[column]
    return np.array([str(name) for name in names], dtype=object)


def cells_inside(area: Layer, grid: Grid) -> Flags:
    shapes = [shape.__geo_interface__ for shape in _polygons(area, grid.crs)]
    return geometry_mask(shapes, grid.shape, Affine(*grid.transform), invert=True)


def _polygons(area: Layer, crs: str) -> GeoSeries:
    parts = [part for shape in in_crs(area, crs, "the study area") for part in _parts(shape)]
    polygons = [part for part in parts if part.geom_type == "Polygon"]
    if not polygons:
        raise InputError("The study area contains no polygon. Give a polygon layer, or leave it out.")
    return GeoSeries(polygons)


def _parts(shape: Any) -> Iterator[Any]:
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _parts(part)
    elif shape is not None and not shape.is_empty:
        yield shape


def barrier_lines(layer: Layer | None, crs: Any) -> Barriers:
    """The layer's lines, and the outlines of its polygons."""
    if layer is None:
        return Barriers.of()
    lines = []
    for shape in in_crs(layer, crs, "barriers"):
        for part in _parts(shape):
            if part.geom_type != "Point":
                rings = [part.exterior, *part.interiors] if part.geom_type == "Polygon" else [part]
                lines += [np.asarray(ring.coords) for ring in rings]
    return Barriers.of(lines)


def barriers_for(layer: Layer | None, grid: Grid, xy: Floats, progress: Progress) -> Barriers:
    """The barriers that come near the grid or the points."""
    if layer is None:
        return Barriers.of()
    barriers = barrier_lines(layer, grid.crs).around(np.vstack([xy, np.reshape(grid.bounds, (2, 2))]))
    if not barriers:
        progress.warn(
            "No barrier line crosses the map, so none is used. Check the layer's coordinate system."
        )
    return barriers


@dataclass(frozen=True, eq=False)
class Terrain:
    """A terrain model on the map's grid, in metres, and at its own resolution at any place."""

    path: str | Path
    grid: Grid
    cells: NDArray[Any]
    metres_per_unit: float

    @classmethod
    def read(cls, path: str | Path, grid: Grid, progress: Progress) -> Terrain:
        raster = read_raster(path, grid)
        factor = _METRES_PER_UNIT.get(raster.unit.lower(), 1.0)
        cells = _plausible(raster.values * np.float32(factor))
        if np.isnan(cells).all():
            raise InputError(
                f"The terrain model {path} has no elevations inside the map. "
                "Check its coordinate system, give one that covers the survey, or leave it out."
            )
        if np.isnan(cells).sum() > np.isnan(raster.values).sum():
            progress.warn(
                f"The terrain model {path} has elevations outside {_LOWEST_GROUND:g} to {_HIGHEST_GROUND:g} "
                "m, which are taken as missing. Set its nodata value: cells beside them may be wrong."
            )
        return cls(path, grid, cells, factor)

    def at(self, xy: Floats) -> Floats:
        return _plausible(sample_raster(self.path, xy[:, 0], xy[:, 1], self.grid.crs) * self.metres_per_unit)


def _plausible(heights: NDArray[Any]) -> NDArray[Any]:
    heights[(heights < _LOWEST_GROUND) | (heights > _HIGHEST_GROUND)] = np.nan
    return heights


def skipped(names: NDArray[Any], rows: Flags, noun: str, why: str, progress: Progress) -> None:
    if rows.any():
        progress.warn(f"Skipped {listing(names[rows], noun)}: {why}.")
