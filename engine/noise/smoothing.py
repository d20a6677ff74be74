"""Smoothing of amplitude spectra onto the frequencies of a curve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Callable

import numpy as np

from .bins import Bins

# Neighbouring centres overlap so much that dense blocks of them beat a sparse matrix several times over.
_BLOCK = 16


def konno_ohmachi(ratio: np.ndarray, bandwidth: float) -> np.ndarray:
    """W = (sin x / x)⁴ with x = b·log10(f/fc), cut at |x| = 3 (Konno & Ohmachi 1998). `ratio` is f/fc.

    >>> konno_ohmachi(np.array([1.0, 10 ** (1 / 40), 2.0]), 40).round(4).tolist()
    [1.0, 0.5014, 0.0]
    """
    x = bandwidth * np.log10(ratio)
    return np.where(np.abs(x) <= 3, np.sinc(x / np.pi) ** 4, 0.0)


def triangular(ratio: np.ndarray, percent: float) -> np.ndarray:
    """W = 1 − |f/fc − 1|/p, reaching zero p percent to either side of the centre.

    >>> triangular(np.array([1.0, 1.025, 0.9]), 5).round(4).tolist()
    [1.0, 0.5, 0.0]
    """
    return np.maximum(1 - np.abs(ratio - 1) / (percent / 100), 0.0)


@dataclass(frozen=True, eq=False)
class Smoother:
    #: For each few centre frequencies, the FFT bins they reach and the weights [bin, centre].
    blocks: tuple[tuple[slice, np.ndarray], ...]
    #: Whether amplitudes are averaged as logarithms.
    geometric: bool = False

    @property
    def bins(self) -> int:
        """How many FFT bins it reads."""
        return self.blocks[-1][0].stop

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        """The weighted means of spectra [..., bin], as [..., centre]."""
        rows = spectra.reshape(-1, spectra.shape[-1])
        smoothed = np.concatenate([rows[:, reach] @ weights for reach, weights in self.blocks], axis=1)
        return smoothed.reshape(*spectra.shape[:-1], -1)

    def ln(self, amplitudes: np.ndarray) -> np.ndarray:
        """The logarithm of smoothed amplitude spectra."""
        return self(np.log(amplitudes)) if self.geometric else np.log(self(amplitudes))


@lru_cache(maxsize=16)
def smoother(kind: str, width: float, centres: tuple[float, ...], bins: Bins) -> Smoother:
    """Weighted means of the bins, at the centre frequencies. A survey needs only a few of these."""
    window: Callable[[np.ndarray, float], np.ndarray]
    if kind == "triangular":
        window, below, above = triangular, 1 - width / 100, 1 + width / 100
    else:
        window, below, above = konno_ohmachi, 10 ** (-3 / width), 10 ** (3 / width)
    frequency, blocks = bins.frequency, []
    spacing = np.gradient(frequency)
    for first in range(0, len(centres), _BLOCK):
        centre = np.array(centres[first : first + _BLOCK])
        start, stop = np.searchsorted(frequency, [centre[0] * below, centre[-1] * above])
        reach = slice(max(int(start) - 1, 1), min(int(stop) + 1, len(frequency)))
        columns, step = frequency[reach, None], np.interp(centre, frequency, spacing)
        # A window narrower than the bins can miss them all; it then interpolates between its neighbours.
        between = np.maximum(1 - np.abs(columns - centre) / step, 1e-12)
        weights = window(columns / centre, width) * spacing[reach, None]
        weights = np.where(centre * (above - below) < 2 * step, between, weights)
        blocks.append((reach, (weights / weights.sum(axis=0)).astype(np.float32)))
    return Smoother(tuple(blocks), geometric=kind == "konno_ohmachi_log")
