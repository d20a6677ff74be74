import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString

from microzone.engine.formats.rasters import write_raster
from support.depth import CRS, layer, raster


@pytest.fixture
def inputs(tmp_path):
    lines = [LineString([(100, 500), (900, 500)]), LineString([(500, 100), (500, 900)])]
    layer(lines, name=["A-A'", "B"]).to_crs(4326).to_file(tmp_path / "lines.geojson")
    return {
        "LINES": tmp_path / "lines.geojson",
        "DEPTH": write_raster(tmp_path / "depth.tif", raster(lambda x, y: 20 + 0.1 * x, "depth")),
    }


def test_in_qgis_process(qgis_process, inputs, tmp_path):
    dem = write_raster(tmp_path / "dem.tif", raster(lambda x, y: 300))
    qgis_process("section", DEM=dem, OUTPUT=tmp_path / "s.csv", FIGURE=tmp_path / "s.pdf", **inputs)
    table = pd.read_csv(tmp_path / "s.csv").groupby("section")["bedrock_elevation"]
    assert table.min().to_dict() == pytest.approx({"A-A'": 190, "B": 230})
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")


def test_with_stations_and_curves(run_algorithm, inputs, tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y,f0\nP,500200,5000500,2.5\nQ,500800,5000500,1")
    frequency = np.tile(np.geomspace(0.3, 20, 40), 2)
    pd.DataFrame({"id": np.repeat(["P", "Q"], 40), "frequency": frequency, "hv": 1 + 1 / frequency}).to_csv(
        tmp_path / "curves.csv", index=False
    )
    run = run_algorithm(
        "section",
        STATIONS=tmp_path / "s.csv",
        CURVES=tmp_path / "curves.csv",
        CRS=CRS,
        RELATION="ibs1999",
        SHADING="hv",
        OUTPUT="TEMPORARY_OUTPUT",
        OUTPUT_FOLDER=tmp_path / "sections",
        **inputs,
    )
    assert "No station near B has a curve" in run.log
    assert {path.name for path in (tmp_path / "sections").iterdir()} == {
        "A-A.png",
        "A-A.csv",
        "B.png",
        "B.csv",
    }
