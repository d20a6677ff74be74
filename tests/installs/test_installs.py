"""Each way of installing runs the main job, away from the checkout. These tests use the package index."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.paths import ROOT
from support.studies import FILES, stations_in

# pip's wheels bring their own PROJ, which cannot read the system's database.
CLEAN = {
    name: value for name, value in os.environ.items() if name not in ("PROJ_DATA", "PROJ_LIB", "PYTHONPATH")
}
CLEAN["PYTHONPATH"] = str(ROOT / "tests" / "support" / "guard")


def call(*command, cwd, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, cwd=cwd, env=CLEAN, **options
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the work tree as it stands, so that building leaves nothing in the checkout."""
    folder = tmp_path_factory.mktemp("repository")
    ignored = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder, dirs_exist_ok=True, ignore=ignored)
    call("git", "init", "--quiet", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "--quiet",
        "-m",
        "test",
        cwd=folder,
    )
    return folder


@pytest.fixture(scope="module")
def venv(repository, tmp_path_factory):
    """The wheel in a venv that has no QGIS and no numba, with the newest libraries."""
    folder = tmp_path_factory.mktemp("clean")
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, repository, cwd=folder)
    call(sys.executable, "-m", "venv", folder / "venv", cwd=folder)
    call(folder / "venv/bin/pip", "install", "--no-compile", *folder.glob("*.whl"), cwd=folder)
    return folder / "venv"


def test_the_wheel_holds_every_module_and_no_test(venv):
    (wheel,) = venv.parent.glob("*.whl")
    held = set(zipfile.ZipFile(wheel).namelist())
    for package in ("engine", "processing_algorithms", "plugin", "examples"):
        files = (
            path
            for path in (ROOT / package).rglob("*.*")
            if path.is_file() and "__pycache__" not in path.parts
        )
        assert {f"microzone/{path.relative_to(ROOT)}" for path in files} <= held
    assert not [name for name in held if "/tests/" in name or "/benchmarks/" in name]


def test_the_wheel_runs_from_raw_recordings_with_the_newest_libraries(venv, tmp_path):
    versions = {
        package["name"].lower(): package["version"]
        for package in json.loads(call(venv / "bin/pip", "list", "--format=json", cwd=tmp_path).stdout)
    }
    assert "numba" not in versions
    assert all(
        int(versions[name].split(".")[0]) >= least
        for name, least in (("numpy", 2), ("pandas", 2), ("shapely", 2), ("geopandas", 1))
    )
    done = call(venv / "bin/microzone", "example", "basin", "--out", "out", cwd=tmp_path)
    assert "no QGIS" in done.stdout
    assert "Warning: " not in "".join(
        line for line in done.stderr.splitlines() if not line.startswith("Warning: ")
    )
    assert all((tmp_path / "out" / name).exists() for name in FILES)
    assert stations_in(tmp_path / "out")["depth"].max() == pytest.approx(125, rel=0.15)


def test_pip_installs_from_a_git_url(venv, repository, tmp_path):
    call(venv / "bin/pip", "uninstall", "--yes", "microzone", cwd=tmp_path)
    call(venv / "bin/pip", "install", f"git+{repository.as_uri()}", cwd=tmp_path)
    call(venv / "bin/microzone", "example", "rhine", "--set", "cell_size=400", "--out", "out", cwd=tmp_path)
    assert all((tmp_path / "out" / name).exists() for name in FILES)
    assert stations_in(tmp_path / "out")["depth"]["W4"] == pytest.approx(108, rel=0.15)
