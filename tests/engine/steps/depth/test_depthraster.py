"""The depth map: what it honours, and whether its intervals hold."""

import numpy as np
import pytest
from scipy.stats import truncnorm

from microzone.engine.core.progress import Progress
from microzone.engine.depth.published import named_calibration
from microzone.engine.depth.settings import RelationSettings
from microzone.engine.mapping.bedrock import honour_minimum_depths
from microzone.engine.mapping.model import SpatialModel
from microzone.engine.mapping.observations import Observations
from microzone.engine.mapping.predictor import Predictor
from microzone.engine.mapping.settings import InterpolationSettings
from microzone.engine.mapping.variogram import Variogram
from microzone.engine.steps.depth.depthraster import depth_raster
from microzone.engine.steps.maps.interpolate import interpolate
from support import mapping
from support.mapping import boreholes, points, sample, square_grid, stations

PYKRIGE_ERROR = 7.72
RHINE = named_calibration(RelationSettings(relation="ibs1999"))
ONE_MODEL = InterpolationSettings(variogram_model="exponential", anisotropy_ratio=1)
XY = np.random.default_rng(0).uniform(0, 1000, (60, 2))
DEPTH = 80 + 30 * np.sin(XY[:, 0] / 300) + XY[:, 1] / 30


def run(survey, settings=ONE_MODEL, **more):
    progress = Progress()
    result = depth_raster(survey, RHINE, settings, grid=square_grid(1000, 50), progress=progress, **more)
    return result, " ".join(progress.warnings)


def test_intervals_cover_synthetic_basins():
    coverage = mapping.basin_coverage(range(100, 132))
    assert len(coverage) >= 30 and 0.85 <= coverage.mean() <= 0.95


def test_intervals_cover_brussels_boreholes_left_out_by_position(shared):
    assert 0.82 <= mapping.brussels_boreholes_inside(shared, 5, ONE_MODEL).mean() <= 0.97


def test_brussels_cross_validation(shared):
    """The benchmark measures PyKrige on these folds, and repeats this with every choice left automatic."""
    xy, depth, elevation, fold = mapping.brussels_survey(shared)
    settings = InterpolationSettings(variogram_model="exponential", anisotropy_ratio=1, transform="none")
    plain = mapping.folded_error(xy, depth, fold, settings)
    assert plain <= 1.02 * PYKRIGE_ERROR
    assert mapping.folded_error(xy, depth, fold, settings, elevation) < 0.97 * plain


def test_boreholes_and_outcrops_are_honoured():
    outcrop = np.arange(60) < 2
    survey = stations(XY, f0=np.where(outcrop, np.nan, RHINE.frequency(DEPTH)), outcrop=outcrop.astype(int))
    holes = boreholes([XY[5], (333, 777), (900, 100)], depth=[55, 140, 999], exclude=[0, 0, 1])
    result = run(survey, boreholes=holes)[0]
    assert sample(result.depth, [*XY[:2], XY[5], (333, 777)]).tolist() == [0, 0, 55, 140]
    assert np.nanmin(result.lower.values) == 0 and np.nanmax(result.depth.values) < 160


def test_outcrops_widen_the_bounds_only_near_them():
    """A horst in one corner of a basin, against the same basin without it."""
    ratios = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        xy = random.uniform(0, 1000, (80, 2))
        depth = (80 + 30 * np.sin(xy[:, 0] / 150) + xy[:, 1] / 30) * random.lognormal(0, 0.05, 80)
        widths = []
        for rock in (np.zeros(80, dtype=bool), np.hypot(*(xy - 200).T) < 150):
            surface = interpolate(
                points(xy, depth=np.where(rock, 0, depth)), "depth", ONE_MODEL, grid=square_grid(1000, 20)
            )
            widths.append(surface.upper.values - surface.lower.values)
        change = widths[1] / widths[0]
        ratios.append((np.nanmedian(change[:8, 12:]), np.nanmedian(change[12:, :8])))
    far, near = np.median(ratios, axis=0)
    assert far < 1.2 and near > 2.5


def test_the_surface_itself_passes_through_exact_points_despite_a_nugget():
    points = Observations.of(XY, DEPTH + 10 * (-1) ** np.arange(60), exact=np.arange(60) < 9)
    model = SpatialModel(Variogram("exponential", 100, 500, 800), exact_range=50)
    found = Predictor(points, model, InterpolationSettings()).at(XY + 1e-4)
    np.testing.assert_allclose(found.mean[:9], points.value[:9], atol=0.01)
    assert found.variance[:9].max() < 0.01 < 100 < found.variance[9:].min()


@pytest.mark.parametrize("count", [20, 700])
def test_error_of_the_relation_does_not_average_away(count):
    xy = np.random.default_rng(1).uniform(0, 1000, (count, 2))
    survey = stations(xy, f0=RHINE.frequency(100 + xy[:, 0] / 1000))
    result, one = run(survey)[0], RHINE.estimate_at_depth(np.array([100.0]))
    bounds = [np.nanmedian(bound.values) for bound in (result.lower, result.upper)]
    assert bounds == pytest.approx([one.lower[0], one.upper[0]], rel=0.02)


def test_error_of_f0_reaches_the_map():
    f0 = RHINE.frequency(DEPTH)
    sharp, vague = (
        run(stations(XY, f0=f0, f0_std=share * f0))[0].uncertainty.values for share in (0.01, 0.3)
    )
    assert np.nanmedian(vague) > 1.2 * np.nanmedian(sharp)


def test_probability_agrees_with_the_bounds():
    survey = stations(XY, f0=RHINE.frequency(DEPTH))
    first = run(survey)[0]
    for raster, chance in ((first.lower, 0.95), (first.depth, 0.5), (first.upper, 0.05)):
        probability = run(survey, deeper_than=float(raster.values[20, 30]))[0].probability
        assert probability.values[20, 30] == pytest.approx(chance, abs=2e-4)


def test_minimum_depth_gives_the_truncated_normal():
    predictor = Predictor(
        Observations.of(XY, DEPTH), SpatialModel(Variogram("exponential", 0, 900, 600)), ONE_MODEL
    )
    place = np.array([[450.0, 520.0]])
    before = predictor.at(place)
    truth = truncnorm(0.8, np.inf, before.mean[0], np.sqrt(before.variance[0]))
    after = honour_minimum_depths(predictor, Observations.of(place, truth.ppf(0)))[0].at(place)
    assert (after.mean[0], after.variance[0]) == pytest.approx((truth.mean(), truth.var()), rel=1e-5)


def test_borehole_that_stopped_short_only_deepens_the_map():
    survey, place = stations(XY, f0=RHINE.frequency(DEPTH)), [(450, 530)]
    plain = run(survey)[0]
    shallow = run(survey, boreholes=boreholes(place, depth=[20], reached=[0]))[0]
    np.testing.assert_array_equal(shallow.depth.values, plain.depth.values)
    deep, warnings = run(survey, boreholes=boreholes(place, depth=[170], reached=[0]))
    assert sample(deep.lower, place) >= 170 and "deepened" in warnings
    assert sample(deep.depth, (470, 530)) > sample(plain.depth, (470, 530)) + 10


def test_depths_outside_the_valid_range_are_shown():
    depth = np.exp(np.interp(XY[:, 0], [0, 1000], np.log([2, 9000])))
    result, warnings = run(stations(XY, f0=RHINE.frequency(depth)))
    assert sample(result.extrapolation, [(80, 500), (500, 500), (950, 500)]).tolist() == [-1, 0, 1]
    assert "valid range" in warnings


def test_two_stations_keep_their_own_intervals():
    result, warnings = run(stations([(210, 510), (810, 510)], f0=[1.0, 1.1]), InterpolationSettings())
    own = RHINE.estimate(np.array([1.0]))
    assert "indicative" in warnings and sample(result.depth, (210, 510)) == pytest.approx(
        own.depth[0], rel=0.06
    )
    assert (
        sample(result.lower, (210, 510)) < own.lower and sample(result.upper, (210, 510)) > 0.95 * own.upper
    )
