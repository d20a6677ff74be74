"""From classed cells to polygons that fit together with no gap or overlap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from rasterio.features import rasterize, shapes
from rasterio.transform import Affine
from shapely.geometry import LineString, Polygon, box, shape
from shapely.ops import linemerge, polygonize, unary_union

from ..core.progress import Progress
from ..mapping.grid import Grid

_SMOOTHING_PASSES = 6
# In cells. Between two long straight runs lies a true corner, such as the map's own.
_FURTHEST_SHIFT, _TOLERANCE, _RUN_BESIDE_CORNER = 0.45, 0.1, 5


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
    # A cut that closed outside the grid would make a face with no cell to say that it is off the map.
    frame = box(*grid.bounds).buffer(0.01 * grid.cell_size)
    network = unary_union([*lines, *(cut.intersection(frame) for cut in cuts if cut.intersects(frame))])
    return list(polygonize([line for line in getattr(network, "geoms", [network]) if line.length > 0]))


def _smoothed(corners: np.ndarray) -> np.ndarray:
    """A staircase as a curve through the middles of its steps. Its ends and true corners stay."""
    directions = np.sign(np.diff(corners, axis=0))
    corners = corners[np.r_[True, np.diff(directions, axis=0).any(axis=1), True]]
    runs = np.abs(np.diff(corners, axis=0)).sum(axis=1)
    fixed = [0, *(1 + (np.minimum(runs[:-1], runs[1:]) >= _RUN_BESIDE_CORNER).nonzero()[0]), len(runs)]
    return np.vstack(
        [corners[0], *(_rounded(corners[start : end + 1])[1:] for start, end in zip(fixed, fixed[1:]))]
    )


def _rounded(corners: np.ndarray) -> np.ndarray:
    along = np.r_[0, np.cumsum(np.abs(np.diff(corners, axis=0)).sum(axis=1))]
    middles = np.column_stack([np.interp(np.arange(0.5, along[-1]), along, axis) for axis in corners.T])
    points = np.vstack([corners[0], middles, corners[-1]])
    start = points.copy()
    for _ in range(_SMOOTHING_PASSES):
        points[1:-1] = (points[:-2] + 2 * points[1:-1] + points[2:]) / 4
        points = np.clip(points, start - _FURTHEST_SHIFT, start + _FURTHEST_SHIFT)
    return np.array(LineString(points).simplify(_TOLERANCE).coords)


def face_numbers(polygons: Sequence[Any], grid: Grid) -> np.ndarray:
    """For each cell, the index of the polygon that contains its centre, or −1."""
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
