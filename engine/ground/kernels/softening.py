"""The equivalent-linear iteration of one column, and its transfer functions."""

from __future__ import annotations

import math

import numpy as np

from .compiling import Kernel, inlined
from .lanes import WIDTH, store
from .maxima import random_peak, time_peak
from .waves import cross, get, over, plus, put, spread, squared, usable_rows

_Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]


def aligned(*shape: int) -> np.ndarray:
    """Zeros of shape (*shape, WIDTH), with each row in one line of the processor's cache."""
    size = math.prod(shape) * WIDTH
    values = np.zeros(size + WIDTH)
    start = -values.ctypes.data // 8 % WIDTH
    return values[start : start + size].reshape(*shape, WIDTH)


@inlined
def _velocity(vs: float, modulus: float, damping: float) -> complex:
    """√(G*/ρ) for the complex modulus G* = G·(√(1 − 4D²) + 2iD)."""
    return vs * np.sqrt(modulus * complex(math.sqrt(1 - 4 * damping * damping), 2 * damping))


@inlined
def _prepare(layers: np.ndarray, state: np.ndarray, delays: np.ndarray, contrasts: np.ndarray) -> None:
    """Each sublayer's complex travel time, and its impedance over that of the next."""
    last = len(delays)
    below = layers[2, last] * _velocity(layers[1, last], 1.0, state[1, last])
    for at in range(last - 1, -1, -1):
        velocity = _velocity(layers[1, at], state[0, at], state[1, at])
        delays[at], contrasts[at] = layers[0, at] / velocity, layers[2, at] * velocity / below
        below = layers[2, at] * velocity


@inlined
def _read_curve(table: np.ndarray, low: int, high: int, strain: float) -> tuple[float, float]:
    """G/Gmax and damping between these columns, linear in ln strain and constant beyond the ends."""
    x = min(max(math.log(max(strain, 1e-300)), table[0, low]), table[0, high])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[0, middle] <= x else (low, middle)
    share = (x - table[0, low]) / (table[0, high] - table[0, low])
    modulus = table[1, low] + share * (table[1, high] - table[1, low])
    return modulus, table[2, low] + share * (table[2, high] - table[2, low])


@inlined
def _start(first: int, last: int, up: np.ndarray, down: np.ndarray) -> None:
    """The free surface reflects all: A = B = 1."""
    for row in range(first, last):
        put(up, row, spread(1 + 0j))
        put(down, row, spread(1 + 0j))


@Kernel
def iterate(
    layers: np.ndarray,
    spans: np.ndarray,
    table: np.ndarray,
    omega: np.ndarray,
    velocity: np.ndarray,
    kept: tuple[int, int],
    tables: _Arrays,
    duration: float,
    within: bool,
    strain_ratio: float,
    tolerance: float,
    max_passes: int,
    work: np.ndarray,
    state: np.ndarray,
    outcome: np.ndarray,
) -> None:
    """Find the moduli and damping that agree with the strains which they produce.

    `layers` has rows of thickness, Vs, density, reference strain and added damping; `spans` the first and
    last column of each sublayer's curves in `table`. `velocity` is the input's spectrum in the rows `kept`.
    A `duration` means random vibration, and 0 an accelerogram. `state` has rows of G/Gmax, damping and peak
    strain, and brings the first estimate of strain. `outcome` receives the passes and the last change.
    """
    count = layers.shape[1] - 1
    delays, contrasts = np.empty(count, np.complex128), np.empty(count, np.complex128)
    up, down, middle, signal = work[0], work[1], work[2], work[3]
    even = duration == 0
    gains = np.empty((count, 0 if even else len(omega), WIDTH))
    zero = len(omega) // 2 if even else 0
    state[0, count], state[1, count] = 1.0, layers[4, count]
    for done in range(max_passes + 1):
        change = 0.0
        for at in range(count):
            strain = strain_ratio * state[2, at] / layers[3, at]
            modulus, damping = _read_curve(table, spans[0, at], spans[1, at], strain)
            damping = min(damping + layers[4, at], 0.5)
            change = max(change, abs(modulus - state[0, at]) / modulus)
            change = max(change, abs(damping - state[1, at]) / max(damping, 1e-6))
            state[0, at], state[1, at] = modulus, damping
        outcome[0], outcome[1] = done, change
        if (done and change <= tolerance) or done == max_passes:
            return
        _prepare(layers, state, delays, contrasts)
        first, last = usable_rows(omega, kept[0], kept[1], delays)
        _start(first, last, up, down)
        for at in range(count):
            cross(omega, even, first, zero, delays[at], contrasts[at], up, down, middle)
            cross(omega, even, zero, last, delays[at], contrasts[at], up, down, middle)
            for row in range(0 if even else last):
                store(gains[at], row, squared(get(middle, row)))
        for row in range(first, last):
            base = plus(get(up, row), get(down, row) if within else get(up, row))
            surface = over(get(velocity, row), base)
            put(up, row, surface)
            put(down, row, surface)
            store(middle, row, squared(surface))
        # An accelerogram's strain spectra are too large to keep, so its waves are sent down once more.
        for at in range(count):
            slowness = delays[at] / layers[0, at]
            if even:
                cross(omega, even, first, zero, delays[at], contrasts[at], up, down, middle)
                cross(omega, even, zero, last, delays[at], contrasts[at], up, down, middle)
                state[2, at] = time_peak(middle, first, last, slowness, tables, signal)
            else:
                state[2, at] = abs(slowness) * random_peak(gains[at], middle, last, omega, duration, signal)


@Kernel
def transfer(
    layers: np.ndarray,
    state: np.ndarray,
    omega: np.ndarray,
    even: bool,
    within: bool,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """The motion of the surface and of the outcrop over that of the input: complex, (2, frequencies)."""
    count = layers.shape[1] - 1
    delays, contrasts = np.empty(count, np.complex128), np.empty(count, np.complex128)
    up, down, middle = work[0], work[1], work[2]
    _prepare(layers, state, delays, contrasts)
    _, last = usable_rows(omega, 0, len(omega), delays)
    _start(0, last, up, down)
    for at in range(count):
        cross(omega, even, 0, last, delays[at], contrasts[at], up, down, middle)
    for row in range(last):
        outcrop = plus(get(up, row), get(up, row))
        base = plus(get(up, row), get(down, row)) if within else outcrop
        put(up, row, over(spread(2 + 0j), base))
        put(down, row, over(outcrop, base))
    for at in range(out.shape[1]):
        row, lane = 2 * (at // WIDTH), at % WIDTH
        reached = row < 2 * last
        out[0, at] = complex(up[row, lane], up[row + 1, lane]) if reached else 0.0
        out[1, at] = complex(down[row, lane], down[row + 1, lane]) if reached else 1.0
