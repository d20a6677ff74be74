"""The peaks of a curve, and what can be measured of each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

# As in SESAME's clarity criteria, a peak's sides are followed for two octaves.
_SIDE = 4.0
# Bumps lower than this over the curve around them are ripple.
_MIN_RELIEF = 1.05
# In ln f: where the dip of the vertical is sought around f0, and half the lengths of the chords across it.
_DIP_PLACES, _DIP_CHORDS = np.linspace(-0.1, 0.2, 7), np.array([[0.35], [0.7]])


class Reason(Enum):
    """Why a peak is not accepted as a resonance. The value completes "The peak ..."."""

    FEW_CYCLES = "is too low in frequency for these windows"
    HIGH_SIDE = "does not fall enough on its high side"
    LOW_SIDE = "does not fall enough on its low side"
    UNSTABLE = "shows in only {stability:.0%} of the windows"
    INSIGNIFICANT = "is within the scatter of the windows"
    NARROW = "is as narrow as an industrial peak"
    WEAK = "is weak, below an amplitude of {min_amplitude:g}"
    WIND = "is a bump on a rise towards low frequency, as wind or tilt gives"
    MERGED = "is part of a higher peak beside it"


@dataclass(frozen=True)
class Peak:
    frequency: float
    amplitude: float
    #: The nearest sample of the curve.
    index: int
    #: How many times the peak exceeds the lowest point on its low- and its high-frequency side.
    rise: float = math.nan
    fall: float = math.nan
    #: Full width at half height, in ln f.
    width: float = math.nan
    #: The share of windows that show it; NaN without windows.
    stability: float = math.nan
    #: How many times the vertical spectrum is lower here than around; NaN without spectra.
    vertical_dip: float = math.nan
    #: The standard error of ln H/V at the peak; 0 when unknown.
    error: float = 0.0
    accepted: bool = False
    reason: Reason | None = None


def highest_peaks(frequency: np.ndarray, curves: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """For each row, the frequency of its highest interior local maximum in the band; NaN if it has none.

    >>> highest_peaks(np.arange(1.0, 6.0), np.array([[9, 1, 3, 1, 0], [5, 4, 3, 2, 1]]), (0, 9)).tolist()
    [3.0, nan]
    """
    is_peak = _local_maxima(curves) & (frequency >= band[0]) & (frequency <= band[1])
    return np.where(is_peak.any(axis=1), frequency[np.where(is_peak, curves, -np.inf).argmax(axis=1)], np.nan)


def _local_maxima(curves: np.ndarray) -> np.ndarray:
    slope = np.sign(np.diff(curves))
    if not slope.all():
        # A level run takes the slope that follows it, so that a rounded flat top is one maximum.
        places = np.where(slope != 0, np.arange(slope.shape[-1]), slope.shape[-1] - 1)
        slope = np.take_along_axis(
            slope, np.minimum.accumulate(places[..., ::-1], axis=-1)[..., ::-1], axis=-1
        )
    is_peak = np.zeros(curves.shape, bool)
    is_peak[..., 1:-1] = (slope[..., :-1] > 0) & (slope[..., 1:] < 0)
    return is_peak


def summit(frequency: np.ndarray, ln_hv: np.ndarray, index: int) -> tuple[float, float]:
    """Frequency and amplitude of a local maximum, between samples, from a parabola in logarithms.

    >>> [round(value, 3) for value in summit(np.array([1.0, 2.0, 4.0]), np.log([1.0, 2.0, 2.0]), 1)]
    [2.828, 2.181]
    """
    left, right = np.log(frequency[[index - 1, index + 1]] / frequency[index])
    up, down = (ln_hv[index] - ln_hv[index - 1]) / -left, (ln_hv[index + 1] - ln_hv[index]) / right
    curvature = (down - up) / (right - left)
    slope = down - curvature * right
    shift = -slope / (2 * curvature) if curvature < 0 else 0.0
    return float(frequency[index] * math.exp(shift)), math.exp(ln_hv[index] + slope * shift / 2)


def find_peaks(
    frequency: np.ndarray,
    ln_hv: np.ndarray,
    standard_error: np.ndarray | None = None,
    windows: np.ndarray | None = None,
    ln_vertical: np.ndarray | None = None,
    minimum: float = 1.0,
) -> list[Peak]:
    """Every bump of a mean curve that rises above `minimum`, from low to high frequency.

    `windows` contains ln H/V [window, frequency] and `ln_vertical` the mean vertical spectrum.
    """
    peaks = []
    for index in np.flatnonzero(_local_maxima(ln_hv) & (ln_hv > math.log(minimum))):
        left, right = feet(frequency, ln_hv, int(index))
        if ln_hv[index] - max(ln_hv[left], ln_hv[right]) >= math.log(_MIN_RELIEF):
            peaks.append(describe_peak(frequency, ln_hv, int(index), standard_error, windows, ln_vertical))
    return peaks


def describe_peak(
    frequency: np.ndarray,
    ln_hv: np.ndarray,
    index: int,
    standard_error: np.ndarray | None = None,
    windows: np.ndarray | None = None,
    ln_vertical: np.ndarray | None = None,
) -> Peak:
    """The measures of the local maximum at this sample."""
    left, right = feet(frequency, ln_hv, index)
    rise, fall = ln_hv[index] - ln_hv[left], ln_hv[index] - ln_hv[right]
    half = math.log((math.exp(ln_hv[index]) + math.exp(max(ln_hv[left], ln_hv[right]))) / 2)
    low, high = top(frequency, ln_hv, index, half)
    error = 0.0 if standard_error is None else float(standard_error[index])
    return Peak(
        *summit(frequency, ln_hv, index),
        index,
        rise=math.exp(rise),
        fall=math.exp(fall),
        width=math.log(high / low),
        stability=math.nan if windows is None else _stability(frequency, windows, left, index, right),
        vertical_dip=math.nan
        if ln_vertical is None
        else vertical_dip(frequency, ln_vertical, frequency[index]),
        error=error,
    )


def feet(frequency: np.ndarray, ln_hv: np.ndarray, index: int) -> tuple[int, int]:
    """The lowest sample on each side, within two octaves and before the curve climbs above the peak."""
    first, end = np.searchsorted(frequency, [frequency[index] / _SIDE, frequency[index] * _SIDE])

    def steps(side: np.ndarray) -> int:
        return int(np.where(np.maximum.accumulate(side) > side[0], np.inf, side).argmin())

    return index - steps(ln_hv[first : index + 1][::-1]), index + steps(ln_hv[index:end])


def top(frequency: np.ndarray, ln_hv: np.ndarray, index: int, level: float) -> tuple[float, float]:
    """The frequencies at which the curve first falls to this level on each side of a peak."""

    def crossing(frequencies: np.ndarray, side: np.ndarray) -> float:
        below = np.flatnonzero(side < level)
        if not len(below) or below[0] == 0:
            return float(frequencies[0 if len(below) else -1])
        pair = [below[0], below[0] - 1]
        return math.exp(np.interp(level, side[pair], np.log(frequencies[pair])))

    return crossing(frequency[index::-1], ln_hv[index::-1]), crossing(frequency[index:], ln_hv[index:])


def vertical_dip(frequency: np.ndarray, ln_vertical: np.ndarray, f0: float) -> float:
    """How many times the vertical spectrum dips near f0 below a chord across it.

    Near the resonance Rayleigh waves lose their vertical motion. The chord, half an octave or an octave to
    each side, takes out the slope that the sources give the spectrum.
    """
    axis = np.log(frequency)
    places = math.log(f0) + _DIP_PLACES
    low, high = np.maximum(places - _DIP_CHORDS, axis[0]), np.minimum(places + _DIP_CHORDS, axis[-1])
    at_low, at_place, at_high = (np.interp(where, axis, ln_vertical) for where in (low, places, high))
    along = np.clip((places - low) / np.maximum(high - low, 1e-9), 0, 1)
    return math.exp((at_low + (at_high - at_low) * along - at_place).max())


def _stability(frequency: np.ndarray, windows: np.ndarray, left: int, index: int, right: int) -> float:
    """The share of windows in which the peak stands at least half as high over its feet as on average."""
    if len(windows) < 2:
        return math.nan

    def level(place: int) -> np.ndarray:
        first, end = np.searchsorted(frequency, [frequency[place] / 1.07, frequency[place] * 1.07])
        return windows[:, first:end].mean(axis=1)

    height = level(index) - (level(left) + level(right)) / 2
    return float(np.mean(height > max(height.mean() / 2, 0)))
