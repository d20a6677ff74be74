"""From classed cells to polygons that fit together with no gap or overlap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from rasterio.features import rasterize, shapes
from rasterio.transform import Affine
from shapely.geometry import LineString, Polygon, shape
from shapely.ops import linemerge, polygonize, unary_union

from ..progress import Progress
from .grid import Grid

_SMOOTHING_PASSES = 6
# Both in cells.
_FURTHEST_SHIFT, _TOLERANCE = 0.45, 0.1


def faces(
    classes: np.ndarray, grid: Grid, cuts: Sequence[Any], smooth: bool, progress: Progress
) -> list[Polygon]:
    """The pieces into which the class boundaries and the `cuts` (lines) part the map. Class 0 is no data.

    Each boundary is smoothed once, between its junctions, so the polygons on its two sides stay in step.
    """
    # Cell coordinates are whole numbers, so shared edges match exactly.
    outlines = [shape(polygon).boundary for polygon, _ in shapes(classes, classes > 0)]
    progress.update(0.3)
    network = unary_union(outlines)
    arcs = linemerge(list(getattr(network, "geoms", [network])))
    progress.update(0.6)
    lines = []
    for arc in getattr(arcs, "geoms", [arcs]):
        points = _smoothed(np.array(arc.coords)) if smooth else np.array(arc.coords)
        lines.append(LineString(points * (grid.cell_size, -grid.cell_size) + (grid.west, grid.north)))
    progress.update(0.8)
    network = unary_union([*lines, *cuts])
    return list(polygonize(list(getattr(network, "geoms", [network]))))


def _smoothed(corners: np.ndarray) -> np.ndarray:
    """A staircase as a curve through the middles of its steps. The ends of an open one stay."""
    along = np.r_[0, np.cumsum(np.abs(np.diff(corners, axis=0)).sum(axis=1))]
    middles = np.column_stack([np.interp(np.arange(0.5, along[-1]), along, axis) for axis in corners.T])
    points = np.vstack([corners[0], middles, corners[-1]])
    start = points.copy()
    for _ in range(_SMOOTHING_PASSES):
        points[1:-1] = (points[:-2] + 2 * points[1:-1] + points[2:]) / 4
        points = np.clip(points, start - _FURTHEST_SHIFT, start + _FURTHEST_SHIFT)
    return np.array(LineString(points).simplify(_TOLERANCE).coords)


def face_numbers(polygons: Sequence[Any], grid: Grid) -> np.ndarray:
    """For each cell, the index of the polygon that holds its centre, or −1."""
    numbered = ((polygon, number) for number, polygon in enumerate(polygons))
    return rasterize(numbered, grid.shape, fill=-1, transform=Affine(*grid.transform), dtype="int32")


def shared_borders(polygons: Sequence[Polygon]) -> list[dict[int, float]]:
    """For each face, the length of border that it shares with each neighbour."""
    owners: dict[tuple[Any, ...], int] = {}
    borders: list[dict[int, float]] = [defaultdict(float) for _ in polygons]
    for number, polygon in enumerate(polygons):
        for ring in (polygon.exterior, *polygon.interiors):
            points = [point[:2] for point in ring.coords]
            for start, end in zip(points, points[1:]):
                other = owners.setdefault((min(start, end), max(start, end)), number)
                if other != number:
                    length = float(np.hypot(end[0] - start[0], end[1] - start[1]))
                    borders[number][other] += length
                    borders[other][number] += length
    return [dict(border) for border in borders]
