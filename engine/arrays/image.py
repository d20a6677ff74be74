"""Power against frequency and wavenumber, and its peaks. MASW, f-k and ESAC all reduce to this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

#: Frequencies of output curves are 2^(n/12) Hz, so that curves of different runs share them.
POINTS_PER_OCTAVE = 12


@dataclass(frozen=True)
class Limits:
    """The wavelengths in metres, and the velocities in m/s, between which picks are trusted."""

    min_wavelength: float
    max_wavelength: float
    min_velocity: float
    max_velocity: float

    def contain(self, frequency: np.ndarray, wavenumber: np.ndarray) -> np.ndarray:
        wavelength = 2 * np.pi / np.maximum(wavenumber, 1e-12)
        velocity = wavelength * frequency
        return (
            (wavelength >= self.min_wavelength)
            & (wavelength <= self.max_wavelength)
            & (velocity >= self.min_velocity)
            & (velocity <= self.max_velocity)
        )


@dataclass(frozen=True, eq=False)
class Image:
    """`power[frequency, wavenumber]`, on log-spaced Hz and evenly spaced rad/m.

    `resolution` is the difference of wavenumber at which two waves start to be told apart, and
    `linewidth` the difference of frequency below which two rows share their noise.
    """

    frequency: np.ndarray
    wavenumber: np.ndarray
    power: np.ndarray
    resolution: float
    limits: Limits
    linewidth: float = 1e-9


@dataclass(frozen=True)
class ImagePeak:
    """A maximum in one row of an image. It is `dominant` if none in the row is higher."""

    row: int
    wavenumber: float
    power: float
    dominant: bool


def octave_frequencies(low: float, high: float, per_octave: int) -> np.ndarray:
    """The frequencies 2^(n/per_octave) Hz from `low` to `high`.

    >>> octave_frequencies(3, 16, 1).tolist()
    [4.0, 8.0, 16.0]
    """
    first, last = np.ceil(np.log2(low) * per_octave - 1e-9), np.floor(np.log2(high) * per_octave + 1e-9)
    return 2.0 ** (np.arange(first, last + 1) / per_octave)


def vertex(before: np.ndarray, at: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Where the parabola through three even samples peaks, in steps from the middle one."""
    curvature = np.minimum(before - 2 * at + after, -1e-30)
    return np.clip(0.5 * (before - after) / curvature, -0.5, 0.5)


def local_maxima(wavenumber: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumbers and heights of one row's interior maxima, highest first."""
    at = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
    at = at[np.argsort(-power[at], kind="stable")]
    shift = vertex(power[at - 1], power[at], power[at + 1])
    return wavenumber[at] + shift * (wavenumber[1] - wavenumber[0]), power[at]


def nearest_maximum(wavenumber: np.ndarray, power: np.ndarray, target: float, reach: float) -> float:
    """The highest maximum within `reach` of `target`; NaN if there is none."""
    found, _ = local_maxima(wavenumber, power)
    near = found[np.abs(found - target) <= reach]
    return float(near[0]) if len(near) else np.nan
