"""The peak of a motion: from its Fourier spectrum, by random vibration theory, and in an oscillator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .compiling import Kernel, inlined
from .lanes import WIDTH, load, magnitude, repeat, store, where
from .waves import Pair, exponential, get, minus, plus, put, spread, times

# The peak factor's integral runs over this many rows of points, this far apart.
_FACTOR_ROWS, _FACTOR_STEP = 5, 0.175
_MINIMUM_CROSSINGS = 1.33
# Rows that fit the processor's fastest cache.
_CACHED_ROWS = 128
#: Oscillators are stepped this many at a time, so that none waits for its own last step.
OSCILLATORS = 4 * WIDTH


@inlined
def _larger(peak: Any, values: Any) -> Any:
    size = magnitude(values)
    return where(size > peak, size, peak)


@inlined
def _split(signal: np.ndarray, start: int, stop: int, size: int, turns: np.ndarray) -> None:
    """One radix-4 step on each stretch of `size` rows."""
    quarter, stride = size // 4, len(turns) // size
    for first in range(start, stop, size):
        for offset in range(quarter):
            row, at = first + offset, offset * stride
            a, b = get(signal, row), get(signal, row + quarter)
            c, d = get(signal, row + 2 * quarter), get(signal, row + 3 * quarter)
            even, odd, one, other = plus(a, c), plus(b, d), minus(a, c), minus(b, d)
            ahead, behind = (one[0] - other[1], one[1] + other[0]), (one[0] + other[1], one[1] - other[0])
            put(signal, row, plus(even, odd))
            put(signal, row + quarter, times(minus(even, odd), spread(turns[np.uint64(2 * at)])))
            put(signal, row + 2 * quarter, times(ahead, spread(turns[np.uint64(at)])))
            put(signal, row + 3 * quarter, times(behind, spread(turns[np.uint64(3 * at)])))


@inlined
def _transform(signal: np.ndarray, turns: np.ndarray) -> None:
    """The inverse Fourier transform along the rows, in place, left in bit-reversed order."""
    part = len(turns)
    while part > _CACHED_ROWS:
        _split(signal, 0, len(turns), part, turns)
        part //= 4
    for start in range(0, len(turns), part):
        size = part
        while size >= 4:
            _split(signal, start, start + part, size, turns)
            size //= 4
        for row in range(start, start + part if size == 2 else start, 2):
            a, b = get(signal, row), get(signal, row + 1)
            put(signal, row, plus(a, b))
            put(signal, row + 1, minus(a, b))


@inlined
def _gather(spectrum: np.ndarray, row: int, lane: int, apart: int, phases: tuple[Pair, ...]) -> Pair:
    """The sum of four frequencies, `apart` rows from each other, each times its phases."""
    real, imaginary = repeat(0.0), repeat(0.0)
    for phase in phases:
        x, y = (
            spectrum[np.uint64(2 * row), np.uint64(lane)],
            spectrum[np.uint64(2 * row + 1), np.uint64(lane)],
        )
        real, imaginary = real + phase[0] * x - phase[1] * y, imaginary + phase[1] * x + phase[0] * y
        row += apart
    return real, imaginary


@inlined
def _four_phases(phases: np.ndarray, first: int, factor: complex) -> tuple[Pair, ...]:
    a, b, c, d = get(phases, first), get(phases, first + 1), get(phases, first + 2), get(phases, first + 3)
    return (
        times(a, spread(factor)),
        times(b, spread(factor)),
        times(c, spread(factor)),
        times(d, spread(factor)),
    )


@inlined
def time_peak(
    spectrum: np.ndarray,
    first: int,
    last: int,
    factor: complex,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    signal: np.ndarray,
) -> float:
    """The peak of the motion whose spectrum is `factor` times this one, which is zero outside these rows.

    The N frequencies are (k − N/2 + ¼)·2π/T. Their sum at time t is x(t) − i·x(t + T): one complex
    transform of N points gives the record and as long a tail. Lane l holds the samples l, l + WIDTH and so
    on. A peak needs no order, so the samples are never sorted. `tables` are of `Drive.tables`.
    """
    phases, turns, shifts = tables
    rows = len(turns)
    for row in range(first):
        put(spectrum, row, spread(0j))
    for row in range(last, rows):
        put(spectrum, row, spread(0j))
    negative, positive = _four_phases(phases, 0, factor.conjugate()), _four_phases(phases, 4, factor)
    turn, turn_step, apart = get(phases, WIDTH), get(phases, WIDTH + 1), rows // WIDTH
    for row in range(apart):
        for lane in range(WIDTH):
            low = _gather(spectrum, row, lane, apart, negative)
            high = _gather(spectrum, row + rows // 2, lane, apart, positive)
            put(signal, row * WIDTH + lane, times(plus(low, high), turn))
            turn = times(turn, turn_step)
    _transform(signal, turns)
    record, tail = repeat(0.0), repeat(0.0)
    for row in range(rows):
        samples = times(get(signal, row), spread(shifts[np.uint64(row)]))
        record, tail = _larger(record, samples[0]), _larger(tail, samples[1])
    store(signal, 0, _larger(record, tail))
    peak = 0.0
    for lane in range(WIDTH):
        peak = max(peak, signal[0, lane])
    return peak


@inlined
def _total(values: Any, scratch: np.ndarray) -> float:
    store(scratch, 0, values)
    total = 0.0
    for lane in range(WIDTH):
        total += scratch[0, lane]
    return total


@inlined
def _expected_peak(m0: float, m1: float, m2: float, duration: float, scratch: np.ndarray) -> float:
    """√(m₀/D) times the mean peak factor ∫(1 − F)dx of Vanmarcke (1975), by the midpoint rule:

    F(x) = (1 − e^(−x²/2))·exp(−N·(1 − e^(−√(π/2)·δ^1.2·x)) / (e^(x²/2) − 1))

    with N = D·√(m₂/m₀)/π zero crossings and the bandwidth δ = √(1 − m₁²/(m₀·m₂)).
    """
    if not m0 * m2 > 0:
        return 0.0
    crossings = max(duration * math.sqrt(m2 / m0) / math.pi, _MINIMUM_CROSSINGS)
    clumping = math.sqrt(math.pi / 2) * max(1 - m1 * m1 / (m0 * m2), 0.0) ** 0.6
    for lane in range(WIDTH):
        scratch[0, lane] = (lane + 0.5) * _FACTOR_STEP
    x, total = load(scratch, 0), repeat(0.0)
    for _ in range(_FACTOR_ROWS):
        above = exponential(x * x * -0.5)
        rate = crossings * above * (1 - exponential(x * -clumping)) / (1 - above)
        total = total + 1 - (1 - above) * exponential(where(rate < 100.0, 0.0 - rate, -100.0))
        x = x + WIDTH * _FACTOR_STEP
    return _total(total, scratch) * _FACTOR_STEP * math.sqrt(m0 / duration)


@inlined
def random_peak(
    gain: np.ndarray, power: np.ndarray, rows: int, omega: np.ndarray, duration: float, scratch: np.ndarray
) -> float:
    """The expected peak of the motion whose m₀ is the sum of gain × power over the first rows."""
    m0, m1, m2 = repeat(0.0), repeat(0.0), repeat(0.0)
    for row in range(rows):
        own, frequency = load(gain, row) * load(power, row), load(omega, row)
        m0, m1, m2 = m0 + own, m1 + own * frequency, m2 + own * frequency * frequency
    return _expected_peak(_total(m0, scratch), _total(m1, scratch), _total(m2, scratch), duration, scratch)


@Kernel
def random_spectrum(
    power: np.ndarray,
    omega: np.ndarray,
    periods: np.ndarray,
    damping: float,
    duration: float,
    out: np.ndarray,
) -> None:
    """The expected peak pseudo-acceleration at each period; at 0 it is the ground's own."""
    scratch = np.empty((1, WIDTH))
    for index in range(len(periods)):
        m0, m1, m2 = repeat(0.0), repeat(0.0), repeat(0.0)
        for row in range(len(omega)):
            frequency = load(omega, row)
            ratio = frequency * (periods[index] / (2 * math.pi))
            ratio = ratio * ratio
            own = load(power, row) / ((1 - ratio) * (1 - ratio) + 4 * damping * damping * ratio)
            m0, m1, m2 = m0 + own, m1 + own * frequency, m2 + own * frequency * frequency
        moments = _total(m0, scratch), _total(m1, scratch), _total(m2, scratch)
        out[index] = _expected_peak(moments[0], moments[1], moments[2], duration, scratch)


@inlined
def _swing(state: tuple[Any, Any, Any], terms: np.ndarray, group: int, sample: float) -> tuple[Any, Any, Any]:
    now, before, peak = state
    peak = _larger(peak, now + load(terms, 4 * group + 3) * sample)
    driven = load(terms, 4 * group + 2) * sample + load(terms, 4 * group + 1) * before
    return load(terms, 4 * group) * now + driven, now, peak


@Kernel
def oscillator_peaks(samples: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    """max |yₙ + d·xₙ| of yₙ₊₁ = a·yₙ + b·yₙ₋₁ + c·xₙ, for `terms` (groups, a b c d, WIDTH)."""
    for group in range(0, len(terms), 4):
        one = two = three = four = repeat(0.0), repeat(0.0), repeat(0.0)
        for sample in samples:
            one, two = _swing(one, terms, group, sample), _swing(two, terms, group + 1, sample)
            three, four = _swing(three, terms, group + 2, sample), _swing(four, terms, group + 3, sample)
        store(out, group, one[2])
        store(out, group + 1, two[2])
        store(out, group + 2, three[2])
        store(out, group + 3, four[2])
