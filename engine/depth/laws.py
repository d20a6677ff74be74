"""The laws that tie resonance frequency, thickness and shear-wave velocity."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def power_to_velocity(a: float, b: float) -> tuple[float, float]:
    """(v0, x) of the velocity law Vs = v0·z^x that resonates as h = a·f^b.

    x = 1 + 1/b and v0 = 4·a^(1−x)/(1−x) (García-Jerez et al. 2006, eq. 5 and Table 2).

    >>> v0, x = power_to_velocity(96, -1.388)
    >>> round(v0, 1), round(x, 3)
    (148.8, 0.28)
    """
    x = 1 + 1 / b
    return float(4 * a ** (1 - x) / (1 - x)), float(x)


def velocity_to_power(v0: float, x: float) -> tuple[float, float]:
    """(a, b) of h = a·f^b for Vs = v0·z^x: b = −1/(1−x), a = (v0·(1−x)/4)^−b.

    >>> velocity_to_power(400, 0)
    (100.0, -1.0)
    """
    b = -1 / (1 - x)
    return float((v0 * (1 - x) / 4) ** -b), float(b)


def travel_time_depth(f0: ArrayLike, v0: float, x: float) -> np.ndarray:
    """Thickness of a cover with Vs = v0·(1+z)^x whose travel time is a quarter period.

    h = (v0·(1−x)/(4·f0) + 1)^(1/(1−x)) − 1 (Ibs-von Seht & Wohlenberg 1999, eq. 5).

    >>> round(float(travel_time_depth(2.51, 214, 0.305)))
    52
    """
    return np.expm1(np.log1p(v0 * (1 - x) / (4 * np.asarray(f0, dtype=float))) / (1 - x))


def travel_time_frequency(depth: ArrayLike, v0: float, x: float) -> np.ndarray:
    """f0 = v0·(1−x) / (4·((1+h)^(1−x) − 1)) (Ibs-von Seht & Wohlenberg 1999, eq. 4).

    >>> round(float(travel_time_frequency(52, 214, 0.305)), 2)
    2.51
    """
    return v0 * (1 - x) / (4 * np.expm1((1 - x) * np.log1p(np.asarray(depth, dtype=float))))


def log_interpolate(values: ArrayLike, known: ArrayLike, results: ArrayLike) -> np.ndarray:
    """Read a curve that is straight between its points on log-log axes, and beyond its ends.

    >>> log_interpolate([2, 8], [1, 4], [100, 25]).round(1).tolist()
    [50.0, 12.5]
    """
    order = np.argsort(np.asarray(known))
    x, y = np.log(np.asarray(known))[order], np.log(np.asarray(results))[order]
    wanted = np.log(np.asarray(values, dtype=float))
    right = np.clip(np.searchsorted(x, wanted), 1, len(x) - 1)
    slope = np.diff(y)[right - 1] / np.diff(x)[right - 1]
    return np.exp(y[right] + slope * (wanted - x[right]))


def positive(values: ArrayLike) -> np.ndarray:
    """The values as floats, with NaN for all that are not finite and above zero."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isfinite(numbers) & (numbers > 0), numbers, np.nan)
