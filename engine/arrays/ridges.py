"""Following modes through an image: peaks are linked into ridges, and ridges are named as modes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .curve import DispersionCurve
from .image import POINTS_PER_OCTAVE, Image, ImagePeak, Limits

# d ln k / d ln f is phase over group velocity: 1 without dispersion, and more on normal ground.
_SLOPES = (0.7, 4.0)
_USUAL_SLOPE = 1.2
# Lengths along the frequency axis, in octaves.
_MEMORY = 0.3
_LONGEST_GAP = 0.25
_LONGEST_BRIDGE = 0.75
_SHORTEST_RIDGE = 0.15
_SHORTEST_MODE = 0.3
_MIN_SAMPLES = 3.9
_SPEED_OF_SOUND = (320.0, 358.0)
_LOWEST_SOUND = 22.0


@dataclass(frozen=True, eq=False)
class Ridge:
    """Peaks of one wave in an image, by increasing frequency."""

    image: Image
    peaks: tuple[ImagePeak, ...]

    @cached_property
    def rows(self) -> np.ndarray:
        return np.array([peak.row for peak in self.peaks], dtype=int)

    @cached_property
    def wavenumber(self) -> np.ndarray:
        return np.array([peak.wavenumber for peak in self.peaks])

    @property
    def frequency(self) -> np.ndarray:
        return self.image.frequency[self.rows]

    @property
    def velocity(self) -> np.ndarray:
        return 2 * np.pi * self.frequency / self.wavenumber

    @property
    def octaves(self) -> float:
        """The band that the peaks fill, not counting gaps."""
        return len(self.peaks) * _row_step(self.image)

    @property
    def dominant_octaves(self) -> float:
        return sum(peak.dominant for peak in self.peaks) * _row_step(self.image)

    @property
    def is_reliable(self) -> bool:
        """Whether it is too long to be chance. At low frequency many rows repeat one sample of noise."""
        widths = self.frequency * (2 ** _row_step(self.image) - 1)
        independent = np.minimum(widths / self.image.linewidth, 1).sum()
        return self.octaves >= _SHORTEST_MODE and independent >= _MIN_SAMPLES

    @property
    def strength(self) -> float:
        return sum(peak.power for peak in self.peaks)

    def wavenumber_at(self, frequency: np.ndarray) -> np.ndarray:
        """Interpolated, and beyond the ends extended at constant velocity."""
        return 2 * np.pi * frequency / np.interp(frequency, self.frequency, self.velocity)

    def joined(self, other: Ridge) -> Ridge:
        by_row = {peak.row: peak for peak in (*other.peaks, *self.peaks)}
        return Ridge(self.image, tuple(by_row[row] for row in sorted(by_row)))


def _row_step(image: Image) -> float:
    return float(np.log2(image.frequency[1] / image.frequency[0]))


def _extrapolate(image: Image, trail: Sequence[ImagePeak], row: int) -> float:
    """The wavenumber at `row` on the straight line, in logarithms, through the end of the trail."""
    step = _row_step(image)
    recent = trail[-max(4, round(_MEMORY / step)) :]
    octave = np.array([peak.row - row for peak in recent]) * step
    level = np.log2([peak.wavenumber for peak in recent])
    centred = octave - octave.mean()
    # The prior steadies the slope of a trail that is still short.
    prior = 0.004
    slope = (centred @ level + prior * _USUAL_SLOPE) / (centred @ centred + prior)
    slope = min(max(slope, _SLOPES[0]), _SLOPES[1])
    return float(2 ** np.mean((level - slope * octave)[-3:]))


def _tolerance(image: Image, wavenumber: float, octaves: float) -> float:
    """How far from its expected place a ridge may be found, this many octaves after it was last seen."""
    return min(0.25 * image.resolution, 0.12 * wavenumber) + (0.01 + 0.12 * octaves) * wavenumber


def _follow(
    image: Image, seed: list[ImagePeak], free: list[list[ImagePeak]], direction: int
) -> list[ImagePeak]:
    trail, step = list(seed), _row_step(image)
    row = trail[-1].row + direction
    while 0 <= row < len(free):
        gap = abs(row - trail[-1].row) * step
        # A ridge earns the right to cross a gap by its own length, or noise would string together.
        if gap > min(_LONGEST_GAP, (len(trail) / 2 + 1) * step) + 1e-9:
            break
        if free[row]:
            expected = _extrapolate(image, trail, row)
            nearest = min(free[row], key=lambda peak: abs(peak.wavenumber - expected))
            if abs(nearest.wavenumber - expected) <= _tolerance(image, expected, gap):
                trail.append(nearest)
        row += direction
    # Stragglers beyond a last gap are as likely noise as signal.
    run = max(3, round(0.08 / step))
    while len(trail) > max(run, len(seed)) and abs(trail[-1].row - trail[-run].row) > run:
        trail.pop()
    return trail


def link_ridges(image: Image, peaks: Sequence[ImagePeak]) -> list[Ridge]:
    """Link peaks, from the highest on, into ridges whose group velocity is positive and plausible."""
    free: list[list[ImagePeak]] = [[] for _ in image.frequency]
    for peak in peaks:
        free[peak.row].append(peak)
    ridges = []
    for seed in sorted(peaks, key=lambda peak: -peak.power):
        if seed not in free[seed.row]:
            continue
        upward = _follow(image, [seed], free, +1)
        ridge = Ridge(image, tuple(_follow(image, upward[::-1], free, -1)[::-1]))
        if ridge.octaves < _SHORTEST_RIDGE:
            continue
        for peak in ridge.peaks:
            free[peak.row].remove(peak)
        # Reflections alias to a falling wavenumber, and hum common to all channels has a constant one.
        if np.polyfit(np.log(ridge.frequency), np.log(ridge.wavenumber), 1)[0] > 0.4:
            ridges.append(ridge)
    return ridges


def is_air_wave(ridge: Ridge, ridges: Sequence[Ridge]) -> bool:
    """Whether the ridge keeps the speed of sound. The main wave, if it reaches low, is the ground's."""
    low_peaks = Ridge(ridge.image, ridge.peaks[: int(np.sum(ridge.frequency < _LOWEST_SOUND))])
    if low_peaks.dominant_octaves >= _SHORTEST_MODE and all(
        ridge.strength >= other.strength for other in ridges
    ):
        return False
    low, high = np.percentile(ridge.velocity, [20, 80])
    return bool(_SPEED_OF_SOUND[0] < low and high < _SPEED_OF_SOUND[1] and high / low < 1.06)


def _lead(ridge: Ridge, other: Ridge) -> float:
    """By how many resolutions `ridge` is slower than `other` where both exist; NaN if they barely overlap."""
    shared = (ridge.rows >= other.rows[0]) & (ridge.rows <= other.rows[-1])
    if shared.sum() < 3:
        return np.nan
    difference = ridge.wavenumber[shared] - other.wavenumber_at(ridge.frequency[shared])
    return float(np.median(difference) / ridge.image.resolution)


def _continues(lower: Ridge, upper: Ridge) -> bool:
    """Whether two ridges, one after the other in frequency, each point at the other across their gap."""
    image = lower.image
    gap = (upper.rows[0] - lower.rows[-1]) * _row_step(image)
    change = upper.velocity[:5].mean() / lower.velocity[-5:].mean()
    # At one velocity on both sides, the lower ridge is too slow to be a higher mode of the upper one.
    clear = min(lower.dominant_octaves, upper.dominant_octaves) >= _SHORTEST_MODE
    if 0 < gap <= 2 * _LONGEST_BRIDGE and 0.92 < change < 1.08 and clear and lower.strength < upper.strength:
        return True
    if not -0.1 < gap <= _LONGEST_BRIDGE or change > 1.1:
        return False
    misses = (
        _extrapolate(image, lower.peaks, upper.rows[0]) - upper.wavenumber[0],
        _extrapolate(image, upper.peaks[::-1], lower.rows[-1]) - lower.wavenumber[-1],
    )
    # With one ridge bending over the gap the misses are opposite in kind; a jump of mode shifts both.
    jump = abs(misses[0] - misses[1]) / 2
    return jump <= _tolerance(image, lower.wavenumber[-1], max(gap, 0.0))


def _bridged(ridge: Ridge, others: Sequence[Ridge]) -> Ridge:
    for other in sorted(others, key=lambda other: abs(other.rows.mean() - ridge.rows.mean())):
        if other.is_reliable and (_continues(ridge, other) or _continues(other, ridge)):
            ridge = ridge.joined(other)
    return ridge


def fundamental_mode(ridges: Sequence[Ridge]) -> Ridge | None:
    """The slowest ridge that is well supported, joined with its continuations across gaps."""
    reliable = [ridge for ridge in ridges if ridge.is_reliable]
    leading = [ridge for ridge in reliable if ridge.dominant_octaves >= _SHORTEST_RIDGE]
    if not leading:
        return None
    best = max(leading, key=lambda ridge: ridge.strength)
    for ridge in sorted(reliable, key=lambda ridge: -ridge.strength):
        if ridge is not best and (ridge in leading or _is_weak_mode(ridge, best, ridges)):
            best = _lower_mode(best, ridge)
    return _bridged(best, [ridge for ridge in ridges if ridge is not best])


def _is_weak_mode(ridge: Ridge, best: Ridge, ridges: Sequence[Ridge]) -> bool:
    """Whether a ridge that is never the strongest is a wave, and not a side lobe or a ghost of `best`.

    Keeping only phases mirrors each faster wave about the strongest one, on its slow side.
    """
    lead = _lead(ridge, best)
    mirrored = any(abs(_lead(other, best) + lead) < 0.5 for other in ridges)
    return ridge.octaves >= 2 * _SHORTEST_MODE and lead > 2 and not mirrored


def _lower_mode(best: Ridge, ridge: Ridge) -> Ridge:
    """The better candidate for the fundamental: `best`, the weaker `ridge`, or one leading into the other."""
    lead = _lead(ridge, best)
    if np.isnan(lead):
        # A mode slows with frequency, so a slower ridge in a lower band belongs to a lower mode.
        slower = 0.5 < np.percentile(ridge.velocity, 25) / best.velocity[:5].mean() < 0.95
        clear = ridge.strength / ridge.octaves > 0.5 * best.strength / best.octaves
        return ridge if ridge.rows[0] < best.rows[0] and slower and clear else best
    if lead <= 0.5:
        return best
    before = Ridge(best.image, tuple(peak for peak in best.peaks if peak.row < ridge.rows[0]))
    if before.octaves < _SHORTEST_MODE:
        return ridge if ridge.strength > 0.1 * best.strength else best
    # Where two modes part, the stronger branch may be the higher one.
    if ridge.wavenumber[0] - best.wavenumber_at(ridge.frequency[0]) < 1.5 * best.image.resolution:
        return before.joined(ridge)
    return ridge if ridge.strength > 0.2 * best.strength else best


def rival_below(ridges: Sequence[Ridge], fundamental: Ridge) -> bool:
    """Whether a wave slower than the fundamental is at times the strongest, yet was too faint to follow."""
    return any(ridge.dominant_octaves >= _SHORTEST_MODE and _lead(ridge, fundamental) > 1 for ridge in ridges)


def trim_ends(curve: DispersionCurve, limits: Limits) -> DispersionCurve:
    """One mode without stray points at its ends, and without the droop at its longest wavelengths.

    Near the limit of resolution, noise and the near field read as a wave that slows towards low frequency.
    """
    if len(curve) < 3:
        return curve.select(np.zeros(len(curve), dtype=bool))
    keep = np.ones(len(curve), dtype=bool)
    far = np.flatnonzero(
        (curve.wavelength > 0.6 * limits.max_wavelength) & (curve.frequency < 1.5 * curve.frequency[0])
    )
    if len(far):
        top = int(np.argmax(curve.velocity[: far[-1] + 1]))
        drooping = np.flatnonzero(curve.velocity[:top] < 0.96 * curve.velocity[top])
        keep[: drooping[-1] + 1 if len(drooping) else 0] = False
    points = np.flatnonzero(keep)
    runs = np.split(
        points, np.flatnonzero(np.diff(np.log2(curve.frequency[points])) > 2.5 / POINTS_PER_OCTAVE) + 1
    )
    for run in (runs[0], runs[-1]):
        keep[run] &= len(run) >= 3
    return curve.select(keep)


def mode_order(fundamental: Ridge, ridge: Ridge) -> float:
    """A rough mode number of `ridge`, from the phase that a shear wave gathers going down and up.

    Modes are about one apart in N(c) = 2f ∫ sqrt(1/Vs² − 1/c²) dz. Vs(z) is estimated from the fundamental:
    the mean Vs down to 0.45 wavelengths is 1.09 times the phase velocity.
    """
    velocity = fundamental.velocity
    order = np.argsort(-fundamental.wavenumber)
    sampled = 0.45 * 2 * np.pi / fundamental.wavenumber[order]
    depth = np.concatenate([[0.0], np.geomspace(sampled[0], sampled[-1], 10)])
    time = depth / (1.09 * np.interp(depth, sampled, velocity[order]))
    thickness = np.diff(depth)
    slowness = np.maximum(np.diff(time), 0) / np.maximum(thickness, 1e-9)
    vertical = np.sqrt(np.maximum(slowness**2 - ridge.velocity[:, None] ** -2.0, 0))
    return float(np.median(2 * ridge.frequency * (vertical @ thickness)))


def higher_modes(ridges: Sequence[Ridge], fundamental: Ridge, count: int) -> list[Ridge]:
    """Up to `count` modes above the fundamental, stopping at the first that is not clear."""
    image, found = fundamental.image, [fundamental]
    for number in range(1, count + 1):
        clear = []
        for ridge in ridges:
            # Past this point the fundamental is aliased, and reappears as a false fast ridge.
            unaliased = fundamental.wavenumber_at(ridge.frequency) < 2 * np.pi / image.limits.min_wavelength
            # The first side lobe lies 1.4 resolutions from its wave, and damping can raise it.
            needed = np.where([peak.dominant for peak in ridge.peaks], 1, 2) * image.resolution
            apart = found[-1].wavenumber_at(ridge.frequency) - ridge.wavenumber > needed
            part = Ridge(image, tuple(peak for peak, keep in zip(ridge.peaks, unaliased & apart) if keep))
            if (
                part.is_reliable
                and part.dominant_octaves >= _SHORTEST_RIDGE
                and _lead(found[-1], part) > 1
                and not any(_lead(other, part) > 0.5 and _lead(found[-1], other) > 0.5 for other in ridges)
                # Sound and refracted body waves keep one velocity; a higher mode slows with frequency.
                and np.polyfit(np.log(part.frequency), np.log(part.velocity), 1)[0] < -0.15
                and not _SPEED_OF_SOUND[0]
                < np.median(part.velocity[len(part.peaks) // 2 :])
                < _SPEED_OF_SOUND[1]
                and abs(mode_order(fundamental, part) - number) < 0.5
            ):
                clear.append(part)
        if not clear:
            break
        found.append(max(clear, key=lambda ridge: ridge.strength))
    return found[1:]
