"""Quality criteria: those of SESAME (2004), and the classes A, B and C of Del Cos Duthoit (2016)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .curve import Curve
from .peaks import highest_peaks

#: Upper limit of f0 in Hz, ε/f0 and θ.
_STABILITY_LIMITS = (
    (0.2, 0.25, 3.0),
    (0.5, 0.20, 2.5),
    (1.0, 0.15, 2.0),
    (2.0, 0.10, 1.78),
    (math.inf, 0.05, 1.58),
)
# A window keeps the curve's shape if it typically stays within this factor of it.
_PERSISTENT = 1.5
_MIN_DIP = 1.15


@dataclass(frozen=True)
class Criterion:
    #: Its column in the station table.
    name: str
    label: str
    #: NaN when the data cannot tell.
    value: float
    #: One of <, >, ≤ and ≥.
    relation: str
    threshold: float

    @property
    def passed(self) -> bool | None:
        if math.isnan(self.value) or math.isnan(self.threshold):
            return None
        if self.value == self.threshold:
            return self.relation in "≤≥"
        return bool(self.value < self.threshold) == (self.relation in "<≤")


def sesame(
    curve: Curve, f0: float, a0: float, f0_std: float, band: tuple[float, float]
) -> tuple[Criterion, ...]:
    """The three criteria of a reliable curve and the six of a clear peak.

    σA is exp(ln-std) and `f0_std` the plain standard deviation of the windows' peaks, in Hz. The peaks of
    the ±σ curves are sought in `band`.
    """
    frequency, nan = curve.frequency, math.nan
    length, count = curve.window_length or nan, curve.independent_windows or curve.windows or nan
    scatter = curve.upper / curve.hv
    nearest = int(np.abs(np.log(frequency / f0)).argmin())
    epsilon, theta = next((epsilon, theta) for limit, epsilon, theta in _STABILITY_LIMITS if f0 < limit)

    def between(values: np.ndarray, low: float, high: float, empty: float) -> np.ndarray:
        inside = values[(frequency > low) & (frequency < high)]
        return inside if len(inside) else np.array([empty])

    shift = nan
    if np.isfinite(scatter[nearest]):
        # These peaks lie on samples, so they are compared with the sample of f0.
        shifts = np.abs(
            highest_peaks(frequency, np.nan_to_num([curve.lower, curve.upper]), band) / frequency[nearest] - 1
        )
        shift = 100 * float(np.nan_to_num(shifts, nan=math.inf, posinf=math.inf).max())
    most_scatter = float(between(scatter, f0 / 2, 2 * f0, nan).max())
    below, above = (float(between(curve.hv, *side, a0).min()) for side in ((f0 / 4, f0), (f0, 4 * f0)))
    return (
        Criterion("sesame_r1", "f₀ above 10 / window length (Hz)", f0, ">", 10 / length),
        Criterion("sesame_r2", "Significant cycles", length * count * f0, ">", 200),
        Criterion("sesame_r3", "Largest σA from f₀/2 to 2f₀", most_scatter, "<", 2 if f0 > 0.5 else 3),
        Criterion("sesame_c1", "Lowest ratio from f₀/4 to f₀", below, "<", a0 / 2),
        Criterion("sesame_c2", "Lowest ratio from f₀ to 4f₀", above, "<", a0 / 2),
        Criterion("sesame_c3", "Peak amplitude A₀", a0, ">", 2),
        Criterion("sesame_c4", "Shift of the ±σ curves' peaks (%)", shift, "<", 5),
        Criterion("sesame_c5", "Standard deviation of f₀ (Hz)", f0_std, "<", epsilon * f0),
        Criterion("sesame_c6", "σA at f₀", float(scatter[nearest]), "<", theta),
    )


def at_least(needed: int, criteria: tuple[Criterion, ...]) -> bool | None:
    """Whether so many criteria pass; None when that depends on those that cannot be judged."""
    verdicts = [criterion.passed for criterion in criteria]
    if verdicts.count(True) >= needed:
        return True
    return False if verdicts and len(verdicts) - verdicts.count(False) < needed else None


def class_criteria(
    stationary: float,
    anisotropy: float,
    artefacts: float,
    dip: float,
    reliability: tuple[Criterion, ...],
    duration: float,
) -> tuple[Criterion, ...]:
    """The six conditions of class A (Del Cos Duthoit 2016, section II.4e). NaN stands for unknown."""
    passes = math.nan if at_least(3, reliability) is None else sum(bool(item.passed) for item in reliability)
    return (
        Criterion("stationarity", "Stationarity: windows that keep the shape (%)", 100 * stationary, "≥", 30),
        Criterion("isotropy", "Isotropy: variation with azimuth (%)", 100 * anisotropy, "≤", 30),
        Criterion("no_artefacts", "No artefacts: industrial peaks", artefacts, "≤", 0),
        Criterion("plausibility", "Plausibility: dip of the vertical (factor)", dip, "≥", _MIN_DIP),
        Criterion("robustness", "Robustness: reliability criteria met", passes, "≥", 3),
        Criterion("long_enough", "Duration (min)", round(duration / 60, 1), "≥", 15),
    )


def quality_class(criteria: tuple[Criterion, ...], status: str, spoilt: bool) -> str:
    """A for a plain outcome that meets all conditions, C if drift or industrial peaks dominate, else B.

    Plausibility and robustness are conditions on a peak, and are not asked of a flat curve.
    """
    asked = [item for item in criteria if status != "flat" or item.name not in ("plausibility", "robustness")]
    return "C" if spoilt else "A" if status != "unclear" and all(item.passed for item in asked) else "B"


def stationary_share(windows: np.ndarray, kept: np.ndarray) -> float:
    """The share of all windows, ln H/V [window, frequency], that are kept and have the mean curve's shape."""
    if kept.sum() < 2 or not windows.shape[1]:
        return math.nan
    departure = np.median(np.abs(windows[kept] - windows[kept].mean(axis=0)), axis=1)
    return float((departure < math.log(_PERSISTENT)).sum() / len(kept))


def drifts(frequency: np.ndarray, ln_hv: np.ndarray) -> bool:
    """Whether the whole curve is one slope, by a factor of 3 or more, as when the sensor moves.

    >>> frequency = np.geomspace(0.2, 20, 50)
    >>> drifts(frequency, -0.5 * np.log(frequency)), drifts(frequency, np.sin(np.log(frequency) * 3))
    (True, False)
    """
    if len(frequency) < 8 or frequency[-1] < 8 * frequency[0] or np.ptp(ln_hv) < math.log(3):
        return False
    axis = np.log(frequency)
    change = np.polyfit(axis, ln_hv, 1)[0] * np.ptp(axis)
    return bool(abs(change) >= math.log(3) and abs(np.corrcoef(axis, ln_hv)[0, 1]) >= 0.93)


def inversion_band(frequency: np.ndarray, ln_hv: np.ndarray) -> tuple[float, float] | None:
    """The widest band of two octaves or more in which H/V stays below 1, and below 0.8 on average.

    A stiff layer over a softer one lowers the horizontals so. The trough at twice f0 is narrower.
    """
    edges = np.flatnonzero(np.diff(ln_hv < 0, prepend=False, append=False))
    bands = [
        (float(frequency[first]), float(frequency[end - 1]))
        for first, end in zip(edges[::2], edges[1::2])
        if frequency[end - 1] >= 4 * frequency[first] and ln_hv[first:end].mean() < math.log(0.8)
    ]
    return max(bands, key=lambda band: band[1] / band[0], default=None)
