"""The panel's side of the map: which survey is open, which station is selected, and a ring around it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.gui import QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtCore import QObject, QVariant, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...engine.core.errors import InputError
from ...engine.formats.survey import is_survey
from ...engine.reports.figures import RED
from ...processing_algorithms.cartography.workspace import open_vector
from .session import Station

_REACH_PIXELS = 25


def survey_of(layer: Any) -> Path | None:
    """The survey whose stations the layer shows."""
    if not isinstance(layer, QgsVectorLayer) or layer.providerType() != "ogr":
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts.get("path") or "")
    return path.resolve() if parts.get("layerName") == "stations" and is_survey(path) else None


def read_stations(path: Path) -> tuple[list[Station], QgsCoordinateReferenceSystem]:
    """Read through QGIS: geopandas would bring pyproj into QGIS's own thread."""
    layer = open_vector(path, "stations")
    names, stations = layer.fields().names(), []
    for feature in layer.getFeatures() if layer.isValid() else ():
        cells = [None if isinstance(cell, QVariant) else cell for cell in feature.attributes()]
        point = None if feature.geometry().isEmpty() else feature.geometry().vertexAt(0)
        place = (math.nan, math.nan) if point is None else (point.x(), point.y())
        stations.append(Station(str(feature["id"]), dict(zip(names, cells)), place))
    if not stations:
        raise InputError(f"{path} has no stations that QGIS can read. Run the microzonation again.")
    return stations, layer.crs()


class MapLink(QObject):
    #: A survey and one of its stations.
    selected = pyqtSignal(object, str)
    clicked = pyqtSignal(str)

    def __init__(self, iface: Any, parent: QObject) -> None:
        super().__init__(parent)
        self._iface, self._canvas = iface, iface.mapCanvas()
        self.crs = QgsCoordinateReferenceSystem()
        self.stations: list[Station] = []
        self._marked: Station | None = None
        self._ring = QgsVertexMarker(self._canvas)
        self._ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self._ring.setIconSize(30)
        self._ring.setPenWidth(3)
        self._ring.setColor(QColor(RED))
        self._ring.hide()
        self.tool = QgsMapToolEmitPoint(self._canvas)
        self.tool.canvasClicked.connect(self._pick)
        self._canvas.destinationCrsChanged.connect(self._mark_again)
        QgsProject.instance().layersAdded.connect(self._watch)
        self._watch(QgsProject.instance().mapLayers().values())

    def _watch(self, layers: Iterable[Any]) -> None:
        for layer in filter(survey_of, layers):
            layer.selectionChanged.connect(self._selection_changed)

    def _selection_changed(self, added: list[int], *_: Any) -> None:
        layer = self.sender()
        if added and (path := survey_of(layer)):
            self.selected.emit(path, str(layer.getFeature(min(added))["id"]))

    def surveys(self) -> list[Path]:
        """Those in the project, the active layer's first."""
        layers = [self._iface.activeLayer(), *QgsProject.instance().layerTreeRoot().layerOrder()]
        return list(dict.fromkeys(filter(None, map(survey_of, layers))))

    def _on_canvas(self, stations: Iterable[Station]) -> Iterable[tuple[Station, QgsPointXY]]:
        transform = QgsCoordinateTransform(
            self.crs, self._canvas.mapSettings().destinationCrs(), QgsProject.instance()
        )
        for station in stations:
            if not math.isnan(station.place[0]):
                with suppress(QgsCsException):
                    yield station, transform.transform(QgsPointXY(*station.place))

    def _pick(self, point: QgsPointXY, *_: Any) -> None:
        distances = [(place.distance(point), station.id) for station, place in self._on_canvas(self.stations)]
        if distances and min(distances)[0] <= _REACH_PIXELS * self._canvas.mapUnitsPerPixel():
            self.clicked.emit(min(distances)[1])

    def use_tool(self, wanted: bool) -> None:
        self._canvas.setMapTool(self.tool) if wanted else self._canvas.unsetMapTool(self.tool)

    def mark(self, station: Station | None, pan: bool = True) -> None:
        """Ring the station, and bring it into view."""
        self._marked = station
        self._ring.hide()
        for _, point in self._on_canvas([station] if station else []):
            self._ring.setCenter(point)
            self._ring.show()
            if pan and not self._canvas.extent().contains(point):
                self._canvas.setCenter(point)
                self._canvas.refresh()

    def _mark_again(self) -> None:
        self.mark(self._marked, pan=False)

    def detach(self) -> None:
        self.use_tool(False)
        self._canvas.scene().removeItem(self._ring)
        self._canvas.destinationCrsChanged.disconnect(self._mark_again)
        QgsProject.instance().layersAdded.disconnect(self._watch)
        self.blockSignals(True)
