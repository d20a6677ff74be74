"""The searches and the ensemble's walk, on problems whose answers are known in closed form."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.inversion import search as search_module
from microzone.engine.inversion.bounds import Bounds, LayerBounds
from microzone.engine.inversion.ensemble import draw_ensemble
from microzone.engine.inversion.genetic import Genetic
from microzone.engine.inversion.neighbourhood import NEIGHBOURS, Neighbourhood
from microzone.engine.inversion.search import best_of, search
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.inversion.space import ParameterSpace
from microzone.engine.inversion.targets import Problem, Target
from microzone.engine.inversion.voronoi import walk_cells

METHODS = ("neighbourhood", "genetic")


@dataclass(frozen=True, eq=False)
class LayerVelocities(Target):
    """Measures ln Vs of each layer directly, so that the acceptable region is an ellipsoid."""

    def residuals(self, models):
        return np.log(models.vs / self.observed) / self.std


def problem_of(vs, std=0.05, order="increasing"):
    layers = [LayerBounds((100, 1000), (5, 5), poisson=(0.3, 0.3)) for _ in vs]
    layers[-1] = LayerBounds((100, 1000), poisson=(0.3, 0.3))
    values = np.array(vs, float)
    target = LayerVelocities("Vs", 1, values, values, np.broadcast_to(std, values.shape))
    return Problem(ParameterSpace(Bounds(tuple(layers)).ordered(order)), (target,))


def best_vs(problem, runs):
    return problem.space.models(best_of(runs).best[None]).vs[0]


def test_the_walk_stays_in_its_cell_and_under_its_conditions():
    random = np.random.default_rng(1)
    points = random.random((300, 5))
    points[:, 1:4].sort(axis=1)
    follows, scale = np.array([0, 0, 1, 1, 0], bool), np.array([1, 0.2, 3, 1, 0.5])
    cells = np.repeat(np.arange(20), 25)
    drawn, nearest = walk_cells(
        points, cells, scale, np.zeros(5), np.ones(5), follows, random.random((500, 5))
    )
    assert (np.linalg.norm((drawn[:, None] - points) / scale, axis=2).argmin(axis=1) == cells).all()
    assert (np.diff(drawn[:, 1:4]) >= 0).all()
    assert ((drawn >= 0) & (drawn <= 1)).all()
    distances = np.linalg.norm((points[:20, None] - points) / scale, axis=2)
    np.testing.assert_allclose(nearest, distances.min(axis=0) ** 2, rtol=1e-5)


def test_the_walk_fills_its_cell_evenly():
    # The cell of the first point is the triangle under x + y = 1, whose centroid is at a third.
    points, uniform = np.array([[0.25, 0.25], [0.75, 0.75]]), np.random.default_rng(0).random((20_000, 2))
    drawn, _ = walk_cells(
        points, np.zeros(20_000, np.intp), np.ones(2), np.zeros(2), np.ones(2), np.zeros(2, bool), uniform
    )
    np.testing.assert_allclose(drawn.mean(axis=0), 1 / 3, atol=0.01)
    np.testing.assert_allclose(drawn.var(axis=0), 1 / 18, rtol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_each_search_converges_with_no_refinement(method):
    truth = [130, 200, 220, 400, 410, 900]
    problem = problem_of(truth)
    runs = search(problem, InversionSettings(method=method, models=10_001, runs=2, refine=False), Progress())
    assert sum(run.tried for run in runs) == 10_001
    assert not np.array_equal(runs[0].best, runs[1].best)
    np.testing.assert_allclose(best_vs(problem, runs), truth, rtol=0.01)


@pytest.mark.parametrize("kind", [Neighbourhood, Genetic])
def test_a_long_search_keeps_its_conditions_and_a_bounded_memory(kind):
    problem, settings = problem_of([400, 300, 500, 200]), InversionSettings()
    method, least = kind(problem.space, settings, 20_000, np.random.default_rng(0)), []
    for iteration in range(200):
        points = method.propose(100)
        assert problem.space.contains(points).all()
        method.learn(points, problem.total(problem.misfits(points)))
        # A step's cost is proportional to the models it remembers.
        assert iteration < 20 or len(method.points) < NEIGHBOURS + 200
        least.append(method.misfits.min())
    assert (np.diff(least) <= 0).all()


def test_without_crossover_and_mutation_nothing_new_is_bred():
    problem = problem_of([130, 200, 400])
    settings = InversionSettings(method="genetic", models=2000, runs=1, crossover=0, mutation=0, refine=False)
    (run,) = search(problem, settings, Progress())
    assert run.misfit == pytest.approx(run.history[0][1])


def test_refinement_slides_along_conditions_and_bounds():
    problem = problem_of([50, 400, 300, 600])
    runs = search(problem, InversionSettings(models=200), Progress())
    np.testing.assert_allclose(best_vs(problem, runs), [100, 120_000**0.5, 120_000**0.5, 600], rtol=0.003)


@pytest.mark.parametrize("method", METHODS)
def test_the_ensemble_is_an_even_sample_of_the_acceptable_region(method):
    truth, std = [300] * 6, np.array([0.002, 0.01, 0.05, 0.05, 0.1, 0.3])
    problem, settings = (
        problem_of(truth, std, "free"),
        InversionSettings(method=method, models=16_000, runs=1),
    )
    ensemble = draw_ensemble(problem, search(problem, settings, Progress()), settings, Progress())
    assert len(ensemble) == 500
    assert (np.diff(ensemble.misfit) >= 0).all()
    assert ensemble.misfit[0] < 0.02 < 0.98 < ensemble.misfit[-1] <= 1
    # In a ball of radius √d in d dimensions, each coordinate has the variance d / (d + 2).
    np.testing.assert_allclose(np.log(ensemble.models.vs).std(axis=0) / std, (6 / 8) ** 0.5, rtol=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_the_result_depends_on_the_seed_and_not_on_workers_or_stages(method, monkeypatch):
    problem = problem_of([130, 200, 400])

    def points(seed, executor=None):
        settings = InversionSettings(method=method, models=1500, runs=3, seed=seed)
        runs = search(problem, settings, Progress(), executor)
        return draw_ensemble(problem, runs, settings, Progress(), executor).points

    alone = points(1)
    assert not np.array_equal(points(2), alone)
    monkeypatch.setattr(search_module, "_STAGE_COST", 1000)
    with ThreadPoolExecutor(3) as threads:
        np.testing.assert_array_equal(points(1, threads), alone)


def test_progress_rises_and_a_cancel_is_heard_within_a_run(monkeypatch):
    monkeypatch.setattr(search_module, "_STAGE_COST", 1000)
    seen = []
    progress = Progress(on_fraction=seen.append, is_cancelled=lambda: len(seen) > 5)
    with pytest.raises(Cancelled):
        search(problem_of([130, 200]), InversionSettings(models=10**7, runs=1), progress)
    assert seen == sorted(seen)
    assert 0 < seen[-1] < 0.01


def test_rapolanos_budget_is_twenty_runs_and_impossible_ones_are_refused():
    assert InversionSettings(models=400_000).run_count == 20
    with pytest.raises(InputError, match="fewer than two populations"):
        InversionSettings(models=1000, runs=10)
    with pytest.raises(InputError, match="at random first"):
        InversionSettings(models=9000, initial_models=5000)
    with pytest.raises(InputError, match="elite"):
        InversionSettings(method="genetic", elite=100)
