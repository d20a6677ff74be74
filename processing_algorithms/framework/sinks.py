"""Writing an algorithm's layers, whole or not at all, and styling them. Runs in QGIS's thread."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ...engine.core.errors import InputError
from ...engine.formats.atomic import atomic_path, write_error
from .features import Features, build_features, layout_of

_SPREADSHEETS = (".csv", ".tsv")
_SINGLE_FILES = (".gpkg", ".csv", ".shp", ".geojson", ".xlsx", ".ods", ".fgb", ".kml")


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a temporary layer, which has nowhere to store a style, once it is in the project."""

    def __init__(self, style: str, settings: Any) -> None:
        super().__init__()
        self.style, self.settings = style, settings

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        from ..cartography.styles import style_safely

        style_safely(layer, self.style, self.settings, feedback.pushWarning, store=False)


# QGIS keeps the C++ half of a post-processor but lets Python collect the rest.
_STYLERS: list[Styler] = []


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        warn: Callable[[str], None],
    ) -> None:
        self.algorithm, self.parameters, self.context, self.warn = algorithm, parameters, context, warn

    @staticmethod
    def qgis_crs(definition: str) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem(definition)

    def stated(self, name: str) -> str:
        """The destination as the user gave it."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            return value.sink.valueAsString(self.context.expressionContext())[0]
        return value if isinstance(value, str) else ""

    def is_spreadsheet(self, name: str) -> bool:
        return self.stated(name).lower().endswith(_SPREADSHEETS)

    def destination(self, name: str) -> str:
        if self.algorithm.parameterDefinition(name).type() in ("rasterDestination", "sink"):
            return self.algorithm.parameterAsOutputLayer(self.parameters, name, self.context)
        return self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)

    def write_features(self, name: str, features: Features) -> str:
        """Write the layer and return its id or path."""
        stated = self.stated(name)
        if stated.lower().endswith(_SINGLE_FILES) and ":" not in stated[2:]:
            path = self.destination(name)
            with atomic_path(path) as scratch:
                self._write_file(scratch, features, Path(path))
            return path
        fields, geometry, crs = layout_of(features)
        sink, identifier = self.algorithm.parameterAsSink(
            self.parameters, name, self.context, fields, geometry, crs
        )
        if sink is None:
            raise InputError(self.algorithm.invalidSinkError(self.parameters, name))
        self._fill(sink, features, fields, Path(identifier))
        return identifier

    def _write_file(self, scratch: Path, features: Features, target: Path) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = QgsVectorFileWriter.driverForExtension(scratch.suffix)
        options.fileEncoding = "UTF-8"
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
        options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
        fields, geometry, crs = layout_of(features)
        if (
            options.driverName == "CSV"
            and features.geometry_type == "Point"
            and not {"x", "y"} & {name.lower() for name in features.names}
        ):
            options.layerOptions = [*options.layerOptions, "GEOMETRY=AS_XY"]
        if options.driverName == "ESRI Shapefile" and any(len(name) > 10 for name in features.names):
            self.warn(
                f"{target.name}: a shapefile truncates field names to 10 characters. Prefer GeoPackage."
            )
        writer = QgsVectorFileWriter.create(
            str(scratch), fields, geometry, crs, self.context.transformContext(), options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise write_error(target, OSError(writer.errorMessage()))
            self._fill(writer, features, fields, target)
        finally:
            del writer  # closes the file
        # Errors at closing, such as a full disk, are not reported, so the file is read back.
        written = QgsVectorLayer(str(scratch), "", "ogr")
        whole = not len(features) or (written.isValid() and written.featureCount() == len(features))
        del written
        if not whole:
            raise write_error(target, OSError("not all rows reached the disk"))

    @staticmethod
    def _fill(sink: QgsFeatureSink, features: Features, fields: Any, target: Path) -> None:
        for feature in build_features(features, fields):
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise write_error(target, OSError(sink.lastError()))
        sink.flushBuffer()

    def style(self, identifier: str, style: str, settings: Any, is_raster: bool) -> None:
        """Store the style with a file, and see that a layer loaded into the project gets it."""
        from ..cartography.styles import style_safely

        if Path(identifier[:250]).suffix and Path(identifier).is_file():
            layer = QgsRasterLayer(identifier, "") if is_raster else QgsVectorLayer(identifier, "", "ogr")
            if is_raster or layer.isSpatial() or identifier.lower().endswith(".gpkg"):
                style_safely(layer, style, settings, self.warn)
        elif layer := QgsProcessingUtils.mapLayerFromString(identifier, self.context, False):
            style_safely(layer, style, settings, self.warn, store=False)
        if self.context.willLoadLayerOnCompletion(identifier):
            _STYLERS.append(Styler(style, settings))
            self.context.layerToLoadOnCompletionDetails(identifier).setPostProcessor(_STYLERS[-1])
