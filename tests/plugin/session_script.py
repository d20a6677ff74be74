"""Run by desktop QGIS: acts as a user would, and records what it sees for test_desktop.py to judge."""

import faulthandler
import json
import os
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsPointXY,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QTextEdit, QToolBar

FOLDER = Path(os.environ["MICROZONE_TEST_FOLDER"])
OUT = FOLDER / "résultats 1"
LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
iface, project = utils.iface, QgsProject.instance()
seen = {"errors": []}


def point_of(plot, value):
    """Where a horizontal value lies, halfway up the axes."""
    plot.render_now()
    x, y = plot._axes.get_xaxis_transform().transform((value, 0.5)) / plot.devicePixelRatioF()
    return QPoint(round(x), round(plot.height() - y))


def pause(milliseconds=150):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        pause(50)


def picture(widget, name):
    pause(600)
    wait_until(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(str(FOLDER / f"{name}.png"))


def stations():
    layer = QgsVectorLayer(f"{OUT / 'survey.gpkg'}|layername=stations", "stations", "ogr")
    names = ("status", "note", "f0", "depth", "windows", "used")
    return {
        each["id"]: {"place": list(each.geometry().asPoint()), **{name: each[name] or None for name in names}}
        for each in layer.getFeatures()
    }


def mapped_depth(station):
    """As the layer in the open project has it."""
    layers = [layer for layer in project.mapLayers().values() if layer.source().endswith("depth.tif")]
    assert layers and all(isinstance(layer, QgsRasterLayer) for layer in layers)
    return [layer.dataProvider().sample(QgsPointXY(*stations()[station]["place"]), 1)[0] for layer in layers]


def run_in_background(**changes):
    parameters = {
        **json.loads((FOLDER / "parameters.json").read_text()),
        "OUTPUT_FOLDER": str(OUT),
        **changes,
    }
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("microzone:microzonation")
    context, feedback, outcome = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda succeeded, results: outcome.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    wait_until(lambda: outcome)
    pause()
    return {"succeeded": outcome[0], "log": feedback.textLog(), "layers": project.count()}


def rerun_from_the_dialog():
    """Into the same folder, while its layers and a raster of the user's own are loaded and being drawn."""
    import processing

    mine = project.addMapLayer(QgsRasterLayer(str(OUT / "depth.tif"), "Mine"))
    before, layers = mapped_depth("P5"), project.count()
    parameters = {**json.loads((FOLDER / "parameters.json").read_text()), "OUTPUT_FOLDER": str(OUT)}
    dialog = processing.createAlgorithmDialog("microzone:microzonation", parameters)
    dialog.show()
    iface.mapCanvas().refreshAllLayers()
    dialog.runButton().click()
    wait_until(dialog.wasExecuted)
    pause()
    outcome = {
        "succeeded": bool(dialog.results().get("DEPTH")),
        "before": before,
        "after": mapped_depth("P5"),
    }
    outcome["log"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    outcome["invalid"] = [layer.name() for layer in project.mapLayers().values() if not layer.isValid()]
    outcome["added"] = project.count() - layers
    dialog.close()
    utils.plugins["processing"].resultsDock.hide()  # the report opened it
    project.removeMapLayer(mine)
    return outcome


def open_panel():
    plugin = utils.plugins["microzone"]
    plugin.actions["review"].trigger()
    pause(300)
    return plugin.panel


def press(key, modifier=NO_KEY):
    QTest.keyClick(QApplication.focusWidget() or utils.plugins["microzone"].panel.form, key, modifier)


def bring_up(plot):
    tabs = utils.plugins["microzone"].panel.form.tabs
    tabs.setCurrentIndex(next((at for at in range(tabs.count()) if tabs.widget(at).isAncestorOf(plot)), 0))
    pause()


def click(plot, value):
    bring_up(plot)
    QTest.mouseClick(plot, LEFT, NO_KEY, point_of(plot, value))


def room_of(form):
    """The sizes of the window, the panel and the curve, and whether the legend lies clear of the curve."""
    form.curve.render_now()
    axes, window = form.curve._axes, iface.mainWindow()
    legend = axes.get_legend().get_window_extent(axes.figure.canvas.get_renderer())
    return {
        "window": [window.width(), window.height()],
        "panel": form.height(),
        "curve": form.curve.height(),
        "frame": axes.bbox.height / form.curve.devicePixelRatioF(),
        "legend clear": bool(legend.y0 >= axes.bbox.y1 and axes.figure.bbox.contains(legend.x1, legend.y1)),
        "hint": form.hint.isVisible() and form.hint.text(),
        "windows shown": form.ratiogram.isVisible(),
    }


def choose_peaks(panel):
    form = panel.form
    picture(iface.mainWindow(), "laptop")
    seen["laptop"] = room_of(form)
    seen["offered"] = [form.other_button.text(), form.note.toPlainText()]
    press(Qt.Key.Key_U)
    seen["took the offer"] = [panel.session.decision("P5").f0, form.other_button.text()]
    press(Qt.Key.Key_R)
    click(form.curve, 18)
    picture(iface.mainWindow(), "questioned")
    seen["questioned"] = [form.question.text(), sorted(panel.session.survey.decisions())]
    form.cancel_button.click()
    seen["cancelled"] = [form.question.isVisible(), sorted(panel.session.survey.decisions())]
    click(form.curve, 18)
    form.confirm_button.click()
    seen["insisted"] = [form.headline.text(), form.note.toPlainText()]
    press(Qt.Key.Key_R)


def review():
    iface.mainWindow().setGeometry(0, 0, 1366, 768)
    panel = open_panel()
    form = panel.form
    iface.messageBar().clearWidgets()
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    seen["first shown"] = panel.current
    seen["stepped"] = []
    for key in (Qt.Key.Key_N, Qt.Key.Key_PageDown, Qt.Key.Key_P):
        press(key)
        seen["stepped"].append(panel.current)

    layer = next(each for each in project.mapLayers().values() if "layername=stations" in each.source())
    layer.selectByExpression("id = 'P5'")
    seen["selected"] = form.headline.text()
    layer.removeSelection()
    choose_peaks(panel)
    click(form.curve, 5.5)
    seen["repicked"] = form.headline.text()
    QTest.keyClicks(form.reason, "Fits the next borehole")
    QTest.keyClick(form.reason, Qt.Key.Key_Return)
    click(form.ratiogram, 1.2)
    picture(iface.mainWindow(), "review")
    for tab in (2, 3, 4, 5):
        form.tabs.setCurrentIndex(tab)
        picture(panel, f"tab{tab}")
    seen["criteria"] = form.criteria.rowCount()
    seen["evidence"] = form.evidence.columnCount()
    iface.mainWindow().setGeometry(0, 0, 1500, 950)
    pause()
    bring_up(form.ratiogram)
    picture(iface.mainWindow(), "tall")
    seen["tall"] = room_of(form)

    form.pick_button.click()
    canvas = iface.mapCanvas()
    place = canvas.getCoordinateTransform().transform(QgsPointXY(*stations()["P2"]["place"]))
    QTest.mouseClick(canvas.viewport(), LEFT, NO_KEY, QPoint(round(place.x()) + 4, round(place.y())))
    seen["picked on map"] = panel.current
    seen["history"] = []
    control = Qt.KeyboardModifier.ControlModifier
    for key in (
        [Qt.Key.Key_F],
        [Qt.Key.Key_Z, control],
        [Qt.Key.Key_Y, control],
        [Qt.Key.Key_R],
        [Qt.Key.Key_X],
    ):
        press(*key)
        seen["history"].append(form.headline.text())

    panel.show_station("P3")
    bring_up(form.ratiogram)
    QTest.mousePress(form.ratiogram, LEFT, NO_KEY, point_of(form.ratiogram, 0.05))
    QTest.mouseRelease(form.ratiogram, LEFT, NO_KEY, point_of(form.ratiogram, 1.95))
    seen["dragged"] = panel.session.decision("P3").rejected_times
    click(form.ratiogram, 1.0)
    seen["taken back"] = panel.session.decision("P3").rejected_times
    panel.show_station("<i>lost</i>")
    form.frequency.setFocus()
    pause()
    QTest.keyClicks(form.frequency, "2.5")
    picture(panel, "no_curve")
    form.next_button.click()  # with no Enter
    seen["decided"] = sorted(panel.session.survey.decisions())


def algorithms():
    return sorted(each.id() for each in utils.plugins["microzone"].provider.algorithms())


def reopen_and_rerun():
    seen["algorithms"] = [algorithms()]
    utils.unloadPlugin("microzone")
    pause()
    window = iface.mainWindow()
    seen["left after unloading"] = [
        widget.objectName()
        for widget in window.findChildren((QToolBar, QDockWidget))
        if "Microzone" in widget.objectName() and widget.isVisible()
    ]
    project.clear()
    assert utils.loadPlugin("microzone") and utils.startPlugin("microzone")
    seen["algorithms"].append(algorithms())
    project.read(str(OUT / "project.qgz"))
    panel = open_panel()
    panel.show_station("P5")
    seen["reopened"] = [panel.form.headline.text(), panel.form.reason.text(), panel.form.state.text()]
    panel.form.update_button.click()
    seen["locked while running"] = not panel.form.decisions.isEnabled()
    wait_until(lambda: not panel.studies.busy)
    seen["after"], seen["map after"] = stations(), mapped_depth("P5")
    seen["state after"] = panel.form.state.text()
    seen["messages"] = [item.text() for item in iface.messageBar().items()]


def example():
    project.clear()
    plugin = utils.plugins["microzone"]
    plugin.panel.close()
    plugin.actions["example"].trigger()
    wait_until(lambda: not plugin.studies.busy)
    picture(iface.mainWindow(), "example")
    canvas = iface.mapCanvas()
    seen["example"] = {
        "sources": [Path(layer.source()).name for layer in project.mapLayers().values() if layer.isValid()],
        "in view": [canvas.extent().intersects(layer.extent()) for layer in canvas.layers()],
    }
    plugin.actions["dependencies"].trigger()
    picture(plugin.dependency_dialog, "dependencies")
    seen["dependencies"] = plugin.dependency_dialog.packages.topLevelItemCount()
    plugin.dependency_dialog.close()


def dispersion():
    """From the menu, through the toolbox's dialog, to a temporary table without its flagged points."""
    plugin = utils.plugins["microzone"]
    plugin.actions["dispersion"].trigger()
    editor, before = plugin.dispersion_editor, set(project.mapLayers())

    def fill_in():
        dialog = next(
            each for each in QApplication.allWidgets() if hasattr(each, "runAlgorithm") and each.isVisible()
        )
        try:
            dialog.setParameters({"SHOTS": str(FOLDER / "shots")})
            dialog.runButton().click()
            wait_until(lambda: set(project.mapLayers()) - before, 60)
        finally:
            dialog.close()

    QTimer.singleShot(300, fill_in)
    editor.buttons["masw"].click()
    (table,) = (project.mapLayer(name) for name in set(project.mapLayers()) - before)
    seen["modes"] = [sorted(table.uniqueValues(table.fields().indexOf("mode")))]
    QApplication.setActiveWindow(editor)
    picture(editor, "dispersion")
    for key in ([Qt.Key.Key_F], [Qt.Key.Key_Delete], [Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier]):
        QTest.keyClick(editor, *key)
        pause(250)
    seen["modes"].append(sorted(table.uniqueValues(table.fields().indexOf("mode"))))
    editor.close()


def main():
    faulthandler.enable()
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    try:
        iface.mainWindow().setGeometry(0, 0, 1500, 950)
        QApplication.setActiveWindow(iface.mainWindow())
        menu = next(each.menu() for each in iface.pluginMenu().actions() if "Microzone" in each.text())
        seen["menu"] = [action.text() for action in menu.actions()]
        seen["runs"] = [run_in_background(RELATION="ibs1999"), rerun_from_the_dialog()]
        seen["before"], seen["map before"] = stations(), mapped_depth("P5")
        iface.mapCanvas().zoomToFullExtent()
        review()
        reopen_and_rerun()
        example()
        dispersion()
    except Exception:
        seen["errors"].append(traceback.format_exc())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    project.clear()
    iface.actionExit().trigger()


QTimer.singleShot(500, main)
