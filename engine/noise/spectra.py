"""Fourier spectra of windows, and the ways of combining the horizontals."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .bins import Bins
from .recording import Recording
from .window_spectra import AZIMUTHS
from .windows import Windows

# Batches of this many padded samples stay in the processor's cache and bound the memory of long records.
_BATCH_SAMPLES = 1 << 16


def window_spectra(
    recording: Recording, windows: Windows, taper: np.ndarray, bins: Bins, count: int
) -> Iterator[np.ndarray]:
    """Batches of complex spectra [north/east/vertical, window, bin] of detrended, tapered windows.

    They are scaled to an amplitude density, the recording's unit per √Hz, so that recordings of different
    rates and window lengths compare.
    """
    size, length = windows.size, bins.length
    middle = slice((length - size) // 2, (length + size) // 2)
    batch = max(_BATCH_SAMPLES // length, 4)
    line = _lines(size)
    taper = taper * np.float32(np.sqrt(2 / (recording.rate * np.sum(taper**2))))
    gains = _inverse_responses(recording, bins.frequency[:count])
    places = [(part, start) for part, starts in zip(recording.segments, windows.starts) for start in starts]
    # Rows a power of two apart would evict each other from the cache.
    padded = np.zeros((3, batch, length + 16), np.float32)[..., :length]
    for first in range(0, len(places), batch):
        chosen = places[first : first + batch]
        for component in range(3):
            samples = np.array([part.components[component][start : start + size] for part, start in chosen])
            # Taking the first sample away keeps a large offset from using up the precision of float32.
            samples -= samples[:, :1].copy()
            samples -= (samples @ line.T) @ line
            np.multiply(samples, taper, out=padded[component, : len(chosen), middle])
        spectra = bins.transform(padded[:, : len(chosen)], count)
        yield spectra if gains is None else spectra * gains


@lru_cache(maxsize=8)
def _lines(size: int) -> np.ndarray:
    """A constant and a slope, orthonormal."""
    lines = np.stack([np.ones(size), np.linspace(-1, 1, size)])
    return (lines / np.linalg.norm(lines, axis=1, keepdims=True)).astype(np.float32)


def _inverse_responses(recording: Recording, frequency: np.ndarray) -> np.ndarray | None:
    if recording.responses is None:
        return None
    amplitude = np.stack([response.amplitude(frequency) for response in recording.responses])
    usable = np.isfinite(amplitude) & (amplitude > 0)
    return np.where(usable, 1 / np.where(usable, amplitude, 1), 0).astype(np.float32)[:, None, :]


def real_product(first: np.ndarray, second: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Re(a·b*). For |a|² it is several times faster than `np.abs`, which guards against overflow."""
    products = first.view(first.real.dtype) * second.view(second.real.dtype)
    return np.add(products[..., 0::2], products[..., 1::2], out=out)


def combine_horizontals(north: np.ndarray, east: np.ndarray, method: str) -> np.ndarray:
    """H from the amplitudes N and E: √(N·E), (N + E)/2, √((N² + E²)/2) or √(N² + E²).

    >>> [round(float(combine_horizontals(np.array(3.0), np.array(4.0), method)), 3)
    ...  for method in ("geometric", "arithmetic", "quadratic", "total_energy")]
    [3.464, 3.5, 3.536, 5.0]
    """
    if method == "geometric":
        return np.sqrt(north * east)
    if method == "arithmetic":
        return (north + east) / 2
    return np.sqrt((north**2 + east**2) / (2 if method == "quadratic" else 1))


def horizontal_angles(method: str, azimuth: float) -> list[float]:
    """The azimuths θ, in radians, whose smoothed spectra of N·cos θ + E·sin θ have H as their median.

    There are none if H combines the amplitudes N and E.
    """
    degrees = {"azimuth": [azimuth], "rotd50": list(AZIMUTHS)}
    return np.radians(degrees.get(method, [])).tolist()
