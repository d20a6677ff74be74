"""H/V, S/R and station reports for a whole survey, from Python."""

import hashlib
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from microzone.engine.catalogue.fields import STATION_FIELDS
from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.settings import TableSettings
from microzone.engine.noise.decision import Decision
from microzone.engine.noise.settings import HvsrSettings
from microzone.engine.reports.stations import stationreports
from microzone.engine.steps.noise.hvsr import hvsr
from microzone.engine.steps.noise.referenceratio import referenceratio
from support.noise import noise, shaped, write_recording, write_survey
from support.reading import read_stations

THREE = {"A": [(1, 5)], "B": [(1, 4), (6, 5)], "C": []}


def survey(folder, stations=THREE, columns=None):
    recordings, table = write_survey(folder, stations, columns)
    return recordings, read_stations(table, TableSettings(crs="EPSG:4326"))


def test_a_survey_with_every_kind_of_station(tmp_path):
    columns = {"f0": [9, "", "", "", 3.3, ""], "Duration": ["long"] * 6, "note": ["mine"] + [""] * 5}
    folder, stations = survey(tmp_path, {**THREE, "D": [], "E": None, "F": None}, columns)
    (folder / "D.mseed").write_bytes(b"")
    progress, before = Progress(), stations.copy()
    done = hvsr(folder, stations, progress=progress)
    found = done.stations
    assert found["status"].tolist() == ["peak", "peak", "flat", "failed", "peak", "failed"]
    np.testing.assert_allclose(found["f0"], [1, 1, np.nan, np.nan, 3.3, np.nan], rtol=0.08)
    assert "D.mseed" in found["note"][3]
    assert any("D.mseed" in warning for warning in progress.warnings)
    assert (found["f0_input"][0], found["Duration_input"][0], found["note"][0]) == (9, "long", "mine")
    assert {field.name for field in STATION_FIELDS} <= set(found.columns)
    assert done.checksums["A.mseed"] == hashlib.sha256((folder / "A.mseed").read_bytes()).hexdigest()
    assert stations.equals(before)
    again = hvsr(folder, found).stations
    assert list(again.columns) == list(found.columns)
    assert again["f0"].equals(found["f0"])


def test_a_rerun_measures_exactly_what_changed(tmp_path):
    folder, stations = survey(tmp_path)
    store = {}

    def run(**settings):
        done = hvsr(folder, stations, HvsrSettings(**settings), store=store)
        return done, (done.measured, done.reused)

    first, counts = run()
    assert (counts, first.keys) == ((3, 0), set(store))
    folder = shutil.move(folder, tmp_path / "moved é")
    second, counts = run()
    assert counts == (0, 3)
    assert second.stations.equals(first.stations)
    assert run(min_frequency=3, rejection="frequency", picking="highest")[1] == (0, 3)
    write_recording(folder / "C.mseed", noise((4, 5), duration=600), day=3)
    third, counts = run()
    assert (counts, third.stations["status"][2]) == ((1, 2), "peak")
    store[first.results["A"].keys[0]] = b"damaged"
    assert run()[1] == (1, 2)
    assert run(window_length=25)[1] == (3, 0)


class Pickling(ThreadPoolExecutor):
    """Sends tasks and results as a cluster does."""

    def submit(self, function, item):
        function, item = pickle.loads(pickle.dumps((function, item)))
        return super().submit(lambda: pickle.loads(pickle.dumps(function(item))))


def test_workers_do_not_change_results(tmp_path):
    folder, stations = survey(tmp_path)
    with Pickling(2) as executor:
        assert hvsr(folder, stations, executor=executor).stations.equals(hvsr(folder, stations).stations)


def test_cancelling(tmp_path):
    with pytest.raises(Cancelled):
        hvsr(*survey(tmp_path), progress=Progress(is_cancelled=lambda: True))


def test_table_columns_and_decisions_steer_single_stations(tmp_path):
    columns = {
        "f0_override": ["flat", "", "2,5", "soon"],
        "peak_freq_range": ["", "[3, 10]", "", "9-2"],
        "rejected_times": ["", "0-60", "", ""],
    }
    folder, stations = survey(tmp_path, {**THREE, "D": [(2, 5)]}, columns)
    progress = Progress()
    found = hvsr(folder, stations, progress=progress).stations
    np.testing.assert_allclose(found["f0"], [np.nan, 6, 2.5, 2], rtol=0.06)
    assert (found["windows"][1], found["reviewed"].tolist()) == (18, [True, False, True, False])
    assert sum("Station D" in warning and "ignored" in warning for warning in progress.warnings) == 2
    decisions = {"A": Decision(f0=1.1), "D": Decision(exclude=True, reason="on a bridge")}
    found = hvsr(folder, stations, HvsrSettings(window_length=20), decisions=decisions).stations
    assert (found["f0"][0], found["exclude"].tolist()) == (1.1, [False, False, False, True])
    assert "on a bridge" in found["note"][3]


def test_decisions_apply_to_a_table_without_recordings(tmp_path):
    _, stations = survey(tmp_path, dict.fromkeys("ABC"), {"f0": [2, 2, 2], "a0": [4, 4, 4]})
    found = hvsr(None, stations, decisions={"A": Decision(f0=5), "B": Decision(flat=True)}).stations
    assert found["status"].tolist() == ["peak", "flat", "peak"]
    np.testing.assert_array_equal(found[["f0", "a0", "kg"]], [[5, np.nan, np.nan], [np.nan] * 3, [2, 4, 8]])


def test_repeats_and_a_broken_one(tmp_path):
    folder, stations = survey(tmp_path, {"A": [(2, 5)]}, {"file": ['"A.mseed;later.mseed;empty.mseed"']})
    write_recording(folder / "later.mseed", noise((2, 5), duration=600, seed=5), day=9)
    (folder / "empty.mseed").write_bytes(b"")
    found = hvsr(folder, stations).stations.iloc[0]
    assert (found["status"], found["repeats"], found["windows"]) == ("peak", 2, 40)
    assert "empty.mseed" in found["note"]


def test_a_dead_channel_fails_by_name(shared):
    found = hvsr(shared / "noise" / "dead_channel").stations.iloc[0]
    assert found["status"] == "failed"
    assert "east" in found["note"]


def test_reference_ratio_is_the_site_over_the_mean_of_the_rock_stations(tmp_path):
    folder, stations = survey(tmp_path, dict.fromkeys(["R1", "R2", "S", "X"]), {"reference": [1, 1, 0, 0]})
    rock = noise(duration=600)

    def bell(frequency):
        return 1 + 5 * np.exp(-8 * np.log(np.maximum(frequency, 1e-3) / 1.5) ** 2)

    # The site amplifies all three components alike, so H/V sees nothing there.
    for day, (name, samples) in enumerate({"R1": rock, "R2": 3 * rock, "S": 2 * shaped(rock, bell)}.items()):
        write_recording(folder / f"{name}.mseed", samples, day + 1)
    done = referenceratio(folder, stations)
    curve, found = done.results["S"].curve, done.stations
    np.testing.assert_allclose(curve.hv, bell(curve.frequency), rtol=0.06)
    np.testing.assert_allclose(done.results["R2"].curve.hv, 1.5, rtol=0.01)
    assert found["sr_status"].tolist() == ["reference", "reference", "peak", "failed"]
    assert (found["f_sr"][2], found["status"][2]) == (pytest.approx(1.5, rel=0.03), "flat")
    assert curve.horizontals == "arithmetic"
    for references, message in ((["R3"], "not among"), (["X"], "usable recording")):
        with pytest.raises(InputError, match=message):
            referenceratio(folder, stations, references)
    with pytest.raises(InputError, match="needs stations on rock"):
        referenceratio(folder, stations.drop(columns="reference"))


def test_a_report_keeps_names_as_text_and_follows_the_table(tmp_path):
    done = hvsr(*survey(tmp_path, {"A": [(1, 4), (6, 5)], "B": None}))
    name = "<b>$x_{$</b>"
    stations = done.stations.assign(id=[name, "B"], f0=[6.05, np.nan])
    assert stationreports(stations, {name: done.results["A"]}, tmp_path / "r.html") == 1
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<b>" not in text
    for wanted in ("&lt;b&gt;", "6.05", "set by the user", "Significant cycles", "No curve", "A.mseed"):
        assert wanted in text
    with pytest.raises(InputError, match="HTML or PDF"):
        stationreports(None, done.results, tmp_path / "r.docx")
    with pytest.raises(InputError, match="among the curves"):
        stationreports(stations, {}, tmp_path / "r.pdf")
    with pytest.raises(Cancelled):
        stationreports(None, done.results, tmp_path / "r.pdf", progress=Progress(is_cancelled=lambda: True))
    assert not (tmp_path / "r.pdf").exists()
