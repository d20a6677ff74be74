from pathlib import Path

import pytest
from pytest import approx
from qgis.core import QgsProcessingException

from microzone.engine.catalogue.field_labels import field_label
from microzone.engine.formats.motions import read_accelerograms
from support.response import MODELS, write_motions

TABLES = ("OUTPUT", "SPECTRA", "MEANS", "MEAN_SPECTRA", "STRAINS")


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.csv").write_text(MODELS.replace("soft", "<soft>"))
    return tmp_path / "model.csv"


def test_every_output_from_accelerograms(run_algorithm, model, tmp_path):
    run = run_algorithm(
        "siteresponse",
        MODEL=model,
        MOTIONS=write_motions(tmp_path / "motions"),
        ROCK_PGA=0.3,
        ACCELEROGRAMS=tmp_path / "surface",
        REPORT=tmp_path / "report.html",
        **{name: tmp_path / f"{name}.gpkg" for name in TABLES},
    )
    results = run.frame("OUTPUT")
    assert results["flag"].isna().tolist() == [True] * 3 + [False] * 3
    for name in TABLES:
        assert not [field for field in run.frame(name).columns if field_label(field) == field != "fid"]
    surface = {motion.name: motion.pga for motion in read_accelerograms(run["ACCELEROGRAMS"])}
    assert surface["surface_stiff_synthetic_2"] == approx(results["pga"][1])
    assert sum("flagged" in name for name in surface) == 3
    report = Path(run["REPORT"]).read_text("utf-8")
    assert "Flagged: strain above 1%" in report and "Model &lt;soft&gt;" in report and "<soft>" not in report
    assert "Eurocode 8 type 1, class B" in report and "K0 = 0.5" in report and report.count("<img") == 3


def test_a_rock_spectrum_alone_in_the_real_program(qgis_process, model, tmp_path):
    ntc = {"ROCK_SPECTRUM": "ntc2018", "ROCK_PGA": 0.1, "NTC_F0": 2.4, "NTC_TC": 0.3}
    qgis_process(
        "siteresponse", MODEL=model, OUTPUT=tmp_path / "fa.csv", REPORT=tmp_path / "report.html", **ntc
    )
    assert (tmp_path / "fa.csv").read_text().splitlines()[1].startswith("stiff,rvt,0.09")
    assert "NTC 2018, class B" in (tmp_path / "report.html").read_text("utf-8")


def test_random_vibration_has_no_accelerograms_to_write(run_algorithm, model, tmp_path):
    with pytest.raises(QgsProcessingException, match="gives no accelerograms"):
        run_algorithm(
            "siteresponse", MODEL=model, ROCK_PGA=0.1, OUTPUT="memory:", ACCELEROGRAMS=tmp_path / "out"
        )


def test_placed_profiles_become_points_with_names_of_their_own(run_algorithm, tmp_path):
    rows = (
        f"1,{site},{x},5000000,{layer}"
        for site, x in (("A", 500000), ("B", 500100))
        for layer in ("9,250", "0,900")
    )
    (tmp_path / "profiles.csv").write_text("model,site,x,y,thickness,vs\n" + "\n".join(rows))
    outputs = {"OUTPUT": "memory:", "MEANS": tmp_path / "means.gpkg"}
    run = run_algorithm(
        "siteresponse", MODEL=tmp_path / "profiles.csv", CRS="EPSG:32633", ROCK_PGA=0.1, **outputs
    )
    assert run.layer("MEANS").crs().authid() == "EPSG:32633"
    assert [point.x for point in run.frame("MEANS")["geometry"]] == [500000, 500100]
    assert run.frame("OUTPUT")["model"].tolist() == ["A 1", "B 1"]
