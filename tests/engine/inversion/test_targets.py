"""Misfits, against the papers' equations and other programs' curves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from microzone.engine.arrays.curve import EFFECTIVE, DispersionCurve, concatenate
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.ground import surface_waves
from microzone.engine.ground.model import LayeredModel, ModelBatch
from microzone.engine.inversion.derived_bounds import shows_velocity_inversion
from microzone.engine.inversion.observations import targets_from
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.inversion.targets import Problem
from microzone.engine.noise.curve import Curve
from microzone.engine.noise.spectra import combine_horizontals
from support.inversion import CAIRO, M7, curve_of, layers


def targets(dispersion=None, hv=None, progress=None, **settings):
    return targets_from(dispersion, hv, InversionSettings(**settings), progress or Progress())


def misfit(target, model):
    return np.sqrt(np.mean(target.residuals(ModelBatch.of(model)) ** 2))


def reference_model(shared, name):
    rows = pd.read_csv(shared / "expected/models.csv").query("model == @name")
    return LayeredModel(rows.thickness_m, rows.vp_m_s, rows.vs_m_s, rows.density_kg_m3)


def test_dispersion_misfit_is_maltas_equation_1():
    poisson_solid = layers([10], [1000, 1000], poisson=0.25)
    curve = DispersionCurve.of([5, 10, 20], 919.402 + np.array([10, -40, 0]), [10, 20, 30])
    assert misfit(*targets(curve), poisson_solid) == pytest.approx(np.sqrt(5 / 3), abs=1e-3)


def test_targets_are_weighted_as_in_cairo_and_branches_share_their_weight():
    branches = [
        curve_of(CAIRO, 12, 50),
        curve_of(CAIRO, 12, 50, mode=1),
        curve_of(CAIRO, 12, 50, wave="love"),
    ]
    frequency = np.geomspace(0.3, 3, 60)
    hv = Curve(frequency, np.abs(surface_waves.ellipticity(CAIRO, frequency)), f0=0.698)
    problem = Problem(None, targets(concatenate(branches), hv, higher_mode_weight=0.5, love_weight=0.5))
    np.testing.assert_allclose(problem.weights, [0.25, 0.125, 0.125, 0.25, 0.25])
    assert problem.total(np.array([4, 8, 0, 0, 2])) == 2.5
    assert max(misfit(target, CAIRO) for target in problem.targets) < 0.03


def test_the_peak_agrees_with_a_multi_precision_solver_wherever_it_lies_in_the_band(shared):
    for row in pd.read_csv(shared / "expected/ellipticity_peaks.csv").itertuples():
        model = ModelBatch.of(reference_model(shared, row.model))
        for f0 in row.peak_frequency_hz * np.geomspace(0.7, 1.5, 12):
            (target,) = targets(f0=f0, f0_std=0.1, min_peak_ellipticity=0)
            found = f0 + 0.1 * target.residuals(model)[0, 0]
            assert found == pytest.approx(row.peak_frequency_hz, rel=0.003), row.model


def test_a_model_with_no_peak_or_a_feeble_one_does_not_explain_a_peak(shared):
    assert misfit(*targets(f0=1.5697, f0_std=0.2), reference_model(shared, "weak_contrast")) > 1
    (target,) = targets(f0=2.0)
    near, far = (misfit(target, layers([depth], [200, 1000])) for depth in (5, 1))
    assert 5 < near < far


@pytest.mark.parametrize(
    ("stated", "setting", "factor"),
    [
        ("quadratic", "auto", 1),
        ("", "auto", 1),
        ("total_energy", "auto", 2**0.5),
        ("", "total", 2**0.5),
        ("total_energy", "total", 2**0.5),
    ],
)
def test_the_love_correction_is_applied_once(stated, setting, factor):
    frequency = np.geomspace(0.75, 1.2, 10)
    ellipticity = np.abs(surface_waves.ellipticity(CAIRO, frequency))
    hv = Curve(frequency, factor * ellipticity, f0=0.6, horizontals=stated)
    flank = targets(hv=hv, hv_horizontals=setting)[1]
    assert misfit(flank, CAIRO) < 1e-6
    assert misfit(replace(flank, observed=1.2 * flank.observed), CAIRO) == pytest.approx(1)


def test_the_whole_curve_of_a_vector_sum_is_the_surface_wave_ratio():
    frequency = np.geomspace(0.4, 6, 30)
    hv = Curve(frequency, surface_waves.surface_wave_hv(CAIRO, frequency, 3), horizontals="total_energy")
    (whole,) = targets(hv=hv, hv_targets="curve")
    assert misfit(whole, CAIRO) < 1e-6


@pytest.mark.parametrize(("trough", "end"), [(1.5, 1.4), (0.2, 1.33)])
def test_the_flank_stops_at_the_trough_or_at_a_ratio_of_one(trough, end):
    frequency = np.geomspace(0.5, 4, 100)
    hv = Curve(frequency, np.interp(frequency, [0.5, 1, 1.4, 4], [1, 5, trough, 3]), f0=1.0)
    flank = targets(hv=hv)[1]
    assert 1.1 <= flank.frequency[0] < 1.14
    assert flank.frequency[-1] == pytest.approx(end, abs=0.03)


def test_an_effective_curve_is_not_the_fundamental_under_a_stiff_crust():
    model, frequency = layers([4, 10], [400, 180, 600]), np.geomspace(5, 60, 20)
    velocity = surface_waves.effective_velocity(model, frequency, 3)
    curve = DispersionCurve.of(frequency, velocity, 0.02 * velocity)
    assert misfit(*targets(curve), model) > 3
    assert misfit(*targets(curve, effective=True), model) < 1e-6
    assert misfit(*targets(DispersionCurve.of(frequency, velocity, mode=EFFECTIVE)), model) < 1e-6


def test_a_missing_mode_costs_but_stays_finite():
    (target,) = targets(DispersionCurve.of([1, 1.5, 2], 590, 20, mode=1))
    assert misfit(target, layers([5], [200, 600])) == pytest.approx(2.5)


def test_a_dense_curve_is_averaged_without_bias_or_false_precision():
    frequency = np.linspace(5, 60, 2000)
    velocity = surface_waves.phase_velocity(CAIRO, frequency)[0]
    progress = Progress()
    (target,) = targets(DispersionCurve.of(frequency, velocity), progress=progress)
    assert len(target.frequency) == 40
    assert misfit(target, CAIRO) < 0.01
    np.testing.assert_allclose(target.std, 0.05 * target.observed)
    assert "an uncertainty of 5%" in progress.warnings[0]


def test_a_rising_curve_shows_a_velocity_inversion_but_one_bad_pick_does_not():
    normal = curve_of(CAIRO, 5, 50)
    spiked = replace(normal, velocity=normal.velocity * np.where(np.arange(30) == 12, 1.3, 1))
    assert shows_velocity_inversion(targets(curve_of(M7, 8, 80)))
    assert not shows_velocity_inversion(targets(spiked))


FLAT = Curve(np.geomspace(1, 10, 20), np.ones(20))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "nothing to fit"),
        ({"dispersion": DispersionCurve.of([5, 10], 200)}, "at least 3"),
        ({"dispersion": DispersionCurve.of([5, 10, 20], 0.2)}, "in m/s"),
        (
            {"dispersion": DispersionCurve.of([5, 10, 20], 200, wave="love", mode=EFFECTIVE)},
            "Rayleigh waves only",
        ),
        ({"hv": FLAT}, "no clear peak"),
        ({"f0": 2, "hv_targets": "curve"}, "none was given"),
        ({"hv": FLAT, "hv_targets": "curve", "hv_min_frequency": 20}, "too few points"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        targets(**given)


@pytest.mark.parametrize("method", ["geometric", "arithmetic", "quadratic", "total_energy"])
def test_every_combination_of_horizontals_gives_the_diffuse_fields_ratio_of_powers(method):
    north, east, vertical = np.abs(np.random.default_rng(0).normal(size=(3, 100_000, 2)) @ [1, 1j])
    measured = combine_horizontals(3 * north, 3 * east, method).mean() / vertical.mean()
    hv = Curve(np.geomspace(1, 10, 9), np.full(9, measured), horizontals=method)
    (target,) = targets(hv=hv, hv_targets="diffuse")
    assert target.observed == pytest.approx(3, rel=0.01)
