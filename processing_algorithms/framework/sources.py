"""Telling which inputs are better read from their file than through QGIS."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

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
    *("", ".csv", ".tsv", ".txt", ".dat", ".prn", ".asc", ".xyz"),
    *(".xlsx", ".xlsm", ".xls", ".model", ".gm", ".target"),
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


def is_json_file(value: Any) -> bool:
    """Whether this may be a stored ground model, which QGIS cannot open as a layer."""
    try:
        with Path(value).open("rb") as file:
            return file.read(1) == b"{"
    except (OSError, TypeError, ValueError):
        return False


@dataclass(frozen=True)
class Origin:
    """Where a table input comes from."""

    path: Path | None = None
    #: What reads the same rows again; None for a selection, a filter or unsaved edits.
    address: str | None = None
    #: Whether the engine reads `address` itself, in place of the layer.
    for_engine: bool = False
    #: The CRS that the user gave the layer.
    crs: str | None = None
    #: The coordinate columns of a delimited-text layer, by role.
    axes: tuple[tuple[str, str], ...] = ()


def origin_of(value: Any, context: QgsProcessingContext, role: str) -> Origin:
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
        return Origin(address=value, for_engine=True) if is_table_file(value) else Origin()
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if not parts.get("path") or not Path(parts["path"]).is_file():
        return Origin()
    path = Path(parts["path"])
    untouched = whole and not (layer.subsetString() or layer.isModified() or layer.vectorJoins())
    untouched = untouched and layer.fields().count() == layer.dataProvider().fields().count()
    if not untouched:
        return Origin(path)
    suffix, name = path.suffix.lower(), parts.get("layerName")
    if suffix in _PLAIN_SUFFIXES:
        if layer.isSpatial():
            # QGIS has made 7 of the id 007, so the file is read again with the coordinates chosen there.
            query = parse_qs(urlsplit(layer.source()).query)
            axes = tuple((axis, query[f"{axis}Field"][0]) for axis in "xy" if f"{axis}Field" in query)
            return (
                Origin(path, str(path), True, crs_text(layer.crs()), axes) if len(axes) == 2 else Origin(path)
            )
        sheet = f"|layername={name}" if name and suffix.startswith(".xls") else ""
        return Origin(path, f"{path}{sheet}", True, crs_text(layer.crs()))
    if suffix == ".gpkg" and isinstance(value, str) and Path(value) == path:
        # survey.gpkg given for BOREHOLES means its boreholes, not its first layer.
        names = [entry.split("!!::!!")[1] for entry in layer.dataProvider().subLayers()]
        if role in names and len(names) > 1:
            return Origin(path, f"{path}|layername={role}", True)
    return Origin(path, f"{path}|layername={name}" if name else str(path))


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
