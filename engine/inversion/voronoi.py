"""The neighbourhood algorithm's random walk inside Voronoi cells (Sambridge 1999, section 3.3)."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numba
import numpy as np

# These flags let the compiler vectorise a minimum and a maximum; none of them changes a quotient.
_FLAGS = {"nnan", "ninf", "nsz"}


@numba.njit(nogil=True, fastmath=_FLAGS, error_model="numpy")
def _reach(offsets: np.ndarray, gaps: np.ndarray, slopes: np.ndarray) -> tuple[Any, Any]:
    """How far a point may move back and forth along one axis before another model is nearer.

    `gaps` is |x − vⱼ|² − |x − vₖ|² for each model j, and `offsets` is vⱼ − vₖ along the axis. The face
    between the cells j and k lies gap / (2·offset) away.
    """
    for other in range(len(gaps)):
        slopes[other] = offsets[other] / max(gaps[other], np.float32(1e-12))
    minimum, maximum = np.float32(-1e-12), np.float32(1e-12)
    for other in range(len(gaps)):
        slope = slopes[other]
        minimum = slope if slope < minimum else minimum
        maximum = slope if slope > maximum else maximum
    return 0.5 / minimum, 0.5 / maximum


@numba.njit(nogil=True, fastmath=_FLAGS, error_model="numpy")
def walk_cells(
    points: np.ndarray,
    cells: np.ndarray,
    scale: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    follows: np.ndarray,
    uniform: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """One new point in each of `cells`, and each old point's squared distance from the nearest of them.

    `cells` are rows of `points`; a repeated one continues its walk. Distances are in units of `scale`.
    Each step is uniform over the part of one axis that lies in the cell and in the box, and that keeps
    every coordinate marked in `follows` from falling below the one before (Wathelet 2008).
    """
    count, axes = points.shape
    scaled = np.empty((axes, count))
    for axis in range(axes):
        for other in range(count):
            scaled[axis, other] = points[other, axis] / scale[axis]
    drawn = np.empty((len(cells), axes))
    nearest = np.full(count, np.float32(1e30))
    offsets = np.empty((axes, count), dtype=np.float32)
    gaps, slopes = np.empty(count, dtype=np.float32), np.empty(count, dtype=np.float32)
    point = np.empty(axes)
    for sample in range(len(cells)):
        cell = cells[sample]
        if sample == 0 or cell != cells[sample - 1]:
            point[:] = points[cell]
            gaps[:] = 0
            for axis in range(axes):
                centre = scaled[axis, cell]
                for other in range(count):
                    offset = np.float32(scaled[axis, other] - centre)
                    offsets[axis, other] = offset
                    gaps[other] += offset * offset
            for other in range(count):
                nearest[other] = min(nearest[other], gaps[other])
        for axis in range(axes):
            along = offsets[axis]
            back, forth = _reach(along, gaps, slopes)
            low = max(lower[axis], point[axis] + back * scale[axis])
            high = min(upper[axis], point[axis] + forth * scale[axis])
            if follows[axis]:
                low = max(low, point[axis - 1])
            if axis + 1 < axes and follows[axis + 1]:
                high = min(high, point[axis + 1])
            moved = min(low + uniform[sample, axis] * (high - low), high)
            step = np.float32(2 * (moved - point[axis]) / scale[axis])
            point[axis] = moved
            for other in range(count):
                gaps[other] -= step * along[other]
        drawn[sample] = point
    return drawn, nearest


# Where no folder can be written, the walk is compiled again in each process.
with suppress(RuntimeError, OSError):
    walk_cells.enable_caching()
