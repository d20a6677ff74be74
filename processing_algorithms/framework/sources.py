"""Telling which inputs are better read from their file than through QGIS."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from .features import crs_text

# GDAL takes a title for the header, 007 for 7, and knows no UTF-16.
_PLAIN_SUFFIXES = {
    ".model",
    ".gm",
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".tab",
    ".prn",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".target",
    "",
}
# Files of several layers, where QGIS would open the first and the engine knows which is meant.
_LAYERED_SUFFIXES = {".gpx", ".kml", ".kmz"}


def is_table_file(value: Any) -> bool:
    """Whether this is the path of a file for the engine's reader, even one that QGIS cannot open."""
    if not isinstance(value, str):
        return False
    path = Path(value.split("|")[0])
    try:
        return path.suffix.lower() in _PLAIN_SUFFIXES | _LAYERED_SUFFIXES and path.is_file()
    except OSError:  # a layer's address, too long for a file name
        return False


def plain_table_file(
    value: Any, context: QgsProcessingContext, role: str
) -> tuple[str | None, str | None, Path | None]:
    """The file to read in place of the layer, if any; the CRS that the layer was given; its own file."""
    whole = True
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        filtered = getattr(value, "filterExpression", "")
        whole = not (value.selectedFeaturesOnly or value.featureLimit > 0 or filtered)
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    layer = value
    if isinstance(value, str):
        layer = QgsProcessingUtils.mapLayerFromString(value, context, not is_table_file(value))
    if not isinstance(layer, QgsVectorLayer):
        return (value, None, None) if is_table_file(value) else (None, None, None)
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if not parts.get("path") or not Path(parts["path"]).is_file():
        return None, None, None
    path = Path(parts["path"])
    untouched = whole and not (layer.subsetString() or layer.isModified() or layer.vectorJoins())
    untouched = untouched and layer.fields().count() == layer.dataProvider().fields().count()
    sheet = parts.get("layerName") or ""
    if untouched and path.suffix.lower() in _PLAIN_SUFFIXES and not layer.isSpatial():
        named = sheet and path.suffix.lower().startswith(".xls")
        return (f"{path}|layername={sheet}" if named else str(path)), crs_text(layer.crs()), path
    if untouched and isinstance(value, str) and Path(value) == path and path.suffix.lower() == ".gpkg":
        # survey.gpkg given for BOREHOLES means its boreholes, not its first layer.
        names = [entry.split("!!::!!")[1] for entry in layer.dataProvider().subLayers()]
        if role in names and len(names) > 1:
            return f"{path}|layername={role}", None, path
    return None, None, path


def source_file(value: Any, context: QgsProcessingContext) -> Path | None:
    """The file behind an input, whether it was given as a path, a layer or a layer's id."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.valueAsString(context.expressionContext())[0]
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context, False) or value
    text = value.source() if isinstance(value, QgsMapLayer) else value
    try:
        return Path(text.split("|")[0]).resolve() if isinstance(text, str) else None
    except OSError:
        return None
