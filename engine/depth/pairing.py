"""Giving each borehole the station nearest to it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

#: Points within this many metres are at one position.
SAME_POSITION = 1.0


def nearest_stations(
    boreholes: np.ndarray, stations: np.ndarray, borehole_ids: Sequence[str], station_ids: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The row of each borehole's nearest station and its distance; −1 and NaN where there is none.

    Positions are (n, 2) arrays in metres, NaN where unknown. Of stations at one position, the one that bears
    the borehole's id is taken, or else the first. Where either list has no positions at all, the ids
    alone pair them, at no distance.
    """
    rows, distances = np.full(len(boreholes), -1), np.full(len(boreholes), np.nan)
    placed = np.isfinite(stations).all(axis=1).nonzero()[0]
    if not len(placed) or not np.isfinite(boreholes).any():
        namesakes = {name: row for row, name in enumerate(station_ids)}
        rows = np.array([namesakes.get(name, -1) for name in borehole_ids], dtype=int)
        return rows, np.where(rows >= 0, 0.0, np.nan)
    tree = cKDTree(stations[placed])
    for borehole in np.isfinite(boreholes).all(axis=1).nonzero()[0]:
        distance, _ = tree.query(boreholes[borehole])
        tied = placed[sorted(tree.query_ball_point(boreholes[borehole], distance + 1e-3))]
        rows[borehole] = next((row for row in tied if station_ids[row] == borehole_ids[borehole]), tied[0])
        distances[borehole] = distance
    return rows, distances


def site_numbers(positions: np.ndarray, station_rows: np.ndarray) -> np.ndarray:
    """One number for all boreholes that share a position or a station (a row of 0 or more).

    >>> site_numbers(np.array([[0, 0], [0, 0.5], [50, 0], [90, 0]]), np.array([-1, -1, 3, 3])).tolist()
    [0, 0, 1, 1]
    """
    placed = np.isfinite(positions).all(axis=1).nonzero()[0]
    together = placed[cKDTree(positions[placed]).query_pairs(SAME_POSITION, output_type="ndarray")]
    order = np.argsort(station_rows, kind="stable")
    sharing = (np.diff(station_rows[order]) == 0) & (station_rows[order][1:] >= 0)
    links = np.vstack([together, np.column_stack([order[:-1], order[1:]])[sharing]])
    graph = coo_matrix((np.ones(len(links)), tuple(links.T)), shape=(len(positions),) * 2)
    return connected_components(graph, directed=False)[1]
