"""Models packed for the kernels, and the calls to them."""

from __future__ import annotations

import numpy as np

from ..model import ModelBatch
from . import secular, solvers
from .lanes import WIDTH
from .search import SEARCH

_NO_TRAIL = np.empty((0, WIDTH))


class PackedGround:
    """A batch of models at `frequencies` (models, points). Impossible models give NaN."""

    def __init__(self, batch: ModelBatch, frequencies: np.ndarray) -> None:
        if batch.vs.shape[1] == 1:
            # A bare half-space gets a layer of no thickness, since an empty trail means "keep none".
            batch = ModelBatch(np.zeros(2), batch.vp, batch.vs, batch.density)
        count, layer_count = batch.vs.shape
        layers = np.empty((count, layer_count, secular.PROPERTIES))
        with np.errstate(all="ignore"):
            layers[..., secular.THICKNESS] = batch.thickness
            layers[:, -1, secular.THICKNESS] = 1.0
            layers[..., secular.P_SLOWNESS2] = 1 / batch.vp**2
            layers[..., secular.S_SLOWNESS2] = 1 / batch.vs**2
            # Rigidity is taken in GPa, which keeps the secular function near 1.
            layers[..., secular.RIGIDITY] = 1e-9 * batch.density * batch.vs**2
            layers[..., secular.LIGHTNESS] = 1e9 / batch.density
        self._layers = layers.reshape(count, layer_count * secular.PROPERTIES)
        possible = ((self._layers >= 0) & (self._layers < np.inf)).all(axis=1)
        possible &= ((batch.vp > batch.vs) & (batch.vs > 0)).all(axis=1)
        self._omega = np.ascontiguousarray(
            np.where(possible[:, None] & (frequencies < np.inf), 2 * np.pi * frequencies, np.nan)
        )
        self._limits = np.empty((count, 2))
        self._limits[:, 0] = np.where(layers[..., secular.THICKNESS] > 0, batch.vs, np.inf).min(axis=1)
        self._limits[:, 1] = batch.vs[:, -1]
        self._scratch = np.ones((self._layers.shape[1], WIDTH)), np.ones((solvers.POINT_ROWS, WIDTH))

    def roots(self, love: bool, modes: int) -> np.ndarray:
        """Phase velocities, (models, modes, points)."""
        roots = np.full((len(self._omega), modes, self._omega.shape[1]), np.nan)
        if roots.size:
            searches = np.zeros(WIDTH, SEARCH)
            solvers.find_roots(
                self._layers, self._omega, self._limits, love, *self._scratch, searches, _NO_TRAIL, roots
            )
        return roots

    def ellipticity(self) -> np.ndarray:
        """The fundamental Rayleigh mode's signed ellipticity, (models, points)."""
        velocity = self.roots(love=False, modes=1)[:, 0]
        trail = np.empty(((self._layers.shape[1] // secular.PROPERTIES - 1) * secular.TRAIL, WIDTH))
        return self._evaluate(velocity, False, trail)[0]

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
            step = np.minimum(1e-6, 0.01 * (1 - velocity / self._limits[:, 1:]))
            above = self._evaluate(velocity * (1 + step), love)
            below = self._evaluate(velocity * (1 - step), love)
            with np.errstate(all="ignore"):
                residues = np.abs((above[1:] + below[1:]) * step / (above[0] - below[0]))
            responses[:, :, mode] = np.where(np.isfinite(residues), 1e-9 * residues, 0.0)
        return responses

    def _evaluate(self, velocity: np.ndarray, love: bool, trail: np.ndarray = _NO_TRAIL) -> np.ndarray:
        results = np.empty((3, *velocity.shape))
        velocity = np.ascontiguousarray(velocity)
        solvers.evaluate(self._layers, self._omega, velocity, love, *self._scratch, trail, results)
        return results
