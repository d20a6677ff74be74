"""Gathers in each format, with the faults that real headers have."""

import contextlib

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.arrays.gather import prepare_shot
from microzone.engine.arrays.settings import MaswSettings
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.gathers.scan import read_gathers, scan_gathers
from microzone.engine.steps.surface_waves.masw import masw
from support.surface_waves import dispersion, errors, seg2_bytes, seg2_shot, segy_bytes, shot, su_bytes

LINE = 2.0 * np.arange(24)
SHOT = shot(LINE, -10)


def read(tmp_path, data, name="shot.dat", **options):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode("latin-1"))
    return read_gathers(tmp_path / name, **options)


def offsets(gather, **options):
    return prepare_shot(gather, MaswSettings(**options), Progress()).offsets


def seg2(header, file_header=None):
    return seg2_bytes(SHOT.traces, [{"SAMPLE_INTERVAL": 0.001, **header(x)} for x in LINE], file_header)


def text(separator="\t", columns=SHOT.traces):
    return "\n".join(separator.join(f"{value:.6g}" for value in row) for row in columns.T)


@pytest.mark.parametrize(
    "data",
    [
        seg2_shot(SHOT),
        seg2(lambda x: {"RECEIVER_LOCATION": f"{0.6 * x} {0.8 * x} 312.5", "SOURCE_LOCATION": "-6 -8 312.4"}),
        seg2(lambda x: {"RECEIVER_LOCATION": f"{x},0,0", "SOURCE_LOCATION": "-10,0,0"}),
        seg2(lambda x: {"RECEIVER_LOCATION": x / 0.3048, "SOURCE_LOCATION": -10 / 0.3048}, {"UNITS": "FEET"}),
        seg2(lambda x: {"RECEIVER_LOCATION": x} if x % 6 else {}, {"SOURCE_LOCATION": "-10,00"}),
        su_bytes(SHOT.traces, "<", scalar=-100, gx=100 * LINE, sx=-1000),
        su_bytes(SHOT.traces, offset=LINE + 10, record=np.arange(24)),
        segy_bytes(SHOT.traces, scalar=2, gy=LINE / 2 + 5),
        segy_bytes(SHOT.traces, feet=True, scalar=-1000, gx=(LINE + 10) / 0.0003048),
        "Sample rate (Hz): 1000\ndx = 200 cm\nOffset: 10 m\n" + text(),
        "Site: A | Measuring frequency (Hz): 1000 | Spacing (centimetres): 200 | Offset: 10\n" + text(),
        "dt (ms): 1\nspacing: 2,0; offset: 10\n" + text(";").replace(".", ","),
        "# Località, dx=2, x1=10\ntime,a,b\n" + text(",", np.vstack([np.arange(1024) / 1000, SHOT.traces])),
        "dx=2 x1=10\nTime (ms) traces\n" + text("  ", np.vstack([np.arange(1024), SHOT.traces])) + "\nEND\n",
    ],
    ids=lambda data: str(len(data)),
)
def test_every_way_of_writing_one_shot_reads_alike(tmp_path, data):
    (gather,) = read(tmp_path, data)
    assert gather.traces == pytest.approx(SHOT.traces, abs=1e-4)
    assert gather.interval == pytest.approx(0.001)
    assert offsets(gather) == pytest.approx(LINE + 10, abs=1e-3)


def test_delays_are_read(tmp_path):
    assert read(tmp_path, seg2(lambda x: {"DELAY": -0.25, "SKEW": 0.0001}))[0].delay == pytest.approx(-0.2499)
    assert read(tmp_path, su_bytes(SHOT.traces, delay=-100))[0].delay == pytest.approx(-0.1)


@pytest.mark.parametrize("header", [{}, {"RECEIVER_LOCATION": 0, "SOURCE_LOCATION": 0}])
def test_headers_without_geometry_need_the_settings(tmp_path, header):
    (gather,) = read(tmp_path, seg2(lambda x: header))
    with pytest.raises(InputError, match="Give the geophone spacing"):
        offsets(gather)
    assert offsets(gather, spacing=2, offset=10) == pytest.approx(LINE + 10)


def test_text_with_no_rate_needs_the_setting(tmp_path):
    with pytest.raises(InputError, match="sampling rate"):
        read(tmp_path, text())
    assert read(tmp_path, text(), sampling_rate=500)[0].interval == 0.002


def test_a_file_of_several_shots_is_split_and_auxiliary_traces_dropped(tmp_path):
    traces = np.vstack([SHOT.traces[:1], SHOT.traces, SHOT.traces[::-1]])
    data = segy_bytes(traces, kind=[4] + [1] * 48, gx=[0, *LINE, *LINE], sx=[-10] * 25 + [56] * 24)
    forward, reverse = read(tmp_path, data, "line.sgy")
    assert (forward.name, reverse.name) == ("line.sgy, shot 1", "line.sgy, shot 2")
    assert offsets(forward) == pytest.approx(offsets(reverse))


def test_mixed_components_are_refused(tmp_path):
    for data in (
        segy_bytes(SHOT.traces, kind=[12, 13, 14] * 8),
        seg2(lambda x: {"REGISTRATION_DIRECTION": "XYZ"[int(x) % 3]}),
    ):
        with pytest.raises(InputError, match="mixes"):
            read(tmp_path, data)


def test_the_site_is_located_from_headers(tmp_path):
    read(tmp_path, segy_bytes(SHOT.traces, gx=499_977 + LINE, gy=4_982_950, sx=499_967, sy=4_982_950))
    progress = Progress()
    assert masw(tmp_path, progress=progress).curve.position is None
    assert "Give their CRS" in progress.warnings[0]
    position = masw(tmp_path, MaswSettings(crs="EPSG:32632")).curve.position
    assert (position.longitude, position.latitude) == pytest.approx((9, 45), abs=1e-5)

    north = 1000 * (45 * 3600 + np.append(LINE, -10) / 30.87)
    read(
        tmp_path,
        segy_bytes(SHOT.traces, units=2, scalar=-1000, gx=32.4e6, sx=32.4e6, gy=north[:-1], sy=north[-1]),
    )
    curve = masw(tmp_path).curve
    assert (curve.position.longitude, curve.position.latitude) == pytest.approx((9, 45.0002), abs=1e-5)
    assert np.median(errors(curve, dispersion())) < 0.01


def test_bad_files_fail_alone(tmp_path):
    for name, data in {
        "1.dat": seg2_shot(SHOT),
        "2.dat": seg2_shot(SHOT)[:9000],
        "3.sgy": segy_bytes(SHOT.traces, gx=LINE)[:-100],
        "4.su": b"",
        "notes.txt": b"Sunny, 24 channels",
        "photo.jpg": b"\xff\xd8\xff\xe0\0\0\x10JFIF" * 50,
    }.items():
        (tmp_path / name).write_bytes(data)
    progress = Progress()
    assert len(masw(tmp_path, progress=progress).spreads[0].shots) == 1
    told = " ".join(progress.warnings)
    assert all(name in told for name in ("2.dat", "3.sgy", "4.su", "notes.txt", "photo.jpg"))
    (tmp_path / "1.dat").unlink()
    with pytest.raises(InputError, match=r"2\.dat: .*truncated"):
        masw(tmp_path)


SMALL = shot(LINE[:8], -10, samples=64)
SEEDS = [
    seg2_shot(SMALL),
    su_bytes(SMALL.traces, gx=LINE[:8] + 10),
    segy_bytes(SMALL.traces, gx=LINE[:8] + 10),
    ("dt = 0.001, dx = 2, offset = 10\n" + text(columns=SMALL.traces)).encode(),
]


@settings(max_examples=120)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 4200), st.integers(0, 255)), max_size=12),
    st.integers(0, 9),
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damaged_files_give_a_shot_or_an_input_error(tmp_path_factory, seed, changes, cut):
    data = bytearray(seed if cut else seed[: len(seed) // 2])
    for place, value in changes:
        data[place % len(data)] = value
    with contextlib.suppress(InputError):
        for gather in read(tmp_path_factory.getbasetemp(), bytes(data), "damaged.dat"):
            assert np.isfinite(offsets(gather)).all()


def test_an_unknown_unit_in_a_text_header_stops(tmp_path):
    with pytest.raises(InputError, match="no known unit of length"):
        read(tmp_path, "fs: 1000\nspacing (varas): 2\n" + text())


def sac_files(folder, name, distances, channels=range(24)):
    for channel in channels:
        header = {"delta": 0.001, "sac": {"dist": (LINE[channel] + 10) / 1000} if distances else {}}
        obspy.Trace(SHOT.traces[channel].astype("f4"), header).write(
            str(folder / name.format(channel + 1)), "SAC"
        )


@pytest.mark.parametrize("distances", [True, False])
def test_one_sac_file_to_a_geophone(tmp_path, distances):
    for name in ("shot1_g{}.sac", "shot2_g{}.sac"):
        sac_files(tmp_path, name, distances)
    (tmp_path / "notes.txt").write_text("Hammer, 5 kg")
    progress, faults = Progress(), []
    gathers = list(scan_gathers(tmp_path, None, faults, progress))
    assert len(gathers) == 2 and not faults and "notes.txt" in progress.warnings[0]
    for gather in gathers:
        assert gather.traces == pytest.approx(SHOT.traces, abs=1e-4)
        assert gather.interval == pytest.approx(0.001)
        given = {} if distances else {"spacing": 2, "offset": 10}
        assert offsets(gather, **given) == pytest.approx(LINE + 10, abs=1e-3)


def test_a_missing_sac_file_does_not_shift_the_geophones(tmp_path):
    sac_files(tmp_path, "{}.sac", False, [channel for channel in range(24) if channel != 7])
    faults = []
    assert not list(scan_gathers(tmp_path, None, faults, Progress())) and "may be missing" in faults[0]
    sac_files(tmp_path, "{}.sac", False, [7])
    assert len(list(scan_gathers(tmp_path, None, faults, Progress()))) == 1
