"""Run by desktop QGIS in a study's folder, for draw_pictures.py: saves dialog.png and review.png there."""

import os
import traceback
from pathlib import Path

from qgis import utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

STUDY = Path.cwd()


def dialog() -> None:
    plugin = utils.plugins["microzone"]
    os.chdir(STUDY / "input")  # for short paths, which name no machine
    files = ("stations.csv", "recordings", "boreholes.csv", "profiles.csv", "buildings.gpkg")
    plugin.run_study({**{Path(name).stem.upper(): name for name in files}, "CRS": "EPSG:32633"})
    QTest.qWait(500)
    while plugin.guide.is_previewing:
        QTest.qWait(100)
    plugin.guide.pages.previews.setCurrentIndex(1)
    QTest.qWait(200)
    plugin.guide.grab().save(str(STUDY / "dialog.png"))
    plugin.guide.close()


def review() -> None:
    iface, plugin = utils.iface, utils.plugins["microzone"]
    window = iface.mainWindow()
    window.setGeometry(0, 0, 1300, 900)
    window.findChild(QDockWidget, "Browser").hide()
    QgsProject.instance().read(str(STUDY / "project.qgz"))
    plugin.actions["review"].trigger()
    QTest.qWait(500)
    plugin.panel.show_station(os.environ["MICROZONE_STATION"])
    iface.messageBar().clearWidgets()
    QTest.qWait(500)
    iface.mapCanvas().zoomToFullExtent()
    QTest.qWait(1000)
    iface.mapCanvas().waitWhileRendering()
    QTest.qWait(500)
    window.grab().save(str(STUDY / "review.png"))


def main() -> None:
    try:
        dialog()
        review()
    except Exception:  # QGIS would show it in a window, and wait there
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(500, main)
