"""The main job on Geopsy results that carry their own positions."""

import numpy as np
import pytest
import rasterio

from support.recordings import put, rows
from support.studies import run, stations_in, values_at

FREQUENCY = np.geomspace(0.25, 16, 121)
EASTING, NORTHING = 2_520_000 + 400 * (np.arange(9) % 3), 5_640_000 + 350 * (np.arange(9) // 3)
F0 = 1 + np.arange(9) / 4


@pytest.fixture
def results(tmp_path):
    for number, (x, y, f0) in enumerate(zip(EASTING, NORTHING, F0)):
        ratio = 1 + 5 * np.exp(-((np.log(FREQUENCY / f0) / 0.25) ** 2))
        header = f"# GEOPSY output version 1.1\n# Position\t{x} {y} 0\n"
        put(
            tmp_path / "hv" / f"P{number}.hv",
            header + rows([FREQUENCY, ratio, ratio / 1.2, ratio * 1.2], "\t"),
        )
    return ["--recordings", tmp_path / "hv", "--cell-size", 50, "--out", tmp_path / "out"]


def test_the_crs_places_hv_files_that_have_no_station_table(results, tmp_path):
    assert run(*results, "--crs", "EPSG:31466") == 0
    stations = stations_in(tmp_path / "out")
    np.testing.assert_allclose(
        [stations.geometry.x, stations.geometry.y], [EASTING, NORTHING], atol=0.02, rtol=0
    )
    with rasterio.open(tmp_path / "out" / "f0.tif") as raster:
        assert raster.crs.to_epsg() == stations.crs.to_epsg() == 31466
    np.testing.assert_allclose(values_at(tmp_path / "out" / "f0.tif", EASTING, NORTHING), F0, rtol=0.1)


def test_without_a_crs_the_user_is_asked_for_one(results, capsys):
    assert run(*results) == 2
    assert "need their CRS (--crs" in "".join(capsys.readouterr())
