"""From a recording to the smoothed spectra of its windows: the costly half of H/V."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from .averaging import evidence_of
from .bins import Bins
from .peaks import highest_peaks
from .picking import pick_fundamental
from .recording import Recording
from .settings import HvsrSettings
from .smoothing import Smoother, smoother
from .spectra import combine_horizontals, horizontal_angles, real_product, window_spectra
from .tones import Tone, bridge_tones, find_tones, leaking_bins
from .window_spectra import WINDOW_SPECTRA, WindowSpectra
from .windows import Windows, automatic_length, cut, filtered, holds_clipping, sta_lta_extremes, taper_shape

#: Four days in windows of 10 s.
MAX_WINDOWS = 35_000
_MAX_VALUES = 12_000_000
_PER_DECADE = 120
_LOWEST, _HIGHEST = 0.1, 40.0
_MIN_CYCLES = 4
_NYQUIST_SHARE = 0.9
# Raw spectra up to this size are kept for the second pass that takes industrial peaks out.
_KEPT_BYTES = 64 << 20


@dataclass(frozen=True)
class Processing:
    """All that a measurement depends on, beside the recording. Equal ones give equal measurements."""

    window_length: float
    overlap: float
    #: The tapered fraction of a window: 1 is Hann.
    taper_width: float
    highpass: float
    lowpass: float
    filter_order: int
    causal: bool
    smoothing: str
    smoothing_width: float
    horizontals: str
    azimuth: float
    #: The curve's band; 0 is automatic, which is then widened to include `reach`.
    lowest: float
    highest: float
    reach: tuple[float, float]
    samples: int
    #: Lengths of STA and LTA, where the anti-trigger is used.
    sta_lta: tuple[float, float] | None
    diagnostics: bool

    @classmethod
    def of(cls, settings: HvsrSettings) -> Processing:
        given = settings.resolved()
        width = given.smoothing_width if given.smoothing == "triangular" else given.smoothing_bandwidth
        return cls(
            given.window_length or 0.0,
            given.window_overlap or 0.0,
            {"hann": 1.0, "none": 0.0}.get(given.taper, given.taper_width or 0.0),
            given.highpass or 0.0,
            given.lowpass,
            given.filter_order,
            given.filter_phase == "causal",
            given.smoothing,
            width or 0.0,
            given.horizontals,
            given.azimuth,
            given.curve_min_frequency or 0.0,
            given.curve_max_frequency or 0.0,
            (min(given.min_frequency or _LOWEST, _LOWEST), max(given.max_frequency or _HIGHEST, _HIGHEST)),
            given.curve_samples or 0,
            (given.sta_length, given.lta_length) if given.rejection in ("sta_lta", "both") else None,
            given.diagnostics,
        )

    def frequencies(self, rate: float, window_length: float) -> np.ndarray:
        """The curve's frequencies. Automatic ones lie on one ladder, so that all stations share them."""
        low = self.lowest or max(self.reach[0], _MIN_CYCLES / window_length)
        high = min(self.highest or self.reach[1], _NYQUIST_SHARE * rate / 2)
        low = max(low, 1 / window_length)
        if high < 1.5 * low:
            raise InputError(
                f"With {rate:g} samples per second and windows of {window_length:g} s there is no band to "
                f"analyse ({low:.3g} to {high:.3g} Hz). Use longer windows or a wider frequency range."
            )
        if self.samples:
            return np.geomspace(low, high, self.samples)
        steps = np.arange(
            math.floor(math.log10(low) * _PER_DECADE + 1e-6),
            math.ceil(math.log10(high) * _PER_DECADE - 1e-6) + 1,
        )
        return np.clip(10 ** (steps / _PER_DECADE), low if self.lowest else 0, high)


def process(recording: Recording, processing: Processing, window_length: float) -> WindowSpectra:
    """H/V of every window: detrend, taper, FFT, combine the raw horizontals, smooth H and V, divide."""
    frequency = processing.frequencies(recording.rate, window_length)
    windows = _windows(recording, window_length, processing.overlap, len(frequency))
    recording = filtered(
        recording, processing.highpass, processing.lowpass, processing.filter_order, processing.causal
    )
    window_length, bins = windows.size / recording.rate, Bins.for_windows(windows.size, recording.rate)
    smooth = smoother(processing.smoothing, processing.smoothing_width, tuple(frequency.tolist()), bins)
    axis = bins.frequency[: smooth.bins]
    taper = taper_shape(processing.taper_width, windows.size)

    def batches(leaking: np.ndarray | None = None) -> Iterator[_Raw]:
        found = window_spectra(recording, windows, taper, bins, len(axis))
        if leaking is not None:
            # Around a strong industrial peak, spectra use a low-leakage taper (Hann squared).
            tight = window_spectra(recording, windows, taper_shape(1.0, windows.size) ** 2, bins, len(axis))
            found = (np.where(leaking, *pair) for pair in zip(tight, found))
        return (_Raw.of(spectra, processing) for spectra in found)

    def remembered(leaking: np.ndarray | None = None) -> list[_Raw] | None:
        rows = 10 + 18 * (processing.horizontals == "rotd50")
        fits = 4 * rows * len(windows) * len(axis) < _KEPT_BYTES
        return list(batches(leaking)) if processing.diagnostics and fits else None

    kept, leaking, tones = remembered(), None, None
    with np.errstate(divide="ignore", invalid="ignore"):
        spectra, amplitude = _smoothed(kept or batches(), smooth, processing.diagnostics)
        if processing.diagnostics:
            independent = round(len(windows) * (1 - processing.overlap / 100)) or 1
            tones = find_tones(amplitude, axis, window_length, independent)
            if (reached := leaking_bins(amplitude, tones, axis, window_length, processing.taper_width)).any():
                kept, leaking = remembered(reached), reached
                amplitude = _smoothed(kept or batches(leaking), smooth, diagnostics=True)[1]
                tones = find_tones(amplitude, axis, window_length, independent, blur=3.0) or tones
        if tones:
            ln_hv, vertical = _without(tones, kept or batches(leaking), smooth, axis, window_length)
            spectra["tones_in_hv"] = spectra["ln_hv"] - ln_hv
            spectra["tones_in_vertical"] = spectra["ln_vertical"] - vertical
    measurement = WindowSpectra(
        frequency=frequency,
        window_length=window_length,
        starts=windows.offsets / recording.rate,
        duration=recording.duration,
        span=recording.span,
        clipped=holds_clipping(recording, windows),
        tones=None if tones is None else tuple(tones),
        sta_lta=sta_lta_extremes(recording, windows, *processing.sta_lta) if processing.sta_lta else None,
        oriented=recording.oriented,
        notes=recording.notes,
        horizontals=processing.horizontals,
        **spectra,  # type: ignore[arg-type]
    )
    return _without_silent_windows(measurement)


def _windows(recording: Recording, length: float, overlap: float, frequencies: int) -> Windows:
    windows = cut(recording, length, overlap)
    if not len(windows):
        longest = max(len(segment) for segment in recording.segments) / recording.rate
        raise InputError(
            f"The recording's longest continuous segment is {longest:.4g} s, less than one window of "
            f"{length:g} s. Use shorter windows, or record for longer."
        )
    if len(windows) > MAX_WINDOWS or len(windows) * frequencies > _MAX_VALUES:
        raise InputError(
            f"The recording gives {len(windows):,} windows of {frequencies} frequencies, more than can be "
            "kept. Use longer windows, less overlap, fewer frequencies or a shorter time span."
        )
    return windows


@dataclass(frozen=True, eq=False)
class _Raw:
    """The unsmoothed spectra of a batch of windows, stacked so that one call smooths them all."""

    #: [north/east/vertical/each horizontal, window, bin].
    amplitudes: np.ndarray
    #: [N²/E²/Re(N·E*), window, bin], with the diagnostics.
    powers: np.ndarray | None

    @classmethod
    def of(cls, spectra: np.ndarray, processing: Processing) -> _Raw:
        angles = horizontal_angles(processing.horizontals, processing.azimuth)
        amplitudes = np.empty((3 + max(len(angles), 1), *spectra.shape[1:]), np.float32)
        powers = real_product(spectra, spectra)
        np.sqrt(powers, out=amplitudes[:3])
        for row, angle in enumerate(angles, 3):
            along = spectra[0] * math.cos(angle) + spectra[1] * math.sin(angle)
            np.sqrt(real_product(along, along), out=amplitudes[row])
        if not angles:
            amplitudes[3] = combine_horizontals(amplitudes[0], amplitudes[1], processing.horizontals)
        if not processing.diagnostics:
            return cls(amplitudes, None)
        real_product(spectra[0], spectra[1], out=powers[2])
        return cls(amplitudes, powers)


def _smoothed(
    batches: Iterable[_Raw], smooth: Smoother, diagnostics: bool
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The smoothed arrays of a measurement, and the mean unsmoothed amplitude of each component."""
    parts: dict[str, list[np.ndarray]] = {}
    total = np.zeros((3, smooth.bins))
    for raw in batches:
        ln = smooth.ln(raw.amplitudes if diagnostics else raw.amplitudes[2:])
        found = dict(zip(("ln_hv", "ln_vertical"), _ratio(ln[2:] if diagnostics else ln)))
        if raw.powers is not None:
            north, east, cross = smooth(raw.powers)
            found.update(ln_north=ln[0], ln_east=ln[1], correlation=cross / np.sqrt(north) / np.sqrt(east))
            # Each window counts alike, or one transient would bury the lines of all the others.
            level = np.exp(np.median(ln[2], axis=1))
            total += np.where(level > 0, 1 / level, 0).astype(np.float32) @ raw.amplitudes[:3]
        for name, values in found.items():
            parts.setdefault(name, []).append(values)
    return {name: np.concatenate(values) for name, values in parts.items()}, total


def _without(
    tones: list[Tone], batches: Iterable[_Raw], smooth: Smoother, axis: np.ndarray, window_length: float
) -> np.ndarray:
    """ln H/V and ln V of every window with the industrial peaks bridged. The batches are changed."""
    parts = []
    for raw in batches:
        bridge_tones(raw.amplitudes[2:], tones, axis, window_length)
        parts.append(_ratio(smooth.ln(raw.amplitudes[2:])))
    return np.concatenate(parts, axis=1)


def _ratio(ln: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln H/V and ln V, from the vertical and the horizontals whose median is H."""
    return (ln[1] if len(ln) == 2 else np.log(np.median(np.exp(ln[1:]), axis=0))) - ln[0], ln[0]


def _without_silent_windows(measurement: WindowSpectra) -> WindowSpectra:
    """A component that stands still for a whole window, as in a gap filled with zeros, has no ratio."""
    names = [name for name in WINDOW_SPECTRA if getattr(measurement, name) is not None]
    alive = np.all([np.isfinite(getattr(measurement, name)).all(axis=1) for name in names], axis=0)
    # Rounding leaves such a window a little noise, far below any ratio that the ground can give.
    alive[alive] = np.abs(measurement.ln_hv[alive].mean(axis=1)) < math.log(1e3)
    if alive.all():
        return measurement
    if not alive.any():
        raise InputError(
            "In every window a component is silent, or over a thousand times weaker than another. "
            "Check the sensor's cable, and that all channels have the same unit."
        )
    names += ["starts", "clipped"] + ([] if measurement.sta_lta is None else ["sta_lta"])
    note = f"{(~alive).sum()} of {len(alive)} windows were dropped because a component is silent in them."
    arrays = {name: getattr(measurement, name)[alive] for name in names}
    return dataclasses.replace(measurement, notes=(*measurement.notes, note), **arrays)


# SESAME asks for ten periods in a window; the margin allows for the peak's moving.
_PERIODS = 12
_LONGER = (20.0, 30.0, 40.0, 60.0, 90.0, 120.0, 180.0)
_MIN_WINDOWS = 8


def measure(recording: Recording, settings: HvsrSettings | Processing | None = None) -> WindowSpectra:
    """The smoothed spectra and H/V of every window.

    With an automatic window length, a recording whose peak turns out too low for its windows is measured
    again with longer ones.

    >>> from .synthetic import synthetic_noise
    >>> east, north, vertical = synthetic_noise([(2.0, 5.0)], duration=600, sampling_rate=50)
    >>> measure(Recording.from_arrays(north, east, vertical, 50)).window_length
    30.0
    """
    processing = settings if isinstance(settings, Processing) else Processing.of(settings or HvsrSettings())
    if processing.window_length:
        return process(recording, processing, processing.window_length)
    length = automatic_length(recording)
    measurement = process(recording, processing, length)
    # Most curves have no peak that low, and need no picking here.
    mean = measurement.natural_ln_hv.mean(axis=0, keepdims=True)
    if math.isnan(highest_peaks(measurement.frequency, mean.clip(math.log(2)), (0, _PERIODS / length))[0]):
        return measurement
    evidence = evidence_of(measurement, measurement.starts >= 0)
    peak = pick_fundamental(evidence, (0.0, float("inf")), 2.0).peak
    if peak is None or peak.frequency * length >= _PERIODS:
        return measurement
    possible = [
        longer for longer in _LONGER if longer > length and len(cut(recording, longer)) >= _MIN_WINDOWS
    ]
    enough = [longer for longer in possible if peak.frequency * longer >= _PERIODS]
    return process(recording, processing, (enough or possible[-1:])[0]) if possible else measurement
