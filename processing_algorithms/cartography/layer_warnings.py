"""The warnings about a layer, kept in its style and shown in its metadata."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsLayerMetadata, QgsMapLayer

# A custom property is saved with a style in every version of QGIS; metadata is not.
_PROPERTY = "microzone/warnings"
_KIND = "Warning"


def warnings_of(layer: QgsMapLayer) -> list[str]:
    return str(layer.customProperty(_PROPERTY) or "").splitlines()


def set_warnings(layer: QgsMapLayer, warnings: Iterable[str]) -> None:
    lines = [" ".join(text.split()) for text in warnings]
    if lines or warnings_of(layer):
        layer.setCustomProperty(_PROPERTY, "\n".join(lines))
        metadata = layer.metadata()
        others = [each for each in metadata.constraints() if each.type != _KIND]
        metadata.setConstraints([*others, *(QgsLayerMetadata.Constraint(text, _KIND) for text in lines)])
        layer.setMetadata(metadata)
