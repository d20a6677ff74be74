"""Neighbourhoods: overlapping square patches, each interpolated from its own points and then blended.

Blending with weights that fade to nothing (a partition of unity) leaves none of the seams that a moving
search window draws. Patches are small where points are dense, and along barriers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..core.errors import InputError
from .barriers import Barriers
from .observations import Floats, Indices, spacing
from .settings import MAX_NEIGHBOURS

_MAX_FOR_ONE_SYSTEM = 600
_MAX_FOR_ONE_SYSTEM_WITH_BARRIERS = 150
_AUTOMATIC_NEIGHBOURS = 64
#: A patch reaches this share of its half-width into each neighbour.
_OVERLAP = 0.4
#: How many points a patch takes from each thinned copy of the survey.
_DISTANT_POINTS = 12


@dataclass(frozen=True, eq=False)
class Patch:
    centre: Floats
    half: float

    @property
    def reach(self) -> float:
        return self.half * (1 + _OVERLAP)

    def weight(self, xy: Floats) -> Floats:
        if math.isinf(self.half):
            return np.ones(len(xy))
        inward = np.clip((self.reach - np.abs(xy - self.centre)) / (2 * _OVERLAP * self.half), 0, 1)
        fade = inward * inward * (3 - 2 * inward)
        return fade[:, 0] * fade[:, 1]

    def quarters(self) -> list[Patch]:
        half = self.half / 2
        return [
            Patch(self.centre + np.array([east, north]), half)
            for east in (-half, half)
            for north in (-half, half)
        ]


class Neighbourhoods:
    """Which points inform which places. `count` is the `neighbours` setting."""

    def __init__(self, xy: Floats, barriers: Barriers, count: int | None = None) -> None:
        if count is None:
            most = _MAX_FOR_ONE_SYSTEM_WITH_BARRIERS if barriers else _MAX_FOR_ONE_SYSTEM
            count = len(xy) if len(xy) <= most else _AUTOMATIC_NEIGHBOURS
        self.count = min(count or len(xy), len(xy))
        if self.count > MAX_NEIGHBOURS:
            raise InputError(
                f"All {len(xy):,} points cannot be kriged at once; the limit is {MAX_NEIGHBOURS:,}. "
                "Leave the setting neighbours empty."
            )
        self._xy, self._barriers, self.tree = xy, barriers, cKDTree(xy)
        self._centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
        self._half = float(np.ptp(xy, axis=0).max()) / 2
        self._spacing = spacing(xy)
        self._thinned = self._thin() if self.count < len(xy) else []

    @property
    def is_global(self) -> bool:
        """Whether every place uses every point."""
        return self.count == len(self._xy) and not self._barriers

    def patches(self, low: Floats, high: Floats) -> list[Patch]:
        """Those that touch the rectangle between these corners. Their layout depends only on the points."""
        if self.is_global:
            return [Patch(self._centre, math.inf)]
        farthest = max(np.abs([low - self._centre, high - self._centre]).max(), self._half)
        waiting = [Patch(self._centre, self._half * 2 ** math.ceil(math.log2(farthest / self._half) + 1))]
        found = []
        while waiting:
            patch = waiting.pop()
            if (patch.centre + patch.reach <= low).any() or (patch.centre - patch.reach >= high).any():
                continue
            if self._is_too_large(patch):
                waiting.extend(patch.quarters())
            else:
                found.append(patch)
        return found

    def views(self, patch: Patch, xy: Floats) -> Iterator[tuple[Indices, Floats]]:
        """Split a patch's places into groups, each with a viewpoint on its own side of the barriers."""
        remaining = np.arange(len(xy))
        barriers = self._barriers.within(patch.centre, patch.reach) if self._barriers else self._barriers
        viewpoint = patch.centre
        while len(remaining):
            seen = barriers.visible(viewpoint, xy[remaining])
            if seen.any():
                yield remaining[seen], viewpoint
            remaining = remaining[~seen]
            if len(remaining):
                hidden = xy[remaining]
                viewpoint = hidden[np.abs(hidden - hidden.mean(axis=0)).sum(axis=1).argmin()]

    def points_for(self, viewpoint: Floats) -> tuple[Indices, bool]:
        """The rows of the points to use, and whether barriers cut this place off from all points.

        A place that sees no point borrows the view of the nearest place in sight that does. One that is
        cut off altogether gets the points beyond the barriers, so that the map has no hole.
        """
        rows = self._seen_from(viewpoint, self._barriers)
        if len(rows):
            return rows, False
        turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        compass = np.column_stack([np.sin(turns), np.cos(turns)])
        relays = np.vstack([viewpoint + compass * self._half * 2.0**power for power in range(-4, 2)])
        for relay in relays[self._barriers.visible(viewpoint, relays)]:
            rows = self._seen_from(relay, self._barriers)
            if len(rows):
                return rows, False
        return self._seen_from(viewpoint, Barriers.of()), True

    def _seen_from(self, viewpoint: Floats, barriers: Barriers) -> Indices:
        if self.count == len(self._xy):
            return np.flatnonzero(barriers.visible(viewpoint, self._xy))
        asked = min(self.count * (4 if barriers else 1), len(self._xy))
        nearest = self.tree.query(viewpoint, asked)[1]
        distant = [
            rows[tree.query(viewpoint, min(_DISTANT_POINTS, len(rows)))[1]] for rows, tree in self._thinned
        ]
        candidates = np.hstack([nearest, *distant])
        seen = barriers.visible(viewpoint, self._xy[candidates])
        seen[:asked] &= np.cumsum(seen[:asked]) <= self.count
        return np.unique(candidates[seen])

    def _thin(self) -> list[tuple[Indices, cKDTree]]:
        """Ever sparser copies of the survey, so that a patch beside a cluster also uses distant points."""
        copies, size = [], self._half / 2
        while size > 3 * self._spacing:
            rows = np.unique(np.floor((self._xy - self._centre) / size), axis=0, return_index=True)[1]
            copies.append((rows, cKDTree(self._xy[rows])))
            size /= 3
        return copies

    def _is_too_large(self, patch: Patch) -> bool:
        largest = self._half / (8 if self._barriers else 4)
        if patch.half > largest * 1.01 and patch.half > self.tree.query(patch.centre)[0] / 4:
            return True
        if self.count < len(self._xy):
            held = self.tree.query_ball_point(patch.centre, patch.reach, p=np.inf, return_length=True)
            if held > self.count / 2:
                return True
        if not self._barriers:
            return False
        finest = max(self._spacing / 2, self._half / 128)
        if patch.half > finest and self._barriers.within(patch.centre, patch.reach):
            return True
        # Near a tip the view changes quickly from one side of the line to both.
        return patch.half > finest / 2 and len(self._barriers.within(patch.centre, 2 * patch.reach).tips) > 0
