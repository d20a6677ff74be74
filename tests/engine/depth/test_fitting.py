from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from microzone.engine.core.errors import InputError
from microzone.engine.depth.calibration import Calibration
from microzone.engine.depth.fitting import TooFewBoreholes, deviations, fit_and_test, fit_relation
from microzone.engine.depth.laws import (
    power_to_velocity,
    travel_time_depth,
    travel_time_frequency,
    velocity_to_power,
)
from microzone.engine.depth.regression import scheme_of
from microzone.engine.depth.relation import Relation, Scatter
from microzone.engine.depth.sample import Sample
from microzone.engine.depth.uncertainty import error_ellipse, velocity_ellipse, velocity_errors
from support.depth import synthetic_sites


def sample_of(seed, count, **options):
    f0, f0_std, depth = synthetic_sites(np.random.default_rng(seed), count, **options)
    return Sample.of(f0, depth, f0_std)


@pytest.mark.parametrize(
    ("a", "b", "v0", "x"),
    [(96, -1.388, 148.8, 0.280), (55.11, -1.256, 122.3, 0.204)],
    ids=["rhine", "segura"],
)
def test_conversion_matches_table_2_of_garcia_jerez(a, b, v0, x):
    assert power_to_velocity(a, b) == pytest.approx((v0, x), rel=2e-3)
    assert velocity_to_power(*power_to_velocity(a, b)) == pytest.approx((a, b))


def test_travel_time_law_matches_numerical_integration():
    time = integrate.quad(lambda z: 1 / (162 * (1 + z) ** 0.278), 0, 140)[0]
    assert travel_time_frequency(140, 162, 0.278) == pytest.approx(1 / (4 * time))
    assert travel_time_depth(1 / (4 * time), 162, 0.278) == pytest.approx(140)


def test_sensitivity_of_the_travel_time_law_matches_finite_differences():
    relation, f0, step = Relation(80, -1.7, Scatter(0.1), form="traveltime"), np.array([0.3, 2, 15]), 1e-6
    moved = [replace(relation, a=80 * np.exp(step)), replace(relation, b=-1.7 + step)]
    expected = np.transpose([np.log(other.depth(f0) / relation.depth(f0)) / step for other in moved])
    assert relation.sensitivity(f0) == pytest.approx(expected, rel=1e-4, abs=1e-5)


def test_loglog_interval_is_the_textbook_prediction_interval():
    sample = sample_of(1, 9)
    x, y = np.log(sample.f0), np.log(sample.depth)
    line = stats.linregress(x, y)
    s = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / 7)
    half = stats.t.ppf(0.95, 7) * s * np.sqrt(1 + 1 / 9 + (np.log(8) - x.mean()) ** 2 / (9 * x.var()))
    relation = fit_relation(sample, scheme_of("loglog"))
    estimate = Calibration(relation, "loglog").estimate(8.0)
    assert relation.b_std == pytest.approx(line.stderr)
    assert np.log(estimate.upper) == pytest.approx(line.intercept + line.slope * np.log(8) + half)
    assert estimate.extrapolated


def test_nonlinear_fit_and_formal_errors_match_curve_fit():
    sample = sample_of(2, 25)
    best, covariance = optimize.curve_fit(lambda f, a, b: a * f**b, sample.f0, sample.depth, (100, -1.4))
    relation = fit_relation(sample, scheme_of("nonlinear"))
    assert (relation.a, relation.b) == pytest.approx(best, rel=1e-4)
    assert relation.formal_errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_leave_one_out_matches_the_hat_matrix():
    sample = sample_of(3, 12)
    design = np.column_stack([np.ones(12), np.log(sample.f0)])
    hat = design @ np.linalg.pinv(design)
    errors = (np.eye(12) - hat) @ np.log(sample.depth) / (1 - np.diag(hat))
    fit = fit_and_test(sample, scheme_of("loglog"))
    assert np.log(sample.depth / fit.left_out.depth) == pytest.approx(errors)
    assert fit.relation.loo_rmse == pytest.approx(np.sqrt(np.mean((sample.depth * np.expm1(-errors)) ** 2)))


def test_repeating_every_borehole_adds_no_confidence():
    once = sample_of(4, 8)
    fits = [fit_and_test(one, scheme_of("loglog")).relation for one in (once, once.select(np.arange(24) % 8))]
    assert fits[1].b_std == pytest.approx(fits[0].b_std)
    assert fits[1].loo_rmse == pytest.approx(fits[0].loo_rmse)


@pytest.mark.parametrize("method", ["traveltime", "traveltime_log"])
def test_travel_time_fit_recovers_the_zafarraya_law(method):
    depth = np.geomspace(11, 125, 17)
    relation = fit_relation(Sample.of(travel_time_frequency(depth, 437, 0.136), depth), scheme_of(method))
    assert (relation.v0, relation.x) == pytest.approx((437, 0.136), rel=1e-5)
    assert relation.as_power_law().depth(relation.frequency(depth)) == pytest.approx(depth, rel=0.02)


def test_minimum_depths_give_the_censored_likelihood_estimate():
    whole = sample_of(5, 40, scatter=0.3)
    sample = Sample.of(whole.f0, np.minimum(whole.depth, 90), reached=whole.depth < 90)
    x, y = np.log(sample.f0), np.log(sample.depth)

    def cost(p):
        law = stats.norm(p[0] + p[1] * x, np.exp(p[2]))
        return -np.where(sample.reached, law.logpdf(y), law.logsf(y)).sum()

    log_a, b, _ = optimize.minimize(cost, (4.5, -1.3, -1.2)).x
    relation = fit_relation(sample, scheme_of("loglog"))
    assert (relation.a, relation.b) == pytest.approx((np.exp(log_a), b), rel=1e-3)
    assert relation.n == sample.reached.sum()


@pytest.mark.parametrize("method", ["robust", "loglog", "nonlinear", "weighted", "traveltime"])
def test_a_minimum_depth_pulls_only_when_it_contradicts(method):
    sample = sample_of(6, 12, f0_error=0.03)
    plain = fit_relation(sample, scheme_of(method))

    def with_minimum(depth):
        values = [*sample.f0, 0.8], [*sample.depth, depth], [*sample.f0_std, 0.03], [True] * 12 + [False]
        return fit_relation(Sample.of(*values), scheme_of(method)).depth(0.8)

    assert with_minimum(10) == pytest.approx(plain.depth(0.8), rel=2e-3)
    assert with_minimum(1.2 * plain.depth(0.8)) > 1.01 * plain.depth(0.8)


def test_robust_fit_ignores_wrong_peaks_and_flags_them():
    sample = sample_of(7, 20, scatter=0.08)
    wrong = np.argsort(sample.f0)[:3]
    sample.f0[wrong] *= 8
    assert fit_relation(sample, scheme_of("robust")).b == pytest.approx(-1.4, abs=0.06)
    assert set((np.abs(deviations(sample)) > 3).nonzero()[0]) == set(wrong)


@pytest.mark.parametrize(
    ("method", "count"),
    [("robust", 7), ("robust", 25), ("nonlinear", 15), ("weighted", 15), ("traveltime", 15)],
)
def test_intervals_hold_on_synthetic_surveys(method, count):
    generator, inside = np.random.default_rng(8), []
    for _ in range(60):
        truth = {"a": generator.uniform(55, 150), "b": generator.uniform(-1.7, -1.15)}
        f0, f0_std, depth = synthetic_sites(generator, count + 50, f0_error=0.04, **truth)
        relation = fit_relation(Sample.of(f0[:count], depth[:count], f0_std[:count]), scheme_of(method))
        estimate = Calibration(relation, method).estimate(f0[count:], f0_std[count:])
        inside.append((estimate.lower < depth[count:]) & (depth[count:] < estimate.upper))
    assert 0.85 <= np.mean(inside) <= 0.95


def test_error_ellipses_hold_the_truth_as_often_as_they_say():
    from matplotlib.path import Path

    relations = [fit_relation(sample_of(seed, 9), scheme_of("loglog")) for seed in range(300)]
    for confidence in (0.683, 0.95):
        hits = [Path(error_ellipse(one, confidence).T).contains_point((100, -1.4)) for one in relations]
        assert np.mean(hits) == pytest.approx(confidence, abs=0.06)
    truth = power_to_velocity(100, -1.4)
    hits = [Path(velocity_ellipse(one, 0.683).T).contains_point(truth) for one in relations]
    assert np.mean(hits) == pytest.approx(0.683, abs=0.06)
    spread = np.std([(one.v0, one.x) for one in relations], axis=0)
    assert np.mean([velocity_errors(one) for one in relations], axis=0) == pytest.approx(spread, rel=0.2)


@pytest.mark.parametrize(
    ("f0", "depth", "cause"),
    [
        ([1, 2], [100, 40], "needs 3 separate"),
        ([1, 1.05, 1.1, 1.2], [100, 95, 90, 80], "too similar"),
        ([0.5, 1, 2, 4], [20, 45, 100, 240], "not periods"),
        ([1, 1.1, 1.2, 1.3, 1.4], [100, 40, 120, 35, 60], "too scattered"),
    ],
)
def test_poor_samples_are_refused_with_the_remedy(f0, depth, cause):
    with pytest.raises(TooFewBoreholes, match=f"{cause}.*fixed_b"):
        fit_relation(Sample.of(f0, depth), scheme_of("robust"))


@pytest.mark.parametrize("method", ["robust", "loglog", "nonlinear", "traveltime"])
def test_one_borehole_gives_a_with_a_chosen_b(method):
    fit = fit_and_test(Sample.of([2.0], [40.0]), scheme_of(method, -1.3))
    estimate = Calibration(fit.relation, method).estimate([2.0, 0.4])
    assert (fit.relation.b, estimate.depth[0]) == pytest.approx((-1.3, 40))
    assert fit.relation.loo_rmse is None
    assert 0.2 < estimate.common[0] < 0.7 * estimate.common[1]


def test_weighted_needs_errors():
    with pytest.raises(InputError, match="f0_std"):
        fit_relation(sample_of(9, 8), scheme_of("weighted"))


def test_common_error_is_shared_within_a_relation_only():
    own, pooled = (fit_relation(sample_of(seed, 10), scheme_of("loglog")) for seed in (1, 2))
    calibration, zones = Calibration(pooled, "loglog", zones={"2": own}), [2.0, "2", None]
    loadings = calibration.loadings([1.0, 1.0, 1.0], zones)
    first, _, other = calibration.estimate([1.0, 1.0, 1.0], zones=zones).common ** 2
    assert loadings @ loadings.T == pytest.approx(
        np.array([[first, first, 0], [first, first, 0], [0, 0, other]])
    )
