"""What an array's layout can resolve: its response to a plane wave, and the wavenumber limits that follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from ..core.errors import InputError

MIN_SENSORS = 3
_AZIMUTHS = np.linspace(0, np.pi, 90, endpoint=False)
# Aliases are sought up to this many widths of the main lobe, which also bounds the f-k grid.
_FARTHEST_ALIAS = 25
# A layout this many times longer than wide is a line, which cannot tell a wave's direction.
_LINE = 8.0
_ALIAS_POWER = 0.8


@dataclass(frozen=True, eq=False)
class ArrayResponse:
    """`k_min` is the main lobe's full width at half power, in the direction where it is widest; `k_max` is
    the nearest side lobe that reaches half power, and `k_alias` the nearest that is almost as high as the
    main one. All are in rad/m, and NaN for a line of sensors.
    """

    positions: np.ndarray
    k_min: float
    k_max: float
    k_alias: float
    shortest_distance: float
    aperture: float

    @property
    def is_line(self) -> bool:
        return bool(np.isnan(self.k_min))

    def power_map(self) -> tuple[float, np.ndarray]:
        """A wavenumber past the first side lobes, and the response on a grid from minus to plus that."""
        reach = np.pi / self.shortest_distance if self.is_line else 1.2 * self.k_max
        axis = np.linspace(-reach, reach, 301)
        return reach, response_power(self.positions, *np.meshgrid(axis, axis))


def response_power(positions: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """R(k) = |Σ exp(−i k·x_j)|² / n², at the wavenumbers (east, north).

    >>> pair = np.array([[0.0, 0.0], [10.0, 0.0]])
    >>> response_power(pair, np.array([0, np.pi / 20]), np.zeros(2)).round(2).tolist()
    [1.0, 0.5]
    """
    total = sum(np.exp(-1j * (east * x + north * y)) for x, y in positions)
    return np.abs(total / len(positions)) ** 2


def array_response(positions: np.ndarray) -> ArrayResponse:
    centred = positions - positions.mean(axis=0)
    distances = pdist(centred)
    aperture = float(distances.max())
    if aperture == 0:
        raise InputError("All sensors have the same position. Check the x and y columns of the sensor table.")
    shortest = float(distances[distances > 1e-3 * aperture].min())
    extents = np.linalg.svd(centred, compute_uv=False)
    if extents[0] > _LINE * extents[1]:
        return ArrayResponse(centred, np.nan, np.nan, np.nan, shortest, aperture)

    def profiles(radius: np.ndarray) -> np.ndarray:
        return response_power(
            centred, np.outer(np.cos(_AZIMUTHS), radius), np.outer(np.sin(_AZIMUTHS), radius)
        )

    near = np.linspace(0, 3 * np.sqrt(len(centred)) / extents[1], 300)
    below = profiles(near) < 0.5
    k_min = 2 * float(near[np.where(below.any(axis=1), below.argmax(axis=1), -1)].max())
    far = np.linspace(0, _FARTHEST_ALIAS * k_min, 1200)
    power = profiles(far)
    outside = np.logical_or.accumulate(power < 0.5, axis=1)

    def first_lobe(level: float) -> float:
        reached = ((power >= level) & outside).any(axis=0)
        return float(far[reached.argmax() if reached.any() else -1])

    return ArrayResponse(centred, k_min, first_lobe(0.5), first_lobe(_ALIAS_POWER), shortest, aperture)
