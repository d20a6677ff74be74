"""Named polygons: what lies in them, and how its values are spread."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from rasterio.features import geometry_mask
from rasterio.transform import Affine
from shapely.geometry import MultiPolygon, Polygon
from shapely.ops import unary_union
from shapely.prepared import prep
from shapely.validation import make_valid

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count
from .grid import Grid

STATISTICS = ("n", "median", "p16", "p84", "min", "max")


def polygon_parts(geometry: Any) -> list[Polygon]:
    """The polygons within any geometry, without the lines and points that an overlay leaves."""
    if geometry is None or geometry.is_empty:
        return []
    if isinstance(geometry, Polygon):
        return [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygon_parts(part)]


def named_polygons(layer: GeoDataFrame, names: Sequence[str], progress: Progress) -> dict[str, MultiPolygon]:
    """One valid shape for each name, in the order of first appearance."""
    pieces: dict[str, list[Polygon]] = {}
    skipped = 0
    for name, geometry in zip(names, layer.geometry):
        parts = polygon_parts(geometry if geometry is None or geometry.is_valid else make_valid(geometry))
        if name and parts:
            pieces.setdefault(name, []).extend(parts)
        else:
            skipped += 1
    if not pieces:
        raise InputError(
            "The zone layer has no polygon with a name. Give polygons, and the field that names them."
        )
    if skipped:
        progress.warn(
            f"Left out of the zone layer for lack of a name or a polygon: {count(skipped, 'feature')}."
        )
    return {name: MultiPolygon(polygon_parts(unary_union(parts))) for name, parts in pieces.items()}


def zones_at(points: Iterable[Any], areas: Mapping[str, Any], progress: Progress) -> list[str | None]:
    """The name of the area that contains each point, or None. Where areas overlap, the smallest wins."""
    listed = list(points)
    positions = np.array([(np.nan, np.nan) if not point else (point.x, point.y) for point in listed]).reshape(
        -1, 2
    )
    names: list[str | None] = [None] * len(listed)
    contested = set()
    for name, area in sorted(areas.items(), key=lambda item: item[1].area):
        progress.check()
        prepared, box = prep(area), np.reshape(area.bounds, (2, 2))
        for row in ((positions >= box[0]) & (positions <= box[1])).all(axis=1).nonzero()[0]:
            if prepared.intersects(listed[row]):
                if names[row] is None:
                    names[row] = name
                else:
                    contested.add(row)
    if contested:
        progress.warn(
            f"Zones overlap or meet at {count(len(contested), 'point')}; each takes the smallest of them."
        )
    return names


def cells_in(grid: Grid, area: Any) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the cells whose centres lie in the area."""
    west, south, east, north = area.bounds
    size = grid.cell_size
    left, right = np.clip(
        [(west - grid.west) // size, (east - grid.west) // size + 1], 0, grid.columns
    ).astype(int)
    top, bottom = np.clip(
        [(grid.north - north) // size, (grid.north - south) // size + 1], 0, grid.rows
    ).astype(int)
    if left == right or top == bottom:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    transform = Affine(size, 0, grid.west + left * size, 0, -size, grid.north - top * size)
    rows, columns = geometry_mask([area], (bottom - top, right - left), transform, invert=True).nonzero()
    return rows + top, columns + left


def summarise(values: np.ndarray) -> dict[str, float]:
    """`STATISTICS` of the values that are not NaN. The 16th and 84th percentiles are ±1σ of a normal spread.

    >>> summarise(np.array([1.0, 2.0, np.nan, 6.0]))["median"]
    2.0
    """
    known = values[np.isfinite(values)].astype(float)
    found = np.percentile(known, [50, 16, 84, 0, 100]).tolist() if len(known) else [np.nan] * 5
    return dict(zip(STATISTICS, [len(known), *found]))
