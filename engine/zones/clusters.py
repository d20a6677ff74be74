"""Grouping cells of like response."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from ..core.progress import Progress

_MAX_FITTED_CELLS = 20_000
_STARTS = 8
_THIN_COVER = 5.0


def standardised(values: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Values with mean 0 and standard deviation 1, taken as logarithms where ratios are what matters."""
    scaled = values.astype(np.float64)
    if logarithmic and scaled.min() >= 0 and scaled.max() > 0:
        # Outcrop has depth 0, which must not lie infinitely far from thin cover.
        scaled = np.log(scaled + (0.05 * scaled.mean() if scaled.min() == 0 else 0))
    spread = scaled.std()
    return ((scaled - scaled.mean()) / (spread if spread > 1e-9 else np.inf)).astype(np.float32)


def log_scale(values: np.ndarray, quantity: str) -> np.ndarray:
    """The logarithms by which zones are told apart. A metre of cover is little different from none."""
    return np.log(np.maximum(values, 1e-6) + (_THIN_COVER if quantity == "depth" else 0))


def are_distinct(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two sets of cells differ in the median of any feature, each in units of its uncertainty."""
    return bool(np.abs(np.median(one, axis=0) - np.median(other, axis=0)).max() >= 1)


def clusters(
    features: np.ndarray, count: int, progress: Progress, most: int = _MAX_FITTED_CELLS
) -> np.ndarray:
    """The k-means cluster of each row, from 0, in the order of the first feature. The result is repeatable.

    >>> clusters(np.array([[9.0], [1.0], [1.2], [9.3]]), 2, Progress()).tolist()
    [1, 0, 0, 1]
    """
    generator = np.random.default_rng(0)
    fitted = features[generator.choice(len(features), min(len(features), most), replace=False)]
    count = min(count, len(np.unique(fitted, axis=0)))
    best, lowest = fitted[:count], np.inf
    for start in range(_STARTS):
        progress.update(start / _STARTS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a start that leaves a cluster empty just loses
            centres, _ = kmeans2(fitted, _spread_start(fitted, count, generator), iter=30, minit="matrix")
        if (inertia := float(np.sum(vq(fitted, centres)[1] ** 2))) < lowest:
            best, lowest = centres, inertia
    return vq(features, best[np.argsort(best[:, 0])])[0]


def _spread_start(points: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """k-means++: each centre is drawn with odds as its squared distance from those before."""
    centres = points[generator.integers(len(points), size=1)]
    while len(centres) < count:
        odds = np.min([np.sum((points - centre) ** 2.0, axis=1, dtype=float) for centre in centres], axis=0)
        centres = np.vstack([centres, points[generator.choice(len(points), p=odds / odds.sum())]])
    return centres
