"""Damaged, mislabelled and oversized files fail alone, with a cause."""

import gzip
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.core.errors import InputError
from microzone.engine.formats.recordings import channels, files
from microzone.engine.formats.recordings.scan import scan_recordings
from support import recordings as write
from support.reading import read_recording
from support.recordings import assert_holds, encoded, listening, noise, put, rows, traces

DATA = noise(count=600)
SAMPLES = {
    "miniSEED": encoded(traces(DATA)),
    "SAC": encoded(traces(DATA.astype(np.float32))[2:], "SAC"),
    "SEG-2": write.seg2(DATA),
    "SAF": write.saf(DATA, "SAMP_FREQ=100\nSTART_TIME=2024 5 14 12 0 0\nNORTH_ROT=10").encode(),
    "MiniShark": write.minishark(DATA).encode(),
    "Grilla": write.grilla(DATA),
    "PEER": write.peer(DATA[2], "UP").encode(),
    "CSV": ("time,x,y,z\n" + rows([np.arange(600) / 100, *DATA], ",")).encode(),
    "dated CSV": (
        "time,x,y,z\n" + rows([[f"2024-05-14 12:00:{at / 100:05.2f}" for at in range(600)], *DATA], ",")
    ).encode(),
}


class Marker:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def outcomes(folder):
    found = {}
    for source in scan_recordings(folder, progress=listening()):
        try:
            found[source.files[0]] = source.load()
        except InputError as error:
            found[source.files[0]] = str(error)
    return found


def test_bad_files_fail_alone(tmp_path):
    bad = {
        "empty.mseed": (b"", "is empty"),
        "stub.mseed": (SAMPLES["miniSEED"][:300], "no complete miniSEED data record"),
        "page.sac": (b"<html>404</html>" * 100, "not a recording"),
        "short.saf": (SAMPLES["SAF"][:4000], "truncated"),
        "short.sg2": (SAMPLES["SEG-2"][:4000], "truncated"),
        "short.zip": (b"PK\x03\x04" + bytes(200), "archive is damaged"),
        "short.gz": (gzip.compress(SAMPLES["SAF"])[:500], "cannot be read"),
        "tromino.trc": (bytes(2000), "Export it from Grilla"),
        "pickle.mseed": (
            pickle.dumps(["obspy.core.stream", Marker(tmp_path / "unpickled")]),
            "not a recording",
        ),
    }
    for name, (content, _) in bad.items():
        put(tmp_path / name, content)
    put(tmp_path / "mislabelled.sac", SAMPLES["miniSEED"])
    found = outcomes(tmp_path)
    assert_holds(found.pop("mislabelled.sac"), DATA)
    assert found.keys() == bad.keys()
    for name, (_, cause) in bad.items():
        assert found[name].startswith(name) and cause in found[name]
    assert not (tmp_path / "unpickled").exists()


def test_a_damaged_record_becomes_a_gap(tmp_path):
    content = bytearray(encoded(traces(noise(count=9000))))
    content[10 * 512 + 202] ^= 0x15
    recording = read_recording(put(tmp_path / "a", bytes(content)))
    assert len(recording.segments) == 2 and 87 < recording.duration < 89
    assert "1 damaged record" in recording.notes[0]


def test_one_bad_part_of_many_becomes_a_gap(tmp_path):
    for part in range(4):
        header = f"SAMP_FREQ=100\nSTART_TIME=2024 5 14 12 0 {6 * part}"
        put(
            tmp_path / f"a_part{part}.saf", write.saf(noise(part, 600), header)[: 3000 if part == 1 else None]
        )
    recording = read_recording(tmp_path)
    assert recording.duration == 18 and "a_part1.saf was left out" in recording.notes[0]


def test_a_file_that_vanishes_after_the_scan_fails_alone(tmp_path):
    (source,) = scan_recordings(put(tmp_path / "a", SAMPLES["miniSEED"]))
    (tmp_path / "a").unlink()
    with pytest.raises(InputError, match="cannot be read"):
        source.load()


@pytest.mark.parametrize(
    ("module", "limit", "value", "message"),
    [
        (files, "MAX_FILE_BYTES", 5000, "larger than the limit"),
        (files, "MAX_ARCHIVE_BYTES", 100, "an archive may contain"),
        (files, "MAX_ARCHIVE_DEPTH", 0, "deep"),
        (files, "_SMALL_BYTES", 100, "unpacks to over"),
        (channels, "MAX_SAMPLES", 100, "samples per component"),
    ],
)
def test_limits(tmp_path, monkeypatch, module, limit, value, message):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.mseed", SAMPLES["miniSEED"] + bytes(4_000_000))
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path)


def test_too_many_files_are_refused_and_a_looping_link_ends(tmp_path, monkeypatch):
    put(tmp_path / "a", SAMPLES["miniSEED"])
    (tmp_path / "loop").symlink_to(tmp_path)
    assert len(scan_recordings(tmp_path)) == 1
    monkeypatch.setattr(files, "MAX_FILES", 0)
    with pytest.raises(InputError, match="folder of one survey"):
        scan_recordings(tmp_path)


EDITS = st.lists(
    st.tuples(
        st.one_of(st.integers(0, 70), st.integers(0, 700), st.integers(0, 9000)),
        st.one_of(
            st.binary(min_size=1, max_size=4), st.sampled_from([b"\n", b"-", b"0", b"9e99", b",", b'"'])
        ),
    ),
    max_size=6,
)


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=40)
@given(edits=EDITS, length=st.one_of(st.none(), st.integers(0, 9000)))
def test_any_damage_gives_sound_samples_or_an_input_error(tmp_path, kind, edits, length):
    content = bytearray(SAMPLES[kind])
    for at, patch in edits:
        content[at : at + len(patch)] = patch
    for source in scan_recordings(put(tmp_path / "a.mseed", bytes(content[:length])), progress=listening()):
        try:
            arrays = [trace.samples for trace in source.load_vertical()]
            arrays += [part for segment in source.load().segments for part in segment.components]
        except InputError as error:
            assert "a.mseed" in str(error) and "Please report" not in str(error)
        else:
            assert all(np.isfinite(part).all() and part.dtype == np.float32 for part in arrays)


@settings(max_examples=30)
@given(
    order=st.permutations([0, 1, 2]),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("  ", "."), (", ", "."), (";", ".")]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    scale=st.sampled_from([1, 1e-9, 0.001, 1e7]),
)
def test_text_dialects_agree(tmp_path, order, dialect, end, scale):
    names = dialect[0].join(["time", *(("N", "E", "Z")[at] for at in order)])
    body = rows([np.arange(600) / 100, *(DATA * scale)[order]], dialect[0], end).replace(".", dialect[1])
    assert_holds(read_recording(put(tmp_path / "a", names + end + body)), DATA * scale)
