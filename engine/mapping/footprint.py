"""Which cells are near enough to the data to be mapped."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import distance_transform_edt, gaussian_filter, label
from scipy.spatial import cKDTree

from .grid import Grid
from .observations import Flags, Floats, diagonal

_CELLS_IN_REACH = 12


def automatic_reach(xy: Floats) -> float:
    """How far a map is drawn beyond its outermost points: about their ordinary spacing."""
    places = np.unique(xy, axis=0)
    distances = cKDTree(places).query(places, min(4, len(places)))[0]
    nearest, third = np.quantile(distances[:, [1, -1]], 0.9, axis=0)
    size = diagonal(places)
    return float(f"{max(0.035 * size, min(0.65 * third, max(0.1 * size, 0.4 * nearest))):.2g}")


def cells_within(grid: Grid, xy: Floats, reach: float) -> Flags:
    """The cells whose centres lie within `reach` of a point."""
    tree, step = cKDTree(xy), 8
    # Whole blocks of cells are settled by their centres; only those on the edge need every cell.
    slack = step * grid.cell_size * 0.71
    blocks = np.meshgrid(
        grid.west + (np.arange(0, grid.columns, step) + step / 2) * grid.cell_size,
        grid.north - (np.arange(0, grid.rows, step) + step / 2) * grid.cell_size,
    )
    distance = tree.query(np.stack(blocks, axis=-1), distance_upper_bound=reach + slack)[0]

    def spread(flags: Flags) -> Flags:
        return flags.repeat(step, axis=0).repeat(step, axis=1)[: grid.rows, : grid.columns]

    within = spread(distance <= reach)
    borderline, eastings = spread(np.abs(distance - reach) <= slack), grid.eastings
    for row, northing in enumerate(grid.northings):
        columns = np.flatnonzero(borderline[row])
        centres = np.column_stack([eastings[columns], np.full(len(columns), northing)])
        within[row, columns] = tree.query(centres)[0] <= reach
    return within


def footprint(grid: Grid, xy: Floats, reach: float) -> Flags:
    """The survey's outline with a margin of `reach`: gaps between points are bridged, the outside is not.

    Discs of twice the reach are joined, small holes among them are filled, and the whole is shrunk by the
    reach. This is done on a coarse grid of its own, so that it does not depend on the map's.
    """
    corners = (*(xy.min(axis=0) - 2.5 * reach), *(xy.max(axis=0) + 2.5 * reach))
    coarse = Grid.covering(corners, reach / _CELLS_IN_REACH)
    gaps, count = label(~cells_within(coarse, xy, 2 * reach))
    stays = np.zeros(count + 1, dtype=bool)
    stays[gaps[~cells_within(coarse, xy, 3.5 * reach)]] = stays[gaps[0, 0]] = True
    depth_inside = RectBivariateSpline(
        -coarse.northings,
        coarse.eastings,
        gaussian_filter(distance_transform_edt(~stays[gaps]), 1),
        kx=1,
        ky=1,
    )
    inside = depth_inside(-grid.northings, grid.eastings) > _CELLS_IN_REACH
    # However coarse the map, a cell that contains a point is part of it.
    cells = np.floor(np.column_stack([grid.north - xy[:, 1], xy[:, 0] - grid.west]) / grid.cell_size)
    rows, columns = cells[((cells >= 0) & (cells < grid.shape)).all(axis=1)].astype(int).T
    inside[rows, columns] = True
    return inside
