"""Independent runs of a search, in stages between which progress is shown and a cancel is checked."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from ..core.progress import Progress
from ..core.tasks import map_tasks
from .genetic import Genetic
from .neighbourhood import Neighbourhood
from .refinement import Refinement
from .settings import InversionSettings
from .targets import Problem

# In roots times layers: about half a second of one core.
_STAGE_COST = 2e6


class Stepwise(Protocol):
    """Work that owns its random numbers, so that its result does not depend on where stages end."""

    budget: int
    tried: int

    @property
    def finished(self) -> bool: ...

    def step(self) -> None: ...


Work = TypeVar("Work", bound=Stepwise)


class Run:
    """One search from a random start. It keeps its best model and a thin trail of the others."""

    def __init__(self, problem: Problem, settings: InversionSettings, budget: int, index: int) -> None:
        self._problem, self._settings = problem, settings
        method = Neighbourhood if settings.method == "neighbourhood" else Genetic
        self._method = method(
            problem.space, settings, budget, np.random.default_rng([settings.seed, 0, index])
        )
        self._refinement: Refinement | None = None
        self.budget, self.tried = budget, 0
        self.best, self.best_misfits = problem.space.lower, np.full(len(problem.targets), np.inf)
        self.misfit = np.inf
        #: The number of models tried, and the lowest misfit by then.
        self.history: list[tuple[int, float]] = []
        #: Points and their misfits, from which to start exploring the acceptable models.
        self.trail: list[tuple[np.ndarray, np.ndarray]] = []

    @property
    def finished(self) -> bool:
        if self._refinement is not None:
            return self._refinement.finished
        return self.tried >= self.budget and not self._settings.refine

    def step(self) -> None:
        if self.tried >= self.budget:
            self._refine()
            return
        points = self._method.propose(min(self._settings.population, self.budget - self.tried))
        misfits = self._problem.misfits(points)
        totals = self._problem.total(misfits)
        self._method.learn(points, totals)
        acceptable = np.flatnonzero(np.all(misfits <= self._settings.acceptable_misfit, axis=1))
        kept = acceptable[np.argmax(totals[acceptable])] if len(acceptable) else np.argmin(totals)
        self.trail.append((points[kept].copy(), misfits[kept].copy()))
        self._record(points, misfits, self.tried + len(points))

    def _refine(self) -> None:
        refinement = self._refinement = self._refinement or Refinement(self._problem, self.best)
        refinement.step()
        self._record(refinement.point[None], refinement.misfits[None], self.budget + refinement.tried)

    def _record(self, points: np.ndarray, misfits: np.ndarray, tried: int) -> None:
        totals = self._problem.total(misfits)
        best = int(np.argmin(totals))
        if totals[best] < self.misfit:
            self.best, self.best_misfits, self.misfit = points[best], misfits[best], float(totals[best])
        self.tried = tried
        self.history.append((self.tried, self.misfit))


def search(
    problem: Problem, settings: InversionSettings, progress: Progress, executor: Executor | None = None
) -> list[Run]:
    """The finished runs, which share `settings.models` between them."""
    count = settings.run_count
    runs = [Run(problem, settings, (settings.models + index) // count, index) for index in range(count)]
    return complete(runs, problem, progress, executor)


def best_of(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: run.misfit)


def complete(
    work: Sequence[Work], problem: Problem, progress: Progress, executor: Executor | None
) -> list[Work]:
    """Advance each piece of work, a stage at a time, until all have finished."""
    pieces = list(work)
    advance = partial(_advance, models=max(int(_STAGE_COST / problem.cost), 1))
    budget = sum(piece.budget for piece in pieces)
    cancel_only = Progress(is_cancelled=progress.is_cancelled)
    while waiting := [index for index, piece in enumerate(pieces) if not piece.finished]:
        done = [min(piece.tried, piece.budget) for piece in pieces]
        stage = map_tasks(advance, [pieces[index] for index in waiting], executor, cancel_only)
        for index, piece in zip(waiting, stage):
            pieces[index], done[index] = piece, min(piece.tried, piece.budget)
            progress.update(sum(done) / budget)
    return pieces


def _advance(work: Work, models: int) -> Work:
    until = work.tried + models
    while work.tried < until and not work.finished:
        work.step()
    return work
