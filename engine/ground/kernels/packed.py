"""Models packed for the kernels, and the calls to them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model import LayeredModel, ModelBatch, Models
from .radiation import radiated_power
from .secular import RIGIDITY_UNIT
from .solvers import evaluate, find_roots

_TWO_PI = 2 * np.pi


class PackedGround:
    """Models at frequencies that are shared or one row for each. Impossible models give NaN."""

    def __init__(self, models: Models, frequencies: Any) -> None:
        # One model is not made a batch first: that would take longer than solving it.
        given = models if isinstance(models, LayeredModel) else ModelBatch.of(models)
        layers = np.array([given.thickness, given.vp, given.vs, given.density], order="C")
        self._layers = layers[:, None] if layers.ndim == 2 else layers
        self._omega = _TWO_PI * np.array(frequencies, dtype=float, order="C", ndmin=2)
        if len(self._omega) != self._layers.shape[1]:
            self._omega = np.broadcast_to(self._omega, (self._layers.shape[1], self._omega.shape[1])).copy()

    def roots(self, love: bool, modes: int) -> np.ndarray:
        """Phase velocities, (models, modes, points)."""
        roots = np.empty((len(self._omega), modes, self._omega.shape[1]))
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

    def radiated_power(self) -> np.ndarray:
        """Im G₃₃ and 2·Im G₁₁ at the source, times one factor: (2, models, points)."""
        power = np.zeros((*self._omega.shape, 2))
        if power.size:
            radiated_power(self._layers, self._omega, self._all_roots(False), self._all_roots(True), power)
        return np.moveaxis(power, 2, 0)

    def _all_roots(self, love: bool) -> np.ndarray:
        """Every mode. There is about one for each half wavelength across the layers."""
        with np.errstate(all="ignore"):
            squares = self._layers[2 if love else 1 : 3, :, :-1] ** -2 - self._layers[2, :, -1:] ** -2
            delay = (self._layers[0, :, :-1] * np.sqrt(np.maximum(squares, 0))).sum(axis=(0, 2))
            halves = delay[:, None] * self._omega / np.pi
        modes = 4 + int(halves.max(initial=0, where=np.isfinite(halves)))
        while np.isfinite((roots := self.roots(love, modes))[:, -1]).any():
            modes *= 2
        return roots

    def _evaluate(self, velocity: np.ndarray, love: bool, shape: bool = False) -> np.ndarray:
        results = np.empty((3, *velocity.shape))
        evaluate(self._layers, self._omega, np.ascontiguousarray(velocity), love, shape, results)
        return results
