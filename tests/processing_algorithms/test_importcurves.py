import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.recordings import put, rows

FREQUENCY = np.geomspace(0.25, 16, 121)


@pytest.fixture
def folder(tmp_path):
    for name, f0 in (("P01", 1.0), ("P02", 4.0)):
        ratio = 1 + 5 * np.exp(-((np.log(FREQUENCY / f0) / 0.25) ** 2))
        header = "# GEOPSY output version 1.1\n# Number of windows = 40\n"
        put(
            tmp_path / "résultats" / f"{name}.hv",
            header + rows([FREQUENCY, ratio, ratio / 1.2, ratio * 1.2], "\t"),
        )
    put(tmp_path / "stations.csv", "id,lon,lat\nP1,11.01,43.01\nP2,11.02,43.02\nP3,11.03,43.01\n")
    return tmp_path


def test_import_then_export_with_temporary_outputs(run_algorithm, folder):
    run = run_algorithm(
        "importcurves",
        RESULTS=folder / "résultats",
        STATIONS=folder / "stations.csv",
        CRS="EPSG:4326",
        OUTPUT="TEMPORARY_OUTPUT",
        CURVES="TEMPORARY_OUTPUT",
    )
    stations = run.frame("OUTPUT")
    assert stations["status"].tolist() == ["peak", "peak", "failed"]
    assert stations["f0"][:2].tolist() == pytest.approx([1, 4], rel=0.01)
    inputs = {"CURVES": run["CURVES"], "STATIONS": run["OUTPUT"], "context": run.context}
    exported = run_algorithm("exportcurves", OUTPUT_FOLDER=folder / "out", **inputs)
    assert exported["COUNT"] == 2 and "P3" in exported.log
    np.testing.assert_allclose(
        np.loadtxt(folder / "out" / "P2.hv"), np.loadtxt(folder / "résultats" / "P02.hv"), rtol=1e-3
    )


def test_a_folder_without_curves_is_refused(run_algorithm, folder):
    (folder / "empty").mkdir()
    with pytest.raises(QgsProcessingException, match="contains no H/V curves"):
        run_algorithm("importcurves", RESULTS=folder / "empty", OUTPUT="TEMPORARY_OUTPUT")


def test_both_in_qgis_process(qgis_process, folder):
    curves = folder / "curves.gpkg"
    qgis_process("importcurves", RESULTS=folder / "résultats", OUTPUT=folder / "points.gpkg", CURVES=curves)
    qgis_process("exportcurves", CURVES=curves, FORMAT="csv", OUTPUT_FOLDER=folder / "out")
    table = np.genfromtxt(folder / "out" / "P02.csv", delimiter=",", names=True)
    assert table["frequency"][table["hv"].argmax()] == pytest.approx(4, rel=0.01)
