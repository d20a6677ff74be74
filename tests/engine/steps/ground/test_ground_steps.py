import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame
from shapely.geometry import box

from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.depth.calibration import Calibration
from microzone.engine.depth.relation import Relation, Scatter
from microzone.engine.ground import sh, surface_waves
from microzone.engine.ground.columns import with_depths
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.settings import (
    AmplificationSettings,
    ColumnSettings,
    ForwardSettings,
    SiteClassSettings,
)
from microzone.engine.reports.ground_forward import forward_report
from microzone.engine.reports.ground_response import amplification_chapter
from microzone.engine.steps.ground.forward import forward
from microzone.engine.steps.ground.modeldepth import interface_rasters, model_depths
from support.ground import CAIRO, CRS, TWO_INTERFACES, depth_row, stations_along, synthetic_basin
from support.ground_steps import (
    amplification_points,
    amplification_rasters,
    example_curves,
    site_class_points,
    site_class_rasters,
    transfer_curves,
)

RHINE = Calibration(Relation(96, -1.388, Scatter(0.15)), "power", "assumed")
#: A uniform cover of 200 m/s, whose response has a closed form.
UNIFORM = Calibration(Relation(50, -1.0, Scatter(0.1)), "constant", "assumed")
ELASTIC = ColumnSettings(
    sediment_q=1e6, bedrock_q=1e6, bedrock_vs=1000, bedrock_density=2000, sediment_density=2000
)
SLAB = LayeredModel([25, 0], [500, 2000], [200, 1000], 2000, np.inf, name="slab")
SPECTRUM = AmplificationSettings((2.0,), "0.1-0.5")


def slab_response(frequency, depth, vs=200):
    phase = 2 * np.pi * frequency * depth / vs
    return 1 / np.hypot(np.cos(phase), vs / 1000 * np.sin(phase))


def test_a_calibrations_column_resonates_at_the_measured_f0():
    f0 = np.geomspace(0.14, 15, 12)
    points = amplification_points(stations_along(f0=f0), RHINE)
    np.testing.assert_allclose(points["sh_f0"], f0, rtol=3e-3)
    assert (points["amplification_p05"] < points["amplification"]).all()
    assert (points["amplification_p95"] >= points["amplification"]).all()
    note = points["amplification_note"][0]
    assert "Linear 1-D" in note and "Assumed: bedrock Vs 1,400 m/s" in note and "Q 22 (12 to 40)" in note


def test_points_match_the_closed_form_and_bounds_hold_f0():
    stations = stations_along(f0=[2.0, 0.8, None, None], outcrop=[False, False, True, False])
    points = amplification_points(stations, UNIFORM, SPECTRUM, ELASTIC)
    np.testing.assert_allclose(points["amplification"], [5, 5, 1, np.nan], rtol=5e-3)
    np.testing.assert_allclose(points["amp_2hz"][:3], slab_response(2, np.array([25, 62.5, 0])), rtol=5e-3)
    band = slab_response(1 / np.linspace(0.1, 0.5, 5000), 62.5).mean()
    assert points["amp_0p1_0p5s"][1] == pytest.approx(band, rel=0.01)
    # A deeper bedrock under the same f0 means a faster cover, and so a smaller contrast.
    assert points["amplification_p05"][0] == pytest.approx(1000 / (8 * points["depth_p95"][0]), rel=0.1)


@pytest.mark.parametrize("ground", [UNIFORM, [SLAB]])
def test_rasters_match_the_closed_form_and_bounds_span_a_resonance(ground):
    depths = np.array([0, 1, 10, 22, 40, 333, np.nan, -4])
    progress = Progress()
    rasters = amplification_rasters(
        depth_row(depths),
        ground,
        SPECTRUM,
        ELASTIC,
        lower=depth_row(0.8 * depths),
        upper=depth_row(1.3 * depths),
        progress=progress,
    )
    values = {name: raster.values[0] for name, raster in rasters.items()}
    np.testing.assert_allclose(
        values["amplification"], [1, slab_response(20, 1), 5, 5, 5, 5, np.nan, np.nan], rtol=5e-3
    )
    np.testing.assert_allclose(values["amp_2hz"][:5], slab_response(2, depths[:5]), rtol=8e-3)
    # 25 m resonates at 2 Hz, and lies inside the interval of the fourth cell but at neither end.
    assert values["amp_2hz_p95"][3] > 4.8 and values["amp_2hz_p05"][3] < slab_response(2, 0.86 * 22)
    assert "negative" in progress.warnings[-1] and "Linear 1-D" in rasters["amp_2hz"].tags["note"]


def test_a_shallow_interface_raster_moves_that_interface():
    depth, shallow = np.array([80.0, 80, 150, 4]), np.array([3, np.nan, 12, 9])
    vs30 = site_class_rasters(depth_row(depth), [TWO_INTERFACES], shallow=depth_row(shallow))["vs30"].values[
        0
    ]
    times = [3 / 140 + 27 / 520, 6 / 140 + 24 / 520, 12 / 140 + 18 / 520, 4 / 140 + 26 / 2200]
    np.testing.assert_allclose(vs30, 30 / np.array(times), rtol=0.01)


def test_site_classes_of_points_and_cells_agree_even_on_a_limit():
    depths = np.array([0, 3, 5, 12, 20, 21, 30, 31, 200.0])
    points = site_class_points(stations_along(depth=depths), [SLAB])
    assert "".join(points["class_ec8"]) == "ABEEECCCC" and "".join(points["class_ntc2018"]) == "AAEEEEECC"
    assert points["vs100"][8] == pytest.approx(200) and (points["vs30_source"] == "inferred").all()
    for code in ("ec8", "nehrp", "ntc2018"):
        rasters = site_class_rasters(depth_row(depths), [SLAB], SiteClassSettings(code))
        assert ["-ABCDE"[int(number)] for number in rasters["site_class"].values[0]] == list(
            points[f"class_{code}"]
        )
        np.testing.assert_allclose(rasters["vs30"].values[0], points["vs30"], rtol=3e-3)


def test_vs30_from_f0_is_marked_and_carries_the_relations_scatter():
    progress = Progress()
    points = site_class_points(stations_along(f0=[0.5]), UNIFORM, progress=progress)
    assert points["vs30"][0] == pytest.approx(200, rel=5e-3) and points["vs30_source"][0] == "inferred"
    # The top 30 m of a 100 m column is less certain than its average.
    assert 1 < points["vs30_p95"][0] / (2 * points["depth_p95"][0]) < 1.4
    assert any("not measured" in warning for warning in progress.warnings)
    assert site_class_rasters(depth_row([100]), UNIFORM)["site_class"].tags["source"] == "inferred from f0"


def test_zones_take_their_own_velocities():
    soft, stiff = replace(SLAB, zone="clay"), replace(SLAB, vs=[400, 1000], vp=2000, name="b", zone="sand")
    zones = GeoDataFrame(
        {"zone": ["clay", "sand"]},
        geometry=[box(5e5 + x, 4e6 - 100, 5e5 + x + 100, 4e6) for x in (0, 100)],
        crs=CRS,
    )
    stations, depth, progress = stations_along(depth=[50] * 3), depth_row([50] * 3), Progress()

    def vs30(ground, points=stations, **options):
        cells = site_class_rasters(depth, ground, stations=points, **options)["vs30"].values[0]
        np.testing.assert_allclose(site_class_points(points, ground, **options)["vs30"], cells, rtol=1e-3)
        return cells

    np.testing.assert_allclose(
        vs30([soft, stiff], zones=zones.to_crs(4326), progress=progress), [200, 400, np.nan]
    )
    assert any("No profile applies to 1 station (S2)" in warning for warning in progress.warnings)
    by_field = stations_along(depth=[50] * 3, zone=["sand", "clay", "sand"])
    np.testing.assert_allclose(vs30([soft, stiff], by_field), [400, 200, 400])
    located = [
        replace(own, zone=None, position=(5e5 + x, 4e6 - 50), crs=CRS)
        for own, x in ((soft, 10), (stiff, 190))
    ]
    np.testing.assert_allclose(vs30(located), [200, 400, 400])
    np.testing.assert_allclose(vs30(located, zones=zones), [200, 400, np.nan])
    zoned = replace(UNIFORM, zones={"sand": Relation(100, -1.0, Scatter(0.1))})
    np.testing.assert_allclose(vs30(zoned, zones=zones), [200, 400, 200], rtol=0.01)
    np.testing.assert_allclose(vs30(zoned, by_field), [400, 200, 400], rtol=0.01)
    with pytest.raises(InputError, match="Nothing says where each of the 2 profiles"):
        site_class_rasters(depth, [soft, stiff])


def test_an_ensemble_gives_its_weighted_mean_and_spread_everywhere():
    generator = np.random.default_rng(4)
    vs, misfits = 200 * np.exp(generator.normal(0, 0.1, 400)), generator.uniform(0.8, 1.2, 400)
    ensemble = [replace(SLAB, vs=[own, 1000], misfit=misfit, site="A") for own, misfit in zip(vs, misfits)]
    weights = misfits**-7 / np.sum(misfits**-7)
    mean = weights @ np.log(1000 / vs)
    deviation = np.sqrt(weights @ (np.log(1000 / vs) - mean) ** 2)
    expected = np.exp(mean + np.array([0, -1.645, 1.645]) * deviation)
    names = ["amplification", "amplification_p05", "amplification_p95"]
    (row,) = amplification_points(None, ensemble).to_dict("records")
    assert (row["id"], row["models"]) == ("A", 400)
    assert (row["amplification"], row["amplification_spread"]) == pytest.approx(
        np.exp([mean, deviation]), rel=1e-4
    )
    # The bounds add the errors of measurement, and on a map the change from place to place.
    rasters = amplification_rasters(depth_row([60]), ensemble)
    _, low, high = (rasters[name].values.item() for name in names)
    assert (
        0.7 * expected[1]
        < low
        < row[names[1]]
        < expected[1]
        < expected[2]
        < row[names[2]]
        < 1.15 * expected[2]
    )
    assert high > expected[2]
    curve = transfer_curves(None, ensemble)
    np.testing.assert_allclose(
        curve[["amplification", "spread"]].T, sh.weighted_amplification(ensemble, misfits, curve["frequency"])
    )


def test_a_rerun_replaces_its_own_fields_and_keeps_the_users():
    once = site_class_points(stations_along(f0=[2.0], vs30=[321]), RHINE)
    twice = site_class_points(once, RHINE)
    assert sorted(twice.columns) == sorted(once.columns) and twice["vs30_input"][0] == 321


def test_cancel_and_bad_settings():
    with pytest.raises(Cancelled):
        amplification_rasters(depth_row([50]), RHINE, progress=Progress(is_cancelled=lambda: True))
    with pytest.raises(InputError, match="shorter period first"):
        AmplificationSettings(amplification_periods="0.5-0.1")
    with pytest.raises(InputError, match="contains f0"):
        amplification_rasters(replace(depth_row([2]), quantity="f0"), RHINE)


def test_the_main_jobs_steps_do_not_import_numba():
    code = (
        "import sys, microzone.engine.steps.ground.siteclass, "
        "microzone.engine.reports.ground_response; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_modeldepth_recovers_both_interfaces_of_a_synthetic_basin():
    stations, truth = synthetic_basin()
    found = model_depths(stations, [TWO_INTERFACES])
    assert (found[["depth_fit", "shallow_fit"]] == "unique").all(axis=None)
    rasters = interface_rasters(found)
    for name in ("depth", "shallow_depth"):
        np.testing.assert_allclose(found[name], truth[name], rtol=0.005)
        np.testing.assert_allclose(rasters[name].sample(truth["x"], truth["y"]), truth[name], rtol=0.05)
    assert not (rasters["depth_p05"].values > rasters["depth"].values).any()
    np.testing.assert_allclose(found["depth_p95"] / found["depth"], np.exp(1.645 * 0.04), rtol=0.03)
    np.testing.assert_allclose(amplification_points(found, [TWO_INTERFACES])["sh_f0"], found["f0"], rtol=0.25)


def test_modeldepth_finds_the_depth_of_a_finite_peak_and_says_when_none_fits():
    progress = Progress()
    found = model_depths(
        stations_along(f0=[0.698, 0.01, None], outcrop=[0, 0, 1]), [CAIRO], progress=progress
    )
    np.testing.assert_allclose(found["depth"], [187, np.nan, 0], rtol=2e-3)
    assert list(found["depth_fit"]) == ["unique", "none", "outcrop"] and pd.isna(found["depth_p95"][0])
    assert any("No depth of the bedrock fits at 1 station (S1)" in warning for warning in progress.warnings)
    weak = LayeredModel([25, 0], [600, 900], [300, 450], [1900, 2000])
    assert model_depths(stations_along(f0=[3.0]), [weak])["depth_fit"][0] == "none"


def test_modeldepth_says_when_several_depths_fit():
    # Here the main peak is the bedrock's while that is shallow, and the soft layer's once it is deep.
    model = LayeredModel([10, 30, 0], [400, 1300, 2400], [150, 600, 1300], [1800, 2000, 2300])
    depths = np.geomspace(12, 400, 120)
    peaks = surface_waves.ellipticity_peak(with_depths(model, depths), 0.3, 8).frequency
    f0 = peaks[depths > 100].mean()
    found = model_depths(stations_along(f0=[f0]), [model])
    assert found["depth_fit"][0] == "several" and "also fits at" in found["depth_note"][0]
    assert "hardly moves" in found["depth_note"][0]


def test_modeldepth_bounds_carry_an_ensembles_spread():
    ensemble = [
        replace(SLAB, vs=SLAB.vs * scale, vp=SLAB.vp * scale, misfit=1.0) for scale in np.exp([0, 0.1, -0.1])
    ]
    found = model_depths(stations_along(f0=[1.0]), ensemble)
    assert found["depth_p95"][0] / found["depth"][0] == pytest.approx(
        np.exp(1.645 * 0.1 * (2 / 3) ** 0.5), rel=1e-3
    )


def test_one_very_close_fit_does_not_close_an_ensembles_bounds():
    ensemble = [replace(SLAB, vs=[vs, 1000], misfit=abs(vs - 200) / 21) for vs in range(180, 221)]
    progress = Progress()
    site = site_class_points(None, ensemble)
    assert site["vs30_p05"][0] < 215 < site["vs30"][0] < 245 < site["vs30_p95"][0]
    assert amplification_points(None, ensemble, progress=progress)["amplification_spread"][
        0
    ] == pytest.approx(1)
    assert "understates the uncertainty" in progress.warnings[0]


def test_a_stations_own_depth_is_kept_and_the_calibration_fills_the_rest():
    points = site_class_points(stations_along(f0=[1.0, 1.0], depth=[75, None]), UNIFORM)
    np.testing.assert_allclose(points[["depth", "vs30"]], [[75, 300], [50, 200]], rtol=0.01)


@pytest.mark.parametrize(
    "model", [LayeredModel([0], 1000, 500, 2000), LayeredModel([10, 0], [2000, 500], [1000, 200], 2000)]
)
def test_ground_without_a_resonance_passes_through_every_step(model):
    result = forward([model], ForwardSettings(2, 2, samples=1, group_velocity=True, effective_curve=True))
    assert result.peaks["sh_f0"].isna().all() and "<img" in forward_report(result)
    model = replace(model, reached=True)
    points = amplification_points(None, [model])
    assert (
        points["amplification"][0] == 1
        and "Linear 1-D" in amplification_chapter(points, example_curves(points, [model])).body
    )
    assert amplification_rasters(depth_row([0, 20]), [model])["amplification"].values.tolist() == [[1, 1]]
