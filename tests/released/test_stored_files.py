"""What users stored with a release must open, whole, for ever. The files are of a small synthetic basin."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from microzone.engine.arrays.decisions import CUT, PickDecision
from microzone.engine.formats.calibration import read_calibration
from microzone.engine.formats.ground_model import read_ground_model
from microzone.engine.formats.pick_decisions import read_decisions
from microzone.engine.formats.survey import Survey
from microzone.engine.layers.ground_places import cell_places
from microzone.engine.noise.decision import Decision
from microzone.engine.study.settings import StudySettings, read_settings
from support.studies import run, stations_in, values_of

RELEASES = sorted(path for path in Path(__file__).parent.glob("v*") if path.is_dir())
ADDED = Path(__file__).parent / "added_in_1.1"


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    folder = shutil.copytree(request.param, tmp_path / "stored")
    (folder / "survey.gpkg").write_bytes(gzip.decompress((folder / "survey.gpkg.gz").read_bytes()))
    return folder


def test_there_is_a_release():
    assert RELEASES


def test_the_survey_gives_back_its_curves_picks_and_decisions(stored):
    survey, stations = Survey(stored / "survey.gpkg"), stations_in(stored)
    assert survey.result_ids() == list(stations.index)
    for station in survey.result_ids():
        result = survey.result(station)
        assert result.interpret().measurement.ln_hv.shape[0] == stations["windows_total"][station]
        assert result.fields["f0"] == pytest.approx(stations["f0"][station], rel=0.01, nan_ok=True)
    assert Decision.from_dict(survey.decisions()["S02"]) == Decision(
        f0=1.1, reason="synthetic", rejected_times=((0, 30),)
    )
    assert StudySettings(survey.settings()).to_dict()["hvsr"]["curve_samples"] == 64


def test_the_calibration_gives_the_stored_depths_and_intervals(stored):
    stations = stations_in(stored).query("used")
    estimate = read_calibration(stored / "calibration.json").estimate(stations["f0"], stations["f0_std"])
    for values, field in (
        (estimate.depth, "depth"),
        (estimate.lower, "depth_p05"),
        (estimate.upper, "depth_p95"),
    ):
        np.testing.assert_allclose(values, stations[field], rtol=1e-6)


def test_the_settings_file_keeps_its_values(stored):
    written = json.loads((stored / "settings.json").read_text("utf-8"))
    read = StudySettings(read_settings(stored / "settings.json")).to_dict()
    assert all(
        written[section].items() <= read[section].items()
        for section in written
        if section != "format_version"
    )


def test_a_new_run_into_the_folder_keeps_its_decisions_and_every_field(stored, tmp_path):
    before = stations_in(stored)
    shutil.copy(stored / "survey.gpkg", tmp_path / "input.gpkg")
    inputs = [part for role in ("stations", "boreholes") for part in (f"--{role}", tmp_path / "input.gpkg")]
    assert run(*inputs, "--settings", stored / "settings.json", "--out", stored) == 0
    after = stations_in(stored)
    assert set(before.columns) <= set(after.columns)
    np.testing.assert_allclose(after["f0"], before["f0"])
    assert list(Survey(stored / "survey.gpkg").decisions()) == ["S02"]


def test_the_ground_model_gives_the_stored_map_of_vs30(tmp_path):
    (tmp_path / "model.json").write_bytes(gzip.decompress((ADDED / "ground_model.json.gz").read_bytes()))
    model, vs30 = read_ground_model(tmp_path / "model.json"), values_of(ADDED / "vs30.tif")
    columns = model.columns(cell_places(model, model.maps, np.isfinite(vs30)))
    np.testing.assert_allclose(columns.average_vs(30), vs30[np.isfinite(vs30)], rtol=0.005)
    assert model.soundings.is_profile.sum() == 8


def test_decisions_about_dispersion_picks_keep_their_labels():
    assert read_decisions(ADDED / "masw.json") == (
        PickDecision((20, 45), (200, 300), 1),
        PickDecision((5, 8), (100, 900), CUT),
    )
