"""Lines of equal value, and the areas that they enclose."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from contourpy import contour_generator
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import cKDTree

from .grid import Raster

#: Rows of easting and northing.
Line = NDArray[np.float64]
#: The outer ring, then the holes.
Area = list[Line]


@dataclass(frozen=True, eq=False)
class Contour:
    level: float
    line: Line


def overview(raster: Raster, most_across: int) -> Raster:
    """Every nth cell, at its true place, so that neither side has more than `most_across`."""
    grid = raster.grid
    stride = math.ceil(max(grid.shape) / most_across)
    if stride == 1:
        return raster
    top, left = (min(stride // 2, count - 1) for count in grid.shape)
    values = raster.values[top::stride, left::stride].copy()
    coarse = replace(
        grid,
        west=grid.west + (left + 0.5 - stride / 2) * grid.cell_size,
        north=grid.north - (top + 0.5 - stride / 2) * grid.cell_size,
        cell_size=grid.cell_size * stride,
        rows=values.shape[0],
        columns=values.shape[1],
    )
    return replace(raster, grid=coarse, values=values)


def _generator(raster: Raster) -> Any:
    return contour_generator(
        raster.grid.eastings,
        raster.grid.northings,
        np.ma.masked_invalid(raster.values.astype(float)),
        line_type="Separate",
        fill_type="OuterOffset",
    )


def contour_lines(raster: Raster, levels: Iterable[float]) -> list[Contour]:
    """Contours by linear interpolation between cell centres. They stop at empty cells.

    >>> from .grid import Grid
    >>> ramp = Raster(Grid(0, 20, 10, 2, 2), np.array([[0.0, 4.0], [0.0, 4.0]]))
    >>> contour_lines(ramp, [1])[0].line[:, 0].tolist()
    [7.5, 7.5]
    """
    if min(raster.grid.shape) < 2:
        return []
    generator = _generator(raster)
    return [Contour(level, line) for level in levels for line in generator.lines(level) if len(line) > 1]


def areas_above(raster: Raster, level: float) -> list[Area]:
    """The polygons in which the raster exceeds the level."""
    if min(raster.grid.shape) < 2 or not (raster.values > level).any():
        return []
    outlines, offsets = _generator(raster).filled(level, float(np.nanmax(raster.values)) + 1)
    return [np.split(points, starts[1:-1]) for points, starts in zip(outlines, offsets)]


def distance_to_points(raster: Raster, points: ArrayLike) -> Raster:
    """Metres from each cell that has a value to the nearest of these (easting, northing) rows."""
    rows, columns = np.nonzero(np.isfinite(raster.values))
    cells = np.column_stack([raster.grid.eastings[columns], raster.grid.northings[rows]])
    distance = np.full(raster.grid.shape, np.nan)
    distance[rows, columns] = cKDTree(points).query(cells)[0]
    return raster.with_values(distance, "value", "m")
