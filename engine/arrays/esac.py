"""Extended spatial autocorrelation (ESAC): coherency against distance is a Bessel function."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import j0

from .coherency import Coherency

# The pull of the scale towards 1, for each pair. Without it one distance alone would fit any wavenumber.
_SCALE_PRIOR = 0.004


def pair_coherency(coherency: Coherency) -> tuple[np.ndarray, np.ndarray]:
    """The distance of each pair of sensors, and its real coherency as [frequency, group, pair]."""
    first, second = np.triu_indices(len(coherency.positions), 1)
    return pdist(coherency.positions), coherency.matrices[:, :, first, second].real.astype(float)


def bessel_misfit(distance: np.ndarray, observed: np.ndarray, wavenumber: np.ndarray) -> np.ndarray:
    """The mean square of ρ(r) − A·J0(kr) over the pairs, as [..., wavenumber] for `observed[..., pair]`.

    In noise that comes from all directions ρ = J0(kr). The scale A ≤ 1 is fitted too: noise that the sensors
    do not share lowers every ρ, and would otherwise be read as a slower wave.

    >>> distance, trial = np.array([5.0, 12, 20, 33]), np.array([0.05, 0.1, 0.2])
    >>> float(trial[bessel_misfit(distance, 0.8 * j0(0.1 * distance), trial).argmin()])
    0.1
    """
    model = j0(np.outer(distance, wavenumber))
    cross, square = observed @ model / len(distance), np.mean(model**2, axis=0)
    scale = np.clip((cross + _SCALE_PRIOR) / (square + _SCALE_PRIOR), 0, 1)
    total = np.mean(observed**2, axis=-1, keepdims=True)
    return total - 2 * scale * cross + scale**2 * square + _SCALE_PRIOR * (1 - scale) ** 2
