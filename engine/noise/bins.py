"""The frequencies at which raw spectra are computed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

_FINE_LENGTH = 32768
_MIN_PADDING = 1.3
_MAX_REFINEMENT = 4
# So many of the lowest bins are refined; those from there to `_KEPT` fade out of the interpolation.
_REFINED, _KEPT = 192, 256
_FADE = (
    np.cos(np.pi / 2 * np.clip((np.arange(_KEPT + 1) - _REFINED) / (_KEPT - _REFINED), 0, 1)) ** 2
).astype(np.float32)


@dataclass(frozen=True)
class Bins:
    """Those of an FFT of `length`, with the lowest ones `refinement` times as close together.

    Smoothing sums over bins, and at low frequency an unpadded spectrum has too few for the sum to settle.
    Padding every window to 32,768 samples cures that; refining only the lowest bins gives the same sums
    for a third of the work.

    >>> Bins.for_windows(6000, 100.0), Bins.for_windows(120000, 2000.0)
    (Bins(rate=100.0, length=8192, refinement=4), Bins(rate=2000.0, length=131072, refinement=1))
    """

    rate: float
    length: int
    refinement: int

    @classmethod
    def for_windows(cls, size: int, rate: float) -> Bins:
        fine = max(_FINE_LENGTH, 1 << (size - 1).bit_length())
        refinement = _MAX_REFINEMENT
        while refinement > 1 and fine // refinement < _MIN_PADDING * size:
            refinement //= 2
        return cls(rate, fine // refinement, refinement)

    @property
    def frequency(self) -> np.ndarray:
        low = np.arange(_REFINED * self.refinement) / self.refinement
        return np.concatenate([low, np.arange(_REFINED, self.length // 2 + 1)]) * (self.rate / self.length)

    def transform(self, padded: np.ndarray, count: int) -> np.ndarray:
        """The first `count` bins of windows that lie in the middle of `length` samples."""
        coarse = fft.rfft(padded)
        if self.refinement == 1:
            return coarse[..., :count]
        # The lowest bins are a slow signal of few samples, which is cheap to pad.
        slow = fft.irfft(coarse[..., : _KEPT + 1] * _FADE)
        fine = fft.rfft(slow, 2 * _KEPT * self.refinement)[..., : min(_REFINED * self.refinement, count)]
        return np.concatenate([fine, coarse[..., _REFINED : _REFINED + count - fine.shape[-1]]], axis=-1)
