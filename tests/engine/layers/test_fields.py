"""A user's own columns survive every step, and a step's earlier results are replaced."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from microzone import api
from microzone.engine.core.progress import Progress
from microzone.engine.layers.fields import add_fields
from support.studies import run, stations_in

OWN = {
    "depth": [1.0, 2, 3, 4],
    "depth_p05": [5.0, 6, 7, 8],
    "kg": [70.0, 71, 72, 73],
    "reviewed": ["KS", "KS", "no", "yes"],
    "used": ["tripod", "spikes", "tripod", "plate"],
    "vs30_source": list("abcd"),
    "amplification_note": list("efgh"),
}
TABLE = pd.DataFrame(
    {"id": list("ABCD"), "x": [0, 900, 0, 900], "y": [0, 0, 800, 800], "f0": [1.0, 2, 3, 4], **OWN}
).eval("x = x + 500000\ny = y + 5000000")


def test_the_main_job_keeps_every_own_column_through_two_runs(tmp_path):
    TABLE.to_csv(tmp_path / "own.csv", index=False)
    source = tmp_path / "own.csv"
    for out in (tmp_path / "first", tmp_path / "second"):
        assert run("--stations", source, "--crs", "EPSG:32633", "--relation", "ibs1999", "--out", out) == 0
        stations, source = stations_in(out), out / "survey.gpkg"
        assert {name: stations[f"{name}_input"].tolist() for name in OWN} == OWN
        assert sum("_input" in name for name in stations) == len(OWN)
        np.testing.assert_allclose(stations["depth"], 96 * TABLE["f0"] ** -1.388)


def test_an_own_column_reviewed_does_not_admit_a_class_c_peak():
    stations = api.depth(
        TABLE.assign(quality=list("CAAA"), reviewed="yes"), crs="EPSG:32633", relation="ibs1999"
    )
    assert stations["used"].tolist() == [False, True, True, True]


@pytest.mark.parametrize("name", ["depth", "modeldepth", "amplification", "siteclass"])
def test_algorithms_keep_own_columns(run_algorithm, tmp_path, name):
    TABLE.to_csv(tmp_path / "own.csv", index=False)
    (tmp_path / "model.csv").write_text("thickness,vp,vs,density\n30,600,250,1900\n0,2500,1300,2300\n")
    ground = {"MODEL": str(tmp_path / "model.csv")} if name == "modeldepth" else {"RELATION": "ibs1999"}
    out = tmp_path / "out.gpkg"
    run_algorithm(name, STATIONS=str(tmp_path / "own.csv"), CRS="EPSG:32633", OUTPUT=str(out), **ground)
    result = gpd.read_file(out)
    for column, values in OWN.items():
        assert result.get(f"{column}_input", result[column]).tolist() == values


def test_a_name_that_is_taken_is_not_reused():
    frame = pd.DataFrame({"KG": [1], "kg_input": [2]})
    assert add_fields(frame, {"kg": [3]}, Progress()).iloc[0].to_dict() == {
        "KG_input_": 1,
        "kg_input": 2,
        "kg": 3,
    }
