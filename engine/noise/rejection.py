"""Which windows to leave out. Each function returns one flag a window, True for those that are kept."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .peaks import highest_peaks
from .settings import HvsrSettings
from .window_spectra import WindowSpectra

# A transient is at least this many times, and this many robust deviations, above the usual level.
_LOUD_FACTOR = 2.5
_LOUD_DEVIATIONS = 3.0
_MIN_WINDOWS = 3
_MAX_ITERATIONS = 50


def outside_spans(starts: np.ndarray, length: float, spans: Sequence[tuple[float, float]]) -> np.ndarray:
    """Windows that touch none of the time spans.

    >>> outside_spans(np.array([0.0, 60.0, 120.0]), 60, [(60, 120)]).tolist()
    [True, False, True]
    """
    kept = np.ones(len(starts), bool)
    for start, end in spans:
        # Typed times and sample intervals are rounded; a neighbour must not go with them.
        slack = min(0.002 * length, (end - start) / 2)
        kept &= (starts + length <= start + slack) | (starts >= end - slack)
    return kept


def without_transients(measurement: WindowSpectra, kept: np.ndarray) -> np.ndarray:
    """Reject windows with far more energy than the median window in some octave of H or V.

    Footsteps, traffic beside the sensor and the tilt of a settling sensor all show so. The test does not
    look at the ratio, so it cannot make a peak. At most half of the windows go, the loudest first.
    """
    if kept.sum() < 2 * _MIN_WINDOWS:
        return kept
    octave = np.log2(measurement.frequency / measurement.frequency[0]).astype(int)
    # A sliver of an octave at the top is counted with the one below.
    _, firsts = np.unique(np.minimum(octave, max(octave[-1] - 1, 0)), return_index=True)
    vertical = measurement.natural_ln_vertical[kept]
    spectra = np.stack([vertical, vertical + measurement.natural_ln_hv[kept]])
    level = np.add.reduceat(spectra, firsts, axis=2) / np.diff(firsts, append=len(octave))
    excess = level - np.median(level, axis=1, keepdims=True)
    deviation = 1.4826 * np.median(np.abs(excess), axis=1, keepdims=True)
    loudness = (excess / np.maximum(math.log(_LOUD_FACTOR), _LOUD_DEVIATIONS * deviation)).max(axis=(0, 2))
    quiet = kept.copy()
    quiet[kept] = loudness <= max(1.0, float(np.median(loudness)))
    return quiet


def in_time_domain(
    measurement: WindowSpectra, settings: HvsrSettings, kept: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The windows left after clipping, transients or the anti-trigger, with notes for the user."""
    if settings.rejection == "none":
        return kept, []
    notes = []
    minimum = min(_MIN_WINDOWS, int(kept.sum()))
    if (kept & ~measurement.clipped).sum() >= minimum:
        kept = kept & ~measurement.clipped
    else:
        notes.append("Clipped windows were kept, because too few others are left.")
    if settings.rejection == "transients":
        kept = without_transients(measurement, kept)
    elif settings.rejection in ("sta_lta", "both") and measurement.sta_lta is not None:
        low, high = measurement.sta_lta.T
        steady = kept & (low >= settings.sta_lta_min) & (high <= settings.sta_lta_max)
        if steady.sum() >= minimum:
            kept = steady
        else:
            kept = without_transients(measurement, kept)
            notes.append(
                f"The anti-trigger would leave {steady.sum()} of {len(kept)} windows, so only transients "
                "were rejected. Widen the STA/LTA limits or shorten the windows."
            )
    return kept, notes


def in_frequency_domain(
    frequency: np.ndarray, ln_hv: np.ndarray, kept: np.ndarray, band: tuple[float, float], deviations: float
) -> np.ndarray:
    """Keep windows whose peak lies within median·exp(±n·s), s being the peaks' ln-std (Cox et al. 2020).

    It is repeated until the distance from the median to the peak of the mean curve changes by under 1%,
    and s by under 0.01.
    """
    peaks = np.log(highest_peaks(frequency, ln_hv, band))
    if (kept & np.isfinite(peaks)).sum() < _MIN_WINDOWS:
        return kept
    kept = kept & np.isfinite(peaks)

    def state(chosen: np.ndarray) -> tuple[float, float, float]:
        centre = float(peaks[chosen].mean())
        of_mean = highest_peaks(frequency, ln_hv[chosen].mean(axis=0, keepdims=True), band)[0]
        return centre, float(peaks[chosen].std(ddof=1)), abs(math.exp(centre) - of_mean)

    centre, spread, distance = state(kept)
    for _ in range(_MAX_ITERATIONS):
        inside = kept & (np.abs(peaks - centre) < deviations * spread)
        if spread < 1e-9 or inside.sum() < _MIN_WINDOWS or inside.sum() == kept.sum():
            break
        kept, spread_before, distance_before = inside, spread, distance
        centre, spread, distance = state(kept)
        if abs(distance - distance_before) < 0.01 * distance_before and abs(spread - spread_before) < 0.01:
            break
    return kept
