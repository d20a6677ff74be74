"""Run by desktop QGIS: acts as a user would, and records what it sees for test_desktop.py to judge."""

import faulthandler
import json
import os
import sys
import time
import traceback
from pathlib import Path
from unittest.mock import patch

from qgis import utils
from qgis.core import (
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDockWidget,
    QFileDialog,
    QGroupBox,
    QLabel,
    QPushButton,
    QScrollArea,
    QTextEdit,
    QToolBar,
)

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


def room_in(dialog):
    areas = [area for area in dialog.findChildren(QScrollArea) if area.isVisible()]
    return {
        "size": [dialog.width(), dialog.height()],
        "sideways": any(area.widget().width() > area.viewport().width() for area in areas),
        "scrolls": any(area.verticalScrollBar().maximum() for area in areas),
    }


def snap(widget, name):
    pause(30)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def preview_in(guide):
    wait_until(lambda: not guide.is_previewing, 60)
    view = guide.pages.previews.views["STATIONS"]
    snap(guide, f"preview{len(seen['previews'])}")
    roles = {each.column: each.role for each in view.reading.columns}
    seen["previews"].append({"refusal": view.reading.refusal, "roles": roles})
    return view


def run_from(guide, cancel=False):
    progress = set()
    guide.pages.bar.valueChanged.connect(progress.add)
    guide.buttons["run"].click()
    if cancel:
        guide.buttons["cancel"].click()
    wait_until(lambda: not guide.studies.busy)
    snap(guide, f"run{len(seen['guided runs'])}")
    seen["guided runs"].append(
        {
            "message": guide.message.text(),
            "log": guide.pages.log.toPlainText(),
            "written": (OUT / "survey.gpkg").exists(),
            "progress": sorted(progress),
            "buttons": [button.text() for button in guide.pages.run_page.findChildren(QPushButton)],
        }
    )


def guided_run():
    plugin, given = utils.plugins["microzone"], json.loads((FOLDER / "parameters.json").read_text())
    plugin.actions["run"].trigger()
    guide, crs = plugin.guide, given.pop("CRS")
    seen["previews"], seen["guided runs"], seen["guide pages"] = [], [], {}
    QTest.keyClicks(guide.editors["STATIONS"].field, given.pop("STATIONS"))
    for name, value in {**given, "RELATION": "ibs1999", "OUTPUT_FOLDER": str(OUT)}.items():
        guide.editors[name].set_value(value)
    preview_in(guide)
    run_from(guide)
    guide.pages.setCurrentIndex(0)
    QTest.keyClicks(guide.editors["CRS"].field, crs)
    preview_in(guide).grid.cellWidget(0, 1).setCurrentText("id")
    preview_in(guide)
    for page in range(4):
        snap(guide, f"page{page}")
        seen["guide pages"][f"page {page}"] = room_in(guide)
        guide.buttons["next"].click()
    guide.pages.setCurrentIndex(4)
    for topic in range(guide.pages.topics.count()):
        guide.pages.topics.setCurrentRow(topic)
        snap(guide, f"topic{topic}")
        seen["guide pages"][f"topic {topic}"] = room_in(guide)
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(FOLDER / "settings.json"), "")):
        guide.buttons["save"].click()
    seen["saved settings"] = json.loads((FOLDER / "settings.json").read_text())
    run_from(guide, cancel=True)
    run_from(guide)
    guide.buttons["close"].click()
    last = seen["guided runs"][-1]
    return {"succeeded": last["written"], "log": last["log"], "layers": project.count()}


def look_at(dialog):
    """The toolbox's dialog as it opens, and with every group unfolded."""
    snap(dialog, "toolbox")
    closed, boxes = room_in(dialog), dialog.findChildren(QGroupBox)
    for box in boxes:
        box.setProperty("collapsed", False)
    pause()
    seen["toolbox"] = {
        "size": closed["size"],
        "sideways": [closed["sideways"], room_in(dialog)["sideways"]],
        "called optional": [each.text() for each in dialog.findChildren(QLabel) if "[opt" in each.text()],
        "topics": [box.title() for box in boxes],
        "folder": dialog.createProcessingParameters()["OUTPUT_FOLDER"],
    }
    for box in boxes:
        box.setProperty("collapsed", box.title() not in ("Advanced Parameters", "Stations to use"))
    pause()
    bar = next(each for each in dialog.findChildren(QScrollArea) if each.isVisible()).verticalScrollBar()
    bar.setValue(bar.maximum())
    snap(dialog, "toolbox_topics")


def rerun_from_the_dialog():
    """Into the same folder, while its layers and a raster of the user's own are loaded and being drawn."""
    import processing

    mine = project.addMapLayer(QgsRasterLayer(str(OUT / "depth.tif"), "Mine"))
    before = mapped_depth("P5")
    parameters = json.loads((FOLDER / "parameters.json").read_text())
    dialog = processing.createAlgorithmDialog("microzone:microzonation", parameters)
    dialog.show()
    look_at(dialog)
    dialog.setParameters({"SETTINGS": str(FOLDER / "settings.json"), "OUTPUT_FOLDER": str(OUT)})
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
    loaded = [layer.name() for layer in project.mapLayers().values() if isinstance(layer, QgsRasterLayer)]
    outcome["doubled"] = [each for each in loaded if loaded.count(each) > 1]
    dialog.close()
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
    iface.mainWindow().setGeometry(0, 0, 1500, 990)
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
        seen["runs"] = [guided_run(), rerun_from_the_dialog()]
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
