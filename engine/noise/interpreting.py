"""From measurements to an interpretation: the cheap half of H/V, which the user's decisions steer."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from . import rejection
from .assessment import Search, assess
from .averaging import Average, average_curves, average_windows
from .curve import Curve
from .decision import Decision
from .interpretation import Interpretation
from .measurement import Measurement, pool
from .peaks import Peak, highest_peaks, summit, vertical_dip
from .picking import Pick, pick_fundamental, pick_highest, plateau_edge
from .settings import HvsrSettings, PickingSettings, complete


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
    search = Search(_search_band(settings, decision), settings.picking == "highest" and decision.f0 is None)
    measurements = [part for part in parts if isinstance(part, Measurement)]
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
        peaks = tuple(_on_curve(peak, average.clean) if peak.accepted else peak for peak in pick.peaks)
        pick = dataclasses.replace(pick, peak=pick.peak and _on_curve(pick.peak, average.clean), peaks=peaks)
    if decision.sets_outcome:
        automatic = f"{pick.peak.frequency:.3g} Hz" if pick.peak and pick.status == "peak" else pick.status
        note = f"{'Marked flat' if decision.flat else 'f0 set'} by the user (automatic: {automatic})."
        if decision.f0 is None:
            return Pick("flat", None, pick.peaks, (note,))
        return Pick("peak", _peak_at(decision.f0, average, pick), pick.peaks, (note,))
    if settings.picking == "file" and average.measurement is None:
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
