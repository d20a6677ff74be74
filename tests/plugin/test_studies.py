"""The parts of a rerun that the desktop session does not reach."""

from types import SimpleNamespace

import numpy as np
import rasterio
from qgis.core import QgsPointXY, QgsRasterLayer


def test_a_rerun_gets_the_changed_settings_and_names_the_inputs_that_are_gone(qgis_app, tmp_path):
    from microzone.plugin.studies import parameters_of

    (tmp_path / "field.gpkg").touch()
    stations = f"{tmp_path / 'field.gpkg'}|layername=points"
    survey = SimpleNamespace(
        path=tmp_path / "survey.gpkg",
        settings=lambda: {"hvsr": {"window_length": 40.0}, "maps": {"depth_breaks": [10.0, 25.5]}},
        inputs=lambda: {"stations": stations, "boreholes": None, "recordings": str(tmp_path / "moved")},
    )
    parameters, lost = parameters_of(survey)
    assert lost == ["boreholes", "recordings"]
    assert parameters == {
        "OUTPUT_FOLDER": str(tmp_path),
        "STATIONS": stations,
        "WINDOW_LENGTH": 40,
        "DEPTH_BREAKS": "10.0, 25.5",
    }


def test_a_raster_that_the_user_added_shows_the_new_file_in_its_own_style(qgis_app, tmp_path):
    from microzone.plugin.studies import _reopen

    def publish(depth):
        shape = {"width": 2, "height": 2, "count": 1, "dtype": "float32"}
        place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 0, 0, -10, 20)}
        with rasterio.open(tmp_path / "new.tif", "w", **shape, **place) as raster:
            raster.write(np.full((1, 2, 2), depth, "float32"))
        (tmp_path / "new.tif").replace(tmp_path / "depth.tif")

    publish(30)
    layer = QgsRasterLayer(str(tmp_path / "depth.tif"))
    layer.renderer().setOpacity(0.5)
    assert layer.dataProvider().sample(QgsPointXY(5, 5), 1)[0] == 30
    publish(6)
    _reopen(layer)
    assert layer.dataProvider().sample(QgsPointXY(5, 5), 1)[0] == 6
    assert layer.renderer().opacity() == 0.5
