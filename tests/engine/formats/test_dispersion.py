"""Dispersion tables, Geopsy's curves and targets, and sensor tables."""

import contextlib
import gzip
import io
import tarfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microzone.engine.arrays.curve import EFFECTIVE, DispersionCurve, SitePosition
from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats import dinver
from microzone.engine.formats.dispersion import dispersion_frame, read_dispersion, read_dispersion_curves
from microzone.engine.formats.sensors import sensors_from
from microzone.engine.formats.tables import read_table, write_table


def file(tmp_path, content, name="curve.txt"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".gpkg"])
def test_a_curve_survives_writing_and_reading(tmp_path, suffix):
    curve = DispersionCurve.of(
        [5, 10, 10, 8],
        [300.5, 200, 330, 250],
        [15, np.nan, 9, 4],
        ["rayleigh", "rayleigh", "love", "rayleigh"],
        [0, 0, 1, EFFECTIVE],
        "esac",
        site="=Città <1>",
        position=SitePosition(-8.5, 41.25),
    )
    write_table(tmp_path / f"curve{suffix}", dispersion_frame(curve))
    again = read_dispersion(tmp_path / f"curve{suffix}")
    for name in ("frequency", "velocity", "std", "wave", "mode", "method", "site", "position"):
        np.testing.assert_equal(getattr(again, name), getattr(curve, name))


@pytest.mark.parametrize(
    "content",
    [
        "frequency,velocity,std\n5,250,10\n10,200,8\n",
        "Frequenza (Hz);Velocità (km/s);Errore\n10;0,2;0,008\n5;0,25;0,01\n",
        "period,slowness,std\n0.2,0.004,0.00016\n0.1,0.005,0.0002\n",
        "wavelength [m]\tc_mean [m/s]\tc_low [m/s]\tc_up [m/s]\n50\t250\t240\t260\n20\t200\t192\t208\n",
        "f,v,cov,wave,mode\n5,250,0.04,R,fundamental\n10,200,0.04,Rayleigh,0.0\n",
        "freq,vel,std (%),exclude\n5,250,4,\n7,,,\n8,-1,4,yes\n10,200,4,no\n",
        "5 250 10\n10 200 8\n",
        "5 0.004 0.00016\n10 0.005 0.0002\n",
    ],
)
def test_every_way_of_writing_one_curve_reads_alike(tmp_path, content):
    curve = read_dispersion(file(tmp_path, content))
    assert np.array([curve.frequency, curve.velocity, curve.std]) == pytest.approx(
        np.array([[5, 10], [250, 200], [10, 8]])
    )
    assert curve.branches() == [("rayleigh", 0)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("frequency,velocity\n5,0.25\n", r"row 2: .*km/s"),
        ("frequency,velocity\n5,250\n0,200\n", "row 3: the frequency"),
        ("frequency,velocity,std\n5,250,-1\n", "row 2: the std"),
        ("frequency,velocity,wave\n5,250,stoneley\n", "rayleigh or love"),
        ("frequency,velocity,mode\n5,250,1.5\n", "Count from 0"),
        ("frequency,velocity,site\n5,250,A\n6,240,B\n", "2 sites"),
        ("frequency,amplitude\n5,3\n", "no column for velocity"),
        ("# Curve name:a\n5 250 10 1\n", "line 2: .*slowness"),
    ],
)
def test_refusals_name_the_row(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_dispersion(file(tmp_path, content))


def test_geopsy_text_of_versions_2_and_3_gives_one_curve(shared):
    old, new = (read_dispersion(shared / f"surface_waves/geopsy/example_dv{version}.txt") for version in "23")
    assert len(old) == 20
    assert (old.frequency[0], old.velocity[0]) == pytest.approx((2.1605023, 1 / 0.0030857022))
    assert new.velocity == pytest.approx(old.velocity)
    assert new.std == pytest.approx(old.std)
    assert old.std == pytest.approx(0.05 * old.velocity)


@pytest.mark.parametrize(("version", "last", "slowness"), [(2, 100, 0.00742846592), (3, 50, 0.00744561132)])
def test_dinver_targets(shared, version, last, slowness):
    curve = read_dispersion(shared / f"surface_waves/geopsy/from_tar_v{version}.target")
    assert (len(curve), curve.frequency[-1], curve.velocity[0]) == pytest.approx((4, last, 1 / slowness))
    assert curve.std == pytest.approx(0.05 * curve.velocity)


def test_computed_curves_keep_their_waves_and_modes(shared):
    progress = Progress()
    curve = read_dispersion(shared / "surface_waves/geopsy/tar12_ln7_v342_m100_dc.txt", progress)
    assert curve.branches() == [(wave, mode) for wave in ("rayleigh", "love") for mode in range(3)]
    assert len(curve.branch()) == 25
    assert "100 models; only model 72540" in progress.warnings[0]


GEOPSY = "# Curve name:a\n5 0.004 1.05 1 1\n6 0.005 1.05 1 0\n# Curve name:b\n7 0.005 0 1\n"


def test_geopsy_curves_stay_apart_and_invalid_points_are_dropped(tmp_path):
    first, second = read_dispersion_curves(file(tmp_path, GEOPSY))
    assert (first.frequency.tolist(), second.velocity.tolist()) == ([5], [200])
    assert np.isnan(second.std[0])


def modal_curve(wave="Love", index=1, slowness="Phase", enabled="true"):
    return (
        f"<ModalCurve><enabled>{enabled}</enabled><Mode><slowness>{slowness}</slowness><polarization>{wave}"
        f"</polarization><index>{index}</index></Mode><StatPoint><x>5</x><mean>0.004</mean></StatPoint>"
        "<StatPoint><x>6</x><mean>0</mean><valid>false</valid></StatPoint></ModalCurve>"
    )


TARGET = (
    '<Dinver><TargetList><DispersionTarget type="dispersion">'
    + modal_curve()
    + modal_curve(slowness="Group")
    + modal_curve(enabled="false")
    + '</DispersionTarget><ValueTarget type="ellipticity peak"><selected>true</selected></ValueTarget>'
    "</TargetList></Dinver>"
)


def packed(xml):
    data, buffer = xml.encode("utf-16"), io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as tar:
        member = tarfile.TarInfo("contents.xml")
        member.size = len(data)
        tar.addfile(member, io.BytesIO(data))
    return gzip.compress(buffer.getvalue(), mtime=0)


def test_what_a_target_holds_besides_phase_velocities_is_named(tmp_path):
    progress = Progress()
    curve = read_dispersion(file(tmp_path, packed(TARGET)), progress)
    assert (curve.branches(), curve.velocity.tolist()) == ([("love", 1)], [250])
    assert len(progress.warnings) == 4
    assert "ellipticity peak" in progress.warnings[-1]


def test_targets_past_the_size_limit_or_with_a_document_type_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="document type"):
        read_dispersion(file(tmp_path, packed("<!DOCTYPE Dinver []>" + TARGET)))
    monkeypatch.setattr(dinver, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_dispersion(file(tmp_path, packed(TARGET)))


@settings(max_examples=120)
@given(
    st.sampled_from(
        [
            GEOPSY.encode(),
            TARGET.encode(),
            packed(TARGET),
            b"frequency,velocity,std,mode\n5,250,9,0\n7,220,8,1\n",
        ]
    ),
    st.lists(st.tuples(st.integers(0, 999), st.sampled_from(b"0159.-e,\n <>#\0\xff")), max_size=4),
)
def test_damaged_curves_are_sound_or_an_input_error(tmp_path_factory, seed, changes):
    data = bytearray(seed)
    for place, value in changes:
        data[place % len(data)] = value
    with contextlib.suppress(InputError):
        curve = read_dispersion(file(tmp_path_factory.getbasetemp(), bytes(data), "damaged.txt"))
        assert np.all((curve.frequency > 0) & (curve.velocity >= 5))


def layout(tmp_path, content, crs=""):
    return sensors_from(read_table(file(tmp_path, content)), crs)


@pytest.mark.parametrize(
    ("content", "crs", "located"),
    [
        ("1\t0\t0\n2\t30\t0\n3\t0\t40\n", "", False),
        ("1 0 0 212.5\n2 30 0 212.6\n3 0 40 212.1\n", "", False),
        ("0 0\n30 0\n0 40\n", "", False),
        ("channel;X (m);Y (m)\n1;0;0\n2;30,0;0\n3;0;40\n", "", False),
        ("id,x,y\n1,0,0\n2,30,0\n3,0,40\n", "EPSG:4326", False),
        ("id,x,y\n1,500000,4982950\n2,500030,4982950\n3,500000,4982990\n", "EPSG:32632", True),
        ("id,lon,lat\n1,9,45\n2,9.0003805,45\n3,9,45.00036\n", "", True),
    ],
)
def test_every_way_of_writing_one_array_reads_alike(tmp_path, content, crs, located):
    sensors = layout(tmp_path, content, crs)
    assert sensors.names == ["1", "2", "3"]
    assert sensors.positions - sensors.positions[0] == pytest.approx(
        np.array([[0, 0], [30, 0], [0, 40]]), abs=0.05
    )
    assert (sensors.centre is not None) == located
    if located:
        assert (sensors.centre.longitude, sensors.centre.latitude) == pytest.approx(
            (9.000127, 45.00012), abs=1e-5
        )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,y\n1,9,45\n2,9.0004,45\n3,9,45.0004\n", "EPSG:4326"),
        ("id,x,y\nA,0,0\nA,30,0\nB,0,40\n", "repeats"),
        ("id,depth\nA,3\n", "no column for x"),
    ],
)
def test_unusable_sensor_tables(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        layout(tmp_path, content)
