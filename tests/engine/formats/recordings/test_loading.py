"""Gaps, overlaps, faulty channels, rotation and responses."""

import pickle
import shutil

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from microzone.engine.core.errors import InputError
from microzone.engine.formats.recordings.scan import scan_recordings
from microzone.engine.formats.recordings.settings import ReadingSettings
from support.reading import read_recording
from support.recordings import NOON, assert_holds, encoded, miniseed, noise, put, saf, traces

DATA = noise(count=30_000)


def stretches(recording):
    return [(segment.offset, len(segment)) for segment in recording.segments]


def cut(first, last, data=DATA):
    return traces(data[:, first:last], start=first / 100)


def test_staggered_components_are_aligned(tmp_path):
    stream = [cut(250, None)[0], cut(0, 29_000)[1], cut(570, None)[2]]
    recording = read_recording(put(tmp_path / "a", encoded(stream)))
    assert_holds(recording, DATA[:, 570:29_000])
    assert recording.start == pytest.approx(NOON + 5.7, abs=1e-4)


def test_gaps_that_differ_by_channel_keep_the_shared_parts(tmp_path):
    stream = [cut(0, 9000)[0], cut(10_000, None)[0], cut(0, None)[1], cut(0, 20_000)[2], cut(20_500, None)[2]]
    recording = read_recording(put(tmp_path / "a", encoded(stream)))
    assert stretches(recording) == [(0, 9000), (10_000, 10_000), (20_500, 9500)]
    np.testing.assert_allclose(np.diff(recording.segments[2].east), np.diff(DATA[1, 20_500:]), atol=0.01)
    assert recording.notes == ("2 gap(s) of 15.0 s in all were skipped.",)


def test_repeated_samples_are_merged_whatever_their_order(tmp_path):
    stream = cut(12_000, None) + cut(0, 15_000) + cut(2000, 3000)
    recording = read_recording(put(tmp_path / "a", encoded(stream)))
    assert_holds(recording, DATA)
    assert not recording.notes


def test_no_window_spans_a_jump_of_the_clock(tmp_path):
    recording = read_recording(put(tmp_path / "a", encoded(cut(0, 15_000) + cut(14_000, None, DATA[::-1]))))
    assert stretches(recording) == [(0, 15_000), (15_000, 15_000)]
    assert "overlap in time but differ" in recording.notes[0]


@pytest.mark.parametrize(("value", "note"), [(np.nan, "non-finite"), (np.inf, "non-finite"), (0, "stuck")])
def test_filled_gaps_are_cut_out(tmp_path, value, note):
    data = DATA.astype(np.float32)
    data[1, 5000:5300] = value
    recording = read_recording(miniseed(tmp_path / "a", data))
    assert stretches(recording) == [(0, 5000), (5300, 24_700)]
    assert note in recording.notes[0] and "east" in recording.notes[0]


@pytest.mark.parametrize(("row", "name"), [(0, "north"), (1, "east"), (2, "vertical")])
@pytest.mark.parametrize(
    ("factor", "fault"), [(0, "is dead"), (0.002, "is dead"), (np.nan, "contains no finite")]
)
def test_a_dead_channel_is_named(tmp_path, row, name, factor, fault):
    data = DATA.astype(np.float32)
    data[row] = data[row] * factor + 5000
    with pytest.raises(InputError, match=rf"a.mseed: the {name} channel \(HH.\) {fault}"):
        read_recording(miniseed(tmp_path / "a.mseed", data))


def test_a_channel_that_dies_halfway_costs_only_that_half(tmp_path):
    data = DATA.copy()
    data[2, 15_000:] //= 400
    recording = read_recording(miniseed(tmp_path / "a", data))
    assert len(recording.segments) == 1 and 120 <= recording.duration <= 150
    assert "vertical channel (HHZ) is dead" in recording.notes[0]


@pytest.mark.parametrize("data", [DATA * [[20], [20], [1]], np.round(DATA / 1500)], ids=["soft", "quiet"])
def test_strong_resonance_and_few_counts_are_no_faults(tmp_path, data):
    recording = read_recording(miniseed(tmp_path / "a", data.astype(np.int32)))
    assert not recording.notes and recording.clipped is None


def test_clipping(tmp_path):
    data = DATA.copy()
    data[0] = data[0].clip(-3001, 3001)
    recording = read_recording(miniseed(tmp_path / "a", data))
    assert recording.clipped.tolist() == np.flatnonzero(np.abs(DATA[0]) >= 3001).tolist()
    data[0] = data[0].clip(-500, 500)
    with pytest.raises(InputError, match=r"north channel \(HHN\) is clipped in 6\d%"):
        read_recording(miniseed(tmp_path / "a", data))


def test_a_missing_component_is_named(tmp_path):
    with pytest.raises(InputError, match="no east channel, only HHN, HHZ"):
        read_recording(miniseed(tmp_path / "a", DATA[::2], channels="HHN HHZ"))


def test_a_lone_vertical_serves_arrays(tmp_path):
    (source,) = scan_recordings(miniseed(tmp_path / "a", DATA[2:], channels="HHZ"))
    (trace,) = source.load_vertical()
    assert (trace.start, trace.rate, trace.samples.tolist()) == (NOON, 100, DATA[2].tolist())


def test_rotation(tmp_path):
    # With its north axis pointing east, a sensor's east axis points south.
    turned = np.array([DATA[1], -DATA[0], DATA[2]])
    assert_holds(read_recording(put(tmp_path / "a", saf(turned, "SAMP_FREQ=100\nNORTH_ROT=90"))), DATA)
    path = miniseed(tmp_path / "b", turned, channels="HH1 HH2 HHZ")
    assert not read_recording(path).oriented
    assert_holds(read_recording(path, ReadingSettings(sensor_rotation=90)), DATA)


def test_geophone_response_follows_the_oscillator_equation(tmp_path):
    settings = ReadingSettings(response_removal="geophone", sensor_frequency=4.5, sensor_damping=0.6)
    ratio = np.array([0.1, 1, 7])
    for response in read_recording(miniseed(tmp_path / "a", DATA), settings).responses:
        expected = ratio**2 / np.hypot(1 - ratio**2, 2 * 0.6 * ratio)
        np.testing.assert_allclose(response.amplitude(4.5 * ratio), expected)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("units", ["M/S", "M/S**2"])
def test_stationxml_gives_evalresp_s_response_with_azimuths_and_position(tmp_path, units):
    settings = ReadingSettings(response_removal="stationxml")
    recorded = np.array([DATA[1] * 200, -DATA[0], DATA[2]])
    miniseed(tmp_path / "a", recorded, channels="HH1 HH2 HHZ", network="XX")
    with pytest.raises(InputError, match="no StationXML"):
        read_recording(tmp_path, settings)
    channels = []
    for code, azimuth, gain in (("HH1", 90, 8e4), ("HH2", 180, 400.0), ("HHZ", 0, 400.0)):
        poles = [-4.4 + 4.4j, -4.4 - 4.4j]
        response = Response.from_paz(
            [0j, 0j], poles, gain, 10.0, units, "COUNTS", normalization_frequency=10.0
        )
        channels.append(Channel(code, "", 45.0, 7.0, 300.0, 0.0, azimuth=azimuth, response=response))
    station = Station("STA", 45.0, 7.0, 300.0, channels=channels)
    Inventory([Network("XX", [station])]).write(str(tmp_path / "meta.xml"), format="STATIONXML")
    recording = read_recording(tmp_path, settings)
    assert_holds(recording, DATA)
    assert (recording.position.longitude, recording.position.latitude) == (7, 45)
    frequencies = np.array([0.2, 1.0, 20.0])
    expected = np.abs(channels[2].response.get_evalresp_response_for_frequencies(frequencies, "VEL"))
    for response in recording.responses:
        np.testing.assert_allclose(response.amplitude(frequencies), expected, rtol=1e-3)


def test_a_source_travels_to_another_process_and_its_key_follows_the_content(tmp_path):
    (source,) = scan_recordings(miniseed(tmp_path / "one" / "a", DATA).parent)
    assert_holds(pickle.loads(pickle.dumps(source)).load(), DATA)
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    assert scan_recordings(tmp_path / "two")[0].fingerprint() == source.fingerprint()
    turned = scan_recordings(tmp_path / "two", ReadingSettings(sensor_rotation=5))[0]
    assert turned.fingerprint() != source.fingerprint()
    miniseed(tmp_path / "two" / "a", DATA + 1)
    assert scan_recordings(tmp_path / "two")[0].fingerprint() != source.fingerprint()
    assert obspy.UTCDateTime(source.end) - obspy.UTCDateTime(source.start) == 300
