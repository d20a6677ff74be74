"""Damped least squares from a search's best model to the bottom of its valley (Levenberg-Marquardt)."""

from __future__ import annotations

import numpy as np

from .space import ParameterSpace
from .targets import Problem

_DIFFERENCE = 1e-3
_DAMPINGS = 10.0 ** np.arange(-7, 1)
_MAX_STEPS = 60
_MIN_GAIN = 0.001
_WALL_STIFFNESS = 1e6
_MAX_WALLS = 8


class Refinement:
    """Steps downhill from a point, until a step gains next to nothing or the objective is low `enough`.

    It lowers M² + Σ (pull·(x − centre))², where M is the total misfit. With no pull, that is the misfit.
    """

    def __init__(
        self,
        problem: Problem,
        point: np.ndarray,
        centre: np.ndarray | float = 0.0,
        pull: np.ndarray | float = 0.0,
        enough: float = 0.0,
    ) -> None:
        self._problem, self._centre, self._pull = problem, centre, pull
        self._steps_left, self._enough = _MAX_STEPS, enough
        self.point, self.misfits = point, problem.misfits(point[None])[0]
        self.objective = float(self._objective(point, self.misfits))
        self.budget, self.tried = _MAX_STEPS * (len(point) + len(_DAMPINGS) + 1), 1

    @property
    def finished(self) -> bool:
        return not self._steps_left or self.objective < self._enough

    def _objective(self, points: np.ndarray, misfits: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(self._pull * (points - self._centre), axis=-1)
        return np.hypot(self._problem.total(misfits), distance)

    def step(self) -> None:
        problem, space = self._problem, self._problem.space
        width = space.upper - space.lower
        steps = np.where(space.shares(self.point) < 0.5, _DIFFERENCE, -_DIFFERENCE)
        points = np.vstack([self.point, self.point + np.diag(steps * width)])
        # M is a sum of RMS values. Near the point, M² has the gradient of a sum of squares in which each
        # target counts as its weight over its misfit; one that is met exactly must not pin the model.
        total = problem.total(self.misfits) + 1e-12
        shares = problem.weights / np.maximum(self.misfits / total, 0.2)
        parts = [
            part * np.sqrt(share / part.shape[1]) for part, share in zip(problem.residuals(points), shares)
        ]
        residuals = np.hstack([*parts, self._pull * (points - self._centre)])
        jacobian = (residuals[1:] - residuals[0]) / steps[:, None]
        moves = _bounded_moves(space, self.point, jacobian @ jacobian.T, jacobian @ residuals[0])

        trials = space.repair(self.point + moves * width)
        misfits = problem.misfits(trials)
        objectives = self._objective(trials, misfits)
        best = int(np.argmin(objectives))
        gained = objectives[best] < self.objective * (1 - _MIN_GAIN)
        if objectives[best] < self.objective:
            self.point, self.misfits, self.objective = trials[best], misfits[best], float(objectives[best])
        self._steps_left = self._steps_left - 1 if gained else 0
        self.tried += len(points) + len(trials)


def _bounded_moves(
    space: ParameterSpace, point: np.ndarray, curvature: np.ndarray, gradient: np.ndarray
) -> np.ndarray:
    """For each damping, the step in shares of the ranges, sliding along every wall that it meets."""
    identity, width = np.eye(len(space)), space.upper - space.lower
    rising = np.flatnonzero(space.follows)
    # Each wall is normal · move ≥ offset.
    order = (identity[rising] - identity[rising - 1]) * width / width[rising, None]
    slack = (point[rising] - point[rising - 1]) / width[rising]
    normals = np.vstack([identity, -identity, order])
    offsets = -np.concatenate([space.shares(point), 1 - space.shares(point), slack])
    size = max(float(np.trace(curvature)), 1e-12)
    damped = curvature + size * _DAMPINGS[:, None, None] * identity
    held = np.zeros((len(_DAMPINGS), len(offsets)), dtype=bool)
    for _ in range(_MAX_WALLS):
        springs = normals.T * (size * _WALL_STIFFNESS * held[:, None, :])
        moves = np.linalg.solve(damped + springs @ normals, (springs @ offsets - gradient)[..., None])[..., 0]
        overshoot = np.where(held, 0.0, offsets - moves @ normals.T)
        if overshoot.max() <= 1e-9:
            break
        held |= (overshoot > 1e-9) & (overshoot >= 0.5 * overshoot.max(axis=1, keepdims=True))
    return moves
