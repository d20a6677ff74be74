"""microzone:invert through QGIS."""

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from microzone.engine.formats.dispersion import dispersion_frame
from microzone.engine.formats.models import geopsy_text, read_models
from microzone.engine.ground import surface_waves
from support.inversion import curve_of, layers

TRUTH = layers([20], [200, 1000])
TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def files(tmp_path):
    dispersion_frame(curve_of(TRUTH, 3, 40, 20)).to_csv(tmp_path / "curve.csv", index=False)
    (tmp_path / "bounds.csv").write_text(
        "thickness;vs;poisson;density\n5-60;100-400;0,3;1900\n∞;850-1500;0,3;1900\n", encoding="utf-8"
    )
    return {"DISPERSION": tmp_path / "curve.csv", "BOUNDS": tmp_path / "bounds.csv", "MODELS": 600}


def test_a_located_profile_feeds_the_ground_algorithms(run_algorithm, files, tmp_path):
    frequency = np.geomspace(0.5, 10, 100)
    ratio = np.abs(surface_waves.ellipticity(TRUTH, frequency))
    stations = [
        pd.DataFrame({"id": name, "frequency": frequency * shift, "hv": ratio})
        for name, shift in (("H1", 3), ("H2", 1))
    ]
    pd.concat(stations).to_csv(tmp_path / "hv.csv", index=False)
    f0 = float(surface_waves.ellipticity_peak(TRUTH, 1, 5).frequency)
    run = run_algorithm(
        "invert",
        **files,
        CURVES=tmp_path / "hv.csv",
        STATION="H2",
        F0=f0,
        SITE="=M1",
        LOCATION="450000,3970000 [EPSG:32633]",
        ENSEMBLE_SIZE=50,
        OUTPUT=tmp_path / "best.gpkg",
        ENSEMBLE=tmp_path / "ensemble.gpkg",
        GEOPSY=tmp_path / "ensemble.txt",
        REPORT=tmp_path / "report.html",
        PROFILE=TEMPORARY,
        AMPLIFICATION=TEMPORARY,
        USED_BOUNDS=TEMPORARY,
    )
    assert run["VS30_P05"] < run["VS30"] == pytest.approx(TRUTH.average_vs(), rel=0.01)
    assert (run["BEDROCK_DEPTH"], run["SITE_CLASS"]) == (
        pytest.approx(20, rel=0.02),
        run.frame("OUTPUT").site_class[0],
    )
    (best,) = read_models(tmp_path / "best.gpkg")
    assert (best.name, *best.position) == ("=M1", pytest.approx(450000), pytest.approx(3970000))
    assert len(read_models(tmp_path / "ensemble.gpkg")) == len(read_models(tmp_path / "ensemble.txt")) == 50
    assert run.frame("PROFILE").vs_p50[0] == pytest.approx(200, rel=0.03)
    amplification = run.frame("AMPLIFICATION")
    assert amplification.frequency[amplification.amplification.idxmax()] == pytest.approx(2.5, rel=0.05)
    assert run.frame("USED_BOUNDS").vs_max.tolist() == [400, 1500]
    assert "H/V right flank" in (tmp_path / "report.html").read_text(encoding="utf-8")

    (tmp_path / "stations.csv").write_text(f"id,x,y,f0\nA,450000,3970000,{f0}\nB,450100,3970000,{f0 / 2}\n")
    for model in ("best.gpkg", "ensemble.gpkg"):
        depths = run_algorithm(
            "modeldepth",
            STATIONS=tmp_path / "stations.csv",
            CRS="EPSG:32633",
            MODEL=tmp_path / model,
            OUTPUT=TEMPORARY,
        )
        assert depths.frame("OUTPUT").depth.tolist() == pytest.approx([20, 40], rel=0.1)
        classes = run_algorithm("siteclass", MODEL=tmp_path / model, OUTPUT=TEMPORARY).frame("OUTPUT")
        assert classes.vs30.tolist() == pytest.approx([run["VS30"]], rel=0.02)


def test_a_curve_alone_gives_the_same_profile_for_any_number_of_workers(run_algorithm, files):
    runs = [
        run_algorithm(
            "invert",
            DISPERSION=files["DISPERSION"],
            METHOD="genetic",
            MODELS=2000,
            RUNS=3,
            WORKERS=workers,
            OUTPUT=TEMPORARY,
        )
        for workers in (1, 3)
    ]
    pd.testing.assert_frame_equal(*(run.frame("OUTPUT") for run in runs))
    assert runs[0]["VS30"] == pytest.approx(TRUTH.average_vs(), rel=0.08)
    assert not runs[0].layer("OUTPUT").isSpatial()


def test_a_diffuse_field_curve_from_forward_continues_a_log_to_the_bedrock(run_algorithm, tmp_path):
    (tmp_path / "truth.txt").write_text(geopsy_text([TRUTH]))
    (tmp_path / "log.txt").write_text(geopsy_text([layers([8], [200, 200])]))
    band = {"MIN_FREQUENCY": 1, "MAX_FREQUENCY": 12, "SAMPLES": 30}
    table = run_algorithm(
        "forward", MODEL=tmp_path / "truth.txt", DIFFUSE_FIELD=True, **band, OUTPUT=TEMPORARY
    ).frame("OUTPUT")
    table = table[table.quantity == "diffuse"].rename(columns={"value": "hv"})
    table[["frequency", "hv"]].to_csv(tmp_path / "hv.csv", index=False)
    run = run_algorithm(
        "invert",
        CURVES=tmp_path / "hv.csv",
        MODEL=tmp_path / "log.txt",
        F0=2.5,
        HV_TARGETS="diffuse",
        HV_HORIZONTALS="total",
        SAMPLES=15,
        MODELS=600,
        OUTPUT=TEMPORARY,
    )
    assert run["MISFIT"] < 0.3 and run["BEDROCK_DEPTH"] == pytest.approx(20, rel=0.15)
    assert run["CLASS_PROBABILITY"] == run.frame("OUTPUT").class_probability[0]


def test_refusals_give_the_remedy_and_a_cancel_writes_nothing(run_algorithm, files, tmp_path):
    with pytest.raises(QgsProcessingException, match="nothing to fit"):
        run_algorithm("invert", OUTPUT=TEMPORARY)
    with pytest.raises(QgsProcessingException, match="Add its CRS"):
        run_algorithm("invert", **files, LOCATION="450000,3970000", OUTPUT=TEMPORARY)
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda _: feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_algorithm(
            "invert",
            feedback=feedback,
            **{**files, "MODELS": 10**7, "RUNS": 2},
            OUTPUT=tmp_path / "best.gpkg",
        )
    assert not (tmp_path / "best.gpkg").exists()


def test_in_the_real_program(qgis_process, files, tmp_path):
    results = qgis_process("invert", **files, OUTPUT=tmp_path / "best.csv")
    assert results["VS30"] == pytest.approx(TRUTH.average_vs(), rel=0.01)
    assert pd.read_csv(tmp_path / "best.csv").thickness.tolist() == pytest.approx([20, 0], rel=0.02)
