from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from microzone.engine.formats.rasters import read_raster, write_raster
from microzone.engine.mapping.grid import Grid, Raster

RASTERS = ("OUTPUT", "LOWER", "UPPER", "UNCERTAINTY", "EXTRAPOLATION", "BEDROCK_ELEVATION", "PROBABILITY")


@pytest.fixture
def rhine(shared):
    folder = shared / "published"
    return {
        "STATIONS": folder / "rhine_stations.csv",
        "BOREHOLES": folder / "rhine_boreholes.csv",
        "CRS": "EPSG:31466",
    }


def test_rhine_from_its_calibration_with_every_output(run_algorithm, rhine, tmp_path):
    calibration = run_algorithm("calibrate", CALIBRATION=tmp_path / "calibration.json", **rhine)[
        "CALIBRATION"
    ]
    cells = Grid.covering((270_000, 5_610_000, 330_000, 5_680_000), 500, "EPSG:32632")
    dem = write_raster(tmp_path / "dem.tif", Raster(cells, np.full(cells.shape, 120.0)))
    outputs = dict.fromkeys((*RASTERS, "REPORT"), "TEMPORARY_OUTPUT")
    run = run_algorithm("depthraster", CALIBRATION=calibration, DEM=dem, DEEPER_THAN=300, **rhine, **outputs)
    maps = {name: read_raster(run[name]) for name in RASTERS}
    depth, holes, sites = maps["OUTPUT"], pd.read_csv(rhine["BOREHOLES"]), pd.read_csv(rhine["STATIONS"])
    assert depth.grid.cell_size == 100 and (depth.quantity, depth.unit) == ("depth", "m")

    def at(name, table):
        return maps[name].sample(table["easting"], table["northing"], nearest=True)

    np.testing.assert_array_equal(at("OUTPUT", holes), holes["depth"])
    assert not at("OUTPUT", sites[sites["outcrop"] == 1]).any() and np.nanmax(depth.values) < 1700
    np.testing.assert_allclose(maps["BEDROCK_ELEVATION"].values, 120 - depth.values, atol=1e-3)
    assert ((at("PROBABILITY", holes) > 0.5) == (holes["depth"] > 300)).all()
    assert at("EXTRAPOLATION", sites[sites["id"] == "M14"]) == -1 and "M14" in run.log
    assert np.isnan(depth.sample(2_513_000, 5_646_000)), "the gap between the two clusters"
    # The faults of the Lower Rhine Embayment strike north-west.
    assert 120 <= int(depth.tags["variogram"].rsplit(" ", 1)[1]) <= 160
    assert "Cross-validation" in Path(run["REPORT"]).read_text(encoding="utf-8")


def test_published_relation_in_qgis_process(qgis_process, rhine, tmp_path):
    del rhine["BOREHOLES"]
    results = qgis_process(
        "depthraster", RELATION="ibs1999", CELL_SIZE=200, OUTPUT=tmp_path / "a.tif", **rhine
    )
    assert read_raster(results["OUTPUT"]).sample(2_508_100, 5_637_460) == pytest.approx(
        96 * 0.7**-1.388, rel=0.2
    )
    assert "no borehole of this survey has checked" in results["log"]


def test_no_relation_is_refused(run_algorithm, rhine):
    with pytest.raises(QgsProcessingException, match="needs a relation"):
        run_algorithm("depthraster", OUTPUT="TEMPORARY_OUTPUT", **rhine)
