"""Linear response of damped layers to vertically incident SH waves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .model import ModelBatch, Models, frequency_rows, shaped_like
from .peaks import Peaks, find_peaks

# Small enough to stay in the processor's cache.
_POINTS_AT_ONCE = 16_384
# The first peak is sought at these multiples of the resonance on rigid rock, and failing that at the others.
_NEAR, _FAR = np.geomspace(0.72, 1.39, 7), np.geomspace(0.016, 32, 96)
_MIN_PEAK = 1.02


def default_q(vs: Any) -> Any:
    """The rule of thumb for unknown damping: Q = Vs/20 with Vs in m/s, and at least 5."""
    return np.maximum(np.asarray(vs) / 20, 5.0)


def describe_q(q: float | None) -> str:
    return "Q = Vs/20" if q is None else f"Q = {q:g}"


def with_damping(
    models: Models, sediment_q: float | None = None, bedrock_q: float | None = None
) -> ModelBatch:
    """The models with every unknown Q filled in, by these values or by `default_q`."""
    batch = ModelBatch.of(models)
    q = default_q(batch.vs)
    if sediment_q is not None:
        q[:, :-1] = sediment_q
    if bedrock_q is not None:
        q[:, -1] = bedrock_q
    return batch.with_q(q)


def transfer_function(models: Models, frequencies: Any) -> np.ndarray:
    """Surface motion over that of outcropping bedrock: complex, (models, frequencies).

    Damping is G(1 + i/Q). With up- and downgoing amplitudes A = B at the surface, and α the ratio of a
    layer's impedance to the next one's (Kramer 1996, section 7.2):

        A′ = ½(1 + α)·A·e^(ikh) + ½(1 − α)·B·e^(−ikh)
        B′ = ½(1 − α)·A·e^(ikh) + ½(1 + α)·B·e^(−ikh)

    B/A and 1/A are carried down instead of A and B, so that thick damped layers cannot overflow.

    >>> from .model import LayeredModel
    >>> elastic = LayeredModel([25, 0], vp=2000, vs=[200, 1000], density=2000, q=np.inf)
    >>> abs(transfer_function(elastic, [2, 4])).round(6).tolist()
    [5.0, 1.0]
    """
    batch = with_damping(models)
    omega = 2 * np.pi * frequency_rows(batch, frequencies)
    velocity = batch.vs * np.sqrt(1 + 1j / batch.q)
    impedance = batch.density * velocity
    contrasts, delays = impedance[:, :-1] / impedance[:, 1:], -1j * batch.thickness / velocity
    response = np.ones(omega.shape, dtype=complex)
    step = max(_POINTS_AT_ONCE // max(omega.shape[1], 1), 1)
    for start in range(0, len(batch), step):
        rows = slice(start, start + step)
        reflected = np.ones_like(response[rows])
        for contrast, delay in zip(contrasts[rows].T[..., None], delays[rows].T[..., None]):
            passage = np.exp(delay * omega[rows])
            reflected *= passage * passage
            motion, stress = 1 + reflected, contrast * (1 - reflected)
            inverse = 1 / (motion + stress)
            response[rows] *= 2 * passage * inverse
            reflected = (motion - stress) * inverse
    return shaped_like(models, response)


class Mode(NamedTuple):
    frequency: np.ndarray
    #: Each layer's share of the strain energy, which is also d ln f / d ln Vs: (models, layers above rock).
    shares: np.ndarray
    #: −d ln f / d ln(depth of the rock).
    slope: np.ndarray


def fixed_base_mode(batch: ModelBatch) -> Mode:
    """The fundamental mode on rigid rock, by Rayleigh's method with two passes of Stodola's iteration.

    Inertia ρ·u gives the stress τ, linear in each layer, and τ/G the next u. Then ω² = ∫τ²/G dz / ∫ρu² dz.

    >>> uniform = ModelBatch([1.0] * 25 + [0], 2000, 200, 2000)
    >>> fixed_base_mode(uniform).frequency.round(2).tolist()
    [2.0]
    """
    thickness, modulus = batch.thickness[:, :-1], (batch.density * batch.vs**2)[:, :-1]
    mass, compliance = thickness * batch.density[:, :-1], thickness / modulus
    motion = np.ones_like(mass)
    for _ in range(2):
        bottom = np.cumsum(mass * motion, axis=1)
        top = bottom - mass * motion
        slip = compliance * (top + bottom) / 2
        motion = (
            slip.sum(axis=1, keepdims=True) - np.cumsum(slip, axis=1) + compliance * (top / 6 + bottom / 3)
        )
    energy = compliance * (top**2 + top * bottom + bottom**2) / 3
    total = np.maximum(energy.sum(axis=1), 1e-300)
    if not thickness.shape[1]:
        return Mode(total * np.nan, energy, total * 0)
    base = thickness.shape[1] - 1 - np.argmax(thickness[:, ::-1] > 0, axis=1)
    slope = thickness.sum(axis=1) * bottom[:, -1] ** 2 / modulus[np.arange(len(base)), base] / (2 * total)
    inertia = np.sum(mass * motion**2, axis=1)
    frequency = np.sqrt(total / np.where(inertia > 0, inertia, np.nan)) / (2 * np.pi)
    return Mode(frequency, energy / total[:, None], slope)


def first_peak(models: Models, near_only: bool = False) -> Peaks:
    """The lowest resonance: the first maximum of the transfer function that amplifies by 2% or more.

    With `near_only`, a peak far from the fundamental mode's, as a weak contrast leaves it, does not count.
    """
    batch = with_damping(models)
    rigid = fixed_base_mode(batch).frequency
    found = np.full((2, len(batch)), np.nan)
    for multiples in (_NEAR, _FAR)[: 2 - near_only]:
        waiting = np.flatnonzero(np.isnan(found[0]) & (rigid > 0))
        part = batch.take(waiting)
        frequencies = multiples * rigid[waiting, None]
        values = np.abs(transfer_function(part, frequencies))
        # Only the first maximum is refined. If the curve starts by falling, the wider search decides.
        is_peak = (values[:, 1:-1] > values[:, :-2]) & (values[:, 1:-1] >= values[:, 2:])
        is_peak &= values[:, 1:-1] >= _MIN_PEAK
        if multiples is _NEAR:
            is_peak &= values[:, 1:2] > values[:, :1]
        rows = np.flatnonzero(is_peak.any(axis=1))
        triple = rows[:, None], is_peak[rows].argmax(axis=1)[:, None] + np.arange(3)
        refined, peaks = _refine(part.take(rows), frequencies[triple], values[triple])
        found[:, waiting[rows[refined]]] = peaks
    return Peaks(*(shaped_like(models, values) for values in found))


def _refine(batch: ModelBatch, frequencies: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, Peaks]:
    return find_peaks(
        lambda rows, points: np.abs(transfer_function(batch.take(rows), points)),
        frequencies,
        values=values,
        tolerance=3e-4,
    )


def misfit_weights(misfits: Any, exponent: float = 7.0) -> np.ndarray:
    """Weights misfit^−exponent that sum to 1 (Adly et al. 2017, eq. 3).

    >>> misfit_weights([1, 2], exponent=2).tolist()
    [0.8, 0.2]
    """
    misfits = np.maximum(np.asarray(misfits, dtype=float), 1e-300)
    weights = (misfits.min() / misfits) ** exponent
    return weights / weights.sum()


def lognormal_statistics(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted geometric mean along the first axis, and the factor of one standard deviation.

    ln Ā = Σ w·ln A and ln² factor = Σ w·(ln A − ln Ā)²: eqs. 3 and 4 of Adly et al. (2017), without the
    N − 1 by which their eq. 4 would make the spread vanish as models are added.
    """
    logs = np.log(np.maximum(values, 1e-300))
    mean = np.tensordot(weights, logs, axes=1)
    return np.exp(mean), np.exp(np.sqrt(np.tensordot(weights, (logs - mean) ** 2, axes=1)))


def weighted_amplification(
    models: Models, misfits: Any, frequencies: Any, exponent: float = 7.0
) -> tuple[np.ndarray, np.ndarray]:
    """An ensemble's mean amplification at each frequency, and its spread as a factor."""
    amplitudes = np.abs(transfer_function(ModelBatch.of(models), frequencies))
    return lognormal_statistics(amplitudes, misfit_weights(misfits, exponent))
