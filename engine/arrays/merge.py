"""Joining curves of one site, such as an active and a passive one, into one target."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.progress import Progress
from .curve import EFFECTIVE, DispersionCurve, branch_name, concatenate
from .image import octave_frequencies

# A curve's weight grows over this many octaves from each end, so that the merged curve has no step there.
_RAMP = 0.25
_SMALLEST_GAP = 0.3


def with_uncertainty(curve: DispersionCurve, share: float) -> DispersionCurve:
    """The curve with `share` of the velocity as the std of points that have none."""
    return replace(curve, std=np.where(np.isnan(curve.std), share * curve.velocity, curve.std))


def merge_curves(curves: Sequence[DispersionCurve], per_octave: int, progress: Progress) -> DispersionCurve:
    """One curve for each wave and mode. Every point must have a std.

    With weights w = 1/σ² on ln c, the merged value is the weighted mean, and its variance is
    Σw·(σ² + d²)/Σw, d being each curve's departure from the mean. It does not shrink with the number of
    curves, whose errors are largely shared, and it grows where they disagree. Gaps stay gaps.

    >>> slow, fast = (DispersionCurve.of([4, 8], [c, c], 0.05 * c) for c in (196, 204))
    >>> merge_curves([slow, fast], 1, Progress()).velocity.round().tolist()
    [200.0, 200.0]
    """
    everything = concatenate(curves)
    merged = []
    for wave, mode in everything.branches():
        parts = [part for curve in curves if len(part := curve.branch(wave, mode))]
        merged.append(parts[0] if len(parts) == 1 else _merge_branch(parts, per_octave, progress))
    return replace(concatenate(merged), site=everything.site, position=everything.position)


def _resample(curve: DispersionCurve, octave: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ln c, its std and the ramp of the weight at these log2 frequencies. The ramp is 0 off the curve."""
    own, group = np.unique(np.log2(curve.frequency), return_inverse=True)
    count, logarithm = np.bincount(group), np.log(curve.velocity)
    level = np.bincount(group, logarithm) / count
    variance = np.bincount(group, (curve.std / curve.velocity) ** 2 + (logarithm - level[group]) ** 2) / count
    steps = np.diff(own)
    widest = max(_SMALLEST_GAP, 3 * np.median(steps)) if len(steps) else 0.0
    ramp = np.zeros(len(octave))
    for piece in np.split(own, np.flatnonzero(steps > widest) + 1):
        inward = np.minimum(octave - piece[0], piece[-1] - octave)
        ramp = np.where(inward > -1e-4, np.clip(inward / _RAMP, 0.1, 1), ramp)
    return np.interp(octave, own, level), np.interp(octave, own, np.sqrt(variance)), ramp


def _merge_branch(parts: list[DispersionCurve], per_octave: int, progress: Progress) -> DispersionCurve:
    points = concatenate(parts)
    wave, mode = points.branches()[0]
    low, high = points.frequency[0], points.frequency[-1]
    grid = octave_frequencies(low, high, per_octave)
    # The ends are kept, as are points so isolated that no frequency of the grid falls on their curve.
    covered = grid[np.any([_resample(part, np.log2(grid))[2] > 0 for part in parts], axis=0)]
    frequency = np.union1d([low, high], covered[(covered > 1.01 * low) & (covered < 0.99 * high)])
    lone = np.abs(np.log2(points.frequency[:, None] / frequency)).min(axis=1) > 1 / per_octave
    frequency = np.union1d(frequency, points.frequency[lone])
    level, std, ramp = np.array([_resample(part, np.log2(frequency)) for part in parts]).transpose(1, 0, 2)
    weight = ramp / std**2
    weight /= weight.sum(axis=0)
    mean = np.sum(weight * level, axis=0)
    spread = np.sqrt(np.sum(weight * (std**2 + (level - mean) ** 2), axis=0))
    apart = np.any((ramp > 0) & (np.abs(level - mean) > 2 * std), axis=0)
    if apart.any() and mode != EFFECTIVE:
        progress.warn(
            f"The curves of the {branch_name(wave, mode)} disagree by more than their uncertainty between "
            f"{frequency[apart][0]:.3g} and {frequency[apart][-1]:.3g} Hz, where the merged uncertainty was "
            "widened. One may follow another mode: compare them, and trim the less reliable one."
        )
    names = [set("+".join(part.method.tolist()).split("+")) - {""} for part in parts]
    method = [
        "+".join(sorted(set().union(*(own for own, on in zip(names, used) if on)))) for used in ramp.T > 0
    ]
    nearest = np.array(
        [part.flag[np.abs(part.frequency[:, None] - frequency).argmin(axis=0)] for part in parts]
    )
    flag = [max(flags) for flags in np.where(ramp > 0, nearest, "").T.tolist()]
    return DispersionCurve.of(frequency, np.exp(mean), np.exp(mean) * spread, wave, mode, method, flag)
