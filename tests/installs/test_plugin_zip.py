"""The plugin zip: the repository's rules, Qt6, and a run in a clean profile."""

import ast
import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support.paths import RHINE, ROOT
from support.studies import FILES


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    subprocess.run([sys.executable, ROOT / "tools/build_zip.py", folder], check=True)
    (path,) = folder.glob("*.zip")
    zipfile.ZipFile(path).extractall(folder)
    return path


@pytest.fixture(scope="module")
def plugin(archive):
    return archive.parent / "microzone"


def test_the_zip_meets_the_plugin_repositorys_rules(archive, plugin):
    names = zipfile.ZipFile(archive).namelist()
    assert archive.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"microzone"}
    assert {"microzone/LICENSE", "microzone/__init__.py"} <= set(names)
    assert not [name for name in names if "__pycache__" in name or "/tests/" in name or "/." in name]
    assert not {Path(name).suffix for name in names} & {".so", ".dll", ".exe", ".pyc", ".nbc", ".nbi"}
    metadata = configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt", encoding="utf-8")
    general = metadata["general"]
    for name in (
        "name",
        "description",
        "about",
        "version",
        "qgisMinimumVersion",
        "author",
        "email",
        "tracker",
        "repository",
    ):
        assert general[name]
    assert general["qgisMaximumVersion"] == "4.99"
    assert (plugin / general["icon"]).exists()

    from microzone.engine.core.dependencies import DEPENDENCIES

    assert all(dependency.name in general["about"] for dependency in DEPENDENCIES)


def test_bandit_finds_nothing_of_medium_severity(plugin):
    done = subprocess.run(
        [sys.executable, "-m", "bandit", "-q", "-r", "-ll", "-f", "json", plugin],
        capture_output=True,
        text=True,
    )
    report = json.loads(done.stdout[done.stdout.index("{") :])
    assert report["metrics"]["_totals"]["loc"] > 10_000
    assert [
        (found["filename"], found["line_number"], found["test_name"]) for found in report["results"]
    ] == []


def qt5_only(source):
    """What PyQt6 would refuse: unscoped enums, as the installed bindings tell, and dropped names."""
    import qgis.core
    import qgis.gui
    from qgis.PyQt import QtCore, QtGui, QtWidgets

    classes = {
        name: value
        for module in (QtCore, QtGui, QtWidgets, qgis.core, qgis.gui)
        for name, value in vars(module).items()
    }
    dropped = {"exec_", "QRegExp", "QDesktopWidget", "setMargin", "toTime_t", "qApp"}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("PyQt"):
            yield node.module
        if isinstance(node, ast.alias) and node.name in dropped:
            yield node.name
        if not isinstance(node, ast.Attribute):
            continue
        owner = getattr(node.value, "id", None) or getattr(node.value, "attr", "")
        value = getattr(classes.get(owner), node.attr, None) if owner.startswith("Q") else None
        if node.attr in dropped or (isinstance(value, int) and type(value) not in (int, bool)):
            yield f"{owner}.{node.attr}"


def test_the_qt6_check_sees_planted_faults():
    source = (
        "from PyQt5 import QtCore\nQt.AlignLeft; "
        "Qt.AlignmentFlag.AlignLeft; QgsUnitTypes.RenderPoints; box.exec_()"
    )
    assert sorted(qt5_only(source)) == ["PyQt5", "QgsUnitTypes.RenderPoints", "Qt.AlignLeft", "box.exec_"]


def test_the_code_is_fit_for_qt6(plugin):
    found = {
        str(path.relative_to(plugin)): list(qt5_only(path.read_text("utf-8")))
        for path in plugin.rglob("*.py")
    }
    assert {name: faults for name, faults in found.items() if faults} == {}


def test_the_zip_runs_the_main_job_in_a_clean_profile(plugin, qgis_process, tmp_path):
    # The system's Python has neither our package nor obspy nor numba.
    environment = {"MICROZONE_PLUGIN": str(plugin), "MICROZONE_PYTHON": "/usr"}
    tables = {"STATIONS": RHINE / "stations.csv", "BOREHOLES": RHINE / "boreholes.csv"}
    qgis_process(
        "microzonation",
        environment=environment,
        **tables,
        CRS="EPSG:31466",
        CELL_SIZE=400,
        OUTPUT_FOLDER=tmp_path,
    )
    assert all((tmp_path / name).exists() for name in (*FILES, "project.qgz", "map.pdf"))


def test_the_plugin_loads_without_its_dependencies_and_says_what_to_install(plugin, qgis_process, tmp_path):
    absent = ("scipy", "pandas", "geopandas", "rasterio", "matplotlib", "shapely", "pyproj")
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nsys.modules.update(dict.fromkeys({absent}))\n")
    environment = {"MICROZONE_PLUGIN": str(plugin), "MICROZONE_PYTHON": "/usr", "PYTHONPATH": str(tmp_path)}
    with pytest.raises(
        AssertionError, match=r"not installed: scipy \(for .*Check dependencies.*pip install scipy"
    ):
        qgis_process(
            "microzonation",
            environment=environment,
            STATIONS=RHINE / "stations.csv",
            OUTPUT_FOLDER=tmp_path / "out",
        )
