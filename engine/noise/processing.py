"""From a recording to the smoothed spectra of its windows: the costly half of H/V."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from .averaging import average_windows
from .bins import Bins
from .picking import pick_fundamental
from .recording import Recording
from .settings import HvsrSettings
from .smoothing import Smoother, smoother
from .spectra import horizontal_spectra, modulus, window_spectra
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

    def batches(shape: np.ndarray = taper) -> Iterable[np.ndarray]:
        return window_spectra(recording, windows, shape, bins, len(axis))

    keep = processing.diagnostics and 24 * len(windows) * bins.length // 2 < _KEPT_BYTES
    kept = list(batches()) if keep else None
    with np.errstate(divide="ignore", invalid="ignore"):
        spectra, amplitude = _smoothed(kept or batches(), smooth, processing)
        independent = round(len(windows) * (1 - processing.overlap / 100)) or 1
        tones = find_tones(amplitude, axis, window_length, independent) if processing.diagnostics else None
        leaking = leaking_bins(amplitude, tones or [], axis, window_length, processing.taper_width)

        def without_leakage() -> Iterable[np.ndarray]:
            """Around a strong industrial peak, spectra use a low-leakage taper (Hann squared)."""
            if not leaking.any():
                return kept or batches()
            tight = batches(taper_shape(1.0, windows.size) ** 2)
            return (np.where(leaking, *pair) for pair in zip(tight, kept or batches()))

        if leaking.any():
            amplitude = _smoothed(without_leakage(), smooth, processing)[1]
            tones = find_tones(amplitude, axis, window_length, independent, blur=3.0) or tones
        if tones:
            horizontal, vertical = _without(tones, without_leakage(), smooth, processing, axis, window_length)
            spectra["tones_in_hv"] = spectra["ln_hv"] - (horizontal - vertical)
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


def _smoothed(
    batches: Iterable[np.ndarray], smooth: Smoother, processing: Processing
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The smoothed arrays of a measurement, and the mean unsmoothed amplitude of each component."""
    parts: dict[str, list[np.ndarray]] = {}
    total = np.zeros((3, smooth.bins))
    for spectra in batches:
        amplitude = modulus(spectra)
        raw = horizontal_spectra(spectra, amplitude, processing.horizontals, processing.azimuth)
        vertical = np.log(smooth(amplitude[2]))
        found = {"ln_hv": _ln_median(raw, smooth) - vertical, "ln_vertical": vertical}
        if processing.diagnostics:
            north, east = spectra[0], spectra[1]
            cross = smooth(north.real * east.real + north.imag * east.imag)
            north_rms, east_rms = np.sqrt(smooth(amplitude[:2] ** 2))
            found["ln_north"], found["ln_east"] = np.log(smooth(amplitude[:2]))
            found["correlation"] = cross / north_rms / east_rms
            # Each window counts alike, or one transient would bury the lines of all the others.
            level = np.exp(np.median(vertical, axis=1))
            total += np.where(level > 0, 1 / level, 0).astype(np.float32) @ amplitude
        for name, values in found.items():
            parts.setdefault(name, []).append(values)
    return {name: np.concatenate(values) for name, values in parts.items()}, total


def _without(
    tones: list[Tone],
    batches: Iterable[np.ndarray],
    smooth: Smoother,
    processing: Processing,
    axis: np.ndarray,
    window_length: float,
) -> tuple[np.ndarray, np.ndarray]:
    """ln H and ln V of every window with the industrial peaks bridged."""
    horizontal, vertical = [], []
    for spectra in batches:
        amplitude = modulus(spectra)
        raw = [
            amplitude[2],
            *horizontal_spectra(spectra, amplitude, processing.horizontals, processing.azimuth),
        ]
        bridged = np.split(bridge_tones(np.concatenate(raw), tones, axis, window_length), len(raw))
        vertical.append(_ln_median(bridged[:1], smooth))
        horizontal.append(_ln_median(bridged[1:], smooth))
    return np.concatenate(horizontal), np.concatenate(vertical)


def _ln_median(raw: list[np.ndarray], smooth: Smoother) -> np.ndarray:
    smoothed = [smooth(part) for part in raw]
    return np.log(smoothed[0] if len(smoothed) == 1 else np.median(smoothed, axis=0))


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
    evidence = average_windows(measurement, measurement.starts >= 0).evidence
    peak = pick_fundamental(evidence, (0.0, float("inf")), 2.0).peak
    if peak is None or peak.frequency * length >= _PERIODS:
        return measurement
    possible = [
        longer for longer in _LONGER if longer > length and len(cut(recording, longer)) >= _MIN_WINDOWS
    ]
    enough = [longer for longer in possible if peak.frequency * longer >= _PERIODS]
    return process(recording, processing, (enough or possible[-1:])[0]) if possible else measurement
