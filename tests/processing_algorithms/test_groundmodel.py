"""groundmodel, and the algorithms that read its result, through QGIS."""

import json
from pathlib import Path
from unittest.mock import patch

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException
from shapely.geometry import LineString

from microzone.engine.formats.ground_model import read_ground_model
from microzone.engine.formats.rasters import read_raster
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.surface_waves import phase_velocity
from support.ground_scores import run_quietly
from support.studies import stations_in, values_of
from support.town_curves import town_curves
from support.towns import CRS, ORIGIN, Town

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def town(tmp_path_factory, qgis_process):
    folder = tmp_path_factory.mktemp("town")
    files = Town("lateral", 1).write(folder)
    run_quietly(folder / "study", **files, crs=CRS, cell_size=150)
    inputs = {role.upper(): path for role, path in files.items()}
    qgis_process(
        "groundmodel",
        **inputs,
        CRS=CRS,
        CELL_SIZE=150,
        OUTPUT=folder / "model.json",
        REPORT=folder / "r.html",
    )
    return folder


def test_the_toolbox_gives_the_main_jobs_results(town, run_algorithm):
    stations, given = (
        stations_in(town / "study"),
        {"STATIONS": town / "stations.csv", "CRS": CRS, "OUTPUT": TEMPORARY},
    )
    for name, parameter, raster in (
        ("amplification", "GROUND_MODEL", "RASTER"),
        ("siteclass", "MODEL", "VS30_RASTER"),
    ):
        run, field = (
            run_algorithm(name, **given, **{parameter: town / "model.json", raster: TEMPORARY}),
            name.replace("siteclass", "vs30"),
        )
        for ending in ("", "_p05", "_p95"):
            np.testing.assert_allclose(
                run.frame("OUTPUT")[field + ending], stations[field + ending], rtol=2e-3
            )
        np.testing.assert_allclose(
            read_raster(run[raster]).values, values_of(town / "study" / f"{field}.tif"), rtol=5e-3
        )
    depths = run_algorithm("depth", **given, GROUND_MODEL=town / "study" / "ground_model.json").frame(
        "OUTPUT"
    )
    np.testing.assert_allclose(depths["depth"], stations["depth"], rtol=1e-6)
    assert (depths["relation"] == "borehole").sum() >= 12
    page = (town / "r.html").read_text("utf-8")
    assert "The largest unknown in amplification is" in page and "left out in turn" in page


def test_sections_and_microzones_read_it(town, run_algorithm):
    line = LineString([ORIGIN + np.array([200, 1200]), ORIGIN + np.array([2800, 1200])])
    gpd.GeoDataFrame({"name": ["A"]}, geometry=[line], crs=CRS).to_file(town / "line.gpkg")
    section = run_algorithm(
        "section",
        LINES=town / "line.gpkg",
        GROUND_MODEL=town / "model.json",
        OUTPUT=TEMPORARY,
        FIGURE=town / "s.png",
    )
    table = section.frame("OUTPUT")
    mapped = read_raster(town / "study" / "depth_p95.tif").sample(table["easting"], table["northing"])
    np.testing.assert_allclose(table["depth_p95"], mapped, rtol=2e-3)
    zones = run_algorithm("microzones", GROUND_MODEL=town / "model.json", OUTPUT=TEMPORARY).frame("OUTPUT")
    assert (
        len(zones) > 1 and zones.filter(like="vs30").notna().all(axis=None) and zones.filter(like="vs30").size
    )


def test_asce_7_22_has_its_own_classes_on_the_map(town, run_algorithm):
    run = run_algorithm(
        "siteclass",
        GROUND_MODEL=town / "model.json",
        SITE_CODE="asce7_22",
        CLASS_RASTER=TEMPORARY,
        VS30_RASTER=TEMPORARY,
        PROBABILITY=TEMPORARY,
    )
    vs30, classes, chance = (
        read_raster(run[name]).values for name in ("VS30_RASTER", "CLASS_RASTER", "PROBABILITY")
    )
    sure = chance > 0.6
    np.testing.assert_array_equal(
        classes[sure], 8 - np.searchsorted([152.4, 213.36, 304.8, 441.96, 640.08], vs30[sure])
    )
    assert 'label="DE"' in Path(run["CLASS_RASTER"]).with_suffix(".qml").read_text("utf-8")


def test_what_the_model_already_contains_is_refused_and_so_is_a_damaged_one(town, run_algorithm):
    with pytest.raises(QgsProcessingException, match="already contains what BEDROCK_VS would give"):
        run_algorithm("amplification", GROUND_MODEL=town / "model.json", BEDROCK_VS=900, RASTER=TEMPORARY)
    content = json.loads((town / "model.json").read_text("utf-8"))
    for change, message in (({"format_version": 2}, "format version 2"), ({"trends": [1]}, "is damaged")):
        (town / "bad.json").write_text(json.dumps({**content, **change}))
        with pytest.raises(QgsProcessingException, match=message):
            run_algorithm("amplification", GROUND_MODEL=town / "bad.json", RASTER=TEMPORARY)


def test_dispersion_curves_are_inverted_in_the_run_and_only_once(tmp_path):
    frequency, x = np.geomspace(4, 40, 14), ORIGIN[0] + np.array([0, 400, 0, 400])
    velocity = phase_velocity(LayeredModel([20, 0], [500, 2200], [200, 1100], [1900, 2300]), frequency)[0]
    curve = {
        "site": "M1",
        "x": x[0] + 5,
        "y": ORIGIN[1],
        "frequency": frequency,
        "velocity": velocity,
        "std": 0.03 * velocity,
    }
    pd.DataFrame(curve).to_csv(tmp_path / "dispersion.csv", index=False)
    stations = {
        "id": list("ABCD"),
        "x": x,
        "y": ORIGIN[1] + np.array([0, 0, 400, 400]),
        "f0": [2.5, 2.0, 3.0, 2.2],
    }
    pd.DataFrame(stations).to_csv(tmp_path / "stations.csv", index=False)
    files = {name: tmp_path / f"{name}.csv" for name in ("stations", "dispersion")}
    options = {"crs": CRS, "cell_size": 100, "settings": {"inversion": {"models": 3000}}}
    run_quietly(tmp_path / "out", **files, **options)
    first = stations_in(tmp_path / "out")
    assert first["depth"]["A"] == pytest.approx(20, rel=0.2) and first["vs30_source"]["A"] != "inferred"
    assert first["vs30_p05"]["A"] < 30 / (20 / 200 + 10 / 1100) < first["vs30_p95"]["A"]
    with patch("microzone.engine.steps.surface_waves.invert.search", side_effect=AssertionError):
        run_quietly(tmp_path / "out", **files, **options)
    np.testing.assert_allclose(stations_in(tmp_path / "out")["vs30"], first["vs30"], rtol=1e-6)


def test_profiles_fitted_to_hv_curves_can_be_given_back_and_stay_inferred(run_algorithm, tmp_path):
    town = Town("clay", 1)
    files, curves = town.write(tmp_path), town_curves(town)
    curves = curves[curves.id.isin([f"S{number}" for number in range(3, 60, 9)])]
    curves.assign(hv=curves.hv.where(curves.id != "S3", np.resize([0.3, 9], len(curves)))).to_csv(
        tmp_path / "hv.csv"
    )
    given = {"STATIONS": files["stations"], "BOREHOLES": files["boreholes"], "CRS": CRS, "CELL_SIZE": 300}
    given |= {"OUTPUT": tmp_path / "model.json", "OUTPUT_STATIONS": TEMPORARY}
    with pytest.raises(QgsProcessingException, match="Turn on"):
        run_algorithm("groundmodel", **given, CURVES=tmp_path / "hv.csv")
    profiles = tmp_path / "fitted.gpkg"
    fitted, again = (
        run_algorithm("groundmodel", **given, **more).frame("OUTPUT_STATIONS")
        for more in (
            {"CURVES": tmp_path / "hv.csv", "FIT_CURVES": True, "FITTED_PROFILES": profiles},
            {"PROFILES": profiles},
        )
    )
    layers = gpd.read_file(profiles)
    assert layers.model.nunique() == 6 and "S3" not in set(layers.model) and (layers.misfit < 1).all()
    np.testing.assert_allclose(again.amplification, fitted.amplification, rtol=1e-3)
    assert set(fitted.vs30_source) == {"inferred"}
    assert "6 fitted H/V curves" in json.loads((tmp_path / "model.json").read_text())["basis"]
    # The rock is far harder than the usual 1400 m/s, which only the curves can show.
    rock = layers.vs[layers.thickness == 0]
    assert 1500 < rock.median() < town.rock
    trend = read_ground_model(tmp_path / "model.json").trends[0]
    assert trend[-1] == pytest.approx(np.log(rock).mean())
