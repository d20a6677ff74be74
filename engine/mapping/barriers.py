"""Fault lines as barriers: what can be seen from a place without looking across one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .observations import Flags, Floats

# Lines move by a fraction of a millimetre, so that a point drawn exactly on one has a definite side.
_NUDGE = np.array([1.3e-4, 0.7e-4])


@dataclass(frozen=True, eq=False)
class Barriers:
    """Straight segments from `start` to `end`, and the `tips` at which lines stop.

    >>> fault = Barriers.of([[(0, -5), (0, 5)]])
    >>> fault.visible(np.array([-1.0, 0.0]), np.array([[-3.0, 1.0], [1.0, 0.0], [1.0, 20.0]])).tolist()
    [True, False, True]
    """

    start: Floats
    end: Floats
    tips: Floats

    @classmethod
    def of(cls, lines: Iterable[ArrayLike] = ()) -> Barriers:
        """From lines given as rows of easting and northing."""
        paths = [np.asarray(line, dtype=float)[:, :2] + _NUDGE for line in lines]
        none = [np.zeros((0, 2))]
        ends, uses = np.unique(
            np.concatenate([path[[0, -1]] for path in paths] + none), axis=0, return_counts=True
        )
        return cls(
            np.concatenate([path[:-1] for path in paths] + none),
            np.concatenate([path[1:] for path in paths] + none),
            ends[uses == 1],
        )

    def __len__(self) -> int:
        return len(self.start)

    def around(self, xy: Floats) -> Barriers:
        """The segments that come near the square around these places."""
        low, high = xy.min(axis=0), xy.max(axis=0)
        return self.within((low + high) / 2, float((high - low).max()) / 2)

    def within(self, centre: Floats, half: float) -> Barriers:
        """The part that enters the square of this centre and half-width."""
        start, end = self.start - centre, self.end - centre
        overlap = ((np.minimum(start, end) <= half) & (np.maximum(start, end) >= -half)).all(axis=1)
        offset = np.abs(start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0])
        enters = overlap & (offset <= half * np.abs(end - start).sum(axis=1))
        tips = self.tips[(np.abs(self.tips - centre) <= half).all(axis=1)]
        return Barriers(self.start[enters], self.end[enters], tips)

    def visible(self, origin: Floats, xy: Floats) -> Flags:
        """Whether the straight line from `origin` to each point crosses no barrier."""
        seen = np.ones(len(xy), dtype=bool)
        if not len(self) or not len(xy):
            return seen
        start, end, places = self.start - origin, self.end - origin, xy - origin
        # A segment can hide only the points within the angle that it covers, so sort them by bearing.
        bearing = np.arctan2(places[:, 1], places[:, 0])
        order = np.argsort(bearing)
        two_turns = np.concatenate([bearing[order], bearing[order] + 2 * np.pi])
        ends = np.arctan2(start[:, 1], start[:, 0]), np.arctan2(end[:, 1], end[:, 0])
        low, high = np.minimum(*ends), np.maximum(*ends)
        wraps = high - low > np.pi
        first = np.searchsorted(two_turns, np.where(wraps, high, low))
        counts = np.searchsorted(two_turns, np.where(wraps, low + 2 * np.pi, high), side="right") - first
        segment = np.repeat(np.arange(len(self)), counts)
        position = np.arange(len(segment)) + np.repeat(first - np.cumsum(counts) + counts, counts)
        point = order[position % len(xy)]
        along, foot = (end - start)[segment], start[segment]

        def side(vector: Floats) -> Floats:
            return along[:, 0] * vector[:, 1] - along[:, 1] * vector[:, 0]

        seen[point[side(-foot) * side(places[point] - foot) < 0]] = False
        return seen
