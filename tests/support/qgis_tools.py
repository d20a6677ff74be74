"""Driving QGIS from tests."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import Mock, patch

from .paths import ROOT


@functools.cache
def start_qgis():
    from qgis.core import QgsApplication

    profile = tempfile.mkdtemp(prefix="microzone-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    application = QgsApplication.instance()
    if application is None:
        application = QgsApplication([], True, profile)
        application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from qgis.analysis import QgsNativeAlgorithms

    from microzone.processing_algorithms.provider import MicrozoneProvider

    application.providers = [QgsNativeAlgorithms(), MicrozoneProvider()]
    for provider in application.providers:
        QgsApplication.processingRegistry().addProvider(provider)
    return application


def find_algorithm(name):
    """A fresh instance, from an id or the path of a model."""
    from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

    start_qgis()
    if str(name).endswith(".model3"):
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(str(name))
        return model
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(
        name if ":" in name else f"microzone:{name}"
    )
    assert algorithm is not None, f"no algorithm {name}"
    return algorithm


@dataclass
class Run:
    results: dict
    context: object
    log: str

    def __getitem__(self, name):
        return self.results[name]

    def layer(self, name):
        from qgis.core import QgsProcessingUtils

        return QgsProcessingUtils.mapLayerFromString(self.results[name], self.context)

    def frame(self, name):
        """The output as a DataFrame, with a `geometry` column of shapely objects if it has any."""
        import numpy as np
        from qgis.core import QgsProcessingUtils

        from microzone.processing_algorithms.framework.features import read_features
        from microzone.processing_algorithms.framework.frames import to_table

        table = to_table(
            read_features(QgsProcessingUtils.variantToSource(self.layer(name), self.context)), name
        )
        if table.geometry is None:
            return table.frame
        shapes = np.empty(len(table), dtype=object)
        for row, shape in enumerate(table.geometry):
            shapes[row] = shape
        return table.frame.assign(geometry=shapes)


def run_algorithm(name, *, feedback=None, context=None, **parameters):
    """Run as Processing does, raising QgsProcessingException on any refusal."""
    from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProject

    algorithm = find_algorithm(name)
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    unknown = [key for key in parameters if algorithm.parameterDefinition(key) is None]
    assert not unknown, f"{name} has no parameter {unknown}"
    if context is None:
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
    feedback = feedback or QgsProcessingFeedback()
    accepted, message = algorithm.checkParameterValues(parameters, context)
    if not accepted:
        raise QgsProcessingException(message)
    results, succeeded = algorithm.run(parameters, context, feedback, {}, False)
    if not succeeded:
        raise QgsProcessingException(feedback.textLog())
    return Run(results, context, feedback.textLog())


def qgis_process(name, *, environment=None, **parameters):
    """The results of the real program, with its log under "log"."""
    name = str(name) if ":" in str(name) or str(name).endswith(".model3") else f"microzone:{name}"
    arguments = [f"{key}={value}" for key, value in parameters.items()]
    done = subprocess.run(
        [ROOT / "tools" / "qgis-process", "--json", "run", name, "--", *arguments],
        capture_output=True,
        text=True,
        timeout=900,
        env={**os.environ, **(environment or {})},
        cwd=tempfile.gettempdir(),
    )
    assert done.returncode == 0, (
        f"qgis_process ended with {done.returncode}:\n{done.stderr}\n{done.stdout[-3000:]}"
    )
    answer = json.loads(done.stdout[done.stdout.index("{") :])
    return {**answer["results"], "log": json.dumps(answer.get("log", {}), ensure_ascii=False)}


@functools.cache
def _desktop():
    """What the dialogs want of the desktop: its window, canvas and layer tree."""
    from qgis.core import QgsLayerTreeModel, QgsProject
    from qgis.gui import QgisInterface, QgsLayerTreeView, QgsMapCanvas
    from qgis.PyQt import sip
    from qgis.PyQt.QtWidgets import QMainWindow

    start_qgis()
    desktop, window = Mock(spec=QgisInterface), QMainWindow()
    desktop.mainWindow.return_value, desktop.mapCanvas.return_value = window, QgsMapCanvas(window)
    desktop.activeLayer.return_value = desktop.browserModel.return_value = None
    desktop.layerTreeView.return_value = view = QgsLayerTreeView(window)
    view.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), view))
    atexit.register(sip.delete, window)  # Qt crashes if a widget outlives the application
    return desktop


@contextmanager
def algorithm_dialog(name, batch=False):
    from qgis import utils
    from qgis.PyQt import sip

    with patch.object(utils, "iface", _desktop()):
        from processing.gui.AlgorithmDialog import AlgorithmDialog
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

        dialog = (BatchAlgorithmDialog if batch else AlgorithmDialog)(
            find_algorithm(name), parent=utils.iface.mainWindow()
        )
    try:
        yield dialog
    finally:
        sip.delete(dialog)
