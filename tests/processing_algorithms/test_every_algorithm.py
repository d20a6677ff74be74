"""Every algorithm in each way that QGIS runs it: from its dialog, in batch mode, and as a model step."""

import threading
import time
import traceback
from pathlib import Path

import pyproj
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QTextEdit

from microzone.processing_algorithms.framework.job import Job
from microzone.processing_algorithms.provider import algorithm_classes
from support import workbench
from support.qgis_tools import algorithm_dialog, find_algorithm, run_algorithm

NAMES = sorted(kind.NAME for kind in algorithm_classes())
#: Those whose main output has a row for each selected feature.
ROW_FOR_ROW = {
    "hvsr",
    "referenceratio",
    "importcurves",
    "depth",
    "modeldepth",
    "amplification",
    "siteclass",
    "stylefrequencies",
    "zonestatistics",
    "buildingresonance",
}


@pytest.fixture(scope="module")
def cases(qgis_app, tmp_path_factory):
    return workbench.build(tmp_path_factory.mktemp("workbench"))


@pytest.fixture(autouse=True)
def empty_project(qgis_app):
    yield
    QgsProject.instance().clear()


def main_output(algorithm):
    return algorithm.destinationParameterDefinitions()[0]


def holds_something(result):
    path = Path(result)
    return any(path.glob("[!.]*")) if path.is_dir() else path.stat().st_size > 100


@pytest.mark.parametrize("name", NAMES)
def test_the_dialog_has_help_and_gives_the_engines_defaults(name, qgis_app):
    algorithm = find_algorithm(name)
    assert Path(algorithm.svgIconPath()).stem == name
    assert len(algorithm.tags()) >= 3 and len(algorithm.shortHelpString()) > 150
    definitions = algorithm.parameterDefinitions()
    assert all(definition.help() and "_" not in definition.description() for definition in definitions)
    on_top = [d for d in definitions if not d.isDestination() and not d.flags() & type(d).Flag.FlagAdvanced]
    assert len(on_top) <= 13

    with algorithm_dialog(name) as dialog:
        wrappers = dialog.mainWidget().wrappers
        shown = {key: wrappers[key].parameterValue() for key in algorithm.setting_parameters()}
    job = Job(algorithm, shown, QgsProcessingContext(), QgsProcessingFeedback())
    for kind in algorithm.SETTINGS:
        assert job.settings(kind) == kind()


@pytest.fixture
def dialog(name, qgis_app):
    with algorithm_dialog(name, batch=True) as dialog:
        # QGIS 3.22 to 3.44 fail to list any algorithm's HTML results in a batch, for want of an argument.
        dialog.loadHTMLResults = dialog.loadHtmlResults = lambda *arguments: None
        dialog.show()  # a hidden one deletes itself when its tasks end
        yield dialog


@pytest.mark.parametrize("name", NAMES)
def test_batch_mode(name, dialog, cases, qgis_app, tmp_path):
    algorithm = find_algorithm(name)
    panel, context, output = dialog.mainWidget(), QgsProcessingContext(), main_output(algorithm)
    context.setProject(QgsProject.instance())
    panel.checkLoadLayersOnCompletion.setChecked(False)
    panel.addRow(1)
    suffix = "" if output.type() == "folderDestination" else f".{output.defaultFileExtension()}"
    targets = [tmp_path / f"row {row}{suffix}" for row in range(2)]
    for row, target in enumerate(targets):
        for key, value in cases[name].items():
            panel.wrappers[row][panel.parameter_to_column[key]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[output.name()]).setValue(
            str(target)
        )
    dialog.runAlgorithm()
    deadline = time.monotonic() + 300
    while dialog.cancelButton().isEnabled() and time.monotonic() < deadline:  # newer QGIS runs rows as tasks
        qgis_app.processEvents()
        time.sleep(0.005)
    qgis_app.processEvents()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    assert all(target.exists() and holds_something(target) for target in targets), log
    assert "failed" not in log.split("Batch execution completed")[-1], log


@pytest.fixture
def pyproj_stays_out_of_qgis_threads(monkeypatch):
    """pyproj 3.7 crashes in a thread that Qt reuses. Older versions do not, so the calls are watched."""
    offending = []

    def watch(owner):
        original = owner.__init__

        def watched(*arguments, **options):
            files = [Path(frame.f_code.co_filename).name for frame, _ in traceback.walk_stack(None)]
            if (
                "algorithm.py" in files
                and threading.current_thread() is threading.main_thread()
                and "main_thread.py" not in files
            ):
                offending.append(files[:8])
            original(*arguments, **options)

        monkeypatch.setattr(owner, "__init__", watched)

    watch(pyproj.CRS)
    watch(pyproj.Transformer)
    yield
    assert not offending


@pytest.mark.usefixtures("pyproj_stays_out_of_qgis_threads")
@pytest.mark.parametrize("name", NAMES)
def test_as_a_model_step_with_selected_features_and_a_temporary_output(name, cases, tmp_path):
    algorithm, parameters = find_algorithm(name), dict(cases[name])
    model, step = QgsProcessingModelAlgorithm("test"), QgsProcessingModelChildAlgorithm(f"microzone:{name}")
    step.setChildId("step")
    given, selected, first = {}, None, next(iter(parameters))
    if algorithm.parameterDefinition(first).type() == "source":
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(parameters.pop(first), "input", "ogr"))
        ids = [feature.id() for feature in layer.getFeatures()]
        selected = ids if name in ("forward", "siteresponse") else ids[:-1]
        layer.selectByIds(selected)
        source = QgsProcessingParameterFeatureSource(
            "source", "Source", algorithm.parameterDefinition(first).dataTypes()
        )
        model.addModelParameter(source, QgsProcessingModelParameter("source"))
        step.addParameterSources(first, [QgsProcessingModelChildParameterSource.fromModelParameter("source")])
        given["source"] = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    for key, value in parameters.items():
        step.addParameterSources(key, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    output = QgsProcessingModelOutput("result")
    output.setChildId("step")
    output.setChildOutputName(main_output(algorithm).name())
    step.setModelOutputs({"result": output})
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    assert model.toFile(str(tmp_path / "test.model3"))

    key = model.destinationParameterDefinitions()[0].name()
    run = run_algorithm(tmp_path / "test.model3", **given, **{key: "TEMPORARY_OUTPUT"})
    if main_output(algorithm).type() != "sink":
        assert holds_something(run[key])
        return
    rows = QgsProcessingUtils.mapLayerFromString(run[key], run.context).featureCount()
    assert rows == len(selected) if name in ROW_FOR_ROW else rows > 0
