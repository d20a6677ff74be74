from qgis.core import QgsProcessingFeatureSourceDefinition

from support.noise import write_survey


def test_selected_stations_from_temporary_layers(run_algorithm, tmp_path):
    folder, table = write_survey(tmp_path, {"A": [(2, 5)], "B": []})
    first = run_algorithm(
        "hvsr",
        RECORDINGS=folder,
        STATIONS=table,
        CRS="EPSG:4326",
        OUTPUT="TEMPORARY_OUTPUT",
        CURVES="TEMPORARY_OUTPUT",
    )
    first.layer("OUTPUT").selectByExpression("id = 'A'")
    selected = QgsProcessingFeatureSourceDefinition(first["OUTPUT"], True)
    run = run_algorithm(
        "stationreports",
        context=first.context,
        STATIONS=selected,
        CURVES=first["CURVES"],
        OUTPUT=tmp_path / "r.html",
    )
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert run["PAGES"] == 1
    assert "Station A" in text
    assert "20 of 20" in text
    assert "Station B" not in text
    assert "by the user" not in text


def test_pdf_from_files_in_qgis_process(run_algorithm, qgis_process, tmp_path):
    folder, table = write_survey(tmp_path, {"A": [(2, 5)], "B": None})
    files = {"STATIONS": tmp_path / "stations.gpkg", "CURVES": tmp_path / "curves.gpkg"}
    run_algorithm(
        "hvsr",
        RECORDINGS=folder,
        STATIONS=table,
        CRS="EPSG:4326",
        OUTPUT=files["STATIONS"],
        CURVES=files["CURVES"],
    )
    answer = qgis_process("stationreports", OUTPUT=tmp_path / "r.pdf", **files)
    assert answer["PAGES"] == 1
    assert "only the mean curve" not in answer["log"]
    assert b"/Count 2" in (tmp_path / "r.pdf").read_bytes()
