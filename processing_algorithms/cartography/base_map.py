"""The user's base map under the study's own layers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Union

from qgis.core import (
    QgsMapLayer,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...engine.catalogue.quantities import BASE_FILL, BASE_INK, OPACITY_OVER_BASE
from ...engine.core.errors import InputError
from ...engine.formats.artwork import base_layers
from .copies import LayerCopy
from .styles import STYLE_PROPERTY
from .symbols import fill, line, marker
from .workspace import Workspace, open_vector

#: A layer of QGIS as it looks, or the address of a file.
BaseLayer = Union[LayerCopy, str, None]
#: Marks our copy of a base layer, which leaves a project with its study.
BASE_PROPERTY = "microzone/base"


def default_look(layer: QgsMapLayer) -> None:
    """Quiet greys for a vector layer without a stored style, to which QGIS would give a random colour."""
    if isinstance(layer, QgsVectorLayer) and layer.isSpatial():
        symbol = {
            QgsWkbTypes.GeometryType.PointGeometry: marker("circle", BASE_INK, BASE_INK, 0.5, 0),
            QgsWkbTypes.GeometryType.LineGeometry: line(BASE_INK, 0.2),
        }.get(layer.geometryType(), fill(BASE_FILL, BASE_INK, 0.1))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _open(base: BaseLayer, store: Path) -> list[QgsMapLayer]:
    if not isinstance(base, str):
        return [base.open(store)] if base else []
    layers = []
    for path, name in base_layers(base):
        file = Path(path).resolve()
        layer = open_vector(file, name) if name else QgsRasterLayer(str(file), file.stem, "gdal")
        if name and not layer.loadDefaultStyle()[1]:
            default_look(layer)
        if layer.isSpatial():
            if not layer.crs().isValid():
                raise InputError(f"{file} has no CRS. Give it one in QGIS")
            layers.append(layer)
    # Within one file, points lie over lines, and lines over polygons.
    kinds = QgsWkbTypes.GeometryType
    rank = {kinds.PointGeometry: 0, kinds.LineGeometry: 1}
    return sorted(layers, key=lambda each: rank.get(each.geometryType(), 2)) if len(layers) > 1 else layers


def add_base_map(
    space: Workspace, base: Sequence[BaseLayer], store: Path, opaque: Sequence[QgsMapLayer] = ()
) -> list[QgsMapLayer]:
    """Put it under the project's layers, and let it show through all of them but the `opaque` ones."""
    layers = [layer for each in base for layer in _open(each, store)]
    if not layers:
        return []
    for layer in space.project.mapLayers().values():
        if layer not in opaque:
            _fade(layer)
    group = space.root.addGroup("Base map")
    for layer in layers:
        layer.setCustomProperty(BASE_PROPERTY, True)
    return [space.add(layer, group) for layer in layers]


def _fade(layer: QgsMapLayer) -> None:
    if isinstance(layer, QgsRasterLayer):
        # A layout's legend follows the renderer's opacity, and ignores that of the colours.
        layer.renderer().setOpacity(min(OPACITY_OVER_BASE, layer.renderer().opacity()))
    elif layer.customProperty(STYLE_PROPERTY) in ("microzones", "zones"):
        for symbol in layer.renderer().symbols(QgsRenderContext()):
            symbol.setOpacity(OPACITY_OVER_BASE)
