"""Headers and folders that could give a wrong number, or lose a recording, without a word."""

import numpy as np
import pandas as pd
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.geopsy_hv import parse_hv
from microzone.engine.formats.recordings.scan import scan_recordings
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.sites import stations_from
from microzone.engine.formats.tables import Table
from microzone.engine.layers.matching import match_names, match_recordings
from microzone.engine.steps.noise.hvsr import hvsr
from microzone.engine.steps.noise.importcurves import importcurves
from support.reading import read_recording
from support.recordings import assert_holds, encoded, listening, miniseed, noise, put, rows, saf, traces

DATA = noise(count=600)
SECONDS = np.arange(600) / 256


def stations(*ids):
    frame = pd.DataFrame({"id": ids, "longitude": 11.001 + 0.01 * np.arange(len(ids)), "latitude": 43.001})
    return stations_from(Table.from_frame(frame), TableSettings(crs="EPSG:4326"), progress=listening())


def read(folder, text):
    return read_recording(put(folder / "a.txt", text))


@pytest.mark.parametrize(
    "header",
    [
        "Sample rate (ms): 4",
        "Sampling rate [s]: 0.004",
        "Sampling rate: 250 s/s",
        "Sampling rate: 0.25 kS/s",
        "Sampling rate: 250 (5 min)",
        "Sample interval (µs): 4000",
        "Sampling interval: 4 milliseconds",
        "Sampling period: 1/250 s",
        "Sampling rate,250",
        "dt_ms = 4",
        "FS: 10 V\nSampling period: 20 min\nSampling rate: 250 Hz",
    ],
)
def test_a_stated_rate_is_read_in_its_unit(tmp_path, header):
    assert_holds(read(tmp_path, f"{header}\nN E Z\n{rows(DATA)}"), DATA, 250)


@pytest.mark.parametrize(("name", "per_second"), [("time (min)", 1 / 60), ("TimeMs", 1e3), ("t_us", 1e6)])
def test_times_are_read_in_their_unit(tmp_path, name, per_second):
    text = f"NS_V,EW_V,UD_V,{name}\n" + rows([*DATA, SECONDS * per_second], ",")
    assert_holds(read(tmp_path, text), DATA, 256)


@pytest.mark.parametrize(
    ("header", "columns", "remedy"),
    [
        ("time N E Z", [SECONDS * 1e3, *DATA], r"time \(ms\)"),
        ("Sampling rate: 1,000 Hz\nN E Z", DATA, "text_sampling_rate"),
        ("time gx gy gz ax ay az", [SECONDS, *DATA, *DATA], "same direction"),
    ],
)
def test_doubtful_text_is_refused(tmp_path, header, columns, remedy):
    with pytest.raises(InputError, match=remedy):
        read(tmp_path, f"{header}\n{rows(columns)}")


def test_velocities_are_chosen_over_accelerations(tmp_path):
    header = "time acc_n acc_e acc_z vel_n vel_e vel_z\n"
    assert_holds(read(tmp_path, header + rows([SECONDS, *noise(1, 600), *DATA])), DATA, 256)


@pytest.mark.parametrize(
    ("labels", "columns"),
    [
        ("CH1_ID=N\nCH2_ID=E\nCH3_ID=Z", DATA),
        ("CH0_ID=V\nCH1_ID=H\nCH2_ID=H", DATA[[2, 0, 1]]),
        ("CH0_ID=CH1\nCH1_ID=CH2\nCH2_ID=CH3", DATA[[2, 0, 1]]),
        ("CH0_ID=V\nCH1_ID=N\nCH2_ID=E", [SECONDS, *DATA[[2, 0, 1]]]),
    ],
)
def test_saf_columns(tmp_path, labels, columns):
    header = saf(DATA, f"SAMP_FREQ=100\n{labels}").partition("####")[0]
    assert_holds(read(tmp_path, f"{header}####---\n{rows(columns)}"), DATA)


def test_a_saf_horizontal_is_not_taken_for_the_vertical(tmp_path):
    with pytest.raises(InputError, match="component_order"):
        read(tmp_path, saf(DATA, "SAMP_FREQ=100\nCH0_ID=L\nCH1_ID=T\nCH2_ID=W"))


@pytest.mark.parametrize("files", [("BH1", "BH2"), ("20240514_1200", "20240514_1300"), ("file1", "file2")])
def test_a_slower_file_is_not_dropped_as_another_stream(tmp_path, files):
    for name, rate in zip(files, (100, 200)):
        put(tmp_path / f"{name}.csv", f"Sampling rate: {rate} Hz\nN E Z\n{rows(DATA)}")
    assert [source.rate for source in scan_recordings(tmp_path)] == [100, 200]


@pytest.mark.parametrize(
    ("ids", "files"),
    [
        (["S1", "S10", "S01"], ["s1_a", "s10_a", "s01_a"]),
        (["L1-P1", "L1-P2", "L2-P1"], ["L1/P1", "L1/P2", "L2/P1"]),
        (["A1", "B1"], ["A/1", "B/01"]),
        (["1.0", "2.0"], ["1", "2"]),
    ],
)
def test_loose_ids(tmp_path, ids, files):
    for hour, name in enumerate(files):
        miniseed(tmp_path / f"{name}.mseed", DATA, start=3600 * hour)
    found = match_names(ids, scan_recordings(tmp_path))
    assert [[source.name for source in own] for own in found] == [[name] for name in files]


def test_repeats_named_differently_are_warned_of(tmp_path):
    for hour, name in enumerate(["S1", "S1+50", "S2_20240514", "S2_20240515"]):
        miniseed(tmp_path / f"{name}.mseed", noise(hour, 300), start=3600 * hour)
    warnings = []
    progress = Progress(on_warning=warnings.append)
    matching = match_recordings(tmp_path, stations("S1", "S2"), progress=progress)
    assert [len(sources) for sources in matching.sources] == [2, 2]
    assert "S1+50.mseed" in matching.notes[0]
    assert not matching.notes[1]
    assert ["S1+50.mseed" in warning for warning in warnings] == [True]


def curve_text(first="Frequency", axis=lambda frequency: frequency):
    frequency = np.geomspace(0.3, 20, 80)
    ratio = 1 + 4 * np.exp(-8 * np.log(frequency / 2.45) ** 2)
    header = "# GEOPSY output version 1.1\n# f0 from average\t2.45\n# f0 from windows\t2.5\t2.25\t2.75\n"
    columns = [axis(frequency), ratio, ratio / 1.2, ratio * 1.2]
    return f"{header}# {first}\tAverage\tMin\tMax\n" + rows(columns, "\t")


def test_one_file_copied_to_two_stations_is_noted(tmp_path):
    for name, seed in (("A", 0), ("B", 0), ("C", 1)):
        miniseed(tmp_path / "raw" / f"{name}.mseed", noise(seed, 20_000))
        put(tmp_path / "hv" / f"{name}.hv", curve_text() + "\n" * seed)
    for step, folder in ((hvsr, "raw"), (importcurves, "hv")):
        survey = step(tmp_path / folder, stations("A", "B", "C"), progress=listening())
        assert list(survey.results) == ["A", "B", "C"]
        assert ["identical data" in note for note in survey.stations["note"]] == [True, True, False]


@pytest.mark.parametrize(("decimal", "delimiter"), [(",", "\t"), (",", ";"), (".", ",")])
def test_the_pick_of_a_curve_saved_by_a_spreadsheet(decimal, delimiter):
    curve = parse_hv(curve_text().replace(".", decimal).replace("\t", delimiter))
    assert (curve.f0, curve.f0_std) == (2.45, 0.25)


def test_a_curve_against_period():
    curve = parse_hv(curve_text("Period", lambda frequency: 1 / frequency))
    assert curve.frequency[curve.hv.argmax()] == pytest.approx(2.45, rel=0.03)


@pytest.mark.parametrize("column", ["V", "y", "counts"])
def test_file_names_tell_components_whose_columns_are_named_alike(tmp_path, column):
    for axis, samples in zip("NEZ", DATA):
        put(tmp_path / f"P1_{axis}.csv", f"t (s),{column}\n" + rows([SECONDS, samples], ","))
    assert_holds(read_recording(tmp_path), DATA, 256)


@pytest.mark.parametrize("scale", [1e-3, 1e-5])
def test_one_column_with_decimal_commas(tmp_path, scale):
    for axis, samples in zip("NEZ", DATA):
        column = [f"{value * scale:.5f}" for value in samples]
        put(tmp_path / f"P1_{axis}.txt", ("dt = 0.01\n" + rows([column])).replace(".", ","))
    assert_holds(read_recording(tmp_path), DATA * scale)


def test_names_and_headers_that_give_different_verticals(tmp_path):
    for axis, trace in zip("NEZ", traces(DATA, "HHZ HHN HHE")):
        put(tmp_path / f"A1_{axis}.mseed", encoded([trace]))
    with pytest.raises(InputError, match=r"A1_Z\.mseed is named as the vertical, but its header says HHE"):
        read_recording(tmp_path)


def test_a_clock_that_restarts_at_each_site(tmp_path):
    for number in range(3):
        miniseed(tmp_path / f"file{number}.mseed", noise(number), start=number)
    assert [len(source.files) for source in scan_recordings(tmp_path)] == [1, 1, 1]


def test_channels_that_are_copies(tmp_path):
    with pytest.raises(InputError, match=r"the vertical channel \(HHZ\) contain the same samples"):
        read_recording(miniseed(tmp_path / "a.mseed", DATA[[2, 2, 2]]))
    (note,) = read_recording(miniseed(tmp_path / "b.mseed", DATA[[0, 0, 2]])).notes
    assert note.startswith("Only one horizontal")
