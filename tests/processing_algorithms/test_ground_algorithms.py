"""forward, modeldepth, amplification and siteclass, through QGIS."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from microzone.engine.formats.models import geopsy_text, model_frame
from microzone.engine.formats.rasters import read_raster, write_raster
from microzone.engine.formats.tables import write_table
from microzone.engine.ground.model import LayeredModel
from microzone.engine.ground.surface_waves import phase_velocity
from support.ground import CAIRO, CRS, TWO_INTERFACES, depth_row, synthetic_basin

TEMPORARY = "TEMPORARY_OUTPUT"


def model_file(folder, *models):
    write_table(folder / "model.csv", model_frame(models))
    return folder / "model.csv"


def test_forward_of_the_reference_models_in_qgis_process(qgis_process, shared, tmp_path):
    expected = pd.read_csv(shared / "expected" / "dispersion.csv")
    frequencies = np.unique(expected["frequency_hz"])
    qgis_process(
        "forward",
        MODEL=shared / "expected" / "models.csv",
        MIN_FREQUENCY=frequencies[0],
        MAX_FREQUENCY=frequencies[-1],
        SAMPLES=len(frequencies),
        MODES=expected["mode"].max() + 1,
        OUTPUT=tmp_path / "curves.csv",
    )
    curves = pd.read_csv(tmp_path / "curves.csv")
    assert list(curves.columns) == ["model", "quantity", "mode", "frequency", "value"]
    assert set(curves["quantity"]) == {"rayleigh", "love", "ellipticity", "hv", "sh"}
    curves["frequency_hz"] = frequencies[np.searchsorted(frequencies, curves["frequency"] * 0.999)]
    paired = expected.merge(curves.rename(columns={"quantity": "wave"}), how="left")
    np.testing.assert_allclose(paired["value"], expected["phase_velocity_m_s"], rtol=1e-4)


def test_forward_of_a_geopsy_file_with_every_output(run_algorithm, tmp_path):
    (tmp_path / "best é.model").write_text(geopsy_text([replace(CAIRO, name="<b>$007")]), "utf-8")
    run = run_algorithm(
        "forward",
        MODEL=tmp_path / "best é.model",
        SAMPLES=40,
        GROUP_VELOCITY=True,
        EFFECTIVE_CURVE=True,
        OUTPUT=TEMPORARY,
        PEAKS=TEMPORARY,
        REPORT=tmp_path / "r.html",
        FIGURE=tmp_path / "f.png",
    )
    curves, peaks = run.frame("OUTPUT"), run.frame("PEAKS")
    assert set(curves["model"]) == {"<b>$007"} and {"love_group", "effective"} < set(curves["quantity"])
    higher = curves[(curves["quantity"] == "love") & (curves["mode"] == 2)]
    np.testing.assert_allclose(
        higher["value"].astype(float), phase_velocity(CAIRO, higher["frequency"], "love", 3)[2]
    )
    assert (peaks["ellipticity_f0"][0], peaks["vs30"][0]) == pytest.approx((0.698, 404.7), rel=2e-4)
    assert "Poisson's ratio is negative" in run.log and "<b>" not in (tmp_path / "r.html").read_text()
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_an_impossible_model_and_unclear_velocities_are_refused(run_algorithm, tmp_path):
    (tmp_path / "bad.csv").write_text(
        "thickness,vp,vs,density\n5,500,200,1900\n9,300,600,1900\n0,2000,900,2400\n"
    )
    with pytest.raises(QgsProcessingException, match="layer 2: vp is 300"):
        run_algorithm("forward", MODEL=tmp_path / "bad.csv", OUTPUT=TEMPORARY)
    with pytest.raises(QgsProcessingException, match="Give exactly one"):
        run_algorithm("siteclass", MODEL=tmp_path / "bad.csv", RELATION="ibs1999", OUTPUT=TEMPORARY)


def test_the_rhine_profiles_alone(run_algorithm, shared, tmp_path):
    profiles = shared / "published" / "rhine_profiles.csv"
    run = run_algorithm(
        "amplification", MODEL=profiles, OUTPUT=TEMPORARY, TRANSFER=TEMPORARY, REPORT=tmp_path / "r.html"
    )
    sites = run.frame("OUTPUT")
    assert (
        list(sites["id"]) == ["M25", "W21", "W43", "W41", "S9", "E5"] and len(run.frame("TRANSFER")) == 1800
    )
    np.testing.assert_allclose(sites["amplification"], [4.74, 4.61, 5.03, 4.44, 3.91, 4.63], atol=0.005)
    assert (
        "Assumed" not in sites["amplification_note"][0] and "Linear 1-D" in (tmp_path / "r.html").read_text()
    )
    classes = run_algorithm("siteclass", MODEL=profiles, OUTPUT=tmp_path / "classes.gpkg").frame("OUTPUT")
    assert classes["vs30"][0] == pytest.approx(30 / (10 / 303 + 15 / 398 + 5 / 465))
    assert "".join(classes["site_class"]) == "BCCCBB"


def test_amplification_from_a_relation_in_qgis_process(qgis_process, shared, tmp_path):
    depths = np.array([0, 30, 96, 500])
    for name, values in (("d", depths), ("lo", 0.8 * depths), ("hi", 1.2 * depths)):
        write_raster(tmp_path / f"{name}.tif", depth_row(values))
    results = qgis_process(
        "amplification",
        STATIONS=shared / "published" / "rhine_stations.csv",
        CRS="EPSG:31466",
        RELATION="ibs1999",
        DEPTH=tmp_path / "d.tif",
        DEPTH_LOWER=tmp_path / "lo.tif",
        DEPTH_UPPER=tmp_path / "hi.tif",
        AMPLIFICATION_FREQUENCIES="1",
        AMPLIFICATION_PERIODS="0.1-0.5",
        OUTPUT=tmp_path / "sites.csv",
        RASTER=tmp_path / "a.tif",
        OUTPUT_FOLDER=tmp_path / "all",
    )
    at_f0, at_1hz = (
        read_raster(results["RASTER"]).values[0],
        read_raster(tmp_path / "all" / "amp_1hz.tif").values[0],
    )
    # By this relation, 96 m resonates at 1 Hz.
    assert at_f0[0] == 1 and at_1hz[2] == pytest.approx(at_f0[2], rel=5e-3)
    assert len(list((tmp_path / "all").glob("*.tif"))) == len(list((tmp_path / "all").glob("*.qml"))) == 9
    sites = pd.read_csv(tmp_path / "sites.csv").dropna(subset="sh_f0")
    assert len(sites) > 80
    np.testing.assert_allclose(sites["sh_f0"], sites["f0"], rtol=3e-3)


def test_from_peaks_to_interfaces_amplification_and_classes(run_algorithm, tmp_path):
    stations, truth = synthetic_basin()
    write_table(tmp_path / "stations.csv", truth[["x", "y"]].join(stations[["id", "f0", "f0_std", "f1"]]))
    model = model_file(tmp_path, TWO_INTERFACES)
    depths = run_algorithm(
        "modeldepth",
        STATIONS=tmp_path / "stations.csv",
        CRS=CRS,
        MODEL=model,
        CELL_SIZE=100,
        OUTPUT=tmp_path / "depths.gpkg",
        DEPTH_RASTER=TEMPORARY,
        SHALLOW_RASTER=TEMPORARY,
    )
    np.testing.assert_allclose(
        depths.frame("OUTPUT")[["depth", "shallow_depth"]], truth[["depth", "shallow_depth"]], rtol=0.005
    )
    inputs = {
        "STATIONS": depths["OUTPUT"],
        "MODEL": model,
        "DEPTH": depths["DEPTH_RASTER"],
        "SHALLOW_DEPTH": depths["SHALLOW_RASTER"],
    }
    vs30 = 30 / (truth["shallow_depth"] / 140 + (30 - truth["shallow_depth"]) / 520)
    classes = run_algorithm(
        "siteclass",
        **inputs,
        OUTPUT=TEMPORARY,
        VS30_RASTER=TEMPORARY,
        CLASS_RASTER=TEMPORARY,
        REPORT=TEMPORARY,
    )
    np.testing.assert_allclose(classes.frame("OUTPUT")["vs30"], vs30, rtol=0.005)
    np.testing.assert_allclose(
        read_raster(classes["VS30_RASTER"]).sample(truth["x"], truth["y"]), vs30, rtol=0.03
    )
    assert set(np.unique(np.nan_to_num(read_raster(classes["CLASS_RASTER"]).values, nan=2))) == {2, 3}

    frequencies = np.geomspace(0.2, 20, 30)
    write_table(tmp_path / "hv.csv", pd.DataFrame({"id": "B3", "frequency": frequencies, "hv": 2.0}))
    response = run_algorithm(
        "amplification",
        **inputs,
        CURVES=tmp_path / "hv.csv",
        OUTPUT=TEMPORARY,
        RASTER=TEMPORARY,
        REPORT=TEMPORARY,
    )
    mapped = read_raster(response["RASTER"]).sample(truth["x"], truth["y"])
    np.testing.assert_allclose(mapped, response.frame("OUTPUT")["amplification"], rtol=0.02)
    assert "H/V should peak" in Path(response["REPORT"]).read_text()


def test_the_located_results_of_an_inversion_are_taken_directly(run_algorithm, tmp_path):
    slab = LayeredModel([25, 0], [500, 2000], [200, 1000], 2000)
    frequencies = np.geomspace(2, 30, 20)
    curve = pd.DataFrame({"frequency": frequencies, "velocity": phase_velocity(slab, frequencies)[0]})
    write_table(tmp_path / "curve.csv", curve.assign(std=0.03 * curve["velocity"]))
    (tmp_path / "bounds.csv").write_text(
        "thickness_min,thickness_max,vs_min,vs_max,poisson_min,poisson_max,density_min,density_max\n"
        "10,50,100,400,0.39,0.41,2000,2000\n0,0,600,1500,0.32,0.34,2000,2000\n"
    )
    inverted = run_algorithm(
        "invert",
        DISPERSION=tmp_path / "curve.csv",
        BOUNDS=tmp_path / "bounds.csv",
        MODELS=1500,
        LOCATION=f"500100,4000000 [{CRS}]",
        OUTPUT=tmp_path / "best.gpkg",
        ENSEMBLE=tmp_path / "ensemble.gpkg",
    )
    (tmp_path / "stations.csv").write_text("id,x,y,f0\nA,500000,4000000,2.012\nB,500200,4000100,1.006\n")
    for name in ("OUTPUT", "ENSEMBLE"):
        (site,) = (
            run_algorithm("siteclass", MODEL=inverted[name], OUTPUT=TEMPORARY)
            .frame("OUTPUT")
            .to_dict("records")
        )
        assert site["vs30"] == pytest.approx(inverted["VS30"], rel=1e-3) and site[
            "geometry"
        ].x == pytest.approx(500_100)
        depths = run_algorithm(
            "modeldepth",
            STATIONS=tmp_path / "stations.csv",
            CRS=CRS,
            MODEL=inverted[name],
            OUTPUT=tmp_path / f"{name}.gpkg",
        )
        np.testing.assert_allclose(depths.frame("OUTPUT")["depth"], [25, 50], rtol=0.05)
        sites = run_algorithm(
            "amplification", STATIONS=depths["OUTPUT"], MODEL=inverted[name], OUTPUT=TEMPORARY
        ).frame("OUTPUT")
        np.testing.assert_allclose(sites["sh_f0"], [2, 1], rtol=0.05)
    assert site["models"] > 10 and site["vs30_p05"] < site["vs30_p95"]
