"""The peaks of a curve, and what can be measured of each."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

# As in SESAME's clarity criteria, a peak's sides are followed for two octaves.
_SIDE = math.log(4)
# Bumps lower than this over the curve around them are ripple.
_MIN_RELIEF = math.log(1.05)
# In ln f: where the dip of the vertical is sought around f0, and half the lengths of the chords across it.
_DIP_PLACES, _DIP_CHORDS = np.linspace(-0.1, 0.2, 7), np.array([[0.35], [0.7]])
# On a calm day, changing sources add this much to the scatter of ln H/V between windows.
_SOURCE_SCATTER = 0.1
#: Konno-Ohmachi smoothing with b = 40 spreads a pure tone over 0.115 in ln f, and the window a little more.
TONE_WIDTH = 0.155
#: A pick is right if it is within 10% of the resonance.
TOLERANCE = math.log(1.1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A mean curve without its industrial peaks, and whatever else is known of it."""

    frequency: np.ndarray
    ln_hv: np.ndarray
    standard_error: np.ndarray | None = None
    #: ln H/V [window, frequency].
    windows: np.ndarray | None = None
    ln_vertical: np.ndarray | None = None
    window_length: float | None = None
    #: False when industrial peaks were not looked for, so that only a peak's shape can identify one.
    tones_removed: bool = False
    #: H/V [azimuth, sample] at the given samples.
    by_azimuth: Callable[[np.ndarray], np.ndarray | None] | None = None


@dataclass(frozen=True)
class Peak:
    """Whatever the data cannot tell is NaN."""

    frequency: float
    amplitude: float
    #: The nearest sample of the curve.
    index: int
    #: How many times the peak exceeds the lowest point on its low- and its high-frequency side.
    rise: float = math.nan
    fall: float = math.nan
    #: The same within one octave above it.
    near_fall: float = math.nan
    #: Full width at half height, in ln f.
    width: float = math.nan
    #: The share of windows that show it.
    stability: float = math.nan
    #: How many times the vertical spectrum is lower here than around.
    vertical_dip: float = math.nan
    #: How many times it is higher here than a tone's width to either side.
    vertical_line: float = math.nan
    #: The largest H/V of any azimuth over the smallest.
    polarisation: float = math.nan
    #: The scatter between windows of the octave around it, over that of steady noise.
    unsteadiness: float = math.nan
    #: The standard error of ln H/V at the peak; 0 when unknown.
    error: float = 0.0
    #: The chance that its true top is within 10% of `frequency`.
    sharpness: float = 1.0
    #: The points that each kind of evidence gives it, once it is scored.
    points: Mapping[str, float] = field(default_factory=dict)
    #: Whether it counts as a resonance, and the chance that it is the lowest one.
    accepted: bool = False
    chance: float = 0.0

    @property
    def score(self) -> float:
        """The natural logarithm of the odds that it is a resonance of the ground."""
        return sum(self.points.values()) if self.points else math.nan

    def is_at(self, frequency: float) -> bool:
        return abs(math.log(self.frequency / frequency)) <= TOLERANCE


def least_scatter(bandwidth: np.ndarray, window_length: float) -> np.ndarray:
    """The standard deviation of ln H/V between windows of Gaussian noise, averaged over so many hertz."""
    return 0.6 / np.sqrt(np.maximum(bandwidth * window_length, 1))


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
    below, centre, above = frequency[index - 1 : index + 2].tolist()
    before, height, after = ln_hv[index - 1 : index + 2].tolist()
    left, right = math.log(below / centre), math.log(above / centre)
    up, down = (height - before) / -left, (after - height) / right
    curvature = (down - up) / (right - left)
    slope = down - curvature * right
    shift = -slope / (2 * curvature) if curvature < 0 else 0.0
    return centre * math.exp(shift), math.exp(height + slope * shift / 2)


def find_peaks(evidence: Evidence, minimum: float = 1.0) -> list[Peak]:
    """Every bump of a mean curve that rises above `minimum`, from low to high frequency."""
    tops = np.flatnonzero(_local_maxima(evidence.ln_hv) & (evidence.ln_hv > math.log(minimum)))
    return describe_peaks(evidence, tops.tolist(), _MIN_RELIEF)


def describe_peaks(evidence: Evidence, tops: Sequence[int], relief: float = 0.0) -> list[Peak]:
    """The measures of the local maxima at these samples that stand `relief` over both their feet."""
    frequency, axis = evidence.frequency, np.log(evidence.frequency)
    x, y = axis.tolist(), evidence.ln_hv.tolist()
    shapes = [(_foot(x, y, at, -1), at, _foot(x, y, at, 1)) for at in tops]
    shapes = [(left, at, right) for left, at, right in shapes if y[at] - max(y[left], y[right]) >= relief]
    if not shapes:
        return []
    measured = _beyond_the_curve(evidence, axis, np.array(shapes).T)
    peaks = []
    for number, (left, at, right) in enumerate(shapes):
        half = math.log((math.exp(y[at]) + math.exp(max(y[left], y[right]))) / 2)
        octave = min(bisect_left(x, x[at] + _SIDE / 2), right)
        own = {name: float(values[number]) for name, values in measured.items()}
        peaks.append(
            Peak(
                *summit(frequency, evidence.ln_hv, at),
                at,
                rise=math.exp(y[at] - y[left]),
                fall=math.exp(y[at] - y[right]),
                near_fall=math.exp(y[at] - min(y[at : octave + 1])),
                width=_crossing(x, y, at, half, 1) - _crossing(x, y, at, half, -1),
                sharpness=_sharpness(
                    axis[left : right + 1], evidence.ln_hv[left : right + 1], at - left, own.get("error", 0)
                ),
                **own,  # type: ignore[arg-type]
            )
        )
    return peaks


def _beyond_the_curve(evidence: Evidence, axis: np.ndarray, shapes: np.ndarray) -> dict[str, np.ndarray]:
    """What the windows and spectra say of each peak. `shapes` are samples [foot/top/foot, peak]."""
    tops, found = shapes[1], {}
    # A single sample is noisier than the peak that it stands for.
    near = np.abs(axis[:, None] - axis[shapes][:, None]) <= 0.07
    means = near / near.sum(axis=1, keepdims=True)
    if evidence.standard_error is not None:
        found["error"] = evidence.standard_error[tops]
    if evidence.windows is not None and len(evidence.windows) > 1:
        # A window shows the peak if it stands at least half as high over its feet there as on average.
        height = evidence.windows @ (means[1] - (means[0] + means[2]) / 2)
        found["stability"] = (height > np.maximum(height.mean(axis=0) / 2, 0)).mean(axis=0)
        octave = np.abs(axis[:, None] - axis[tops]) <= _SIDE / 4
        steady = least_scatter(evidence.frequency[tops] * _SIDE / 2, evidence.window_length or math.inf)
        scatter = (evidence.windows @ (octave / octave.sum(axis=0))).std(axis=0, ddof=1)
        found["unsteadiness"] = scatter / np.hypot(steady, _SOURCE_SCATTER)
    if evidence.ln_vertical is not None:
        found["vertical_dip"] = vertical_dip(
            evidence.frequency, evidence.ln_vertical, evidence.frequency[tops]
        )
        beside = np.interp(axis[tops] + [[-TONE_WIDTH], [TONE_WIDTH]], axis, evidence.ln_vertical)
        found["vertical_line"] = np.exp(evidence.ln_vertical[tops] - beside.mean(axis=0))
    if evidence.by_azimuth and (ratios := evidence.by_azimuth(tops)) is not None:
        found["polarisation"] = ratios.max(axis=0) / ratios.min(axis=0)
    return found


def _foot(x: list[float], y: list[float], index: int, step: int) -> int:
    """The lowest sample on one side, within two octaves and before the curve climbs above the peak."""
    lowest = index
    for at in range(index + step, len(x) if step > 0 else -1, step):
        if y[at] > y[index] or abs(x[at] - x[index]) > _SIDE:
            break
        if y[at] < y[lowest]:
            lowest = at
    return lowest


def _crossing(x: list[float], y: list[float], index: int, level: float, step: int) -> float:
    """Where the curve first falls to this level on one side of a peak; its end if it never does."""
    at = index
    while 0 <= at + step < len(x) and y[at + step] >= level:
        at += step
    if not 0 <= at + step < len(x) or y[at] <= level:
        return x[at]
    return x[at] + (x[at + step] - x[at]) * (y[at] - level) / (y[at] - y[at + step])


def _sharpness(x: np.ndarray, y: np.ndarray, index: int, error: float) -> float:
    """Any sample of a peak may be its true top, by the normal odds of its being lower only through error.

    Smoothing gives neighbouring samples most of their error in common; about half of it is their own.
    """
    if not error:
        return 1.0
    odds = np.exp(-0.5 * ((y[index] - y) / (error / 2)) ** 2)
    return float(odds @ (np.abs(x - x[index]) <= TOLERANCE) / odds.sum())


def top(frequency: np.ndarray, ln_hv: np.ndarray, index: int, level: float) -> tuple[float, float]:
    """The frequencies at which the curve first falls to this level on each side of a peak."""
    x, y = np.log(frequency).tolist(), ln_hv.tolist()
    return math.exp(_crossing(x, y, index, level, -1)), math.exp(_crossing(x, y, index, level, 1))


def vertical_dip(frequency: np.ndarray, ln_vertical: np.ndarray, f0: np.ndarray) -> np.ndarray:
    """How many times the vertical spectrum dips near each f0 below a chord across it.

    Near the resonance Rayleigh waves lose their vertical motion. The chord, half an octave or an octave to
    each side, takes out the slope that the sources give the spectrum.
    """
    axis = np.log(frequency)
    places = np.log(f0)[:, None, None] + _DIP_PLACES
    low, high = np.maximum(places - _DIP_CHORDS, axis[0]), np.minimum(places + _DIP_CHORDS, axis[-1])
    at_low, at_place, at_high = (np.interp(where, axis, ln_vertical) for where in (low, places, high))
    along = ((places - low) / np.maximum(high - low, 1e-9)).clip(0, 1)
    return np.exp((at_low + (at_high - at_low) * along - at_place).max(axis=(1, 2)))
