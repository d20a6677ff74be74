import io
import zipfile

import numpy as np
import obspy
import pandas as pd
import pytest
from pytest import approx

from microzone.engine.core.errors import InputError
from microzone.engine.core.progress import Progress
from microzone.engine.formats.motions import (
    is_spectrum_table,
    read_accelerograms,
    read_soil_curves,
    read_spectrum,
)
from microzone.engine.formats.tables import Table, read_table
from microzone.engine.ground.response.settings import GRAVITY, ResponseSettings

G = 0.2 * np.sin(np.arange(400) * np.pi / 10) * np.hanning(400)
GAL = G * GRAVITY * 100


def cards(values, width, form, numbered=False):
    rows = ["".join(form % value for value in values[at : at + width]) for at in range(0, len(values), width)]
    return "".join(f"{row}{f'{n:7d}' if numbered else ''}\n" for n, row in enumerate(rows, 1))


def columns(form, *series, scale=1):
    return "".join(form % row + "\n" for row in zip(np.arange(400) * 0.01 * scale, *series))


def peer(line, direction="090", quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    return f"PEER NGA\nQuake, 1/1/2000, Hill, {direction}\n{quantity}\n{line}\n" + cards(G, 5, "%15.7E")


def esm(stream="HNE", kind="ACCELERATION"):
    header = f"EVENT_NAME: X\nVS30_M/S: 900\nSAMPLING_INTERVAL_S: 0.010000\nNDATA: 400\nSTREAM: {stream}"
    return f"{header}\nUNITS: cm/s^2\nFULL_SCALE_G: 2\nPGA_CM/S^2: 196\nDATA_TYPE: {kind}\nUSER5:\n" + cards(
        GAL, 1, "%f"
    )


def knet(direction="E-W"):
    fields = {
        "Origin Time": "2000/01/01",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": 4,
        "Dir.": direction,
    }
    fields.update({"Scale Factor": "2000(gal)/8388608", "Max. Acc. (gal)": 196, "Memo.": ""})
    return "".join(f"{key:18}{value}\n" for key, value in fields.items()) + cards(
        GAL * 4194.304 - 3000, 8, "%8d "
    )


def binary(kind, values=G, channel="HNE", **sac):
    buffer = io.BytesIO()
    obspy.Trace(values.astype("f4"), {"channel": channel, "delta": 0.01, "sac": sac}).write(
        buffer, format=kind
    )
    return buffer.getvalue()


NEW_PEER = peer("NPTS=   400, DT=   .0100 SEC")
CSV = "time (s),acceleration (g)\n" + columns("%g,%.7g", G)
FILES = {
    "new PEER": (NEW_PEER, {}),
    "old PEER": (peer("400    0.0100    NPTS, DT").replace("\n", "\r\n"), {}),
    "ESM": (esm(), {}),
    "old ITACA": (
        "Time Increment (s) : 0.01\nNumber of Data : 400\nAccelaration time series in m/s/s\n"
        + cards(G * GRAVITY, 5, "%14.7E"),
        {},
    ),
    "K-NET": (knet(), {}),
    "numbered cards": (
        "  400 0.01 A record\n" + cards(G, 8, "%9.6f", True),
        {"motion_unit": "g", "motion_step": 0.01},
    ),
    "SHAKE2000": ("Time Step: 0.01\nNo. Values: 400\nAcceleration Units: g\n" + cards(G, 8, "%10.6f"), {}),
    "DEEPSOIL": ("400 0.01\n" + columns("%g %g", G), {"motion_unit": "g"}),
    "count, step and samples": ("400\n0.01\n" + cards(GAL, 1, "%g"), {"motion_unit": "gal"}),
    "csv": (CSV, {}),
    "with pandas's index": (pd.DataFrame({"a (g)": G, "time": np.arange(400) / 100}).to_csv(), {}),
    "utf-16": (CSV.encode("utf-16"), {}),
    "decimal commas": ("Tempo [s];Acc [cm/s²]\n" + columns("%.2f;%.4f", GAL).replace(".", ","), {}),
    "a row of units": ("Time\tAcc\ns\tm/s2\n" + columns("%g\t%g", G * GRAVITY), {}),
    "milliseconds": ("t (ms),a (mg)\n" + columns("%d,%g", 1000 * G, scale=1000.0001), {}),
    "with velocity": ("time_s,accel_g,vel_cm_s\n" + columns("%g,%g,%g", G, GAL), {}),
    "two bare columns": (columns("%g %g", GAL), {"motion_unit": "gal"}),
    "one bare column": (cards(G, 1, "%.6e").replace("e", "D"), {"motion_unit": "g", "motion_step": 0.01}),
    "one headed column": ("# dt = 0.01 s\nacceleration (g)\n" + cards(G, 1, "%g"), {}),
    "miniSEED": (binary("MSEED", GAL / 100), {"motion_unit": "m/s2"}),
    "SAC": (binary("SAC", GAL * 1e7, idep=8), {}),
    "SAC in another unit": (binary("SAC", GAL, idep=8), {"motion_unit": "cm/s2"}),
}


def read(tmp_path, content, progress=None, name="record.txt", **settings):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_accelerograms(tmp_path / name, ResponseSettings(**settings), progress)


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_the_same_motion(kind, tmp_path):
    progress = Progress()
    (motion,) = read(tmp_path, FILES[kind][0], progress, **FILES[kind][1])
    assert (motion.name, motion.step, progress.warnings) == ("record", approx(0.01), [])
    assert motion.samples == approx(G, abs=2e-6)


@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_file_is_read_or_refused_in_words(kind, tmp_path):
    content, settings = FILES[kind]
    data, random = content.encode() if isinstance(content, str) else content, np.random.default_rng(0)
    for trial in range(30):
        damaged = bytearray(data[: int(len(data) ** random.random())] if trial % 3 == 0 else data)
        for at in (len(damaged) ** random.random(trial % 5)).astype(int) - 1:
            damaged[at] = random.choice(list(b"0.-e,\n x\0\xff"))
        try:
            assert np.isfinite(read(tmp_path, bytes(damaged), **settings)[0].samples).all()
        except InputError as error:
            assert "record.txt" in str(error) and "report this" not in str(error)


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (columns("%g %g", G), {}, "states no unit.*motion_unit"),
        (binary("MSEED"), {}, "states no unit"),
        *(
            (CSV.replace("(g)", unit), {}, "no unit")
            for unit in ("(0.001 g)", "(10^-3 m/s2)", "(g) x 10", "(µm/s2)")
        ),
        ("PGA (g) = 0.2\n" + columns("%g %g", GAL), {}, "states no unit"),
        (cards(G, 1, "%g"), {"motion_unit": "g"}, "no time step.*motion_step"),
        (columns("%g %g", GAL), {"motion_unit": "g"}, "peak is 196 g"),
        (NEW_PEER[:3000], {}, "truncated"),
        (knet()[:1500], {}, "truncated"),
        (binary("SAC")[:1200], {"motion_unit": "g"}, "truncated"),
        (CSV.replace("\n1,", "\n1,nan\n1.001,"), {}, "not evenly spaced"),
        (CSV.replace("\n2,", "\n2,x"), {}, "line 202"),
        (CSV.replace("\n0.01,", "\n0.01,x"), {}, "line 3"),
        (CSV.replace("\n2.01,", "\n#"), {}, "not evenly spaced, from 2 on"),
        (cards(G, 2, "%10.6f"), {"motion_unit": "g", "motion_step": 0.01}, "first is not the time"),
        (columns("%g %g %g", G, G), {"motion_unit": "g"}, "2 unnamed columns"),
        (peer("NPTS= 400, DT= .01 SEC", quantity="VELOCITY TIME SERIES IN UNITS OF CM/S"), {}, "velocity"),
        (binary("SAC", idep=7), {"motion_unit": "g"}, "velocity"),
        (esm("HNZ"), {}, "vertical"),
        ("time (s),acceleration (g)\n" + columns("%g,%g", 0 * G), {}, "are the same"),
        ("", {}, "The formats are PEER"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_known_is_refused(content, settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **settings)


def test_a_files_own_unit_overrules_the_setting_aloud(tmp_path):
    progress = Progress()
    assert read(tmp_path, CSV, progress, motion_unit="gal")[0].pga == approx(np.abs(G).max())
    assert "states the unit g" in progress.warnings[0]


def test_a_download_keeps_its_horizontal_accelerations_and_names_the_rest(tmp_path):
    members = {
        "A.EW": knet(),
        "A.NS": knet("N-S"),
        "A.UD": knet("U-D"),
        "B.asc": esm(),
        "read me.txt": "Records",
    }
    members.update(
        {"B.SA.asc": esm(kind="ACCELERATION RESPONSE SPECTRUM"), "C.AT2": peer("400 .01 NPTS, DT", "UP")}
    )
    members["model.csv"] = "thickness,vp,vs,density\n" + "5,600,200,1900\n" * 20
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    progress = Progress()
    names = [motion.name for motion in read_accelerograms(tmp_path, progress=progress)]
    assert names == ["A.EW", "A.NS", "B"]
    assert all(name in progress.warnings[0] for name in ("A.UD", "B.SA.asc", "C.AT2", "read me", "model.csv"))
    (tmp_path / "empty.AT2").touch()
    with pytest.raises(InputError, match=r"empty\.AT2"):
        read_accelerograms(tmp_path)


def test_real_files(shared):
    motions = {motion.name: motion for motion in read_accelerograms(shared / "earthquakes/peer")}
    assert (len(motions), len(motions["GIL067"].samples), motions["GIL067"].step) == (7, 7991, 0.005)
    assert motions["LV3090"].samples[:2] == approx([-0.116077e-2, 0.173780e-2])
    # Each header states its own peak.
    (shake,), (kiknet,) = (
        read_accelerograms(shared / "earthquakes" / name) for name in ("shake91", "kiknet/ascii")
    )
    assert (shake.pga, shake.step, len(shake.samples)) == (approx(0.1128945, rel=1e-5), 0.02, 2000)
    assert kiknet.pga * GRAVITY * 100 == approx(46.333, abs=0.001)
    levels = read_accelerograms(shared / "expected/response/motions.csv")
    assert [motion.pga for motion in levels] == approx([0.01, 0.1, 0.3])


def test_a_spectrum_needs_its_unit_and_enough_periods(tmp_path):
    path = tmp_path / "uhs.csv"
    path.write_text("Period (s),Sa (m/s2)\n2,1\n0,2\n0.2,5\n0.5,4\n")
    assert is_spectrum_table(path) and not is_spectrum_table(tmp_path)
    assert read_spectrum(read_table(path))([0, 0.2, 2]) * GRAVITY == approx([2, 5, 1])
    for text, message in (
        ("period,psa\n0,2\n0.2,5\n0.5,4\n2,1\n", "with its unit"),
        ("period,psa (g)\n0.2,.5\n0.3,.5\n0.5,.4\n2,.1\n", "too few periods"),
        ("period,psa (g)\n0,.2\n0.2,\n0.5,.4\n2,.1\n", "row 3"),
        ("period,psa (g)\n0,.2\n0.2,.5\n0.2,.6\n0.5,.4\n2,.1\n", "two values"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            read_spectrum(read_table(path))


def test_soil_curves_may_have_modulus_and_damping_at_different_strains():
    rows = {
        "curves": ["clay", "", ""],
        "strain (%)": [0.01, 0.1, 1],
        "G/Gmax": [1, None, 0.2],
        "D (%)": [2, 9, 20],
    }
    (clay,) = read_soil_curves(Table.from_frame(pd.DataFrame(rows)))
    assert np.array([clay.strain, clay.modulus, clay.damping]) == approx(
        np.array([[1e-4, 1e-3, 1e-2], [1, 0.6, 0.2], [0.02, 0.09, 0.2]])
    )
    with pytest.raises(InputError, match="states no unit"):
        read_soil_curves(Table.from_frame(pd.DataFrame(rows).rename(columns={"strain (%)": "strain"})))
    with pytest.raises(InputError, match=r"row 1.*G/Gmax"):
        read_soil_curves(Table.from_frame(pd.DataFrame({**rows, "G/Gmax": [100, 60, 20]})))
