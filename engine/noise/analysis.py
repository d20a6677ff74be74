"""From measurements to an interpretation: the cheap half of H/V, which follows the user's decisions."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.wording import count
from . import criteria, rejection
from .averaging import Average, average_curves, average_windows
from .curve import Curve, confidence_factor
from .decision import Decision
from .interpretation import Interpretation
from .peaks import Peak, highest_peaks, summit, vertical_dip
from .picking import (
    SEPARATION,
    TWO_SIDED,
    Pick,
    alternatives,
    confidence,
    pick_fundamental,
    pick_highest,
    plateau_edge,
)
from .settings import HvsrSettings, PickingSettings, complete
from .window_spectra import AZIMUTHS, WindowSpectra, pool


def interpret(
    parts: Sequence[WindowSpectra | Curve],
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
        offset += part.span if isinstance(part, WindowSpectra) else 0.0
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
    parts: Sequence[WindowSpectra | Curve],
    settings: HvsrSettings,
    decision: Decision,
    usable: Sequence[bool] = (True,),
) -> Interpretation:
    search = Search(_search_band(settings, decision), settings.picking == "highest" and decision.f0 is None)
    measurements = [part for part in parts if isinstance(part, WindowSpectra)]
    if not measurements:
        average = average_curves(
            [part for part, good in zip(parts, usable) if good and isinstance(part, Curve)]
        )
        return assess(average, _pick(average, settings, decision, search.band), search, decision)
    measurement = pool(measurements, usable)
    kept, notes = _kept_windows(measurements, usable, settings, decision)
    if not kept.any():
        # The curve of all windows is still shown, so that the user can take a rejection back.
        pick = Pick("unclear", None, (), ("Every window was rejected by hand.",), True)
        found = assess(average_windows(measurement, ~kept), pick, search, decision)
        return dataclasses.replace(found, kept=kept, curve=dataclasses.replace(found.curve, windows=0))
    average = average_windows(measurement, kept)
    pick = _pick(average, settings, decision, search.band)
    # Without a peak to gather around, frequency rejection would make one.
    if settings.rejection in ("frequency", "both") and (pick.status == "peak" or search.as_measured):
        windows, near = search.windows(average, measurement), search.near(pick.peak)
        kept = rejection.in_frequency_domain(
            measurement.frequency, windows, kept, near, settings.rejection_deviations
        )
        average = average_windows(measurement, kept)
        pick = _pick(average, settings, decision, search.band)
    return assess(average, dataclasses.replace(pick, notes=(*pick.notes, *notes)), search, decision)


def _search_band(settings: HvsrSettings, decision: Decision) -> tuple[float, float]:
    low = decision.min_frequency or settings.min_frequency or 0.0
    high = decision.max_frequency or settings.max_frequency or math.inf
    # Where a station's one limit crosses the survey's other, the station's wins.
    return (low, high) if low < high else (decision.min_frequency or 0.0, decision.max_frequency or math.inf)


def _kept_windows(
    measurements: Sequence[WindowSpectra], usable: Sequence[bool], settings: HvsrSettings, decision: Decision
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
        if average.measurement and average.measurement.tones:
            peaks = tuple(
                _on_curve(peak, average.clean) if peak.accepted or peak is pick.peak else peak
                for peak in pick.peaks
            )
            chosen = next((read for read, peak in zip(peaks, pick.peaks) if peak is pick.peak), None)
            pick = dataclasses.replace(pick, peak=chosen, peaks=peaks)
    if decision.sets_outcome:
        automatic = f"{pick.peak.frequency:.3g} Hz" if pick.peak and pick.status == "peak" else pick.status
        note = f"{'Marked flat' if decision.flat else 'f0 set'} by the user (automatic: {automatic})."
        if decision.f0 is None:
            return Pick("flat", None, pick.peaks, (note,))
        peak = _peak_at(decision.f0, average, pick)
        is_baseless = peak.amplitude < min(settings.min_amplitude, TWO_SIDED)
        return Pick("peak", peak, pick.peaks, (note,), baseless=is_baseless)
    if settings.picking == "file" and average.measurement is None:
        stored = average.curve.f0
        if stored and band[0] <= stored <= band[1]:
            return Pick("peak", _peak_at(stored, average, pick), pick.peaks)
        return dataclasses.replace(
            pick, notes=("The file contains no pick in range; picked automatically.", *pick.notes)
        )
    if settings.picking == "plateau_edge" and pick.peak and pick.status == "peak":
        edge = plateau_edge(evidence, pick.peak, band)
        if edge:
            # The edge stands for the whole plateau, and so has its evidence.
            at = _peak_at(edge, average, pick)
            peak = dataclasses.replace(
                pick.peak, frequency=at.frequency, amplitude=at.amplitude, index=at.index
            )
            peaks = tuple(peak if each is pick.peak else each for each in pick.peaks)
            return Pick(
                "peak", peak, peaks, ("f0 is the right edge of a plateau.", *pick.notes), pick.uncertain
            )
    return pick


def _on_curve(peak: Peak, curve: Curve) -> Peak:
    """A peak was judged with all industrial peaks bridged; it is read where only the disturbing ones are."""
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
    near = [peak for peak in pick.peaks if peak.is_at(frequency)]
    dip = (
        math.nan
        if evidence.ln_vertical is None
        else float(vertical_dip(evidence.frequency, evidence.ln_vertical, np.array([frequency]))[0])
    )
    stability = max((peak.stability for peak in near), default=math.nan)
    amplitude = float(average.clean.at(frequency))
    return Peak(frequency, amplitude, index, stability=stability, vertical_dip=dip, accepted=True)


# Each window's own peak is sought within this factor of f0, so that another peak does not pose as scatter.
_NEAR = 1.5
# The frequency range of interest for the classes: two octaves around the peak, or this band without one.
_INTEREST, _USUAL_BAND = 4.0, (0.3, 20.0)
_SPOILING_DISTURBANCES = 3
# Two frequencies this close in ln f belong to one peak.
_SAME_PEAK = 0.15
_FEW_WINDOWS = 10


@dataclass(frozen=True)
class Search:
    """Where peaks are sought."""

    band: tuple[float, float]
    #: As Geopsy and hvsrpy do: in the whole band, with industrial peaks left in.
    as_measured: bool

    def windows(self, average: Average, measurement: WindowSpectra) -> np.ndarray:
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
    faults, others = [], tuple(alternatives(pick))
    has_shape = fundamental or any(peak and peak.rise >= TWO_SIDED for peak in (judged, *others))
    if not has_shape and criteria.drifts(curve.frequency[columns], average.evidence.ln_hv[columns]):
        faults.append("Class C: the whole curve drifts, as when the sensor moves.")
    if pick.baseless and judged:
        faults.append(f"Class C: the curve has no peak there, only an amplitude of {judged.amplitude:.1f}.")
    if _count(list(average.disturbances), interest) >= _SPOILING_DISTURBANCES:
        faults.append("Class C: industrial peaks disturb the curve at several frequencies.")
    disturbed = fundamental is not None and any(
        abs(math.log(line / fundamental.frequency)) < _SAME_PEAK for line in average.disturbances
    )
    inversion = None
    if measurement is None or measurement.ratio == "H/V":
        inversion = criteria.inversion_band(curve.frequency, average.evidence.ln_hv)
    notes += faults + _remarks(average, disturbed, inversion) + decision.remarks()
    above = SEPARATION * fundamental.frequency if fundamental else math.inf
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
        confidence=confidence(pick),
        alternatives=others,
        higher_peaks=tuple(peak for peak in pick.peaks if peak.accepted and peak.frequency > above),
        tones=average.tones,
        sesame=sesame,
        rapolano=rapolano,
        quality=criteria.quality_class(rapolano, pick.status, bool(faults)),
        peak_azimuth=azimuth,
        anisotropy=anisotropy,
        inversion=inversion,
        uncertain=pick.uncertain or disturbed,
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
    ratios = measurement.by_azimuth(average.kept, AZIMUTHS, columns) if measurement else None
    if measurement is None or ratios is None or not ratios.size:
        return math.nan, math.nan
    azimuth = float(AZIMUTHS[ratios[:, 0].argmax()]) if peak and measurement.oriented else math.nan
    return azimuth, float(np.median(1 - ratios.min(axis=0) / ratios.max(axis=0)))


def _remarks(average: Average, disturbed: bool, inversion: tuple[float, float] | None) -> list[str]:
    remarks = []
    if average.tones:
        listed = ", ".join(f"{tone.frequency:.3g}" for tone in average.tones)
        remarks.append(f"Industrial {'peaks' if len(average.tones) > 1 else 'peak'} at {listed} Hz.")
    if disturbed:
        remarks.append("An industrial peak coincides with f0.")
    if inversion:
        low, high = inversion
        remarks.append(
            f"H/V stays below 1 from {low:.3g} to {high:.3g} Hz: a velocity inversion is possible."
        )
    if average.measurement and average.kept.sum() < _FEW_WINDOWS:
        remarks.append(f"Only {count(int(average.kept.sum()), 'window')}.")
    return remarks
