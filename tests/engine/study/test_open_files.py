"""Files that are open while a run wants to replace them. On Linux, conftest.py applies Windows's rule."""

import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from unittest.mock import patch

import pytest

from microzone.cli import main
from microzone.engine import workflow
from microzone.engine.formats import atomic
from microzone.engine.study import folder
from support.studies import run, snapshot, stations_in, values_of

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="an open file can be replaced")


def arguments(place, f0):
    rows = [f"P{n},{500_000 + 400 * (n % 3)},{4_650_000 + 350 * (n // 3)},{f0}" for n in range(6)]
    (place / "stations.csv").write_text("\n".join(["id,x,y,f0", *rows]))
    return [
        "--stations",
        place / "stations.csv",
        "--crs",
        "EPSG:32633",
        "--cell-size",
        200,
        "--out",
        place / "out",
    ]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    place = tmp_path_factory.mktemp("finished")
    assert run(*arguments(place, 2)) == 0
    return place / "out"


@pytest.fixture
def out(finished, tmp_path, brief_pauses):
    return shutil.copytree(finished, tmp_path / "out")


def assert_kept(out, before, capsys):
    """The old results are untouched, and the new ones are whole."""
    kept = out / "results-kept-1"
    assert f"The new results are kept in {kept}" in capsys.readouterr().err
    assert snapshot(kept).keys() == before.keys()
    assert set(stations_in(kept)["f0"]) == {5} and 5 in values_of(kept / "f0.tif").round(3)
    shutil.rmtree(kept)
    assert snapshot(out) == before


def test_a_held_file_is_reported_before_computing(out, capsys):
    with (out / "report.html").open(), patch.object(workflow, "_compute") as compute:
        assert run(*arguments(out.parent, 5)) == 2
    assert f"report.html in {out} is open" in capsys.readouterr().err and not compute.called
    assert run(*arguments(out.parent, 5)) == 0


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows minds what another program has open")
def test_a_file_held_by_another_program(out, capsys):
    holder = [sys.executable, "-c", "import sys; f = open(sys.argv[1]); print(flush=True); sys.stdin.read()"]
    with subprocess.Popen(
        [*holder, out / "f0.tif"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as program:
        program.stdout.readline()
        assert run(*arguments(out.parent, 5)) == 2
    assert "f0.tif in" in capsys.readouterr().err


def test_a_held_summary_is_reported_before_inverting(tmp_path, capsys, brief_pauses):
    with (tmp_path / "summary.csv").open("w"):
        assert main(["invert", "--sites", str(tmp_path / "sites.csv"), "--out", str(tmp_path)]) == 2
    assert "summary.csv in" in capsys.readouterr().err


def test_a_locked_survey_is_reported_before_computing(out, capsys, monkeypatch):
    monkeypatch.setattr(folder, "_LOCK_PATIENCE", 0)
    with closing(sqlite3.connect(out / "survey.gpkg")) as editor:
        editor.execute("BEGIN IMMEDIATE")
        assert run(*arguments(out.parent, 5)) == 2
    error = capsys.readouterr().err
    assert f"survey.gpkg in {out} is open" in error and "kept" not in error


def test_a_file_opened_during_the_run_costs_no_result(out, capsys):
    before, compute = snapshot(out), workflow._compute
    with ExitStack() as viewer:

        def open_and_compute(*arguments):
            viewer.enter_context((out / "report.html").open())
            compute(*arguments)

        with patch.object(workflow, "_compute", open_and_compute):
            assert run(*arguments(out.parent, 5)) == 2
    assert_kept(out, before, capsys)


def test_a_fault_in_the_last_move_puts_every_file_back(out, capsys):
    before = snapshot(out)
    with patch.object(folder, "_copy_database", side_effect=sqlite3.OperationalError("disk is full")):
        assert run(*arguments(out.parent, 5)) == 2
    assert_kept(out, before, capsys)


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path):
    scanner = (tmp_path / "a.txt").open("w")
    threading.Timer(0.1, scanner.close).start()
    atomic.write_text(tmp_path / "a.txt", "new")
    assert scanner.closed and (tmp_path / "a.txt").read_text() == "new"


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
def test_files_are_staged_in_a_folder_with_ordinary_rights(tmp_path):
    """On Windows a file keeps the rights of the folder in which it was made."""
    (tmp_path / "plain").mkdir()
    with atomic.atomic_path(tmp_path / "a.txt") as scratch:
        assert scratch.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(sys.platform != "linux", reason="the guard is for Linux")
def test_the_guard_sees_a_hidden_fault_here_and_in_a_program_that_a_test_starts(open_file_log):
    script = (
        "from microzone.engine.formats.atomic import scratch_folder\n"
        "with scratch_folder() as folder:\n"
        "    file = open(folder / 'held', 'w')\n"
        "file.close(); (folder / 'held').unlink(); folder.rmdir()"
    )
    exec(script, {})
    subprocess.run([sys.executable, "-c", script], check=True)
    assert open_file_log.read_text().count("held is open") == 2
    open_file_log.write_text("")
