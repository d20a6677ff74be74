"""Faults of a channel that would give a plausible but wrong ratio: stuck, dead or clipped samples."""

from __future__ import annotations

import numpy as np

#: A horizontal this many times weaker than the other is not recording the ground.
DEAD_HORIZONTAL = 30.0
#: The same between the vertical and the horizontals, which soft ground can set 20 times apart.
DEAD_VERTICAL = 100.0
WEAK_HORIZONTAL = 6.0
_STUCK_SECONDS = 1.0
_STUCK_SAMPLES = 64
_STRIDE = 16
_MIN_CLIPPED = 4


def runs_of(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each run of True.

    >>> runs_of(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stuck_runs(samples: np.ndarray, rate: float) -> np.ndarray:
    """Runs of one value for a second or more: a gap that a program filled, or a recorder that hung."""
    shortest = max(_STUCK_SAMPLES, int(_STUCK_SECONDS * rate))
    probes = samples[::_STRIDE]
    repeated = probes[1:] == probes[:-1]
    if not (repeated[1:] & repeated[:-1]).any():
        return np.empty((0, 2), dtype=int)
    runs = runs_of(samples[1:] == samples[:-1])
    runs[:, 1] += 1
    return runs[runs[:, 1] - runs[:, 0] >= shortest]


def clipped_samples(pieces: list[tuple[int, np.ndarray]]) -> np.ndarray:
    """Offsets of samples at the recorder's limit, where values pile up instead of thinning out."""
    found = [np.empty(0, dtype=np.int64)]
    for extreme in (np.max, np.min):
        limit = extreme([extreme(samples) for _, samples in pieces])
        at_limit = np.concatenate([offset + np.flatnonzero(samples == limit) for offset, samples in pieces])
        if len(at_limit) < _MIN_CLIPPED:
            continue
        others = [extreme(samples[samples != limit]) for _, samples in pieces if (samples != limit).any()]
        beside = sum(int((samples == extreme(others)).sum()) for _, samples in pieces) if others else 0
        if len(at_limit) >= 3 * beside:
            found.append(at_limit)
    return np.concatenate(found)


def activity(samples: np.ndarray, block: int) -> np.ndarray:
    """The typical step between samples in each block; offsets, drift and short bursts do not move it."""
    count = len(samples) // block
    blocks = samples[: count * block].reshape(count, block)
    stride = max(2, block // 48) | 1
    steps = np.abs(blocks[:, 1::stride] - blocks[:, :-1:stride])
    # The mean of the lower three quarters, as a median is 0 for a quiet channel of few counts.
    kept = max(1, 3 * steps.shape[1] // 4)
    typical = np.partition(steps, kept - 1, axis=1)[:, :kept].mean(axis=1, dtype=float)
    return np.where(typical > 0, typical, steps.mean(axis=1, dtype=float) / 4)


def silent(levels: np.ndarray) -> np.ndarray:
    """Which of north, east and vertical (the rows) are far too weak beside the others.

    >>> silent(np.array([900.0, 2.0, 700.0])).tolist()
    [False, True, False]
    """
    north, east, vertical = levels
    both = np.maximum(north, east) * DEAD_VERTICAL < vertical
    return np.array(
        [
            both | (north * DEAD_HORIZONTAL < east),
            both | (east * DEAD_HORIZONTAL < north),
            vertical * DEAD_VERTICAL < np.minimum(north, east),
        ]
    )
