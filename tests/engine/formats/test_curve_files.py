"""Importing and exporting computed curves."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.formats.recordings.settings import CurveExportSettings
from microzone.engine.formats.settings import TableSettings
from microzone.engine.layers.matching import match_recordings
from microzone.engine.noise.decision import Decision
from microzone.engine.noise.settings import PickingSettings
from microzone.engine.steps.noise.exportcurves import exportcurves
from microzone.engine.steps.noise.importcurves import holds_results, importcurves
from support.reading import read_stations
from support.recordings import listening, miniseed, noise, put, rows

FREQUENCY = np.geomspace(0.25, 16, 61)
RATIO = 1 + 5 * np.exp(-((np.log(FREQUENCY / 2) / 0.25) ** 2))
BAND = [FREQUENCY, RATIO, RATIO / np.exp(0.2), RATIO * np.exp(0.2)]
PLAIN_DEVIATION = RATIO * np.sqrt(np.expm1(0.2**2))
GEOPSY = (
    "# GEOPSY output version 1.1\n# Number of windows = 40\n# f0 from average\t2.1\n"
    "# Number of windows for f0 = 38\n# f0 from windows\t2\t1.9\t2.1\n# f0 amplitude\t6\n"
    "# Position\t500000 4800000 12\n# Category\tDefault\n# Frequency\tAverage\tMin\tMax\n" + rows(BAND, "\t")
)
FILES = {
    "new.hv": GEOPSY,
    "old.hv": "# GEOPSY output version 1.0\r\n# Number of windows=40\r\n" + rows(BAND, "\t", "\r\n"),
    "bare.hv": rows([column[::-1] for column in BAND]),
    "renamed.txt": GEOPSY,
    "grilla.asc": "Site ID:\tA, B\r\nSampling rate:\t128 Hz\r\nTrace length:\t0h20'00''\r\n"
    "Window size: 20 s\r\nAnalysis performed on the entire trace.\r\n"
    "\r\nfreq.   H/V   Std.Dev.\r\n [Hz]\r\n0,1\t0,0\t0,0\r\n"
    + rows([FREQUENCY, RATIO, PLAIN_DEVIATION], "\t", "\r\n").replace(".", ","),
    "table.csv": "Frequency (Hz);H/V;Min;Max\n" + rows(BAND, ";").replace(".", ","),
    "hvsrpy.csv": '# {\n#  "file name": "a"\n# }\n# frequency (Hz),hvsr curve 1,mean curve (lognormal),'
    "mean curve std (lognormal)\n" + rows([FREQUENCY, 2 * RATIO, RATIO, [0.2] * 61], ","),
}


def imported(folder, *arguments, **options):
    return importcurves(folder, *arguments, progress=listening(), **options)


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_curve_and_its_spread(tmp_path, name):
    put(tmp_path / name, FILES[name])
    assert holds_results(tmp_path)
    (result,) = imported(tmp_path).results.values()
    np.testing.assert_allclose([result.curve.frequency, result.curve.hv], [FREQUENCY, RATIO], rtol=1e-3)
    np.testing.assert_allclose(result.curve.ln_std, 0.2, rtol=1e-3)
    assert (result.fields["f0"], result.fields["a0"]) == pytest.approx((2, 6), rel=0.01)
    assert result.curve.windows == {"n": 40, "o": 40, "r": 40, "g": 60}.get(name[0])


def test_picks_come_from_the_curve_the_file_or_the_user(tmp_path):
    put(tmp_path / "A.hv", GEOPSY)
    assert imported(tmp_path, None, PickingSettings(picking="file")).stations["f0"][0] == pytest.approx(2.1)
    assert imported(tmp_path, decisions={"A": Decision(f0=3)}).stations["f0"][0] == pytest.approx(3)


def test_a_bad_file_fails_alone_and_spectra_are_no_ratios(tmp_path):
    for name, content in {"A.hv": GEOPSY, "B.hv": GEOPSY[:-45], "C.hv": "", "D.spec": GEOPSY}.items():
        put(tmp_path / name, content)
    stations = imported(tmp_path).stations
    assert dict(zip(stations["id"], stations["status"])) == {"A": "peak", "B": "failed", "C": "failed"}
    assert "B.hv: its table of frequencies is missing or truncated" in stations["note"][1]


def test_recordings_outrank_curves_and_each_step_points_to_the_other(tmp_path):
    put(tmp_path / "curves" / "A.hv", GEOPSY)
    windows = rows([range(0, 6000, 30), range(30, 6030, 30), [30] * 200], "\t")
    put(
        tmp_path / "curves" / "A.log",
        "### Time Windows ###\n# Start time\tEnd Time\tWindow length\n" + windows,
    )
    assert holds_results(tmp_path)
    miniseed(tmp_path / "raw" / "A.mseed", noise())
    assert not holds_results(tmp_path)
    with pytest.raises(InputError, match="importcurves"):
        match_recordings(tmp_path / "curves")
    with pytest.raises(InputError, match=r"\(hvsr\)"):
        imported(tmp_path / "raw")


@pytest.mark.parametrize("format", ["hv", "csv"])
def test_export_and_import_lose_nothing(tmp_path, format):
    put(tmp_path / "in" / "A.hv", GEOPSY)
    first = imported(tmp_path / "in", crs="EPSG:32632", decisions={"A": Decision(f0=2.2)})
    for _ in range(2):
        exportcurves(first.results, tmp_path / "out", first.stations, CurveExportSettings(format))
    second = imported(tmp_path / "out", None, PickingSettings(picking="file"), crs="EPSG:32632")
    before, after = first.results["A"].curve, second.results["A"].curve
    np.testing.assert_allclose([after.hv, after.ln_std], [before.hv, before.ln_std], rtol=1e-3)
    assert (second.stations["f0"][0], after.windows) == (pytest.approx(2.2), 40)
    if format == "hv":
        assert second.stations.geometry[0].coords[0] == pytest.approx((500_000, 4_800_000), abs=0.01)


def test_export_keeps_to_its_folder_and_spares_other_programs_files(tmp_path):
    put(tmp_path / "in" / "A.hv", GEOPSY)
    result = imported(tmp_path / "in").results["A"]
    paths = exportcurves({"../x": result, "X": result}, tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["X_2.hv", "x.hv"]
    assert paths["../x"].parent == tmp_path / "out"
    with pytest.raises(InputError, match="did not write"):
        exportcurves({"A": result}, tmp_path / "in")
    assert (tmp_path / "in" / "A.hv").read_text() == GEOPSY


@pytest.mark.parametrize("name", ["new.hv", "grilla.asc", "table.csv"])
@settings(max_examples=25)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 600), st.sampled_from(["\n", "-", "0", "9e999", ",", "nan", " ", "é", "#"])),
        max_size=6,
    )
)
def test_any_damage_gives_a_station_or_an_input_error(tmp_path, name, edits):
    text = FILES[name]
    for at, patch in edits:
        text = text[:at] + patch + text[at + 1 :]
    stations = imported(put(tmp_path / "A.hv", text)).stations
    assert stations["status"][0] in ("peak", "flat", "unclear", "failed")
    assert "Please report" not in stations["note"][0]
    assert np.isfinite(stations["f0"][0]) == (stations["status"][0] == "peak")


def test_tour_et_taxis_imports_with_its_table_and_agrees_with_geopsy(shared):
    folder = shared / "results" / "tour_et_taxis"
    stations = read_stations(folder / "HVSR_database_TouretTaxis.csv", TableSettings(crs="EPSG:4326"))
    found = imported(folder, stations).stations
    texts = [(folder / f"{name}.hv").read_text() for name in found["id"]]
    geopsy = [float(re.search(r"f0 from average\s+(\S+)", text)[1]) for text in texts]
    assert found["status"].tolist() == ["peak"] * 27
    np.testing.assert_allclose(found["f0"], geopsy, rtol=0.03)


def test_field_results_of_geopsy_grilla_and_hvsrpy(shared, tmp_path):
    for name in ("wellington", "cityshark", "grilla"):
        shutil.copytree(shared / "results" / name, tmp_path / name)
    shutil.copy(shared / "expected" / "hvsr" / "transect_09.csv", tmp_path)
    assert holds_results(tmp_path)
    results = {min(result.checksums): result for result in imported(tmp_path).results.values()}
    assert len(results) == 5
    wellington = results["wellington/UT_STN11_c050.hv"]
    assert (wellington.curve.windows, wellington.curve.window_length) == (30, pytest.approx(59.99))
    assert wellington.fields["f0"] == pytest.approx(0.7076, rel=0.02) and wellington.fields["reliable"]
    assert results["cityshark/170626_1045.202.hv"].fields["f0"] == pytest.approx(0.843, rel=0.03)
    assert results["grilla/sito_06.asc"].fields["f0"] == pytest.approx(0.412, rel=0.03)
    summary = pd.read_csv(shared / "expected" / "hvsr_summary.csv", index_col="name")
    assert results["transect_09.csv"].fields["f0"] == pytest.approx(summary["f0"]["transect_09"], rel=0.02)
