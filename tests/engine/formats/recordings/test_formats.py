"""Each format, in the variants that instruments write, gives back the samples that were put in."""

import gzip
import io
import zipfile

import numpy as np
import obspy
import pandas as pd
import pytest

from microzone.engine.core.errors import InputError
from microzone.engine.formats.recordings import miniseed as miniseed_format
from microzone.engine.formats.recordings.scan import scan_folders, scan_recordings
from microzone.engine.formats.recordings.seg2 import parse_seg2
from microzone.engine.formats.recordings.settings import ReadingSettings
from support import recordings as write
from support.reading import read_recording
from support.recordings import NOON, assert_holds, encoded, noise, put, rows, traces

DATA = noise() // 2 * 2
N, E, Z = DATA
TIME = np.arange(DATA.shape[1]) / 100
CLOCK = [f"12:00:{second:05.2f}" for second in TIME]

FILES = {
    "miniSEED": encoded(traces(DATA)),
    "little-endian Steim 1": encoded(traces(DATA), byteorder="<", encoding="STEIM1", reclen=4096),
    "float64 on a large offset": encoded(traces(DATA + 1e12)),
    "int32 on a large offset": encoded(traces(DATA + 2_000_000_000), encoding="INT32"),
    "mixed record lengths": encoded(traces(DATA)[:1], reclen=256) + encoded(traces(DATA)[1:], reclen=1024),
    "a blank record between": encoded(traces(DATA)[:1]) + bytes(512) + encoded(traces(DATA)[1:]),
    "lower case": encoded(traces(DATA, "bhn bhe bhz")),
    "1 2 Z": encoded(traces(DATA, "EH1 EH2 EHZ")),
    "X Y Z": encoded(traces(DATA, "DPY DPX DPZ")),
    "DATA-CUBE": encoded(traces(DATA, "p1 p2 p0")),
    "with other streams": encoded(
        traces(DATA[::-1], "HNN HNE HNZ")
        + traces(DATA)
        + traces(DATA[:, :30], "LHN LHE LHZ", rate=1.0)
        + traces(DATA[:1, :30], "LKO", rate=1.0)
    ),
    "a record with a garbled code": encoded(traces(DATA) + traces(DATA[:1, :99], station="S#A")),
    "gzip": gzip.compress(encoded(traces(DATA))),
    "SAF": write.saf(DATA),
    "SAF with decimals": write.saf(DATA + 0.25),
    "SAF with no channel names": write.saf(DATA, "SAMP_FREQ = 100\nNORTH_ROT ="),
    "SAF with E before N": write.saf(DATA[[1, 0, 2]], "SAMP_FREQ = 100\nCH0_ID = Z\nCH1_ID = E\nCH2_ID = N"),
    "MiniShark": write.minishark(DATA),
    "Grilla": write.grilla(DATA),
    **{f"SEG-2 code {code}": write.seg2(DATA, "<", code) for code in range(1, 6)},
    "big-endian SEG-2": write.seg2(DATA, ">"),
    "CSV": "time,x,y,z\n" + rows([TIME, E, N, Z], ","),
    "CSV with a mark and quotes": '\ufeff"Time (s)","UD","NS","EW"\r\n' + rows([TIME, Z, N, E], ",", "\r\n"),
    "semicolons": "Tempo;Nord;Est;Verticale\n" + rows([TIME, N + 0.5, E, Z], ";").replace(".", ","),
    "UTF-16": ("t\tN\tE\tZ\n" + rows([TIME, N, E, Z], "\t")).encode("utf-16"),
    "milliseconds": "time_ms,acc_y,acc_x,acc_z\n" + rows([np.arange(3000) * 10, N, E, Z], ","),
    "ISO times": "timestamp,north,east,up\n" + rows([[f"2024-05-14T{t}Z" for t in CLOCK], N, E, Z], ","),
    "date and time": "Date Time N E Z\n" + rows([["14/05/2024"] * 3000, CLOCK, N, E, Z]),
    "rate in a comment": "# 2024 survey\n# Sampling rate: 100 Hz\n# Z (m/s) N (m/s) E (m/s)\n"
    + rows([Z, N, E]),
    "row numbers": "dt = 0.01\nsample,N,E,Z,battery\n" + rows([range(3000), N, E, Z, [12.1] * 3000], ","),
}


@pytest.mark.parametrize("kind", FILES)
def test_content_decides_the_format(tmp_path, kind):
    assert_holds(read_recording(put(tmp_path / "récord 1.bin", FILES[kind])), DATA)


@pytest.mark.parametrize("format", ["SAC", "GCF", "SLIST", "TSPAIR"])
def test_one_file_per_component(tmp_path, format):
    for trace in traces(DATA, station="STA1"):
        trace.write(str(tmp_path / f"a_{trace.stats.channel}"), format=format)
    recording = read_recording(tmp_path)
    assert_holds(recording, DATA)
    assert recording.start == NOON


def test_single_columns_take_their_component_from_the_name(tmp_path):
    for samples, axis in zip(DATA, ("NS", "EW", "UD")):
        put(tmp_path / f"N1_{axis}.txt", rows([TIME, samples]))
    assert_holds(read_recording(tmp_path), DATA)


def test_peer_components_are_turned_to_north_and_east(tmp_path):
    for azimuth in (165, 255):
        angle = np.radians(azimuth)
        put(tmp_path / f"sch{azimuth}.vt2", write.peer(N * np.cos(angle) + E * np.sin(angle), azimuth))
    put(tmp_path / "sch-up.vt2", write.peer(Z, "UP"))
    assert_holds(read_recording(tmp_path), DATA)


@pytest.mark.parametrize("content", [rows([TIME, Z, N, E]), write.seg2(DATA[[2, 0, 1]], directions="   ")])
def test_the_vertical_is_never_guessed(tmp_path, content):
    path = put(tmp_path / "a.dat", content)
    with pytest.raises(InputError, match="component_order"):
        read_recording(path)
    assert_holds(read_recording(path, ReadingSettings(component_order="zne")), DATA)


def test_whole_numbers_are_not_taken_for_seconds(tmp_path):
    path = put(tmp_path / "a.csv", "time,N,E,Z\n" + rows([np.arange(3000) * 10, N, E, Z], ","))
    with pytest.raises(InputError, match="text_sampling_rate"):
        read_recording(path)
    assert_holds(read_recording(path, ReadingSettings(text_sampling_rate=100)), DATA)


@pytest.mark.parametrize(("rate", "decimals"), [(128, 3), (512, 3), (256, 4), (62.5, 3)])
def test_rounded_times_give_the_true_rate(tmp_path, rate, decimals):
    times = np.round(np.arange(3000) / rate, decimals)
    assert_holds(read_recording(put(tmp_path / "a", "t N E Z\n" + rows([times, *DATA]))), DATA, rate)


def test_a_jump_in_the_time_column_is_a_gap(tmp_path):
    times = TIME + 5 * (TIME >= 10)
    recording = read_recording(put(tmp_path / "a", "t N E Z\n" + rows([times, *DATA])))
    assert [(segment.offset, len(segment)) for segment in recording.segments] == [(0, 1000), (1500, 2000)]


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (FILES["MiniShark"], (-5.25, 45.5)),
        (FILES["Grilla"], (11.5, 43.25)),
        (write.saf(DATA, "SAMP_FREQ=100\nSTA_X=11.1234\nSTA_Y=43.5678"), (11.1234, 43.5678)),
        (write.saf(DATA, "SAMP_FREQ=100\nSTA_X=20\nSTA_Y=35.5"), None),
    ],
    ids=["MiniShark", "Grilla", "SAF", "SAF in local metres"],
)
def test_header_positions(tmp_path, content, place):
    position = read_recording(put(tmp_path / "a", content)).position
    assert (position and (position.longitude, position.latitude)) == place


def test_a_long_file_is_read_in_pieces_without_seams(tmp_path, monkeypatch):
    data = noise(count=400_000)
    monkeypatch.setattr(miniseed_format, "_CHUNK_BYTES", 2**20 + 1000)
    assert_holds(read_recording(write.miniseed(tmp_path / "a", data)), data)


def test_archives_sub_folders_and_clutter(tmp_path):
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../../B.saf", FILES["SAF"])
    with zipfile.ZipFile(tmp_path / "day.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x/A.mseed", FILES["miniSEED"])
        archive.writestr("__MACOSX/x/._A.mseed", b"\0\5")
        archive.writestr("more.zip", inner.getvalue())
    put(tmp_path / "photos" / "A.jpg", b"\xff\xd8\xff\xe0" + np.random.default_rng(0).bytes(5000))
    put(tmp_path / "notes.txt", "12 May\nwindy, 3 cars\n1 2 3\n")
    put(tmp_path / "stations.csv", "id,x,y,z\n" + rows([range(3000), *DATA], ","))
    scan = scan_folders([tmp_path])
    assert [source.files for source in scan.sources] == [("day.zip/more.zip/B.saf",), ("day.zip/x/A.mseed",)]
    assert sorted(scan.ignored) == ["notes.txt", "photos/A.jpg", "stations.csv"]
    for source in scan.sources:
        assert_holds(source.load(), DATA)


def test_every_field_recording_has_the_length_that_hvsrpy_read(shared):
    expected = pd.read_csv(shared / "expected" / "hvsr_summary.csv")
    sources = {frozenset(source.files): source for source in scan_recordings(shared / "noise")}
    assert len(sources) >= len(expected) == 24
    for row in expected.itertuples():
        files = {name.removeprefix("noise/") for name in row.files.split(";")}
        source = sources[frozenset(f"{f}/example_tromino_data.dat" if ".zip" in f else f for f in files)]
        if row.name == "dead_channel":
            with pytest.raises(InputError, match=r"the east channel \(BHE\) is dead"):
                source.load()
            continue
        recording = source.load()
        assert (recording.rate, round(recording.span * recording.rate)) == (row.fs, row.n_samples)
        assert (recording.clipped is not None) == (row.name == "cityshark")
        assert bool(recording.notes) == (row.name in ("cityshark", "gaps_3", "gaps_6", "seg2"))


@pytest.mark.filterwarnings("ignore")
def test_field_seg2_agrees_with_obspy(shared):
    path = min((shared / "noise" / "seg2").iterdir())
    for ours, theirs in zip(parse_seg2(path.read_bytes()).traces, obspy.read(path, format="SEG2")):
        np.testing.assert_allclose(ours.samples(), theirs.data * theirs.stats.calib, rtol=1e-6)
