import numpy as np
import pandas as pd
import pytest
from shapely.geometry import box

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.depth.fitting import TooFewBoreholes, score
from microzone.engine.depth.published import named_calibration
from microzone.engine.depth.settings import CalibrationSettings, RelationSettings
from microzone.engine.formats.calibration import calibration_from_dict, calibration_to_dict
from microzone.engine.formats.settings import TableSettings
from microzone.engine.reports.calibration import calibration_chapter, relation_chapter
from microzone.engine.steps.depth.calibrate import calibrate
from microzone.engine.steps.depth.depth import choose_calibration, station_depths
from support.depth import boreholes, brussels, layer, rhine, stations, synthetic_sites
from support.reading import read_stations


def fitted(site_table, borehole_table, **settings):
    return calibrate(site_table, borehole_table, CalibrationSettings(**settings)).calibration.pooled


@pytest.mark.parametrize(("method", "a", "b"), [("nonlinear", 97.28, -1.410), ("loglog", 105.77, -1.282)])
def test_rhine_fits(shared, method, a, b):
    relation = fitted(*rhine(shared), method=method)
    assert (round(relation.a, 2), round(relation.b, 3), relation.n) == (a, b, 34)
    assert (relation.f0_range, relation.depth_range) == ((0.14, 4.64), (15, 1600))


def test_brussels_fits(shared):
    holes = brussels(shared)
    relation = fitted(None, holes, method="loglog")
    assert (round(relation.a, 2), round(relation.b, 3), round(relation.loo_rmse, 1)) == (89.66, -1.581, 7.9)
    relation = fitted(None, holes[holes["Region"] != "R4"], method="weighted")
    assert (round(relation.a, 3), round(relation.b, 3)) == (88.631, -1.683)


def test_intervals_hold_on_brussels_boreholes_left_out_by_position(shared):
    result = calibrate(None, brussels(shared))
    errors = score(result.sample, result.left_out)
    assert errors.n == 88 > result.sample.sites_on_bedrock
    assert 0.82 <= errors.coverage <= 0.97


def test_published_rhine_depths_follow_from_equation_11(shared):
    table = read_stations(shared / "published/rhine_table1.csv", TableSettings(crs="EPSG:31466"))
    depths = station_depths(table, named_calibration(RelationSettings("ibs1999"))).set_index("id")
    apart = (depths["depth"] - depths["depth_published"]).abs()
    assert apart.notna().sum() > 80
    assert set(depths.index[apart > np.maximum(1, 0.02 * depths["depth_published"])]) == {
        "M7",
        "J3",
        "J4",
        "J7",
    }


def test_reference_ratio_frequencies_have_their_own_calibration(shared):
    table = read_stations(shared / "published/rhine_table1.csv", TableSettings(crs="EPSG:31466"))
    settings = CalibrationSettings(method="loglog", spectral_ratio="sr", pair_distance=1)
    calibration = calibrate(table, rhine(shared)[1], settings).calibration
    drilled = table.dropna(subset=["f_sr", "depth_drilled"])
    b, log_a = np.polyfit(np.log(drilled["f_sr"]), np.log(drilled["depth_drilled"]), 1)
    depths = station_depths(table, calibration)
    assert depths["depth"].to_numpy() == pytest.approx(
        np.exp(log_a) * table["f_sr"].to_numpy() ** b, nan_ok=True
    )
    assert depths["f0"].equals(table["f0"])
    with pytest.raises(InputError, match="f_sr"):
        station_depths(rhine(shared)[0], calibration)


def test_every_borehole_is_accounted_for():
    sites = stations(
        x=[0, 500, 1000, 1010, 1500], f0=[1, 2, 9, 4, 0.5], exclude=[False, False, True, False, False]
    )
    holes = boreholes(
        x=[30, 500, 1000, 1500, 3000, 4000, 500, 0, 0],
        depth=["100", "50", "25", ">120", "80", "200", "70", "0", ""],
        f0=[None, None, None, None, None, 0.5, None, None, None],
        exclude=[False] * 6 + [True, False, False],
    )
    progress = Progress()
    result = calibrate(sites, holes, progress=progress)
    pairs = result.pairs
    assert list(pairs["use"]) == [*["fitted"] * 3, "minimum", "unpaired", "fitted", *["excluded"] * 3]
    assert list(pairs["station"][:4]) == ["P0", "P1", "P3", "P4"]
    assert list(pairs["separation"][:4]) == [30, 0, 10, 0]
    assert "1,500 m" in pairs["pair_note"][4]
    assert all(name in " ".join(progress.warnings) for name in ("P4", "P6", "P7", "P8"))
    assert (result.calibration.pooled.a, result.calibration.pooled.b) == pytest.approx((100, -1), rel=1e-3)
    assert "use" not in holes
    assert list(calibrate(sites, pairs).pairs.columns) == list(pairs.columns)


def test_far_boreholes_are_refused_with_the_remedy():
    with pytest.raises(TooFewBoreholes, match="pair_distance"):
        calibrate(stations(f0=[1, 2, 4]), boreholes(y=900, depth=[100, 50, 25]))


def test_outliers_stay_in_unless_excluded():
    f0, _, depth = synthetic_sites(np.random.default_rng(0), 15, scatter=0.05)
    depth[4] *= 3
    holes, progress = boreholes(f0=f0, depth=depth), Progress()
    kept = calibrate(None, holes, CalibrationSettings(method="loglog"), progress=progress)
    dropped = calibrate(None, holes, CalibrationSettings(method="loglog", exclude_outliers=True))
    assert list(kept.pairs["id"][kept.pairs["outlier"]]) == ["P4"]
    assert "P4" in progress.warnings[0]
    assert (kept.calibration.pooled.n, dropped.calibration.pooled.n) == (15, 14)
    assert dropped.pairs["use"][4] == "excluded"


def test_a_method_that_predicts_poorly_is_pointed_out():
    f0 = np.geomspace(0.2, 10, 15)
    depth, progress = 100 * f0**-1.3, Progress()
    depth[:2] *= 1.35, 0.85
    calibrate(None, boreholes(f0=f0, depth=depth), CalibrationSettings(method="nonlinear"), progress=progress)
    assert "prefer loglog" in progress.warnings[-1]


def two_geologies(second_a):
    generator = np.random.default_rng(1)
    parts = [
        synthetic_sites(generator, count, a, scatter=0.06)
        for count, a in ((12, 100), (12, second_a), (3, 100))
    ]
    f0, _, depth = np.hstack(parts)
    return boreholes(f0=f0, depth=depth, zone=["sand"] * 12 + ["clay"] * 12 + ["peat"] * 3)


def test_zones_get_relations_where_splitting_helps():
    result = calibrate(None, two_geologies(60))
    assert {name: round(own.a, -1) for name, own in result.calibration.zones.items()} == {
        "sand": 100,
        "clay": 60,
    }
    assert [zone.verdict for zone in result.zone_evidence if zone.zone == "peat"] == ["too few boreholes"]
    progress = Progress()
    sites = stations(f0=[1.0] * 3, zone=["clay", "peat", None])
    depths = station_depths(sites, result.calibration, progress=progress)
    assert depths["depth"].tolist() == pytest.approx([60, *[result.calibration.pooled.a] * 2], rel=0.05)
    assert depths["relation"].tolist() == ["zone clay", "robust", "robust"]
    assert "P2" in progress.warnings[-1]
    station_depths(stations(f0=[1.0], zone=["Clay"]), result.calibration, progress=progress)
    assert "spell their zones the same way" in progress.warnings[-1]


def test_like_zones_are_split_only_on_request():
    holes = two_geologies(100)
    assert not calibrate(None, holes).calibration.zones
    assert len(calibrate(None, holes, CalibrationSettings(zone_relations="always")).calibration.zones) == 2


def test_zones_come_from_polygons_in_any_crs():
    polygons = layer([box(-9, -9, 5700, 9), box(5700, -9, 11700, 9)], unit=[1, 2]).to_crs(4326)
    holes = two_geologies(60).assign(zone=None)
    calibration = calibrate(None, holes, zones=polygons.to_crs(3857), zone_field="unit").calibration
    depths = station_depths(stations(x=[0, 11500], f0=[1, 1]), calibration, zones=polygons, zone_field="unit")
    assert depths["depth"].tolist() == pytest.approx([100, 60], rel=0.05)


def test_a_zone_of_alike_boreholes_borrows_the_pooled_exponent():
    f0, _, depth = synthetic_sites(np.random.default_rng(2), 20, scatter=0.05)
    flat_f0, _, flat_depth = synthetic_sites(np.random.default_rng(3), 6, a=60, scatter=0.05, band=(2, 2.2))
    holes = boreholes(f0=[*f0, *flat_f0], depth=[*depth, *flat_depth], zone=["a"] * 20 + ["b"] * 6)
    calibration = calibrate(None, holes).calibration
    assert calibration.zones["b"].b == calibration.pooled.b
    assert calibration.depth(2.1, "b") == pytest.approx(60 * 2.1**-1.4, rel=0.06)


def test_surface_wave_fit_becomes_a_calibration():
    pytest.importorskip("numba")
    from microzone.engine.depth.velocity_law import fit_surface_wave

    depth = np.array([15.0, 25, 40, 52, 80, 120])
    f0 = 3.3 * (depth / 52) ** -0.72 * np.array([1.05, 0.96, 1.03, 1, 0.95, 1.04])
    result = calibrate(None, boreholes(f0=f0, depth=depth), CalibrationSettings(method="surfacewave"))
    direct, without_first = fit_surface_wave(f0, depth), fit_surface_wave(f0[1:], depth[1:])
    relation = calibration_from_dict(calibration_to_dict(result.calibration)).pooled
    assert (relation.v0, relation.x) == pytest.approx((direct.beta0, direct.x))
    assert relation.depth(direct.fitted_f0) == pytest.approx(depth, rel=0.02)
    refitted = np.interp(f0[0], without_first.curve_f0[::-1], without_first.curve_depth[::-1])
    assert result.left_out.depth[0] == pytest.approx(refitted, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (RelationSettings("parolai2002"), 108 * 2**-1.551),
        (RelationSettings("power", relation_a=80, relation_b=-1.5), 80 * 2**-1.5),
        (RelationSettings("constant", relation_vs=320), 40),
        (
            RelationSettings("velocity", relation_v0=162, relation_x=0.278),
            (162 * 0.722 / 8 + 1) ** (1 / 0.722) - 1,
        ),
        (RelationSettings("ranges"), 50),
    ],
)
def test_relations_without_boreholes(settings, expected):
    sites = stations(
        f0=["2", "flat", "", "2"], outcrop=[0, 0, 1, 0], exclude=[0, 0, 0, 1], Depth=[1, 2, 3, 4]
    )
    progress = Progress()
    depths = station_depths(sites, choose_calibration(None, settings), progress=progress)
    assert depths["depth"].tolist() == pytest.approx([expected, np.nan, 0, np.nan], nan_ok=True)
    assert depths["depth_p05"][0] < 0.7 * expected < 1.4 * expected < depths["depth_p95"][0]
    assert depths["Depth_input"].tolist() == [1, 2, 3, 4]
    assert "assumed, not measured" in progress.warnings[0]


def test_a_poor_f0_widens_its_interval_and_extrapolation_is_flagged():
    sites = stations(f0=[1, 1, 9], f0_std=[0.01, 0.3, 0.1])
    settings = RelationSettings("ibs1999", relation_error=0, relation_scatter=0)
    depths = station_depths(sites, named_calibration(settings))
    assert depths["depth_p95"][1] == pytest.approx(96 * np.exp(1.64485 * 1.388 * 0.3), rel=1e-4)
    assert depths["extrapolated"].tolist() == [False, False, True]


def test_a_relation_is_never_assumed_or_ignored(tmp_path):
    with pytest.raises(InputError, match="needs a relation"):
        choose_calibration(None)
    with pytest.raises(InputError, match="Both"):
        choose_calibration(tmp_path / "calibration.json", RelationSettings("ibs1999"))
    with pytest.raises(InputError, match="ignore"):
        RelationSettings("ibs1999", relation_a=80)
    with pytest.raises(InputError, match="relation_b"):
        RelationSettings("power", relation_a=80)


def test_report_keeps_names_as_text():
    holes = two_geologies(60).replace({"zone": {"clay": "<b>$a^$"}})
    holes.loc[3, ["id", "depth"]] = "<script>$\\x$", 900.0
    result = calibrate(None, holes, CalibrationSettings(method="traveltime_log"))
    page = (
        calibration_chapter(result).page()
        + relation_chapter(result.calibration, pd.Series([1.0, np.nan])).body
    )
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page
    assert page.count("<img") == 4
