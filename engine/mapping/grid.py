"""North-up grids of square cells in metres, and the values on them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.errors import InputError

#: The largest grid that is made or read: 100 MB a raster, and several are held at once.
MAX_CELLS = 25_000_000
#: An automatic cell size gives at most about this many cells along the longer side.
AUTOMATIC_CELLS_ACROSS = 500
_MAX_AUTOMATIC_CELLS = 4_000_000

Extent = tuple[float, float, float, float]


def round_up(length: float) -> float:
    """The next length in the series 1, 2, 2.5, 5, 10.

    >>> round_up(37.0), round_up(0.21), round_up(200.0)
    (50.0, 0.25, 200.0)
    """
    exponent = math.floor(math.log10(length))
    steps = (float(f"{step}e{exponent}") for step in (1, 2, 2.5, 5, 10))
    return next(step for step in steps if step >= length * (1 - 1e-9))


@dataclass(frozen=True)
class Grid:
    """Row 0 is the northern one. `west` and `north` are outer edges; `crs` is WKT or "EPSG:n"."""

    west: float
    north: float
    cell_size: float
    columns: int
    rows: int
    crs: str = ""

    @classmethod
    def covering(
        cls,
        bounds: Extent,
        cell_size: float | None = None,
        crs: str = "",
        *,
        snap: bool = True,
        detail: float = math.inf,
    ) -> Grid:
        """The smallest grid over (west, south, east, north).

        With `snap` its edges are multiples of the cell size, so that maps of one region line up;
        without, it starts exactly at the north-west corner. `detail` is the width of a smaller area
        that the automatic cell size should suit.

        >>> Grid.covering((3, 3, 97, 48), 10).bounds
        (0.0, 0.0, 100.0, 50.0)
        """
        west, south, east, north = (float(edge) for edge in bounds)
        width, height = east - west, north - south
        if not (math.isfinite(width + height) and min(width, height) >= 0 and max(width, height) > 0):
            raise InputError(
                f"The extent {west:g} to {east:g} east, {south:g} to {north:g} north is empty. "
                "Give one whose east is beyond its west and whose north is beyond its south."
            )
        suited = min(max(width, height), detail) / AUTOMATIC_CELLS_ACROSS
        affordable = math.sqrt(width * height / _MAX_AUTOMATIC_CELLS)
        size = round_up(max(suited, affordable)) if cell_size is None else cell_size
        if not size > 0:
            raise InputError(f"The cell size is {size:g} m. Give a positive one, or leave it empty.")
        grid = cls._over(bounds, float(size), crs, snap)
        if grid.size > MAX_CELLS:
            fitting = round_up(max(math.sqrt(width * height / MAX_CELLS), size))
            while cls._over(bounds, fitting, crs, snap).size > MAX_CELLS:
                fitting = round_up(fitting * 1.01)
            raise InputError(
                f"Cells of {size:g} m over {width:,.0f} by {height:,.0f} m make a grid of {grid.columns:,} "
                f"by {grid.rows:,}, over the limit of {MAX_CELLS:,} cells. Use a cell size of {fitting:g} m "
                "or more, or a smaller extent."
            )
        return grid

    @classmethod
    def _over(cls, bounds: Extent, size: float, crs: str, snap: bool) -> Grid:
        west, south, east, north = (float(edge) for edge in bounds)
        slack = 1e-6  # of a cell: rounding must not add a row
        if snap:
            west, north = math.floor(west / size + slack) * size, math.ceil(north / size - slack) * size
        columns = max(math.ceil((east - west) / size - slack), 1)
        return cls(west, north, size, columns, max(math.ceil((north - south) / size - slack), 1), crs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def bounds(self) -> Extent:
        """West, south, east, north."""
        south = self.north - self.rows * self.cell_size
        return self.west, south, self.west + self.columns * self.cell_size, self.north

    @property
    def transform(self) -> tuple[float, float, float, float, float, float]:
        """The six coefficients that `affine.Affine(*grid.transform)` takes."""
        return self.cell_size, 0.0, self.west, 0.0, -self.cell_size, self.north

    @property
    def eastings(self) -> NDArray[np.float64]:
        """Of the cell centres, one per column."""
        return self.west + (np.arange(self.columns) + 0.5) * self.cell_size

    @property
    def northings(self) -> NDArray[np.float64]:
        """Of the cell centres, one per row, decreasing."""
        return self.north - (np.arange(self.rows) + 0.5) * self.cell_size


@dataclass(frozen=True, eq=False)
class Raster:
    """Values of shape (rows, columns), NaN where there are none. `quantity` names the style."""

    grid: Grid
    values: NDArray[np.floating[Any]]
    quantity: str = "value"
    unit: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.values.shape != self.grid.shape:
            raise ValueError(f"Values of shape {self.values.shape} do not fit a grid of {self.grid.shape}")

    @property
    def crs(self) -> str:
        return self.grid.crs

    def with_values(self, values: ArrayLike, quantity: str, unit: str = "", **tags: str) -> Raster:
        """Another quantity on the same grid."""
        array = np.asarray(values, dtype=np.float32)
        return replace(self, values=array, quantity=quantity, unit=unit, tags=tags)

    def sample(
        self, easting: ArrayLike, northing: ArrayLike, *, nearest: bool = False
    ) -> NDArray[np.float64]:
        """Bilinear values at these places: NaN outside the grid and in empty cells.

        Beside an empty cell the others share its weight. Use `nearest` for classes.

        >>> Raster(Grid(0, 10, 10, 2, 1), np.array([[1.0, 3.0]])).sample([10, 99], [5, 5]).tolist()
        [2.0, nan]
        """
        grid = self.grid
        column, row = np.broadcast_arrays(
            (np.asarray(easting, dtype=float) - grid.west) / grid.cell_size,
            (grid.north - np.asarray(northing, dtype=float)) / grid.cell_size,
        )
        return sample_array(self.values, row, column, nearest=nearest)


def sample_array(
    values: NDArray[Any], row: NDArray[np.float64], column: NDArray[np.float64], *, nearest: bool = False
) -> NDArray[np.float64]:
    """As `Raster.sample`, at positions counted in cells from the array's outer corner."""
    rows, columns = values.shape
    inside = (column >= 0) & (column <= columns) & (row >= 0) & (row <= rows)
    row, column = np.where(inside, row, 0.0), np.where(inside, column, 0.0)

    def cell(down: NDArray[Any], across: NDArray[Any]) -> NDArray[np.float64]:
        index = np.clip(down, 0, rows - 1).astype(int), np.clip(across, 0, columns - 1).astype(int)
        return np.asarray(values[index], dtype=float)

    own = np.where(inside, cell(row, column), np.nan)
    if nearest:
        return own
    top, left = np.floor(row - 0.5), np.floor(column - 0.5)
    total, weights = np.zeros(own.shape), np.zeros(own.shape)
    for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corner = cell(top + down, left + across)
        weight = (1 - np.abs(row - 0.5 - top - down)) * (1 - np.abs(column - 0.5 - left - across))
        known = np.isfinite(corner)
        total += weight * np.where(known, corner, 0.0)
        weights += weight * known
    return np.where(np.isnan(own), np.nan, total / np.maximum(weights, 1e-300))
