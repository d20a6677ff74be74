"""Which peak is the ground's resonance, how sure that is, or why none is."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.wording import listing
from .peaks import TONE_WIDTH, Evidence, Peak, describe_peaks, find_peaks, highest_peaks, top
from .score import ENGINEERING_BAND, TERMS, measures, points

#: A pick that is wrong more often than one time in five is a close call.
CONFIDENT = 0.8
#: A peak this many times higher than the curve on each side has the shape of one, whatever its cause.
TWO_SIDED = 1.5
#: Peaks closer than this ratio of frequencies are humps of one.
SEPARATION = 1.5
# A peak with a lower score, odds of one to twenty, is not worth a person's time.
_CREDIBLE = -3.0
_MUCH_STRONGER = 2.0
# However sure a pick is, about this often the user wants the interface of a higher peak.
_OTHER_INTERFACE = 0.1
# Below this most short-period sensors show only tilt, which does not keep a curve from being flat.
_FLAT_FROM = 0.3
# A top that stays within 15% of its height over this ratio of frequencies is a plateau.
_PLATEAU_LEVEL, _PLATEAU_WIDTH = 1.15, 1.6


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
    #: Whether it was set by hand where the curve shows nothing.
    baseless: bool = False


def candidates(evidence: Evidence, band: tuple[float, float], min_amplitude: float) -> tuple[Peak, ...]:
    """The peaks in the band, scored. Each is f0 if it is a resonance and none below it is."""
    found = find_peaks(evidence, min(min_amplitude, TWO_SIDED))
    scored, tallest = [], 0.0
    for peak in reversed([peak for peak in found if band[0] <= peak.frequency <= band[1]]):
        own = points(measures(peak, band, min_amplitude, evidence.tones_removed, tallest))
        accepted = sum(own.values()) > 0 and peak.amplitude >= min_amplitude
        scored.append((peak, own, accepted))
        tallest = max(tallest, peak.amplitude if accepted else 0)
    peaks, none_below = [], 1.0
    for peak, own, accepted in reversed(scored):
        chance = none_below * _probability(sum(own.values()))
        peaks.append(dataclasses.replace(peak, points=own, accepted=accepted, chance=chance))
        none_below -= chance
    return tuple(peaks)


def _probability(score: float) -> float:
    return (1 + math.tanh(score / 2)) / 2


def confidence(pick: Pick) -> float:
    """The chance, by the curve alone, that the pick is within 10% of f0, or that a flat curve has no peak."""
    if pick.peak is None:
        return max(1 - sum(peak.chance for peak in pick.peaks), 0.0) if pick.status == "flat" else 0.0
    near = (peak for peak in pick.peaks if peak.is_at(pick.peak.frequency))
    return sum(peak.chance * peak.sharpness for peak in near)


def alternatives(pick: Pick) -> list[Peak]:
    """The other credible peaks, with the runner-up first: the likeliest f0 if the pick is not."""
    chosen = pick.peak if pick.status == "peak" else None
    others = [
        peak
        for peak in pick.peaks
        if peak.score > _CREDIBLE
        and not (chosen and 1 / SEPARATION < peak.frequency / chosen.frequency < SEPARATION)
    ]
    return sorted(others, key=lambda peak: -max(peak.chance, _OTHER_INTERFACE * _probability(peak.score)))


def pick_fundamental(evidence: Evidence, band: tuple[float, float], min_amplitude: float) -> Pick:
    """The lowest peak in the band that is high enough, and more likely a resonance than not.

    >>> frequency = np.geomspace(0.2, 20, 200)
    >>> wind, resonance = 8 / (1 + (frequency / 0.4) ** 2), 3 * np.exp(-8 * np.log(frequency / 4) ** 2)
    >>> pick = pick_fundamental(Evidence(frequency, np.log(1 + wind + resonance)), (0, 99), 2)
    >>> round(pick.peak.frequency, 1), round(confidence(pick), 2)
    (4.0, 0.99)
    """
    peaks = candidates(evidence, band, min_amplitude)
    fundamental = next((peak for peak in peaks if peak.accepted), None)
    if fundamental is None:
        return _without_resonance(evidence, peaks, band, min_amplitude)
    notes = _warnings(Pick("peak", fundamental, peaks), fundamental, min_amplitude)
    uncertain = bool(notes)
    below = (evidence.frequency >= max(band[0], _FLAT_FROM)) & (
        evidence.frequency < fundamental.frequency / 4
    )
    if not notes and (evidence.ln_hv[below] > math.log(max(min_amplitude, fundamental.amplitude / 2))).any():
        notes.append(
            "The curve is also high at lower frequencies, without a well-formed peak (wind or tilt)."
        )
    return Pick("peak", fundamental, peaks, tuple(notes), uncertain)


def _warnings(pick: Pick, chosen: Peak, min_amplitude: float) -> list[str]:
    """Why a person should look at a pick: a close call, a much stronger peak, or a structure's sway."""
    notes = []
    if (sure := confidence(pick)) < CONFIDENT:
        lower = [peak for peak in pick.peaks if peak.frequency < chosen.frequency]
        deeper = max(lower, key=lambda peak: peak.chance, default=chosen)
        # Each cause, by how much confidence it takes.
        causes = {
            f"a peak at {deeper.frequency:.3g} Hz was passed over, and may be a deeper one": sum(
                peak.chance for peak in lower
            ),
            f"the peak {objection(chosen, min_amplitude)}": 1 - _probability(chosen.score),
            "the peak's top is too broad for this scatter to fix f0 within 10%": 1 - chosen.sharpness,
        }
        notes.append(f"A close call (confidence {sure:.2f}): {max(causes, key=causes.__getitem__)}.")
    shaped = [peak for peak in pick.peaks if peak.accepted or min(peak.rise, peak.fall) >= TWO_SIDED]
    strongest = max(shaped, key=lambda peak: peak.amplitude)
    if strongest.amplitude >= _MUCH_STRONGER * chosen.amplitude:
        notes.append(
            f"A much stronger peak at {strongest.frequency:.3g} Hz (amplitude {strongest.amplitude:.1f}) was "
            "passed over."
        )
    if chosen.width < TONE_WIDTH:
        notes.append("The peak is very narrow: check that no tower or wind turbine sways at this frequency.")
    return notes


def objection(peak: Peak, min_amplitude: float) -> str:
    """What speaks most against a peak. It completes "The peak ..."."""
    against = {term: value for term, value in peak.points.items() if TERMS[term][1]}
    # Prominence is the one term that a good peak earns points by, so it is judged against a clear peak's.
    against["prominence"] += _CREDIBLE
    term = "amplitude" if peak.amplitude < min_amplitude else min(against, key=against.__getitem__)
    return TERMS[term][1].format(stability=peak.stability, min_amplitude=min_amplitude)


def suggestion_note(frequency: float, witnesses: Sequence[str] = ()) -> str:
    """What a station's note says when the survey around it favours another of its peaks."""
    named = f" ({listing(witnesses)})" if witnesses else ""
    return f"The survey around it supports the peak at {frequency:.3g} Hz{named}."


def pick_highest(
    evidence: Evidence, ln_hv: np.ndarray, band: tuple[float, float], min_amplitude: float
) -> Pick:
    """The highest peak of the curve `ln_hv` in the band, whatever its cause, as Geopsy and hvsrpy pick."""
    judged = pick_fundamental(evidence, band, min_amplitude)
    highest = highest_peaks(evidence.frequency, ln_hv[None], band)[0]
    if math.isnan(highest):
        return judged
    index = int(np.searchsorted(evidence.frequency, highest))
    if (
        judged.status == "peak"
        and judged.peak
        and np.array_equal(ln_hv, evidence.ln_hv)
        and judged.peak.index == index
    ):
        return judged
    (peak,) = describe_peaks(dataclasses.replace(evidence, ln_hv=ln_hv), [index])
    if peak.amplitude < min_amplitude:
        return dataclasses.replace(judged, peak=peak) if judged.status == "unclear" else judged
    chosen = judged.peak.frequency if judged.peak and judged.status == "peak" else None
    if chosen and peak.is_at(chosen):
        return dataclasses.replace(judged, peak=peak)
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
    foot = top(evidence.frequency, evidence.ln_hv, peak.index, height - math.log(TWO_SIDED))[1]
    inside = (evidence.frequency >= middle) & (evidence.frequency <= foot)
    frequency, ln_hv = evidence.frequency[inside], evidence.ln_hv[inside]
    if len(frequency) < 3:
        return None
    chord = np.interp(np.log(frequency), np.log(frequency[[0, -1]]), ln_hv[[0, -1]])
    return min(float(frequency[(ln_hv - chord).argmax()]), band[1])


def _without_resonance(
    evidence: Evidence, peaks: tuple[Peak, ...], band: tuple[float, float], min_amplitude: float
) -> Pick:
    """Flat if nothing in the curve could be or hide a resonance; else unclear, with the reason."""
    frequency = evidence.frequency
    in_band = (frequency >= band[0]) & (frequency <= band[1])
    if in_band.sum() < 3:
        note = f"The search range lies outside the curve ({frequency[0]:.3g}-{frequency[-1]:.3g} Hz)."
        return Pick("unclear", None, (), (note,), True)
    trusted = in_band & (frequency >= (band[0] or _FLAT_FROM))
    trusted &= frequency <= (band[1] if math.isfinite(band[1]) else ENGINEERING_BAND)
    trusted = trusted if trusted.sum() >= 3 else in_band
    error = 0.0 if evidence.standard_error is None else evidence.standard_error
    raised = in_band & (evidence.ln_hv - error >= math.log(min_amplitude))
    high = trusted & raised
    if suspects := [peak for peak in peaks if peak.score > _CREDIBLE or high[peak.index]]:
        best = max(suspects, key=lambda peak: peak.score)
        note = (
            f"The peak at {best.frequency:.3g} Hz (amplitude {best.amplitude:.2f}) "
            f"{objection(best, min_amplitude)}."
        )
        return Pick("unclear", best, peaks, (note,), True)
    if high.any():
        low, upper = frequency[high][[0, -1]]
        note = (
            f"The curve exceeds {min_amplitude:g} between {low:.3g} and {upper:.3g} Hz, but has no peak "
            "there."
        )
        return Pick("unclear", None, peaks, (note,), True)
    if evidence.windows is not None and len(evidence.windows) < 3:
        return Pick("unclear", None, peaks, ("Too few windows to tell whether the curve is flat.",), True)
    low, upper = frequency[trusted][[0, -1]]
    notes = [f"No peak between {low:.2g} and {upper:.2g} Hz."]
    if raised[frequency < low].any():
        notes.append("Below that the curve rises: tilt, or a resonance too deep for this recording.")
    if raised[frequency > upper].any():
        notes.append("Above that the curve rises: the sensor's coupling, or a very thin cover.")
    return Pick("flat", None, peaks, tuple(notes))
