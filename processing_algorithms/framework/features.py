"""Converting between QGIS features and plain Python values. Nothing here uses pyproj."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant

_TYPE_NAMES = {"float": "Double", "integer": "LongLong", "flag": "Bool", "text": "String"}


@dataclass(frozen=True)
class Features:
    """A layer's content. `kinds` are float, integer, flag or text; `shapes` are WKB."""

    names: list[str]
    columns: list[list[Any]]
    shapes: list[bytes | None] | None
    crs: str | None
    kinds: tuple[str, ...] = ()
    geometry_type: str = ""

    def __len__(self) -> int:
        return len(self.columns[0] if self.columns else self.shapes or ())


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    """The CRS as pyproj reads it. A user's own CRS has no code outside QGIS."""
    if not crs.isValid():
        return None
    if crs.authid().startswith(("EPSG:", "ESRI:", "IGNF:", "OGC:")):
        return crs.authid()
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def _plain(value: Any) -> Any:
    if isinstance(value, (QDateTime, QDate, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    if isinstance(value, (datetime, date, time)):
        return value.isoformat()
    if isinstance(value, QVariant):
        return None if value.isNull() else value.value()
    return value


def read_features(source: QgsProcessingFeatureSource) -> Features:
    # A GeoPackage's row key is not the user's data, and would collide when written again.
    kept = [(place, field.name()) for place, field in enumerate(source.fields()) if field.name() != "fid"]
    rows, shapes = [], []
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        rows.append(feature.attributes())
        geometry = feature.geometry()
        if not geometry.isNull():
            geometry.convertToStraightSegment()
            geometry.get().dropMValue()
        shapes.append(None if geometry.isNull() or geometry.isEmpty() else bytes(geometry.asWkb()))
    columns = [[_plain(row[place]) for row in rows] for place, _ in kept]
    return Features([name for _, name in kept], columns, shapes, crs_text(source.sourceCrs()))


def make_field(name: str, kind: str) -> QgsField:
    """A field of kind float, integer, flag or text."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QMetaType.Type, "QString" if kind == "text" else _TYPE_NAMES[kind]))
    return QgsField(name, getattr(QVariant, _TYPE_NAMES[kind]))


def layout_of(features: Features) -> tuple[QgsFields, Any, QgsCoordinateReferenceSystem]:
    """What a sink needs to know: fields, geometry type and CRS."""
    fields = QgsFields()
    for name, kind in zip(features.names, features.kinds):
        fields.append(make_field(name, kind))
    geometry = QgsWkbTypes.parseType(features.geometry_type)
    if not features.geometry_type:
        geometry = QgsWkbTypes.Type.NoGeometry
    return fields, geometry, QgsCoordinateReferenceSystem(features.crs or "")


def build_features(features: Features, fields: QgsFields) -> Iterator[QgsFeature]:
    for row in range(len(features)):
        feature = QgsFeature(fields)
        feature.setAttributes([column[row] for column in features.columns])
        if features.shapes and features.shapes[row]:
            geometry = QgsGeometry()
            geometry.fromWkb(features.shapes[row])
            geometry.get().dropZValue()
            if features.geometry_type.startswith("Multi"):
                geometry.convertToMultiType()
            feature.setGeometry(geometry)
        yield feature
