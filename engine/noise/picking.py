"""Which peak is the ground's resonance, or why none is."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from .peaks import Peak, Reason, describe_peak, find_peaks, highest_peaks, top

# Wind and tilt raise the horizontals below about this frequency, and every wiggle of the vertical then
# makes a bump. There a peak must stand clear on its low side too.
_WIND_BAND = 1.0
# Its low side must also exceed the scatter of single windows, this many times in logarithms.
_WIND_SCATTERS = 2.2
# Below this the ocean microseism shapes the vertical, and with it the bumps of a wind-raised curve.
_MICROSEISM_BAND = 0.5
# Above this, peaks come as often from paving or the sensor's coupling as from the ground.
_ENGINEERING_BAND = 20.0
# Below this most short-period sensors show only tilt, which does not keep a curve from being flat.
_FLAT_FROM = 0.3
_CLEAR_SIDE, _FAIR_SIDE, _MIN_RISE = 2.0, 1.5, 1.25
_MIN_DIP, _DEEP_DIP, _DEEP_TROUGH = 1.3, 1.8, 3.0
_MIN_STABILITY = 0.65
_MIN_SIGNIFICANCE = 4.5
_MIN_CYCLES = 5
_WEAK_AMPLITUDE = 1.5
# Konno-Ohmachi smoothing with b = 40 spreads a pure tone over 0.115 in ln f, and the window a little more.
_TONE_WIDTH, _VERTICAL_LINE = 0.155, 1.15
_MIN_SEPARATION, _FLANK = 1.5, 3.0
# A top that stays within 15% of its height over this ratio of frequencies is a plateau.
_PLATEAU_LEVEL, _PLATEAU_WIDTH = 1.15, 1.6


@dataclass(frozen=True, eq=False)
class Evidence:
    """A mean curve without its industrial peaks, and whatever else is known of it."""

    frequency: np.ndarray
    ln_hv: np.ndarray
    standard_error: np.ndarray | None = None
    windows: np.ndarray | None = None
    ln_vertical: np.ndarray | None = None
    window_length: float | None = None
    #: False when industrial peaks were not looked for, so that only a peak's width can identify one.
    tones_removed: bool = False
    #: How many independent windows the standard error stands on.
    count: int = 1

    def describe(self, index: int) -> Peak:
        return describe_peak(
            self.frequency, self.ln_hv, index, self.standard_error, self.windows, self.ln_vertical
        )


@dataclass(frozen=True)
class Pick:
    #: peak, flat or unclear.
    status: str
    #: The fundamental; when unclear, the best candidate if there is one.
    peak: Peak | None
    #: All candidates in the range, from low to high frequency.
    peaks: tuple[Peak, ...] = ()
    notes: tuple[str, ...] = ()
    #: Whether a person should look at it.
    uncertain: bool = False


def pick_fundamental(evidence: Evidence, band: tuple[float, float], min_amplitude: float) -> Pick:
    """The lowest peak in the band that is high enough, well formed and stable in time.

    >>> frequency = np.geomspace(0.2, 20, 200)
    >>> wind, resonance = 8 / (1 + (frequency / 0.4) ** 2), 3 * np.exp(-8 * np.log(frequency / 4) ** 2)
    >>> pick = pick_fundamental(Evidence(frequency, np.log(1 + wind + resonance)), (0, 99), 2)
    >>> round(pick.peak.frequency, 1)
    4.0
    """
    floor = min(min_amplitude, _WEAK_AMPLITUDE)
    found = find_peaks(
        evidence.frequency,
        evidence.ln_hv,
        evidence.standard_error,
        evidence.windows,
        evidence.ln_vertical,
        floor,
    )
    peaks = [_judged(peak, evidence, min_amplitude) for peak in found if band[0] <= peak.frequency <= band[1]]
    peaks = [
        dataclasses.replace(peak, accepted=False, reason=Reason.WIND)
        if peak.accepted and peak.frequency < _MICROSEISM_BAND and _rival(peak, peaks)
        else peak
        for peak in peaks
    ]
    # Low peaks that only their low side speaks against.
    possible = [peak for peak in peaks if peak.reason is Reason.WIND and _falls_like_a_resonance(peak)]
    notes = []
    if possible and not any(peak.accepted and peak.frequency <= _ENGINEERING_BAND for peak in peaks):
        best = max(possible, key=lambda peak: peak.rise)
        peaks[peaks.index(best)] = dataclasses.replace(best, accepted=True, reason=None)
        notes.append("The peak is poorly formed on its low side; wind may have raised the curve there.")
    peaks = _merged(peaks)
    accepted = [peak for peak in peaks if peak.accepted]
    if not accepted:
        return _without_resonance(evidence, peaks, band, min_amplitude)
    fundamental = accepted[0]
    for peak in peaks:
        deeper = peak.amplitude >= min_amplitude and peak.frequency < fundamental.frequency / _MIN_SEPARATION
        shaped = _falls_like_a_resonance(peak) if peak.frequency < _WIND_BAND else peak.fall >= _CLEAR_SIDE
        if deeper and shaped and _significant(peak):
            notes.append(
                f"A poorly formed peak at {peak.frequency:.3g} Hz was passed over; it may be a deeper one."
            )
    if rival := _rival(fundamental, peaks):
        notes.append(f"If wind raised this peak, f0 is the higher one at {rival.frequency:.3g} Hz.")
    if fundamental.width < _TONE_WIDTH:
        notes.append("The peak is very narrow: check that no tower or wind turbine sways at this frequency.")
    uncertain = bool(notes)
    below = (evidence.frequency >= max(band[0], _FLAT_FROM)) & (
        evidence.frequency < fundamental.frequency / 4
    )
    if not notes and (evidence.ln_hv[below] > math.log(max(min_amplitude, fundamental.amplitude / 2))).any():
        notes.append(
            "The curve is also high at lower frequencies, without a well-formed peak (wind or tilt)."
        )
    return Pick("peak", fundamental, tuple(peaks), tuple(notes), uncertain)


def pick_highest(
    evidence: Evidence, ln_hv: np.ndarray, band: tuple[float, float], min_amplitude: float
) -> Pick:
    """The highest peak of the curve `ln_hv` in the band, whatever its cause, as Geopsy and hvsrpy pick."""
    judged = pick_fundamental(evidence, band, min_amplitude)
    highest = highest_peaks(evidence.frequency, ln_hv[None], band)[0]
    if math.isnan(highest):
        return judged
    peak = dataclasses.replace(evidence, ln_hv=ln_hv).describe(
        int(np.searchsorted(evidence.frequency, highest))
    )
    if peak.amplitude < min_amplitude:
        return dataclasses.replace(judged, peak=peak) if judged.status == "unclear" else judged
    chosen = judged.peak.frequency if judged.peak and judged.status == "peak" else None
    if chosen and abs(math.log(chosen / peak.frequency)) < 0.1:
        return Pick("peak", peak, judged.peaks)
    other = f"would take {chosen:.3g} Hz" if chosen else "finds no resonance"
    return Pick("peak", peak, judged.peaks, (f"This is the highest peak; automatic picking {other}.",), True)


def plateau_edge(evidence: Evidence, peak: Peak, band: tuple[float, float]) -> float | None:
    """The right-hand edge of a flat-topped peak (Adly et al. 2017, section 4.3); None for a sharp one."""
    height = evidence.ln_hv[peak.index]
    low, high = top(evidence.frequency, evidence.ln_hv, peak.index, height - math.log(_PLATEAU_LEVEL))
    if high / low < _PLATEAU_WIDTH:
        return None
    # The edge is the shoulder: where the curve stands highest over a chord from the top's middle to its fall.
    middle = math.sqrt(low * high)
    foot = top(evidence.frequency, evidence.ln_hv, peak.index, height - math.log(_FAIR_SIDE))[1]
    inside = (evidence.frequency >= middle) & (evidence.frequency <= foot)
    frequency, ln_hv = evidence.frequency[inside], evidence.ln_hv[inside]
    if len(frequency) < 3:
        return None
    chord = np.interp(np.log(frequency), np.log(frequency[[0, -1]]), ln_hv[[0, -1]])
    return min(float(frequency[(ln_hv - chord).argmax()]), band[1])


def _judged(peak: Peak, evidence: Evidence, min_amplitude: float) -> Peak:
    reason = _rejection_reason(peak, evidence, min_amplitude)
    return dataclasses.replace(peak, accepted=not reason, reason=reason)


def _rejection_reason(peak: Peak, evidence: Evidence, min_amplitude: float) -> Reason | None:
    # Whoever lowers the minimum amplitude asks for peaks that cannot have such high sides.
    scale = min(math.log(max(min_amplitude, 1.2)) / math.log(_CLEAR_SIDE), 1.0)
    clear, fair = _CLEAR_SIDE**scale, _FAIR_SIDE**scale
    if peak.frequency * (evidence.window_length or math.inf) < _MIN_CYCLES:
        return Reason.FEW_CYCLES
    if peak.fall < fair:
        return Reason.HIGH_SIDE
    if peak.rise < _MIN_RISE**scale and not _is_shoulder(peak):
        return Reason.LOW_SIDE
    if peak.stability < _MIN_STABILITY:
        return Reason.UNSTABLE
    if not _significant(peak):
        return Reason.INSIGNIFICANT
    if not evidence.tones_removed and peak.width < _TONE_WIDTH and not _vertical_is_calm(peak, evidence):
        return Reason.NARROW
    if peak.amplitude < min_amplitude:
        return Reason.WEAK
    scatter = peak.error * math.sqrt(evidence.count)
    if _on_a_raised_curve(peak) and peak.rise < max(clear, math.exp(_WIND_SCATTERS * scatter)):
        return Reason.WIND
    # What only a resonance has makes up for a low rise: a trough above it and a dip of the vertical.
    if peak.rise < fair and (peak.fall < clear or peak.vertical_dip < _MIN_DIP):
        return Reason.LOW_SIDE
    return None


def _vertical_is_calm(peak: Peak, evidence: Evidence) -> bool:
    """Whether the vertical spectrum is known, and has no industrial peak of its own under the peak."""
    if evidence.ln_vertical is None:
        return False
    places = peak.frequency * np.exp([-_TONE_WIDTH, 0, _TONE_WIDTH])
    before, under, after = np.interp(places, evidence.frequency, evidence.ln_vertical)
    return bool(under - (before + after) / 2 < math.log(_VERTICAL_LINE))


def _on_a_raised_curve(peak: Peak) -> bool:
    return peak.frequency < _WIND_BAND and peak.amplitude / peak.rise > _FAIR_SIDE


def _rival(peak: Peak, peaks: list[Peak]) -> Peak | None:
    """For a modest peak on a raised curve, a taller one at a higher frequency that may be the true f0."""
    if not _on_a_raised_curve(peak) or peak.rise >= _DEEP_TROUGH:
        return None
    above = [
        other for other in peaks if other.accepted and _WIND_BAND <= other.frequency <= _ENGINEERING_BAND
    ]
    return next((other for other in above if other.amplitude > peak.amplitude), None)


def _significant(peak: Peak) -> bool:
    """Whether the peak exceeds the error of the mean. Where wind acts, each side must do so."""
    height = min(peak.rise, peak.fall) if peak.frequency < _WIND_BAND else math.sqrt(peak.rise * peak.fall)
    return math.log(min(height, peak.amplitude)) >= _MIN_SIGNIFICANCE * peak.error


def _is_shoulder(peak: Peak) -> bool:
    """A resonance at the foot of a wind-raised curve has hardly a low side, but the vertical shows it."""
    return peak.frequency >= _WIND_BAND and peak.fall >= _DEEP_TROUGH and peak.vertical_dip >= _DEEP_DIP


def _falls_like_a_resonance(peak: Peak) -> bool:
    return peak.rise >= _FAIR_SIDE and peak.fall >= _CLEAR_SIDE and not peak.vertical_dip < _FAIR_SIDE


def _merged(peaks: list[Peak]) -> list[Peak]:
    """A peak is part of a higher one that is very near, or on whose flank it stands with no trough."""
    merged = []
    for peak in peaks:
        overshadowed = peak.accepted and any(
            other.accepted
            and other.amplitude > peak.amplitude
            and 1 / _MIN_SEPARATION
            < other.frequency / peak.frequency
            < (_FLANK if peak.fall < _CLEAR_SIDE else _MIN_SEPARATION)
            for other in peaks
        )
        merged.append(
            dataclasses.replace(peak, accepted=False, reason=Reason.MERGED) if overshadowed else peak
        )
    return merged


def _without_resonance(
    evidence: Evidence, peaks: list[Peak], band: tuple[float, float], min_amplitude: float
) -> Pick:
    """Flat if nothing in the curve could be or hide a resonance; else unclear, with the reason."""
    frequency = evidence.frequency
    in_band = (frequency >= band[0]) & (frequency <= band[1])
    if in_band.sum() < 3:
        note = f"The search range lies outside the curve ({frequency[0]:.3g}-{frequency[-1]:.3g} Hz)."
        return Pick("unclear", None, (), (note,), True)
    trusted = in_band & (frequency >= (band[0] or _FLAT_FROM))
    trusted &= frequency <= (band[1] if math.isfinite(band[1]) else _ENGINEERING_BAND)
    trusted = trusted if trusted.sum() >= 3 else in_band
    error = 0.0 if evidence.standard_error is None else evidence.standard_error
    high = trusted & (evidence.ln_hv - error >= math.log(min_amplitude))
    suspects = [
        peak
        for peak in peaks
        if (high[peak.index] and min(peak.rise, peak.fall) >= _MIN_RISE)
        or (
            peak.amplitude >= (_WEAK_AMPLITUDE if trusted[peak.index] else min_amplitude)
            and min(peak.rise, peak.fall) >= _FAIR_SIDE
            and _significant(peak)
        )
    ]
    if suspects:
        best = max(suspects, key=lambda peak: peak.rise * peak.fall)
        why = best.reason.value if best.reason else ""
        why = why.format(stability=best.stability, min_amplitude=min_amplitude)
        note = f"The peak at {best.frequency:.3g} Hz (amplitude {best.amplitude:.2f}) {why}."
        return Pick("unclear", best, tuple(peaks), (note,), True)
    if high.any():
        low, upper = frequency[high][[0, -1]]
        note = (
            f"The curve exceeds {min_amplitude:g} between {low:.3g} and {upper:.3g} Hz, but has no peak "
            "there."
        )
        return Pick("unclear", None, tuple(peaks), (note,), True)
    if evidence.windows is not None and len(evidence.windows) < 3:
        return Pick(
            "unclear", None, tuple(peaks), ("Too few windows to tell whether the curve is flat.",), True
        )
    low, upper = frequency[trusted][[0, -1]]
    notes = [f"No peak between {low:.2g} and {upper:.2g} Hz."]
    raised = in_band & (evidence.ln_hv - error >= math.log(min_amplitude))
    if raised[frequency < low].any():
        notes.append("Below that the curve rises: tilt, or a resonance too deep for this recording.")
    if raised[frequency > upper].any():
        notes.append("Above that the curve rises: the sensor's coupling, or a very thin cover.")
    return Pick("flat", None, tuple(peaks), tuple(notes))
