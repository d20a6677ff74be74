"""The secular functions of Rayleigh and Love waves, with the number of modes below a trial point.

Stiffness is condensed from the half-space up to the surface. The negative pivots on the way, plus each
layer's own modes with its faces held, count the modes of the whole ground at wavenumber k whose frequency
is below ω (Wittrick & Williams 1971). The count changes by one at each root, however close roots lie.

Each lane contains its own model in a `pool` array, `PROPERTIES` rows a layer.
"""

from __future__ import annotations

import numpy as np

from .compiling import inlined
from .lanes import Lanes, floor, load, magnitude, repeat, sqrt, store, where
from .stiffness import (
    Matrix,
    half_space_stiffness,
    layer_stiffness,
    limited,
    negative_eigenvalues,
    nonzero,
    wave_terms,
)

# A layer's rows: thickness, 1/Vp², 1/Vs², μ, and Vs²/μ = 1/ρ.
THICKNESS, P_SLOWNESS2, S_SLOWNESS2, RIGIDITY, LIGHTNESS = range(5)
PROPERTIES = 5
#: Rigidity is taken in GPa, which keeps the secular function near 1.
RIGIDITY_UNIT = 1e9
#: Rows a layer in a trail: the pivot's inverse (3), then the 2×2 map of displacement from top to bottom.
TRAIL = 7
# A layer thinner than this, in units of 1/k, changes less than its stiffness would lose to rounding.
NEGLIGIBLE = 1e-9


@inlined
def fill_lane(pool: np.ndarray, lane: int, layers: np.ndarray, model: int) -> float:
    """Put a model into a lane. Returns its minimum Vs, or NaN if it is impossible."""
    count, slowest, possible = layers.shape[2], np.inf, True
    for layer in range(count):
        thickness = layers[0, model, layer] if layer < count - 1 else 1.0
        vp, vs, density = layers[1, model, layer], layers[2, model, layer], layers[3, model, layer]
        possible &= (0 <= thickness < np.inf) and (0 < vs < vp < np.inf) and (0 < density < np.inf)
        if thickness > 0:
            slowest = min(slowest, vs)
        row = layer * PROPERTIES
        pool[row + THICKNESS, lane] = thickness
        pool[row + P_SLOWNESS2, lane] = 1 / (vp * vp)
        pool[row + S_SLOWNESS2, lane] = 1 / (vs * vs)
        pool[row + RIGIDITY, lane] = density * vs * vs / RIGIDITY_UNIT
        pool[row + LIGHTNESS, lane] = RIGIDITY_UNIT / density
    return slowest if possible else np.nan


@inlined
def _in_range(product: Lanes) -> Lanes:
    size = magnitude(product)
    return product * where(size > 1e100, 1e-100, where(size < 1e-100, 1e100, 1.0))


@inlined
def condense_rayleigh(
    pool: np.ndarray, omega: Lanes, velocity: Lanes, trail: np.ndarray
) -> tuple[Matrix, Lanes, Lanes]:
    """The surface stiffness Z, a factor Π that makes Π·Z and Π·det Z free of poles, and the mode count.

    Across a layer, Z ← M − Δ·(M + Z)⁻¹·Δ, mirrored in z. Unless `trail` is empty, it receives what is
    needed to follow a displacement back down.
    """
    wavenumber, squared = omega / velocity, velocity * velocity
    inverse_fourth = 1 / (squared * squared)
    last = pool.shape[0] - PROPERTIES
    xx, xz, zz = half_space_stiffness(
        squared * load(pool, last + P_SLOWNESS2),
        squared * load(pool, last + S_SLOWNESS2),
        load(pool, last + RIGIDITY),
    )
    product, count = repeat(1.0), repeat(0.0)
    for layer in range(last // PROPERTIES - 1, -1, -1):
        row = layer * PROPERTIES
        half = 0.5 * wavenumber * load(pool, row + THICKNESS)
        own, (dxx, dxz, dzz), poles, held = layer_stiffness(
            half,
            squared * load(pool, row + P_SLOWNESS2),
            squared * load(pool, row + S_SLOWNESS2),
            load(pool, row + RIGIDITY),
        )
        pivot = (own[0] + xx, own[1] + xz, own[2] + zz)
        determinant = nonzero(pivot[0] * pivot[2] - pivot[1] * pivot[1])
        inverse = 1 / determinant
        ixx, ixz, izz = pivot[2] * inverse, 0 - pivot[1] * inverse, pivot[0] * inverse
        txx, txz = ixx * dxx + ixz * dxz, ixx * dxz + ixz * dzz
        tzx, tzz = ixz * dxx + izz * dxz, ixz * dxz + izz * dzz

        present = half > NEGLIGIBLE
        xx = where(present, own[0] - dxx * txx - dxz * tzx, xx)
        xz = where(present, dxx * txz + dxz * tzz - own[1], xz)
        zz = where(present, own[2] - dxz * txz - dzz * tzz, zz)
        count = count + where(present, held + negative_eigenvalues(pivot, determinant), 0.0)
        lightness = load(pool, row + LIGHTNESS)
        factor = 4 * poles * determinant * lightness * lightness * inverse_fourth
        product = _in_range(product * where(present, factor, 1.0))
        if trail.shape[0]:
            start = layer * TRAIL
            store(trail, start, where(present, ixx, 0.0))
            store(trail, start + 1, where(present, ixz, 0.0))
            store(trail, start + 2, where(present, izz, 0.0))
            store(trail, start + 3, where(present, 0 - txx, 1.0))
            store(trail, start + 4, where(present, txz, 0.0))
            store(trail, start + 5, where(present, 0 - tzx, 0.0))
            store(trail, start + 6, where(present, tzz, 1.0))
    return (xx, xz, zz), product, count + negative_eigenvalues((xx, xz, zz), xx * zz - xz * xz)


@inlined
def condense_love(pool: np.ndarray, omega: Lanes, velocity: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The same for SH motion, where Z is a number: Z ← μ·(μs²S + Z·C)/(μC + Z·S)."""
    wavenumber, squared = omega / velocity, velocity * velocity
    last = pool.shape[0] - PROPERTIES
    stiffness = load(pool, last + RIGIDITY) * sqrt(magnitude(1 - squared * load(pool, last + S_SLOWNESS2)))
    product, count = repeat(1.0), repeat(0.0)
    for row in range(last - PROPERTIES, -1, -PROPERTIES):
        rigidity = load(pool, row + RIGIDITY)
        s2 = nonzero(1 - squared * load(pool, row + S_SLOWNESS2))
        s = sqrt(magnitude(s2))
        phase = limited(s2, s * wavenumber * load(pool, row + THICKNESS), 30.0)
        cosine, sine, _, turns = wave_terms(s2, s, phase)
        pivot = nonzero(cosine + stiffness * sine / rigidity)
        stiffness = (rigidity * s2 * sine + stiffness * cosine) / pivot
        count = count + floor(0.5 * turns) + (pivot * sine < 0)
        # C and S both lose their sign at every half turn, which only this product would notice.
        half_turns = floor(0.5 * (turns + 1))
        product = _in_range(product * where(half_turns > 2 * floor(0.5 * half_turns), 0 - pivot, pivot))
    return stiffness, product, count + (stiffness < 0)
