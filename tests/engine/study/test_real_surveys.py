"""The main job on real data, from the command line and from qgis_process."""

import json
import re
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

from microzone.engine.formats.survey import Survey
from support.paths import RHINE
from support.studies import FILES, RHINE_ARGUMENTS, run, run_program, stations_in, values_at, values_of


@pytest.fixture(scope="module")
def rhine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rhine") / "Köln – süd 2024"
    done = run_program("example", "rhine", "--out", folder)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return folder


def test_rhine_writes_everything(rhine):
    for name in (*FILES, "project.qgz", "map.pdf", "report.pdf", "depth.qml"):
        assert (rhine / name).stat().st_size > 200, name
    assert len(list((rhine / "sections").glob("*.png"))) == 2
    text = subprocess.run(["pdftotext", rhine / "map.pdf", "-"], capture_output=True, text=True).stdout
    assert "Western Lower Rhine Embayment" in text
    calibration = json.loads((rhine / "calibration.json").read_text())
    assert {"format_version", "a", "b", "n", "method", "loo_rmse"} <= set(calibration)
    assert calibration["n"] == 34
    survey = Survey(rhine / "survey.gpkg")
    assert survey.metadata()["format_version"] == 1
    assert survey.inputs()["stations"] == str(rhine / "input" / "stations.csv")


def test_rhine_depths_agree_with_the_boreholes_and_outcrops(rhine):
    stations, boreholes = stations_in(rhine), pd.read_csv(RHINE / "boreholes.csv")
    assert len(stations) == 102
    drilled = boreholes.set_index("id")["depth"]
    assert np.median(np.abs(stations["depth"][drilled.index] / drilled - 1)) < 0.12
    np.testing.assert_allclose(
        values_at(rhine / "depth.tif", boreholes["easting"], boreholes["northing"]), drilled, rtol=0.05
    )
    rock = stations[stations["outcrop"]]
    assert (values_at(rhine / "depth.tif", rock.geometry.x, rock.geometry.y) == 0).all()


def test_the_rhine_fault_keeps_the_depth_map_usable(rhine):
    uncertainty = values_of(rhine / "depth_uncertainty.tif")
    assert (uncertainty > 75).sum() < 0.4 * np.isfinite(uncertainty).sum()
    with rasterio.open(rhine / "depth.tif") as raster:
        assert float(raster.tags()["cross_validation_rmse"]) < 70


def test_rasters_share_a_grid_and_bounds_enclose_the_depth(rhine):
    grids = set()
    for path in rhine.glob("*.tif"):
        with rasterio.open(path) as raster:
            grids.add((raster.transform, raster.shape, raster.crs.to_epsg()))
            assert raster.nodata is not None and raster.profile["tiled"] and raster.compression
    assert [grid[2] for grid in grids] == [31466]
    low, depth, high = (values_of(rhine / f"{name}.tif") for name in ("depth_p05", "depth", "depth_p95"))
    known = np.isfinite(depth)
    assert 0.1 < known.mean() < 0.9
    assert (low[known] >= 0).all() and (low <= depth)[known].all() and (depth <= high)[known].all()


def test_the_report_needs_no_other_file(rhine):
    report = (rhine / "report.html").read_text("utf-8")
    assert not re.findall(r'(?:src|href)="(?!data:|#)', report)
    for chapter in (
        "Maps",
        "Calibration of depth against resonance frequency",
        "Sections",
        "Excluded data",
        "Settings and inputs",
        "References",
    ):
        assert re.search(f">{chapter}</h[12]>", report)


def test_rhine_in_qgis_process_gives_the_same_depths(rhine, qgis_process, tmp_path):
    results = qgis_process(
        "microzonation",
        STATIONS=RHINE / "stations.csv",
        BOREHOLES=RHINE / "boreholes.csv",
        BARRIERS=RHINE / "faults.geojson",
        CRS="EPSG:31466",
        OUTPUT_FOLDER=tmp_path,
    )
    # The two programs' arithmetic differs in the last bit, which moves where the variogram's fit stops.
    np.testing.assert_allclose(
        values_of(results["DEPTH"]), values_of(rhine / "depth.tif"), rtol=1e-3, atol=0.1
    )
    assert (results["MAP"], results["PROJECT"]) == (str(tmp_path / "map.pdf"), str(tmp_path / "project.qgz"))
    assert results["REPORT_PDF"] == str(tmp_path / "report.pdf")


def check_brussels(folder):
    stations = stations_in(folder)
    assert len(stations) == 404
    assert len(Survey(folder / "survey.gpkg").metadata()["warnings"]) < 8
    # Th_all is the authors' own depth, from their regional relation.
    assert (
        np.nanmedian(np.abs(stations["depth"] / pd.to_numeric(stations["Th_all"], errors="coerce") - 1))
        < 0.05
    )
    assert len(gpd.read_file(folder / "survey.gpkg", layer="boreholes")) == 88
    assert np.nanmax(values_of(folder / "a0.tif")) > 11


def test_brussels_from_the_command_line(shared, tmp_path):
    tables = [
        "--stations",
        shared / "tables/brussels/survey.csv",
        "--boreholes",
        shared / "tables/brussels/boreholes.csv",
    ]
    assert (
        run(
            *tables,
            "--crs",
            "EPSG:31370",
            "--column",
            "f0=f0_ip",
            "--column",
            "depth=h",
            "--cell-size",
            200,
            "--out",
            tmp_path,
        )
        == 0
    )
    check_brussels(tmp_path)


def test_brussels_in_qgis_process(shared, qgis_process, tmp_path):
    tables = {
        "STATIONS": shared / "tables/brussels/survey.csv",
        "BOREHOLES": shared / "tables/brussels/boreholes.csv",
    }
    qgis_process(
        "microzonation", **tables, CRS="EPSG:31370", COLUMNS="f0=f0_ip", CELL_SIZE=200, OUTPUT_FOLDER=tmp_path
    )
    check_brussels(tmp_path)
    assert (tmp_path / "map.pdf").exists()


def check_transect(folder):
    stations = stations_in(folder)
    assert stations.crs.to_epsg() == 32616
    assert stations["f0"]["Sample11_BWds1"] == pytest.approx(4.2, rel=0.05)
    measured = stations[stations["used"]]
    assert len(measured) >= 6
    np.testing.assert_allclose(measured["depth"], 96 * measured["f0"] ** -1.388, rtol=1e-6)
    np.testing.assert_allclose(
        values_at(folder / "depth.tif", measured.geometry.x, measured.geometry.y),
        measured["depth"],
        rtol=0.35,
    )


def test_a_line_of_stations_from_the_command_line(shared, tmp_path):
    folder = shared / "noise/transect"
    assert (
        run(
            "--stations",
            folder / "Batch_SampleData.csv",
            "--recordings",
            folder,
            "--crs",
            "EPSG:4326",
            "--relation",
            "ibs1999",
            "--out",
            tmp_path,
        )
        == 0
    )
    check_transect(tmp_path)


def test_a_line_of_stations_in_qgis_process(shared, qgis_process, tmp_path):
    folder = shared / "noise/transect"
    qgis_process(
        "microzonation",
        STATIONS=folder / "Batch_SampleData.csv",
        RECORDINGS=folder,
        CRS="EPSG:4326",
        RELATION="ibs1999",
        OUTPUT_FOLDER=tmp_path,
    )
    check_transect(tmp_path)
    assert (tmp_path / "map.pdf").exists()


def test_geopsy_results_become_a_map(shared, tmp_path):
    folder = shared / "results/tour_et_taxis"
    arguments = [
        "--stations",
        folder / "HVSR_database_TouretTaxis.csv",
        "--recordings",
        folder,
        "--crs",
        "EPSG:4326",
    ]
    assert run(*arguments, "--relation", "vannoten2022", "--out", tmp_path) == 0
    stations = stations_in(tmp_path).query("used")
    assert len(stations) >= 24
    texts = [(folder / f"{station}.hv").read_text() for station in stations.index]
    geopsy = np.array([float(re.search(r"f0 from average\s+(\S+)", text)[1]) for text in texts])
    mapped = values_at(tmp_path / "depth.tif", stations.geometry.x, stations.geometry.y)
    assert np.median(np.abs(mapped / (88.631 * geopsy**-1.683) - 1)) < 0.05


def test_without_boreholes_there_are_frequency_maps_and_a_word_on_depth(tmp_path, capsys):
    assert (
        run(
            "--stations", RHINE / "stations.csv", "--crs", "EPSG:31466", "--cell-size", 500, "--out", tmp_path
        )
        == 0
    )
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["f0.tif", "report.html", "survey.gpkg"]
    assert "Depth needs boreholes" in capsys.readouterr().err
    assert "Depth needs boreholes" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (RHINE_ARGUMENTS[:4], "stations.csv has no CRS. Give it with --crs"),
        ([*RHINE_ARGUMENTS[:4], "--crs", "EPSG:4326"], "impossible in WGS 84"),
        (
            [*RHINE_ARGUMENTS, "--column", "f0=frequenzy"],
            "'frequenzy', named for f0, is in none of the tables",
        ),
        ([*RHINE_ARGUMENTS, "--relation", "rhein"], "one of none, ibs1999"),
        ([*RHINE_ARGUMENTS, "--cell-size", "0.5"], "cell size"),
        ([*RHINE_ARGUMENTS, "--recordings", "nowhere"], "nowhere, given for recordings, does not exist"),
        (["--stations", RHINE / "boreholes.csv", "--crs", "EPSG:31466"], "has no column for f0"),
        ([], "Give a table of stations"),
    ],
)
def test_input_to_mend_ends_with_status_2(arguments, message, tmp_path, capsys):
    assert run(*arguments, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not list((tmp_path / "out").glob("[!.]*"))
