"""Our own unpacking of Steim records, against libmseed's."""

import io

import numpy as np
import obspy
import pytest

from microzone.engine.formats.recordings import miniseed, steim
from support.reading import read_recording
from support.recordings import encoded, put, traces

# Steps of every size, so that each way of packing a word occurs.
_RANDOM = np.random.default_rng(3)
STEPS = np.rint(_RANDOM.standard_normal(6001) * np.repeat(2.0 ** _RANDOM.uniform(0, 26, 353), 17))
SAMPLES = np.diff(STEPS, prepend=0).astype(np.int32)


def records(encoding, length=512):
    data = encoded(traces([SAMPLES], "HHZ"), encoding=f"STEIM{encoding - 9}", reclen=length)
    rows = np.frombuffer(data, np.uint8).reshape(-1, length).copy()
    return rows, rows[:, 30:32].copy().view(">u2")[:, 0].astype(int)


@pytest.mark.parametrize("length", [256, 4096])
@pytest.mark.parametrize("encoding", [10, 11])
def test_every_packing_comes_back_exactly(encoding, length):
    rows, counts = records(encoding, length)
    np.testing.assert_array_equal(steim.unpack(rows[:, 64:], encoding, counts), SAMPLES)


@pytest.mark.parametrize("encoding", [10, 11])
def test_spare_differences_are_skipped_and_damage_is_refused(encoding):
    rows, counts = records(encoding)
    end = counts[:3].sum()
    counts[2] -= 5
    assert steim.unpack(rows[:, 64:], encoding, counts) is None
    rows[2, 72:76] = np.array([SAMPLES[end - 6]], ">i4").view(np.uint8)
    np.testing.assert_array_equal(
        steim.unpack(rows[:, 64:], encoding, counts), np.delete(SAMPLES, range(end - 5, end))
    )
    counts[0] += 1
    assert steim.unpack(rows[:, 64:], encoding, counts) is None


def test_gaps_microseconds_and_clock_corrections_are_libmseed_s(tmp_path, monkeypatch):
    data = _RANDOM.integers(-900, 900, (3, 3000)).astype(np.int32)
    stream = traces(data, start=0.000037) + traces(data, start=41.000037)
    rows = np.frombuffer(encoded(stream, reclen=512), np.uint8).reshape(-1, 512).copy()
    rows[:, 40:44] = np.array([-12345], ">i4").view(np.uint8)
    path = put(tmp_path / "a.mseed", rows.tobytes())
    expected = obspy.read(io.BytesIO(rows.tobytes()))[0].stats.starttime.timestamp
    monkeypatch.setattr(miniseed, "_unpack", None)
    found = read_recording(path)
    assert found.start == pytest.approx(expected, abs=2e-6, rel=0)
    assert [(segment.offset, len(segment)) for segment in found.segments] == [(0, 3000), (4100, 3000)]
