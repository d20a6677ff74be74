"""What the readers share in turning headers into a gather."""

from __future__ import annotations

import numpy as np

from ...core.errors import InputError

FOOT = 0.3048
_EARTH_RADIUS = 6_371_000.0


def usable_receivers(positions: np.ndarray) -> np.ndarray | None:
    """The positions, with those missing from an even spread filled in; None if they describe no spread."""
    known = np.isfinite(positions).all(axis=1)
    if known.sum() < 2 or np.ptp(positions[known], axis=0).max() == 0:
        return None
    if known.all():
        return positions
    channel = np.arange(len(positions))
    slope, first = np.polyfit(channel[known], positions[known], 1)
    even = first + np.outer(channel, slope)
    return even if np.abs(even - positions)[known].max() <= 0.05 * np.hypot(*slope) else None


def local_metres(degrees: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """(longitude, latitude) as metres east and north of `centre`, good to 0.5% over a spread."""
    return np.radians(degrees - centre) * _EARTH_RADIUS * np.array([np.cos(np.radians(centre[1])), 1.0])


def common_interval(intervals: np.ndarray) -> float:
    known = intervals[np.isfinite(intervals) & (intervals > 0)]
    if not len(known) or not 1e-7 <= known[0] <= 1:
        raise InputError("its headers give no sampling interval. Export it from the seismograph again.")
    if np.ptp(known) > 1e-6 * known[0]:
        raise InputError("its channels have different sampling intervals. Export the geophones alone.")
    return float(known[0])


def padded(traces: list[np.ndarray]) -> np.ndarray:
    """Traces as one array, short ones filled with their last value."""
    length = max(map(len, traces))
    if not length or length * len(traces) > 4 * sum(map(len, traces)):
        raise InputError("most of its traces are empty or truncated. Export it from the seismograph again.")
    return np.array(
        [np.pad(trace, (0, length - len(trace)), "edge" if len(trace) else "constant") for trace in traces]
    )
