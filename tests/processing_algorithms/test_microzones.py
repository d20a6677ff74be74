import geopandas as gpd
import pytest
from qgis.core import QgsProcessingException
from shapely.geometry import box

from microzone.engine.formats.rasters import read_raster, write_raster
from microzone.engine.mapping.grid import Grid
from support.depth import layer, raster


@pytest.fixture
def f0(tmp_path):
    return write_raster(tmp_path / "f0.tif", raster(lambda x, y: 1 + x / 250, "f0"))


def test_in_qgis_process(qgis_process, f0, tmp_path):
    layer([box(-50, -50, 1050, 333)], unit=["clay"]).to_file(tmp_path / "geology.gpkg")
    other = write_raster(tmp_path / "My slope.tif", raster(lambda x, y: y, cell=50))
    given = {"GEOLOGY": tmp_path / "geology.gpkg", "GEOLOGY_FIELD": "unit", "OUTPUT": tmp_path / "z.gpkg"}
    qgis_process("microzones", INPUT=f0, RASTERS=other, BREAKS="3", **given)
    zones = gpd.read_file(tmp_path / "z.gpkg")
    assert zones["area_km2"].tolist() == pytest.approx([0.3335, 0.1665] * 2, rel=0.01)
    assert zones["my_slope_median"][1] == pytest.approx(166, abs=10)


def test_areas_are_true_for_a_raster_in_web_mercator(run_algorithm, f0, tmp_path):
    grid = Grid.covering(layer([box(0, 0, 1000, 1000)]).to_crs(3857).total_bounds, 15, "EPSG:3857")
    stretched = write_raster(tmp_path / "mercator.tif", read_raster(f0, grid))
    run = run_algorithm(
        "microzones", INPUT=stretched, METHOD="clusters", CLASSES=2, OUTPUT="TEMPORARY_OUTPUT"
    )
    assert run.frame("OUTPUT")["area_km2"].sum() == pytest.approx(1, rel=0.03)


def test_a_missing_raster_is_refused(run_algorithm, f0):
    with pytest.raises(QgsProcessingException, match="absent"):
        run_algorithm("microzones", INPUT=f0, RASTERS=[str(f0), "absent.tif"], OUTPUT="TEMPORARY_OUTPUT")
