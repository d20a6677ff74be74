"""Multichannel analysis of surface waves: from prepared shots to a curve with its uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import gamma

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.wording import count
from .curve import EFFECTIVE, FLAGS, DispersionCurve, concatenate
from .decisions import ALL_CUT, PickDecision, Picks, SpreadSize, bands, report_decisions, same_spread
from .gather import Shot
from .image import (
    POINTS_PER_OCTAVE,
    Image,
    ImagePeak,
    Limits,
    local_maxima,
    nearest_maximum,
    octave_frequencies,
)
from .jumps import flag_jumps
from .merge import merge_curves
from .ridges import Ridge, fundamental_mode, higher_modes, is_air_wave, link_ridges, rival_below, trim_ends
from .settings import MaswSettings
from .transforms import beam_power, shot_spectra, side_lobes, stack_blows, steering, weigh

_ROWS_PER_POINT = 4
_COLUMNS_PER_RESOLUTION = 12
_MAX_COLUMNS = 4000
# The chance that noise alone passes the threshold at one frequency and wavenumber.
_FALSE_ALARM = 0.02
_WEAKEST_PEAK = 0.1
# A spread measures wavenumber to about this fraction of its resolution, however alike the shots are.
_RESOLUTION_ERROR = 0.05
# A stronger wave pulls a peak aside, and a ridge may blend two higher modes.
_BLEND_ERROR = 1 / 3
_WORST_SCATTER = 0.15
_EDITOR = "Plugins > Microzone > Review dispersion curve"


@dataclass(frozen=True, eq=False)
class Spread:
    """The shots that share a spread's length and spacing, their stacked image and its picks."""

    shots: tuple[Shot, ...]
    picks: Picks


@dataclass(frozen=True, eq=False)
class MaswResult:
    curve: DispersionCurve
    spreads: tuple[Spread, ...]
    settings: MaswSettings

    @property
    def images(self) -> dict[str, Picks]:
        return {
            f"Spread of {each.shots[0].length:.3g} m, {each.shots[0].spacing:.3g} m spacing": each.picks
            for each in self.spreads
        }

    def decide(self, decisions: Sequence[PickDecision], progress: Progress) -> MaswResult:
        """The result with these decisions in place of its own."""
        result = _conclude(self.spreads, self.settings, decisions, progress)
        return replace(
            result, curve=replace(result.curve, site=self.curve.site, position=self.curve.position)
        )


def analyse_shots(
    shots: Sequence[Shot], settings: MaswSettings, progress: Progress, decisions: Sequence[PickDecision] = ()
) -> MaswResult:
    """Stack, transform and pick. Spreads of different size are picked separately, and their curves merged."""
    families: list[list[Shot]] = []
    for shot in shots:
        family = next((family for family in families if same_spread(_size(family[0]), _size(shot))), None)
        families.append([shot]) if family is None else family.append(shot)
    spreads: list[Spread] = []
    for index, family in enumerate(sorted(families, key=lambda family: -family[0].length)):
        longer = concatenate([spread.picks.automatic for spread in spreads]).branch(settings.wave)
        part = progress.part(index / len(families), (index + 1) / len(families))
        spreads.append(_analyse_spread(family, longer, settings, part))
    if not any(len(spread.picks.automatic) for spread in spreads):
        raise InputError(
            "No surface wave could be tracked in these shots. Check the geophone spacing, the end at the "
            "source and the ranges of frequency and velocity, and that the files are shots, not noise."
        )
    for spread in spreads:
        if not len(spread.picks.automatic):
            progress.warn(f"No surface wave could be tracked on the spread of {spread.shots[0].name}.")
    return _conclude(spreads, settings, decisions, progress)


def _conclude(
    spreads: Sequence[Spread], settings: MaswSettings, decisions: Sequence[PickDecision], progress: Progress
) -> MaswResult:
    spreads = tuple(replace(each, picks=replace(each.picks, decisions=tuple(decisions))) for each in spreads)
    images = [spread.picks for spread in spreads]
    report_decisions(images, progress)
    _warn_of_flags(images, settings.wave, progress)
    curve = merge_curves([picks.curve for picks in images], POINTS_PER_OCTAVE, progress)
    if not len(curve):
        raise InputError(ALL_CUT)
    _warn_of_poor_picks(curve, images, progress)
    if settings.polynomial_degree:
        curve = smooth_polynomial(curve, settings.polynomial_degree)
    return MaswResult(curve, spreads, settings)


def _size(shot: Shot) -> SpreadSize:
    return round(shot.length, 3), round(shot.spacing, 3)


def spread_limits(shots: Sequence[Shot], settings: MaswSettings) -> Limits:
    """Waves that travel one way alias at one spacing. Long ones are unresolved or in the near field."""
    longest = min(np.mean([shot.length for shot in shots]), np.mean([shot.offsets.mean() for shot in shots]))
    limits = Limits(
        settings.min_wavelength or 1.1 * float(np.median([shot.spacing for shot in shots])),
        settings.max_wavelength or float(longest),
        settings.min_velocity,
        settings.max_velocity,
    )
    if limits.min_wavelength >= limits.max_wavelength:
        raise InputError(
            f"The wavelengths would run from {limits.min_wavelength:.3g} to {limits.max_wavelength:.3g} m, "
            "which leaves none. Check the wavelength limits against the spread."
        )
    return limits


def _analyse_spread(
    shots: list[Shot], longer: DispersionCurve, settings: MaswSettings, progress: Progress
) -> Spread:
    limits = spread_limits(shots, settings)
    resolution = 2 * np.pi / float(np.mean([shot.length for shot in shots]))
    highest = min(settings.max_frequency, 0.4 / max(shot.interval for shot in shots))
    frequency = octave_frequencies(settings.min_frequency, highest, POINTS_PER_OCTAVE * _ROWS_PER_POINT)
    if len(frequency) < POINTS_PER_OCTAVE * _ROWS_PER_POINT / 2:
        raise InputError(
            f"The band from {settings.min_frequency:g} to {highest:g} Hz is too narrow to track a mode. "
            "Give half an octave at least, and check the sampling rate."
        )
    largest = 2 * np.pi / limits.min_wavelength + resolution / 4
    columns = min(round(largest / resolution * _COLUMNS_PER_RESOLUTION), _MAX_COLUMNS)
    wavenumber = np.linspace(0, largest, max(columns, 32))

    layouts: dict[tuple[float, ...], list[Shot]] = {}
    for shot in shots:
        layouts.setdefault(shot.layout, []).append(shot)
    power = np.zeros((len(frequency), len(wavenumber)))
    single = []
    for done, blows in enumerate(layouts.values()):
        progress.update(0.8 * done / len(layouts))
        offsets = blows[0].offsets
        steer = steering(offsets, wavenumber, settings.method)
        spectra = [shot_spectra(blow, frequency) for blow in blows]
        single += [(weigh(blow, offsets, settings.method), steer) for blow in spectra]
        stacked = weigh(stack_blows(spectra), offsets, settings.method)
        power += beam_power(stacked, steer) * len(blows) / len(shots)
    duration = float(np.mean([shot.interval * shot.traces.shape[1] for shot in shots]))
    image = Image(frequency, wavenumber, power, resolution, limits, 1 / duration)

    independent = len(shots) ** 2 / sum(len(blows) ** 2 for blows in layouts.values())
    channels = np.mean([len(shot.offsets) for shot in shots])
    noise = gamma.isf(_FALSE_ALARM, independent) / independent / channels
    peaks = _significant_peaks(image, side_lobes(shots[0].offsets, wavenumber), noise)
    modes, others = _pick(image, peaks, settings, progress)
    curves = [_measure(ridge, mode, single, settings) for mode, ridge in modes]
    if curves and settings.picking == "modes":
        curves[0] = flag_jumps(curves[0], image, others, longer)
    progress.update(1.0)
    return Spread(tuple(shots), Picks(image, concatenate(curves), _size(shots[0])))


def _significant_peaks(image: Image, leakage: np.ndarray, noise: float) -> list[ImagePeak]:
    """Maxima inside the limits that are neither noise nor side lobes of a higher one."""
    peaks = []
    for row, power in enumerate(image.power):
        wavenumbers, heights = local_maxima(image.wavenumber, power)
        inside = image.limits.contain(image.frequency[row], wavenumbers)
        # A weak wave competes only with the power that the stronger ones leave unexplained.
        unexplained = np.where(np.arange(len(heights)) > 0, 1 - power.max(), 1)
        strong = heights > np.maximum(noise * unexplained, _WEAKEST_PEAK * power.max())
        for rank in np.flatnonzero(inside & strong):
            apart = np.abs(wavenumbers[:rank] - wavenumbers[rank])
            leaked = heights[:rank] * np.interp(apart, image.wavenumber, leakage)
            if not np.any(heights[rank] < np.minimum(2 * leaked, 0.8 * heights[:rank])):
                peaks.append(ImagePeak(row, wavenumbers[rank], heights[rank], not inside[:rank].any()))
    return peaks


def _pick(
    image: Image, peaks: list[ImagePeak], settings: MaswSettings, progress: Progress
) -> tuple[list[tuple[int, Ridge]], list[Ridge]]:
    """The ridges to measure with their modes, and the ground's ridges other than the fundamental."""
    ridges = link_ridges(image, peaks)
    ground = [ridge for ridge in ridges if not is_air_wave(ridge, ridges)]
    fundamental = fundamental_mode(ground)
    if fundamental is None:
        ground, fundamental = ridges, fundamental_mode(ridges)
        if fundamental is None:
            return [], []
        progress.warn(
            "The only wave found travels at the speed of sound: it may be the air wave, not a surface wave."
        )
    elif len(ground) < len(ridges) and fundamental.velocity.min() > 350:
        progress.warn(
            "A slower wave at the speed of sound was identified as the air wave, and was not picked."
        )
    if settings.picking == "effective":
        unaliased = fundamental.wavenumber_at(image.frequency) < 2 * np.pi / image.limits.min_wavelength
        strongest = [
            peak for ridge in ground for peak in ridge.peaks if peak.dominant and unaliased[peak.row]
        ]
        return [(EFFECTIVE, Ridge(image, tuple(sorted(strongest, key=lambda peak: peak.row))))], []
    if rival_below(ground, fundamental):
        progress.warn(
            "The image contains a slower wave than the one picked, which may be the true fundamental."
        )
    modes = [fundamental, *higher_modes(ground, fundamental, settings.higher_modes)]
    return list(enumerate(modes)), [
        ridge for ridge in ground if set(ridge.peaks).isdisjoint(fundamental.peaks)
    ]


def _measure(
    ridge: Ridge, mode: int, single: list[tuple[np.ndarray, np.ndarray]], settings: MaswSettings
) -> DispersionCurve:
    """The ridge at the output's frequencies, with the scatter of the single shots' own peaks about it."""
    image, points = ridge.image, []
    reach = 0.5 * image.resolution
    blended = np.array([mode > 0 or not peak.dominant for peak in ridge.peaks])
    departures = np.array(
        [
            [
                nearest_maximum(image.wavenumber, power, wavenumber, reach) / wavenumber - 1
                for power, wavenumber in zip(beam_power(weighted[ridge.rows], steer), ridge.wavenumber)
            ]
            for weighted, steer in single
        ]
    )
    for frequency in octave_frequencies(ridge.frequency[0], ridge.frequency[-1], POINTS_PER_OCTAVE):
        near = np.abs(np.log2(ridge.frequency / frequency)) * POINTS_PER_OCTAVE < 0.51
        if near.sum() < _ROWS_PER_POINT - 1:
            continue
        # The median does not fall between two modes where an effective curve jumps.
        velocity = (
            float(np.sort(ridge.velocity[near])[near.sum() // 2])
            if mode == EFFECTIVE
            else float(np.mean(ridge.velocity[near]))
        )
        wavenumber = 2 * np.pi * frequency / velocity
        seen = departures[:, near][np.isfinite(departures[:, near])]
        if len(seen) < 0.4 * departures[:, near].size or not image.limits.contain(frequency, wavenumber):
            continue
        scatter = np.sqrt(np.mean(seen**2) + np.var(np.log(ridge.velocity[near])))
        unresolved = _BLEND_ERROR if blended[near].any() else _RESOLUTION_ERROR
        if scatter <= _WORST_SCATTER:
            errors = (
                scatter,
                settings.base_uncertainty / 100,
                unresolved * image.resolution / wavenumber,
            )
            points.append((frequency, velocity, velocity * np.linalg.norm(errors)))
    frequencies, velocities, stds = np.array(points, dtype=float).reshape(-1, 3).T
    curve = DispersionCurve.of(frequencies, velocities, stds, settings.wave, mode, settings.method)
    return curve if mode == EFFECTIVE else trim_ends(curve, image.limits)


def _warn_of_flags(images: Sequence[Picks], wave: str, progress: Progress) -> None:
    flagged = concatenate([picks.automatic.select(picks.flagged) for picks in images])
    if len(flagged):
        signs = "; ".join(
            f"at {bands(flagged.frequency[flagged.flag == flag])}, {sign}"
            for flag, sign in FLAGS.items()
            if np.any(flagged.flag == flag)
        )
        cause = "" if np.all(flagged.flag == "contrast") else " A stiff layer may lie over a softer one."
        fate = "left out" if wave == "love" else "flagged and labelled effective"
        progress.warn(
            f"{count(len(flagged), 'point')} may belong to a higher mode: {signs}.{cause} Such points are "
            f"{fate}. To cut or relabel them, use {_EDITOR}."
        )


def _warn_of_poor_picks(curve: DispersionCurve, images: Sequence[Picks], progress: Progress) -> None:
    fundamental = curve.frequency[curve.mode == 0]
    if len(fundamental) and fundamental[-1] < 2 * fundamental[0]:
        progress.warn("The fundamental mode was tracked for less than an octave: look at the image.")
    if any(np.any((picks.labels > 0) & ~picks.decided) for picks in images):
        progress.warn(
            "A higher mode was picked. Its number is inferred, and a mode below it may be missing from the "
            "image: if the inversion cannot fit it, cut or relabel it, or set the higher modes to 0."
        )


def smooth_polynomial(curve: DispersionCurve, degree: int) -> DispersionCurve:
    """Each mode replaced by its least-squares polynomial in frequency (Panzera et al. 2013, section 3.1).

    What the polynomial misses at a point is added to that point's uncertainty.
    """
    smoothed = []
    for wave, mode in curve.branches():
        part = curve.branch(wave, mode)
        if len(part) > degree + 1:
            fitted = np.polynomial.Polynomial.fit(part.frequency, part.velocity, degree)(part.frequency)
            if fitted.min() <= 0:
                raise InputError(
                    f"A polynomial of degree {degree} cannot fit this curve. Give another, or 0."
                )
            part = replace(part, velocity=fitted, std=np.hypot(part.std, fitted - part.velocity))
        smoothed.append(part)
    return concatenate(smoothed)
