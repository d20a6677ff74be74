"""What QGIS really draws with each style."""

import geopandas as gpd
import numpy as np
import pytest

pytest.importorskip("qgis.core")

from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from microzone.engine.catalogue.classes import classify
from microzone.engine.catalogue.map_settings import MapSettings, StyleSettings
from microzone.engine.catalogue.quantities import MARKS
from microzone.engine.formats.rasters import write_raster
from microzone.engine.mapping.grid import Grid, Raster
from microzone.engine.reports.maps import station_states
from microzone.processing_algorithms.cartography import styles
from microzone.processing_algorithms.cartography.raster_styles import raster_breaks
from support import maps

pytestmark = pytest.mark.usefixtures("qgis_app")


def layer_of(frame, path):
    frame.to_file(path)
    return QgsVectorLayer(str(path), path.stem, "ogr")


def test_qgis_and_the_report_give_each_station_the_same_symbol(tmp_path):
    stations = maps.stations()
    layer = layer_of(stations, tmp_path / "stations.gpkg")
    styles.apply_style(layer, "frequency")
    classes = classify("f0", stations["f0"][stations["used"]], StyleSettings())
    for symbols, state, f0 in zip(maps.symbols_drawn(layer), station_states(stations), stations["f0"]):
        assert symbols == [classes.colour(f0) if state == "peak" else MARKS[state].fill]


def test_larger_peaks_are_drawn_larger(tmp_path):
    columns = {"f0": [1.0, 1.0, 1.0], "a0": [2.2, 9.0, 4.5]}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([100, 300, 500], [100] * 3), crs=maps.CRS)
    layer = layer_of(points, tmp_path / "points.gpkg")
    styles.apply_style(layer, "frequency", MapSettings(map_preset="standard"))
    inked = (maps.render(layer, (0, 0, 600, 200)) != 255).any(axis=2)
    small, large, middle = (part.sum() for part in np.split(inked, 3, axis=1))
    assert 0 < small < middle < large


@pytest.mark.parametrize("style", styles.VECTOR_STYLES)
def test_a_style_survives_missing_fields_and_storing(style, tmp_path):
    polygons = style in ("microzones", "zones", "buildings", "hatching", "extrapolated", "study_area")
    shapes = maps.zones().geometry
    lines = style in ("contours", "sections", "faults")
    frame = gpd.GeoDataFrame(geometry=shapes if polygons else shapes.boundary if lines else shapes.centroid)
    layer = layer_of(frame, tmp_path / "bare.gpkg")
    styles.apply_style(layer, style)
    styles.store_style(layer)
    reopened = QgsVectorLayer(layer.source(), "", "ogr")
    assert reopened.customProperty(styles.STYLE_PROPERTY) == style
    assert all(maps.symbols_drawn(reopened)), "no feature may vanish"


@pytest.mark.parametrize("name", ["stations.gpkg", "stations.geojson"])
def test_a_stored_style_opens_by_itself_and_can_be_replaced(name, tmp_path):
    layer = layer_of(maps.stations(), tmp_path / name)
    for preset in ("adaptive", "italian"):
        assert styles.style_safely(layer, "frequency", MapSettings(map_preset=preset), pytest.fail)
    reopened = QgsVectorLayer(layer.source(), "", "ogr")
    assert "≥ 20" in [item.label() for item in reopened.renderer().legendSymbolItems()]
    assert [field.name() for field in reopened.fields() if not field.alias() and field.name() != "fid"] == []


def test_a_raster_opens_styled_with_breaks_in_the_class_above(tmp_path):
    values = np.array([[0.0, 9.99, 10.0, 49.9, 50.0, 900.0, np.nan]], dtype="float32")
    path = write_raster(tmp_path / "depth.tif", Raster(Grid(0, 10, 10, 7, 1, maps.CRS), values, "depth"))
    settings = MapSettings(depth_breaks=(10, 50))
    assert styles.style_safely(QgsRasterLayer(str(path)), "depth", settings, pytest.fail)
    reopened = QgsRasterLayer(str(path))
    block = reopened.renderer().block(1, reopened.extent(), 7, 1)
    colours = [QColor.fromRgba(block.color(0, column)) for column in range(7)]
    expected = classify("depth", [], settings).colours
    assert [colour.name() for colour in colours[:6]] == [expected[index] for index in (0, 0, 1, 1, 2, 2)]
    assert colours[6].alpha() == 0
    assert raster_breaks(reopened) == (10, 50)


def test_a_fault_only_warns(tmp_path):
    warnings = []
    assert not styles.style_safely(QgsRasterLayer(str(tmp_path / "gone.tif")), "depth", None, warnings.append)
    assert "could not be styled" in warnings[0]
