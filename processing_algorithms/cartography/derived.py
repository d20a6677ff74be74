"""Rasters as a map needs them, and the contours and hatching that are drawn from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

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
        grid, known = self.coarse.grid, np.isfinite(self.coarse.values)
        if not known.any():
            return None
        x, y, half = grid.eastings[known.any(axis=0)], grid.northings[known.any(axis=1)], grid.cell_size / 2
        return QgsRectangle(x.min() - half, y.min() - half, x.max() + half, y.max() + half)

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

    def __bool__(self) -> bool:
        return bool(self.contours or self.areas)

    def layer(self) -> QgsVectorLayer:
        kind = (
            "LineString?field=label:string&field=level:double"
            if self.contours
            else "Polygon?field=label:string"
        )
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsVectorLayer(kind, self.label, "memory", options)
        layer.setCrs(QgsCoordinateReferenceSystem(self.crs))
        rows = [(_line(contour.line), [self.label, float(contour.level)]) for contour in self.contours]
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
