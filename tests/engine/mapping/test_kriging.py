"""The numerical core, against other programs' answers and the textbook equations."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator
from scipy.spatial.distance import cdist
from shapely.geometry import LineString

from microzone.engine.mapping.alternatives import alternative
from microzone.engine.mapping.barriers import Barriers
from microzone.engine.mapping.footprint import cells_within
from microzone.engine.mapping.grid import Grid
from microzone.engine.mapping.kriging import KrigingSystem
from microzone.engine.mapping.model import Drift, SpatialModel
from microzone.engine.mapping.observations import Observations
from microzone.engine.mapping.predictor import Predictor
from microzone.engine.mapping.settings import VARIOGRAM_MODELS, InterpolationSettings
from microzone.engine.mapping.transforms import Transform
from microzone.engine.mapping.validation import fit_predictor
from microzone.engine.mapping.variogram import Variogram, experimental_variogram

SHAPES = {
    "spherical": lambda r: np.where(r < 1, 1.5 * r - 0.5 * r**3, 1),
    "exponential": lambda r: 1 - np.exp(-3 * r),
    "gaussian": lambda r: 1 - np.exp(-3 * r**2),
    "linear": lambda r: r,
}


def survey(count, seed=0, **more):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    values = np.sin(xy[:, 0] / 150) + xy[:, 1] / 500 + random.normal(0, 0.1, count)
    return Observations.of(xy, values, **more)


def semivariance(variogram, first, second):
    offset, turn = first[:, None] - second, np.radians(variogram.azimuth)
    along = offset[..., 0] * np.sin(turn) + offset[..., 1] * np.cos(turn)
    across = offset[..., 0] * np.cos(turn) - offset[..., 1] * np.sin(turn)
    return variogram.sill * SHAPES[variogram.model](
        np.hypot(along, across * variogram.ratio) / variogram.range
    )


@pytest.mark.parametrize("shape", VARIOGRAM_MODELS)
def test_agrees_with_the_lagrange_equations(shape):
    random = np.random.default_rng(1)
    elevation, error, common = random.uniform(0, 50, 40), random.uniform(0, 0.3, 40), random.random((40, 2))
    points = survey(40, elevation=elevation, error=error, common=common)
    variogram = Variogram(shape, 0.02, 1.5, 600, ratio=2.5, azimuth=30)
    model = SpatialModel(variogram, drift=Drift.of(points, plane=True, elevation=True))
    places, heights = random.uniform(-3000, 4000, (25, 2)), random.uniform(0, 50, 25)
    places[:15] = random.uniform(0, 1000, (15, 2))

    drift = np.column_stack([np.ones(40), points.xy, elevation])
    between = semivariance(variogram, points.xy, points.xy) + 0.02 * (1 - np.eye(40)) - np.diag(error**2)
    right = np.vstack([semivariance(variogram, points.xy, places) + 0.02, np.ones(25), places.T, heights])
    weights = np.linalg.solve(np.block([[between, drift], [drift.T, np.zeros((4, 4))]]), right)

    found = KrigingSystem(points, model).predict(places, heights)
    np.testing.assert_allclose(found.mean, points.value @ weights[:40], atol=1e-6)
    np.testing.assert_allclose(found.variance, (weights * right).sum(axis=0), rtol=1e-6)
    np.testing.assert_allclose(found.common_variance, ((weights[:40].T @ common) ** 2).sum(axis=1), rtol=1e-5)


def test_meuse_matches_gstat(shared):
    folder = shared / "tables" / "meuse"
    meuse, answer = (
        pd.read_csv(folder / "meuse.csv"),
        pd.read_csv(folder / "grid_ok_computed_with_pykrige.csv"),
    )
    points = Observations.of(meuse[["x", "y"]], np.log(meuse["zinc"]))
    model = SpatialModel(Variogram("spherical", 0.05066243, 0.59060780, 897.0209))
    found = Predictor(points, model, InterpolationSettings()).at(answer[["x", "y"]].to_numpy())
    np.testing.assert_allclose(found.mean, answer["pred"], atol=1e-6)
    np.testing.assert_allclose(found.variance, answer["var"], atol=1e-6)

    printed = (folder / "gstat_answers.txt").read_text().splitlines()
    for line, values in ((printed[4], found.mean), (printed[5], found.variance)):
        summary = [*np.quantile(values, [0, 0.25, 0.5]), values.mean(), *np.quantile(values, [0.75, 1])]
        np.testing.assert_allclose(summary, [float(cell) for cell in line.split(",")[1:]], atol=1e-5)
    pairs, distance, gamma = np.loadtxt(printed[8:], delimiter=",").T
    classes = experimental_variogram(points.xy, points.value)
    assert classes.pairs.tolist() == pairs.tolist()
    np.testing.assert_allclose([classes.distance, classes.semivariance], [distance, gamma], rtol=1e-6)


def test_closed_form_leave_one_out_equals_leaving_out():
    points = survey(20, error=0.1)
    model = SpatialModel(
        Variogram("exponential", 0.01, 1, 500), drift=Drift.of(points, plane=True, elevation=False)
    )
    closed = KrigingSystem(points, model).leave_one_out()
    for row in range(20):
        direct = KrigingSystem(points.take(np.arange(20) != row), model).predict(points.xy[[row]])
        assert closed.mean[row] == pytest.approx(direct.mean[0])
        assert closed.variance[row] == pytest.approx(direct.variance[0] + 0.1**2)


@pytest.mark.parametrize("shape", VARIOGRAM_MODELS)
def test_short_cut_for_distant_points_changes_nothing(shape):
    points = survey(400, exact=np.arange(400) % 5 == 0)
    system = KrigingSystem(points, SpatialModel(Variogram(shape, 0.02, 1, 400, 1.5, 70), exact_range=30))
    block = np.stack(np.meshgrid(np.linspace(400, 470, 36), np.linspace(300, 370, 36)), -1).reshape(-1, 2)
    quick = system._by_short_cut(block, np.ones((len(block), 1)))
    full = system._in_full(block, np.ones((len(block), 1)))
    np.testing.assert_allclose([quick.mean, quick.variance], [full.mean, full.variance], atol=2e-6)


def test_patches_leave_no_seams_and_stay_near_the_global_answer():
    points, model = survey(900), SpatialModel(Variogram("exponential", 0.01, 1, 1500))
    line = np.column_stack([np.linspace(0, 1000, 4000), np.linspace(100, 800, 4000)])
    local, whole = (Predictor(points, model, InterpolationSettings(neighbours=n)).at(line) for n in (None, 0))
    difference = local.mean - whole.mean
    assert 0 < np.abs(difference).max() < 0.05 * np.sqrt(whole.variance).min()
    assert np.abs(np.diff(difference)).max() < 1e-4
    np.testing.assert_allclose(local.variance, whole.variance, rtol=0.01)


def test_grid_and_scattered_places_agree_with_patches_and_barriers():
    model, grid = SpatialModel(Variogram("spherical", 0.01, 1, 700)), Grid(-100, 1100, 30, 40, 40)
    fault = Barriers.of([[(400, -500), (600, 1500)]])
    predictor = Predictor(survey(60), model, InterpolationSettings(neighbours=30), fault)
    centres = np.stack(np.meshgrid(grid.eastings, grid.northings), -1).reshape(-1, 2)
    on_grid = predictor.on_grid(grid, np.ones(grid.shape, dtype=bool))
    np.testing.assert_allclose(on_grid.mean.ravel(), predictor.at(centres).mean, atol=1e-3)


def test_visibility_agrees_with_shapely():
    random = np.random.default_rng(2)
    lines = [random.uniform(0, 100, (4, 2)) for _ in range(3)]
    barriers, xy = Barriers.of(lines), random.uniform(0, 100, (60, 2))
    for origin in random.uniform(-20, 120, (8, 2)):
        sight = [LineString([origin, place]) for place in xy]
        expected = [not any(ray.intersects(LineString(line)) for line in lines) for ray in sight]
        assert barriers.visible(origin, xy).tolist() == expected


def test_reach_is_exact_for_every_cell():
    grid, xy = Grid(-200, 1200, 13, 107, 101), survey(15).xy
    centres = np.stack(np.meshgrid(grid.eastings, grid.northings), -1).reshape(-1, 2)
    np.testing.assert_array_equal(cells_within(grid, xy, 170).ravel(), cdist(centres, xy).min(axis=1) <= 170)


@pytest.mark.parametrize("method", ["idw", "tin", "spline"])
def test_alternatives_agree_with_scipy_and_with_leaving_out(method):
    points, places = survey(40), np.random.default_rng(3).uniform(300, 700, (30, 2))
    settings, weights = InterpolationSettings(method=method), cdist(places, points.xy) ** -2
    expected = {
        "idw": weights @ points.value / weights.sum(axis=1),
        "tin": LinearNDInterpolator(points.xy, points.value)(places),
        "spline": RBFInterpolator(points.xy, points.value, kernel="thin_plate_spline")(places),
    }
    interpolator = alternative(points.xy, points.value, settings)
    np.testing.assert_allclose(interpolator.predict(places), expected[method], atol=1e-7)
    for row, closed in enumerate(interpolator.leave_one_out(np.arange(40))):
        others = points.take(np.arange(40) != row)
        assert closed == pytest.approx(
            alternative(others.xy, others.value, settings).predict(points.xy[[row]])[0]
        )


def test_fit_recovers_a_simulated_anisotropic_variogram():
    random = np.random.default_rng(4)
    xy, truth = (
        random.uniform(0, 1000, (190, 2)),
        Variogram("exponential", 0.05, 1, 700, ratio=3.5, azimuth=60),
    )
    covariance = 1 - semivariance(truth, xy, xy) + 0.05 * np.eye(190)
    values = np.linalg.cholesky(covariance) @ random.normal(size=190)
    fitted = fit_predictor(Observations.of(xy, values))[0].model.variogram
    assert fitted.azimuth == pytest.approx(60, abs=12) and 2.2 < fitted.ratio <= 5
    np.testing.assert_allclose(fitted.semivariance([60, 150]), truth.semivariance([60, 150]), rtol=0.35)


def test_fit_finds_that_log_normal_values_need_logarithms():
    points = survey(80)
    assert (
        fit_predictor(Observations.of(points.xy, np.exp(2 * points.value)))[0].model.transform.kind == "log"
    )


@pytest.mark.parametrize("transform", [Transform("sqrt", 2), Transform("log", 2), Transform("log", 2, 50)])
def test_transforms_invert_and_know_their_slope(transform):
    values = np.array([0.0, 1, 49, 51, 900])
    np.testing.assert_allclose(transform.backward(transform.forward(values)), values, atol=1e-9)
    rise = transform.forward(values + 1e-6) - transform.forward(values)
    np.testing.assert_allclose(rise / 1e-6, transform.slope(values), rtol=1e-4)


def test_bounds_follow_ground_that_is_calm_on_one_side_and_rough_on_the_other():
    random = np.random.default_rng(7)
    xy = random.uniform(0, 1000, (180, 2))
    values = xy[:, 1] / 20 + random.normal(size=180) * np.where(xy[:, 0] < 600, 0.5, 5)
    settings = InterpolationSettings(variogram_model="exponential", anisotropy_ratio=1)
    calm, rough = (
        fit_predictor(Observations.of(xy, values), settings)[0]
        .at(np.array([[250, 500], [850, 500]]))
        .variance
    )
    assert rough > 4 * calm
    assert not fit_predictor(survey(180), settings)[0].points.roughness.any()
