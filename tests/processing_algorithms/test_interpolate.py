import numpy as np
import pandas as pd
import pytest
import rasterio
from qgis.core import QgsProcessingException, QgsRasterLayer
from shapely.geometry import LineString

from microzone.engine.formats.rasters import read_raster
from support.mapping import points, sample, shapes

BY_HAND = {"TRANSFORM": "none", "NEIGHBOURS": 0, "MAX_DISTANCE": 0}


@pytest.mark.parametrize(("answer", "trend"), [("test1_answer.asc", "none"), ("test2_answer.asc", "linear")])
def test_kt3d(run_algorithm, shared, tmp_path, answer, trend):
    folder = shared / "tables" / "kt3d"
    pd.DataFrame(np.loadtxt(folder / "test_data.txt"), columns=["x", "y", "v"]).to_csv(tmp_path / "a.csv")
    # KT3D's cells are 50 m by 25 m: every second column of these.
    run = run_algorithm(
        "interpolate",
        INPUT=tmp_path / "a.csv",
        CRS="EPSG:32633",
        FIELD="v",
        CELL_SIZE=25,
        EXTENT="1067262.5,1072237.5,241446.5,243946.5 [EPSG:32633]",
        VARIOGRAM_MODEL="exponential",
        VARIOGRAM_NUGGET=0,
        VARIOGRAM_SILL=500,
        VARIOGRAM_RANGE=3000,
        TREND=trend,
        ALLOW_NEGATIVE=True,
        OUTPUT="TEMPORARY_OUTPUT",
        **BY_HAND,
    )
    expected = np.loadtxt(folder / answer, skiprows=7, max_rows=100)
    np.testing.assert_allclose(read_raster(run["OUTPUT"]).values[:, ::2], expected, atol=1e-4, rtol=0)


def test_meuse_in_qgis_process(qgis_process, shared, tmp_path):
    folder = shared / "tables" / "meuse"
    results = qgis_process(
        "interpolate",
        INPUT=folder / "meuse.csv",
        CRS="EPSG:28992",
        FIELD="zinc",
        CELL_SIZE=40,
        EXTENT="178440,181560,329600,333760",
        VARIOGRAM_MODEL="spherical",
        VARIOGRAM_NUGGET=0.05066243,
        VARIOGRAM_SILL=0.59060780,
        VARIOGRAM_RANGE=897.0209,
        **{**BY_HAND, "TRANSFORM": "log"},
        **{name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "UPPER", "VARIANCE")},
    )
    answer = pd.read_csv(folder / "grid_ok_computed_with_pykrige.csv")
    estimate, upper, variance = (
        read_raster(results[name]).sample(answer["x"], answer["y"])
        for name in ("OUTPUT", "UPPER", "VARIANCE")
    )
    np.testing.assert_allclose(np.log(estimate), answer["pred"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(variance, answer["var"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(np.log(upper), answer["pred"] + 1.644854 * np.sqrt(answer["var"]), atol=1e-4)


@pytest.fixture
def survey(tmp_path):
    xy = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    layer = points(xy, f0=1 + xy[:, 1] / 2000 + 3 * (xy[:, 0] > 500))
    layer.loc[0, "f0"] = np.nan
    layer.to_crs(4326).to_file(tmp_path / "survey.gpkg", driver="GPKG")
    return tmp_path / "survey.gpkg"


def test_layers_in_other_systems_with_a_barrier(run_algorithm, survey, tmp_path):
    shapes(LineString([(500, -500), (500, 1500)])).to_crs(3857).to_file(
        tmp_path / "fault.gpkg", driver="GPKG"
    )
    outputs = dict.fromkeys(("OUTPUT", "LOWER", "REPORT"), "TEMPORARY_OUTPUT")
    run = run_algorithm(
        "interpolate", INPUT=survey, FIELD="f0", CELL_SIZE=20, BARRIERS=tmp_path / "fault.gpkg", **outputs
    )
    with rasterio.open(run["OUTPUT"]) as file:
        assert (file.crs.to_epsg(), file.res, file.units) == (32633, (20, 20), ("Hz",))
    found = sample(read_raster(run["OUTPUT"]), [(490, 500), (510, 500)])
    np.testing.assert_allclose(found, [1.25, 4.25], atol=0.05)
    assert "Skipped 1 point" in run.log and run["RMSE"] < 0.1
    styled = QgsRasterLayer(run["OUTPUT"], "")
    assert styled.renderer().type() == "singlebandpseudocolor"


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"FIELD": "f0", "CELL_SIZE": 0.01}, "cell size of"), ({"FIELD": "colour"}, "no field 'colour'")],
)
def test_refusals_give_the_remedy(run_algorithm, survey, tmp_path, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run_algorithm("interpolate", INPUT=survey, OUTPUT=tmp_path / "a.tif", **parameters)
    assert not (tmp_path / "a.tif").exists()
