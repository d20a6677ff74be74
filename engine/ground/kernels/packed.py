"""Models packed for the kernels, and the calls to them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model import LayeredModel, ModelBatch, Models
from .secular import RIGIDITY_UNIT
from .solvers import evaluate, find_roots


class PackedGround:
    """Models at frequencies that are shared or one row for each. Impossible models give NaN."""

    def __init__(self, models: Models, frequencies: Any) -> None:
        # One model is not made a batch first: that would take longer than solving it.
        given = models if isinstance(models, LayeredModel) else ModelBatch.of(models)
        layers = np.array([given.thickness, given.vp, given.vs, given.density], order="C")
        self._layers = layers[:, None] if layers.ndim == 2 else layers
        frequencies = np.atleast_1d(np.asarray(frequencies, dtype=float))
        self._omega = np.empty((self._layers.shape[1], frequencies.shape[-1]))
        self._omega[:] = 2 * np.pi * frequencies

    def roots(self, love: bool, modes: int) -> np.ndarray:
        """Phase velocities, (models, modes, points)."""
        roots = np.full((len(self._omega), modes, self._omega.shape[1]), np.nan)
        if roots.size:
            find_roots(self._layers, self._omega, love, roots)
        return roots

    def ellipticity(self) -> np.ndarray:
        """The fundamental Rayleigh mode's signed ellipticity, (models, points)."""
        return self._evaluate(self.roots(love=False, modes=1)[:, 0], love=False, shape=True)[0]

    def responses(self, roots: np.ndarray, love: bool) -> np.ndarray:
        """A/k of each mode for vertical, then horizontal, surface motion: (2, models, modes, points).

        The medium response A = 1/(2cUI) is k times the residue of the surface compliance at the mode's
        wavenumber, so it needs no eigenfunction. It is 0 for a mode that does not exist.
        """
        responses = np.zeros((2, *roots.shape))
        for mode in range(roots.shape[1]):
            velocity = roots[:, mode]
            if np.isnan(velocity).all():
                break
            step = np.minimum(1e-6, 0.01 * (1 - velocity / self._layers[2, :, -1:]))
            above = self._evaluate(velocity * (1 + step), love)
            below = self._evaluate(velocity * (1 - step), love)
            with np.errstate(all="ignore"):
                residues = np.abs((above[1:] + below[1:]) * step / (above[0] - below[0]))
            responses[:, :, mode] = np.where(np.isfinite(residues), residues / RIGIDITY_UNIT, 0.0)
        return responses

    def _evaluate(self, velocity: np.ndarray, love: bool, shape: bool = False) -> np.ndarray:
        results = np.empty((3, *velocity.shape))
        evaluate(self._layers, self._omega, np.ascontiguousarray(velocity), love, shape, results)
        return results
