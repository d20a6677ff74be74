import geopandas as gpd
import pandas as pd
import pytest
from shapely.geometry import box

from microzone.engine.formats.rasters import write_raster
from support.depth import CRS, layer, raster


@pytest.fixture
def stations(tmp_path):
    rows = "A,500100,5000100,1,clay", "B,500200,5000100,3,clay", "C,500700,5000100,8,marl"
    (tmp_path / "s.csv").write_text("\n".join(["id,x,y,f0,Lithotype", *rows]))
    return tmp_path / "s.csv"


def test_polygons_and_rasters_in_qgis_process(qgis_process, stations, tmp_path):
    layer([box(0, 0, 500, 1000), box(500, 0, 1000, 1000)], zone=[1, 2]).to_file(tmp_path / "zones.gpkg")
    vs30 = write_raster(tmp_path / "v.tif", raster(lambda x, y: x, "vs30"))
    given = {"ZONES": tmp_path / "zones.gpkg", "RASTERS": vs30, "OUTPUT": tmp_path / "out.gpkg"}
    qgis_process("zonestatistics", STATIONS=stations, CRS=CRS, **given)
    table = gpd.read_file(tmp_path / "out.gpkg")
    assert table[["zone", "f0_median", "map_vs30_median"]].to_numpy().tolist() == [
        ["1", 2, 250],
        ["2", 8, 750],
    ]


def test_by_a_field_with_curves(run_algorithm, stations, tmp_path):
    curves = {"id": list("AAABBB"), "frequency": [1, 2, 4] * 2, "hv": [1, 1, 1, 4, 4, 4]}
    pd.DataFrame(curves).to_csv(tmp_path / "curves.csv", index=False)
    outputs = dict.fromkeys(("OUTPUT", "ZONE_CURVES", "REPORT"), "TEMPORARY_OUTPUT")
    run = run_algorithm(
        "zonestatistics",
        STATIONS=stations,
        CRS=CRS,
        STATION_FIELD="Lithotype",
        CURVES=tmp_path / "curves.csv",
        **outputs,
    )
    assert run.frame("OUTPUT")[["zone", "stations"]].to_numpy().tolist() == [["clay", 2], ["marl", 1]]
    assert run.frame("ZONE_CURVES")["hv"].tolist() == pytest.approx([2] * 200)


def test_selected_microzones_as_a_temporary_input(run_algorithm, stations, tmp_path):
    from qgis.core import QgsProcessingFeatureSourceDefinition

    f0 = write_raster(tmp_path / "f0.tif", raster(lambda x, y: 1 + x / 250, "f0"))
    first = run_algorithm("microzones", INPUT=f0, BREAKS="3", OUTPUT="TEMPORARY_OUTPUT")
    first.layer("OUTPUT").selectByExpression("zone = 2")
    zones = QgsProcessingFeatureSourceDefinition(first["OUTPUT"], selectedFeaturesOnly=True)
    given = {"STATIONS": stations, "CRS": CRS, "ZONES": zones, "OUTPUT": "TEMPORARY_OUTPUT"}
    table = run_algorithm("zonestatistics", context=first.context, **given).frame("OUTPUT")
    assert table[["zone", "f0_median"]].to_numpy().tolist() == [["2", 8]]
