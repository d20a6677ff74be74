"""Vertical SH waves through sublayers, at `WIDTH` frequencies at once.

A spectrum is an array (2 × rows, WIDTH), in which a row of real parts is followed by its imaginary parts.
A complex number in lanes is a pair. Frequencies may be negative; damping then changes sign with them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .compiling import inlined
from .lanes import WIDTH, floor, load, power_of_two, repeat, store

#: For annotations: the real and imaginary lanes of `WIDTH` complex numbers.
Pair = Any

# Beyond this decay from base to surface, as a natural logarithm, amplitudes squared would overflow.
_MAXIMUM_DECAY = 250.0


@inlined
def get(spectrum: np.ndarray, row: int) -> Pair:
    return load(spectrum, 2 * row), load(spectrum, 2 * row + 1)


@inlined
def put(spectrum: np.ndarray, row: int, value: Pair) -> None:
    store(spectrum, 2 * row, value[0])
    store(spectrum, 2 * row + 1, value[1])


@inlined
def spread(value: complex) -> Pair:
    return repeat(value.real), repeat(value.imag)


@inlined
def times(a: Pair, b: Pair) -> Pair:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def plus(a: Pair, b: Pair) -> Pair:
    return a[0] + b[0], a[1] + b[1]


@inlined
def minus(a: Pair, b: Pair) -> Pair:
    return a[0] - b[0], a[1] - b[1]


@inlined
def squared(a: Pair) -> Any:
    """|a|²"""
    return a[0] * a[0] + a[1] * a[1]


@inlined
def over(a: Pair, b: Pair) -> Pair:
    inverse = 1.0 / squared(b)
    return times(a, (b[0] * inverse, (0.0 - b[1]) * inverse))


@inlined
def exponential(x: Any) -> Any:
    """eˣ to 11 digits, for |x| below 700."""
    whole = floor(x * (1 / math.log(2)) + 0.5)
    x = x - whole * math.log(2)
    series = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880))))
    return (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * series))))) * power_of_two(whole)


@inlined
def _phasors(omega: Any, delay: complex) -> tuple[Pair, Pair]:
    """e^(iωτ) and e^(−iωτ) for a complex travel time τ."""
    turns = omega * (delay.real / (2 * math.pi))
    angle = (turns - floor(turns + 0.5)) * (math.pi / 4)
    x = angle * angle
    cosine = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320 + x * (-1 / 3628800)))))
    sine = angle * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * (1 / 362880)))))
    turn = cosine, sine
    for _ in range(3):
        turn = times(turn, turn)
    growth = exponential(omega * -delay.imag)
    decay = 1.0 / growth
    return (turn[0] * growth, turn[1] * growth), (turn[0] * decay, (0.0 - turn[1]) * decay)


@inlined
def usable_rows(omega: np.ndarray, first: int, last: int, delays: np.ndarray) -> tuple[int, int]:
    """These rows of ascending frequencies, without those of which nothing reaches the surface."""
    decay = 0.0
    for delay in delays:
        decay -= delay.imag
    while last > first and omega[last - 1, WIDTH - 1] * decay > _MAXIMUM_DECAY:
        last -= 1
    while first < last and -omega[first, 0] * decay > _MAXIMUM_DECAY:
        first += 1
    return first, last


@inlined
def cross(
    omega: np.ndarray,
    even: bool,
    first: int,
    last: int,
    delay: complex,
    contrast: complex,
    up: np.ndarray,
    down: np.ndarray,
    middle: np.ndarray,
) -> None:
    """Carry the waves A and B from the top of one sublayer into the next (Kramer 1996, section 7.2):

        A′, B′ = ½(A·e^(ikh) + B·e^(−ikh)) ± ½α·(A·e^(ikh) − B·e^(−ikh))

    `middle` receives A·e^(ikh/2) − B·e^(−ikh/2), to which the strain is proportional. The rows are all of
    one sign. If they are `even`ly spaced, each row's exponentials follow from the last by a product.
    """
    if first >= last:
        return
    if omega[first, 0] < 0:
        delay, contrast = delay.conjugate(), contrast.conjugate()
    alpha = spread(contrast / 2)
    forth, back = _phasors(load(omega, first), delay / 2)
    step = (omega[first, 1] - omega[first, 0]) * WIDTH * 0.5j * delay
    forth_step, back_step = spread(np.exp(step)), spread(np.exp(-step))
    for row in range(first, last):
        if not even:
            forth, back = _phasors(load(omega, row), delay / 2)
        a, b = times(get(up, row), forth), times(get(down, row), back)
        put(middle, row, minus(a, b))
        a, b = times(a, forth), times(b, back)
        motion, stress = plus(a, b), times(alpha, minus(a, b))
        put(up, row, (0.5 * motion[0] + stress[0], 0.5 * motion[1] + stress[1]))
        put(down, row, (0.5 * motion[0] - stress[0], 0.5 * motion[1] - stress[1]))
        forth, back = times(forth, forth_step), times(back, back_step)
