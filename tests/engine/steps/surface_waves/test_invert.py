"""Whole inversions of synthetic and real curves. benchmarks/inversion_acceptance.py runs more seeds."""

from dataclasses import replace

import numpy as np
import pytest

from microzone.engine.arrays.curve import DispersionCurve, concatenate
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.dispersion import read_dispersion
from microzone.engine.ground import surface_waves
from microzone.engine.ground.sh import transfer_function
from microzone.engine.inversion.bounds import Bounds, LayerBounds
from microzone.engine.inversion.settings import InversionSettings
from microzone.engine.noise.curve import Curve
from microzone.engine.reports.inversion import inversion_report
from microzone.engine.steps.surface_waves import invert_outputs
from microzone.engine.steps.surface_waves.invert import choose_curve, choose_profile, invert, pose_problem
from support.inversion import CAIRO_BOUNDS, CAIRO_SETTINGS, M7, M7_BOUNDS, cairo_data, curve_of, layers

BASIN = layers([20], [200, 1000])
BASIN_BOUNDS = Bounds(
    (
        LayerBounds((100, 400), (5, 60), poisson=(0.3, 0.3)),
        LayerBounds((850, 1500), poisson=(0.3, 0.3), density=(1900, 1900)),
    )
)


def run(dispersion=None, bounds=None, hv=None, site="", **settings):
    return invert(dispersion, bounds, hv, InversionSettings(**{"models": 1000, **settings}), site=site)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module", params=["neighbourhood", "genetic"])
def cairo(request):
    dispersion, flank = cairo_data()
    return run(dispersion, CAIRO_BOUNDS, flank, method=request.param, models=9000, **CAIRO_SETTINGS)


def test_cairos_synthetic_test(cairo):
    assert cairo.fits
    assert cairo.vs30.best == pytest.approx(404.7, rel=0.05)
    assert cairo.vs30.p05 < 404.7 < cairo.vs30.p95
    assert cairo.bedrock_depth.minimum < 187 < cairo.bedrock_depth.maximum
    assert cairo.site_class == "B"
    assert (cairo.ensemble.target_misfits <= 1).all()
    assert cairo.dispersion_depth == pytest.approx(14.5, abs=0.5)
    assert cairo.resolved_depth > 187


def test_amplification_is_cairos_equations_3_and_4(cairo):
    table, models = invert_outputs.amplification_frame(cairo), cairo.acceptable()[1:]
    row = table.iloc[table.amplification[table.frequency < 1.2].idxmax()]
    logs = np.log(np.abs(transfer_function(models, [row.frequency])[:, 0]))
    weights = np.array([model.misfit for model in models]) ** -7
    mean = np.average(logs, weights=weights)
    assert row.frequency == pytest.approx(0.7, abs=0.12)
    assert np.log(row.amplification) == pytest.approx(mean)
    assert np.log(row.amplification_high) - mean == pytest.approx(
        np.average((logs - mean) ** 2, weights=weights) ** 0.5
    )


def test_percentiles_are_those_of_the_ensemble_table(cairo):
    profile, ensemble = invert_outputs.profile_frame(cairo), invert_outputs.ensemble_frame(cairo)
    row = profile[profile.depth > 100].iloc[0]
    there = ensemble[ensemble.top <= row.depth].groupby("model").vs.last()
    assert (row.vs_p05, row.vs_p50, row.vs) == pytest.approx((*np.percentile(there, [5, 50]), there["1"]))
    assert profile.resolved.tolist() == (profile.depth <= cairo.resolved_depth).tolist()
    assert not profile.resolved.iloc[-1]


@pytest.mark.parametrize("method", ["neighbourhood", "genetic"])
def test_maltas_m7_is_recovered_with_its_velocity_inversion(method):
    result = run(curve_of(M7, 8, 80), M7_BOUNDS, method=method, models=3000)
    assert result.fits
    assert result.vs30.best == pytest.approx(M7.average_vs(30), rel=0.03)
    assert result.best.vs[2] < result.best.vs[1] / 2
    # The stiff second layer is no bedrock.
    assert not result.bedrock_depth.best < 15


def test_the_published_wghs_curve_is_fitted_with_no_bounds(shared):
    curve = read_dispersion(shared / "expected/wghs_published_rayleigh.csv")
    result = run(curve, models=6000)
    assert (
        np.abs(surface_waves.phase_velocity(result.best, curve.frequency)[0] - curve.velocity) < curve.std
    ).all()
    # Vs30 is close to 1.045 times the phase velocity at a wavelength of 40 m (Martin & Diehl 2004).
    rule = 1.045 * np.interp(40, curve.wavelength[::-1], curve.velocity[::-1])
    assert result.vs30.best == pytest.approx(rule, rel=0.07)
    assert result.site_class == "C"
    assert result.resolved_depth == pytest.approx(513.2 / 2.527 / 2, rel=0.001)


def test_derived_bounds_find_a_slow_layer_that_the_curve_shows():
    truth = layers([4, 8, 15], [300, 170, 350, 600])
    result = run(curve_of(truth, 4, 40), models=6000)
    assert warned(result, "Vs may decrease")
    assert result.fits
    assert result.vs30.best == pytest.approx(truth.average_vs(30), rel=0.07)


def test_a_peak_that_contradicts_the_curve_is_reported_and_not_fitted_by_a_zigzag():
    truth = layers([4, 10, 20], [200, 240, 300, 400])
    result = run(curve_of(truth, 4, 40, 12), f0=12, f0_std=0.2, min_peak_ellipticity=5, models=2000)
    assert (np.diff(result.best.vs) >= 0).all()
    assert warned(result, "No model fits")
    # What resonates within the soil is no bedrock.
    assert "800 m/s" in result.bedrock_rule


def test_f0_places_a_bedrock_that_the_curve_does_not_reach():
    truth = layers([5, 75], [180, 300, 1500])
    curve, f0 = curve_of(truth, 10, 50, 15), float(surface_waves.ellipticity_peak(truth, 0.3, 3).frequency)
    alone, joint = run(curve), run(curve, f0=f0, f0_std=0.03 * f0, models=8000)
    assert np.isnan(alone.bedrock_depth.best)
    assert warned(alone, "No bedrock")
    assert warned(alone, "Vs30 depends on the bounds")
    assert warned(joint, "use its range")
    assert warned(alone, "preliminary result")
    assert joint.bedrock_depth.minimum < 80 < joint.bedrock_depth.maximum


@pytest.mark.parametrize(("lowest", "f0"), [(5, None), (8, None), (4, 2.47)])
def test_shallow_rock_is_within_the_ranges_and_the_classes(lowest, f0):
    truth = layers([14], [140, 900], np.array([0.45, 0.3]))
    result = run(curve_of(truth, lowest, 50, 15, error=0.05), f0=f0, models=12_000)
    assert result.vs30.p05 < truth.average_vs() < result.vs30.p95
    assert result.class_shares["E"] > (0.5 if f0 else 0.1)
    best, ensemble = invert_outputs.best_frame(result), invert_outputs.ensemble_frame(result)
    assert (ensemble.resolved_depth == result.resolved_depth).all()
    assert (best.resolved_depth == result.best.resolved_depth).all()
    shares = ensemble.groupby("model").site_class.first().value_counts(normalize=True)
    assert (best.site_class[0], best.class_probability[0]) == (shares.index[0], shares.iloc[0])
    if f0:
        assert result.bedrock_depth.best == pytest.approx(14, rel=0.2)
        assert f"E {shares['E']:.0%}" in inversion_report(result)
    else:
        assert warned(result, "whether there is rock above 30 m")


def test_love_waves_a_higher_mode_and_all_of_hv_together():
    branches = [curve_of(BASIN, 6, 40, 8, wave="love"), curve_of(BASIN, 10, 40, 8, mode=1)]
    frequency = np.geomspace(1, 12, 60)
    hv = Curve(frequency, surface_waves.surface_wave_hv(BASIN, frequency, 3) / 2**0.5, f0=2.6)
    result = run(
        concatenate(branches), BASIN_BOUNDS, hv, "<b>$x$", hv_targets="all", samples=12, flank_weight=0.1
    )
    assert len(result.problem.targets) == 5
    assert (result.best.vs[0], result.bedrock_depth.best) == pytest.approx((200, 20), rel=0.03)
    report = inversion_report(result)
    assert report.count("<img") == 4
    assert "&lt;b&gt;$x$" in report
    assert "<b>" not in report


def test_the_whole_curve_alone_with_a_borehole_gives_the_velocity():
    frequency = np.geomspace(1, 12, 15)
    hv = Curve(frequency, surface_waves.surface_wave_hv(BASIN, frequency, 3) / 2**0.5)
    result = run(None, BASIN_BOUNDS, hv, hv_targets="curve", borehole_depth=20, models=400)
    assert result.best.vs[0] == pytest.approx(200, rel=0.03)
    assert tuple(result.bedrock_depth) == (20,) * 6
    assert warned(result, "With no dispersion curve")
    assert "fixed by the borehole" in inversion_report(result)


def diffuse_curve(truth):
    frequency = np.geomspace(1, 16, 60)
    return Curve(frequency, surface_waves.diffuse_hv(truth, frequency) / 2**0.5, np.full(60, 0.05))


DIFFUSE = {"hv_targets": "diffuse", "hv_error": 1.05, "samples": 16}
TWO_LAYERS = layers([6, 24], [160, 300, 1200], density=[1820, 1990, 2360])


def test_the_diffuse_field_curve_with_a_borehole_gives_the_velocities_of_soil_and_rock():
    result = run(None, None, diffuse_curve(TWO_LAYERS), borehole_depth=30, layers=2, **DIFFUSE)
    assert result.fits and [target.name for target in result.problem.targets] == ["Diffuse-field H/V"]
    assert result.best.vs == pytest.approx(TWO_LAYERS.vs, rel=0.12)
    assert result.vs30.best == pytest.approx(TWO_LAYERS.average_vs(), rel=0.03)
    assert warned(result, "rests on the bedrock at 30 m")
    assert inversion_report(result).count("<img") == 4


def test_the_diffuse_field_curve_continues_a_log_or_a_dispersion_curve_down_to_rock():
    log, hv = layers([3, 3, 4], [158, 162, 300, 300]), diffuse_curve(TWO_LAYERS)
    logged = invert(None, None, hv, InversionSettings(models=600, layers=2, **DIFFUSE), profile=log)
    joint = run(curve_of(TWO_LAYERS, 10, 50, 10), None, hv, models=600, **DIFFUSE)
    for result in (logged, joint):
        assert result.fits
        assert result.bedrock_depth.best == pytest.approx(30, rel=0.2)
    assert logged.best.tops[:3].tolist() == pytest.approx([0, 6, 10])
    assert warned(logged, "derived from profile 1")


def test_a_profile_is_never_guessed_and_must_suit_the_peak():
    first, second = replace(BASIN, name="A"), replace(TWO_LAYERS, name="B")
    assert choose_profile([first, second], "b") is second
    assert choose_profile([replace(first, misfit=0.9), replace(second, misfit=0.2)]).name == "B"
    with pytest.raises(InputError, match="one of: A, B"):
        choose_profile([first, second], "C")
    with pytest.raises(InputError, match="already resonate below"):
        invert(settings=InversionSettings(f0=9), profile=replace(first, reached=False))
    with pytest.raises(InputError, match="which no sediment has"):
        run(f0=20, borehole_depth=300)
    on_rock = invert(settings=InversionSettings(f0=2.6, models=400), profile=first)
    assert 18 <= on_rock.bedrock_depth.minimum < 20 < on_rock.bedrock_depth.maximum <= 22


@pytest.mark.parametrize("depth", [0.6, 3, 20, 45, 400])
@pytest.mark.parametrize("f0", [None, 0.3, 12])
def test_derived_bounds_honour_a_borehole_at_any_depth(depth, f0):
    settings = InversionSettings(borehole_depth=depth, f0=f0)
    space = pose_problem(curve_of(BASIN, 4, 40), None, None, settings, Progress()).space
    tops = space.models(space.draw(np.random.default_rng(0), 50)).tops
    assert np.isclose(tops, depth).any(axis=1).all()


def test_a_bound_that_excludes_the_truth_is_named():
    bounds = replace(
        BASIN_BOUNDS, layers=(replace(BASIN_BOUNDS.layers[0], vs=(100, 170)), BASIN_BOUNDS.layers[1])
    )
    narrow, wide = (run(curve_of(BASIN, 3, 40), given) for given in (bounds, BASIN_BOUNDS))
    assert warned(narrow, "Vs of layer 1 (upper)")
    assert warned(narrow, "No model fits")
    assert not narrow.fits
    assert wide.fits
    assert not warned(wide, "bound")


def test_a_marked_bedrock_that_is_no_rock_is_doubted():
    soil, marked = BASIN_BOUNDS.layers[0], LayerBounds((300, 900), poisson=(0.3, 0.3), bedrock=True)
    result = run(curve_of(layers([20], [200, 500]), 3, 40, 10), Bounds((soil, marked)), models=400)
    assert result.bedrock_depth.best == pytest.approx(20, rel=0.05)
    assert warned(result, "as the bounds mark it, but Vs under it is only")


def test_a_plain_hv_table_gets_its_peak_picked():
    frequency = np.geomspace(0.5, 20, 120)
    hv = Curve(frequency, 1 + 4 * np.exp(-(np.log(frequency / 2.5) ** 2) / 0.08))
    result = run(curve_of(BASIN, 8, 40, 8), BASIN_BOUNDS, hv, hv_targets="peak", models=400)
    assert result.peak.f0 == pytest.approx(2.5, rel=0.02)
    assert warned(result, "it was picked")


def test_what_cannot_be_inverted_is_refused():
    with pytest.raises(InputError, match="H/V alone cannot distinguish"):
        run(f0=2.0)
    fixed = Bounds((LayerBounds((200, 200), (9, 9), vp=(400, 400)), LayerBounds((900, 900), vp=(1800, 1800))))
    with pytest.raises(InputError, match="every value is fixed"):
        run(DispersionCurve.of([5, 10, 20], 200), fixed)


def test_the_hv_station_is_never_guessed():
    curves = {"A1": "first", "b2": "second"}
    assert choose_curve(curves, "B2", "A1") == "second"
    assert choose_curve(curves, "", "A1") == "first"
    assert choose_curve({"": "only"}, "any") == "only"
    for given, station in ((curves, ""), (curves, "C3"), ({"A1": "first"}, "C3")):
        with pytest.raises(InputError, match="one of: A1"):
            choose_curve(given, station, "elsewhere")
