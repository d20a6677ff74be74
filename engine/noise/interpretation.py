"""What a station's curve says: its outcome, peaks and quality."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..catalogue.fields import STATION_FIELDS
from .criteria import Criterion, at_least
from .curve import Curve
from .decision import Decision
from .peaks import Evidence, Peak, find_peaks
from .tones import Tone
from .window_spectra import WindowSpectra

_SNAP = 1.25


@dataclass(frozen=True, eq=False)
class Interpretation:
    """Numbers that do not apply are NaN: f0 and a0 unless the status is peak."""

    #: peak, flat or unclear.
    status: str
    notes: tuple[str, ...]
    #: The mean of the kept windows, as measured; `clean_curve` is without disturbing industrial peaks.
    curve: Curve
    clean_curve: Curve
    #: The windows, and which were kept; None and empty for an imported curve.
    measurement: WindowSpectra | None
    kept: np.ndarray
    decision: Decision
    #: The range searched, from 0 to infinity unless limited.
    band: tuple[float, float]
    #: The peak that the criteria judge: the fundamental, or the best candidate of an unclear curve.
    peak: Peak | None
    f0_std: float
    #: The 95% interval of f0, from the lognormal scatter of the windows' peaks.
    f0_interval: tuple[float, float]
    #: Each window's own peak near f0, NaN where it has none.
    window_peaks: np.ndarray
    #: Every candidate, and the resonances above the fundamental.
    peaks: tuple[Peak, ...]
    higher_peaks: tuple[Peak, ...]
    #: The chance, by this curve alone, that the outcome is right; and other credible peaks, best first.
    confidence: float
    alternatives: tuple[Peak, ...]
    tones: tuple[Tone, ...] | None
    sesame: tuple[Criterion, ...]
    rapolano: tuple[Criterion, ...]
    quality: str
    peak_azimuth: float
    anisotropy: float
    #: The band in which H/V stays below 1.
    inversion: tuple[float, float] | None
    uncertain: bool
    repeats: int = 1
    repeats_disagree: bool = False

    @property
    def note(self) -> str:
        return " ".join(self.notes)

    @property
    def f0(self) -> float:
        return self.peak.frequency if self.peak and self.status == "peak" else math.nan

    @property
    def a0(self) -> float:
        return self.peak.amplitude if self.peak and self.status == "peak" else math.nan

    @property
    def runner_up(self) -> Peak | None:
        """The likeliest f0 beside the pick, or beside the candidate of an unclear curve."""
        others = (peak for peak in self.alternatives if not (self.peak and peak.is_at(self.peak.frequency)))
        return next(others, None)

    @property
    def ratio(self) -> str:
        """H/V or S/R."""
        return self.measurement.ratio if self.measurement else "H/V"

    @property
    def reliable(self) -> bool | None:
        return at_least(3, self.sesame[:3])

    @property
    def clear(self) -> bool | None:
        return at_least(5, self.sesame[3:]) if self.status == "peak" else False

    @property
    def needs_attention(self) -> bool:
        """Whether a person should look at the station, and has not yet decided."""
        troubled = self.uncertain or self.quality == "C" or self.reliable is False or self.repeats_disagree
        return troubled and not (self.decision.sets_outcome or self.decision.exclude)

    def nearest_peak(self, frequency: float) -> float | None:
        """The frequency of the nearest peak of the curve, if one lies within 25%."""
        tops = [
            peak.frequency for peak in find_peaks(Evidence(self.curve.frequency, np.log(self.clean_curve.hv)))
        ]
        nearest = min(tops, key=lambda top: abs(math.log(top / frequency)), default=math.inf)
        return nearest if abs(math.log(nearest / frequency)) < math.log(_SNAP) else None

    def fields(self) -> dict[str, Any]:
        """A value for each of `STATION_FIELDS`; None where there is none. Kg is A0²/f0 (Nakamura)."""
        has_peak = self.status == "peak"
        second = max(self.higher_peaks, key=lambda peak: peak.amplitude, default=None)
        values: dict[str, Any] = {
            "status": self.status,
            "note": self.note,
            "f0": self.f0,
            "f0_std": self.f0_std if has_peak else None,
            "a0": self.a0,
            "f1": second and second.frequency,
            "a1": second and second.amplitude,
            "windows": self.curve.windows,
            "reliable": self.reliable,
            "clear": self.clear,
            "quality": self.quality,
            "quality_type": {True: 1, False: 2, None: None}[self.clear],
            "kg": self.a0**2 / self.f0 if self.ratio == "H/V" else None,
            "f0_low": self.f0_interval[0] if has_peak else None,
            "f0_high": self.f0_interval[1] if has_peak else None,
            "candidate": None if has_peak else self.peak and self.peak.frequency,
            "confidence": round(self.confidence, 3),
            "runner_up": self.runner_up and self.runner_up.frequency,
            "runner_up_a0": self.runner_up and self.runner_up.amplitude,
            "windows_total": len(self.kept) or None,
            "window_length": self.curve.window_length,
            "duration": self.measurement and self.measurement.duration,
            "stability": self.peak and self.peak.stability,
            "peak_azimuth": self.peak_azimuth,
            "anisotropy": self.anisotropy,
            "industrial": None if self.tones is None else bool(self.tones),
            "industrial_hz": "; ".join(f"{tone.frequency:.3g}" for tone in self.tones or ()) or None,
            "velocity_inversion": self.inversion is not None if self.ratio == "H/V" else None,
            "repeats": self.repeats,
            "repeats_disagree": self.repeats_disagree,
            "attention": self.needs_attention,
            "reviewed": self.decision.sets_outcome,
            **{criterion.name: criterion.passed for criterion in self.sesame + self.rapolano},
        }
        given = ((field.name, values.get(field.name)) for field in STATION_FIELDS)
        return {
            name: None if isinstance(value, float) and math.isnan(value) else value for name, value in given
        }
