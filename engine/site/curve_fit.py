"""A station's column, fitted to its whole H/V curve from what the ground model already knows of it.

H/V does not change if every depth and velocity is doubled, so that scale stays the ground model's. What the
curve adds is the shape of the profile and its contrast with the rock.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..ground.model import ModelBatch
from ..inversion.targets import Target
from .model import GroundModel, Places, normal_scores

_DIRECTIONS, _STARTS = 12, 32
# The level and the relief of a measured ln H/V differ this much from a diffuse field's, by the site's noise.
_LEVEL_ERROR, _RELIEF_ERROR = 0.15, 0.2
# Medians, and the spreads of their logarithms. Below the water table Vp is at least that of water.
_WATER_TABLE, _DRY_RATIO = (8.0, 1.2), (2.0, 0.15)
_WATER_VP, _ROCK_RATIO = 1550.0, 1.8
# The width in ln f of the usual smoothing, Konno-Ohmachi with b = 40.
_SMOOTHING = 0.05
_DIFFERENCE, _STEPS, _SHARES = 0.05, 8, np.array([1.0, 0.5, 0.2])


class CurvePrior(NamedTuple):
    """Columns at one place, as a Gaussian in the logarithms of depth and of each layer's Vs."""

    mean: np.ndarray
    #: Its main directions, each one standard deviation long.
    directions: np.ndarray
    tops: np.ndarray
    density: np.ndarray

    @classmethod
    def at(cls, model: GroundModel, place: Places) -> CurvePrior:
        draws = model.draws(place)
        logs = np.log(np.column_stack([np.maximum(draws.tops[:, -1], 0.1), draws.vs]))
        _, sizes, axes = np.linalg.svd((logs - logs.mean(axis=0)) / np.sqrt(len(logs)), full_matrices=False)
        tops = model.lattice.local_tops(place.shallow)[0, : draws.vs.shape[1] - 1]
        return cls(logs.mean(axis=0), (sizes[:, None] * axes)[:_DIRECTIONS], tops, draws.density.mean(axis=0))

    def columns(self, scores: np.ndarray) -> ModelBatch:
        """At these standard scores: one for each direction, then for the water table and for dry Vp/Vs."""
        values = np.exp(self.mean + scores[:, :-2] @ self.directions)
        depth, vs = values[:, :1], values[:, 1:]
        thickness = np.diff(np.minimum(self.tops, depth), append=np.hstack([depth, depth]))
        water, ratio = (
            median * np.exp(spread * score[:, None])
            for (median, spread), score in zip((_WATER_TABLE, _DRY_RATIO), scores.T[-2:])
        )
        dry = np.clip((water - self.tops) / np.diff(self.tops, append=2 * self.tops[-1] + 10), 0, 1)
        drained = np.maximum(ratio, 1.45) * vs[:, :-1]
        soil = 1 / (dry / drained + (1 - dry) / np.maximum(drained, _WATER_VP))
        vp = np.column_stack([soil, np.maximum(_ROCK_RATIO * vs[:, -1], soil[:, 0])])
        return ModelBatch(thickness, vp, vs, self.density)


def fit_curve(prior: CurvePrior, target: Target) -> tuple[ModelBatch, float]:
    """The most probable column, and its misfit.

    Gauss-Newton steps minimise |W·r|² + |z|², r being the residuals and z the prior's scores. W lets the
    whole curve be off in level and relief.
    """
    ends = np.log(target.frequency[[0, -1]]) + np.array([-2, 2]) * _SMOOTHING
    frequency = np.exp(np.arange(ends[0], ends[1], 1.2 * _SMOOTHING))
    window = np.exp(-0.5 * (np.log(frequency[:, None] / target.frequency) / _SMOOTHING) ** 2)
    window /= window.sum(axis=0)
    size, observed = len(prior.directions) + 2, np.log(target.observed) / target.std

    def predicted(scores: np.ndarray) -> np.ndarray:
        """ln H/V in standard deviations, smoothed as a measured curve is."""
        return np.nan_to_num(np.log(target.predict(prior.columns(scores), frequency))) @ window / target.std

    shared = np.vstack([_LEVEL_ERROR / target.std, _RELIEF_ERROR * predicted(np.zeros((1, size)))])
    whiten = np.linalg.inv(np.linalg.cholesky(np.eye(len(observed)) + shared.T @ shared))

    def residuals(scores: np.ndarray) -> np.ndarray:
        return (predicted(scores) - observed) @ whiten.T

    def best(scores: np.ndarray) -> tuple[np.ndarray, float]:
        costs = np.sum(residuals(scores) ** 2, axis=1) + np.sum(scores**2, axis=1)
        return scores[np.argmin(costs)], float(costs.min())

    identity = np.eye(size)
    point, cost = best(np.vstack([np.zeros(size), 0.6 * normal_scores(_STARTS, size)]))
    for _ in range(_STEPS):
        around = residuals(np.vstack([point, point + _DIFFERENCE * identity]))
        slopes = (around[1:] - around[0]) / _DIFFERENCE
        step = np.linalg.solve(slopes @ slopes.T + identity, slopes @ around[0] + point)
        trial, trial_cost = best(point - _SHARES[:, None] * step)
        if trial_cost > cost - 0.1:
            break
        point, cost = trial, trial_cost
    return prior.columns(point[None]), float(np.sqrt(np.mean((predicted(point[None]) - observed) ** 2)))
