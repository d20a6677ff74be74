import json

import pytest
from qgis.core import QgsProcessingException
from shapely.geometry import box

from support.depth import BRUSSELS_COLUMNS, layer


def test_rhine_in_qgis_process(shared, qgis_process, tmp_path):
    results = qgis_process(
        "calibrate",
        STATIONS=shared / "published/rhine_stations.csv",
        BOREHOLES=shared / "published/rhine_boreholes.csv",
        CRS="EPSG:31466",
        METHOD="nonlinear",
        CALIBRATION=tmp_path / "calibration.json",
        PAIRS=tmp_path / "pairs.gpkg",
    )
    assert (round(results["A"], 2), round(results["B"], 3), results["N"]) == (97.28, -1.410, 34)
    assert json.loads((tmp_path / "calibration.json").read_bytes())["a"] == pytest.approx(results["A"])


def test_boreholes_with_their_own_f0(shared, run_algorithm, tmp_path):
    run = run_algorithm(
        "calibrate",
        BOREHOLES=shared / "tables/brussels/boreholes.csv",
        CRS="EPSG:31370",
        COLUMNS=BRUSSELS_COLUMNS,
        METHOD="loglog",
        CALIBRATION="TEMPORARY_OUTPUT",
        PAIRS="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "report.html",
    )
    assert (round(run["A"], 2), round(run["LOO_RMSE"], 1)) == (89.66, 7.9)
    assert run.frame("PAIRS")["use"].tolist() == ["fitted"] * 88
    assert "Van Noten" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_feet_periods_and_zones_reach_the_depths(run_algorithm, tmp_path):
    rows = [
        f"{name}{row},{500_000 + east + row},5000000,{0.2 * row},{a * 0.2 * row / 0.3048}"
        for name, east, a in (("W", 0, 100), ("E", 1000, 50))
        for row in range(2, 16, 2)
    ]
    (tmp_path / "holes.csv").write_text("\n".join(["id,x,y,f0,depth", *rows]))
    (tmp_path / "sites.csv").write_text("id,x,y,f0\nA,500100,5000000,1\nB,500900,5000000,1")
    layer([box(-9, -9, 500, 9), box(500, -9, 1500, 9)], unit=["sand", "clay"]).to_file(
        tmp_path / "zones.gpkg"
    )
    common = {"CRS": "EPSG:32632", "ZONES": tmp_path / "zones.gpkg", "ZONE_FIELD": "unit"}
    common["CALIBRATION"] = tmp_path / "c.json"
    run_algorithm(
        "calibrate", BOREHOLES=tmp_path / "holes.csv", DEPTH_UNIT="ft", FREQUENCY_UNIT="s", **common
    )
    run = run_algorithm("depth", STATIONS=tmp_path / "sites.csv", OUTPUT="TEMPORARY_OUTPUT", **common)
    assert run.frame("OUTPUT")["depth"].tolist() == pytest.approx([100, 50])


def test_two_boreholes_need_a_chosen_exponent(run_algorithm, tmp_path):
    (tmp_path / "holes.csv").write_text("id,x,y,f0,depth\nA,500000,5000000,1,90\nB,500900,5000000,4,22.5")
    given = {"BOREHOLES": tmp_path / "holes.csv", "CRS": "EPSG:32632", "CALIBRATION": "TEMPORARY_OUTPUT"}
    with pytest.raises(QgsProcessingException, match="fixed_b"):
        run_algorithm("calibrate", **given)
    assert run_algorithm("calibrate", FIXED_B=-1, REPORT="TEMPORARY_OUTPUT", **given)["A"] == pytest.approx(
        90
    )
