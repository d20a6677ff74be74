"""The neighbourhood algorithm (Sambridge 1999) with conditions and dynamic scaling (Wathelet 2008)."""

from __future__ import annotations

import numpy as np

from .settings import InversionSettings
from .space import ParameterSpace

#: How many earlier models shape the cells. Only a cell's neighbours touch it, so the farthest models are
#: dropped, and a new model costs the same at the end of a long search as at its start.
NEIGHBOURS = 600
_MIN_SCALE = 1e-4
_MIN_FOR_SCALE = 30


class Neighbourhood:
    """Draws random models, and then resamples the Voronoi cells of the best, again and again."""

    def __init__(
        self, space: ParameterSpace, settings: InversionSettings, models: int, random: np.random.Generator
    ) -> None:
        self._space, self._settings, self._random = space, settings, random
        self._random_left = settings.initial_models or max(models // 10, settings.population)
        self.points, self.misfits = np.empty((0, len(space))), np.empty(0)

    def propose(self, count: int) -> np.ndarray:
        from .voronoi import walk_cells

        space = self._space
        if self._random_left > 0:
            count = min(count, self._random_left)
            self._random_left -= count
            return space.draw(self._random, count)
        order = np.argsort(self.misfits, kind="stable")
        best = order[: self._settings.cells]
        leading = order[: max(len(best), _MIN_FOR_SCALE)]
        # Axes are measured by the spread of the best models, which keeps well-resolved parameters in play.
        scale = np.maximum(np.ptp(self.points[leading], axis=0), _MIN_SCALE * (space.upper - space.lower))
        cells = best[np.sort(np.arange(count) % len(best))]
        uniform = self._random.random((count, len(space)))
        drawn, distance = walk_cells(
            self.points, cells, scale, space.lower, space.upper, space.follows, uniform
        )
        distance[leading] = 0
        kept = np.sort(np.argsort(distance, kind="stable")[: NEIGHBOURS + len(leading)])
        self.points, self.misfits = self.points[kept], self.misfits[kept]
        return drawn

    def learn(self, points: np.ndarray, misfits: np.ndarray) -> None:
        self.points = np.concatenate([self.points, points])
        self.misfits = np.concatenate([self.misfits, misfits])
