"""Where on Earth a sheet lies, drawn from the map of the world that comes with QGIS."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
)

from ...engine.catalogue.quantities import BOREHOLE_COLOUR, MUTED_INK

#: Of the picture, in its own units; and its height in degrees.
WIDTH, HEIGHT, _DEGREES = 280, 200, 9.0


@dataclass(frozen=True)
class Location:
    words: str
    svg: bytes


def locate(crs: QgsCoordinateReferenceSystem, point: QgsPointXY) -> Location | None:
    """None for a local grid, which is nowhere in particular."""
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(crs, degrees, QgsCoordinateTransformContext())
    try:
        centre = transform.transform(point)
    except Exception:
        return None
    if not transform.isValid() or not abs(centre.y()) <= 90:
        return None
    return _location(round(centre.x(), 2), round(centre.y(), 2))


@lru_cache(maxsize=4)
def _location(longitude: float, latitude: float) -> Location:
    words = f"{abs(latitude):.2f}°{'NS'[latitude < 0]}, {abs(longitude):.2f}°{'EW'[longitude < 0]}"
    world = Path(QgsApplication.pkgDataPath(), "resources", "data", "world_map.gpkg")
    countries = QgsVectorLayer(f"{world}|layername=countries", "", "ogr", QgsVectorLayer.LayerOptions(False))
    if not countries.isValid():
        return Location(words, b"")
    up = HEIGHT / _DEGREES
    across = up * max(math.cos(math.radians(latitude)), 0.1)
    reach = WIDTH / across / 2
    box = QgsRectangle(longitude - reach, latitude - _DEGREES / 2, longitude + reach, latitude + _DEGREES / 2)
    paths = []
    for country in countries.getFeatures(QgsFeatureRequest(box)):
        shape = country.geometry().clipped(box).simplify(1 / up)
        rings = [
            "M"
            + " ".join(
                f"{WIDTH / 2 + (at.x() - longitude) * across:.1f},{HEIGHT / 2 - (at.y() - latitude) * up:.1f}"
                for at in ring
            )
            + "z"
            for part in shape.asGeometryCollection()
            if part.area() > 0
            for ring in part.asPolygon()
        ]
        paths.append(f'<path d="{"".join(rings)}" fill="#f7f5ef" fill-rule="evenodd"/>')
    frame = f'width="{WIDTH}" height="{HEIGHT}"'
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" {frame}>'
        f'<g stroke="{MUTED_INK}" stroke-linejoin="round"><rect {frame} fill="#d3e4f0"/>{"".join(paths)}'
        f'<rect {frame} fill="none" stroke-width="3"/></g><circle cx="{WIDTH / 2}" cy="{HEIGHT / 2}" r="9" '
        f'fill="{BOREHOLE_COLOUR}" stroke="#fff" stroke-width="3"/></svg>'
    )
    return Location(words, svg.encode())
