"""Damaged files for each of our own readers, which must give a result or an `InputError`.

`PYTHONPATH=tests python -m support.fuzzing ROUNDS [SEED]` prints each failure, and exits with 1 if there is
one. It caps its own memory and each reading's processor time, so it needs a process to itself, on Unix.
"""

import json
import logging
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
from pathlib import Path

import numpy as np
import obspy

from microzone.engine.core.errors import InputError
from microzone.engine.depth.settings import RelationSettings
from microzone.engine.formats.calibration import read_calibration
from microzone.engine.formats.curve_files import find_curves, why_unread
from microzone.engine.formats.gathers.scan import scan_gathers
from microzone.engine.formats.ground_model import read_ground_model, write_ground_model
from microzone.engine.formats.motions import read_accelerograms, read_soil_curves, read_spectrum
from microzone.engine.formats.preview import preview_table
from microzone.engine.formats.recordings.scan import scan_folders
from microzone.engine.formats.sensors import sensors_from
from microzone.engine.formats.settings import TableSettings
from microzone.engine.formats.tables import read_table
from microzone.engine.layers.selection import select_stations
from microzone.engine.steps.depth.depth import choose_calibration
from microzone.engine.steps.ground.groundmodel import ground_model
from microzone.engine.study.settings import StudySettings, read_settings

from . import depth
from . import recordings as made
from .paths import ROOT
from .surface_waves import seg2_bytes, segy_bytes, su_bytes

SECONDS, EXTRA_BYTES = 5, 2**30
PIECES = [
    *(b"", b"\0", b"\xff" * 4, b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\0\0\0\x80", b"\0" * 8),
    *(
        piece.encode()
        for piece in [
            '"',
            ",",
            ";",
            "\n",
            "\t",
            "#",
            "-",
            "/",
            "(",
            ")",
            "[",
            "=",
            ">",
            "%",
            "°",
            "±",
            "²",
            "✓",
            "٣",
            "′",
            ".",
            "'",
        ]
    ),
    *(b" ", b"(" * 300, b"1 " * 500, b"a" * 3000, b"9" * 400, b",," * 200, b" (ft)", b" (m asl)"),
]
NUMBERS = [b"0", b"-1", b"1e308", b"1e999", b"1e-320", b"nan", b"inf", b"99999999999", b"", b"1,234", b"0.5"]


def _table(kind, **settings):
    return lambda path: not preview_table(path, kind, TableSettings(**settings)).refusal


def _recordings(path):
    sources = scan_folders([path.parent], progress=made.listening()).sources
    return [source.load() for source in sources]


def _curves(path):
    why_unread(path.parent)
    return [each for each in find_curves(path.parent, "EPSG:32633", made.listening())[0] if each.curve]


def _gathers(path):
    return list(scan_gathers(path.parent, None, [], made.listening()))


def _motions(path):
    return read_accelerograms(path, progress=made.listening())


def _ground_model():
    sites = select_stations(depth.stations(f0=[1, 2, 3, 4]))
    relation = choose_calibration(None, RelationSettings(relation="ibs1999"))
    town = ground_model(sites, depth.boreholes(depth=[90, 40]), relation, progress=made.listening())
    with tempfile.TemporaryDirectory() as folder:
        write_ground_model(Path(folder, "model.json"), town.model)
        return Path(folder, "model.json").read_bytes()


def _companions(name, noise):
    """The undamaged files without which this one is no recording or no shot."""
    if name == "a.sac":
        return {f"a{n}.sac": made.encoded([made.traces(noise)[n]], "SAC") for n in (1, 2)}
    if name == "a.vt2":
        return {"a000.vt2": made.peer(noise[1], "000"), "a090.vt2": made.peer(noise[2], "090")}
    trace = obspy.Trace(noise[0, :100].astype("f4"), {"channel": "HNE", "delta": 0.01})
    return {f"g{n}.sac": made.encoded([trace], "SAC") for n in range(2, 8)} if name == "g1.sac" else {}


def samples():
    """Each file's name, its content, and its reader."""
    noise, shot = made.noise(count=600), made.noise(count=160).reshape(8, 60).astype(float)
    frequency = np.geomspace(0.5, 16, 12).round(3)
    ratio = (1 + 4 * np.exp(-(np.log(frequency / 2) ** 2))).round(3)
    curve = made.rows([frequency, ratio, ratio / 2, ratio * 2], "\t")
    wave = (0.1 * np.sin(np.arange(100) / 3)).round(5)
    cards = made.rows(wave.reshape(-1, 5).T)
    point = "<StatPoint><x>5</x><mean>0.004</mean><stddev>0.0002</stddev></StatPoint>"
    mode = "<Mode><slowness>Phase</slowness><polarisation>Love</polarisation><index>0</index></Mode>"
    utm, released = {"crs": "EPSG:32633"}, ROOT / "tests/released/v1.0"
    stations = "Title\nid,x,y,f0 (Hz),f0_std (%),a0,outcrop,z\n,m,m,,,,,m\n" + "".join(
        f"S{n},50{n}000,46{n}0000,{n}.5,10,{n + 2},{'x' * (n % 2)},12\n" for n in range(1, 5)
    )
    holes = "id;Lat;min;Lon;min;Depth (ft);unit;reached;Remarks;elev (m);T0\n"
    holes += "A;45;30,5;9;15;>100;ft;no;no rock;120;0,5\nB;45;31;9;16;50;ft;yes;granite;110;1 ± 0,1\n"
    layers = "model,x,y,thickness,vp,vs,density,damping (%),plasticity,water_table\n"
    layers += "A,500000,4650000,10,500,200,1900,2,15,3\nA,,,0,2000,800,2200,1,0,3\n"
    tiny = obspy.Trace(wave.astype("f4"), {"channel": "HNE", "delta": 0.01})
    in_nanometres = obspy.Trace(1e9 * tiny.data, {"channel": "HNE", "delta": 0.01, "sac": {"idep": 8}})
    return {
        "stations.csv": (stations, _table("stations", **utm)),
        "pair.csv": ("id,Coordinates,f0\nA,\"45.5, 9.2\",1/2\nB,45°30'N 9°12'E,flat\n", _table("stations")),
        "packed.txt": (
            "id Lat(DDMMSS) Lon(DDMMSS) f0\nA 453010 091520 1\nB 453110 091620 2\n",
            _table("stations"),
        ),
        "boreholes.csv": (holes, _table("boreholes")),
        "heights.csv": (
            "id,Rockhead (mAOD),elevation,Total depth\nA,20,50,40\nB,10,40,35\n",
            _table("boreholes"),
        ),
        "model.csv": (layers, _table("profiles", **utm)),
        "steps.csv": ("depth,vs\n0,200\n10,200\n10,400\n30,400\n30,800\n", _table("profiles")),
        "intervals.csv": ("depth,vs (m/s)\n0-10,200\n10-30,400\n>30,800\n", _table("profiles")),
        "model.txt": ("# Layered model 1: value=0.3\n2\n10 500 200 1900\n0 2000 800 2200\n", _table("model")),
        "bounds.csv": (
            "thickness,vs,sublayers,bedrock\n2-30,100-300,2,no\n,300-900,1,yes\n",
            _table("bounds"),
        ),
        "curve.csv": (
            "T (s),velocity,std,wave,mode\n0.2,400,20,love,0\n0.1,300,9,R,1\n",
            _table("dispersion"),
        ),
        "factors.txt": ("5 0.0025 1.05\n8 0.0033 1.05\n12 0.0042 1.05\n", _table("dispersion")),
        "geopsy.txt": ("# Mode 0\n5 0.0025 0.0001 1 1\n8 0.0033 0.0001 1 1\n", _table("dispersion")),
        "a.target": (
            f'<Dinver><TargetList><T type="dispersion"><ModalCurve>{mode}{point}</ModalCurve></T>'
            "</TargetList></Dinver>",
            _table("dispersion"),
        ),
        "sensors.csv": ("id,x,y\n1,0,0\n2,10,0\n3,0,10\n", lambda path: sensors_from(read_table(path))),
        "curves.csv": ("frequency\thv\thv_low\thv_high\n" + curve, _curves),
        "bare.txt": (curve, _curves),
        "a.hv": (
            "# GEOPSY output version 1.1\n# Number of windows = 40\n# f0 from average\t2.1\n"
            "# f0 from windows\t2\t1.9\t2.1\n# Position\t500000 4800000 12\n" + curve,
            _curves,
        ),
        "grilla.asc": (
            "Site ID:\tA\nSampling rate:\t128 Hz\nTrace length:\t0h20'00''\nWindow size: 20 s\n\n"
            "freq.   H/V   Std.Dev.\n" + made.rows([frequency, ratio, ratio / 5], "\t"),
            _curves,
        ),
        "a.mseed": (made.encoded(made.traces(noise)), _recordings),
        "a.sac": (made.encoded(made.traces(noise)[:1], "SAC"), _recordings),
        "a.saf": (made.saf(noise), _recordings),
        "a.shark": (made.minishark(noise), _recordings),
        "a.dat": (made.grilla(noise), _recordings),
        "a.vt2": (made.peer(noise[0], "UP"), _recordings),
        "a.seg2": (made.seg2(noise, code=3), _recordings),
        "noise.csv": ("time,N,E,Z\n" + made.rows([np.arange(600) / 100, *noise], ","), _recordings),
        "shot.sg2": (
            seg2_bytes(shot, [{"SAMPLE_INTERVAL": 0.001, "RECEIVER_LOCATION": x} for x in range(8)]),
            _gathers,
        ),
        "shot.sgy": (segy_bytes(shot, gx=np.arange(8)), _gathers),
        "shot.su": (su_bytes(shot, offset=np.arange(8)), _gathers),
        "shot.txt": ("Sample rate (Hz): 1000 | dx = 2 m\n" + made.rows(shot), _gathers),
        "g1.sac": (made.encoded([tiny], "SAC"), _gathers),
        "a.at2": ("PEER\nQuake, 090\nACCELERATION IN UNITS OF G\nNPTS= 100, DT= .01 SEC\n" + cards, _motions),
        "esm.asc": (
            "EVENT_NAME: X\nSAMPLING_INTERVAL_S: 0.01\nNDATA: 100\nSTREAM: HNE\nUNITS: cm/s^2\n"
            "DATA_TYPE: ACCELERATION\n" + made.rows([wave * 981]),
            _motions,
        ),
        "knet.ew": (
            "Origin Time       2000/01/01\nSampling Freq(Hz) 100Hz\nDuration Time(s)  1\n"
            "Dir.              E-W\n"
            "Scale Factor      2000(gal)/8388608\nMemo.\n"
            + made.rows((wave * 4e6).astype(int).reshape(-1, 5).T),
            _motions,
        ),
        "motion.csv": (
            "time (s),acceleration (g)\n" + made.rows([np.arange(100) / 100, wave], ","),
            _motions,
        ),
        "motion.sac": (made.encoded([in_nanometres], "SAC"), _motions),
        "spectrum.csv": (
            "period (s),psa (g)\n0,0.2\n0.2,0.5\n1,0.2\n2,0.1\n",
            lambda path: read_spectrum(read_table(path)),
        ),
        "soil.csv": (
            "curves,strain (%),modulus,damping (%)\nA,0.001,1,1\nA,0.01,0.8,4\nA,1,0.1,20\n",
            lambda path: read_soil_curves(read_table(path)),
        ),
        "ground_model.json": (_ground_model(), read_ground_model),
        "calibration.json": ((released / "calibration.json").read_bytes(), read_calibration),
        "settings.json": (
            json.dumps(json.loads((released / "settings.json").read_text("utf-8"))),
            lambda path: StudySettings(read_settings(path)),
        ),
    }


def damaged(data, rng):
    """With a few cuts, insertions, overwritten bytes or absurd numbers, mostly near the header."""
    for _ in range(rng.choice((1, 1, 2, 4))):
        at = rng.randrange(min(len(data), rng.choice((100, 700, 4000, len(data)))) + 1)
        piece, kind = rng.choice(PIECES), rng.randrange(7)
        number = re.compile(rb"-?[\d.]+").search(data, at)
        if kind < 2 and number:
            data = data[: number.start()] + rng.choice(NUMBERS) + data[number.end() :]
        elif kind < 4:
            piece = piece[:8] if kind == 2 else rng.randbytes(rng.choice((1, 2, 4)))
            data = data[:at] + piece + data[at + len(piece) :]
        elif kind < 6:
            data = data[:at] + piece + data[at + rng.choice((0, 1, 5, 40)) :]
        else:
            data = data[:at] if rng.random() < 0.5 else data[:at] + data[at // 2 :]
    return data


class TooSlow(BaseException):
    """Not an Exception, which a reader might contain."""


class _Contained(logging.Handler):
    """An unforeseen error that a reader turned into "please report this" is a failure too."""

    def emit(self, record):
        if record.exc_info:
            raise _Escaped from record.exc_info[1]


class _Escaped(BaseException):
    pass


def _too_slow(*_):
    raise TooSlow


def main(rounds, seed=0):
    files, failures = samples(), set()
    logging.getLogger("microzone").addHandler(_Contained())
    signal.signal(signal.SIGVTALRM, _too_slow)
    statm = Path("/proc/self/statm")
    if statm.exists():
        limit = int(statm.read_text().split()[0]) * resource.getpagesize() + EXTRA_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
    for name, (content, read) in files.items():
        content = content if isinstance(content, bytes) else content.encode()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            for other, data in _companions(name, made.noise(count=600)).items():
                made.put(Path(folder, other), data)
            assert read(made.put(path, content)), f"{name} is not read even undamaged"
            for turn in range(seed, seed + rounds):
                path.write_bytes(damaged(content, random.Random(f"{name} {turn}")))
                signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
                try:
                    read(path)
                except InputError as error:
                    if isinstance(error.__cause__, MemoryError):
                        failures.add(name)
                        print(f"{name}, seed {turn}: out of memory")
                except (Exception, TooSlow, _Escaped) as error:
                    cause = error.__cause__ if isinstance(error, _Escaped) else error
                    frames = traceback.extract_tb(cause.__traceback__)
                    last = [frame for frame in frames if "engine" in frame.filename][-1:] or frames[-1:]
                    place = f"{Path(last[0].filename).name}:{last[0].lineno}"
                    if place not in failures:
                        print(f"{name}, seed {turn}: {repr(cause)[:150]} at {place}", flush=True)
                    failures.add(place)
                finally:
                    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(f"{rounds * len(files):,} files read")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
