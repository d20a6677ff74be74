"""The acceptable models: an even sample of all that fit the data within their uncertainty.

A search crowds around its best model, so the spread of what it has tried says more about the search than
about the ground. Random walks that accept any step inside the acceptable region spread evenly over it.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ..core.progress import Progress
from ..ground.model import ModelBatch
from .refinement import Refinement
from .search import Run, best_of, complete
from .settings import InversionSettings
from .targets import Problem

_GROUPS = 4
_WALKERS = 40
# About 200 steps let a walker forget its start; a short search gets a shorter walk.
_MAX_MODELS = 200 * _GROUPS * _WALKERS
# Where even the best model is near or past the limit, the ensemble contains those nearly as good.
_MARGIN_OVER_BEST = 1.2
# Shares of the dispersion curve's depth of investigation.
_ROCK_TRIALS = np.array([0.15, 0.35, 0.7])
_GOOD_START = 0.3


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Acceptable models, the best first, by increasing misfit."""

    points: np.ndarray
    models: ModelBatch
    misfit: np.ndarray
    #: Each target's misfit, shape (models, targets), and the most that is acceptable for each.
    target_misfits: np.ndarray
    limits: np.ndarray
    #: How many models were computed to draw it.
    tried: int

    def __len__(self) -> int:
        return len(self.misfit)


class Walk:
    """A group of Metropolis walkers under the problem's `prior` where a model is acceptable, else 0.

    Half the steps change one parameter. The rest follow the difference between two other walkers, which
    has the size and direction of the trade-offs (differential evolution, ter Braak 2006).
    """

    def __init__(
        self,
        problem: Problem,
        starts: tuple[np.ndarray, np.ndarray],
        limits: np.ndarray,
        budget: int,
        wanted: int,
        random: np.random.Generator,
    ) -> None:
        self._problem, self._limits, self._random = problem, limits, random
        chosen = random.permutation(max(len(starts[0]), _WALKERS))[:_WALKERS] % len(starts[0])
        self._points, self._misfits = starts[0][chosen], starts[1][chosen]
        self.budget, self.tried = budget, 0
        # The first half of the walk only forgets its start.
        self._sample_at = list(np.linspace(budget, budget / 2, -(-wanted // _WALKERS)))
        self.samples: list[tuple[np.ndarray, np.ndarray]] = []

    @property
    def finished(self) -> bool:
        return not self._sample_at

    def step(self) -> None:
        trials = self._points + self._moves()
        odds = self._problem.prior(trials) / self._problem.prior(self._points)
        inside = np.flatnonzero(
            self._problem.space.contains(trials) & (odds > self._random.random(len(odds)))
        )
        if len(inside):
            misfits = self._problem.misfits(trials[inside])
            fits = np.all(misfits <= self._limits, axis=1)
            self._points[inside[fits]], self._misfits[inside[fits]] = trials[inside[fits]], misfits[fits]
        self.tried += max(len(inside), 1)
        if self.tried >= self._sample_at[-1]:
            self._sample_at.pop()
            self.samples.append((self._points.copy(), self._misfits.copy()))

    def _moves(self) -> np.ndarray:
        random, space = self._random, self._problem.space
        count, axes = self._points.shape
        first, second = (np.arange(count) + random.integers(1, count, (2, count))) % count
        along_others = (self._points[first] - self._points[second]) * 10 ** random.uniform(
            -1, -0.2, (count, 1)
        )
        axis = random.integers(axes, size=count)
        width = (space.upper - space.lower)[axis]
        size = np.minimum(3 * self._points.std(axis=0)[axis] + 0.02 * width, 0.5 * width)
        along_axis = np.zeros((count, axes))
        along_axis[np.arange(count), axis] = size * random.uniform(-1, 1, count)
        return np.where(random.random((count, 1)) < 0.5, along_others, along_axis)


def draw_ensemble(
    problem: Problem,
    runs: list[Run],
    settings: InversionSettings,
    progress: Progress,
    executor: Executor | None = None,
) -> Ensemble:
    """The best model of these runs, and a sample of the acceptable ones around every run that found any."""
    best = best_of(runs)
    trials = _on_shallow_rock(problem, best.best, _GOOD_START * settings.acceptable_misfit)
    trials = complete(trials, problem, progress.part(0, 0.05), executor)
    first = min(
        [(best.best, best.best_misfits), *((trial.point, trial.misfits) for trial in trials)],
        key=lambda found: float(problem.total(found[1])),
    )
    limits = np.maximum(settings.acceptable_misfit, _MARGIN_OVER_BEST * first[1])
    seen = [entry for run in runs for entry in (*run.trail, (run.best, run.best_misfits))]
    points, misfits = (np.array(column) for column in zip(*seen))
    acceptable = np.all(misfits <= limits, axis=1)
    starts = [(points[acceptable], misfits[acceptable])] if acceptable.any() else []
    if rocky := [trial for trial in trials if np.all(trial.misfits <= limits)]:
        starts.append(
            (np.array([trial.point for trial in rocky]), np.array([trial.misfits for trial in rocky]))
        )

    budget = min(2 * settings.models, _MAX_MODELS) // _GROUPS
    wanted = -(-settings.ensemble_size // _GROUPS) + _WALKERS // 2
    walks = [
        Walk(problem, start, limits, budget, wanted, np.random.default_rng([settings.seed, 1, group]))
        for group, start in zip(range(_GROUPS), cycle(starts))
    ]
    walks = complete(walks, problem, progress.part(0.05, 0.9), executor)
    # Latest samples first, so that a surplus is cut from those nearest the start.
    samples = [sample for moment in zip(*(walk.samples[::-1] for walk in walks)) for sample in moment]
    points, misfits = (np.vstack(column) for column in zip(*samples))
    tried = sum(walk.tried for walk in walks) + sum(trial.tried for trial in trials)

    if settings.centring > 0:
        centred = _centred(problem, first[0], points, settings, progress.part(0.9, 1), executor)
        tried += sum(refinement.tried for refinement in centred)
        fitting = [refinement for refinement in centred if np.all(refinement.misfits <= limits)]
        if chosen := min(fitting, key=lambda refinement: refinement.objective, default=None):
            first = chosen.point, chosen.misfits

    distinct = np.sort(np.unique(points, axis=0, return_index=True)[1])
    totals = problem.total(misfits)
    kept = distinct[totals[distinct] > problem.total(first[1])][: settings.ensemble_size - 1]
    ranked = kept[np.argsort(totals[kept], kind="stable")]
    points, misfits = np.vstack([first[0], points[ranked]]), np.vstack([first[1], misfits[ranked]])
    return Ensemble(points, problem.space.models(points), problem.total(misfits), misfits, limits, tried)


def _on_shallow_rock(problem: Problem, best: np.ndarray, enough: float) -> list[Refinement]:
    """Descents from a uniform cover on the softest possible rock, within the dispersion curve's reach.

    A search seldom ends there, and a walk takes long to find its way there.
    """
    space, axis = problem.space, problem.space.rock_axis
    if axis is None or not problem.dispersion_depth > np.exp(space.lower[axis]):
        return []
    points = np.tile(best, (len(_ROCK_TRIALS), 1))
    points[:, [parameter.name.startswith("vs") for parameter in space.parameters]] = best[0]
    points[:, axis] = np.log(problem.dispersion_depth * _ROCK_TRIALS)
    return [Refinement(problem, point, enough=enough) for point in space.repair(points)]


def _centred(
    problem: Problem,
    best: np.ndarray,
    sample: np.ndarray,
    settings: InversionSettings,
    progress: Progress,
    executor: Executor | None,
) -> list[Refinement]:
    """Models that fit about as well as `best`, but take the sample's medians where the data do not care.

    The lowest misfit lies wherever noise tips a flat valley, often against a bound, and differs from seed
    to seed. Lying one standard deviation from the medians here costs `centring`, added in quadrature.
    """
    space = problem.space
    centre = np.median(sample, axis=0)
    spread = np.maximum(sample.std(axis=0), 0.01 * (space.upper - space.lower))
    pull = settings.centring * settings.acceptable_misfit / (spread * np.sqrt(len(space)))
    typical = sample[np.argmin(np.linalg.norm(pull * (sample - centre), axis=1))]
    refinements = [Refinement(problem, start, centre, pull) for start in (best, typical)]
    return complete(refinements, problem, progress, executor)
