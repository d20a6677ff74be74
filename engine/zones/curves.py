"""The family of H/V curves of a zone, and its mean."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..noise.curve import Curve

_SAMPLES = 200


@dataclass(frozen=True, eq=False)
class Family:
    frequency: np.ndarray
    #: A row for each station; NaN outside its own band.
    members: np.ndarray
    #: The geometric mean, and the standard deviation of ln(H/V) between stations.
    mean: np.ndarray
    ln_std: np.ndarray
    stations: np.ndarray


def family(curves: Sequence[Curve]) -> Family:
    """The mean is given where at least half the curves reach, so that no single one sets it.

    >>> f = np.array([1.0, 2.0, 4.0])
    >>> float(family([Curve(f, np.full(3, 1.0)), Curve(f, np.full(3, 4.0))]).mean[0])
    2.0
    """
    low, high = min(curve.frequency[0] for curve in curves), max(curve.frequency[-1] for curve in curves)
    frequency = np.geomspace(low, high, _SAMPLES)
    members = np.array([curve.at(frequency) for curve in curves])
    logs = np.log(members)
    stations = np.isfinite(logs).sum(axis=0)
    mean = np.where(2 * stations >= len(curves), np.nansum(logs, axis=0) / np.maximum(stations, 1), np.nan)
    spread = np.sqrt(np.nansum((logs - mean) ** 2, axis=0) / np.maximum(stations - 1, 1))
    return Family(
        frequency, members, np.exp(mean), np.where(stations > 1, spread + 0 * mean, np.nan), stations
    )
