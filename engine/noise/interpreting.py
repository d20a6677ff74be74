"""From measurements to an interpretation: the cheap half of H/V, which the user's decisions steer."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from . import criteria, rejection
from .averaging import Average, average_curves, average_windows
from .curve import Curve, confidence_factor
from .decision import Decision
from .interpretation import Interpretation
from .measurement import Measurement, pool
from .peaks import Peak, highest_peaks, summit, vertical_dip
from .picking import Pick, pick_fundamental, pick_highest, plateau_edge
from .settings import HvsrSettings, PickingSettings, complete

AZIMUTHS = np.arange(0.0, 180.0, 10.0)
# Each window's own peak is sought within this factor of f0, so that another peak does not pose as scatter.
_NEAR = 1.5
# The frequency range of interest for the classes: two octaves around the peak, or this band without one.
_INTEREST, _USUAL_BAND = 4.0, (0.3, 20.0)
_SPOILING_DISTURBANCES = 3
_FEW_WINDOWS = 10


def interpret(
    parts: Sequence[Measurement | Curve],
    settings: PickingSettings | None = None,
    decision: Decision | None = None,
) -> Interpretation:
    """Interpret one station from its measurements, or from imported curves. Several are repeats.

    Repeats are averaged together, except that one of class C or without a clear outcome is left out when
    another has a usable peak: a Sunday's recording is not spoilt by Thursday's.
    """
    settings, decision = complete(settings), decision or Decision()
    if len(parts) == 1:
        return _interpret(parts, settings, decision)
    alone, offset = [], 0.0
    for part in parts:
        spans = tuple((start - offset, end - offset) for start, end in decision.rejected_times)
        alone.append(
            _interpret(
                [part], settings, dataclasses.replace(decision, f0=None, flat=False, rejected_times=spans)
            )
        )
        offset += part.span if isinstance(part, Measurement) else 0.0
    usable = [single.status != "unclear" and single.quality != "C" for single in alone]
    if not any(good and single.status == "peak" for good, single in zip(usable, alone)):
        usable = [True] * len(parts)
    together = _interpret(parts, settings, decision, usable)
    found = [single.f0 for single in alone if single.status == "peak"]
    disagree = bool(found) and (
        max(found) / min(found) - 1 > settings.repeat_tolerance / 100
        or any(one.status == "flat" for one in alone)
    )
    notes = list(together.notes)
    if not all(usable):
        notes.append(
            f"{usable.count(False)} of {len(parts)} recordings were left out as unclear or of class C."
        )
    if disagree:
        each = ", ".join(
            f"{single.f0:.3g} Hz" if single.status == "peak" else single.status for single in alone
        )
        notes.insert(0, f"The recordings of this station disagree: {each}.")
    quality = max(together.quality, "B") if disagree else together.quality
    return dataclasses.replace(
        together, notes=tuple(notes), quality=quality, repeats=len(parts), repeats_disagree=disagree
    )


def _interpret(
    parts: Sequence[Measurement | Curve],
    settings: HvsrSettings,
    decision: Decision,
    usable: Sequence[bool] = (True,),
) -> Interpretation:
    band = _search_band(settings, decision)
    measurements = [part for part in parts if isinstance(part, Measurement)]
    if not measurements:
        average = average_curves(
            [part for part, good in zip(parts, usable) if good and isinstance(part, Curve)]
        )
        pick = _pick(average, settings, decision, band)
        return _assess(average, pick, None, np.zeros(0, bool), settings, decision, band, [])
    measurement = pool(measurements)
    kept, notes = _kept_windows(measurements, usable, settings, decision)
    if not kept.any():
        pick = Pick("unclear", None, (), ("Every window was rejected by hand.",), True)
        average = average_windows(measurement, ~kept)
        return _assess(average, pick, measurement, ~kept, settings, decision, band, notes, nothing_kept=True)
    average = average_windows(measurement, kept)
    pick = _pick(average, settings, decision, band)
    # Without a peak to gather around, frequency rejection would make one.
    has_centre = pick.status == "peak" or settings.picking == "highest"
    if settings.rejection in ("frequency", "both") and has_centre:
        windows, near = _windows_near(average, measurement, pick.peak, settings, decision, band)
        kept = rejection.in_frequency_domain(
            measurement.frequency, windows, kept, near, settings.rejection_deviations
        )
        average = average_windows(measurement, kept)
        pick = _pick(average, settings, decision, band)
    return _assess(average, pick, measurement, kept, settings, decision, band, notes)


def _search_band(settings: HvsrSettings, decision: Decision) -> tuple[float, float]:
    low = decision.min_frequency or settings.min_frequency or 0.0
    high = decision.max_frequency or settings.max_frequency or math.inf
    # Where a station's one limit crosses the survey's other, the station's wins.
    return (low, high) if low < high else (decision.min_frequency or 0.0, decision.max_frequency or math.inf)


def _kept_windows(
    measurements: Sequence[Measurement], usable: Sequence[bool], settings: HvsrSettings, decision: Decision
) -> tuple[np.ndarray, list[str]]:
    """Each recording is judged by its own levels: days and instruments differ."""
    masks, notes, offset = [], [], 0.0
    for part, good in zip(measurements, usable):
        # By hand comes last, so that rejecting one window never changes the fate of another.
        kept, remarks = rejection.in_time_domain(part, settings, np.full(len(part.starts), good))
        masks.append(
            kept & rejection.outside_spans(part.starts + offset, part.window_length, decision.rejected_times)
        )
        notes += remarks
        offset += part.span
    if any(start >= offset for start, _ in decision.rejected_times):
        notes.append(f"A rejected time lies after the recording's end at {offset:.0f} s.")
    return np.concatenate(masks), notes


def _pick(average: Average, settings: HvsrSettings, decision: Decision, band: tuple[float, float]) -> Pick:
    evidence = average.evidence
    if settings.picking == "highest":
        pick = pick_highest(evidence, np.log(average.curve.hv), band, settings.min_amplitude)
    else:
        pick = pick_fundamental(evidence, band, settings.min_amplitude)
        pick = dataclasses.replace(pick, peak=pick.peak and _on_curve(pick.peak, average.clean))
    if decision.sets_outcome:
        automatic = f"{pick.peak.frequency:.3g} Hz" if pick.peak and pick.status == "peak" else pick.status
        note = f"{'Marked flat' if decision.flat else 'f0 set'} by the user (automatic: {automatic})."
        if decision.f0 is None:
            return Pick("flat", None, pick.peaks, (note,))
        return Pick("peak", _peak_at(decision.f0, average, pick), pick.peaks, (note,))
    if settings.picking == "file" and average.clean_windows is None:
        stored = average.curve.f0
        if stored and band[0] <= stored <= band[1]:
            return Pick("peak", _peak_at(stored, average, pick), pick.peaks)
        return dataclasses.replace(
            pick, notes=("The file holds no pick in range; picked automatically.", *pick.notes)
        )
    if settings.picking == "plateau_edge" and pick.peak and pick.status == "peak":
        edge = plateau_edge(evidence, pick.peak, band)
        if edge:
            peak = dataclasses.replace(_peak_at(edge, average, pick), stability=pick.peak.stability)
            return dataclasses.replace(
                pick, peak=peak, notes=("f0 is the right edge of a plateau.", *pick.notes)
            )
    return pick


def _on_curve(peak: Peak, curve: Curve) -> Peak:
    """A peak was judged with all lines bridged; it is read where only the disturbing ones are."""
    ln_hv = np.log(curve.hv)
    near = highest_peaks(curve.frequency, ln_hv[None], (peak.frequency / 1.08, peak.frequency * 1.08))[0]
    if math.isnan(near):
        return peak
    index = int(np.searchsorted(curve.frequency, near))
    frequency, amplitude = summit(curve.frequency, ln_hv, index)
    return dataclasses.replace(peak, frequency=frequency, amplitude=amplitude, index=index)


def _peak_at(frequency: float, average: Average, pick: Pick) -> Peak:
    """A peak at a frequency that was given and not found."""
    evidence = average.evidence
    index = int(np.abs(np.log(evidence.frequency / frequency)).argmin())
    near = [peak for peak in pick.peaks if abs(math.log(peak.frequency / frequency)) < 0.1]
    dip = (
        math.nan
        if evidence.ln_vertical is None
        else vertical_dip(evidence.frequency, evidence.ln_vertical, frequency)
    )
    stability = max((peak.stability for peak in near), default=math.nan)
    amplitude = float(average.clean.at(frequency))
    return Peak(frequency, amplitude, index, stability=stability, vertical_dip=dip, accepted=True)


def _windows_near(
    average: Average,
    measurement: Measurement,
    peak: Peak | None,
    settings: HvsrSettings,
    decision: Decision,
    band: tuple[float, float],
) -> tuple[np.ndarray, tuple[float, float]]:
    """The windows' curves, and the band in which each one's own peak is sought."""
    if peak is None or average.clean_windows is None or _as_measured(settings, decision):
        return measurement.ln_hv, band
    return average.clean_windows, _around(peak.frequency, _NEAR, band)


def _as_measured(settings: HvsrSettings, decision: Decision) -> bool:
    return settings.picking == "highest" and decision.f0 is None


def _around(frequency: float, factor: float, band: tuple[float, float]) -> tuple[float, float]:
    low, high = frequency / factor, frequency * factor
    return (max(low, band[0]), min(high, band[1])) if band[0] <= frequency <= band[1] else (low, high)


def _assess(
    average: Average,
    pick: Pick,
    measurement: Measurement | None,
    kept: np.ndarray,
    settings: HvsrSettings,
    decision: Decision,
    band: tuple[float, float],
    notes: list[str],
    nothing_kept: bool = False,
) -> Interpretation:
    """Put numbers and criteria to a pick."""
    curve, evidence, peak, nan = average.curve, average.evidence, pick.peak, math.nan
    frequency, notes = curve.frequency, [*pick.notes, *notes]
    judged = peak if peak and math.isfinite(peak.amplitude) else None
    if peak and not judged:
        notes.append(f"It lies outside the curve, which spans {frequency[0]:.3g}-{frequency[-1]:.3g} Hz.")

    window_peaks, f0_std, interval = np.full(len(kept), nan), nan, (nan, nan)
    sesame: tuple[criteria.Criterion, ...] = ()
    if judged:
        near = band if _as_measured(settings, decision) else _around(judged.frequency, _NEAR, band)
        if measurement:
            windows, near = _windows_near(average, measurement, judged, settings, decision, band)
            window_peaks = highest_peaks(frequency, windows, near)
            f0_std, interval = _scatter(judged.frequency, window_peaks[kept], curve)
        elif curve.f0 and curve.f0_std and abs(math.log(curve.f0 / judged.frequency)) < 0.15:
            f0_std = curve.f0_std
            factor = math.exp(f0_std / curve.f0 * confidence_factor(curve.windows or 0))
            interval = judged.frequency / factor, judged.frequency * factor
        read = curve if _as_measured(settings, decision) else average.clean
        sesame = criteria.sesame(read, judged.frequency, judged.amplitude, f0_std, near)

    has_peak = judged is not None and pick.status == "peak"
    usual = (band[0] or _USUAL_BAND[0], band[1] if math.isfinite(band[1]) else _USUAL_BAND[1])
    low, high = _around(judged.frequency, _INTEREST, band) if judged and has_peak else usual
    interest = slice(*np.searchsorted(frequency, [low, high]))
    azimuth, anisotropy = _direction(measurement, kept, judged, interest)
    rapolano = criteria.class_criteria(
        nan
        if average.clean_windows is None
        else criteria.stationary_share(average.clean_windows[:, interest], kept),
        anisotropy,
        nan if average.tones is None else sum(low <= tone.frequency <= high for tone in average.tones),
        judged.vertical_dip if judged else nan,
        sesame[:3],
        measurement.duration if measurement else (curve.windows or nan) * (curve.window_length or nan),
    )
    faults = []
    if not (judged and (has_peak or judged.rise >= _NEAR)) and criteria.drifts(
        frequency[interest], evidence.ln_hv[interest]
    ):
        faults.append("Class C: the whole curve drifts, as when the sensor moves.")
    if sum(low <= disturbance <= high for disturbance in average.disturbances) >= _SPOILING_DISTURBANCES:
        faults.append("Class C: industrial peaks disturb the curve at several frequencies.")
    inversion = None
    if measurement is None or measurement.ratio == "H/V":
        inversion = criteria.inversion_band(frequency, evidence.ln_hv)
    notes += faults + _remarks(average, measurement, kept, decision, inversion)
    higher = [
        other for other in pick.peaks if other.accepted and peak and other.frequency > _NEAR * peak.frequency
    ]
    chosen = (
        {"f0": peak.frequency, "f0_std": f0_std if math.isfinite(f0_std) else None}
        if peak and pick.status == "peak"
        else {"f0": None, "f0_std": None}
    )
    if nothing_kept:
        chosen["windows"], kept = 0, ~kept
    return Interpretation(
        status=pick.status,
        notes=tuple(dict.fromkeys(notes)),
        curve=dataclasses.replace(curve, **chosen),  # type: ignore[arg-type]
        clean_curve=average.clean,
        measurement=measurement,
        kept=kept,
        decision=decision,
        band=band,
        peak=peak,
        f0_std=f0_std,
        f0_interval=interval,
        window_peaks=window_peaks,
        peaks=pick.peaks,
        higher_peaks=tuple(_on_curve(other, average.clean) for other in higher)
        if pick.status == "peak"
        else (),
        tones=average.tones,
        sesame=sesame,
        rapolano=rapolano,
        quality=criteria.quality_class(rapolano, pick.status, bool(faults)),
        peak_azimuth=azimuth,
        anisotropy=anisotropy,
        inversion=inversion,
        doubtful=pick.doubtful,
    )


def _scatter(f0: float, window_peaks: np.ndarray, curve: Curve) -> tuple[float, tuple[float, float]]:
    """The standard deviation of the windows' peaks in Hz, and the lognormal 95% interval of f0."""
    found = window_peaks[np.isfinite(window_peaks)]
    if len(found) < 2:
        return math.nan, (math.nan, math.nan)
    count = min(len(found), curve.independent_windows or len(found))
    factor = math.exp(np.log(found).std(ddof=1) * confidence_factor(count))
    return float(found.std(ddof=1)), (f0 / factor, f0 * factor)


def _direction(
    measurement: Measurement | None, kept: np.ndarray, peak: Peak | None, interest: slice
) -> tuple[float, float]:
    """The azimuth of the largest ratio at the peak, and (max − min)/max; without a peak, its usual value."""
    columns = slice(peak.index, peak.index + 1) if peak else slice(interest.start, interest.stop, 4)
    ratios = measurement.by_azimuth(kept, AZIMUTHS, columns) if measurement else None
    if measurement is None or ratios is None or not ratios.size:
        return math.nan, math.nan
    azimuth = float(AZIMUTHS[ratios[:, 0].argmax()]) if peak and measurement.oriented else math.nan
    return azimuth, float(np.median(1 - ratios.min(axis=0) / ratios.max(axis=0)))


def _remarks(
    average: Average,
    measurement: Measurement | None,
    kept: np.ndarray,
    decision: Decision,
    inversion: tuple[float, float] | None,
) -> list[str]:
    remarks = []
    if average.tones:
        listed = ", ".join(f"{tone.frequency:.3g}" for tone in average.tones)
        remarks.append(f"Industrial {'peaks' if len(average.tones) > 1 else 'peak'} at {listed} Hz.")
    if inversion:
        remarks.append(
            f"H/V stays below 1 from {inversion[0]:.2g} to {inversion[1]:.2g} Hz: a velocity inversion is possible."
        )
    if measurement and kept.sum() < _FEW_WINDOWS:
        remarks.append(f"Only {kept.sum()} window{'s' if kept.sum() > 1 else ''}.")
    return remarks + decision.remarks() + list(measurement.notes if measurement else ())
