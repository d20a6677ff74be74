"""Writing over files that QGIS has loaded. conftest.py applies Windows's rule on open files."""

import numpy as np
import pytest
from qgis.core import (
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from support.mapping import CORNER, points

XY = np.random.default_rng(0).uniform(0, 500, (8, 2))
MIDDLE = QgsPointXY(*(CORNER + XY.mean(axis=0)))


@pytest.fixture
def project(qgis_app):
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def stations(tmp_path):
    def write(f0):
        path = tmp_path / f"{f0}.geojson"
        points(XY, f0=np.full(len(XY), f0)).to_file(path, driver="GeoJSON")
        return path

    return write


def test_a_loaded_raster_shows_the_new_file_in_its_own_style(run_algorithm, project, stations, tmp_path):
    same = {"FIELD": "f0", "CELL_SIZE": 50, "MAX_DISTANCE": 0, "OUTPUT": tmp_path / "f0.tif"}
    layer = QgsRasterLayer(run_algorithm("interpolate", INPUT=stations(2.0), **same)["OUTPUT"], "Mine")
    project.addMapLayer(layer)
    layer.renderer().setOpacity(0.5)
    assert layer.dataProvider().sample(MIDDLE, 1)[0] == 2
    project.setDirty(False)
    run_algorithm("interpolate", INPUT=stations(6.0), **same)
    assert layer.dataProvider().sample(MIDDLE, 1)[0] == 6
    assert (layer.name(), layer.renderer().opacity(), project.isDirty()) == ("Mine", 0.5, False)


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv"])
def test_a_table_is_written_twice_and_then_under_a_loaded_layer(
    ending, run_algorithm, project, stations, tmp_path
):
    same = {"RELATION": "ibs1999", "OUTPUT": tmp_path / f"depth.{ending}"}
    for f0 in (3.0, 2.0):
        run_algorithm("depth", STATIONS=stations(f0), **same)
    layer = project.addMapLayer(QgsVectorLayer(str(same["OUTPUT"]), "Depths", "ogr"))
    layer.setSubsetString("id IS NOT NULL")
    assert {float(each["f0"]) for each in layer.getFeatures()} == {2}
    run_algorithm("depth", STATIONS=stations(1.0), **same)
    assert [float(each["depth"]) for each in layer.getFeatures()] == pytest.approx([96] * 8)
    assert layer.subsetString() == "id IS NOT NULL"


def test_unsaved_edits_are_not_thrown_away(run_algorithm, project, stations, tmp_path, brief_pauses):
    same = {"STATIONS": stations(2.0), "RELATION": "ibs1999", "OUTPUT": tmp_path / "depth.gpkg"}
    layer = project.addMapLayer(QgsVectorLayer(run_algorithm("depth", **same)["OUTPUT"], "Depths", "ogr"))
    assert layer.startEditing() and layer.deleteFeature(1)
    with pytest.raises(QgsProcessingException, match="end any editing"):
        run_algorithm("depth", **same)
    assert layer.isModified() and layer.rollBack()
    run_algorithm("depth", **same)


def test_an_output_that_is_held_is_reported_before_computing(run_algorithm, stations, tmp_path, brief_pauses):
    feedback, files = (
        QgsProcessingFeedback(),
        {"OUTPUT": tmp_path / "f0.tif", "REPORT": tmp_path / "fit.html"},
    )
    with files["REPORT"].open("w"), pytest.raises(QgsProcessingException, match=r"fit\.html in .* is open"):
        run_algorithm("interpolate", INPUT=stations(2.0), FIELD="f0", feedback=feedback, **files)
    assert "Mapped" not in feedback.textLog() and not files["OUTPUT"].exists()
