"""Copies of the user's layers, which pass between threads as text and leave the originals untouched."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsLayerDefinition,
    QgsMapLayer,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...engine.core.errors import InputError
from .raster_styles import raster_breaks
from .styles import STYLE_PROPERTY, layer_path
from .workspace import open_vector, write_layers


@dataclass(frozen=True)
class LayerCopy:
    name: str
    #: The layer's source and style, as in a layer definition file.
    definition: str
    #: The Microzone style that it was last given, if any.
    style: str
    #: The file and the class breaks of a raster.
    raster: Path | None = None
    breaks: tuple[float, ...] = ()
    #: The features of a temporary layer are kept in this GeoPackage, in a table named as the file.
    features: Path | None = None
    #: Where GDAL or OGR finds it, if it is a file.
    address: str | None = None

    @classmethod
    def of(cls, layer: QgsMapLayer, scratch: Path) -> LayerCopy:
        """Call it on the layer's own thread. `scratch` is a GeoPackage to write, should one be needed."""
        if not layer.isValid() or not layer.isSpatial():
            raise InputError(f"The layer {layer.name()!r} has nothing to draw. Choose one with geometry.")
        if not layer.crs().isValid():
            raise InputError(f"The layer {layer.name()!r} has no CRS. Set one in its properties.")
        definition = QgsLayerDefinition.exportLayerDefinitionLayers([layer], QgsReadWriteContext()).toString()
        known = layer.name(), definition, str(layer.customProperty(STYLE_PROPERTY) or "")
        is_file = layer_path(layer).is_file()
        address = layer.source() if is_file and layer.providerType() in ("gdal", "ogr") else None
        if isinstance(layer, QgsRasterLayer) and is_file:
            return cls(*known, layer_path(layer), raster_breaks(layer), address=address)
        if layer.providerType() == "memory":
            write_layers(scratch, {scratch.stem: layer})
            return cls(*known, features=scratch)
        return cls(*known, address=address)

    def to_store(self) -> dict[str, QgsVectorLayer]:
        return {self.features.stem: open_vector(self.features, self.features.stem)} if self.features else {}

    def open(self, store: Path | None = None) -> QgsMapLayer:
        """A new layer. A temporary one's features are read from `store`, once they have been put there."""
        document = QDomDocument()
        document.setContent(self.definition)
        # With the original's id, it could not join the original's project.
        identifier = document.elementsByTagName("maplayer").at(0).firstChildElement("id")
        identifier.firstChild().setNodeValue(f"microzone_{uuid.uuid4().hex}")
        layer, *_ = QgsLayerDefinition.loadLayerDefinitionLayers(document, QgsReadWriteContext())
        sip.transferback(layer)  # else nothing deletes it, and its file stays open
        if self.features:
            source = f"{store or self.features}|layername={self.features.stem}"
            layer.setDataSource(source, self.name, "ogr", QgsDataProvider.ProviderOptions())
        return layer
