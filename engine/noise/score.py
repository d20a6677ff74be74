"""The evidence that a peak is a resonance of the ground, as points that add up.

The sum is the natural logarithm of the odds: 0 is an even chance, and 3 is twenty to one. Ratios count by
their doublings. The weights are round numbers near a logistic fit to the tuning seeds of
`benchmarks.picking`, and stricter at low frequency, where real recordings are worse. Faults that a real
resonance can have too cost a bounded amount, so that none of them alone outweighs a tall peak.
"""

from __future__ import annotations

import math

from .peaks import TONE_WIDTH, Peak

#: Below this frequency wind and tilt raise the horizontals, and short-period sensors lose the ground.
WIND_BAND = 1.0
#: Above this, peaks come as often from paving or the sensor's coupling as from the ground.
ENGINEERING_BAND = 20.0

#: Points for each unit of a measure.
WEIGHTS = {
    # A peak that just meets SESAME's clarity, with both sides down to half, has odds of twelve to one.
    "clear": 2.5,
    # For each doubling of a side's depth in logarithms. Wind can fill the low side; nothing fills the high.
    "rise": 0.5,
    "fall": 2.0,
    "shoulder": -2.0,
    "weak": -2.5,
    "absent": -15.0,
    "insignificant": -2.0,
    "trough": 1.0,
    "dip": 1.0,
    "polarised": -2.0,
    "low": -1.5,
    "high": -3.0,
    "gusty": -3.5,
    "raised": -2.0,
    "narrow": -2.0,
    "line": -10.0,
    # Most sites have one strong interface, so a lower peak beside a taller one needs more evidence.
    "overshadowed": -1.0,
}
# A resonance shows in at least this share of windows, and its sides are this many standard errors deep.
_STABLE, _SIGNIFICANT = 0.8, 6.0
# Any slope has ripples whose low side is this share of a clear peak's.
_RIPPLE = 0.4
# The isotropy of class A: H/V varies with azimuth by 30% of its maximum.
_ISOTROPIC = 1 / 0.7
# In ln f. Soil's damping keeps a resonance wider than this once it is smoothed.
_SOIL_WIDTH = 0.2
# A machine raises the vertical under its peak by more than this.
_VERTICAL_LINE = 1.15

#: Each kind of evidence: its label, and what completes "The peak ..." when it speaks against one.
TERMS = {
    "prominence": ("Prominence", "does not stand clear of the curve on both sides"),
    "amplitude": ("Amplitude", "is weak, below an amplitude of {min_amplitude:g}"),
    "stability": ("Stability in time", "shows in only {stability:.0%} of the windows"),
    "significance": ("Significance", "is within the scatter of the windows"),
    "vertical": ("Trough of the vertical", ""),
    "direction": ("Stability in azimuth", "is polarised, as by wind or a swaying structure"),
    "band": ("Sensor's band", "lies where tilt or the sensor's coupling shape most curves"),
    "wind": ("Wind and tilt", "is a bump on a rise towards low frequency, as wind or tilt gives"),
    "industrial": ("Industrial peak", "is as narrow as an industrial peak"),
    "rival": ("Taller peak above", "is far lower than a peak at a higher frequency"),
}


def measures(
    peak: Peak, band: tuple[float, float], min_amplitude: float, tones_removed: bool, tallest_above: float
) -> dict[str, dict[str, float]]:
    """For each of `TERMS`, the measures that `WEIGHTS` apply to. What is unknown is 0."""
    # Whoever lowers the minimum amplitude asks for peaks that cannot have such deep sides.
    clear = math.log(min(max(min_amplitude, 1.2), 2.0))
    # Wind fades gradually, while a resonance falls within an octave.
    rise, fall = math.log(peak.rise), math.log(peak.fall * peak.near_fall) / 2
    windy = 1 / (1 + (peak.frequency / WIND_BAND) ** 3)
    is_line = not (tones_removed or peak.width >= TONE_WIDTH or peak.vertical_line < _VERTICAL_LINE)
    return {
        "prominence": {
            "clear": 1,
            "rise": _doublings(rise / clear, -8),
            "fall": _doublings(fall / clear, -8),
            "shoulder": _doublings(_RIPPLE * clear / max(rise, 1e-3)),
        },
        "amplitude": {
            "weak": (peak.amplitude < min_amplitude) + 2 * _doublings(min_amplitude / peak.amplitude)
        },
        "stability": {"absent": _STABLE - peak.stability if peak.stability < _STABLE else 0},
        "significance": {"insignificant": _doublings(2 * _SIGNIFICANT * peak.error / max(rise + fall, 1e-3))},
        # Rayleigh waves lose their vertical motion at f0, and then their horizontal, so that H/V falls below
        # 1. In the wind band the flank of the ocean's microseism imitates the first.
        "vertical": {
            "trough": _doublings(peak.fall / peak.amplitude, most=1),
            "dip": (1 - windy) * _doublings(peak.vertical_dip, most=1),
        },
        "direction": {"polarised": _doublings(peak.polarisation / _ISOTROPIC, most=1)},
        # A search range outside the usual band says that the user expects the resonance there.
        "band": {
            "low": _doublings(min(WIND_BAND, band[1]) / peak.frequency),
            "high": _doublings(peak.frequency / max(ENGINEERING_BAND, band[0])),
        },
        # Below its resonance the ground's own H/V is near 1, and it does not come in gusts.
        "wind": {
            "gusty": windy * _doublings(peak.unsteadiness, most=1),
            "raised": windy * _doublings(peak.amplitude / peak.rise, most=2),
        },
        "industrial": {"narrow": _doublings(_SOIL_WIDTH / max(peak.width, 1e-3)), "line": is_line},
        "rival": {"overshadowed": _doublings(tallest_above / peak.amplitude, most=2)},
    }


def points(found: dict[str, dict[str, float]]) -> dict[str, float]:
    """Each term's points, from its measures.

    >>> points({"prominence": {"clear": 1, "rise": 1, "fall": 0.5}, "band": {"low": 2}})
    {'prominence': 4.0, 'band': -3.0}
    """
    return {term: sum(WEIGHTS[name] * value for name, value in own.items()) for term, own in found.items()}


def _doublings(ratio: float, least: float = 0.0, most: float = math.inf) -> float:
    if math.isnan(ratio):
        return 0.0
    return min(math.log2(ratio), most) if ratio > 2**least else least
