"""The power that a point force on the surface radiates, as modes and as body waves.

It is Im ∫ C(p) dp over the slowness p = k/ω, where C = Z⁻¹ is the surface compliance in units of 1/k
(García-Jerez et al. 2016). Above the half-space's 1/Vs, C is real but for its poles, the modes. Below,
the half-space radiates, C is complex, and leaky modes raise peaks that may be of any narrowness.

A pole shows far from itself in the real part of C. So the integral is split wherever the complex C is not
smooth, and no peak can hide between the nodes.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from .compiling import Kernel, inlined
from .lanes import WIDTH, Lanes, load, magnitude, repeat, sqrt, store, where
from .secular import (
    NEGLIGIBLE,
    P_SLOWNESS2,
    PROPERTIES,
    RIGIDITY,
    S_SLOWNESS2,
    THICKNESS,
    condense_love,
    condense_rayleigh,
    fill_lane,
)
from .stiffness import layer_stiffness, limited, nonzero, wave_terms

#: A complex number in each lane, as its real and imaginary parts.
Complex = tuple[Lanes, Lanes]

# A panel has a Gauss-Lobatto node in each lane. Its two highest Legendre terms bound its error.
_ROOTS = np.concatenate([[-1.0], np.sort(legendre.Legendre.basis(WIDTH - 1).deriv().roots().real), [1.0]])
_TERMS = np.linalg.inv(legendre.legvander(_ROOTS, WIDTH - 1))
_RULE = np.array([(_ROOTS + 1) / 2, _TERMS[0], _TERMS[-2], _TERMS[-1]])
_NODE, _MEAN, _NEXT_TO_LAST, _LAST = range(4)
# The most that those terms may weigh, as a share of the power. The true error is far smaller.
_TOLERANCE = 2e-3
# A panel that is this narrow and still not smooth contains one pole and nothing else.
_HALVINGS = 16
_NARROWEST = 2.0**-_HALVINGS
# The vertical phase across the layers that a first panel may span, in radians.
_PHASE_PER_PANEL = 6.0
_STEP = 1e-6
VERTICAL, HORIZONTAL = range(2)


@inlined
def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def _inverse(a: Complex) -> Complex:
    scale = 1 / (a[0] * a[0] + a[1] * a[1] + 1e-300)
    return a[0] * scale, 0 - a[1] * scale


@inlined
def _inverse_matrix(xx: Complex, xz: Complex, zz: Complex) -> tuple[Complex, Complex, Complex]:
    diagonal, across = _times(xx, zz), _times(xz, xz)
    scale = _inverse((diagonal[0] - across[0], diagonal[1] - across[1]))
    return _times(zz, scale), _times((0 - xz[0], 0 - xz[1]), scale), _times(xx, scale)


@inlined
def _mix(a: Lanes, xx: Complex, b: Lanes, xz: Complex, c: Lanes, zz: Complex) -> Complex:
    return a * xx[0] + b * xz[0] + c * zz[0], a * xx[1] + b * xz[1] + c * zz[1]


@inlined
def _outgoing(square: Lanes) -> Complex:
    """The root of r² or s² for a wave that decays or travels downwards, and makes Im C positive."""
    root = sqrt(magnitude(square))
    return where(square < 0, 0.0, root), where(square < 0, 0 - root, 0.0)


@inlined
def _rayleigh_compliance(pool: np.ndarray, omega: float, slowness: Lanes) -> tuple[Complex, Complex]:
    """C_zz and C_xx, by the condensation of `condense_rayleigh` over a half-space that radiates."""
    squared, last = 1 / (slowness * slowness), pool.shape[0] - PROPERTIES
    e, rigidity = squared * load(pool, last + S_SLOWNESS2), load(pool, last + RIGIDITY)
    r, s = _outgoing(1 - squared * load(pool, last + P_SLOWNESS2)), _outgoing(1 - e)
    both = _times(r, s)
    scale = _times((rigidity * e, repeat(0.0)), _inverse((1 - both[0], 0 - both[1])))
    xx, xz, zz = _times(scale, r), (scale[0] - 2 * rigidity, scale[1]), _times(scale, s)
    for row in range(last - PROPERTIES, -1, -PROPERTIES):
        if pool[row + THICKNESS, 0] * omega * math.sqrt(pool[last + S_SLOWNESS2, 0]) < NEGLIGIBLE:
            continue
        own, (dxx, dxz, dzz), _, _ = layer_stiffness(
            0.5 * omega * slowness * load(pool, row + THICKNESS),
            squared * load(pool, row + P_SLOWNESS2),
            squared * load(pool, row + S_SLOWNESS2),
            load(pool, row + RIGIDITY),
        )
        ixx, ixz, izz = _inverse_matrix(
            (own[0] + xx[0], xx[1]), (own[1] + xz[0], xz[1]), (own[2] + zz[0], zz[1])
        )
        xx = _mix(dxx * dxx, ixx, 2 * dxx * dxz, ixz, dxz * dxz, izz)
        xz = _mix(dxx * dxz, ixx, dxx * dzz + dxz * dxz, ixz, dxz * dzz, izz)
        zz = _mix(dxz * dxz, ixx, 2 * dxz * dzz, ixz, dzz * dzz, izz)
        xx, xz, zz = (own[0] - xx[0], 0 - xx[1]), (xz[0] - own[1], xz[1]), (own[2] - zz[0], 0 - zz[1])
    horizontal, _, vertical = _inverse_matrix(xx, xz, zz)
    return vertical, horizontal


@inlined
def _love_compliance(pool: np.ndarray, omega: float, slowness: Lanes) -> Complex:
    """C_yy, as displacement over traction, each carried up from the half-space."""
    squared, last = 1 / (slowness * slowness), pool.shape[0] - PROPERTIES
    compliance = _inverse(
        _times(
            (load(pool, last + RIGIDITY), repeat(0.0)),
            _outgoing(1 - squared * load(pool, last + S_SLOWNESS2)),
        )
    )
    for row in range(last - PROPERTIES, -1, -PROPERTIES):
        rigidity = load(pool, row + RIGIDITY)
        s2 = nonzero(1 - squared * load(pool, row + S_SLOWNESS2))
        s = sqrt(magnitude(s2))
        phase = limited(s2, s * omega * slowness * load(pool, row + THICKNESS), 30.0)
        cosine, sine, _, _ = wave_terms(s2, s, phase)
        spring = rigidity * s2 * sine
        compliance = _times(
            (cosine * compliance[0] + sine / rigidity, cosine * compliance[1]),
            _inverse((spring * compliance[0] + cosine, spring * compliance[1])),
        )
    return compliance


@inlined
def _weighted(values: np.ndarray, row: int, weights: int) -> float:
    total = 0.0
    for lane in range(WIDTH):
        total += values[row, lane] * _RULE[weights, lane]
    return total


@inlined
def _roughness(values: np.ndarray, row: int) -> float:
    total = 0.0
    for part in (row, row + 1):
        total += abs(_weighted(values, part, _NEXT_TO_LAST)) + abs(_weighted(values, part, _LAST))
    return total


@inlined
def _mean_across_pole(values: np.ndarray, row: int) -> float:
    """Beside a pole, 1/f is a straight line: the mean of f is ln(g₁/g₀)/(g₁ − g₀) for g = 1/f."""
    first = complex(values[row, 0], values[row + 1, 0])
    last = complex(values[row, WIDTH - 1], values[row + 1, WIDTH - 1])
    turn = first * last.conjugate()
    return abs(math.atan2(turn.imag, turn.real)) * abs(turn) / (abs(first - last) + 1e-300)


@inlined
def _panels(pool: np.ndarray, omega: float, low: float, high: float, love: bool) -> int:
    """How many panels follow the layers' resonances between two squared slownesses."""
    delay = 0.0
    for row in range(0, pool.shape[0] - PROPERTIES, PROPERTIES):
        for wave in range(S_SLOWNESS2 if love else P_SLOWNESS2, S_SLOWNESS2 + 1):
            own = pool[row + wave, 0]
            change = math.sqrt(max(own - low, 0.0)) - math.sqrt(max(own - high, 0.0))
            delay += pool[row + THICKNESS, 0] * change
    return 1 + int(omega * delay / _PHASE_PER_PANEL)


@inlined
def _add_body_waves(
    pool: np.ndarray,
    omega: float,
    band: tuple[float, float],
    love: bool,
    values: np.ndarray,
    ends: np.ndarray,
    power: np.ndarray,
) -> None:
    """Add the integral over a `band` of squared slownesses that ends at the half-space's branch points.

    With p² = low + (high − low)·t²(3 − 2t), the square roots at both ends are smooth in t.
    """
    low, high = band
    panels = _panels(pool, omega, low, high, love)
    for panel in range(panels):
        start, ends[0], waiting = panel / panels, (panel + 1) / panels, 1
        while waiting:
            width = ends[waiting - 1] - start
            t = start + width * load(_RULE, _NODE)
            t = where(t > 1 - 1e-7, 1 - 1e-7, where(t < 1e-4, 1e-4, t) if low == 0 else t)
            slowness = sqrt(low + (high - low) * t * t * (3 - 2 * t))
            scale = width * 3 * (high - low) * t * (1 - t) / slowness
            if love:
                vertical, horizontal = (repeat(0.0), repeat(0.0)), _love_compliance(pool, omega, slowness)
            else:
                vertical, horizontal = _rayleigh_compliance(pool, omega, slowness)
            store(values, 0, scale * vertical[0])
            store(values, 1, scale * vertical[1])
            store(values, 2, scale * horizontal[0])
            store(values, 3, scale * horizontal[1])
            up, along = _weighted(values, 1, _MEAN), _weighted(values, 3, _MEAN)
            rough_up = _roughness(values, 0) > _TOLERANCE * (power[VERTICAL] + abs(up))
            rough_along = _roughness(values, 2) > _TOLERANCE * (power[HORIZONTAL] + abs(along))
            if (rough_up or rough_along) and width * panels > 1.5 * _NARROWEST:
                ends[waiting], waiting = start + width / 2, waiting + 1
                continue
            power[VERTICAL] += _mean_across_pole(values, 0) if rough_up else up
            power[HORIZONTAL] += _mean_across_pole(values, 2) if rough_along else along
            start, waiting = ends[waiting - 1], waiting - 1


@inlined
def _add_modes(
    pool: np.ndarray, omega: float, roots: np.ndarray, love: bool, values: np.ndarray, power: np.ndarray
) -> None:
    """Add π times each mode's residue, from the secular function just above and below its root."""
    ceiling, half = 1 / math.sqrt(pool[pool.shape[0] - PROPERTIES + S_SLOWNESS2, 0]), WIDTH // 2
    for first in range(0, len(roots), half):
        if not roots[first] > 0:
            return
        for lane in range(half):
            known = first + lane < len(roots) and roots[first + lane] > 0
            root = roots[first + lane] if known else roots[first]
            step = min(_STEP, 0.01 * (1 - root / ceiling))
            values[3, lane], values[3, lane + half] = root * (1 + step), root * (1 - step)
            values[4, lane] = math.pi * step / root if known else 0.0
        if love:
            stiffness, product, _ = condense_love(pool, repeat(omega), load(values, 3))
            secular, vertical, horizontal = stiffness * product, repeat(0.0), product
        else:
            (xx, xz, zz), product, _ = condense_rayleigh(pool, repeat(omega), load(values, 3), values[:0])
            secular, vertical, horizontal = (xx * zz - xz * xz) * product, xx * product, zz * product
        store(values, VERTICAL, vertical)
        store(values, HORIZONTAL, horizontal)
        store(values, 2, secular)
        for lane in range(half):
            change = values[2, lane] - values[2, lane + half]
            if abs(change) > 0:
                for axis in (VERTICAL, HORIZONTAL):
                    power[axis] += values[4, lane] * abs(
                        (values[axis, lane] + values[axis, lane + half]) / change
                    )


@Kernel
def radiated_power(
    layers: np.ndarray, omega: np.ndarray, rayleigh: np.ndarray, love: np.ndarray, power: np.ndarray
) -> None:
    """Im ∫ C_zz dp and Im ∫ (C_xx + C_yy) dp into `power` (models, frequencies, 2), which contains zeros.

    `rayleigh` and `love` are the velocities of every mode, as `find_roots` gives them.
    """
    pool = np.ones((layers.shape[2] * PROPERTIES, WIDTH))
    values, ends = np.empty((5, WIDTH)), np.empty(_HALVINGS + 2)
    for model in range(omega.shape[0]):
        slowest = 0.0
        for lane in range(WIDTH):
            slowest = fill_lane(pool, lane, layers, model)
        p_limit, s_limit = 1 / layers[1, model, -1] ** 2, 1 / layers[2, model, -1] ** 2
        bands = ((0.0, s_limit), (p_limit, s_limit), (0.0, p_limit))
        for column in range(omega.shape[1]):
            own, total = omega[model, column], power[model, column]
            if not (slowest > 0 and 0 < own < np.inf):
                continue
            for wave in range(2):
                _add_modes(
                    pool, own, (love if wave else rayleigh)[model, :, column], wave == 1, values, total
                )
            for band in range(3):
                _add_body_waves(pool, own, bands[band], band == 0, values, ends, total)
