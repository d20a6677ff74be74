"""Peaks of model curves, found for a whole batch of models at once."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np

#: Gives the curves of the models at these indexes, at frequencies of shape (indexes, points).
Curves = Callable[[np.ndarray, np.ndarray], np.ndarray]

_MAX_ROUNDS = 60
_GOLDEN = 0.381966


class Peaks(NamedTuple):
    """A frequency and an amplitude for each model: NaN with no peak, and infinite amplitude at a pole."""

    frequency: Any
    amplitude: Any


def find_peaks(
    curves: Curves, frequencies: np.ndarray, *, tolerance: float = 1e-5, values: np.ndarray | None = None
) -> tuple[np.ndarray, Peaks]:
    """Every interior maximum of |curve| that shows on `frequencies` (models, points), refined.

    Returns each peak's model index, and the peaks, in order of model and frequency. A signed curve may
    have poles. A change of sign is either a zero or a pole, and both are followed until that is plain.
    """
    if values is None:
        values = curves(np.arange(len(frequencies)), frequencies)
    size, position = np.abs(values), np.log(frequencies)
    same_sign = values[:, :-1] * values[:, 1:] > 0
    # The margin keeps rounding noise on a level curve from counting as peaks.
    highest = (size[:, 1:-1] > size[:, :-2] * (1 + 1e-9)) & (size[:, 1:-1] >= size[:, 2:])
    rows, left = np.nonzero(highest & same_sign[:, :-1] & same_sign[:, 1:])
    triple = rows[:, None], left[:, None] + np.arange(3)
    x, y = position[triple], 1 / values[triple]
    crossed = _climb(curves, rows, x, y, tolerance)

    # A maximum that turned out to hide two sign changes joins the sign changes of the grid.
    sign_rows, left = np.nonzero(values[:, :-1] * values[:, 1:] < 0)
    pair = sign_rows[:, None], left[:, None] + np.arange(2)
    sign_rows = np.concatenate([sign_rows, rows[crossed], rows[crossed]])
    poles = _poles(
        curves,
        sign_rows,
        np.concatenate([position[pair], x[crossed, :2], x[crossed, 1:]]),
        np.concatenate([1 / values[pair], y[crossed, :2], y[crossed, 1:]]),
        tolerance,
    )
    is_pole = np.isfinite(poles)
    rows = np.concatenate([rows[~crossed], sign_rows[is_pole]])
    frequency = np.exp(np.concatenate([x[~crossed, 1], poles[is_pole]]))
    amplitude = np.concatenate([1 / np.abs(y[~crossed, 1]), np.full(is_pole.sum(), np.inf)])
    order = np.lexsort((frequency, rows))
    return rows[order], Peaks(frequency[order], amplitude[order])


def choose_peaks(count: int, rows: np.ndarray, peaks: Peaks, cost: np.ndarray) -> Peaks:
    """Each model's peak of lowest `cost`; of equals, the one of lowest frequency."""
    order = np.lexsort((cost, rows))
    models, first = np.unique(rows[order], return_index=True)
    chosen = np.full((2, count), np.nan)
    chosen[:, models] = peaks.frequency[order[first]], peaks.amplitude[order[first]]
    return Peaks(*chosen)


def _climb(curves: Curves, rows: np.ndarray, x: np.ndarray, y: np.ndarray, tolerance: float) -> np.ndarray:
    """Narrow each triple x, y = 1/curve around its minimum |y|, in place. True where y changed sign.

    Steps are parabolic, with golden sections wherever a bracket grows lopsided.
    """
    crossed = np.zeros(len(rows), dtype=bool)
    active = np.arange(len(rows))
    for turn in range(_MAX_ROUNDS):
        if not active.size:
            break
        (a, b, c), (fa, fb, fc) = x[active].T, np.abs(y[active]).T
        left, right = (b - a) * (fc - fb), (c - b) * (fa - fb)
        with np.errstate(all="ignore"):
            step = np.nan_to_num(0.5 * ((c - b) * right - (b - a) * left) / (left + right))
        wider = np.where(b - a > c - b, a, c) - b
        step = np.where(np.abs(step) < tolerance, np.sign(wider) * tolerance, step)
        trial = b + (_GOLDEN * wider if turn >= 5 and turn % 2 else step)
        value = 1 / curves(rows[active], np.exp(trial)[:, None])[:, 0]
        crossed[active] = flipped = value * y[active, 1] < 0
        better = (np.abs(value) < fb) & ~flipped
        end = np.where((trial > b) == better, 0, 2)
        moved = active[~flipped], end[~flipped]
        x[moved] = np.where(better, b, trial)[~flipped]
        y[moved] = np.where(better, y[active, 1], value)[~flipped]
        middle = better | flipped
        x[active[middle], 1], y[active[middle], 1] = trial[middle], value[middle]
        active = active[~flipped & (np.diff(x[active]).max(axis=1) > 2 * tolerance)]
    return crossed


def _poles(curves: Curves, rows: np.ndarray, x: np.ndarray, y: np.ndarray, tolerance: float) -> np.ndarray:
    """Where y = 1/curve passes through 0 between each pair x; NaN where the curve does so instead.

    Regula falsi (the Illinois variant) on sin 2θ, θ = atan(curve), which is bounded and passes through 0
    at zeros and poles alike.
    """
    level = y / (1 + y**2)
    active = np.arange(len(rows))
    for _ in range(_MAX_ROUNDS):
        size = np.abs(y[active])
        width = np.abs(x[active, 1] - x[active, 0])
        plainly_zero = (size.min(axis=1) > 3) & (width < 0.02)
        active = active[(width > 2 * tolerance) & ~plainly_zero]
        if not active.size:
            break
        (a, b), (fa, fb) = x[active].T, level[active].T
        least = tolerance / np.abs(b - a)
        trial = b + (a - b) * np.clip(np.nan_to_num(fb / (fb - fa), nan=0.5), least, 1 - least)
        value = 1 / curves(rows[active], np.exp(trial)[:, None])[:, 0]
        flipped = value * y[active, 1] < 0
        level[active, 0] = np.where(flipped, fb, fa / 2)
        x[active[flipped], 0], y[active[flipped], 0] = b[flipped], y[active[flipped], 1]
        x[active, 1], y[active, 1], level[active, 1] = trial, value, value / (1 + value**2)
    crossing = x[:, 0] + (x[:, 1] - x[:, 0]) * y[:, 0] / (y[:, 0] - y[:, 1])
    # Where two modes cross, the curve jumps from one sign to the other without passing through either.
    return np.where(np.abs(y).max(axis=1) < 0.1, crossing, np.nan)
