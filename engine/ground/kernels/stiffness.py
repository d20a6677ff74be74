"""The exact dynamic stiffness of one layer, and the count of its modes when both faces are held.

Lengths are in units of 1/k. With phase velocity c, r² = 1 − c²/Vp², s² = 1 − c²/Vs² and e = c²/Vs².
A symmetric 2×2 matrix is the tuple (xx, xz, zz). The formulation is that of Kausel & Roësset (1981),
split into motions that are symmetric and antisymmetric about the layer's middle.
"""

from __future__ import annotations

import math

from .compiling import inlined
from .lanes import Lanes, floor, magnitude, power_of_two, repeat, sqrt, where

Matrix = tuple[Lanes, Lanes, Lanes]

# cosh y and sinh(y)/y as series in y², to 4e-15 for |y| ≤ π/2. A negative y² gives cos and sin.
_EVEN = tuple(1 / math.factorial(2 * n) for n in range(9, -1, -1))
_ODD = tuple(1 / math.factorial(2 * n + 1) for n in range(9, -1, -1))
_LN2 = math.log(2)
# Beyond this decay across half a layer, its faces no longer feel each other.
_OPAQUE = 30.0


@inlined
def nonzero(values: Lanes) -> Lanes:
    return where(magnitude(values) < 1e-30, 1e-30, values)


@inlined
def wave_terms(square: Lanes, root: Lanes, phase: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """C = cosh x, S = sinh(x)/r, N = C² − r²S², and the number of quarter turns in x = r·d = `phase`.

    `square` is r² and `root` is |r|. Where the wave decays, C and S are divided by cosh x; the stiffness
    depends only on their ratio, so nothing overflows in thick layers.
    """
    travels = square < 0
    steps = floor(phase * where(travels, 1 / math.pi, 1 / _LN2) + 0.5)
    rest = phase - steps * where(travels, math.pi, _LN2)
    argument = rest * where(travels, 0 - rest, rest)
    even, odd = repeat(_EVEN[0]), repeat(_ODD[0])
    for term in range(1, len(_EVEN)):
        even = even * argument + _EVEN[term]
        odd = odd * argument + _ODD[term]
    odd = odd * rest

    # exp(−2x) = 4^−steps · (cosh − sinh)² of the rest; 1 − exp(−2x) is formed without cancellation.
    scale = power_of_two(where(travels, 0.0, -2 * steps))
    decay = scale * (even - odd) * (even - odd)
    inverse = 1 / (root * where(travels, 1.0, 1 + decay))
    sine = where(travels, odd, 1 - scale + 2 * scale * odd * (even - odd)) * inverse
    cosine = where(travels, where(even < 1e-17, 1e-17, even), 1.0)
    norm = where(travels, 1.0, 4 * decay * (inverse * root) * (inverse * root))
    return cosine, sine, norm, where(travels, 2 * steps - (rest < 0), 0.0)


@inlined
def limited(square: Lanes, phase: Lanes, limit: float) -> Lanes:
    return where(square < 0, phase, where(phase > limit, limit, phase))


@inlined
def layer_stiffness(
    half: Lanes, p_ratio: Lanes, e: Lanes, rigidity: Lanes
) -> tuple[Matrix, Matrix, Lanes, Lanes]:
    """For P-SV motion in a layer of half-thickness `half`, with `p_ratio` = c²/Vp²:

    - M, the force on the lower face per displacement of that face;
    - Δ, the force on it per displacement of the upper face, mirrored in z;
    - a factor that vanishes at the poles of both;
    - the number of modes below this frequency with both faces held.
    """
    r2, s2 = nonzero(1 - p_ratio), nonzero(1 - e)
    r, s = sqrt(magnitude(r2)), sqrt(magnitude(s2))
    s_phase = limited(s2, s * half, _OPAQUE)
    # P keeps its lead over S, which sets the shape of motion that tunnels up from a buried slow layer.
    p_phase = limited(r2, r * half - (s * half - s_phase), 2 * _OPAQUE)
    cp, sp, norm_p, turns_p = wave_terms(r2, r, p_phase)
    cs, ss, norm_s, turns_s = wave_terms(s2, s, s_phase)

    symmetric = cp * ss - r2 * sp * cs
    antisymmetric = sp * cs - s2 * ss * cp
    poles = nonzero(symmetric * antisymmetric)
    scale = 0.5 * rigidity * e / poles
    symmetric_xx, antisymmetric_xx = r2 * sp * ss * antisymmetric * scale, cp * cs * symmetric * scale
    own = (
        symmetric_xx + antisymmetric_xx,
        2 * rigidity - (cp * ss * antisymmetric + sp * cs * symmetric) * scale,
        (cp * cs * antisymmetric + s2 * sp * ss * symmetric) * scale,
    )
    across = (
        (r2 * sp * cp * norm_s - ss * cs * norm_p) * scale,
        (cs * cs * norm_p - cp * cp * norm_s) * scale,
        (sp * cp * norm_s - s2 * ss * cs * norm_p) * scale,
    )
    # With faces on rollers, P and S resonate apart and are counted by their phases. Holding the faces
    # removes one mode for each negative horizontal stiffness.
    on_rollers = turns_p + turns_s + (r2 < 0)
    held = on_rollers - (symmetric_xx < 0) - (antisymmetric_xx < 0)
    return own, across, poles, held


@inlined
def half_space_stiffness(p_ratio: Lanes, e: Lanes, rigidity: Lanes) -> Matrix:
    r, s = sqrt(1 - p_ratio), sqrt(magnitude(1 - e))
    # This is μ·e/(1 − rs), in a form that stays exact when c is far below Vs.
    scale = rigidity * e * (1 + r * s) / (p_ratio + e - p_ratio * e)
    return scale * r, scale - 2 * rigidity, scale * s


@inlined
def negative_eigenvalues(matrix: Matrix, determinant: Lanes) -> Lanes:
    return where(determinant < 0, 1.0, where(matrix[0] + matrix[2] < 0, 2.0, 0.0))
