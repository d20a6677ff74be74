"""The main job's maps and intervals, against ground that other code made or that was logged."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.ground_model import read_ground_model
from microzone.engine.ground.settings import AmplificationSettings
from microzone.engine.ground.sh import first_peak
from microzone.engine.layers.ground_places import cell_places
from microzone.engine.site.measures import amplification_measure, velocity_measure
from microzone.engine.site.model import Places
from microzone.engine.site.response import assess
from support.ground_scores import QUANTITIES, run_quietly, score_bay_area, score_town, summary
from support.studies import stations_in, values_at, values_of
from support.towns import CRS, ORIGIN, SIZE, Town


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """One town of each of five kinds. benchmarks/towns.py measures enough of them to judge the coverage."""
    folder = tmp_path_factory.mktemp("towns")
    kinds = ("clay", "gravel", "gradient", "lateral", "crust")
    return folder, pd.concat(score_town(kind, 100, folder / kind, True, cell_size=50) for kind in kinds)


def test_with_profiles_the_maps_are_close_and_their_intervals_contain_the_truth(towns):
    scores = summary(towns[1], "profiles").iloc[0]
    assert (
        scores["depth_error"] < 0.07 and scores["amplification_error"] < 0.15 and scores["vs30_error"] < 0.08
    )
    assert (
        scores["amplification_width"] < 0.4 and scores["vs30_width"] < 0.22 and scores["class_right"] > 0.85
    )
    assert all(scores[f"{name}_inside"] > 0.8 for name in QUANTITIES)
    assert scores["class_probability"] == pytest.approx(scores["class_right"], abs=0.08)


def test_only_the_lateral_change_is_reported(towns):
    assert towns[1].groupby("kind")["lateral_warning"].all().loc[lambda warned: warned].index.tolist() == [
        "lateral"
    ]


def test_profiles_are_measured_or_completed_and_checked(towns):
    out = towns[0] / "gradient" / "with_True"
    stations, profiles = stations_in(out), gpd.read_file(out / "survey.gpkg", layer="profiles")
    town = Town("gradient", 100)
    truth = town.columns(np.column_stack([profiles.geometry.x, profiles.geometry.y]) - ORIGIN).truth()
    assert profiles["reached"].tolist() == [
        index % 2 == 0 or depth <= 15 for index, depth in enumerate(truth["depth"])
    ]
    np.testing.assert_allclose(profiles["vs30"], truth["vs30"], rtol=0.08)
    np.testing.assert_allclose(profiles["depth"], truth["depth"], rtol=0.15)
    np.testing.assert_allclose(profiles.query("reached")["sh_f0"], profiles.query("reached")["f0"], rtol=0.1)
    assert profiles["loo_measured"].between(profiles["loo_vs_p05"], profiles["loo_vs_p95"]).mean() >= 0.75
    sources = stations["vs30_source"].value_counts()
    assert (sources["measured"], sources["inferred"]) == (profiles["reached"].sum(), 52)
    fitted = stations[stations["vs30_source"] != "measured"]
    np.testing.assert_allclose(fitted["sh_f0"], fitted["f0"], rtol=5e-3)


def test_the_stored_model_gives_the_maps_and_interpolating_columns_costs_little(towns):
    out = towns[0] / "lateral" / "with_True"
    model = read_ground_model(out / "ground_model.json")
    mapped = np.isfinite(model.maps["depth"].values)
    cells = np.zeros(mapped.shape, dtype=bool)
    cells.flat[np.random.default_rng(1).choice(np.flatnonzero(mapped), 100, replace=False)] = True
    places = cell_places(model, model.maps, cells)
    assert mapped.sum() > 2500
    for name, measure in (
        ("vs30", velocity_measure()),
        ("amplification", amplification_measure(AmplificationSettings())),
    ):
        for ending, direct in zip(
            ("", "_p05", "_p95"), assess(model, places, measure, Progress()).values[:, 0]
        ):
            errors = np.abs(values_of(out / f"{name}{ending}.tif")[cells] / direct - 1)
            assert np.quantile(errors, 0.95) < (0.04 if ending else 0.01), name + ending
    assert np.median(np.abs(first_peak(model.columns(places)).frequency / places.f0 - 1)) < 0.02


def test_unknown_rock_widens_the_interval_and_the_users_value_narrows_it(tmp_path):
    town = Town("clay", 7)
    files = town.write(tmp_path)
    del files["profiles"]
    truth, found = town.columns(town.stations).truth(), {}
    known = {"bedrock_vs": town.rock, "sediment_q": town.q}
    known |= dict(zip(("sediment_density", "bedrock_density"), town.densities))
    for name, given in (("open", {}), ("known", known)):
        run_quietly(tmp_path / name, **files, crs=CRS, cell_size=400, **given)
        found[name] = stations_in(tmp_path / name)
    ratios = {
        name: (own["amplification_p95"] / own["amplification_p05"]).median() for name, own in found.items()
    }
    assert ratios["open"] > 2 and ratios["known"] < 1.7
    assert np.median(np.abs(found["known"]["amplification"] / truth["amplification"] - 1)) < 0.12


def test_a_barrier_or_zones_keep_the_step_at_a_fault(tmp_path):
    from shapely.geometry import LineString, box

    town = Town("fault", 3)
    town.turn = 0.0
    files, line = town.write(tmp_path), ORIGIN[0] + 0.55 * SIZE[0]
    south, north = ORIGIN[1] - 3000, ORIGIN[1] + SIZE[1] + 3000
    layers = {
        "barriers": gpd.GeoDataFrame(geometry=[LineString([(line, south), (line, north)])], crs=CRS),
        "zones": gpd.GeoDataFrame(
            {"zone": ["west", "east"]},
            geometry=[box(line, south, line + side, north) for side in (-5000, 5000)],
            crs=CRS,
        ),
    }
    northing = ORIGIN[1] + np.linspace(300, 2100, 10)
    for role, layer in layers.items():
        layer.to_file(tmp_path / f"{role}.gpkg")
        warnings = run_quietly(
            tmp_path / role, **files, crs=CRS, cell_size=100, **{role: tmp_path / f"{role}.gpkg"}
        )
        west, east = (
            values_at(tmp_path / role / "vs30.tif", np.full(10, line + side), northing)
            for side in (-110, 110)
        )
        assert np.median(east / west) == pytest.approx(1.45, abs=0.15), role
        assert not any("than on the other side" in warning for warning in warnings)


def test_profiles_alone_give_depths_and_need_positions(tmp_path):
    town = Town("gravel", 2)
    files = town.write(tmp_path)
    del files["boreholes"]
    run_quietly(tmp_path / "out", **files, crs=CRS, cell_size=400)
    errors = stations_in(tmp_path / "out")["depth"] / town.columns(town.stations).depth - 1
    assert errors.abs().median() < 0.07 and (tmp_path / "out" / "calibration.json").exists()
    pd.read_csv(files["profiles"]).drop(columns=["x", "y"]).to_csv(files["profiles"], index=False)
    with pytest.raises(InputError, match=r"8 profiles .* no position"):
        run_quietly(tmp_path / "out", **files, crs=CRS)


def test_boreholes_that_leave_b_open_still_give_a_depth_map(tmp_path):
    x = np.linspace(0, 3000, 9)
    # The sediments thicken as they stiffen, so f0 hardly changes.
    table = pd.DataFrame(
        {"id": range(9), "x": ORIGIN[0] + x, "y": ORIGIN[1] + 900 * (np.arange(9) % 3), "depth": 25 + x / 100}
    )
    table.assign(f0=2 + 0.35 * np.sin(x)).drop(columns="depth").to_csv(tmp_path / "stations.csv", index=False)
    table.to_csv(tmp_path / "boreholes.csv", index=False)
    files = {name: tmp_path / f"{name}.csv" for name in ("stations", "boreholes")}
    warnings = run_quietly(tmp_path / "out", **files, crs=CRS, cell_size=200)
    assert any("b is set to a usual -1.3" in warning for warning in warnings)
    np.testing.assert_allclose(
        values_at(tmp_path / "out" / "depth.tif", table["x"], table["y"]), table["depth"], rtol=0.02
    )


def test_second_peaks_map_the_shallow_interface(tmp_path):
    x, y = np.mgrid[0:2000:250, 0:1500:250].reshape(2, -1)
    shallow, depth = 4 + x / 400, 90 + y / 30
    f0, f1 = 0.27 / (shallow / 140 + (depth - shallow) / 520), np.where(y < 1000, 140 / (4 * shallow), np.nan)
    places = {"x": x + ORIGIN[0], "y": y + ORIGIN[1]}
    pd.DataFrame({"id": range(len(x)), **places, "f0": f0, "f1": f1}).to_csv(
        tmp_path / "stations.csv", index=False
    )
    rows = [
        (f"P{at}", places["x"][at], places["y"][at], thickness, vs)
        for at in (1, 20, 44)
        for thickness, vs in ((shallow[at], 140), (depth[at] - shallow[at], 520), (0, 2200))
    ]
    pd.DataFrame(rows, columns=["model", "x", "y", "thickness", "vs"]).to_csv(
        tmp_path / "profiles.csv", index=False
    )
    files = {name: tmp_path / f"{name}.csv" for name in ("stations", "profiles")}
    run_quietly(tmp_path / "out", **files, crs=CRS, cell_size=50)
    found = {
        name: values_at(tmp_path / "out" / f"{name}.tif", *places.values())
        for name in ("f1", "interface_depth", "vs30")
    }
    np.testing.assert_allclose(found["f1"], f1, rtol=0.05)
    np.testing.assert_allclose(found["interface_depth"], np.where(y < 1000, shallow, np.nan), rtol=0.08)
    np.testing.assert_allclose(
        found["vs30"][y < 1000], (30 / (shallow / 140 + (30 - shallow) / 520))[y < 1000], rtol=0.05
    )


@pytest.mark.parametrize(("cut", "limit"), [(None, 0.2), (15, 0.08)])
def test_vs30_of_real_logs(shared, tmp_path, cut, limit):
    logs = score_bay_area(shared, tmp_path, cut)
    assert logs["vs30_error"].median() < limit and 0.8 <= logs["vs30_inside"].mean() <= 0.97
    np.testing.assert_allclose(logs["depth"], logs["true_depth"])


def test_the_draws_span_the_interval_of_depth_even_where_bare_rock_is_expected(towns):
    model = read_ground_model(towns[0] / "clay" / "with_True" / "ground_model.json")
    depth, upper = np.array([0, 0, 1e-3, 0.4, 20]), np.array([0, 60, 60, 60, 30])
    places = Places.at(np.tile(ORIGIN, (5, 1)), depth=depth, lower=depth / 2, upper=upper)
    drawn = model.draws(places).thickness.sum(axis=1).reshape(5, -1)
    np.testing.assert_allclose(np.quantile(drawn, 0.95, axis=1), upper, rtol=0.25)
