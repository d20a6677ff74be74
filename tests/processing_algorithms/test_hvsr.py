import json

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from support.noise import write_survey
from support.recordings import put

TEMPORARY = "TEMPORARY_OUTPUT"


def test_stations_and_curves_as_temporary_layers(run_algorithm, tmp_path):
    folder, table = write_survey(tmp_path, {"007": [(2, 5)], "rock": [], "lost": None})
    run = run_algorithm(
        "hvsr",
        RECORDINGS=folder,
        STATIONS=table,
        CRS="EPSG:4326",
        PRESET="cairo",
        WINDOW_LENGTH=20,
        WORKERS=2,
        OUTPUT=TEMPORARY,
        CURVES=TEMPORARY,
    )
    stations, curves = run.frame("OUTPUT"), run.frame("CURVES")
    assert stations["status"].tolist() == ["peak", "flat", "failed"]
    assert (stations["id"][0], stations["windows"][0]) == ("007", 30)
    assert stations["f0"][0] == pytest.approx(2, rel=0.06)
    assert pd.isna(stations["f0"][1])
    assert set(curves["horizontals"]) == {"quadratic"}
    assert not run.layer("CURVES").isSpatial()


def test_neighbours_suggest_another_peak_unless_a_fault_lies_between(run_algorithm, tmp_path):
    folder, table = write_survey(tmp_path, {"A": [(6, 5)], "B": [(5.5, 5)], "C": [(1.2, 4), (6, 5)]})
    line = {"type": "LineString", "coordinates": [[11.0015, 43.4], [11.0015, 43.6]]}
    features = [{"type": "Feature", "properties": {"name": "fault"}, "geometry": line}]
    fault = put(tmp_path / "fault.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    given = {"RECORDINGS": folder, "STATIONS": table, "CRS": "EPSG:4326", "OUTPUT": TEMPORARY}
    station = run_algorithm("hvsr", **given).frame("OUTPUT").iloc[2]
    assert (station["f0"], station["f0_suggested"]) == pytest.approx((1.2, 6), rel=0.07)
    assert station["attention"] and 0.8 < station["confidence"] <= 1
    assert run_algorithm("hvsr", BARRIERS=fault, **given).frame("OUTPUT")["f0_suggested"].isna().all()


def test_the_real_transect_with_its_own_table(run_algorithm, shared):
    folder = shared / "noise" / "transect"
    run = run_algorithm(
        "hvsr", RECORDINGS=folder, STATIONS=folder / "Batch_SampleData.csv", CRS="EPSG:4326", OUTPUT=TEMPORARY
    )
    stations = run.frame("OUTPUT").set_index("id")
    assert (stations["status"] == "peak").sum() == 7
    assert stations["f0"]["Sample11_BWds1"] == pytest.approx(4.2, rel=0.03)


def test_an_empty_folder_is_refused(run_algorithm, tmp_path):
    with pytest.raises(QgsProcessingException, match="recording"):
        run_algorithm("hvsr", RECORDINGS=tmp_path, OUTPUT=TEMPORARY)


def test_wellington_in_qgis_process_agrees_with_hvsrpy_on_the_default_frequencies(
    qgis_process, shared, tmp_path
):
    outputs = {"OUTPUT": tmp_path / "stations.gpkg", "CURVES": tmp_path / "curves.csv"}
    qgis_process(
        "hvsr", RECORDINGS=shared / "noise" / "wellington", WINDOW_LENGTH=60, REJECTION="none", **outputs
    )
    curves = pd.read_csv(outputs["CURVES"])
    for number in ("11", "12"):
        own = curves[curves["id"].str.contains(number)]
        expected = pd.read_csv(shared / "expected" / "hvsr" / f"wellington_stn{number}.csv")
        np.testing.assert_allclose(
            np.interp(expected["frequency_hz"], own["frequency"], own["hv"]), expected["mean"], rtol=0.01
        )
