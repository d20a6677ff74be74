"""Smoothing of amplitude spectra onto the frequencies of a curve."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse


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


@lru_cache(maxsize=16)
def smoothing_matrix(
    kind: str, width: float, centres: tuple[float, ...], spacing: float, bins: int
) -> sparse.csr_matrix:
    """Weights, each row summing to 1, from FFT bins `spacing` Hz apart to the centre frequencies.

    It has only as many columns as the highest centre reaches. A survey uses few distinct ones, so they
    are kept.
    """
    centre = np.array(centres)
    if kind == "triangular":
        window, below, above = triangular, 1 - width / 100, 1 + width / 100
    else:
        window, below, above = konno_ohmachi, 10 ** (-3 / width), 10 ** (3 / width)
    first = np.clip(np.floor(centre * below / spacing).astype(int), 1, bins - 1)
    last = np.clip(np.ceil(centre * above / spacing).astype(int), 1, bins - 1)
    counts = last - first + 1
    pointers = np.concatenate([[0], np.cumsum(counts)])
    rows = np.repeat(np.arange(len(centre)), counts)
    columns = np.arange(pointers[-1]) - pointers[rows] + first[rows]
    weights = window(columns * spacing / centre[rows], width)
    # A window narrower than the bins can miss them all; it then interpolates between its neighbours.
    narrow = (centre * (above - below) < 2 * spacing)[rows]
    weights[narrow] = np.maximum(1 - np.abs(columns - centre[rows] / spacing), 1e-9)[narrow]
    weights /= np.bincount(rows, weights)[rows]
    return sparse.csr_matrix((weights.astype(np.float32), columns, pointers), (len(centre), last.max() + 1))


def smooth(matrix: sparse.csr_matrix, spectra: np.ndarray) -> np.ndarray:
    """Spectra with one row a window, smoothed."""
    return (matrix @ spectra.T).T
