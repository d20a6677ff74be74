"""Putting numbers, criteria and remarks to a pick."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..wording import count
from . import criteria
from .averaging import Average
from .curve import confidence_factor
from .decision import Decision
from .interpretation import Interpretation
from .measurement import Measurement
from .peaks import Peak, highest_peaks
from .picking import Pick

_AZIMUTHS = np.arange(0.0, 180.0, 10.0)
# Each window's own peak is sought within this factor of f0, so that another peak does not pose as scatter.
_NEAR = 1.5
# The frequency range of interest for the classes: two octaves around the peak, or this band without one.
_INTEREST, _USUAL_BAND = 4.0, (0.3, 20.0)
_SPOILING_DISTURBANCES = 3
# Two frequencies this close in ln f belong to one peak.
_SAME_PEAK = 0.15
_TWO_SIDED = 1.5
_FEW_WINDOWS = 10


@dataclass(frozen=True)
class Search:
    """Where peaks are sought."""

    band: tuple[float, float]
    #: As Geopsy and hvsrpy do: in the whole band, with industrial lines left in.
    as_measured: bool

    def windows(self, average: Average, measurement: Measurement) -> np.ndarray:
        return measurement.ln_hv if self.as_measured else average.clean_windows

    def near(self, peak: Peak | None) -> tuple[float, float]:
        """The band in which a single window's peak is sought."""
        return self.band if self.as_measured or peak is None else self.around(peak.frequency, _NEAR)

    def around(self, frequency: float, factor: float) -> tuple[float, float]:
        (first, last), low, high = self.band, frequency / factor, frequency * factor
        return (max(low, first), min(high, last)) if first <= frequency <= last else (low, high)

    def interest(self, peak: Peak | None) -> tuple[float, float]:
        if peak:
            return self.around(peak.frequency, _INTEREST)
        return self.band[0] or _USUAL_BAND[0], self.band[1] if self.band[1] < math.inf else _USUAL_BAND[1]


def assess(average: Average, pick: Pick, search: Search, decision: Decision) -> Interpretation:
    curve, measurement, notes = average.curve, average.measurement, list(pick.notes)
    # A peak that the user sets outside the curve has no amplitude, and cannot be judged.
    judged = pick.peak if pick.peak and math.isfinite(pick.peak.amplitude) else None
    if pick.peak and not judged:
        notes.append(f"It lies outside the curve ({curve.frequency[0]:.3g}-{curve.frequency[-1]:.3g} Hz).")
    fundamental = pick.peak if pick.status == "peak" else None
    window_peaks, f0_std, interval = _scatter(average, judged, search)
    sesame: tuple[criteria.Criterion, ...] = ()
    if judged:
        read = curve if search.as_measured else average.clean
        sesame = criteria.sesame(read, judged.frequency, judged.amplitude, f0_std, search.near(judged))

    interest = search.interest(judged and fundamental)
    columns = slice(*np.searchsorted(curve.frequency, interest))
    azimuth, anisotropy = _direction(average, judged, columns)
    rapolano = criteria.class_criteria(
        criteria.stationary_share(average.clean_windows[:, columns], average.kept),
        anisotropy,
        math.nan if average.tones is None else _count([tone.frequency for tone in average.tones], interest),
        judged.vertical_dip if judged else math.nan,
        sesame[:3],
        measurement.duration
        if measurement
        else (curve.windows or math.nan) * (curve.window_length or math.nan),
    )
    faults = []
    has_shape = fundamental or (judged and judged.rise >= _TWO_SIDED)
    if not has_shape and criteria.drifts(curve.frequency[columns], average.evidence.ln_hv[columns]):
        faults.append("Class C: the whole curve drifts, as when the sensor moves.")
    if _count(list(average.disturbances), interest) >= _SPOILING_DISTURBANCES:
        faults.append("Class C: industrial peaks disturb the curve at several frequencies.")
    disturbed = fundamental is not None and any(
        abs(math.log(line / fundamental.frequency)) < _SAME_PEAK for line in average.disturbances
    )
    inversion = None
    if measurement is None or measurement.ratio == "H/V":
        inversion = criteria.inversion_band(curve.frequency, average.evidence.ln_hv)
    notes += faults + _remarks(average, disturbed, inversion) + decision.remarks()
    above = _NEAR * fundamental.frequency if fundamental else math.inf
    return Interpretation(
        status=pick.status,
        notes=tuple(dict.fromkeys([*notes, *(measurement.notes if measurement else ())])),
        curve=dataclasses.replace(
            curve,
            f0=fundamental.frequency if fundamental else None,
            f0_std=f0_std if fundamental and math.isfinite(f0_std) else None,
        ),
        clean_curve=average.clean,
        measurement=measurement,
        kept=average.kept,
        decision=decision,
        band=search.band,
        peak=pick.peak,
        f0_std=f0_std,
        f0_interval=interval,
        window_peaks=window_peaks,
        peaks=pick.peaks,
        higher_peaks=tuple(peak for peak in pick.peaks if peak.accepted and peak.frequency > above),
        tones=average.tones,
        sesame=sesame,
        rapolano=rapolano,
        quality=criteria.quality_class(rapolano, pick.status, bool(faults)),
        peak_azimuth=azimuth,
        anisotropy=anisotropy,
        inversion=inversion,
        doubtful=pick.doubtful or disturbed,
    )


def _count(frequencies: list[float], band: tuple[float, float]) -> int:
    return sum(band[0] <= frequency <= band[1] for frequency in frequencies)


def _scatter(
    average: Average, peak: Peak | None, search: Search
) -> tuple[np.ndarray, float, tuple[float, float]]:
    """Each window's peak, their standard deviation in Hz, and the lognormal 95% interval of f0."""
    curve, peaks = average.curve, np.full(len(average.kept), math.nan)
    deviation, half_width = math.nan, math.nan
    if peak and average.measurement:
        peaks = highest_peaks(
            curve.frequency, search.windows(average, average.measurement), search.near(peak)
        )
        found = peaks[average.kept & np.isfinite(peaks)]
        if len(found) > 1:
            independent = min(len(found), curve.independent_windows or len(found))
            deviation, half_width = (
                float(found.std(ddof=1)),
                np.log(found).std(ddof=1) * confidence_factor(independent),
            )
    elif peak and curve.f0 and curve.f0_std and abs(math.log(curve.f0 / peak.frequency)) < _SAME_PEAK:
        deviation, half_width = curve.f0_std, curve.f0_std / curve.f0 * confidence_factor(curve.windows or 0)
    f0 = peak.frequency if peak else math.nan
    return peaks, deviation, (f0 / math.exp(half_width), f0 * math.exp(half_width))


def _direction(average: Average, peak: Peak | None, interest: slice) -> tuple[float, float]:
    """The azimuth of the largest ratio at the peak, and (max − min)/max; without a peak, its usual value."""
    measurement = average.measurement
    columns = slice(peak.index, peak.index + 1) if peak else slice(interest.start, interest.stop, 4)
    ratios = measurement.by_azimuth(average.kept, _AZIMUTHS, columns) if measurement else None
    if measurement is None or ratios is None or not ratios.size:
        return math.nan, math.nan
    azimuth = float(_AZIMUTHS[ratios[:, 0].argmax()]) if peak and measurement.oriented else math.nan
    return azimuth, float(np.median(1 - ratios.min(axis=0) / ratios.max(axis=0)))


def _remarks(average: Average, disturbed: bool, inversion: tuple[float, float] | None) -> list[str]:
    remarks = []
    if average.tones:
        listed = ", ".join(f"{tone.frequency:.3g}" for tone in average.tones)
        remarks.append(f"Industrial {'peaks' if len(average.tones) > 1 else 'peak'} at {listed} Hz.")
    if disturbed:
        remarks.append("A machine's line lies on f0.")
    if inversion:
        low, high = inversion
        remarks.append(
            f"H/V stays below 1 from {low:.3g} to {high:.3g} Hz: a velocity inversion is possible."
        )
    if average.measurement and average.kept.sum() < _FEW_WINDOWS:
        remarks.append(f"Only {count(int(average.kept.sum()), 'window')}.")
    return remarks
