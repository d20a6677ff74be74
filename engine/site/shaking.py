"""The earthquake response of a ground model's columns, with bounds from its draws and from the motions."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.progress import Progress
from ..ground.model import ModelBatch
from ..ground.response.motions import Motion
from ..ground.response.settings import ResponseSettings
from ..ground.response.soil import Soil
from ..ground.response.solver import Responses, solve_in_tasks
from .emulation import emulate
from .model import DRAWS, GroundModel, Places
from .response import features_of, in_parts

_COLUMNS_AT_ONCE = 1024
# The draws stop iterating at this tolerance, in per cent, which moves FA by under 1%.
_ROUGH = 2.0


class Shaken(NamedTuple):
    #: Each FA band, then PGA, then the spectrum if asked for; with bounds: (3, quantities, places).
    values: np.ndarray
    #: The highest under any motion, as a fraction.
    peak_strain: np.ndarray
    #: The share of the runs, of the best column or of the draws, that are not credible.
    flagged: np.ndarray


def with_soil(model: GroundModel, batch: ModelBatch) -> tuple[ModelBatch, Soil]:
    """The model's columns for the solver. An assumed Q gives way to Darendeli's small-strain damping."""
    materials, kept = model.materials, np.append(np.arange(batch.vs.shape[1] - 1), len(model.lattice))
    stated = np.isfinite(materials.q[kept]) & ((materials.origins["q"] != "assumed") | (kept == kept[-1]))
    layers = (
        np.broadcast_to(values[kept], batch.vs.shape)
        for values in (materials.plasticity, np.maximum(materials.ocr, 1))
    )
    water = np.nan if materials.water_table is None else materials.water_table
    return replace(batch, q=np.where(stated, batch.q, np.nan)), Soil(next(layers), next(layers), water)


@dataclass(frozen=True, eq=False)
class Shaker:
    """Solves places of one model under one set of motions."""

    model: GroundModel
    motions: Sequence[Motion]
    settings: ResponseSettings
    executor: Executor | None = None
    periods: Sequence[float] = ()

    def _solve(
        self, batch: ModelBatch, motions: Sequence[Motion], progress: Progress
    ) -> tuple[np.ndarray, Responses]:
        batch, soil = with_soil(self.model, batch)
        runs = solve_in_tasks(
            batch,
            motions,
            self.settings,
            soil,
            progress=progress,
            executor=self.executor,
            periods=self.periods,
        )
        values = np.concatenate([runs.fa, runs.pga[..., None], runs.psa], axis=2)
        # A run that has broken down is flagged, and must not spoil the cells interpolated from it.
        return np.log(np.clip(np.nan_to_num(values, nan=1.0), 1e-9, 1e9)), runs

    def estimates(self, places: Places, progress: Progress) -> np.ndarray:
        """For each best column: ln of its log-means, ln of its peak strain, and its share of flagged runs."""
        logs, runs = self._solve(self.model.columns(places), self.motions, progress)
        strain = np.log(np.clip(np.nan_to_num(runs.peak_strain, nan=1.0).max(axis=1), 1e-6, 1))
        return np.column_stack([logs.mean(axis=1), strain, np.mean(~runs.credible, axis=1)])

    def spreads(self, places: Places, progress: Progress) -> np.ndarray:
        """ln of the bounds over the estimate, and the share flagged. The draws take the motions in turn."""
        centre, draws = self.estimates(places, progress.part(0, 0))[:, :-2], self.model.draws(places)
        logs, flagged = np.empty((len(draws), centre.shape[1])), np.empty(len(draws))
        turns = np.arange(len(draws)) % DRAWS % len(self.motions)
        for turn in np.unique(turns):
            part = progress.part(turn / len(self.motions), (turn + 1) / len(self.motions))
            own, runs = self._solve(draws.take(turns == turn), [self.motions[turn]], part)
            logs[turns == turn], flagged[turns == turn] = own[:, 0], ~runs.credible[:, 0]
        bounds = np.quantile(logs.reshape(len(centre), DRAWS, -1), (0.05, 0.95), axis=1, method="hazen")
        return np.column_stack([*(bounds - centre), flagged.reshape(-1, DRAWS).mean(axis=1)])

    def at(self, places: Places, progress: Progress, solved: int, drawn: int, exact: int = 0) -> Shaken:
        """Up to `solved` places are solved, and `drawn` get draws; the rest are interpolated.

        The first `exact` places, the stations, have as many solutions again to themselves.
        """
        column, uncertainty = features_of(self.model, places, progress.part(0, 0.05))

        def estimates(start: int, stop: int, part: Progress) -> np.ndarray:
            def solve(rows: np.ndarray) -> np.ndarray:
                return in_parts(places, start + rows, _COLUMNS_AT_ONCE, self.estimates, part.part(0, 0.9))

            return emulate(column[start:stop], solve, solved, part.part(0.9, 1))

        rough = replace(
            self,
            settings=replace(self.settings, response_tolerance=max(self.settings.response_tolerance, _ROUGH)),
        )

        def spreads(rows: np.ndarray) -> np.ndarray:
            return in_parts(
                places, rows, 2 * _COLUMNS_AT_ONCE // DRAWS, rough.spreads, progress.part(0.65, 0.95)
            )

        groups = ((0, exact, progress.part(0.05, 0.1)), (exact, len(column), progress.part(0.1, 0.65)))
        *centre, strain, flagged = np.vstack([estimates(*group) for group in groups if group[1] > group[0]]).T
        around = emulate(uncertainty, spreads, drawn, progress.part(0.95, 1)).T
        low, high = np.split(around[:-1], 2)
        values = np.stack([centre, centre + np.minimum(low, 0), centre + np.maximum(high, 0)])
        # Strain interpolates better than a count of runs does, so it too marks where the limit is passed.
        strained = (np.exp(strain) > self.settings.maximum_strain / 100) / min(len(self.motions), 10)
        flagged = np.clip(np.maximum.reduce([flagged, around[-1], strained]), 0, 1)
        return Shaken(np.exp(values, out=values), np.exp(strain), flagged)
