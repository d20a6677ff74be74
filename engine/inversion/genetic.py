"""A genetic algorithm with crossover, mutation and an elite (Del Cos Duthoit 2016, after Goldberg 1989)."""

from __future__ import annotations

import numpy as np

from .settings import InversionSettings
from .space import ParameterSpace

# Children may lie this far beyond their parents, or the population would shrink by averaging alone.
_OVERSHOOT = 0.5
_GENE_SCATTER = 0.25


class Genetic:
    """Breeds each generation from the one before. The first is random."""

    def __init__(
        self, space: ParameterSpace, settings: InversionSettings, models: int, random: np.random.Generator
    ) -> None:
        self._space, self._settings, self._random = space, settings, random
        #: The generation, best first.
        self.points, self.misfits = np.empty((0, len(space))), np.empty(0)

    def propose(self, count: int) -> np.ndarray:
        if not len(self.points):
            return self._space.draw(self._random, count)
        return self._space.reflect(self._mutate(self._cross(self._select(count), self._select(count))))

    def _select(self, count: int) -> np.ndarray:
        """Parents, with chances in proportion to a score that falls with the square of their rank.

        A score from the misfit itself would depend on its units, and stall when all misfits are alike.
        """
        rank = (1 - np.cbrt(self._random.random(count))) * len(self.points)
        return self.points[np.minimum(rank.astype(int), len(self.points) - 1)]

    def _cross(self, mothers: np.ndarray, fathers: np.ndarray) -> np.ndarray:
        """Children near the line through their parents, which follows trade-offs between parameters."""
        count = len(mothers)
        share = self._random.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, (count, 1))
        share = share + _GENE_SCATTER * self._random.standard_normal(mothers.shape)
        crossed = self._random.random((count, 1)) < self._settings.crossover
        return mothers + crossed * share * (fathers - mothers)

    def _mutate(self, children: np.ndarray) -> np.ndarray:
        """Changes of any size from a hundredth of a parameter's range to all of it."""
        size = (self._space.upper - self._space.lower) * 10 ** self._random.uniform(-2, 0, children.shape)
        mutated = self._random.random(children.shape) < self._settings.mutation
        return children + mutated * size * self._random.standard_normal(children.shape)

    def learn(self, points: np.ndarray, misfits: np.ndarray) -> None:
        elite = self._settings.elite
        points = np.concatenate([self.points[:elite], points])
        misfits = np.concatenate([self.misfits[:elite], misfits])
        kept = np.argsort(misfits, kind="stable")[: self._settings.population]
        self.points, self.misfits = points[kept], misfits[kept]
