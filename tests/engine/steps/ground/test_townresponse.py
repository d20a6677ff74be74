"""Earthquake response in the main job, and of a stored ground model."""

import numpy as np
import pandas as pd
import pytest

from microzone import api
from microzone.engine.core.errors import Cancelled
from microzone.engine.core.tasks import open_executor
from microzone.engine.formats.ground_model import read_ground_model
from microzone.engine.formats.rasters import read_raster
from microzone.engine.ground.response.settings import ResponseSettings
from microzone.engine.layers.ground_places import cell_places
from microzone.engine.site.shaking import Shaker
from microzone.engine.steps.ground.shaking import input_motions
from support.cluster import cluster_that_loses_a_worker
from support.ground_scores import response_errors
from support.response import write_motions
from support.studies import flags_of, run, stations_in, values_of
from support.towns import CRS, Town

NAMES = ("fa_0p1_0p5s", "fa_0p4_0p8s", "fa_0p7_1p1s", "pga")


@pytest.fixture(scope="module")
def shaken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shaken")
    town = Town("gradient", 4)
    town.deepest = 40
    files = town.write(folder)
    pd.read_csv(files["profiles"]).assign(density=1900, plasticity=0, water_table=2).to_csv(
        files["profiles"], index=False
    )
    flags = "--motions", write_motions(folder / "motions", (1, 2)), "--rock-pga", 0.1, "--set", "fa_bands=1-2"
    assert run(*flags_of(files), *flags, "--crs", CRS, "--cell-size", 80, "--out", folder / "out") == 0
    return folder


def test_the_maps_are_those_of_each_cells_own_column_and_flagged_where_it_is(shaken):
    errors, flagged, hatched = response_errors(shaken / "out", shaken / "motions", ResponseSettings(0.1), 40)
    assert (errors.abs() < 0.03).mean().min() >= 0.9 and hatched[flagged].all()
    for name in (*NAMES, "fa_1_2s"):
        value, low, high = (
            values_of(shaken / "out" / f"{name}{ending}.tif") for ending in ("", "_p05", "_p95")
        )
        assert not (low > value).any() and not (high < value).any() and 1.05 < np.nanmedian(high / low) < 2.5
    assert "Earthquake response" in (shaken / "out" / "report.html").read_text("utf-8")


def test_a_station_on_a_log_responds_as_that_log_does(shaken):
    logs, stations = pd.read_csv(shaken / "profiles.csv"), stations_in(shaken / "out")
    results = api.response(logs.drop(columns=["x", "y"]), shaken / "motions", rock_pga=0.1)[0]
    for name in ("P0", "P2", "P4", "P6"):
        place = logs[logs["model"] == name].iloc[0]
        station = stations.iloc[
            np.argmin(np.hypot(stations.geometry.x - place["x"], stations.geometry.y - place["y"]))
        ]
        expected = np.exp(np.log(results.loc[results["model"] == name, list(NAMES[:3])]).mean())
        np.testing.assert_allclose(station[list(NAMES[:3])].astype(float), expected, rtol=0.07)


def test_strong_shaking_of_a_stored_model_is_flagged_in_qgis(shaken, run_algorithm):
    outputs = dict.fromkeys(("OUTPUT", "PGA", "RESPONSE_WARNING"), "TEMPORARY_OUTPUT")
    done = run_algorithm(
        "siteresponse",
        GROUND_MODEL=shaken / "out" / "ground_model.json",
        ROCK_PGA=0.7,
        RESPONSE_TOLERANCE=2,
        **outputs,
    )
    assert (
        np.nanmean(read_raster(done["RESPONSE_WARNING"]).values) > 0.5 and "of the map is flagged" in done.log
    )
    assert (
        "not credible" in read_raster(done["PGA"]).tags["note"] and done.frame("OUTPUT")["flag"].notna().any()
    )


def test_shaking_that_cannot_apply_is_refused_before_any_work(shaken, capsys):
    flags = "--stations", shaken / "stations.csv", "--crs", CRS, "--out", shaken / "refused"
    assert run(*flags, "--rock-pga", 0.1, "--set", "input_location=within") == 2
    assert "Set input_location to outcrop" in capsys.readouterr().err and not (shaken / "refused").exists()


def test_a_dask_cluster_gives_the_same_response_and_a_run_can_be_cancelled(shaken):
    model, settings = read_ground_model(shaken / "out" / "ground_model.json"), ResponseSettings(0.1)
    places = cell_places(model, model.maps, np.isfinite(model.maps["depth"].values)).take(slice(300, 303))
    motions, shares = input_motions(shaken / "motions", settings).motions, []
    alone = Shaker(model, motions, settings).at(places, api.Progress(on_fraction=shares.append), 3, 3)
    assert shares == sorted(shares) and len(set(shares)) > 4
    with cluster_that_loses_a_worker(2) as cluster, open_executor(scheduler=cluster.address) as executor:
        together = Shaker(model, motions, settings, executor).at(places, api.Progress(), 3, 3)
    assert cluster.killed_with_work_left
    np.testing.assert_array_equal(together.values, alone.values)
    shares.clear()
    with pytest.raises(Cancelled):
        stopping = api.Progress(on_fraction=shares.append, is_cancelled=lambda: len(shares) > 3)
        Shaker(model, motions, settings).at(places, stopping, 3, 3)
