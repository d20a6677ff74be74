"""Solving a few representative columns, and interpolating the results to all the others."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..core.progress import Progress

_CANDIDATES = 60_000
_ROWS_AT_ONCE = 50_000
_BLENDED = 3


def representatives(features: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` rows that cover the features evenly, rare ones too: one from each box of a grid."""
    random = np.random.default_rng(0)
    rows = random.permutation(len(features))[:_CANDIDATES]
    # The outermost rows are few, and a sample would miss them.
    outer = [
        np.argpartition(sign * values, 20)[:20]
        for values in features.T
        for sign in (1, -1)
        if len(values) > 20
    ]
    rows = np.concatenate([rows, *outer])
    keys, points = random.integers(1, 2**40, features.shape[1]), features[rows]
    low, high, chosen = 1e-3, 30.0, rows[:1]
    for _ in range(10):
        size = np.sqrt(low * high)
        first = np.unique(np.floor(points / size).astype(np.int64) @ keys, return_index=True)[1]
        if len(first) <= most:
            high, chosen = size, rows[first]
        else:
            low = size
    return np.sort(chosen)


def emulate(
    features: np.ndarray, solve: Callable[[np.ndarray], np.ndarray], most: int, progress: Progress
) -> np.ndarray:
    """`solve(rows)`, which gives (rows, results), for every row, though it is called for `most` at most.

    The results must be finite and smooth in the features, whose scales say how much each matters. Each
    representative gets a plane fitted through its neighbours, and a row blends those of the nearest.

    >>> x = np.linspace(0, 1, 5000)[:, None]
    >>> bool(np.allclose(emulate(x, lambda rows: np.sin(x[rows]), 100, Progress()), np.sin(x), atol=1e-3))
    True
    """
    if len(features) <= most:
        return solve(np.arange(len(features)))
    chosen = representatives(features, most)
    points, values = features[chosen].astype(float), solve(chosen)
    tree = cKDTree(points)
    distance, around = tree.query(points, [*range(1, min(3 * features.shape[1] + 4, len(points)) + 1)])
    reach = np.maximum(np.median(distance, axis=1, keepdims=True), 1e-9)
    offsets, rises = points[around] - points[:, None], values[around] - values[:, None]
    weighted = (offsets / (1 + (distance / reach) ** 2)[..., None] ** 2).transpose(0, 2, 1)
    # A little damping keeps a plane level in the directions that its neighbours do not span.
    damping = 2e-3 * reach[..., None] ** 2 * np.eye(points.shape[1])
    slopes = np.linalg.solve(weighted @ offsets + damping, weighted @ rises).astype(np.float32)
    low, high = rises.min(axis=1), rises.max(axis=1)
    low, high = low - (high - low) / 4, high + (high - low) / 4
    results = np.zeros((len(features), values.shape[1]), dtype=np.float32)
    for start in range(0, len(features), _ROWS_AT_ONCE):
        progress.update(start / len(features))
        rows = slice(start, start + _ROWS_AT_ONCE)
        distance, nearest = tree.query(features[rows], [*range(1, min(_BLENDED, len(points)) + 1)], eps=0.2)
        weights = 1 / (distance**2 + 1e-12)
        for weight, index in zip((weights / weights.sum(axis=1, keepdims=True)).T, nearest.T):
            rise = np.einsum("ij,ijk->ik", (features[rows] - points[index]).astype(np.float32), slopes[index])
            results[rows] += weight[:, None] * (values[index] + np.clip(rise, low[index], high[index]))
    return results
