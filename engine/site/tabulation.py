"""Carrying a quantity and its bounds to many places, by a table over depth."""

from __future__ import annotations

import numpy as np

from ..core.progress import Progress
from .sources import LawSource, Measure, Places, Source

# Depths of the table rise by this share. The lattice is fixed, so a cell's value is the same in any map.
_STEP = 0.01
_THINNEST = 0.1
_EXTREMES: tuple[np.ufunc, np.ufunc] = (np.fmin, np.fmax)
_CELLS_AT_ONCE = 262_144
_COLUMNS_AT_ONCE = 500


def assess_in_parts(source: Source, measure: Measure, places: Places, progress: Progress) -> np.ndarray:
    """`source.assess`, in bounded memory and with a chance to cancel."""
    results = np.empty((3, len(measure.names), len(places.depth)))
    for start in range(0, len(places.depth), _COLUMNS_AT_ONCE):
        progress.update(start / len(places.depth))
        rows = slice(start, start + _COLUMNS_AT_ONCE)
        results[..., rows] = source.assess(measure, places.take(rows))
    return results


def assess_points(source: Source, measure: Measure, places: Places, progress: Progress) -> np.ndarray:
    """Each place's own column, with bounds over its depth interval: (3, quantities, places)."""
    results = assess_in_parts(source, measure, places, progress.part(0, 0.7))
    # A law's column at a measured f0 has already been taken to both ends of the interval.
    held = np.isfinite(places.f0) & isinstance(source, LawSource)
    ranged = np.flatnonzero(~held & (places.upper > places.lower))
    if ranged.size:
        part = places.take(ranged)
        table = assess_cells(
            source, measure, part.depth, part.lower, part.upper, part.shallow, progress.part(0.7, 1)
        )
        results[1][:, ranged] = np.fmin(results[1][:, ranged], table[1])
        results[2][:, ranged] = np.fmax(results[2][:, ranged], table[2])
    return results


def _node(depth: np.ndarray) -> np.ndarray:
    """The last node at or above each depth. Node 0 is depth 0, and node 1 is the thinnest cover."""
    position = np.log(np.maximum(depth, _THINNEST / 2) / _THINNEST) / _STEP + 1
    return np.maximum(position, 0).astype(np.intp)


class DepthTable:
    """A measure at every node that spans these depths, and its extremes between any two nodes."""

    def __init__(
        self, source: Source, measure: Measure, span: np.ndarray, shallow: float, progress: Progress
    ) -> None:
        first, last = _node(span)
        self._first = max(first - 1, 0)
        nodes = np.arange(self._first, last + 3)
        self._depths = np.where(nodes > 0, _THINNEST * np.exp(_STEP * (nodes - 1)), 0.0)
        self._values = assess_in_parts(source, measure, Places.at(self._depths, shallow), progress)
        self._slopes = np.diff(self._values) / np.diff(self._depths)
        # Only a profile's own uncertainty adds to the depth's; a law's bounds already are the depth's.
        self._swept = self._values[[0, 0]] if isinstance(source, LawSource) else self._values[1:]
        self._extremes: dict[tuple[int, int], np.ndarray] = {}

    def _locate(self, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        node = _node(depth) - self._first
        return node, depth - self._depths[node]

    def _extreme(self, side: int, quantity: int) -> np.ndarray:
        """[i, j] is the minimum (side 0) or maximum value on nodes i + 1 to j; NaN if there is none."""
        if (side, quantity) not in self._extremes:
            index = np.arange(len(self._depths))
            spread = np.where(index > index[:, None], self._swept[side, quantity], np.nan).astype(np.float32)
            self._extremes[side, quantity] = _EXTREMES[side].accumulate(spread, axis=1).ravel()
        return self._extremes[side, quantity]

    def look_up(self, depth: np.ndarray, lower: np.ndarray, upper: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` (3, quantities, cells). A response need not be monotonic, so bounds are its extremes."""
        node, offset = self._locate(depth)
        ends = self._locate(lower), self._locate(upper)
        between = ends[0][0] * len(self._depths) + ends[1][0]
        slopes = np.diff(self._swept) / np.diff(self._depths)
        for quantity in range(out.shape[1]):
            for row in range(3):
                out[row, quantity] = (
                    self._values[row, quantity][node] + offset * self._slopes[row, quantity][node]
                )
            for side, extreme in enumerate(_EXTREMES):
                bound = extreme(out[side + 1, quantity], self._extreme(side, quantity)[between])
                for end, rest in ends:
                    bound = extreme(
                        bound, self._swept[side, quantity][end] + rest * slopes[side, quantity][end]
                    )
                out[side + 1, quantity] = bound


def assess_cells(
    source: Source,
    measure: Measure,
    depth: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    shallow: np.ndarray | None,
    progress: Progress,
) -> np.ndarray:
    """As `assess_points` for cells of known depth, by interpolation. Shallow depths move by up to 1%."""
    lower, upper = np.fmin(lower, depth), np.fmax(upper, depth)
    if shallow is None or isinstance(source, LawSource) or np.isnan(shallow).all():
        return _assess_level(source, measure, (depth, lower, upper), np.nan, progress)
    results = np.empty((3, len(measure.names), len(depth)), dtype=np.float32)
    level = np.where(np.isnan(shallow), -1, _node(np.nan_to_num(shallow)) // 2).astype(np.int16)
    order = np.argsort(level, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(level[order])) + 1)
    for done, cells in enumerate(groups):
        step = int(level[cells[0]])
        interface = np.nan if step < 0 else _THINNEST * np.exp(2 * _STEP * step) if step else 0.0
        part = progress.part(done / len(groups), (done + 1) / len(groups))
        results[..., cells] = _assess_level(
            source, measure, (depth[cells], lower[cells], upper[cells]), interface, part
        )
    return results


def _assess_level(
    source: Source, measure: Measure, depths: tuple[np.ndarray, ...], shallow: float, progress: Progress
) -> np.ndarray:
    depth, lower, upper = depths
    table = DepthTable(source, measure, np.array([lower.min(), upper.max()]), shallow, progress.part(0, 0.5))
    results = np.empty((3, len(measure.names), len(depth)), dtype=np.float32)
    for start in range(0, len(depth), _CELLS_AT_ONCE):
        progress.update(0.5 + 0.5 * start / len(depth))
        cells = slice(start, start + _CELLS_AT_ONCE)
        table.look_up(depth[cells], lower[cells], upper[cells], results[..., cells])
    return results
