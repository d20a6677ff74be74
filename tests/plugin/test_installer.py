"""The real pip, kept to a folder of wheels that the test makes."""

import importlib
import os
import sys
import time
import zipfile
from unittest.mock import Mock

import numpy as np
import pytest

from microzone.engine.core import dependencies
from microzone.engine.core.errors import Cancelled, InputError
from microzone.engine.core.progress import Progress
from microzone.plugin import installer


def wheel(folder, name, version, requires=()):
    info = f"{name}-{version}.dist-info"
    needs = "".join(f"Requires-Dist: {requirement}\n" for requirement in requires)
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}/__init__.py", f"__version__ = '{version}'\n")
        archive.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{needs}"
        )
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{info}/RECORD", "")


@pytest.fixture
def offline(tmp_path, monkeypatch):
    """pip's options. The newest `mzreader` needs a newer numpy, which is on offer."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setattr(sys, "path", list(sys.path))
    wheels = tmp_path / "wheels"
    wheels.mkdir()
    wheel(wheels, "numpy", "99.0")
    wheel(wheels, "mzhelper", "1.0")
    wheel(wheels, "mzreader", "1.0", ["numpy", "mzhelper"])
    wheel(wheels, "mzreader", "2.0", ["numpy>=99"])
    wheel(wheels, "mzgreedy", "1.0", ["numpy>=99"])
    yield ["--no-index", "--find-links", str(wheels)]
    sys.modules.pop("mzreader", None)


def test_the_dialog_installs_on_the_user_s_word_and_leaves_numpy_alone(
    qgis_app, tmp_path, offline, monkeypatch
):
    from microzone.plugin.dependency_dialog import DependencyDialog

    listed = (dependencies.Dependency("numpy", "computing"), dependencies.Dependency("mzreader", "reading"))
    monkeypatch.setattr(dependencies, "DEPENDENCIES", listed)
    folder = tmp_path / "paquets à moi"
    dialog = DependencyDialog(folder, pip_options=offline)
    assert [dialog.packages.topLevelItem(row).text(1) for row in (0, 1)] == [np.__version__, "missing"]
    assert not folder.exists()
    dialog.install_button.click()
    deadline = time.monotonic() + 200
    while dialog.is_installing and time.monotonic() < deadline:
        qgis_app.processEvents()
        time.sleep(0.05)
    assert dialog.packages.topLevelItem(1).text(1) == "1.0", dialog.log.toPlainText()
    assert not dialog.install_button.isEnabled()
    assert sorted(path.parent.name for path in folder.glob("*/*/__init__.py")) == ["mzhelper", "mzreader"]
    assert importlib.import_module("mzreader").__version__ == "1.0"
    assert sys.path[-1].startswith(str(folder))


def test_a_package_that_needs_another_numpy_is_refused(tmp_path, offline):
    with pytest.raises(InputError, match="never replaced"):
        installer.install(["mzgreedy"], tmp_path / "packages", Progress(), offline)
    assert not list((tmp_path / "packages").iterdir())


def test_a_cancel_leaves_nothing(tmp_path, offline):
    with pytest.raises(Cancelled):
        installer.install(["mzreader"], tmp_path / "packages", Progress(is_cancelled=lambda: True), offline)
    assert not list((tmp_path / "packages").iterdir())


def test_python_is_found_where_the_executable_is_qgis(tmp_path, monkeypatch):
    (tmp_path / "apps").mkdir()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "apps"))
    (tmp_path / "qgis-bin.exe").touch()
    with pytest.raises(InputError, match="was not found"):
        installer.find_python()
    (tmp_path / "apps" / "python.exe").touch()
    assert installer.find_python() == tmp_path / "apps" / "python.exe"


def test_on_macos_the_wrapper_comes_first_and_the_advice_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "QGIS"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "Frameworks"))
    for name in ("python", f"python3.{sys.version_info.minor}"):
        (tmp_path / name).touch()
    assert installer.find_python() == tmp_path / "python"
    assert "python3-pip" not in installer._explain("No module named pip")


def test_the_plugin_loads_without_its_packages_and_says_which(qgis_app, monkeypatch):
    from qgis.gui import QgsMessageBar
    from qgis.PyQt.QtWidgets import QMainWindow

    from microzone.plugin.main import MicrozonePlugin

    iface, window, bar = Mock(), QMainWindow(), QgsMessageBar()
    iface.addToolBar, iface.messageBar = window.addToolBar, lambda: bar
    monkeypatch.setattr(dependencies, "is_installed", lambda name: name != "rasterio")
    plugin = MicrozonePlugin(iface)
    monkeypatch.setattr(plugin, "initProcessing", lambda: None)  # the tests have registered the provider
    plugin.initGui()
    plugin.actions["review"].trigger()
    (notice,) = bar.items()
    assert "not installed: rasterio." in notice.text() and plugin.panel is None
