import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from support.noise import write_survey

STATIONS = {"R1": [], "R2": [], "S": [(2, 12)]}


def test_the_peak_goes_beside_the_tables_own_f0(run_algorithm, tmp_path):
    folder, table = write_survey(tmp_path, STATIONS, {"f0": ["", "", 1.7]})
    inputs = {"RECORDINGS": folder, "STATIONS": table, "CRS": "EPSG:4326", "OUTPUT": "TEMPORARY_OUTPUT"}
    run = run_algorithm("referenceratio", REFERENCES="R1, R2", CURVES="TEMPORARY_OUTPUT", **inputs)
    site = run.frame("OUTPUT").iloc[2]
    assert (site["f0"], site["f_sr"]) == (1.7, pytest.approx(2, rel=0.07))
    assert set(run.frame("CURVES")["id"]) == set(STATIONS)
    with pytest.raises(QgsProcessingException, match="stations on rock"):
        run_algorithm("referenceratio", **inputs)


def test_in_qgis_process_without_a_table(qgis_process, tmp_path):
    folder, _ = write_survey(tmp_path, STATIONS)
    qgis_process("referenceratio", RECORDINGS=folder, REFERENCES="R1", OUTPUT=tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv")["sr_status"].tolist() == ["reference", "flat", "peak"]
