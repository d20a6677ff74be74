"""Earthquake response as a user receives it."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from microzone import api
from microzone.engine.formats.models import read_models
from microzone.engine.formats.tables import Table
from support.response import MODELS, write_motions

FACTORS = ["fa_0p1_0p5s", "fa_0p4_0p8s", "fa_0p7_1p1s"]
SPECTRUM = pd.DataFrame({"period (s)": [0, 0.15, 0.4, 2, 4], "psa (g)": [0.1, 0.25, 0.25, 0.05, 0.0125]})


@pytest.fixture
def models():
    return pd.read_csv(io.StringIO(MODELS))


@pytest.fixture(scope="module")
def motions(tmp_path_factory):
    return write_motions(tmp_path_factory.mktemp("motions"))


def test_the_reference_cases_from_their_own_files(shared):
    folder = shared / "expected/response"
    results, spectra = api.response(folder / "models.csv", folder / "motions.csv")
    answers = pd.read_csv(folder / "answers.csv")
    assert results["model"].tolist() == answers["site"].astype(str).tolist()
    assert results[FACTORS].to_numpy() == approx(answers.filter(like="fa_").to_numpy(), rel=0.001)
    assert spectra.query("period == 0.15")["psa"].tolist() == approx(
        answers["psa_surface_0.15"].tolist(), rel=0.002
    )
    assert results["flag"].dropna().tolist() == ["strain above 1%"]


def test_the_tables_agree_with_each_other(models, motions):
    names = ("results", "spectra", "means", "mean_spectra", "strains")
    results, spectra, means, mean_spectra, strains = api.response(
        models, motions, tables=names, rock_pga=0.05, fa_bands="1-2", spectrum_periods=[0.123]
    )
    assert results["pga_rock"].tolist() == approx([0.05] * 6) and 0.123 in set(spectra["period"])
    band = spectra.query(
        "model == 'soft' and motion == 'synthetic_2' and 0.0999 < period < 0.5001 and period != 0.123"
    )
    areas = band[["psa", "psa_rock"]].rolling(2).mean().sum()
    assert results["fa_0p1_0p5s"][4] == approx(areas["psa"] / areas["psa_rock"])
    assert means["fa_1_2s"][0] == approx(np.prod(results["fa_1_2s"][:3]) ** (1 / 3))
    assert (
        strains.groupby(["model", "motion"], sort=False)["peak_strain"].max().tolist()
        == results["peak_strain"].tolist()
    )
    assert means["code_class"].tolist() == ["B", "E"] and means["code_plateau"].tolist() == approx(
        [0.15, 0.175]
    )
    assert mean_spectra.groupby("model", sort=False)["psa_fit"].max().tolist() == approx(
        means["fit_plateau"].tolist()
    )


def test_a_doubtful_run_is_flagged_in_every_table(models, motions):
    progress, names = api.Progress(), ("results", "spectra", "means", "mean_spectra", "strains")
    for table in api.response(models, motions, tables=names, rock_pga=0.3, progress=progress):
        assert (table["flag"] == "strain above 1%").tolist() == (table["model"] == "soft").tolist()
    assert "3 runs of 1 model (soft)" in progress.warnings[-1]
    results, _ = api.response(models, rock_pga=0.05, max_passes=1)
    assert set(results["flag"]) == {"not converged"} and not results["converged"].any()
    results, _ = api.response(models, rock_pga=0.2, response_method="linear")
    assert results["flag"][1] == "strain above 0.1%"


def test_what_is_assumed_is_said_and_what_is_stated_is_used(models):
    said = []
    stated, _ = api.response(
        models, rock_pga=0.1, water_table=50, plasticity=80, progress=api.Progress(on_info=said.append)
    )
    assert stated.equals(api.response(models, rock_pga=0.1)[0])
    assert not any("no water table" in line or "no plasticity" in line for line in said)
    bare = models.query("model == 'soft'").drop(columns=["plasticity", "water_table"])
    assumed, _ = api.response(
        bare, rock_pga=0.1, water_table=1, plasticity=0, progress=api.Progress(on_info=said.append)
    )
    assert assumed["pga"][0] == stated["pga"][1]
    assert all(
        any(words in line for line in said) for words in ("one at 1 m", "0% is assumed", "K0 = 0.5", "0.65")
    )


def test_each_layer_takes_its_own_curves(models):
    curves = pd.DataFrame({"curves": "Half", "strain (%)": [1e-4, 1], "modulus": 0.25, "damping (%)": 5})
    column = pd.DataFrame({"thickness": [10, 10, 0], "vs": [400, 300, 900], "damping (%)": [None, 5, 1]})
    tabulated, _ = api.response(
        column.assign(curves=["half", "linear", ""]), rock_pga=0.05, soil_curves=curves
    )
    column = column.assign(vs=[200, 300, 900], **{"damping (%)": [5, 5, 1]})
    linear, _ = api.response(column, rock_pga=0.05, response_method="linear")
    assert tabulated[FACTORS].to_numpy() == approx(linear[FACTORS].to_numpy())
    with pytest.raises(api.InputError, match="layer 1: there are no curves 'peat'"):
        api.response(column.assign(curves="peat"), rock_pga=0.1, soil_curves=curves)
    with pytest.raises(api.InputError, match="No layer uses the soil curves"):
        api.response(column, rock_pga=0.1, soil_curves=curves)


def test_a_table_of_the_codes_spectrum_gives_the_codes_result(models, tmp_path):
    SPECTRUM.to_csv(tmp_path / "uhs.csv", index=False)
    code = api.response(models, rock_pga=0.1)[0][FACTORS].to_numpy()
    for given in ({"target": SPECTRUM}, {"motions": tmp_path / "uhs.csv"}):
        assert api.response(models, **given)[0][FACTORS].to_numpy() == approx(code, rel=1e-6)


def test_a_set_that_misses_its_target_is_told_so(models, motions):
    progress = api.Progress()
    results, _ = api.response(models[:3], motions, rock_pga=0.1, scale_motions=False, progress=progress)
    assert results["pga_rock"].tolist() == approx([0.2] * 3)
    assert "times the rock spectrum Eurocode 8 type 1" in progress.warnings[0]


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({}, {"rock_pga": None}, "No shaking is given"),
        ({}, {"target": SPECTRUM, "rock_spectrum": "ec8_type2"}, "Give one"),
        ({}, {"motions": "absent"}, "does not exist"),
        ({}, {"tables": ["spectrum"]}, "mean_spectra"),
        ({"plasticity": 0.2}, {}, "per cent"),
        ({"plasticity": -5}, {}, "layer 1: plasticity is -5"),
        ({"ocr": 0.5}, {}, "layer 1: ocr is 0.5"),
        ({"water_table": [1, 2, 2, 3, 3]}, {}, "several water tables"),
        ({"water_table": -2}, {}, "depth below ground"),
    ],
)
def test_faults_are_refused_in_words(models, columns, settings, message):
    with pytest.raises(api.InputError, match=message):
        api.response(models.assign(**columns), **{"rock_pga": 0.1, **settings})


def test_soil_columns_are_read_as_logs_have_them_and_only_for_the_response(models):
    logged = models.drop(columns=["plasticity", "water_table"]).assign(
        **{"PI (%)": ["10", "NP", "", "NP", ""], "Water table (ft)": np.array([4, 4, 4, 1, 1]) / 0.3048}
    )
    assert api.response(logged, rock_pga=0.1)[0]["pga"].tolist() == approx(
        api.response(models, rock_pga=0.1)[0]["pga"].tolist()
    )
    assert len(read_models(Table.from_frame(models.assign(plasticity="high")))) == 2
