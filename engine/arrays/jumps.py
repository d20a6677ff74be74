"""Where a ridge that was picked as the fundamental mode may have passed on to a higher one.

Under a stiff layer, the slow modes become trapped in the soft one as frequency rises, and no longer move the
surface. The energy there passes to each next mode in turn, and a short spread shows them as one ridge.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .curve import DispersionCurve
from .image import Image
from .ridges import Ridge

# The fundamental mode itself rises by a few per cent over a soft layer, but never abruptly.
_RISE = 0.05
_STEP = 0.02
_STEP_POINTS = 2
# A rise that is over within this many points is noise.
_LASTING = 3
# Above this fraction of the velocity before a jump, a slower mode may still hide below the ridge.
_RETURN = 0.8
# In resolutions: a ridge that ends closer than this to a stronger one was lost in it.
_MEETING = 3.0
# Noise is the strongest wave over narrower bands than this.
_STRONG_OCTAVES = 0.1
# Onto rock this many times faster, the first two modes nearly touch, and the ridge climbs the upper one.
_CONTRAST = 2.5
# How far a pick wanders: as a fraction of the resolution, and at the longest wavelength, in the near field.
_WANDER = 0.03
_NEAR_FIELD = 0.1


def flag_jumps(
    curve: DispersionCurve, image: Image, others: Sequence[Ridge], longer: DispersionCurve
) -> DispersionCurve:
    """A fundamental curve, with a flag on each point that may belong to another mode.

    `others` are the image's remaining ridges, and `longer` the fundamental picks of any longer spreads.
    A sign applies from where it appears until the curve is clearly slower than it had been.
    """
    if not len(curve):
        return curve
    velocity, flags = curve.velocity, np.full(len(curve), "", dtype=object)
    margin = _margin(image, curve.wavelength)
    ceiling, floor = velocity * (1 + margin), velocity * (1 - margin)
    meetings = _meetings(curve, image, others)
    inherited = _inherited(curve, longer)
    earlier = (longer.velocity + longer.std)[longer.frequency < curve.frequency[0]]
    slowest, sign = earlier.min(initial=_slowest_before(curve, image, others)), ""
    for point in range(len(curve)):
        lasting = floor[point : point + _LASTING].min()
        if sign:
            sign = "" if velocity[point] < _RETURN * slowest else sign
        elif lasting > (1 + _STEP) * ceiling[max(point - _STEP_POINTS, 0) : point].min(initial=np.inf):
            sign = "jump"
        elif lasting > (1 + _RISE) * slowest:
            sign = "rising"
            # At long wavelengths a rise begins well before it can be proved.
            risen = velocity[:point] > (1 + _RISE) * np.minimum.accumulate(velocity[:point])
            flags[np.flatnonzero(~risen).max(initial=-1) + 1 : point] = sign
        elif point in meetings:
            sign = "osculation"
        else:
            sign = inherited[point]
        flags[point] = sign
        if not sign:
            slowest = min(slowest, ceiling[point])
    # Love modes keep apart, however stiff the rock.
    flags[(flags == "") & (velocity > _CONTRAST * velocity.min()) & (curve.wave == "rayleigh")] = "contrast"
    return replace(curve, flag=flags.astype(str))


def _inherited(curve: DispersionCurve, longer: DispersionCurve) -> list[str]:
    """The flag of the nearest pick of a longer spread, unless this curve is clearly the slower."""
    if not len(longer):
        return [""] * len(curve)
    nearest = np.abs(np.log(longer.frequency[:, None] / curve.frequency)).argmin(axis=0)
    same = (curve.velocity > _RETURN * longer.velocity[nearest]) & (longer.flag[nearest] != "contrast")
    return np.where(same, longer.flag[nearest], "").tolist()


def _margin(image: Image, wavelength: np.ndarray) -> np.ndarray:
    """The relative change of velocity that the measurement alone can cause."""
    unresolved = image.resolution * wavelength / (2 * np.pi)
    return _WANDER * unresolved + _NEAR_FIELD * (wavelength / image.limits.max_wavelength) ** 2


def _slowest_before(curve: DispersionCurve, image: Image, others: Sequence[Ridge]) -> float:
    """The lowest velocity of a clear wave below the curve's band, from which the curve may have jumped."""
    slowest = np.inf
    for ridge in others:
        before = ridge.frequency < curve.frequency[0]
        part = Ridge(image, tuple(peak for peak, keep in zip(ridge.peaks, before) if keep and peak.dominant))
        if part.is_reliable:
            margin = _margin(image, 2 * np.pi / part.wavenumber)
            slowest = min(slowest, float(np.median(part.velocity * (1 + margin))))
    return slowest


def _meetings(curve: DispersionCurve, image: Image, others: Sequence[Ridge]) -> set[int]:
    """The points at which a faster wave, at times the strongest, runs into a curve that has stopped falling.

    Modes cannot cross. They exchange their character instead, and the upper one carries the energy on.
    """
    points = set()
    for ridge in others:
        end = ridge.frequency[-1]
        velocity = np.interp(ridge.frequency, curve.frequency, curve.velocity)
        apart = (2 * np.pi * ridge.frequency / velocity - ridge.wavenumber) / image.resolution
        level = velocity[-1] >= curve.velocity[curve.frequency < 0.8 * end].min(initial=np.inf)
        strong = ridge.dominant_octaves > _STRONG_OCTAVES
        if level and strong and np.median(apart) > 0 and apart[-3:].mean() < _MEETING:
            points.add(int(np.searchsorted(curve.frequency, end)))
    return points
