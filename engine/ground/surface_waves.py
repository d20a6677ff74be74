"""Rayleigh and Love waves in elastic layers.

`models` is a `ModelBatch`, a list of models, or one model; for one model, results have no models axis.
`frequencies`, in Hz and in any order, are shared or are one row for each model. A mode that does not exist
is NaN. Every frequency is solved by itself, so a value never depends on what else was asked for.
"""

from __future__ import annotations

from functools import cache, partial
from typing import TYPE_CHECKING, Any, Callable

import numpy as np

from ..core.dependencies import require
from .model import ModelBatch, Models, shaped_like
from .peaks import Peaks, choose_peaks, find_peaks

if TYPE_CHECKING:
    from .kernels.packed import PackedGround

WAVES = ("rayleigh", "love")
_SAMPLES_PER_OCTAVE = 12


@cache
def _solver() -> type[PackedGround]:
    require("numba")
    from .kernels.packed import PackedGround

    return PackedGround


def _pack(models: Models, frequencies: Any) -> PackedGround:
    return _solver()(models, frequencies)


def phase_velocity(models: Models, frequencies: Any, wave: str = "rayleigh", modes: int = 1) -> np.ndarray:
    """Phase velocities (models, modes, frequencies). At each frequency, mode 0 is the slowest root.

    >>> from .model import LayeredModel
    >>> poisson_solid = LayeredModel([0], vp=1000 * 3**0.5, vs=1000, density=2000)
    >>> phase_velocity(poisson_solid, [5], modes=2).round(1).tolist()
    [[919.4], [nan]]
    """
    if wave not in WAVES:
        raise ValueError(f"wave is {wave!r}; give one of {WAVES}")
    return shaped_like(models, _pack(models, frequencies).roots(wave == "love", modes))


def group_velocity(models: Models, frequencies: Any, wave: str = "rayleigh", modes: int = 1) -> np.ndarray:
    """U = c / (1 − d ln c / d ln f), shaped like `phase_velocity`. It is negative on a backward branch."""
    batch, step = ModelBatch.of(models), 1e-5
    below, velocity, above = (
        phase_velocity(batch, np.asarray(frequencies, dtype=float) * np.exp(shift), wave, modes)
        for shift in (-step, 0.0, step)
    )
    before, after = np.log(velocity / below) / step, np.log(above / velocity) / step
    # Beside a cut-off or a fold, one neighbour is missing or belongs to another branch.
    smooth = np.abs(after - before) < 0.1 * (1 + np.abs(after))
    gentler = np.where(np.isnan(before) | (np.abs(after) < np.abs(before)), after, before)
    return shaped_like(models, velocity / (1 - np.where(smooth, (before + after) / 2, gentler)))


def ellipticity(models: Models, frequencies: Any) -> np.ndarray:
    """Horizontal over vertical surface motion of the fundamental Rayleigh mode, positive when retrograde."""
    return shaped_like(models, _pack(models, frequencies).ellipticity())


def _rayleigh_powers(ground: PackedGround, modes: int, load_ratio: float) -> tuple[np.ndarray, ...]:
    """Each mode's velocity, and its terms in the vertical and horizontal power (eqs. 7 and 8)."""
    roots = ground.roots(False, modes)
    # `horizontal` is `vertical` times the squared ellipticity, and stays finite at a pole.
    vertical, horizontal = ground.responses(roots, False)
    excitation = vertical + load_ratio**2 / 2 * horizontal
    return roots, vertical * excitation, horizontal * excitation


def surface_wave_hv(models: Models, frequencies: Any, modes: int = 5, load_ratio: float = 1.0) -> np.ndarray:
    """H/V of surface waves from scattered surface sources (García-Jerez et al. 2006, eqs. 7-9).

        P_V = Σ (A_R/k_R)²·[1 + α²χ²/2]
        P_H = Σ (A_R/k_R)²·χ²·[1 + α²χ²/2] + Σ (α²/2)·(A_L/k_L)²
        H/V = √(P_H/P_V)

    χ is a mode's ellipticity and α the `load_ratio`, horizontal over vertical force. H is the whole
    horizontal motion, √2 times the quadratic mean of two components.
    """
    ground = _pack(models, frequencies)
    _, vertical, horizontal = _rayleigh_powers(ground, modes, load_ratio)
    love = load_ratio**2 / 2 * ground.responses(ground.roots(True, modes), True)[1] ** 2
    power = vertical.sum(axis=1)
    return shaped_like(models, np.sqrt((horizontal + love).sum(axis=1) / np.where(power > 0, power, np.nan)))


def diffuse_hv(models: Models, frequencies: Any) -> np.ndarray:
    """H/V of a diffuse field, √(2·Im G₁₁ / Im G₃₃) (Sánchez-Sesma et al. 2011; García-Jerez et al. 2016).

    G is the Green's function with source and receiver at one point of the surface. Every Rayleigh and Love
    mode is summed, and the body waves are integrated. H is the whole horizontal motion.

    >>> from .model import LayeredModel
    >>> diffuse_hv(LayeredModel([0], vp=1000 * 3**0.5, vs=1000, density=2000), [5]).round(2).tolist()
    [1.33]
    """
    vertical, horizontal = _pack(models, frequencies).radiated_power()
    return shaped_like(models, np.sqrt(horizontal / np.where(vertical > 0, vertical, np.nan)))


def effective_velocity(
    models: Models, frequencies: Any, modes: int = 5, load_ratio: float = 1.0
) -> np.ndarray:
    """The one Rayleigh velocity that vertical sensors see where modes mix: 1/c² = Σ(P/c²) / ΣP.

    P is a mode's term of P_V in `surface_wave_hv`. The formula is the limit, for spacings below a
    wavelength, of the spatial autocorrelation J₀(ωr/c) = Σ P·J₀(ωr/cₘ) / ΣP.
    """
    roots, power, _ = _rayleigh_powers(_pack(models, frequencies), modes, load_ratio)
    weighted = np.nansum(power / roots**2, axis=1)
    return shaped_like(models, np.sqrt(power.sum(axis=1) / np.where(weighted > 0, weighted, np.nan)))


def _peak_in_band(
    curve: Callable[[ModelBatch, np.ndarray], np.ndarray],
    models: Models,
    band: tuple[Any, Any],
    near: Any,
    samples: int | None,
) -> Peaks:
    batch = ModelBatch.of(models)
    low, high = (np.broadcast_to(limit, len(batch)) for limit in band)
    if samples is None:
        samples = int(np.ceil(_SAMPLES_PER_OCTAVE * np.log2(np.max(high / low, initial=1.0)))) + 2
    # One more sample beyond each end shows a peak that lies just inside it.
    frequencies = low[:, None] * (high / low)[:, None] ** (np.arange(-1, samples + 1) / max(samples - 1, 1))
    rows, peaks = find_peaks(lambda rows, points: curve(batch.take(rows), points), frequencies)
    inside = (peaks.frequency >= low[rows]) & (peaks.frequency <= high[rows])
    rows, peaks = rows[inside], Peaks(peaks.frequency[inside], peaks.amplitude[inside])
    cost = -peaks.amplitude
    if near is not None:
        cost = np.abs(np.log(peaks.frequency / np.broadcast_to(near, len(batch))[rows]))
    return Peaks(*(shaped_like(models, values) for values in choose_peaks(len(batch), rows, peaks, cost)))


def ellipticity_peak(
    models: Models, min_frequency: Any, max_frequency: Any, near: Any = None, samples: int | None = None
) -> Peaks:
    """The highest peak of |ellipticity| inside a band, or the peak nearest to `near` Hz.

    A pole is higher than any finite peak, and of several poles the lowest in frequency is taken. Peaks are
    first sought on `samples` frequencies, by default twelve an octave.
    """
    return _peak_in_band(ellipticity, models, (min_frequency, max_frequency), near, samples)


def hv_peak(
    models: Models, min_frequency: Any, max_frequency: Any, modes: int = 5, load_ratio: float = 1.0
) -> Peaks:
    """The highest peak of `surface_wave_hv` inside a band."""
    curve = partial(surface_wave_hv, modes=modes, load_ratio=load_ratio)
    return _peak_in_band(curve, models, (min_frequency, max_frequency), None, None)


def diffuse_peak(models: Models, min_frequency: Any, max_frequency: Any) -> Peaks:
    """The highest peak of `diffuse_hv` inside a band."""
    return _peak_in_band(diffuse_hv, models, (min_frequency, max_frequency), None, None)
