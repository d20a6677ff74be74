"""Rasters as a map needs them, and the contours and hatching that are drawn from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsRectangle,
    QgsVectorLayer,
)

from ...engine.catalogue.classes import Classes
from ...engine.catalogue.map_settings import MapSettings
from ...engine.catalogue.products import product
from ...engine.formats.rasters import read_raster
from ...engine.mapping.contours import Area, Contour, Line, overview
from ...engine.mapping.grid import Raster
from ...engine.reports import map_content
from .blocks import Shares


@dataclass(frozen=True)
class MappedRaster:
    """`coarse` has no more cells than a map can show, so many of these take little memory."""

    path: Path
    coarse: Raster
    classes: Classes

    @classmethod
    def read(cls, path: Path, settings: MapSettings, measured: Sequence[float] = ()) -> MappedRaster:
        coarse = overview(read_raster(path), map_content.CELLS_ACROSS)
        return cls(path, coarse, map_content.raster_classes(coarse, settings, measured))

    def data_extent(self) -> QgsRectangle | None:
        """Around the cells that have values, in the CRS of `coarse`."""
        corners = map_content.data_corners(self.coarse)
        return QgsRectangle(*corners.ravel()) if len(corners) else None

    def shares(self) -> Shares:
        classes, shares = self.classes, map_content.class_shares(self.coarse, self.classes)
        listed = map_content.classes_present(self.coarse, classes)
        return Shares(
            "Share of the mapped area",
            [(classes.labels[at], classes.colours[at], shares[at]) for at in listed],
        )

    def has_data(self, box: QgsRectangle) -> bool:
        grid = self.coarse.grid
        columns = abs(grid.eastings - box.center().x()) < (box.width() + grid.cell_size) / 2
        rows = abs(grid.northings - box.center().y()) < (box.height() + grid.cell_size) / 2
        return bool(np.isfinite(self.coarse.values[np.ix_(rows, columns)]).any())


@dataclass(frozen=True)
class Shapes:
    """Contours or areas, with the name of their style and their legend entry."""

    style: str
    label: str
    crs: str
    contours: Sequence[Contour] = ()
    areas: Sequence[Area] = ()
    #: If not 0, contours lie at this multiple of their level.
    height: float = 0

    def __bool__(self) -> bool:
        return bool(self.contours or self.areas)

    def layer(self) -> QgsVectorLayer:
        kind = (
            f"LineString{'Z' if self.height else ''}?field=label:string&field=level:double"
            if self.contours
            else "Polygon?field=label:string"
        )
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsVectorLayer(kind, self.label, "memory", options)
        layer.setCrs(QgsCoordinateReferenceSystem(self.crs))
        rows: list[tuple[Any, list[Any]]] = [
            (_line(contour.line), [self.label, float(contour.level)]) for contour in self.contours
        ]
        for shape, (_, level) in rows if self.height else ():
            shape.addZValue(self.height * level)
        rows += [(_polygon(area), [self.label]) for area in self.areas]
        features = []
        for shape, attributes in rows:
            features.append(QgsFeature(layer.fields()))
            features[-1].setGeometry(QgsGeometry(shape))
            features[-1].setAttributes(attributes)
        layer.dataProvider().addFeatures(features)
        return layer


def contours_of(raster: MappedRaster, settings: MapSettings) -> Shapes:
    coarse = raster.coarse
    lines = map_content.map_contours(coarse, raster.classes, settings)
    return Shapes("contours", product(coarse.quantity).contours, coarse.crs, contours=lines)


def hatching_of(raster: MappedRaster, hatching: map_content.Hatching, style: str = "hatching") -> Shapes:
    return Shapes(style, hatching.label, raster.coarse.crs, areas=hatching.areas)


def _line(points: Line) -> QgsLineString:
    return QgsLineString(points[:, 0].tolist(), points[:, 1].tolist())


def _polygon(area: Area) -> QgsPolygon:
    polygon = QgsPolygon()
    polygon.setExteriorRing(_line(area[0]))
    for hole in area[1:]:
        polygon.addInteriorRing(_line(hole))
    return polygon
