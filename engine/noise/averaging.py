"""From windows, or from imported curves, to one mean curve and the evidence for picking."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .curve import Curve
from .peaks import Evidence, least_scatter
from .tones import Tone
from .window_spectra import AZIMUTHS, WindowSpectra, resample, shared_frequencies

# A line is reported if it changes the curve by 10% or stands 4 times over the spectrum. One that changes
# the curve by 30% disturbs it, and is taken out before f0 and A0 are read.
_REPORTED_EFFECT, _REPORTED_HEIGHT, _DISTURBING_EFFECT = 1.1, 4.0, 1.3


@dataclass(frozen=True, eq=False)
class Average:
    #: As measured, industrial peaks included.
    curve: Curve
    #: Without the lines that disturb it.
    clean: Curve
    evidence: Evidence
    #: The windows, whether each is in the mean, and their ln H/V without the disturbing lines.
    measurement: WindowSpectra | None = None
    kept: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    clean_windows: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    #: The lines worth reporting; None when none were looked for.
    tones: tuple[Tone, ...] | None = None
    #: The frequency of each separate disturbance.
    disturbances: tuple[float, ...] = ()


def evidence_of(measurement: WindowSpectra, kept: np.ndarray) -> Evidence:
    """What the kept windows offer the picker."""
    frequency, length, natural = (
        measurement.frequency,
        measurement.window_length,
        measurement.natural_ln_hv[kept],
    )
    mean, scatter = _mean_and_deviation(natural)
    # What Gaussian noise scatters by once smoothed. A few windows can agree better only by chance.
    least = least_scatter(0.15 * frequency, length)
    is_hv = measurement.ratio == "H/V"
    return Evidence(
        frequency,
        mean,
        (least if scatter is None else np.maximum(least, scatter))
        / math.sqrt(_independent(measurement, kept)),
        natural,
        measurement.natural_ln_vertical[kept].mean(axis=0) if is_hv else None,
        length,
        measurement.tones is not None,
        partial(measurement.by_azimuth, kept, AZIMUTHS),
    )


def _mean_and_deviation(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    mean = windows.sum(axis=0) / len(windows)
    return mean, np.sqrt(np.square(windows - mean).sum(axis=0) / (len(windows) - 1)) if len(
        windows
    ) > 1 else None


def _independent(measurement: WindowSpectra, kept: np.ndarray) -> int:
    """How many windows' worth of time the kept ones cover."""
    return round(1 + np.minimum(np.diff(measurement.starts[kept]) / measurement.window_length, 1).sum())


def average_windows(measurement: WindowSpectra, kept: np.ndarray) -> Average:
    """Lognormal statistics of the kept windows: the mean and standard deviation (ddof 1) of ln H/V."""
    frequency, evidence = measurement.frequency, evidence_of(measurement, kept)
    mean, deviation = _mean_and_deviation(measurement.ln_hv[kept])
    north, east, vertical = (
        None if part is None else np.exp(part[kept].mean(axis=0))
        for part in (measurement.ln_north, measurement.ln_east, measurement.ln_vertical)
    )
    curve = Curve(
        frequency,
        np.exp(mean),
        deviation,
        int(kept.sum()),
        measurement.window_length,
        north,
        east,
        vertical,
        horizontals=measurement.horizontals,
        independent_windows=_independent(measurement, kept),
    )
    if not measurement.tones or measurement.tones_in_hv is None:
        return Average(curve, curve, evidence, measurement, kept, measurement.ln_hv, measurement.tones)
    effect = np.abs(measurement.tones_in_hv[kept].mean(axis=0))
    disturbed, disturbances = np.zeros(len(frequency), bool), []
    edges = np.flatnonzero(np.diff(effect > 0.02, prepend=False, append=False))
    for first, end in zip(edges[::2], edges[1::2]):
        if effect[first:end].max() >= math.log(_DISTURBING_EFFECT):
            disturbed[first:end] = True
            disturbances.append(float(frequency[first + effect[first:end].argmax()]))
    windows = measurement.ln_hv - measurement.tones_in_hv * disturbed
    tones = _reported(measurement.tones, frequency, effect)
    clean = curve
    if disturbances:
        mean, deviation = _mean_and_deviation(windows[kept])
        clean = replace(curve, hv=np.exp(mean), ln_std=deviation)
    return Average(curve, clean, evidence, measurement, kept, windows, tones, tuple(disturbances))


def _reported(tones: Sequence[Tone], frequency: np.ndarray, effect: np.ndarray) -> tuple[Tone, ...]:
    reported: list[Tone] = []
    for tone in sorted(tones, key=lambda tone: -tone.height):
        matters = tone.height >= _REPORTED_HEIGHT or np.interp(tone.frequency, frequency, effect) >= math.log(
            _REPORTED_EFFECT
        )
        # Lines that the smoothing merges, or that repeated recordings share, are one peak of the curve.
        alone = all(abs(math.log(tone.frequency / other.frequency)) > 0.1 for other in reported)
        if matters and alone and frequency[0] <= tone.frequency <= frequency[-1]:
            reported.append(tone)
    return tuple(sorted(reported, key=lambda tone: tone.frequency))


def average_curves(curves: Sequence[Curve]) -> Average:
    """Curves without windows. Repeats count alike, and their differences add to the spread."""
    curve = curves[0] if len(curves) == 1 else _combined(curves)
    error = None
    if curve.ln_std is not None and curve.windows:
        error = np.nan_to_num(curve.ln_std) / math.sqrt(curve.windows)
    vertical = np.log(curve.vertical) if curve.vertical is not None and (curve.vertical > 0).all() else None
    evidence = Evidence(curve.frequency, np.log(curve.hv), error, None, vertical, curve.window_length)
    return Average(curve, curve, evidence)


def _combined(curves: Sequence[Curve]) -> Curve:
    frequency = shared_frequencies([curve.frequency for curve in curves])
    means = np.array([resample(np.log(curve.hv), curve.frequency, frequency) for curve in curves])
    variances = [
        resample(curve.ln_std**2, curve.frequency, frequency) for curve in curves if curve.ln_std is not None
    ]
    picks = [curve.f0 for curve in curves if curve.f0]
    spreads = [curve.f0_std**2 for curve in curves if curve.f0_std]
    counts, lengths = [curve.windows or 0 for curve in curves], [curve.window_length or 0 for curve in curves]
    methods = {curve.horizontals for curve in curves}
    return Curve(
        frequency,
        np.exp(means.mean(axis=0)),
        np.sqrt(np.mean(variances, axis=0) + means.var(axis=0)) if variances else None,
        sum(counts) if all(counts) else None,
        min(lengths) or None,
        f0=float(np.exp(np.log(picks).mean())) if picks else None,
        f0_std=math.sqrt(np.mean(spreads) + np.var(picks)) if picks and spreads else None,
        horizontals=methods.pop() if len(methods) == 1 else "",
    )
