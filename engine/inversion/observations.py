"""Turning measured curves into targets."""

from __future__ import annotations

import math

import numpy as np

from ..arrays.curve import EFFECTIVE, DispersionCurve, branch_name
from ..core.errors import InputError
from ..core.progress import Progress
from ..noise.curve import Curve
from .settings import InversionSettings
from .targets import CurveTarget, DiffuseTarget, DispersionTarget, FlankTarget, PeakTarget, Target

_MIN_POINTS = 3
_HIGHEST_MODE = 19
_USUAL_F0_ERROR = 0.1
_MIN_F0_ERROR = 0.02
_FLANK = (1.1, 1.7)
_FLANK_POINTS = 12
_WHOLE_CURVE = (0.5, 10.0)
_VELOCITY_LIMITS = (15.0, 5000.0)
_WHOLE = ("curve", "diffuse")
# The mean of each combination of two random (Rayleigh-distributed) amplitudes, over the mean of one.
_QUADRATIC = math.gamma(2.5) / math.gamma(1.5) / math.sqrt(2)
_OVER_ONE_COMPONENT = {
    "geometric": math.gamma(1.25) ** 2 / math.gamma(1.5),
    "quadratic": _QUADRATIC,
    "total_energy": math.sqrt(2) * _QUADRATIC,
}


def targets_from(
    dispersion: DispersionCurve | None, hv: Curve | None, settings: InversionSettings, progress: Progress
) -> tuple[Target, ...]:
    """Every target that these data and settings ask for."""
    targets: list[Target] = []
    if dispersion is not None and settings.dispersion_weight > 0:
        targets += _dispersion_targets(dispersion, settings, progress)
    f0 = peak_frequency(hv, settings)
    if f0 is not None and settings.peak_weight > 0 and (hv is None or settings.hv_targets not in _WHOLE):
        targets.append(_peak_target(f0, hv, settings, progress))
    if hv is not None:
        if f0 is None and settings.hv_targets not in _WHOLE:
            raise InputError(
                "The H/V curve has no clear peak to fit. "
                "Give the peak frequency, fit the whole curve, or leave the H/V curve out."
            )
        if f0 is not None and settings.hv_targets in ("flank", "all") and settings.flank_weight > 0:
            targets += _flank_target(hv, f0, settings, progress)
        if settings.hv_targets in (*_WHOLE, "all") and settings.curve_weight > 0:
            targets.append(curve_target(hv, f0, settings))
    elif settings.hv_targets in (*_WHOLE, "all"):
        raise InputError("The whole H/V curve is to be fitted, but none was given. Give the H/V curves.")
    if not targets:
        raise InputError(
            "There is nothing to fit. Give a dispersion curve, an H/V peak frequency or an H/V curve, with a "
            "weight above 0."
        )
    return tuple(targets)


def peak_frequency(hv: Curve | None, settings: InversionSettings) -> float | None:
    return settings.f0 or (hv.f0 if hv is not None else None)


def mean_horizontal_factor(hv: Curve, settings: InversionSettings) -> float:
    """What turns this curve into that of a mean horizontal: 1/√2 for a vector sum, and else 1.

    The diffuse-field curve is a ratio of powers, and its level measures the impedance contrast. So for it,
    the few per cent by which combining raw amplitudes shifts a processed curve are taken out too.
    """
    if settings.hv_targets == "diffuse" and settings.hv_horizontals == "auto":
        return 1 / _OVER_ONE_COMPONENT.get(hv.horizontals, 1.0)
    kind = hv.horizontals if settings.hv_horizontals == "auto" else settings.hv_horizontals
    return 0.5**0.5 if kind in ("total", "total_energy") else 1.0


def _dispersion_targets(
    curve: DispersionCurve, settings: InversionSettings, progress: Progress
) -> list[Target]:
    if len(curve) < _MIN_POINTS:
        raise InputError(f"The dispersion curve has {len(curve)} points. Give at least {_MIN_POINTS}.")
    if curve.velocity.min() < _VELOCITY_LIMITS[0] or curve.velocity.max() > _VELOCITY_LIMITS[1]:
        raise InputError(
            f"The dispersion curve runs from {curve.velocity.min():g} to {curve.velocity.max():g} m/s. "
            f"Give phase velocities in m/s, from {_VELOCITY_LIMITS[0]:g} to {_VELOCITY_LIMITS[1]:g}."
        )
    if curve.mode.max() > _HIGHEST_MODE:
        raise InputError(
            f"The dispersion curve has a mode {curve.mode.max()}. The highest is {_HIGHEST_MODE}."
        )
    if curve.mode.min() > 0:
        progress.warn(
            f"The dispersion curve's lowest mode is {curve.mode.min()}, which is fitted as a higher mode. "
            "If it is the fundamental, number it 0."
        )
    if np.isnan(curve.std).any():
        progress.warn(
            f"{np.isnan(curve.std).sum()} of {len(curve)} dispersion points have no std, and are assigned an "
            f"uncertainty of {settings.velocity_error:g}%. The ranges of the result depend on this."
        )
    shares = {
        (wave, mode): (settings.love_weight if wave == "love" else 1.0)
        * (settings.higher_mode_weight if mode > 0 else 1.0)
        for wave, mode in curve.branches()
    }
    targets: list[Target] = []
    for (wave, mode), share in shares.items():
        if share == 0:
            continue
        if wave == "love" and mode == EFFECTIVE:
            raise InputError(
                "An effective curve can be fitted for Rayleigh waves only. Give Love points a mode."
            )
        branch = curve.branch(wave, mode)
        error = np.where(np.isnan(branch.std), settings.velocity_error / 100, branch.std / branch.velocity)
        frequency, velocity, error = _in_bands(branch.frequency, branch.velocity, error, settings.samples)
        fitted = EFFECTIVE if settings.effective and (wave, mode) == ("rayleigh", 0) else mode
        weight = settings.dispersion_weight * share / sum(shares.values())
        name = branch_name(wave, fitted)
        targets.append(
            DispersionTarget(
                name, weight, frequency, velocity, error * velocity, wave, fitted, settings.modes
            )
        )
    return targets


def _in_bands(
    frequency: np.ndarray, values: np.ndarray, error: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At most `most` points: means in bands of ln f, so that evenly spaced high frequencies do not dominate.

    Errors are averaged and not reduced, because those of neighbouring points are not independent.
    """
    if len(frequency) <= most:
        return frequency, values, error
    position = np.log(frequency)
    edges = np.linspace(position[0], position[-1], most + 1)[1:-1]
    _, band, counts = np.unique(np.searchsorted(edges, position), return_inverse=True, return_counts=True)
    means = [np.bincount(band, column) / counts for column in (position, np.log(values), error)]
    return np.exp(means[0]), np.exp(means[1]), means[2]


def _peak_target(f0: float, hv: Curve | None, settings: InversionSettings, progress: Progress) -> Target:
    std = settings.f0_std
    if std is None and hv is not None and hv.f0 and hv.f0_std and abs(hv.f0 / f0 - 1) < _USUAL_F0_ERROR:
        std = max(hv.f0_std, _MIN_F0_ERROR * f0)
    if std is None:
        std = _USUAL_F0_ERROR * f0
        progress.warn(f"The H/V peak at {f0:.3g} Hz has no uncertainty, so 10% is assumed.")
    at = np.array([f0])
    return PeakTarget(
        "H/V peak", settings.peak_weight, at, at, np.array([std]), settings.min_peak_ellipticity
    )


def _ratio_points(
    hv: Curve, low: float, high: float, most: int, settings: InversionSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    inside = (hv.frequency >= low * (1 - 1e-9)) & (hv.frequency <= high * (1 + 1e-9))
    spread = np.full(len(hv.hv), np.nan) if hv.ln_std is None else hv.ln_std
    ratio = hv.hv * mean_horizontal_factor(hv, settings)
    return _in_bands(
        hv.frequency[inside], ratio[inside], np.fmax(spread, np.log(settings.hv_error))[inside], most
    )


def _flank_target(hv: Curve, f0: float, settings: InversionSettings, progress: Progress) -> list[Target]:
    low, high = _FLANK[0] * f0, _FLANK[1] * f0
    falling = (hv.frequency >= f0) & (hv.frequency <= high)
    if falling.any():
        high = float(hv.frequency[falling][np.argmin(hv.hv[falling])])
        # Towards the trough the ellipticity falls to 0, but other waves keep the measured curve high.
        above = falling & (hv.frequency <= high) & (hv.hv * mean_horizontal_factor(hv, settings) >= 1)
        high = float(hv.frequency[above].max(initial=f0))
    # With the whole curve fitted too, the user's limits are the whole curve's.
    if settings.hv_targets == "flank":
        low, high = settings.hv_min_frequency or low, settings.hv_max_frequency or high
    points = _ratio_points(hv, low, high, min(settings.samples, _FLANK_POINTS), settings)
    if len(points[0]) < _MIN_POINTS:
        progress.warn(
            f"The H/V curve has fewer than {_MIN_POINTS} points on the falling flank above {f0:.3g} Hz, so "
            "the flank is not fitted. Check the peak frequency and the H/V frequencies to fit."
        )
        return []
    return [FlankTarget("H/V right flank", settings.flank_weight, *points)]


def curve_target(hv: Curve, f0: float | None, settings: InversionSettings) -> Target:
    low = settings.hv_min_frequency or (_WHOLE_CURVE[0] * f0 if f0 else hv.frequency[0])
    high = settings.hv_max_frequency or (_WHOLE_CURVE[1] * f0 if f0 else hv.frequency[-1])
    points = _ratio_points(hv, low, high, settings.samples, settings)
    if len(points[0]) < _MIN_POINTS:
        raise InputError(
            f"The H/V curve runs from {hv.frequency[0]:.3g} to {hv.frequency[-1]:.3g} Hz, and has too few "
            f"points between {low:.3g} and {high:.3g} Hz. Change the H/V frequencies to fit."
        )
    if settings.hv_targets == "diffuse":
        return DiffuseTarget("Diffuse-field H/V", settings.curve_weight, *points)
    return CurveTarget("Whole H/V curve", settings.curve_weight, *points, settings.modes)
