"""What all algorithms get from the framework, shown on `depth`."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtGui import QImage

from microzone.processing_algorithms.cartography.main_thread import on_main_thread

TEMPORARY = "TEMPORARY_OUTPUT"
ROWS = [
    ("007", "41°54'00\"N", "12,5", "0,5"),
    ("=1+1", "41,91", "12,51", "2,0/8"),
    ("1E3", "41,92", "12,5", "piatto"),
]
NAMES = ("Stazione", "Latitudine", "Longitudine", "F0 (Hz)")


@pytest.fixture
def text_file(tmp_path):
    path = tmp_path / "misure città.txt"
    path.write_text("\n".join(["Campagna 2024", "", *(";".join(row) for row in (NAMES, *ROWS))]), "utf-16")
    return path


@pytest.fixture
def depth(run_algorithm):
    yield lambda stations, **more: run_algorithm(
        "depth",
        **{"STATIONS": stations, "CRS": "EPSG:4326", "RELATION": "ibs1999", "OUTPUT": TEMPORARY, **more},
    )
    QgsProject.instance().clear()


def assert_read(run):
    frame = run.frame("OUTPUT")
    assert list(frame["id"]) == ["007", "=1+1", "1E3"]
    assert list(frame["status"]) == ["peak", "peak", "flat"]
    np.testing.assert_allclose(frame["depth"].astype(float), [96 * 0.5**-1.388, 96 * 2**-1.388, np.nan])
    assert run.layer("OUTPUT").crs().authid() == "EPSG:32633"


def test_a_file_that_qgis_cannot_open(depth, text_file):
    assert_read(depth(text_file))


def test_a_layer_whose_columns_are_all_text(depth, qgis_app):
    layer = QgsVectorLayer("None?" + "&".join(f"field=c{n}:string" for n in range(4)), "misure", "memory")
    layer.dataProvider().renameAttributes(dict(enumerate(NAMES)))
    layer.updateFields()
    for row in ROWS:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(list(row))
        layer.dataProvider().addFeature(feature)
    assert_read(depth(layer))


def test_a_csv_that_qgis_loaded_with_its_title_for_a_header(depth, text_file, tmp_path):
    (tmp_path / "a.csv").write_text(text_file.read_text("utf-16").replace("2024", "2024;;;"), "utf-8")
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / "a.csv"), "a", "ogr"))
    assert_read(depth(layer.id()))


def test_a_delimited_text_layer_keeps_its_ids_and_its_own_crs(depth, tmp_path):
    path = tmp_path / "città 1.csv"
    path.write_text("id,a b,c,f0\n007,500000,4650000,1\n1E3,500900,4650000,2\n")
    address = f"{path.as_uri()}?type=csv&xField=a%20b&yField=c&crs=EPSG:32632&detectTypes=yes"
    run = depth(QgsProject.instance().addMapLayer(QgsVectorLayer(address, "a", "delimitedtext")).id())
    assert list(run.frame("OUTPUT")["id"]) == ["007", "1E3"]
    assert (run.layer("OUTPUT").crs().authid(), run.frame("OUTPUT")["geometry"][1].x) == (
        "EPSG:32632",
        500900,
    )


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "shp", "geojson"])
def test_an_output_is_an_input_again(suffix, depth, text_file, tmp_path):
    first = depth(text_file, OUTPUT=tmp_path / f"first.{suffix}")["OUTPUT"]
    if suffix == "csv":
        assert "'=1+1" in (tmp_path / "first.csv").read_text("utf-8")
    assert_read(depth(first, CRS="EPSG:32633"))
    assert not list(tmp_path.glob(".*"))


def test_an_input_is_never_the_output(depth, text_file, tmp_path):
    first = depth(text_file, OUTPUT=tmp_path / "first.gpkg")["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="inputs are never altered"):
        depth(first, OUTPUT=first)


def test_a_cancel_leaves_the_earlier_output(depth, text_file, tmp_path):
    (tmp_path / "out.gpkg").write_text("earlier")
    feedback = QgsProcessingFeedback()
    feedback.cancel()
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        depth(text_file, OUTPUT=tmp_path / "out.gpkg", feedback=feedback)
    assert (tmp_path / "out.gpkg").read_text() == "earlier"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"RELATION": "rhein"}, "RELATION .* is 'rhein'. Give one of none, ibs1999"),
        ({"RELATION": 1}, "Give one of none, ibs1999"),
        ({"CRS": "EPSG:32633"}, "looks like degrees"),
        ({"CRS": "EPSG:99999"}, "EPSG:99999"),
        ({"STATIONS": "nowhere.csv"}, r"STATIONS \(Stations\) cannot be opened or used: nowhere.csv"),
    ],
)
def test_a_refusal_names_the_parameter(change, message, depth, text_file):
    with pytest.raises(QgsProcessingException, match=message):
        depth(text_file, **change)


def test_drawing_on_the_main_thread_survives_a_full_thread_pool(qgis_app):
    """As on a two-core computer with two tasks running. Without a spare thread it would wait for them."""
    pool, release = QThreadPool.globalInstance(), threading.Event()
    for _ in range(pool.maxThreadCount()):
        pool.start(lambda: release.wait(60))
    try:
        image = QImage(3000, 3000, QImage.Format.Format_ARGB32_Premultiplied)
        on_main_thread(lambda: image.convertToFormat(QImage.Format.Format_RGB666))
        assert pool.activeThreadCount() >= pool.maxThreadCount()
    finally:
        release.set()


@contextmanager
def thread_that_did(work):
    """A thread that has done the work, and ends with the block, as an idle one of Qt's does."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(work).result()
    time.sleep(0.2)  # its C++ clean-up runs after Python has let it go


def test_outputs_have_a_crs_that_an_ended_thread_had_cached(depth, text_file, tmp_path):
    QgsCoordinateReferenceSystem.invalidateCache()
    with thread_that_did(lambda: QgsCoordinateReferenceSystem("EPSG:32633").toWkt()):
        assert QgsCoordinateReferenceSystem("EPSG:32633").toWkt()
    depth(text_file, OUTPUT=tmp_path / "depths.gpkg")
    assert gpd.read_file(tmp_path / "depths.gpkg", layer="depths").crs == "EPSG:32633"


def test_a_loaded_output_keeps_its_crs_when_the_runs_thread_ends(depth, text_file, tmp_path):
    QgsCoordinateReferenceSystem.invalidateCache()
    with thread_that_did(lambda: depth(text_file, OUTPUT=tmp_path / "depths.gpkg")["OUTPUT"]) as path:
        layer = QgsVectorLayer(path, "", "ogr")
        assert layer.crs().toWkt()
    with thread_that_did(layer.crs().toWkt) as seen_by_a_renderer:
        assert "UTM zone 33N" in seen_by_a_renderer
