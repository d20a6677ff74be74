"""One session of desktop QGIS under Xvfb: the dialogs, two runs, a review, a rerun and the example."""

import json
from pathlib import Path

import numpy as np
import pytest

from microzone.engine.noise.synthetic import synthetic_noise
from support.desktop import run_in_desktop
from support.recordings import miniseed, put
from support.surface_waves import dispersion, seg2_shot, shot


def delgado(f0):
    return 55.11 * f0**-1.256


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desktop")
    rows = ["peg,x,y", "<i>lost</i>,400150,4650150"]
    for number in range(1, 10):
        peaks = [(1.5, 4), (6, 5)] if number == 5 else [(4.5 + 0.25 * number, 5)]
        samples = synthetic_noise(peaks, duration=900, sampling_rate=50, seed=number).round().astype("int32")
        samples[0] *= number != 8  # a dead east channel
        miniseed(folder / "field" / f"P{number}.mseed", samples, channels="HHE HHN HHZ", rate=50.0)
        rows.append(f"P{number},{400_000 + 300 * ((number - 1) % 3)},{4_650_000 + 300 * ((number - 1) // 3)}")
    parameters = {
        "STATIONS": str(put(folder / "stations.csv", "\n".join(rows))),
        "RECORDINGS": str(folder / "field"),
        "CRS": "EPSG:32633",
        "RELATION": "delgado2000",
        "CELL_SIZE": 20,
        "WINDOW_LENGTH": 30,
        "REJECTION": "none",
        "MAP_RESOLUTION": 100,
        "MAP_TITLE": "Synthetic survey",
    }
    (folder / "shots").mkdir()
    rising = shot(2.0 * np.arange(24), -10, [(dispersion(280, 170, 25), np.ones_like)])
    (folder / "shots/1.dat").write_bytes(seg2_shot(rising))
    put(folder / "parameters.json", json.dumps(parameters))
    return run_in_desktop(Path(__file__).with_name("session_script.py"), folder)


def test_the_session_raises_nothing_and_qgis_ends_cleanly(seen):
    assert not seen["errors"], "\n".join(seen["errors"])
    assert seen["exit status"] == 0


def test_a_run_in_the_background_and_again_from_the_dialog_under_its_loaded_layers(seen):
    first, second = seen["runs"]
    assert first["succeeded"] and second["succeeded"], first["log"] + second["log"]
    assert "8 stations measured" in first["log"] and "8 reused" in second["log"]
    assert first["layers"] > 0 and not second["doubled"] and not second["invalid"]
    assert "could not be made" not in first["log"] + second["log"]
    change = delgado(1.5) / (96 * 1.5**-1.388)
    assert second["after"] == pytest.approx([change * depth for depth in second["before"]], rel=0.1)
    assert len(second["after"]) >= 2


def test_the_guided_dialog_fits_a_laptop_and_none_of_its_pages_scrolls_sideways(seen):
    assert len(seen["guide pages"]) > 15
    for page, room in seen["guide pages"].items():
        assert room["size"][0] <= 1000 and room["size"][1] <= 690 and not room["sideways"], page
        assert not room["scrolls"] or page.startswith("topic"), page


def test_a_correction_in_the_preview_reaches_the_run_and_the_settings_file(seen):
    without_crs, before, after = seen["previews"]
    assert "CRS" in without_crs["refusal"] and not before["refusal"]
    assert "peg" not in before["roles"] and after["roles"] == {"peg": "id", "x": "x", "y": "y"}
    assert seen["saved settings"]["tables"]["columns"] == "id=peg"
    assert "P5" in seen["before"]


def test_the_guided_run_can_fail_be_cancelled_and_succeed(seen):
    failed, cancelled, done = seen["guided runs"]
    assert "CRS" in failed["message"] and "Traceback" not in failed["message"]
    assert cancelled["message"].startswith("Cancelled") and not cancelled["written"]
    assert done["written"] and done["buttons"] == ["Report", "Map sheets", "Folder"]
    assert len(done["progress"]) > 5 and "<i>lost</i>" in done["log"]


def test_the_toolboxs_dialog_fits_and_proposes_a_lasting_folder(seen):
    dialog = seen["toolbox"]
    assert dialog["size"][0] <= 1000 and dialog["size"][1] <= 690
    assert dialog["sideways"] == [False, False]
    assert not dialog["called optional"] and "H/V processing" in dialog["topics"]
    assert Path(dialog["folder"]).name == "microzone-study"


def test_the_keyboard_steps_through_the_stations_that_need_attention(seen):
    assert [seen["first shown"], *seen["stepped"]] == ["<i>lost</i>", "P5", "P8", "P5"]


def test_the_map_chooses_the_station(seen):
    assert seen["selected"].startswith("P5: f0 1.")
    assert seen["picked on map"] == "P2"
    assert seen["criteria"] >= 9


def test_on_a_laptop_the_curve_has_most_of_the_panel(seen):
    room = seen["laptop"]
    assert room["window"] == [1366, 768]
    assert room["curve"] > 0.55 * room["panel"] and room["frame"] > 240
    assert room["legend clear"] and "Click a peak" in room["hint"]


def test_a_tall_panel_shows_the_windows_under_the_curve(seen):
    assert seen["tall"]["windows shown"] and seen["tall"]["legend clear"] and seen["tall"]["frame"] > 200


def test_the_peak_that_the_neighbours_support_is_offered(seen):
    button, note = seen["offered"]
    assert button.startswith("Use ") and float(button.split()[1]) == pytest.approx(6, rel=0.05)
    assert "survey around it supports" in note
    f0, button = seen["took the offer"]
    assert f0 == pytest.approx(6, rel=0.05) and button.startswith("Runner-up 1.")
    assert seen["evidence"] == 3


def test_a_click_beside_every_peak_is_questioned(seen):
    question, saved = seen["questioned"]
    assert question.startswith("No clear peak at 1") and not saved
    assert seen["cancelled"] == [False, []]
    headline, note = seen["insisted"]
    assert "class C" in headline and "no peak there" in note


def test_flat_undo_redo_reset_and_exclude(seen):
    assert ["flat" in text for text in seen["history"]] == [True, False, True, False, False]
    assert seen["history"][-1].endswith("excluded")


def test_a_drag_rejects_windows_and_a_click_takes_it_back(seen):
    assert seen["dragged"] == [pytest.approx([3, 117], abs=3)]
    assert seen["taken back"] == []


def test_decisions_survive_reopening(seen):
    headline, reason, state = seen["reopened"]
    assert headline.split(",")[0] == seen["repicked"].split(",")[0]
    assert seen["decided"] == ["<i>lost</i>", "P2", "P5"]
    assert reason == "Fits the next borehole"
    assert state == "Saved; 3 not yet mapped"
    assert seen["left after unloading"] == []


def test_a_rerun_takes_the_decisions_into_depths_and_maps(seen):
    before, after = seen["before"], seen["after"]
    assert (before["P5"]["f0"], after["P5"]["f0"]) == pytest.approx((1.5, 6), rel=0.06)
    for station in (before["P5"], after["P5"], after["<i>lost</i>"]):
        assert station["depth"] == pytest.approx(delgado(station["f0"]), rel=0.01)
    assert max(seen["map after"]) < 0.7 * min(seen["map before"])
    assert (before["P5"]["windows"], after["P5"]["windows"]) == (30, 29)
    assert "the next borehole" in after["P5"]["note"]
    assert before["P2"]["used"] and not after["P2"]["used"]
    assert after["P1"] == before["P1"]
    assert seen["locked while running"] and seen["state after"] == "Maps are up to date"


def test_flagged_dispersion_points_are_cut_from_the_keyboard(seen):
    assert seen["modes"] == [[-1, 0], [0]]


def test_a_reloaded_plugin_has_all_its_algorithms(seen):
    before, after = seen["algorithms"]
    assert after == before and "microzone:masw" in after


def test_one_click_gives_the_example_s_maps(seen):
    assert {"Open the example", "Review stations", "Check dependencies…"} <= set(seen["menu"])
    assert {"depth.tif", "amplification.tif"} <= set(seen["example"]["sources"])
    assert seen["example"]["in view"] and all(seen["example"]["in view"])
    assert seen["dependencies"] >= 8
