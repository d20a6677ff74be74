"""The main job from raw recordings, where the truth is known."""

import base64
import io
import re
import shutil

import numpy as np
import pytest
import rasterio
from matplotlib.image import imread

from microzone.engine.catalogue.products import BOUNDS, in_order, product
from microzone.engine.core.progress import Progress
from microzone.engine.formats.survey import Survey, stored_results
from microzone.engine.formats.tables import read_table
from microzone.engine.noise.decision import Decision
from microzone.examples import basin
from support.studies import flags_of, run, snapshot, stations_in, values_of


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("basin")
    files = basin.write_basin(folder / "input")
    before = snapshot(folder / "input")
    assert (
        run(*flags_of(files), "--crs", basin.CRS, "--cell-size", 50, "--out", folder / "out", figures=True)
        == 0
    )
    assert snapshot(folder / "input") == before
    return folder


@pytest.fixture
def again(first_run, tmp_path, capsys):
    """Runs again on a copy of the input and the results, and returns what was printed."""
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    names = {
        "stations": "stations.csv",
        "boreholes": "boreholes.csv",
        "recordings": "recordings",
        "dem": "terrain.tif",
    }

    def again(*more):
        files = {role: tmp_path / "input" / name for role, name in names.items()}
        capsys.readouterr()
        assert (
            run(*flags_of(files), "--crs", basin.CRS, "--cell-size", 50, "--out", tmp_path / "out", *more)
            == 0
        )
        return "".join(capsys.readouterr())

    return again


def test_every_figure_of_the_report_is_drawn(first_run):
    page = (first_run / "out" / "report.html").read_text("utf-8")
    figures = dict(re.findall(r'<img alt="([^"]*)" src="data:image/png;base64,([^"]*)"', page))
    stems = [path.stem for path in (first_run / "out").glob("*.tif")]
    for stem in in_order(stems):
        if product(stem).sheet and not stem.endswith(BOUNDS[1:]):
            assert any(caption.startswith(product(stem).label) for caption in figures), stem
    assert len(figures) >= 15
    for caption, data in figures.items():
        pixels = imread(io.BytesIO(base64.b64decode(data)))
        assert min(pixels.shape[:2]) > 200 and (pixels[..., :3].min(axis=2) < 0.9).mean() > 0.01, caption


def test_each_station_has_a_sheet_with_its_own_peak(first_run):
    sheets = (first_run / "out" / "report.html").read_text("utf-8").rpartition("station sheets</h1>")[2]
    captions = dict(re.findall(r'<h3>Station (\w+)</h3><figure><img alt="([^"]*)"', sheets))
    stations = stations_in(first_run / "out")
    assert set(captions) == set(stations.index[stations["status"] != "failed"])
    assert all(f"f₀ {f0:.3g} ± " in captions[name] for name, f0 in stations["f0"].dropna().items())


def test_the_depth_is_recovered(first_run):
    stations = stations_in(first_run / "out")
    used = stations[stations["used"]]
    assert len(used) >= 34
    at_stations = np.median(np.abs(used["depth"] / basin.true_depth(used.geometry.x, used.geometry.y) - 1))
    with rasterio.open(first_run / "out/depth.tif") as raster:
        rows, columns = np.indices(raster.shape)
        x, y = raster.transform * (columns + 0.5, rows + 0.5)
    truth, depth = basin.true_depth(x, y), values_of(first_run / "out/depth.tif")
    inside = (abs(x - basin.WEST - 1500) < 1500) & (abs(y - basin.SOUTH - 1000) < 1000) & (truth > 0)
    on_map = np.median(np.abs(depth[inside] / truth[inside] - 1))
    print(f"median error: {at_stations:.1%} at the stations, {on_map:.1%} on the map")
    assert at_stations < 0.10 and on_map < 0.10


def test_the_surveys_curves_come_back_with_their_windows(first_run):
    results = stored_results(read_table(first_run / "out/survey.gpkg", layer="curves"), Progress(), {"S19"})
    assert list(results) == ["S19"]
    assert len(results["S19"].interpret().measurement.starts) == 20


def test_a_rerun_measures_only_what_changed_and_bad_files_fail_alone(again, first_run, tmp_path):
    recordings = tmp_path / "input/recordings"
    (recordings / "S12.mseed").write_bytes(b"")
    (recordings / "S13.mseed").write_bytes(b"\xff\xd8\xff\xe0" + bytes(5000))
    (recordings / "S20.mseed").write_bytes((recordings / "S20.mseed").read_bytes()[:5000])
    basin._write_recording(
        recordings / "S21.mseed", "S21", basin.synthetic_noise([(3.0, 5.0)], sampling_rate=50)
    )
    log = again()
    assert "36 reused" in log
    before, after = stations_in(first_run / "out"), stations_in(tmp_path / "out")
    for station in ("S12", "S13", "S20"):
        assert after["status"][station] == "failed"
        assert station in after["note"][station]
    assert after["f0"]["S21"] == pytest.approx(3.0, rel=0.03)
    others = before.index.difference(["S12", "S13", "S20", "S21"])
    np.testing.assert_array_equal(after["f0"][others], before["f0"][others])


def test_decisions_survive_reprocessing_and_reach_the_map(again, first_run, tmp_path):
    survey = Survey(tmp_path / "out/survey.gpkg")
    survey.save_decision("S19", Decision(f0=2.0, reason="a second look").to_dict())
    survey.save_decision("S22", Decision(exclude=True).to_dict())
    assert " 0 reused" in again("--set", "window_length=30")
    stations = stations_in(tmp_path / "out")
    assert stations["f0"]["S19"] == 2.0 and not stations["used"]["S22"]
    assert stations["depth"]["S19"] < 0.6 * stations_in(first_run / "out")["depth"]["S19"]
    assert sorted(survey.decisions()) == ["S19", "S22"]


def test_a_dask_cluster_gives_identical_results_though_a_worker_is_killed(again, first_run, tmp_path):
    from support.cluster import cluster_that_loses_a_worker

    shutil.rmtree(tmp_path / "out")
    with cluster_that_loses_a_worker(after_tasks=5) as cluster:
        again("--scheduler", cluster.address)
    assert cluster.killed_with_work_left
    alone, together = stations_in(first_run / "out"), stations_in(tmp_path / "out")
    assert together.drop(columns="geometry").equals(alone.drop(columns="geometry"))
    np.testing.assert_array_equal(
        values_of(tmp_path / "out/depth.tif"), values_of(first_run / "out/depth.tif")
    )
