"""A cancel, a kill, a full disk or a second run must leave earlier results whole."""

import csv
import html
import resource
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import geopandas as gpd
import pytest

from microzone.engine.core.errors import Cancelled
from microzone.engine.core.progress import Progress
from microzone.engine.formats.survey import Survey
from microzone.engine.study.folder import open_folder
from microzone.engine.study.settings import StudySettings
from microzone.standalone import run_files
from support.studies import command, run, run_program, snapshot, stations_in

PLACES = [(500_000 + 400 * (n % 4), 4_650_000 + 350 * (n // 4)) for n in range(12)]
NAMES = [
    "<script>alert(1)</script>",
    '=HYPERLINK("x")',
    "../../up",
    'O\'Brien "2"; DROP TABLE stations',
    "$x^2$",
    "[% 1/0 %]",
]


def write_stations(path, names=(), scale=1.0):
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [
            (names[n] if n < len(names) else f"P{n}", x, y, scale * (1 + n / 4))
            for n, (x, y) in enumerate(PLACES)
        ]
        csv.writer(file).writerows([("id", "x", "y", "f0"), *rows])
    return ["--stations", path, "--crs", "EPSG:32633", "--cell-size", 100, "--relation", "ibs1999"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    assert run(*write_stations(folder / "first.csv"), "--out", folder / "out") == 0
    return folder / "out"


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


@pytest.fixture
def changed(tmp_path, out):
    """The arguments of a run that would give other results."""
    return [*write_stations(tmp_path / "second.csv", scale=2), "--out", out]


@pytest.mark.parametrize("at", [0.0, 0.3, 0.7, 0.82, 0.88, 1.0])
def test_a_cancel_at_any_stage(at, out, changed):
    before, seen = snapshot(out), [0.0]
    progress = Progress(on_fraction=seen.append, is_cancelled=lambda: seen[-1] >= at)
    settings = StudySettings(
        {
            "tables": {"crs": "EPSG:32633"},
            "relation": {"relation": "ibs1999"},
            "interpolation": {"cell_size": 100},
        }
    )
    with pytest.raises(Cancelled):
        run_files({"stations": changed[1]}, out, settings, progress, maps=False)
    assert snapshot(out) == before
    assert seen == sorted(seen)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_kill_while_writing(number, status, out, changed):
    before = snapshot(out)
    with subprocess.Popen(command("run", "--quiet", *changed), stderr=subprocess.DEVNULL) as process:
        while not (out / ".microzone/staging/survey.gpkg").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
    assert process.returncode == status
    assert snapshot(out) == before
    assert run(*changed) == 0
    assert stations_in(out)["f0"]["P0"] == 2


@pytest.mark.parametrize("room", [1_500, 60_000, 300_000])
def test_a_full_disk(room, out, changed):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    before = snapshot(out)
    done = run_program("run", "--no-maps", *changed, preexec_fn=limit)
    assert done.returncode == 2
    assert "could not be written" in done.stderr and "Traceback" not in done.stderr
    assert snapshot(out) == before


def test_a_second_run_at_the_same_time_is_refused(out, changed, capsys):
    before = snapshot(out)
    with open_folder(out):
        assert run(*changed) == 2
    assert "Another run is writing" in capsys.readouterr().err
    assert snapshot(out) == before


def test_a_rerun_removes_stale_maps_and_keeps_the_users_work(out, changed):
    (out / "my notes.txt").write_text("mine")
    stations_in(out).head(2).reset_index().to_file(out / "survey.gpkg", layer="my_sites", driver="GPKG")
    with closing(sqlite3.connect(out / "survey.gpkg")) as reader:  # as QGIS holds it
        reader.execute("PRAGMA journal_mode = WAL")
        assert run(*changed, "--relation", "none") == 0
        assert reader.execute("SELECT min(f0) FROM stations").fetchone() == (2,)
    assert sorted(snapshot(out)) == [
        "f0.tif",
        "my notes.txt",
        "report.html",
        "survey-kept-1.gpkg",
        "survey.gpkg",
    ]
    assert len(gpd.read_file(out / "survey-kept-1.gpkg", layer="my_sites")) == 2


def test_an_input_in_the_output_folder_is_not_replaced(out, capsys):
    before = snapshot(out)
    assert run("--stations", out / "survey.gpkg", "--out", out) == 2
    assert "inputs are never altered" in capsys.readouterr().err
    assert snapshot(out) == before


def test_a_survey_of_a_later_format_is_left_alone(out, changed, capsys):
    with closing(sqlite3.connect(out / "survey.gpkg")) as connection, connection:
        connection.execute("UPDATE metadata SET value = '99' WHERE name = 'format_version'")
    assert run(*changed) == 2
    assert "format version 99" in capsys.readouterr().err


def test_names_stay_text(tmp_path):
    folder = tmp_path / "a b" / "città"
    arguments = [
        *write_stations(tmp_path / "it's.csv", NAMES),
        "--set",
        f"map_title={NAMES[0]}{NAMES[5]}",
        "--set",
        "station_names=yes",
    ]
    done = run_program("run", *arguments, "--out", folder)
    assert done.returncode == 0, done.stderr
    assert list(stations_in(folder).index[: len(NAMES)]) == NAMES
    report = (folder / "report.html").read_text("utf-8")
    assert "<script" not in report and all(html.escape(name) in report for name in NAMES)
    assert (
        "[% 1/0 %]"
        in subprocess.run(["pdftotext", folder / "map.pdf", "-"], capture_output=True, text=True).stdout
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a b", "it's.csv"]
    Survey(folder / "survey.gpkg").save_decision(NAMES[3], {"exclude": True})
    assert list(Survey(folder / "survey.gpkg").decisions()) == [NAMES[3]]
