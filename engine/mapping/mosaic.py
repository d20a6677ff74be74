"""One grid from the predictions of separate clusters, each on its own scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..core.progress import Progress
from .grid import Grid
from .observations import Flags, Floats, Indices
from .predictor import Channels, Prediction
from .transforms import Transform

Window = tuple[slice, slice]
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Mosaic(Channels):
    #: Which of `scales` applies in each cell; −1 where nothing is mapped.
    cluster: NDArray[np.int16]
    #: The transform and the floor of each cluster.
    scales: tuple[tuple[Transform, float], ...]

    @classmethod
    def of(cls, grid: Grid, pieces: Sequence[tuple[Window, Prediction]]) -> Mosaic:
        """No cell may be mapped in two pieces."""
        cluster = np.full(grid.shape, -1, dtype=np.int16)
        channels = pieces[0][1].channels
        if len(pieces) > 1 or channels.shape[1:] != grid.shape:
            channels = np.full((len(channels), *grid.shape), np.nan, dtype=np.float32)
        for number, (window, piece) in enumerate(pieces):
            mapped = np.isfinite(piece.mean)
            cluster[window][mapped] = number
            if piece.channels is not channels:
                np.copyto(channels[(slice(None), *window)], piece.channels, where=mapped)
        return cls(channels, cluster, tuple((piece.transform, piece.floor) for _, piece in pieces))

    def evaluate(
        self, function: Callable[[Prediction], Floats], progress: Progress | None = None
    ) -> NDArray[Any]:
        """A function of each cell's distribution, in bands of rows so that little memory is in use."""
        values = np.full_like(self.mean, np.nan)
        height = max(_CELLS_AT_ONCE // values.shape[1], 1)
        for band in (slice(top, top + height) for top in range(0, len(values), height)):
            (progress or Progress()).check()
            for number, scale in enumerate(self.scales):
                cells = self.cluster[band] == number
                values[band][cells] = function(
                    Prediction(self.channels[:, band][:, cells].astype(float), *scale)
                )
        return values

    def quantile(self, score: float = 0.0) -> NDArray[Any]:
        """The value this many standard deviations above the median, in the unit of the data."""
        return self.evaluate(lambda part: part.quantile(score))

    def set_medians(self, cells: tuple[Indices, Indices], values: Floats) -> None:
        """Give these values to those of the cells that are mapped."""
        for number, (transform, _) in enumerate(self.scales):
            own = self.cluster[cells] == number
            self.mean[cells[0][own], cells[1][own]] = transform.forward(values[own])


def nearest_cluster(xy: Floats, labels: Indices) -> Callable[[Floats], Indices]:
    """A function that gives places the label of the nearest point."""
    tree = cKDTree(xy)
    return lambda places: labels[tree.query(places)[1]]


def keep_own_cells(cells: Flags, grid: Grid, belongs: Callable[[Floats], Flags]) -> None:
    """Clear the cells whose centres belong to another cluster."""
    eastings, northings = grid.eastings, grid.northings
    for row in np.flatnonzero(cells.any(axis=1)):
        columns = np.flatnonzero(cells[row])
        cells[row, columns] = belongs(
            np.column_stack([eastings[columns], np.full(len(columns), northings[row])])
        )


def window_around(cells: Flags, grid: Grid) -> tuple[Window, Grid]:
    """The smallest part of the grid that contains these cells."""
    (top, bottom), (left, right) = (np.flatnonzero(cells.any(axis=axis))[[0, -1]].tolist() for axis in (1, 0))
    part = replace(
        grid,
        west=grid.west + left * grid.cell_size,
        north=grid.north - top * grid.cell_size,
        columns=right - left + 1,
        rows=bottom - top + 1,
    )
    return (slice(top, bottom + 1), slice(left, right + 1)), part
