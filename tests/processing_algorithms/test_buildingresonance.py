import geopandas as gpd
import pytest
from shapely.geometry import box

from microzone.engine.formats.rasters import write_raster
from support.depth import layer, raster


@pytest.fixture
def inputs(tmp_path):
    footprints = [box(0, 0, 20, 20), box(100, 0, 120, 20), box(5000, 0, 5020, 20)]
    layer(footprints, n=["5", "1", "5"]).to_crs(4326).to_file(tmp_path / "buildings.gpkg")
    ground = write_raster(tmp_path / "f0.tif", raster(lambda x, y: 2, "f0"))
    return {"BUILDINGS": tmp_path / "buildings.gpkg", "FREQUENCY": ground, "STOREYS_FIELD": "n"}


def test_in_qgis_process(qgis_process, inputs, tmp_path):
    qgis_process("buildingresonance", PERIOD_LAW="storeys", OUTPUT=tmp_path / "out.gpkg", **inputs)
    assert gpd.read_file(tmp_path / "out.gpkg")["resonance"].tolist() == ["high", "low", "unknown"]


def test_eurocode_with_a_temporary_output(run_algorithm, inputs):
    run = run_algorithm(
        "buildingresonance", STRUCTURE="other", STOREY_HEIGHT=3.2, OUTPUT="TEMPORARY_OUTPUT", **inputs
    )
    assert run.frame("OUTPUT")["building_period"][0] == pytest.approx(0.4)
    assert "1 building outside" in run.log
