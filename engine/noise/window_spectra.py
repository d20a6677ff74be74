"""What is kept of a recording: the smoothed spectra of every window, from which all else is derived."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from .tones import Tone

#: The arrays [window, frequency], and the step to which each is stored.
WINDOW_SPECTRA = {
    "ln_hv": 1e-4,
    "ln_vertical": 4e-3,
    "ln_north": 4e-3,
    "ln_east": 4e-3,
    "correlation": 1e-2,
    "tones_in_hv": 1e-3,
    "tones_in_vertical": 4e-3,
}
#: The directions in which H/V is compared, in degrees from north.
AZIMUTHS = np.arange(0.0, 180.0, 10.0)
_WINDOWS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """No window is rejected here: that is part of the interpretation, which can be redone at no cost."""

    frequency: np.ndarray
    window_length: float
    #: Seconds from the start of the recording to the start of each window.
    starts: np.ndarray
    #: Seconds of data, and seconds from first to last sample with the gaps.
    duration: float
    span: float
    ln_hv: np.ndarray
    #: The ratio's denominator: the vertical, or the reference stations' horizontal.
    ln_vertical: np.ndarray
    #: Whether each window contains clipped samples.
    clipped: np.ndarray
    ln_north: np.ndarray | None = None
    ln_east: np.ndarray | None = None
    #: Re(N·E*)/√(|N|²·|E|²), smoothed: with the two spectra it gives the motion along any azimuth.
    correlation: np.ndarray | None = None
    #: Industrial lines; None when they were not looked for.
    tones: tuple[Tone, ...] | None = None
    #: What the lines add to `ln_hv` and `ln_vertical`; None when there are none.
    tones_in_hv: np.ndarray | None = None
    tones_in_vertical: np.ndarray | None = None
    #: The minimum and maximum STA/LTA of each window.
    sta_lta: np.ndarray | None = None
    oriented: bool = True
    notes: tuple[str, ...] = ()
    #: "H/V", or "S/R" for a ratio to reference stations.
    ratio: str = "H/V"
    horizontals: str = ""

    @property
    def natural_ln_hv(self) -> np.ndarray:
        """The ratios as they would be without the industrial peaks."""
        return self.ln_hv if self.tones_in_hv is None else self.ln_hv - self.tones_in_hv

    @property
    def natural_ln_vertical(self) -> np.ndarray:
        return (
            self.ln_vertical if self.tones_in_vertical is None else self.ln_vertical - self.tones_in_vertical
        )

    def span_at(self, seconds: float) -> tuple[float, float] | None:
        """The start and end of the window at this time, if there is one."""
        distance = np.abs(self.starts + self.window_length / 2 - seconds)
        start = float(self.starts[distance.argmin()])
        return (start, start + self.window_length) if distance.min() <= self.window_length / 2 else None

    def by_azimuth(
        self, kept: np.ndarray, azimuths: np.ndarray, columns: slice | np.ndarray = slice(None)
    ) -> np.ndarray | None:
        """The mean ratio [azimuth, frequency] of the kept windows, along azimuths in degrees from north.

        H(θ)² = N²·cos²θ + E²·sin²θ + 2ρ·N·E·sin θ·cos θ, which is exact for power spectra.
        """
        if self.ln_north is None or self.ln_east is None or self.correlation is None:
            return None
        vertical, north, east, correlation = (
            part[:, columns][kept]
            for part in (self.ln_vertical, self.ln_north, self.ln_east, self.correlation)
        )
        north, east = np.exp(north - vertical), np.exp(east - vertical)
        parts = np.stack([north**2, east**2, 2 * correlation.clip(-0.999, 0.999) * north * east], axis=-1)
        cos, sin = np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths))
        along = np.array([cos**2, sin**2, sin * cos])
        total = sum(
            np.log(parts[first : first + _WINDOWS_AT_ONCE] @ along).sum(axis=0)
            for first in range(0, len(parts), _WINDOWS_AT_ONCE)
        )
        return np.exp(np.transpose(total) / (2 * len(parts)))


def pool(measurements: Sequence[WindowSpectra], used: Sequence[bool]) -> WindowSpectra:
    """Repeated measurements of a point as one: all their windows, end to end, on the frequencies they share.

    The window length is the shortest of theirs. Only `used` ones bring their duration and lines.
    """
    if len(measurements) == 1:
        return measurements[0]
    frequency = shared_frequencies([part.frequency for part in measurements])
    spectra = {}
    for name in WINDOW_SPECTRA:
        arrays = [getattr(part, name) for part in measurements]
        if name.startswith("tones") and any(array is not None for array in arrays):
            arrays = [np.zeros_like(part.ln_hv) if a is None else a for part, a in zip(measurements, arrays)]
        if all(array is not None for array in arrays):
            resampled = [
                resample(array, part.frequency, frequency) for part, array in zip(measurements, arrays)
            ]
            spectra[name] = np.concatenate(resampled)
    offsets = np.cumsum([0.0] + [part.span for part in measurements])
    counted = [part for part, is_used in zip(measurements, used) if is_used]
    sta_lta = [part.sta_lta for part in measurements if part.sta_lta is not None]
    searched = all(part.tones is not None for part in measurements)
    return dataclasses.replace(
        measurements[0],
        **{**dict.fromkeys(WINDOW_SPECTRA), **spectra},  # type: ignore[arg-type]
        frequency=frequency,
        window_length=min(part.window_length for part in measurements),
        starts=np.concatenate([part.starts + offset for part, offset in zip(measurements, offsets)]),
        duration=sum(part.duration for part in counted),
        span=float(offsets[-1]),
        clipped=np.concatenate([part.clipped for part in measurements]),
        tones=tuple(tone for part in counted for tone in part.tones or ()) if searched else None,
        sta_lta=np.concatenate(sta_lta) if len(sta_lta) == len(measurements) else None,
        oriented=all(part.oriented for part in measurements),
        notes=tuple(dict.fromkeys(note for part in measurements for note in part.notes)),
    )


def shared_frequencies(axes: Sequence[np.ndarray]) -> np.ndarray:
    """The first axis, within the band that all of them cover."""
    low, high = max(axis[0] for axis in axes), min(axis[-1] for axis in axes)
    shared = axes[0][(axes[0] >= low * (1 - 1e-9)) & (axes[0] <= high * (1 + 1e-9))]
    if len(shared) < 8:
        raise InputError("The curves to be combined share almost no frequencies. Keep those of one kind.")
    return shared


def resample(values: np.ndarray, frequency: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Values along the last axis at other frequencies, linear in ln f."""
    place = np.interp(np.log(wanted), np.log(frequency), np.arange(len(frequency)))
    below = np.minimum(place.astype(int), len(frequency) - 2)
    share = place - below
    return values[..., below] * (1 - share) + values[..., below + 1] * share
