"""Scattered measurements: merging those that coincide, and finding clusters and outlying positions."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

#: Points closer than this, in metres, are one place.
SAME_PLACE = 0.1
_STRAY_RATIO = 6.0
_STRAY_DISTANCE = 2000.0
_CLUSTER_GAP = 1000.0
_GAP_IN_LINKS = 3.0
_MIN_IN_CLUSTER = 3
_MIN_IN_SURVEY = 8


@dataclass(frozen=True, eq=False)
class Observations:
    """One row per point. Errors are standard deviations in the unit of `value`."""

    xy: Floats
    value: Floats
    #: The point's own error. Kriging finds how much of it neighbours share.
    error: Floats
    #: Loadings (n, k) of errors common to many points: their covariance is `common @ common.T`.
    common: Floats
    #: Boreholes and outcrops, through which the map must pass.
    exact: Flags
    #: Any number to carry through the kriging weights, to see what a cell's value rests on.
    marker: Floats
    elevation: Floats
    name: NDArray[Any]
    #: ln of the factor by which errors of prediction around the point exceed the survey's.
    roughness: Floats

    @classmethod
    def of(
        cls,
        xy: ArrayLike,
        value: ArrayLike,
        *,
        error: ArrayLike = 0.0,
        common: Floats | None = None,
        exact: ArrayLike = False,
        marker: ArrayLike = 0.0,
        elevation: ArrayLike = np.nan,
        name: ArrayLike | None = None,
    ) -> Observations:
        places = np.asarray(xy, dtype=float).reshape(-1, 2)
        count = len(places)

        def column(given: ArrayLike, kind: type = float) -> NDArray[Any]:
            return np.broadcast_to(np.asarray(given, dtype=kind), count).copy()

        return cls(
            places,
            column(value),
            column(error),
            np.zeros((count, 0)) if common is None else common,
            column(exact, bool),
            column(marker),
            column(elevation),
            column([f"point {row + 1}" for row in range(count)] if name is None else name, object),
            np.zeros(count),
        )

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: Indices | Flags) -> Observations:
        return Observations(*(getattr(self, field.name)[rows] for field in fields(self)))

    def join(self, other: Observations) -> Observations:
        """Both sets. Their common errors are taken to be unrelated."""
        own_sources, other_sources = self.common.shape[1], other.common.shape[1]
        parts = (
            replace(self, common=np.pad(self.common, ((0, 0), (0, other_sources)))),
            replace(other, common=np.pad(other.common, ((0, 0), (own_sources, 0)))),
        )
        return Observations(
            *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(self))
        )


def merge_coincident(points: Observations) -> tuple[Observations, list[Indices]]:
    """One point per place, and the rows that counted at each place where there were several.

    Exact points overrule the others; otherwise the mean is weighted by 1/error². Repeats at one site
    share that site's error, so merging does not shrink it.
    """
    places, place_of = np.unique(points.xy, axis=0, return_inverse=True)
    pairs = cKDTree(places).query_pairs(SAME_PLACE, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(places),) * 2)
    group = connected_components(links, directed=False)[1][place_of.ravel()]
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    sizes = np.diff(starts, append=len(order))
    merged, repeated = points.take(order[starts]), []
    for place in np.flatnonzero(sizes > 1):
        rows = order[starts[place] : starts[place] + sizes[place]]
        if points.exact[rows].any():
            rows = rows[points.exact[rows]]
        errors = points.error[rows]
        weights = errors**-2.0 if errors.min() > 0 else (errors == 0).astype(float)
        for name in ("xy", "value", "error", "common", "marker", "elevation"):
            getattr(merged, name)[place] = np.average(getattr(points, name)[rows], axis=0, weights=weights)
        merged.exact[place], merged.name[place] = points.exact[rows[0]], points.name[rows[0]]
        if len(rows) > 1:
            repeated.append(rows)
    return merged, repeated


def clusters(xy: Floats) -> Indices:
    """A label for each point, from 0 for the largest cluster: groups too far apart to inform each other.

    Groups are separate if the gap between them is over 1 km, over three times the longest step needed to
    walk through either, and wider than the smaller of them. So parallel profiles, and a dense patch in a
    sparse survey, are one cluster. So is a regional survey with a few points at each site: most places
    must lie in groups of eight or more. One or two places far from all others join the nearest cluster.

    >>> town = np.mgrid[0:900:300, 0:900:300].reshape(2, -1).T
    >>> clusters(np.vstack([town[:4] + 30_000, town])).tolist()
    [1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    """
    places, place_of = np.unique(np.asarray(xy, dtype=float).reshape(-1, 2), axis=0, return_inverse=True)
    labels = np.zeros(len(places), dtype=np.intp)
    if len(places) < _MIN_IN_SURVEY + _MIN_IN_CLUSTER or diagonal(places) <= _CLUSTER_GAP:
        return labels[place_of.ravel()]
    # A lone point in a gap must not bridge it.
    company = cKDTree(places).query(places, _MIN_IN_CLUSTER)[0][:, -1]
    joined = places[company <= max(_STRAY_RATIO * np.quantile(company, 0.9), _CLUSTER_GAP)]
    groups = sorted(_separate_groups(joined), key=len, reverse=True)
    if len(groups) > 1 and sum(len(rows) for rows in groups if len(rows) >= _MIN_IN_SURVEY) > len(places) / 2:
        numbers = np.repeat(np.arange(len(groups)), [len(rows) for rows in groups])
        labels = numbers[cKDTree(joined[np.concatenate(groups)]).query(places)[1]]
    return labels[place_of.ravel()]


def _separate_groups(places: Floats) -> list[Indices]:
    """Join the places along their minimum spanning tree, shortest link first, except across the gaps."""
    # Joggling lets points on a line be triangulated.
    corners = Delaunay(places - places.mean(axis=0), qhull_options="QJ").simplices
    sides = np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)
    lengths = np.hypot(*(places[sides[:, 0]] - places[sides[:, 1]]).T)
    tree = minimum_spanning_tree(coo_matrix((lengths, tuple(sides.T)), shape=(len(places),) * 2)).tocoo()
    short = tree.data <= _CLUSTER_GAP
    near = coo_matrix((tree.data[short], (tree.row[short], tree.col[short])), shape=tree.shape)
    group = connected_components(near, directed=False)[1]
    longest = np.zeros(len(places))
    np.maximum.at(longest, group[near.row], near.data)
    waiting = [link for link in np.argsort(tree.data, kind="stable") if not short[link]]
    while True:
        gaps = []
        for link in waiting:
            ends, length = group[[tree.row[link], tree.col[link]]], tree.data[link]
            if length > _GAP_IN_LINKS * longest[ends].max() and _is_gap(length, places, group, ends):
                gaps.append(link)
            else:
                group[group == ends[1]] = ends[0]
                longest[ends[0]] = max(length, longest[ends].max())
        # A group that has grown may now reach across a gap.
        if len(gaps) == len(waiting):
            return [np.flatnonzero(group == label) for label in np.unique(group)]
        waiting = gaps


def _is_gap(length: float, places: Floats, group: Indices, ends: Indices) -> bool:
    sides = [places[group == end] for end in ends]
    return min(map(len, sides)) >= _MIN_IN_CLUSTER and length > min(map(diagonal, sides))


def find_strays(xy: Floats) -> Flags:
    """The few points that lie many times farther from the middle of the survey, or of their cluster, than
    all the rest.

    >>> find_strays(np.array([[0, 0], [90, 0], [0, 80], [70, 70], [50_000, 0]])).tolist()
    [False, False, False, False, True]
    """
    strays = _far_from_middle(xy)
    rest = np.flatnonzero(~strays)
    labels = clusters(xy[rest])
    for label in np.unique(labels) if labels.any() else ():
        strays[rest[labels == label]] = _far_from_middle(xy[rest[labels == label]])
    return strays


def _far_from_middle(xy: Floats) -> Flags:
    places = np.unique(xy, axis=0)
    middle = np.median(places, axis=0)
    distances = np.sort(np.hypot(*(places - middle).T))
    most = min(max(3, len(places) // 20), len(places) // 4)
    for first in range(len(places) - most, len(places)):
        if distances[first] > max(_STRAY_RATIO * distances[first - 1], _STRAY_DISTANCE):
            return np.hypot(*(xy - middle).T) >= distances[first]
    return np.zeros(len(xy), dtype=bool)


def describe_place(xy: Floats) -> str:
    """Where a cluster is, for a message."""
    easting, northing = np.median(xy, axis=0).round(-2)
    return f"around {easting:.0f}, {northing:.0f}"


def diagonal(xy: Floats) -> float:
    return float(np.hypot(*np.ptp(xy, axis=0)))


def spacing(xy: Floats) -> float:
    """The median distance from a point to its nearest neighbour."""
    return float(np.median(cKDTree(xy).query(xy, 2)[0][:, 1]))


def is_collinear(xy: Floats) -> bool:
    """Whether the points spread across their main direction by under 2% of their spread along it."""
    along, across = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return bool(across < 0.02 * along)
