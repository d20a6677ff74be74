import geopandas as gpd
import pytest
from qgis.core import QgsProcessingException


def test_published_relation_in_qgis_process(shared, qgis_process, tmp_path):
    stations = shared / "published/rhine_stations.csv"
    qgis_process("depth", STATIONS=stations, CRS="EPSG:31466", RELATION="ibs1999", OUTPUT=tmp_path / "d.gpkg")
    depths = gpd.read_file(tmp_path / "d.gpkg").set_index("id")
    assert depths.loc[["W1", "W5", "M14"], "depth"].round().tolist() == [151, 0, 5]
    assert depths.loc[["W1", "M14"], "extrapolated"].tolist() == [False, True]
    assert depths["depth"].isna()["J6"]


def test_ranges_and_a_rerun_on_its_own_output(run_algorithm, tmp_path):
    (tmp_path / "s.csv").write_text("id,lon,lat,f0\n007,11.6,43.28,2.5\nB,11.61,43.28,0.5")
    given = {"STATIONS": tmp_path / "s.csv", "CRS": "EPSG:4326", "OUTPUT": tmp_path / "first.gpkg"}
    with pytest.raises(QgsProcessingException, match="needs a relation"):
        run_algorithm("depth", **given)
    first = run_algorithm("depth", RELATION="ranges", **given).frame("OUTPUT")
    assert first["depth_range"].tolist() == ["30-50 m", "> 100 m"]
    second = run_algorithm(
        "depth", STATIONS=given["OUTPUT"], RELATION="constant", RELATION_VS=400, OUTPUT="TEMPORARY_OUTPUT"
    ).frame("OUTPUT")
    assert second[["id", "depth"]].to_numpy().tolist() == [["007", 40], ["B", 200]]
    assert not {"depth_range", "depth_input"} & set(second.columns)


def test_calibration_and_depth_need_no_positions(run_algorithm, tmp_path):
    pairs = tmp_path / "pairs.csv"
    pairs.write_text("id,f0,depth\n1,1,100\n2,1.5,60\n3,2,42\n4,3,25\n5,4,18\n6,6,11")
    outputs = {
        "CALIBRATION": tmp_path / "c.json",
        "PAIRS": tmp_path / "p.gpkg",
        "REPORT": tmp_path / "r.html",
    }
    assert len(run_algorithm("calibrate", BOREHOLES=pairs, **outputs).frame("PAIRS")) == 6
    depths = run_algorithm(
        "depth", STATIONS=pairs, CALIBRATION=tmp_path / "c.json", OUTPUT=tmp_path / "d.gpkg"
    )
    assert depths.frame("OUTPUT")["depth"].tolist() == pytest.approx([100, 60, 42, 25, 18, 11], rel=0.04)
